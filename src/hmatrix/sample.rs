//! What a matrix would cost, from a sample of its blocks.

use super::matrix::{Assembly, Stored};
use super::tree::Block;
use super::{Cluster, ClusterTree, HMatrix, Kernel};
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
pub(crate) struct Sample {
    /// As in [`HMatrix::bytes`].
    pub bytes: f64,
    /// The further memory that holds its blocks together.
    pub overhead: f64,
    /// The time of its assembly, summed over the threads.
    pub seconds: f64,
}

impl std::iter::Sum for Sample {
    fn sum<I: Iterator<Item = Self>>(samples: I) -> Self {
        samples.fold(Self::default(), |a, b| Self {
            bytes: a.bytes + b.bytes,
            overhead: a.overhead + b.overhead,
            seconds: a.seconds + b.seconds,
        })
    }
}

/// Blocks of about one cost: those of one level that are diagonal, touch, or are apart. Each comes with its distance.
#[derive(Default)]
pub(super) struct Strata<'a>(BTreeMap<Stratum, Vec<(f64, [&'a Cluster; 2])>>);
type Stratum = (u32, bool, bool);

impl<'a> Strata<'a> {
    pub fn add(&mut self, [rows, columns]: [&'a Cluster; 2]) {
        let stratum = ((rows.id + 1).ilog2(), rows.id == columns.id, rows.bounds.distance(&columns.bounds) > 0.0);
        let distance = (rows.bounds.center() - columns.bounds.center()).norm() / rows.bounds.diameter();
        self.0.entry(stratum).or_default().push((distance, [rows, columns]));
    }

    /// Draws blocks with about this many `rows` from each stratum. `compress` gives the bytes and the leaves of one.
    pub fn sample(self, rows: usize, compress: impl Fn([&'a Cluster; 2]) -> (usize, usize) + Sync) -> Sample {
        let mut drawn = Vec::new();
        for mut blocks in self.0.into_values() {
            // The rank falls with the distance, so even steps through it leave little to chance.
            blocks.sort_by(|a, b| a.0.total_cmp(&b.0));
            let count = (rows / blocks[0].1[0].size()).max(FEWEST_DRAWN).min(blocks.len());
            let weight = blocks.len() as f64 / count as f64;
            drawn.extend((0..count).map(|i| (blocks[((i as f64 + 0.5) * weight) as usize].1, weight)));
        }
        let measure = |(block, weight): (_, f64)| {
            let (start, (bytes, leaves)) = (Instant::now(), compress(block));
            let (overhead, seconds) = (LEAF_OVERHEAD * leaves as f64, start.elapsed().as_secs_f64());
            Sample { bytes: weight * bytes as f64, overhead: weight * overhead, seconds: weight * seconds }
        };
        drawn.into_par_iter().map(measure).collect::<Vec<_>>().into_iter().sum()
    }
}

impl HMatrix {
    /// Walks the block tree, and compresses a stratified sample of its leaves.
    pub(crate) fn sample(tree: &ClusterTree, kernel: &impl Kernel) -> Sample {
        let (assembly, mut strata) = (Assembly::new(tree, kernel), Strata::default());
        let negligible = collect(&assembly, tree.root(), tree.root(), &mut strata);
        let measured = strata.sample(SAMPLED_ROWS, |[rows, columns]| size(&assembly.block(rows, columns, 0)));
        let zeros = Sample { overhead: LEAF_OVERHEAD * negligible as f64, ..Sample::default() };
        [measured, zeros].into_iter().sum()
    }

    /// The matrix of the first cluster that has at most `size` unknowns, and its order. `None` if it is not finite.
    pub(crate) fn corner(tree: &ClusterTree, kernel: &impl Kernel, size: usize) -> Option<(Self, usize)> {
        let mut cluster = tree.root();
        while let Some([first, _]) = tree.children(cluster).filter(|_| cluster.size() > size) {
            cluster = first;
        }
        Some((Assembly::new(tree, kernel).matrix(cluster)?, cluster.size()))
    }
}

/// Sorts the leaves of a block in the lower triangle into strata, and counts those that are never computed.
fn collect<'a, K: Kernel>(
    assembly: &Assembly<'a, K>,
    rows: &'a Cluster,
    columns: &'a Cluster,
    strata: &mut Strata<'a>,
) -> usize {
    let (plan, is_diagonal) = (assembly.kernel.plan(rows, columns), rows.id == columns.id);
    if plan.bound <= plan.tolerance && !is_diagonal {
        return 1;
    }
    match assembly.tree.children(rows).zip(assembly.tree.children(columns)) {
        Some((upper, left)) if is_diagonal || !assembly.is_admissible(rows, columns, plan) => {
            let quarters = [(0, 0), (1, 0), (1, 1), (0, 1)].into_iter().take(if is_diagonal { 3 } else { 4 });
            quarters.map(|(i, j)| collect(assembly, upper[i], left[j], strata)).sum()
        }
        _ => {
            strata.add([rows, columns]);
            0
        }
    }
}

/// The bytes of a block, and its leaves. A block that resists compression has been split.
fn size(block: &Block<Stored>) -> (usize, usize) {
    match block {
        Block::Leaf(leaf) => (leaf.bytes(), 1),
        Block::Split(children) => children.as_flattened().iter().map(size).fold((0, 0), |a, b| (a.0 + b.0, a.1 + b.1)),
    }
}
