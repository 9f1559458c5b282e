//! The directions in which a pattern is sampled.

use crate::Vec3;
use crate::quadrature::gauss_legendre;
use crate::simd::{MAX_LANES, Pack, Real, Simd};
use std::f64::consts::PI;

/// n Gauss nodes in cos θ by 2n even steps in φ. It holds spherical harmonics below degree n, and integrates products
/// of two of them.
///
/// Only the half with φ < π is listed, ring by ring. The other half is their antipodes, in the same order.
pub(super) struct Grid<T> {
    pub rings: usize,
    /// The three coordinates in turn of k̂, of θ̂ and of φ̂, each padded with zeros to the stride.
    frames: Vec<T>,
}

/// The padded length of half a grid.
pub(super) fn stride(rings: usize) -> usize {
    (rings * rings).next_multiple_of(MAX_LANES)
}

/// A direction and the two unit vectors across it. At the antipode θ̂ is the same, and φ̂ is reversed.
#[derive(Clone, Copy)]
pub(super) struct Frame<T> {
    pub direction: Vec3<T>,
    pub theta: Vec3<T>,
    pub phi: Vec3<T>,
}

/// cos θ of each ring, and its weight in a mean over the sphere. Rings i and n − 1 − i are mirror images.
pub(super) fn rings(count: usize) -> Vec<(f64, f64)> {
    let mut nodes: Vec<_> = gauss_legendre(count).collect();
    nodes.sort_by(|a, b| a.0.total_cmp(&b.0));
    nodes
}

impl<T: Real> Grid<T> {
    pub fn new(count: usize) -> Self {
        let stride = stride(count);
        let mut frames = vec![T::zero(); 9 * stride];
        for (ring, (cosine, _)) in rings(count).into_iter().enumerate() {
            let sine = (1.0 - cosine * cosine).sqrt();
            for step in 0..count {
                let (y, x) = (PI * step as f64 / count as f64).sin_cos();
                let frame = [sine * x, sine * y, cosine, cosine * x, cosine * y, -sine, -y, x, 0.0];
                for (part, value) in frame.into_iter().enumerate() {
                    frames[part * stride + ring * count + step] = T::of(value);
                }
            }
        }
        Self { rings: count, frames }
    }

    #[inline(always)]
    pub fn stride(&self) -> usize {
        self.frames.len() / 9
    }

    #[inline(always)]
    pub fn direction(&self, index: usize) -> Vec3<T> {
        let stride = self.stride();
        Vec3([self.frames[index], self.frames[stride + index], self.frames[2 * stride + index]])
    }

    /// The register of directions that starts at `first`.
    #[inline(always)]
    pub fn directions<S: Simd>(&self, simd: S, first: usize) -> Vec3<Pack<S, T>> {
        Pack::load_points(simd, &self.frames[first..], self.stride())
    }

    #[inline(always)]
    pub fn frames<S: Simd>(&self, simd: S, first: usize) -> Frame<Pack<S, T>> {
        let stride = self.stride();
        Frame {
            direction: self.directions(simd, first),
            theta: Pack::load_points(simd, &self.frames[3 * stride + first..], stride),
            phi: Pack::load_points(simd, &self.frames[6 * stride + first..], stride),
        }
    }
}
