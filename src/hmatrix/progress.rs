//! News of long work, and the way to break it off.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

/// All the work, in the units that are counted.
const WHOLE: u64 = 1 << 60;
/// How many times the progress is reported.
const REPORTS: u64 = 1000;

/// Hears what share of some work is done, from any thread, and says whether to go on.
pub(crate) type Progress<'a> = &'a (dyn Fn(f64) -> ControlFlow<()> + Sync);

/// The [`Progress`] of work that nobody follows.
pub(crate) const UNWATCHED: Progress = &|_| ControlFlow::Continue(());

/// Sums the shares of work that threads finish.
pub(crate) struct ProgressMeter<'a> {
    progress: Progress<'a>,
    done: AtomicU64,
    is_stopped: AtomicBool,
}

impl<'a> ProgressMeter<'a> {
    pub fn new(progress: Progress<'a>) -> Self {
        Self { progress, done: AtomicU64::new(0), is_stopped: AtomicBool::new(false) }
    }

    pub fn advance(&self, share: f64) {
        let work = (share * WHOLE as f64) as u64;
        let before = self.done.fetch_add(work, Ordering::Relaxed);
        let after = before + work;
        let is_due = after / (WHOLE / REPORTS) > before / (WHOLE / REPORTS);
        if is_due && (self.progress)((after as f64 / WHOLE as f64).min(1.0)).is_break() {
            self.stop();
        }
    }

    pub fn stop(&self) {
        self.is_stopped.store(true, Ordering::Relaxed);
    }

    /// Whether the rest of the work is to be skipped.
    pub fn is_stopped(&self) -> bool {
        self.is_stopped.load(Ordering::Relaxed)
    }
}
