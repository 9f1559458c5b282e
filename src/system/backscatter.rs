//! Monostatic scattering for many directions at once.
//!
//! With b_p the load of the wave from a radar with polarisation p, the echo is F_qp = −(s/4π) b_qᵀ A⁻¹ b_p. Waves
//! from nearby directions are nearly dependent, so the loads are first compressed to B = UVᵀ, and only U is solved
//! for. With X ≈ A⁻¹U and the residual R, the formula UᵀX + XᵀR has an error of second order in R.
//!
//! The system is symmetric, so a defect d of the solution x_p changes the echo by x_qᵀd. That gives the error of the
//! echoes with hardly another solve.

use super::budget::Budget;
use super::control::{Attempt, Defects, Sources, safety};
use super::defect::Defect;
use super::excitation::add_wave_loads;
use super::formulation::{Load, SampledLoad};
use super::outputs::relative;
use super::sampling::{self, Draw, Sampling, root_sum_square};
use super::solver::Goal;
use super::{Excitation, Outputs, Phase, SolveError, System};
use crate::bem::Samples;
use crate::hmatrix::LowRank;
use crate::linalg::{self, Mat, column_mut, product};
use crate::model::Source;
use crate::simd::Real;
use crate::{Complex64, Vec3};
use rayon::prelude::*;
use std::f64::consts::PI;
use std::time::Instant;

/// The most directions that are compressed together, and the most entries that their loads may have.
const DIRECTIONS: usize = 400;
const ENTRIES: usize = 1 << 25;
/// The right-hand sides that GMRES advances together.
pub(super) const WIDTH: usize = 64;

/// The directions at which the error is estimated, and the same where each takes solves of its own.
const TESTED: usize = 12;
const TESTED_FAINT: usize = 3;
/// The error of the variational formula needs that of the currents, to this relative residual.
const ERROR_RESIDUAL: f64 = 0.2;
/// The loads against which the compressed ones are tested are integrated with this share of their error.
const FINER_LOADS: f64 = 0.03;

/// Compressed loads, two for each frame.
struct Loads {
    factors: LowRank<f64>,
    /// The norm of a typical one.
    size: f64,
    /// The budget for fields to which they were made.
    tolerance: f64,
}

/// The solutions X for the basis U of some loads, and their residuals.
struct Iterates {
    x: Mat<f64>,
    residual: Mat<f64>,
}

/// Far-field amplitudes, as `[received][sent]`.
type Echo = [[Complex64; 2]; 2];

/// How many of these directions are compressed together.
pub(super) fn group_size(directions: usize, unknowns: usize) -> usize {
    let most = (ENTRIES / (2 * unknowns)).clamp(16, DIRECTIONS);
    directions.div_ceil(directions.div_ceil(most).max(1)).max(1)
}

impl System<'_> {
    /// The far-field amplitudes `F[received][sent]` back towards a radar that sends unit plane waves. Each frame
    /// holds the direction in which the radar stands and its two polarisations, all of unit length. The second value
    /// is their estimated error.
    pub(crate) fn backscatter(&mut self, frames: &[[Vec3; 3]]) -> Result<(Vec<Echo>, f64), SolveError> {
        if !self.setup.discretization.model.faint(self.setup.s).0.is_empty() {
            return self.faint_echoes(frames);
        }
        let (mut echoes, mut worst) = (Vec::with_capacity(frames.len()), 0.0f64);
        for frames in frames.chunks(group_size(frames.len(), self.setup.scales.len())) {
            let (mut loads, mut solved) = (None::<Loads>, None::<(Budget, Iterates)>);
            let (group, error) = self.controlled(|system, attempt| {
                system.formulation.balance_for(None);
                let budget = system.setup.budget;
                loads.take_if(|loads| loads.tolerance != budget.fields);
                let loads = loads.get_or_insert_with(|| system.compressed_loads(frames));
                system.prepare_for(2 * frames.len())?;
                // An attempt that only takes a larger sample has the same solutions.
                let kept = solved.take().filter(|(earlier, _)| *earlier == budget);
                let (_, iterates) =
                    solved.insert(kept.map_or_else(|| system.iterates(loads).map(|new| (budget, new)), Ok)?);
                let group = system.echoes(loads, iterates);
                let defects = system.echo_error(frames, &group, loads, iterates, attempt)?;
                Ok((group, defects))
            })?;
            echoes.extend(group);
            worst = worst.max(error);
        }
        Ok((echoes, worst))
    }

    /// The echoes of a faint body. A few directions come first, whose errors make the system accurate enough for all.
    fn faint_echoes(&mut self, frames: &[[Vec3; 3]]) -> Result<(Vec<Echo>, f64), SolveError> {
        self.prepare_for(2 * frames.len())?;
        let tested = frames.iter().step_by(frames.len().div_ceil(TESTED_FAINT));
        let outputs = Outputs { directions: tested.clone().map(|frame| frame[0]).collect(), ..Outputs::default() };
        let mut worst = 0.0f64;
        for &[toward, theta, phi] in tested {
            let wave = Source::PlaneWave { direction: -toward, polarization: (theta + phi).unit() };
            let solution = self.solve_for(&[Excitation::new(&wave, Complex64::ONE)], &outputs)?;
            worst = worst.max(solution.estimated_error().unwrap_or(0.0));
        }
        Ok((frames.iter().map(|frame| self.faint_echo(frame)).collect::<Result<_, _>>()?, worst))
    }

    /// One echo from the far fields of two solutions. For a faint body the variational formula cancels to its error.
    fn faint_echo(&mut self, &[toward, theta, phi]: &[Vec3; 3]) -> Result<Echo, SolveError> {
        let mut echo = |polarization: Vec3| {
            let wave = Source::PlaneWave { direction: -toward, polarization };
            Ok(self.solve_for(&[Excitation::new(&wave, Complex64::ONE)], &Outputs::default())?.far_field(&[toward])[0])
        };
        let (vertical, horizontal) = (echo(theta)?, echo(phi)?);
        let crossed = 0.5 * (vertical.dot(phi) + horizontal.dot(theta));
        Ok([[vertical.dot(theta), crossed], [crossed, horizontal.dot(phi)]])
    }

    fn compressed_loads(&mut self, frames: &[[Vec3; 3]]) -> Loads {
        let (start, tolerance) = (Instant::now(), self.setup.budget.fields);
        let (factors, size) =
            if tolerance > 3e-5 { self.compress::<f32>(frames) } else { self.compress::<f64>(frames) };
        self.statistics.solve += start.elapsed();
        Loads { factors, size, tolerance }
    }

    /// The scaled loads, two for each frame.
    fn loads<T: Real>(&self, frames: &[[Vec3; 3]], tolerance: f64) -> Mat<T> {
        let discretization = self.setup.discretization;
        let samples =
            Samples::new(&discretization.elements, discretization.regions[0].triangles(), self.setup.s, tolerance);
        let mut loads = Mat::<T>::zeros(self.setup.scales.len(), 2 * frames.len());
        loads.as_mut().par_col_chunks_mut(2).zip(frames).for_each(|(mut pair, &[toward, theta, phi])| {
            let mut both = [0, 1].map(|_| vec![Complex64::ZERO; self.setup.scales.len()]);
            let [first, second] = &mut both;
            add_wave_loads(discretization, &samples.wave(-toward), -toward, [(theta, first), (phi, second)]);
            for (j, load) in both.into_iter().enumerate() {
                let reduced = self.formulation.reduce(&self.setup, &Load::new(load));
                let scaled = reduced.into_iter().map(|entry| T::complex(entry / self.load_unit()));
                column_mut(pair.as_mut(), j).iter_mut().zip(scaled).for_each(|(entry, value)| *entry = value);
            }
        });
        loads
    }

    /// The loads in a basis, and their typical norm.
    fn compress<T: Real>(&self, frames: &[[Vec3; 3]]) -> (LowRank<f64>, f64) {
        let loads = self.loads::<T>(frames, self.setup.budget.fields);
        let size = linalg::norm(loads.as_ref()) / (loads.ncols() as f64).sqrt();
        let apply = |matrix: linalg::MatRef<T>, x: linalg::MatRef<T>| linalg::parallel_product(matrix, x);
        let LowRank { u, v } = LowRank::from_samples(
            loads.shape(),
            |x| apply(loads.as_ref(), x),
            |x| apply(loads.transpose(), x),
            frames.len().min(48),
            self.setup.budget.fields * size,
        );
        (LowRank { u: linalg::convert(u.as_ref()), v: linalg::convert(v.as_ref()) }, size)
    }

    /// Loads are lengths. In this unit they fit single precision.
    fn load_unit(&self) -> f64 {
        self.setup.discretization.diameter()
    }

    /// What takes a product of two scaled vectors to a far-field amplitude.
    fn amplitude_unit(&self) -> Complex64 {
        -self.setup.s / (4.0 * PI) * self.load_unit().powi(2)
    }

    fn iterates(
        &mut self,
        &Loads { factors: LowRank { ref u, .. }, size, .. }: &Loads,
    ) -> Result<Iterates, SolveError> {
        let (mut x, mut residual) = (Mat::zeros(u.nrows(), u.ncols()), Mat::zeros(u.nrows(), u.ncols()));
        // V is orthonormal, so the residuals of the waves are in the mean no larger than those of U.
        let (target, blocks) = (self.setup.budget.variational_residual * size, u.ncols().div_ceil(WIDTH));
        for (block, first) in (0..u.ncols()).step_by(WIDTH).enumerate() {
            let width = WIDTH.min(u.ncols() - first);
            let goal = Goal { target, size, among: [block, blocks - block - 1], ..Goal::default() };
            let iterate = self.iterate(u.subcols(first, width).to_owned(), goal)?;
            x.subcols_mut(first, width).copy_from(&iterate.x);
            residual.subcols_mut(first, width).copy_from(&iterate.residual);
        }
        Ok(Iterates { x, residual })
    }

    fn echoes(&mut self, loads: &Loads, Iterates { x, residual }: &Iterates) -> Vec<Echo> {
        let (start, LowRank { u, v }) = (Instant::now(), &loads.factors);
        // The exact result is symmetric, and the symmetric part of UᵀX + XᵀR is that of Xᵀ(U + R).
        let core = linalg::parallel_product(x.transpose(), (u + residual).as_ref());
        let (left, factor) = (product(v.as_ref(), core.as_ref()), self.amplitude_unit());
        let entry = |q: usize, p: usize| (0..v.ncols()).map(|l| left[(q, l)] * v[(p, l)]).sum::<Complex64>() * factor;
        let echo = |theta: usize| {
            let crossed = 0.5 * (entry(theta, theta + 1) + entry(theta + 1, theta));
            [[entry(theta, theta), crossed], [crossed, entry(theta + 1, theta + 1)]]
        };
        let echoes = (0..v.nrows()).step_by(2).map(echo).collect();
        self.statistics.fields += start.elapsed();
        echoes
    }

    /// The error of some echoes, from a sample of their directions.
    fn echo_error(
        &mut self,
        frames: &[[Vec3; 3]],
        echoes: &[Echo],
        loads: &Loads,
        iterates: &Iterates,
        attempt: Attempt,
    ) -> Result<Defects, SolveError> {
        (self.setup.monitor)(Phase::ErrorEstimate);
        let (start, table) = (Instant::now(), EchoTable::new(echoes, self.amplitude_unit()));
        let LowRank { u, v } = &loads.factors;
        let chosen =
            Mat::from_fn(v.ncols(), 2 * table.tested.len(), |l, j| v[(2 * table.tested[j / 2].index + j % 2, l)]);
        let [b, x, residual] =
            [u, &iterates.x, &iterates.residual].map(|basis| linalg::parallel_product(basis.as_ref(), chosen.as_ref()));
        let columns = |matrix: &Mat<f64>, q: usize, p: usize| -> Complex64 {
            x.col_as_slice(q).iter().zip(matrix.col_as_slice(p)).map(|(a, b)| a * b).sum()
        };

        let currents: Vec<_> = (0..x.ncols()).into_par_iter().map(|j| self.fluxes(x.col_as_slice(j), 1.0)).collect();
        let sampling = Sampling::new(&self.setup, currents.iter().map(|fluxes| &fluxes.all[..]), attempt.density);
        let defects = self.formulation.defects(&self.setup, &currents, Some((&b - &residual).as_ref()), &sampling);
        let sampled = |part: &dyn Fn(&Defect<SampledLoad>) -> &[SampledLoad; 2]| {
            [0, 1].map(|sample| table.changes(|q, p| part(&defects[p])[sample].tested(&currents[q])))
        };
        let (compression, quadrature) = (sampled(&|defect| &defect.compression), sampled(&|defect| &defect.quadrature));
        let spread = Load::of_sample(x.nrows(), &defects[0].compression[0]);
        let rows = (sampling.fraction * linalg::norm_squared(&self.formulation.reduce(&self.setup, &spread))).sqrt()
            / loads.size;
        drop((currents, defects));

        let tested: Vec<_> = table.tested.iter().map(|draw| frames[draw.index]).collect();
        let missing = self.loads::<f64>(&tested, FINER_LOADS * loads.tolerance) - b;
        let fields = table.changes(|q, p| 2.0 * columns(&missing, q, p));
        self.statistics.solve += start.elapsed();

        // The variational formula is off by r_qᵀA⁻¹r_p. The direction with the largest residuals stands for all.
        let size = |direction: &usize| linalg::norm(residual.subcols(2 * direction, 2));
        let worst = (0..table.tested.len()).max_by(|a, b| size(a).total_cmp(&size(b))).unwrap_or(0);
        let (residual, unit) = (residual.subcols(2 * worst, 2), size(&worst).max(f64::MIN_POSITIVE));
        let goal = Goal { target: ERROR_RESIDUAL, size: 1.0, is_auxiliary: true, ..Goal::default() };
        let errors = self.iterate(linalg::scale_rows(residual, |_| unit.recip()), goal)?.x;
        let second_order = product(errors.transpose(), residual);
        let iteration = table.changes(|q, p| second_order[(q % 2, p % 2)] * unit);

        let matrix = [0, 1].map(|i| compression[i].iter().zip(&quadrature[i]).map(|(a, b)| a + b).collect::<Vec<_>>());
        let estimated =
            |[a, b]: &[Vec<Complex64>; 2]| safety(self.setup.discretization) * table.error([a, b], sampling.fraction);
        let known = |changes: &[Complex64]| safety(self.setup.discretization) * table.error([changes; 2], 0.0);
        let sources = Sources {
            compression: estimated(&compression),
            quadrature: estimated(&quadrature),
            iteration: known(&iteration),
            fields: known(&fields),
        };
        let error = estimated(&matrix).hypot(sources.iteration).hypot(sources.fields);
        Ok(Defects { rows, energy: 0.0, error, sources })
    }
}

/// Some echoes, and a sample of their directions that favours the strong ones.
struct EchoTable<'t> {
    echoes: &'t [Echo],
    tested: Vec<Draw>,
    /// What takes a product of two scaled vectors to an amplitude.
    unit: Complex64,
}

impl<'t> EchoTable<'t> {
    fn new(echoes: &'t [Echo], unit: Complex64) -> Self {
        let strengths: Vec<_> = echoes.iter().map(|echo| linalg::norm_squared(echo.as_flattened())).collect();
        Self { echoes, tested: sampling::stratified(&strengths, TESTED, &mut fastrand::Rng::with_seed(0)), unit }
    }

    /// The change of each tested amplitude, from that between the columns of a received and a sent wave.
    fn changes(&self, change: impl Fn(usize, usize) -> Complex64) -> Vec<Complex64> {
        let of_direction = |i: usize| {
            let (v, h) = (2 * i, 2 * i + 1);
            let crossed = 0.5 * (change(v, h) + change(h, v));
            [change(v, v), crossed, crossed, change(h, h)]
                .map(|change| change * self.unit * self.tested[i].weight.sqrt())
        };
        (0..self.tested.len()).flat_map(of_direction).collect()
    }

    /// The relative error of the amplitudes or of the cross sections, whichever is larger.
    fn error(&self, changes: [&[Complex64]; 2], fraction: f64) -> f64 {
        let all = self.echoes.as_flattened().as_flattened();
        let amplitudes = relative(root_sum_square(changes, fraction), linalg::norm_squared(all).sqrt());
        let tested = || self.tested.iter().flat_map(|draw| self.echoes[draw.index].as_flattened());
        let [a, b] = changes.map(|changes| {
            changes.iter().zip(tested()).map(|(change, echo)| 2.0 * change * echo.conj()).collect::<Vec<_>>()
        });
        let size = all.iter().map(Complex64::norm_sqr).fold(0.0, f64::hypot);
        amplitudes.max(relative(root_sum_square([&a, &b], fraction), size))
    }
}
