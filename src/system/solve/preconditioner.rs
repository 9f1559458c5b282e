//! Approximate inverses of the operator. Each asks for the matrix that it wants.

use super::solver_choice::{Method, lu_tolerance};
use super::sparse_preconditioner::SparsePreconditioner;
use crate::hmatrix::HierarchicalLu;
use crate::linalg::{Mat, MatRef};
use crate::system::error::SolveError;
use crate::system::operator::dense::DenseLu;
use crate::system::operator::matrix::SystemMatrix;
use crate::system::operator::problem::Problem;
use crate::system::operator::{Operator, assembly};
use crate::system::progress::{Phase, cancellable};

pub(super) enum ApproximateInverse {
    Sparse(SparsePreconditioner),
    HierarchicalLu(HierarchicalLu),
    DenseLu(DenseLu),
}

impl ApproximateInverse {
    /// `None` if the matrix seems singular.
    pub fn new(
        method: Method,
        problem: &Problem,
        operator: &(dyn Operator + 'static),
    ) -> Result<Option<Self>, SolveError> {
        let attempt = match method {
            Method::Sparse => return Ok(SparsePreconditioner::new(problem).map(Self::Sparse)),
            Method::HierarchicalLu { attempt } => attempt,
            Method::DenseLu => 0,
        };
        // A factorisation needs one matrix with all its blocks. If the operator has just that, no other is assembled.
        let own;
        let matrix = match operator.as_matrix() {
            Some(matrix @ (SystemMatrix::Dense(_) | SystemMatrix::Hierarchical(_))) => matrix,
            Some(SystemMatrix::Multipole(..)) | None => {
                let problem = &problem.for_factors(lu_tolerance(attempt));
                own = SystemMatrix::assemble(problem, &assembly::terms_of_one_matrix(problem), 0.0..1.0)?;
                &own
            }
        };
        problem.report(Phase::Factorization { share: 0.0 })?;
        cancellable(problem.monitor, |monitor| match matrix {
            SystemMatrix::Dense(matrix) => Some(Self::DenseLu(DenseLu::new(matrix.as_ref()))),
            SystemMatrix::Hierarchical(matrix) | SystemMatrix::Multipole(matrix, _) => {
                let progress = |share| monitor(Phase::Factorization { share });
                HierarchicalLu::factorize(matrix, lu_tolerance(attempt), &progress).map(Self::HierarchicalLu)
            }
        })
    }

    pub fn apply(&self, b: MatRef<f64>) -> Mat<f64> {
        match self {
            Self::Sparse(inverse) => inverse.apply(b),
            Self::HierarchicalLu(inverse) => inverse.apply(b),
            Self::DenseLu(inverse) => inverse.solve(b),
        }
    }

    pub fn bytes(&self) -> usize {
        match self {
            Self::Sparse(inverse) => inverse.bytes(),
            Self::HierarchicalLu(inverse) => inverse.bytes(),
            Self::DenseLu(inverse) => inverse.bytes(),
        }
    }
}
