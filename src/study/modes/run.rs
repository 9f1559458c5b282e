//! How a search for modes is run.

use super::cost::TOLERANCES;
use super::family::{MOST_LEAKAGE, Systems};
use super::windows::mean_edge;
use super::{Mode, Modes, ModesResult, Search, SpuriousValue};
use crate::eigen::Eigenpair;
use crate::model::{Exterior, Model};
use crate::runtime::Counters;
use crate::study::context::Context;
use crate::study::error::{Exit, InputError, StudyError};
use crate::study::observer::Observer;
use crate::study::scene::{self, Field, Scene};
use crate::study::warning::Warning;
use crate::system::Settings;
use crate::tolerance::Tolerance;
use crate::{Complex64, Vec3};
use rayon::prelude::*;
use std::f64::consts::TAU;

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
        self.run_in(model, settings, &Context::new(observer)).map_err(Exit::into_error)
    }

    pub(crate) fn run_in(&self, model: &Model, settings: &Settings, context: &Context) -> Result<ModesResult, Exit> {
        let (scene, warnings) = self.prepare(model, settings)?;
        context.warn(&warnings);
        let scheduler = context.scheduler(model, settings, self.max_memory)?;
        let systems = self.systems(&scheduler, &scene, settings)?;
        let points: usize = self.expected_points(&scene).iter().sum();
        let is_range = matches!(self.search, Search::Range(_));
        scheduler.expect_roughly(if is_range { points } else { points * systems.phases.len() });
        let found = self.find(&systems, &scene)?;

        let known = warnings.len();
        let mut result = ModesResult { least_q: self.searched_q(&scene), warnings, ..ModesResult::default() };
        self.add_modes(&mut result, &systems, &scene, &found)?;
        self.add_spurious(&mut result, &systems, model, &found);
        self.join_bands(&mut result, &systems, &scene, context.observer)?;
        let Counters { done: frequencies_solved, statistics, .. } = scheduler.counters();
        result.warnings.extend(Warning::failed_checks(&statistics));
        context.warn(&result.warnings[known..]);
        Ok(ModesResult { frequencies_solved, statistics, ..result })
    }

    /// Each phase that was asked for, with its pairs.
    fn by_phase<'a>(&self, systems: &Systems, found: &'a [Vec<Eigenpair>]) -> Vec<(Vec3, &'a [Eigenpair])> {
        let pairs = |phase| &found[systems.phases.iter().position(|&other| other == phase).unwrap_or(0)][..];
        self.phases().into_iter().map(|phase| (phase, pairs(phase))).collect()
    }

    fn add_modes(
        &self,
        result: &mut ModesResult,
        systems: &Systems,
        scene: &Scene,
        found: &[Vec<Eigenpair>],
    ) -> Result<(), StudyError> {
        let ModesResult { modes, warnings, .. } = result;
        let mut leaky = 0;
        let mut unresolved = 0;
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

    fn add_spurious(&self, result: &mut ModesResult, systems: &Systems, model: &Model, found: &[Vec<Eigenpair>]) {
        for (bloch, (phase, pairs)) in self.by_phase(systems, found).into_iter().enumerate() {
            let value = |pair: &Eigenpair| {
                let leakage = systems.eigenproblem.leakage(pair.value, phase, pair.vector.as_ref()).1[0].volume;
                SpuriousValue { bloch, wavenumber: pair.value.re, damping: pair.value.im, leakage }
            };
            let dropped = pairs.iter().filter(|pair| pair.is_spurious && self.has_asked_q(model, pair.value));
            result.spurious.extend(dropped.map(value));
        }
        let count = result.spurious.iter().filter(|value| value.leakage < CLEARLY_SPURIOUS).count();
        result.warnings.extend((count > 0).then_some(Warning::DroppedModes { count }));
    }

    fn prepare<'a>(&'a self, model: &'a Model, settings: &Settings) -> Result<(Scene<'a>, Vec<Warning>), InputError> {
        scene::checked_tolerance(settings)?;
        scene::refuse_far_field(settings, "\"auto\" or \"currents\" for modes")?;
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

    /// The mode of a pair, without its place among the others.
    fn mode(&self, systems: &Systems, scene: &Scene, phase: Vec3, pair: &Eigenpair) -> (Mode, Doubts) {
        let (k, is_resolved) = self.wavenumber(systems, scene.model, phase, pair);
        let settings = systems.scheduler.settings(Tolerance(systems.tolerance));
        let solution = systems.eigenproblem.solution(k, phase, pair.vector.as_ref(), &settings);
        let leakage = systems.eigenproblem.leakage(k, phase, pair.vector.as_ref()).1[0];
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
}
