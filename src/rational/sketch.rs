//! The layout of the outputs, and the random sketch that stands in for them while an interpolant is fitted and checked.

use crate::Complex64;
use std::f64::consts::TAU;
use std::ops::Range;

/// The most entries that a group has in a sketch. They give its norm to about ten per cent.
const WIDTH: usize = 32;
/// [`Measure::Each`] takes no output to be weaker than this share of its group's root mean square. Below that, the
/// solves' own errors would keep any interpolant from being accepted.
const WEAKEST: f64 = 0.03;

/// How the error of a group of outputs is measured.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Measure {
    /// Against the norm of the group at that frequency.
    Norm,
    /// The same, after each output has been divided by its own typical size, so that weak ones count as much.
    Each,
}

/// Outputs that share a bound on their error. Groups may overlap.
#[derive(Clone, Debug)]
pub(crate) struct Group {
    pub outputs: Range<usize>,
    pub measure: Measure,
    /// The bound, in units of the tolerance.
    pub slack: f64,
}

/// What is known of the outputs beforehand.
#[derive(Clone, Debug, Default)]
pub(crate) struct Layout {
    /// For each output, the delay τ whose phase e^{−jωτ} is taken out. A poor guess costs solves, not accuracy.
    pub delays: Vec<f64>,
    pub groups: Vec<Group>,
    /// About how long the impulse response lasts after its delay. It serves only to forecast the number of solves.
    pub response_time: f64,
}

impl Layout {
    /// Multiplies each output by e^{jωτ}.
    pub(super) fn remove_delays(&self, values: &mut [Complex64], omega: f64) {
        let mut values = values.iter_mut();
        for run in self.delays.chunk_by(|a, b| a == b) {
            let phase = Complex64::cis(omega * run[0]);
            values.by_ref().take(run.len()).for_each(|value| *value *= phase);
        }
    }

    /// The same linear map of each sample, which keeps the norm of each group: large groups are added up, with random
    /// phases, into a few entries.
    pub(super) fn sketches(&self, samples: &[&[Complex64]]) -> Vec<Vec<Complex64>> {
        let mut sketches = vec![Vec::new(); samples.len()];
        for group in &self.groups {
            let parts: Vec<_> = samples.iter().map(|sample| &sample[group.outputs.clone()]).collect();
            let mut random = fastrand::Rng::with_seed(1);
            let phase = |_| Complex64::cis(TAU * random.f64());
            let mut factors: Vec<_> = group.outputs.clone().map(phase).collect();
            if group.measure == Measure::Each {
                factors.iter_mut().zip(typical_sizes(&parts)).for_each(|(factor, size)| *factor /= size);
            }
            // Every `WIDTH` outputs are turned by a random amount, so that no period of theirs lands in one entry.
            let turns: Vec<_> = factors.chunks(WIDTH).map(|_| random.usize(..WIDTH)).collect();
            let width = WIDTH.min(factors.len());
            for (sketch, part) in sketches.iter_mut().zip(parts) {
                let start = sketch.len();
                sketch.resize(start + width, Complex64::ZERO);
                for (i, (value, factor)) in part.iter().zip(&factors).enumerate() {
                    sketch[start + (i + turns[i / WIDTH]) % width] += value * factor;
                }
            }
        }
        sketches
    }

    /// For each entry of a sketch, the inverse of the error that its group may have at this tolerance.
    pub(super) fn weights(&self, sketch: &[Complex64], tolerance: f64) -> Vec<f64> {
        let mut weights = Vec::with_capacity(sketch.len());
        for (group, entries) in self.entries() {
            let allowed = tolerance * group.slack * norm(&sketch[entries.clone()]);
            weights.resize(entries.end, if allowed.is_normal() { 1.0 / allowed } else { 0.0 });
        }
        weights
    }

    /// The largest error of any group of a sketch, in units of what the tolerance allows it. It is never NaN.
    pub(super) fn error(&self, sketch: &[Complex64], reference: &[Complex64], tolerance: f64) -> f64 {
        let of_group = |(group, entries): (&Group, Range<usize>)| {
            let error = entries.clone().map(|i| (sketch[i] - reference[i]).norm_sqr()).sum::<f64>().sqrt();
            let relative =
                if error == 0.0 { 0.0 } else { error / (tolerance * group.slack * norm(&reference[entries])) };
            relative.min(f64::MAX)
        };
        self.entries().map(of_group).fold(0.0, f64::max)
    }

    /// A sketch in which each group has a random error of this relative size.
    pub(super) fn disturbed(&self, sketch: &[Complex64], size: f64, random: &mut fastrand::Rng) -> Vec<Complex64> {
        let mut disturbed = sketch.to_vec();
        for (_, entries) in self.entries() {
            let each = size * norm(&sketch[entries.clone()]) / (entries.len() as f64).sqrt();
            disturbed[entries].iter_mut().for_each(|value| *value += Complex64::from_polar(each, TAU * random.f64()));
        }
        disturbed
    }

    /// Where each group lies in a sketch.
    fn entries(&self) -> impl Iterator<Item = (&Group, Range<usize>)> {
        self.groups.iter().scan(0, |end, group| {
            let start = std::mem::replace(end, *end + WIDTH.min(group.outputs.len()));
            Some((group, start..*end))
        })
    }
}

/// For each output, the geometric mean over the samples of its size beside the others.
fn typical_sizes(samples: &[&[Complex64]]) -> Vec<f64> {
    let mut logarithms = vec![0.0; samples.first().map_or(0, |sample| sample.len())];
    for sample in samples {
        let mean_square = norm(sample).powi(2) / sample.len() as f64;
        for (sum, value) in logarithms.iter_mut().zip(*sample) {
            *sum += 0.5 * (value.norm_sqr() / mean_square).max(WEAKEST * WEAKEST).ln();
        }
    }
    logarithms.into_iter().map(|sum| (sum / samples.len() as f64).exp()).collect()
}

fn norm(values: &[Complex64]) -> f64 {
    values.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt()
}
