//! The state that all batches of a study share: the discretisation, the records, the memory and the counts.
//!
//! `batch.rs` hands the jobs to threads and ranks.

use super::error::Stop;
use super::job::{Job, Record};
use super::listener::Listener;
use super::records::{Records, fingerprint};
use super::resources::Resources;
use crate::Complex64;
use crate::model::Model;
use crate::store::Digest;
use crate::system::{Cost, Discretization, Settings, SolveError, Statistics};
use crate::tolerance::Tolerance;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// Runs batches of jobs on one model, and keeps count of them.
pub(crate) struct Scheduler<'a> {
    pub(super) discretization: Discretization<'a>,
    /// The time that the discretisation took.
    pub(super) setup: Duration,
    pub(super) settings: Settings,
    pub(super) max_memory: Option<usize>,
    pub(super) reservations: Mutex<Reservations>,
    pub(super) resources: &'a Resources,
    pub(super) fingerprint: Digest,
    pub(super) records: Option<Records>,
    /// Whether this run is a part, and has yet to solve its share.
    pub(super) owes_share: AtomicBool,
    pub(super) listener: &'a dyn Listener,
    pub(super) counters: Mutex<Counters>,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Counters {
    /// The jobs that this run has solved.
    pub done: usize,
    /// Those that it has found stored.
    pub reused: usize,
    pub(super) total: usize,
    /// How many solves the study last said were to come.
    pub(super) expected: usize,
    /// Whether it has said that the next batch is its last.
    pub(super) is_last: bool,
    /// The floating-point operations that it expects beyond the cost of its jobs.
    pub(super) operations: f64,
    /// The times are those of this run alone.
    pub statistics: Statistics,
}

impl<'a> Scheduler<'a> {
    pub fn new(
        model: &'a Model,
        settings: &Settings,
        max_memory: Option<usize>,
        resources: &'a Resources,
        listener: &'a dyn Listener,
    ) -> Result<Self, SolveError> {
        let start = Instant::now();
        let discretization = Discretization::new(model)?;
        let statistics = Statistics { unknowns: discretization.unknowns(), ..Statistics::default() };
        let fingerprint = fingerprint(model, settings);
        let records = resources.store(fingerprint).map(Records::new);
        if let Some(count @ 1..) = records.as_ref().map(Records::count) {
            listener.notice(&format!("found {count} stored solve{}", if count == 1 { "" } else { "s" }));
        }
        Ok(Self {
            discretization,
            setup: start.elapsed(),
            settings: *settings,
            max_memory: resources.max_memory.or(max_memory),
            reservations: Mutex::default(),
            resources,
            fingerprint,
            records,
            owes_share: resources.part.is_some().into(),
            listener,
            counters: Mutex::new(Counters { statistics, ..Counters::default() }),
        })
    }

    pub fn discretization(&self) -> &Discretization<'a> {
        &self.discretization
    }

    /// The settings for a job with this tolerance.
    pub fn settings(&self, tolerance: Tolerance) -> Settings {
        Settings { tolerance: tolerance.0, ..self.settings }
    }

    /// How many solves a batch needs to keep all ranks busy. Parts cannot wait for each other, and need all at once.
    pub fn width(&self) -> usize {
        if self.owes_share.load(Ordering::Relaxed) { usize::MAX } else { self.rank_count() }
    }

    pub(super) fn rank_count(&self) -> usize {
        self.resources.ranks.as_ref().map_or(1, |ranks| ranks.count())
    }

    /// Passes on news of stored solves.
    pub fn notice(&self, text: &str) {
        self.listener.notice(text);
    }

    /// Tells the listener that about this many solves are still to come.
    pub fn expect(&self, solves: usize) {
        self.expect_roughly(solves);
        self.listener.outlook(self.counters().done + solves);
    }

    /// Tells the listener that the next batch is the last. Its stored jobs will not count.
    pub fn expect_last(&self) {
        self.expect_roughly(0);
        lock(&self.counters).is_last = true;
    }

    /// Tells only a dry run. The count is too unsure for the listener to promise a time by.
    pub fn expect_roughly(&self, solves: usize) {
        lock(&self.counters).expected = solves;
    }

    /// Tells a dry run of the work that no job's cost holds, in the operations of [`operation_seconds`].
    ///
    /// [`operation_seconds`]: crate::system::operation_seconds
    pub fn expect_operations(&self, operations: f64) {
        lock(&self.counters).operations = operations;
    }

    /// Ends the study if the listener has asked for that.
    pub(super) fn check_cancelled(&self) -> Result<(), Stop> {
        if self.listener.is_cancelled() { Err(Stop::Cancelled) } else { Ok(()) }
    }

    /// Solves a job in this process. This is the one place where a running solve meets the listener.
    pub(super) fn solve_here(&self, job: &impl Job, settings: &Settings) -> Result<Record, Stop> {
        let monitor = |phase| {
            self.listener.phase(phase);
            if self.listener.is_cancelled() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        Record::solve(job, &self.discretization, settings, &monitor).map_err(|cause| match cause {
            SolveError::Cancelled => Stop::Cancelled,
            cause => Stop::Solve { s: job.s(), cause },
        })
    }

    pub fn counters(&self) -> Counters {
        *lock(&self.counters)
    }

    /// The lock is held while the listener is told, so that it sees the counts in order.
    pub(super) fn report(&self, change: impl FnOnce(&mut Counters)) {
        let mut counters = lock(&self.counters);
        change(&mut counters);
        self.resources.account(|run| {
            run.solver = counters.statistics;
            run.solved = counters.done;
            run.reused = counters.reused;
        });
        self.listener.progress(counters.done, counters.total);
    }
}

/// A panic in one worker reaches the caller through the scope; the others need not add theirs.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// What the scheduler knows of the memory, in bytes.
#[derive(Default)]
pub(super) struct Reservations {
    /// What the process held before the first batch, if there is a limit, and what the jobs share.
    pub base: Option<usize>,
    /// What the study keeps.
    pub results: usize,
    /// What each worker takes for a while to make an output.
    pub workspace: usize,
    /// What the study may keep beyond its results, but is not likely to.
    pub idle: usize,
    pub sampled: Vec<Sampled>,
    /// Whether the study may come near the limit.
    pub is_tight: bool,
}

/// A job whose cost is known.
pub(super) struct Sampled {
    pub s: Complex64,
    pub tolerance: Tolerance,
    pub right_hand_sides: usize,
    pub cost: Cost,
}
