//! The inverse Z-transform, from the nodes back to time.

use super::contour::Contour;
use crate::Complex64;
use rustfft::FftPlanner;
use std::ops::Range;

/// Time signals held by their amplitudes at the nodes, so that their size does not grow with the number of steps.
#[derive(Clone, Debug)]
pub(crate) struct Synthesis {
    pub(super) contour: Contour,
    pub(super) outputs: usize,
    pub(super) terms: Vec<Term>,
}

/// What one node adds to the signals: at step n + 1, the real part of `factor` · `values` · ζ_index⁻ⁿ.
#[derive(Clone, Debug)]
pub(super) struct Term {
    pub index: usize,
    pub factor: f64,
    pub values: Vec<Complex64>,
}

impl Synthesis {
    /// All signals at one step, or `None` past the last step.
    pub fn at(&self, step: usize) -> Option<Vec<f64>> {
        let (mut values, step) = (vec![0.0; self.outputs], step.checked_add(self.contour.scheme.lead)?);
        for term in self.terms.iter().filter(|_| step > 0) {
            let factor = term.factor * self.contour.zeta(term.index, 1.0 - step as f64);
            values.iter_mut().zip(&term.values).for_each(|(sum, value)| *sum += (factor * value).re);
        }
        (step <= self.contour.scheme.steps).then_some(values)
    }

    /// Some of the signals, each at all steps.
    pub fn histories(&self, outputs: Range<usize>) -> impl Iterator<Item = Vec<f64>> {
        self.damped(outputs).map(|damped| {
            let undamped = |n: usize| damped[n] * (self.contour.damping * n as f64).exp();
            std::iter::once(0.0)
                .chain((0..self.contour.scheme.steps).map(undamped))
                .skip(self.contour.scheme.lead)
                .collect()
        })
    }

    /// Splits off the signals from `first` on.
    pub fn split_off(&mut self, first: usize) -> Self {
        let terms = self.terms.iter_mut().map(|term| Term { values: term.values.split_off(first), ..*term }).collect();
        Self { contour: self.contour, outputs: std::mem::replace(&mut self.outputs, first) - first, terms }
    }

    /// ρⁿ times the value at step n + 1, once round the contour, for each output.
    pub(super) fn damped(&self, outputs: Range<usize>) -> impl Iterator<Item = Vec<f64>> {
        let fft = FftPlanner::new().plan_fft_inverse(self.contour.length);
        outputs.map(move |output| {
            let mut data = vec![Complex64::ZERO; self.contour.length];
            self.terms.iter().for_each(|term| data[term.index] += term.factor * term.values[output]);
            fft.process(&mut data);
            data.iter().map(|value| value.re).collect()
        })
    }
}
