//! Wavefront OBJ. Objects, groups and materials are all parts.

use super::cursor::{Cursor, SOFT_BREAK};
use super::elements::Elements;
use super::shape::Shape;
use super::{Contents, Parsed};
use std::borrow::Cow;
use std::collections::HashMap;

/// The statements that add nothing to the shape: those for rendering, and the attributes of a free-form curve.
#[rustfmt::skip]
const HARMLESS: [&str; 28] = [
    "vt", "vn", "vp", "vc", "s", "mg", "mtllib", "usemap", "maplib", "bevel", "c_interp", "d_interp", "lod",
    "shadow_obj", "trace_obj", "ctech", "stech", "cstype", "deg", "bmat", "step", "curv2", "parm", "trim", "hole",
    "scrv", "sp", "end",
];

pub(super) fn read(text: &str) -> Parsed<Contents> {
    let is_from_gmsh = text.starts_with("# Gmsh OBJ export");
    let text = join_lines(text);
    let mut cursor = Cursor::new(text.as_bytes());
    cursor.has_comments = true;
    let mut elements = Elements::default();
    let mut corners = Vec::new();
    let mut tag_of = HashMap::new();
    // The tags of the current object, groups and material, apart and together.
    let (mut current, mut groups): ([Vec<i64>; 3], Vec<i64>) = Default::default();
    // A face may come before its vertices, so the greatest index is checked last.
    let mut greatest = (0, cursor);
    loop {
        let keyword = cursor.keyword();
        // Files joined end to end keep their byte order marks.
        let name = keyword.strip_prefix("\u{feff}".as_bytes()).unwrap_or(keyword);
        let is = |known: &str| name.eq_ignore_ascii_case(known.as_bytes());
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
            if is_from_gmsh && corners.len() > 4 {
                let problem =
                    "Gmsh has listed the mid nodes of this face as corners; save the mesh as .msh, or in first order";
                return Err(cursor.error(problem));
            }
            elements.add(Shape::Polygon(corners.len()), &corners, &groups).map_err(|problem| cursor.error(problem))?;
        } else if is("l") || is("p") {
            corners.clear();
            while let Some(vertex) = corner(&mut cursor, elements.vertices.len())? {
                corners.push(vertex);
            }
            let shape = if is("l") { Shape::Line } else { Shape::Point };
            for ends in corners.windows(shape.corners()) {
                elements.add(shape, ends, &[]).map_err(|problem| cursor.error(problem))?;
            }
        } else if let Some(kind) = ["o", "g", "usemtl"].into_iter().position(is) {
            let line = cursor.rest_of_line().replace(SOFT_BREAK, " ");
            let tag = |name: &str| {
                let next = tag_of.len() as i64;
                *tag_of.entry(name.trim_matches('"').to_owned()).or_insert(next)
            };
            current[kind] = names(&line, is("g")).into_iter().filter(|name| !name.is_empty()).map(tag).collect();
            groups = current.concat();
            continue;
        } else if is("surf") {
            return Err(cursor.error("this is a free-form surface, not a mesh; export the body as polygons"));
        } else if is("curv") {
            elements.omissions.skip("free-form curves", || format!("line {}", cursor.line()));
        } else if is("call") {
            elements.omissions.skip("files named by `call`", || format!("line {}", cursor.line()));
        } else if !(name.is_empty() || elements.vertices.is_empty() || HARMLESS.into_iter().any(is)) {
            // Above the first vertex it is a title.
            elements.omissions.skip("unknown statements", || format!("line {}", cursor.line()));
        }
        cursor.skip_line();
    }
    if let ((used, place), listed) = (greatest, elements.vertices.len())
        && used > listed
    {
        return Err(place.error(format!("the face uses vertex {used}, but the file lists {listed}; export it again")));
    }
    tag_of.iter().for_each(|(name, &tag)| elements.name(2, tag, name));
    let mut contents = elements.into_contents("OBJ", "export the body with its faces")?;
    contents.labels_mut().for_each(|label| label.tag = None);
    Ok(contents)
}

/// Joins each line that ends in a backslash to the next, unless that ends a comment, as a folder's name may.
fn join_lines(text: &str) -> Cow<'_, str> {
    if !text.contains('\\') {
        return text.into();
    }
    let mut joined = String::with_capacity(text.len());
    for line in text.split_inclusive('\n') {
        match line.trim_end().strip_suffix('\\').filter(|start| !start.contains('#')) {
            Some(start) => joined.extend(start.chars().chain([SOFT_BREAK])),
            // Editors that double the line ends put a blank line after the backslash.
            None if line.trim().is_empty() && joined.ends_with(SOFT_BREAK) => joined.push(SOFT_BREAK),
            None => joined.push_str(line),
        }
    }
    joined.into()
}

/// The names that follow `o`, `usemtl` or, if it `is_list`, `g`.
///
/// Modelling tools write names such as `Material #25`, so a `#` starts a comment only as a word of its own or, in a
/// list, before anything but a digit.
fn names(line: &str, is_list: bool) -> Vec<&str> {
    let starts_comment = |&at: &usize| {
        let next = line[at + 1..].chars().next().unwrap_or(' ');
        let starts_word = line[..at].chars().next_back().is_none_or(char::is_whitespace);
        starts_word && (next.is_whitespace() || (is_list && !next.is_ascii_digit()))
    };
    let end = line.match_indices('#').map(|(at, _)| at).find(starts_comment).unwrap_or(line.len());
    let line = line[..end].trim();
    if is_list && !line.starts_with('"') { line.split_whitespace().collect() } else { vec![line] }
}

/// The next vertex of a face: `v`, `v/vt`, `v//vn` or `v/vt/vn`, counted from 1 or backwards from -1.
fn corner(cursor: &mut Cursor, listed: usize) -> Parsed<Option<usize>> {
    let word = cursor.word();
    let index = word.split(|&byte| byte == b'/').next().and_then(|digits| str::from_utf8(digits).ok());
    match index.and_then(|digits| digits.parse::<isize>().ok()) {
        _ if word.is_empty() => Ok(None),
        Some(index @ 1..) => Ok(Some(index as usize - 1)),
        Some(index @ ..=-1) if index.unsigned_abs() <= listed => Ok(Some(listed - index.unsigned_abs())),
        _ => Err(cursor.unexpected("the number of a vertex, counted from 1", word)),
    }
}
