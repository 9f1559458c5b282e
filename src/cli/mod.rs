//! The command line: flags, progress and exit status. It is no part of the library's interface.

mod bench;
#[cfg(feature = "mpi")]
mod cluster;
mod compare;
mod converge;
mod dry;
mod init;
mod manual;
mod memory;
mod mesh;
#[cfg(feature = "mpi")]
mod ranks;
mod rcs;
mod run;
mod signals;
mod solve;
mod terminal;

use crate::case::{self, Dimension, InputError, Units};
use crate::output::format;
use crate::study::Ranks;
use clap::{Parser, Subcommand};
use memory::Limit;
use run::Means;
use std::panic::AssertUnwindSafe;
use std::process::ExitCode;
use std::sync::Arc;
use terminal::Terminal;

/// A fast boundary element solver for Maxwell's equations
#[derive(Parser)]
#[command(name = "hmaxwell", version, max_term_width = 120)]
#[command(after_help = "Exit status: 0 for success, 1 for a failed run, 2 for bad input.")]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// Use this many threads [default: one for each core]
    #[arg(long, short = 'j', global = true, value_name = "N", display_order = 100)]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// Keep the memory of the process below this size, such as 16GB [default: what is available]
    #[arg(long, global = true, value_name = "SIZE", display_order = 100, value_parser = memory::parse)]
    max_memory: Option<u64>,
    /// Show no progress and no summary; warnings and errors remain
    #[arg(long, short, global = true, display_order = 100)]
    quiet: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Write a commented case file for a mesh
    Init(init::Arguments),
    /// Run the study of a case file, and write its results
    Solve(solve::Arguments),
    /// Compute the monostatic radar cross section of a perfect conductor, with no case file
    Rcs(rcs::Arguments),
    /// Solve a case with the compressed and the dense matrix, and show their difference, time and memory
    Compare(compare::Arguments),
    /// Measure time and memory against the size of the problem, and fit their exponents
    Bench(bench::Arguments),
    /// Inspect or make a mesh
    #[command(subcommand)]
    Mesh(mesh::Command),
    /// Print the JSON Schema of the case file, for an editor
    Schema,
    /// Print a script that completes commands and flags in a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Print the man page
    Man,
}

/// Why a command ends without success.
#[derive(Debug, thiserror::Error)]
enum Failure {
    #[error(transparent)]
    Input(#[from] InputError),
    #[error("{0}")]
    Run(String),
}

const BUG: &str = "this is a fault in hmaxwell itself; please report it with the input";

/// Runs the command that the process was started with.
pub fn main() -> ExitCode {
    let arguments = Arguments::parse();
    #[cfg(feature = "mpi")]
    if let Some(cluster) = cluster::Cluster::join() {
        return ranks::main(arguments, &cluster);
    }
    let limit = Limit::new(arguments.max_memory, 1);
    conclude(arguments, limit, None)
}

/// Runs the command to its end, whatever that is.
fn conclude(arguments: Arguments, limit: Option<Limit>, ranks: Option<Arc<dyn Ranks>>) -> ExitCode {
    let terminal = Terminal::new(arguments.quiet);
    let launched = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE"].iter().find_map(|name| std::env::var(name).ok());
    if ranks.is_none() && launched.is_some_and(|size| size != "1") {
        terminal.warning("this build has no MPI, so each rank does all the work; build it with --features mpi");
    }
    let means = Means::new(limit, ranks);
    let outcome = std::panic::catch_unwind(AssertUnwindSafe(|| dispatch(arguments, means, &terminal)));
    let Err(failure) = outcome.unwrap_or_else(|_| Err(Failure::Run(BUG.into()))) else { return ExitCode::SUCCESS };
    terminal.error(&failure);
    ExitCode::from(match failure {
        Failure::Run(_) => 1,
        Failure::Input(_) => 2,
    })
}

fn start_threads(threads: Option<u16>) -> Result<(), Failure> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0).into()).build_global();
    pool.map_err(|cause| Failure::Run(format!("cannot start the threads: {cause}; lower --threads")))
}

fn dispatch(arguments: Arguments, means: Means, terminal: &Terminal) -> Result<(), Failure> {
    start_threads(arguments.threads)?;
    match arguments.command {
        Command::Init(arguments) => init::main(arguments, terminal),
        Command::Solve(arguments) => solve::main(arguments, means, terminal),
        Command::Rcs(arguments) => rcs::main(arguments, means, terminal),
        Command::Compare(arguments) => compare::main(arguments, Means::new(means.limit, None), terminal),
        Command::Bench(arguments) => bench::main(arguments, means.limit, terminal),
        Command::Mesh(command) => mesh::main(command, terminal),
        Command::Schema => terminal.result(case::SCHEMA),
        Command::Completions { shell } => terminal.result(&manual::completions(shell)),
        Command::Man => terminal.result(&manual::man_page().map_err(|cause| Failure::Run(cause.to_string()))?),
    }
}

fn parse_tolerance(text: &str) -> Result<f64, String> {
    case::check_tolerance(Units::Si.parse(text, Dimension::Pure)?)
}

fn parse_length_unit(text: &str) -> Result<f64, String> {
    Dimension::Length.unit(text)
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    #[test]
    fn the_flags_do_not_clash() {
        super::Arguments::command().debug_assert();
    }
}
