//! How a search for modes is run.

use super::bands::Bands;
use super::family::Systems;
use super::job::USUAL_POINTS;
use super::{Mode, Modes, ModesResult, Search};
use crate::eigen::{self, Pair, Rectangle};
use crate::model::{Exterior, Model};
use crate::store::{Digest, Writer};
use crate::study::scene::{self, Scene};
use crate::study::scheduler::{Scheduler, Tally};
use crate::study::{Field, InputError, Observer, StudyError, Warning};
use crate::system::{Pencil, Settings, Shelf};
use crate::{Complex64, Vec3};
use rayon::prelude::*;
use std::sync::atomic::{AtomicUsize, Ordering};

/// The eigensolver's checks need a tolerance within these bounds. A larger one is lowered.
const TOLERANCES: [f64; 2] = [1e-6, 1e-3];
/// The least Q that is searched for in an open resonator, unless another is asked for.
const OPEN_Q: f64 = 2.0;
/// The same without loss. It leaves room for the damping that a coarse mesh adds.
const LOSSLESS_Q: f64 = 15.0;
/// Above this Q, the damping that the mesh adds is known, and is taken off.
const HIGH_Q: f64 = 10.0;
/// That damping is known to a few thousandths, so it may be this many times the true one.
const MOST_STRAY: f64 = 20.0;
/// One contour spans at most this ratio of wavenumbers, and this change of the phase across the body.
const WIDEST_RATIO: f64 = 8.0;
const WIDEST_PHASE: f64 = 12.0;
/// The most bytes of matrices that are kept between the visits to a contour.
const MOST_KEPT: usize = 4 << 30;
/// About how many vectors the space of one phase has.
const USUAL_VECTORS: usize = 80;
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
        let systems = self.systems(&scheduler, model, settings)?;
        let (found, least_q) = self.find(&systems, &scene)?;

        let member = |phase: Vec3| systems.phases.iter().position(|&other| other == phase).unwrap_or(0);
        let phases = self.phases().into_iter().enumerate();
        let all: Vec<_> =
            phases.flat_map(|(i, at)| found[member(at)].iter().enumerate().map(move |pair| (i, at, pair))).collect();
        let unresolved = AtomicUsize::new(0);
        let mode = |&(bloch, phase, (index, pair)): &(usize, Vec3, (usize, &Pair))| {
            let (k, is_resolved) = self.wavenumber(&systems, model, phase, pair);
            unresolved.fetch_add(usize::from(!is_resolved), Ordering::Relaxed);
            let solution = systems.pencil.solution(k, phase, pair.vector.as_ref(), settings);
            Mode {
                bloch,
                index,
                wavenumber: k.re,
                damping: k.im,
                residual: pair.residual,
                leakage: systems.pencil.leakage(k, phase, pair.vector.as_ref()).1[0],
                iterates: pair.iterates.clone(),
                probes: scene.radiated(&solution),
                currents: solution.currents(),
                charges: solution.charges(),
                band: None,
            }
        };
        let mut modes: Vec<_> = all.par_iter().map(mode).collect();
        let is_finite = |mode: &Mode| (mode.damping + mode.leakage + mode.charges[0].norm()).is_finite();
        if let Some(mode) = modes.iter().find(|mode| !is_finite(mode)) {
            return Err(StudyError::NotFinite { s: mode.s() });
        }
        let gaps = self.join_bands(&mut modes, systems.tolerance);

        let known = warnings.len();
        let doubtful = modes.iter().filter(|mode| mode.leakage > CLEAR_LEAKAGE).count();
        warnings.extend((doubtful > 0).then_some(Warning::LeakyModes { count: doubtful }));
        let count = unresolved.into_inner();
        warnings.extend((count > 0).then_some(Warning::HighQ { count }));
        let is_path = matches!(self.search, Search::Range(_)) && !self.bloch.corners.is_empty();
        warnings.extend((is_path && gaps.is_none()).then_some(Warning::SparsePhases));
        warnings.extend(scheduler.failed_checks());
        warnings[known..].iter().for_each(|warning| observer.warning(warning));
        let Tally { done: frequencies_solved, statistics, .. } = scheduler.tally();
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
    fn phases(&self) -> Vec<Vec3> {
        if self.bloch.phases().is_empty() { vec![Vec3::ZERO] } else { self.bloch.phases().to_vec() }
    }

    fn systems<'a>(
        &self,
        scheduler: &'a Scheduler<'a>,
        model: &Model,
        settings: &Settings,
    ) -> Result<Systems<'a>, StudyError> {
        let reference = self.span()[1];
        let pencil = Pencil::new(scheduler.discretization(), reference).map_err(StudyError::Discretization)?;
        let mut phases = Vec::new();
        for phase in self.phases() {
            phases.extend((!phases.contains(&phase)).then_some(phase));
        }
        // A Q is known to about the tolerance times Q, in thousandths. Radiation would lower it by an unknown amount.
        let [gain, loss] = model.loss_tangents(reference).map(f64::abs);
        let for_q = if self.is_lossless(model) || model.exterior() == Exterior::Open { 1.0 } else { gain + loss };
        let tolerance = settings.tolerance.min(for_q).clamp(TOLERANCES[0], TOLERANCES[1]);
        let room = self.reserve(scheduler, &pencil, model, &scheduler.settings(eigen::NOISE * tolerance));
        Ok(Systems { scheduler, pencil, reference, shelf: Shelf::new(room).into(), phases, tolerance })
    }

    /// Tells the scheduler what the search keeps. Returns the part of that which is for matrices.
    fn reserve(&self, scheduler: &Scheduler, pencil: &Pencil, model: &Model, settings: &Settings) -> usize {
        const NUMBER: usize = size_of::<Complex64>();
        let (discretization, dense) = (scheduler.discretization(), pencil.dense_bytes(settings));
        let vectors = USUAL_VECTORS * pencil.order() * NUMBER;
        let mode = (7 * model.surface().triangles().len() + 6 * self.probes.len()) * NUMBER;
        // Each phase has its basis, the copies of that in a job and in its key, its projection and its modes.
        let kept = self.phases().len() * (3 * vectors + USUAL_POINTS * USUAL_VECTORS.pow(2) * NUMBER + 10 * mode);
        let solve = dense.unwrap_or(discretization.estimated_bytes(settings));
        let matrix = if dense.is_some() { discretization.unknowns().pow(2) * NUMBER } else { solve / 4 };
        // Matrices are kept only in memory that the solves can well do without.
        let spare = scheduler.memory().saturating_sub(kept + 2 * solve) / 2;
        let room = spare.min((USUAL_POINTS + 2) * matrix).min(MOST_KEPT);
        let room = if matches!(self.search, Search::Range(_)) { room } else { 0 };
        scheduler.reserve(kept + room);
        scheduler.reserve_workspace(dense.unwrap_or(0) + 2 * vectors);
        room
    }

    /// The pairs at each distinct phase, and the Q down to which they are complete.
    fn find(&self, systems: &Systems, scene: &Scene) -> Result<(Vec<Vec<Pair>>, Option<f64>), StudyError> {
        let Search::Guesses(guesses) = &self.search else {
            let windows = self.windows(scene);
            systems.scheduler.expect(USUAL_POINTS * windows.len());
            let mut found = eigen::find_all(systems, &windows, systems.tolerance)?;
            let asked = self.least_q.or((scene.model.exterior() == Exterior::Open).then_some(OPEN_Q));
            let is_wanted = |pair: &Pair| asked.is_none_or(|q| 2.0 * q * pair.value.im <= pair.value.re);
            found.iter_mut().for_each(|pairs| pairs.retain(is_wanted));
            let depth = |window: &Rectangle| 0.5 * window.high.re / window.high.im;
            let least_q = asked.or(self.strips(scene).iter().map(depth).reduce(f64::max));
            return Ok((found, least_q.filter(|_| !self.is_lossless(scene.model))));
        };
        let mut found = vec![Vec::new(); systems.phases.len()];
        systems.scheduler.expect(USUAL_POINTS * guesses.len() * found.len());
        for (member, pairs) in found.iter_mut().enumerate() {
            for &guess in guesses {
                let near = eigen::find_near(systems, member, guess.into(), systems.tolerance)?;
                eigen::merge(pairs, near, systems.tolerance);
            }
        }
        Ok((found, None))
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

    fn is_lossless(&self, model: &Model) -> bool {
        model.exterior() != Exterior::Open && self.span().iter().all(|&k| model.loss_tangents(k) == [0.0; 2])
    }

    /// The range in parts, each as high as the damping of its modes can be.
    fn strips(&self, scene: &Scene) -> Vec<Rectangle> {
        let (Search::Range([from, to]), model) = (&self.search, scene.model) else { return Vec::new() };
        let count = ((to / from).ln() / WIDEST_RATIO.ln()).ceil().max(1.0) as i32;
        let edge = |i: i32| if i == count { *to } else { from * (to / from).powf(f64::from(i) / f64::from(count)) };
        let strip = |i: i32| {
            let (from, to) = (edge(i), edge(i + 1));
            // The damping of a mode is half its wavenumber times its loss tangent. Half as much again is a margin.
            let samples = (0..=8).map(|n| from + (to - from) * f64::from(n) / 8.0);
            let dampings =
                samples.flat_map(|k| model.loss_tangents(k).map(|tangent| 0.75 * k * tangent.clamp(-0.5, 1.0)));
            let [least, most] = dampings.fold([0.0f64; 2], |[least, most], d| [least.min(d), most.max(d)]);
            let most = match (self.least_q, model.exterior()) {
                (Some(q), _) => 0.5 * to / q,
                (None, Exterior::Open) => 0.5 * to / OPEN_Q,
                (None, _) => most.min(0.5 * to) + 0.5 * to / LOSSLESS_Q,
            };
            Rectangle { low: Complex64::new(from, least - 0.1 * to / LOSSLESS_Q), high: Complex64::new(to, most) }
        };
        (0..count).map(strip).collect()
    }

    /// The strips, cut to a size that one contour serves.
    fn windows(&self, scene: &Scene) -> Vec<Rectangle> {
        let (mut waiting, mut windows) = (self.strips(scene), Vec::new());
        while let Some(window) = waiting.pop() {
            if window.size() * scene.crossing(Complex64::I * window.high.re) > WIDEST_PHASE
                && windows.len() + waiting.len() < 1000
            {
                waiting.extend(window.halves());
            } else {
                windows.push(window);
            }
        }
        windows.reverse();
        windows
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
