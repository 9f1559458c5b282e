//! A leaf of a compressed matrix, stored in as few bytes as its tolerance allows.

use super::lowrank::LowRank;
use super::packed::Packed;
use crate::linalg::{self, MatRef};
use crate::simd::Real;

/// The shares of a block's tolerance that go to the truncation and to short storage. They add as squares.
pub(super) const TRUNCATION_SHARE: f64 = 0.9;
pub(super) const STORAGE_SHARE: f64 = 0.3;

pub(super) enum PackedLeaf {
    Dense(Packed),
    /// UVᵀ. A negligible block has rank zero.
    LowRank(Packed, Packed),
}

impl PackedLeaf {
    fn dense<T: Real>(matrix: MatRef<T>, tolerance: f64) -> Self {
        let each = STORAGE_SHARE * tolerance / (matrix.ncols() as f64).sqrt();
        Self::Dense(Packed::new(matrix, |_| each))
    }

    pub fn low_rank<T: Real>(LowRank { u, v }: &LowRank<T>, tolerance: f64) -> Self {
        let each = STORAGE_SHARE * tolerance / (2.0 * u.ncols() as f64).sqrt();
        // V is orthonormal. An error in one of its columns is multiplied by that column of U.
        Self::LowRank(
            Packed::new(u.as_ref(), |_| each),
            Packed::new(v.as_ref(), |j| each / linalg::norm(u.subcols(j, 1))),
        )
    }

    pub fn zero(rows: usize, columns: usize) -> Self {
        Self::low_rank(&LowRank::<f32>::zero(rows, columns), 1.0)
    }

    /// A block between leaf clusters, in whichever form is smaller. One on the diagonal stays dense.
    pub fn of<T: Real>(matrix: MatRef<T>, is_diagonal: bool, tolerance: f64) -> Self {
        let factors = (!is_diagonal).then(|| LowRank::from_dense(matrix, TRUNCATION_SHARE * tolerance));
        match factors.filter(|factors| factors.entries() < matrix.nrows() * matrix.ncols()) {
            Some(factors) => Self::low_rank(&factors, tolerance),
            None => Self::dense(matrix, tolerance),
        }
    }

    /// In the order in which a product reads them.
    pub fn parts(&self) -> impl Iterator<Item = &Packed> {
        match self {
            Self::Dense(matrix) => [Some(matrix), None],
            Self::LowRank(u, v) => [Some(v), Some(u)],
        }
        .into_iter()
        .flatten()
    }

    pub fn is_double(&self) -> bool {
        self.parts().any(Packed::is_double)
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>() + self.parts().map(Packed::bytes).sum::<usize>()
    }
}
