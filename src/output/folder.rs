//! The folder of results. It holds the files of one run, never a mixture of two.

use super::csv::Sheet;
use super::owner::Owner;
use super::tables::FILES;
use crate::store::{Digest, Draft, Store, about};
use serde_json::Value as Json;
use std::collections::BTreeSet;
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

const RECORDS: &str = "records";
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

/// What a run asks of a folder.
pub(crate) struct Claim<'a> {
    /// The fingerprints of its case, and of its records.
    pub case: Digest,
    pub records: Digest,
    /// A file that the case reads, which no result may replace.
    pub input: &'a Path,
    /// Whether it may replace the work of another case, and files that no run has written.
    pub force: bool,
    /// Whether runs on other machines may be using the folder, whose locks might not show here.
    pub is_shared: bool,
}

/// A folder that was writable when it was opened, and that one case owns.
pub(crate) struct Folder {
    path: PathBuf,
    owner: Owner,
    force: bool,
    /// The records of the case before, which go once there are new results.
    superseded: Vec<PathBuf>,
}

impl Folder {
    /// Where a folder of results keeps its records.
    pub(crate) fn records(path: &Path) -> PathBuf {
        path.join(RECORDS)
    }

    /// Creates the folder and tries it out, so that a long solve is not lost to a wrong path.
    ///
    /// An error of the kind `AlreadyExists` is one that `force` would overrule.
    pub(crate) fn open(path: &Path, claim: Claim) -> io::Result<Self> {
        let input = claim.input.canonicalize().ok();
        let is_input = |file: &&str| path.join(file).canonicalize().is_ok_and(|file| Some(file) == input);
        if let Some(file) = FILES.into_iter().find(is_input) {
            return Err(io::Error::other(format!("a result would replace the input {file}")));
        }
        let records = Self::records(path);
        let owner = Owner::new(&records, claim.case).map_err(|cause| io::Error::other(cause.to_string()))?;
        let mut folder = Self { path: path.into(), owner, force: claim.force, superseded: Vec::new() };
        let (_turn, is_alone) = (folder.owner.turn()?, folder.owner.enter());

        let (summary, is_marked) = (folder.summary(), folder.owner.is_marked_by_another());
        let has_results = listed(&summary).next().is_some() && summary["fingerprint"] != claim.case.to_string();
        if is_marked && !is_alone {
            return Err(io::Error::other("a run of another case is using it"));
        } else if has_results || is_marked && folder.owner.has_solves() {
            let name =
                summary["case"].as_str().filter(|_| has_results).map(|name| format!(" ({name}, as it was then)"));
            folder.overrule(format!("it holds the work of another case{}", name.unwrap_or_default()))?;
            folder.superseded = Store::new(&records, claim.records).foreign();
        }
        let own = folder.own_files();
        folder.check_names(FILES.into_iter().chain([SUMMARY, "report.html"]), &own)?;
        folder.owner.mark(&own)?;
        if is_alone && !claim.is_shared {
            [path, &records].into_iter().for_each(Draft::clear);
        }
        Draft::write(path, &path.join(SUMMARY), |out| out.write_all(b"{}"))?;
        Ok(folder)
    }

    fn overrule(&self, objection: String) -> io::Result<()> {
        if self.force { Ok(()) } else { Err(io::Error::new(io::ErrorKind::AlreadyExists, objection)) }
    }

    /// Objects to a name that one of the user's files has.
    fn check_names<'a>(&self, mut names: impl Iterator<Item = &'a str>, own: &BTreeSet<String>) -> io::Result<()> {
        let is_taken = |name: &&str| self.path.join(name).symlink_metadata().is_ok_and(|file| !file.is_dir());
        match names.find(|name| !own.contains(*name) && is_taken(name)) {
            Some(name) => self.overrule(format!("its {name} was not written by hmaxwell")),
            None => Ok(()),
        }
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
        let (_turn, earlier) = (self.owner.turn()?, self.own_files());
        self.check_names(artifacts.iter().map(|artifact| artifact.name.as_str()), &earlier)?;
        let (mut files, mut drafts, mut failure) = (Vec::new(), Vec::new(), None);
        for Artifact { name, write } in artifacts {
            match Draft::write(&self.path, &self.path.join(&name), |out| write(out)) {
                Ok(draft) => {
                    files.push(name);
                    drafts.push(draft);
                }
                Err(cause) => failure = failure.or(Some(cause)),
            }
        }
        let summary = summary(&files.iter().map(String::as_str).collect::<Vec<_>>(), failure.as_ref());
        // The summary goes first and comes last: where it exists, the files that it lists are whole.
        drafts.push(Draft::write(&self.path, &self.path.join(SUMMARY), |out| writeln!(out, "{summary:#}"))?);
        files.push(SUMMARY.into());
        // In between, the mark tells the next run which files are not the user's.
        self.owner.mark(earlier.iter().chain(&files))?;
        let stale = [SUMMARY].into_iter().chain(earlier.iter().map(String::as_str)).map(|file| self.path.join(file));
        let superseded = self.superseded.iter().filter(|_| files != [SUMMARY]).cloned();
        for stale in stale.chain(superseded).filter(|path| path.is_file()) {
            fs::remove_file(&stale).map_err(|cause| about(&stale, cause))?;
        }
        drafts.into_iter().try_for_each(Draft::publish)?;
        self.owner.mark(&files)?;
        for subfolder in SUBFOLDERS {
            // This fails, as it should, unless the folder is empty.
            let _ = fs::remove_dir(self.path.join(subfolder));
        }
        failure.map_or(Ok(files), Err)
    }

    /// The summary of the run before, or null.
    fn summary(&self) -> Json {
        let summary =
            fs::read(self.path.join(SUMMARY)).ok().and_then(|bytes| serde_json::from_slice::<Json>(&bytes).ok());
        summary
            .filter(|summary| summary["files"].is_array() && summary["frequencies_solved"].is_u64())
            .unwrap_or_default()
    }

    /// The files of earlier runs, by their own account. Whatever else is in the folder is the user's.
    fn own_files(&self) -> BTreeSet<String> {
        let summary = self.summary();
        let files = listed(&summary).chain(summary.is_object().then_some(SUMMARY)).map(String::from);
        let is_own = |file: &String| (is_result(file) || file == SUMMARY) && self.path.join(file).is_file();
        files.chain(self.owner.files()).filter(is_own).collect()
    }
}

fn listed(summary: &Json) -> impl Iterator<Item = &str> {
    summary["files"].as_array().into_iter().flatten().filter_map(Json::as_str)
}
