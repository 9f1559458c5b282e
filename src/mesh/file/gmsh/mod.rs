//! The sections of Gmsh's MSH format, versions 1, 2, 4.0 and 4.1.

mod partitions;
mod types;
mod write;

pub(super) use partitions::is_wall_group;
pub(super) use write::{write, write_tetrahedra};

use super::cursor::{Cursor, Encoding};
use super::elements::Elements;
use super::shape::Shape;
use super::solids::View;
use super::{Contents, Parsed};
use partitions::Partitions;
use std::collections::HashMap;
use types::ElementType;

const RESAVE: &str = "save it again with: gmsh FILE -save -format msh41 -o new.msh";

const NO_TRIANGLES: &str = "mesh in two dimensions (gmsh -2) and, since Gmsh saves only physical groups once there is \
    one, put the body's faces in a Physical Surface";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Version {
    One,
    Two,
    Four,
    FourOne,
}

pub(super) fn is_binary(bytes: &[u8]) -> bool {
    let mut cursor = Cursor::new(&bytes[..bytes.len().min(1 << 16)]);
    cursor.skip_past(b"$MeshFormat") && !cursor.keyword().is_empty() && cursor.word() == b"1"
}

pub(super) fn read(mut cursor: Cursor) -> Parsed<Contents> {
    let (version, format) = header(&mut cursor)?;
    let mut reader = Reader::new(cursor, version, Partitions::default());
    reader.sections()?;
    if version == Version::Two && reader.partitions.present.len() > 1 {
        // The walls may come before the elements that show them to be walls.
        reader = Reader::new(cursor, version, reader.partitions);
        reader.sections()?;
    }
    reader.elements.omissions.warnings.extend(reader.partitions.warning());
    reader.elements.into_contents(format, NO_TRIANGLES)
}

/// Reads `$MeshFormat` and sets the cursor's encoding. Returns the version, and the format's name.
fn header(cursor: &mut Cursor) -> Parsed<(Version, String)> {
    if { *cursor }.keyword() == b"$NOD" {
        return Ok((Version::One, "Gmsh 1 text".into()));
    } else if !cursor.skip_past(b"$MeshFormat") {
        return Err(cursor.error("there is no $MeshFormat, so this is no Gmsh mesh; export it from Gmsh, or as STL"));
    }
    let word = cursor.keyword();
    let number = String::from_utf8_lossy(word).replace(',', ".");
    let version = match number.parse::<f64>() {
        Ok(2.0..3.0) => Version::Two,
        Ok(3.0) => return Err(cursor.error(format!("Gmsh's experimental format 3 is not read; {RESAVE}"))),
        Ok(4.0) => Version::Four,
        Ok(4.1) => Version::FourOne,
        _ => return Err(cursor.unexpected("the version 2.2, 4.0 or 4.1", word)),
    };
    let is_binary = cursor.int("0 for text or 1 for binary")? == 1;
    let data_size = cursor.size("the data size")?;
    if is_binary {
        // The data size is that of a count in 4.1, but that of a coordinate before.
        let size_bytes = match (version, data_size) {
            (Version::Four | Version::FourOne, 8) => 8,
            (Version::FourOne, 4) | (Version::Two, 8) => 4,
            _ => return Err(cursor.error(format!("a data size of {data_size} cannot be read; {RESAVE}"))),
        };
        cursor.rest_of_line();
        let big_endian = match cursor.bits(4, false, "the byte order mark")? {
            1 => false,
            0x0100_0000 => true,
            _ => return Err(cursor.error("the header says binary, but no binary 1 follows; export the mesh again")),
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
        _ => Err(cursor.error(format!("expected {end}; correct the count that opens the section, or export again"))),
    }
}

struct Reader<'a> {
    cursor: Cursor<'a>,
    version: Version,
    elements: Elements,
    /// By dimension and tag.
    entities: HashMap<(i64, i64), Entity>,
    /// The group that each partition's share of one belongs to, by the dimension and tag of that share.
    parent_groups: HashMap<(i64, i64), i64>,
    partitions: Partitions,
    /// The nodes of the latest element.
    nodes: Vec<u64>,
}

/// A point, curve, surface or volume of version 4.
#[derive(Clone, Default)]
struct Entity {
    physical_tags: Vec<i64>,
    partitions: Vec<i64>,
    /// Whether it only separates partitions.
    is_wall: bool,
}

impl<'a> Reader<'a> {
    fn new(cursor: Cursor<'a>, version: Version, partitions: Partitions) -> Self {
        let (elements, entities, parent_groups, nodes) = Default::default();
        Self { cursor, version, elements, entities, parent_groups, partitions, nodes }
    }

    fn sections(&mut self) -> Parsed<()> {
        while let Some(section) = self.next_section()? {
            let name = section.to_ascii_lowercase();
            if name == "elementdata" || name == "nodedata" {
                let view = view(self.cursor, &section, &self.elements);
                self.elements.solids.views.push(view);
            }
            match (name.as_str(), self.version) {
                ("physicalnames", _) => self.names()?,
                ("nod", Version::One) | ("nodes", Version::Two) => self.node_list(false)?,
                ("parametricnodes", Version::Two) => self.node_list(true)?,
                ("elm", Version::One) => self.first_element_list()?,
                ("elements", Version::Two) => self.element_list()?,
                ("entities", Version::Four | Version::FourOne) => self.entities(false)?,
                ("partitionedentities", Version::Four | Version::FourOne) => self.partitioned_entities()?,
                ("nodes", _) => self.node_blocks()?,
                ("elements", _) => self.element_blocks()?,
                ("meshformat", _) => {
                    let problem = "a second mesh begins here; merge the two in Gmsh and save them as one";
                    return Err(self.cursor.error(problem));
                }
                _ if self.cursor.skip_past(format!("$End{section}").as_bytes()) => continue,
                _ => return Err(self.cursor.error(format!("${section} has no $End{section}; export the mesh again"))),
            }
            close(&mut self.cursor, &section)?;
        }
        Ok(())
    }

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
            let dimension = self.cursor.begin().int("a dimension")?;
            let tag = self.cursor.int("a physical tag")?;
            let line = self.cursor.rest_of_line();
            let name = line.trim_matches('"');
            self.elements.name(dimension, tag, name);
            self.parent_groups.extend(partitions::parent_group(name).map(|parent| ((dimension, tag), parent)));
            self.cursor.encoding = encoding;
        }
        Ok(())
    }

    /// The nodes of versions 1 and 2.
    fn node_list(&mut self, is_parametric: bool) -> Parsed<()> {
        for _ in 0..self.cursor.text_line(|line| line.size("the number of nodes"))? {
            let tag = self.cursor.begin().size("a node's tag")?;
            let point = self.cursor.point()?;
            self.elements.node(tag, point).map_err(|problem| self.cursor.error(problem))?;
            if is_parametric {
                let dimension = self.cursor.int("a dimension")?;
                let _ = self.cursor.int("an entity's tag")?;
                (0..dimension % 3).try_for_each(|_| self.cursor.skip_value(8, "a parameter"))?;
            }
            // Version 1 has parameters without saying so.
            if self.version == Version::One { self.cursor.skip_line() } else { self.cursor.end()? }
        }
        Ok(())
    }

    /// The elements of version 1.
    fn first_element_list(&mut self) -> Parsed<()> {
        for _ in 0..self.cursor.text_line(|line| line.size("the number of elements"))? {
            let tag = self.cursor.begin().size("an element's tag")?;
            let kind = self.element_type()?;
            let physical = self.cursor.int("a physical tag")?;
            self.cursor.int("an entity's tag")?;
            self.cursor.size("the number of nodes")?;
            self.element_nodes(kind)?;
            self.add_element(tag, kind, group(physical).as_slice())?;
        }
        Ok(())
    }

    /// The elements of version 2. In binary, runs of them share one type and one number of tags.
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
                // The physical tag, the entity, the number of partitions, and the partition that owns the element.
                let mut first_tags = [0; 4];
                for index in 0..tags as usize {
                    let value = self.cursor.int("a tag")?;
                    first_tags.get_mut(index).into_iter().for_each(|kept| *kept = value);
                }
                let [physical, _, partitions, partition] = first_tags;
                self.element_nodes(kind)?;
                let corners = &self.nodes[..kind.shape.corners()];
                if partitions > 0 && partition > 0 {
                    self.partitions.add(partition, corners);
                } else if kind.shape.dimension() < 3 && self.partitions.is_wall(corners) {
                    self.elements.omissions.walls += 1;
                    continue;
                }
                let parent = |tag| *self.parent_groups.get(&(kind.shape.dimension(), tag)).unwrap_or(&tag);
                self.add_element(tag, kind, group(physical).map(parent).as_slice())?;
            }
            left = left.saturating_sub(run);
        }
        Ok(())
    }

    fn partitioned_entities(&mut self) -> Parsed<()> {
        self.partitions.total = Some(self.cursor.begin().size("the number of partitions")?);
        for _ in 0..self.cursor.begin().size("the number of ghost entities")? {
            self.cursor.begin().int("an entity's tag")?;
            self.cursor.int("a partition")?;
        }
        self.entities(true)
    }

    fn entities(&mut self, is_partitioned: bool) -> Parsed<()> {
        let cursor = self.cursor.begin();
        let version = self.version;
        let counts = (0..4).map(|_| cursor.size("a number of entities")).collect::<Parsed<Vec<_>>>()?;
        let tags = |cursor: &mut Cursor| -> Parsed<Vec<i64>> {
            (0..cursor.begin().size("a number of tags")?).map(|_| cursor.begin().int("a tag")).collect()
        };
        for (dimension, count) in (0..).zip(counts) {
            for _ in 0..count {
                let tag = cursor.begin().int("an entity's tag")?;
                let mut entity = Entity::default();
                let mut parent = None;
                if is_partitioned {
                    let key = (cursor.int("a dimension")?, cursor.int("an entity's tag")?);
                    (entity.is_wall, entity.partitions) = (key.0 > dimension, tags(cursor)?);
                    parent = self.entities.get(&key);
                }
                let bounds = if dimension == 0 && version == Version::FourOne { 3 } else { 6 };
                (0..bounds).try_for_each(|_| cursor.skip_value(8, "a coordinate"))?;
                let own = tags(cursor)?.into_iter().filter_map(group).collect();
                entity.physical_tags = parent.map_or(own, |parent| parent.physical_tags.clone());
                self.entities.insert((dimension, tag), entity);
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
        let first = self.cursor.begin().int(WHAT)?;
        let second = self.cursor.int(WHAT)?;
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
                self.elements.node(tag, self.cursor.point()?).map_err(|problem| self.cursor.error(problem))?;
                (0..parameters).try_for_each(|_| self.cursor.skip_value(8, "a parameter"))?;
                self.cursor.end()?;
            }
        }
        Ok(())
    }

    fn element_blocks(&mut self) -> Parsed<()> {
        for _ in 0..self.block_count()? {
            let key = self.block_entity()?;
            let kind = self.element_type()?;
            let entity = self.entities.get(&key).cloned().unwrap_or_default();
            if let [partition] = entity.partitions[..] {
                self.partitions.present.insert(partition);
            }
            for _ in 0..self.cursor.size("the number of elements")? {
                self.cursor.begin();
                let tag = self.tag("an element's tag")?;
                self.element_nodes(kind)?;
                if entity.is_wall {
                    self.elements.omissions.walls += 1;
                } else {
                    self.add_element(tag, kind, &entity.physical_tags)?;
                }
            }
        }
        Ok(())
    }

    fn element_type(&mut self) -> Parsed<ElementType> {
        let code = self.cursor.int("an element type")?;
        ElementType::of(code).ok_or_else(|| {
            self.cursor.error(format!("elements of type {code} cannot be read; mesh with first-order triangles"))
        })
    }

    /// Reads the nodes that end an element's record.
    fn element_nodes(&mut self, kind: ElementType) -> Parsed<()> {
        self.nodes.clear();
        for _ in 0..kind.nodes {
            let node = self.tag("a node's tag")?;
            self.nodes.push(node);
        }
        self.cursor.end()
    }

    /// Adds the element whose nodes were read last.
    fn add_element(&mut self, tag: u64, kind: ElementType, physical: &[i64]) -> Parsed<()> {
        self.elements.add_by_nodes(kind.shape, &self.nodes, physical).map_err(|problem| self.cursor.error(problem))?;
        if kind.shape == Shape::Tetrahedron {
            let corners = std::array::from_fn(|i| self.elements.vertex(self.nodes[i]).unwrap_or_default());
            self.elements.solids.tagged.push((tag, corners));
        }
        Ok(())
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
        return Err(cursor.error("the integer tags must give the time step, 1, 3 or 9 components, and the count"));
    };
    let name = texts.into_iter().next().unwrap_or_default();
    let is_nodal = section.eq_ignore_ascii_case("nodedata");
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
