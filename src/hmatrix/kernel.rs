//! What a hierarchical matrix asks of the operator that it compresses.

use super::cluster::Cluster;
use crate::Complex64;
use crate::linalg::{MatMut, column_mut};
use crate::simd::Real;
use crate::tolerance::BlockTolerance;
use std::ops::Range;

/// A complex symmetric matrix whose entries are computed on demand, in the order of a cluster tree.
pub(crate) trait Kernel: Sync {
    /// How to treat a block.
    fn advise(&self, rows: &Cluster, columns: &Cluster) -> Advice;

    /// Prepares to compute columns of a block. By symmetry, its rows are the columns of the mirrored block.
    fn columns<T: Real>(&self, rows: &Cluster, columns: &Cluster) -> impl Columns<T>;
}

/// The columns of one block.
pub(crate) trait Columns<T: Real> {
    /// Adds the columns of consecutive sites to `target`, which is stored by columns.
    fn add_columns(&mut self, sites: Range<usize>, target: MatMut<T>);
}

/// A kernel's advice on one block. All sizes are Frobenius norms.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Advice {
    /// The error that compression may make.
    pub tolerance: BlockTolerance,
    /// A bound on the block's size. A block below the tolerance is never computed.
    pub bound: f64,
    /// An estimate of the error of computing it in single precision.
    pub rounding: f64,
    /// Whether the block had better be split: its rank is high, or its weight may sit in a few entries, which
    /// sampling would miss.
    pub split: bool,
    /// The distance within which the kernel is not smooth.
    pub clearance: f64,
}

impl Advice {
    /// For a smooth kernel of which nothing else is known.
    pub fn plain(tolerance: BlockTolerance) -> Self {
        Self { tolerance, bound: f64::INFINITY, rounding: 0.0, split: false, clearance: 0.0 }
    }
}

/// The sum of several kernels.
impl<K: Kernel> Kernel for Vec<K> {
    fn advise(&self, rows: &Cluster, columns: &Cluster) -> Advice {
        let nothing = Advice { bound: 0.0, ..Advice::plain(BlockTolerance(f64::INFINITY)) };
        self.iter().map(|kernel| kernel.advise(rows, columns)).fold(nothing, |sum, term| Advice {
            tolerance: BlockTolerance(sum.tolerance.0.min(term.tolerance.0)),
            bound: sum.bound + term.bound,
            rounding: sum.rounding + term.rounding,
            split: sum.split || term.split,
            clearance: sum.clearance.max(term.clearance),
        })
    }

    fn columns<T: Real>(&self, rows: &Cluster, columns: &Cluster) -> impl Columns<T> {
        self.iter().map(|kernel| kernel.columns(rows, columns)).collect::<Vec<_>>()
    }
}

impl<T: Real, P: Columns<T>> Columns<T> for Vec<P> {
    fn add_columns(&mut self, sites: Range<usize>, mut target: MatMut<T>) {
        self.iter_mut().for_each(|term| term.add_columns(sites.clone(), target.as_mut()));
    }
}

/// A kernel that computes in double precision, whatever is asked for. Entries lose digits to phases and to charges
/// that cancel, and so need more of them than the arithmetic on the block does.
pub(super) struct Precise<'a, K>(pub &'a K);

impl<K: Kernel> Kernel for Precise<'_, K> {
    fn advise(&self, rows: &Cluster, columns: &Cluster) -> Advice {
        self.0.advise(rows, columns)
    }

    fn columns<T: Real>(&self, rows: &Cluster, columns: &Cluster) -> impl Columns<T> {
        Rounded(self.0.columns::<f64>(rows, columns), Vec::new())
    }
}

/// Columns in double precision, and their scratch memory.
struct Rounded<P>(P, Vec<Complex64>);

impl<T: Real, P: Columns<f64>> Columns<T> for Rounded<P> {
    fn add_columns(&mut self, sites: Range<usize>, mut target: MatMut<T>) {
        let Self(precise, values) = self;
        let (rows, columns) = target.shape();
        values.clear();
        values.resize(rows * columns, Complex64::ZERO);
        precise.add_columns(sites, MatMut::from_column_major_slice_mut(values, rows, columns));
        for (j, values) in values.chunks_exact(rows).enumerate() {
            column_mut(target.as_mut(), j)
                .iter_mut()
                .zip(values)
                .for_each(|(entry, &value)| *entry += T::complex(value));
        }
    }
}
