//! Which blocks of a matrix are far, and which are left to ACA.

use crate::hmatrix::Cluster;
use std::collections::HashMap;

/// How much of a block the far pairs hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Coverage {
    None,
    Part,
    All,
}

/// The far pairs of the lower triangle, and the blocks that contain any, by the ids of their clusters.
#[derive(Clone, Debug, Default)]
pub(crate) struct Partition(HashMap<[usize; 2], Coverage>);

impl Partition {
    pub(super) fn new(far_pairs: impl Iterator<Item = [usize; 2]>) -> Self {
        let mut blocks = HashMap::new();
        for pair in far_pairs {
            blocks.insert(pair, Coverage::All);
            for block in ancestors(pair).skip(1) {
                if blocks.insert(block, Coverage::Part).is_some() {
                    break;
                }
            }
        }
        Self(blocks)
    }

    /// For a block between two clusters of one level, in either triangle of the matrix.
    pub fn coverage(&self, rows: &Cluster, columns: &Cluster) -> Coverage {
        let block = [rows.id.max(columns.id), rows.id.min(columns.id)];
        match ancestors(block).find_map(|outer| Some((outer, *self.0.get(&outer)?))) {
            Some((_, Coverage::All)) => Coverage::All,
            Some((outer, coverage)) if outer == block => coverage,
            _ => Coverage::None,
        }
    }
}

/// A block and those that contain it, up to the whole matrix.
pub(super) fn ancestors(block: [usize; 2]) -> impl Iterator<Item = [usize; 2]> {
    std::iter::successors(Some(block), |block| (block[0] > 0).then(|| block.map(|id| (id - 1) / 2)))
}
