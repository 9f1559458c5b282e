//! The time scales of a transient: how fast its pulse rises, and how long it then acts.

use super::request::Transient;
use crate::study::scene::pulse::Pulse;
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
        let samples = (0..=self.steps).map(|n| self.pulse.at(n as f64 * step - onset));
        let mut peak = 0.0_f64;
        let mut area = 0.0_f64;
        let mut most_area = 0.0_f64;
        for value in samples.clone() {
            area += value * step;
            peak = peak.max(value.abs());
            most_area = most_area.max(area.abs());
        }
        // A field diffuses into a wall for as long as the pulse keeps its sign, and a net area goes on doing so after
        // it.
        let plateau = peak / most_area;
        let elapsed = self.duration - (onset + self.pulse.rise().start()).clamp(0.0, self.duration);
        let tail = if area.abs() > NET_AREA * most_area { TAU / elapsed } else { f64::INFINITY };
        (LEAST_SPAN * bandwidth).min(plateau).min(tail)..=bandwidth.max(steepness(samples, step))
    }

    /// About the wavenumber of the pulse's rise or of its carrier, as far as the steps follow it, whenever it comes.
    pub(crate) fn pulse_wavenumber(&self) -> f64 {
        let (start, end) = self.pulse.rise().into_inner();
        let step = self.duration / self.steps as f64;
        let steps = (((end - start) / step).ceil() as usize).min(self.steps);
        steepness((0..=steps).map(|n| self.pulse.at(end - n as f64 * step)), step)
    }
}

/// The angular frequency of a sinusoid with the swing and the steepest slope of some samples.
fn steepness(samples: impl Iterator<Item = f64>, step: f64) -> f64 {
    let mut least = f64::INFINITY;
    let mut most = f64::NEG_INFINITY;
    let mut slope = 0.0_f64;
    let mut last = None;
    for value in samples {
        least = least.min(value);
        most = most.max(value);
        slope = slope.max((value - last.replace(value).unwrap_or(value)).abs() / step);
    }
    if most > least { 2.0 * slope / (most - least) } else { 0.0 }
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
        let mut before = -460.0;
        let mut after = 460.0;
        if self.level(time(before)) >= level {
            return None;
        }
        for _ in 0..64 {
            let middle = 0.5 * (before + after);
            if self.level(time(middle)) < level {
                before = middle;
            } else {
                after = middle;
            }
        }
        Some(time(after))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Vec3;
    use crate::mesh::shapes;
    use crate::model::{Layer, Material, Model, Order, Selection, Source, Wall};
    use crate::system::Settings;

    /// The warnings about a unit sphere with this wall.
    fn warnings(wall: Wall, pulse: &Pulse, duration: f64) -> String {
        let model = Model::builder(shapes::sphere(1.0, 2).unwrap()).wall(Selection::All, wall).build().unwrap();
        let wave = Source::plane_wave(Vec3::new(0.0, 0.0, 1.0), Vec3::new(1.0, 0.0, 0.0)).unwrap();
        let study = Transient { currents: true, ..Transient::new(duration, 4000, pulse.clone(), vec![wave]) };
        study.check(&model, &Settings::default()).unwrap().iter().map(ToString::to_string).collect()
    }

    /// A smooth step at t = 10 `width`.
    fn step(width: f64) -> Pulse {
        let sample = |i: i32| (0.25 * width * f64::from(i), 0.5 + 0.5 * (0.25 * f64::from(i) - 10.0).tanh());
        Pulse::samples(&(0..=80).map(sample).collect::<Vec<_>>()).unwrap()
    }

    #[test]
    fn a_gaussian_rises_in_the_time_that_its_formula_gives() {
        for width in [1e-9, 0.3, 1e7] {
            let rise = Pulse::gaussian(0.0, width, 5.0 * width).unwrap().rise();
            for (found, level) in [rise.start(), rise.end()].into_iter().zip(RISE) {
                assert!((found / width - 5.0 + (-2.0 * level.ln()).sqrt()).abs() < 1e-9);
            }
        }
    }

    /// After a step, a sphere's magnetic moment falls as 6/π² Σ exp(−n²π²x)/n², with x = t/(μσa²). The wall gives
    /// 1 − 6√(x/π) + 3x − 4x√(x/π) + …, whose first three terms are exact.
    #[test]
    fn a_conductor_is_warned_of_once_a_step_has_soaked_in() {
        const CONDUCTIVITY: f64 = 1e5;
        for (x, is_wrong) in [(0.01, false), (0.02, false), (0.05, true), (1.0, true)] {
            let duration: f64 = x * CONDUCTIVITY;
            let said = warnings(Wall::conductor(CONDUCTIVITY, 1.0, Order::First), &step(duration / 400.0), duration);
            let error = 4.0 * x * (x / std::f64::consts::PI).sqrt();
            assert_eq!((said.contains("skin depth"), error > 0.015), (is_wrong, is_wrong), "{x}: {said}");
        }
    }

    #[test]
    fn a_short_pulse_leaves_a_slow_tail_only_if_it_has_a_net_area() {
        let metal = || Wall::conductor(1e3, 1.0, Order::First);
        let plain = Pulse::gaussian(0.0, 3.0, 20.0).unwrap();
        let modulated = Pulse::gaussian(0.1, 10.0, 60.0).unwrap();
        assert!(!warnings(metal(), &plain, 100.0).contains("skin depth"));
        assert!(warnings(metal(), &plain, 1000.0).contains("skin depth"));
        assert!(!warnings(metal(), &modulated, 1000.0).contains("skin depth"));
    }

    #[test]
    fn the_edge_of_a_long_step_is_judged_too() {
        let paint = || Wall::coating(vec![Layer::new(0.2, Material::new(40.0))], Order::First);
        assert!(warnings(paint(), &step(1.0), 1000.0).contains("too thick for a thin-layer model"));
        assert_eq!(warnings(paint(), &step(10.0), 1000.0), "");
    }
}
