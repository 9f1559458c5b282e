//! What the program lends a study beyond its threads: a folder for records, a share of the work, other processes.

use super::StudyError;
use super::forecast::Footprint;
use crate::store::{Digest, Store};
use crate::system::Statistics;
use std::fmt::Debug;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

/// The pages of the program that are read in as it runs.
const CODE_BYTES: usize = 1 << 20;
/// A thread's stack, and the buffers that it keeps.
const THREAD_BYTES: [usize; 2] = [100_000, 4_000_000];
const THREAD_BYTES_PER_UNKNOWN: usize = 150;

/// The default has none of them, and is what the library's callers get.
#[derive(Clone, Debug, Default)]
pub(crate) struct Resources {
    /// Where solves are stored and found again.
    pub records: Option<PathBuf>,
    pub part: Option<Part>,
    pub ranks: Option<Arc<dyn Ranks>>,
    /// A limit on the memory, if what cannot keep to it is to be refused.
    pub gauge: Option<Arc<dyn Gauge>>,
    /// Whether the study ends with [`StudyError::Forecast`] before it stores anything.
    pub is_dry: bool,
    pub account: Option<Arc<Mutex<Account>>>,
}

/// What a study has done so far, which is known even if it fails.
#[derive(Clone, Debug, Default)]
pub(crate) struct Account {
    pub statistics: Statistics,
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

    /// Sends an order to another rank, and waits for its reply.
    fn ask(&self, rank: usize, order: Vec<u8>) -> Vec<u8>;
}

/// The memory of the whole process, in bytes.
pub(crate) trait Gauge: Debug + Send + Sync {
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

    pub fn enter(&self, entry: impl FnOnce(&mut Account)) {
        if let Some(account) = &self.account {
            entry(&mut account.lock().unwrap_or_else(PoisonError::into_inner));
        }
    }

    /// Writes to the store, and accounts for the time.
    pub fn storing<R>(&self, write: impl FnOnce() -> R) -> R {
        let (start, result) = (Instant::now(), write());
        self.enter(|account| account.storing += start.elapsed());
        result
    }

    /// The memory that the process holds, if that counts, with what its code and its threads will take once they
    /// work on this many unknowns.
    pub fn base(&self, unknowns: usize) -> usize {
        let each = (THREAD_BYTES_PER_UNKNOWN * unknowns).clamp(THREAD_BYTES[0], THREAD_BYTES[1]);
        self.gauge.as_ref().map_or(0, |gauge| gauge.resident() + CODE_BYTES + rayon::current_num_threads() * each)
    }

    pub fn release(&self) {
        self.gauge.iter().for_each(|gauge| gauge.release());
    }

    /// Refuses work that cannot keep to the limit, and holds any other to it.
    pub fn admit(&self, footprint: &Footprint) -> Result<(), StudyError> {
        match &self.gauge {
            Some(gauge) if footprint.needed() > gauge.limit() => return Err(StudyError::Memory(*footprint)),
            Some(gauge) => gauge.enforce(),
            None => {}
        }
        Ok(())
    }
}
