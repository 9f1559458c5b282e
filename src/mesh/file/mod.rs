//! Mesh files. A file's content decides how it is read, and its extension how it is written.

mod contents;
mod cursor;
mod disk;
mod elements;
mod error;
mod format;
mod gmsh;
mod nastran;
mod obj;
mod off;
mod ply;
mod polygon;
mod provenance;
mod shape;
mod solids;
mod stl;
#[cfg(test)]
mod tests;
mod tetrahedra;
mod unv;

pub(crate) use provenance::Provenance;

use super::text::{self, printable};
use super::{MeshError, Place, Surface};
use contents::Contents;
use cursor::Cursor;
use disk::{extension, read_bytes, write_with};
use error::{ParseError, Parsed};
use format::Format;
use std::path::Path;

impl Surface {
    /// Reads a Gmsh, STL, OBJ, PLY, OFF, Nastran or I-DEAS universal file, and repairs it as [`Surface::new`] does.
    ///
    /// The surface is all the file's faces or, if it has none, those that bound its groups of solid elements. Curved
    /// elements count by their corners, and lines are left out. [`Surface::info`] tells of both.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, MeshError> {
        let path = path.as_ref();
        let bytes = read_bytes(path).map_err(|cause| MeshError::Io { path: path.into(), cause })?;
        let contents = contents(&bytes, &extension(path), path.parent());
        drop(bytes);
        contents.and_then(Contents::into_surface).map_err(|error| error.of(path))
    }

    /// As [`Surface::read`], for a file that is already in memory. `name` serves for messages, and for its extension
    /// where the content leaves the format open. No other file is opened, so a Nastran `INCLUDE` is refused.
    pub fn from_bytes(bytes: &[u8], name: impl AsRef<Path>) -> Result<Self, MeshError> {
        parse(bytes, &extension(name.as_ref())).map_err(|error| error.of(name.as_ref()))
    }

    /// Writes the triangles and their parts as text, in full precision: Gmsh 2.2 to a `.msh` file, STL to a `.stl`.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<(), MeshError> {
        let path = path.as_ref();
        let writer = match extension(path).as_str() {
            "msh" => gmsh::write,
            "stl" => stl::write,
            _ => {
                let problem = "the extension names no mesh format; end the name in .msh or .stl".into();
                return Err(MeshError::File { path: path.into(), place: Place::File, problem });
            }
        };
        write_with(path, |out| writer(self, out))
    }
}

impl Contents {
    fn into_surface(mut self) -> Parsed<Surface> {
        let mut surface =
            Surface::from_groups(self.vertices, self.triangles, self.parts).map_err(ParseError::in_file)?;
        let is_near = |point, distance| surface.nearest_within(point, distance).is_some();
        self.omissions.describe(is_near, &mut self.provenance);
        (surface.volumes, surface.provenance) = (self.volumes, Some(self.provenance));
        Ok(surface)
    }
}

fn parse(bytes: &[u8], extension: &str) -> Parsed<Surface> {
    contents(bytes, extension, None)?.into_surface()
}

fn contents(bytes: &[u8], extension: &str, folder: Option<&Path>) -> Parsed<Contents> {
    let with_comments = |mut contents: Contents, text: &str| {
        contents.provenance.comments = provenance::comments(text);
        contents
    };
    if gmsh::is_binary(bytes) {
        return gmsh::read(Cursor::new(bytes));
    } else if ply::is_binary(bytes) {
        return Ok(with_comments(ply::read(Cursor::new(bytes))?, &ply::header_text(bytes)));
    } else if stl::has_binary_length(bytes) {
        // Many binary files begin with "solid" too, so only the length tells the two kinds of STL apart.
        return stl::read_binary(bytes);
    }
    let text = text::decode(bytes);
    let body = text.trim_end_matches(['\0', '\u{1a}']);
    let is_text = !body.chars().take(512).any(|c| c.is_ascii_control() && !c.is_whitespace());
    let found = Format::of_text(&text);
    let advice = format::advice(&text, extension);
    let (format, start) = match found.or(Format::of_extension(extension).map(|format| (format, 0))) {
        _ if text.trim().is_empty() => return Err(ParseError::in_file("the file is empty; export the mesh again")),
        _ if found.is_none() && !advice.is_empty() => return Err(ParseError::in_file(advice)),
        Some((Format::Stl, _)) if !is_text || body.is_empty() => return stl::read_binary(bytes),
        Some(format) => format,
        None => {
            return Err(ParseError::in_file(
                "this is no Gmsh, STL, OBJ, PLY, OFF, Nastran or I-DEAS universal mesh; export it as one of those",
            ));
        }
    };
    let mut cursor = Cursor::new(text.as_bytes());
    cursor.advance(start);
    let contents = match format {
        Format::Gmsh => gmsh::read(cursor),
        Format::Stl => stl::read_text(cursor),
        Format::Obj => obj::read(&text),
        Format::Ply => ply::read(cursor),
        Format::Off => off::read(cursor),
        Format::Nastran => nastran::read(body, folder),
        Format::Unv => unv::read(cursor),
    };
    Ok(with_comments(contents?, &text))
}
