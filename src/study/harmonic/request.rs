//! What a harmonic study is asked for.

use super::result::FarField;
use crate::model::{Background, Source};
use crate::store::{Digest, Writer};
use crate::study::scene::{self, Field};
use crate::{Complex64, Vec3};
use std::f64::consts::TAU;

/// A direction by its spherical angles, in radians.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Direction {
    /// The angle from +z.
    pub theta: f64,
    /// The angle from +x, towards +y.
    pub phi: f64,
}

impl Direction {
    /// The direction with these angles in degrees.
    pub fn degrees(theta: f64, phi: f64) -> Self {
        Self { theta: theta.to_radians(), phi: phi.to_radians() }
    }

    /// The unit vectors r̂, θ̂ and φ̂.
    pub fn frame(self) -> [Vec3; 3] {
        let (st, ct) = self.theta.sin_cos();
        let (sp, cp) = self.phi.sin_cos();
        [Vec3::new(st * cp, st * sp, ct), Vec3::new(ct * cp, ct * sp, -st), Vec3::new(-sp, cp, 0.0)]
    }
}

/// A frequency sweep. Start from [`Harmonic::new`] and set the outputs wanted.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Harmonic {
    /// The vacuum wavenumbers k = 2πf/c, in any order.
    pub wavenumbers: Vec<f64>,
    /// The sources, which add up. Monostatic cross sections need none.
    pub sources: Vec<Source>,
    /// Where the far field is observed.
    pub bistatic: Vec<Direction>,
    /// Where the radar stands, for the monostatic RCS.
    pub monostatic: Vec<Direction>,
    /// Where the near field is observed.
    pub probes: Vec<Vec3>,
    /// For each probe that stands on the surface, a direction towards the side that it records. Such a probe moves to
    /// the nearest point of the mesh, by a quarter of an edge at most. The list may end early, or be empty.
    pub sides: Vec<Option<Vec3>>,
    /// Which field the probes record.
    pub field: Field,
    /// Whether to keep the surface currents.
    pub currents: bool,
    /// Whether to compute cross sections and absorbed power.
    pub power: bool,
    /// Whether frequencies may be interpolated between solved ones, within the tolerance. It is on by default.
    pub interpolate: bool,
    /// The bytes that the systems solved side by side may take together; 4 GiB if absent. One is always solved.
    pub max_memory: Option<usize>,
}

impl Default for Harmonic {
    fn default() -> Self {
        Self::new(Vec::new(), Vec::new())
    }
}

impl Harmonic {
    /// A sweep with no outputs yet.
    pub fn new(wavenumbers: Vec<f64>, sources: Vec<Source>) -> Self {
        Self {
            wavenumbers,
            sources,
            bistatic: Vec::new(),
            monostatic: Vec::new(),
            probes: Vec::new(),
            sides: Vec::new(),
            field: Field::default(),
            currents: false,
            power: false,
            interpolate: true,
            max_memory: None,
        }
    }

    /// What makes two requests the same study, whatever they observe.
    pub(crate) fn digest(&self, tolerance: f64) -> Digest {
        Writer::rounding().put("harmonic").put(&self.wavenumbers).put(&self.sources).put(&tolerance).digest()
    }

    /// A directivity needs the radiated power too.
    pub(super) fn needs_power(&self) -> bool {
        self.power || (self.is_antenna() && !self.bistatic.is_empty())
    }

    pub(super) fn needs_far_field(&self) -> bool {
        self.power || !self.bistatic.is_empty()
    }

    pub(super) fn needs_sources(&self) -> bool {
        self.needs_far_field() || self.currents || !self.probes.is_empty()
    }

    pub(super) fn is_antenna(&self) -> bool {
        scene::dipoles(&self.sources).count() == self.sources.len()
    }

    /// The far field with these components, given the power that an antenna radiates.
    pub(super) fn far_field(
        &self,
        background: Background,
        [theta, phi]: [Complex64; 2],
        radiated: Option<f64>,
    ) -> FarField {
        let isotropic = 2.0 * TAU * background.intensity(theta.norm_sqr() + phi.norm_sqr());
        let directivity = radiated.filter(|power| *power > 0.0).map(|power| isotropic / power);
        FarField { theta, phi, rcs: self.intensity(background).map(|intensity| isotropic / intensity), directivity }
    }

    /// The power per area of the plane waves, averaged over space: only those that travel the same way interfere.
    pub(super) fn intensity(&self, background: Background) -> Option<f64> {
        let product = |a: &Source, b: &Source| match (*a, *b) {
            (Source::PlaneWave { direction: d, polarization: p }, Source::PlaneWave { direction, polarization })
                if (d - direction).norm() < 1e-12 =>
            {
                p.dot(polarization)
            }
            _ => 0.0,
        };
        let sum: f64 = self.sources.iter().flat_map(|a| self.sources.iter().map(move |b| product(a, b))).sum();
        (sum > 0.0).then(|| background.intensity(sum))
    }
}
