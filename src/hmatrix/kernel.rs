//! What a hierarchical matrix asks of the operator that it compresses.

use super::Cluster;
use crate::linalg::MatMut;
use crate::simd::Real;
use std::ops::Range;

/// A complex symmetric matrix whose entries are computed on demand, in the order of a cluster tree.
pub(crate) trait Kernel: Sync {
    /// How to treat a block.
    fn plan(&self, rows: &Cluster, columns: &Cluster) -> Plan;

    /// Prepares to compute columns of a block. By symmetry, its rows are the columns of the mirrored block.
    fn panel<T: Real>(&self, rows: &Cluster, columns: &Cluster) -> impl Panel<T>;
}

/// The columns of one block.
pub(crate) trait Panel<T: Real> {
    /// Adds the columns of consecutive sites to `target`, which is stored by columns.
    fn add_columns(&mut self, sites: Range<usize>, target: MatMut<T>);
}

/// A kernel's advice on one block. All sizes are Frobenius norms.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Plan {
    /// The error that compression may make.
    pub tolerance: f64,
    /// A bound on the block's size. A block below the tolerance is never computed.
    pub bound: f64,
    /// An estimate of the error of computing it in single precision.
    pub rounding: f64,
    /// Whether the block's weight may sit in a few entries, which sampling would miss.
    pub peaked: bool,
}
