//! Matrices whose entries come from one computation, each of which vanishes on most blocks.

use super::matrix::Stored;
use super::sample::Strata;
use super::tree::{Block, Diagonal};
use super::{Cluster, ClusterTree, HMatrix, LowRank, Sample};
use crate::linalg::{self, Mat};
use rayon::prelude::*;
use std::collections::HashMap;

/// The rows that a sample draws from each stratum. Every block stands for many matrices.
const FAMILY_ROWS: usize = 400;

/// The leaves of one matrix that are not zero, by their clusters.
type Leaves = HashMap<[usize; 2], Stored>;

impl HMatrix {
    /// Compresses a matrix for each tolerance. For two leaf clusters, `blocks` gives the first matrix that does not
    /// vanish there, and the blocks from that one on. `None` if an entry is not finite.
    pub(crate) fn family(
        tree: &ClusterTree,
        tolerances: &[f64],
        blocks: impl Fn(&Cluster, &Cluster) -> (usize, Vec<Mat<f32>>) + Sync,
    ) -> Option<Vec<Self>> {
        let (pairs, compress) = (pairs(tree), |pair| compress(pair, tolerances, &blocks));
        let compressed: Vec<_> = pairs.into_par_iter().with_max_len(4).map(compress).collect::<Option<_>>()?;
        let mut all: Vec<Leaves> = tolerances.iter().map(|_| Leaves::new()).collect();
        compressed.into_iter().flatten().for_each(|(k, place, leaf)| _ = all[k].insert(place, leaf));
        Some(
            all.into_par_iter()
                .map(|mut leaves| Self::from_blocks(tree, tree.root(), diagonal(tree, tree.root(), &mut leaves)))
                .collect(),
        )
    }

    /// What a [`HMatrix::family`] would cost.
    pub(crate) fn sample_family(
        tree: &ClusterTree,
        tolerances: &[f64],
        blocks: impl Fn(&Cluster, &Cluster) -> (usize, Vec<Mat<f32>>) + Sync,
    ) -> Sample {
        let mut strata = Strata::default();
        pairs(tree).into_iter().for_each(|pair| strata.add(pair));
        strata.sample(FAMILY_ROWS, |pair| {
            let leaves = compress(pair, tolerances, &blocks).unwrap_or_default();
            (leaves.iter().map(|(.., leaf)| leaf.bytes()).sum(), leaves.len())
        })
    }
}

/// The pairs of leaf clusters in the lower triangle.
fn pairs(tree: &ClusterTree) -> Vec<[&Cluster; 2]> {
    let clusters = tree.leaves();
    (0..clusters.len()).flat_map(|i| (0..=i).map(move |j| [&clusters[i], &clusters[j]])).collect()
}

/// The leaves of one pair that are not zero, each with its matrix and its place.
fn compress(
    [rows, columns]: [&Cluster; 2],
    tolerances: &[f64],
    blocks: &impl Fn(&Cluster, &Cluster) -> (usize, Vec<Mat<f32>>),
) -> Option<Vec<(usize, [usize; 2], Stored)>> {
    let ((first, blocks), mut kept) = (blocks(rows, columns), Vec::new());
    for (k, block) in (first..).zip(blocks) {
        if Some(linalg::norm(block.as_ref())).filter(|norm| norm.is_finite())? > 0.1 * tolerances[k] {
            kept.push((k, [rows.id, columns.id], Stored::of(block.as_ref(), rows.id == columns.id, tolerances[k])));
        }
    }
    Some(kept)
}

fn zero(rows: &Cluster, columns: &Cluster) -> Stored {
    Stored::low_rank(&LowRank::<f32>::zero(rows.size(), columns.size()), 1.0)
}

fn diagonal(tree: &ClusterTree, cluster: &Cluster, leaves: &mut Leaves) -> Diagonal<Stored, Stored> {
    let Some([top, bottom]) = tree.children(cluster) else {
        let zero = || Stored::of(Mat::<f32>::zeros(cluster.size(), cluster.size()).as_ref(), true, 1.0);
        return Diagonal::Leaf(leaves.remove(&[cluster.id; 2]).unwrap_or_else(zero));
    };
    Diagonal::Split {
        first: diagonal(tree, top, leaves).into(),
        below: block(tree, bottom, top, leaves).unwrap_or_else(|| Block::Leaf(zero(bottom, top))),
        second: diagonal(tree, bottom, leaves).into(),
    }
}

/// A block, unless all its leaves are zero.
fn block(tree: &ClusterTree, rows: &Cluster, columns: &Cluster, leaves: &mut Leaves) -> Option<Block<Stored>> {
    let Some((rows, columns)) = tree.children(rows).zip(tree.children(columns)) else {
        return leaves.remove(&[rows.id, columns.id]).map(Block::Leaf);
    };
    let mut children = rows.map(|rows| columns.map(|columns| block(tree, rows, columns, leaves)));
    children.as_flattened().iter().any(Option::is_some).then(|| {
        let mut child =
            |i: usize, j: usize| children[i][j].take().unwrap_or_else(|| Block::Leaf(zero(rows[i], columns[j])));
        Block::Split(Box::new([[child(0, 0), child(0, 1)], [child(1, 0), child(1, 1)]]))
    })
}
