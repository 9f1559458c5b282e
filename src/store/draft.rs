//! Files that appear whole or not at all: each is written under a hidden name, and then renamed.

use super::{about, files, is_hexadecimal};
use std::collections::BTreeSet;
use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

const ENDING: &str = ".part";

/// The drafts of this process.
static DRAFTS: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());
/// Held while a set of files is being replaced, so that the process does not stop halfway.
static PUBLISHING: Mutex<()> = Mutex::new(());

/// A whole file that does not have its name yet. It is removed if it is dropped.
pub(crate) struct Draft {
    path: PathBuf,
    target: PathBuf,
}

impl Draft {
    /// Writes what is to become `target`, and waits until it is on the disk. Errors name the target.
    pub fn write(target: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<Self> {
        Self::create(target, write, sync).map_err(|cause| about(target, cause))
    }

    /// Writes without waiting for the disk, for a file whose reader can detect that a power cut has torn it.
    pub fn write_unsynced(target: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<Self> {
        Self::create(target, write, |_| Ok(())).map_err(|cause| about(target, cause))
    }

    fn create(
        target: &Path,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
        finish: fn(&File) -> io::Result<()>,
    ) -> io::Result<Self> {
        let draft = Self::beside(target);
        let mut out = BufWriter::new(File::create_new(&draft.path)?);
        write(&mut out)?;
        let file = out.into_inner()?;
        finish(&file)?;
        close(file)?;
        Ok(draft)
    }

    /// A fresh name in the target's folder, and so on its file system.
    fn beside(target: &Path) -> Self {
        // The ids of processes on different machines may coincide.
        let name = format!(".{:016x}{ENDING}", RandomState::new().hash_one(std::process::id()));
        let path = target.with_file_name(name);
        lock(&DRAFTS).insert(path.clone());
        Self { path, target: target.into() }
    }

    /// Gives the file its name, in one step.
    pub fn publish(self) -> io::Result<()> {
        fs::rename(&self.path, &self.target).map_err(|cause| about(&self.target, cause))
    }

    /// Removes the `obsolete` files and publishes the drafts, in that order. If a step fails, those before are undone.
    pub fn publish_all(drafts: Vec<Self>, obsolete: &[PathBuf]) -> io::Result<()> {
        let folders: BTreeSet<_> = drafts.iter().map(|draft| folder_of(&draft.target).to_owned()).collect();
        let removals = obsolete.iter().map(|file| (file.clone(), None));
        let steps = removals.chain(drafts.into_iter().map(|draft| (draft.target.clone(), Some(draft))));

        let _publishing = lock(&PUBLISHING);
        let mut history: Vec<Backup> = Vec::new();
        for (target, draft) in steps {
            let backup = Backup::of(&target);
            if let Err(cause) = draft.map_or_else(|| remove(&target), Self::publish) {
                // The file that was changed first is restored last, and only if all the others were.
                let _ = history.into_iter().rev().try_for_each(Backup::restore);
                return Err(cause);
            }
            history.push(backup);
        }
        folders.iter().try_for_each(|folder| sync_folder(folder).map_err(|cause| about(folder, cause)))
    }

    /// Removes the drafts that killed processes have left, and that nobody has written to for at least `idle`.
    pub fn clear(folder: &Path, idle: Duration) {
        let is_draft = |file: &str| file.strip_prefix('.')?.strip_suffix(ENDING).map(is_hexadecimal);
        let age = |path: &Path| path.symlink_metadata().ok()?.modified().ok()?.elapsed().ok();
        for path in files(folder).filter(|file| is_draft(file) == Some(true)).map(|file| folder.join(file)) {
            if age(&path).unwrap_or_default() >= idle {
                let _ = fs::remove_file(path);
            }
        }
    }

    /// Prepares the process for its end: lets a replacement that has begun finish, and removes all other drafts.
    /// Any thread that then writes a file waits for ever.
    pub fn abandon_all() {
        let (publishing, drafts) = (lock(&PUBLISHING), lock(&DRAFTS));
        for path in drafts.iter() {
            let _ = fs::remove_file(path);
        }
        std::mem::forget((publishing, drafts));
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
        lock(&DRAFTS).remove(&self.path);
    }
}

/// What was at a path before it was changed, for a rollback.
enum Backup {
    Absent(PathBuf),
    /// A hard link to the file.
    Linked(Draft),
    /// The file system has no hard links.
    Impossible,
}

impl Backup {
    fn of(target: &Path) -> Self {
        if target.symlink_metadata().is_err() {
            return Self::Absent(target.into());
        }
        let link = Draft::beside(target);
        fs::hard_link(target, &link.path).map_or(Self::Impossible, |()| Self::Linked(link))
    }

    fn restore(self) -> io::Result<()> {
        match self {
            Self::Absent(target) => remove(&target),
            Self::Linked(draft) => draft.publish(),
            Self::Impossible => Err(ErrorKind::Unsupported.into()),
        }
    }
}

/// Writes a file that the user has named, in place of any that is there. A symbolic link is followed, and the old
/// file's permissions are kept. Errors do not name the file.
pub(crate) fn overwrite(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let old = path.metadata().ok();
    // A pipe or a device holds nothing that could be lost, and must not be replaced.
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        let mut out = BufWriter::new(File::create(path)?);
        return write(&mut out).and_then(|()| out.flush());
    }
    if old.is_some() {
        // A rename would bypass the protection of a read-only file.
        File::options().append(true).open(path)?;
    }
    let target = path.canonicalize().unwrap_or_else(|_| path.into());
    let draft = Draft::create(&target, write, sync)?;
    if let Some(old) = old {
        // Some file systems have no permissions.
        let _ = fs::set_permissions(&draft.path, old.permissions());
    }
    fs::rename(&draft.path, &target)?;
    sync_folder(folder_of(&target))
}

/// Removes a file, unless another process has done so.
pub(crate) fn remove(path: &Path) -> io::Result<()> {
    match fs::remove_file(path) {
        Err(cause) if cause.kind() != ErrorKind::NotFound => Err(about(path, cause)),
        _ => Ok(()),
    }
}

/// Waits until a file is on the disk, on any file system that can tell.
pub(crate) fn sync(file: &File) -> io::Result<()> {
    match file.sync_all() {
        Err(cause) if matches!(cause.kind(), ErrorKind::Unsupported | ErrorKind::InvalidInput) => Ok(()),
        outcome => outcome,
    }
}

/// Waits until the names in a folder are on the disk. Windows cannot open a folder, and has no need to.
fn sync_folder(folder: &Path) -> io::Result<()> {
    File::open(folder).map_or(Ok(()), |folder| sync(&folder))
}

fn folder_of(file: &Path) -> &Path {
    file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// NFS reports a full disk or quota only when the file is closed, and dropping a `File` ignores that.
#[cfg(unix)]
fn close(file: File) -> io::Result<()> {
    use std::os::fd::IntoRawFd;
    // SAFETY: the descriptor is open, and `into_raw_fd` has given up its ownership.
    match unsafe { libc::close(file.into_raw_fd()) } {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}

#[cfg(not(unix))]
fn close(_: File) -> io::Result<()> {
    Ok(())
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
