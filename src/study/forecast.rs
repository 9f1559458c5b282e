//! What a study is going to take.

use std::time::Duration;

/// The memory of the process at its peak, by what holds it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Footprint {
    /// The program, the mesh and its trees.
    pub(crate) base: usize,
    /// What the study keeps of its solves.
    pub(crate) results: usize,
    /// The part of what is set aside that the peak is not likely to hold.
    pub(crate) idle: usize,
    /// One solve, if it goes as expected, and if it needs a factorisation after all.
    pub(crate) solve: usize,
    pub(crate) hard_solve: usize,
    /// How many solves are under way at once.
    pub(crate) lanes: usize,
}

impl Footprint {
    /// A prediction may be too low by this factor, and by these bytes.
    const MARGIN: f64 = 1.1;
    const SLACK: usize = 5_000_000;

    pub(crate) fn likely(&self) -> usize {
        self.with(self.solve)
    }

    pub(crate) fn most(&self) -> usize {
        self.with(self.hard_solve)
    }

    fn with(&self, each: usize) -> usize {
        self.base.saturating_add(self.results).saturating_add(self.lanes.saturating_mul(each)).saturating_sub(self.idle)
    }

    /// The least limit under which the study is begun.
    pub(crate) fn needed(&self) -> usize {
        (self.base + Self::SLACK)
            .saturating_add((Self::MARGIN * self.results.saturating_add(self.solve) as f64) as usize)
    }

    /// What the results and the solves may take together under a limit.
    pub(crate) fn room(&self, limit: usize) -> usize {
        (limit.saturating_sub(self.base + Self::SLACK) as f64 / Self::MARGIN) as usize
    }

    /// The limit under which all lanes can be hard at once.
    pub(super) fn with_margin(&self) -> usize {
        Self { solve: self.lanes.saturating_mul(self.hard_solve), ..*self }.needed()
    }

    /// The same with as many lanes as fit under the limit, even if all their solves are hard. One is always left.
    pub(super) fn within(self, limit: usize) -> Self {
        let room = self.room(limit).saturating_sub(self.results);
        Self { lanes: self.lanes.min(room / self.hard_solve.max(1)).max(1), ..self }
    }
}

/// The outcome of a dry run.
#[derive(Clone, Copy, Debug, Default)]
pub struct Forecast {
    pub(crate) unknowns: usize,
    /// How many solves are to come, and how many are stored.
    pub(crate) solves: usize,
    pub(crate) stored: usize,
    /// The steps of the coupled solver, which takes the place of those.
    pub(crate) steps: Option<usize>,
    pub(crate) memory: Footprint,
    /// The time still to come, by the clock.
    pub(crate) time: Duration,
    /// The size of the records to come, if it is known.
    pub(crate) record_bytes: Option<usize>,
}

/// The time by the clock of work that takes `seconds` on one of these threads.
pub(super) fn on_threads(seconds: f64, threads: f64) -> f64 {
    /// The share of a solve that more threads do not shorten.
    const SERIAL: f64 = 0.06;
    seconds * (SERIAL + (1.0 - SERIAL) / threads).max(1.0 / threads)
}

/// The threads that can work at once.
pub(super) fn cores() -> usize {
    rayon::current_num_threads().min(std::thread::available_parallelism().map_or(usize::MAX, usize::from))
}

/// Does some work on one thread, where small samples take their true share of the time.
pub(super) fn on_one_thread<R: Send>(work: impl FnOnce() -> R + Send) -> R {
    match rayon::ThreadPoolBuilder::new().num_threads(1).build() {
        Ok(pool) => pool.install(work),
        Err(_) => work(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_as_many_solves_run_side_by_side_as_fit_when_they_are_hard() {
        const MB: usize = 1_000_000;
        let wanted = Footprint {
            base: 100 * MB,
            results: 200 * MB,
            idle: 50 * MB,
            solve: 100 * MB,
            hard_solve: 300 * MB,
            lanes: 8,
        };
        assert_eq!([10, 900, 1400, 9000].map(|limit| wanted.within(limit * MB).lanes), [1, 1, 3, 8]);
        let three = wanted.within(1400 * MB);
        assert_eq!([three.likely(), three.most(), three.needed()].map(|bytes| bytes / MB), [550, 1150, 435]);
    }
}
