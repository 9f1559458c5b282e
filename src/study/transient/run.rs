//! How a transient study is run.

use super::{Incidence, ON_TRIANGLE, Sample, SurfaceCurrents, Transient, TransientResult};
use crate::cq::{Convolution, Node, Outcome, Scheme, Signal, Synthesis, Transfer};
use crate::model::{Model, Source};
use crate::rational::{Group, Interpolator, Layout, Measure, Target};
use crate::study::scene::{self, Scene};
use crate::study::scheduler::{Job, Scheduler};
use crate::study::{InputError, Observer, StudyError, Verification, Warning};
use crate::system::{Excitation, Fields, Settings, SolveError, System};
use crate::{Complex64, Vec3};
use std::ops::RangeInclusive;

const MOST_STEPS: usize = 10_000_000;
/// The share of the pulse's energy that may lie above the frequencies which the mesh resolves.
const UNRESOLVED_ENERGY: f64 = 0.01;
/// The error of the time discretisation that earns a warning.
const COARSE: f64 = 0.02;
/// Over about this many steps, carrying a wave adds as much error as sampling it does.
const LONG_CROSSING: f64 = 15.0;
/// The level below which a pulse has not yet begun, however tight the tolerance.
const SILENCE: f64 = 1e-6;
/// The most that an interpolated node may be off, in units of its tolerance. The tolerances bound a sum of squares,
/// and most nodes are far closer than the worst.
const WORST_NODE: f64 = 2.0;
/// The outputs for a probe: two vectors.
const PAIR: usize = 6;

impl Transient {
    /// Checks the request without solving anything, and gives the warnings that a run would start with.
    pub fn check(&self, model: &Model, settings: &Settings) -> Result<Vec<Warning>, InputError> {
        let plan = Plan::new(self, model, settings)?;
        Ok(plan.warnings(&plan.convolution(1.0, &plan.signal())))
    }

    /// The greatest wavenumber that the mesh should resolve.
    pub(crate) fn bandwidth(&self, model: &Model) -> Result<f64, InputError> {
        let settings = Settings::default();
        let plan = Plan::new(self, model, &settings)?;
        Ok(plan.convolution(1.0, &plan.signal()).bandwidth(UNRESOLVED_ENERGY))
    }

    /// The complex frequencies that the pulse excites, the most important first. A run solves or interpolates them,
    /// and adds more if the body rings.
    pub fn frequencies(&self, model: &Model, settings: &Settings) -> Result<Vec<Complex64>, InputError> {
        let plan = Plan::new(self, model, settings)?;
        Ok(plan.convolution(1.0, &plan.signal()).frequencies())
    }

    /// Solves the frequencies that the pulse excites, and transforms back to time.
    pub fn run(
        &self,
        model: &Model,
        settings: &Settings,
        observer: &dyn Observer,
    ) -> Result<TransientResult, StudyError> {
        let mut plan = Plan::new(self, model, settings)?;
        let scheduler = Scheduler::new(
            model,
            &plan.scene.settings(settings, self.currents || self.coefficients),
            self.max_memory,
            observer,
        )?;
        if self.coefficients {
            plan.groups[2] = scheduler.tally().statistics.unknowns;
        }
        let signal = plan.signal();
        let convolution = plan.convolution(1.0, &signal);
        let mut warnings = plan.warnings(&convolution);
        warnings.iter().for_each(|warning| observer.warning(warning));

        let is_sampled = plan.needs_sampling(&convolution);
        let memory = if self.interpolate { scheduler.memory() / 2 } else { 0 };
        let mut interpolator = Interpolator::new(plan.layout(), *Settings::TOLERANCES.start(), memory);
        let Outcome { mut synthesis, error, early } =
            convolution.run(|nodes| plan.answer(nodes, is_sampled, &mut interpolator, &scheduler))?;
        let causality = early.map(|early| early / settings.tolerance);
        let inaccurate = (error > 2.0 * settings.tolerance).then_some(Warning::TransientAccuracy { error });
        let acausal = early.filter(|&early| early > settings.tolerance).map(|level| Warning::Acausal { level });
        let found = [inaccurate, acausal, scheduler.failed_checks()].into_iter().flatten();
        warnings.extend(found.inspect(|warning| observer.warning(warning)));

        let times: Vec<_> = (0..=self.steps).map(|n| self.duration * n as f64 / self.steps as f64).collect();
        let [at_probes, on_triangles, _] = plan.groups;
        let (coefficients, currents) = (synthesis.split_off(at_probes + on_triangles), synthesis.split_off(at_probes));
        let tally = scheduler.tally();
        Ok(TransientResult {
            probes: plan.histories(&synthesis, &times),
            times,
            currents: self.currents.then_some(SurfaceCurrents { synthesis: currents }),
            coefficients: (0..).take_while(|_| self.coefficients).map_while(|step| coefficients.at(step)).collect(),
            frequencies_solved: tally.done,
            statistics: tally.statistics,
            verification: Verification { causality, ..Verification::of(&interpolator) },
            warnings,
        })
    }
}

/// A checked request, with the times that waves take across it.
struct Plan<'a> {
    request: &'a Transient,
    scene: Scene<'a>,
    tolerance: f64,
    /// How many outputs the probes, the triangles and the unknowns have.
    groups: [usize; 3],
    /// Which probes a wave can reach in time. The others would record nothing but the wrapped future.
    is_reached: Vec<bool>,
    /// The delay of the pulse at the first place where it acts. Delays count from there, which keeps them causal.
    onset: f64,
    /// The steps taken before t = 0.
    lead: usize,
    /// The longest delay with which the pulse acts anywhere, after the onset.
    spread: f64,
    /// When the direct response reaches the outputs, after the onset.
    arrivals: RangeInclusive<f64>,
}

impl<'a> Plan<'a> {
    fn new(request: &'a Transient, model: &'a Model, settings: &Settings) -> Result<Self, InputError> {
        scene::check_settings(settings)?;
        InputError::require((1e-100..=1e100).contains(&request.duration), "duration", "positive and finite")?;
        InputError::require((1..=MOST_STEPS).contains(&request.steps), "steps", "between 1 and ten million")?;
        if request.probes.is_empty() && !request.currents && !request.coefficients {
            return Err(InputError::NoOutput);
        }
        if request.sources.is_empty() {
            return Err(InputError::NoSource);
        }
        model.check_transient().map_err(|error| InputError::Model(error.to_string()))?;
        let scene = Scene::new(model, &request.sources, &request.probes, &request.sides, request.field)?;

        let vertices = model.surface().vertices();
        let (onset, last) = span(request.sources.iter().flat_map(|source| match *source {
            Source::PlaneWave { direction, .. } => <[f64; 2]>::from(span(vertices.iter().map(|x| x.dot(direction)))),
            Source::Dipole { .. } => [0.0; 2],
        }));
        let dipoles = scene::dipoles(&request.sources);
        let direct = |probe: Vec3| dipoles.clone().map(move |at| (probe - at).norm());
        let reach = |&probe: &Vec3| direct(probe).fold(model.distance(probe), f64::min);
        let in_time = |probe: &Vec3| reach(probe) < request.duration || model.region_at(*probe) != Some(0);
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
        let arrivals = least_index * nearest..=last - onset + approach + crossing + farthest;
        let triangles = if request.currents { model.surface().triangles().len() } else { 0 };
        let groups = [PAIR * request.probes.len(), ON_TRIANGLE * triangles, 0];
        let (tolerance, spread) = (settings.tolerance, last - onset);
        let plan = Self { request, scene, tolerance, groups, is_reached, onset, lead: 0, spread, arrivals };
        Ok(Self { lead: plan.find_lead(), ..plan })
    }

    /// The steps to take before t = 0. A pulse that is negligible there may still be large enough for a cut to excite
    /// every frequency, so it is followed back until it is far smaller.
    fn find_lead(&self) -> usize {
        let Transient { pulse, duration, steps, .. } = self.request;
        let is_faint =
            |&lead: &usize| pulse.level(-self.onset - duration * lead as f64 / *steps as f64) < 1e-3 * self.tolerance;
        let leads = std::iter::successors(Some(0), |lead| Some(lead + 1 + lead / 8)).take_while(|lead| lead <= steps);
        leads.take_while(|_| self.level(0.0).is_none()).find(is_faint).unwrap_or(0)
    }

    /// The time from the first step to t = 0.
    fn lead_time(&self) -> f64 {
        self.request.duration * self.lead as f64 / self.request.steps as f64
    }

    fn signal(&self) -> impl Fn(f64) -> f64 + Sync {
        let delay = self.onset + self.lead_time();
        move |t| self.request.pulse.at(t - delay)
    }

    /// The quadrature with this many times the steps that were asked for.
    fn convolution<'s>(&self, refinement: f64, signal: &'s Signal) -> Convolution<'s> {
        let scheme = Scheme {
            method: self.request.method,
            duration: self.request.duration + self.lead_time(),
            steps: (refinement * (self.request.steps + self.lead) as f64) as usize,
            lead: self.lead,
            tolerance: self.tolerance,
            least_tolerance: *Settings::TOLERANCES.start(),
        };
        Convolution::new(scheme, Transfer { groups: self.groups.into(), delays: self.arrivals.clone() }, signal)
    }

    /// The size that the pulse has reached on the body by this time, relative to its peak, unless it is negligible.
    fn level(&self, time: f64) -> Option<f64> {
        Some(self.request.pulse.level(time - self.onset)).filter(|&level| level > self.tolerance.max(SILENCE))
    }

    /// Whether to take [`Incidence::Sampled`]. A pulse that starts with a jump has no smooth samples.
    fn needs_sampling(&self, convolution: &Convolution) -> bool {
        let Transient { incidence, duration, steps, .. } = *self.request;
        let is_long = self.spread > LONG_CROSSING * duration / steps as f64;
        let pays = || is_long && convolution.dispersion(self.spread) > 0.1 * self.tolerance;
        self.level(0.0).is_none() && (incidence == Incidence::Sampled || (incidence == Incidence::Auto && pays()))
    }

    fn warnings(&self, convolution: &Convolution) -> Vec<Warning> {
        let (model, highest) = (self.scene.model, convolution.bandwidth(UNRESOLVED_ENERGY));
        let doubts = model.warnings(0.0..=highest).into_iter().chain(model.faint_pulse_warnings(highest));
        let doubts = doubts.map(Warning::Model).chain(self.scene.warnings.iter().cloned());
        let timing = match (self.level(0.0), self.level(self.request.duration)) {
            (Some(level), _) => Some(Warning::PulseAtStart { level }),
            (_, None) => Some(Warning::PulseAbsent),
            _ => None,
        };
        // No step is short enough for a pulse that starts with a jump.
        let is_smooth = self.level(0.0).is_none_or(|level| level < 0.1 * COARSE);
        let coarse = (is_smooth && timing != Some(Warning::PulseAbsent)).then(|| self.coarse_steps(convolution));
        doubts.chain(timing).chain(coarse.flatten()).collect()
    }

    /// Judges the time step by the error with which the method carries the pulse along the longest direct path.
    fn coarse_steps(&self, convolution: &Convolution) -> Option<Warning> {
        let path = (self.arrivals.end() - if self.needs_sampling(convolution) { self.spread } else { 0.0 })
            .min(self.request.duration);
        let error = convolution.dispersion(path);
        let (mut steps, mut remaining) = (self.request.steps, error);
        // Far from convergence the order promises too much, so the guess is checked.
        while remaining > COARSE && steps < MOST_STEPS / 100 {
            let factor = (2.0 * remaining / COARSE).powf(1.0 / f64::from(self.request.method.order()));
            steps = (steps as f64 * factor).ceil() as usize;
            remaining = self.convolution(steps as f64 / self.request.steps as f64, &self.signal()).dispersion(path);
        }
        (steps > self.request.steps).then_some(Warning::CoarseSteps { error, steps })
    }

    /// The outputs of a [`Frequency`], with the time at which each begins.
    fn layout(&self) -> Layout {
        let surface = self.scene.model.surface();
        let at_triangles =
            (0..self.groups[1] / ON_TRIANGLE).flat_map(|t| [self.scene.incidence(surface.centroid(t)); ON_TRIANGLE]);
        let at_probes = self.scene.arrivals().into_iter().flat_map(|time| [time; PAIR]);
        let mut delays: Vec<_> = at_probes.chain(at_triangles).map(|time| time - self.onset).collect();
        delays.resize(self.groups.iter().sum(), 0.0);
        let group = |end: &mut usize, count: &usize| {
            let start = std::mem::replace(end, *end + count);
            Some(Group { outputs: start..*end, measure: Measure::Norm, slack: WORST_NODE })
        };
        Layout { delays, groups: self.groups.iter().scan(0, group).collect() }
    }

    /// The outputs at these nodes. What is interpolated is the transfer function: the outputs over the weight.
    fn answer(
        &self,
        nodes: &[Node],
        is_sampled: bool,
        interpolator: &mut Interpolator,
        scheduler: &Scheduler,
    ) -> Result<Vec<Vec<Complex64>>, StudyError> {
        let target = |node: &Node| {
            // A sampled wave is a multiple of the weight only where the steps resolve the pulse.
            let is_irregular = !node.weight.norm_sqr().is_normal() || (is_sampled && node.aliasing() > node.tolerance);
            Target { s: node.s, tolerance: node.tolerance, is_irregular }
        };
        let targets: Vec<_> = nodes.iter().map(target).collect();
        let scale = |i: usize| if targets[i].is_irregular { Complex64::ONE } else { nodes[i].weight };
        let mut answers = interpolator.answer(&targets, |batch: &[(usize, f64)]| {
            let job = |&(i, tolerance): &(usize, f64)| Frequency { plan: self, node: nodes[i], tolerance, is_sampled };
            let (mut outputs, status) = scheduler.run(&batch.iter().map(job).collect::<Vec<_>>());
            for (values, &(i, _)) in outputs.iter_mut().zip(batch) {
                let inverse = scale(i).finv();
                values.iter_mut().for_each(|value| *value *= inverse);
            }
            status.map(|()| outputs)
        })?;
        for (i, values) in answers.iter_mut().enumerate() {
            values.iter_mut().for_each(|value| *value *= scale(i));
        }
        Ok(answers)
    }

    /// The fields at the probes. Plane waves are known exactly, and are added here.
    fn histories(&self, synthesis: &Synthesis, times: &[f64]) -> Vec<Vec<Sample>> {
        let mut outputs = synthesis.histories(0..PAIR * self.scene.probes().len());
        let faint = self.scene.model.faint(Complex64::ONE);
        let history = |(probe, &position): (usize, &Vec3)| {
            let components: Vec<_> = outputs.by_ref().take(PAIR).collect();
            let vector = |first: usize, step: usize| Vec3(std::array::from_fn(|axis| components[first + axis][step]));
            let mut samples: Vec<_> = (0..times.len()).map(|n| Sample { e: vector(0, n), h: vector(3, n) }).collect();
            for (index, source) in self.scene.sources.iter().enumerate() {
                let Source::PlaneWave { direction, polarization } = *source else { continue };
                let Some(share) = self.scene.incident_share(index, probe, &faint) else { continue };
                for (sample, time) in samples.iter_mut().zip(times) {
                    let e = polarization * (share * self.request.pulse.at(time - direction.dot(position)));
                    (sample.e, sample.h) = (sample.e + e, sample.h + direction.cross(e));
                }
            }
            samples
        };
        self.scene.probes().iter().enumerate().map(history).collect()
    }
}

/// The least and the greatest value.
fn span(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::INFINITY, f64::NEG_INFINITY), |(least, most), x| (x.min(least), x.max(most)))
}

/// One node of the contour.
struct Frequency<'a> {
    plan: &'a Plan<'a>,
    node: Node<'a>,
    tolerance: f64,
    is_sampled: bool,
}

impl Job for Frequency<'_> {
    /// E and H at each probe, then j, m and the charge on each triangle, then the unknowns.
    type Output = Vec<Complex64>;

    fn s(&self) -> Complex64 {
        self.node.s
    }

    fn tolerance(&self) -> f64 {
        self.tolerance
    }

    fn evaluate(&self, system: &mut System) -> Result<Self::Output, SolveError> {
        let (Plan { request, scene, onset, is_reached, .. }, Node { s, weight, .. }) = (self.plan, self.node);
        let sampled = self.is_sampled.then(|| self.node.delayed());
        // One exponential, as e^{s·onset} and e^{−s·delay} may each overflow.
        let amplitude = |delay: f64| match &sampled {
            Some(delayed) => delayed(delay - onset),
            None => weight * (s * (onset - delay)).exp(),
        };
        let excitations: Vec<_> = scene.sources.iter().map(|source| Excitation::sampled(source, &amplitude)).collect();
        let solution = system.solve(&excitations)?;

        let mut fields = scene.radiated(&solution);
        for source in (0..excitations.len()).filter(|&i| scene::position(&scene.sources[i]).is_some()) {
            scene.add_incident(&mut fields, source, &excitations[source], s);
        }
        fields.iter_mut().zip(is_reached).filter(|(_, is)| !**is).for_each(|(at, _)| *at = Fields::default());
        request.recorder.iter().for_each(|recorder| recorder.offer(weight.norm(), s, system, Some(&solution)));
        let surface = request.currents.then(|| solution.currents().into_iter().zip(solution.charges()));
        let surface =
            surface.into_iter().flatten().flat_map(|([j, m], charge)| j.0.into_iter().chain(m.0).chain([charge]));
        let vectors = fields.iter().flat_map(|at| [at.e, at.h]).flat_map(|vector| vector.0).chain(surface);
        Ok(vectors.chain(solution.coefficients().iter().copied().filter(|_| request.coefficients)).collect())
    }

    fn is_finite(output: &Self::Output) -> bool {
        output.iter().all(|value| value.is_finite())
    }
}
