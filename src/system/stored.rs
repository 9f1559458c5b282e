//! A term of the system in memory, dense or compressed.

use super::kernel::SystemKernel;
use super::setup::Setup;
use super::{Phase, SolveError, dense};
use crate::hmatrix::HMatrix;
use crate::linalg::{self, Mat, MatRef};
use std::ops::Range;

pub(super) enum Stored {
    Dense(Mat<f64>),
    Hierarchical(HMatrix),
}

impl Stored {
    /// The sum of some kernels. It is this `part` of the work of an assembly, which goes from 0 to 1.
    pub fn assemble(setup: &Setup, kernels: Vec<SystemKernel>, part: Range<f64>) -> Result<Self, SolveError> {
        let tree = &setup.discretization.tree;
        let progress =
            |share: f64| (setup.monitor)(Phase::Assembly { share: part.start + share * (part.end - part.start) });
        progress(0.0);
        let matrix = if setup.is_dense() {
            let matrix = dense::assemble(tree, &kernels, &progress);
            linalg::norm(matrix.as_ref()).is_finite().then_some(Self::Dense(matrix))
        } else {
            HMatrix::assemble_watched(tree, &kernels, &progress).map(Self::Hierarchical)
        };
        matrix.ok_or(SolveError::NotFinite)
    }

    pub fn apply(&self, x: MatRef<f64>) -> Mat<f64> {
        match self {
            Self::Dense(matrix) => linalg::parallel_product(matrix.as_ref(), x),
            Self::Hierarchical(matrix) => matrix.apply(x),
        }
    }

    /// Has all products work in double precision from now on. Says whether that is a change.
    pub fn use_double(&mut self) -> bool {
        match self {
            Self::Dense(_) => false,
            Self::Hierarchical(matrix) => matrix.use_double(),
        }
    }

    pub fn bytes(&self) -> usize {
        match self {
            Self::Dense(matrix) => dense::bytes(matrix.as_ref()),
            Self::Hierarchical(matrix) => matrix.bytes(),
        }
    }
}
