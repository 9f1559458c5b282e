//! What a transient study is asked for.

use crate::Vec3;
use crate::cq::Method;
use crate::model::Source;
use crate::store::{Digest, Writer};
use crate::study::error::InputError;
use crate::study::scene::Field;
use crate::study::scene::pulse::Pulse;

pub(super) const MOST_STEPS: usize = 10_000_000;

/// How a plane wave gets from the front of the body to each point of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
// The numbers are part of the stored format.
pub enum Incidence {
    /// Whichever promises the smaller error.
    #[default]
    Auto = 0,
    /// It is sampled in time at each point, as in the textbook scheme. Currents lose some of the method's order.
    Sampled = 1,
    /// Convolution quadrature propagates it, so that it solves Maxwell's equations at every frequency. Its error grows
    /// on the way.
    #[doc(alias = "Propagated")]
    Stepped = 2,
}

impl Incidence {
    /// [`Incidence::Stepped`]: the wave is propagated by convolution quadrature.
    pub const PROPAGATED: Self = Self::Stepped;
}

/// The response to a pulse. Start from [`Transient::new`] and set the outputs wanted.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Transient {
    /// The last time, as a length: c times the duration.
    pub duration: f64,
    /// Results come at n·duration/steps, for n = 0..=steps.
    pub steps: usize,
    /// The time discretisation.
    pub method: Method,
    /// How plane waves enter it.
    pub incidence: Incidence,
    /// The signal g: a plane wave is polarization·g(t − direction·x), a dipole's current moment is moment·g(t).
    pub pulse: Pulse,
    /// The sources, which add up.
    pub sources: Vec<Source>,
    /// Where the field is observed.
    pub probes: Vec<Vec3>,
    /// The sides of probes on the surface, as in [`Harmonic::sides`](crate::study::Harmonic::sides).
    pub sides: Vec<Option<Vec3>>,
    /// Which field the probes record.
    pub field: Field,
    /// Whether to keep the surface currents.
    pub currents: bool,
    /// Whether to keep the unknowns of the [`Discretization`](crate::system::Discretization) at every step.
    pub coefficients: bool,
    /// Whether the coupled solver keeps the field at the centroid of each tetrahedron at every step.
    pub volume_fields: bool,
    /// Whether frequencies may be interpolated between solved ones, within the tolerance. It is on by default.
    pub interpolate: bool,
    /// The bytes that the systems solved side by side may take together; 4 GiB if absent. One is always solved.
    pub max_memory: Option<usize>,
}

impl Transient {
    /// A study by the three-stage Radau IIA method, with no outputs yet.
    pub fn new(duration: f64, steps: usize, pulse: Pulse, sources: Vec<Source>) -> Self {
        Self {
            duration,
            steps,
            method: Method::default(),
            incidence: Incidence::default(),
            pulse,
            sources,
            probes: Vec::new(),
            sides: Vec::new(),
            field: Field::default(),
            currents: false,
            coefficients: false,
            volume_fields: false,
            interpolate: true,
            max_memory: None,
        }
    }

    /// The times of the results.
    pub(in crate::study) fn times(&self) -> Vec<f64> {
        (0..=self.steps).map(|n| self.duration * n as f64 / self.steps as f64).collect()
    }

    /// What makes two requests the same study, whatever they observe.
    pub(crate) fn digest(&self, tolerance: f64) -> Digest {
        let mut out = Writer::rounding();
        out.put("transient").put(&self.duration).put(&self.steps).put(&[self.method as u8, self.incidence as u8]);
        out.put(&self.pulse).put(&self.sources).put(&tolerance).digest()
    }

    pub(in crate::study) fn check_times(&self) -> Result<(), InputError> {
        InputError::require((1e-100..=1e100).contains(&self.duration), "duration", "positive and finite")?;
        InputError::require((1..=MOST_STEPS).contains(&self.steps), "steps", "between 1 and ten million")
    }
}
