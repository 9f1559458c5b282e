//! The command line: flags, progress and exit status. It is no part of the library's interface.

mod bench;
mod compare;
mod converge;
mod init;
mod manual;
mod memory;
mod mesh;
mod rcs;
mod run;
mod solve;
mod terminal;

use crate::case::{self, Dimension, InputError, Units};
use crate::output::format;
use clap::{Parser, Subcommand};
use std::process::ExitCode;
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

/// Runs the command that the process was started with.
pub fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let terminal = Terminal::new(arguments.quiet);
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| dispatch(arguments, &terminal)));
    let bug = || Failure::Run("this is a fault in hmaxwell itself; please report it with the input".into());
    let Err(failure) = outcome.unwrap_or_else(|_| Err(bug())) else { return ExitCode::SUCCESS };
    terminal.error(&failure);
    ExitCode::from(match failure {
        Failure::Run(_) => 1,
        Failure::Input(_) => 2,
    })
}

fn dispatch(arguments: Arguments, terminal: &Terminal) -> Result<(), Failure> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(arguments.threads.unwrap_or(0).into()).build_global();
    pool.map_err(|cause| Failure::Run(format!("cannot start the threads: {cause}; lower --threads")))?;
    match arguments.command {
        Command::Init(arguments) => init::main(arguments, terminal),
        Command::Solve(arguments) => solve::main(arguments, terminal),
        Command::Rcs(arguments) => rcs::main(arguments, terminal),
        Command::Compare(arguments) => compare::main(arguments, terminal),
        Command::Bench(arguments) => bench::main(arguments, terminal),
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
