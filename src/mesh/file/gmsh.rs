//! The sections of Gmsh's MSH format, versions 2, 4.0 and 4.1.

use super::cursor::{Cursor, Encoding};
use super::elements::{Elements, Shape};
use super::solids::View;
use super::{Contents, Parsed, printable};
use crate::Vec3;
use crate::mesh::{Label, Surface, Tetrahedra};
use std::collections::{BTreeSet, HashMap};
use std::io::{self, Write};

const RESAVE: &str = "save it again with: gmsh FILE -save -format msh41 -o new.msh";

const NO_TRIANGLES: &str = "mesh in two dimensions (gmsh -2) and, since Gmsh saves only physical groups once there is \
    one, put the body's faces in a Physical Surface";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Version {
    Two,
    Four,
    FourOne,
}

#[derive(Clone, Copy)]
struct ElementType {
    shape: Shape,
    nodes: usize,
}

/// Gmsh's codes for each shape, each with its number of nodes.
const TYPES: [(Shape, &[(i64, usize)]); 9] = [
    (Shape::Polygon(3), &[(2, 3), (9, 6), (20, 9), (21, 10), (22, 12), (23, 15), (24, 15), (25, 21)]),
    (Shape::Tetrahedron, &[(4, 4), (11, 10), (29, 20), (30, 35), (31, 56), (137, 16)]),
    (Shape::Polygon(4), &[(3, 4), (10, 9), (16, 8), (36, 16), (37, 25), (38, 36), (39, 12), (40, 16), (41, 20)]),
    (Shape::PointOrLine, &[(15, 1), (1, 2), (8, 3), (26, 4), (27, 5), (28, 6)]),
    (Shape::Hexahedron, &[(5, 8), (12, 27), (17, 20), (92, 64), (93, 125)]),
    (Shape::Prism, &[(6, 6), (13, 18), (18, 15), (90, 40), (91, 75)]),
    (Shape::Pyramid, &[(7, 5), (14, 14), (19, 13), (118, 30), (119, 55)]),
    (Shape::Polygon(3), &[(42, 28), (43, 36), (44, 45), (45, 55), (46, 66)]),
    (Shape::PointOrLine, &[(62, 7), (63, 8), (64, 9), (65, 10), (66, 11)]),
];

pub(super) fn is_binary(bytes: &[u8]) -> bool {
    let mut cursor = Cursor::new(&bytes[..bytes.len().min(1 << 16)]);
    cursor.skip_past(b"$MeshFormat") && !cursor.keyword().is_empty() && cursor.word() == b"1"
}

pub(super) fn read(mut cursor: Cursor) -> Parsed<Contents> {
    let (version, format) = header(&mut cursor)?;
    let mut reader = Reader { cursor, version, elements: Elements::default(), physical_tags: HashMap::new() };
    while let Some(section) = reader.next_section()? {
        let name = section.to_ascii_lowercase();
        if name == "elementdata" || name == "nodedata" {
            let view = view(reader.cursor, &section, &reader.elements);
            reader.elements.solids.views.push(view);
        }
        match (name.as_str(), version) {
            ("physicalnames", _) => reader.names()?,
            ("nodes", Version::Two) => reader.node_list(false)?,
            ("parametricnodes", Version::Two) => reader.node_list(true)?,
            ("elements", Version::Two) => reader.element_list()?,
            ("entities", Version::Four | Version::FourOne) => reader.entities()?,
            ("nodes", _) => reader.node_blocks()?,
            ("elements", _) => reader.element_blocks()?,
            ("partitionedentities", _) => {
                return Err(reader.cursor.flaw("the mesh is partitioned; unpartition it in Gmsh and save it again"));
            }
            ("meshformat", _) => {
                return Err(reader
                    .cursor
                    .flaw("a second mesh begins here; merge the two in Gmsh and save them as one"));
            }
            _ if reader.cursor.skip_past(format!("$End{section}").as_bytes()) => continue,
            _ => return Err(reader.cursor.flaw(format!("${section} has no $End{section}; export the mesh again"))),
        }
        close(&mut reader.cursor, &section)?;
    }
    reader.elements.into_contents(format, NO_TRIANGLES)
}

/// Reads `$MeshFormat` and sets the cursor's encoding. Returns the version, and the format's name.
fn header(cursor: &mut Cursor) -> Parsed<(Version, String)> {
    let too_old = |version: u8| format!("this is Gmsh's format {version}, and only 2 and 4 are read; {RESAVE}");
    if !cursor.skip_past(b"$MeshFormat") {
        return Err(match cursor.keyword() {
            b"$NOD" => cursor.flaw(too_old(1)),
            _ => cursor.flaw("there is no $MeshFormat, so this is no Gmsh mesh; export it from Gmsh, or as STL"),
        });
    }
    let word = cursor.keyword();
    let number = String::from_utf8_lossy(word).replace(',', ".");
    let version = match number.parse::<f64>() {
        Ok(2.0..3.0) => Version::Two,
        Ok(3.0) => return Err(cursor.flaw(too_old(3))),
        Ok(4.0) => Version::Four,
        Ok(4.1) => Version::FourOne,
        _ => return Err(cursor.unexpected("the version 2.2, 4.0 or 4.1", word)),
    };
    let (is_binary, data_size) = (cursor.int("0 for text or 1 for binary")? == 1, cursor.size("the data size")?);
    if is_binary {
        // The data size is that of a count in 4.1, but that of a coordinate before.
        let size_bytes = match (version, data_size) {
            (Version::Four | Version::FourOne, 8) => 8,
            (Version::FourOne, 4) | (Version::Two, 8) => 4,
            _ => return Err(cursor.flaw(format!("a data size of {data_size} cannot be read; {RESAVE}"))),
        };
        cursor.rest_of_line();
        let big_endian = match cursor.bits(4, false, "the byte order mark")? {
            1 => false,
            0x0100_0000 => true,
            _ => return Err(cursor.flaw("the header says binary, but no binary 1 follows; export the mesh again")),
        };
        cursor.encoding = Encoding::Binary { big_endian, size_bytes };
    }
    close(cursor, "MeshFormat")?;
    Ok((version, format!("Gmsh {number} {}", if is_binary { "binary" } else { "text" })))
}

fn close(cursor: &mut Cursor, section: &str) -> Parsed<()> {
    let end = format!("$End{section}");
    match cursor.keyword() {
        word if word.eq_ignore_ascii_case(end.as_bytes()) => Ok(()),
        [] => Err(cursor.unexpected(&end, &[])),
        _ => Err(cursor.flaw(format!("expected {end}; correct the count that opens the section, or export again"))),
    }
}

struct Reader<'a> {
    cursor: Cursor<'a>,
    version: Version,
    elements: Elements,
    /// The physical tags of each entity, by its dimension and tag.
    physical_tags: HashMap<(i64, i64), Vec<i64>>,
}

impl Reader<'_> {
    fn next_section(&mut self) -> Parsed<Option<String>> {
        loop {
            let word = self.cursor.keyword();
            match word {
                [] => return Ok(None),
                [b'$', name @ ..] if name.iter().all(u8::is_ascii_graphic) => {
                    self.cursor.rest_of_line();
                    return Ok(Some(String::from_utf8_lossy(name).into_owned()));
                }
                // Gmsh passes over any text between sections.
                _ => self.cursor.rest_of_line(),
            };
        }
    }

    fn names(&mut self) -> Parsed<()> {
        for _ in 0..self.cursor.text_line(|line| line.size("the number of names"))? {
            let encoding = std::mem::replace(&mut self.cursor.encoding, Encoding::Text);
            let (dimension, tag) = (self.cursor.begin().int("a dimension")?, self.cursor.int("a physical tag")?);
            self.elements.name(dimension, tag, self.cursor.rest_of_line().trim_matches('"'));
            self.cursor.encoding = encoding;
        }
        Ok(())
    }

    /// The nodes of version 2.2.
    fn node_list(&mut self, is_parametric: bool) -> Parsed<()> {
        for _ in 0..self.cursor.text_line(|line| line.size("the number of nodes"))? {
            let (tag, point) = (self.cursor.begin().size("a node's tag")?, self.cursor.point()?);
            self.elements.node(tag, point).map_err(|problem| self.cursor.flaw(problem))?;
            if is_parametric {
                let (dimension, _) = (self.cursor.int("a dimension")?, self.cursor.int("an entity's tag")?);
                (0..dimension % 3).try_for_each(|_| self.cursor.skip_value(8, "a parameter"))?;
            }
            self.cursor.end()?;
        }
        Ok(())
    }

    /// The elements of version 2.2. In binary, runs of them share one type and one number of tags.
    fn element_list(&mut self) -> Parsed<()> {
        let mut left = self.cursor.text_line(|line| line.size("the number of elements"))?;
        while left > 0 {
            let is_text = self.cursor.is_text();
            let mut tag = if is_text { self.cursor.begin().size("an element's tag")? } else { 0 };
            let kind = self.element_type()?;
            let run = if is_text { 1 } else { self.cursor.size("the number of elements")? };
            let tags = self.cursor.size("the number of tags")?;
            for _ in 0..run.min(left) {
                if !is_text {
                    tag = self.cursor.size("an element's tag")?;
                }
                let physical = if tags > 0 { self.cursor.int("a physical tag")? } else { 0 };
                (1..tags).try_for_each(|_| self.cursor.int("a tag").map(drop))?;
                self.element(tag, kind, group(physical).as_slice())?;
            }
            left = left.saturating_sub(run);
        }
        Ok(())
    }

    fn entities(&mut self) -> Parsed<()> {
        let (cursor, version) = (self.cursor.begin(), self.version);
        let counts = (0..4).map(|_| cursor.size("a number of entities")).collect::<Parsed<Vec<_>>>()?;
        let tags = |cursor: &mut Cursor| -> Parsed<Vec<i64>> {
            (0..cursor.begin().size("a number of tags")?).map(|_| cursor.begin().int("a tag")).collect()
        };
        for (dimension, count) in (0..).zip(counts) {
            for _ in 0..count {
                let tag = cursor.begin().int("an entity's tag")?;
                let bounds = if dimension == 0 && version == Version::FourOne { 3 } else { 6 };
                (0..bounds).try_for_each(|_| cursor.skip_value(8, "a coordinate"))?;
                self.physical_tags.insert((dimension, tag), tags(cursor)?.into_iter().filter_map(group).collect());
                if dimension > 0 {
                    tags(cursor)?;
                }
            }
        }
        Ok(())
    }

    /// The number of blocks in a section of version 4.
    fn block_count(&mut self) -> Parsed<u64> {
        let blocks = self.cursor.begin().size("the number of blocks")?;
        let total = self.cursor.size("a total")?;
        self.cursor.check_room(total, "items")?;
        if self.version == Version::FourOne {
            ["the least tag", "the greatest tag"].iter().try_for_each(|what| self.cursor.size(what).map(drop))?;
        }
        Ok(blocks)
    }

    /// The dimension and tag of a block's entity.
    fn block_entity(&mut self) -> Parsed<(i64, i64)> {
        const WHAT: &str = "an entity's dimension and tag";
        let (first, second) = (self.cursor.begin().int(WHAT)?, self.cursor.int(WHAT)?);
        Ok(if self.version == Version::Four { (second, first) } else { (first, second) })
    }

    /// The tag of a node or element, which in version 4.0 is shorter than a count.
    fn tag(&mut self, what: &str) -> Parsed<u64> {
        if self.version == Version::Four { self.cursor.int(what).map(|tag| tag as u64) } else { self.cursor.size(what) }
    }

    fn node_blocks(&mut self) -> Parsed<()> {
        for _ in 0..self.block_count()? {
            let (dimension, _) = self.block_entity()?;
            let parameters = if self.cursor.int("0, or 1 for parametric nodes")? == 0 { 0 } else { dimension };
            let count = self.cursor.size("the number of nodes")?;
            // Version 4.1 lists a block's tags before its coordinates.
            let listed = if self.version == Version::FourOne { count } else { 0 };
            let tags = (0..listed).map(|_| self.cursor.begin().size("a node's tag")).collect::<Parsed<Vec<_>>>()?;
            for index in 0..count {
                self.cursor.begin();
                let tag = tags.get(index as usize).map_or_else(|| self.tag("a node's tag"), |&tag| Ok(tag))?;
                self.elements.node(tag, self.cursor.point()?).map_err(|problem| self.cursor.flaw(problem))?;
                (0..parameters).try_for_each(|_| self.cursor.skip_value(8, "a parameter"))?;
                self.cursor.end()?;
            }
        }
        Ok(())
    }

    fn element_blocks(&mut self) -> Parsed<()> {
        for _ in 0..self.block_count()? {
            let entity = self.block_entity()?;
            let (kind, physical) = (self.element_type()?, self.physical_tags.get(&entity).cloned().unwrap_or_default());
            for _ in 0..self.cursor.size("the number of elements")? {
                self.cursor.begin();
                let tag = self.tag("an element's tag")?;
                self.element(tag, kind, &physical)?;
            }
        }
        Ok(())
    }

    fn element_type(&mut self) -> Parsed<ElementType> {
        let code = self.cursor.int("an element type")?;
        let kind = TYPES.iter().find_map(|&(shape, codes)| {
            codes.iter().find(|known| known.0 == code).map(|&(_, nodes)| ElementType { shape, nodes })
        });
        kind.ok_or_else(|| {
            self.cursor.flaw(format!("elements of type {code} cannot be read; mesh with first-order triangles"))
        })
    }

    /// Reads an element's nodes, of which the corners come first.
    fn element(&mut self, tag: u64, kind: ElementType, physical: &[i64]) -> Parsed<()> {
        let mut nodes = [0; 8];
        for index in 0..kind.nodes {
            let tag = self.tag("a node's tag")?;
            nodes.get_mut(index).into_iter().for_each(|node| *node = tag);
        }
        self.elements.add_by_nodes(kind.shape, &nodes, physical).map_err(|problem| self.cursor.flaw(problem))?;
        if kind.shape == Shape::Tetrahedron {
            let corners = std::array::from_fn(|i| self.elements.vertex(nodes[i]).unwrap_or_default());
            self.elements.solids.tagged.push((tag, corners));
        }
        self.cursor.end()
    }
}

/// The body of `$ElementData` or `$NodeData`. Its header is text even in a binary file.
fn view(mut cursor: Cursor, section: &str, elements: &Elements) -> Parsed<View> {
    let tags = |cursor: &mut Cursor| cursor.text_line(|line| line.size("a number of tags"));
    let mut texts = Vec::new();
    for _ in 0..2 {
        let count = tags(&mut cursor)?;
        cursor.check_room(count, "tags")?;
        texts.extend((0..count).map(|_| cursor.rest_of_line().trim_end_matches(';').trim_matches('"').to_string()));
    }
    let count = tags(&mut cursor)?;
    let integers = (0..count).map(|_| cursor.text_line(|line| line.int("a tag"))).collect::<Parsed<Vec<_>>>()?;
    let [_, components @ (1 | 3 | 9), count, ..] = integers[..] else {
        return Err(cursor.flaw("the integer tags must give the time step, 1, 3 or 9 components, and the count"));
    };
    let (name, is_nodal) = (texts.into_iter().next().unwrap_or_default(), section.eq_ignore_ascii_case("nodedata"));
    let mut view = View { name, components: components as usize, is_nodal, places: Vec::new(), values: Vec::new() };
    for _ in 0..count {
        let tag = cursor.begin().int("the tag of a node or element")? as u64;
        view.places.push(if is_nodal { elements.vertex(tag).map_or(u64::MAX, |vertex| vertex as u64) } else { tag });
        for _ in 0..components {
            view.values.push(cursor.float("a finite value")?);
        }
        cursor.end()?;
    }
    close(&mut cursor, section).map(|()| view)
}

/// The group of a physical tag. Zero is none, and a negative tag only reverses the entity within its group.
fn group(physical: i64) -> Option<i64> {
    (physical != 0).then_some(physical.saturating_abs())
}

/// Some elements of one dimension, by their vertices, and their groups.
struct Listing<'a> {
    dimension: usize,
    vertices: &'a [usize],
    groups: Vec<(&'a Label, Vec<usize>)>,
}

pub(super) fn write(surface: &Surface, out: &mut dyn Write) -> io::Result<()> {
    let groups = surface.parts().iter().map(|part| (&part.label, part.triangles.clone())).collect();
    write_all(
        surface.vertices(),
        &[Listing { dimension: 2, vertices: surface.triangles().as_flattened(), groups }],
        out,
    )
}

pub(super) fn write_tetrahedra(mesh: &Tetrahedra, out: &mut dyn Write) -> io::Result<()> {
    let (mut triangles, mut sheets, unnamed) = (Vec::new(), Vec::new(), Label::default());
    for (label, members) in mesh.sheets() {
        let first = triangles.len();
        triangles.extend(members.iter().copied().filter(|&triangle| mesh.faces_at(triangle).next().is_some()));
        sheets.push((label, (first..triangles.len()).collect()));
    }
    let mut volumes: Vec<_> = mesh.volumes().iter().map(|(label, members)| (label, members.clone())).collect();
    let grouped: BTreeSet<usize> = volumes.iter().flat_map(|volume| volume.1.iter().copied()).collect();
    volumes.push((&unnamed, (0..mesh.count()).filter(|t| !grouped.contains(t)).collect()));
    let listings = [
        Listing { dimension: 2, vertices: triangles.as_flattened(), groups: sheets },
        Listing { dimension: 3, vertices: mesh.tetrahedra().as_flattened(), groups: volumes },
    ];
    write_all(mesh.vertices(), &listings, out)
}

/// Writes version 2.2, which the most programs read. As in Gmsh, an element is listed once for each of its groups.
fn write_all(vertices: &[Vec3], listings: &[Listing], out: &mut dyn Write) -> io::Result<()> {
    let (mut names, mut elements) = (Vec::new(), Vec::new());
    for (listing, Listing { dimension, groups, .. }) in listings.iter().enumerate() {
        let mut taken: BTreeSet<i64> = groups.iter().filter_map(|group| group.0.tag).collect();
        let mut kept = BTreeSet::new();
        for (entity, (label, members)) in (1..).zip(groups) {
            let tag = match (&label.name, label.tag) {
                (None, None) => 0,
                (_, Some(tag)) if kept.insert(tag) => tag,
                _ => (1..).find(|&tag| taken.insert(tag)).unwrap_or_default(),
            };
            names.extend(label.name.as_deref().map(|name| format!("{dimension} {tag} \"{}\"\n", printable(name))));
            elements.extend(members.iter().map(|&member| (listing, member, entity, tag)));
        }
    }
    elements.sort_unstable();
    writeln!(out, "$MeshFormat\n2.2 0 8\n$EndMeshFormat")?;
    if !names.is_empty() {
        writeln!(out, "$PhysicalNames\n{}\n{}$EndPhysicalNames", names.len(), names.concat())?;
    }
    writeln!(out, "$Nodes\n{}", vertices.len())?;
    for (node, vertex) in (1..).zip(vertices) {
        writeln!(out, "{node} {:?} {:?} {:?}", vertex[0], vertex[1], vertex[2])?;
    }
    writeln!(out, "$EndNodes\n$Elements\n{}", elements.len())?;
    for (element, (listing, member, entity, tag)) in (1..).zip(elements) {
        let Listing { dimension, vertices, .. } = listings[listing];
        // The codes of the triangle and the tetrahedron are 2 and 4.
        write!(out, "{element} {} 2 {tag} {entity}", 2 * (dimension - 1))?;
        vertices[member * (dimension + 1)..][..=dimension].iter().try_for_each(|v| write!(out, " {}", v + 1))?;
        writeln!(out)?;
    }
    writeln!(out, "$EndElements")
}
