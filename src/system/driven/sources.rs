//! The currents that some sources drive.

use crate::Complex64;
use crate::linalg::{Mat, MatRef};
use crate::system::discretization::Rhs;
use crate::system::error::SolveError;
use crate::system::error_control::currents::{CurrentErrors, FINER_FIELDS, REFINEMENT};
use crate::system::error_control::outputs::Outputs;
use crate::system::error_control::{Attempt, Errors, until_accurate};
use crate::system::operator::problem::Problem;
use crate::system::rhs::dipole::Dipole;
use crate::system::rhs::excitation::Excitation;
use crate::system::solution::{ABSORPTION_SHARE, Solution};
use crate::system::solve::composed::{Composed, Plain};
use crate::system::solve::interior_resonance::ResonanceDamping;
use crate::system::solve::linear_system::{Guess, LinearSystem};
use crate::system::solve::single_rhs::UnitSolve;
use crate::system::solve::solver_choice::Workload;
use std::time::Instant;

/// The least share of the usual residual, for a dipole at the surface.
const LEAST_RESIDUAL_SHARE: f64 = 0.05;
/// The share of it that is left after the step of refinement which comes with an estimate.
const REFINED_SHARE: f64 = 0.5;

/// The currents that the sum of these excitations drives, accurate enough for these outputs. With no outputs, the
/// error is not estimated.
///
/// GMRES starts from the best combination of the `neighbours`: the coefficients that the same sources drive at nearby
/// frequencies. That saves iterations, and often the factorisation.
pub(crate) fn solve<'a>(
    system: &mut LinearSystem<'a>,
    excitations: &[Excitation],
    outputs: &Outputs,
    neighbours: &[&[Complex64]],
) -> Result<Solution<'a>, SolveError> {
    let space = starting_space(system.problem(), neighbours);
    let mut latest: Option<Vec<Complex64>> = None;
    let (solution, _) = until_accurate(system, |system, attempt| {
        let guess = match (&latest, &space) {
            (Some(y), _) => Guess::At(MatRef::from_column_major_slice(y, y.len(), 1)),
            (None, Some(space)) => Guess::Within(space.as_ref()),
            (None, None) => Guess::Zero,
        };
        let (solution, errors, y) = solve_once(system, excitations, outputs, guess, attempt)?;
        latest = Some(y);
        Ok((solution, errors))
    })?;
    Ok(solution)
}

/// The neighbours in the operator's unknowns, if they are of any use.
fn starting_space(problem: &Problem, neighbours: &[&[Complex64]]) -> Option<Mat<f64>> {
    let fits = !neighbours.is_empty() && neighbours.iter().all(|neighbour| neighbour.len() == problem.unknowns());
    let space = || Mat::from_fn(problem.unknowns(), neighbours.len(), |i, j| neighbours[j][i] / problem.scales[i]);
    (fits && !problem.is_low_frequency() && !problem.is_dense()).then(space)
}

/// The right-hand side of some sources.
struct Sources {
    rhs: Rhs,
    /// The part of the sources in the exterior.
    exterior_rhs: Vec<Complex64>,
    dipoles: Vec<Dipole>,
    /// Whether all solve Maxwell's equations exactly.
    is_exact: bool,
}

impl Sources {
    fn new(problem: &Problem, excitations: &[Excitation]) -> Result<Self, SolveError> {
        let Problem { discretization, s, .. } = *problem;
        let tolerance = problem.budget.fields * FINER_FIELDS;
        let dipole_of = |excitation: &Excitation| excitation.dipole(discretization.model, s);
        let (inner, outer): (Vec<&Excitation>, Vec<_>) =
            excitations.iter().partition(|excitation| dipole_of(excitation).is_some_and(|dipole| dipole.region > 0));
        let mut rhs = Rhs::zero(problem.unknowns());
        outer.iter().try_for_each(|excitation| excitation.add_rhs(discretization, s, tolerance, &mut rhs))?;
        let exterior_rhs = rhs.total();
        inner.iter().try_for_each(|excitation| excitation.add_rhs(discretization, s, tolerance, &mut rhs))?;
        let dipoles = excitations.iter().filter_map(dipole_of).collect();
        Ok(Self { rhs, exterior_rhs, dipoles, is_exact: excitations.iter().all(Excitation::is_exact) })
    }

    /// The share of the usual residual that GMRES may leave. Most of the right-hand side of a dipole at the surface is
    /// on the nearest charges, which hardly radiate.
    fn residual_share(&self, problem: &Problem) -> f64 {
        let discretization = problem.discretization;
        let clearance =
            |dipole: &Dipole| discretization.model.distance(dipole.position) / discretization.typical_radius;
        self.dipoles.iter().map(clearance).fold(1.0, f64::min).max(LEAST_RESIDUAL_SHARE)
    }

    /// What would damp a false interior resonance. One of a cavity that holds a source is real.
    fn resonance_damping(&self, problem: &Problem) -> Option<ResonanceDamping> {
        let discretization = problem.discretization;
        let is_inside =
            |dipole: &Dipole| discretization.shielded_cells().contains(discretization.model, dipole.position);
        self.is_exact.then(|| ResonanceDamping::new(problem)).flatten().filter(|_| !self.dipoles.iter().any(is_inside))
    }
}

/// One solve with the present operator. The last value is the solution in its unknowns.
fn solve_once<'a>(
    system: &mut LinearSystem<'a>,
    excitations: &[Excitation],
    outputs: &Outputs,
    guess: Guess,
    attempt: Attempt,
) -> Result<(Solution<'a>, Errors, Vec<Complex64>), SolveError> {
    let start = Instant::now();
    let sources = Sources::new(system.problem(), excitations)?;
    let damping = sources.resonance_damping(system.problem());
    system.statistics.solve += start.elapsed();

    let workload = Workload::of(1).with_interior_resonance(system.problem());
    if damping.is_some() && workload.is_resonant {
        system.prepare_for(workload)?;
    }
    let share = sources.residual_share(system.problem());
    let share = if outputs.is_empty() { share } else { share * REFINED_SHARE / REFINEMENT };
    let mut solve = UnitSolve::new(system, &Plain, &sources.rhs, guess, share)?;

    // If the field inside is not null, the body resonates, and is solved again with the resonance damped.
    let damped = damping.as_ref().map(|damping| (damping, damping.incident(system.problem(), excitations)));
    let damped = damped.filter(|(damping, incident)| {
        !damping.is_null_field(system.problem(), incident, &solve.coefficients(system).all)
    });
    let mut composed: &dyn Composed = &Plain;
    if let Some((damping, incident)) = &damped {
        composed = *damping;
        let rhs = damping.with_induced(system.problem(), incident, &sources.rhs);
        solve = UnitSolve::new(system, composed, &rhs, Guess::Zero, share)?;
    }
    let current_errors = match outputs.is_empty() {
        true => None,
        false => Some(CurrentErrors::refining(&mut solve, system, composed, attempt)?),
    };

    let problem = system.problem();
    let Sources { mut rhs, exterior_rhs, dipoles, is_exact } = sources;
    let mut solution = Solution {
        quadrature: problem.budget.fields,
        stopwatch: system.stopwatch.clone(),
        exterior_rhs,
        dipoles,
        ..Solution::new(problem.discretization, problem.s, &problem.settings, solve.coefficients(system))
    };
    let mut damping_dipoles = Vec::new();
    if let Some((damping, incident)) = &damped {
        let total = damping.total(problem, incident, solution.coefficients());
        damping_dipoles = damping.dipoles(&total);
        // The currents balance the sources and these dipoles together.
        rhs = damping.with_induced(problem, &total, &rhs);
    }
    let energy = if is_exact && problem.s.re == 0.0 { solution.energy_defect(&rhs.total()) } else { 0.0 };
    if !damping_dipoles.is_empty() {
        solution = Solution { damping_dipoles, far_powers: Default::default(), ..solution };
    }
    let errors = match current_errors {
        Some(current_errors) => estimate(&mut solution, system, &solve, &current_errors, outputs, attempt)?,
        None => Errors::default(),
    };
    Ok((solution, Errors { energy, ..errors }, solve.y))
}

/// Estimates the error of a solution's outputs, and keeps the estimate with it.
fn estimate(
    solution: &mut Solution,
    system: &mut LinearSystem,
    solve: &UnitSolve,
    current_errors: &CurrentErrors,
    outputs: &Outputs,
    attempt: Attempt,
) -> Result<Errors, SolveError> {
    if outputs.power {
        solution.find_absorptions(system.problem(), false);
    }
    let (mut estimate, sources) = current_errors.measure(solve, system, solution, outputs, attempt)?;
    // The losses are refined only for currents that will stay.
    if outputs.power && estimate.error <= attempt.goal {
        if solution.absorption_error() > ABSORPTION_SHARE * system.problem().tolerance.0 {
            solution.find_absorptions(system.problem(), true);
        }
        estimate.error = estimate.error.max(solution.absorption_error());
    }
    let errors = Errors { rows: current_errors.rows, energy: 0.0, estimate: estimate.error, sources };
    solution.estimate = Some(estimate);
    Ok(errors)
}
