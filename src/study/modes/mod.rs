//! Resonances and band structures: the complex wavenumbers k = s/j at which a model has a field with no source.

mod bands;
mod cost;
mod crossings;
mod family;
mod gaps;
mod job;
mod run;
mod search;
mod structure;
mod windows;
mod zone;

pub(super) use job::ContourPoint;
pub use zone::Bloch;

use super::warning::Warning;
use crate::store::{Digest, Writer};
use crate::system::{Fields, Statistics};
use crate::{Complex64, Vec3};

/// A search for modes. The model's [`Exterior`](crate::model::Exterior) says whether it is an open resonator, a
/// cavity or a crystal.
///
/// ```
/// use hmaxwell::model::{Exterior, Model};
/// use hmaxwell::{mesh::shapes, study::Modes, system::Settings};
///
/// let cavity = Model::builder(shapes::cube(1.0, 4)?).exterior(Exterior::Closed).build()?;
/// let result = Modes::between(4.0, 5.0).run(&cavity, &Settings::default(), &())?;
/// // The lowest resonance of a cube is at k = π√2, once for each axis.
/// assert_eq!(result.modes.len(), 3);
/// assert!(result.modes.iter().all(|mode| (mode.wavenumber - 4.443).abs() < 0.03));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Modes {
    pub(crate) search: Search,
    /// The phases of a periodic model. Any other has none.
    pub bloch: Bloch,
    /// The least quality factor of the modes in a range. If absent it is 2 for an open resonator, and otherwise
    /// follows from the losses.
    pub least_q: Option<f64>,
    /// Where each mode's field is observed.
    pub probes: Vec<Vec3>,
    /// The sides of probes on the surface, as in [`Harmonic::sides`](super::Harmonic::sides).
    pub sides: Vec<Option<Vec3>>,
    /// The bytes that the systems solved side by side may take together; 4 GiB if absent.
    pub max_memory: Option<usize>,
    /// Whether the modes of a range are joined into bands, which may take further phases.
    pub(crate) wants_bands: bool,
}

/// Which modes are wanted, by their vacuum wavenumbers.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Search {
    Range([f64; 2]),
    Guesses(Vec<f64>),
}

impl Modes {
    /// Every mode whose vacuum wavenumber lies in this range, the ends included.
    pub fn between(from: f64, to: f64) -> Self {
        Self::new(Search::Range([from, to]))
    }

    /// The modes that Newton's method finds from these guesses of the wavenumber: mostly the nearest to each.
    pub fn near(guesses: Vec<f64>) -> Self {
        Self::new(Search::Guesses(guesses))
    }

    fn new(search: Search) -> Self {
        Self {
            search,
            bloch: Bloch::default(),
            least_q: None,
            probes: Vec::new(),
            sides: Vec::new(),
            max_memory: None,
            wants_bands: true,
        }
    }

    /// The same search with no probes or bands, and with room for the modes to move by a few per cent.
    pub(super) fn widened(&self) -> Self {
        let search = match self.search {
            Search::Range([from, to]) => Search::Range([0.97 * from, 1.03 * to]),
            ref guesses => guesses.clone(),
        };
        let least_q = self.least_q.map(|q| (0.9 * q).max(0.5));
        Self { search, least_q, probes: Vec::new(), sides: Vec::new(), wants_bands: false, ..self.clone() }
    }

    /// What makes two requests the same study, whatever they observe.
    pub(crate) fn digest(&self, tolerance: f64) -> Digest {
        let mut out = Writer::rounding();
        match &self.search {
            Search::Range(range) => out.put("modes between").put(range),
            Search::Guesses(guesses) => out.put("modes near").put(guesses),
        };
        out.put(self.bloch.phases()).put(&self.least_q).put(&tolerance).digest()
    }

    /// The phases, of which a model that is not periodic has one.
    fn phases(&self) -> Vec<Vec3> {
        if self.bloch.phases().is_empty() { vec![Vec3::ZERO] } else { self.bloch.phases().to_vec() }
    }

    /// The least and the greatest wavenumber asked for.
    pub(crate) fn span(&self) -> [f64; 2] {
        match &self.search {
            Search::Range(range) => *range,
            Search::Guesses(all) => [f64::min, f64::max].map(|pick| all.iter().copied().reduce(pick).unwrap_or(0.0)),
        }
    }
}

/// The results of a search.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ModesResult {
    /// The modes, by phase and then by wavenumber. A multiple value has one for each of its fields.
    pub modes: Vec<Mode>,
    /// The values that were dropped, in the same order. The boundary equations are singular there, but most of the
    /// field lies on the wrong side of the surface.
    pub spurious: Vec<SpuriousValue>,
    /// The least and the greatest wavenumber of each gap between two bands, all along the straight lines between the
    /// phases. It needs a range, and phases that are near enough to each other for their modes to be joined into bands.
    pub gaps: Option<Vec<[f64; 2]>>,
    /// The search of a range has found every mode with at least this quality factor. It is absent if all modes are
    /// free of loss, and for guesses.
    pub least_q: Option<f64>,
    /// How many times the system was solved or multiplied at some complex frequency.
    pub frequencies_solved: usize,
    /// The largest sizes and the summed times of all solves.
    pub statistics: Statistics,
    /// Reasons to distrust the results.
    pub warnings: Vec<Warning>,
}

/// A value of the complementary problem, in which inside and outside are exchanged. It is no mode of the model.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SpuriousValue {
    /// The index of its phase, or 0.
    pub bloch: usize,
    /// As in [`Mode::wavenumber`], but it may be a few per cent off.
    pub wavenumber: f64,
    /// As in [`Mode::damping`].
    pub damping: f64,
    /// As in [`Mode::leakage`]. It is above 0.7.
    pub leakage: f64,
}

/// One mode, which varies as e^{st} with s = j `wavenumber` − `damping`.
///
/// It is scaled so that the largest of j and m on any triangle has the size one.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Mode {
    /// The index of its phase, or 0.
    pub bloch: usize,
    /// Its place among the modes of that phase, from 0.
    pub index: usize,
    /// The vacuum wavenumber.
    pub wavenumber: f64,
    /// The rate at which its amplitude decays. It is exactly 0 in a model that loses nothing.
    pub damping: f64,
    /// ‖Ax‖ / ‖sA′x‖ for its currents x: the relative change of s that would leave such a residual. It is within the
    /// tolerance.
    pub residual: f64,
    /// The share of its currents' field that lies beyond the regions that radiate it, within an element of the
    /// surface. It shrinks with the elements.
    pub leakage: f64,
    /// The complex wavenumber s/j after each step of Newton's method on the full system, if it took any.
    pub iterates: Vec<Complex64>,
    /// The fields at each probe.
    pub probes: Vec<Fields>,
    /// The currents j and m at each triangle's centroid, as in [`Solution`](crate::system::Solution::currents).
    pub currents: Vec<[Vec3<Complex64>; 2]>,
    /// The density of electric charge on each triangle.
    pub(crate) charges: Vec<Complex64>,
    /// Its band in a band diagram. Bands keep their numbers through a crossing, and count from 0 as they appear.
    pub(crate) band: Option<usize>,
}

impl Mode {
    /// The complex frequency.
    pub fn s(&self) -> Complex64 {
        Complex64::new(-self.damping, self.wavenumber)
    }

    /// The quality factor `wavenumber` / 2 `damping`, unless it has no damping.
    pub fn q(&self) -> Option<f64> {
        (self.damping != 0.0).then(|| 0.5 * self.wavenumber / self.damping)
    }
}
