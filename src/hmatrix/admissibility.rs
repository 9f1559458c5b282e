//! The admissibility condition: which pairs of clusters are far enough apart to have low rank.

use super::cluster::{Cluster, ClusterTree};
use super::kernel::Advice;

/// Which pairs of clusters form one block.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Admissibility {
    /// Those whose smaller diameter is less than η times their distance.
    Strong { eta: f64 },
    /// Only pairs of leaf clusters.
    Never,
}

impl Admissibility {
    /// The condition under which ACA is used.
    pub const ACA: Self = Self::Strong { eta: 8.0 };

    pub(super) fn holds(self, tree: &ClusterTree, rows: &Cluster, columns: &Cluster, advice: Advice) -> bool {
        let Self::Strong { eta } = self else { return false };
        let gap = rows.bounds.diameter().min(columns.bounds.diameter()) / eta;
        !advice.split && tree.are_apart(rows, columns, gap.max(advice.clearance))
    }
}
