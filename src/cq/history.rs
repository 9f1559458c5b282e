//! The running sum of a convolution quadrature whose operator forgets the past after a fixed number of steps.

use super::LagBasis;
use crate::store::stored_fields;
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};
use rayon::prelude::*;

/// Σ_{k ≥ 1} W_k Σ_l q̃_k(l) x_{n−l} for the functions of a [`LagBasis`], step by step. Each step costs the same.
#[derive(Clone, Debug)]
pub(crate) struct History {
    inputs: usize,
    outputs: usize,
    /// A ring buffer of the latest inputs, indexed by the step modulo the number of lags.
    past: Vec<f32>,
    /// A ring buffer of the partial sums of the coming steps, indexed by the step modulo the largest block.
    coming: Vec<f64>,
    /// How many inputs there have been.
    step: usize,
}

stored_fields!(History { inputs, outputs, past, coming, step });

impl History {
    pub fn new(basis: &LagBasis, inputs: usize, outputs: usize) -> Self {
        let block = basis.bands.iter().map(|band| band.block).max().unwrap_or(1);
        Self { inputs, outputs, past: vec![0.0; basis.length * inputs], coming: vec![0.0; block * outputs], step: 0 }
    }

    /// The sum for the next step. `apply(k, x, y)` adds W_k x to y, for a block of steps in their columns.
    pub fn sum(&mut self, basis: &LagBasis, apply: impl Fn(usize, MatRef<f32>, MatMut<f64>)) -> Vec<f64> {
        let slot = self.step % (self.coming.len() / self.outputs) * self.outputs;
        for band in basis.bands.iter().filter(|band| self.step.is_multiple_of(band.block)) {
            for k in band.functions.clone() {
                let Some(filtered) = self.filtered(basis, k, band.block) else { continue };
                let sums = &mut self.coming[slot..][..band.block * self.outputs];
                apply(k, filtered.as_ref(), MatMut::from_column_major_slice_mut(sums, self.outputs, band.block));
            }
        }
        self.coming[slot..][..self.outputs].iter_mut().map(std::mem::take).collect()
    }

    /// Σ_l q̃_k(l) x_{n−l} for the next steps n, unless those lags all lie before the start.
    fn filtered(&self, basis: &LagBasis, k: usize, block: usize) -> Option<Mat<f32>> {
        let taps = &basis.duals[k];
        let length = basis.length;
        let steps = (self.step + 1).saturating_sub(taps.lags().end)..(self.step + block).checked_sub(taps.first)?;
        let tap = |lag: usize| taps.values.get(lag.wrapping_sub(taps.first)).map_or(0.0, |&value| value as f32);
        let toeplitz = Mat::from_fn(steps.len(), block, |i, j| tap(self.step + j - steps.start - i));
        let past = MatRef::from_column_major_slice(&self.past, self.inputs, length);
        // The steps may wrap round the end of the ring buffer.
        let start = steps.start % length;
        let mut filtered = Mat::zeros(self.inputs, block);
        let (head, tail) = toeplitz.as_ref().split_at_row(steps.len().min(length - start));
        let height = (1 << 20) / (steps.len() * block).clamp(1, 1 << 10);
        filtered.as_mut().par_row_chunks_mut(height).zip(past.par_row_chunks(height)).for_each(|(mut sum, past)| {
            for (first, taps) in [(start, head), (0, tail)] {
                matmul(sum.as_mut(), Accum::Add, past.subcols(first, taps.nrows()), taps, 1.0, Par::Seq);
            }
        });
        Some(filtered)
    }

    /// Takes the input of the step whose sum was given last.
    pub fn push(&mut self, input: &[f32]) {
        let slot = self.step * self.inputs % self.past.len();
        self.past[slot..][..self.inputs].copy_from_slice(input);
        self.step += 1;
    }
}
