//! The H-LU: the hierarchical LU factorisation of a complex symmetric matrix.
//!
//! Symmetry makes U = DLᵀ. Complex numbers all have roots, so √D goes into L, and A ≈ LLᵀ.

use super::block_tree::{Block, Diagonal, both};
use super::leaf::PackedLeaf;
use super::lu_block::{Leaf, Working};
use super::matrix::HMatrix;
use super::pivot;
use super::progress::{Progress, UNWATCHED};
use super::update::Update;
use crate::linalg::{self, Mat, MatMut, MatRef, product};
use crate::simd::Real;
use crate::tolerance::BlockTolerance;
use num_complex::Complex;
use rayon::prelude::*;
use std::ops::ControlFlow;

/// A matrix before its factorisation, and L after it. A leaf on the diagonal then holds the inverse of its part of L.
type Lower<T> = Diagonal<Mat<T>, Leaf<T>>;

/// The H-LU of an [`HMatrix`], in its complex symmetric form A ≈ LLᵀ.
#[doc(alias = "H-LU", alias = "HLu", alias = "H-Cholesky")]
pub struct HierarchicalLu(Precision);

enum Precision {
    Single(Lower<f32>),
    Double(Lower<f64>),
}

impl HierarchicalLu {
    /// Factors a matrix, with an error of about `tolerance` in the Frobenius norm of each block. It works in single
    /// precision if that is enough. `None` if the matrix is singular to that accuracy, or the tolerance is negative
    /// or not finite.
    pub fn new(matrix: &HMatrix, tolerance: f64) -> Option<Self> {
        (0.0..f64::INFINITY)
            .contains(&tolerance)
            .then(|| Self::factorize(matrix, BlockTolerance(tolerance), UNWATCHED))?
    }

    /// The same, with news of the share of the diagonal that is done. `None` too if `progress` breaks it off.
    pub(crate) fn factorize(
        matrix: &HMatrix,
        BlockTolerance(tolerance): BlockTolerance,
        progress: Progress,
    ) -> Option<Self> {
        let on_diagonal = matrix.leaves.iter().filter(|placed| placed.rows == placed.columns);
        let norms = on_diagonal.map(|placed| match &placed.leaf {
            PackedLeaf::Dense(entries) => linalg::norm(entries.unpack::<f64>(&mut Vec::new())),
            PackedLeaf::LowRank(..) => 0.0,
        });
        Some(Self(if norms.fold(0.0, f64::max) * f64::from(f32::EPSILON) < 0.3 * tolerance {
            Precision::Single(Lower::new(matrix, tolerance, progress)?)
        } else {
            Precision::Double(Lower::new(matrix, tolerance, progress)?)
        }))
    }

    /// The memory that it takes.
    pub fn bytes(&self) -> usize {
        match &self.0 {
            Precision::Single(lower) => lower.entries() * size_of::<Complex<f32>>(),
            Precision::Double(lower) => lower.entries() * size_of::<Complex<f64>>(),
        }
    }

    /// (LLᵀ)⁻¹ times each column of `b`.
    pub(crate) fn apply(&self, b: MatRef<f64>) -> Mat<f64> {
        match &self.0 {
            Precision::Single(lower) => lower.solve(b),
            Precision::Double(lower) => lower.solve(b),
        }
    }
}

impl<T: Real> Lower<T> {
    fn new(matrix: &HMatrix, tolerance: f64, progress: Progress) -> Option<Self> {
        // Within the pool, so that the many small tasks need not pass through its queue.
        rayon::scope(|_| {
            let mut lower = Self::copy(matrix, &matrix.root, tolerance);
            let size = lower.size();
            lower.factor(Update::nothing(size, size), tolerance, &|rows| progress(rows as f64 / size as f64))?;
            Some(lower)
        })
    }

    fn solve(&self, b: MatRef<f64>) -> Mat<f64> {
        let mut x = linalg::convert::<f64, T>(b);
        // Columns are independent, whereas one substitution is mostly sequential.
        let width = x.ncols().div_ceil(rayon::current_num_threads()).max(8);
        rayon::scope(|_| {
            x.as_mut().par_col_chunks_mut(width).for_each(|mut part| {
                self.forward(part.as_mut());
                self.backward(part);
            });
        });
        linalg::convert(x.as_ref())
    }

    fn copy(matrix: &HMatrix, block: &Diagonal<usize, usize>, tolerance: f64) -> Self {
        match block {
            Diagonal::Leaf(index) => match &matrix.leaves[*index].leaf {
                PackedLeaf::Dense(entries) => Self::Leaf(entries.unpack(&mut Vec::new()).to_owned()),
                PackedLeaf::LowRank(..) => unreachable!("leaves on the diagonal are dense"),
            },
            Diagonal::Split { first, below, second } => {
                let halves =
                    || rayon::join(|| Self::copy(matrix, first, tolerance), || Self::copy(matrix, second, tolerance));
                let (below, (first, second)) = rayon::join(|| Working::coarsened(matrix, below, tolerance), halves);
                Self::Split { first: first.into(), below, second: second.into() }
            }
        }
    }

    fn size(&self) -> usize {
        match self {
            Self::Leaf(matrix) => matrix.nrows(),
            Self::Split { below, .. } => below.shape().0 + below.shape().1,
        }
    }

    fn entries(&self) -> usize {
        match self {
            Self::Leaf(matrix) => matrix.nrows() * matrix.ncols(),
            Self::Split { first, below, second } => first.entries() + below.entries() + second.entries(),
        }
    }

    /// Replaces A by the L with LLᵀ = A − update, and tells `done` how many of its rows are.
    fn factor(
        &mut self,
        update: Update<T>,
        tolerance: f64,
        done: &(dyn Fn(usize) -> ControlFlow<()> + Sync),
    ) -> Option<()> {
        match self {
            Self::Leaf(matrix) => {
                update.add_to(matrix.as_mut(), -1.0);
                *matrix = pivot::inverse_root(matrix.as_ref())?;
                done(matrix.nrows()).continue_value()?;
            }
            Self::Split { first, below, second } => {
                let (top, bottom) = (0..first.size(), first.size()..first.size() + second.size());
                let update = update.divide(tolerance);
                let earlier = update.child([0, 0], top.clone(), top.clone());
                let beside = update.child([1, 0], bottom.clone(), top);
                let later = update.child([1, 1], bottom.clone(), bottom);
                // The diagonal is a chain of small steps. Meanwhile other threads sum the updates that do not wait for it.
                let prepare_below = || match &mut *below {
                    Block::Leaf(leaf) => {
                        beside.subtract_from(leaf, tolerance);
                        Update::nothing(below.shape().0, below.shape().1).divide(tolerance)
                    }
                    Block::Split(_) => beside.divide(tolerance),
                };
                let (factored, (beside, later)) = rayon::join(
                    || first.factor(earlier, tolerance, done),
                    || rayon::join(prepare_below, || later.divide(tolerance)),
                );
                factored?;
                first.divide(below, beside.whole(), tolerance);
                let above = first.size();
                second.factor(later.whole().plus(below, below), tolerance, &|rows| done(above + rows))?;
            }
        }
        Some(())
    }

    /// Replaces B by (B − update) L⁻ᵀ.
    fn divide(&self, block: &mut Working<T>, update: Update<T>, tolerance: f64) {
        match (block, self) {
            (Block::Leaf(leaf), _) => {
                update.subtract_from(leaf, tolerance);
                self.forward(match leaf {
                    Leaf::Dense(matrix) => matrix.as_mut().transpose_mut(),
                    Leaf::LowRank(factors) => factors.v.as_mut(),
                });
            }
            (Block::Split(children), Self::Split { first, below, second }) => {
                let update = update.divide(tolerance);
                let (left, right) = (0..first.size(), first.size()..first.size() + second.size());
                let [upper, lower] = &mut **children;
                let heights = [upper[0].shape().0, lower[0].shape().0];
                let row = |i: usize, [before, after]: &mut [Working<T>; 2]| {
                    let rows = i * heights[0]..i * heights[0] + heights[i];
                    first.divide(before, update.child([i, 0], rows.clone(), left.clone()), tolerance);
                    second.divide(after, update.child([i, 1], rows, right.clone()).plus(before, below), tolerance);
                };
                both(2 * heights[0], || row(0, upper), || row(1, lower));
            }
            (Block::Split(_), Self::Leaf(_)) => unreachable!("a block splits only where its clusters do"),
        }
    }

    /// Replaces x by L⁻¹x.
    fn forward(&self, mut x: MatMut<T>) {
        match self {
            _ if x.ncols() == 0 => {}
            Self::Leaf(inverse) => {
                let solved = product(inverse.as_ref(), x.as_ref());
                x.copy_from(solved);
            }
            Self::Split { first, below, second } => {
                let (mut top, mut bottom) = x.split_at_row_mut(first.size());
                first.forward(top.as_mut());
                below.add_apply(bottom.as_mut(), -1.0, false, top.as_ref());
                second.forward(bottom);
            }
        }
    }

    /// Replaces x by L⁻ᵀx.
    fn backward(&self, mut x: MatMut<T>) {
        match self {
            Self::Leaf(inverse) => {
                let solved = product(inverse.transpose(), x.as_ref());
                x.copy_from(solved);
            }
            Self::Split { first, below, second } => {
                let (mut top, mut bottom) = x.split_at_row_mut(first.size());
                second.backward(bottom.as_mut());
                below.add_apply(top.as_mut(), -1.0, true, bottom.as_ref());
                first.backward(top);
            }
        }
    }
}
