//! How many systems fit side by side, and whether even one does.

use super::{Job, Scheduler, lock};
use crate::Complex64;
use crate::study::StudyError;
use crate::study::forecast::Footprint;
use crate::system::Cost;

const DEFAULT_MEMORY: usize = 4 << 30;
/// With this many unknowns to a thread, one system keeps the threads busy, and a second would only take memory.
const UNKNOWNS_PER_THREAD: usize = 10_000;
/// No solve is likely to take this many times its rough estimate. With room for that, nothing is sampled.
const AMPLE: usize = 3;
/// The bytes that a right-hand side may take for each unknown.
const LOAD_BYTES: usize = 64;

/// What the scheduler knows of the memory.
#[derive(Default)]
pub(super) struct Ledger {
    /// What the process held before the first batch, if that counts, and what the jobs share.
    base: Option<usize>,
    /// What the study keeps, and what it takes for a while to make an output.
    results: usize,
    workspace: usize,
    /// What it may keep beyond that, but is not likely to.
    idle: usize,
    sampled: Vec<Sampled>,
    /// Whether the study may come near the limit.
    is_tight: bool,
}

/// A job whose cost is known.
struct Sampled {
    s: Complex64,
    tolerance: f64,
    loads: usize,
    cost: Cost,
}

impl Scheduler<'_> {
    /// The bytes that the study may take.
    pub fn memory(&self) -> usize {
        self.max_memory.unwrap_or(DEFAULT_MEMORY)
    }

    /// Sets this many bytes aside for what the study keeps, in place of any that were set aside before. The next
    /// batch is refused if they leave no room for it.
    pub fn reserve(&self, bytes: usize) {
        lock(&self.ledger).results = bytes;
    }

    /// Sets more bytes aside, which the study is not likely to use.
    pub fn reserve_idle(&self, bytes: usize) {
        lock(&self.ledger).idle = bytes;
    }

    /// Sets this many bytes aside in each lane, for making an output.
    pub fn reserve_workspace(&self, bytes: usize) {
        lock(&self.ledger).workspace = bytes;
    }

    /// Takes stock before the first job of a study is begun.
    pub(super) fn open_ledger(&self, job: &impl Job) {
        let base = || self.resources.base(self.discretization.unknowns()) + job.shared_bytes(&self.discretization);
        lock(&self.ledger).base.get_or_insert_with(base);
    }

    /// How many of these jobs are solved at once. It is an error if not even one fits under the program's limit.
    pub(super) fn lanes<J: Job>(&self, jobs: &[&(J, f64)]) -> Result<usize, StudyError> {
        let mut footprint = self.rough_footprint(jobs);
        if self.resources.gauge.is_some() && footprint.with_margin() > self.limit() {
            let costs =
                || extremes(jobs).into_iter().map(|index| self.cost(jobs[index])).collect::<Result<Vec<_>, _>>();
            footprint = self.footprint(jobs.len(), &rayon::scope(|_| costs())?);
            lock(&self.ledger).is_tight |= footprint.with_margin().saturating_mul(2) > self.limit();
            self.tidy();
        }
        let footprint = footprint.within(self.limit());
        self.resources.admit(&footprint)?;
        if self.resources.gauge.is_some() && footprint.most() > self.limit() {
            self.observer.notice("memory is tight: the run will stop at the limit if GMRES needs the LU");
        }
        Ok(footprint.lanes)
    }

    /// Clears up after a solve or a sample, if memory is tight.
    pub(super) fn tidy(&self) {
        if lock(&self.ledger).is_tight {
            self.resources.release();
        }
    }

    /// How many stored jobs are turned into outputs at once. Any of them may be damaged, and need a solve.
    pub(super) fn lanes_for_stored<J: Job>(&self, jobs: &[&(J, f64)]) -> Result<usize, StudyError> {
        self.resources.admit(&self.footprint(jobs.len(), &[]))?;
        Ok(self.rough_footprint(jobs).within(self.limit()).lanes)
    }

    pub(super) fn limit(&self) -> usize {
        self.resources.gauge.as_ref().map_or(self.memory(), |gauge| gauge.limit())
    }

    /// The footprint of this many jobs with such costs, if memory is no object.
    pub(super) fn footprint(&self, jobs: usize, costs: &[Cost]) -> Footprint {
        let ledger = lock(&self.ledger);
        let costs = costs.iter().map(|cost| cost.with_threads(rayon::current_num_threads()));
        let most = |bytes: fn(Cost) -> usize| costs.clone().map(bytes).max().unwrap_or(0) + ledger.workspace;
        // Every rank has one lane, with all its threads.
        let threads = if self.rank_count() > 1 { 1 } else { rayon::current_num_threads() };
        Footprint {
            base: ledger.base.unwrap_or(0),
            results: ledger.results.saturating_add(ledger.idle),
            idle: ledger.idle,
            solve: most(|cost| cost.bytes),
            hard_solve: most(|cost| cost.hard_bytes),
            lanes: busy_lanes(threads, self.discretization.unknowns()).min(jobs.max(1)),
        }
    }

    /// A footprint from the size of the problem alone. Under a limit, it errs far on the safe side.
    fn rough_footprint<J: Job>(&self, jobs: &[&(J, f64)]) -> Footprint {
        let each = |(job, tolerance): &&(J, f64)| {
            let loads = (job.loads() * LOAD_BYTES).saturating_mul(self.discretization.unknowns());
            self.discretization.estimated_bytes(&self.settings(*tolerance)).saturating_add(loads)
        };
        let factor = if self.resources.gauge.is_some() { AMPLE } else { 1 };
        let (bytes, footprint) = (jobs.iter().map(each).max().unwrap_or(0), self.footprint(jobs.len(), &[]));
        let solve = footprint.solve.saturating_add(bytes.saturating_mul(factor));
        Footprint { solve, hard_solve: solve, ..footprint }
    }

    /// The cost of a job, or of a like one that has been sampled before.
    fn cost<J: Job>(&self, (job, tolerance): &(J, f64)) -> Result<Cost, StudyError> {
        let (s, tolerance, loads) = (job.s(), *tolerance, job.loads());
        let is_like = |known: &&Sampled| {
            let is_near = (known.s - s).norm() <= 0.3 * s.norm();
            is_near && (0.1..=2.0).contains(&(known.tolerance / tolerance)) && known.loads >= loads
        };
        if let Some(known) = lock(&self.ledger).sampled.iter().find(is_like) {
            return Ok(known.cost);
        }
        let cost = self.foresee(job, tolerance)?;
        lock(&self.ledger).sampled.push(Sampled { s, tolerance, loads, cost });
        Ok(cost)
    }

    pub(super) fn foresee(&self, job: &impl Job, tolerance: f64) -> Result<Cost, StudyError> {
        job.cost(&self.discretization, &self.settings(tolerance))
            .map_err(|cause| StudyError::Solve { s: job.s(), cause })
    }
}

/// The jobs that may be the largest: the most accurate, the one with the shortest waves, and the one nearest to
/// zero, where the terms of the system are kept apart.
pub(super) fn extremes<J: Job>(jobs: &[&(J, f64)]) -> Vec<usize> {
    let least = |measure: &dyn Fn(Complex64, f64) -> f64| {
        let of = |index: usize| measure(jobs[index].0.s(), jobs[index].1);
        (0..jobs.len()).min_by(|&a, &b| of(a).total_cmp(&of(b)))
    };
    let found = [least(&|_, tolerance| tolerance), least(&|s, _| s.re - s.im.abs()), least(&|s, _| s.norm())];
    let mut found: Vec<_> = found.into_iter().flatten().collect();
    found.sort_unstable();
    found.dedup();
    found
}

/// How many systems it takes to keep the threads busy.
fn busy_lanes(threads: usize, unknowns: usize) -> usize {
    threads.div_ceil((unknowns / UNKNOWNS_PER_THREAD).max(1))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn systems_run_side_by_side_only_if_they_are_small() {
        assert_eq!([busy_lanes(8, 500), busy_lanes(8, 40_000), busy_lanes(2, 30_000)], [8, 2, 1]);
    }
}
