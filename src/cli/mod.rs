//! The command line: flags, progress and exit status. It is no part of the library's interface.

mod bench;
#[cfg(feature = "mpi")]
mod cluster;
mod compare;
mod converge;
mod dry;
mod exit;
mod init;
mod launcher;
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
mod usage;

pub use exit::Allocator;

use crate::case::{self, Dimension, InputError, Units};
use crate::output::format;
use crate::runtime::Ranks;
use clap::{Parser, Subcommand};
use memory::Limit;
use run::Means;
use std::io::{self, ErrorKind};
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

impl Failure {
    /// A file cannot be written, which is the `fault`. If the place is at fault, that is bad input, with this `cure`.
    fn of_write(cause: &io::Error, fault: &str, cure: &str) -> Self {
        use ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};
        match cause.kind() {
            StorageFull | QuotaExceeded | FileTooLarge => {
                Self::Run(format!("{fault}: {cause}; make room, and run the same command"))
            }
            _ => InputError::new(format!("{fault}: {cause}; {cure}")).into(),
        }
    }
}

impl Command {
    /// Whether several processes that run it would do the same solves, unless MPI joins them.
    fn is_for_ranks(&self) -> bool {
        match self {
            Self::Solve(arguments) => arguments.options.part.is_none(),
            Self::Rcs(arguments) => arguments.options.part.is_none(),
            _ => matches!(self, Self::Compare(_) | Self::Bench(_)),
        }
    }
}

const BUG: &str = "this is a fault in hmaxwell itself; please report it with the input";

/// Runs the command that the process was started with.
pub fn main() -> ExitCode {
    memory::fit_arenas();
    signals::install();
    let arguments = Arguments::parse();
    #[cfg(feature = "mpi")]
    if let Some(cluster) = cluster::Cluster::join() {
        return ranks::main(arguments, &cluster);
    }
    conclude(arguments, 1, None)
}

/// Runs the command to its end, whatever that is. This many `processes` share the machine's memory.
fn conclude(arguments: Arguments, processes: usize, ranks: Option<Arc<dyn Ranks>>) -> ExitCode {
    let terminal = Terminal::new(arguments.quiet);
    let run = || {
        start_threads(arguments.threads)?;
        let means = Means::new(Limit::new(arguments.max_memory, processes), ranks);
        if arguments.command.is_for_ranks() {
            launcher::warning(means.ranks()).inspect(|warning| terminal.warning(warning));
        }
        dispatch(arguments.command, means, &terminal)?;
        sync_stdout().map_err(|cause| Failure::Run(format!("cannot write to standard output: {cause}")))
    };
    let outcome = std::panic::catch_unwind(AssertUnwindSafe(run));
    let Err(failure) = outcome.unwrap_or_else(|_| Err(Failure::Run(BUG.into()))) else { return ExitCode::SUCCESS };
    terminal.error(&failure);
    ExitCode::from(match failure {
        Failure::Run(_) => 1,
        Failure::Input(_) => 2,
    })
}

fn start_threads(threads: Option<u16>) -> Result<(), Failure> {
    // A thread that is refused memory as it starts aborts the process, so each is started only with room to spare.
    let spawn = |thread: rayon::ThreadBuilder| {
        memory::check_room_for_thread().map_err(io::Error::other)?;
        std::thread::Builder::new().spawn(|| thread.run()).map(drop)
    };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0).into()).spawn_handler(spawn);
    pool.build_global().map_err(|cause| Failure::Run(format!("cannot start the threads: {cause}; lower --threads")))
}

/// If standard output is a file, waits until it is on the disk. A network file system may not report an error sooner.
#[cfg(unix)]
fn sync_stdout() -> io::Result<()> {
    use std::os::fd::AsFd;
    match io::stdout().as_fd().try_clone_to_owned().map(std::fs::File::from) {
        Ok(file) if file.metadata().is_ok_and(|facts| facts.is_file()) => crate::store::sync(&file),
        _ => Ok(()),
    }
}

#[cfg(not(unix))]
fn sync_stdout() -> io::Result<()> {
    Ok(())
}

fn dispatch(command: Command, means: Means, terminal: &Terminal) -> Result<(), Failure> {
    match command {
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

    /// clap's checks exist only with debug assertions, so without them this would pass whatever the flags are.
    #[test]
    #[cfg_attr(not(debug_assertions), ignore = "needs debug assertions; run it without --release")]
    fn the_flags_do_not_clash() {
        let command = super::Arguments::command;
        command().debug_assert();
        let clash = || command().arg(clap::Arg::new("quick").short('q')).debug_assert();
        assert!(std::panic::catch_unwind(clash).is_err(), "clap was built without its checks");
    }
}
