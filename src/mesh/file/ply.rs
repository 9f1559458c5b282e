//! Stanford's PLY, as text or binary in either byte order.

use super::cursor::{Cursor, Encoding};
use super::elements::Elements;
use super::shape::Shape;
use super::{Contents, Parsed, printable};
use crate::Vec3;
use crate::mesh::text;
use std::borrow::Cow;

/// The integer properties of a face that are taken as the tag of its part.
const TAGS: [&str; 7] = ["part", "group", "label", "region", "patch", "material", "material_index"];

/// The elements that are made of vertices, and can be read.
const KNOWN: [&str; 3] = ["face", "tristrips", "edge"];

#[derive(Clone, Copy)]
enum Scalar {
    Signed(usize),
    Unsigned(usize),
    Float,
    Double,
}

/// What a property means here.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    Coordinate(usize),
    Corners,
    Tag,
    None,
}

struct Property {
    /// The type of the length, for a list.
    length: Option<Scalar>,
    value: Scalar,
    role: Role,
}

struct Element {
    name: String,
    count: u64,
    properties: Vec<Property>,
}

pub(super) fn is_binary(bytes: &[u8]) -> bool {
    let mut cursor = Cursor::new(&bytes[..bytes.len().min(1 << 16)]);
    cursor.keyword().eq_ignore_ascii_case(b"ply") && cursor.skip_past(b"format binary_")
}

/// The header of a binary file.
pub(super) fn header_text(bytes: &[u8]) -> Cow<'_, str> {
    const END: &[u8] = b"end_header";
    text::decode(&bytes[..bytes.windows(END.len()).position(|word| word.eq_ignore_ascii_case(END)).unwrap_or(0)])
}

pub(super) fn read(mut cursor: Cursor) -> Parsed<Contents> {
    let declared = header(&mut cursor)?;
    let vertices = declared.iter().find(|element| element.name == "vertex").map_or(0, |element| element.count);
    let mut elements = Elements::default();
    let mut indices = Vec::new();
    let mut corners = Vec::new();
    for Element { name, count, properties } in declared.iter().filter(|element| !element.properties.is_empty()) {
        for _ in 0..*count {
            let mut point = Vec3::ZERO;
            let mut tag = None;
            indices.clear();
            cursor.begin();
            for &Property { length, value, role } in properties {
                let length = length.map_or(Ok(1.0), |kind| number(&mut cursor, kind, "the length of a list"))?;
                for _ in 0..length as u64 {
                    match role {
                        Role::Coordinate(axis) => point.0[axis] = number(&mut cursor, value, "a finite coordinate")?,
                        Role::Corners => indices.push(number(&mut cursor, value, "the number of a vertex")?),
                        Role::Tag => tag = Some(number(&mut cursor, value, "a tag")? as i64),
                        Role::None => cursor.skip_value(value.bytes(), "a property")?,
                    }
                }
            }
            cursor.end()?;
            if name == "vertex" {
                elements.vertices.push(point);
            } else if !KNOWN.contains(&name.as_str()) && !indices.is_empty() {
                let kind = format!("elements called \"{}\"", printable(name));
                elements.omissions.skip(&kind, || format!("vertex {}", indices[0]));
                continue;
            }
            let is_strip = name == "tristrips";
            for run in indices.split(|&index| is_strip && index == -1.0).filter(|run| !run.is_empty()) {
                corners.clear();
                run.iter().try_for_each(|&index| cursor.vertex_among(index, vertices).map(|v| corners.push(v)))?;
                let mut add = |face: &[usize]| elements.add(Shape::of_face(face.len()), face, tag.as_slice());
                let mut strip = corners.windows(3).enumerate().map(|(i, v)| [v[i % 2], v[1 - i % 2], v[2]]);
                let added = match name.as_str() {
                    "tristrips" => strip.try_for_each(|triangle| add(&triangle)),
                    "edge" => corners.windows(2).try_for_each(add),
                    _ => add(&corners),
                };
                added.map_err(|problem| cursor.error(problem))?;
            }
        }
    }
    cursor.check_finished()?;
    let format = if cursor.is_text() { "PLY text" } else { "PLY binary" };
    elements.into_contents(format, "a point cloud must be made into a surface first")
}

/// Reads up to the data, and sets the cursor's encoding.
fn header(cursor: &mut Cursor) -> Parsed<Vec<Element>> {
    let lower = |word: &[u8]| String::from_utf8_lossy(word).to_lowercase();
    let mut elements = Vec::<Element>::new();
    let mut encoding = Encoding::Text;
    loop {
        let keyword = cursor.keyword();
        match lower(keyword).as_str() {
            "end_header" => break,
            "" => return Err(cursor.unexpected("\"end_header\"", keyword)),
            "format" => {
                let word = cursor.word();
                encoding = match lower(word).as_str() {
                    "ascii" => Encoding::Text,
                    "binary_little_endian" => Encoding::Binary { big_endian: false, size_bytes: 4 },
                    "binary_big_endian" => Encoding::Binary { big_endian: true, size_bytes: 4 },
                    _ => return Err(cursor.unexpected("ascii, binary_little_endian or binary_big_endian", word)),
                }
            }
            "element" => {
                let name = lower(cursor.word());
                let count = cursor.size("the number of elements")?;
                cursor.check_room(count, "elements")?;
                elements.push(Element { name, count, properties: Vec::new() });
            }
            "property" => {
                let Some(element) = elements.last_mut() else { return Err(cursor.unexpected("\"element\"", keyword)) };
                let mut ahead = *cursor;
                let length = ahead.word().eq_ignore_ascii_case(b"list").then(|| {
                    *cursor = ahead;
                    scalar(cursor)
                });
                let length = length.transpose()?;
                let value = scalar(cursor)?;
                let role = match (element.name.as_str(), lower(cursor.word()).as_str(), length, value) {
                    ("vertex", "x", None, _) => Role::Coordinate(0),
                    ("vertex", "y", None, _) => Role::Coordinate(1),
                    ("vertex", "z", None, _) => Role::Coordinate(2),
                    ("vertex", ..) => Role::None,
                    (_, "vertex_indices" | "vertex_index", Some(_), _) => Role::Corners,
                    ("edge", "vertex1" | "vertex2" | "v0" | "v1" | "v2" | "source" | "target", None, _) => {
                        Role::Corners
                    }
                    ("face", name, None, Scalar::Signed(_) | Scalar::Unsigned(_)) if TAGS.contains(&name) => Role::Tag,
                    _ => Role::None,
                };
                element.properties.push(Property { length, value, role });
            }
            _ => {}
        }
        cursor.skip_line();
    }
    let mut vertices = elements.iter().filter(|element| element.name == "vertex");
    let has = |element: &Element, axis| element.properties.iter().any(|p| p.role == Role::Coordinate(axis));
    if !vertices.next().is_some_and(|element| (0..3).all(|axis| has(element, axis))) || vertices.next().is_some() {
        return Err(cursor.error("the header needs one element \"vertex\" with properties x, y and z; export it again"));
    }
    cursor.skip_line();
    cursor.encoding = encoding;
    Ok(elements)
}

fn scalar(cursor: &mut Cursor) -> Parsed<Scalar> {
    let word = cursor.word();
    Ok(match &word.to_ascii_lowercase()[..] {
        b"char" | b"int8" => Scalar::Signed(1),
        b"short" | b"int16" => Scalar::Signed(2),
        b"int" | b"int32" => Scalar::Signed(4),
        b"int64" => Scalar::Signed(8),
        b"uchar" | b"uint8" => Scalar::Unsigned(1),
        b"ushort" | b"uint16" => Scalar::Unsigned(2),
        b"uint" | b"uint32" => Scalar::Unsigned(4),
        b"uint64" => Scalar::Unsigned(8),
        b"float" | b"float32" => Scalar::Float,
        b"double" | b"float64" => Scalar::Double,
        _ => return Err(cursor.unexpected("a type such as float or int", word)),
    })
}

impl Scalar {
    fn bytes(self) -> usize {
        match self {
            Self::Signed(bytes) | Self::Unsigned(bytes) => bytes,
            Self::Float => 4,
            Self::Double => 8,
        }
    }
}

/// A finite number of any type.
fn number(cursor: &mut Cursor, kind: Scalar, what: &str) -> Parsed<f64> {
    let Encoding::Binary { big_endian, .. } = cursor.encoding else { return cursor.float(what) };
    let bits = cursor.bits(kind.bytes(), big_endian, what)?;
    let value = match kind {
        Scalar::Signed(bytes) => ((bits << (64 - 8 * bytes)) as i64 >> (64 - 8 * bytes)) as f64,
        Scalar::Unsigned(_) => bits as f64,
        Scalar::Float => f32::from_bits(bits as u32).into(),
        Scalar::Double => f64::from_bits(bits),
    };
    if value.is_finite() { Ok(value) } else { Err(cursor.unexpected(what, value.to_string().as_bytes())) }
}
