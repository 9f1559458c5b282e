//! A term of the system in memory, dense or compressed, with a few exact rows to check the compression by.

use super::kernel::SystemKernel;
use super::setup::Setup;
use super::{SolveError, dense};
use crate::hmatrix::{HMatrix, Kernel, Panel};
use crate::linalg::{self, Mat, MatRef};

/// The sites whose rows are kept.
const SAMPLED_SITES: usize = 8;

pub(super) enum Entries {
    Dense(Mat<f64>),
    Hierarchical(HMatrix),
}

pub(super) struct Stored {
    pub entries: Entries,
    /// The indices of the exact rows, and those rows as columns.
    samples: (Vec<usize>, Mat<f64>),
}

impl Stored {
    /// The sum of some kernels.
    pub fn assemble(setup: &Setup, kernels: Vec<SystemKernel>) -> Result<Self, SolveError> {
        let tree = &setup.discretization.tree;
        if setup.is_dense() {
            let matrix =
                Some(dense::assemble(tree, &kernels)).filter(|matrix| linalg::norm(matrix.as_ref()).is_finite());
            let entries = Entries::Dense(matrix.ok_or(SolveError::NotFinite)?);
            return Ok(Self { entries, samples: (Vec::new(), Mat::zeros(tree.root().size(), 0)) });
        }
        let sample = || {
            // One site from each part of the tree's order, and so of the body.
            let (count, mut generator) = (tree.root().sites.len(), fastrand::Rng::with_seed(setup.s.im.to_bits()));
            let stratum = count.div_ceil(SAMPLED_SITES);
            let sites: Vec<_> =
                (0..count).step_by(stratum).map(|first| generator.usize(first..count.min(first + stratum))).collect();
            let rows: Vec<_> = sites.iter().flat_map(|&site| tree.unknowns(site..site + 1)).collect();
            let (mut exact, mut at) = (Mat::zeros(tree.root().size(), rows.len()), 0);
            let mut panel = kernels.panel::<f64>(tree.root(), tree.root());
            for site in sites {
                let width = tree.unknowns(site..site + 1).len();
                panel.add_columns(site..site + 1, exact.subcols_mut(at, width));
                at += width;
            }
            (rows, exact)
        };
        let (samples, matrix) = rayon::join(sample, || HMatrix::assemble(tree, &kernels));
        Ok(Self { entries: Entries::Hierarchical(matrix.ok_or(SolveError::NotFinite)?), samples })
    }

    pub fn apply(&self, x: MatRef<f64>) -> Mat<f64> {
        match &self.entries {
            Entries::Dense(matrix) => linalg::parallel_product(matrix.as_ref(), x),
            Entries::Hierarchical(matrix) => matrix.apply(x),
        }
    }

    /// An estimate of the error that compression makes in `image`, the product with x.
    pub fn error(&self, x: MatRef<f64>, image: MatRef<f64>) -> f64 {
        let (rows, exact) = &self.samples;
        let mut errors = linalg::product(exact.transpose(), x);
        rows.iter().enumerate().for_each(|(i, &row)| (0..x.ncols()).for_each(|j| errors[(i, j)] -= image[(row, j)]));
        linalg::norm(errors.as_ref()) * (x.nrows() as f64 / rows.len().max(1) as f64).sqrt()
    }

    pub fn bytes(&self) -> usize {
        match &self.entries {
            Entries::Dense(matrix) => dense::bytes(matrix.as_ref()),
            Entries::Hierarchical(matrix) => matrix.bytes(),
        }
    }
}
