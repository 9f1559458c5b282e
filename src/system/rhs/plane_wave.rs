//! The right-hand side of a plane wave.

use crate::bem::WaveQuadrature;
use crate::model::PlaneWave;
use crate::system::discretization::Discretization;
use crate::tolerance::QuadratureTolerance;
use crate::{Complex64, Vec3};

/// The quadrature for plane waves on the functions of the exterior.
pub(crate) fn quadrature<'a>(
    discretization: &'a Discretization,
    s: Complex64,
    tolerance: QuadratureTolerance,
) -> WaveQuadrature<'a> {
    let exterior = &discretization.regions[0];
    let kappa = discretization.model.background().medium(s).kappa;
    WaveQuadrature::new(&exterior.space, exterior.elements(), kappa, tolerance)
}

/// Adds to the right-hand side of each of some waves that differ only in polarisation. `tested` is ∫uf for each
/// function f of the exterior, where u is their common amplitude.
pub(crate) fn add<const N: usize>(
    discretization: &Discretization,
    tested: impl Iterator<Item = Vec3<Complex64>>,
    mut waves: [(PlaneWave, &mut [Complex64]); N],
) {
    for (tested, unknowns) in tested.zip(&discretization.regions[0].unknowns) {
        for (wave, b) in &mut waves {
            b[unknowns.electric] += tested.dot(wave.e);
            if let Some(magnetic) = unknowns.magnetic() {
                b[magnetic] -= tested.dot(wave.h);
            }
        }
    }
}
