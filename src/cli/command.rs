//! The commands, and how one is run to its end.

use super::memory::{self, Limit};
use super::terminal::Terminal;
use super::{bench, compare, init, launcher, manual, mesh, rcs, solve, usage};
use crate::case;
use crate::run::{self, Environment, Error};
use crate::runtime::Ranks;
use clap::{CommandFactory, Parser, Subcommand};
use std::io;
use std::panic::AssertUnwindSafe;
use std::process::ExitCode;
use std::sync::Arc;

/// A fast method of moments (boundary element) solver for Maxwell's equations: EFIE and PMCHWT on H-matrices
#[derive(Parser)]
#[command(name = "hmaxwell", version, max_term_width = 120)]
#[command(after_help = "Exit status: 0 for success, 1 for a failed run, 2 for bad input.")]
pub(super) struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Use this many threads [default: one for each core]
    #[arg(long, short = 'j', global = true, value_name = "N", display_order = 100)]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// Keep the memory of the process below this size, such as 16GB [default: what is available]
    #[arg(long, global = true, value_name = "SIZE", display_order = 100, value_parser = memory::parse)]
    pub max_memory: Option<u64>,
    /// Show no progress and no summary; warnings and errors remain
    #[arg(long, short, global = true, display_order = 100)]
    quiet: bool,
}

#[derive(Subcommand)]
pub(super) enum Command {
    /// Write a commented case file for a mesh
    Init(init::Arguments),
    /// Run the study of a case file, and write its results
    Solve(solve::Arguments),
    /// Compute the monostatic radar cross section (RCS) of a perfect conductor (PEC), with no case file
    Rcs(rcs::Arguments),
    /// Solve a case with the H-matrix and with the dense matrix, and show their difference, time and memory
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

pub(super) const BUG: &str = "this is a fault in hmaxwell itself; please report it with the input";

/// The other processes of a job.
pub(super) struct Peers {
    /// Whether this build can talk to any.
    pub has_transport: bool,
    /// How many share this machine's memory, this one included.
    pub on_node: usize,
    pub ranks: Option<Arc<dyn Ranks>>,
}

/// Runs the command to its end, whatever that is.
pub(super) fn conclude(arguments: Arguments, peers: Peers) -> ExitCode {
    let terminal = Terminal::new(arguments.quiet);
    let run = || {
        start_threads(arguments.threads)?;
        let limit = Limit::new(arguments.max_memory, peers.on_node);
        let environment = Environment {
            console: &terminal,
            limit: limit.map(|limit| Arc::new(limit) as Arc<dyn run::Limit>),
            ranks: peers.ranks,
            part: None,
            usage: usage::of_job,
        };
        if arguments.command.is_for_ranks()
            && let Some(warning) = launcher::warning(environment.rank_count(), peers.has_transport)
        {
            terminal.warning(&warning);
        }
        dispatch(arguments.command, environment, limit, &terminal)?;
        sync_stdout().map_err(|cause| Error::failed(format!("cannot write to standard output: {cause}")))
    };
    let outcome = std::panic::catch_unwind(AssertUnwindSafe(run));
    let Err(failure) = outcome.unwrap_or_else(|_| Err(Error::failed(BUG.into()))) else { return ExitCode::SUCCESS };
    terminal.error(&failure.to_string());
    ExitCode::from(if failure.is_bad_input() { 2 } else { 1 })
}

pub(super) fn start_threads(threads: Option<u16>) -> Result<(), Error> {
    // A thread that is refused memory as it starts aborts the process, so each is started only with room to spare.
    let spawn = |thread: rayon::ThreadBuilder| {
        memory::check_room_for_thread().map_err(io::Error::other)?;
        std::thread::Builder::new().spawn(|| thread.run()).map(drop)
    };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0).into()).spawn_handler(spawn);
    pool.build_global().map_err(|cause| Error::failed(format!("cannot start the threads: {cause}; lower --threads")))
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

fn dispatch(
    command: Command,
    environment: Environment,
    limit: Option<Limit>,
    terminal: &Terminal,
) -> Result<(), Error> {
    match command {
        Command::Init(arguments) => init::main(arguments, terminal),
        Command::Solve(arguments) => solve::main(arguments, environment, terminal),
        Command::Rcs(arguments) => rcs::main(arguments, environment, terminal),
        Command::Compare(arguments) => compare::main(arguments, &Environment { ranks: None, ..environment }, terminal),
        Command::Bench(arguments) => bench::main(arguments, limit, terminal),
        Command::Mesh(command) => mesh::main(command, terminal),
        Command::Schema => terminal.result(case::SCHEMA),
        Command::Completions { shell } => terminal.result(&manual::completions(Arguments::command(), shell)),
        Command::Man => {
            terminal.result(&manual::man_page(Arguments::command()).map_err(|cause| Error::failed(cause.to_string()))?)
        }
    }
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
