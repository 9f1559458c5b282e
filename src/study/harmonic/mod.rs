//! Time-harmonic studies: sweeps along s = jk, with phasors that follow e^{+jωt}.

mod response;
mod run;
mod sweep;

use super::{Field, Recorder, Resources, StudyError, Verification, Warning};
use crate::Vec3;
use crate::model::Source;
use crate::system::{Fields, Statistics};
use num_complex::Complex64;
use std::f64::consts::PI;
use std::sync::Arc;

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
        let ((st, ct), (sp, cp)) = (self.theta.sin_cos(), self.phi.sin_cos());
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
    /// Where the radar stands.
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
    pub(crate) recorder: Option<Arc<Recorder>>,
    pub(crate) resources: Resources,
}

/// The results of a sweep.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct HarmonicResult {
    /// One response for each wavenumber, in the order asked for.
    pub responses: Vec<Response>,
    /// How many systems were solved.
    pub frequencies_solved: usize,
    /// The largest sizes and the summed times of all solves.
    pub statistics: Statistics,
    /// How the study fared in its own checks.
    pub verification: Verification,
    /// Reasons to distrust the results.
    pub warnings: Vec<Warning>,
}

/// The results at one frequency. Each list follows the one of the same name in the request.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Response {
    /// The vacuum wavenumber.
    pub wavenumber: f64,
    /// The far field in each bistatic direction.
    pub bistatic: Vec<FarField>,
    /// The echo for each position of the radar.
    pub monostatic: Vec<Backscatter>,
    /// The fields at each probe.
    pub probes: Vec<Fields>,
    /// The net currents j and m at each triangle's centroid; empty unless asked for.
    pub currents: Vec<[Vec3<Complex64>; 2]>,
    /// The density of electric charge on each triangle, beside the currents.
    pub(crate) charges: Vec<Complex64>,
    /// Where the power goes, if asked for.
    pub power: Option<PowerBalance>,
}

/// The amplitude F in E → F e^{−jkr}/r.
///
/// With a plane wave among the sources it is the scattered field, and has a radar cross section. With dipoles
/// alone it is the total field, and has a directivity.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct FarField {
    /// F·θ̂.
    pub theta: Complex64,
    /// F·φ̂.
    pub phi: Complex64,
    /// The radar cross section 4π|F|²/|E_inc|², both polarisations together.
    pub rcs: Option<f64>,
    /// |F|² over its mean over all directions. It is absent if nothing radiates.
    pub directivity: Option<f64>,
}

/// The echo of a plane wave of unit amplitude.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Backscatter {
    /// The far-field amplitudes `[received][sent]`, where 0 is θ̂ (vertical) and 1 is φ̂ (horizontal).
    pub amplitudes: [[Complex64; 2]; 2],
}

impl Backscatter {
    /// The radar cross sections, indexed as the amplitudes.
    pub fn rcs(&self) -> [[f64; 2]; 2] {
        self.amplitudes.map(|row| row.map(|f| 4.0 * PI * f.norm_sqr()))
    }
}

/// Time-averaged powers, with the factor ½. Divide by Z₀ for watts.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PowerBalance {
    /// What the body's currents alone carry to infinity.
    pub scattered: f64,
    /// What the body takes from the field of the exterior sources.
    pub extinguished: f64,
    /// What all regions and walls absorb.
    pub absorbed: f64,
    /// What each region of the model absorbs; index 0 is the exterior.
    pub by_region: Vec<f64>,
    /// What the impedance walls absorb in each named part of the surface.
    pub by_part: Vec<(String, f64)>,
    /// What the total field carries to infinity, if all sources are dipoles.
    pub radiated: Option<f64>,
    /// The power per area ½|E_inc|² of the plane waves, if there are any.
    pub intensity: Option<f64>,
}

impl PowerBalance {
    /// The scattering, absorption and extinction cross sections, if there is a plane wave.
    pub fn cross_sections(&self) -> Option<[f64; 3]> {
        self.intensity.map(|intensity| [self.scattered, self.absorbed, self.extinguished].map(|p| p / intensity))
    }
}

/// A sweep that failed, with what it had solved by then.
#[derive(Debug, thiserror::Error)]
#[error("{error}")]
#[non_exhaustive]
pub struct SweepError {
    /// Why it failed.
    pub error: StudyError,
    /// The frequencies that were solved, in the order asked for.
    pub solved: Box<HarmonicResult>,
}

impl Default for Harmonic {
    fn default() -> Self {
        Self::new(Vec::new(), Vec::new())
    }
}

impl Harmonic {
    /// A sweep with no outputs yet.
    pub fn new(wavenumbers: Vec<f64>, sources: Vec<Source>) -> Self {
        let (bistatic, monostatic, probes, sides, field, currents, power, max_memory, recorder) = Default::default();
        let interpolate = true;
        Self {
            wavenumbers,
            sources,
            bistatic,
            monostatic,
            probes,
            sides,
            field,
            currents,
            power,
            interpolate,
            max_memory,
            recorder,
            resources: Resources::default(),
        }
    }
}
