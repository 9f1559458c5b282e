//! The compressed matrix: its leaves, and its assembly.

use super::aca::Refusal;
use super::kernel::Precise;
use super::packed::Packed;
use super::tree::{Block, Diagonal, Placed, both};
use super::{Cluster, ClusterTree, Kernel, LowRank, Panel, Plan, aca, product};
use crate::linalg::{self, Mat, MatRef};
use crate::simd::Real;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

/// A block is compressed if the smaller cluster's diameter is less than this many times the gap between the two.
const ADMISSIBILITY: f64 = 8.0;
/// The shares of a block's tolerance that go to the truncation and to short storage. They add as squares.
const TRUNCATION_SHARE: f64 = 0.9;
const STORAGE_SHARE: f64 = 0.3;

/// All the work of an assembly.
const WHOLE: u64 = 1 << 60;
/// A leaf on the diagonal, with its singular integrals, costs about as much as its part of this many levels.
const LEAF_WORK: u64 = 1;

/// Hears what share of some work is done, from any thread.
pub(crate) type Progress<'a> = &'a (dyn Fn(f64) + Sync);

/// A leaf of the block tree.
pub(super) enum Stored {
    Dense(Packed),
    /// UVᵀ. A negligible block has rank zero.
    LowRank(Packed, Packed),
}

impl Stored {
    fn dense<T: Real>(matrix: MatRef<T>, tolerance: f64) -> Self {
        let each = STORAGE_SHARE * tolerance / (matrix.ncols() as f64).sqrt();
        Self::Dense(Packed::new(matrix, |_| each))
    }

    pub fn low_rank<T: Real>(LowRank { u, v }: &LowRank<T>, tolerance: f64) -> Self {
        let each = STORAGE_SHARE * tolerance / (2.0 * u.ncols() as f64).sqrt();
        // V is orthonormal. An error in one of its columns is multiplied by that column of U.
        Self::LowRank(
            Packed::new(u.as_ref(), |_| each),
            Packed::new(v.as_ref(), |j| each / linalg::norm(u.subcols(j, 1))),
        )
    }

    /// A block between leaf clusters, in whichever form is smaller. One on the diagonal stays dense.
    pub fn of<T: Real>(matrix: MatRef<T>, is_diagonal: bool, tolerance: f64) -> Self {
        let factors = (!is_diagonal).then(|| LowRank::from_dense(matrix, TRUNCATION_SHARE * tolerance));
        match factors.filter(|factors| factors.entries() < matrix.nrows() * matrix.ncols()) {
            Some(factors) => Self::low_rank(&factors, tolerance),
            None => Self::dense(matrix, tolerance),
        }
    }

    /// In the order in which a product reads them.
    pub fn parts(&self) -> impl Iterator<Item = &Packed> {
        match self {
            Self::Dense(matrix) => [Some(matrix), None],
            Self::LowRank(u, v) => [Some(v), Some(u)],
        }
        .into_iter()
        .flatten()
    }

    pub fn is_double(&self) -> bool {
        self.parts().any(Packed::is_double)
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>() + self.parts().map(Packed::bytes).sum::<usize>()
    }
}

/// The lower triangle of a complex symmetric matrix, in blocks of low rank wherever clusters are apart.
pub struct HMatrix {
    /// The block tree, with indices into `leaves`.
    pub(super) root: Diagonal<usize, usize>,
    pub(super) leaves: Vec<Placed<Stored>>,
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
    /// Compresses a kernel. `None` if it gave an entry that is not finite.
    pub(crate) fn assemble(tree: &ClusterTree, kernel: &impl Kernel) -> Option<Self> {
        Self::assemble_watched(tree, kernel, &|_| ())
    }

    /// The same, with news of the share that is done.
    pub(crate) fn assemble_watched(tree: &ClusterTree, kernel: &impl Kernel, progress: Progress) -> Option<Self> {
        Assembly { progress, ..Assembly::new(tree, kernel) }.matrix(tree.root())
    }

    /// Has all products work in double precision from now on. Says whether that is a change.
    pub(crate) fn use_double(&mut self) -> bool {
        let changes = !self.shares[0].is_empty();
        self.shares = [Vec::new(), product::shares(&self.leaves, |_| true)];
        changes
    }

    pub(super) fn from_blocks(tree: &ClusterTree, cluster: &Cluster, blocks: Diagonal<Stored, Stored>) -> Self {
        let mut leaves = Vec::new();
        let root = blocks.flatten(tree, cluster, &mut leaves);
        let shares = [false, true].map(|double| product::shares(&leaves, |leaf| leaf.is_double() == double));
        Self { root, leaves, shares }
    }

    /// The memory that it takes.
    pub fn bytes(&self) -> usize {
        self.leaves.iter().map(|placed| placed.leaf.bytes()).sum()
    }

    /// The blocks of the lower triangle.
    pub fn blocks(&self) -> Vec<BlockShape> {
        let shape = |Placed { leaf, rows, columns }: &Placed<Stored>| {
            let rank = if let Stored::LowRank(u, _) = leaf { Some(u.shape().1) } else { None };
            BlockShape { rows: rows.clone(), columns: columns.clone(), rank }
        };
        self.leaves.iter().map(shape).collect()
    }
}

pub(super) struct Assembly<'a, K> {
    pub tree: &'a ClusterTree,
    pub kernel: &'a K,
    failed: AtomicBool,
    progress: Progress<'a>,
    /// The work that is done, in units of [`WHOLE`].
    done: AtomicU64,
}

impl<'a, K: Kernel> Assembly<'a, K> {
    pub fn new(tree: &'a ClusterTree, kernel: &'a K) -> Self {
        Self { tree, kernel, failed: AtomicBool::new(false), progress: &|_| (), done: AtomicU64::new(0) }
    }

    /// The matrix of a cluster that begins with the first unknown. `None` if an entry is not finite.
    pub fn matrix(self, cluster: &Cluster) -> Option<HMatrix> {
        let matrix = HMatrix::from_blocks(self.tree, cluster, self.diagonal(cluster, WHOLE));
        (!self.failed.into_inner()).then_some(matrix)
    }

    /// Whether a block is tried in one piece.
    pub fn is_admissible(&self, rows: &Cluster, columns: &Cluster, plan: Plan) -> bool {
        let gap = rows.bounds.diameter().min(columns.bounds.diameter()) / ADMISSIBILITY;
        !plan.split && self.tree.are_apart(rows, columns, gap.max(plan.clearance))
    }

    /// Takes note of finished work, and passes on each thousandth.
    fn advance(&self, work: u64) {
        let before = self.done.fetch_add(work, Ordering::Relaxed);
        if (before + work) / (WHOLE / 1000) > before / (WHOLE / 1000) {
            (self.progress)((before + work) as f64 / WHOLE as f64);
        }
    }

    /// A block on the diagonal, which counts as this much `work`. Every level below it takes about the same share.
    fn diagonal(&self, cluster: &Cluster, work: u64) -> Diagonal<Stored, Stored> {
        let Some([top, bottom]) = self.tree.children(cluster) else {
            let leaf = self.leaf(cluster, cluster, self.kernel.plan(cluster, cluster));
            self.advance(work);
            return Diagonal::Leaf(leaf.expect("leaf clusters give a leaf"));
        };
        let levels = u64::from(self.tree.leaves().len().ilog2() - (cluster.id + 1).ilog2());
        let of_level = work / (levels + LEAF_WORK);
        let half = |cluster| self.diagonal(cluster, (work - of_level) / 2);
        let halves = || both(cluster.size(), || half(top), || half(bottom));
        let (below, (first, second)) = both(cluster.size(), || self.block(bottom, top, of_level), halves);
        Diagonal::Split { first: first.into(), below, second: second.into() }
    }

    /// A block off the diagonal, which counts as this much `work`.
    pub fn block(&self, rows: &Cluster, columns: &Cluster, work: u64) -> Block<Stored> {
        let (plan, children) =
            (self.kernel.plan(rows, columns), self.tree.children(rows).zip(self.tree.children(columns)));
        let leaf = if plan.bound <= plan.tolerance {
            Some(Stored::low_rank(&LowRank::<f32>::zero(rows.size(), columns.size()), plan.tolerance))
        } else {
            let whole = children.is_none() || self.is_admissible(rows, columns, plan);
            whole.then(|| self.leaf(rows, columns, plan)).flatten()
        };
        match leaf {
            Some(leaf) => {
                self.advance(work);
                Block::Leaf(leaf)
            }
            None => {
                let (rows, columns) = children.expect("leaf clusters give a leaf");
                Block::split(rows[0].size(), |i, j| self.block(rows[i], columns[j], work / 4))
            }
        }
    }

    /// A block in one piece, in the cheaper precision that is accurate enough. `None` if it had better be split.
    fn leaf(&self, rows: &Cluster, columns: &Cluster, plan: Plan) -> Option<Stored> {
        let (single, tolerance) = (plan.rounding < STORAGE_SHARE * plan.tolerance, plan.tolerance);
        if self.tree.children(rows).is_none() {
            let from_entries = if single { Self::by_entries::<f32> } else { Self::by_entries::<f64> };
            return Some(from_entries(self, rows, columns, tolerance));
        }
        let first = match single {
            true => self.by_crosses::<f32>(self.kernel, [rows, columns], tolerance),
            false => self.by_crosses::<f32>(&Precise(self.kernel), [rows, columns], tolerance),
        };
        match first {
            Err(Refusal::Precision) => self.by_crosses::<f64>(self.kernel, [rows, columns], tolerance).ok(),
            _ => first.ok(),
        }
    }

    fn by_crosses<T: Real>(
        &self,
        kernel: &impl Kernel,
        block: [&Cluster; 2],
        tolerance: f64,
    ) -> Result<Stored, Refusal> {
        let factors = aca::approximate::<T>(kernel, self.tree, block, TRUNCATION_SHARE * tolerance)?;
        Ok(Stored::low_rank(&factors, tolerance))
    }

    /// Between leaf clusters, all entries at once cost no more than the crosses.
    fn by_entries<T: Real>(&self, rows: &Cluster, columns: &Cluster, tolerance: f64) -> Stored {
        let mut matrix = Mat::<T>::zeros(rows.size(), columns.size());
        self.kernel.panel(rows, columns).add_columns(columns.sites.clone(), matrix.as_mut());
        if !linalg::norm(matrix.as_ref()).is_finite() {
            self.failed.store(true, Ordering::Relaxed);
        }
        Stored::of(matrix.as_ref(), rows.id == columns.id, tolerance)
    }
}
