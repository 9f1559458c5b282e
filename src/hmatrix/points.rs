//! The public way in: a kernel between points, given a column at a time.

use super::admissibility::Admissibility;
use super::block_plan::BlockPlan;
use super::cluster::{Cluster, ClusterTree, Site};
use super::kernel::{Advice, Columns, Kernel};
use super::lu::HierarchicalLu;
use super::matrix::HMatrix;
use super::progress::UNWATCHED;
use crate::linalg::{MatMut, MatRef, column_mut};
use crate::simd::Real;
use crate::tolerance::BlockTolerance;
use crate::{BoundingBox, Complex64, Vec3};
use std::ops::Range;

const LEAF_SIZE: usize = 64;

/// Sets the values of some rows of one column.
pub type Entries<'a> = &'a (dyn Fn(Range<usize>, usize, &mut [Complex64]) + Sync);

impl ClusterTree {
    /// The tree of one unknown at each point, and for each unknown the index of its point. `None` if there is none.
    pub fn of_points(points: &[Vec3]) -> Option<(Self, Vec<usize>)> {
        let sites: Vec<_> =
            points.iter().map(|&point| Site { support: BoundingBox::around([point]), unknowns: 1 }).collect();
        (!sites.is_empty()).then(|| Self::new(&sites, LEAF_SIZE))
    }
}

impl HMatrix {
    /// Compresses a symmetric matrix, in which `entries(rows, column, values)` sets the values of part of a column.
    /// Rows and columns are in the tree's order. Each block has an error of about `tolerance` in the Frobenius norm.
    /// That is checked on samples, so the kernel must be smooth away from the diagonal.
    /// Much of the work is in single precision: scale the largest entries and the tolerance to between 10⁻¹⁵ and 10¹⁵.
    ///
    /// `None` if the tolerance is not in that range, or an entry is not finite.
    pub fn new(tree: &ClusterTree, tolerance: f64, entries: Entries) -> Option<Self> {
        if !(1e-15..=1e15).contains(&tolerance) {
            return None;
        }
        let kernel = PointKernel { entries, tolerance: BlockTolerance(tolerance) };
        Self::assemble(BlockPlan::new(tree, Admissibility::ACA, &kernel), &kernel, UNWATCHED)
    }

    /// The product with a vector.
    ///
    /// # Panics
    /// If the vector does not have one entry for each unknown.
    pub fn multiply(&self, x: &[Complex64]) -> Vec<Complex64> {
        assert_eq!(Some(x.len()), self.leaves.last().map(|last| last.rows.end), "one entry for each unknown");
        self.apply(MatRef::from_column_major_slice(x, x.len(), 1)).col_as_slice(0).to_vec()
    }
}

impl HierarchicalLu {
    /// The solution for a right-hand side.
    ///
    /// # Panics
    /// If the vector does not have one entry for each unknown.
    pub fn solve(&self, b: &[Complex64]) -> Vec<Complex64> {
        self.apply(MatRef::from_column_major_slice(b, b.len(), 1)).col_as_slice(0).to_vec()
    }
}

struct PointKernel<'a> {
    entries: Entries<'a>,
    tolerance: BlockTolerance,
}

impl Kernel for PointKernel<'_> {
    fn advise(&self, rows: &Cluster, columns: &Cluster) -> Advice {
        // The first entry stands for the size of them all.
        let mut sample = [Complex64::ZERO];
        (self.entries)(rows.unknowns.start..rows.unknowns.start + 1, columns.unknowns.start, &mut sample);
        let rounding = f64::from(f32::EPSILON) * sample[0].norm() * ((rows.size() * columns.size()) as f64).sqrt();
        Advice { rounding, ..Advice::plain(self.tolerance) }
    }

    fn columns<T: Real>(&self, rows: &Cluster, _: &Cluster) -> impl Columns<T> {
        PointColumns { entries: self.entries, rows: rows.unknowns.clone(), values: vec![Complex64::ZERO; rows.size()] }
    }
}

struct PointColumns<'a> {
    entries: Entries<'a>,
    rows: Range<usize>,
    values: Vec<Complex64>,
}

impl<T: Real> Columns<T> for PointColumns<'_> {
    fn add_columns(&mut self, sites: Range<usize>, mut target: MatMut<T>) {
        for (j, column) in sites.enumerate() {
            (self.entries)(self.rows.clone(), column, &mut self.values);
            column_mut(target.as_mut(), j)
                .iter_mut()
                .zip(&self.values)
                .for_each(|(sum, &value)| *sum += T::complex(value));
        }
    }
}
