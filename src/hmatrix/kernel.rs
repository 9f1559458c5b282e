//! What a hierarchical matrix asks of the operator that it compresses.

use super::Cluster;
use crate::Complex64;
use crate::linalg::{MatMut, column_mut};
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

/// A kernel that computes in double precision, whatever is asked for. Entries lose digits to phases and to charges
/// that cancel, and so need more of them than the arithmetic on the block does.
pub(super) struct Precise<'a, K>(pub &'a K);

impl<K: Kernel> Kernel for Precise<'_, K> {
    fn plan(&self, rows: &Cluster, columns: &Cluster) -> Plan {
        self.0.plan(rows, columns)
    }

    fn panel<T: Real>(&self, rows: &Cluster, columns: &Cluster) -> impl Panel<T> {
        Rounded(self.0.panel::<f64>(rows, columns), Vec::new())
    }
}

/// A panel and its scratch memory.
struct Rounded<P>(P, Vec<Complex64>);

impl<T: Real, P: Panel<f64>> Panel<T> for Rounded<P> {
    fn add_columns(&mut self, sites: Range<usize>, mut target: MatMut<T>) {
        let (Self(panel, values), (rows, columns)) = (self, target.shape());
        values.clear();
        values.resize(rows * columns, Complex64::ZERO);
        panel.add_columns(sites, MatMut::from_column_major_slice_mut(values, rows, columns));
        for (j, values) in values.chunks_exact(rows).enumerate() {
            column_mut(target.as_mut(), j)
                .iter_mut()
                .zip(values)
                .for_each(|(entry, &value)| *entry += T::complex(value));
        }
    }
}
