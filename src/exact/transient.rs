//! The response of a sphere to a pulse, by inverting the Laplace transform along a vertical line.

use super::{Series, Sphere, SphereError};
use crate::Complex64;
use rayon::prelude::*;
use rustfft::FftPlanner;
use std::f64::consts::TAU;

/// The period of the Fourier series, in durations, and the damping over it, which suppresses its repetitions.
const PERIOD: usize = 4;
const DAMPING: f64 = 25.0;
/// The level at which the spectrum is cut.
const CUT: f64 = 1e-12;
const MOST_SAMPLES: usize = 1 << 20;

impl Sphere {
    /// The response to the wave E = x̂ `signal`(t − z) at the times n·duration/steps, as `[step][output]`.
    ///
    /// `observe` picks the outputs from the solution at each frequency: any components of the scattered fields, of
    /// the currents, or of the total fields behind the plane z = −radius. The signal must be smooth, and must not
    /// reach the sphere before t = 0. There is no time step to converge in: the error is about 10⁻⁹.
    pub fn transient(
        &self,
        signal: impl Fn(f64) -> f64,
        duration: f64,
        steps: usize,
        observe: impl Fn(&Series) -> Vec<Complex64> + Sync,
    ) -> Result<Vec<Vec<f64>>, SphereError> {
        if !(duration > 0.0 && duration.is_finite() && steps > 0) {
            return Err(SphereError::Signal);
        }
        let period = PERIOD as f64 * duration;
        let radius = self.radius();
        // Time counts from the front of the sphere, which makes the response causal.
        let faded = |t: f64| match rise(1.0 + 4.0 * t / duration) * rise(2.0 - t / duration) {
            0.0 => 0.0,
            window => window * signal(t + radius) * (-DAMPING * t / period).exp(),
        };
        let spectrum = fourier_series(faded, period, PERIOD * steps)?;
        let line = |(l, amplitude): (usize, &Complex64)| {
            let s = Complex64::new(DAMPING, TAU * l as f64) / period;
            let factor = amplitude * (-s * radius).exp() * if l == 0 { 1.0 } else { 2.0 };
            Ok((s, factor, observe(&self.at(s)?)))
        };
        let lines = spectrum.par_iter().enumerate().map(line).collect::<Result<Vec<_>, _>>()?;
        let at = |step: usize| {
            let mut values = vec![0.0; lines[0].2.len()];
            for (s, factor, outputs) in &lines {
                let factor = factor * (s * duration * step as f64 / steps as f64).exp();
                values.iter_mut().zip(outputs).for_each(|(sum, output)| *sum += (factor * output).re);
            }
            values
        };
        Ok((0..=steps).map(at).collect())
    }
}

/// The coefficients from 0 up to the cut, of a function that lives between −¼ and ¾ of the period.
fn fourier_series(function: impl Fn(f64) -> f64, period: f64, least: usize) -> Result<Vec<Complex64>, SphereError> {
    let mut count = least.clamp(4096, MOST_SAMPLES);
    while count <= MOST_SAMPLES {
        let sample = |n: usize| function(period * ((n as f64 / count as f64 + 0.25).fract() - 0.25)) / count as f64;
        let mut data: Vec<Complex64> = (0..count).map(|n| sample(n).into()).collect();
        FftPlanner::new().plan_fft_forward(count).process(&mut data);
        let peak = data.iter().map(|z| z.norm()).fold(0.0, f64::max);
        let last = data[..count / 2].iter().rposition(|z| z.norm() > CUT * peak).unwrap_or(0);
        if last < count / 4 && data[0].is_finite() {
            data.truncate(last + 1);
            return Ok(data);
        }
        count *= 2;
    }
    Err(SphereError::Signal)
}

/// Rises from 0 at x = 0 to 1 at x = 1, with every derivative continuous.
fn rise(x: f64) -> f64 {
    match x {
        ..=0.0 => 0.0,
        1.0.. => 1.0,
        _ => 1.0 / (1.0 + (3.0 / x - 3.0 / (1.0 - x)).exp()),
    }
}
