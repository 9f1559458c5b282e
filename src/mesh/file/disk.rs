//! The bytes of mesh files, from and to the disk.

use crate::mesh::MeshError;
use std::io::{self, Read, Write};
use std::path::Path;

/// The longest file: room for the most triangles in the wordiest format.
pub(super) const MAX_BYTES: u64 = 16 << 30;

pub(super) fn write_with(path: &Path, writer: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), MeshError> {
    crate::store::overwrite(path, writer).map_err(|cause| MeshError::Io { path: path.into(), cause })
}

pub(super) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

pub(super) fn read_bytes(path: &Path) -> io::Result<Vec<u8>> {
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
