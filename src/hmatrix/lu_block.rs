//! Blocks in full floats, on which the factorisation does its arithmetic.

use super::block_tree::{Block, both};
use super::leaf::PackedLeaf;
use super::lowrank::LowRank;
use super::matrix::HMatrix;
use crate::linalg::{Mat, MatMut, MatRef, add_product, product};
use crate::simd::Real;

/// A leaf that can be changed.
pub(super) enum Leaf<T> {
    Dense(Mat<T>),
    LowRank(LowRank<T>),
}

pub(super) type Working<T> = Block<Leaf<T>>;

impl<T: Real> Leaf<T> {
    /// A stored leaf, truncated further if that makes it smaller.
    fn truncated(stored: &PackedLeaf, tolerance: f64) -> Self {
        let (mut first, mut second) = (Vec::new(), Vec::new());
        match stored {
            PackedLeaf::LowRank(u, v) => {
                Self::LowRank(LowRank::leading(u.unpack(&mut first), v.unpack(&mut second), 0.5 * tolerance))
            }
            PackedLeaf::Dense(matrix) => {
                let matrix = matrix.unpack(&mut first);
                let factors = LowRank::from_dense(matrix, tolerance);
                if factors.entries() < matrix.nrows() * matrix.ncols() {
                    Self::LowRank(factors)
                } else {
                    Self::Dense(matrix.to_owned())
                }
            }
        }
    }
}

impl<T: Real> Working<T> {
    /// A copy of a stored block, truncated to `tolerance`, with siblings merged wherever that saves memory.
    pub fn coarsened(matrix: &HMatrix, block: &Block<usize>, tolerance: f64) -> Self {
        let children = match block {
            Block::Leaf(index) => return Self::Leaf(Leaf::truncated(&matrix.leaves[*index].leaf, tolerance)),
            Block::Split(children) => children,
        };
        let block = Self::split(usize::MAX, |i, j| Self::coarsened(matrix, &children[i][j], tolerance));
        let Self::Split(children) = &block else { return block };
        let factors = children.each_ref().map(|row| row.each_ref().map(Self::low_rank));
        let [[Some(a), Some(b)], [Some(c), Some(d)]] = factors else { return block };
        let merged = LowRank::merge([[a, b], [c, d]], tolerance);
        if merged.entries() <= block.entries() { Self::Leaf(Leaf::LowRank(merged)) } else { block }
    }

    pub fn low_rank(&self) -> Option<&LowRank<T>> {
        match self {
            Self::Leaf(Leaf::LowRank(factors)) => Some(factors),
            _ => None,
        }
    }

    pub fn shape(&self) -> (usize, usize) {
        match self {
            Self::Leaf(Leaf::Dense(matrix)) => matrix.shape(),
            Self::Leaf(Leaf::LowRank(factors)) => (factors.u.nrows(), factors.v.nrows()),
            Self::Split(children) => {
                let (first, last) = (children[0][0].shape(), children[1][1].shape());
                (first.0 + last.0, first.1 + last.1)
            }
        }
    }

    /// The numbers stored.
    pub fn entries(&self) -> usize {
        match self {
            Self::Leaf(Leaf::Dense(matrix)) => matrix.nrows() * matrix.ncols(),
            Self::Leaf(Leaf::LowRank(factors)) => factors.entries(),
            Self::Split(children) => children.as_flattened().iter().map(Self::entries).sum(),
        }
    }

    /// y += sign · Bx, or y += sign · Bᵀx.
    pub fn add_apply(&self, y: MatMut<T>, sign: f64, transposed: bool, x: MatRef<T>) {
        match self {
            Self::Leaf(Leaf::Dense(matrix)) => {
                add_product(y, sign, if transposed { matrix.transpose() } else { matrix.as_ref() }, x);
            }
            Self::Leaf(Leaf::LowRank(LowRank { u, v })) if u.ncols() > 0 => {
                let (left, right) = if transposed { (v, u) } else { (u, v) };
                add_product(y, sign, left.as_ref(), product(right.transpose(), x).as_ref());
            }
            Self::Leaf(Leaf::LowRank(_)) => {}
            Self::Split(children) => {
                let (rows, columns) = children[0][0].shape();
                let work = y.nrows() * y.ncols() / 16;
                let (top, bottom) = y.split_at_row_mut(if transposed { columns } else { rows });
                let x: [MatRef<T>; 2] = x.split_at_row(if transposed { rows } else { columns }).into();
                let half = |i: usize, mut y: MatMut<T>| {
                    for j in 0..2 {
                        let child = if transposed { &children[j][i] } else { &children[i][j] };
                        child.add_apply(y.as_mut(), sign, transposed, x[j]);
                    }
                };
                both(work, || half(0, top), || half(1, bottom));
            }
        }
    }

    /// Bx, or Bᵀx.
    pub fn apply(&self, transposed: bool, x: MatRef<T>) -> Mat<T> {
        let (rows, columns) = self.shape();
        let mut y = Mat::zeros(if transposed { columns } else { rows }, x.ncols());
        self.add_apply(y.as_mut(), 1.0, transposed, x);
        y
    }

    /// The block with every entry written out.
    pub fn to_dense(&self) -> Mat<T> {
        match self {
            Self::Leaf(Leaf::Dense(matrix)) => matrix.clone(),
            Self::Leaf(Leaf::LowRank(LowRank { u, v })) => product(u.as_ref(), v.transpose()),
            Self::Split(children) => {
                let [[a, b], [c, d]] = children.each_ref().map(|row| row.each_ref().map(Self::to_dense));
                faer::concat![[a, b], [c, d]]
            }
        }
    }
}
