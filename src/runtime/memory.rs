//! How many systems fit side by side, and whether even one does.

use super::error::Stop;
use super::forecast::Footprint;
use super::job::{Job, Task};
use super::scheduler::{Sampled, Scheduler, lock};
use crate::Complex64;
use crate::system::Cost;
use crate::tolerance::Tolerance;

const DEFAULT_MEMORY: usize = 4 << 30;
/// With this many unknowns to a thread, one system keeps the threads busy, and a second would only take memory.
const UNKNOWNS_PER_THREAD: usize = 10_000;
/// No solve is likely to take this many times its rough estimate. With room for that, nothing is sampled.
const AMPLE: usize = 3;
/// The bytes that a right-hand side may take for each unknown.
const RHS_BYTES: usize = 64;
/// A sampled job stands for another if their frequencies differ by this share at most, and its tolerance is such a
/// multiple of the other's.
const LIKE_FREQUENCY: f64 = 0.3;
const LIKE_TOLERANCES: std::ops::RangeInclusive<f64> = 0.1..=2.0;

impl Scheduler<'_> {
    /// The bytes that the study may take.
    pub fn memory(&self) -> usize {
        self.max_memory.unwrap_or(DEFAULT_MEMORY)
    }

    /// Sets this many bytes aside for what the study keeps, in place of any that were set aside before. The next
    /// batch is refused if they leave no room for it.
    pub fn reserve(&self, bytes: usize) {
        lock(&self.reservations).results = bytes;
    }

    /// Sets more bytes aside, which the study is not likely to use.
    pub fn reserve_idle(&self, bytes: usize) {
        lock(&self.reservations).idle = bytes;
    }

    /// Sets this many bytes aside in each worker, for making an output.
    pub fn reserve_workspace(&self, bytes: usize) {
        lock(&self.reservations).workspace = bytes;
    }

    /// Notes what the process holds before the first job of a study is begun.
    pub(super) fn measure_base(&self, job: &impl Job) {
        let base = || self.resources.base(self.discretization.unknowns()) + job.shared_bytes(&self.discretization);
        lock(&self.reservations).base.get_or_insert_with(base);
    }

    /// How many of these jobs are solved at once. It is an error if not even one fits under the limit.
    pub(super) fn workers<J: Job>(&self, jobs: &[&Task<J>]) -> Result<usize, Stop> {
        let mut footprint = self.rough_footprint(jobs);
        if self.resources.memory_limit.is_some() && footprint.with_margin() > self.limit() {
            let costs =
                || extremes(jobs).into_iter().map(|index| self.cost(jobs[index])).collect::<Result<Vec<_>, _>>();
            footprint = self.footprint(jobs.len(), &rayon::scope(|_| costs())?);
            lock(&self.reservations).is_tight |= footprint.with_margin().saturating_mul(2) > self.limit();
            self.tidy();
        }
        let footprint = footprint.within(self.limit());
        self.resources.admit(&footprint)?;
        if self.resources.memory_limit.is_some() && footprint.most() > self.limit() {
            self.listener.notice("memory is tight: the run will stop at the limit if GMRES needs the H-LU");
        }
        Ok(footprint.workers)
    }

    /// Clears up after a solve or a sample, if memory is tight.
    pub(super) fn tidy(&self) {
        if lock(&self.reservations).is_tight {
            self.resources.release();
        }
    }

    /// How many stored jobs are turned into outputs at once. Any of them may be damaged, and need a solve.
    pub(super) fn workers_for_stored<J: Job>(&self, jobs: &[&Task<J>]) -> Result<usize, Stop> {
        self.resources.admit(&self.footprint(jobs.len(), &[]))?;
        Ok(self.rough_footprint(jobs).within(self.limit()).workers)
    }

    pub(super) fn limit(&self) -> usize {
        self.resources.memory_limit.as_ref().map_or(self.memory(), |memory_limit| memory_limit.limit())
    }

    /// The footprint of this many jobs with such costs, if memory is no object.
    pub(super) fn footprint(&self, jobs: usize, costs: &[Cost]) -> Footprint {
        let reservations = lock(&self.reservations);
        let costs = costs.iter().map(|cost| cost.with_threads(rayon::current_num_threads()));
        let most = |bytes: fn(Cost) -> usize| costs.clone().map(bytes).max().unwrap_or(0) + reservations.workspace;
        // Every rank has one worker, with all its threads.
        let threads = if self.rank_count() > 1 { 1 } else { rayon::current_num_threads() };
        Footprint {
            base: reservations.base.unwrap_or(0),
            results: reservations.results.saturating_add(reservations.idle),
            idle: reservations.idle,
            solve: most(|cost| cost.bytes),
            solve_with_lu: most(|cost| cost.hard_bytes),
            workers: busy_workers(threads, self.discretization.unknowns()).min(jobs.max(1)),
        }
    }

    /// A footprint from the size of the problem alone. Under a limit, it errs far on the safe side.
    fn rough_footprint<J: Job>(&self, jobs: &[&Task<J>]) -> Footprint {
        let each = |Task { job, tolerance }: &&Task<J>| {
            let right_hand_sides = (job.right_hand_sides() * RHS_BYTES).saturating_mul(self.discretization.unknowns());
            self.discretization.estimated_bytes(&self.settings(*tolerance)).saturating_add(right_hand_sides)
        };
        let factor = if self.resources.memory_limit.is_some() { AMPLE } else { 1 };
        let bytes = jobs.iter().map(each).max().unwrap_or(0);
        let footprint = self.footprint(jobs.len(), &[]);
        let solve = footprint.solve.saturating_add(bytes.saturating_mul(factor));
        Footprint { solve, solve_with_lu: solve, ..footprint }
    }

    /// The cost of a job, or of a like one that has been sampled before.
    fn cost<J: Job>(&self, Task { job, tolerance }: &Task<J>) -> Result<Cost, Stop> {
        let s = job.s();
        let tolerance = *tolerance;
        let right_hand_sides = job.right_hand_sides();
        let is_like = |known: &&Sampled| {
            let is_near = (known.s - s).norm() <= LIKE_FREQUENCY * s.norm();
            is_near
                && LIKE_TOLERANCES.contains(&(known.tolerance.0 / tolerance.0))
                && known.right_hand_sides >= right_hand_sides
        };
        if let Some(known) = lock(&self.reservations).sampled.iter().find(is_like) {
            return Ok(known.cost);
        }
        let cost = self.foresee(job, tolerance)?;
        lock(&self.reservations).sampled.push(Sampled { s, tolerance, right_hand_sides, cost });
        Ok(cost)
    }

    pub(super) fn foresee(&self, job: &impl Job, tolerance: Tolerance) -> Result<Cost, Stop> {
        job.cost(&self.discretization, &self.settings(tolerance)).map_err(|cause| Stop::Solve { s: job.s(), cause })
    }
}

/// The jobs that may be the largest: the most accurate, the one with the shortest waves, and the one nearest to
/// zero, where the terms of the system are kept apart.
pub(super) fn extremes<J: Job>(jobs: &[&Task<J>]) -> Vec<usize> {
    let least = |measure: &dyn Fn(Complex64, f64) -> f64| {
        let of = |index: usize| measure(jobs[index].job.s(), jobs[index].tolerance.0);
        (0..jobs.len()).min_by(|&a, &b| of(a).total_cmp(&of(b)))
    };
    let found = [least(&|_, tolerance| tolerance), least(&|s, _| s.re - s.im.abs()), least(&|s, _| s.norm())];
    let mut found: Vec<_> = found.into_iter().flatten().collect();
    found.sort_unstable();
    found.dedup();
    found
}

/// How many systems it takes to keep the threads busy.
fn busy_workers(threads: usize, unknowns: usize) -> usize {
    threads.div_ceil((unknowns / UNKNOWNS_PER_THREAD).max(1))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn systems_run_side_by_side_only_if_they_are_small() {
        assert_eq!([busy_workers(8, 500), busy_workers(8, 40_000), busy_workers(2, 30_000)], [8, 2, 1]);
    }
}
