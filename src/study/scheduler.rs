//! Solves the system at many frequencies, side by side where that pays.

use super::{Observer, StudyError, Warning};
use crate::Complex64;
use crate::model::Model;
use crate::system::{Discretization, Settings, SolveError, Statistics, System};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

const DEFAULT_MEMORY: usize = 4 << 30;
/// With this many unknowns to a thread, one system keeps the threads busy, and a second would only take memory.
const UNKNOWNS_PER_THREAD: usize = 10_000;

/// The work at one frequency.
pub(super) trait Job: Sync {
    type Output: Send;

    fn s(&self) -> Complex64;

    /// The accuracy that this frequency needs.
    fn tolerance(&self) -> f64;

    fn evaluate(&self, system: &mut System) -> Result<Self::Output, SolveError>;

    fn is_finite(output: &Self::Output) -> bool;
}

/// Runs batches of jobs on one model, and keeps count of them.
pub(super) struct Scheduler<'a> {
    discretization: Discretization<'a>,
    settings: Settings,
    memory: usize,
    observer: &'a dyn Observer,
    tally: Mutex<Tally>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    pub done: usize,
    total: usize,
    pub statistics: Statistics,
}

impl<'a> Scheduler<'a> {
    pub fn new(
        model: &'a Model,
        settings: &Settings,
        memory: Option<usize>,
        observer: &'a dyn Observer,
    ) -> Result<Self, StudyError> {
        let discretization = Discretization::new(model).map_err(StudyError::Discretization)?;
        let statistics = Statistics { unknowns: discretization.unknowns(), ..Statistics::default() };
        let tally = Mutex::new(Tally { statistics, ..Tally::default() });
        Ok(Self { discretization, settings: *settings, memory: memory.unwrap_or(DEFAULT_MEMORY), observer, tally })
    }

    /// The bytes that the study may take.
    pub fn memory(&self) -> usize {
        self.memory
    }

    /// The warning that solves have failed their checks twice, if any have.
    pub fn failed_checks(&self) -> Option<Warning> {
        let solves = self.tally().statistics.checks.failed;
        (solves > 0).then_some(Warning::FailedChecks { solves })
    }

    pub fn tally(&self) -> Tally {
        *lock(&self.tally)
    }

    /// Gives the outputs in the order of the jobs. After a failure no further job is begun; the outputs are then
    /// those that were finished, and the error is that of the first job that failed.
    pub fn run<J: Job>(&self, jobs: &[J]) -> (Vec<J::Output>, Result<(), StudyError>) {
        self.report(|tally| tally.total += jobs.len());
        let (next, results) = (AtomicUsize::new(0), Mutex::new(Vec::new()));
        // A parallel iterator would let a thread that waits inside one solve begin another, without bound.
        let lane = || {
            for index in std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed)).take_while(|&i| i < jobs.len())
            {
                let result = self.solve(&jobs[index]);
                if result.is_err() {
                    next.store(jobs.len(), Ordering::Relaxed);
                }
                lock(&results).push((index, result));
            }
        };
        let bytes = jobs.iter().map(|job| self.discretization.estimated_bytes(&self.settings_of(job))).max();
        let count =
            lanes(rayon::current_num_threads(), self.discretization.unknowns(), bytes.unwrap_or(0), self.memory);
        rayon::scope(|scope| (0..count.min(jobs.len())).for_each(|_| scope.spawn(|_| lane())));

        let mut results = std::mem::take(&mut *lock(&results));
        results.sort_by_key(|(index, _)| *index);
        let (mut outputs, mut status) = (Vec::new(), Ok(()));
        for (_, result) in results {
            status = status.and(result.map(|output| outputs.push(output)));
        }
        (outputs, status)
    }

    fn settings_of(&self, job: &impl Job) -> Settings {
        Settings { tolerance: job.tolerance(), ..self.settings }
    }

    fn solve<J: Job>(&self, job: &J) -> Result<J::Output, StudyError> {
        let s = job.s();
        let failed = |cause| StudyError::Solve { s, cause };
        let mut system = System::assemble(&self.discretization, s, &self.settings_of(job)).map_err(failed)?;
        let output = job.evaluate(&mut system).map_err(failed)?;
        if !J::is_finite(&output) {
            return Err(StudyError::NotFinite { s });
        }
        self.report(|tally| {
            tally.done += 1;
            tally.statistics.merge(&system.statistics());
        });
        Ok(output)
    }

    /// The lock is held while the observer is told, so that it sees the counts in order.
    fn report(&self, change: impl FnOnce(&mut Tally)) {
        let mut tally = lock(&self.tally);
        change(&mut tally);
        self.observer.progress(tally.done, tally.total);
    }
}

/// How many systems are in flight at once.
fn lanes(threads: usize, unknowns: usize, bytes: usize, memory: usize) -> usize {
    let threads_each = (unknowns / UNKNOWNS_PER_THREAD).max(1);
    threads.div_ceil(threads_each).min(memory / bytes.max(1)).max(1)
}

/// A panic in one lane reaches the caller through the scope; the others need not add theirs.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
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
