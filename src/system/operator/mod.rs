//! The operator of the boundary integral equations at one frequency: what GMRES multiplies by.
//!
//! A [`Problem`](problem::Problem) fixes the media, the scales and the [error budget](budget). The [`formulation`] gives the
//! entries, and [`assembly`] compresses them into the [`standard`] operator or the one for [`low_frequency`].

pub(super) mod assembly;
mod block_size;
pub(super) mod budget;
pub(super) mod defect;
pub(super) mod dense;
pub(super) mod far_blocks;
pub(super) mod formulation;
mod global_loops;
pub(super) mod impedance;
pub(super) mod low_frequency;
pub(super) mod matrix;
pub(super) mod problem;
pub(super) mod sampling;
mod standard;
pub(super) mod star_scales;
pub(super) mod term;
mod weighted_term;

use super::discretization::{Coefficients, Rhs};
use crate::Complex64;
use crate::linalg::{Mat, MatRef};
use defect::{Defect, SampledRhs};
use matrix::SystemMatrix;
use problem::Problem;
use sampling::Sampling;

/// The Galerkin matrix A, in unknowns that suit an iterative solver: QAP, where the currents are Py.
pub(crate) trait Operator: Send + Sync {
    /// QAP times each column.
    fn apply(&self, y: MatRef<f64>) -> Mat<f64>;

    /// Qb, the right-hand side of the scaled system.
    fn scale_rhs(&self, b: &Rhs) -> Vec<Complex64>;

    /// Py, the currents of its solution.
    fn coefficients(&self, y: &[Complex64]) -> Coefficients;

    /// Adapts P and Q to a right-hand side. With none, Q is the transpose of P.
    fn balance_for(&mut self, _: Option<&Rhs>) {}

    /// A times each of some currents.
    fn galerkin_products(&self, currents: &[Coefficients]) -> Vec<Rhs>;

    /// For each of these currents, what compression and quadrature add to that product. If [`Operator::apply`] is known
    /// for them, as `images`, that may save a product.
    fn defects(
        &self,
        problem: &Problem,
        currents: &[Coefficients],
        images: Option<MatRef<f64>>,
        sampling: &Sampling,
    ) -> Vec<Defect<SampledRhs>>;

    /// The matrices that it stores. If there is only one, that is QAP.
    fn matrices(&self) -> Vec<&SystemMatrix>;

    /// Has all products work in double precision from now on. Says whether that is a change.
    fn use_double(&mut self) -> bool;
}

impl dyn Operator {
    pub fn galerkin_product(&self, currents: &Coefficients) -> Rhs {
        self.galerkin_products(std::slice::from_ref(currents)).remove(0)
    }

    /// The currents for `factor` times y.
    pub fn scaled_coefficients(&self, y: &[Complex64], factor: f64) -> Coefficients {
        self.coefficients(&y.iter().map(|entry| entry * factor).collect::<Vec<_>>())
    }

    /// QAP, if it is stored as one matrix.
    pub fn as_matrix(&self) -> Option<&SystemMatrix> {
        <[_; 1]>::try_from(self.matrices()).ok().map(|[matrix]| matrix)
    }

    /// A for functions of unit flux, as it is stored, with every entry written out.
    pub fn to_dense(&self, problem: &Problem) -> Mat<f64> {
        const WIDTH: usize = 128;
        let (n, scales) = (problem.unknowns(), &problem.scales);
        if let Some(SystemMatrix::Dense(scaled)) = self.as_matrix() {
            return Mat::from_fn(n, n, |i, j| scaled[(i, j)] / (scales[i] * scales[j]));
        }
        let unit = |column: usize| Coefficients::new((0..n).map(|i| f64::from(i == column).into()).collect());
        let mut dense = Mat::zeros(n, n);
        for first in (0..n).step_by(WIDTH) {
            let units: Vec<_> = (first..n.min(first + WIDTH)).map(unit).collect();
            for (column, image) in (first..).zip(self.galerkin_products(&units)) {
                dense.col_as_slice_mut(column).copy_from_slice(&image.total());
            }
        }
        dense
    }

    pub fn bytes(&self) -> usize {
        self.matrices().into_iter().map(SystemMatrix::bytes).sum()
    }
}
