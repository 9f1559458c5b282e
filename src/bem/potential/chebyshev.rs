//! Tensor grids of Chebyshev points, which stand in for all the sources or all the targets in a box.

use crate::{BoundingBox, Complex64, Vec3};
use std::f64::consts::PI;

/// The most points along an axis.
const MOST_POINTS: usize = 64;
/// A box is flat if its relative thickness is mere rounding.
const FLAT: f64 = 1e-12;

/// The coordinates along each axis. Points are numbered with the last axis running fastest.
pub(super) struct Grid([Vec<f64>; 3]);

impl Grid {
    /// The grid that interpolates e^{−κr}/r and its gradient in a box, for points at least `gap` away, if any does.
    pub fn covering(bounds: &BoundingBox, gap: f64, kappa: Complex64, tolerance: f64) -> Option<Self> {
        // The error should be small against the field on the weak side of the box too.
        let tolerance = tolerance * (-0.5 * kappa.re.abs() * bounds.diameter()).exp();
        let axis = |axis: usize| {
            let (center, half) = (bounds.center()[axis], 0.5 * (bounds.max[axis] - bounds.min[axis]));
            if half <= FLAT * center.abs().max(gap) {
                return Some(vec![center]);
            }
            // As for quadrature, the first missing term of the product of the two series is the error.
            let (ratio, half_phase) = (half / (gap + gap.hypot(half)), 0.5 * kappa.norm() * half);
            let (mut wave, mut product) = (1.0, 1.0);
            let count = (1..=MOST_POINTS).find(|&count| {
                wave *= half_phase / count as f64;
                product = product * ratio + wave;
                // A thin box needs three points too: the moments across it may be all that a neutral body has.
                2.0 * product <= tolerance && half_phase < count as f64 && count > 2
            })?;
            Some((0..count).map(|i| center + half * (PI * (i as f64 + 0.5) / count as f64).cos()).collect())
        };
        Some(Self([axis(0)?, axis(1)?, axis(2)?]))
    }

    /// The grid of one point.
    pub fn point(point: Vec3) -> Self {
        Self(point.0.map(|coordinate| vec![coordinate]))
    }

    pub fn len(&self) -> usize {
        self.0.iter().map(Vec::len).product()
    }

    pub fn points(&self) -> impl Iterator<Item = Vec3> {
        let [x, y, z] = &self.0;
        (0..self.len()).map(|i| Vec3::new(x[i / (y.len() * z.len())], y[i / z.len() % y.len()], z[i % z.len()]))
    }

    /// Adds to `sums` the values on another grid within the box. A point may have any number of components.
    pub fn interpolate(&self, onto: &Self, values: &[Complex64], sums: &mut [Complex64]) {
        self.transfer(onto, [0, 1, 2], values, sums, |axis, i, j| self.lagrange(axis, i, onto.0[axis][j]));
    }

    /// Adds to `sums` the sources that act as those on another grid within the box do: the transpose of that.
    pub fn gather(&self, from: &Self, strengths: &[Complex64], sums: &mut [Complex64]) {
        from.transfer(self, [2, 1, 0], strengths, sums, |axis, i, j| self.lagrange(axis, j, from.0[axis][i]));
    }

    /// The polynomial that is one at a node of an axis and zero at the others, just as they were rounded.
    fn lagrange(&self, axis: usize, index: usize, at: f64) -> f64 {
        let node = self.0[axis][index];
        self.0[axis].iter().filter(|&&other| other != node).map(|other| (at - other) / (node - other)).product()
    }

    /// Applies a tensor product of three matrices, one axis at a time.
    fn transfer(
        &self,
        to: &Self,
        order: [usize; 3],
        values: &[Complex64],
        sums: &mut [Complex64],
        entry: impl Fn(usize, usize, usize) -> f64,
    ) {
        let (width, mut counts) = (values.len() / self.len(), self.0.each_ref().map(Vec::len));
        let mut apply = |axis: usize, values: &[Complex64], sums: &mut [Complex64]| {
            let (from, stride) = (counts[axis], width * counts[axis + 1..].iter().product::<usize>());
            counts[axis] = to.0[axis].len();
            for (i, j) in (0..from).flat_map(|i| (0..counts[axis]).map(move |j| (i, j))) {
                let share = entry(axis, i, j);
                for (values, sums) in values.chunks(from * stride).zip(sums.chunks_mut(counts[axis] * stride)) {
                    let pairs = sums[j * stride..][..stride].iter_mut().zip(&values[i * stride..]);
                    pairs.for_each(|(sum, value)| *sum += value * share);
                }
            }
        };
        let zeros = |axis: usize, count: usize| vec![Complex64::ZERO; count / self.0[axis].len() * to.0[axis].len()];
        let mut first = zeros(order[0], values.len());
        let mut second = zeros(order[1], first.len());
        apply(order[0], values, &mut first);
        apply(order[1], &first, &mut second);
        apply(order[2], &second, sums);
    }
}

/// The distance from a box at which its grid should start to serve: the longest side.
pub(super) fn separation(bounds: &BoundingBox) -> f64 {
    (bounds.max - bounds.min).0.into_iter().fold(0.0, f64::max)
}
