//! What a caller learns about the cost and the checks of a solve.

use crate::hmatrix::BlockShape;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

/// What every solve checks. Both figures are in units of the solve's tolerance, and pass below [`Checks::LIMIT`].
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Checks {
    /// The largest residual that compression adds, from rows of the matrix that are computed in full.
    pub rows: f64,
    /// The largest defect in the balance of energy of a harmonic solve, relative to the apparent power.
    pub energy: f64,
    /// The systems that failed a check, and were solved again more accurately.
    pub repeated: usize,
    /// The solves that failed again. Their results are not to be trusted.
    pub failed: usize,
}

impl Checks {
    /// The largest figure that passes.
    pub const LIMIT: f64 = 3.0;
}

/// The cost of one solve, or of several.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Statistics {
    /// The order of the system.
    pub unknowns: usize,
    /// The memory of the largest matrix.
    pub matrix_bytes: usize,
    /// The memory of the largest factorisation.
    pub factor_bytes: usize,
    /// The most GMRES iterations that any right-hand side took.
    pub iterations: usize,
    /// The largest true residual, relative to its right-hand side.
    pub residual: f64,
    /// How the solves fared in their own checks.
    pub checks: Checks,
    /// Time spent on integrals and compression.
    pub assembly: Duration,
    /// Time spent on factorisations.
    pub factorization: Duration,
    /// Time spent on right-hand sides and iterations.
    pub solve: Duration,
    /// Time spent on near and far fields.
    pub fields: Duration,
}

impl Statistics {
    /// Takes in another solve: times add up, and the rest keeps its maximum.
    pub fn merge(&mut self, other: &Self) {
        self.unknowns = self.unknowns.max(other.unknowns);
        self.matrix_bytes = self.matrix_bytes.max(other.matrix_bytes);
        self.factor_bytes = self.factor_bytes.max(other.factor_bytes);
        self.iterations = self.iterations.max(other.iterations);
        self.residual = self.residual.max(other.residual);
        self.checks.rows = self.checks.rows.max(other.checks.rows);
        self.checks.energy = self.checks.energy.max(other.checks.energy);
        self.checks.repeated += other.checks.repeated;
        self.checks.failed += other.checks.failed;
        self.assembly += other.assembly;
        self.factorization += other.factorization;
        self.solve += other.solve;
        self.fields += other.fields;
    }
}

/// How a system was stored and solved, for reports.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Diagnostics {
    /// The blocks of the lower triangle; at low frequency, those of the vector potential.
    pub blocks: Vec<BlockShape>,
    /// The relative residual of the latest solve, at its start and after each step.
    pub residuals: Vec<f64>,
}

/// The time that a system's solutions have spent on fields.
#[derive(Clone, Default)]
pub(crate) struct Stopwatch(Arc<AtomicU64>);

impl Stopwatch {
    pub fn time<R>(&self, work: impl FnOnce() -> R) -> R {
        let start = Instant::now();
        let result = work();
        self.0.fetch_add(start.elapsed().as_nanos() as u64, Ordering::Relaxed);
        result
    }

    pub fn total(&self) -> Duration {
        Duration::from_nanos(self.0.load(Ordering::Relaxed))
    }
}
