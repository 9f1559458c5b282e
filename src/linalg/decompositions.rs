//! Covers for faer's dense decompositions in double precision, so that each is compiled once.

use super::{Mat, MatRef, add_product, adjoint_product};
use crate::Complex64;
use faer::linalg::solvers::{DenseSolveCore, PartialPivLu, Solve};
use std::f64::consts::PI;

/// An LU factorisation with partial pivoting. A singular matrix gives results that are not finite.
pub(crate) struct Lu(PartialPivLu<Complex64>);

impl Lu {
    pub fn new(matrix: MatRef<f64>) -> Self {
        Self(matrix.partial_piv_lu())
    }

    pub fn solve(&self, b: MatRef<f64>) -> Mat<f64> {
        self.0.solve(b)
    }

    pub fn inverse(&self) -> Mat<f64> {
        self.0.inverse()
    }

    /// A logarithm of the determinant, on any branch.
    pub fn log_determinant(&self) -> Complex64 {
        let (mut order, mut sum) = (self.0.P().arrays().0.to_vec(), Complex64::ZERO);
        for i in 0..order.len() {
            sum += self.0.U()[(i, i)].ln();
            while order[i] != i {
                let other = order[i];
                order.swap(i, other);
                sum.im += PI;
            }
        }
        sum
    }

    pub fn bytes(&self) -> usize {
        self.0.L().nrows().pow(2) * size_of::<Complex64>()
    }
}

/// The eigenvalues and eigenvectors of a square matrix, unless it is not finite.
pub(crate) fn eigen(matrix: MatRef<f64>) -> Option<(Vec<Complex64>, Mat<f64>)> {
    let eigen = matrix.is_all_finite().then(|| matrix.eigen().ok())??;
    Some((eigen.S().column_vector().iter().copied().collect(), eigen.U().to_owned()))
}

/// U, the singular values in descending order, and V, unless the matrix is not finite.
pub(crate) fn svd(matrix: MatRef<f64>) -> Option<(Mat<f64>, Vec<f64>, Mat<f64>)> {
    let svd = matrix.thin_svd().ok()?;
    Some((svd.U().to_owned(), svd.S().column_vector().iter().map(|size| size.re).collect(), svd.V().to_owned()))
}

/// Orthonormal columns, of which the first n span the matrix's first n.
pub(crate) fn orthonormal(matrix: MatRef<f64>) -> Mat<f64> {
    matrix.qr().compute_thin_Q()
}

/// What is left of some vectors outside the span of orthonormal ones. The second pass removes the first's rounding.
pub(crate) fn remainder(basis: MatRef<f64>, vectors: MatRef<f64>) -> Mat<f64> {
    let mut rest = vectors.to_owned();
    for _ in 0..2 {
        let along = adjoint_product(basis, rest.as_ref());
        add_product(rest.as_mut(), -1.0, basis, along.as_ref());
    }
    rest
}

/// The columns of one or more matrices of one height, side by side.
pub(crate) fn beside(parts: &[MatRef<f64>]) -> Mat<f64> {
    let (mut all, mut at) = (Mat::zeros(parts[0].nrows(), parts.iter().map(|part| part.ncols()).sum()), 0);
    for part in parts {
        all.subcols_mut(at, part.ncols()).copy_from(part);
        at += part.ncols();
    }
    all
}

/// Each row times its factor.
pub(crate) fn scale_rows(matrix: MatRef<f64>, factor: impl Fn(usize) -> f64) -> Mat<f64> {
    Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[(i, j)] * factor(i))
}

/// The rows of one matrix, and then those of another.
pub(crate) fn above(top: MatRef<f64>, bottom: MatRef<f64>) -> Mat<f64> {
    beside(&[top.transpose(), bottom.transpose()]).transpose().to_owned()
}
