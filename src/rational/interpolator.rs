//! Which frequencies are solved, and when the rest may be interpolated.

use super::barycentric::{Fit, WeightedSample};
use super::{Layout, SamplingLog, Step};
use crate::Complex64;
use rayon::prelude::*;
use std::sync::atomic::{AtomicU64, Ordering};

/// The solves before the first fit.
const FIRST_BATCH: usize = 6;
/// Beyond this many samples the fits are slow, and lose their digits.
const MOST_SAMPLES: usize = 300;
/// Samples are this much more accurate than the results, since interpolation amplifies their errors.
const MARGIN: f64 = 4.0;
/// A sample with weak data still informs its neighbours, so none is looser than this.
const LOOSEST: f64 = 3e-3;
/// The share of the tolerance within which a fit must follow the samples.
const FIT_SHARE: f64 = 0.25;
/// How many batches in a row a fit must predict to within the tolerance.
const TRIALS: usize = 2;
/// How many random perturbations of the samples test the stability of a fit.
const PERTURBATIONS: usize = 3;
/// How many fits of one degree less an interpolant is compared with.
const LOWER_FITS: usize = 3;

/// The fits may cost this share of what solving every frequency would.
const FITTING_SHARE: f64 = 0.25;

/// The solves that even the smoothest response takes: the first batch, and three of two.
const LEAST_SOLVES: usize = FIRST_BATCH + 2 * TRIALS + 2;
/// The further solves for each radian of bandwidth times the duration of the response. A sharp resonance takes two more.
/// It is fitted to spheres and cubes, and `the_forecast_of_solves_holds_for_the_mie_series` brackets it.
const SOLVES_PER_RADIAN: f64 = 0.7;

/// A frequency, and the relative error that the outputs may have there.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Target {
    pub s: Complex64,
    pub tolerance: f64,
    /// Whether it must be solved, because the outputs there do not continue those of its neighbours.
    pub is_irregular: bool,
}

/// A solved frequency.
struct Sample {
    s: Complex64,
    /// The tolerance of its target.
    tolerance: f64,
    /// The tolerance that it was solved to.
    accuracy: f64,
    /// The outputs, with their delays taken out.
    values: Vec<Complex64>,
}

/// A target that may be solved next.
#[derive(Clone, Copy)]
struct Candidate {
    target: usize,
    /// The estimated error of the fit there, in units of the tolerance.
    error: f64,
    /// The distance to the nearest sample.
    gap: f64,
}

/// Answers requests for one vector function, and remembers its samples from one request to the next.
pub(crate) struct Interpolator {
    layout: Layout,
    least_tolerance: f64,
    most_samples: usize,
    samples: Vec<Sample>,
    fit: Fit,
    /// The cost of a solve. All costs are in complex multiplications.
    solve_cost: f64,
    /// What the fits may cost.
    allowance: f64,
    /// What they have cost so far.
    spent: AtomicU64,
    /// How many answers were interpolated.
    pub interpolated: usize,
    /// The largest error among the fresh solves on which an interpolant was accepted, in units of their tolerance.
    pub validation_error: f64,
    /// The estimated error of the interpolated answers where it is largest, in the same units.
    pub estimated_error: f64,
}

/// The outputs at a batch of targets, each given by its index and the tolerance to solve it to.
pub(crate) trait Solve<E>: FnMut(&[(usize, f64)]) -> Result<Vec<Vec<Complex64>>, E> {}
impl<E, F: FnMut(&[(usize, f64)]) -> Result<Vec<Vec<Complex64>>, E>> Solve<E> for F {}

impl Interpolator {
    /// Fewer frequencies than this are all solved.
    pub const FEWEST: usize = 16;

    /// No solve can be tighter than `least_tolerance`. The samples take at most `memory` bytes; with none, every
    /// frequency is solved.
    pub fn new(layout: Layout, least_tolerance: f64, memory: usize) -> Self {
        let most_samples = (memory / (size_of::<Complex64>() * layout.delays.len().max(1))).min(MOST_SAMPLES);
        Self {
            layout,
            least_tolerance,
            most_samples,
            samples: Vec::new(),
            fit: Fit::default(),
            solve_cost: f64::INFINITY,
            allowance: 0.0,
            spent: AtomicU64::new(0),
            interpolated: 0,
            validation_error: 0.0,
            estimated_error: 0.0,
        }
    }

    /// Gives up before the fits cost more than they can save, if a solve takes about as long as this many complex
    /// multiplications. They are counted and not timed, so that every run makes the same choices.
    pub fn with_solve_cost(self, solve_cost: f64) -> Self {
        Self { solve_cost, ..self }
    }

    /// The fit on a support, whose cost is counted.
    fn fit_on(&self, data: &[WeightedSample], support: Vec<usize>) -> Fit {
        self.spent.fetch_add(Fit::cost(data, support.len()), Ordering::Relaxed);
        Fit::new(data, support)
    }

    /// Fits of one degree less, each without a different support point.
    fn lower_fits(&self, data: &[WeightedSample], fit: &Fit) -> Vec<Fit> {
        let count = fit.support.len();
        let without = |lower: usize| {
            let mut support = fit.support.clone();
            support.remove(count - 1 - lower * count / LOWER_FITS);
            self.fit_on(data, support)
        };
        (0..if count > 1 { LOWER_FITS } else { 0 }).into_par_iter().map(without).collect()
    }

    /// Whether a request for this many frequencies is worth an attempt.
    fn is_worthwhile(&self, count: usize) -> bool {
        count + self.samples.len() >= Self::FEWEST && self.most_samples >= Self::FEWEST
    }

    /// About how many of these targets will be solved, if `width` solves can be under way at once.
    pub fn likely_solves(&self, targets: &[Target], width: usize) -> usize {
        let regular = || targets.iter().filter(|target| !target.is_irregular);
        if !self.is_worthwhile(targets.len()) || !saves_time(regular().count(), width) {
            return targets.len();
        }
        // Stiff nodes lie far from the axis, where the outputs are smooth.
        let band = equivalent_bandwidth(regular().filter(|target| target.s.re <= target.s.im.abs()));
        let samples = LEAST_SOLVES + (SOLVES_PER_RADIAN * band * self.layout.response_time) as usize;
        let samples = samples.saturating_sub(self.samples.len()).max(TRIALS * widened(2, width) + width);
        targets.len() - regular().count().saturating_sub(samples)
    }

    /// The outputs at every target. The batches for `solve` are even where they can be, and depend on the data and
    /// the `log` alone.
    pub fn answer<E>(
        &mut self,
        targets: &[Target],
        log: &mut impl SamplingLog,
        mut solve: impl Solve<E>,
    ) -> Result<Vec<Vec<Complex64>>, E> {
        let mut answers = vec![None; targets.len()];
        self.interpolate(targets, &mut answers, log, &mut solve)?;
        log.expect_last();
        let rest: Vec<_> = (0..targets.len()).filter(|&i| answers[i].is_none()).collect();
        if !rest.is_empty() {
            let solved = solve(&rest.iter().map(|&i| (i, targets[i].tolerance)).collect::<Vec<_>>())?;
            rest.into_iter().zip(solved).for_each(|(i, values)| answers[i] = Some(values));
        }
        Ok(answers.into_iter().flatten().collect())
    }

    /// Fills in the answers at all regular targets, or gives up and fills in those that it has solved.
    fn interpolate<E>(
        &mut self,
        targets: &[Target],
        answers: &mut [Option<Vec<Complex64>>],
        log: &mut impl SamplingLog,
        solve: &mut impl Solve<E>,
    ) -> Result<(), E> {
        let mut open: Vec<_> = (0..targets.len()).filter(|&i| !targets[i].is_irregular).collect();
        let irregular = targets.len() - open.len();
        self.allowance += FITTING_SHARE * self.solve_cost * open.len().max(1) as f64;
        let mut step = log.recall().unwrap_or_else(|| logged(log, self.first_step(targets, &open, log.width())));
        // The fit that chose the latest batch, and is now validated against it.
        let mut on_trial: Option<Fit> = None;
        let mut passed = Vec::new();
        let accepted = loop {
            let Step::Sample(mut batch) = step else { break false };
            // An earlier run may have had more memory. A trial counts only if its samples are fresh.
            batch.retain(|i| open.binary_search(i).is_ok());
            if self.samples.len() + batch.len() > self.most_samples || *self.spent.get_mut() as f64 > self.allowance {
                break false;
            }
            log.expect(self.likely_solves(targets, log.width()).max(batch.len() + irregular));
            let known = self.samples.len();
            self.take_samples(targets, &batch, solve)?;
            open.retain(|&i| self.sample_at(targets[i].s).is_none());
            if open.len() <= 2 || self.samples.len() < FIRST_BATCH {
                break false;
            }
            let recalled = log.recall();
            let data = self.data();
            let lower_fits = self.refit(&data);
            let mut deviations = self.deviations(&data, &lower_fits, &data, targets, &open);
            let before = on_trial.take().filter(|_| data.len() > known).map(|fit| {
                let fresh = &self.errors(&data, &fit)[known..];
                (fit, fresh.iter().copied().fold(0.0, f64::max))
            });
            if let Some((before, miss)) = before.filter(|(_, miss)| *miss <= 1.0) {
                passed.push(miss);
                // A resonance shows in the fit's response to the fresh solves, or to the errors that all may have.
                let changes = self.deviations(&data, &[before], &data, targets, &open);
                let noise = self.sensitivities(&data, targets, &open);
                let is_steady = changes.iter().chain(&noise).all(|&change| change <= 1.0);
                if passed.len() >= TRIALS && is_steady && recalled.is_none() {
                    self.validation_error = passed.into_iter().fold(self.validation_error, f64::max);
                    self.estimated_error = changes.into_iter().chain(noise).fold(self.estimated_error, f64::max);
                    break true;
                }
                for ((deviation, change), noise) in deviations.iter_mut().zip(changes).zip(noise) {
                    *deviation = deviation.max(change).max(noise);
                }
            } else {
                passed.clear();
            }
            let next = |width| Step::Sample(self.least_certain(targets, &open, deviations, width));
            step = recalled.unwrap_or_else(|| logged(log, next(log.width())));
            on_trial = Some(self.fit.clone());
        };

        let function = accepted.then(|| self.fit.through(|j| &self.samples[j].values));
        let value = |(answer, target): (&mut Option<_>, &Target)| {
            *answer = match self.sample_at(target.s).map(|at| &self.samples[at]) {
                _ if target.is_irregular => None,
                Some(sample) => (sample.accuracy <= target.tolerance).then(|| sample.values.clone()),
                None => function.as_ref().map(|function| function(target.s)),
            };
            answer.iter_mut().for_each(|values| self.layout.remove_delays(values, -target.s.im));
        };
        answers.par_iter_mut().zip(targets).for_each(value);
        drop(function);
        self.interpolated += if accepted { open.len() } else { 0 };
        Ok(())
    }

    fn first_step(&self, targets: &[Target], open: &[usize], width: usize) -> Step {
        let too_loose = |i: &usize| {
            self.sample_at(targets[*i].s).is_some_and(|at| self.samples[at].accuracy > targets[*i].tolerance)
        };
        if !self.is_worthwhile(targets.len()) || !saves_time(open.len(), width) {
            Step::SolveAll
        } else if self.samples.len() < FIRST_BATCH {
            Step::Sample(spread(targets, open, widened(FIRST_BATCH, width)))
        } else {
            Step::Sample(open.iter().copied().filter(too_loose).collect())
        }
    }

    fn sample_at(&self, s: Complex64) -> Option<usize> {
        self.samples.iter().position(|sample| is_same(sample.s, s))
    }

    fn take_samples<E>(&mut self, targets: &[Target], batch: &[usize], solve: &mut impl Solve<E>) -> Result<(), E> {
        let accuracy = |&i: &usize| (i, (targets[i].tolerance / MARGIN).clamp(self.least_tolerance, LOOSEST));
        let batch: Vec<_> = batch.iter().map(accuracy).collect();
        let solved = if batch.is_empty() { Vec::new() } else { solve(&batch)? };
        for ((i, accuracy), mut values) in batch.into_iter().zip(solved) {
            let Target { s, tolerance, .. } = targets[i];
            self.layout.remove_delays(&mut values, s.im);
            let sample = Sample { s, tolerance, accuracy, values };
            match self.sample_at(s) {
                Some(at) => self.samples[at] = sample,
                None => self.samples.push(sample),
            }
        }
        Ok(())
    }

    fn data(&self) -> Vec<WeightedSample> {
        let sketches = self.layout.sketches(&self.samples.iter().map(|sample| &sample.values[..]).collect::<Vec<_>>());
        let datum = |(sample, values): (&Sample, Vec<_>)| WeightedSample {
            s: sample.s,
            weights: self.layout.weights(&values, sample.tolerance),
            weight: 1e-30,
            values,
        };
        let mut data: Vec<_> = self.samples.iter().zip(sketches).map(datum).collect();
        // A sample takes the largest weight of its entries, each relative to its geometric mean over the samples.
        for entry in 0..data[0].weights.len() {
            let logarithms: Vec<_> =
                data.iter().map(|datum| datum.weights[entry].ln()).filter(|x| x.is_finite()).collect();
            let geometric_mean = (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp();
            data.iter_mut().for_each(|datum| datum.weight = datum.weight.max(datum.weights[entry] / geometric_mean));
        }
        data
    }

    /// At each open target, how far random errors in the samples move the fit, in units of the tolerance.
    fn sensitivities(&self, data: &[WeightedSample], targets: &[Target], open: &[usize]) -> Vec<f64> {
        let (mut random, mut largest) = (fastrand::Rng::with_seed(data.len() as u64), vec![0.0; open.len()]);
        for _ in 0..PERTURBATIONS {
            let disturb = |(datum, sample): (&WeightedSample, &Sample)| WeightedSample {
                values: self.layout.disturbed(&datum.values, sample.accuracy, &mut random),
                weights: datum.weights.clone(),
                ..*datum
            };
            let disturbed: Vec<_> = data.iter().zip(&self.samples).map(disturb).collect();
            let moves =
                self.deviations(data, &[self.fit_on(&disturbed, self.fit.support.clone())], &disturbed, targets, open);
            largest.iter_mut().zip(moves).for_each(|(largest, moved)| *largest = moved.max(*largest));
        }
        largest
    }

    /// How far a fit is from each sample, in units of the tolerance.
    fn errors(&self, data: &[WeightedSample], fit: &Fit) -> Vec<f64> {
        let function = fit.through(|j| &data[j].values);
        let miss = |(datum, sample): (&WeightedSample, &Sample)| {
            self.layout.error(&function(datum.s), &datum.values, sample.tolerance)
        };
        data.iter().zip(&self.samples).map(miss).collect()
    }

    /// Raises the degree until the fit follows the samples. Returns the fits of one degree less.
    fn refit(&mut self, data: &[WeightedSample]) -> Vec<Fit> {
        let follows = |errors: &[f64]| errors.iter().all(|&miss| miss <= FIT_SHARE);
        let mut support = self.fit.support.clone();
        support.extend(support.is_empty().then_some(0));
        let mut fit = self.fit_on(data, support);
        loop {
            let errors = self.errors(data, &fit);
            let mut support = fit.support.clone();
            let mut others: Vec<_> = (0..data.len()).filter(|i| !support.contains(i)).collect();
            if others.len() < 2 || follows(&errors) {
                break;
            }
            others.sort_by(|&a, &b| errors[b].total_cmp(&errors[a]));
            support.extend(&others[..(1 + support.len() / 24).min(others.len() - 1)]);
            fit = self.fit_on(data, support);
        }
        // Lowers the degree again where it can, since a needless one overfits the errors of the solves.
        loop {
            let lower_fits = self.lower_fits(data, &fit);
            match lower_fits.iter().find(|lower| follows(&self.errors(data, lower))) {
                Some(simpler) => fit = simpler.clone(),
                None => {
                    self.fit = fit;
                    return lower_fits;
                }
            }
        }
    }

    /// At each open target, the largest deviation of the other fits from the present one, in units of the tolerance.
    fn deviations(
        &self,
        data: &[WeightedSample],
        others: &[Fit],
        their_data: &[WeightedSample],
        targets: &[Target],
        open: &[usize],
    ) -> Vec<f64> {
        let present = self.fit.through(|j| &data[j].values);
        let others: Vec<_> = others.iter().map(|fit| fit.through(|j| &their_data[j].values)).collect();
        let deviation = |&i: &usize| {
            let Target { s, tolerance, .. } = targets[i];
            let value = present(targets[i].s);
            others.iter().map(|other| self.layout.error(&other(s), &value, tolerance)).fold(0.0, f64::max)
        };
        open.par_iter().map(deviation).collect()
    }

    /// The next batch: the targets with the largest estimated errors, kept apart from each other.
    fn least_certain(&self, targets: &[Target], open: &[usize], deviations: Vec<f64>, width: usize) -> Vec<usize> {
        let gap = |s: Complex64| self.samples.iter().map(|sample| (sample.s - s).norm()).fold(f64::MAX, f64::min);
        // Where all fits agree, the widest gap is next.
        let candidate = |(&target, error): (&usize, f64)| Candidate {
            target,
            error: error.clamp(1e-3, 1e30),
            gap: gap(targets[target].s),
        };
        let mut candidates: Vec<_> = open.iter().zip(deviations).map(candidate).collect();
        let by_priority = |a: &&Candidate, b: &&Candidate| a.error.total_cmp(&b.error).then(a.gap.total_cmp(&b.gap));
        let mut batch = Vec::new();
        while batch.len() < widened(2 * (1 + self.samples.len() / 32), width) {
            let Some(&best) = candidates.iter().max_by(by_priority) else { break };
            batch.push(best.target);
            let chosen = targets[best.target].s;
            candidates.retain(|other| !is_same(targets[other.target].s, chosen));
            for other in &mut candidates {
                other.error *= ((targets[other.target].s - chosen).norm() / (3.0 * best.gap)).min(1.0).powi(4);
            }
        }
        batch
    }
}

/// The width of the band that some targets cover, each part counted by the accuracy that it needs. A pulse needs little
/// where its spectrum is weak.
fn equivalent_bandwidth<'t>(targets: impl Iterator<Item = &'t Target>) -> f64 {
    let mut lines: Vec<_> = targets.map(|target| (target.s.im.abs(), target.tolerance)).collect();
    lines.sort_by(|a, b| a.0.total_cmp(&b.0));
    let tightest = lines.iter().map(|line| line.1).fold(f64::INFINITY, f64::min);
    lines.windows(2).map(|pair| (pair[1].0 - pair[0].0) * tightest / pair[0].1.min(pair[1].1)).sum()
}

fn logged<C: SamplingLog>(log: &mut C, step: Step) -> Step {
    log.note(&step);
    step
}

/// The size of a batch that leaves at most one of `width` solvers idle. Up to three it does not change, and so
/// neither do the results.
fn widened(batch: usize, width: usize) -> usize {
    batch.next_multiple_of((width & !1).clamp(1, MOST_SAMPLES / (1 + TRIALS)))
}

/// Whether interpolation can end sooner than `width` solvers take for all targets. It needs a batch and the trials.
fn saves_time(targets: usize, width: usize) -> bool {
    width <= 3 || targets.div_ceil(width) > 1 + TRIALS
}

/// Whether two frequencies are equal to rounding. A second sample there would add only noise.
fn is_same(a: Complex64, b: Complex64) -> bool {
    (a - b).norm_sqr() <= 1e-28 * a.norm_sqr()
}

/// The first batch: targets that lie about as Chebyshev points do among the others, by their frequency.
fn spread(targets: &[Target], open: &[usize], count: usize) -> Vec<usize> {
    let mut sorted = open.to_vec();
    sorted.sort_by(|&a, &b| targets[a].s.norm().total_cmp(&targets[b].s.norm()));
    sorted.dedup_by(|a, b| is_same(targets[*a].s, targets[*b].s));
    if sorted.len() < Interpolator::FEWEST {
        return Vec::new();
    }
    let share = |k: usize| 0.5 - 0.5 * (std::f64::consts::PI * k as f64 / (count - 1) as f64).cos();
    let mut batch: Vec<_> =
        (0..count).rev().map(|k| sorted[(share(k) * (sorted.len() - 1) as f64).round() as usize]).collect();
    batch.dedup();
    batch
}
