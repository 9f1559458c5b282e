//! The unit of work: one frequency.

use crate::Complex64;
use crate::store::{Decode, Encode, Reader, Writer};
use crate::system::{Cost, Demand, Discretization, Monitor, Settings, SolveError, Statistics};
use crate::tolerance::Tolerance;
use std::time::{Duration, Instant};

/// The work at one frequency, as data. Its encoding is both the key of its record and the message to another rank,
/// so nothing that decides the answer can be left out.
pub(crate) trait Job: Encode + Decode + Sync {
    /// Tells the kinds of job apart. Each must be registered with the server of the other ranks.
    const KIND: &'static str;

    fn s(&self) -> Complex64;

    /// How many right-hand sides it has.
    fn right_hand_sides(&self) -> usize;

    /// Does what all the jobs of a study share, unless that is done.
    fn prepare(&self, _: &Discretization) {}

    /// The memory of what [`Job::prepare`] makes.
    fn shared_bytes(&self, _: &Discretization) -> usize {
        0
    }

    /// What [`Job::solve`] will take.
    fn cost(&self, discretization: &Discretization, settings: &Settings) -> Result<Cost, SolveError> {
        Cost::foresee(
            discretization,
            self.s(),
            settings,
            Demand { sources: self.right_hand_sides(), ..Demand::default() },
        )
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

/// A job, and the accuracy that it is wanted to.
pub(crate) struct Task<J> {
    pub job: J,
    pub tolerance: Tolerance,
}

/// A solved job.
pub(super) struct Record {
    /// The time that it took, by the clock.
    pub elapsed: Duration,
    pub statistics: Statistics,
    pub answer: Vec<u8>,
}

impl Record {
    /// Solves a job in this process.
    pub fn solve(
        job: &impl Job,
        discretization: &Discretization,
        settings: &Settings,
        monitor: Monitor,
    ) -> Result<Self, SolveError> {
        job.prepare(discretization);
        let start = Instant::now();
        let (answer, statistics) = job.solve(discretization, settings, monitor)?;
        Ok(Self { elapsed: start.elapsed(), statistics, answer })
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        [&Writer::default().put(&self.elapsed).put(&self.statistics).into_bytes()[..], &self.answer].concat()
    }

    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let mut input = Reader::new(bytes);
        Some(Self { elapsed: input.get()?, statistics: input.get()?, answer: input.rest().into() })
    }
}
