//! The error of the currents of one solve.
//!
//! It is A⁻¹ times the defect b − Ax of the exact matrix. The residual of GMRES is one part of that, and is known. The
//! parts of compression and quadrature are [sampled](crate::system::operator::defect). A loose solve for each gives
//! currents whose outputs are the errors of the outputs, however much the body amplifies them.

use super::Attempt;
use super::outputs::{Linear, Outputs, Tables};
use crate::Complex64;
use crate::linalg::{self, Mat, plus_scaled};
use crate::system::error::SolveError;
use crate::system::operator::budget::ErrorSources;
use crate::system::operator::sampling::{Sampling, safety_factor};
use crate::system::progress::Phase;
use crate::system::solution::{ErrorEstimate, Solution};
use crate::system::solve::composed::Composed;
use crate::system::solve::linear_system::{Guess, LinearSystem, Target};
use crate::system::solve::single_rhs::UnitSolve;
use std::time::Instant;

/// How accurately a sampled defect is solved for.
struct Looseness {
    /// The relative residual.
    residual: f64,
    /// The share of the tolerance that this residual may hide in any case.
    negligible: f64,
}

const ON_SMALL_MESHES: Looseness = Looseness { residual: 0.05, negligible: 0.05 };
/// From this many unknowns on, the noise of the sample is itself that large.
const ON_LARGE_MESHES: Looseness = Looseness { residual: 0.1, negligible: 0.3 };
const MANY_UNKNOWNS: usize = 20_000;
/// Such a solve goes on while its residual hides more than this share of the defect's reaction with the solution. Each
/// time the residual falls by the second factor.
const HIDDEN: f64 = 0.3;
const FURTHER: f64 = 0.1;
const MOST_CONTINUATIONS: usize = 4;
/// A step of iterative refinement leaves this share of the residual. Its size shows the error of the iteration.
pub(crate) const REFINEMENT: f64 = 0.25;
/// What is left is richer in the modes that converge slowly, and has up to this many times the error for its size.
const SLOW_MODES: f64 = 2.0;
/// Right-hand sides cost little, and are integrated with this share of the error of fields. So are the fields against
/// which the error of the fields is measured.
pub(crate) const FINER_FIELDS: f64 = 0.03;

/// Estimates of the errors in a [`UnitSolve`], in its unknowns.
pub(crate) struct CurrentErrors<'c> {
    /// The system that was solved.
    composed: &'c dyn Composed,
    /// That of compression and quadrature, from each sample.
    matrix: [Vec<Complex64>; 2],
    iteration: Vec<Complex64>,
    /// The right-hand sides that give the part of quadrature alone.
    quadrature_defect: [Vec<Complex64>; 2],
    /// As in [`Sampling`].
    fraction: f64,
    /// The relative residual that compression adds.
    pub rows: f64,
}

impl<'c> CurrentErrors<'c> {
    /// Refines a solve by one step, and estimates the errors that are then left in it.
    pub fn refining(
        solve: &mut UnitSolve,
        system: &mut LinearSystem,
        composed: &'c dyn Composed,
        attempt: Attempt,
    ) -> Result<Self, SolveError> {
        let start = Instant::now();
        let (problem, operator) = (system.problem(), system.operator());
        problem.report(Phase::ErrorEstimate)?;
        let currents = operator.coefficients(&solve.y);
        let sampling = Sampling::new(problem, [&currents.all[..]].into_iter(), attempt.density);
        let defect = operator.defects(problem, &[currents], None, &sampling).remove(0);
        let defect = defect.map(|part| operator.scale_rhs(&part.spread(problem.unknowns())));
        // Each sampled entry has been multiplied by the number that it stands for.
        let squares = defect.compression.iter().map(|part| linalg::norm_squared(part)).sum::<f64>();
        let rows = (0.5 * squares * sampling.fraction).sqrt();
        let [first, second] = [0, 1].map(|i| plus_scaled(&defect.compression[i], 1.0, &defect.quadrature[i]));
        system.statistics.solve += start.elapsed();

        let loose = looseness(system).residual;
        let columns = [(first, loose), (second, loose), (solve.residual.clone(), REFINEMENT)];
        let [(first, _), (second, _), (correction, left)] = solve_loosely(system, composed, solve, columns)?;
        solve.y = plus_scaled(&solve.y, 1.0, &correction);
        Ok(Self {
            composed,
            matrix: [first, second],
            iteration: correction.iter().map(|entry| entry * (SLOW_MODES * left)).collect(),
            quadrature_defect: defect.quadrature,
            fraction: sampling.fraction,
            rows,
        })
    }

    /// The error of the outputs of the solve's `solution` and, if the attempt needs them, its sources.
    pub(in crate::system) fn measure(
        &self,
        solve: &UnitSolve,
        system: &mut LinearSystem,
        solution: &Solution,
        outputs: &Outputs,
        attempt: Attempt,
    ) -> Result<(ErrorEstimate, ErrorSources), SolveError> {
        let tables = Tables::new(solution, outputs);
        let whole = |y: &Vec<Complex64>| {
            system.operator().scaled_coefficients(&plus_scaled(y, 1.0, &self.iteration), solve.rhs_norm)
        };
        let mut estimate =
            ErrorEstimate { error: 0.0, currents: self.matrix.each_ref().map(whole), fraction: self.fraction };
        let error = OutputError::new(&estimate, solution, outputs, &tables);
        estimate.error = error.total();
        if !attempt.needs_breakdown(estimate.error) {
            return Ok((estimate, ErrorSources::default()));
        }

        let columns = self.quadrature_defect.clone().map(|defect| (defect, looseness(system).residual));
        let quadrature = solve_loosely(system, self.composed, solve, columns)?.map(|(y, _)| y);
        let compression = [0, 1].map(|i| plus_scaled(&self.matrix[i], -1.0, &quadrature[i]));
        let currents =
            |y: &Vec<Complex64>| solution.with_coefficients(system.operator().scaled_coefficients(y, solve.rhs_norm));
        let safety = safety_factor(solution.discretization);
        let sampled = |ys: &[_; 2]| safety * tables.error(&ys.each_ref().map(currents).each_ref(), self.fraction);
        let sources = ErrorSources {
            compression: sampled(&compression),
            quadrature: sampled(&quadrature),
            iteration: safety * tables.error(&[&currents(&self.iteration)], 0.0),
            fields: error.of_fields,
        };
        Ok((estimate, sources))
    }
}

fn looseness(system: &LinearSystem) -> Looseness {
    if system.problem().unknowns() < MANY_UNKNOWNS { ON_SMALL_MESHES } else { ON_LARGE_MESHES }
}

/// Solves for each defect of a solve to its own relative residual, and gives the residual that is left too.
///
/// A resonant mode is a tiny part of a defect, and may lie hidden in the residual. But then it dominates the
/// solution x, and by symmetry xᵀ times the residual shows what is missing.
fn solve_loosely<const N: usize>(
    system: &mut LinearSystem,
    composed: &dyn Composed,
    solve: &UnitSolve,
    mut columns: [(Vec<Complex64>, f64); N],
) -> Result<[(Vec<Complex64>, f64); N], SolveError> {
    // In these units every column has the target one.
    let units = columns.each_mut().map(|(column, residual)| *residual * linalg::normalize(column));
    let b = Mat::from_fn(solve.y.len(), N, |i, j| columns[j].0[i] / columns[j].1);
    let reaction = |b: &[Complex64]| linalg::dot(b, &solve.y).norm();
    let effect = |b: &Mat<f64>| (0..N).map(|j| units[j] * reaction(b.col_as_slice(j))).fold(0.0, f64::hypot);
    let size = reaction(&solve.b).max(linalg::dot_conjugate(&solve.b, &solve.y).norm());
    let allowed = (HIDDEN * effect(&b)).max(looseness(system).negligible * system.problem().tolerance.0 * size);

    let mut iterate = system.solve(composed, b.clone(), Guess::Zero, Target::for_estimate(1.0))?;
    for _ in 0..MOST_CONTINUATIONS {
        if effect(&iterate.residual) <= allowed {
            break;
        }
        let further = Target::for_estimate(FURTHER * iterate.error());
        iterate = system.solve(composed, b.clone(), Guess::At(iterate.x.as_ref()), further)?;
    }
    Ok(std::array::from_fn(|j| {
        let left = columns[j].1 * linalg::norm(iterate.residual.subcols(j, 1));
        (iterate.x.col_as_slice(j).iter().map(|entry| entry * units[j]).collect(), left)
    }))
}

/// The relative error of some outputs.
struct OutputError {
    /// What the error of the currents makes.
    of_currents: f64,
    /// What the outputs' own quadrature makes.
    of_fields: f64,
}

impl OutputError {
    fn new(estimate: &ErrorEstimate, solution: &Solution, outputs: &Outputs, tables: &Tables) -> Self {
        let safety = safety_factor(solution.discretization);
        let errors = estimate.currents.clone().map(|currents| solution.with_coefficients(currents));
        let finer = Solution {
            quadrature: solution.quadrature * FINER_FIELDS,
            dipoles: solution.dipoles.clone(),
            damping_dipoles: solution.damping_dipoles.clone(),
            ..solution.with_coefficients(solution.coefficients.clone())
        };
        let change = Linear::of(&finer, outputs).minus(&tables.radiated);
        Self {
            of_currents: safety * tables.error(&errors.each_ref(), estimate.fraction),
            of_fields: safety * tables.linear_error([&change; 2], 0.0),
        }
    }

    fn total(&self) -> f64 {
        self.of_currents.hypot(self.of_fields)
    }
}

impl Solution<'_> {
    /// The estimated error of other outputs than those that it was solved for.
    pub(crate) fn error_of(&mut self, outputs: &Outputs) -> Option<f64> {
        // A record stores the absorption, but not the data from which its error is estimated.
        self.forget_absorptions();
        let error = OutputError::new(self.estimate.as_ref()?, self, outputs, &Tables::new(self, outputs)).total();
        Some(if outputs.power { error.max(self.absorption_error()) } else { error })
    }
}
