//! The dense reference: every entry in double precision, and an LU factorisation with partial pivoting.

use crate::Complex64;
use crate::hmatrix::{ClusterTree, Columns, Kernel, Progress, ProgressMeter};
use crate::linalg::{Mat, MatRef};
use faer::linalg::solvers::{PartialPivLu, Solve};
use rayon::prelude::*;

/// All entries of a kernel, with news of the share that is done. If that breaks off the work, some are missing.
pub(crate) fn assemble(tree: &ClusterTree, kernel: &impl Kernel, progress: Progress) -> Mat<f64> {
    let n = tree.root().size();
    let leaves = tree.leaves();
    let mut matrix = Mat::<f64>::zeros(n, n);
    let mut rest = matrix.as_mut();
    let mut strips = Vec::new();
    for leaf in leaves {
        let strip;
        (strip, rest) = rest.split_at_col_mut(leaf.size());
        strips.push(strip);
    }
    let meter = ProgressMeter::new(progress);
    let blocks = leaves.len() * (leaves.len() + 1) / 2;
    strips.into_par_iter().enumerate().with_max_len(1).for_each(|(index, mut strip)| {
        for rows in leaves[index..].iter().take_while(|_| !meter.is_stopped()) {
            let block = strip.as_mut().get_mut(rows.unknowns.clone(), ..);
            kernel.columns(rows, &leaves[index]).add_columns(leaves[index].sites.clone(), block);
        }
        meter.advance((leaves.len() - index) as f64 / blocks as f64);
    });
    for leaf in leaves {
        let (below, right) = (leaf.unknowns.end..n, leaf.unknowns.clone());
        let mirrored = matrix.get(below.clone(), right.clone()).transpose().to_owned();
        matrix.get_mut(right, below).copy_from(mirrored);
    }
    matrix
}

pub(crate) struct DenseLu(PartialPivLu<Complex64>);

impl DenseLu {
    pub fn new(matrix: MatRef<f64>) -> Self {
        Self(matrix.partial_piv_lu())
    }

    pub fn solve(&self, b: MatRef<f64>) -> Mat<f64> {
        self.0.solve(b)
    }

    pub fn bytes(&self) -> usize {
        bytes(self.0.L())
    }
}

pub(crate) fn bytes(matrix: MatRef<f64>) -> usize {
    matrix.nrows() * matrix.ncols() * size_of::<Complex64>()
}
