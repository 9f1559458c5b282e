//! What a harmonic study gives.

use crate::study::error::StudyError;
use crate::study::verification::Verification;
use crate::study::warning::Warning;
use crate::system::{Fields, Statistics};
use crate::{Complex64, Vec3};
use std::f64::consts::PI;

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
    /// The backscatter at each monostatic angle.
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
    /// The bistatic RCS 4π|F|²/|E_inc|², both polarisations together.
    pub rcs: Option<f64>,
    /// |F|² over its mean over all directions. It is absent if nothing radiates.
    pub directivity: Option<f64>,
}

/// The backscatter of a plane wave of unit amplitude, which gives the monostatic radar cross section (RCS).
#[doc(alias = "RCS", alias = "monostatic", alias = "Sinclair")]
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Backscatter {
    /// The far-field amplitudes `[received][sent]`, where 0 is θ̂ (vertical) and 1 is φ̂ (horizontal).
    pub amplitudes: [[Complex64; 2]; 2],
}

/// [`Backscatter`], by the name of what it is mostly read for.
pub type MonostaticRcs = Backscatter;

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
    #[doc(alias = "extinction")]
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
    /// The extinction power: [`PowerBalance::extinguished`], by its usual name.
    pub fn extinction(&self) -> f64 {
        self.extinguished
    }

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
