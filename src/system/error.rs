//! Why a solve gives no result.

use super::settings::Settings;
use crate::Vec3;

/// A system that cannot be set up or solved.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum SolveError {
    /// No edge of the mesh can carry a current.
    #[error("no edge of the mesh joins two triangles, so no current can flow; refine the mesh or weld its vertices")]
    NoUnknowns,
    /// The tolerance lies outside [`Settings::TOLERANCES`].
    #[error("the tolerance is {0}; it must lie between {least:e} and {most}",
        least = Settings::TOLERANCES.start(), most = Settings::TOLERANCES.end())]
    Tolerance(f64),
    /// The complex frequency is zero or not finite, or a material has no finite wavenumber and impedance there.
    #[error(
        "the system is not defined at this frequency; it must not be zero, and ε and μ must be finite and not zero"
    )]
    Frequency,
    /// The body is so small against the wavelength that double precision cannot tell charges from loops.
    #[error(
        "the body is {0:.1e} of a wavelength across, too little for this tolerance; raise the frequency or the tolerance"
    )]
    Static(f64),
    /// A dipole stands on the surface, or where there is no field.
    #[error("the dipole at {0} stands on the surface or behind a wall; move it into a region with a field")]
    Dipole(Vec3),
    /// A source does not suit the model, for this reason.
    #[error("{0}")]
    Source(&'static str),
    /// The matrix or the right-hand side holds a value that is not finite.
    #[error("the system holds values that are not finite; check the mesh for overlapping triangles")]
    NotFinite,
    /// The iteration stalled, even with the most accurate preconditioner.
    #[error(
        "GMRES stalled at a residual of {residual:.1e} after {iterations} iterations, where {target:.1e} is needed; \
         the system is nearly singular. The frequency may be that of a resonance without loss: move it a little, or \
         add some loss. Otherwise ask for a larger tolerance, and heed any warning about the mesh"
    )]
    #[non_exhaustive]
    NotConverged {
        /// The relative residual that was reached.
        residual: f64,
        /// The relative residual that the tolerance needs.
        target: f64,
        /// The iterations spent.
        iterations: usize,
    },
    /// The coupled solver's factorisation left this relative residual in a trial.
    #[error(
        "the boundary's step matrix is solved only to {0:.1e}; mesh the boundary more evenly, or lower the tolerance"
    )]
    StepMatrix(f64),
    /// The observer has stopped the solve.
    #[error("the solve was cancelled")]
    Cancelled,
}

impl SolveError {
    /// Whether the request itself is at fault, rather than the run.
    pub fn is_bad_input(&self) -> bool {
        !matches!(self, Self::NotFinite | Self::NotConverged { .. } | Self::StepMatrix(_) | Self::Cancelled)
    }
}
