//! Systems that are built round the operator.
//!
//! The solver may change the precision of the operator and replace the preconditioner as it goes. So a composed system
//! does not hold the two, but receives them as arguments.

use crate::krylov::LinearMap;
use crate::linalg::{Mat, MatRef, scale_rows};

pub(crate) trait Composed: Sync {
    /// Its matrix times x, where `operator` multiplies by A.
    fn apply(&self, operator: LinearMap, x: MatRef<f64>) -> Mat<f64>;

    /// Its approximate inverse times b, where `inverse` is that of A.
    fn precondition(&self, inverse: LinearMap, b: MatRef<f64>) -> Mat<f64> {
        inverse(b)
    }
}

/// A itself.
pub(crate) struct Plain;

impl Composed for Plain {
    fn apply(&self, operator: LinearMap, x: MatRef<f64>) -> Mat<f64> {
        operator(x)
    }
}

/// WB, for another system B and a diagonal matrix W. GMRES then minimises the weighted residual.
pub(super) struct RowWeighted<'a> {
    pub weights: &'a [f64],
    pub inner: &'a dyn Composed,
}

impl RowWeighted<'_> {
    /// W times some columns.
    pub fn weighted(&self, columns: MatRef<f64>) -> Mat<f64> {
        scale_rows(columns, |i| self.weights[i])
    }

    /// W⁻¹ times some columns.
    pub fn unweighted(&self, columns: MatRef<f64>) -> Mat<f64> {
        scale_rows(columns, |i| self.weights[i].recip())
    }
}

impl Composed for RowWeighted<'_> {
    fn apply(&self, operator: LinearMap, x: MatRef<f64>) -> Mat<f64> {
        self.weighted(self.inner.apply(operator, x).as_ref())
    }

    fn precondition(&self, inverse: LinearMap, b: MatRef<f64>) -> Mat<f64> {
        self.inner.precondition(inverse, self.unweighted(b).as_ref())
    }
}
