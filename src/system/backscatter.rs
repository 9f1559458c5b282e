//! Monostatic scattering for many directions at once.
//!
//! With b_p the load of the wave from a radar with polarisation p, the echo is F_qp = −(s/4π) b_qᵀ A⁻¹ b_p. Waves
//! from nearby directions are nearly dependent, so the loads are first compressed to B = UVᵀ, and only U is solved
//! for. With X ≈ A⁻¹U and the residual R, the formula UᵀX + XᵀR has an error of second order in R.

use super::excitation::add_wave_loads;
use super::formulation::Load;
use super::solver::Goal;
use super::{Defects, Excitation, SolveError, System};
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

/// Far-field amplitudes, as `[received][sent]`.
type Echo = [[Complex64; 2]; 2];

/// How many of these directions are compressed together.
pub(super) fn group_size(directions: usize, unknowns: usize) -> usize {
    let most = (ENTRIES / (2 * unknowns)).clamp(16, DIRECTIONS);
    directions.div_ceil(directions.div_ceil(most).max(1)).max(1)
}

impl System<'_> {
    /// The far-field amplitudes `F[received][sent]` back towards a radar that sends unit plane waves. Each frame
    /// holds the direction in which the radar stands and its two polarisations, all of unit length.
    pub(crate) fn backscatter(&mut self, frames: &[[Vec3; 3]]) -> Result<Vec<[[Complex64; 2]; 2]>, SolveError> {
        if !self.setup.discretization.model.faint(self.setup.s).0.is_empty() {
            self.prepare_for(2 * frames.len())?;
            return frames.iter().map(|frame| self.faint_echo(frame)).collect();
        }
        self.formulation.balance_for(None);
        let mut echoes = Vec::with_capacity(frames.len());
        for frames in frames.chunks(group_size(frames.len(), self.setup.scales.len())) {
            let start = Instant::now();
            let (loads, size) =
                if self.setup.budget.fields > 3e-5 { self.loads::<f32>(frames) } else { self.loads::<f64>(frames) };
            self.statistics.solve += start.elapsed();
            echoes.extend(self.checked(|system| {
                system.prepare_for(2 * frames.len())?;
                system.echoes(&loads, size)
            })?);
        }
        Ok(echoes)
    }

    /// One echo from the far fields of two solutions. For a faint body the variational formula cancels to its error.
    fn faint_echo(&mut self, &[toward, theta, phi]: &[Vec3; 3]) -> Result<Echo, SolveError> {
        let mut echo = |polarization: Vec3| {
            let wave = Source::PlaneWave { direction: -toward, polarization };
            Ok(self.solve(&[Excitation::new(&wave, Complex64::ONE)])?.far_field(&[toward])[0])
        };
        let (vertical, horizontal) = (echo(theta)?, echo(phi)?);
        let crossed = 0.5 * (vertical.dot(phi) + horizontal.dot(theta));
        Ok([[vertical.dot(theta), crossed], [crossed, horizontal.dot(phi)]])
    }

    /// The scaled loads, two for each frame, and their typical norm.
    fn loads<T: Real>(&self, frames: &[[Vec3; 3]]) -> (LowRank<f64>, f64) {
        let discretization = self.setup.discretization;
        let samples = Samples::new(
            &discretization.elements,
            discretization.regions[0].triangles(),
            self.setup.s,
            self.setup.budget.fields,
        );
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

    fn echoes(&mut self, LowRank { u, v }: &LowRank<f64>, size: f64) -> Result<(Vec<Echo>, Defects), SolveError> {
        let (mut x, mut residual) = (Mat::zeros(u.nrows(), u.ncols()), Mat::zeros(u.nrows(), u.ncols()));
        // V is orthonormal, so the residuals of the waves are in the mean no larger than those of U.
        let target = self.setup.budget.variational_residual * size;
        for first in (0..u.ncols()).step_by(WIDTH) {
            let width = WIDTH.min(u.ncols() - first);
            let iterate = self.iterate(u.subcols(first, width).to_owned(), Goal { target, size, ..Goal::default() })?;
            x.subcols_mut(first, width).copy_from(&iterate.x);
            residual.subcols_mut(first, width).copy_from(&iterate.residual);
        }
        let start = Instant::now();
        // The exact result is symmetric, and the symmetric part of UᵀX + XᵀR is that of Xᵀ(U + R).
        let core = linalg::parallel_product(x.transpose(), (u + residual).as_ref());
        let left = product(v.as_ref(), core.as_ref());
        let factor = -self.setup.s / (4.0 * PI) * self.load_unit().powi(2);
        let entry = |q: usize, p: usize| (0..v.ncols()).map(|l| left[(q, l)] * v[(p, l)]).sum::<Complex64>() * factor;
        let echo = |theta: usize| {
            let crossed = 0.5 * (entry(theta, theta + 1) + entry(theta + 1, theta));
            [[entry(theta, theta), crossed], [crossed, entry(theta + 1, theta + 1)]]
        };
        let echoes = (0..v.nrows()).step_by(2).map(echo).collect();
        let rows = if x.ncols() > 0 { self.formulation.compression_error(x.subcols(0, 1)) } else { 0.0 };
        self.statistics.fields += start.elapsed();
        Ok((echoes, Defects { rows, energy: 0.0 }))
    }
}
