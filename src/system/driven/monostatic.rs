//! The monostatic RCS: backscattering for many directions at once.
//!
//! With b_p the right-hand side of the wave from a radar with polarisation p, the far-field amplitude is
//! F_qp = −(κη/4π) b_qᵀ A⁻¹ b_p. The right-hand sides are [compressed](super::radar_rhs) to B = UVᵀ, and only U is
//! solved for. With X ≈ A⁻¹U and the residual R, the variational formula UᵀX + XᵀR has an error of second order in R.
//!
//! The system is symmetric, so a defect d of the solution x_p changes F_qp by x_qᵀd. That gives the error of the
//! amplitudes with hardly another solve.

use super::radar_rhs::{self, Frame, RadarRhs};
use super::sources;
use crate::hmatrix::LowRank;
use crate::linalg::{self, Mat, product};
use crate::model::{Medium, Source};
use crate::system::error::SolveError;
use crate::system::error_control::currents::FINER_FIELDS;
use crate::system::error_control::outputs::Outputs;
use crate::system::error_control::{Attempt, Errors, until_accurate};
use crate::system::operator::budget::{ErrorBudget, ErrorSources};
use crate::system::operator::defect::{Defect, SampledRhs};
use crate::system::operator::problem::Problem;
use crate::system::operator::sampling::{self, Draw, Sampling, relative, root_sum_square, safety_factor};
use crate::system::progress::Phase;
use crate::system::rhs::excitation::Excitation;
use crate::system::solve::composed::Plain;
use crate::system::solve::linear_system::{Guess, LinearSystem, Purpose, Target};
use crate::system::solve::solver_choice::Workload;
use crate::{Complex64, Vec3};
use rayon::prelude::*;
use std::f64::consts::PI;
use std::time::Instant;

/// The right-hand sides that GMRES advances together.
pub(crate) const BLOCK_WIDTH: usize = 64;
/// The directions at which the error is estimated, and the same where each takes solves of its own.
const TESTED: usize = 12;
const TESTED_AT_LOW_CONTRAST: usize = 3;
/// The error of the variational formula needs that of the currents, to this relative residual.
const ERROR_RESIDUAL: f64 = 0.2;

/// The far-field amplitudes back towards a radar that sends unit plane waves, as `[received][sent]`.
pub(crate) type ScatteringMatrix = [[Complex64; 2]; 2];

/// The solutions X for the basis U of some right-hand sides, and their residuals.
struct BlockSolve {
    x: Mat<f64>,
    residual: Mat<f64>,
    /// The budget that they were solved with.
    budget: ErrorBudget,
}

/// The scattering matrix for each position of a radar, and their estimated error.
pub(crate) fn solve(system: &mut LinearSystem, frames: &[Frame]) -> Result<(Vec<ScatteringMatrix>, f64), SolveError> {
    let problem = system.problem();
    if !problem.discretization.model.low_contrast(problem.s).0.is_empty() {
        return solve_low_contrast(system, frames);
    }
    let mut matrices = Vec::with_capacity(frames.len());
    let mut worst = 0.0f64;
    for frames in frames.chunks(radar_rhs::group_size(frames.len(), problem.unknowns())) {
        let (group, error) = solve_group(system, frames)?;
        matrices.extend(group);
        worst = worst.max(error);
    }
    Ok((matrices, worst))
}

fn solve_group(system: &mut LinearSystem, frames: &[Frame]) -> Result<(Vec<ScatteringMatrix>, f64), SolveError> {
    // What a further attempt does not tighten is kept.
    let mut kept_rhs: Option<RadarRhs> = None;
    let mut kept_solve: Option<BlockSolve> = None;
    until_accurate(system, |system, attempt| {
        system.balance_for(None);
        let budget = system.problem().budget;
        let start = Instant::now();
        kept_rhs.take_if(|rhs| rhs.tolerance != budget.fields);
        let rhs = kept_rhs.get_or_insert_with(|| RadarRhs::new(system, frames));
        system.statistics.solve += start.elapsed();

        system.prepare_for(Workload::of(2 * frames.len()))?;
        let solved = match kept_solve.take().filter(|solved| solved.budget == budget) {
            Some(solved) => solved,
            None => BlockSolve::new(system, rhs)?,
        };
        let solved = kept_solve.insert(solved);
        let matrices = system.stopwatch.time(|| solved.scattering_matrices(system.problem(), rhs));
        let errors = solved.errors(system, frames, &matrices, rhs, attempt)?;
        Ok((matrices, errors))
    })
}

/// For a body of low contrast the variational formula cancels down to its error, so each wave is solved for on its own.
/// A few directions come first, whose errors make the system accurate enough for all.
fn solve_low_contrast(system: &mut LinearSystem, frames: &[Frame]) -> Result<(Vec<ScatteringMatrix>, f64), SolveError> {
    system.prepare_for(Workload::of(2 * frames.len()))?;
    let mut solve = |toward: Vec3, polarization: Vec3, outputs: &Outputs| {
        let wave = Source::PlaneWave { direction: -toward, polarization };
        sources::solve(system, &[Excitation::new(&wave, Complex64::ONE)], outputs, &[])
    };
    let tested = frames.iter().step_by(frames.len().div_ceil(TESTED_AT_LOW_CONTRAST));
    let outputs = Outputs { directions: tested.clone().map(|[toward, ..]| *toward).collect(), ..Outputs::default() };
    let mut worst = 0.0f64;
    for &[toward, theta, phi] in tested {
        worst = worst.max(solve(toward, (theta + phi).unit(), &outputs)?.estimated_error().unwrap_or(0.0));
    }
    let mut matrices = Vec::with_capacity(frames.len());
    for &[toward, theta, phi] in frames {
        let vertical = solve(toward, theta, &Outputs::default())?.far_field(&[toward])[0];
        let horizontal = solve(toward, phi, &Outputs::default())?.far_field(&[toward])[0];
        let crossed = 0.5 * (vertical.dot(phi) + horizontal.dot(theta));
        matrices.push([[vertical.dot(theta), crossed], [crossed, horizontal.dot(phi)]]);
    }
    Ok((matrices, worst))
}

/// What takes a product of two scaled vectors to a far-field amplitude.
fn amplitude_unit(problem: &Problem) -> Complex64 {
    let Medium { kappa, eta } = problem.discretization.model.background().medium(problem.s);
    -(kappa * eta) / (4.0 * PI) * radar_rhs::unit(problem).powi(2)
}

/// The symmetric part of the 2 × 2 block of a bilinear `form` that begins at this column. The exact one is symmetric.
fn symmetric_block(first: usize, form: impl Fn(usize, usize) -> Complex64) -> ScatteringMatrix {
    let (v, h) = (first, first + 1);
    let crossed = 0.5 * (form(v, h) + form(h, v));
    [[form(v, v), crossed], [crossed, form(h, h)]]
}

impl BlockSolve {
    fn new(system: &mut LinearSystem, rhs: &RadarRhs) -> Result<Self, SolveError> {
        let u = &rhs.factors.u;
        let budget = system.problem().budget;
        let [mut x, mut residual] = [(); 2].map(|()| Mat::zeros(u.nrows(), u.ncols()));
        // V is orthonormal, so the residuals of the waves are in the mean no larger than those of U.
        let target = Target::for_results(budget.variational_residual.0, rhs.norm);
        let blocks = u.ncols().div_ceil(BLOCK_WIDTH);
        for (block, first) in (0..u.ncols()).step_by(BLOCK_WIDTH).enumerate() {
            let width = BLOCK_WIDTH.min(u.ncols() - first);
            let target = Target { purpose: Purpose::Results { block, blocks }, ..target };
            let iterate = system.solve(&Plain, u.subcols(first, width).to_owned(), Guess::Zero, target)?;
            x.subcols_mut(first, width).copy_from(&iterate.x);
            residual.subcols_mut(first, width).copy_from(&iterate.residual);
        }
        Ok(Self { x, residual, budget })
    }

    fn scattering_matrices(&self, problem: &Problem, rhs: &RadarRhs) -> Vec<ScatteringMatrix> {
        let LowRank { u, v } = &rhs.factors;
        // The symmetric part of UᵀX + XᵀR is that of Xᵀ(U + R).
        let core = linalg::parallel_product(self.x.transpose(), (u + &self.residual).as_ref());
        let left = product(v.as_ref(), core.as_ref());
        let unit = amplitude_unit(problem);
        let entry = |q: usize, p: usize| (0..v.ncols()).map(|l| left[(q, l)] * v[(p, l)]).sum::<Complex64>() * unit;
        (0..v.nrows()).step_by(2).map(|first| symmetric_block(first, entry)).collect()
    }

    /// The error of the scattering matrices, from a sample of their directions.
    fn errors(
        &self,
        system: &mut LinearSystem,
        frames: &[Frame],
        matrices: &[ScatteringMatrix],
        rhs: &RadarRhs,
        attempt: Attempt,
    ) -> Result<Errors, SolveError> {
        let start = Instant::now();
        let (problem, operator) = (system.problem(), system.operator());
        problem.report(Phase::ErrorEstimate)?;
        let safety = safety_factor(problem.discretization);
        let table = SampledTable::new(matrices, amplitude_unit(problem));
        let LowRank { u, v } = &rhs.factors;
        let chosen =
            Mat::from_fn(v.ncols(), 2 * table.tested.len(), |l, j| v[(2 * table.tested[j / 2].index + j % 2, l)]);
        let [b, x, residual] =
            [u, &self.x, &self.residual].map(|basis| linalg::parallel_product(basis.as_ref(), chosen.as_ref()));

        let currents: Vec<_> =
            (0..x.ncols()).into_par_iter().map(|j| operator.coefficients(x.col_as_slice(j))).collect();
        let sampling = Sampling::new(problem, currents.iter().map(|currents| &currents.all[..]), attempt.density);
        let defects = operator.defects(problem, &currents, Some((&b - &residual).as_ref()), &sampling);
        let sampled = |part: &dyn Fn(&Defect<SampledRhs>) -> &[SampledRhs; 2]| {
            [0, 1].map(|sample| table.changes(|q, p| part(&defects[p])[sample].reaction(&currents[q])))
        };
        let compression = sampled(&|defect| &defect.compression);
        let quadrature = sampled(&|defect| &defect.quadrature);
        let first_defect = operator.scale_rhs(&defects[0].compression[0].spread(problem.unknowns()));
        let rows = (sampling.fraction * linalg::norm_squared(&first_defect)).sqrt() / rhs.norm;
        drop((currents, defects));

        let tested: Vec<_> = table.tested.iter().map(|draw| frames[draw.index]).collect();
        let missing = radar_rhs::columns::<f64>(system, &tested, rhs.tolerance * FINER_FIELDS) - b;
        let fields = table.changes(|q, p| 2.0 * linalg::dot(x.col_as_slice(q), missing.col_as_slice(p)));
        system.statistics.solve += start.elapsed();

        let second_order = second_order_error(system, &residual)?;
        let iteration = table.changes(|q, p| second_order[(q % 2, p % 2)]);

        let matrix = [0, 1].map(|i| linalg::plus_scaled(&compression[i], 1.0, &quadrature[i]));
        let estimated = |[a, b]: &[Vec<Complex64>; 2]| safety * table.error([a, b], sampling.fraction);
        let known = |changes: &[Complex64]| safety * table.error([changes; 2], 0.0);
        let sources = ErrorSources {
            compression: estimated(&compression),
            quadrature: estimated(&quadrature),
            iteration: known(&iteration),
            fields: known(&fields),
        };
        let estimate = estimated(&matrix).hypot(sources.iteration).hypot(sources.fields);
        Ok(Errors { rows, energy: 0.0, estimate, sources })
    }
}

/// The error r_qᵀA⁻¹r_p of the variational formula, for the direction with the largest residuals, which stands for all.
fn second_order_error(system: &mut LinearSystem, residuals: &Mat<f64>) -> Result<Mat<f64>, SolveError> {
    let size = |direction: &usize| linalg::norm(residuals.subcols(2 * direction, 2));
    let worst = (0..residuals.ncols() / 2).max_by(|a, b| size(a).total_cmp(&size(b))).unwrap_or(0);
    let residual = residuals.subcols(2 * worst, 2);
    let unit = size(&worst).max(f64::MIN_POSITIVE);
    let b = linalg::scale_rows(residual, |_| unit.recip());
    let errors = system.solve(&Plain, b, Guess::Zero, Target::for_estimate(ERROR_RESIDUAL))?.x;
    Ok(linalg::scale_rows(product(errors.transpose(), residual).as_ref(), |_| unit))
}

/// Some scattering matrices, and a sample of their directions that favours the strong ones.
struct SampledTable<'t> {
    matrices: &'t [ScatteringMatrix],
    tested: Vec<Draw>,
    /// What takes a product of two scaled vectors to an amplitude.
    unit: Complex64,
}

impl<'t> SampledTable<'t> {
    fn new(matrices: &'t [ScatteringMatrix], unit: Complex64) -> Self {
        let strengths: Vec<_> = matrices.iter().map(|matrix| linalg::norm_squared(matrix.as_flattened())).collect();
        Self { matrices, tested: sampling::stratified(&strengths, TESTED, &mut fastrand::Rng::with_seed(0)), unit }
    }

    /// The change of each tested amplitude, from that between the columns of a received and a sent wave.
    fn changes(&self, change: impl Fn(usize, usize) -> Complex64) -> Vec<Complex64> {
        let of_direction = |i: usize| {
            symmetric_block(2 * i, &change)
                .into_iter()
                .flatten()
                .map(move |change| change * self.unit * self.tested[i].weight.sqrt())
        };
        (0..self.tested.len()).flat_map(of_direction).collect()
    }

    /// The relative error of the amplitudes or of the RCS, whichever is larger.
    fn error(&self, changes: [&[Complex64]; 2], fraction: f64) -> f64 {
        let all = self.matrices.as_flattened().as_flattened();
        let amplitudes = relative(root_sum_square(changes, fraction), linalg::norm_squared(all).sqrt());
        let tested = || self.tested.iter().flat_map(|draw| self.matrices[draw.index].as_flattened());
        let [a, b] = changes.map(|changes| {
            changes.iter().zip(tested()).map(|(change, amplitude)| 2.0 * change * amplitude.conj()).collect::<Vec<_>>()
        });
        let size = all.iter().map(Complex64::norm_sqr).fold(0.0, f64::hypot);
        amplitudes.max(relative(root_sum_square([&a, &b], fraction), size))
    }
}
