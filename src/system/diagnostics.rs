//! A look inside a system, for reports.

use super::System;
use super::formulation::Formulation;
use super::stored::Stored;
use crate::hmatrix::BlockShape;
use crate::linalg::Mat;

/// How a system was stored and solved.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Diagnostics {
    /// The blocks of the lower triangle; at low frequency, those of the vector potential.
    pub blocks: Vec<BlockShape>,
    /// The relative residual of the latest solve, at its start and after each step.
    pub residuals: Vec<f64>,
}

impl System<'_> {
    pub(crate) fn diagnostics(&self) -> Diagnostics {
        let matrix = match &self.formulation {
            Formulation::Whole(matrix) => matrix,
            Formulation::Split(split) => split.vector_potential(),
        };
        let blocks = match matrix {
            Stored::Hierarchical(matrix) => matrix.blocks(),
            Stored::Dense(_) => Vec::new(),
        };
        Diagnostics { blocks, residuals: self.residuals.clone() }
    }

    /// The Galerkin matrix for functions of unit flux, as it is stored, with every entry written out.
    pub(crate) fn to_dense(&self) -> Mat<f64> {
        const WIDTH: usize = 128;
        let (n, scales) = (self.setup.scales.len(), &self.setup.scales);
        if let Formulation::Whole(Stored::Dense(scaled)) = &self.formulation {
            return Mat::from_fn(n, n, |i, j| scaled[(i, j)] / (scales[i] * scales[j]));
        }
        let mut dense = Mat::zeros(n, n);
        for first in (0..n).step_by(WIDTH) {
            let units = Mat::from_fn(n, WIDTH.min(n - first), |i, j| f64::from(i == first + j).into());
            dense.subcols_mut(first, units.ncols()).copy_from(self.multiply(units.as_ref()));
        }
        dense
    }
}
