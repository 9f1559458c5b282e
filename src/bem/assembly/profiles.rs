//! Kernels that are given by a table of their dependence on the distance.

use crate::simd::MAX_LANES;
use rayon::prelude::*;
use std::ops::Range;

/// A profile counts where it exceeds this. All of them together are of the order of one.
const NEGLIGIBLE: f64 = 2e-7;

/// Real functions g_k(r) and γ_k(r) = g_k − r g_k′, for the kernels g_k/4πr. They are linear between radii that grow
/// as squares, so a constant and r itself are exact.
pub(crate) struct Profiles {
    /// The radius of row i is i² times this.
    unit: f64,
    /// The length of a row, with room to read a register from any profile on.
    pub(super) stride: usize,
    /// The rows of g, and those of γ.
    pub(super) tables: [Vec<f32>; 2],
    /// For each row, the first profile that counts there or beyond, and the end of those that count there or before.
    spans: Vec<Range<usize>>,
}

impl Profiles {
    /// WaveQuadrature `at`, which gives [g_k, γ_k] for every k, at so many radii up to `reach`.
    pub fn new(reach: f64, rows: usize, at: impl Fn(f64) -> Vec<[f64; 2]> + Sync) -> Self {
        let unit = reach / (rows * rows) as f64;
        let samples: Vec<_> = (0..rows + 2).into_par_iter().map(|row| at(unit * (row * row) as f64)).collect();
        let (count, counts) = (samples[0].len(), |pair: &[f64; 2]| pair.iter().any(|value| value.abs() > NEGLIGIBLE));
        let span = |row: &Vec<[f64; 2]>| {
            row.iter().position(counts).unwrap_or(count)..row.iter().rposition(counts).map_or(0, |last| last + 1)
        };
        let mut spans: Vec<_> = samples.iter().map(span).collect();
        for row in 1..spans.len() {
            let mirror = spans.len() - row;
            spans[row].end = spans[row].end.max(spans[row - 1].end);
            spans[mirror - 1].start = spans[mirror - 1].start.min(spans[mirror].start);
        }
        // Single precision is slow on the smallest numbers.
        let entry = |value: f64| if value.abs() > 1e-15 { value as f32 } else { 0.0 };
        let table = |which: usize| {
            let row = |row: &'_ Vec<[f64; 2]>| {
                row.iter().map(|pair| entry(pair[which])).chain([0.0; MAX_LANES]).collect::<Vec<_>>()
            };
            samples.iter().flat_map(row).collect()
        };
        Self { unit, stride: count + MAX_LANES, tables: [0, 1].map(table), spans }
    }

    /// The row before a radius, and the share of the way to the next.
    #[inline(always)]
    pub(super) fn place(&self, r: f64) -> (usize, f64) {
        let square = r / self.unit;
        let row = ((square as f32).sqrt() as u32).min(self.spans.len() as u32 - 2);
        let root = f64::from(row);
        (row as usize, (square - root * root) / (2.0 * root + 1.0))
    }

    /// The profiles that count between two radii.
    pub fn between(&self, least: f64, most: f64) -> Range<usize> {
        self.spans[self.place(least.max(0.0)).0].start..self.spans[self.place(most).0 + 1].end
    }
}
