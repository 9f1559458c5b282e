//! Matrices whose entries come from one computation, each of which vanishes on most blocks.

use super::block_plan::{BlockPlan, PlannedBlock};
use super::block_tree::{Block, Diagonal};
use super::cluster::Cluster;
use super::cost::MatrixCost;
use super::leaf::PackedLeaf;
use super::matrix::HMatrix;
use crate::linalg::{self, Mat};
use crate::tolerance::BlockTolerance;
use rayon::prelude::*;
use std::collections::HashMap;

/// The rows that a sample draws from each stratum. Every block stands for many matrices.
const SAMPLED_ROWS: usize = 400;
/// A block below this share of its tolerance is dropped.
const NEGLIGIBLE: f64 = 0.1;

/// The blocks of consecutive matrices between two clusters. Those of all other matrices vanish.
#[derive(Default)]
pub(crate) struct FamilyBlocks {
    /// The index of the first matrix.
    pub first: usize,
    pub blocks: Vec<Mat<f32>>,
}

/// The entries of a family of matrices.
pub(crate) struct Family<'a> {
    /// One for each matrix.
    pub tolerances: &'a [BlockTolerance],
    pub blocks: &'a (dyn Fn(&Cluster, &Cluster) -> FamilyBlocks + Sync),
}

/// The leaves of one matrix that are not zero, by their clusters.
type Leaves = HashMap<[usize; 2], PackedLeaf>;

impl Family<'_> {
    /// The compressed matrices. `None` if an entry is not finite.
    pub fn assemble(&self, plan: &BlockPlan) -> Option<Vec<HMatrix>> {
        let compress = |block| Some((place(block), self.compress(block)?));
        let compressed: Vec<_> = plan.blocks().into_par_iter().with_max_len(4).map(compress).collect::<Option<_>>()?;
        let mut all: Vec<Leaves> = self.tolerances.iter().map(|_| Leaves::new()).collect();
        for (place, leaves) in compressed {
            for (matrix, leaf) in leaves {
                all[matrix].insert(place, leaf);
            }
        }
        let matrix = |mut leaves| HMatrix::from_blocks(plan.tree, plan.cluster, diagonal(&plan.root, &mut leaves));
        Some(all.into_par_iter().map(matrix).collect())
    }

    /// What they would cost.
    pub fn cost(&self, plan: &BlockPlan) -> MatrixCost {
        plan.sample(SAMPLED_ROWS, |block| {
            let leaves = self.compress(block).unwrap_or_default();
            (leaves.iter().map(|(_, leaf)| leaf.bytes()).sum(), leaves.len())
        })
    }

    /// The leaves of one block that are not zero, each with the index of its matrix.
    fn compress(&self, &PlannedBlock { rows, columns, .. }: &PlannedBlock) -> Option<Vec<(usize, PackedLeaf)>> {
        let FamilyBlocks { first, blocks } = (self.blocks)(rows, columns);
        let mut kept = Vec::new();
        for (matrix, block) in (first..).zip(blocks) {
            let BlockTolerance(tolerance) = self.tolerances[matrix];
            let norm = Some(linalg::norm(block.as_ref())).filter(|norm| norm.is_finite())?;
            if norm > NEGLIGIBLE * tolerance {
                kept.push((matrix, PackedLeaf::of(block.as_ref(), rows.id == columns.id, tolerance)));
            }
        }
        Some(kept)
    }
}

fn place(block: &PlannedBlock) -> [usize; 2] {
    [block.rows.id, block.columns.id]
}

fn diagonal(plan: &Diagonal<PlannedBlock, PlannedBlock>, leaves: &mut Leaves) -> Diagonal<PackedLeaf, PackedLeaf> {
    match plan {
        Diagonal::Leaf(block) => {
            let zero = || PackedLeaf::of(Mat::<f32>::zeros(block.rows.size(), block.rows.size()).as_ref(), true, 1.0);
            Diagonal::Leaf(leaves.remove(&place(block)).unwrap_or_else(zero))
        }
        Diagonal::Split { first, below, second } => Diagonal::Split {
            first: diagonal(first, leaves).into(),
            below: pruned(below, leaves).unwrap_or_else(|| zero(below)),
            second: diagonal(second, leaves).into(),
        },
    }
}

/// A block in which each part that is all zero is one leaf. `None` if the whole is.
fn pruned(plan: &Block<PlannedBlock>, leaves: &mut Leaves) -> Option<Block<PackedLeaf>> {
    let quarters = match plan {
        Block::Leaf(block) => return leaves.remove(&place(block)).map(Block::Leaf),
        Block::Split(quarters) => quarters,
    };
    let mut children = quarters.each_ref().map(|row| row.each_ref().map(|quarter| pruned(quarter, leaves)));
    children.as_flattened().iter().any(Option::is_some).then(|| {
        let mut child = |i: usize, j: usize| children[i][j].take().unwrap_or_else(|| zero(&quarters[i][j]));
        Block::Split(Box::new([[child(0, 0), child(0, 1)], [child(1, 0), child(1, 1)]]))
    })
}

fn zero(plan: &Block<PlannedBlock>) -> Block<PackedLeaf> {
    let [first, last] = [0, 1].map(|end| corner(plan, end));
    let rows = last.rows.unknowns.end - first.rows.unknowns.start;
    let columns = last.columns.unknowns.end - first.columns.unknowns.start;
    Block::Leaf(PackedLeaf::zero(rows, columns))
}

/// The leaf at the top left (0) or at the bottom right (1).
fn corner<Leaf>(block: &Block<Leaf>, end: usize) -> &Leaf {
    match block {
        Block::Leaf(leaf) => leaf,
        Block::Split(quarters) => corner(&quarters[end][end], end),
    }
}
