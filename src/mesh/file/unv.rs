//! I-DEAS universal files: datasets of nodes, elements and groups, each between two lines of -1.

use super::cursor::Cursor;
use super::elements::{Elements, Shape};
use super::{Contents, Parsed};
use std::collections::HashMap;

/// The code of a finite element among the members of a group.
const ELEMENT: i64 = 8;

struct Element<'a> {
    label: u64,
    property: i64,
    shape: Shape,
    corners: [u64; 8],
    place: Cursor<'a>,
}

pub(super) fn read(mut cursor: Cursor) -> Parsed<Contents> {
    let (mut elements, mut listed, mut groups_of) = (Elements::default(), Vec::new(), HashMap::new());
    while !{ cursor }.keyword().is_empty() {
        if !take_delimiter(&mut cursor) {
            cursor.skip_line();
            continue;
        }
        let word = cursor.keyword();
        let dataset = str::from_utf8(word).ok().and_then(|word| word.trim_end_matches('b').parse::<u32>().ok());
        let dataset = dataset.ok_or_else(|| cursor.unexpected("the number of a dataset", word))?;
        cursor.skip_line();
        while !take_delimiter(&mut cursor) {
            match dataset {
                15 | 781 | 2411 => node(&mut cursor, &mut elements)?,
                780 | 2412 => listed.push(element(&mut cursor, dataset == 780)?),
                2417 | 2429 | 2430 | 2432 => group(&mut cursor, 2, &mut elements, &mut groups_of)?,
                2435 | 2452 | 2467 | 2477 => group(&mut cursor, 4, &mut elements, &mut groups_of)?,
                _ if cursor.keyword().is_empty() => return Err(cursor.unexpected("the -1 that ends a dataset", &[])),
                _ => cursor.skip_line(),
            }
        }
    }
    listed.retain(|element| element.shape != Shape::PointOrLine);
    let has_groups = listed.iter().any(|element| groups_of.contains_key(&element.label));
    for Element { label, property, shape, corners, place } in listed {
        let groups = if has_groups { groups_of.get(&label).map_or(&[][..], Vec::as_slice) } else { &[property] };
        elements.add_by_nodes(shape, &corners, groups).map_err(|problem| place.flaw(problem))?;
    }
    elements.into_contents("I-DEAS universal", "mesh the body's faces, and export them as dataset 2412")
}

/// Moves past the next line if it is a lone -1.
fn take_delimiter(cursor: &mut Cursor) -> bool {
    let mut ahead = *cursor.begin();
    let is_delimiter = ahead.word() == b"-1" && ahead.word().is_empty();
    if is_delimiter {
        *cursor = ahead;
    }
    is_delimiter
}

/// Coordinates are in the part's own frame, whichever systems the record names for export and displacement.
fn node(cursor: &mut Cursor, elements: &mut Elements) -> Parsed<()> {
    let label = cursor.size("a node's label")?;
    (0..3).try_for_each(|_| cursor.int("a node's frames and colour").map(drop))?;
    elements.node(label, cursor.begin().point()?).map_err(|problem| cursor.flaw(problem))?;
    cursor.end()
}

/// The older dataset has a bin before each of its tables.
fn element<'a>(cursor: &mut Cursor<'a>, has_bins: bool) -> Parsed<Element<'a>> {
    let (label, descriptor) = (cursor.size("an element's label")?, cursor.int("an element type")?);
    let tables =
        (0..if has_bins { 5 } else { 3 }).map(|_| cursor.int("a table or colour")).collect::<Parsed<Vec<_>>>()?;
    let (property, count) = (tables[usize::from(has_bins)], cursor.size("the number of nodes")?);
    cursor.end()?;
    // Nodes go round each face, so those on the sides of a curved element stand between its corners.
    let (shape, positions): (Shape, &[u64]) = match (descriptor, count) {
        (40..=99, 3) => (Shape::Polygon(3), &[0, 1, 2]),
        (40..=99, 6) => (Shape::Polygon(3), &[0, 2, 4]),
        (43 | 53 | 63 | 73 | 93, 9) => (Shape::Polygon(3), &[0, 3, 6]),
        (40..=99, 4) => (Shape::Polygon(4), &[0, 1, 2, 3]),
        (40..=99, 8 | 9) => (Shape::Polygon(4), &[0, 2, 4, 6]),
        (40..=99, 12) => (Shape::Polygon(4), &[0, 3, 6, 9]),
        (111, 4) => (Shape::Tetrahedron, &[0, 1, 2, 3]),
        (118, 10) => (Shape::Tetrahedron, &[0, 2, 4, 9]),
        (119 | 312, 5) => (Shape::Pyramid, &[0, 1, 2, 3, 4]),
        (101 | 112, 6) => (Shape::Prism, &[0, 1, 2, 3, 4, 5]),
        (113, 15) => (Shape::Prism, &[0, 2, 4, 9, 11, 13]),
        (104 | 115, 8) => (Shape::Hexahedron, &[0, 1, 2, 3, 4, 5, 6, 7]),
        (116, 20) => (Shape::Hexahedron, &[0, 2, 4, 6, 12, 14, 16, 18]),
        // Beams, then springs, dampers, masses and rigid links.
        (1..=39 | 120..=299, _) => (Shape::PointOrLine, &[]),
        _ => {
            let problem =
                format!("type {descriptor} with {count} nodes cannot be read; mesh with first-order triangles");
            return Err(cursor.flaw(problem));
        }
    };
    if descriptor < 40 {
        // A beam has a line for its orientation and cross sections.
        cursor.begin().skip_line();
    }
    let mut corners = [0; 8];
    for position in 0..count {
        let node = cursor.begin().size("a node's label")?;
        positions.iter().position(|&kept| kept == position).into_iter().for_each(|corner| corners[corner] = node);
    }
    cursor.end()?;
    Ok(Element { label, property, shape, corners, place: *cursor })
}

/// A group, each of whose members takes `fields` numbers.
fn group(
    cursor: &mut Cursor,
    fields: usize,
    elements: &mut Elements,
    groups_of: &mut HashMap<u64, Vec<i64>>,
) -> Parsed<()> {
    let tag = cursor.int("a group's number")?;
    let mut members = cursor.int("the number of members")?;
    while !{ *cursor }.word().is_empty() {
        members = cursor.int("the number of members")?;
    }
    cursor.skip_line();
    // The name may be blank, and then the next line that is not holds a member.
    let mut ahead = *cursor;
    let is_blank = (0..fields).all(|_| ahead.begin().int("").is_ok()) && { *cursor }.word().is_empty();
    let name = if is_blank { "".into() } else { cursor.begin().rest_of_line() };
    let mut has_elements = false;
    for _ in 0..members {
        let (kind, label) = (cursor.begin().int("a member's type")?, cursor.size("a member's label")?);
        (2..fields).try_for_each(|_| cursor.int("a member's leaf and component").map(drop))?;
        if kind == ELEMENT {
            groups_of.entry(label).or_default().push(tag);
            has_elements = true;
        }
    }
    if has_elements {
        (2..=3).for_each(|dimension| elements.name(dimension, tag, &name));
    }
    Ok(())
}
