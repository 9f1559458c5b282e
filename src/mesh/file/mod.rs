//! Mesh files. A file's content decides how it is read, and its extension how it is written.

mod cursor;
mod elements;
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
mod unv;

pub(crate) use provenance::Provenance;

use super::{Label, MeshError, Part, Place, Surface, Volume, text};
use crate::Vec3;
use cursor::Cursor;
use format::Format;
use std::io::{self, Read, Write};
use std::path::Path;

/// The longest file: room for the most triangles in the wordiest format.
const MAX_BYTES: u64 = 16 << 30;

/// What a reader found in a file, before any repair.
#[derive(Default)]
struct Contents {
    provenance: Provenance,
    omissions: provenance::Omissions,
    vertices: Vec<Vec3>,
    triangles: Vec<[usize; 3]>,
    parts: Vec<Part>,
    volumes: Vec<Volume>,
    solids: solids::Solids,
}

/// What is wrong with a file, and how to cure it.
#[derive(Debug)]
struct Flaw {
    place: Place,
    problem: String,
}

impl Flaw {
    fn in_file(problem: impl ToString) -> Self {
        Self { place: Place::File, problem: problem.to_string() }
    }

    fn of(self, path: &Path) -> MeshError {
        MeshError::File { path: path.into(), place: self.place, problem: self.problem }
    }
}

type Parsed<T> = Result<T, Flaw>;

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
        contents.and_then(Contents::into_surface).map_err(|flaw| flaw.of(path))
    }

    /// As [`Surface::read`], for a file that is already in memory. `name` serves for messages, and for its extension
    /// where the content leaves the format open. No other file is opened, so a Nastran `INCLUDE` is refused.
    pub fn from_bytes(bytes: &[u8], name: impl AsRef<Path>) -> Result<Self, MeshError> {
        parse(bytes, &extension(name.as_ref())).map_err(|flaw| flaw.of(name.as_ref()))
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

fn write_with(path: &Path, writer: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), MeshError> {
    crate::store::overwrite(path, writer).map_err(|cause| MeshError::Io { path: path.into(), cause })
}

fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

fn read_bytes(path: &Path) -> io::Result<Vec<u8>> {
    let file = std::fs::File::open(path)?;
    let length = file.metadata()?.len();
    let too_long =
        || io::Error::other(format!("the file is over {} GiB, the limit; export a coarser mesh", MAX_BYTES >> 30));
    if length > MAX_BYTES {
        return Err(too_long());
    }
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(length as usize)?;
    // A pipe does not tell its length.
    if file.take(MAX_BYTES + 1).read_to_end(&mut bytes)? as u64 > MAX_BYTES { Err(too_long()) } else { Ok(bytes) }
}

impl Contents {
    fn of_format(format: &str) -> Self {
        Self { provenance: Provenance { format: format.into(), ..Provenance::default() }, ..Self::default() }
    }

    /// The labels of all parts and volumes.
    fn labels_mut(&mut self) -> impl Iterator<Item = &mut Label> {
        let parts = self.parts.iter_mut().map(|part| &mut part.label);
        let volumes = self.volumes.iter_mut().map(|volume| &mut volume.label);
        parts.chain(volumes).chain(self.solids.groups.iter_mut().map(|(label, _)| label))
    }

    fn into_surface(mut self) -> Parsed<Surface> {
        let mut surface = Surface::from_groups(self.vertices, self.triangles, self.parts).map_err(Flaw::in_file)?;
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
    let (found, advice) = (Format::of_text(&text), format::advice(&text, extension));
    let (format, start) = match found.or(Format::of_extension(extension).map(|format| (format, 0))) {
        _ if text.trim().is_empty() => return Err(Flaw::in_file("the file is empty; export the mesh again")),
        _ if found.is_none() && !advice.is_empty() => return Err(Flaw::in_file(advice)),
        Some((Format::Stl, _)) if !is_text || body.is_empty() => return stl::read_binary(bytes),
        Some(format) => format,
        None => {
            return Err(Flaw::in_file(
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

/// A name as it can stand on one line, between quotes or not.
fn printable(name: &str) -> String {
    name.replace(|c: char| c.is_control() || c == '"', "_")
}
