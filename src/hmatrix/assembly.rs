//! Computes and compresses the blocks of a plan.

use super::aca::{self, Refusal};
use super::admissibility::Admissibility;
use super::block_plan::{BlockKind, BlockPlan, PlannedBlock, Planner};
use super::block_tree::Block;
use super::cluster::{Cluster, ClusterTree};
use super::kernel::{Columns, Kernel, Precise};
use super::leaf::{PackedLeaf, STORAGE_SHARE, TRUNCATION_SHARE};
use super::matrix::HMatrix;
use super::progress::{Progress, ProgressMeter};
use crate::linalg::{self, Mat};
use crate::simd::Real;

impl HMatrix {
    /// Compresses a kernel. `None` if it gave an entry that is not finite, or if `progress` broke off the work.
    pub(crate) fn assemble(plan: BlockPlan, kernel: &impl Kernel, progress: Progress) -> Option<Self> {
        let assembly = Assembly::new(&plan, kernel, progress);
        let square = |block| assembly.leaf(&block).expect("only an admissible block is refused");
        let blocks = plan.root.expand(plan.cluster.size(), &square, &|block| assembly.block(block));
        (!assembly.meter.is_stopped()).then(|| Self::from_blocks(plan.tree, plan.cluster, blocks))
    }
}

pub(super) struct Assembly<'a, K> {
    tree: &'a ClusterTree,
    admissibility: Admissibility,
    kernel: &'a K,
    meter: ProgressMeter<'a>,
}

impl<'a, K: Kernel> Assembly<'a, K> {
    pub fn new(plan: &BlockPlan<'a>, kernel: &'a K, progress: Progress<'a>) -> Self {
        Self { tree: plan.tree, admissibility: plan.admissibility, kernel, meter: ProgressMeter::new(progress) }
    }

    /// A planned block. One that resists compression is split further.
    pub fn block(&self, block: PlannedBlock) -> Block<PackedLeaf> {
        if let Some(leaf) = self.leaf(&block) {
            return Block::Leaf(leaf);
        }
        let advise = &|rows: &Cluster, columns: &Cluster| self.kernel.advise(rows, columns);
        let planner = Planner { tree: self.tree, admissibility: self.admissibility, advise };
        let quarters = planner.split(block.rows, block.columns, block.work);
        let quarter: &(dyn Fn(PlannedBlock) -> Block<PackedLeaf> + Sync) = &|quarter| self.block(quarter);
        quarters.expand(block.rows.size(), &quarter)
    }

    /// A block in one piece, in the cheaper precision that is accurate enough. `None` if ACA refuses it.
    fn leaf(&self, block: &PlannedBlock) -> Option<PackedLeaf> {
        let is_single_enough = block.advice.rounding < STORAGE_SHARE * block.advice.tolerance.0;
        let zero = || PackedLeaf::zero(block.rows.size(), block.columns.size());
        let leaf = match block.kind {
            _ if self.meter.is_stopped() => zero(),
            BlockKind::Negligible => zero(),
            BlockKind::OfLeaves if is_single_enough => self.by_entries::<f32>(block),
            BlockKind::OfLeaves => self.by_entries::<f64>(block),
            BlockKind::Admissible => {
                let in_single = match is_single_enough {
                    true => self.by_crosses::<f32>(self.kernel, block),
                    false => self.by_crosses::<f32>(&Precise(self.kernel), block),
                };
                match in_single {
                    Err(Refusal::Precision) => self.by_crosses::<f64>(self.kernel, block).ok()?,
                    _ => in_single.ok()?,
                }
            }
        };
        self.meter.advance(block.work);
        Some(leaf)
    }

    fn by_crosses<T: Real>(&self, kernel: &impl Kernel, block: &PlannedBlock) -> Result<PackedLeaf, Refusal> {
        let tolerance = block.advice.tolerance.0;
        let clusters = [block.rows, block.columns];
        let factors = aca::approximate::<T>(kernel, self.tree, clusters, TRUNCATION_SHARE * tolerance)?;
        Ok(PackedLeaf::low_rank(&factors, tolerance))
    }

    fn by_entries<T: Real>(&self, &PlannedBlock { rows, columns, advice, .. }: &PlannedBlock) -> PackedLeaf {
        let mut matrix = Mat::<T>::zeros(rows.size(), columns.size());
        self.kernel.columns(rows, columns).add_columns(columns.sites.clone(), matrix.as_mut());
        if !linalg::norm(matrix.as_ref()).is_finite() {
            self.meter.stop();
        }
        PackedLeaf::of(matrix.as_ref(), rows.id == columns.id, advice.tolerance.0)
    }
}
