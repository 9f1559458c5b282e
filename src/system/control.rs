//! Error control: solve, estimate the error of the results, and tighten what is at fault until the tolerance is met.

use super::formulation::Formulation;
use super::{Checks, Discretization, SolveError, System};
use std::time::Instant;

/// The dense matrix is the reference, and is held to this share of the tolerance.
const DENSE_GOAL: f64 = 0.2;
/// A source of error is tightened if it takes more than the first share of the tolerance, and then to the second.
/// Tighter integrals cost the most, and further iterations the least.
const COMPRESSION: [f64; 2] = [0.35, 0.15];
const QUADRATURE: [f64; 2] = [0.5, 0.25];
const CHEAP: [f64; 2] = [0.15, 0.04];
/// An error near 100 % says little of how far there is to go.
const LARGEST_STEP: f64 = 1e-4;
const MOST_ROUNDS: usize = 7;
const MOST_FRUITLESS: usize = 2;
/// The step after a failed check, which gives no estimate.
const STEP_AFTER_CHECK: f64 = 1.0 / 30.0;
/// On a mesh with this many unknowns, a larger sample costs far less than another matrix. It is taken if the
/// estimate misses the tolerance by less than the second number, which may be noise.
const LARGE: usize = 3000;
const DOUBTFUL: f64 = 4.0;
const DENSER: usize = 4;

/// What an estimate is multiplied by, as a sample may come out low by chance. On a large mesh the sample's noise
/// already lifts it.
pub(super) fn safety(discretization: &Discretization) -> f64 {
    if discretization.unknowns() < LARGE { 2.2 } else { 1.5 }
}

/// A number for each source of error in a solve.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Sources {
    pub compression: f64,
    /// The integrals of the matrix.
    pub quadrature: f64,
    pub iteration: f64,
    /// The integrals of right-hand sides and outputs.
    pub fields: f64,
}

/// What is known of the error of some results. All numbers are relative errors.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Defects {
    /// The residual that compression adds.
    pub rows: f64,
    /// The gap in the balance of energy.
    pub energy: f64,
    /// The estimated error of the results.
    pub error: f64,
    /// Its parts, if it is too large.
    pub sources: Sources,
}

/// What is asked of one attempt.
#[derive(Clone, Copy)]
pub(super) struct Attempt {
    /// The error that the results may have.
    pub goal: f64,
    /// The size of the samples, in units of the usual one.
    pub density: usize,
    /// Whether a larger sample follows if the estimate is only a little too large.
    pub may_resample: bool,
}

impl Attempt {
    /// Whether an error calls for its sources.
    pub fn needs_sources(&self, error: f64) -> bool {
        error > self.goal * if self.may_resample { DOUBTFUL } else { 1.0 }
    }
}

impl System<'_> {
    /// Does some work, and again more accurately until its error is within the tolerance and its checks pass. If that
    /// cannot be reached, it gives the best result. The second value is the estimated error.
    pub(super) fn controlled<R>(
        &mut self,
        mut work: impl FnMut(&mut Self, Attempt) -> Result<(R, Defects), SolveError>,
    ) -> Result<(R, f64), SolveError> {
        let tolerance = self.setup.settings.tolerance;
        let goal = tolerance * if self.setup.is_dense() { DENSE_GOAL } else { 1.0 };
        let mut attempt = Attempt { goal, density: 1, may_resample: self.setup.scales.len() >= LARGE };
        let (mut result, mut defects) = work(self, attempt)?;
        // The error falls in jumps, as ranks and rules change. So one round without gain is no reason to stop.
        let (mut latest, mut fruitless) = (defects, 0);
        let passes = |defect: f64| defect <= Checks::LIMIT * tolerance;
        for _ in 0..MOST_ROUNDS {
            let is_doubtful = latest.error > goal && !attempt.needs_sources(latest.error);
            let is_repeated = !(passes(latest.rows) && passes(latest.energy)) && self.statistics.checks.repeated == 0;
            if is_repeated {
                self.statistics.checks.repeated = 1;
                let mut steps = steps(&latest, goal);
                steps.compression = steps.compression.min(STEP_AFTER_CHECK);
                if !passes(latest.energy) {
                    steps = steps.map(|step| step.min(STEP_AFTER_CHECK));
                }
                self.tighten(steps)?;
            } else if is_doubtful {
                attempt = Attempt { density: DENSER, may_resample: false, ..attempt };
            } else if latest.error <= goal || fruitless == MOST_FRUITLESS || !self.tighten(steps(&latest, goal))? {
                break;
            }
            let next = match work(self, attempt) {
                // Rounding has the last word, and the earlier result stands with its error.
                Err(SolveError::NotConverged { .. }) => break,
                next => next?,
            };
            latest = next.1;
            if is_repeated || is_doubtful || latest.error < defects.error {
                (result, defects) = next;
            } else {
                fruitless += 1;
            }
        }
        let checks = &mut self.statistics.checks;
        checks.rows = checks.rows.max(defects.rows / tolerance);
        checks.energy = checks.energy.max(defects.energy / tolerance);
        checks.failed += usize::from(!(passes(defects.rows) && passes(defects.energy)));
        Ok((result, defects.error))
    }

    /// Multiplies each share of the budget by its step, and assembles the matrix anew if that changes. Says whether
    /// anything was left to tighten.
    fn tighten(&mut self, steps: Sources) -> Result<bool, SolveError> {
        let (start, before) = (Instant::now(), self.setup.budget);
        let after = before.tightened(steps);
        self.setup.budget = after;
        let is_compressed_anew = after.block < before.block && !self.setup.is_dense();
        if is_compressed_anew || after.quadrature < before.quadrature {
            if after.quadrature < before.quadrature {
                self.setup.clear_cache();
            }
            self.outdate_inverse();
            // The old matrix goes first, to make room.
            self.formulation = Formulation::empty();
            self.formulation = Formulation::assemble(&self.setup)?;
            self.statistics.matrix_bytes = self.formulation.bytes();
            self.statistics.assembly += start.elapsed();
            self.is_altered = true;
        }
        Ok(after != before)
    }
}

impl Sources {
    pub const ONE: Self = Self { compression: 1.0, quadrature: 1.0, iteration: 1.0, fields: 1.0 };

    fn map(self, change: impl Fn(f64) -> f64) -> Self {
        let Self { compression, quadrature, iteration, fields } = self;
        let [compression, quadrature, iteration, fields] = [compression, quadrature, iteration, fields].map(change);
        Self { compression, quadrature, iteration, fields }
    }
}

/// The factor by which each source of error is to shrink.
fn steps(defects: &Defects, goal: f64) -> Sources {
    let Sources { compression, quadrature, iteration, fields } = defects.sources;
    // The parts may each pass, while their sum does not.
    let largest = compression.max(quadrature).max(iteration).max(fields);
    let step = |error: f64, [most, aim]: [f64; 2]| {
        let is_at_fault = defects.error > goal && error > 0.0 && (error > most * goal || error == largest);
        if is_at_fault { (aim * goal / error).clamp(LARGEST_STEP, 0.5) } else { 1.0 }
    };
    Sources {
        compression: step(compression, COMPRESSION),
        quadrature: step(quadrature, QUADRATURE),
        iteration: step(iteration, CHEAP),
        fields: step(fields, CHEAP),
    }
}
