//! What each rank of an MPI job does with the command line.

use super::cluster::Cluster;
use super::command::{Arguments, BUG, Command, Peers, conclude, start_threads};
use super::memory::{self, Limit};
use super::terminal::Terminal;
use crate::case::{Case, MeshBudget};
use crate::run::Error;
use crate::runtime::{MemoryLimit, Server};
use crate::study::JOB_KINDS;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::ExitCode;

pub(super) fn main(mut arguments: Arguments, cluster: &Cluster) -> ExitCode {
    if std::env::var_os("RAYON_NUM_THREADS").is_none() {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        arguments.threads = arguments.threads.or(u16::try_from((cores / cluster.on_cores).max(1)).ok());
    }
    let processes = cluster.on_node;
    if cluster.is_first() {
        return cluster
            .lead(|ranks| conclude(arguments, Peers { has_transport: true, on_node: processes, ranks: Some(ranks) }));
    }
    cluster.serve(|requests| {
        let started = start_threads(arguments.threads);
        let limit = Limit::new(arguments.max_memory, processes);
        let read = || started.and_then(|()| cases(arguments, MeshBudget(limit.map(|limit| limit.bytes))));
        // Whatever goes wrong here is the reply to the next request, so that rank 0 reports it, and only once.
        match catch_unwind(AssertUnwindSafe(read)).unwrap_or_else(|_| Err(Error::failed(BUG.into()))) {
            Ok(cases) => {
                let mut server = Server::new(JOB_KINDS, cases.iter().map(|case| &case.model).collect());
                requests.answer(|request| {
                    if let Some(limit) = limit {
                        limit.enforce();
                        if memory::peak() > Some(limit.bytes / 2) {
                            limit.release();
                        }
                    }
                    catch_unwind(AssertUnwindSafe(|| server.answer(request))).unwrap_or_else(|_| Server::refusal(BUG))
                });
            }
            Err(failure) => requests.answer(|_| Server::refusal(&failure.to_string())),
        }
    });
    ExitCode::SUCCESS
}

/// The cases that rank 0 may send solves of.
fn cases(arguments: Arguments, budget: MeshBudget) -> Result<Vec<Case>, Error> {
    let (case, options) = match arguments.command {
        Command::Solve(arguments) => (Case::read(&arguments.case, budget)?, arguments.options),
        Command::Rcs(arguments) => (arguments.case(budget, &Terminal::mute())?, arguments.options),
        _ => return Ok(Vec::new()),
    };
    let finer = options.converge.then(|| case.finer(budget)).transpose()?;
    Ok([case].into_iter().chain(finer).collect())
}
