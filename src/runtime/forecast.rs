//! What a study is going to take.

use std::time::Duration;

/// The memory of the process at its peak, by what holds it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Footprint {
    /// The program, the mesh and its trees.
    pub base: usize,
    /// What the study keeps of its solves.
    pub results: usize,
    /// The part of what is set aside that the peak is not likely to hold.
    pub idle: usize,
    /// One solve, if it goes as expected.
    pub solve: usize,
    /// One solve, if GMRES needs the H-LU after all.
    pub solve_with_lu: usize,
    /// How many solves are under way at once.
    pub workers: usize,
}

impl Footprint {
    /// A prediction may be too low by this factor, and by these bytes.
    const MARGIN: f64 = 1.1;
    const SLACK: usize = 5_000_000;

    /// The likely peak.
    pub fn likely(&self) -> usize {
        self.with(self.solve)
    }

    /// The peak if every solve needs the H-LU.
    pub fn most(&self) -> usize {
        self.with(self.solve_with_lu)
    }

    fn with(&self, each: usize) -> usize {
        self.base
            .saturating_add(self.results)
            .saturating_add(self.workers.saturating_mul(each))
            .saturating_sub(self.idle)
    }

    /// The least limit under which the study is begun.
    pub fn needed(&self) -> usize {
        (self.base + Self::SLACK)
            .saturating_add((Self::MARGIN * self.results.saturating_add(self.solve) as f64) as usize)
    }

    /// What the results and the solves may take together under a limit.
    pub fn room(&self, limit: usize) -> usize {
        (limit.saturating_sub(self.base + Self::SLACK) as f64 / Self::MARGIN) as usize
    }

    /// The limit under which all workers can need the H-LU at once.
    pub(super) fn with_margin(&self) -> usize {
        Self { solve: self.workers.saturating_mul(self.solve_with_lu), ..*self }.needed()
    }

    /// The same with as many workers as fit under the limit, even if all their solves need the H-LU. One is always
    /// left.
    pub(super) fn within(self, limit: usize) -> Self {
        let room = self.room(limit).saturating_sub(self.results);
        Self { workers: self.workers.min(room / self.solve_with_lu.max(1)).max(1), ..self }
    }
}

/// The outcome of a dry run.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Forecast {
    pub unknowns: usize,
    /// How many solves are to come, and how many are stored.
    pub solves: usize,
    pub stored: usize,
    /// The steps of the coupled solver, which has no solves at frequencies.
    pub steps: Option<usize>,
    pub memory: Footprint,
    /// The time still to come, by the clock.
    pub time: Duration,
    /// The size of the records to come, if it is known.
    pub record_bytes: Option<usize>,
}

/// The time by the clock of work that takes `seconds` on one of these threads.
pub(crate) fn on_threads(seconds: f64, threads: f64) -> f64 {
    /// The share of a solve that more threads do not shorten.
    const SERIAL: f64 = 0.06;
    seconds * (SERIAL + (1.0 - SERIAL) / threads).max(1.0 / threads)
}

/// The threads that can work at once.
pub(crate) fn cores() -> usize {
    rayon::current_num_threads().min(std::thread::available_parallelism().map_or(usize::MAX, usize::from))
}

/// Does some work on one thread, where small samples take their true share of the time.
pub(crate) fn on_one_thread<R: Send>(work: impl FnOnce() -> R + Send) -> R {
    match rayon::ThreadPoolBuilder::new().num_threads(1).build() {
        Ok(pool) => pool.install(work),
        Err(_) => work(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_as_many_solves_run_side_by_side_as_fit_when_they_need_the_lu() {
        const MB: usize = 1_000_000;
        let wanted = Footprint {
            base: 100 * MB,
            results: 200 * MB,
            idle: 50 * MB,
            solve: 100 * MB,
            solve_with_lu: 300 * MB,
            workers: 8,
        };
        assert_eq!([10, 900, 1400, 9000].map(|limit| wanted.within(limit * MB).workers), [1, 1, 3, 8]);
        let three = wanted.within(1400 * MB);
        assert_eq!([three.likely(), three.most(), three.needed()].map(|bytes| bytes / MB), [550, 1150, 435]);
    }
}
