//! What is known of a transient before anything is solved: when waves arrive, and whether the steps will do.

use super::request::{Incidence, MOST_STEPS, Transient};
use super::result::{ON_TRIANGLE, PAIR};
use crate::cq::{Convolution, Method, Scheme, Signal, Transfer};
use crate::model::Model;
use crate::study::error::InputError;
use crate::study::scene::{self, Scene};
use crate::study::warning::Warning;
use crate::system::Settings;
use crate::tolerance::Tolerance;
use crate::{Complex64, Vec3};
use std::ops::RangeInclusive;

/// The share of the pulse's energy that may lie above the frequencies which the mesh resolves.
pub(super) const UNRESOLVED_ENERGY: f64 = 0.01;
/// The error of the time discretisation that earns a warning.
const COARSE: f64 = 0.02;
/// The share of further steps with which the error is judged once more.
const ALIAS_SHIFT: f64 = 0.0731;
/// Over about this many steps, propagating a wave adds as much error as sampling it does.
const LONG_CROSSING: f64 = 15.0;
/// The level below which a pulse has not yet begun, however tight the tolerance.
const SILENCE: f64 = 1e-6;
/// The level, in tolerances, to which a pulse is followed back before t = 0.
const LEAD_LEVEL: f64 = 1e-3;

/// How many outputs the probes, the triangles and the unknowns have.
#[derive(Clone, Copy)]
pub(super) struct Groups {
    pub probes: usize,
    pub triangles: usize,
    pub unknowns: usize,
}

impl Groups {
    /// In the order of the outputs.
    pub fn sizes(self) -> [usize; 3] {
        [self.probes, self.triangles, self.unknowns]
    }

    pub fn total(self) -> usize {
        self.sizes().iter().sum()
    }
}

/// A checked request, with the times that waves take across it.
pub(super) struct Plan<'a> {
    pub request: &'a Transient,
    pub scene: Scene<'a>,
    /// Their scope is resolved.
    pub settings: Settings,
    pub tolerance: Tolerance,
    pub groups: Groups,
    /// Which probes a wave can reach in time. The others would record nothing but the wrapped future.
    pub is_reached: Vec<bool>,
    /// The delay of the pulse at the first place where it acts. Delays count from there, which keeps them causal.
    pub onset: f64,
    /// The steps taken before t = 0.
    lead: usize,
    /// The longest delay with which the pulse acts anywhere, after the onset.
    spread: f64,
    /// When the direct response reaches the outputs, after the onset.
    arrivals: RangeInclusive<f64>,
}

impl Transient {
    /// A warning if the pulse, which first acts with the delay `onset`, comes too early or too late.
    pub(in crate::study) fn timing(&self, onset: f64, tolerance: f64) -> Option<Warning> {
        match [0.0, self.duration].map(|time| self.level(time - onset, tolerance)) {
            [Some(level), _] => Some(Warning::PulseAtStart { level }),
            [_, None] => Some(Warning::PulseAbsent),
            _ => None,
        }
    }

    fn level(&self, time: f64, tolerance: f64) -> Option<f64> {
        Some(self.pulse.level(time)).filter(|&level| level > tolerance.max(SILENCE))
    }

    /// The greatest wavenumber in the pulse that a mesh should resolve, whatever the steps.
    pub(in crate::study) fn pulse_bandwidth(&self, onset: f64) -> f64 {
        const SAMPLES: usize = 20_000;
        let method = Method::Bdf2;
        let signal = |time| self.pulse.at(time - onset);
        // A cut would spread the spectrum, so a pulse that outlasts the run is followed further.
        let has_ended = |&end: &f64| {
            let peak = |from: u32| (from..=1000).map(|i| signal(end * f64::from(i) / 1e3).abs()).fold(0.0, f64::max);
            peak(950) <= 1e-3 * peak(0)
        };
        let duration = [1.0, 2.0, 4.0].map(|n| n * self.duration).into_iter().find(has_ended);
        let duration = duration.unwrap_or(8.0 * self.duration);
        let scheme = Scheme {
            method,
            duration,
            steps: SAMPLES,
            lead: 0,
            tolerance: 1e-3,
            least_tolerance: Tolerance::TIGHTEST.0,
        };
        Convolution::new(scheme, Transfer { groups: Vec::new(), delays: 0.0..=0.0 }, &signal)
            .bandwidth(UNRESOLVED_ENERGY)
    }
}

impl<'a> Plan<'a> {
    pub fn new(request: &'a Transient, model: &'a Model, settings: &Settings) -> Result<Self, InputError> {
        let tolerance = scene::checked_tolerance(settings)?;
        request.check_times()?;
        if request.probes.is_empty() && !request.currents && !request.coefficients {
            return Err(InputError::NoOutput);
        }
        if request.sources.is_empty() {
            return Err(InputError::NoSource);
        }
        model.check_transient().map_err(|error| InputError::Model(error.to_string()))?;
        let scene = Scene::new(model, &request.sources, &request.probes, &request.sides, request.field)?;

        let vertices = model.surface().vertices();
        let (onset, last) = span(request.sources.iter().flat_map(|source| scene.delays(source)));
        let dipoles = scene::dipoles(&request.sources);
        let direct = |probe: Vec3| dipoles.clone().map(move |at| (probe - at).norm());
        let reach = |&probe: &Vec3| direct(probe).fold(model.distance(probe), f64::min);
        let outer_index = model.background().index();
        let in_time =
            |probe: &Vec3| outer_index * reach(probe) < request.duration || model.region_at(*probe) != Some(0);
        let is_reached: Vec<_> = request.probes.iter().map(in_time).collect();
        let reached = request.probes.iter().zip(&is_reached).filter(|(_, is)| **is).map(|(probe, _)| probe);
        let on_surface = (request.currents || request.coefficients).then_some(0.0);
        let nearest = reached.clone().map(reach).chain(on_surface).fold(f64::INFINITY, f64::min);
        let farthest = reached.map(|&probe| model.distance(probe)).fold(0.0, f64::max);
        let approach = dipoles.clone().map(|at| model.distance(at)).fold(0.0, f64::max);
        // A front travels with the index at high frequency.
        let s = Complex64::from(1e6 * request.steps as f64 / request.duration);
        let (least_index, index) =
            span((0..model.region_count()).map(|region| model.medium(region, s).kappa.re / s.re));
        let center = model.surface().bounding_box().center();
        let crossing = 2.0 * index * vertices.iter().map(|&x| (x - center).norm()).fold(0.0, f64::max);
        let arrivals =
            least_index * nearest..=last - onset + outer_index * approach + crossing + outer_index * farthest;
        let triangles = if request.currents { model.surface().triangles().len() } else { 0 };
        let groups = Groups { probes: PAIR * request.probes.len(), triangles: ON_TRIANGLE * triangles, unknowns: 0 };
        let settings = scene.resolve_scope(settings, request.currents || request.coefficients)?;
        let spread = last - onset;
        let plan = Self { request, scene, settings, tolerance, groups, is_reached, onset, lead: 0, spread, arrivals };
        Ok(Self { lead: plan.find_lead(), ..plan })
    }

    /// The steps to take before t = 0. A pulse that is negligible there may still be large enough for a cut to excite
    /// every frequency, so it is followed back until it is far smaller.
    fn find_lead(&self) -> usize {
        let Transient { pulse, duration, steps, .. } = self.request;
        let is_negligible = |&lead: &usize| {
            pulse.level(-self.onset - duration * lead as f64 / *steps as f64) < LEAD_LEVEL * self.tolerance.0
        };
        let leads = std::iter::successors(Some(0), |lead| Some(lead + 1 + lead / 8)).take_while(|lead| lead <= steps);
        leads.take_while(|_| self.level(0.0).is_none()).find(is_negligible).unwrap_or(0)
    }

    /// The time from the first step to t = 0.
    fn lead_time(&self) -> f64 {
        self.request.duration * self.lead as f64 / self.request.steps as f64
    }

    pub fn signal(&self) -> impl Fn(f64) -> f64 + Sync {
        let delay = self.onset + self.lead_time();
        move |t| self.request.pulse.at(t - delay)
    }

    /// The quadrature with this many times the steps that were asked for.
    pub fn convolution<'s>(&self, refinement: f64, signal: &'s Signal) -> Convolution<'s> {
        let scheme = Scheme {
            method: self.request.method,
            duration: self.request.duration + self.lead_time(),
            steps: (refinement * (self.request.steps + self.lead) as f64) as usize,
            lead: self.lead,
            tolerance: self.tolerance.0,
            least_tolerance: Tolerance::TIGHTEST.0,
        };
        Convolution::new(scheme, Transfer { groups: self.groups.sizes().into(), delays: self.arrivals.clone() }, signal)
    }

    /// The size that the pulse has reached on the body by this time, relative to its peak, unless it is negligible.
    fn level(&self, time: f64) -> Option<f64> {
        self.request.level(time - self.onset, self.tolerance.0)
    }

    /// Whether to take [`Incidence::Sampled`]. A pulse that starts with a jump has no smooth samples.
    pub fn needs_sampling(&self, convolution: &Convolution) -> bool {
        let Transient { incidence, duration, steps, .. } = *self.request;
        let is_long = self.spread > LONG_CROSSING * duration / steps as f64;
        let pays = || is_long && convolution.dispersion(self.spread) > 0.1 * self.tolerance.0;
        self.level(0.0).is_none() && (incidence == Incidence::Sampled || (incidence == Incidence::Auto && pays()))
    }

    pub fn warnings(&self, convolution: &Convolution) -> Vec<Warning> {
        let model = self.scene.model;
        let highest = convolution.bandwidth(UNRESOLVED_ENERGY);
        let doubts = model
            .warnings(self.request.band(self.onset, highest))
            .into_iter()
            .chain(model.low_contrast_pulse_warnings(highest));
        let doubts = doubts.map(Warning::Model).chain(self.scene.warnings.iter().cloned());
        let timing = self.request.timing(self.onset, self.tolerance.0);
        // No step is short enough for a pulse that starts with a jump.
        let is_smooth = self.level(0.0).is_none_or(|level| level < 0.1 * COARSE);
        let coarse = (is_smooth && timing != Some(Warning::PulseAbsent)).then(|| self.coarse_steps(convolution));
        doubts.chain(timing).chain(coarse.flatten()).collect()
    }

    /// Judges the time step by the error with which the method propagates the pulse along the longest direct path.
    fn coarse_steps(&self, convolution: &Convolution) -> Option<Warning> {
        let path = (self.arrivals.end() - if self.needs_sampling(convolution) { self.spread } else { 0.0 })
            .min(self.request.duration);
        // A carrier with a whole number of cycles in each step would pass for a constant, but not with other steps.
        let unaliased = || self.convolution(1.0 + ALIAS_SHIFT, &self.signal()).dispersion(path);
        let error =
            convolution.dispersion(path).max(if self.request.steps < MOST_STEPS / 100 { unaliased() } else { 0.0 });
        let mut steps = self.request.steps;
        let mut remaining = error;
        // Far from convergence the order promises too much, so the guess is checked.
        while remaining > COARSE && steps < (MOST_STEPS / 100).max(self.request.steps + 1) {
            let factor = (2.0 * remaining / COARSE).powf(1.0 / f64::from(self.request.method.order()));
            steps = ((steps as f64 * factor).ceil() as usize).min(MOST_STEPS);
            remaining = self.convolution(steps as f64 / self.request.steps as f64, &self.signal()).dispersion(path);
        }
        (steps > self.request.steps).then_some(Warning::CoarseSteps { error, steps })
    }
}

/// The least and the greatest value.
fn span(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::INFINITY, f64::NEG_INFINITY), |(least, most), x| (x.min(least), x.max(most)))
}
