//! The time signal g(t) that drives the sources of a transient.

use crate::store::{Encode, Writer};
use crate::study::error::InputError;
use std::f64::consts::TAU;

/// How far a spline may leave the range of two neighbouring samples, as a share of the range of all.
const OVERSHOOT: f64 = 0.01;
/// The same where the samples turn. The crest of a sine with five samples to a period may lie so far above them.
const CREST: f64 = 0.1;

/// A signal in time, defined for all t.
#[derive(Clone, Debug, PartialEq)]
pub struct Pulse(Shape);

#[derive(Clone, Debug, PartialEq)]
enum Shape {
    Gaussian { center: f64, width: f64, delay: f64 },
    Spline { times: Vec<f64>, values: Vec<f64>, curvatures: Vec<f64> },
    Polyline { times: Vec<f64>, values: Vec<f64> },
}

/// A swing of a spline that its samples give no ground for.
pub(crate) struct Overshoot {
    /// The index of the sample before it.
    pub after: usize,
    /// The value that the spline reaches.
    pub value: f64,
}

impl Encode for Pulse {
    fn encode(&self, out: &mut Writer) {
        match &self.0 {
            Shape::Gaussian { center, width, delay } => out.put(&0u8).put(center).put(width).put(delay),
            Shape::Spline { times, values, curvatures: _ } => out.put(&1u8).put(times).put(values),
            Shape::Polyline { times, values } => out.put(&2u8).put(times).put(values),
        };
    }
}

impl Pulse {
    /// g(t) = cos(2π `center` (t − `delay`)) exp(−(t − `delay`)² / (2 `width`²)), with `center` in cycles per
    /// unit of time.
    pub fn gaussian(center: f64, width: f64, delay: f64) -> Result<Self, InputError> {
        InputError::require(center.is_finite() && center >= 0.0, "pulse.center", "zero or positive")?;
        InputError::require(width.is_finite() && width > 0.0, "pulse.width", "positive")?;
        InputError::require(delay.is_finite(), "pulse.delay", "finite")?;
        Ok(Self(Shape::Gaussian { center, width, delay }))
    }

    /// The natural cubic spline through samples (t, g), which need not be evenly spaced. Before the first sample
    /// and after the last one the signal keeps that sample's value. A spline overshoots at corners and steps; for
    /// those, see [`Pulse::polyline`].
    pub fn samples(samples: &[(f64, f64)]) -> Result<Self, InputError> {
        InputError::require(samples.len() >= 4, "pulse", "at least four samples")?;
        let (times, values) = checked(samples)?;
        let curvatures = spline_curvatures(&times, &values);
        InputError::require(curvatures.iter().all(|x| x.is_finite()), "pulse", "sampled at distinct times")?;
        Ok(Self(Shape::Spline { times, values, curvatures }))
    }

    /// As [`Pulse::samples`], but with straight lines between the samples, of which two are enough.
    pub fn polyline(samples: &[(f64, f64)]) -> Result<Self, InputError> {
        InputError::require(samples.len() >= 2, "pulse", "at least two samples")?;
        let (times, values) = checked(samples)?;
        Ok(Self(Shape::Polyline { times, values }))
    }

    /// g(t).
    pub fn at(&self, t: f64) -> f64 {
        match &self.0 {
            &Shape::Gaussian { center, width, delay } => {
                let envelope = (-0.5 * ((t - delay) / width).powi(2)).exp();
                if envelope == 0.0 { 0.0 } else { envelope * (TAU * center * (t - delay)).cos() }
            }
            Shape::Spline { times, values, curvatures } => {
                let (i, h, [a, b]) = interval(times, t);
                let bend = (a * a * a - a) * curvatures[i - 1] + (b * b * b - b) * curvatures[i];
                a * values[i - 1] + b * values[i] + bend * h * h / 6.0
            }
            Shape::Polyline { times, values } => {
                let (i, _, [a, b]) = interval(times, t);
                a * values[i - 1] + b * values[i]
            }
        }
    }

    /// The largest overshoot of a spline, if it has any to speak of.
    pub(crate) fn overshoot(&self) -> Option<Overshoot> {
        let Shape::Spline { times, values, curvatures } = &self.0 else { return None };
        let range = |values: &[f64]| values.iter().fold([values[0]; 2], |[low, high], &g| [low.min(g), high.max(g)]);
        let [lowest, highest] = range(values);
        let mut worst: Option<(f64, Overshoot)> = None;
        for i in 0..times.len() - 1 {
            let around = &values[i.saturating_sub(1)..values.len().min(i + 3)];
            let is_monotone = around.is_sorted() || around.iter().rev().is_sorted();
            let allowed = (highest - lowest) * if is_monotone { OVERSHOOT } else { CREST };
            let h = times[i + 1] - times[i];
            let [low, high] = range(&values[i..=i + 1]);
            // The slope at the share b of the interval is h (p b² + q b + r).
            let p = 0.5 * (curvatures[i + 1] - curvatures[i]);
            let q = curvatures[i];
            let r = (values[i + 1] - values[i]) / (h * h) - (2.0 * curvatures[i] + curvatures[i + 1]) / 6.0;
            let half_sum = -0.5 * (q + (q * q - 4.0 * p * r).sqrt().copysign(q));
            for b in [half_sum / p, r / half_sum].into_iter().filter(|b| (0.0..1.0).contains(b)) {
                let value = self.at(times[i] + b * h);
                let excess = (value - high).max(low - value);
                if highest > lowest && excess > allowed && worst.as_ref().is_none_or(|(most, _)| excess > *most) {
                    worst = Some((excess, Overshoot { after: i, value }));
                }
            }
        }
        worst.map(|(_, overshoot)| overshoot)
    }

    /// The largest size that the signal has had by t, relative to its peak.
    pub(in crate::study) fn level(&self, t: f64) -> f64 {
        match &self.0 {
            &Shape::Gaussian { width, delay, .. } => (-0.5 * ((t - delay).min(0.0) / width).powi(2)).exp(),
            Shape::Spline { times, values, .. } | Shape::Polyline { times, values } => {
                let peak = |values: &[f64]| values.iter().fold(self.at(t).abs(), |peak, g| peak.max(g.abs()));
                peak(&values[..times.partition_point(|&knot| knot <= t)]) / peak(values)
            }
        }
    }
}

/// The times and the values of samples that can make a pulse.
fn checked(samples: &[(f64, f64)]) -> Result<(Vec<f64>, Vec<f64>), InputError> {
    let (times, values): (Vec<f64>, Vec<f64>) = samples.iter().copied().unzip();
    let require = |holds, expected| InputError::require(holds, "pulse", expected);
    require(times.iter().chain(&values).all(|x| x.is_finite()), "made of finite numbers")?;
    require(times.is_sorted_by(|a, b| a < b), "sampled at strictly increasing times")?;
    require(values.iter().any(|&g| g != 0.0), "different from zero somewhere")?;
    Ok((times, values))
}

/// The interval nearest to t: the index of its end, its length, and the weights of its two knots at t.
fn interval(times: &[f64], t: f64) -> (usize, f64, [f64; 2]) {
    let last = times.len() - 1;
    let t = t.clamp(times[0], times[last]);
    let i = times.partition_point(|&knot| knot <= t).clamp(1, last);
    let h = times[i] - times[i - 1];
    (i, h, [(times[i] - t) / h, (t - times[i - 1]) / h])
}

/// The second derivatives at the knots, from the spline's tridiagonal system by the Thomas algorithm.
fn spline_curvatures(t: &[f64], g: &[f64]) -> Vec<f64> {
    let n = t.len();
    let mut upper = vec![0.0; n];
    let mut curvatures = vec![0.0; n];
    for i in 1..n - 1 {
        let left = t[i] - t[i - 1];
        let right = t[i + 1] - t[i];
        let pivot = 2.0 * (left + right) - left * upper[i - 1];
        let jump = (g[i + 1] - g[i]) / right - (g[i] - g[i - 1]) / left;
        upper[i] = right / pivot;
        curvatures[i] = (6.0 * jump - left * curvatures[i - 1]) / pivot;
    }
    for i in (1..n - 1).rev() {
        curvatures[i] -= upper[i] * curvatures[i + 1];
    }
    curvatures
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_spline_converges_with_order_four_on_uneven_samples() {
        let exact = Pulse::gaussian(0.3, 0.5, 4.0).unwrap();
        let error = |count: usize| {
            let mut random = fastrand::Rng::with_seed(1);
            let times = (0..=count).map(|i| 8.0 * (i as f64 + 0.3 * random.f64()) / count as f64);
            let spline = Pulse::samples(&times.map(|t| (t, exact.at(t))).collect::<Vec<_>>()).unwrap();
            (-100..1000).map(|i| 0.01 * i as f64).map(|t| (spline.at(t) - exact.at(t)).abs()).fold(0.0, f64::max)
        };
        assert!(error(200) < 1e-5 && error(50) > 128.0 * error(200), "{} {}", error(50), error(200));
    }

    const TRAPEZOID: [(f64, f64); 6] = [(0.0, 0.0), (2.0, 0.0), (3.0, 4.0), (9.0, 4.0), (11.0, 1.0), (30.0, 1.0)];

    #[test]
    fn a_polyline_is_straight_between_its_samples_and_has_bytes_of_its_own() {
        let pulse = Pulse::polyline(&TRAPEZOID).unwrap();
        assert_eq!([-1.0, 1.0, 2.25, 6.0, 10.0, 99.0].map(|t| pulse.at(t)), [0.0, 0.0, 1.0, 4.0, 2.5, 1.0]);
        assert!(pulse.overshoot().is_none());
        let digest = |pulse: &Pulse| Writer::rounding().put(pulse).digest();
        assert!(digest(&pulse) != digest(&Pulse::samples(&TRAPEZOID).unwrap()));
    }

    #[test]
    fn the_overshoot_is_that_of_a_fine_scan() {
        let pulse = Pulse::samples(&TRAPEZOID).unwrap();
        let Overshoot { after, value } = pulse.overshoot().unwrap();
        let lowest = (0..30_000).map(|i| pulse.at(1e-3 * f64::from(i))).fold(0.0, f64::min);
        assert!(after == 4 && (value - lowest).abs() < 1e-6, "{after} {value} {lowest}");
        // Beside an evenly sampled step the cardinal cubic spline overshoots by 10.78 %.
        let step: Vec<_> = (0..40).map(|i| (f64::from(i), f64::from(i >= 20))).collect();
        let value = Pulse::samples(&step).unwrap().overshoot().unwrap().value;
        assert!(((value - 0.5).abs() - 0.6078).abs() < 1e-4, "{value}");
    }

    #[test]
    fn the_crests_of_a_smooth_signal_are_no_overshoot() {
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..100 {
            let exact = Pulse::gaussian(0.3 * random.f64(), 2.0, 10.0).unwrap();
            let start = random.f64();
            let samples: Vec<_> = (0..40).map(|i| start + 0.5 * f64::from(i)).map(|t| (t, exact.at(t))).collect();
            assert!(Pulse::samples(&samples).unwrap().overshoot().is_none(), "{exact:?}");
        }
    }

    #[test]
    fn bad_pulses_are_refused() {
        assert!(Pulse::gaussian(0.0, 0.0, 1.0).is_err());
        assert!(Pulse::gaussian(f64::NAN, 1.0, 1.0).is_err());
        assert!(Pulse::samples(&[(0.0, 0.0), (1.0, 1.0), (1.0, 0.0), (2.0, 0.0)]).is_err());
        assert!(Pulse::samples(&[(0.0, 0.0), (1.0, f64::NAN), (2.0, 0.0), (3.0, 0.0)]).is_err());
        assert!(Pulse::samples(&[]).is_err());
    }
}
