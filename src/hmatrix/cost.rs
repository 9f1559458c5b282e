//! What a matrix would cost, from a sample of its blocks.

use super::assembly::Assembly;
use super::block_plan::{BlockKind, BlockPlan, PlannedBlock};
use super::block_tree::Block;
use super::kernel::Kernel;
use super::leaf::PackedLeaf;
use super::progress::UNWATCHED;
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::time::Instant;

/// The blocks drawn from each stratum have about this many rows together.
const SAMPLED_ROWS: usize = 2000;
const FEWEST_DRAWN: usize = 5;
/// What a leaf takes beside its numbers: its places in the tree and the list, and the allocator's headers.
const LEAF_OVERHEAD: f64 = 200.0;

/// Estimates for the whole matrix.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct MatrixCost {
    /// As in [`HMatrix::bytes`](super::HMatrix::bytes).
    pub bytes: f64,
    /// The further memory that holds its blocks together.
    pub overhead: f64,
    /// The time of its assembly, summed over the threads.
    pub seconds: f64,
}

impl std::iter::Sum for MatrixCost {
    fn sum<I: Iterator<Item = Self>>(samples: I) -> Self {
        samples.fold(Self::default(), |a, b| Self {
            bytes: a.bytes + b.bytes,
            overhead: a.overhead + b.overhead,
            seconds: a.seconds + b.seconds,
        })
    }
}

/// Blocks that cost about the same.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Stratum {
    level: u32,
    is_diagonal: bool,
    is_apart: bool,
}

impl<'t> BlockPlan<'t> {
    /// What the matrix of a kernel would cost.
    pub fn cost(&self, kernel: &impl Kernel) -> MatrixCost {
        let assembly = Assembly::new(self, kernel, UNWATCHED);
        self.sample(SAMPLED_ROWS, |block| size(&assembly.block(*block)))
    }

    /// Draws blocks with about this many `rows` from each stratum. `compress` gives the bytes and the leaves of one.
    pub(super) fn sample(
        &self,
        rows: usize,
        compress: impl Fn(&PlannedBlock<'t>) -> (usize, usize) + Sync,
    ) -> MatrixCost {
        let (negligible, computed): (Vec<&PlannedBlock>, Vec<_>) =
            self.blocks().into_iter().partition(|block| block.kind == BlockKind::Negligible);
        let mut strata = BTreeMap::<_, Vec<_>>::new();
        for block in computed {
            let PlannedBlock { rows, columns, .. } = block;
            let is_apart = rows.bounds.distance(&columns.bounds) > 0.0;
            let stratum = Stratum { level: rows.level(), is_diagonal: rows.id == columns.id, is_apart };
            let distance = (rows.bounds.center() - columns.bounds.center()).norm() / rows.bounds.diameter();
            strata.entry(stratum).or_default().push((distance, block));
        }
        let mut drawn = Vec::new();
        for mut blocks in strata.into_values() {
            // The rank falls with the distance, so even steps through it leave little to chance.
            blocks.sort_by(|a, b| a.0.total_cmp(&b.0));
            let count = (rows / blocks[0].1.rows.size()).max(FEWEST_DRAWN).min(blocks.len());
            let weight = blocks.len() as f64 / count as f64;
            drawn.extend((0..count).map(|i| (blocks[((i as f64 + 0.5) * weight) as usize].1, weight)));
        }
        let measure = |(block, weight): (&PlannedBlock<'t>, f64)| {
            let start = Instant::now();
            let (bytes, leaves) = compress(block);
            let seconds = weight * start.elapsed().as_secs_f64();
            MatrixCost { bytes: weight * bytes as f64, overhead: weight * LEAF_OVERHEAD * leaves as f64, seconds }
        };
        let mut costs: Vec<_> = drawn.into_par_iter().map(measure).collect();
        costs.push(MatrixCost { overhead: LEAF_OVERHEAD * negligible.len() as f64, ..MatrixCost::default() });
        costs.into_iter().sum()
    }
}

/// The bytes of a block, and its leaves. A block that resists compression has been split.
fn size(block: &Block<PackedLeaf>) -> (usize, usize) {
    match block {
        Block::Leaf(leaf) => (leaf.bytes(), 1),
        Block::Split(children) => children.as_flattened().iter().map(size).fold((0, 0), |a, b| (a.0 + b.0, a.1 + b.1)),
    }
}
