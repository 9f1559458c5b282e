//! Studies: loops over "solve the boundary system at a complex frequency".
//!
//! A [`Harmonic`] study walks along the imaginary axis, a [`Transient`] one along the contour of a convolution
//! quadrature, and a search for [`Modes`] round a closed contour.
//!
//! Everything here is in normalised units: c = ε₀ = μ₀ = 1, time is a length, and H stands for Z₀H.

mod convergence;
mod coupled;
mod driver;
mod forecast;
mod harmonic;
mod illumination;
mod modes;
mod neighbours;
mod probe;
mod pulse;
mod recorder;
mod report;
mod resources;
mod scene;
mod scheduler;
mod timescales;
mod transient;

pub use crate::cq::Method;
pub use convergence::{Convergence, Estimate, Quantity, Refinement};
pub use coupled::InteriorResult;
pub(crate) use forecast::{Footprint, Forecast};
pub use harmonic::{Backscatter, Direction, FarField, Harmonic, HarmonicResult, PowerBalance, Response, SweepError};
pub use modes::{Bloch, Mode, Modes, ModesResult, SpuriousValue};
pub use pulse::Pulse;
pub(crate) use recorder::{Recorder, Snapshot};
pub use report::{InputError, Observer, StudyError, Verification, Warning};
pub(crate) use resources::{Account, Gauge, Part, Ranks, Resources};
#[cfg(feature = "mpi")]
pub(crate) use scheduler::Server;
pub(crate) use scheduler::fingerprint;
pub use transient::{Incidence, Sample, SurfaceCurrents, Transient, TransientResult};

/// A source whose amplitude after a delay τ is `signal(τ)`. It serves the examples that follow a paper's own scheme.
#[doc(hidden)]
pub fn sampled_source<'a>(
    source: &crate::model::Source,
    signal: &'a (dyn Fn(f64) -> crate::Complex64 + Sync),
) -> crate::system::Excitation<'a> {
    crate::system::Excitation::sampled(source, signal)
}

/// Which field the probes record.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Field {
    /// The total field minus the incident one, everywhere.
    #[default]
    Scattered,
    /// The field that an instrument would measure.
    Total,
}
