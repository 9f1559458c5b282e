//! The coupled solver of Kovács and Lubich (2017): discontinuous Galerkin elements and the leapfrog method inside a
//! body, and convolution quadrature of the Calderón operator for the vacuum around it.

mod cost;
mod drive;
mod enclave;
mod incident;
mod outside;
mod plan;
mod probes;
mod record;
mod run;
mod step;
#[cfg(test)]
mod tests;

use super::Sample;
use crate::Vec3;

/// What only the coupled solver gives.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct InteriorResult {
    /// The step that was taken. A whole number of them leads from one result to the next.
    pub step: f64,
    /// How many were taken.
    pub steps: usize,
    /// How many compressed matrices held the history.
    pub matrices: usize,
    /// The energy in the tetrahedra at each time, times Z₀c. It is ½∫(εE² + μH²) but for terms in the square of the
    /// step, with which the scheme conserves it exactly between walls. It leaves out the infinite energy of
    /// a dipole's own field.
    pub energy: Vec<f64>,
    /// For each time, E and H at the centroid of each tetrahedron.
    means: Vec<Vec<[f32; 6]>>,
}

impl InteriorResult {
    /// The total field at the centroid of each tetrahedron at one time, if [`Transient::volume_fields`] asked for it.
    ///
    /// [`Transient::volume_fields`]: super::Transient::volume_fields
    pub fn fields(&self, step: usize) -> Option<Vec<Sample>> {
        let vector = |values: &[f32]| Vec3(std::array::from_fn(|axis| values[axis].into()));
        Some(self.means.get(step)?.iter().map(|mean| Sample { e: vector(mean), h: vector(&mean[3..]) }).collect())
    }
}
