//! The memory and the time that a solve will take, foreseen in a small share of that time.
//!
//! The matrix is sampled block by block. What is done with it is tried on a corner, and scaled. The steps of GMRES
//! cannot be sampled, and follow a rule that was fitted to spheres, plates, almonds and an aircraft.

use super::absorbers::Absorbers;
use super::dense::{self, DenseLu};
use super::kernel::SystemKernel;
use super::setup::{Setup, Term};
use super::solver::{LU_TOLERANCES, MANY, most_sparse_steps};
use super::{Discretization, Preconditioner, Settings, SolveError, Statistics, backscatter, split, workloads};
use crate::hmatrix::{Cluster, HMatrix, HierarchicalLu, Kernel, LowRank, Panel, Sample};
use crate::linalg::{self, Mat};
use crate::model::Boundary;
use crate::{Complex64, Vec3};
use std::hint::black_box;
use std::time::{Duration, Instant};

const NUMBER: f64 = size_of::<Complex64>() as f64;
/// The corner has a sixteenth of the unknowns, within these bounds.
const CORNER: [usize; 2] = [1000, 8000];
/// The factors keep their share of the matrix from the corner to the whole. Their time grows by this further power
/// of the order.
const LU_TIME_GROWTH: f64 = 0.15;
/// The memory that a factorisation takes while it is made, against its own.
const LU_PEAK: f64 = 1.35;
const LU_STEPS: f64 = 3.0;
/// The estimate of the error adds about this much to the time.
const ESTIMATE_SHARE: f64 = 0.12;

/// The right-hand sides of a solve.
#[derive(Clone, Copy, Default)]
pub(crate) struct Demand<'a> {
    /// How many are solved for as they are.
    pub loads: usize,
    /// The frames of a radar, whose loads are compressed first.
    pub radar: &'a [[Vec3; 3]],
}

/// What one solve takes.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Cost {
    /// The memory at its peak, and the same if the sparse preconditioner has to give way to the LU.
    pub bytes: usize,
    pub hard_bytes: usize,
    /// What each thread adds to both, for its sums in a product with many vectors.
    thread_bytes: usize,
    /// The time by the clock. It has a meaning only if it was foreseen on one thread.
    pub seconds: f64,
    /// Factors that are larger than this are no sparse ones.
    sparse_bytes: usize,
}

/// The memory and the time of one stage.
#[derive(Clone, Copy, Debug, Default)]
struct Stage {
    bytes: f64,
    seconds: f64,
}

/// What a corner of the matrix tells of the whole.
#[derive(Debug, Default)]
struct Trial {
    lu: Stage,
    /// The time of a product with one vector.
    product: f64,
    /// The time of a product and a substitution, for each of many vectors.
    block_step: f64,
}

impl Cost {
    /// The cost of work that holds no surprise.
    pub fn of(bytes: usize, seconds: f64) -> Self {
        Self { bytes, hard_bytes: bytes, thread_bytes: 0, seconds, sparse_bytes: usize::MAX }
    }

    pub fn foresee(
        discretization: &Discretization,
        s: Complex64,
        settings: &Settings,
        demand: Demand,
    ) -> Result<Self, SolveError> {
        let (setup, preparation) = timed(|| Setup::new(discretization, s, settings));
        let (setup, n) = (&setup?, discretization.unknowns() as f64);
        let terms = if setup.is_split() { split::terms(setup) } else { vec![(Term::Whole, setup.scales.clone())] };
        let kernels: Vec<_> = terms.iter().map(|(term, scales)| SystemKernel::new(setup, *term, scales)).collect();
        let (columns, loads) = Columns::of(setup, demand);
        if setup.is_dense() {
            let matrices = dense_matrices(setup, &kernels, columns.all);
            let bytes = (matrices.bytes + loads.bytes.max(columns.bytes(n, 1.0))) as usize;
            let seconds = preparation + matrices.seconds + loads.seconds;
            return Ok(Self::of(bytes, seconds));
        }

        let matrix: Sample = kernels.iter().map(|kernel| HMatrix::sample(&discretization.tree, kernel)).sum();
        let parts = kernels.len() as f64;
        let Trial { mut lu, product, block_step } = Trial::new(setup, kernels, &matrix);
        if setup.is_split() {
            // What is factored is one more matrix.
            lu = Stage { bytes: lu.bytes + matrix.bytes / parts, seconds: lu.seconds + matrix.seconds };
        }
        let (sparse, steps) = (sparse_bytes(setup), sparse_steps(setup));
        let each_step = product * if setup.is_split() && discretization.is_magnetic() { 3.0 } else { 1.0 };
        // A step also solves with the sparse factors, and runs through the basis twice.
        let each_step = each_step * (1.0 + (2.0 * sparse + steps * n * NUMBER) / matrix.bytes);
        let by_sparse = Stage {
            bytes: sparse + n * SPARSE_SCRATCH + 2.0 * steps * n * NUMBER,
            seconds: demand.loads as f64 * (steps + 2.0) * each_step + SPARSE_SETUPS * preparation,
        };
        let by_lu = Stage {
            bytes: LU_PEAK * lu.bytes + loads.bytes.max(columns.bytes(n, LU_STEPS)),
            seconds: lu.seconds + loads.seconds + columns.open * (LU_STEPS + 1.0) * block_step,
        };
        let may_resonate =
            || !settings.is_far_field_only() && discretization.is_magnetic() && Absorbers::new(setup).is_some();
        let is_sparse = match settings.preconditioner {
            Preconditioner::Auto => demand.loads + 2 * demand.radar.len() < MANY && !may_resonate(),
            chosen => chosen == Preconditioner::Sparse,
        };
        let held = matrix.bytes + matrix.overhead + parts * n * MATRIX_SCRATCH;
        // Walls about double the steps. The LU then takes over, while the allocator still holds much of the basis.
        let gives_way =
            discretization.model.has(Boundary::Impedance) && 2.0 * steps > most_sparse_steps(n as usize) as f64;
        let (likely, hard) = match is_sparse {
            true if gives_way => {
                let [bytes, seconds] = [by_lu.bytes + 0.5 * by_sparse.bytes, by_lu.seconds + 0.5 * by_sparse.seconds];
                (Stage { bytes, seconds }, by_sparse.bytes + by_lu.bytes)
            }
            true => (by_sparse, by_sparse.bytes + by_lu.bytes),
            false => (by_lu, by_lu.bytes),
        };
        Ok(Self {
            bytes: (held + likely.bytes) as usize,
            hard_bytes: (held + hard) as usize,
            thread_bytes: (0.6 * NUMBER * n * columns.open.min(backscatter::WIDTH as f64)) as usize,
            seconds: (preparation + matrix.seconds + likely.seconds) * (1.0 + ESTIMATE_SHARE),
            sparse_bytes: if is_sparse { (1.5 * sparse) as usize } else { usize::MAX },
        })
    }

    /// The cost with the memory of this many threads, of which a product uses sixteen at most.
    pub fn with_threads(self, threads: usize) -> Self {
        let more = threads.min(16) * self.thread_bytes;
        Self { bytes: self.bytes + more, hard_bytes: self.hard_bytes + more, thread_bytes: 0, ..self }
    }

    /// The cost in the light of the solve itself.
    pub fn corrected(self, statistics: &Statistics, elapsed: Duration) -> Self {
        let bytes = if statistics.factor_bytes > self.sparse_bytes { self.hard_bytes } else { self.bytes };
        Self { bytes, seconds: elapsed.as_secs_f64(), ..self }
    }
}

/// The bytes for each unknown beside a matrix: the vectors of the error's estimate, its scales, and the partial sums of a product.
const MATRIX_SCRATCH: f64 = 450.0;
/// The same for the lists from which the sparse preconditioner is made.
const SPARSE_SCRATCH: f64 = 700.0;
/// Making it takes about as long as this many passes over the functions.
const SPARSE_SETUPS: f64 = 60.0;

/// The size of the sparse factors. A surface fills in as n log n, and twice as much where a wall joins j to m.
fn sparse_bytes(setup: &Setup) -> f64 {
    let discretization = setup.discretization;
    let has_walls = discretization.model.has(Boundary::Impedance);
    let each = 42.0 * ((discretization.tree.root().sites.len() as f64).log2() - 2.3).max(4.0);
    discretization.unknowns() as f64 * each * if has_walls { 1.8 } else { 1.0 }
}

/// The steps of GMRES with the sparse preconditioner, which grow with the size of the body in wavelengths.
fn sparse_steps(setup: &Setup) -> f64 {
    let phase = (setup.s.im.abs() - setup.s.re).max(0.0) * setup.discretization.diameter();
    let digits = setup.budget.residual.log10() / 3e-4f64.log10();
    (2.9 * phase.powf(0.68)).max(9.0) * digits.max(0.3).powf(0.7)
}

impl Trial {
    fn new(setup: &Setup, kernels: Vec<SystemKernel>, matrix: &Sample) -> Self {
        let (n, parts) = (setup.discretization.unknowns(), kernels.len() as f64);
        let size = (n / 16).clamp(CORNER[0], CORNER[1]);
        let Some((corner, order)) = HMatrix::corner(&setup.discretization.tree, &kernels, size) else {
            return Self::default();
        };
        let (scale, growth) = (matrix.bytes / corner.bytes() as f64, n as f64 / order as f64);
        let vectors = linalg::random::<f64>(order, 32, &mut fastrand::Rng::with_seed(0));
        let product = scale * least_time(|| corner.apply(vectors.subcols(0, 1)));
        let (lu, seconds) = timed(|| HierarchicalLu::new(&corner, LU_TOLERANCES[0]));
        let step = || corner.apply(lu.as_ref().map_or(vectors.clone(), |lu| lu.apply(vectors.as_ref())).as_ref());
        let block_step = scale * least_time(step) / vectors.ncols() as f64;
        let bytes = lu.as_ref().map_or(corner.bytes(), HierarchicalLu::bytes) as f64;
        let lu = Stage { bytes: bytes * scale / parts, seconds: seconds * scale / parts * growth.powf(LU_TIME_GROWTH) };
        Self { lu, product, block_step }
    }
}

/// The columns that GMRES is given.
#[derive(Debug)]
struct Columns {
    all: f64,
    /// Those that are not below the residual from the start.
    open: f64,
}

impl Columns {
    /// They, and the stage in which a radar's loads are made. Their rank is that of the waves at a sample of places.
    fn of(setup: &Setup, Demand { loads, radar }: Demand) -> (Self, Stage) {
        const PLACES: usize = 800;
        let plain = if loads < MANY { loads.min(1) } else { loads } as f64;
        if radar.is_empty() {
            return (Self { all: plain, open: plain }, Stage::default());
        }
        let (elements, n) = (&setup.discretization.elements, setup.scales.len());
        let frames = &radar[..backscatter::group_size(radar.len(), n)];
        let places: Vec<_> = elements.iter().step_by(elements.len().div_ceil(PLACES)).collect();
        let wave = |i: usize, j: usize| {
            let ([a, b, _], frame) = (places[i].corners, frames[j / 2]);
            (setup.s * frame[0].dot(a)).exp() * (b - a).unit().dot(frame[1 + j % 2])
        };
        let (waves, making) = timed(|| Mat::from_fn(places.len(), 2 * frames.len(), wave));
        let size = linalg::norm(waves.as_ref()) / (waves.ncols() as f64).sqrt();
        let rank = |tolerance: f64| LowRank::from_dense(waves.as_ref(), tolerance * size).rank() as f64;
        let (all, open) = (rank(setup.budget.fields), rank(setup.budget.variational_residual));
        let (entries, groups) = ((n * waves.ncols()) as f64, radar.len().div_ceil(frames.len()) as f64);
        let width = if setup.budget.fields > 3e-5 { NUMBER / 2.0 } else { NUMBER };
        let stage = Stage {
            bytes: width * (entries + 13.0 * n as f64 * all.max(48.0)),
            seconds: 1.5 * groups * making * n as f64 / places.len() as f64,
        };
        (Self { all: all.max(plain), open: groups * open + plain }, stage)
    }

    /// The loads, the solutions and the residuals, and the vectors of GMRES on those that advance together.
    fn bytes(&self, n: f64, steps: f64) -> f64 {
        let [all, open] = [self.all, self.open].map(|columns| columns.min(backscatter::WIDTH as f64));
        n * NUMBER * (4.0 * self.all + 5.0 * all + (2.0 * steps + 3.0) * open)
    }
}

/// The dense matrices and the factors, from one strip of the first and a small specimen of the second.
fn dense_matrices(setup: &Setup, kernels: &Vec<SystemKernel>, columns: f64) -> Stage {
    const SPECIMEN: usize = 500;
    let (leaves, n) = (setup.discretization.tree.leaves(), setup.scales.len() as f64);
    let strip = &leaves[leaves.len() / 2];
    let fill = |rows: &Cluster| {
        let mut block = Mat::<f64>::zeros(rows.size(), strip.size());
        kernels.panel(rows, strip).add_columns(strip.sites.clone(), block.as_mut());
    };
    let assembly = timed(|| leaves.iter().for_each(fill)).1 * (leaves.len() + 1) as f64 / 2.0;
    let specimen = linalg::random::<f64>(SPECIMEN, SPECIMEN, &mut fastrand::Rng::with_seed(0));
    let operation = least_time(|| DenseLu::new(specimen.as_ref())) / (SPECIMEN as f64).powi(3);
    // L and U are each as large as the matrix. At low frequency, that is one more beside its terms.
    let matrices = 3 + if setup.is_split() { kernels.len() } else { 0 };
    Stage {
        bytes: matrices as f64 * dense::bytes(specimen.as_ref()) as f64 * (n / SPECIMEN as f64).powi(2),
        seconds: assembly * if setup.is_split() { 2.0 } else { 1.0 } + operation * n * n * (n + 12.0 * columns),
    }
}

/// The time of one floating-point operation in a large matrix product in single precision.
pub(crate) fn operation_seconds() -> f64 {
    workloads::flop(&|work| least_time(work))
}

fn timed<R>(work: impl FnOnce() -> R) -> (R, f64) {
    let (start, result) = (Instant::now(), work());
    (result, start.elapsed().as_secs_f64())
}

/// The time of work that is so short that one interruption would swamp it.
fn least_time<R>(mut work: impl FnMut() -> R) -> f64 {
    (0..3).map(|_| timed(|| black_box(work())).1).fold(f64::INFINITY, f64::min)
}
