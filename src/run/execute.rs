//! The one way from a case to its results and files, for the program and the library alike.

use super::case::Case;
use super::convergence;
use super::environment::Environment;
use super::error::Error;
use super::explain::explain;
use super::options::Options;
use super::results::Results;
use super::solve::solve;
use crate::case::{InputError, format};
use crate::output::{Claim, Folder, StudyResults, Summary, Written, artifacts};
use crate::runtime::{self, RuntimeError, Stop};
use crate::study::{Convergence, Exit};
use serde_json::Value as Json;
use std::io;
use std::path::{Path, PathBuf};
use std::time::Instant;

/// The points of a run at which the program has something to print.
pub(crate) enum Stage<'a> {
    /// The options and the folder are accepted, and the study begins.
    Started,
    /// The results are complete, and written if there is a folder.
    Solved(&'a Results),
    /// The refined runs have ended.
    Refined(&'a Convergence),
}

/// How a run ends without an error.
pub(crate) enum Ending {
    Complete(Box<Results>),
    /// This part has `solved` its share, and the others have some solves `left`.
    ShareSolved {
        solved: usize,
        left: usize,
    },
}

/// Solves a case, and writes all that was computed, even if the run fails.
pub(crate) fn execute(
    case: &Case,
    options: &Options,
    environment: &Environment,
    on_stage: &dyn Fn(Stage) -> Result<(), Error>,
) -> Result<Ending, Error> {
    let start = Instant::now();
    check_options(case, options, environment)?;
    let out = options.out.as_deref();
    let folder = out.map(|out| open(case, out, options.force, environment)).transpose()?;
    let run = Run { case, options, environment, folder, start };
    on_stage(Stage::Started)?;

    let (mut results, status) = solve(&case.content, environment.resources(out), environment.console);
    let failure = match status {
        Ok(()) => None,
        Err(Exit::Runtime(Stop::ShareSolved { left })) => {
            return Ok(Ending::ShareSolved { solved: results.run.solved, left });
        }
        Err(exit) => {
            let error = explain(&case.content, &exit, environment.limit.as_deref());
            let lacks_room =
                matches!(exit, Exit::Runtime(Stop::Failed(RuntimeError::Store(_) | RuntimeError::Memory(_))));
            let has_solves = results.run.solved + results.run.reused > 0;
            if !has_solves && (lacks_room || error.is_bad_input()) {
                return Err(error);
            }
            // Writing would fail too, and hide the cause.
            if lacks_room {
                run.summarize(&mut results, Some(&error), None);
                return Err(error.with_results(results));
            }
            Some(error)
        }
    };

    match run.finish(&mut results, failure, on_stage) {
        Ok(()) => Ok(Ending::Complete(Box::new(results))),
        Err(error) => Err(error.with_results(results)),
    }
}

pub(super) fn check_options(case: &Case, options: &Options, environment: &Environment) -> Result<(), InputError> {
    if case.content.interior.is_some() && (options.converge || environment.part.is_some()) {
        let problem = "the coupled solver takes neither --part nor --converge; to judge its error, run a finer mesh";
        return Err(InputError::in_file(&case.content.path, problem));
    }
    Ok(())
}

/// What to tell a user whose run into the folder `out` has stopped short.
pub(crate) fn resume_hint(out: &Path) -> String {
    format!("what is solved is kept in {}, and the same command goes on from there", Folder::records(out).display())
}

/// A run whose study has ended.
struct Run<'a> {
    case: &'a Case,
    options: &'a Options,
    environment: &'a Environment<'a>,
    folder: Option<Folder>,
    start: Instant,
}

impl Run<'_> {
    /// Publishes the results, and then estimates their error if that is asked for.
    fn finish(
        &self,
        results: &mut Results,
        failure: Option<Error>,
        on_stage: &dyn Fn(Stage) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let aside = self.publish(results, failure.as_ref(), None)?;
        if let Some(failure) = failure {
            self.warn_of_partial_results(results, aside.as_deref());
            return Err(failure);
        }
        on_stage(Stage::Solved(results))?;
        if self.options.converge {
            let (convergence, figures) = convergence::estimate(results, self.options.out.as_deref(), self.environment)?;
            on_stage(Stage::Refined(results.convergence.insert(convergence)))?;
            // The results are safe by now. They are written again so that the summary and the report gain the figures.
            self.publish(results, None, Some(&figures))?;
        }
        Ok(())
    }

    /// Gives the results their summary, and writes them if there is a folder. Returns the place where they were set
    /// aside, if they may not replace those of an earlier run.
    fn publish(
        &self,
        results: &mut Results,
        failure: Option<&Error>,
        convergence: Option<&Json>,
    ) -> Result<Option<PathBuf>, Error> {
        let console = self.environment.console;
        let error = failure.map(Error::to_string);
        self.summarize(results, failure, convergence);
        let (Some(folder), Some(out)) = (&self.folder, &self.options.out) else { return Ok(None) };

        let mut summary = results.summary.clone();
        let written =
            folder.replace(artifacts(results.outcome(), &results.summary), failure.is_none(), |files, write_error| {
                let error = error.clone().or(write_error.map(io::Error::to_string));
                summary = self.summary(results, files, error, convergence);
                summary.clone()
            });
        results.summary = summary;
        let Written { files, aside } = written.map_err(|cause| {
            error.inspect(|error| console.error(error));
            match cause.kind() {
                io::ErrorKind::AlreadyExists => refusal(out, &cause),
                _ => Error::failed(format!("cannot write {cause}; {}", resume_hint(out))),
            }
        })?;
        results.files = files;
        Ok(aside)
    }

    /// Gives the results the warnings so far, and the summary of a run that has written no files.
    fn summarize(&self, results: &mut Results, failure: Option<&Error>, convergence: Option<&Json>) {
        results.warnings = self.environment.console.warnings();
        results.summary = self.summary(results, &[], failure.map(Error::to_string), convergence);
    }

    fn summary(&self, results: &Results, files: &[&str], error: Option<String>, convergence: Option<&Json>) -> Json {
        let usage = (self.environment.usage)();
        let summary = Summary {
            case: &results.case,
            statistics: results.statistics,
            verification: results.verification,
            run: &results.run,
            ranks: self.environment.rank_count(),
            interior: results.study.interior(),
            warnings: results.warnings.clone(),
            error,
            input: self.case.reading,
            cpu: usage.cpu,
            peak_memory_bytes: usage.peak,
        };
        let mut summary = summary.to_json(files, self.case.reading + self.start.elapsed());
        if let Some(figures) = convergence {
            summary["convergence"] = figures.clone();
        }
        summary
    }

    /// Says where the files of a failed run are, and how little they hold.
    fn warn_of_partial_results(&self, results: &Results, aside: Option<&Path>) {
        let Some(out) = self.options.out.as_deref() else { return };
        let console = self.environment.console;
        if let Some(aside) = aside {
            let [out, aside] = [out, aside].map(Path::display);
            console
                .warning(&format!("the results in {out} are still those of an earlier run; this run's are in {aside}"));
        }
        let solved = results.run.solved + results.run.reused;
        if solved > 0 {
            let (place, kind) = match results.study {
                StudyResults::Nothing => (out, "solves"),
                _ => (aside.unwrap_or(out), "results"),
            };
            let solved = format::count(solved, "frequency");
            console.warning(&format!("{} holds the {kind} of only {solved}", place.display()));
        }
    }
}

fn open(case: &Case, out: &Path, force: bool, environment: &Environment) -> Result<Folder, Error> {
    let case = &case.content;
    let claim = Claim {
        case: case.fingerprint(),
        records: runtime::fingerprint(&case.model, &case.settings),
        input: case.probe_file(),
        force,
        is_shared: environment.part.is_some(),
    };
    Folder::open(out, claim).map_err(|cause| refusal(out, &cause))
}

fn refusal(out: &Path, cause: &io::Error) -> Error {
    let cure = match cause.kind() {
        io::ErrorKind::AlreadyExists => "choose another folder with --out, or replace it with --force",
        _ => "choose another folder with --out",
    };
    Error::of_write(cause, &format!("cannot keep results in {}", out.display()), cure)
}
