//! What a caller chooses about a solve, and what it learns of the cost.

use crate::tolerance::Tolerance;
use std::time::Duration;

/// How the system matrix is stored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Matrix {
    /// Compressed to the tolerance, and solved by GMRES.
    #[default]
    Hierarchical,
    /// Every entry, and a dense LU: the reference, for small problems.
    Dense,
}

/// What preconditions GMRES on a hierarchical matrix. It changes the cost, not the result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Preconditioner {
    /// Whichever promises to be cheaper.
    #[default]
    Auto,
    /// A sparse surface operator. It gives way to the hierarchical LU if it converges slowly.
    Sparse,
    /// The hierarchical LU factorisation.
    HierarchicalLu,
}

/// Which results the tolerance holds for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scope {
    /// A study takes [`Scope::FarField`] if that covers its outputs. A [`System`](super::System) takes
    /// [`Scope::Currents`].
    #[default]
    Auto,
    /// Fields well away from the body, which is the cheapest. The currents may keep errors that do not radiate, such
    /// as those of an interior resonance.
    FarField,
    /// The currents, and so the fields everywhere.
    Currents,
}

/// How to solve.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// How the matrix is stored.
    pub matrix: Matrix,
    /// The relative error of the results against the exact solution of the discrete problem.
    pub tolerance: f64,
    /// What preconditions GMRES.
    pub preconditioner: Preconditioner,
    /// Which results the tolerance holds for.
    pub scope: Scope,
}

impl Settings {
    /// The tolerances that a solve accepts.
    pub const TOLERANCES: std::ops::RangeInclusive<f64> = Tolerance::RANGE;

    pub(crate) fn is_far_field_only(&self) -> bool {
        self.scope == Scope::FarField
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            matrix: Matrix::default(),
            tolerance: 1e-3,
            preconditioner: Preconditioner::default(),
            scope: Scope::default(),
        }
    }
}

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
