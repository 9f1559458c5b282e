//! Tells the text formats apart.

use super::{nastran, off};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Format {
    Gmsh,
    Stl,
    Obj,
    Ply,
    Off,
    Nastran,
    Unv,
}

impl Format {
    pub fn of_extension(extension: &str) -> Option<Self> {
        Some(match extension {
            "msh" => Self::Gmsh,
            "stl" => Self::Stl,
            "obj" => Self::Obj,
            "ply" => Self::Ply,
            "off" => Self::Off,
            "nas" | "bdf" | "nastran" | "bulk" | "blk" => Self::Nastran,
            "unv" | "uff" => Self::Unv,
            _ => return None,
        })
    }

    /// The format of the first line that only one format could have written, and the offset at which its data begin.
    /// Titles and comments above are passed over.
    pub fn of_text(text: &str) -> Option<(Self, usize)> {
        const LINES: usize = 100_000;
        let mut end = 0;
        let mut solid = None;
        let mut previous = ("", 0);
        for line in text.split_inclusive('\n').take(LINES) {
            let start = end;
            end += line.len();
            let mut words = line.split(|c: char| c.is_whitespace() || c == ';').filter(|word| !word.is_empty());
            let (Some(first), second) = (words.next(), words.next().unwrap_or_default()) else { continue };
            let is = |keyword: &str| first.eq_ignore_ascii_case(keyword);
            let is_number =
                |word: &str| word.trim_start_matches(['-', '+', '.']).starts_with(|c: char| c.is_ascii_digit());
            let is_off_header = second.is_empty() || is_number(second) || second.starts_with('#') || second == "BINARY";
            let found = match solid {
                Some(solid) if is("facet") || is("endsolid") => Some((Self::Stl, solid)),
                _ if is("$MeshFormat") || first == "$NOD" => Some((Self::Gmsh, start)),
                _ if is("ply") && second.is_empty() => Some((Self::Ply, start)),
                _ if off::keyword_length(first.as_bytes()).is_some() && is_off_header => Some((Self::Off, start)),
                _ if is("v") && is_number(second) && words.next().is_some() => Some((Self::Obj, 0)),
                _ if previous.0 == "-1" && second.is_empty() && first.parse::<u16>().is_ok() => {
                    Some((Self::Unv, previous.1))
                }
                _ => nastran::is_bulk_data(line.trim()).then_some((Self::Nastran, 0)),
            };
            if found.is_some() {
                return found;
            }
            solid = is("solid").then_some(start).or(solid);
            previous = (if second.is_empty() { first } else { "" }, start);
        }
        solid.map(|start| (Self::Stl, start))
    }
}

/// What to do with a file that is in no known format.
pub(super) fn advice(text: &str, extension: &str) -> &'static str {
    let begins = |marks: &[&str]| marks.iter().any(|mark| text.trim_start().starts_with(mark));
    if ["geo", "step", "stp", "iges", "igs", "brep"].contains(&extension) || begins(&["ISO-10303"]) {
        "this is a geometry, not a mesh; export it as STL, or mesh it: gmsh -2 FILE -o body.msh"
    } else if ["zip", "gz", "xz", "7z"].contains(&extension) || begins(&["PK\u{3}\u{4}", "\u{1f}\u{2039}"]) {
        "this is an archive; unpack it first"
    } else if begins(&["version https://git-lfs"]) {
        "this is a Git LFS pointer, not the mesh; fetch that with: git lfs pull"
    } else if begins(&["<!DOCTYPE html", "<!doctype html", "<html"]) {
        "this is a web page, not a mesh; download the raw file"
    } else {
        ""
    }
}
