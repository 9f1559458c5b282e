//! A job of several ranks: rank 0 runs the command, and the other ranks solve what it sends them.
//!
//! Only the main thread of a rank calls MPI, and it does nothing else, so that it is always free to abort the job. It
//! polls and sleeps, since a blocking call would spin on a core that the solver needs.

use super::exit::{MEMBER, Member};
use super::transport::Transport;
use super::usage;
use crate::run::Usage;
use crate::runtime::Ranks;
use crate::store::{Reader, Writer};
use std::cell::Cell;
use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::Duration;

const POLL: Duration = Duration::from_micros(500);

/// Whether a thread has asked the main one to end the job.
static MUST_ABORT: AtomicBool = AtomicBool::new(false);

thread_local! {
    /// Ends all ranks. Only the main thread has it.
    static ABORT: Cell<Option<fn() -> !>> = const { Cell::new(None) };
}

/// Ends the job, or has the main thread do so soon.
fn abort() {
    MUST_ABORT.store(true, Ordering::Relaxed);
    abort_if_asked();
}

fn abort_if_asked() {
    if MUST_ABORT.load(Ordering::Relaxed)
        && let Some(abort) = ABORT.get()
    {
        abort();
    }
}

/// This process among the others.
pub(super) struct Cluster {
    transport: Box<dyn Transport>,
    /// How many ranks share this one's memory, and how many its cores. It counts among both.
    pub on_node: usize,
    pub on_cores: usize,
}

/// A message on its way to a rank.
struct Request {
    rank: usize,
    message: Vec<u8>,
    reply_to: Sender<Vec<u8>>,
}

/// The other ranks, as the threads of rank 0 reach them: through its main thread.
#[derive(Debug)]
struct RemoteRanks {
    count: usize,
    outbox: Sender<Request>,
}

impl Ranks for RemoteRanks {
    fn count(&self) -> usize {
        self.count
    }

    fn ask(&self, rank: usize, request: Vec<u8>) -> Vec<u8> {
        let (reply_to, reply) = mpsc::channel();
        // If the main thread has gone, the empty reply is reported as unreadable.
        let _ = self.outbox.send(Request { rank, message: request, reply_to });
        reply.recv().unwrap_or_default()
    }
}

/// The requests that a rank other than 0 receives.
pub(super) struct Requests {
    inbox: Receiver<Vec<u8>>,
    replies: Sender<Vec<u8>>,
}

impl Requests {
    /// Answers each request, until the rank is dismissed.
    pub fn answer(self, mut answer: impl FnMut(&[u8]) -> Vec<u8>) {
        let _ = self.inbox.iter().try_for_each(|request| self.replies.send(answer(&request)));
    }
}

impl Cluster {
    pub fn join(transport: Box<dyn Transport>) -> Self {
        ABORT.set(Some(transport.abort_function()));
        let _ = MEMBER.set(Member { rank: transport.rank(), abort });
        let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
        let allowed = status.lines().find(|line| line.starts_with("Cpus_allowed:")).unwrap_or_default();
        let cores = Writer::default().put(allowed).digest().to_string().into_bytes();
        let all = transport.gather_on_node(&cores);
        let on_cores = all.chunks(cores.len()).filter(|other| *other == cores).count();
        Self { on_node: all.len() / cores.len(), on_cores, transport }
    }

    pub fn is_first(&self) -> bool {
        self.transport.rank() == 0
    }

    /// Does the work of rank 0, which must not panic, and then dismisses the others.
    pub fn lead<R: Send>(&self, work: impl FnOnce(Arc<dyn Ranks>) -> R + Send) -> R {
        let (outbox, outgoing) = mpsc::channel::<Request>();
        let mut waiting = HashMap::new();
        let ranks = Arc::new(RemoteRanks { count: self.transport.size(), outbox });
        let result = std::thread::scope(|scope| {
            let worker = scope.spawn(|| work(ranks.clone()));
            while !worker.is_finished() {
                abort_if_asked();
                if let Ok(Request { rank, message, reply_to }) = outgoing.recv_timeout(POLL) {
                    self.transport.send(rank, &message);
                    waiting.insert(rank, reply_to);
                }
                while let Some((rank, message)) = self.transport.try_receive() {
                    let mut reply = Reader::new(&message);
                    usage::set_of_rank(rank, reply.get::<Usage>().unwrap_or_default());
                    let _ = waiting.remove(&rank).map(|reply_to| reply_to.send(reply.rest().into()));
                }
            }
            worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        });
        (1..self.transport.size()).for_each(|rank| self.transport.send(rank, &[]));
        result
    }

    /// Passes the requests of rank 0 to `work`, until an empty one comes. Each reply starts with this rank's usage.
    pub fn serve(&self, work: impl FnOnce(Requests) + Send) {
        let (requests, inbox) = mpsc::channel();
        let (replies, outbox) = mpsc::channel();
        std::thread::scope(move |scope| {
            scope.spawn(|| work(Requests { inbox, replies }));
            loop {
                abort_if_asked();
                match outbox.recv_timeout(POLL) {
                    Ok(reply) => {
                        let usage = Writer::default().put(&usage::of_process()).into_bytes();
                        self.transport.send(0, &[usage, reply].concat());
                    }
                    Err(RecvTimeoutError::Timeout) => {}
                    // The work has panicked, and rank 0 would wait for ever.
                    Err(RecvTimeoutError::Disconnected) => abort(),
                }
                match self.transport.try_receive().map(|(_, request)| request) {
                    // This ends the work too.
                    Some(request) if request.is_empty() => return drop(requests),
                    Some(request) => drop(requests.send(request)),
                    None => {}
                }
            }
        });
    }
}
