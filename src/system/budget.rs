//! How the one tolerance is shared among quadrature, compression and iteration.
//!
//! The factors were fitted to the error against the dense solution on spheres, plates, cubes and an aircraft.

use super::{Discretization, Matrix, Settings};
use crate::Complex64;

/// The accuracy of each stage of a solve.
#[derive(Clone, Copy, Debug)]
pub(super) struct Budget {
    /// The relative error of the integral over a pair of triangles.
    pub quadrature: f64,
    /// The same for right-hand sides and fields, which cost little.
    pub fields: f64,
    /// The error of a block of the scaled matrix, in the Frobenius norm.
    pub block: f64,
    /// The relative residual.
    pub residual: f64,
    /// The relative residual when a variational formula squares it.
    pub variational_residual: f64,
}

impl Budget {
    pub fn new(discretization: &Discretization, s: Complex64, settings: &Settings) -> Self {
        // The reference is well inside the tolerance, so that a comparison shows the quadrature error too.
        let tolerance = settings.tolerance * if settings.matrix == Matrix::Dense { 0.02 } else { 1.0 };
        // The scaled matrix is about one on the smallest loops of current, and this large on smooth currents.
        let smooth = (discretization.diameter().min(1.0 / s.norm()) / discretization.typical_radius).max(1.0);
        Self {
            quadrature: tune("Q", 2.0) * tolerance,
            fields: tune("F", 0.1) * tolerance,
            block: tune("B", 0.1) * tolerance * smooth,
            residual: tune("R", 0.3) * tolerance,
            variational_residual: tune("VR", 0.1) * tolerance.sqrt(),
        }
    }
}

pub(crate) fn tune(name: &str, default: f64) -> f64 {
    std::env::var(format!("T_{name}")).map_or(default, |value| value.parse().unwrap())
}
