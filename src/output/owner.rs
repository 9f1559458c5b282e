//! Whose folder it is: the locks and the mark by which runs keep out of each other's way.
//!
//! All lie among the records. The mark is a file that is named after the case, and lists the results that runs of
//! that case have written, or were about to.

use crate::store::{self, Digest, Draft, about};
use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

const MARK: &str = "case_";

/// Whether other runs are using a folder.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Others {
    Absent,
    Present,
    /// The file system has no locks.
    Unknown,
}

/// A run's presence in a folder of records, which ends with the value or the process.
pub(super) struct Owner {
    records: PathBuf,
    mark: String,
    /// Every run holds a shared lock on it.
    running: File,
}

impl Owner {
    pub fn new(records: &Path, case: Digest) -> io::Result<Self> {
        fs::create_dir_all(records)?;
        Ok(Self { records: records.into(), mark: format!("{MARK}{case}"), running: lock_file(records, ".running")? })
    }

    /// Waits until no other run changes the folder, and keeps them from it while the file is open.
    ///
    /// Some network file systems have no locks. Every file still appears whole there.
    pub fn turn(&self) -> io::Result<File> {
        let file = lock_file(&self.records, ".writing")?;
        let _ = file.lock();
        Ok(file)
    }

    /// Joins the runs in the folder, and says whether there are any. It must be this run's turn.
    pub fn enter(&self) -> Others {
        let others = match self.running.try_lock() {
            // Only a lock that is held may be released: Windows refuses to release any other.
            Ok(()) => self.running.unlock().map_or(Others::Unknown, |()| Others::Absent),
            Err(TryLockError::WouldBlock) => Others::Present,
            Err(TryLockError::Error(_)) => Others::Unknown,
        };
        let _ = self.running.try_lock_shared();
        others
    }

    fn marks(&self) -> impl Iterator<Item = String> {
        let is_digest = |text: &str| text.len() == 32 && text.bytes().all(|byte| byte.is_ascii_hexdigit());
        store::files(&self.records).filter(move |file| file.strip_prefix(MARK).is_some_and(is_digest))
    }

    pub fn is_marked_by_another(&self) -> bool {
        self.marks().any(|mark| mark != self.mark)
    }

    /// Whether anything has been solved here. The journal of a run that failed at once is no loss.
    pub fn has_solves(&self) -> bool {
        store::files(&self.records).any(|file| file.ends_with(store::ENDING) && !file.contains("journal"))
    }

    /// The results that the marks list.
    pub fn files(&self) -> Vec<String> {
        let texts = self.marks().filter_map(|mark| fs::read_to_string(self.records.join(mark)).ok());
        texts.flat_map(|text| text.lines().map(String::from).collect::<Vec<_>>()).collect()
    }

    /// Marks the folder as this case's alone, with these results.
    pub fn mark<'a>(&self, files: impl IntoIterator<Item = &'a String>) -> io::Result<()> {
        let list = |out: &mut dyn Write| files.into_iter().try_for_each(|file| writeln!(out, "{file}"));
        Draft::write(&self.records.join(&self.mark), list)?.publish()?;
        self.marks().filter(|mark| *mark != self.mark).try_for_each(|mark| store::remove(&self.records.join(mark)))
    }
}

fn lock_file(folder: &Path, name: &str) -> io::Result<File> {
    let path = folder.join(name);
    File::options().read(true).append(true).create(true).open(&path).map_err(|cause| about(&path, cause))
}
