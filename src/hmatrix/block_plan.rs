//! The block plan: the partition of a matrix into blocks, made before any entry is computed.

use super::admissibility::Admissibility;
use super::block_tree::{Block, Diagonal, both};
use super::cluster::{Cluster, ClusterTree};
use super::kernel::{Advice, Kernel};
use crate::tolerance::BlockTolerance;

/// The cost of a diagonal leaf with its singular integrals, in units of one level's off-diagonal work in its rows.
const LEAF_WORK: f64 = 1.0;

/// How a block is computed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum BlockKind {
    /// Not at all: it is below the tolerance.
    Negligible,
    /// From a few of its rows and columns.
    Admissible,
    /// From all its entries. Between leaf clusters those cost no more than the crosses.
    OfLeaves,
}

#[derive(Clone, Copy)]
pub(super) struct PlannedBlock<'t> {
    pub rows: &'t Cluster,
    pub columns: &'t Cluster,
    pub kind: BlockKind,
    pub advice: Advice,
    /// About its share of the work on the whole matrix.
    pub work: f64,
}

/// The blocks of the lower triangle of a symmetric matrix.
pub(crate) struct BlockPlan<'t> {
    pub(super) tree: &'t ClusterTree,
    /// The rows and columns that are planned.
    pub(super) cluster: &'t Cluster,
    pub(super) admissibility: Admissibility,
    pub(super) root: Diagonal<PlannedBlock<'t>, PlannedBlock<'t>>,
}

impl<'t> BlockPlan<'t> {
    pub fn new(tree: &'t ClusterTree, admissibility: Admissibility, kernel: &impl Kernel) -> Self {
        Self::corner(tree, admissibility, kernel, usize::MAX)
    }

    /// The plan of the first cluster that has at most `size` unknowns.
    pub fn corner(tree: &'t ClusterTree, admissibility: Admissibility, kernel: &impl Kernel, size: usize) -> Self {
        let mut cluster = tree.root();
        while let Some([first, _]) = tree.children(cluster).filter(|_| cluster.size() > size) {
            cluster = first;
        }
        Planner { tree, admissibility, advise: &|rows, columns| kernel.advise(rows, columns) }.plan(cluster)
    }

    /// Every pair of leaf clusters.
    pub fn of_leaves(tree: &'t ClusterTree) -> Self {
        let advise = &|_: &Cluster, _: &Cluster| Advice::plain(BlockTolerance(0.0));
        Planner { tree, admissibility: Admissibility::Never, advise }.plan(tree.root())
    }

    /// The order of the matrix.
    pub fn size(&self) -> usize {
        self.cluster.size()
    }

    pub(super) fn blocks(&self) -> Vec<&PlannedBlock<'t>> {
        let mut all = Vec::new();
        self.root.collect_leaves(&mut all);
        all
    }
}

/// The one walk that makes a block tree.
pub(super) struct Planner<'t, 'k> {
    pub tree: &'t ClusterTree,
    pub admissibility: Admissibility,
    pub advise: &'k (dyn Fn(&Cluster, &Cluster) -> Advice + Sync),
}

impl<'t> Planner<'t, '_> {
    fn plan(&self, cluster: &'t Cluster) -> BlockPlan<'t> {
        BlockPlan { tree: self.tree, cluster, admissibility: self.admissibility, root: self.diagonal(cluster, 1.0) }
    }

    /// A block on the diagonal. Every level below it takes about the same share of its `work`.
    fn diagonal(&self, cluster: &'t Cluster, work: f64) -> Diagonal<PlannedBlock<'t>, PlannedBlock<'t>> {
        let Some([top, bottom]) = self.tree.children(cluster) else {
            let advice = (self.advise)(cluster, cluster);
            let block = PlannedBlock { rows: cluster, columns: cluster, kind: BlockKind::OfLeaves, advice, work };
            return Diagonal::Leaf(block);
        };
        let levels = f64::from(self.tree.leaves().len().ilog2() - cluster.level());
        let of_level = work / (levels + LEAF_WORK);
        let half = |cluster| self.diagonal(cluster, (work - of_level) / 2.0);
        let halves = || both(cluster.size(), || half(top), || half(bottom));
        let (below, (first, second)) = both(cluster.size(), || self.block(bottom, top, of_level), halves);
        Diagonal::Split { first: first.into(), below, second: second.into() }
    }

    fn block(&self, rows: &'t Cluster, columns: &'t Cluster, work: f64) -> Block<PlannedBlock<'t>> {
        let advice = (self.advise)(rows, columns);
        let kind = if advice.bound <= advice.tolerance.0 {
            BlockKind::Negligible
        } else if self.tree.children(rows).is_none() {
            BlockKind::OfLeaves
        } else if self.admissibility.holds(self.tree, rows, columns, advice) {
            BlockKind::Admissible
        } else {
            return self.split(rows, columns, work);
        };
        Block::Leaf(PlannedBlock { rows, columns, kind, advice, work })
    }

    /// The four quarters of a block whose clusters are no leaves.
    pub fn split(&self, rows: &Cluster, columns: &Cluster, work: f64) -> Block<PlannedBlock<'t>> {
        let [rows, columns] = [rows, columns].map(|cluster| self.tree.children(cluster).expect("it is no leaf"));
        Block::split(rows[0].size(), |i, j| self.block(rows[i], columns[j], work / 4.0))
    }
}
