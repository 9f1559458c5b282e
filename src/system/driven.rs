//! The currents that some sources drive, and the error of what they give.
//!
//! The error of the currents is A⁻¹ times the defect b − Ax of the exact matrix. The residual of GMRES is one part of
//! that, and is known. The parts of compression and quadrature are [sampled](super::defect). A loose solve for each
//! gives currents whose outputs are the errors of the outputs, however much the body amplifies them.

use super::absorbers::Absorbers;
use super::absorption;
use super::control::{Attempt, Defects, Sources, safety};
use super::excitation::Dipole;
use super::formulation::{Fluxes, Load};
use super::outputs::{Linear, Outputs, Tables};
use super::sampling::Sampling;
use super::solution::Estimate;
use super::solver::{self, Goal};
use super::{Excitation, Phase, Solution, SolveError, System};
use crate::Complex64;
use crate::linalg::{self, Mat};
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
/// Such a solve goes on while its residual hides more than this share of the defect's effect on the solution's own
/// load. Each time the residual falls by the second factor.
const HIDDEN: f64 = 0.3;
const FURTHER: f64 = 0.1;
const MOST_CONTINUATIONS: usize = 4;
/// A step of iterative refinement leaves this share of the residual. Its size shows the error of the iteration.
const REFINEMENT: f64 = 0.25;
/// What is left is richer in the modes that converge slowly, and has up to this many times the error for its size.
const SLOW_MODES: f64 = 2.0;
/// Right-hand sides cost little, and are integrated with this share of the error of fields. So are the fields against
/// which the error of the fields is measured.
const FINER_FIELDS: f64 = 0.03;

/// The right-hand side of some sources.
struct Drive {
    load: Load,
    /// The part of the sources in the exterior.
    exterior_load: Vec<Complex64>,
    dipoles: Vec<Dipole>,
    /// The share of the usual residual that GMRES may leave.
    share: f64,
}

/// A solve that GMRES has finished, in the variables of the formulation.
pub(super) struct Inverted {
    pub y: Vec<Complex64>,
    pub residual: Vec<Complex64>,
    pub b: Vec<Complex64>,
    /// The norm of the right-hand side, by which all are divided.
    pub unit: f64,
}

/// A finished solve, and the absorbers that its matrix had.
type Solved<'s> = (&'s Inverted, Option<&'s Absorbers>);

impl<'a> System<'a> {
    /// The currents that the sum of these excitations drives, accurate enough for these outputs. With no outputs, the
    /// error is not estimated.
    pub(crate) fn solve_for(
        &mut self,
        excitations: &[Excitation],
        outputs: &Outputs,
    ) -> Result<Solution<'a>, SolveError> {
        let mut start = None;
        let work = |system: &mut Self, attempt| system.attempt(excitations, outputs, attempt, &mut start);
        Ok(self.controlled(work)?.0)
    }

    /// One solve with the present matrix. It begins at `start`, and leaves its own result there.
    fn attempt(
        &mut self,
        excitations: &[Excitation],
        outputs: &Outputs,
        attempt: Attempt,
        start: &mut Option<Vec<Complex64>>,
    ) -> Result<(Solution<'a>, Defects), SolveError> {
        let (began, discretization, s) = (Instant::now(), self.setup.discretization, self.setup.s);
        let Drive { mut load, exterior_load, dipoles, share } = self.drive(excitations)?;
        // A hollow that holds a source is a cavity, and its resonances are real.
        let is_exact = excitations.iter().all(Excitation::is_exact);
        let is_cavity =
            || dipoles.iter().any(|dipole| discretization.hollows().contains(discretization.model, dipole.position));
        let absorbers = (is_exact && !self.setup.settings.is_far_field_only())
            .then(|| Absorbers::new(&self.setup))
            .flatten()
            .filter(|_| !is_cavity());
        self.statistics.solve += began.elapsed();

        // With magnetic currents, a resonance doubles the steps of the sparse preconditioner.
        if absorbers.is_some() && discretization.is_magnetic() {
            self.prepare_for(solver::MANY)?;
        }
        // The refinement that comes with an estimate does the rest.
        let share = if outputs.is_empty() { share } else { share * 0.5 / REFINEMENT };
        let mut inverted = self.invert(&load, None, share, start.as_deref())?;
        let incident = absorbers.as_ref().map(|absorbers| absorbers.incident(&self.setup, excitations));
        let damping = absorbers.as_ref().zip(incident.as_ref()).filter(|(absorbers, incident)| {
            !absorbers.are_dark(&self.setup, incident.as_ref(), &self.fluxes(&inverted.y, inverted.unit).all)
        });
        if let Some((absorbers, incident)) = damping {
            inverted =
                self.invert(&absorbers.loaded(&self.setup, incident.as_ref(), &load), Some(absorbers), share, None)?;
        }
        let absorbers = damping.map(|(absorbers, _)| absorbers);
        let errors = (!outputs.is_empty()).then(|| self.errors(&mut inverted, absorbers, attempt)).transpose()?;

        let (fluxes, mut shielded) = (self.fluxes(&inverted.y, inverted.unit), Vec::new());
        *start = Some(inverted.y.clone());
        if let Some((absorbers, incident)) = damping {
            let total = absorbers.total(&self.setup, incident.as_ref(), &fluxes.all);
            shielded = absorbers.dipoles(total.as_ref());
            // The currents balance the sources and these dipoles together.
            load = absorbers.loaded(&self.setup, total.as_ref(), &load);
        }
        let mut solution = Solution { exterior_load, dipoles, ..self.solution(fluxes) };
        let energy = if is_exact && s.re == 0.0 { solution.energy_defect(&load.total()) } else { 0.0 };
        if !shielded.is_empty() {
            solution = Solution { shielded, far_powers: Default::default(), ..solution };
        }
        let Some(errors) = errors else { return Ok((solution, Defects { energy, ..Defects::default() })) };
        if outputs.power {
            solution.absorb_with(&self.setup, false);
        }
        let (mut estimate, sources) = self.measure(&solution, outputs, &errors, (&inverted, absorbers), attempt)?;
        if outputs.power && estimate.error <= attempt.goal {
            if solution.absorption_error() > absorption::SHARE * self.setup.settings.tolerance {
                solution.absorb_with(&self.setup, true);
            }
            estimate.error = estimate.error.max(solution.absorption_error());
        }
        let defects = Defects { rows: errors.rows, energy, error: estimate.error, sources };
        Ok((Solution { estimate: Some(estimate), ..solution }, defects))
    }

    fn drive(&self, excitations: &[Excitation]) -> Result<Drive, SolveError> {
        let (discretization, s) = (self.setup.discretization, self.setup.s);
        let tolerance = FINER_FIELDS * self.setup.budget.fields;
        let dipole_of = |excitation: &Excitation| excitation.dipole(discretization.model, s);
        let (inner, outer): (Vec<&Excitation>, Vec<_>) =
            excitations.iter().partition(|excitation| dipole_of(excitation).is_some_and(|dipole| dipole.region > 0));
        let mut load = Load::new(vec![Complex64::ZERO; discretization.unknowns()]);
        outer.iter().try_for_each(|excitation| excitation.add_load(discretization, s, tolerance, &mut load))?;
        let exterior_load = load.total();
        inner.iter().try_for_each(|excitation| excitation.add_load(discretization, s, tolerance, &mut load))?;
        let dipoles: Vec<_> = excitations.iter().filter_map(dipole_of).collect();

        // Most of the load of a dipole at the surface is on the nearest charges, which hardly radiate.
        let clearance =
            |dipole: &Dipole| discretization.model.distance(dipole.position) / discretization.typical_radius;
        let share = dipoles.iter().map(clearance).fold(1.0, f64::min).max(0.05);
        Ok(Drive { load, exterior_load, dipoles, share })
    }

    /// The currents for `factor` times a vector in the variables of the formulation.
    pub(super) fn fluxes(&self, y: &[Complex64], factor: f64) -> Fluxes {
        self.formulation.fluxes(&self.setup, &y.iter().map(|entry| entry * factor).collect::<Vec<_>>())
    }

    /// Currents with no source.
    fn solution(&self, fluxes: Fluxes) -> Solution<'a> {
        Solution {
            tolerance: self.setup.budget.fields,
            stopwatch: self.stopwatch.clone(),
            ..Solution::new(self.setup.discretization, self.setup.s, &self.setup.settings, fluxes)
        }
    }

    /// Refines a solve by one step, and estimates the errors that are then left in it.
    fn errors(
        &mut self,
        inverted: &mut Inverted,
        absorbers: Option<&Absorbers>,
        attempt: Attempt,
    ) -> Result<Errors, SolveError> {
        (self.setup.monitor)(Phase::ErrorEstimate);
        let (start, fluxes) = (Instant::now(), self.fluxes(&inverted.y, 1.0));
        let sampling = Sampling::new(&self.setup, [&fluxes.all[..]].into_iter(), attempt.density);
        let defect = self.formulation.defects(&self.setup, &[fluxes], None, &sampling).remove(0);
        let defect = defect.map(|part| self.formulation.reduce(&self.setup, &Load::of_sample(inverted.y.len(), part)));
        // Each sampled entry has been multiplied by the number that it stands for.
        let squares = defect.compression.iter().map(|part| linalg::norm_squared(part)).sum::<f64>();
        let rows = (0.5 * squares * sampling.fraction).sqrt();
        let [first, second] = [0, 1].map(|i| sum(&defect.compression[i], 1.0, &defect.quadrature[i]));
        self.statistics.solve += start.elapsed();

        let columns = [
            (first, self.looseness().residual),
            (second, self.looseness().residual),
            (inverted.residual.clone(), REFINEMENT),
        ];
        let [(first, _), (second, _), (correction, left)] = self.solve_loosely(columns, (inverted, absorbers))?;
        inverted.y = sum(&inverted.y, 1.0, &correction);
        let iteration = correction.iter().map(|entry| entry * (SLOW_MODES * left)).collect();
        let (unit, fraction) = (inverted.unit, sampling.fraction);
        Ok(Errors { matrix: [first, second], iteration, quadrature_defect: defect.quadrature, unit, fraction, rows })
    }

    fn looseness(&self) -> Looseness {
        if self.setup.scales.len() < MANY_UNKNOWNS { ON_SMALL_MESHES } else { ON_LARGE_MESHES }
    }

    /// Solves for each defect of a solve to its own relative residual, and gives the residual that is left too.
    ///
    /// A resonant mode is a tiny part of a defect, and may lie hidden in the residual. But then it dominates the
    /// solution x, and by symmetry xᵀ times the residual shows what is missing.
    fn solve_loosely<const N: usize>(
        &mut self,
        mut columns: [(Vec<Complex64>, f64); N],
        (inverted, absorbers): Solved,
    ) -> Result<[(Vec<Complex64>, f64); N], SolveError> {
        // In these units every column has the target one.
        let units = columns.each_mut().map(|(column, residual)| *residual * linalg::normalize(column));
        let b = Mat::from_fn(columns[0].0.len(), N, |i, j| columns[j].0[i] / columns[j].1);
        let tested = |load: &[Complex64]| load.iter().zip(&inverted.y).map(|(a, b)| a * b).sum::<Complex64>().norm();
        let effect = |loads: &Mat<f64>| (0..N).map(|j| units[j] * tested(loads.col_as_slice(j))).fold(0.0, f64::hypot);
        let size = tested(&inverted.b).max(linalg::dot_conjugate(&inverted.b, &inverted.y).norm());
        let allowed = (HIDDEN * effect(&b)).max(self.looseness().negligible * self.setup.settings.tolerance * size);

        let goal = Goal { target: 1.0, size: 1.0, absorbers, is_auxiliary: true, ..Goal::default() };
        let mut iterate = self.iterate(b.clone(), goal)?;
        for _ in 0..MOST_CONTINUATIONS {
            if effect(&iterate.residual) <= allowed {
                break;
            }
            let further = Goal { target: FURTHER * iterate.error(), start: Some(iterate.x.as_ref()), ..goal };
            iterate = self.iterate(b.clone(), further)?;
        }
        Ok(std::array::from_fn(|j| {
            let left = columns[j].1 * linalg::norm(iterate.residual.subcols(j, 1));
            (iterate.x.col_as_slice(j).iter().map(|entry| entry * units[j]).collect(), left)
        }))
    }

    /// The error of the outputs and, if the attempt needs them, its sources.
    fn measure(
        &mut self,
        solution: &Solution,
        outputs: &Outputs,
        errors: &Errors,
        solved: Solved,
        attempt: Attempt,
    ) -> Result<(Estimate, Sources), SolveError> {
        let tables = Tables::new(solution, outputs);
        let currents = errors.matrix.each_ref().map(|y| self.fluxes(&sum(y, 1.0, &errors.iteration), errors.unit));
        let mut estimate = Estimate { error: 0.0, currents, fraction: errors.fraction };
        let fields;
        [estimate.error, fields] = estimate.of(solution, outputs, &tables);
        if !attempt.needs_sources(estimate.error) {
            return Ok((estimate, Sources::default()));
        }

        let columns = errors.quadrature_defect.clone().map(|defect| (defect, self.looseness().residual));
        let quadrature = self.solve_loosely(columns, solved)?.map(|(y, _)| y);
        let compression = [0, 1].map(|i| sum(&errors.matrix[i], -1.0, &quadrature[i]));
        let currents = |y: &Vec<Complex64>| self.solution(self.fluxes(y, errors.unit));
        let sampled = |ys: &[_; 2]| {
            safety(solution.discretization) * tables.error(&ys.each_ref().map(currents).each_ref(), errors.fraction)
        };
        let sources = Sources {
            compression: sampled(&compression),
            quadrature: sampled(&quadrature),
            iteration: safety(solution.discretization) * tables.error(&[&currents(&errors.iteration)], 0.0),
            fields,
        };
        Ok((estimate, sources))
    }
}

/// Estimates of the errors in a solve, in the variables of the formulation.
struct Errors {
    /// That of compression and quadrature, from each sample.
    matrix: [Vec<Complex64>; 2],
    iteration: Vec<Complex64>,
    /// The right-hand sides that give the part of quadrature alone.
    quadrature_defect: [Vec<Complex64>; 2],
    /// The norm of the right-hand side, by which all are divided.
    unit: f64,
    /// As in [`Sampling`].
    fraction: f64,
    /// The relative residual that compression adds.
    rows: f64,
}

impl Estimate {
    /// The error of some outputs, and the part of it that their own quadrature makes.
    fn of(&self, solution: &Solution, outputs: &Outputs, tables: &Tables) -> [f64; 2] {
        let errors = self.currents.clone().map(|fluxes| solution.with_fluxes(fluxes));
        let finer = Solution {
            tolerance: FINER_FIELDS * solution.tolerance,
            dipoles: solution.dipoles.clone(),
            shielded: solution.shielded.clone(),
            ..solution.with_fluxes(solution.fluxes.clone())
        };
        let change = Linear::of(&finer, outputs).minus(&tables.radiated);
        let fields = safety(solution.discretization) * tables.linear_error([&change; 2], 0.0);
        [(safety(solution.discretization) * tables.error(&errors.each_ref(), self.fraction)).hypot(fields), fields]
    }
}

impl Solution<'_> {
    /// The estimated error of other outputs than those that it was solved for.
    pub(crate) fn error_of(&mut self, outputs: &Outputs) -> Option<f64> {
        // A record keeps an absorption without what decides its error.
        self.absorptions.iter_mut().for_each(|absorption| _ = absorption.take());
        let [error, _] = self.estimate.as_ref()?.of(self, outputs, &Tables::new(self, outputs));
        Some(if outputs.power { error.max(self.absorption_error()) } else { error })
    }
}

/// a + factor · b.
fn sum(a: &[Complex64], factor: f64, b: &[Complex64]) -> Vec<Complex64> {
    a.iter().zip(b).map(|(a, b)| a + b * factor).collect()
}
