//! The command line: flags, progress and exit status, and all that acts on the process as a whole. It is no part of
//! the library's interface.

mod bench;
mod cluster;
mod command;
mod compare;
mod converge;
mod describe;
mod dry;
mod exit;
mod highlights;
mod init;
mod launcher;
mod manual;
mod memory;
mod mesh;
mod parsers;
mod ranks;
mod rcs;
mod signals;
mod solve;
mod terminal;
mod transport;
mod usage;

pub use exit::Allocator;
pub use transport::{Connect, Transport};

use clap::Parser;
use cluster::Cluster;
use command::{Arguments, Peers};
use std::process::ExitCode;

/// Runs the command that the process was started with. A program that is built with MPI can `connect` to other ranks.
pub fn main(connect: Option<Connect>) -> ExitCode {
    memory::fit_arenas();
    signals::install();
    let arguments = Arguments::parse();
    match connect.and_then(|connect| connect()) {
        Some(transport) => ranks::main(arguments, &Cluster::join(transport)),
        None => command::conclude(arguments, Peers { has_transport: connect.is_some(), on_node: 1, ranks: None }),
    }
}
