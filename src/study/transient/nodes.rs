//! The outputs of a transient at the nodes of its contour, solved or interpolated.

use super::plan::{Plan, UNRESOLVED_ENERGY};
use super::result::{ON_TRIANGLE, PAIR};
use crate::Complex64;
use crate::cq::{Convolution, Node};
use crate::model::Source;
use crate::rational::{Group, Interpolator, Layout, Measure, Target};
use crate::runtime::{Journal, RuntimeError, Scheduler, Task};
use crate::store::Hint;
use crate::study::context::Context;
use crate::study::driven::driver::{Driver, Measured};
use crate::study::driven::job::{Illumination, Signal};
use crate::study::error::{Exit, StudyError};
use crate::study::scene;
use crate::system::{Excitation, Fields, Outputs, Solution};
use crate::tolerance::Tolerance;
use std::sync::Arc;

/// The most that an interpolated node may be off, in units of its tolerance. The tolerances bound a sum of squares,
/// and most nodes are far closer than the worst.
const WORST_NODE: f64 = 2.0;

/// Answers the requests of a convolution quadrature.
pub(super) struct Solver<'a> {
    nodes: Nodes<'a>,
    interpolator: Interpolator,
    /// How many nodes have been asked for.
    asked: usize,
    /// The largest error of any solve, in units of the tolerance that its node needs.
    pub excess: f64,
}

/// Turns a node into a job, and the job's answer into outputs.
struct Nodes<'a> {
    plan: &'a Plan<'a>,
    scheduler: &'a Scheduler<'a>,
    sources: Arc<Vec<Source>>,
    is_sampled: bool,
    driver: &'a Driver<'a>,
    context: &'a Context<'a>,
    /// How many nodes the pulse excites.
    count: usize,
}

impl<'a> Solver<'a> {
    pub fn new(
        plan: &'a Plan,
        context: &'a Context,
        scheduler: &'a Scheduler,
        driver: &'a Driver,
        convolution: &Convolution,
    ) -> Self {
        let memory = if plan.request.interpolate { scheduler.memory() / 4 } else { 0 };
        let layout = plan.layout(convolution.bandwidth(UNRESOLVED_ENERGY));
        let sources = plan.request.sources.clone().into();
        let is_sampled = plan.needs_sampling(convolution);
        let interpolator = Interpolator::new(layout, Tolerance::TIGHTEST.0, memory)
            .with_solve_cost(scheduler.discretization().solve_multiplications());
        let count = convolution.first_nodes().len();
        Self {
            nodes: Nodes { plan, scheduler, sources, is_sampled, driver, context, count },
            interpolator,
            asked: 0,
            excess: 0.0,
        }
    }

    pub fn into_interpolator(self) -> Interpolator {
        self.interpolator
    }

    /// Sets memory aside for these nodes and the results, and gives them as targets.
    fn reserve(&mut self, nodes: &[Node]) -> Vec<Target> {
        let Nodes { plan, scheduler, is_sampled, .. } = self.nodes;
        let target = |node: &Node| {
            // A sampled wave is a multiple of the weight only where the steps resolve the pulse.
            let is_irregular = !node.weight.norm_sqr().is_normal() || (is_sampled && node.aliasing() > node.tolerance);
            Target { s: node.s, tolerance: node.tolerance, is_irregular }
        };
        let targets: Vec<_> = nodes.iter().map(target).collect();
        self.asked += nodes.len();
        let samples = if plan.request.interpolate { self.interpolator.likely_solves(&targets, 1) } else { 0 };
        let amplitudes = (self.asked + samples) * plan.groups.total() * size_of::<Complex64>();
        let histories = (plan.request.steps + 1) * (plan.groups.probes + plan.groups.unknowns) * size_of::<f64>();
        let unknowns = scheduler.discretization().unknowns();
        let matrix = self.nodes.context.recorder_bytes(unknowns);
        scheduler.reserve(amplitudes + histories + matrix);
        scheduler.reserve_workspace(Solution::workspace(plan.request.probes.len()));
        targets
    }

    /// The outputs at these nodes. What is interpolated is the transfer function: the outputs over the weight.
    pub fn answer(&mut self, nodes: &[Node], journal: &mut Journal) -> Result<Vec<Vec<Complex64>>, Exit> {
        let targets = self.reserve(nodes);
        let scale = |i: usize| if targets[i].is_irregular { Complex64::ONE } else { nodes[i].weight };
        let mut answers = self.interpolator.answer(&targets, journal, |batch: &[(usize, f64)]| {
            let mut outputs = self
                .nodes
                .solve(&batch.iter().map(|&(i, tolerance)| (nodes[i], Tolerance(tolerance))).collect::<Vec<_>>())?;
            for ((values, error), &(i, _)) in outputs.iter_mut().zip(batch) {
                self.excess = self.excess.max(error.unwrap_or(0.0) / nodes[i].tolerance);
                let inverse = scale(i).finv();
                values.iter_mut().for_each(|value| *value *= inverse);
            }
            Ok::<_, Exit>(outputs.into_iter().map(|(values, _)| values).collect())
        })?;
        for (i, values) in answers.iter_mut().enumerate() {
            values.iter_mut().for_each(|value| *value *= scale(i));
        }
        Ok(answers)
    }
}

impl Nodes<'_> {
    fn signal(&self, node: &Node) -> Signal {
        Signal { onset: self.plan.onset, sampled: self.is_sampled.then(|| node.delayed()) }
    }

    fn job(&self, node: &Node) -> Illumination {
        let Plan { request, scene, .. } = self.plan;
        let signal = self.signal(node);
        let amplitude = |delay| signal.at(node.s, delay);
        let excitations: Vec<_> = self.sources.iter().map(|source| Excitation::sampled(source, &amplitude)).collect();
        let outputs =
            Outputs { currents: request.currents || request.coefficients, ..scene.outputs(&excitations, node.s) };
        let sources = self.sources.clone();
        let frequencies = Hint(self.count);
        Illumination {
            s: node.s,
            sources,
            signal: Some(signal),
            frequencies,
            outputs: Hint(outputs),
            ..Illumination::default()
        }
    }

    fn solve(&self, batch: &[(Node, Tolerance)]) -> Result<Vec<Measured<Vec<Complex64>>>, Exit> {
        let jobs: Vec<_> =
            batch.iter().map(|(node, tolerance)| Task { job: self.job(node), tolerance: *tolerance }).collect();
        let (outputs, status) = self.driver.run(jobs, |job, driven| {
            let (node @ Node { s, weight, .. }, tolerance) = &batch[job];
            let solution = driven.solution.as_mut().ok_or(RuntimeError::Record { s: *s })?;
            // Unless it is sampled, the signal is solved for with an amplitude of one.
            let factor = if self.is_sampled { Complex64::ONE } else { *weight };
            solution.scale(factor);
            let signal = self.signal(node);
            let outputs = self.observe(solution, *s, &|delay| factor * signal.at(*s, delay));
            if let Some(recorder) = self.context.recorder {
                recorder.offer(weight.norm(), *s, *tolerance, driven);
            }
            if outputs.iter().all(|value| value.is_finite()) {
                Ok(outputs)
            } else {
                Err(StudyError::NotFinite { s: *s }.into())
            }
        });
        status.map(|()| outputs)
    }

    /// E and H at each probe, then j, m and the charge on each triangle, then the unknowns.
    fn observe(
        &self,
        solution: &Solution,
        s: Complex64,
        amplitude: &(dyn Fn(f64) -> Complex64 + Sync),
    ) -> Vec<Complex64> {
        let Plan { request, scene, is_reached, groups, .. } = self.plan;
        let mut fields = scene.radiated(solution);
        for (index, source) in scene.sources.iter().enumerate().filter(|(_, source)| scene::position(source).is_some())
        {
            scene.add_incident(&mut fields, index, &Excitation::sampled(source, amplitude), s);
        }
        fields.iter_mut().zip(is_reached).filter(|(_, is)| !**is).for_each(|(at, _)| *at = Fields::default());
        let mut outputs = Vec::with_capacity(groups.total());
        outputs.extend(fields.iter().flat_map(|at| [at.e, at.h]).flat_map(|vector| vector.0));
        let surface = request.currents.then(|| solution.currents().into_iter().zip(solution.charges()));
        outputs.extend(
            surface.into_iter().flatten().flat_map(|([j, m], charge)| j.0.into_iter().chain(m.0).chain([charge])),
        );
        outputs.extend(solution.coefficients().iter().filter(|_| request.coefficients));
        outputs
    }
}

impl Plan<'_> {
    /// The outputs at a node, with the time at which each begins.
    fn layout(&self, bandwidth: f64) -> Layout {
        let surface = self.scene.model.surface();
        let at_triangles = (0..self.groups.triangles / ON_TRIANGLE)
            .flat_map(|t| [self.scene.incidence(surface.centroid(t)); ON_TRIANGLE]);
        let at_probes = self.scene.arrivals().into_iter().flat_map(|time| [time; PAIR]);
        let mut delays: Vec<_> = at_probes.chain(at_triangles).map(|time| time - self.onset).collect();
        delays.resize(self.groups.total(), 0.0);
        let group = |end: &mut usize, count: &usize| {
            let start = std::mem::replace(end, *end + count);
            Some(Group { outputs: start..*end, measure: Measure::Norm, slack: WORST_NODE })
        };
        Layout {
            delays,
            response_time: self.scene.crossing(Complex64::new(0.0, bandwidth)),
            groups: self.groups.sizes().iter().scan(0, group).collect(),
        }
    }
}
