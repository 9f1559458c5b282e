//! One convolution to a given accuracy: which nodes are solved, how accurately, and over which period.

use super::contour::{Contour, Point};
use super::synthesis::{Synthesis, Term};
use super::{Delayed, Scheme, Signal};
use crate::Complex64;
use crate::store::stored_fields;
use std::ops::{Range, RangeInclusive};

/// A node that could be solved more loosely than this is solved to this, or skipped.
const LOOSEST: f64 = 0.1;
/// The shares of the tolerance that a plan spends on inexact solves and on skipped nodes. They add in squares, and
/// leave room for a response that is not quite as forecast.
const SOLVE_SHARE: f64 = 0.5;
const SKIP_SHARE: f64 = 0.1;
/// The share of the tolerance beyond which the wrapped tail calls for the full period.
const WRAP_SHARE: f64 = 0.5;
/// One round to start with, one for the full period, and two to correct the forecasts.
const ROUNDS: usize = 4;
/// The share of the tolerance below which a signal has not begun. It is small because a small body
/// differentiates the signal, which amplifies its leading edge.
const QUIET_SHARE: f64 = 1e-3;
/// How much tighter the nodes are solved after the check of causality has failed.
const TIGHTENING: f64 = 10.0;

/// A node is solved again only if it is needed this many times more accurately.
const REPEAT_RATIO: f64 = 1.8;

/// What is known of the transfer function beforehand.
#[derive(Clone, Debug)]
pub(crate) struct Transfer {
    /// How many outputs each group has. The tolerance holds for each group's norm.
    pub groups: Vec<usize>,
    /// The earliest and the latest time at which the direct response to an impulse reaches the outputs.
    pub delays: RangeInclusive<f64>,
}

/// A request for K(`s`) · `weight`.
#[derive(Clone, Copy)]
pub(crate) struct Node<'a> {
    pub s: Complex64,
    /// The amplitude of the signal.
    pub weight: Complex64,
    /// The relative error that the answer may have.
    pub tolerance: f64,
    position: usize,
    convolution: &'a Convolution<'a>,
}

impl Node<'_> {
    /// The share of the weight that comes from frequencies which the steps cannot tell from this one.
    pub fn aliasing(&self) -> f64 {
        self.convolution.points[self.position].aliasing
    }

    /// The weight that the signal has when it is delayed, as a function of the delay. This is exact in time,
    /// whereas `weight` · e^{−s·delay} has the error of the method. The signal must vanish for t ≤ 0.
    pub fn delayed(&self) -> Delayed {
        let Convolution { contour, points, signal, .. } = self.convolution;
        contour.delayed(&points[self.position], signal)
    }
}

/// One batch of nodes, in a form that a later run can repeat.
#[derive(Clone, Debug, Default)]
pub(crate) struct Round {
    /// The position and the tolerance of each node.
    asked: Vec<(usize, f64)>,
    is_full: bool,
    is_tightened: bool,
    /// How many rounds may follow.
    left: usize,
}
stored_fields!(Round { asked, is_full, is_tightened, left });

impl Round {
    /// The round as the first of a study with other outputs, which may take all further rounds to correct it.
    pub fn inherited(self) -> Self {
        Self { left: ROUNDS - 1, ..self }
    }
}

/// The result of a convolution quadrature. Its errors are relative, and the largest of any group.
pub(crate) struct Outcome {
    pub synthesis: Synthesis,
    /// The estimated error.
    pub error: f64,
    /// The part that comes before the signal can have reached the outputs, if there are steps before that.
    pub early: Option<f64>,
}

/// A convolution quadrature under way.
pub(crate) struct Convolution<'a> {
    contour: Contour,
    transfer: Transfer,
    signal: &'a Signal<'a>,
    /// The ℓ² norm of the signal over the steps.
    signal_norm: f64,
    points: Vec<Point>,
    /// 2 while the even points suffice, then 1.
    stride: usize,
    /// The error that the nodes are planned for.
    goal: f64,
    /// For each point, the answer so far.
    answers: Vec<Option<Answer>>,
    synthesis: Synthesis,
}

#[derive(Clone, Copy)]
struct Answer {
    tolerance: f64,
    /// Its place in the synthesis.
    term: usize,
}

/// What the result of a round shows of its own error.
struct Measurement {
    /// The norm of each group over the steps.
    norms: Vec<f64>,
    /// The largest relative error of a group from the tail that wraps round.
    tail: f64,
    /// The largest share of a group that comes before the signal can have reached it.
    early: f64,
}

impl<'a> Convolution<'a> {
    /// Plans the response to `signal`, which is sampled up to one and a half times the duration.
    pub fn new(scheme: Scheme, transfer: Transfer, signal: &'a Signal<'a>) -> Self {
        let contour = Contour::new(scheme);
        let (points, signal_norm) = contour.points(signal);
        // A response that arrives after the short period leaves no tail to be detected.
        let stride = if *transfer.delays.end() > scheme.duration { 1 } else { 2 };
        let synthesis = Synthesis { contour, outputs: transfer.groups.iter().sum(), terms: Vec::new() };
        let (goal, answers) = (scheme.tolerance, vec![None; points.len()]);
        Self { contour, transfer, signal, signal_norm, answers, points, stride, goal, synthesis }
    }

    /// The nodes of the first round.
    pub fn first_nodes(&self) -> Vec<Node<'_>> {
        self.requests(&self.forecast())
    }

    /// The angular frequency above which the signal has this share of its energy.
    pub fn bandwidth(&self, share: f64) -> f64 {
        let peak = self.points.iter().map(|point| point.strength).fold(0.0, f64::max);
        let line = |point: &Point| (point.s.im.abs(), point.multiplicity * (point.weight / peak).norm_sqr());
        let mut spectrum: Vec<_> = self.points.iter().map(line).collect();
        spectrum.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut left = share * spectrum.iter().map(|(_, energy)| energy).sum::<f64>();
        let exhausts = |(_, energy): &(f64, f64)| {
            left -= energy;
            left < 0.0
        };
        spectrum.into_iter().find(exhausts).map_or(0.0, |(frequency, _)| frequency)
    }

    /// The relative error with which the method delays the signal by this time. It is 1 if the steps miss the signal.
    pub fn dispersion(&self, delay: f64) -> f64 {
        // The exact delay by whole steps is a power of ζ.
        let step = self.contour.scheme.step();
        let steps = (delay / step).round().max(1.0);
        let mut error = 0.0;
        let mut norm = 0.0;
        for modes in self.points.chunk_by(|a, b| a.index == b.index).filter(|modes| modes[0].index > 0) {
            let exact = self.contour.zeta(modes[0].index, steps);
            let miss = |point: &Point| point.weight * ((-point.s * steps * step).exp() - exact);
            error = modes.iter().map(miss).sum::<Complex64>().norm().hypot(error);
            norm = (modes.iter().map(|point| point.weight).sum::<Complex64>() * exact).norm().hypot(norm);
        }
        if norm > 0.0 { (error / norm * delay / (steps * step)).min(1.0) } else { 1.0 }
    }

    /// Has `solve` answer batches of nodes, each with all outputs.
    ///
    /// If the result is not causal, it is computed once more, over the full period and from tighter solves.
    /// The `earlier` rounds come first, whatever they were planned for: their solves are at hand, and the error is
    /// estimated afresh.
    pub fn run<E>(
        mut self,
        earlier: &[Round],
        mut solve: impl FnMut(&[Node], &Round) -> Result<Vec<Vec<Complex64>>, E>,
    ) -> Result<Outcome, E> {
        let tolerance = self.contour.scheme.tolerance;
        let silent = self.silent_steps();
        let mut earlier = earlier.iter();
        let mut sizes = self.forecast();
        let mut error = 0.0;
        let mut early = 0.0;
        let mut rounds = ROUNDS;
        while rounds > 0 || earlier.len() > 0 {
            let round = earlier.by_ref().map(|round| self.adopt(round)).find(|round| !round.asked.is_empty());
            let round = round.unwrap_or_else(|| Round {
                asked: self.requests(&sizes).iter().map(|node| (node.position, node.tolerance)).collect(),
                is_full: self.stride == 1,
                is_tightened: self.goal < tolerance,
                left: rounds.saturating_sub(1),
            });
            if round.asked.is_empty() {
                break;
            }
            rounds = round.left;
            let nodes: Vec<_> = round.asked.iter().map(|&(at, tolerance)| self.node(at, tolerance)).collect();
            let answers = solve(&nodes, &round)?;
            round.asked.iter().zip(answers).for_each(|(&(at, tolerance), values)| self.record(at, tolerance, values));

            let measured = self.measure(silent);
            early = measured.early;
            sizes = self.sizes(&measured.norms);
            error = self.noise(&sizes).hypot(measured.tail);
            if earlier.len() > 0 {
                continue;
            } else if self.stride == 2 && measured.tail > WRAP_SHARE * tolerance && rounds > 0 {
                self.take_full_period();
            } else if early > tolerance && self.goal == tolerance {
                self.take_full_period();
                (self.goal, rounds) = (tolerance / TIGHTENING, rounds.max(2));
            } else if error <= tolerance {
                break;
            }
        }
        Ok(Outcome { synthesis: self.synthesis, error, early: (silent > 0).then_some(early) })
    }

    /// Takes over the period and the goal of an earlier round. Returns that round, less the nodes not in use.
    fn adopt(&mut self, round: &Round) -> Round {
        if round.is_full {
            self.take_full_period();
        }
        if round.is_tightened {
            self.goal = self.contour.scheme.tolerance / TIGHTENING;
        }
        let is_active = |(at, _): &&(usize, f64)| self.points.get(*at).is_some_and(|p| p.index % self.stride == 0);
        Round { asked: round.asked.iter().filter(is_active).copied().collect(), ..*round }
    }

    fn node(&self, position: usize, tolerance: f64) -> Node<'_> {
        let Point { s, weight, .. } = self.points[position];
        Node { s, weight, tolerance, position, convolution: self }
    }

    /// The steps before the signal can reach any output. The travel time counts only if the numerical dispersion over
    /// it is within the tolerance.
    fn silent_steps(&self) -> usize {
        let scheme = self.contour.scheme;
        let way = self.transfer.delays.start().min(self.contour.scheme.duration);
        let on_the_way = if way > 0.0 && self.dispersion(way) <= scheme.tolerance { way / scheme.step() } else { 0.0 };
        (self.contour.quiet_steps(self.signal, QUIET_SHARE * scheme.tolerance) + on_the_way as usize).min(scheme.steps)
    }

    fn take_full_period(&mut self) {
        let factor = 1.0 / std::mem::replace(&mut self.stride, 1) as f64;
        self.synthesis.terms.iter_mut().for_each(|term| term.factor *= factor);
    }

    fn period(&self) -> usize {
        self.contour.length / self.stride
    }

    /// The points of the rule in use, with their positions.
    fn active(&self) -> impl Iterator<Item = (usize, &Point)> {
        self.points.iter().enumerate().filter(|(_, point)| point.index % self.stride == 0)
    }

    fn groups(&self) -> impl Iterator<Item = Range<usize>> {
        self.transfer.groups.iter().scan(0, |start, count| Some(std::mem::replace(start, *start + count)..*start))
    }

    /// The ℓ² norm over the steps of what a unit amplitude at this point adds to a signal.
    fn influence(&self, point: &Point) -> f64 {
        let Contour { damping, scheme, .. } = self.contour;
        let growth = (2.0 * damping * scheme.steps as f64).exp_m1() / (2.0 * damping).exp_m1();
        (point.multiplicity * growth).sqrt() / self.period() as f64
    }

    /// The expected size of the answer at a point. The stiff stages have a large Re s, and never reach distant outputs.
    fn expected(&self, point: &Point) -> f64 {
        point.strength * (-point.s.re * self.transfer.delays.start()).exp()
    }

    /// For each point, the size of its answer relative to the result, taking K to be a pure delay.
    fn forecast(&self) -> Vec<f64> {
        let expected: Vec<_> = self.points.iter().map(|point| self.expected(point)).collect();
        // Parseval's identity gives the norm of the damped signal.
        let damped = self.active().map(|(at, point)| point.multiplicity.sqrt() * expected[at]).fold(0.0, f64::hypot);
        let norm = self.signal_norm.max(damped / (self.period() as f64).sqrt());
        expected.iter().map(|size| size / norm).collect()
    }

    /// For each point, the size of its answer relative to the result, given each group's norm. An unsolved point
    /// borrows |K| from the solved ones nearest in |s|, and lets it grow as |s|², as Rayleigh scattering does.
    fn sizes(&self, norms: &[f64]) -> Vec<f64> {
        let measured = |answer: &Answer| {
            let values = &self.synthesis.terms[answer.term].values;
            let relative = |(group, norm): (Range<usize>, &f64)| {
                values[group].iter().map(|value| (value / norm).norm_sqr()).sum::<f64>().sqrt()
            };
            self.groups().zip(norms).filter(|(_, norm)| **norm > 0.0).map(relative).fold(0.0, f64::max)
        };
        let known: Vec<_> = self.answers.iter().map(|answer| answer.as_ref().map(measured)).collect();
        let gain = |(point, size): (&Point, &Option<f64>)| Some((point.s.norm(), (*size)? / self.expected(point)));
        let mut gains: Vec<_> = self.points.iter().zip(&known).filter_map(gain).collect();
        gains.sort_by(|a, b| a.0.total_cmp(&b.0));
        let borrowed = |point: &Point| {
            let modulus = point.s.norm();
            let next = gains.partition_point(|&(other, _)| other < modulus);
            let nearest = &gains[next.saturating_sub(2)..gains.len().min(next + 1)];
            let grown = |&(other, gain): &(f64, f64)| gain * (modulus / other).clamp(1.0, 3.0).powi(2);
            self.expected(point) * nearest.iter().map(grown).fold(0.0, f64::max)
        };
        self.points.iter().zip(known).map(|(point, size)| size.unwrap_or_else(|| borrowed(point))).collect()
    }

    /// The relative error from inexact and skipped solves, taken as independent.
    fn noise(&self, sizes: &[f64]) -> f64 {
        let error = |at: usize| self.answers[at].map_or(1.0, |answer| answer.tolerance);
        self.active().map(|(at, point)| self.influence(point) * sizes[at] * error(at)).fold(0.0, f64::hypot)
    }

    /// Measures the result so far, of which the first `silent` steps should vanish.
    ///
    /// The tail is taken to go on as it is in the last quarter of the period, where nothing drives it any more.
    fn measure(&self, silent: usize) -> Measurement {
        let period = self.period();
        let steps = self.contour.scheme.steps;
        let damping = self.contour.damping;
        let window = period - period / 4..period;
        let undamping: Vec<_> = (0..period).map(|n| (damping * n as f64).exp()).collect();
        let norm = |values: &mut dyn Iterator<Item = f64>| values.map(|x| x * x).sum::<f64>().sqrt();
        let mut norms = Vec::new();
        let mut worst = 0.0;
        let mut earliest = 0.0;
        for group in self.groups() {
            let [mut result, mut whole, mut tail, mut early] = [0.0; 4];
            for damped in self.synthesis.damped(group) {
                result = norm(&mut (0..steps).map(|n| damped[n] * undamping[n])).hypot(result);
                early = norm(&mut (0..silent).map(|n| damped[n] * undamping[n])).hypot(early);
                whole = norm(&mut damped[..period].iter().copied()).hypot(whole);
                tail = norm(&mut window.clone().map(|n| damped[n] * undamping[n])).hypot(tail);
            }
            // A response that has hardly begun by the last step is measured against what follows, damped.
            let size = result.max(whole);
            let wrapped = tail * (-damping * period as f64).exp() * (steps as f64 / window.len() as f64).sqrt();
            worst = (wrapped / size).max(worst);
            earliest = (early / size).max(earliest);
            norms.push(size);
        }
        Measurement { norms, tail: worst, early: earliest }
    }

    /// Skips the weakest points, and lets all others add the same error: the cost of a solve is about logarithmic
    /// in its tolerance, so that is cheapest. Gives those that are not yet solved about as well, the hardest first.
    fn requests(&self, sizes: &[f64]) -> Vec<Node<'_>> {
        let (tolerance, least_tolerance) = (self.goal, self.contour.scheme.least_tolerance);
        let mut effects: Vec<_> = self.active().map(|(at, point)| (at, self.influence(point) * sizes[at])).collect();
        effects.sort_by(|a, b| b.1.total_cmp(&a.1));
        let mut skipped = 0.0;
        while let Some((_, effect)) = effects.pop_if(|(_, effect)| effect.hypot(skipped) <= SKIP_SHARE * tolerance) {
            skipped = effect.hypot(skipped);
        }
        let each = SOLVE_SHARE * tolerance / (effects.len() as f64).sqrt();
        let node = |(at, effect): (usize, f64)| self.node(at, (each / effect).clamp(least_tolerance, LOOSEST));
        let is_due =
            |node: &Node| self.answers[node.position].is_none_or(|old| old.tolerance > REPEAT_RATIO * node.tolerance);
        effects.into_iter().map(node).filter(is_due).collect()
    }

    fn record(&mut self, position: usize, tolerance: f64, values: Vec<Complex64>) {
        let Point { index, multiplicity, .. } = self.points[position];
        let new = Term { index, factor: multiplicity / self.period() as f64, values };
        let terms = &mut self.synthesis.terms;
        let term = self.answers[position].map_or(terms.len(), |old| old.term);
        match terms.get_mut(term) {
            Some(old) => *old = new,
            None => terms.push(new),
        }
        self.answers[position] = Some(Answer { tolerance, term });
    }
}
