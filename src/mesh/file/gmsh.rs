//! The sections of Gmsh's MSH format, versions 2.2 and 4.1.

use super::cursor::{Cursor, Encoding};
use super::gmsh_elements::{ElementType, Elements};
use super::{Contents, Parsed, printable};
use crate::mesh::Surface;
use std::collections::{BTreeSet, HashMap};
use std::io::{self, Write};

const RESAVE: &str = "save it again with: gmsh FILE -save -format msh41 -o new.msh";

pub(super) fn is_binary(bytes: &[u8]) -> bool {
    let mut cursor = Cursor::new(&bytes[..bytes.len().min(1 << 16)]);
    cursor.skip_past(b"$MeshFormat") && !cursor.keyword().is_empty() && cursor.word() == b"1"
}

pub(super) fn read(bytes: &[u8]) -> Parsed<Contents> {
    let mut cursor = Cursor::new(bytes);
    let (is_modern, format) = header(&mut cursor)?;
    let mut reader = Reader { cursor, elements: Elements::default(), physical_tags: HashMap::new() };
    while let Some(section) = reader.next_section()? {
        match (section.as_str(), is_modern) {
            ("PhysicalNames", _) => reader.names()?,
            ("Nodes", false) => reader.node_list(false)?,
            ("ParametricNodes", false) => reader.node_list(true)?,
            ("Elements", false) => reader.element_list()?,
            ("Entities", true) => reader.entities()?,
            ("Nodes", true) => reader.node_blocks()?,
            ("Elements", true) => reader.element_blocks()?,
            ("PartitionedEntities", _) => {
                return Err(reader.cursor.flaw("the mesh is partitioned; unpartition it in Gmsh and save it again"));
            }
            ("MeshFormat", _) => {
                return Err(reader
                    .cursor
                    .flaw("a second mesh begins here; merge the two in Gmsh and save them as one"));
            }
            _ if reader.cursor.skip_past(format!("$End{section}").as_bytes()) => continue,
            _ => return Err(reader.cursor.flaw(format!("${section} has no $End{section}; export the mesh again"))),
        }
        close(&mut reader.cursor, &section)?;
    }
    Ok(Contents { format, ..reader.elements.into_contents()? })
}

/// Reads `$MeshFormat` and sets the cursor's encoding. Returns whether the version is 4.1, and the format's name.
fn header(cursor: &mut Cursor) -> Parsed<(bool, String)> {
    if !cursor.skip_past(b"$MeshFormat") {
        return Err(cursor.flaw(format!("this is Gmsh's format 1, and only 2.2 and 4.1 are read; {RESAVE}")));
    }
    let word = cursor.keyword();
    let (is_modern, version) = (word == b"4.1", String::from_utf8_lossy(word));
    match word {
        b"2" | b"2.0" | b"2.1" | b"2.2" | b"4.1" => {}
        b"3" | b"3.0" | b"4" | b"4.0" => {
            return Err(
                cursor.flaw(format!("this is Gmsh's format {version}, and only 2.2 and 4.1 are read; {RESAVE}"))
            );
        }
        _ => return Err(cursor.unexpected("the version 2.2 or 4.1", word)),
    }
    let (is_binary, data_size) = (cursor.int("0 for text or 1 for binary")? == 1, cursor.size("the data size")?);
    if is_binary {
        // The data size is that of a count in 4.1, but that of a coordinate in 2.2.
        let size_bytes = match (is_modern, data_size) {
            (true, 8) => 8,
            (true, 4) | (false, 8) => 4,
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
    Ok((is_modern, format!("Gmsh {version} {}", if is_binary { "binary" } else { "text" })))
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
                (0..dimension % 3).try_for_each(|_| self.cursor.skip_float("a parameter"))?;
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
            if is_text {
                self.cursor.begin().size("an element's tag")?;
            }
            let kind = self.element_type()?;
            let run = if is_text { 1 } else { self.cursor.size("the number of elements")? };
            let tags = self.cursor.size("the number of tags")?;
            for _ in 0..run.min(left) {
                if !is_text {
                    self.cursor.size("an element's tag")?;
                }
                let physical = if tags > 0 { self.cursor.int("a physical tag")? } else { 0 };
                (1..tags).try_for_each(|_| self.cursor.int("a tag").map(drop))?;
                self.element(kind, &[physical])?;
            }
            left = left.saturating_sub(run);
        }
        Ok(())
    }

    fn entities(&mut self) -> Parsed<()> {
        let cursor = self.cursor.begin();
        let counts = (0..4).map(|_| cursor.size("a number of entities")).collect::<Parsed<Vec<_>>>()?;
        let tags = |cursor: &mut Cursor| -> Parsed<Vec<i64>> {
            (0..cursor.begin().size("a number of tags")?).map(|_| cursor.begin().int("a tag")).collect()
        };
        for (dimension, count) in (0..).zip(counts) {
            for _ in 0..count {
                let tag = cursor.begin().int("an entity's tag")?;
                (0..if dimension == 0 { 3 } else { 6 }).try_for_each(|_| cursor.skip_float("a coordinate"))?;
                self.physical_tags.insert((dimension, tag), tags(cursor)?);
                if dimension > 0 {
                    tags(cursor)?;
                }
            }
        }
        Ok(())
    }

    /// The number of blocks in a section of version 4.1.
    fn block_count(&mut self) -> Parsed<u64> {
        let blocks = self.cursor.begin().size("the number of blocks")?;
        ["a total", "the least tag", "the greatest tag"]
            .iter()
            .try_for_each(|what| self.cursor.size(what).map(drop))?;
        Ok(blocks)
    }

    fn node_blocks(&mut self) -> Parsed<()> {
        for _ in 0..self.block_count()? {
            let cursor = &mut self.cursor;
            let (dimension, _) = (cursor.begin().int("a dimension")?, cursor.int("an entity's tag")?);
            let parameters = if cursor.int("0, or 1 for parametric nodes")? == 0 { 0 } else { dimension };
            let tags = (0..cursor.size("the number of nodes")?).map(|_| cursor.begin().size("a node's tag"));
            for tag in tags.collect::<Parsed<Vec<_>>>()? {
                self.elements.node(tag, cursor.begin().point()?).map_err(|problem| cursor.flaw(problem))?;
                (0..parameters).try_for_each(|_| cursor.skip_float("a parameter"))?;
                cursor.end()?;
            }
        }
        Ok(())
    }

    fn element_blocks(&mut self) -> Parsed<()> {
        for _ in 0..self.block_count()? {
            let entity = (self.cursor.begin().int("a dimension")?, self.cursor.int("an entity's tag")?);
            let (kind, physical) = (self.element_type()?, self.physical_tags.get(&entity).cloned().unwrap_or_default());
            for _ in 0..self.cursor.size("the number of elements")? {
                self.cursor.begin().size("an element's tag")?;
                self.element(kind, &physical)?;
            }
        }
        Ok(())
    }

    fn element_type(&mut self) -> Parsed<ElementType> {
        let code = self.cursor.int("an element type")?;
        ElementType::from_code(code).ok_or_else(|| {
            self.cursor.flaw(format!("elements of type {code} cannot be read; mesh with first-order triangles"))
        })
    }

    /// Reads an element's nodes, of which the corners come first.
    fn element(&mut self, kind: ElementType, physical: &[i64]) -> Parsed<()> {
        let mut corners = [0; 4];
        for corner in &mut corners[..kind.corners()] {
            let tag = self.cursor.size("a node's tag")?;
            *corner = self.elements.vertex(tag).ok_or_else(|| {
                self.cursor.flaw(format!("the element uses node {tag}, which $Nodes does not list; export again"))
            })?;
        }
        (kind.corners()..kind.nodes).try_for_each(|_| self.cursor.size("a node's tag").map(drop))?;
        self.elements.add(kind, corners, physical);
        self.cursor.end()
    }
}

/// Writes version 2.2, which the most programs read. As in Gmsh, a triangle is listed once for each of its parts.
pub(super) fn write(surface: &Surface, out: &mut dyn Write) -> io::Result<()> {
    let mut taken: BTreeSet<i64> = surface.parts().iter().filter_map(|part| part.label.tag).collect();
    let (mut kept, mut names, mut elements) = (BTreeSet::new(), Vec::new(), Vec::new());
    for (entity, part) in (1..).zip(surface.parts()) {
        let tag = match (&part.label.name, part.label.tag) {
            (None, None) => 0,
            (_, Some(tag)) if kept.insert(tag) => tag,
            _ => (1..).find(|&tag| taken.insert(tag)).unwrap_or_default(),
        };
        names.extend(part.label.name.as_deref().map(|name| format!("2 {tag} \"{}\"\n", printable(name))));
        elements.extend(part.triangles.iter().map(|&t| (t, entity, tag)));
    }
    elements.sort_unstable();
    writeln!(out, "$MeshFormat\n2.2 0 8\n$EndMeshFormat")?;
    if !names.is_empty() {
        writeln!(out, "$PhysicalNames\n{}\n{}$EndPhysicalNames", names.len(), names.concat())?;
    }
    writeln!(out, "$Nodes\n{}", surface.vertices().len())?;
    for (node, vertex) in (1..).zip(surface.vertices()) {
        writeln!(out, "{node} {:?} {:?} {:?}", vertex[0], vertex[1], vertex[2])?;
    }
    writeln!(out, "$EndNodes\n$Elements\n{}", elements.len())?;
    for (element, (t, entity, tag)) in (1..).zip(elements) {
        let [a, b, c] = surface.triangles()[t].map(|v| v + 1);
        writeln!(out, "{element} 2 2 {tag} {entity} {a} {b} {c}")?;
    }
    writeln!(out, "$EndElements")
}
