//! The choice of solver. The solve follows it, and the cost model asks it.

use crate::system::operator::problem::Problem;
use crate::system::settings::Preconditioner;
use crate::tolerance::BlockTolerance;

/// From this many right-hand sides on, an H-LU repays its cost.
pub(crate) const LU_MIN_RHS: usize = 4;
/// The block tolerances of the H-LU, tried in turn. The smallest singular values are about 0.1 to 1.
const LU_TOLERANCES: [f64; 4] = [6e-2, 5e-3, 1e-4, 1e-7];
/// The sparse preconditioner gets about as many steps as an H-LU would cost, which is more on the largest meshes.
const SPARSE_STEPS: usize = 100;
/// Beside the multipole method an H-LU needs a matrix of its own, and so is worth this many times the steps.
const MULTIPOLE_PATIENCE: usize = 5;
/// With the nth H-LU, GMRES gets n times this many steps.
const LU_STEPS: usize = 60;
/// When no better preconditioner is left, GMRES gets this many. The plasmons of a thin body are eigenvalues that the
/// low-frequency preconditioner does not know, and the residual stands still until GMRES has found them all.
pub(super) const LAST_STEPS: usize = 3000;

/// What a system is about to be solved for.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Workload {
    pub right_hand_sides: usize,
    /// Whether it is so nearly singular that the sparse preconditioner would be slow.
    pub is_resonant: bool,
}

impl Workload {
    pub fn of(right_hand_sides: usize) -> Self {
        Self { right_hand_sides, is_resonant: false }
    }

    /// The solves of a search for modes.
    pub fn of_eigenproblem(right_hand_sides: usize) -> Self {
        Self { right_hand_sides, is_resonant: true }
    }

    /// Solves of a body that may have an interior resonance. With magnetic currents, that doubles the steps.
    pub fn with_interior_resonance(self, problem: &Problem) -> Self {
        Self { is_resonant: self.is_resonant || problem.discretization.has_magnetic(), ..self }
    }
}

/// How GMRES is preconditioned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    Sparse,
    /// Each further `attempt` is more accurate.
    HierarchicalLu {
        attempt: usize,
    },
    DenseLu,
}

impl Method {
    pub const FIRST_LU: Self = Self::HierarchicalLu { attempt: 0 };

    /// The one to begin with.
    pub fn first(problem: &Problem, workload: Workload) -> Self {
        match problem.preconditioner() {
            _ if problem.is_dense() => Self::DenseLu,
            Preconditioner::Sparse => Self::Sparse,
            Preconditioner::Auto if workload.right_hand_sides < LU_MIN_RHS && !workload.is_resonant => Self::Sparse,
            Preconditioner::Auto | Preconditioner::HierarchicalLu => Self::FIRST_LU,
        }
    }

    /// The one to take if this has proved too slow.
    pub fn next(self) -> Option<Self> {
        match self {
            Self::Sparse => Some(Self::FIRST_LU),
            Self::HierarchicalLu { attempt } if attempt + 1 < LU_TOLERANCES.len() => {
                Some(Self::HierarchicalLu { attempt: attempt + 1 })
            }
            Self::HierarchicalLu { .. } | Self::DenseLu => None,
        }
    }

    /// The method in use after the matrix is reassembled more accurately. An H-LU still serves, but a better one must
    /// be left to try. A dense LU is made anew.
    pub fn after_reassembly(self) -> Option<Self> {
        match self {
            Self::Sparse => Some(self),
            Self::HierarchicalLu { attempt } => {
                Some(Self::HierarchicalLu { attempt: attempt.min(LU_TOLERANCES.len() - 2) })
            }
            Self::DenseLu => None,
        }
    }

    /// The steps of GMRES after which it has proved too slow.
    pub fn most_steps(self, problem: &Problem) -> usize {
        let patience = if problem.has_multipoles() { MULTIPOLE_PATIENCE } else { 1 };
        match self {
            Self::Sparse => patience * SPARSE_STEPS.max(problem.unknowns().isqrt() / 3),
            Self::HierarchicalLu { attempt } => LU_STEPS * (attempt + 1),
            Self::DenseLu => LU_STEPS * LU_TOLERANCES.len(),
        }
    }
}

pub(crate) fn lu_tolerance(attempt: usize) -> BlockTolerance {
    BlockTolerance(LU_TOLERANCES[attempt])
}
