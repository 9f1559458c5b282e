//! What the scheduler tells its caller as it goes, and the one thing that it asks.

use crate::system::Phase;

/// Follows the scheduler. It is called from several threads.
pub(crate) trait Listener: Sync {
    /// `done` of `total` jobs are solved. Stored ones count in neither.
    fn progress(&self, done: usize, total: usize);

    /// A solve that is under way has come this far.
    fn phase(&self, phase: Phase);

    /// About this many jobs will have been solved in the end.
    fn outlook(&self, total: usize);

    /// News of stored solves, or of the memory.
    fn notice(&self, text: &str);

    /// Whether to stop as soon as that loses no finished solve.
    fn is_cancelled(&self) -> bool;
}
