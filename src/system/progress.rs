//! How far one solve is.

use super::error::SolveError;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};

/// What a solve is doing.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Phase {
    /// It computes and compresses the matrix.
    #[non_exhaustive]
    Assembly {
        /// About the share that is done, from 0 to 1.
        share: f64,
    },
    /// It factors the matrix.
    #[non_exhaustive]
    Factorization {
        /// About the share that is done, from 0 to 1.
        share: f64,
    },
    /// GMRES iterates.
    #[non_exhaustive]
    Iteration {
        /// The steps taken on the present right-hand sides.
        steps: usize,
        /// The largest of their relative residuals.
        residual: f64,
        /// The residual that is to be reached.
        target: f64,
        /// About the share of all right-hand sides' work that is done, from 0 to 1.
        share: f64,
    },
    /// It estimates the error of its results.
    ErrorEstimate,
}

/// Hears of each step of a solve, from any thread, and says whether to go on.
pub(crate) type Monitor<'a> = &'a (dyn Fn(Phase) -> ControlFlow<()> + Sync);

/// The [`Monitor`] of a solve that nobody follows.
pub(crate) const UNMONITORED: Monitor = &|_| ControlFlow::Continue(());

/// Does some work that reports to a monitor, and fails if that has told it to stop.
pub(super) fn cancellable<R>(monitor: Monitor, work: impl FnOnce(Monitor) -> R) -> Result<R, SolveError> {
    let is_cancelled = AtomicBool::new(false);
    let result = work(&|phase| {
        let flow = monitor(phase);
        is_cancelled.fetch_or(flow.is_break(), Ordering::Relaxed);
        flow
    });
    if is_cancelled.into_inner() { Err(SolveError::Cancelled) } else { Ok(result) }
}
