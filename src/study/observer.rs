//! How a caller follows a running study, and cancels it.

use super::warning::Warning;
use crate::system::Phase;

/// Follows a running study. It is called from several threads; `()` ignores everything.
pub trait Observer: Sync {
    /// `done` of `total` frequencies are solved. The first call has `done` = 0. The total grows whenever the
    /// study finds that it needs more.
    fn progress(&self, done: usize, total: usize) {
        let _ = (done, total);
    }

    /// The coupled solver has taken `done` of `total` steps in time.
    fn step(&self, done: usize, total: usize) {
        let _ = (done, total);
    }

    /// A solve that is under way has come this far. Several may be under way at once.
    fn phase(&self, phase: Phase) {
        let _ = phase;
    }

    /// The study expects to solve about this many frequencies in all, though the total may not show that yet.
    /// A study that cannot tell does not call this.
    fn outlook(&self, total: usize) {
        let _ = total;
    }

    /// News of stored solves.
    #[doc(hidden)]
    fn notice(&self, text: &str) {
        let _ = text;
    }

    /// A doubt about the result, as soon as it is known. The result lists the same warnings.
    fn warning(&self, warning: &Warning) {
        let _ = warning;
    }

    /// Whether the study is to stop, with [`StudyError::Cancelled`](super::StudyError::Cancelled). It is asked before
    /// each solve, as a solve goes on, and after each step of the coupled solver, so it should be quick. Once it has
    /// said yes, it must keep to that.
    fn is_cancelled(&self) -> bool {
        false
    }
}

impl Observer for () {}
