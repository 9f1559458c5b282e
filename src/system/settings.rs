//! What a caller chooses about a solve, and what it learns of the cost.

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
}

impl Settings {
    /// The tolerances that a solve accepts.
    pub const TOLERANCES: std::ops::RangeInclusive<f64> = 1e-9..=0.1;
}

impl Default for Settings {
    fn default() -> Self {
        Self { matrix: Matrix::default(), tolerance: 1e-3, preconditioner: Preconditioner::default() }
    }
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
        self.assembly += other.assembly;
        self.factorization += other.factorization;
        self.solve += other.solve;
        self.fields += other.fields;
    }
}
