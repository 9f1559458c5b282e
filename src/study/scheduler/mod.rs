//! Solves the system at many frequencies: from stored records, side by side on threads, or on other ranks.
//!
//! Every answer passes through its bytes, so where it came from cannot show in the results.

mod batch;
mod dry;
mod journal;
mod memory;
#[cfg_attr(not(feature = "mpi"), allow(dead_code))]
mod ranks;
mod records;

pub(super) use journal::Journal;
use memory::Ledger;
#[cfg(feature = "mpi")]
pub(crate) use ranks::Server;
pub(crate) use records::fingerprint;

use super::{Observer, Resources, StudyError, Warning};
use crate::Complex64;
use crate::model::Model;
use crate::store::{Decode, Digest, Encode};
use crate::system::{Cost, Demand, Discretization, Monitor, Settings, SolveError, Statistics};
use records::{Record, Records};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// The work at one frequency, as data. Its encoding is both the key of its record and the message to another rank,
/// so nothing that decides the answer can be left out.
pub(super) trait Job: Encode + Decode + Sync {
    /// Tells the kinds of job apart. The server in `ranks` must know each.
    const KIND: &'static str;

    fn s(&self) -> Complex64;

    /// How many right-hand sides it has.
    fn loads(&self) -> usize;

    /// Does what all the jobs of a study share, unless that is done.
    fn prepare(&self, _: &Discretization) {}

    /// The memory that they then share.
    fn shared_bytes(&self, _: &Discretization) -> usize {
        0
    }

    /// What [`Job::solve`] will take.
    fn cost(&self, discretization: &Discretization, settings: &Settings) -> Result<Cost, SolveError> {
        Cost::foresee(discretization, self.s(), settings, Demand { loads: self.loads(), radar: &[] })
    }

    /// An answer of the right shape that costs nothing, on which a dry run times the output.
    fn mock(&self, _: &Discretization, _: &Settings) -> Option<Vec<u8>> {
        None
    }

    /// The answer as bytes, and its cost.
    fn solve(
        &self,
        discretization: &Discretization,
        settings: &Settings,
        monitor: Monitor,
    ) -> Result<(Vec<u8>, Statistics), SolveError>;
}

fn solve(
    job: &impl Job,
    discretization: &Discretization,
    settings: &Settings,
    monitor: Monitor,
) -> Result<Record, SolveError> {
    job.prepare(discretization);
    let (start, (answer, statistics)) = (Instant::now(), job.solve(discretization, settings, monitor)?);
    Ok(Record { elapsed: start.elapsed(), statistics, answer })
}

/// Runs batches of jobs on one model, and keeps count of them.
pub(super) struct Scheduler<'a> {
    discretization: Discretization<'a>,
    /// The time that it took to make.
    setup: Duration,
    settings: Settings,
    max_memory: Option<usize>,
    ledger: Mutex<Ledger>,
    resources: &'a Resources,
    fingerprint: Digest,
    records: Option<Records>,
    /// Whether this run is a part, and has yet to solve its share.
    owes_share: AtomicBool,
    observer: &'a dyn Observer,
    tally: Mutex<Tally>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    /// The jobs that this run has solved, and those that it has found stored.
    pub done: usize,
    pub reused: usize,
    total: usize,
    /// How many solves the study last said were to come.
    expected: usize,
    /// Whether it has said that the next batch is its last.
    is_last: bool,
    /// The floating-point operations that it expects beyond the cost of its jobs.
    operations: f64,
    /// The times are those of this run alone.
    pub statistics: Statistics,
}

impl<'a> Scheduler<'a> {
    pub fn new(
        model: &'a Model,
        settings: &Settings,
        max_memory: Option<usize>,
        resources: &'a Resources,
        observer: &'a dyn Observer,
    ) -> Result<Self, StudyError> {
        let (start, discretization) = (Instant::now(), Discretization::new(model).map_err(StudyError::Discretization)?);
        let statistics = Statistics { unknowns: discretization.unknowns(), ..Statistics::default() };
        let fingerprint = fingerprint(model, settings);
        let records = resources.store(fingerprint).map(Records::new);
        if let Some(count @ 1..) = records.as_ref().map(Records::count) {
            observer.notice(&format!("found {count} stored solve{}", if count == 1 { "" } else { "s" }));
        }
        Ok(Self {
            discretization,
            setup: start.elapsed(),
            settings: *settings,
            max_memory,
            ledger: Mutex::default(),
            resources,
            fingerprint,
            records,
            owes_share: resources.part.is_some().into(),
            observer,
            tally: Mutex::new(Tally { statistics, ..Tally::default() }),
        })
    }

    pub fn discretization(&self) -> &Discretization<'a> {
        &self.discretization
    }

    /// The settings for a job with this tolerance.
    pub fn settings(&self, tolerance: f64) -> Settings {
        Settings { tolerance, ..self.settings }
    }

    /// How many solves a batch needs to keep all ranks busy. Parts cannot wait for each other, and need all at once.
    pub fn width(&self) -> usize {
        if self.owes_share.load(Ordering::Relaxed) { usize::MAX } else { self.rank_count() }
    }

    fn rank_count(&self) -> usize {
        self.resources.ranks.as_ref().map_or(1, |ranks| ranks.count())
    }

    /// Passes on news of stored solves.
    pub fn notice(&self, text: &str) {
        self.observer.notice(text);
    }

    /// Tells the observer that about this many solves are still to come.
    pub fn expect(&self, solves: usize) {
        self.expect_roughly(solves);
        self.observer.outlook(self.tally().done + solves);
    }

    /// Tells the observer that the next batch is the last. Its stored jobs will not count.
    pub fn expect_last(&self) {
        self.expect_roughly(0);
        lock(&self.tally).is_last = true;
    }

    /// Tells only a dry run. The count is too unsure for the observer to promise a time by.
    pub fn expect_roughly(&self, solves: usize) {
        lock(&self.tally).expected = solves;
    }

    /// Tells a dry run of the work that no job's cost holds, in the operations of [`operation_seconds`].
    ///
    /// [`operation_seconds`]: crate::system::operation_seconds
    pub fn expect_operations(&self, operations: f64) {
        lock(&self.tally).operations = operations;
    }

    /// The warning that solves have failed their checks twice, if any have.
    pub fn failed_checks(&self) -> Option<Warning> {
        let solves = self.tally().statistics.checks.failed;
        (solves > 0).then_some(Warning::FailedChecks { solves })
    }

    pub fn tally(&self) -> Tally {
        *lock(&self.tally)
    }

    /// The lock is held while the observer is told, so that it sees the counts in order.
    fn report(&self, change: impl FnOnce(&mut Tally)) {
        let mut tally = lock(&self.tally);
        change(&mut tally);
        self.resources.enter(|account| (account.statistics, account.reused) = (tally.statistics, tally.reused));
        self.observer.progress(tally.done, tally.total);
    }
}

/// A panic in one lane reaches the caller through the scope; the others need not add theirs.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
