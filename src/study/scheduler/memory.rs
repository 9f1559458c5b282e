//! How many systems fit side by side.

use super::{Job, Scheduler};
use crate::study::StudyError;
use std::sync::atomic::Ordering;

const DEFAULT_MEMORY: usize = 4 << 30;
/// With this many unknowns to a thread, one system keeps the threads busy, and a second would only take memory.
const UNKNOWNS_PER_THREAD: usize = 10_000;

impl Scheduler<'_> {
    /// The bytes that the study may take.
    pub fn memory(&self) -> usize {
        self.max_memory.unwrap_or(DEFAULT_MEMORY)
    }

    /// Sets this many bytes aside for what the study keeps, in place of any that were set aside before.
    pub fn reserve(&self, bytes: usize) -> Result<(), StudyError> {
        self.reserved.store(bytes, Ordering::Relaxed);
        self.resources.require(bytes, self.max_memory)
    }

    /// How many of these jobs are in flight at once.
    pub(super) fn lanes<J: Job>(&self, jobs: &[&(J, f64)]) -> Result<usize, StudyError> {
        let bytes = jobs.iter().map(|(_, tolerance)| self.discretization.estimated_bytes(&self.settings(*tolerance)));
        let room = self.memory().saturating_sub(self.reserved.load(Ordering::Relaxed));
        Ok(lanes(rayon::current_num_threads(), self.discretization.unknowns(), bytes.max().unwrap_or(0), room))
    }
}

fn lanes(threads: usize, unknowns: usize, bytes: usize, memory: usize) -> usize {
    let threads_each = (unknowns / UNKNOWNS_PER_THREAD).max(1);
    threads.div_ceil(threads_each).min(memory / bytes.max(1)).max(1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn systems_run_side_by_side_only_if_they_are_small_and_fit() {
        assert_eq!(lanes(8, 500, 10, 1000), 8);
        assert_eq!(lanes(8, 500, 300, 1000), 3);
        assert_eq!(lanes(8, 500, 2000, 1000), 1);
        assert_eq!(lanes(8, 40_000, 10, 1000), 2);
        assert_eq!(lanes(2, 30_000, 10, 1000), 1);
    }
}
