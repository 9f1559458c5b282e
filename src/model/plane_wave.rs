//! The incident plane wave, in time and in frequency.

use crate::Vec3;

/// The fields `e` g(t − τ) and `h` g(t − τ) for any signal g, where τ is the delay. At s they are `e` and `h` times e^{−sτ}.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PlaneWave {
    /// The unit vector along which it travels.
    pub direction: Vec3,
    pub e: Vec3,
    pub h: Vec3,
    index: f64,
}

impl PlaneWave {
    /// The wave in a medium with this refractive index, and this admittance 1/η.
    pub(super) fn new(direction: Vec3, e: Vec3, index: f64, admittance: f64) -> Self {
        Self { direction, e, h: direction.cross(e) * admittance, index }
    }

    /// How much later than the origin it passes a point.
    pub fn delay(&self, point: Vec3) -> f64 {
        self.index * self.direction.dot(point)
    }
}
