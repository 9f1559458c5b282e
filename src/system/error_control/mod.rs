//! Error control: solve, estimate the error of the results, and tighten what is at fault until the tolerance is met.
//!
//! [`currents`] estimates the error of the currents, and [`outputs`] what that does to the results.

pub(super) mod currents;
pub(super) mod outputs;

use super::error::SolveError;
use super::operator::budget::ErrorSources;
use super::operator::sampling::LARGE_MESH;
use super::solve::linear_system::LinearSystem;
use super::statistics::Checks;

/// The dense matrix is the reference, and is held to this share of the tolerance.
const DENSE_GOAL: f64 = 0.2;
/// A source of error is tightened if it takes more than the `most` of the tolerance, and then to the `aim`.
struct Share {
    most: f64,
    aim: f64,
}

/// Tighter integrals cost the most, and further iterations the least.
const QUADRATURE: Share = Share { most: 0.5, aim: 0.25 };
const COMPRESSION: Share = Share { most: 0.35, aim: 0.15 };
const CHEAP: Share = Share { most: 0.15, aim: 0.04 };
/// An error near 100 % says little of how far there is to go.
const LARGEST_STEP: f64 = 1e-4;
const MOST_ROUNDS: usize = 7;
const MOST_FRUITLESS: usize = 2;
/// The step after a failed check, which gives no estimate.
const STEP_AFTER_CHECK: f64 = 1.0 / 30.0;
/// On a large mesh a sample this many times denser is taken if the estimate misses the tolerance by less than the second
/// factor, which may be noise.
const DENSER: usize = 4;
const DOUBTFUL: f64 = 4.0;

/// What is known of the error of some results. All numbers are relative errors.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Errors {
    /// The residual that compression adds.
    pub rows: f64,
    /// The gap in the balance of energy.
    pub energy: f64,
    /// The estimated error of the results.
    pub estimate: f64,
    /// Its parts, if it is too large.
    pub sources: ErrorSources,
}

/// What is asked of one attempt.
#[derive(Clone, Copy)]
pub(crate) struct Attempt {
    /// The error that the results may have.
    pub goal: f64,
    /// The size of the samples, in units of the usual one.
    pub density: usize,
    /// Whether a larger sample follows if the estimate is only a little too large.
    pub may_resample: bool,
}

impl Attempt {
    /// Whether an error is large enough to be broken down by its causes.
    pub fn needs_breakdown(&self, error: f64) -> bool {
        error > self.goal * if self.may_resample { DOUBTFUL } else { 1.0 }
    }
}

/// Does some work, and again more accurately until its error is within the tolerance and its checks pass. If that
/// cannot be reached, it gives the best result. The second value is the estimated error.
pub(super) fn until_accurate<'a, R>(
    system: &mut LinearSystem<'a>,
    mut work: impl FnMut(&mut LinearSystem<'a>, Attempt) -> Result<(R, Errors), SolveError>,
) -> Result<(R, f64), SolveError> {
    let problem = system.problem();
    let tolerance = problem.tolerance.0;
    let goal = tolerance * if problem.is_dense() { DENSE_GOAL } else { 1.0 };
    let mut attempt = Attempt { goal, density: 1, may_resample: problem.unknowns() >= LARGE_MESH };
    let (mut result, mut best) = work(system, attempt)?;
    let mut latest = best;
    // The error falls in jumps, as ranks and rules change. So one round without gain is no reason to stop.
    let mut fruitless = 0;
    let passes = |check: f64| check <= Checks::LIMIT * tolerance;
    for _ in 0..MOST_ROUNDS {
        let is_doubtful = latest.estimate > goal && !attempt.needs_breakdown(latest.estimate);
        let is_repeated = !(passes(latest.rows) && passes(latest.energy)) && system.statistics.checks.repeated == 0;
        if is_repeated {
            system.statistics.checks.repeated = 1;
            let mut steps = steps(&latest, goal);
            steps.compression = steps.compression.min(STEP_AFTER_CHECK);
            if !passes(latest.energy) {
                steps = steps.map(|step| step.min(STEP_AFTER_CHECK));
            }
            system.tighten(steps)?;
        } else if is_doubtful {
            attempt = Attempt { density: DENSER, may_resample: false, ..attempt };
        } else if latest.estimate <= goal || fruitless == MOST_FRUITLESS || !system.tighten(steps(&latest, goal))? {
            break;
        }
        let next;
        (next, latest) = match work(system, attempt) {
            // GMRES cannot get below the rounding. The earlier result stands, with its error.
            Err(SolveError::NotConverged { .. }) => break,
            outcome => outcome?,
        };
        if is_repeated || is_doubtful || latest.estimate < best.estimate {
            (result, best) = (next, latest);
        } else {
            fruitless += 1;
        }
    }
    let checks = &mut system.statistics.checks;
    checks.rows = checks.rows.max(best.rows / tolerance);
    checks.energy = checks.energy.max(best.energy / tolerance);
    checks.failed += usize::from(!(passes(best.rows) && passes(best.energy)));
    Ok((result, best.estimate))
}

/// The factor by which each source of error is to shrink.
fn steps(errors: &Errors, goal: f64) -> ErrorSources {
    let ErrorSources { compression, quadrature, iteration, fields } = errors.sources;
    // The parts may each pass, while their sum does not.
    let largest = compression.max(quadrature).max(iteration).max(fields);
    let step = |error: f64, Share { most, aim }: Share| {
        let is_at_fault = errors.estimate > goal && error > 0.0 && (error > most * goal || error == largest);
        if is_at_fault { (aim * goal / error).clamp(LARGEST_STEP, 0.5) } else { 1.0 }
    };
    ErrorSources {
        compression: step(compression, COMPRESSION),
        quadrature: step(quadrature, QUADRATURE),
        iteration: step(iteration, CHEAP),
        fields: step(fields, CHEAP),
    }
}
