//! I-DEAS universal files: datasets of units, nodes, elements and groups, each between two lines of -1.

use super::cursor::Cursor;
use super::elements::Elements;
use super::shape::Shape;
use super::{Contents, Parsed, gmsh};
use crate::mesh::Label;
use std::collections::{HashMap, HashSet};

/// The code of a finite element among the members of a group.
const ELEMENT: i64 = 8;

struct Element<'a> {
    label: u64,
    property: i64,
    /// None for a spring, a damper or the like.
    shape: Option<Shape>,
    /// The corners come first.
    nodes: Vec<u64>,
    place: Cursor<'a>,
}

struct Group {
    label: Label,
    elements: Vec<u64>,
}

pub(super) fn read(mut cursor: Cursor) -> Parsed<Contents> {
    let mut elements = Elements::default();
    let mut listed = Vec::new();
    let mut groups = Vec::new();
    let mut unit = None;
    while !{ cursor }.keyword().is_empty() {
        if !take_delimiter(&mut cursor) {
            cursor.skip_line();
            continue;
        }
        let word = cursor.keyword();
        let dataset = str::from_utf8(word).ok().and_then(|word| word.trim_end_matches('b').parse::<u32>().ok());
        let dataset = dataset.ok_or_else(|| cursor.unexpected("the number of a dataset", word))?;
        cursor.skip_line();
        if matches!(dataset, 156 | 164) {
            unit = length_unit(cursor).or(unit);
        }
        while !take_delimiter(&mut cursor) {
            match dataset {
                15 | 781 | 2411 => node(&mut cursor, &mut elements)?,
                780 | 2412 => listed.push(element(&mut cursor, dataset == 780)?),
                752 | 2417 | 2429 | 2430 | 2432 => groups.push(group(&mut cursor, 2)?),
                2435 | 2452 | 2467 | 2477 => groups.push(group(&mut cursor, 4)?),
                _ if cursor.keyword().is_empty() => return Err(cursor.unexpected("the -1 that ends a dataset", &[])),
                _ => cursor.skip_line(),
            }
        }
    }

    let is_wall = |group: &mut Group| group.label.name.as_deref().is_some_and(gmsh::is_wall_group);
    let walls: HashSet<u64> = groups.extract_if(.., is_wall).flat_map(|group| group.elements).collect();
    elements.omissions.walls = listed.extract_if(.., |element| walls.contains(&element.label)).count();

    // Gmsh numbers the groups of each dimension apart, so until the end a group goes by its place in this list.
    groups.sort_by(|a, b| (a.label.tag, &a.label.name).cmp(&(b.label.tag, &b.label.name)));
    let groups: Vec<&[Group]> = groups.chunk_by(|a, b| a.label == b.label).collect();
    let groups_of = memberships(&groups, &listed, &mut elements);
    let has_groups = !groups_of.is_empty();
    for Element { label, property, shape, nodes, place } in listed {
        let Some(shape) = shape else {
            elements.omissions.skip("springs, links and other such elements", || format!("line {}", place.line()));
            continue;
        };
        let keys = if has_groups { groups_of.get(&label).map_or(&[][..], Vec::as_slice) } else { &[property] };
        elements.add_by_nodes(shape, &nodes, keys).map_err(|problem| place.error(problem))?;
    }
    let cure = "mesh the body's faces, and export them as dataset 2412";
    let mut contents = elements.into_contents("I-DEAS universal", cure)?;
    if has_groups {
        for label in contents.labels_mut() {
            *label = label.tag.map(|index| groups[index as usize][0].label.clone()).unwrap_or_default();
        }
    }
    contents.provenance.unit = unit;
    Ok(contents)
}

/// The indices of the groups that hold each face and solid. A group may come in several pieces.
fn memberships(groups: &[&[Group]], listed: &[Element], elements: &mut Elements) -> HashMap<u64, Vec<i64>> {
    let dimension = |element: &Element| element.shape.map_or(0, Shape::dimension);
    let dimensions: HashMap<u64, i64> = listed.iter().map(|element| (element.label, dimension(element))).collect();
    let mut groups_of = HashMap::<u64, Vec<i64>>::new();
    for (index, pieces) in (0..).zip(groups) {
        let members = pieces.iter().flat_map(|piece| &piece.elements);
        let is_of_body = |label: &&u64| dimensions.get(label).is_some_and(|&dimension| dimension >= 2);
        members.clone().filter(is_of_body).for_each(|&label| groups_of.entry(label).or_default().push(index));
        // Gmsh lists points and pyramids in their groups, but does not write them.
        if members.clone().any(|label| is_of_body(&label)) {
            for label in members.filter(|label| !dimensions.contains_key(label)) {
                let place = || format!("number {label} in the group {}", pieces[0].label);
                elements.omissions.skip("elements that a group lists and the file lacks", place);
            }
        }
    }
    groups_of
}

/// The unit of length in metres. After a line with its name, the dataset gives how many of it make a metre.
fn length_unit(mut cursor: Cursor) -> Option<f64> {
    cursor.begin().skip_line();
    let factor = cursor.begin().float("the factor of length").ok()?;
    (factor > 0.0).then_some(1.0 / factor)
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
    elements.node(label, cursor.begin().point()?).map_err(|problem| cursor.error(problem))?;
    cursor.end()
}

/// The older dataset has a bin before each of its tables.
fn element<'a>(cursor: &mut Cursor<'a>, has_bins: bool) -> Parsed<Element<'a>> {
    let label = cursor.size("an element's label")?;
    let descriptor = cursor.int("an element type")?;
    let tables =
        (0..if has_bins { 5 } else { 3 }).map(|_| cursor.int("a table or colour")).collect::<Parsed<Vec<_>>>()?;
    let property = if has_bins { tables[1] } else { tables[0] };
    let count = cursor.size("the number of nodes")?;
    cursor.end()?;
    let layout = layout(descriptor, count).ok_or_else(|| {
        cursor.error(format!("type {descriptor} with {count} nodes cannot be read; mesh with first-order triangles"))
    })?;
    if descriptor < 40 {
        // A beam has a line for its orientation and cross sections.
        cursor.begin().skip_line();
    }
    let mut nodes = (0..count).map(|_| cursor.begin().size("a node's label")).collect::<Parsed<Vec<_>>>()?;
    cursor.end()?;
    // The positions ascend, so no corner is moved twice.
    layout.corners.iter().enumerate().for_each(|(corner, &position)| nodes.swap(corner, position));
    Ok(Element { label, property, shape: layout.shape, nodes, place: *cursor })
}

/// The shape of an element, and the positions of its corners among its nodes. With none given, they come first.
struct Layout {
    shape: Option<Shape>,
    corners: &'static [usize],
}

fn layout(descriptor: i64, nodes: u64) -> Option<Layout> {
    /// Those of Gmsh's hexahedron of order 9.
    const MOST_NODES: u64 = 1000;
    let (shape, corners): (Shape, &[usize]) = match (descriptor, nodes) {
        // Gmsh writes what the format has no type for as a linear element, with the mid nodes after the corners.
        (91, 9..=MOST_NODES) | (40..=99, 3) => (Shape::Polygon(3), &[]),
        (94, 9..=MOST_NODES) | (40..=99, 4) => (Shape::Polygon(4), &[]),
        (111, 4 | 16..=MOST_NODES) => (Shape::Tetrahedron, &[]),
        (119 | 312, 5) => (Shape::Pyramid, &[]),
        (101, 6) | (112, 6 | 18..=MOST_NODES) => (Shape::Prism, &[]),
        (104, 8) | (115, 8 | 27..=MOST_NODES) => (Shape::Hexahedron, &[]),
        // In the format's own types the nodes go round each face, so mid nodes stand between the corners.
        (40..=99, 6 | 7) => (Shape::Polygon(3), &[0, 2, 4]),
        (43 | 53 | 63 | 73 | 93, 9) => (Shape::Polygon(3), &[0, 3, 6]),
        (40..=99, 8 | 9) => (Shape::Polygon(4), &[0, 2, 4, 6]),
        (40..=99, 12) => (Shape::Polygon(4), &[0, 3, 6, 9]),
        (118, 10) => (Shape::Tetrahedron, &[0, 2, 4, 9]),
        (113, 15) => (Shape::Prism, &[0, 2, 4, 9, 11, 13]),
        (116, 20) => (Shape::Hexahedron, &[0, 2, 4, 6, 12, 14, 16, 18]),
        // Rods, beams and pipes, the rigid bar, and the lumped mass.
        (1..=39, 3) => (Shape::Line, &[0, 2]),
        (1..=39, 2..) | (121, 2) => (Shape::Line, &[]),
        (161, 1) => (Shape::Point, &[]),
        (1..=39 | 120..=299, _) => return Some(Layout { shape: None, corners: &[] }),
        _ => return None,
    };
    Some(Layout { shape: Some(shape), corners })
}

/// A group, each of whose members takes `fields` numbers.
fn group(cursor: &mut Cursor, fields: usize) -> Parsed<Group> {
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
    let mut elements = Vec::new();
    for _ in 0..members {
        let kind = cursor.begin().int("a member's type")?;
        let label = cursor.size("a member's label")?;
        (2..fields).try_for_each(|_| cursor.int("a member's leaf and component").map(drop))?;
        elements.extend((kind == ELEMENT).then_some(label));
    }
    Ok(Group { label: Label { name: (!name.is_empty()).then(|| name.into()), tag: Some(tag) }, elements })
}
