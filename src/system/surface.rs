//! A sparse preconditioner, from the operator that V would be on a plane.
//!
//! There V = (κ − κ⁻¹∇div) / 2√(κ² − Δ). The numerator holds what makes V hard: loops and charges scale in opposite
//! ways with the frequency and the mesh. It is sparse, and is factored exactly.

use super::budget::tune;
use super::{Discretization, local};
use crate::Complex64;
use crate::linalg::{Mat, MatRef, SparseLdlt, column_mut};
use crate::model::Medium;
use rayon::prelude::*;

pub(super) struct SurfacePreconditioner {
    factors: SparseLdlt,
}

impl SurfacePreconditioner {
    pub fn new(discretization: &Discretization, s: Complex64, media: &[Medium], scales: &[f64]) -> Option<Self> {
        let (damping, c, power) = (tune("DAMP", 0.3), tune("C", 0.0), tune("POW", 0.5));
        let matrix = local::assemble(discretization, scales, |face| {
            let (Medium { kappa, eta }, element) = (media[face.region], face.element);
            // Damping keeps the surface's own resonances, which the body does not have, off the spectrum.
            let damped = kappa + (damping * kappa.norm() - kappa.re).max(0.0);
            let root = damped
                + 2.0 / discretization.diameter()
                + c * (element.radius / discretization.typical_radius).powf(-power) / discretization.typical_radius;
            let wall = local::wall(discretization, face, s).unwrap_or_default();
            Some(local::table(|a, b| {
                let v = (damped * element.mass(a, b) + damped.finv() / element.area) / (2.0 * root);
                let [[z, n], [minus_n, _]] = wall[a][b];
                [[eta * v + z, n], [minus_n, -v / eta]]
            }))
        });
        Some(Self { factors: SparseLdlt::new(&matrix)? })
    }

    pub fn bytes(&self) -> usize {
        self.factors.bytes()
    }

    pub fn apply(&self, b: MatRef<f64>) -> Mat<f64> {
        let mut x = b.to_owned();
        x.as_mut().par_col_chunks_mut(1).for_each(|column| self.factors.solve(column_mut(column, 0)));
        x
    }
}
