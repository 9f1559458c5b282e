//! A matrix of the system in memory, dense or compressed.

use super::dense;
use super::far_blocks::FarBlocks;
use super::formulation::SystemKernel;
use super::problem::Problem;
use super::term::Term;
use crate::hmatrix::{Admissibility, BlockPlan, BlockShape, HMatrix};
use crate::linalg::{self, Mat, MatRef};
use crate::system::error::SolveError;
use crate::system::progress::{Phase, cancellable};
use std::ops::Range;

pub(crate) enum SystemMatrix {
    Dense(Mat<f64>),
    Hierarchical(HMatrix),
    /// The sum of an H-matrix of the near blocks, and the multipole method for the far ones.
    Multipole(HMatrix, FarBlocks),
}

impl SystemMatrix {
    /// The sum of some terms. It is this `part` of the work of an assembly, which goes from 0 to 1.
    pub fn assemble(problem: &Problem, terms: &[Term], part: Range<f64>) -> Result<Self, SolveError> {
        problem.report(Phase::Assembly { share: part.start })?;
        let tree = &problem.discretization.tree;
        let kernel = SystemKernel::near(problem, terms);
        let matrix = cancellable(problem.monitor, |monitor| {
            let progress =
                |share: f64| monitor(Phase::Assembly { share: part.start + share * (part.end - part.start) });
            if problem.is_dense() {
                let matrix = dense::assemble(tree, &kernel, &progress);
                linalg::norm(matrix.as_ref()).is_finite().then_some(Self::Dense(matrix))
            } else {
                let plan = BlockPlan::new(tree, Admissibility::ACA, &kernel);
                HMatrix::assemble(plan, &kernel, &progress).map(Self::Hierarchical)
            }
        })?;
        let far = kernel.iter().map(SystemKernel::far_blocks).find(|far| !far.is_empty());
        Ok(match (matrix.ok_or(SolveError::NotFinite)?, far) {
            (Self::Hierarchical(near), Some(far)) => Self::Multipole(near, far),
            (matrix, _) => matrix,
        })
    }

    pub fn apply(&self, x: MatRef<f64>) -> Mat<f64> {
        match self {
            Self::Dense(matrix) => linalg::parallel_product(matrix.as_ref(), x),
            Self::Hierarchical(matrix) => matrix.apply(x),
            Self::Multipole(near, far) => {
                let mut y = near.apply(x);
                far.add_product(x, &mut y);
                y
            }
        }
    }

    /// Has all products work in double precision from now on. Says whether that is a change.
    pub fn use_double(&mut self) -> bool {
        match self {
            Self::Dense(_) => false,
            Self::Hierarchical(matrix) => matrix.use_double(),
            Self::Multipole(near, far) => near.use_double() | far.use_double(),
        }
    }

    pub fn bytes(&self) -> usize {
        match self {
            Self::Dense(matrix) => dense::bytes(matrix.as_ref()),
            Self::Hierarchical(matrix) => matrix.bytes(),
            Self::Multipole(near, far) => near.bytes() + far.bytes(),
        }
    }

    /// The blocks of the lower triangle, if it is an H-matrix.
    pub fn blocks(&self) -> Vec<BlockShape> {
        match self {
            Self::Dense(_) => Vec::new(),
            Self::Hierarchical(matrix) | Self::Multipole(matrix, _) => matrix.blocks(),
        }
    }
}

/// A term with its matrix.
pub(crate) struct AssembledTerm {
    pub term: Term,
    pub matrix: SystemMatrix,
}

impl AssembledTerm {
    /// `part` is as in [`SystemMatrix::assemble`].
    pub fn new(problem: &Problem, term: Term, part: Range<f64>) -> Result<Self, SolveError> {
        Ok(Self { matrix: SystemMatrix::assemble(problem, std::slice::from_ref(&term), part)?, term })
    }
}
