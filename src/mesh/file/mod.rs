//! Mesh files. A file's content decides how it is read, and its extension how it is written.

mod cursor;
mod gmsh;
mod gmsh_elements;
mod stl;
#[cfg(test)]
mod tests;

use super::{MeshError, Part, Place, Surface, Volume, text};
use crate::Vec3;
use std::io::{BufWriter, Write};
use std::path::Path;

/// What a reader found in a file, before any repair.
#[derive(Default)]
struct Contents {
    format: String,
    vertices: Vec<Vec3>,
    triangles: Vec<[usize; 3]>,
    parts: Vec<Part>,
    volumes: Vec<Volume>,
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
}

type Parsed<T> = Result<T, Flaw>;

impl Surface {
    /// Reads a Gmsh (2.2 or 4.1) or STL file, text or binary, and repairs it as [`Surface::new`] does.
    ///
    /// The surface is all the file's triangles and quadrangles or, if it has none, the faces that bound its groups of
    /// tetrahedra. Curved elements count by their corners.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, MeshError> {
        let path = path.as_ref();
        let bytes = std::fs::read(path).map_err(|cause| MeshError::Io { path: path.into(), cause })?;
        parse(&bytes, &extension(path)).map_err(|Flaw { place, problem }| MeshError::File {
            path: path.into(),
            place,
            problem,
        })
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
        let written = std::fs::File::create(path).and_then(|file| {
            let mut out = BufWriter::new(file);
            writer(self, &mut out)?;
            out.flush()
        });
        written.map_err(|cause| MeshError::Io { path: path.into(), cause })
    }
}

fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

fn parse(bytes: &[u8], extension: &str) -> Parsed<Surface> {
    let Contents { format, vertices, triangles, parts, volumes } = contents(bytes, extension)?;
    let mut surface = Surface::from_groups(vertices, triangles, parts).map_err(Flaw::in_file)?;
    (surface.volumes, surface.file_format) = (volumes, Some(format));
    Ok(surface)
}

fn contents(bytes: &[u8], extension: &str) -> Parsed<Contents> {
    if gmsh::is_binary(bytes) {
        return gmsh::read(bytes);
    }
    // Many binary files begin with "solid" too, so only the length tells the two kinds of STL apart.
    if stl::has_binary_length(bytes) {
        return stl::read_binary(bytes);
    }
    let text = text::decode(bytes);
    let is_text = !text.chars().take(512).any(|c| c.is_ascii_control() && !c.is_whitespace());
    let start = text.trim_start().chars().take(5).collect::<String>().to_lowercase();
    match start.as_str() {
        "" => Err(Flaw::in_file("the file is empty; export the mesh again")),
        _ if !is_text && extension == "stl" => stl::read_binary(bytes),
        "solid" => stl::read_text(&text),
        _ if text.contains("$MeshFormat") || text.starts_with("$NOD") => gmsh::read(text.as_bytes()),
        _ => Err(Flaw::in_file(match extension {
            "geo" | "step" | "stp" | "iges" | "igs" | "brep" => {
                "this is a geometry, not a mesh; mesh it first: gmsh -2 FILE -o body.msh"
            }
            "zip" | "gz" | "xz" | "7z" => "this is an archive; unpack it first",
            _ => {
                "this is neither a Gmsh mesh, which begins with $MeshFormat, nor STL, which begins with \"solid\"; \
                 Gmsh converts most formats: gmsh FILE -save -o body.msh"
            }
        })),
    }
}

/// A name as it can stand on one line, between quotes or not.
fn printable(name: &str) -> String {
    name.replace(|c: char| c.is_control() || c == '"', "_")
}
