//! Solving with the scaled matrix: a ladder of preconditioners, climbed while GMRES is too slow.

use super::dense::{self, DenseLu};
use super::surface::SurfacePreconditioner;
use super::{SolveError, Statistics};
use crate::hmatrix::{HMatrix, HierarchicalLu};
use crate::krylov::Iterate;
use crate::linalg::{self, Mat, MatRef};
use std::time::Instant;

/// The matrix in either form.
pub(super) enum Stored<'a> {
    Dense(Mat<f64>),
    Hierarchical(HMatrix<'a>),
}

impl Stored<'_> {
    pub fn apply(&self, x: MatRef<f64>) -> Mat<f64> {
        match self {
            Self::Dense(matrix) => linalg::parallel_product(matrix.as_ref(), x),
            Self::Hierarchical(matrix) => matrix.apply(x),
        }
    }

    pub fn bytes(&self) -> usize {
        match self {
            Self::Dense(matrix) => dense::bytes(matrix.as_ref()),
            Self::Hierarchical(matrix) => matrix.bytes(),
        }
    }
}

/// An approximate inverse.
pub(super) enum Inverse {
    Surface(SurfacePreconditioner),
    Single(HierarchicalLu<f32>),
    Double(HierarchicalLu<f64>),
    Dense(DenseLu),
}

impl Inverse {
    fn apply(&self, b: MatRef<f64>) -> Mat<f64> {
        match self {
            Self::Surface(inverse) => inverse.apply(b),
            Self::Single(inverse) => inverse.solve(b),
            Self::Double(inverse) => inverse.solve(b),
            Self::Dense(inverse) => inverse.solve(b),
        }
    }
}

/// The block tolerances of the hierarchical LU, tried in turn. The smallest singular values are about 0.1 to 1.
const LU_TOLERANCES: [f64; 4] = [3e-2, 3e-3, 1e-4, 1e-7];

/// A matrix, and the best inverse that it has needed so far.
pub(super) struct Solver<'a> {
    pub matrix: Stored<'a>,
    pub inverse: Option<Inverse>,
    /// How many factorisations have been tried.
    pub factorizations: usize,
    /// About the largest error that rounding a block to single precision makes.
    pub rounding: f64,
}

impl Solver<'_> {
    /// Solves for each column, until no residual is above `target`.
    pub fn solve(
        &mut self,
        b: Mat<f64>,
        target: f64,
        size: f64,
        statistics: &mut Statistics,
    ) -> Result<Iterate, SolveError> {
        if !dense::is_finite(b.as_ref()) {
            return Err(SolveError::NotFinite);
        }
        let mut iterate = Iterate::new(b);
        while iterate.error() > target {
            if let Some(inverse) = &self.inverse {
                // An inverse gets about as many steps as the next one would cost.
                let budget = if matches!(inverse, Inverse::Surface(_)) { 120 } else { 60 * self.factorizations };
                let start = Instant::now();
                let converged = iterate.gmres(&|x| self.matrix.apply(x), &|b| inverse.apply(b), target, budget);
                statistics.solve += start.elapsed();
                if converged {
                    break;
                }
                iterate.discard_if_broken();
            }
            if !self.factorize(statistics) {
                let (residual, target) = (iterate.error() / size, target / size);
                return Err(SolveError::NotConverged { residual, target, iterations: iterate.iterations });
            }
        }
        if let Stored::Hierarchical(_) = self.matrix {
            statistics.iterations = statistics.iterations.max(iterate.iterations);
        }
        statistics.residual = statistics.residual.max(iterate.error() / size);
        Ok(iterate)
    }

    /// Replaces the inverse by a better one, if there is one left to try.
    pub fn factorize(&mut self, statistics: &mut Statistics) -> bool {
        let start = Instant::now();
        self.inverse = None;
        let bytes;
        (self.inverse, bytes) = match (&self.matrix, LU_TOLERANCES.get(self.factorizations)) {
            (Stored::Dense(matrix), _) if self.factorizations == 0 => {
                (Some(Inverse::Dense(DenseLu::new(matrix.as_ref()))), self.matrix.bytes())
            }
            (Stored::Hierarchical(matrix), Some(&tolerance)) if self.rounding < tolerance => {
                let lu = HierarchicalLu::new(matrix, tolerance * super::budget::tune("LU", 1.0));
                let bytes = lu.as_ref().map_or(0, HierarchicalLu::bytes);
                (lu.map(Inverse::Single), bytes)
            }
            (Stored::Hierarchical(matrix), Some(&tolerance)) => {
                let lu = HierarchicalLu::new(matrix, tolerance * super::budget::tune("LU", 1.0));
                let bytes = lu.as_ref().map_or(0, HierarchicalLu::bytes);
                (lu.map(Inverse::Double), bytes)
            }
            _ => return false,
        };
        self.factorizations += 1;
        statistics.factor_bytes = statistics.factor_bytes.max(bytes);
        statistics.factorization += start.elapsed();
        true
    }
}
