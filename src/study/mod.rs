//! Studies: loops over "solve the boundary system at a complex frequency".
//!
//! A [`Harmonic`] study walks along the imaginary axis, a [`Transient`] one along the contour of a convolution
//! quadrature, and a search for [`Modes`] round a closed contour.
//!
//! Everything here is in normalised units: c = ε₀ = μ₀ = 1, time is a length, and H stands for Z₀H.

mod context;
mod convergence;
mod coupled;
mod driven;
mod error;
mod harmonic;
mod modes;
mod observer;
mod scene;
#[cfg(test)]
mod tests;
mod transient;
mod verification;
mod warning;

pub use crate::cq::Method;
pub(crate) use context::Context;
pub use convergence::{Convergence, Estimate, Quantity, Refinement};
pub(crate) use driven::snapshot::{Recorder, Snapshot};
pub(crate) use error::Exit;
pub use error::{InputError, StudyError};
pub use harmonic::request::{Direction, Harmonic};
pub use harmonic::result::{Backscatter, FarField, HarmonicResult, MonostaticRcs, PowerBalance, Response, SweepError};
pub use modes::{Bloch, Mode, Modes, ModesResult, SpuriousValue};
pub use observer::Observer;
pub use scene::pulse::Pulse;
pub use scene::{Field, FieldKind};
pub use transient::request::{Incidence, Transient};
pub use transient::result::{FieldSample, InteriorResult, Sample, SurfaceCurrents, TransientResult};
pub use verification::Verification;
pub use warning::Warning;

use crate::runtime::JobKind;

/// The jobs that studies send to other ranks.
pub(crate) const JOB_KINDS: &[JobKind] =
    &[JobKind::of::<driven::job::Illumination>(), JobKind::of::<modes::ContourPoint>()];

/// A source whose amplitude after a delay τ is `signal(τ)`. It serves the examples that follow a paper's own scheme.
#[doc(hidden)]
pub fn sampled_source<'a>(
    source: &crate::model::Source,
    signal: &'a (dyn Fn(f64) -> crate::Complex64 + Sync),
) -> crate::system::Excitation<'a> {
    crate::system::Excitation::sampled(source, signal)
}
