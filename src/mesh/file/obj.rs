//! Wavefront OBJ. Objects, groups and materials are all parts.

use super::cursor::Cursor;
use super::elements::{Elements, Shape};
use super::{Contents, Parsed};
use std::collections::HashMap;

pub(super) fn read(mut cursor: Cursor) -> Parsed<Contents> {
    cursor.has_comments = true;
    let (mut elements, mut corners) = (Elements::default(), Vec::new());
    let mut tag_of = HashMap::new();
    // The tags of the current object, groups and material, apart and together.
    let (mut current, mut groups): ([Vec<i64>; 3], Vec<i64>) = Default::default();
    // A face may come before its vertices, so the greatest index is checked last.
    let mut greatest = (0, cursor);
    loop {
        let keyword = cursor.keyword();
        let is = |name: &str| keyword.eq_ignore_ascii_case(name.as_bytes());
        if keyword.is_empty() {
            break;
        } else if is("v") {
            elements.vertices.push(cursor.point()?);
        } else if is("f") || is("fo") {
            corners.clear();
            while let Some(vertex) = corner(&mut cursor, elements.vertices.len())? {
                corners.push(vertex);
                if vertex >= greatest.0 {
                    greatest = (vertex + 1, cursor);
                }
            }
            elements.add(Shape::Polygon(corners.len()), &corners, &groups).map_err(|problem| cursor.flaw(problem))?;
        } else if let Some(kind) = ["o", "g", "usemtl"].into_iter().position(is) {
            let line = cursor.rest_of_line();
            let line = line.split(" #").next().unwrap_or_default().trim();
            let names = if is("g") && !line.starts_with('"') { line.split_whitespace().collect() } else { vec![line] };
            let tag = |name: &str| {
                let next = tag_of.len() as i64;
                *tag_of.entry(name.trim_matches('"').to_owned()).or_insert(next)
            };
            current[kind] = names.into_iter().filter(|name| !name.is_empty()).map(tag).collect();
            groups = current.concat();
            continue;
        } else if is("surf") {
            return Err(cursor.flaw("this is a free-form surface, not a mesh; export the body as polygons"));
        }
        cursor.skip_line();
    }
    if let ((used, place), listed) = (greatest, elements.vertices.len())
        && used > listed
    {
        return Err(place.flaw(format!("the face uses vertex {used}, but the file lists {listed}; export it again")));
    }
    tag_of.iter().for_each(|(name, &tag)| elements.name(2, tag, name));
    let mut contents = elements.into_contents("OBJ", "export the body with its faces")?;
    contents.parts.iter_mut().for_each(|part| part.label.tag = None);
    Ok(contents)
}

/// The next vertex of a face: `v`, `v/vt`, `v//vn` or `v/vt/vn`, counted from 1 or backwards from -1.
fn corner(cursor: &mut Cursor, listed: usize) -> Parsed<Option<usize>> {
    let mut word = cursor.word();
    if word == b"\\" {
        word = cursor.keyword();
    }
    let index = word.split(|&byte| byte == b'/').next().and_then(|digits| str::from_utf8(digits).ok());
    match index.and_then(|digits| digits.parse::<isize>().ok()) {
        _ if word.is_empty() => Ok(None),
        Some(index @ 1..) => Ok(Some(index as usize - 1)),
        Some(index @ ..=-1) if index.unsigned_abs() <= listed => Ok(Some(listed - index.unsigned_abs())),
        _ => Err(cursor.unexpected("the number of a vertex, counted from 1", word)),
    }
}
