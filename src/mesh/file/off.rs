//! Geomview's OFF, as text. Colours, normals and texture coordinates are passed over.

use super::cursor::Cursor;
use super::elements::Elements;
use super::shape::Shape;
use super::{Contents, Parsed, polygon};

/// The length of the keyword that a word begins with. Some writers put no blank before the first count.
pub(super) fn keyword_length(word: &[u8]) -> Option<usize> {
    let (keyword, count) = word.split_at(word.windows(3).position(|three| three.eq_ignore_ascii_case(b"OFF"))? + 3);
    let is_prefix = |byte: &u8| b"STCN4".contains(&byte.to_ascii_uppercase());
    (keyword[..keyword.len() - 3].iter().all(is_prefix) && count.iter().all(u8::is_ascii_digit))
        .then_some(keyword.len())
}

pub(super) fn read(mut cursor: Cursor) -> Parsed<Contents> {
    cursor.has_comments = true;
    let mut ahead = *cursor.begin();
    let word = ahead.word();
    if let Some(length) = keyword_length(word) {
        if word[..length].contains(&b'4') || word[..length].ends_with(b"nOFF") {
            return Err(ahead.error("only OFF files in three dimensions are read; export the mesh as plain OFF"));
        } else if ahead.word().eq_ignore_ascii_case(b"BINARY") {
            return Err(ahead.error("binary OFF is not read; export the mesh as text, or as PLY"));
        }
        cursor.advance(length);
    }
    let vertices = cursor.begin().size("the number of vertices")?;
    let faces = cursor.size("the number of faces")?;
    cursor.check_room(vertices.saturating_add(faces), "vertices and faces")?;
    let mut elements = Elements::default();
    let mut corners = Vec::new();
    for _ in 0..vertices {
        cursor.skip_line();
        elements.vertices.push(cursor.begin().point()?);
    }
    for _ in 0..faces {
        cursor.skip_line();
        let count = cursor.begin().size("the number of a face's corners")?;
        let shape = Shape::of_face(count as usize);
        if shape.dimension() == 2 {
            polygon::check_corners(count).map_err(|problem| cursor.error(problem))?;
        }
        corners.clear();
        for _ in 0..count {
            let index = cursor.size("the number of a vertex")?;
            corners.push(cursor.vertex_among(index as f64, vertices)?);
        }
        elements.add(shape, &corners, &[]).map_err(|problem| cursor.error(problem))?;
    }
    cursor.skip_line();
    cursor.check_finished()?;
    elements.into_contents("OFF", "export the body with its faces")
}
