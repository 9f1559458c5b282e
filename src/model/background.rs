//! The space around the body: its medium, the waves that come in through it, and the directions that lead out.
//!
//! Nothing else may assume that it is a vacuum, or that it has no bounds.

use super::material::{Material, Medium};
use super::plane_wave::PlaneWave;
use super::source::Source;
use crate::quadrature::gauss_legendre;
use crate::{Complex64, Vec3};
use std::f64::consts::PI;

/// An unbounded, homogeneous medium with no loss and no dispersion.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Background<'a> {
    material: &'a Material,
}

impl<'a> Background<'a> {
    pub(super) fn new(material: &'a Material) -> Self {
        Self { material }
    }

    pub fn medium(self, s: Complex64) -> Medium {
        self.material.medium(s)
    }

    /// ε and μ.
    pub fn constants(self) -> [f64; 2] {
        [self.material.epsilon, self.material.mu]
    }

    /// The refractive index: the time that a wave takes for a unit of length.
    pub fn index(self) -> f64 {
        (self.material.epsilon * self.material.mu).sqrt()
    }

    /// 1/η.
    fn admittance(self) -> f64 {
        (self.material.epsilon / self.material.mu).sqrt()
    }

    /// How much a material differs from the background: |ε/ε_b − 1| and |μ/μ_b − 1|.
    pub(super) fn contrast(self, material: &Material, s: Complex64) -> [f64; 2] {
        [(material.permittivity(s) / self.material.epsilon - 1.0).norm(), (material.mu / self.material.mu - 1.0).abs()]
    }

    pub fn plane_wave(self, direction: Vec3, polarization: Vec3) -> PlaneWave {
        PlaneWave::new(direction, polarization, self.index(), self.admittance())
    }

    /// The wave of a source, if it is a plane one.
    pub fn plane_wave_of(self, source: &Source) -> Option<PlaneWave> {
        match *source {
            Source::PlaneWave { direction, polarization } => Some(self.plane_wave(direction, polarization)),
            Source::Dipole { .. } => None,
        }
    }

    /// When the wave of a source would reach a point if there were no body.
    pub fn arrival(self, source: &Source, point: Vec3) -> f64 {
        match *source {
            Source::PlaneWave { direction, polarization } => self.plane_wave(direction, polarization).delay(point),
            Source::Dipole { position, .. } => self.index() * (point - position).norm(),
        }
    }

    /// The mean power per area of a wave whose electric phasor has this squared length.
    pub fn intensity(self, squared_field: f64) -> f64 {
        0.5 * self.admittance() * squared_field
    }

    /// The directions in which power leaves, and weights for the integral over them: Gauss's rule on so many `rings`
    /// in cos θ, and the trapezoidal rule in φ.
    pub fn far_directions(self, rings: usize) -> FarDirections {
        let mut rule = FarDirections::default();
        for (cosine, weight) in gauss_legendre(rings) {
            let sine = (1.0 - cosine * cosine).sqrt();
            let azimuths = (0..2 * rings).map(|i| PI * i as f64 / rings as f64);
            rule.directions.extend(azimuths.map(|phi| Vec3::new(sine * phi.cos(), sine * phi.sin(), cosine)));
            rule.solid_angles.resize(rule.directions.len(), 2.0 * weight * PI / rings as f64);
        }
        rule
    }

    /// Directions that are spread evenly over those: a Fibonacci lattice.
    pub fn even_directions(self, count: usize) -> Vec<Vec3> {
        const GOLDEN_ANGLE: f64 = 2.399_963_229_728_653;
        let direction = |i: usize| {
            let z = 1.0 - (2 * i + 1) as f64 / count as f64;
            let phi = GOLDEN_ANGLE * i as f64;
            Vec3::new((1.0 - z * z).sqrt() * phi.cos(), (1.0 - z * z).sqrt() * phi.sin(), z)
        };
        (0..count).map(direction).collect()
    }
}

/// A quadrature rule for the far field.
#[derive(Default)]
pub(crate) struct FarDirections {
    pub directions: Vec<Vec3>,
    pub solid_angles: Vec<f64>,
}

impl FarDirections {
    /// ∮|F|², from the amplitude in each direction.
    pub fn integrate_square(&self, amplitudes: &[Vec3<Complex64>]) -> f64 {
        amplitudes.iter().zip(&self.solid_angles).map(|(amplitude, weight)| weight * amplitude.norm().powi(2)).sum()
    }
}
