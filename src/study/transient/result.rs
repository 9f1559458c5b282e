//! What a transient study gives.

use crate::Vec3;
use crate::model::PlaneWave;
use crate::study::scene::pulse::Pulse;
use crate::study::verification::Verification;
use crate::study::warning::Warning;
use crate::system::Statistics;

/// The outputs for a probe: two vectors.
pub(super) const PAIR: usize = 6;
/// The outputs for a triangle: j, m and the density of charge.
pub(super) const ON_TRIANGLE: usize = 7;

/// The fields at one point and time.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Sample {
    /// The electric field.
    pub e: Vec3,
    /// The magnetic field, times Z₀.
    pub h: Vec3,
}

/// [`Sample`], by a name that says what is sampled.
pub type FieldSample = Sample;

impl Sample {
    /// The fields of a plane wave that carries a pulse.
    pub(in crate::study) fn of_plane_wave(wave: &PlaneWave, pulse: &Pulse, point: Vec3, time: f64) -> Self {
        let signal = pulse.at(time - wave.delay(point));
        Self { e: wave.e * signal, h: wave.h * signal }
    }

    /// These fields, and a multiple of others.
    pub(in crate::study) fn plus(self, factor: f64, other: Self) -> Self {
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
pub struct SurfaceCurrents(pub(in crate::study) Kept);

/// [`ON_TRIANGLE`] outputs for each triangle.
#[derive(Clone, Debug)]
pub(in crate::study) enum Kept {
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

/// What only the coupled solver gives.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct InteriorResult {
    /// The step that was taken. A whole number of them leads from one result to the next.
    pub step: f64,
    /// How many were taken.
    pub steps: usize,
    /// How many compressed matrices held the history.
    pub matrices: usize,
    /// The energy in the tetrahedra at each time, times Z₀c. It is ½∫(εE² + μH²) but for terms in the square of the
    /// step, with which the scheme conserves it exactly between walls. It leaves out the infinite energy of
    /// a dipole's own field.
    pub energy: Vec<f64>,
    /// For each time, E and H at the centroid of each tetrahedron.
    pub(in crate::study) means: Vec<Vec<[f32; 6]>>,
}

impl InteriorResult {
    /// The total field at the centroid of each tetrahedron at one time, if [`Transient::volume_fields`] asked for it.
    ///
    /// [`Transient::volume_fields`]: crate::study::Transient::volume_fields
    pub fn fields(&self, step: usize) -> Option<Vec<Sample>> {
        let vector = |values: &[f32]| Vec3(std::array::from_fn(|axis| values[axis].into()));
        Some(self.means.get(step)?.iter().map(|mean| Sample { e: vector(mean), h: vector(&mean[3..]) }).collect())
    }
}
