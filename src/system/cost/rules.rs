//! Rules of thumb for what cannot be sampled. `tests::fitted` fits them anew.

use crate::Complex64;
use crate::model::Boundary;
use crate::system::discretization::Discretization;
use crate::system::operator::problem::Problem;
use crate::system::settings::{Matrix, Settings};

/// The sparse factors fill in as n log n. Each unknown takes this many bytes for each doubling of the edges beyond the
/// first few.
pub(in crate::system) const SPARSE_BYTES_PER_DOUBLING: f64 = 42.0;
const FREE_DOUBLINGS: f64 = 2.3;
const FEWEST_DOUBLINGS: f64 = 4.0;
/// They grow by this factor where a wall joins j to m.
const WALL_FILL: f64 = 1.8;

/// With the sparse preconditioner, GMRES takes this many steps times a power of k × diameter, and at least the third
/// number. That is for the last residual, and the steps go as a further power of the digits.
pub(in crate::system) const SPARSE_STEPS: f64 = 2.9;
const STEPS_POWER: f64 = 0.68;
const FEWEST_STEPS: f64 = 9.0;
const USUAL_RESIDUAL: f64 = 3e-4;
const DIGITS_POWER: f64 = 0.7;
const FEWEST_DIGITS: f64 = 0.3;

/// An H-matrix and its H-LU take at most this many bytes for each unknown, times log₂² of their number, at three digits
/// and ten edges a wavelength. They go as the square of the digits, down to the second share.
pub(in crate::system) const SYSTEM_BYTES: f64 = 90.0;
const LEAST_DIGITS_SHARE: f64 = 0.7;

/// A solve takes as long as this many complex multiplications for each unknown. Small systems are the cheapest for
/// their size, and this is their figure.
const SOLVE_MULTIPLICATIONS: f64 = 1e5;

/// The size of the sparse factors.
pub(in crate::system) fn sparse_bytes(discretization: &Discretization) -> f64 {
    let doublings = (discretization.tree.root().sites.len() as f64).log2() - FREE_DOUBLINGS;
    let fill = if discretization.model.has(Boundary::Impedance) { WALL_FILL } else { 1.0 };
    discretization.unknowns() as f64 * SPARSE_BYTES_PER_DOUBLING * doublings.max(FEWEST_DOUBLINGS) * fill
}

/// The steps of GMRES with the sparse preconditioner, which grow with the size of the body in wavelengths.
pub(in crate::system) fn sparse_steps(problem: &Problem) -> f64 {
    let kappa = problem.discretization.model.background().medium(problem.s).kappa;
    let phase = (kappa.im.abs() - kappa.re).max(0.0) * problem.discretization.diameter();
    let digits = problem.budget.residual.0.log10() / USUAL_RESIDUAL.log10();
    (SPARSE_STEPS * phase.powf(STEPS_POWER)).max(FEWEST_STEPS) * digits.max(FEWEST_DIGITS).powf(DIGITS_POWER)
}

impl Discretization<'_> {
    /// About the most memory that one system takes, with its factorisation.
    pub(crate) fn estimated_bytes(&self, settings: &Settings) -> usize {
        let n = self.unknowns() as f64;
        // The dense factorisation keeps L and U apart, each as large as the matrix.
        let dense = 3.0 * size_of::<Complex64>() as f64 * n * n;
        let digits = (settings.tolerance.log10() / 3.0).powi(2).max(LEAST_DIGITS_SHARE);
        let compressed = n * SYSTEM_BYTES * n.log2().powi(2) * digits;
        (if settings.matrix == Matrix::Dense { dense } else { dense.min(compressed) }) as usize
    }

    /// Roughly how many complex multiplications take as long as one solve.
    pub(crate) fn solve_multiplications(&self) -> f64 {
        SOLVE_MULTIPLICATIONS * self.unknowns() as f64
    }
}
