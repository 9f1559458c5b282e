//! The translation operator T(k̂, X) = (κ/16π²) Σ (2l + 1) k_l(κX) P_l(k̂·X̂).

use super::grid::{self, Grid};
use crate::riccati::riccati;
use crate::simd::{Pack, Phasor, Real, Simd, WithSimd, dispatch};
use crate::{Complex64, Vec3};
use std::f64::consts::PI;

/// A grid with the weights of its rule, in the precision that the cancellation in T needs.
pub(super) struct Translations {
    grid: Grid<f64>,
    /// For each ring, the solid angle of one direction.
    weights: Vec<f64>,
}

impl Translations {
    pub fn new(rings: usize) -> Self {
        let weights = grid::rings(rings).into_iter().map(|(_, weight)| 2.0 * PI * weight / rings as f64);
        Self { grid: Grid::new(rings), weights: weights.collect() }
    }

    /// κT times the weights, with the degrees below `terms`, as a scalar of a pattern. V and K share that factor κ.
    pub fn operator<T: Real>(&self, kappa: Complex64, shift: Vec3, terms: usize) -> Vec<T> {
        let (distance, rings, stride) = (shift.norm(), self.grid.rings, self.grid.stride());
        let logs = riccati(kappa * distance, terms - 1).into_iter().map(|functions| functions.outgoing.log);
        let logs = std::iter::once(-kappa * distance).chain(logs);
        let factor = kappa / (16.0 * PI * PI * distance);
        let coefficients: Vec<_> = logs.enumerate().map(|(l, log)| factor * (2 * l + 1) as f64 * log.exp()).collect();
        let sums = dispatch(LegendreSeries { grid: &self.grid, axis: shift / distance, coefficients: &coefficients });

        let mut operator = vec![T::zero(); 4 * stride];
        for (operator, sums) in operator.chunks_exact_mut(stride).zip(sums.chunks_exact(stride)) {
            // The weights of mirrored rings are equal, so they serve both halves.
            for ((operator, sums), weight) in operator.chunks_mut(rings).zip(sums.chunks(rings)).zip(&self.weights) {
                operator.iter_mut().zip(sums).for_each(|(entry, sum)| *entry = T::of(sum * weight));
            }
        }
        operator
    }
}

/// Σ c_l P_l(k̂·axis) on both halves of a grid.
struct LegendreSeries<'a> {
    grid: &'a Grid<f64>,
    axis: Vec3,
    coefficients: &'a [Complex64],
}

impl WithSimd for LegendreSeries<'_> {
    type Output = Vec<f64>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<f64> {
        let Self { grid, axis, coefficients } = self;
        let stride = grid.stride();
        // Bonnet's recurrence: P_{l+1} = (1 + r) x P_l − r P_{l−1}, with r = l/(l + 1).
        let ratios: Vec<_> = (0..coefficients.len()).map(|l| l as f64 / (l + 1) as f64).collect();
        let mut sums = vec![0.0; 4 * stride];
        for first in (0..stride).step_by(Pack::<S, f64>::LANES) {
            let x = Pack::dot(grid.directions(simd, first), Pack::point(simd, axis));
            let (mut before, mut legendre) = (x.like(0.0), x.like(1.0));
            // The sums over the degrees of the parity of the next one, and of the other parity.
            let (mut next, mut other) = (Phasor::zero(simd), Phasor::zero(simd));
            for (&coefficient, &ratio) in coefficients.iter().zip(&ratios) {
                (next, other) = (other, Phasor::of(simd, coefficient).mul_add(legendre, next));
                (before, legendre) = (legendre, (x * x.like(1.0 + ratio)).mul_add(legendre, before * x.like(-ratio)));
            }
            let (even, odd) = if coefficients.len() % 2 == 0 { (next, other) } else { (other, next) };
            (even + odd).store(&mut sums[first..], 2 * stride);
            (even - odd).store(&mut sums[stride + first..], 2 * stride);
        }
        sums
    }
}
