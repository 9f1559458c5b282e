//! The time scales of a transient: how fast its pulse rises, and how long it then acts.

use super::{Pulse, Transient};
use std::f64::consts::TAU;
use std::ops::RangeInclusive;

/// The share of its highest frequency down to which any pulse is taken to reach.
const LEAST_SPAN: f64 = 0.1;
/// A pulse leaves a slow tail if its integral ends at this share of the most that it reached.
const NET_AREA: f64 = 0.01;
/// The levels between which a rise is timed.
const RISE: [f64; 2] = [0.1, 0.9];

impl Transient {
    /// The wavenumbers over which the model must hold, for a pulse that first acts with the delay `onset` and has
    /// nearly all its energy below `bandwidth`.
    ///
    /// Energy alone misses both ends of a step: its edge has little, and its plateau has no frequency.
    pub(super) fn band(&self, onset: f64, bandwidth: f64) -> RangeInclusive<f64> {
        let step = self.duration / self.steps as f64;
        let mut last = self.pulse.at(-onset);
        let (mut least, mut most, mut slope) = (last, last, 0.0_f64);
        let (mut area, mut most_area) = (0.0_f64, 0.0_f64);
        for value in (1..=self.steps).map(|n| self.pulse.at(n as f64 * step - onset)) {
            (least, most) = (least.min(value), most.max(value));
            slope = slope.max((value - last).abs() / step);
            area += value * step;
            most_area = most_area.max(area.abs());
            last = value;
        }
        // The frequency of a sinusoid with the same swing and the same steepest slope.
        let edge = if most > least { 2.0 * slope / (most - least) } else { 0.0 };
        // A field soaks into a wall for as long as the pulse keeps its sign, and a net area goes on doing so after it.
        let plateau = most.max(-least) / most_area;
        let elapsed = self.duration - (onset + self.pulse.rise().start()).clamp(0.0, self.duration);
        let tail = if area.abs() > NET_AREA * most_area { TAU / elapsed } else { f64::INFINITY };
        (LEAST_SPAN * bandwidth).min(plateau).min(tail)..=bandwidth.max(edge)
    }
}

impl Pulse {
    /// The times between which it first rises from 10 % to 90 % of its peak. One that is always on rises at t = 0.
    pub(crate) fn rise(&self) -> RangeInclusive<f64> {
        let [start, end] = RISE.map(|level| self.reaches(level));
        start.unwrap_or(end.unwrap_or(0.0).min(0.0))..=end.unwrap_or(0.0)
    }

    /// When the pulse first reaches a share of its peak, unless it starts there.
    fn reaches(&self, level: f64) -> Option<f64> {
        // Bisection in asinh(t / TINY) resolves a time of any magnitude.
        const TINY: f64 = 1e-100;
        let time = |x: f64| TINY * x.sinh();
        let (mut before, mut after) = (-460.0, 460.0);
        if self.level(time(before)) >= level {
            return None;
        }
        for _ in 0..64 {
            let middle = 0.5 * (before + after);
            *(if self.level(time(middle)) < level { &mut before } else { &mut after }) = middle;
        }
        Some(time(after))
    }
}
