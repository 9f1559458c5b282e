//! What a caller chooses about a solve.

use crate::tolerance::Tolerance;

/// How the system matrix is stored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Matrix {
    /// An H-matrix, compressed to the tolerance, and solved by GMRES.
    #[default]
    Hierarchical,
    /// Every entry, and a dense LU: the reference, for small problems.
    Dense,
}

/// How the far blocks of a hierarchical matrix are compressed. It changes the cost, not the result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Compression {
    /// The solver's choice, which is [`Compression::Aca`].
    #[default]
    Auto,
    /// Adaptive cross approximation, for all blocks.
    Aca,
    /// The multilevel fast multipole algorithm (MLFMA) wherever it reaches the tolerance, and ACA for nearer blocks.
    #[doc(alias = "MLFMA")]
    Multipole,
}

/// What preconditions GMRES on a hierarchical matrix. It changes the cost, not the result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Preconditioner {
    /// Whichever promises to be cheaper.
    #[default]
    Auto,
    /// A sparse surface operator. It gives way to the H-LU if it converges slowly.
    Sparse,
    /// The hierarchical LU factorisation (H-LU).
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
    /// How far blocks are compressed.
    pub compression: Compression,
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
            compression: Compression::default(),
            preconditioner: Preconditioner::default(),
            scope: Scope::default(),
        }
    }
}
