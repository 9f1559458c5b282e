//! The H-matrix: a block tree with compressed leaves.

use super::block_tree::{Diagonal, Placed};
use super::cluster::{Cluster, ClusterTree};
use super::leaf::PackedLeaf;
use std::ops::Range;

/// A leaf adds to the rows of both its clusters, so each share of the leaves has a result of its own. Their number
/// is fixed, so that not even the rounding depends on the threads.
const SHARES: usize = 16;
const LEAST_SHARE_BYTES: usize = 1 << 19;

/// The lower triangle of a complex symmetric matrix, in blocks of low rank wherever clusters are apart.
#[doc(alias = "hierarchical matrix")]
pub struct HMatrix {
    /// The block tree, with indices into `leaves`.
    pub(super) root: Diagonal<usize, usize>,
    pub(super) leaves: Vec<Placed<PackedLeaf>>,
    /// The leaves in single precision and those in double, each in shares of equal size for the threads.
    pub(super) shares: [Vec<Vec<usize>>; 2],
}

/// Where a block of a hierarchical matrix lies, and how it is stored.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BlockShape {
    /// Its rows.
    pub rows: Range<usize>,
    /// Its columns.
    pub columns: Range<usize>,
    /// `None` if it is dense.
    pub rank: Option<usize>,
}

impl HMatrix {
    /// Has all products work in double precision from now on. Says whether that is a change.
    pub(crate) fn use_double(&mut self) -> bool {
        let changes = !self.shares[0].is_empty();
        self.shares = [Vec::new(), shares(&self.leaves, |_| true)];
        changes
    }

    pub(super) fn from_blocks(tree: &ClusterTree, cluster: &Cluster, blocks: Diagonal<PackedLeaf, PackedLeaf>) -> Self {
        let mut leaves = Vec::new();
        let root = blocks.flatten(tree, cluster, &mut leaves);
        let shares = [false, true].map(|double| shares(&leaves, |leaf| leaf.is_double() == double));
        Self { root, leaves, shares }
    }

    /// The memory that it takes.
    pub fn bytes(&self) -> usize {
        self.leaves.iter().map(|placed| placed.leaf.bytes()).sum()
    }

    /// The blocks of the lower triangle.
    pub fn blocks(&self) -> Vec<BlockShape> {
        let shape = |Placed { leaf, rows, columns }: &Placed<PackedLeaf>| {
            let rank = if let PackedLeaf::LowRank(u, _) = leaf { Some(u.shape().1) } else { None };
            BlockShape { rows: rows.clone(), columns: columns.clone(), rank }
        };
        self.leaves.iter().map(shape).collect()
    }
}

/// Some of the leaves, in shares of equal size.
fn shares(leaves: &[Placed<PackedLeaf>], is_chosen: impl Fn(&PackedLeaf) -> bool) -> Vec<Vec<usize>> {
    let chosen = || (0..leaves.len()).filter(|&index| is_chosen(&leaves[index].leaf));
    let total: usize = chosen().map(|index| leaves[index].leaf.bytes()).sum();
    let count = SHARES.min(total.div_ceil(LEAST_SHARE_BYTES));
    let (mut shares, mut before) = (vec![Vec::new(); count], 0);
    for index in chosen() {
        shares[before * count / total].push(index);
        before += leaves[index].leaf.bytes();
    }
    shares
}
