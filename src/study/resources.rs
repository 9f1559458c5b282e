//! What the program lends a study beyond its threads: a folder for records, a share of the work, other processes.

use super::StudyError;
use crate::store::{Digest, Store};
use std::fmt::Debug;
use std::path::PathBuf;
use std::sync::Arc;

/// The default has none of them, and is what the library's callers get.
#[derive(Clone, Debug, Default)]
pub(crate) struct Resources {
    /// Where solves are stored and found again.
    pub records: Option<PathBuf>,
    pub part: Option<Part>,
    pub ranks: Option<Arc<dyn Ranks>>,
    /// Whether the study's `max_memory` is a limit, so that what cannot keep to it is refused.
    pub is_limited: bool,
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

impl Resources {
    /// The records with this fingerprint, if any are kept.
    pub fn store(&self, fingerprint: Digest) -> Option<Store> {
        self.records.as_ref().map(|folder| Store::new(folder, fingerprint))
    }

    /// Refuses to take this many bytes, if they are over the limit.
    pub fn require(&self, bytes: usize, max_memory: Option<usize>) -> Result<(), StudyError> {
        match max_memory.filter(|&allowed| self.is_limited && bytes > allowed) {
            Some(_) => Err(StudyError::Memory { needed: bytes, results: 0 }),
            None => Ok(()),
        }
    }
}
