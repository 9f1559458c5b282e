//! Transient studies, by convolution quadrature.

mod nodes;
mod plan;
mod run;

use super::{Field, InteriorResult, Method, Pulse, Recorder, Resources, Verification, Warning};
use crate::Vec3;
use crate::model::Source;
use crate::system::Statistics;
use std::sync::Arc;

/// The outputs for a probe: two vectors.
const PAIR: usize = 6;
/// The outputs for a triangle: j, m and the density of charge.
const ON_TRIANGLE: usize = 7;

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
    /// The method carries it, so that it solves Maxwell's equations at every frequency. Its error grows on the way.
    Stepped = 2,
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
    /// For each probe that stands on the surface, a direction towards the side that it records. Such a probe moves to
    /// the nearest point of the mesh, by a quarter of an edge at most. The list may end early, or be empty.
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
    pub(crate) recorder: Option<Arc<Recorder>>,
    pub(crate) resources: Resources,
}

/// The fields at one point and time.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Sample {
    /// The electric field.
    pub e: Vec3,
    /// The magnetic field, times Z₀.
    pub h: Vec3,
}

impl Sample {
    /// These fields, and a multiple of others.
    pub(super) fn plus(self, factor: f64, other: Self) -> Self {
        Self { e: self.e + other.e * factor, h: self.h + other.h * factor }
    }
}

/// The results of a transient study.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TransientResult {
    /// The times of the steps, from 0 to the duration.
    pub times: Vec<f64>,
    /// The fields, as `probes[probe][step]`.
    pub probes: Vec<Vec<Sample>>,
    /// The surface currents, if asked for.
    pub currents: Option<SurfaceCurrents>,
    /// The unknowns, as `coefficients[step][unknown]`; empty unless asked for.
    pub coefficients: Vec<Vec<f64>>,
    /// The energy and the fields in the tetrahedra, from the coupled solver.
    pub interior: Option<InteriorResult>,
    /// How many systems were solved.
    pub frequencies_solved: usize,
    /// The largest sizes and the summed times of all solves.
    pub statistics: Statistics,
    /// How the study fared in its own checks.
    pub verification: Verification,
    /// Reasons to distrust the results.
    pub warnings: Vec<Warning>,
}

/// The surface currents over time. Boundary elements keep them by frequency, so that their size does not grow with the
/// number of steps.
#[derive(Clone, Debug)]
pub struct SurfaceCurrents(pub(super) Kept);

/// [`ON_TRIANGLE`] outputs for each triangle.
#[derive(Clone, Debug)]
pub(super) enum Kept {
    ByFrequency(crate::cq::Synthesis),
    ByStep(Vec<Vec<f64>>),
}

impl SurfaceCurrents {
    fn values(&self, step: usize) -> Option<Vec<f64>> {
        match &self.0 {
            Kept::ByFrequency(synthesis) => synthesis.at(step),
            Kept::ByStep(steps) => steps.get(step).cloned(),
        }
    }

    /// The net currents j and m at each triangle's centroid at one step, or `None` past the last step.
    pub fn at(&self, step: usize) -> Option<Vec<[Vec3; 2]>> {
        let values = self.values(step)?;
        Some(
            values
                .chunks_exact(ON_TRIANGLE)
                .map(|v| [Vec3::new(v[0], v[1], v[2]), Vec3::new(v[3], v[4], v[5])])
                .collect(),
        )
    }

    /// The density of electric charge on each triangle at one step.
    pub(crate) fn charges(&self, step: usize) -> Option<Vec<f64>> {
        Some(self.values(step)?.chunks_exact(ON_TRIANGLE).map(|v| v[6]).collect())
    }
}

impl Transient {
    /// A study by the three-stage Radau IIA method, with no outputs yet.
    pub fn new(duration: f64, steps: usize, pulse: Pulse, sources: Vec<Source>) -> Self {
        let (method, incidence, field) = Default::default();
        Self {
            duration,
            steps,
            method,
            incidence,
            pulse,
            sources,
            probes: Vec::new(),
            sides: Vec::new(),
            field,
            currents: false,
            coefficients: false,
            volume_fields: false,
            interpolate: true,
            max_memory: None,
            recorder: None,
            resources: Resources::default(),
        }
    }
}
