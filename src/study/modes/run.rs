//! How a search for modes is run.

use super::family::{MOST_LEAKAGE, Systems};
use super::resources::TOLERANCES;
use super::windows::mean_edge;
use super::{Mode, Modes, ModesResult, Search, SpuriousValue};
use crate::eigen::{self, Pair, Rectangle};
use crate::model::{Exterior, Model};
use crate::store::{Digest, Writer};
use crate::study::scene::{self, Scene};
use crate::study::scheduler::{Scheduler, Tally};
use crate::study::{Field, InputError, Observer, StudyError, Warning};
use crate::system::Settings;
use crate::{Complex64, Vec3};
use rayon::prelude::*;
use std::f64::consts::TAU;

/// Above this Q, the damping that the mesh adds is known, and is taken off.
const HIGH_Q: f64 = 10.0;
/// That damping is known to a few thousandths, so it may be this many times the true one.
const MOST_STRAY: f64 = 20.0;
/// A mode that leaks more than this is doubtful, and so is a spurious value that leaks less than that. Each is halfway
/// from [`MOST_LEAKAGE`] to its ideal.
const CLEAR_LEAKAGE: f64 = 0.35;
const CLEARLY_SPURIOUS: f64 = 0.85;

/// What may be wrong with a mode.
struct Doubts {
    is_leaky: bool,
    has_unresolved_q: bool,
}

impl Modes {
    /// Checks the request without solving anything, and gives the warnings that a run would start with.
    pub fn check(&self, model: &Model, settings: &Settings) -> Result<Vec<Warning>, InputError> {
        self.prepare(model, settings).map(|(_, warnings)| warnings)
    }

    /// Finds the modes. The tolerance bounds their residuals and the error of their fields, and must be at least
    /// 10⁻⁶; the wavenumbers are a good deal more accurate.
    pub fn run(&self, model: &Model, settings: &Settings, observer: &dyn Observer) -> Result<ModesResult, StudyError> {
        let (scene, warnings) = self.prepare(model, settings)?;
        warnings.iter().for_each(|warning| observer.warning(warning));
        let scheduler = Scheduler::new(model, settings, self.max_memory, &self.resources, observer)?;
        let systems = self.systems(&scheduler, &scene, settings)?;
        let points: usize = self.expected_points(&scene).iter().sum();
        let is_range = matches!(self.search, Search::Range(_));
        scheduler.expect_roughly(if is_range { points } else { points * systems.phases.len() });
        let found = self.find(&systems, &scene)?;

        let known = warnings.len();
        let mut result = ModesResult { least_q: self.searched_q(&scene), warnings, ..ModesResult::default() };
        self.add_modes(&mut result, &systems, &scene, &found)?;
        self.add_spurious(&mut result, &systems, model, &found);
        self.join_bands(&mut result, &systems, &scene, observer)?;
        result.warnings.extend(scheduler.failed_checks());
        result.warnings[known..].iter().for_each(|warning| observer.warning(warning));
        let Tally { done: frequencies_solved, statistics, .. } = scheduler.tally();
        Ok(ModesResult { frequencies_solved, statistics, ..result })
    }

    /// Each phase that was asked for, with its pairs.
    fn by_phase<'a>(&self, systems: &Systems, found: &'a [Vec<Pair>]) -> Vec<(Vec3, &'a [Pair])> {
        let pairs = |phase| &found[systems.phases.iter().position(|&other| other == phase).unwrap_or(0)][..];
        self.phases().into_iter().map(|phase| (phase, pairs(phase))).collect()
    }

    fn add_modes(
        &self,
        result: &mut ModesResult,
        systems: &Systems,
        scene: &Scene,
        found: &[Vec<Pair>],
    ) -> Result<(), StudyError> {
        let (ModesResult { modes, warnings, .. }, mut leaky, mut unresolved) = (result, 0, 0);
        for (bloch, (phase, pairs)) in self.by_phase(systems, found).into_iter().enumerate() {
            let pairs = pairs.par_iter().filter(|pair| !pair.is_spurious);
            let mut all: Vec<_> = pairs.map(|pair| self.mode(systems, scene, phase, pair)).collect();
            all.retain(|(mode, _)| self.has_asked_q(scene.model, Complex64::new(mode.wavenumber, mode.damping)));
            leaky += all.iter().filter(|(_, doubts)| doubts.is_leaky).count();
            unresolved += all.iter().filter(|(_, doubts)| doubts.has_unresolved_q).count();
            modes.extend(all.into_iter().enumerate().map(|(index, (mode, _))| Mode { bloch, index, ..mode }));
        }
        let is_finite = |mode: &Mode| (mode.damping + mode.leakage + mode.charges[0].norm()).is_finite();
        if let Some(mode) = modes.iter().find(|mode| !is_finite(mode)) {
            return Err(StudyError::NotFinite { s: mode.s() });
        }
        warnings.extend((leaky > 0).then_some(Warning::LeakyModes { count: leaky }));
        warnings.extend((unresolved > 0).then_some(Warning::HighQ { count: unresolved }));
        Ok(())
    }

    fn add_spurious(&self, result: &mut ModesResult, systems: &Systems, model: &Model, found: &[Vec<Pair>]) {
        for (bloch, (phase, pairs)) in self.by_phase(systems, found).into_iter().enumerate() {
            let value = |pair: &Pair| {
                let leakage = systems.pencil.leakage(pair.value, phase, pair.vector.as_ref()).1[0].volume;
                SpuriousValue { bloch, wavenumber: pair.value.re, damping: pair.value.im, leakage }
            };
            let dropped = pairs.iter().filter(|pair| pair.is_spurious && self.has_asked_q(model, pair.value));
            result.spurious.extend(dropped.map(value));
        }
        let count = result.spurious.iter().filter(|value| value.leakage < CLEARLY_SPURIOUS).count();
        result.warnings.extend((count > 0).then_some(Warning::DroppedModes { count }));
    }

    fn has_asked_q(&self, model: &Model, k: Complex64) -> bool {
        self.asked_q(model).is_none_or(|q| 2.0 * q * k.im <= k.re)
    }

    /// Only the wavenumbers of the modes, at each phase.
    pub(super) fn wavenumbers(&self, systems: &Systems, scene: &Scene) -> Result<Vec<Vec<f64>>, StudyError> {
        let of_phase = |(pairs, &phase): (&Vec<Pair>, &Vec3)| {
            let pairs = pairs.iter().filter(|pair| !pair.is_spurious);
            let values = pairs.map(|pair| self.wavenumber(systems, scene.model, phase, pair).0);
            values.filter(|&k| self.has_asked_q(scene.model, k)).map(|k| k.re).collect()
        };
        Ok(self.find(systems, scene)?.iter().zip(&systems.phases).map(of_phase).collect())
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

    fn prepare<'a>(&'a self, model: &'a Model, settings: &Settings) -> Result<(Scene<'a>, Vec<Warning>), InputError> {
        scene::check_settings(settings)?;
        InputError::require(settings.tolerance >= TOLERANCES[0], "tolerance", "at least 1e-6 for modes")?;
        let [from, to] = self.span();
        let are_finite = !matches!(&self.search, Search::Guesses(all) if all.iter().any(|k| k.is_nan()));
        let is_span = are_finite && from.is_normal() && 0.0 < from && from <= to && to.is_finite();
        InputError::require(is_span, "wavenumber", "greater than zero, and a range must ascend")?;
        InputError::require(self.least_q.is_none_or(|q| q >= 0.5 && q.is_finite()), "least_q", "at least 0.5")?;
        let phases = self.bloch.phases();
        let suits = phases.is_empty() != (model.exterior() == Exterior::Periodic);
        InputError::require(suits, "bloch", "given for a periodic model, and for no other")?;
        InputError::require(phases.iter().all(|phase| phase.norm().is_finite()), "bloch", "finite phases")?;
        for axis in (0..3).filter(|&axis| !phases.is_empty() && model.translates().iter().all(|t| t.axis != axis)) {
            let expected = [
                "0 along x, whose faces are not periodic",
                "0 along y, whose faces are not periodic",
                "0 along z, whose faces are not periodic",
            ];
            InputError::require(phases.iter().all(|phase| phase[axis] == 0.0), "bloch", expected[axis])?;
        }
        if to * mean_edge(model.surface()) > TAU {
            let problem = "the triangles are larger than the wavelength, so the mesh has none of these modes; check the \
                           units, or refine it";
            return Err(InputError::Model(problem.into()));
        }
        let scene = Scene::new(model, &[], &self.probes, &self.sides, Field::Total)?;
        for window in self.windows(&scene) {
            let around = window.contour();
            if let Some(region) = model.singular_region(&around.boundary(256), |k| around.contains(k)) {
                return Err(InputError::Model(format!(
                    "the permittivity of {region} has a zero or a resonance in or beside the range, where modes crowd \
                     without end; keep the range away from it, or raise `least_q`"
                )));
            }
        }
        let warnings =
            model.warnings(from..=to).into_iter().map(Warning::Model).chain(scene.warnings.clone()).collect();
        Ok((scene, warnings))
    }

    /// The phases, of which a model that is not periodic has one.
    pub(super) fn phases(&self) -> Vec<Vec3> {
        if self.bloch.phases().is_empty() { vec![Vec3::ZERO] } else { self.bloch.phases().to_vec() }
    }

    /// The pairs at each distinct phase.
    fn find(&self, systems: &Systems, scene: &Scene) -> Result<Vec<Vec<Pair>>, StudyError> {
        let (mut found, tolerance) = (vec![Vec::new(); systems.phases.len()], systems.tolerance);
        let mut add = |new: Vec<Vec<Pair>>| {
            found.iter_mut().zip(new).for_each(|(known, new)| eigen::merge(known, new, tolerance));
        };
        match &self.search {
            Search::Range(_) => {
                let windows = self.windows(scene);
                let share_unknowns =
                    |a: &Rectangle, b: &Rectangle| [a, b].iter().all(|w| !systems.is_rescaled(w.high.re));
                for part in windows.chunk_by(share_unknowns) {
                    add(systems.search(part[0].high.re, |systems| eigen::find_all(systems, part, tolerance))?);
                }
            }
            Search::Guesses(guesses) => {
                for &guess in guesses {
                    let near = |systems: &Systems| {
                        let members = 0..systems.phases.len();
                        members.map(|member| eigen::find_near(systems, member, guess.into(), tolerance)).collect()
                    };
                    add(systems.search(guess, near)?);
                }
            }
        }
        Ok(found)
    }

    /// The mode of a pair, without its place among the others.
    fn mode(&self, systems: &Systems, scene: &Scene, phase: Vec3, pair: &Pair) -> (Mode, Doubts) {
        let (k, is_resolved) = self.wavenumber(systems, scene.model, phase, pair);
        let settings = systems.scheduler.settings(systems.tolerance);
        let solution = systems.pencil.solution(k, phase, pair.vector.as_ref(), &settings);
        let leakage = systems.pencil.leakage(k, phase, pair.vector.as_ref()).1[0];
        let mode = Mode {
            wavenumber: k.re,
            damping: k.im,
            residual: pair.residual,
            leakage: leakage.volume,
            iterates: pair.iterates.clone(),
            probes: scene.radiated(&solution),
            currents: solution.currents(),
            charges: solution.charges(),
            ..Mode::default()
        };
        let is_leaky = leakage.volume > CLEAR_LEAKAGE || leakage.surface > MOST_LEAKAGE;
        (mode, Doubts { is_leaky, has_unresolved_q: !is_resolved })
    }

    /// The complex wavenumber of a pair without the damping that the mesh adds, and whether its Q can be trusted.
    fn wavenumber(&self, systems: &Systems, model: &Model, phase: Vec3, pair: &Pair) -> (Complex64, bool) {
        let k = pair.value;
        if self.is_lossless(model) {
            return (k.re.into(), true);
        } else if 2.0 * HIGH_Q * k.im.abs() > k.re {
            return (k, true);
        }
        let stray = systems.pencil.stray_damping(k, phase, pair.vector.as_ref(), pair.slope.as_ref());
        let least = (0.5 * eigen::NOISE * systems.tolerance * k.re).max(stray / MOST_STRAY);
        (k - Complex64::I * stray, (k.im - stray).abs() >= least)
    }
}
