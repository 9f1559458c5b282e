//! A look inside a system, for reports.

use super::System;
use super::formulation::Formulation;
use super::stored::Entries;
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
        let blocks = match &matrix.entries {
            Entries::Hierarchical(matrix) => matrix.blocks(),
            Entries::Dense(_) => Vec::new(),
        };
        Diagnostics { blocks, residuals: self.residuals.clone() }
    }

    /// The Galerkin matrix for functions of unit flux, as it is stored, with every entry written out.
    pub(crate) fn to_dense(&self) -> Mat<f64> {
        const WIDTH: usize = 128;
        let (n, scales) = (self.setup.scales.len(), &self.setup.scales);
        let mut dense = Mat::zeros(n, n);
        for first in (0..n).step_by(WIDTH) {
            let units = Mat::from_fn(n, WIDTH.min(n - first), |i, j| f64::from(i == first + j).into());
            let images = match &self.formulation {
                Formulation::Whole(matrix) => {
                    let scaled = matrix.apply(units.as_ref());
                    Mat::from_fn(n, units.ncols(), |i, j| scaled[(i, j)] / (scales[i] * scales[first + j]))
                }
                Formulation::Split(_) => {
                    let columns: Vec<_> = (0..units.ncols()).map(|j| self.apply(units.col_as_slice(j))).collect();
                    Mat::from_fn(n, units.ncols(), |i, j| columns[j][i])
                }
            };
            dense.subcols_mut(first, units.ncols()).copy_from(images);
        }
        dense
    }
}
