//! The files that a user names: finding them, and reading them as text.

use super::error::{InputError, Result};
use crate::spelling::nearest;
use std::fmt::Display;
use std::io::Read;
use std::path::{Path, PathBuf};

/// The largest case file or table of numbers.
const MOST_BYTES: u64 = 256 << 20;

/// A file's name and its decoded text, whose lines end in plain line feeds.
#[derive(Clone, Default)]
pub(super) struct TextFile {
    pub path: PathBuf,
    pub text: String,
}

impl TextFile {
    pub fn read(path: &Path) -> Result<Self> {
        require_file(path).map_err(InputError::new)?;
        let mut bytes = Vec::new();
        let read = std::fs::File::open(path).and_then(|opened| opened.take(MOST_BYTES + 1).read_to_end(&mut bytes));
        if read.map_err(|cause| InputError::in_file(path, cause))? as u64 > MOST_BYTES {
            return Err(InputError::in_file(
                path,
                format!("it is over {} MiB; is it the right file?", MOST_BYTES >> 20),
            ));
        }
        Ok(Self::decode(path, &bytes))
    }

    /// The file that would have these bytes.
    pub fn decode(path: &Path, bytes: &[u8]) -> Self {
        // Old DOS programs end a file with Ctrl-Z.
        Self { path: path.into(), text: crate::mesh::text::decode(bytes).trim_end_matches('\x1a').into() }
    }

    /// Each line, after the offset at which it starts.
    pub fn lines(&self) -> impl Iterator<Item = (usize, &str)> {
        self.text.split('\n').scan(0, |next, line| Some((std::mem::replace(next, *next + line.len() + 1), line)))
    }

    /// The number, from 1, and the text of the line that holds the byte at `offset`.
    pub fn line_at(&self, offset: usize) -> (usize, &str) {
        let lines = self.lines().take_while(|&(start, _)| start <= offset).zip(1..);
        lines.last().map_or((1, ""), |((_, line), number)| (number, line))
    }

    /// An error in the file as a whole.
    pub fn error(&self, message: impl Display) -> InputError {
        InputError::in_file(&self.path, message)
    }

    /// An error on the line that holds the byte at `offset`.
    pub fn error_at(&self, offset: usize, message: impl Display) -> InputError {
        let (number, text) = self.line_at(offset);
        InputError::on_line(&self.path, number, text, message)
    }
}

/// Where the items of a list were written, to locate the faults that only a study can find.
#[derive(Clone, Default)]
pub(super) struct Places {
    pub file: TextFile,
    pub offsets: Vec<usize>,
}

impl Places {
    pub fn error(&self, item: usize, message: impl Display) -> Option<InputError> {
        self.offsets.get(item).map(|&offset| self.file.error_at(offset, message))
    }
}

/// Succeeds if `path` names a file; otherwise says why not, with the nearest name that exists.
pub(super) fn require_file(path: &Path) -> std::result::Result<(), String> {
    match path.metadata() {
        Ok(facts) if facts.is_dir() => Err(format!("{} is a folder; name a file in it", path.display())),
        Ok(_) => Ok(()),
        Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => Err(match nearest_path(path) {
            Some(near) => format!("there is no file {}; did you mean {}?", path.display(), near.display()),
            None => format!("there is no file {}; check its name and folder", path.display()),
        }),
        Err(cause) => Err(format!("cannot open {}: {cause}", path.display())),
    }
}

/// The path that exists and is spelt most like `path`, folder by folder.
fn nearest_path(path: &Path) -> Option<PathBuf> {
    let mut found = PathBuf::new();
    for component in path.components() {
        if found.join(component).exists() {
            found.push(component);
            continue;
        }
        let entries = Path::new(".").join(&found).read_dir().ok()?;
        let mut names: Vec<String> = entries.filter_map(|entry| entry.ok()?.file_name().into_string().ok()).collect();
        names.sort();
        found.push(nearest(component.as_os_str().to_str()?, names.iter().map(String::as_str))?);
    }
    found.is_file().then_some(found)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn mends_a_misspelt_folder_and_file() {
        let root = tempfile::tempdir().unwrap();
        std::fs::create_dir(root.path().join("meshes")).unwrap();
        std::fs::write(root.path().join("meshes/almond.msh"), "").unwrap();
        assert_eq!(nearest_path(&root.path().join("meshs/Almnod.msh")), Some(root.path().join("meshes/almond.msh")));
        assert_eq!(nearest_path(&root.path().join("meshes/aircraft.stl")), None);
    }
}
