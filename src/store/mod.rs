//! Checked records on disk: what a run keeps so that it can be resumed. docs/large-runs.md describes the format.
//!
//! A record appears whole or not at all, and is read only if its checksum, version, fingerprint and name all agree.
//! So any number of processes may share a folder, and be killed at any moment.

mod codec;
mod draft;
#[cfg(test)]
mod tests;

pub(crate) use codec::{Decode, Digest, Encode, Hint, Reader, Writer, stored_fields};
pub(crate) use draft::{Draft, overwrite, remove, sync};

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use xxhash_rust::xxh3::{Xxh3, xxh3_128};

const MAGIC: &[u8; 8] = b"HMAXWELL";
/// The version of the records, their contents included. A later one must still read all earlier ones.
/// Format 2 adds the estimate of the error to the end of a solve.
const FORMAT: usize = 2;
pub(crate) const ENDING: &str = ".rec";

/// The records of one problem, in a folder that may hold those of others.
#[derive(Clone, Debug)]
pub(crate) struct Store {
    folder: PathBuf,
    fingerprint: Digest,
}

impl Store {
    /// The `fingerprint` is a hash of all that the records depend on, except what is in their names.
    pub fn new(folder: &Path, fingerprint: Digest) -> Self {
        Self { folder: folder.into(), fingerprint }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.join(format!("{}{name}{ENDING}", self.prefix()))
    }

    fn prefix(&self) -> String {
        format!("{:.16}-", self.fingerprint.to_string())
    }

    fn header(&self, name: &str, format: usize) -> Vec<u8> {
        [&MAGIC[..], &Writer::default().put(&format).put(&self.fingerprint).put(name).into_bytes()].concat()
    }

    /// The content of a record, unless it is absent, damaged or foreign.
    pub fn get(&self, name: &str) -> Option<Vec<u8>> {
        let mut bytes = fs::read(self.path(name)).ok()?;
        let header = (1..=FORMAT).map(|format| self.header(name, format)).find(|header| bytes.starts_with(header))?;
        let (checked, checksum) = bytes.split_last_chunk()?;
        if checked.len() < header.len() || xxh3_128(checked) != u128::from_le_bytes(*checksum) {
            return None;
        }
        bytes.truncate(checked.len());
        bytes.drain(..header.len());
        Some(bytes)
    }

    /// Writes or replaces a record. The error names the file.
    pub fn put(&self, name: &str, content: &[u8]) -> io::Result<()> {
        let path = self.path(name);
        let header = self.header(name, FORMAT);
        let mut checksum = Xxh3::new();
        checksum.update(&header);
        checksum.update(content);
        let checksum = checksum.digest128().to_le_bytes();
        let write = |out: &mut dyn Write| [&header, content, &checksum].iter().try_for_each(|part| out.write_all(part));
        fs::create_dir_all(&self.folder).map_err(|cause| about(&path, cause))?;
        // The checksum detects a new record that a power cut has torn. Only a replacement must be synced first.
        let draft = if path.exists() { Draft::write(&path, write) } else { Draft::write_unsynced(&path, write) };
        draft?.publish()
    }

    /// The names of the records, which are not checked.
    pub fn names(&self) -> Vec<String> {
        let prefix = self.prefix();
        let name = |file: String| Some(file.strip_prefix(&prefix)?.strip_suffix(ENDING)?.into());
        files(&self.folder).filter_map(name).collect()
    }

    /// The records in the folder that have another fingerprint.
    pub fn foreign(&self) -> Vec<PathBuf> {
        let has_prefix = |file: &str| file.split_once('-').is_some_and(|(start, _)| is_hexadecimal(start));
        let is_foreign =
            |file: &String| has_prefix(file) && file.ends_with(ENDING) && !file.starts_with(&self.prefix());
        files(&self.folder).filter(is_foreign).map(|file| self.folder.join(file)).collect()
    }
}

fn is_hexadecimal(text: &str) -> bool {
    text.len() == 16 && text.bytes().all(|byte| byte.is_ascii_hexdigit())
}

/// The names in a folder; none if it cannot be read.
pub(crate) fn files(folder: &Path) -> impl Iterator<Item = String> + use<> {
    fs::read_dir(folder).into_iter().flatten().filter_map(|entry| entry.ok()?.file_name().into_string().ok())
}

/// An error that names its file.
pub(crate) fn about(path: &Path, cause: io::Error) -> io::Error {
    io::Error::new(cause.kind(), format!("{}: {cause}", path.display()))
}
