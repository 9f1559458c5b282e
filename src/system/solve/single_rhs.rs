//! The solve for one right-hand side.

use super::composed::{Composed, RowWeighted};
use super::linear_system::{Guess, LinearSystem, Target};
use crate::Complex64;
use crate::linalg;
use crate::system::discretization::{Coefficients, Radii, Rhs};
use crate::system::error::SolveError;
use crate::system::operator::problem::Problem;

/// A solve that GMRES has finished, in the operator's unknowns, for a right-hand side of unit length.
pub(crate) struct UnitSolve {
    pub y: Vec<Complex64>,
    pub residual: Vec<Complex64>,
    pub b: Vec<Complex64>,
    /// The norm by which the right-hand side was divided: products in single precision need a moderate size.
    pub rhs_norm: f64,
}

impl UnitSolve {
    /// The residual may be this `share` of its budget.
    pub fn new(
        system: &mut LinearSystem,
        composed: &dyn Composed,
        rhs: &Rhs,
        guess: Guess,
        share: f64,
    ) -> Result<Self, SolveError> {
        system.balance_for(Some(rhs));
        let mut b = system.operator().scale_rhs(rhs);
        let rhs_norm = linalg::normalize(&mut b);
        let target = Target::for_results(share * system.problem().budget.residual.0, 1.0);
        let weighted = RowWeighted { weights: &residual_weights(system.problem()), inner: composed };
        let iterate =
            system.solve(&weighted, weighted.weighted(linalg::from_columns(&[&b]).as_ref()), guess, target)?;
        let residual = weighted.unweighted(iterate.residual.as_ref()).col_as_slice(0).into();
        Ok(Self { y: iterate.x.col_as_slice(0).into(), residual, b, rhs_norm })
    }

    pub fn coefficients(&self, system: &LinearSystem) -> Coefficients {
        system.operator().scaled_coefficients(&self.y, self.rhs_norm)
    }
}

/// Weights that make the residual as small on the fine triangles of a graded mesh as their currents are.
fn residual_weights(problem: &Problem) -> Vec<f64> {
    let discretization = problem.discretization;
    let mut weights = vec![1.0; problem.unknowns()];
    for region in &discretization.regions {
        for (function, unknowns) in region.unknowns.iter().enumerate() {
            let radii = region.space.dofs_of(function).map(|dof| discretization.elements[dof.element].radius);
            let radii = Radii { smallest: radii.fold(0.0, f64::max), largest: discretization.typical_radius };
            unknowns.iter().for_each(|(_, unknown)| weights[unknown] = problem.budget.grading(radii).recip());
        }
    }
    weights
}
