//! What a study may use beyond its threads: a folder for records, a share of the work, other processes, memory.

use super::error::RuntimeError;
use super::forecast::Footprint;
use crate::store::{Digest, Store};
use crate::system::Statistics;
use std::fmt::Debug;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

/// The pages of the program that are read in as it runs.
const CODE_BYTES: usize = 1 << 20;
/// A thread's stack and the buffers that it keeps, which grow with the problem between two bounds.
const LEAST_THREAD_BYTES: usize = 100_000;
const MOST_THREAD_BYTES: usize = 4_000_000;
const THREAD_BYTES_PER_UNKNOWN: usize = 150;

/// The default has none of them, and is what a study's public `run` gets.
#[derive(Clone, Debug, Default)]
pub(crate) struct Resources {
    /// Where solves are stored and found again.
    pub records: Option<PathBuf>,
    pub part: Option<Part>,
    pub ranks: Option<Arc<dyn Ranks>>,
    /// The bytes that the study may plan with, in place of its request's.
    pub max_memory: Option<usize>,
    /// A study that cannot keep to this limit is refused.
    pub memory_limit: Option<Arc<dyn MemoryLimit>>,
    /// Whether the study ends with a forecast before it stores anything.
    pub is_dry: bool,
    /// Where the study keeps count of its work.
    pub statistics: Arc<Mutex<RunStatistics>>,
}

/// What a study has done so far, which is known even if it fails.
#[derive(Clone, Debug, Default)]
pub(crate) struct RunStatistics {
    pub solver: Statistics,
    /// How many systems were solved.
    pub solved: usize,
    /// How many solves were found stored.
    pub reused: usize,
    /// The time spent on writing records.
    pub storing: Duration,
    /// For each batch, the time of each solve by the clock, in the order in which they were handed out.
    pub batches: Vec<Vec<Duration>>,
}

/// One of several processes that share the first batch of solves, and meet only in the folder of records.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Part {
    /// It counts from zero.
    pub index: usize,
    pub count: usize,
}

/// Processes that have the same model, and pass what they are sent to a `Server`.
pub(crate) trait Ranks: Debug + Send + Sync {
    /// How many ranks there are. This one is rank 0.
    fn count(&self) -> usize;

    /// Sends a request to another rank, and waits for its reply.
    fn ask(&self, rank: usize, request: Vec<u8>) -> Vec<u8>;
}

/// A limit on the memory of the whole process, in bytes.
pub(crate) trait MemoryLimit: Debug + Send + Sync {
    fn limit(&self) -> usize;

    fn resident(&self) -> usize;

    /// Gives the memory that has been freed back to the system, which makes it slower to take again.
    fn release(&self);

    /// From now on, ends the process rather than let it pass the limit.
    fn enforce(&self);
}

impl Resources {
    /// The records with this fingerprint, if any are kept.
    pub fn store(&self, fingerprint: Digest) -> Option<Store> {
        self.records.as_ref().map(|folder| Store::new(folder, fingerprint))
    }

    /// Changes the statistics of the run.
    pub fn account(&self, change: impl FnOnce(&mut RunStatistics)) {
        change(&mut self.statistics.lock().unwrap_or_else(PoisonError::into_inner));
    }

    /// Writes to the store, and accounts for the time.
    pub fn storing<R>(&self, write: impl FnOnce() -> R) -> R {
        let start = Instant::now();
        let result = write();
        self.account(|run| run.storing += start.elapsed());
        result
    }

    /// The memory that the process holds, if there is a limit, with what its code and its threads will take once they
    /// work on this many unknowns.
    pub fn base(&self, unknowns: usize) -> usize {
        let each = (THREAD_BYTES_PER_UNKNOWN * unknowns).clamp(LEAST_THREAD_BYTES, MOST_THREAD_BYTES);
        self.memory_limit
            .as_ref()
            .map_or(0, |memory_limit| memory_limit.resident() + CODE_BYTES + rayon::current_num_threads() * each)
    }

    pub fn release(&self) {
        self.memory_limit.iter().for_each(|memory_limit| memory_limit.release());
    }

    /// Refuses work that cannot keep to the limit, and holds any other to it.
    pub fn admit(&self, footprint: &Footprint) -> Result<(), RuntimeError> {
        match &self.memory_limit {
            Some(memory_limit) if footprint.needed() > memory_limit.limit() => {
                return Err(RuntimeError::Memory(*footprint));
            }
            Some(memory_limit) => memory_limit.enforce(),
            None => {}
        }
        Ok(())
    }
}
