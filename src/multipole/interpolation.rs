//! Interpolation of patterns from one grid to another, and its transpose, anterpolation.
//!
//! It is exact for the harmonics that the first grid holds. A component is divided into its even and its odd orders m
//! in φ, by the sum and the difference of its values at φ and φ + π. Along a ring each part is a trigonometric
//! polynomial. Along a meridian the odd orders are polynomials in cos θ, and the even ones are sin θ times such.

use super::grid;
use super::pattern::Pattern;
use crate::simd::Real;
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};
use std::f64::consts::PI;

/// From a grid of n rings to one of N. Every matrix is N × n, and each pair is for the even and the odd orders.
pub(super) struct Interpolation<T> {
    in_theta: [Mat<T>; 2],
    in_phi: [Mat<T>; 2],
}

/// Memory that one thread uses again and again.
#[derive(Default)]
pub(super) struct Scratch<T> {
    before: Vec<T>,
    between: Vec<T>,
    after: Vec<T>,
}

impl<T: Real> Interpolation<T> {
    pub fn new(from: usize, to: usize) -> Self {
        let [nodes, targets] = [from, to].map(grid::rings);
        let weights: Vec<_> = targets.iter().map(|&(cosine, _)| theta_weights(&nodes, cosine)).collect();
        let in_theta = [0, 1].map(|parity| Mat::from_fn(to, from, |i, j| T::of(weights[i][parity][j])));
        let in_phi = [0, 1]
            .map(|parity| Mat::from_fn(to, from, |i, j| T::of(phi_weight(from, parity, PI * i as f64 / to as f64, j))));
        Self { in_theta, in_phi }
    }

    pub fn interpolate(&self, pattern: &Pattern<T>, scratch: &mut Scratch<T>) -> Pattern<T> {
        let [in_theta, in_phi] = [&self.in_theta, &self.in_phi].map(|pair| pair.each_ref().map(Mat::as_ref));
        let mut result = Pattern::zero(in_phi[0].nrows(), pattern.values.len() / (8 * pattern.stride()));
        add_image(&mut result, [in_theta, in_phi], pattern, scratch);
        result
    }

    /// Adds the transpose of the interpolation, applied to a pattern on the second grid, to one on the first.
    pub fn add_anterpolated(&self, target: &mut Pattern<T>, pattern: &Pattern<T>, scratch: &mut Scratch<T>) {
        let transposed = [&self.in_theta, &self.in_phi].map(|pair| pair.each_ref().map(Mat::transpose));
        add_image(target, transposed, pattern, scratch);
    }

    pub fn bytes(&self) -> usize {
        4 * self.in_phi[0].nrows() * self.in_phi[0].ncols() * size_of::<T>()
    }
}

/// The weight of each ring at an angle with this cosine, for the even and for the odd orders.
pub(super) fn theta_weights(rings: &[(f64, f64)], cosine: f64) -> [Vec<f64>; 2] {
    let sine = |cosine: f64| (1.0 - cosine * cosine).max(0.0).sqrt();
    let odd = lagrange(rings, cosine);
    let even = odd.iter().zip(rings).map(|(weight, &(ring, _))| weight * sine(cosine) / sine(ring)).collect();
    [even, odd]
}

/// The weight at φ of one `step` of a ring of 2n: the Dirichlet kernel of the orders of one parity.
pub(super) fn phi_weight(n: usize, parity: usize, phi: f64, step: usize) -> f64 {
    let angle = phi - PI * step as f64 / n as f64;
    let half_turns = (angle / PI).round();
    let sign = if parity == 1 && half_turns % 2.0 != 0.0 { -1.0 } else { 1.0 };
    let (angle, count) = (angle - PI * half_turns, n as f64);
    // The orders ±n share one term.
    let denominator = if n % 2 == parity { angle.tan() } else { angle.sin() };
    sign * if angle == 0.0 { 0.5 } else { (count * angle).sin() / (2.0 * count * denominator) }
}

/// The Lagrange polynomials of Gauss nodes at x, by the barycentric formula (Wang, Huybrechs and Vandewalle 2014).
fn lagrange(nodes: &[(f64, f64)], x: f64) -> Vec<f64> {
    if let Some(hit) = nodes.iter().position(|(node, _)| (x - node).abs() < 1e-14) {
        return (0..nodes.len()).map(|j| f64::from(j == hit)).collect();
    }
    let term = |(j, &(node, weight)): (usize, &(f64, f64))| {
        let sign = if j % 2 == 0 { 1.0 } else { -1.0 };
        sign * ((1.0 - node * node) * weight).sqrt() / (x - node)
    };
    let terms: Vec<_> = nodes.iter().enumerate().map(term).collect();
    let sum: f64 = terms.iter().sum();
    terms.into_iter().map(|term| term / sum).collect()
}

/// Applies the matrices in θ and in φ to each parity of `source`, and adds the result to `target`.
fn add_image<T: Real>(
    target: &mut Pattern<T>,
    [in_theta, in_phi]: [[MatRef<T>; 2]; 2],
    source: &Pattern<T>,
    Scratch { before, between, after }: &mut Scratch<T>,
) {
    let (from, to) = (source.rings, target.rings);
    let planes = source.values.len() / (2 * source.stride());
    // By parity, ring, plane and φ, so that each step is one matrix product for all planes.
    before.resize(2 * from * planes * from, T::zero());
    between.resize(from * planes * to, T::zero());
    after.resize(2 * to * planes * to, T::zero());
    split_parities(source, before);
    let parts = before.chunks_exact(from * planes * from).zip(after.chunks_exact_mut(to * planes * to));
    for (parity, (before, after)) in parts.enumerate() {
        let rings = MatRef::from_column_major_slice(before, from, planes * from);
        product(MatMut::from_column_major_slice_mut(between, to, planes * from), in_phi[parity], rings);
        let meridians = MatRef::from_column_major_slice(between, to * planes, from);
        product(MatMut::from_column_major_slice_mut(after, to * planes, to), meridians, in_theta[parity].transpose());
    }
    add_parities(target, after);
}

#[inline(never)]
pub(super) fn product<T: Real>(target: MatMut<T>, left: MatRef<T>, right: MatRef<T>) {
    matmul(target, Accum::Replace, left, right, T::one(), Par::Seq);
}

/// The sum and the difference of the values at φ and at φ + π. The latter lie on the mirrored ring of the antipodes.
pub(super) fn split_parities<T: Real>(pattern: &Pattern<T>, parities: &mut [T]) {
    let (n, stride) = (pattern.rings, pattern.stride());
    let (even, odd) = parities.split_at_mut(parities.len() / 2);
    let mut rows = even.chunks_exact_mut(n).zip(odd.chunks_exact_mut(n));
    for ring in 0..n {
        for (plane, (even, odd)) in pattern.values.chunks_exact(2 * stride).zip(&mut rows) {
            let (near, opposite) = (&plane[ring * n..][..n], &plane[stride + (n - 1 - ring) * n..][..n]);
            for step in 0..n {
                (even[step], odd[step]) = (near[step] + opposite[step], near[step] - opposite[step]);
            }
        }
    }
}

/// The transpose of [`split_parities`].
fn add_parities<T: Real>(pattern: &mut Pattern<T>, parities: &[T]) {
    let (n, stride) = (pattern.rings, pattern.stride());
    let (even, odd) = parities.split_at(parities.len() / 2);
    let mut rows = even.chunks_exact(n).zip(odd.chunks_exact(n));
    for ring in 0..n {
        for (plane, (even, odd)) in pattern.values.chunks_exact_mut(2 * stride).zip(&mut rows) {
            let (near, opposite) = plane.split_at_mut(stride);
            let (near, opposite) = (&mut near[ring * n..][..n], &mut opposite[(n - 1 - ring) * n..][..n]);
            for step in 0..n {
                near[step] += even[step] + odd[step];
                opposite[step] += even[step] - odd[step];
            }
        }
    }
}
