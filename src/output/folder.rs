//! The folder of results. It holds the files of one run, never a mixture of two.

use super::csv::Sheet;
use super::owner::{Others, Owner};
use super::tables::FILES;
use crate::store::{self, Digest, Draft, Store, about};
use serde_json::Value as Json;
use std::collections::BTreeSet;
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

const RECORDS: &str = "records";
const SUMMARY: &str = "summary.json";
/// The folders within it, for the files that come in numbers.
const SUBFOLDERS: [&str; 2] = ["plots", "vtk"];
/// The start of the paths of a failed run's files, where they may not take the place of earlier results.
const FAILED: &str = "failed/";
/// Where locks do not show who else is writing, a draft is taken for abandoned after this long.
const ABANDONED: Duration = Duration::from_secs(24 * 3600);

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
    let path = path.strip_prefix(FAILED).unwrap_or(path);
    let name = path.split_once('/').filter(|(folder, _)| SUBFOLDERS.contains(folder)).map_or(path, |(_, name)| name);
    let is_plain = |stem: &str| stem.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'_'));
    let is_ours = |(stem, ending)| is_plain(stem) && ["html", "svg", "vtu", "pvd", "npy"].contains(&ending);
    path == SUMMARY || FILES.contains(&path) || name.split_once('.').is_some_and(is_ours)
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

/// The files of a run, once they have their names.
pub(crate) struct Written {
    pub files: Vec<String>,
    /// The folder that holds them, if they were set aside to spare the results of an earlier run.
    pub aside: Option<PathBuf>,
}

/// A folder that was writable when it was opened, and that one case owns.
pub(crate) struct Folder {
    path: PathBuf,
    owner: Owner,
    force: bool,
    /// The records of the case before, which go once this one has all its results.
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
        let owner = Owner::new(&records, claim.case).map_err(|cause| match cause.kind() {
            io::ErrorKind::AlreadyExists => io::Error::other(cause.to_string()),
            _ => cause,
        })?;
        let mut folder = Self { path: path.into(), owner, force: claim.force, superseded: Vec::new() };
        let _turn = folder.owner.turn()?;
        let others = folder.owner.enter();

        let summary = folder.summary();
        let is_marked = folder.owner.is_marked_by_another();
        let is_ours = summary["fingerprint"] == claim.case.to_string();
        let has_results = !is_ours && listed(&summary).next().is_some();
        let has_solves = !is_ours && is_marked && folder.owner.has_solves();
        if is_marked && others == Others::Present {
            return Err(io::Error::other("a run of another case is using it"));
        } else if has_results || has_solves {
            let name =
                summary["case"].as_str().filter(|_| has_results).map(|name| format!(" ({name}, as it was then)"));
            folder.overrule(format!("it holds the work of another case{}", name.unwrap_or_default()))?;
            folder.superseded = Store::new(&records, claim.records).foreign();
        }
        // Drafts that fill the disk must go before anything is written.
        let idle = if others == Others::Absent && !claim.is_shared { Duration::ZERO } else { ABANDONED };
        folder.subfolders().chain([path.into(), records]).for_each(|folder| Draft::clear(&folder, idle));
        let own = folder.own_files();
        folder.check_names(FILES.into_iter().chain([SUMMARY, "report.html"]))?;
        folder.owner.mark(&own)?;
        Draft::write_unsynced(&path.join(SUMMARY), |out| out.write_all(b"{}"))?;
        Ok(folder)
    }

    fn overrule(&self, objection: String) -> io::Result<()> {
        if self.force { Ok(()) } else { Err(io::Error::new(io::ErrorKind::AlreadyExists, objection)) }
    }

    /// Objects to a name that one of the user's files has.
    fn check_names<'a>(&self, names: impl Iterator<Item = &'a str>) -> io::Result<()> {
        let is_taken = |name: &&str| self.path.join(name).symlink_metadata().is_ok_and(|file| !file.is_dir());
        let taken: Vec<_> = names.filter(is_taken).collect();
        // A run marks its files before it publishes them, so in this order they are known even without a lock.
        let own = self.own_files();
        match taken.into_iter().find(|name| !own.contains(*name)) {
            Some(name) => self.overrule(format!("its {name} was not written by hmaxwell")),
            None => Ok(()),
        }
    }

    /// Writes the files of a run. They replace earlier results only if the run `is_complete`, and only once all of them
    /// are on the disk.
    ///
    /// Where there is nothing to lose, a file that fails does not stop the others. `summary` is given their names,
    /// and the failure.
    pub(crate) fn replace(
        &self,
        artifacts: Vec<Artifact>,
        is_complete: bool,
        summary: impl FnOnce(&[&str], Option<&io::Error>) -> Json,
    ) -> io::Result<Written> {
        let _turn = self.owner.turn()?;
        let earlier = self.own_files();
        let has_results = earlier.iter().any(|file| file != SUMMARY && !file.starts_with(FAILED));
        let prefix = if has_results && !is_complete { FAILED } else { "" };
        let replaced: Vec<_> = earlier.into_iter().filter(|file| file.starts_with(prefix)).collect();

        let outcome = self.write(artifacts, prefix, &replaced, summary);
        for subfolder in self.subfolders() {
            // This fails, as it should, unless the folder is empty.
            let _ = fs::remove_dir(subfolder);
        }
        let files = outcome?;
        if is_complete {
            self.superseded.iter().try_for_each(|record| store::remove(record))?;
        }
        Ok(Written { files, aside: (prefix == FAILED).then(|| self.path.join(FAILED.trim_end_matches('/'))) })
    }

    /// Writes files whose paths start with `prefix`, in place of the `replaced` ones. Returns their names.
    fn write(
        &self,
        artifacts: Vec<Artifact>,
        prefix: &str,
        replaced: &[String],
        summary: impl FnOnce(&[&str], Option<&io::Error>) -> Json,
    ) -> io::Result<Vec<String>> {
        let locate = |name: &str| format!("{prefix}{name}");
        let names = artifacts.iter().map(|artifact| artifact.name.as_str()).chain([SUMMARY]);
        let planned: BTreeSet<_> = names.map(locate).collect();
        self.check_names(planned.iter().map(String::as_str))?;

        let has_more_to_lose = replaced.iter().any(|file| !file.ends_with(SUMMARY));
        let mut files = Vec::new();
        let mut drafts = Vec::new();
        let mut failure = None;
        for Artifact { name, write } in artifacts {
            match self.draft(&locate(&name), write) {
                Ok(draft) => {
                    files.push(name);
                    drafts.push(draft);
                }
                Err(cause) if has_more_to_lose => {
                    return Err(io::Error::new(cause.kind(), format!("{cause}, so the earlier results stay")));
                }
                Err(cause) => failure = failure.or(Some(cause)),
            }
        }
        let summary = summary(&files.iter().map(String::as_str).collect::<Vec<_>>(), failure.as_ref());
        drafts.push(self.draft(&locate(SUMMARY), |out| writeln!(out, "{summary:#}"))?);
        files.push(SUMMARY.into());

        // The summary goes first and comes last: where it exists, the files that it lists are whole and of one run.
        // In between, the mark tells the next run which files are not the user's.
        let written: BTreeSet<_> = files.iter().map(|name| locate(name)).collect();
        let stale = replaced.iter().filter(|file| !written.contains(*file));
        let obsolete: Vec<_> = [&locate(SUMMARY)].into_iter().chain(stale).map(|file| self.path.join(file)).collect();
        self.owner.mark(self.own_files().union(&written))?;
        let published = Draft::publish_all(drafts, &obsolete);
        let marked = self.owner.mark(&self.own_files());
        published.and(marked).and(failure.map_or(Ok(files), Err))
    }

    fn draft(&self, file: &str, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<Draft> {
        let target = self.path.join(file);
        // `force` cannot make a folder of a file that is in the way.
        let blocked = |cause: io::Error| match cause.kind() {
            io::ErrorKind::AlreadyExists => about(&target, io::ErrorKind::NotADirectory.into()),
            _ => about(&target, cause),
        };
        target.parent().map_or(Ok(()), fs::create_dir_all).map_err(blocked)?;
        Draft::write(&target, write)
    }

    /// The folders that a run may make for results, the inner ones first.
    fn subfolders(&self) -> impl Iterator<Item = PathBuf> {
        let inner = [FAILED, ""].into_iter().flat_map(|prefix| SUBFOLDERS.map(|name| format!("{prefix}{name}")));
        inner.chain([FAILED.into()]).map(|name| self.path.join(name))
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
        let is_own = |file: &String| is_result(file) && self.path.join(file).is_file();
        files.chain(self.owner.files()).filter(is_own).collect()
    }
}

fn listed(summary: &Json) -> impl Iterator<Item = &str> {
    summary["files"].as_array().into_iter().flatten().filter_map(Json::as_str)
}
