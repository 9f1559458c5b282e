//! MPI: rank 0 runs the command, and the other ranks solve what it sends them.
//!
//! Only the main thread of a rank calls MPI, and it does nothing else, so that it is always free to abort the job. It
//! polls and sleeps, since a blocking call would spin on a core that the solver needs.

use super::exit::{MEMBER, Member};
use super::usage::Usage;
use crate::runtime::Ranks;
use crate::store::{Reader, Writer};
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, MatchedReceiveVec, Source};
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
    static MAY_CALL_MPI: Cell<bool> = const { Cell::new(false) };
}

fn abort() {
    MUST_ABORT.store(true, Ordering::Relaxed);
    if MAY_CALL_MPI.get() {
        abort_if_asked();
    }
}

fn abort_if_asked() {
    if MUST_ABORT.load(Ordering::Relaxed) {
        SimpleCommunicator::world().abort(1);
    }
}

/// This process among the others.
pub(super) struct Cluster {
    world: SimpleCommunicator,
    /// How many ranks share this one's memory, and how many its cores. It counts among both.
    pub on_node: usize,
    pub on_cores: usize,
    /// Dropping it ends MPI.
    _universe: Universe,
}

/// An order on its way to a rank, and where the reply goes.
type Letter = (usize, Vec<u8>, Sender<Vec<u8>>);

#[derive(Debug)]
struct Post {
    count: usize,
    outbox: Sender<Letter>,
}

impl Ranks for Post {
    fn count(&self) -> usize {
        self.count
    }

    fn ask(&self, rank: usize, order: Vec<u8>) -> Vec<u8> {
        let (address, reply) = mpsc::channel();
        // If the main thread has gone, the empty reply is reported as unreadable.
        let _ = self.outbox.send((rank, order, address));
        reply.recv().unwrap_or_default()
    }
}

/// The orders that a rank other than 0 receives.
pub(super) struct Orders {
    inbox: Receiver<Vec<u8>>,
    replies: Sender<Vec<u8>>,
}

impl Orders {
    /// Answers each order, until the rank is dismissed.
    pub fn answer(self, mut answer: impl FnMut(&[u8]) -> Vec<u8>) {
        let _ = self.inbox.iter().try_for_each(|order| self.replies.send(answer(&order)));
    }
}

impl Cluster {
    /// Starts MPI, if a launcher has started this process.
    pub fn join() -> Option<Self> {
        ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "PMI_RANK", "PMIX_RANK"].into_iter().find_map(std::env::var_os)?;
        let (universe, _) = mpi::initialize_with_threading(mpi::Threading::Funneled)?;
        let world = universe.world();
        MAY_CALL_MPI.set(true);
        let _ = MEMBER.set(Member { rank: world.rank(), abort });
        let node = world.split_shared(0);
        let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
        let allowed = status.lines().find(|line| line.starts_with("Cpus_allowed:")).unwrap_or_default();
        let cores = Writer::default().put(allowed).digest().to_string().into_bytes();
        let mut all = vec![0; cores.len() * node.size() as usize];
        node.all_gather_into(&cores[..], &mut all[..]);
        let on_cores = all.chunks(cores.len()).filter(|other| *other == cores).count();
        Some(Self { on_node: node.size() as usize, on_cores, world, _universe: universe })
    }

    pub fn is_first(&self) -> bool {
        self.world.rank() == 0
    }

    /// Does the work of rank 0, which must not panic, and then dismisses the others.
    pub fn lead<R: Send>(&self, work: impl FnOnce(Arc<dyn Ranks>) -> R + Send) -> R {
        let ((outbox, letters), mut addresses) = (mpsc::channel::<Letter>(), HashMap::new());
        let post = Arc::new(Post { count: self.world.size() as usize, outbox });
        let result = std::thread::scope(|scope| {
            let worker = scope.spawn(|| work(post.clone()));
            while !worker.is_finished() {
                abort_if_asked();
                if let Ok((rank, order, address)) = letters.recv_timeout(POLL) {
                    self.world.process_at_rank(rank as i32).send(&order[..]);
                    addresses.insert(rank as i32, address);
                }
                while let Some(message) = self.world.any_process().immediate_matched_probe() {
                    let (bytes, status) = message.matched_receive_vec::<u8>();
                    let (rank, mut reply) = (status.source_rank(), Reader::new(&bytes));
                    reply.get::<Usage>().unwrap_or_default().enter(rank);
                    let _ = addresses.remove(&rank).map(|address| address.send(reply.rest().into()));
                }
            }
            worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        });
        (1..self.world.size()).for_each(|rank| self.world.process_at_rank(rank).send::<[u8]>(&[]));
        result
    }

    /// Passes the orders of rank 0 to `work`, until an empty one comes. Each reply starts with this rank's usage.
    pub fn serve(&self, work: impl FnOnce(Orders) + Send) {
        let first = self.world.process_at_rank(0);
        let (orders, inbox) = mpsc::channel();
        let (replies, outbox) = mpsc::channel();
        std::thread::scope(move |scope| {
            scope.spawn(|| work(Orders { inbox, replies }));
            loop {
                abort_if_asked();
                match outbox.recv_timeout(POLL) {
                    Ok(reply) => {
                        first.send(&[Writer::default().put(&Usage::of_process()).into_bytes(), reply].concat())
                    }
                    Err(RecvTimeoutError::Timeout) => {}
                    // The work has panicked, and rank 0 would wait for ever.
                    Err(RecvTimeoutError::Disconnected) => self.world.abort(1),
                }
                match first.immediate_matched_probe().map(|message| message.matched_receive_vec::<u8>().0) {
                    // This ends the work too.
                    Some(order) if order.is_empty() => return drop(orders),
                    Some(order) => drop(orders.send(order)),
                    None => {}
                }
            }
        });
    }
}
