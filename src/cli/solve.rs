//! `hmaxwell solve`: a case file in, a folder of results out.

use super::describe::describe;
use super::terminal::Terminal;
use super::{converge, dry, highlights, signals};
use crate::case::{self, format};
use crate::run::{self, Case, Ending, Environment, Error, Stage};
use crate::runtime::Part;
use std::path::{Path, PathBuf};
use std::time::Instant;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The case file
    #[arg(value_name = "CASE.toml")]
    pub case: PathBuf,
    /// The folder for the results, and for the solves from which a run goes on [default: results/CASE]
    #[arg(long, short, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    pub options: Options,
}

/// The flags that `solve` and `rcs` share.
#[derive(clap::Args, Clone, Copy)]
pub(super) struct Options {
    /// Predict the memory and the time from a few seconds of samples, and write nothing
    #[arg(long)]
    pub dry_run: bool,
    /// Print that prediction as JSON
    #[arg(long, requires = "dry_run")]
    json: bool,
    /// Also solve on a finer mesh, and with more steps, and estimate the error of each result
    #[arg(long)]
    pub converge: bool,
    /// Replace the results of another case in the folder, and any file that has the name of a result
    #[arg(long)]
    pub force: bool,
    /// Solve only share I of N, from 1/N to N/N; the part that ends last writes the results
    #[arg(long, value_name = "I/N", value_parser = parse_part)]
    pub part: Option<Part>,
}

impl Options {
    /// The options and the environment of a run into the folder `out`. Its threads and its limit are the process's.
    pub fn apply<'a>(self, out: Option<PathBuf>, environment: Environment<'a>) -> (run::Options, Environment<'a>) {
        let options = run::Options { out, force: self.force, converge: self.converge, ..run::Options::default() };
        (options, Environment { part: self.part, ..environment })
    }

    /// Prints the forecast of a run into the folder `out`.
    pub fn forecast(
        self,
        case: &Case,
        out: Option<PathBuf>,
        environment: Environment,
        terminal: &Terminal,
    ) -> Result<(), Error> {
        let (options, environment) = self.apply(out, environment);
        terminal.note(&describe(&case.content));
        let main = run::foresee(case, &options, &environment)?;
        let mut runs = vec![("main", &main)];
        runs.extend(main.refined.as_deref().map(|refined| ("refined", refined)));
        dry::print(&runs, self.json, &environment, terminal)
    }
}

fn parse_part(text: &str) -> Result<Part, String> {
    let numbers = text.split_once('/').and_then(|(i, n)| Some((i.trim().parse().ok()?, n.trim().parse().ok()?)));
    match numbers {
        Some((number, count)) if (1..=count).contains(&number) => Ok(Part { index: number - 1, count }),
        _ => Err("give I/N, such as 3/8, where I counts from 1 to N".into()),
    }
}

pub(super) fn main(arguments: Arguments, environment: Environment, terminal: &Terminal) -> Result<(), Error> {
    let start = Instant::now();
    let case = Case::timed(|| case::Case::read(&arguments.case, environment.mesh_budget()))?;
    let out =
        arguments.out.unwrap_or_else(|| Path::new("results").join(arguments.case.file_stem().unwrap_or_default()));
    solve_into(&case, &out, arguments.options, environment, start, terminal)
}

/// Solves a case whose reading began at `start`, and prints what came of it.
pub(super) fn solve_into(
    case: &Case,
    out: &Path,
    flags: Options,
    environment: Environment,
    start: Instant,
    terminal: &Terminal,
) -> Result<(), Error> {
    if flags.dry_run {
        return flags.forecast(case, Some(out.into()), environment, terminal);
    }
    signals::announce(format!("stopped; {}", run::resume_hint(out)));
    let (options, environment) = flags.apply(Some(out.into()), environment);
    let print = |stage: Stage| match stage {
        Stage::Started => {
            terminal.note(&describe(&case.content));
            Ok(())
        }
        Stage::Solved(results) => terminal.summary(&highlights::table(results, out, start)),
        Stage::Refined(convergence) => {
            terminal.summary(&format!("\n{}", converge::verdict(convergence, case.content.settings.tolerance)))
        }
    };
    match run::execute(case, &options, &environment, &print)? {
        Ending::Complete(_) => Ok(()),
        Ending::ShareSolved { solved, left } => {
            let [solved, left] = [solved, left].map(|count| format::count(count, "frequency"));
            terminal.summary(&format!(
                "solved {solved}; the other parts have {left} to go, and the last to end writes the results\n"
            ))
        }
    }
}
