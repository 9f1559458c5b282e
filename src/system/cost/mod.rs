//! The memory and the time that a solve will take, foreseen in a small share of that time.
//!
//! The matrix is sampled block by block. What is done with it is a [`trial`] on a corner, scaled up. What cannot be
//! sampled follows fitted [`rules`].

pub(super) mod rules;
mod trial;
pub mod workloads;

use super::discretization::Discretization;
use super::driven::monostatic::BLOCK_WIDTH;
use super::driven::radar_rhs::Frame;
use super::error::SolveError;
use super::operator::assembly;
use super::operator::far_blocks::{FarRegion, Precision};
use super::operator::formulation::SystemKernel;
use super::operator::problem::Problem;
use super::settings::Settings;
use super::solve::interior_resonance::ResonanceDamping;
use super::solve::solver_choice::{Method, Workload, lu_tolerance};
use super::statistics::Statistics;
use crate::Complex64;
use crate::hmatrix::{Admissibility, BlockPlan, MatrixCost};
use crate::model::Boundary;
use std::time::Duration;
use trial::{CornerTrial, NUMBER, RhsTrial, Stage, least_time, timed};

/// The memory that an H-LU takes while it is made, against its own, and the steps of GMRES with it.
const LU_PEAK: f64 = 1.35;
const LU_STEPS: f64 = 3.0;
/// The estimate of the error adds about this much to the time.
const ESTIMATE_SHARE: f64 = 0.12;
/// The bytes for each unknown beside a matrix: its scales, the partial sums of a product, and the error's estimate.
const MATRIX_SCRATCH: f64 = 450.0;
/// The same for the lists from which the sparse preconditioner is made.
const SPARSE_SCRATCH: f64 = 700.0;
/// Making it takes about as long as this many passes over the functions.
const SPARSE_SETUPS: f64 = 60.0;
/// Impedance walls multiply the steps with it by about this.
const WALL_STEPS: f64 = 2.0;
/// An operation of the multipole method takes this many times as long as one in a large matrix product.
const MULTIPOLE_SLOWNESS: f64 = 2.0;
/// The most threads that a product uses.
const PRODUCT_THREADS: usize = 16;

/// The right-hand sides of a solve.
#[derive(Clone, Copy, Default)]
pub(crate) struct Demand<'a> {
    /// How many are solved for as they are.
    pub sources: usize,
    /// The positions of a radar, whose right-hand sides are compressed first.
    pub radar: &'a [Frame],
    /// Whether they are those of a search for modes.
    pub is_eigenproblem: bool,
}

impl Demand<'_> {
    fn workload(&self, problem: &Problem) -> Workload {
        let workload = Workload::of(self.sources + 2 * self.radar.len());
        if self.is_eigenproblem {
            Workload::of_eigenproblem(self.sources)
        } else if ResonanceDamping::is_needed(problem) {
            workload.with_interior_resonance(problem)
        } else {
            workload
        }
    }
}

/// What one solve takes.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Cost {
    /// The memory at its peak, and the same if the sparse preconditioner has to give way to the H-LU.
    pub bytes: usize,
    pub hard_bytes: usize,
    /// What each thread adds to both, for its sums in a product with many vectors.
    thread_bytes: usize,
    /// The time by the clock. It has a meaning only if it was foreseen on one thread.
    pub seconds: f64,
    /// Factors that are larger than this are no sparse ones.
    sparse_bytes: usize,
}

impl Cost {
    /// The cost of work whose memory does not depend on how GMRES fares.
    pub fn of(bytes: usize, seconds: f64) -> Self {
        Self { bytes, hard_bytes: bytes, thread_bytes: 0, seconds, sparse_bytes: usize::MAX }
    }

    pub fn foresee(
        discretization: &Discretization,
        s: Complex64,
        settings: &Settings,
        demand: Demand,
    ) -> Result<Self, SolveError> {
        Self::of_problem(|| Problem::new(discretization, s, settings), demand)
    }

    /// The time that `make` takes is the measure of a pass over the functions.
    pub(super) fn of_problem<'a>(
        make: impl FnOnce() -> Result<Problem<'a>, SolveError>,
        demand: Demand,
    ) -> Result<Self, SolveError> {
        let (problem, pass) = timed(make);
        let problem = &problem?;
        let terms = assembly::terms(problem);
        let kernels = SystemKernel::near(problem, &terms);
        let rhs = RhsTrial::new(problem, demand.sources, demand.radar);
        Ok(match Method::first(problem, demand.workload(problem)) {
            Method::DenseLu => {
                let matrices = trial::dense_matrices(problem, &kernels, rhs.all);
                let bytes = matrices.bytes + rhs.bytes(problem.unknowns(), 1.0);
                Self::of(bytes as usize, pass + matrices.seconds + rhs.radar.seconds)
            }
            method => Self::compressed(problem, &kernels, method, demand.sources, &rhs, pass),
        })
    }

    fn compressed(
        problem: &Problem,
        kernels: &Vec<SystemKernel>,
        method: Method,
        sources: usize,
        rhs: &RhsTrial,
        pass: f64,
    ) -> Self {
        let discretization = problem.discretization;
        let n = problem.unknowns() as f64;
        let terms = kernels.len() as f64;
        let mut matrix = matrix_cost(problem, kernels);
        let CornerTrial { mut lu, product, mut block_step } = CornerTrial::new(problem, kernels, &matrix);
        let (near_bytes, far) = (matrix.bytes, far_product(problem, kernels));
        if far.bytes > 0.0 {
            lu = own_lu(problem);
            matrix.bytes += far.bytes;
            block_step += far.seconds;
        } else if kernels.len() > 1 {
            // What is factored is one more matrix.
            lu = Stage { bytes: lu.bytes + matrix.bytes / terms, seconds: lu.seconds + matrix.seconds };
        }
        let by_lu = Stage {
            bytes: LU_PEAK * lu.bytes + rhs.bytes(problem.unknowns(), LU_STEPS),
            seconds: lu.seconds + rhs.radar.seconds + rhs.open * (LU_STEPS + 1.0) * block_step,
        };

        let factors = rules::sparse_bytes(discretization);
        let steps = rules::sparse_steps(problem);
        // At low frequency j and m are multiplied apart, and the static K twice.
        let products = if problem.is_low_frequency() && discretization.has_magnetic() { 3.0 } else { 1.0 };
        // A step also solves with the sparse factors, and runs through the basis twice.
        let step = products * product * (1.0 + (2.0 * factors + steps * n * NUMBER) / near_bytes) + far.seconds;
        let by_sparse = Stage {
            bytes: factors + n * SPARSE_SCRATCH + 2.0 * steps * n * NUMBER,
            seconds: sources as f64 * (steps + 2.0) * step + SPARSE_SETUPS * pass,
        };

        let is_sparse = method == Method::Sparse;
        let is_too_slow = WALL_STEPS * steps > method.most_steps(problem) as f64;
        let likely = if !is_sparse {
            by_lu
        } else if is_too_slow && discretization.model.has(Boundary::Impedance) {
            // The H-LU takes over, while the allocator still holds much of the Krylov basis.
            Stage { bytes: by_lu.bytes + 0.5 * by_sparse.bytes, seconds: by_lu.seconds + 0.5 * by_sparse.seconds }
        } else {
            by_sparse
        };
        let hard_bytes = if is_sparse { by_sparse.bytes + by_lu.bytes } else { by_lu.bytes };
        let held = matrix.bytes + matrix.overhead + terms * n * MATRIX_SCRATCH;
        Self {
            bytes: (held + likely.bytes) as usize,
            hard_bytes: (held + hard_bytes) as usize,
            thread_bytes: (0.6 * NUMBER * n * rhs.open.min(BLOCK_WIDTH as f64)) as usize,
            seconds: (pass + matrix.seconds + likely.seconds) * (1.0 + ESTIMATE_SHARE),
            sparse_bytes: if is_sparse { (1.5 * factors) as usize } else { usize::MAX },
        }
    }

    /// The cost with the memory of this many threads.
    pub fn with_threads(self, threads: usize) -> Self {
        let more = threads.min(PRODUCT_THREADS) * self.thread_bytes;
        Self { bytes: self.bytes + more, hard_bytes: self.hard_bytes + more, thread_bytes: 0, ..self }
    }

    /// The cost in the light of the solve itself.
    pub fn corrected(self, statistics: &Statistics, elapsed: Duration) -> Self {
        let bytes = if statistics.factor_bytes > self.sparse_bytes { self.hard_bytes } else { self.bytes };
        Self { bytes, seconds: elapsed.as_secs_f64(), ..self }
    }
}

fn matrix_cost(problem: &Problem, kernels: &[SystemKernel]) -> MatrixCost {
    let tree = &problem.discretization.tree;
    kernels.iter().map(|kernel| BlockPlan::new(tree, Admissibility::ACA, kernel).cost(kernel)).sum()
}

/// The memory of the blocks that are left to the multipole method, and the time of their product with one vector.
fn far_product(problem: &Problem, kernels: &[SystemKernel]) -> Stage {
    let number = Precision::of(&problem.budget).bytes();
    let (mut bytes, mut operations) = (0, 0.0);
    for FarRegion { plan, functions, .. } in kernels.iter().flat_map(SystemKernel::far_regions) {
        bytes += plan.bytes(number);
        operations += plan.operations(functions.has_magnetic());
    }
    if bytes == 0 {
        return Stage::default();
    }
    let slowness = MULTIPOLE_SLOWNESS * (number / size_of::<f32>()) as f64;
    Stage { bytes: bytes as f64, seconds: operations * slowness * operation_seconds() }
}

/// The H-LU beside the multipole method, with the loose matrix from which it is made.
fn own_lu(problem: &Problem) -> Stage {
    let problem = &problem.for_factors(lu_tolerance(0));
    let terms = assembly::terms_of_one_matrix(problem);
    let kernels = SystemKernel::sum(problem, &terms);
    let matrix = matrix_cost(problem, &kernels);
    let lu = CornerTrial::new(problem, &kernels, &matrix).lu;
    Stage { bytes: lu.bytes + (matrix.bytes + matrix.overhead) / LU_PEAK, seconds: lu.seconds + matrix.seconds }
}

/// The time of one floating-point operation in a large matrix product in single precision.
pub(crate) fn operation_seconds() -> f64 {
    workloads::flop(&|work| least_time(work))
}
