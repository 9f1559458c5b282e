//! STL, text and binary. The stored normals are ignored, since exporters often leave them zero or wrong.

use super::cursor::Cursor;
use super::{Contents, ParseError, Parsed, printable};
use crate::Vec3;
use crate::mesh::surface::check_count;
use crate::mesh::{Label, Part, Place, Surface, text};
use std::collections::HashMap;
use std::io::{self, Write};

/// Eighty bytes of free text and the number of facets.
const HEADER: usize = 84;
/// A normal, three corners and two spare bytes.
const FACET: usize = 50;

fn declared_facets(bytes: &[u8]) -> Option<u64> {
    Some(u32::from_le_bytes(*bytes.get(HEADER - 4..)?.first_chunk()?).into())
}

/// A binary solid: its 80 bytes of text, and the offset and bytes of its facets.
struct Solid<'a> {
    title: &'a [u8],
    start: usize,
    facets: &'a [[u8; FACET]],
}

impl<'a> Solid<'a> {
    /// The solid whose header is at `offset`, if the file has room for so many facets.
    fn at(bytes: &'a [u8], offset: usize, count: u64) -> Option<Self> {
        let start = offset + HEADER;
        let facets = bytes.get(start..)?.as_chunks().0.get(..count as usize)?;
        Some(Self { title: &bytes[offset..start - 4], start, facets })
    }

    fn title(&self) -> String {
        let text = self.title.split(|&byte| byte == 0).next().unwrap_or_default();
        text::decode(text).trim().into()
    }
}

/// The binary solids that fill a file exactly, end to end. Gmsh can write one for each surface.
fn whole_solids(bytes: &[u8]) -> Option<Vec<Solid<'_>>> {
    let mut solids = Vec::new();
    let mut offset = 0;
    while offset < bytes.len() {
        let solid = Solid::at(bytes, offset, declared_facets(&bytes[offset..])?)?;
        offset = solid.start + FACET * solid.facets.len();
        solids.extend((!solid.facets.is_empty()).then_some(solid));
    }
    (!solids.is_empty() || bytes.len() == HEADER).then_some(solids)
}

pub(super) fn has_binary_length(bytes: &[u8]) -> bool {
    whole_solids(bytes).is_some()
}

/// The one solid of a file whose length does not agree with its header.
fn inexact_solid(bytes: &[u8]) -> Parsed<Solid<'_>> {
    let Some(declared) = declared_facets(bytes) else {
        return Err(ParseError::in_file(
            "the file is shorter than the header of a binary STL; export or copy it again",
        ));
    };
    let (facets, rest) = bytes[HEADER..].as_chunks::<FACET>();
    let held = facets.len() as u64;
    // An exporter that writes to a stream cannot go back to fill in the count.
    let count = if declared == 0 && rest.is_empty() { held } else { declared };
    let is_padded = |solid: &Solid| facets[solid.facets.len()..].as_flattened().iter().all(|&byte| byte == 0);
    Solid::at(bytes, 0, count).filter(is_padded).ok_or_else(|| ParseError {
        place: Place::Byte(HEADER - 4),
        problem: format!("the header counts {declared} triangles, but the file holds {held}; export or copy it again"),
    })
}

/// Of several solids, each is a part, named by its header.
pub(super) fn read_binary(bytes: &[u8]) -> Parsed<Contents> {
    let solids = whole_solids(bytes).map_or_else(|| inexact_solid(bytes).map(|solid| vec![solid]), Ok)?;
    check_count(solids.iter().map(|solid| solid.facets.len() as f64).sum()).map_err(ParseError::in_file)?;
    let mut contents = Contents::of_format("STL binary");
    let mut part_named = HashMap::new();
    for solid in &solids {
        let first = contents.triangles.len();
        for (index, facet) in solid.facets.iter().enumerate() {
            let t = first + index;
            for corner in facet.as_chunks::<4>().0[3..].as_chunks::<3>().0 {
                let vertex = Vec3(corner.map(|x| f64::from(f32::from_le_bytes(x))));
                if !vertex.norm().is_finite() {
                    let problem = format!("triangle {} has a corner at {vertex}; export the mesh again", t + 1);
                    return Err(ParseError { place: Place::Byte(solid.start + FACET * index), problem });
                }
                contents.vertices.push(vertex);
            }
            contents.triangles.push([3 * t, 3 * t + 1, 3 * t + 2]);
        }
        if solids.len() > 1 {
            let part = part(&mut contents.parts, &mut part_named, solid.title());
            contents.parts[part].triangles.extend(first..contents.triangles.len());
        }
    }
    contents.provenance.comments.extend(solids.first().map(Solid::title));
    Ok(contents)
}

/// The index of the part with this name, which is added if it is new.
fn part(parts: &mut Vec<Part>, part_named: &mut HashMap<String, usize>, name: String) -> usize {
    *part_named.entry(name).or_insert_with_key(|name| {
        let label = if name.is_empty() { Label::default() } else { Label::named(name) };
        parts.push(Part { label, triangles: Vec::new() });
        parts.len() - 1
    })
}

/// Each solid is a part, and solids of the same name are one.
pub(super) fn read_text(mut cursor: Cursor) -> Parsed<Contents> {
    let mut contents = Contents::of_format("STL text");
    let mut part_named = HashMap::new();
    loop {
        match cursor.keyword() {
            [] => return Ok(contents),
            // Files joined end to end keep their byte order marks.
            word if word.strip_prefix("\u{feff}".as_bytes()).unwrap_or(word).eq_ignore_ascii_case(b"solid") => {}
            word => return Err(cursor.unexpected("\"solid\"", word)),
        }
        let name = cursor.rest_of_line().trim_matches('"').to_owned();
        let part = part(&mut contents.parts, &mut part_named, name);
        while let Some(corners) = facet(&mut cursor)? {
            let t = contents.triangles.len();
            contents.vertices.extend(corners);
            contents.triangles.push([3 * t, 3 * t + 1, 3 * t + 2]);
            contents.parts[part].triangles.push(t);
        }
    }
}

/// The next facet of a solid, or `None` at its end.
fn facet(cursor: &mut Cursor) -> Parsed<Option<[Vec3; 3]>> {
    loop {
        let word = cursor.keyword();
        let is = |keyword: &str| word.eq_ignore_ascii_case(keyword.as_bytes());
        if is("facet") {
            break;
        } else if is("color") {
            cursor.rest_of_line();
        } else if is("endsolid") || (is("end") && cursor.word().eq_ignore_ascii_case(b"solid")) {
            cursor.rest_of_line();
            return Ok(None);
        } else {
            return Err(cursor.unexpected("\"facet\" or \"endsolid\"", word));
        }
    }
    let expect = |cursor: &mut Cursor, keyword: &str| match cursor.keyword() {
        word if word.eq_ignore_ascii_case(keyword.as_bytes()) => Ok(()),
        word => Err(cursor.unexpected(&format!("\"{keyword}\""), word)),
    };
    // At most "normal" and its three components come before "outer".
    if !(0..4).any(|_| cursor.keyword().eq_ignore_ascii_case(b"outer")) {
        expect(cursor, "outer")?;
    }
    expect(cursor, "loop")?;
    let mut corner = || expect(cursor, "vertex").and_then(|()| cursor.point());
    let corners = [corner()?, corner()?, corner()?];
    expect(cursor, "endloop")?;
    expect(cursor, "endfacet")?;
    Ok(Some(corners))
}

/// Writes text, with each triangle in the solid of its first part.
pub(super) fn write(surface: &Surface, out: &mut dyn Write) -> io::Result<()> {
    let numbers = |Vec3([x, y, z]): Vec3| format!("{x:e} {y:e} {z:e}");
    for (index, Part { label, triangles }) in surface.parts().iter().enumerate() {
        let name = label.name.as_deref().map(printable).or(label.tag.map(|tag| tag.to_string())).unwrap_or_default();
        writeln!(out, "solid {name}")?;
        for &t in triangles.iter().filter(|&&t| surface.part_of(t) == index) {
            writeln!(out, "facet normal {}\n outer loop", numbers(surface.normal(t)))?;
            surface.corners(t).into_iter().try_for_each(|corner| writeln!(out, "  vertex {}", numbers(corner)))?;
            writeln!(out, " endloop\nendfacet")?;
        }
        writeln!(out, "endsolid {name}")?;
    }
    Ok(())
}
