//! How a search for modes is run.

use super::bands::Bands;
use super::family::Systems;
use super::resources::TOLERANCES;
use super::{Mode, Modes, ModesResult, Search};
use crate::eigen::{self, Pair};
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
/// Between phases that are more radians apart, a band may go anywhere.
const LONGEST_STEP: f64 = 1.1;
/// A mode that leaks more than this is doubtful.
const CLEAR_LEAKAGE: f64 = 0.35;

impl Modes {
    /// Checks the request without solving anything, and gives the warnings that a run would start with.
    pub fn check(&self, model: &Model, settings: &Settings) -> Result<Vec<Warning>, InputError> {
        self.prepare(model, settings).map(|(_, warnings)| warnings)
    }

    /// Finds the modes. The tolerance bounds their residuals and the error of their fields, and must be at least
    /// 10⁻⁶; the wavenumbers are a good deal more accurate.
    pub fn run(&self, model: &Model, settings: &Settings, observer: &dyn Observer) -> Result<ModesResult, StudyError> {
        let (scene, mut warnings) = self.prepare(model, settings)?;
        warnings.iter().for_each(|warning| observer.warning(warning));
        let scheduler = Scheduler::new(model, settings, self.max_memory, &self.resources, observer)?;
        let systems = self.systems(&scheduler, &scene, settings)?;
        let (found, asked_q) = (self.find(&systems, &scene)?, self.asked_q(model));

        let (mut modes, mut unresolved) = (Vec::new(), 0);
        for (bloch, phase) in self.phases().into_iter().enumerate() {
            let pairs = &found[systems.phases.iter().position(|&other| other == phase).unwrap_or(0)];
            let mut all: Vec<_> = pairs.par_iter().map(|pair| self.mode(&systems, &scene, phase, pair)).collect();
            all.retain(|(mode, _)| asked_q.is_none_or(|q| 2.0 * q * mode.damping <= mode.wavenumber));
            unresolved += all.iter().filter(|(_, is_resolved)| !is_resolved).count();
            modes.extend(all.into_iter().enumerate().map(|(index, (mode, _))| Mode { bloch, index, ..mode }));
        }
        let is_finite = |mode: &Mode| (mode.damping + mode.leakage + mode.charges[0].norm()).is_finite();
        if let Some(mode) = modes.iter().find(|mode| !is_finite(mode)) {
            return Err(StudyError::NotFinite { s: mode.s() });
        }
        let gaps = self.join_bands(&mut modes, systems.tolerance);

        let known = warnings.len();
        let doubtful = modes.iter().filter(|mode| mode.leakage > CLEAR_LEAKAGE).count();
        warnings.extend((doubtful > 0).then_some(Warning::LeakyModes { count: doubtful }));
        warnings.extend((unresolved > 0).then_some(Warning::HighQ { count: unresolved }));
        let is_path = matches!(self.search, Search::Range(_)) && !self.bloch.corners.is_empty();
        warnings.extend((is_path && gaps.is_none()).then_some(Warning::SparsePhases));
        warnings.extend(scheduler.failed_checks());
        warnings[known..].iter().for_each(|warning| observer.warning(warning));
        let Tally { done: frequencies_solved, statistics, .. } = scheduler.tally();
        let least_q = self.searched_q(&scene);
        Ok(ModesResult { modes, gaps, least_q, frequencies_solved, statistics, warnings })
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
        let surface = model.surface();
        let edges = (0..surface.triangles().len()).map(|t| surface.corners(t)).map(|[a, b, _]| (b - a).norm());
        if to * edges.sum::<f64>() > TAU * surface.triangles().len() as f64 {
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
        let points: usize = self.expected_points(scene).iter().sum();
        let Search::Guesses(guesses) = &self.search else {
            systems.scheduler.expect_twice(points);
            return eigen::find_all(systems, &self.windows(scene), systems.tolerance);
        };
        let mut found = vec![Vec::new(); systems.phases.len()];
        systems.scheduler.expect(points * found.len());
        for (member, pairs) in found.iter_mut().enumerate() {
            for &guess in guesses {
                let near = eigen::find_near(systems, member, guess.into(), systems.tolerance)?;
                eigen::merge(pairs, near, systems.tolerance);
            }
        }
        Ok(found)
    }

    /// The mode of a pair, without its place among the others, and whether its Q can be trusted.
    fn mode(&self, systems: &Systems, scene: &Scene, phase: Vec3, pair: &Pair) -> (Mode, bool) {
        let (k, is_resolved) = self.wavenumber(systems, scene.model, phase, pair);
        let settings = systems.scheduler.settings(systems.tolerance);
        let solution = systems.pencil.solution(k, phase, pair.vector.as_ref(), &settings);
        let mode = Mode {
            wavenumber: k.re,
            damping: k.im,
            residual: pair.residual,
            leakage: systems.pencil.leakage(k, phase, pair.vector.as_ref()).1[0],
            iterates: pair.iterates.clone(),
            probes: scene.radiated(&solution),
            currents: solution.currents(),
            charges: solution.charges(),
            ..Mode::default()
        };
        (mode, is_resolved)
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

    /// Gives each mode of a band diagram its band, and returns the gaps.
    fn join_bands(&self, modes: &mut [Mode], tolerance: f64) -> Option<Vec<[f64; 2]>> {
        let are_close = self.bloch.phases().array_windows().all(|[a, b]| (*b - *a).norm() <= LONGEST_STEP);
        let (&Search::Range(range), 2.., true) = (&self.search, self.bloch.phases().len(), are_close) else {
            return None;
        };
        let mut lists = vec![Vec::new(); self.bloch.phases().len()];
        modes.iter().for_each(|mode| lists[mode.bloch].push(mode.wavenumber));
        let bands = Bands::new(&lists, range)?;
        modes.iter_mut().for_each(|mode| mode.band = Some(mode.index + bands.first(mode.bloch)));
        Some(bands.gaps(tolerance))
    }
}
