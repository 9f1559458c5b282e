//! The static double layer between loops of j and loops of m.
//!
//! It counts how often two loops are linked, so it is zero but for the global loops round the handles of a body. Its
//! rank is at most twice the genus, and all else in the stored matrix is the error of quadrature and compression.

use super::weighted_term::WeightedTerm;
use crate::Complex64;
use crate::linalg::{self, Mat, MatRef, pivoted_qr, product};
use crate::system::discretization::{Kind, LoopStar, Passes};

/// Between loops of unit norm the static K is below this, or else they go round handles and are linked.
const LINKED: f64 = 5e-3;

/// The matrix LRᵀ + RLᵀ, with L on j and R on m.
pub(super) struct GlobalLoops([Mat<f64>; 2]);

impl GlobalLoops {
    /// Finds them by subspace iteration.
    pub fn new(loop_star: &LoopStar, static_k: &WeightedTerm) -> Self {
        let norms: Vec<f64> = loop_star.inverse_masses.iter().map(|inverse| inverse.sqrt()).collect();
        let n = norms.len();
        // From currents of one kind to right-hand sides on the other, both in orthonormal coordinates.
        let link = |from: Kind, vectors: MatRef<f64>| {
            let mut images = Mat::zeros(n, vectors.ncols());
            for j in 0..vectors.ncols() {
                let of_kind = |i: usize| {
                    if static_k.kinds[i] == from { vectors[(i, j)].conj() * norms[i] } else { Complex64::ZERO }
                };
                let mut loops: Vec<_> = (0..n).map(of_kind).collect();
                loop_star.split_current(&mut loops, Passes::Rough);
                let image = images.col_as_slice_mut(j);
                static_k.add_product(&loops, image);
                loop_star.split_rhs(image, Passes::Exact);
                image.iter_mut().zip(&norms).for_each(|(entry, norm)| *entry *= norm);
            }
            images
        };
        let mut width = 2;
        loop {
            let mut images = link(Kind::Magnetic, linalg::random(n, width, &mut fastrand::Rng::with_seed(0)).as_ref());
            for from in Kind::BOTH {
                images = link(from, pivoted_qr(images.as_ref(), 0.0).0.as_ref());
            }
            let (left, _) = pivoted_qr(images.as_ref(), LINKED * (width as f64).sqrt());
            if left.ncols() < width {
                let right = link(Kind::Electric, left.as_ref());
                let unscaled = |factor: Mat<f64>| Mat::from_fn(n, factor.ncols(), |i, j| factor[(i, j)] / norms[i]);
                return Self([left, right].map(unscaled));
            }
            width *= 2;
        }
    }

    /// The size of the matrix with its rows and columns multiplied by `scales`.
    pub fn norm(&self, scales: &[f64]) -> f64 {
        self.0.iter().map(|factor| linalg::norm(linalg::scale_rows(factor.as_ref(), |i| scales[i]).as_ref())).product()
    }

    /// Adds its product with some loops to `sum`, with a weight for the rows of each kind.
    pub fn add_product(&self, loops: &[Complex64], weights: [f64; 2], sum: &mut [Complex64]) {
        let loops = MatRef::from_column_major_slice(loops, loops.len(), 1);
        for kind in Kind::BOTH {
            let linked = product(self.0[kind].as_ref(), product(self.0[kind.other()].transpose(), loops).as_ref());
            linalg::axpy(weights[kind].into(), linked.col_as_slice(0), sum);
        }
    }
}
