//! The circle |ζ| = ρ, and the Z-transform of a signal on it.

use super::method::Mode;
use super::{Delayed, Scheme};
use crate::Complex64;
use rustfft::FftPlanner;
use std::f64::consts::TAU;

/// The taper past the last step, as a share of the duration.
const TAPER: f64 = 0.5;
/// Δ(ζ) of the two-stage Lobatto method is defective at ζ = ½; those of the others are so nearer to zero.
const LEAST_RADIUS: f64 = 0.6;

/// The points ζ_l = ρ e^{−2πjl/L}, l = 0..L.
///
/// The trapezoidal rule on them adds ρᴸ times the response one period of L steps later to each result, and
/// multiplies the error of the solves by up to ρ⁻ᴺ. The even points alone are a rule of half the period with the
/// same ρ, so a response that has died away needs only those, and one that has not can reuse them.
#[derive(Clone, Copy, Debug)]
pub(super) struct Contour {
    pub scheme: Scheme,
    /// L, a multiple of four.
    pub length: usize,
    /// −ln ρ.
    pub damping: f64,
}

/// An eigenvalue of Δ(ζ_l): a frequency at which the transfer function may be needed.
#[derive(Clone, Copy, Debug)]
pub(super) struct Point {
    /// l, at most L/2.
    pub index: usize,
    pub s: Complex64,
    /// 2 if the point stands for its complex conjugate too, else 1.
    pub multiplicity: f64,
    /// The amplitude of the signal here.
    pub weight: Complex64,
    /// The size of that amplitude, even if the signal is delayed by a part of a step.
    pub strength: f64,
    /// The share of it that is aliased, so that a delay by part of a step changes more than its phase.
    pub aliasing: f64,
    mode: Mode,
}

impl Contour {
    pub fn new(scheme: Scheme) -> Self {
        // The square of this factor, which the full period attains, is safely below the tolerance.
        let wrap = scheme.tolerance.powf(2.0 / 3.0).min(0.03);
        let amplification = (scheme.tolerance / scheme.least_tolerance).clamp(4.0, 100.0);
        let periods = (-wrap.ln() / amplification.ln()).max(2.0);
        let half = (periods * scheme.steps as f64).max(wrap.ln() / LEAST_RADIUS.ln());
        let half = 2 * (0.5 * half).ceil() as usize;
        Self { scheme, length: 2 * half, damping: -wrap.ln() / half as f64 }
    }

    /// ζ_l to a power.
    pub fn zeta(&self, index: usize, power: f64) -> Complex64 {
        (-power * self.decay(index)).exp()
    }

    /// −ln ζ_l.
    fn decay(&self, index: usize) -> Complex64 {
        Complex64::new(self.damping, TAU * index as f64 / self.length as f64)
    }

    /// The signal at t, faded out after the last step. Later values change no result, but a sudden cut would
    /// spread the spectrum over all nodes.
    fn tapered(&self, signal: &dyn Fn(f64) -> f64, t: f64) -> f64 {
        match (t / self.scheme.duration - 1.0) / TAPER {
            ..=0.0 => signal(t),
            1.0.. => 0.0,
            x => signal(t) * fade(x, (-0.7 * self.scheme.tolerance.ln()).ceil() as i32),
        }
    }

    /// The values of one stage in every step that holds data, for a signal delayed by `offset` steps.
    fn samples(&self, signal: &dyn Fn(f64) -> f64, abscissa: f64, offset: f64) -> impl Iterator<Item = f64> {
        let count = ((1.0 + TAPER) * self.scheme.steps as f64) as usize + 2;
        (0..count).map(move |n| self.tapered(signal, (n as f64 + abscissa - offset) * self.scheme.step()))
    }

    /// How many steps pass before the signal exceeds this share of its peak.
    pub fn quiet_steps(&self, signal: &dyn Fn(f64) -> f64, share: f64) -> usize {
        let samples = |abscissa: f64| self.samples(signal, abscissa, 0.0).take(self.scheme.steps).map(f64::abs);
        let abscissae = self.scheme.method.abscissae();
        let peak = abscissae.iter().flat_map(|&c| samples(c)).fold(0.0, f64::max);
        abscissae.iter().map(|&c| samples(c).take_while(|&g| g <= share * peak).count()).min().unwrap_or(0)
    }

    /// The points in the upper half of the circle at which the signal is more than rounding error, and the ℓ² norm
    /// of the signal over the steps.
    pub fn points(&self, signal: &dyn Fn(f64) -> f64) -> (Vec<Point>, f64) {
        // If the step is too long for the signal, its aliases may cancel at one offset, but hardly at two.
        const OFFSETS: [f64; 2] = [0.0, 0.382];
        let method = self.scheme.method;
        let fft = FftPlanner::new().plan_fft_forward(self.length);
        let transform = |abscissa, offset| {
            let damped = |(n, g): (usize, f64)| Complex64::from(g * (-self.damping * n as f64).exp());
            let mut data: Vec<_> = self.samples(signal, abscissa, offset).enumerate().map(damped).collect();
            data.resize(self.length, Complex64::ZERO);
            fft.process(&mut data);
            data.truncate(self.length / 2 + 1);
            data
        };
        let spectra =
            OFFSETS.map(|offset| method.abscissae().iter().map(|&c| transform(c, offset)).collect::<Vec<_>>());
        let size = |l: usize| spectra.iter().flatten().map(|stage| stage[l].norm()).fold(0.0, f64::max);
        let floor = (0..=self.length / 2).map(size).fold(0.0, f64::max) * (1e-6 * self.scheme.tolerance).max(1e-14);

        let mut points = Vec::new();
        for index in (0..=self.length / 2).filter(|&l| size(l) > floor) {
            for mode in method.modes(self.zeta(index, 1.0)) {
                let s = mode.eigenvalue / self.scheme.step();
                // At a real ζ the eigenvalues are real, or pair up among themselves.
                let (s, multiplicity) = match (index % (self.length / 2), s.im / s.norm()) {
                    (0, ..-1e-9) => continue,
                    (0, ..1e-9) => (s.re.into(), 1.0),
                    _ => (s, 2.0),
                };
                let [weight, late] = spectra.each_ref().map(|stages| mode.project(stages.iter().map(|g| g[index])));
                let strength = weight.norm().max(late.norm());
                let aliasing = (late - weight * self.zeta(index, OFFSETS[1])).norm() / strength;
                points.push(Point { index, s, multiplicity, weight, strength, aliasing, mode });
            }
        }
        let norm = |offset| self.samples(signal, 1.0, offset).take(self.scheme.steps).fold(0.0, f64::hypot);
        (points, OFFSETS.map(norm).into_iter().fold(0.0, f64::max))
    }

    /// The amplitude at a point of the signal delayed by any time, as a function of that delay.
    pub fn delayed(self, point: &Point, signal: &dyn Fn(f64) -> f64) -> Delayed {
        let zeta = self.zeta(point.index, 1.0);
        let abscissae = self.scheme.method.abscissae();
        let amplitude = |offset| {
            let add = |(sum, power): (Complex64, Complex64), g: f64| (sum + power * g, power * zeta);
            let stage = |&c| self.samples(signal, c, offset).fold((Complex64::ZERO, Complex64::ONE), add).0;
            point.mode.project(abscissae.iter().map(stage))
        };
        Delayed::new(self.scheme.step(), self.decay(point.index), amplitude)
    }
}

/// The polynomial that falls from 1 at x = 0 to 0 at x = 1, with `flatness` derivatives that vanish at both ends.
fn fade(x: f64, flatness: i32) -> f64 {
    let mut term = 1.0;
    let mut sum = 1.0;
    for k in 1..=flatness {
        term *= x * f64::from(flatness + k) / f64::from(k);
        sum += term;
    }
    sum * (1.0 - x).powi(flatness + 1)
}
