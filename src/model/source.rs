//! What illuminates the body.

use super::ModelError;
use crate::Vec3;

/// An incident field. Several sources add up.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Source {
    /// The wave E = `polarization` · e^{−s `direction`·x} in the exterior.
    #[non_exhaustive]
    PlaneWave {
        /// The unit vector along which it travels.
        direction: Vec3,
        /// The electric field at the origin in V/m, at right angles to `direction`.
        polarization: Vec3,
    },
    /// A Hertzian electric dipole.
    #[non_exhaustive]
    Dipole {
        /// Where it stands.
        position: Vec3,
        /// The current moment I·l, times Z₀.
        moment: Vec3,
    },
}

impl Source {
    /// A plane wave. `direction` may have any length; that of `polarization` is the amplitude.
    ///
    /// The two must be at right angles. A cosine of up to 10⁻³, as rounded components leave, is projected away.
    pub fn plane_wave(direction: Vec3, polarization: Vec3) -> Result<Self, ModelError> {
        let direction = nonzero("direction", direction)?.unit();
        let along = nonzero("polarization", polarization)?.dot(direction);
        if along.abs() > 1e-3 * polarization.norm() {
            let angle = (along / polarization.norm()).clamp(-1.0, 1.0).acos().to_degrees();
            return Err(ModelError::Source(format!(
                "the polarization {polarization} is at {angle:.1}° to the direction {direction}; \
                 a plane wave needs a right angle"
            )));
        }
        Ok(Self::PlaneWave { direction, polarization: polarization - direction * along })
    }

    /// An electric dipole whose current moment I·l, times Z₀, is `moment`.
    pub fn dipole(position: Vec3, moment: Vec3) -> Result<Self, ModelError> {
        if !position.norm().is_finite() {
            return Err(ModelError::Source(format!("the position is {position}; it must be finite")));
        }
        Ok(Self::Dipole { position, moment: nonzero("moment", moment)? })
    }
}

fn nonzero(what: &str, vector: Vec3) -> Result<Vec3, ModelError> {
    if vector.norm().is_normal() {
        return Ok(vector);
    }
    Err(ModelError::Source(format!("the {what} is {vector}; it must be finite and not zero")))
}
