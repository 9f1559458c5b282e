//! What each rank of an MPI job does with the command line.

use super::cluster::Cluster;
use super::memory::{self, Limit};
use super::terminal::Terminal;
use super::{Arguments, BUG, Command, Failure, conclude, start_threads};
use crate::case::{Case, Room};
use crate::runtime::{MemoryLimit, Server};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::ExitCode;

pub(super) fn main(mut arguments: Arguments, cluster: &Cluster) -> ExitCode {
    if std::env::var_os("RAYON_NUM_THREADS").is_none() {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        arguments.threads = arguments.threads.or(u16::try_from((cores / cluster.on_cores).max(1)).ok());
    }
    let processes = cluster.on_node;
    if cluster.is_first() {
        return cluster.lead(|ranks| conclude(arguments, processes, Some(ranks)));
    }
    cluster.serve(|orders| {
        let started = start_threads(arguments.threads);
        let limit = Limit::new(arguments.max_memory, processes);
        let read = || started.and_then(|()| cases(arguments, Room(limit.map(|limit| limit.bytes))));
        // Whatever goes wrong here is the reply to the next order, so that rank 0 reports it, and only once.
        match catch_unwind(AssertUnwindSafe(read)).unwrap_or_else(|_| Err(Failure::Run(BUG.into()))) {
            Ok(cases) => {
                let mut server = Server::new(crate::study::JOB_KINDS, cases.iter().map(|case| &case.model).collect());
                orders.answer(|order| {
                    limit.iter().for_each(MemoryLimit::enforce);
                    limit.iter().filter(|limit| memory::peak() > Some(limit.bytes / 2)).for_each(MemoryLimit::release);
                    catch_unwind(AssertUnwindSafe(|| server.answer(order))).unwrap_or_else(|_| Server::refusal(BUG))
                });
            }
            Err(failure) => orders.answer(|_| Server::refusal(&failure.to_string())),
        }
    });
    ExitCode::SUCCESS
}

/// The cases that rank 0 may send solves of.
fn cases(arguments: Arguments, room: Room) -> Result<Vec<Case>, Failure> {
    let (case, options) = match arguments.command {
        Command::Solve(arguments) => (Case::read(&arguments.case, room)?, arguments.options),
        Command::Rcs(arguments) => (arguments.case(room, &Terminal::mute())?, arguments.options),
        _ => return Ok(Vec::new()),
    };
    let finer = options.converge.then(|| case.finer(room)).transpose()?;
    Ok([case].into_iter().chain(finer).collect())
}
