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
    /// Whether the block had better be split: its rank is high, or its weight may sit in a few entries, which
    /// sampling would miss.
    pub split: bool,
    /// The distance within which the kernel is not smooth.
    pub clearance: f64,
}

/// The sum of several kernels.
impl<K: Kernel> Kernel for Vec<K> {
    fn plan(&self, rows: &Cluster, columns: &Cluster) -> Plan {
        let nothing = Plan { tolerance: f64::INFINITY, bound: 0.0, rounding: 0.0, split: false, clearance: 0.0 };
        self.iter().map(|kernel| kernel.plan(rows, columns)).fold(nothing, |sum, plan| Plan {
            tolerance: sum.tolerance.min(plan.tolerance),
            bound: sum.bound + plan.bound,
            rounding: sum.rounding + plan.rounding,
            split: sum.split || plan.split,
            clearance: sum.clearance.max(plan.clearance),
        })
    }

    fn panel<T: Real>(&self, rows: &Cluster, columns: &Cluster) -> impl Panel<T> {
        self.iter().map(|kernel| kernel.panel(rows, columns)).collect::<Vec<_>>()
    }
}

impl<T: Real, P: Panel<T>> Panel<T> for Vec<P> {
    fn add_columns(&mut self, sites: Range<usize>, mut target: MatMut<T>) {
        self.iter_mut().for_each(|panel| panel.add_columns(sites.clone(), target.as_mut()));
    }
}
