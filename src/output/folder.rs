//! The folder of results. It holds the files of one run, never a mixture of two.

use super::csv::Sheet;
use super::tables::FILES;
use serde_json::Value as Json;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

const SUMMARY: &str = "summary.json";
/// The folders within it, for the files that come in numbers.
const SUBFOLDERS: [&str; 2] = ["plots", "vtk"];

type Writer<'a> = Box<dyn FnOnce(&mut dyn Write) -> io::Result<()> + 'a>;

/// A result file that is yet to be written.
pub(crate) struct Artifact<'a> {
    /// Its path within the folder, which never holds a user's name.
    name: String,
    write: Writer<'a>,
}

impl<'a> Artifact<'a> {
    pub(super) fn new(name: String, write: impl FnOnce(&mut dyn Write) -> io::Result<()> + 'a) -> Self {
        debug_assert!(is_result(&name), "{name} would never be cleared away");
        Self { name, write: Box::new(write) }
    }

    pub(super) fn text(name: String, text: String) -> Self {
        Self::new(name, move |out| out.write_all(text.as_bytes()))
    }
}

impl<'a> From<Sheet<'a>> for Artifact<'a> {
    fn from(sheet: Sheet<'a>) -> Self {
        Self::new(sheet.file.into(), move |out| sheet.write(out))
    }
}

/// Whether a run could have written a file of this name. No other is ever removed, whatever a summary says.
fn is_result(path: &str) -> bool {
    let name = path.split_once('/').filter(|(folder, _)| SUBFOLDERS.contains(folder)).map_or(path, |(_, name)| name);
    let is_plain = |stem: &str| stem.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'_'));
    let is_ours = |(stem, ending)| is_plain(stem) && ["html", "svg", "vtu", "pvd", "npy"].contains(&ending);
    FILES.contains(&path) || name.split_once('.').is_some_and(is_ours)
}

/// A folder that was writable when it was opened.
pub(crate) struct Folder {
    path: PathBuf,
}

impl Folder {
    /// Creates the folder and tries it out, so that a long solve is not lost to a wrong path.
    ///
    /// It is refused if a result could replace the `input`, as a list of points called probes.csv invites.
    pub(crate) fn open(path: &Path, input: &Path) -> io::Result<Self> {
        fs::create_dir_all(path)?;
        let input = input.canonicalize().ok();
        let is_input = |file: &&str| path.join(file).canonicalize().is_ok_and(|file| Some(file) == input);
        if let Some(file) = FILES.into_iter().find(is_input) {
            return Err(io::Error::other(format!("a result would replace the input {file}")));
        }
        let folder = Self { path: path.into() };
        folder.write_draft(SUMMARY, |out| out.write_all(b"{}"))?;
        fs::remove_file(folder.draft(SUMMARY))?;
        Ok(folder)
    }

    /// Replaces the results of an earlier run by these, and returns the names of the files written.
    ///
    /// `summary` is given the names of the files and the failure, if any, to write one. A file that fails does not
    /// stop the others.
    pub(crate) fn replace(
        &self,
        artifacts: Vec<Artifact>,
        summary: impl FnOnce(&[&str], Option<&io::Error>) -> Json,
    ) -> io::Result<Vec<String>> {
        let (mut files, mut failure) = (Vec::new(), None);
        for Artifact { name, write } in artifacts {
            match self.write_draft(&name, |out| write(out)) {
                Ok(()) => files.push(name),
                Err(cause) => failure = failure.or(Some(cause)),
            }
        }
        let summary = summary(&files.iter().map(String::as_str).collect::<Vec<_>>(), failure.as_ref());
        self.write_draft(SUMMARY, |out| writeln!(out, "{summary:#}"))?;

        for stale in self.earlier_files() {
            fs::remove_file(&stale).map_err(|cause| about(&stale, cause))?;
        }
        // The summary comes last: where it exists, the files that it lists are whole.
        files.push(SUMMARY.into());
        for file in &files {
            let path = self.path.join(file);
            let parent = path.parent().map_or(Ok(()), fs::create_dir_all);
            parent.and_then(|()| fs::rename(self.draft(file), &path)).map_err(|cause| about(&path, cause))?;
        }
        for subfolder in SUBFOLDERS {
            // This fails, as it should, unless the folder is empty.
            let _ = fs::remove_dir(self.path.join(subfolder));
        }
        failure.map_or(Ok(files), Err)
    }

    /// Adds figures that were computed after the results were written.
    pub(crate) fn add_to_summary(&self, key: &str, value: Json) -> io::Result<()> {
        let path = self.path.join(SUMMARY);
        let bytes = fs::read(&path).map_err(|cause| about(&path, cause))?;
        let mut summary: serde_json::Map<_, _> =
            serde_json::from_slice(&bytes).map_err(|cause| about(&path, cause.into()))?;
        summary.insert(key.into(), value);
        self.write_draft(SUMMARY, |out| writeln!(out, "{:#}", Json::Object(summary)))?;
        fs::rename(self.draft(SUMMARY), &path).map_err(|cause| about(&path, cause))
    }

    /// The files of the run before, by its own account. Whatever else is in the folder is the user's.
    fn earlier_files(&self) -> Vec<PathBuf> {
        let summary = fs::read(self.path.join(SUMMARY)).ok().and_then(|bytes| serde_json::from_slice(&bytes).ok());
        let summary: Json = summary.unwrap_or_default();
        let listed = summary["files"].as_array().into_iter().flatten().filter_map(Json::as_str);
        let ours = listed.filter(|file| is_result(file)).chain([SUMMARY]);
        ours.map(|file| self.path.join(file)).filter(|path| path.is_file()).collect()
    }

    fn draft(&self, file: &str) -> PathBuf {
        self.path.join(format!(".{}.{}.part", file.replace('/', "."), std::process::id()))
    }

    fn write_draft(&self, file: &str, write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> io::Result<()> {
        let draft = self.draft(file);
        let written = File::create(&draft).map(BufWriter::new).and_then(|mut out| write(&mut out).and(out.flush()));
        written.map_err(|cause| {
            let _ = fs::remove_file(&draft);
            about(&self.path.join(file), cause)
        })
    }
}

fn about(path: &Path, cause: io::Error) -> io::Error {
    io::Error::new(cause.kind(), format!("{}: {cause}", path.display()))
}
