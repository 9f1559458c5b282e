//! The time signal g(t) that drives the sources of a transient.

use super::InputError;
use crate::store::{Encode, Writer};
use std::f64::consts::TAU;

/// A signal in time, defined for all t.
#[derive(Clone, Debug, PartialEq)]
pub struct Pulse(Shape);

#[derive(Clone, Debug, PartialEq)]
enum Shape {
    Gaussian { center: f64, width: f64, delay: f64 },
    Spline { times: Vec<f64>, values: Vec<f64>, curvatures: Vec<f64> },
}

impl Encode for Pulse {
    fn encode(&self, out: &mut Writer) {
        match &self.0 {
            Shape::Gaussian { center, width, delay } => out.put(&0u8).put(center).put(width).put(delay),
            Shape::Spline { times, values, curvatures: _ } => out.put(&1u8).put(times).put(values),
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
    /// and after the last one the signal keeps that sample's value.
    pub fn samples(samples: &[(f64, f64)]) -> Result<Self, InputError> {
        let (times, values): (Vec<f64>, Vec<f64>) = samples.iter().copied().unzip();
        let require = |holds, expected| InputError::require(holds, "pulse", expected);
        require(samples.len() >= 4, "at least four samples")?;
        require(times.iter().chain(&values).all(|x| x.is_finite()), "made of finite numbers")?;
        require(times.is_sorted_by(|a, b| a < b), "sampled at strictly increasing times")?;
        require(values.iter().any(|&g| g != 0.0), "different from zero somewhere")?;
        let curvatures = spline_curvatures(&times, &values);
        require(curvatures.iter().all(|x| x.is_finite()), "sampled at distinct times")?;
        Ok(Self(Shape::Spline { times, values, curvatures }))
    }

    /// g(t).
    pub fn at(&self, t: f64) -> f64 {
        match &self.0 {
            &Shape::Gaussian { center, width, delay } => {
                let envelope = (-0.5 * ((t - delay) / width).powi(2)).exp();
                if envelope == 0.0 { 0.0 } else { envelope * (TAU * center * (t - delay)).cos() }
            }
            Shape::Spline { times, values, curvatures } => {
                let last = times.len() - 1;
                let t = t.clamp(times[0], times[last]);
                let i = times.partition_point(|&knot| knot <= t).clamp(1, last);
                let h = times[i] - times[i - 1];
                let (a, b) = ((times[i] - t) / h, (t - times[i - 1]) / h);
                let bend = (a * a * a - a) * curvatures[i - 1] + (b * b * b - b) * curvatures[i];
                a * values[i - 1] + b * values[i] + bend * h * h / 6.0
            }
        }
    }

    /// The largest size that the signal has had by t, relative to its peak.
    pub(super) fn level(&self, t: f64) -> f64 {
        match &self.0 {
            &Shape::Gaussian { width, delay, .. } => (-0.5 * ((t - delay).min(0.0) / width).powi(2)).exp(),
            Shape::Spline { times, values, .. } => {
                let peak = |values: &[f64]| values.iter().fold(self.at(t).abs(), |peak, g| peak.max(g.abs()));
                peak(&values[..times.partition_point(|&knot| knot <= t)]) / peak(values)
            }
        }
    }
}

/// The second derivatives at the knots, from the spline's tridiagonal system by the Thomas algorithm.
fn spline_curvatures(t: &[f64], g: &[f64]) -> Vec<f64> {
    let n = t.len();
    let (mut upper, mut curvatures) = (vec![0.0; n], vec![0.0; n]);
    for i in 1..n - 1 {
        let (left, right) = (t[i] - t[i - 1], t[i + 1] - t[i]);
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

    #[test]
    fn bad_pulses_are_refused() {
        assert!(Pulse::gaussian(0.0, 0.0, 1.0).is_err());
        assert!(Pulse::gaussian(f64::NAN, 1.0, 1.0).is_err());
        assert!(Pulse::samples(&[(0.0, 0.0), (1.0, 1.0), (1.0, 0.0), (2.0, 0.0)]).is_err());
        assert!(Pulse::samples(&[(0.0, 0.0), (1.0, f64::NAN), (2.0, 0.0), (3.0, 0.0)]).is_err());
        assert!(Pulse::samples(&[]).is_err());
    }
}
