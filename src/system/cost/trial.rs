//! Small specimens of the work of a solve, timed and scaled up.

use crate::Complex64;
use crate::hmatrix::{
    Admissibility, BlockPlan, Cluster, Columns, HMatrix, HierarchicalLu, Kernel, LowRank, MatrixCost, UNWATCHED,
};
use crate::linalg::{self, Mat};
use crate::system::driven::monostatic::BLOCK_WIDTH;
use crate::system::driven::radar_rhs::{self, FIRST_SAMPLES, Frame};
use crate::system::operator::dense::{self, DenseLu};
use crate::system::operator::formulation::SystemKernel;
use crate::system::operator::problem::Problem;
use crate::system::solve::solver_choice::{LU_MIN_RHS, lu_tolerance};
use std::hint::black_box;
use std::ops::RangeInclusive;
use std::time::Instant;

pub(super) const NUMBER: f64 = size_of::<Complex64>() as f64;
/// The corner has a sixteenth of the unknowns, within these bounds.
const CORNER: RangeInclusive<usize> = 1000..=8000;
/// The factors keep their share of the matrix from the corner to the whole. Their time grows by this further power
/// of the order.
const LU_TIME_GROWTH: f64 = 0.15;
/// The triangles at which a radar's waves are sampled.
const PLACES: usize = 800;
/// The vectors that compressing its right-hand sides holds for each one of their rank.
const COMPRESSION_VECTORS: f64 = 13.0;

/// The memory and the time of one stage.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Stage {
    pub bytes: f64,
    pub seconds: f64,
}

/// What a corner of the matrix tells of the whole.
#[derive(Debug, Default)]
pub(super) struct CornerTrial {
    pub lu: Stage,
    /// The time of a product with one vector.
    pub product: f64,
    /// The time of a product and a substitution, for each of many vectors.
    pub block_step: f64,
}

impl CornerTrial {
    /// `whole` is the cost of the matrices of all kernels.
    pub fn new(problem: &Problem, kernels: &Vec<SystemKernel>, whole: &MatrixCost) -> Self {
        let size = (problem.unknowns() / 16).clamp(*CORNER.start(), *CORNER.end());
        let plan = BlockPlan::corner(&problem.discretization.tree, Admissibility::ACA, kernels, size);
        let order = plan.size();
        let Some(corner) = HMatrix::assemble(plan, kernels, UNWATCHED) else { return Self::default() };
        let scale = whole.bytes / corner.bytes() as f64;
        let vectors = linalg::random::<f64>(order, 32, &mut fastrand::Rng::with_seed(0));
        let product = scale * least_time(|| corner.apply(vectors.subcols(0, 1)));
        let (lu, seconds) = timed(|| HierarchicalLu::factorize(&corner, lu_tolerance(0), UNWATCHED));
        let step = || corner.apply(lu.as_ref().map_or(vectors.clone(), |lu| lu.apply(vectors.as_ref())).as_ref());
        let block_step = scale * least_time(step) / vectors.ncols() as f64;

        // One matrix is factored, however many terms there are.
        let scale = scale / kernels.len() as f64;
        let growth = (problem.unknowns() as f64 / order as f64).powf(LU_TIME_GROWTH);
        let bytes = lu.as_ref().map_or(corner.bytes(), HierarchicalLu::bytes) as f64;
        Self { lu: Stage { bytes: bytes * scale, seconds: seconds * scale * growth }, product, block_step }
    }
}

/// The right-hand sides that GMRES is given.
#[derive(Debug)]
pub(super) struct RhsTrial {
    pub all: f64,
    /// Those that are not below the residual from the start.
    pub open: f64,
    /// The stage in which those of a radar are made and compressed.
    pub radar: Stage,
}

impl RhsTrial {
    /// The rank of a radar's right-hand sides is taken to be that of its waves at a sample of places.
    pub fn new(problem: &Problem, sources: usize, radar: &[Frame]) -> Self {
        // A few are solved for one after the other.
        let plain = if sources < LU_MIN_RHS { sources.min(1) } else { sources } as f64;
        if radar.is_empty() {
            return Self { all: plain, open: plain, radar: Stage::default() };
        }
        let discretization = problem.discretization;
        let n = problem.unknowns();
        let frames = &radar[..radar_rhs::group_size(radar.len(), n)];
        let places: Vec<_> =
            discretization.elements.iter().step_by(discretization.elements.len().div_ceil(PLACES)).collect();
        let tangential_field = |place: usize, column: usize| {
            let [toward, polarizations @ ..] = frames[column / 2];
            let wave = discretization.model.background().plane_wave(-toward, polarizations[column % 2]);
            let [a, b, _] = places[place].corners;
            (-problem.s * wave.delay(a)).exp() * (b - a).unit().dot(wave.e)
        };
        let (waves, making) = timed(|| Mat::from_fn(places.len(), 2 * frames.len(), tangential_field));
        let size = linalg::norm(waves.as_ref()) / (waves.ncols() as f64).sqrt();
        let rank = |tolerance: f64| LowRank::from_dense(waves.as_ref(), tolerance * size).rank() as f64;
        let all = rank(problem.budget.fields.0);
        let open = rank(problem.budget.variational_residual.0);

        let groups = radar.len().div_ceil(frames.len()) as f64;
        let number = if radar_rhs::is_single_precision(problem) { NUMBER / 2.0 } else { NUMBER };
        let vectors = waves.ncols() as f64 + COMPRESSION_VECTORS * all.max(FIRST_SAMPLES as f64);
        let seconds = 1.5 * groups * making * n as f64 / places.len() as f64;
        Self {
            all: all.max(plain),
            open: groups * open + plain,
            radar: Stage { bytes: number * n as f64 * vectors, seconds },
        }
    }

    /// The peak of that stage, or of GMRES with this many steps on a system of this order.
    pub fn bytes(&self, unknowns: usize, steps: f64) -> f64 {
        let [in_block, open_in_block] = [self.all, self.open].map(|columns| columns.min(BLOCK_WIDTH as f64));
        // The right-hand sides, solutions and residuals of all and of one block, and the Krylov basis of that.
        let vectors = 4.0 * self.all + 5.0 * in_block + (2.0 * steps + 3.0) * open_in_block;
        self.radar.bytes.max(unknowns as f64 * NUMBER * vectors)
    }
}

/// The dense matrices and the factors, from one strip of the first and a small specimen of the second.
pub(super) fn dense_matrices(problem: &Problem, kernels: &Vec<SystemKernel>, right_hand_sides: f64) -> Stage {
    const SPECIMEN: usize = 500;
    let leaves = problem.discretization.tree.leaves();
    let n = problem.unknowns() as f64;
    let strip = &leaves[leaves.len() / 2];
    let fill = |rows: &Cluster| {
        let mut block = Mat::<f64>::zeros(rows.size(), strip.size());
        kernels.columns(rows, strip).add_columns(strip.sites.clone(), block.as_mut());
    };
    let assembly = timed(|| leaves.iter().for_each(fill)).1 * (leaves.len() + 1) as f64 / 2.0;
    let specimen = linalg::random::<f64>(SPECIMEN, SPECIMEN, &mut fastrand::Rng::with_seed(0));
    let operation = least_time(|| DenseLu::new(specimen.as_ref())) / (SPECIMEN as f64).powi(3);
    // L and U are each as large as the matrix. At low frequency, that is one more beside its terms.
    let (matrices, assemblies) = if problem.is_low_frequency() { (3 + kernels.len(), 2.0) } else { (3, 1.0) };
    Stage {
        bytes: matrices as f64 * dense::bytes(specimen.as_ref()) as f64 * (n / SPECIMEN as f64).powi(2),
        seconds: assemblies * assembly + operation * n * n * (n + 12.0 * right_hand_sides),
    }
}

pub(super) fn timed<R>(work: impl FnOnce() -> R) -> (R, f64) {
    let start = Instant::now();
    let result = work();
    (result, start.elapsed().as_secs_f64())
}

/// The time of work that is so short that one interruption would swamp it.
pub(super) fn least_time<R>(mut work: impl FnMut() -> R) -> f64 {
    (0..3).map(|_| timed(|| black_box(work())).1).fold(f64::INFINITY, f64::min)
}
