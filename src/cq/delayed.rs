//! The amplitude of a signal at one node, as a function of the signal's delay.

use crate::Complex64;
use crate::store::stored_fields;
use std::f64::consts::PI;
use std::sync::LazyLock;

const DEGREE: usize = 32;
/// The number of Chebyshev points within a step.
static OFFSETS: LazyLock<[f64; DEGREE + 1]> =
    LazyLock::new(|| std::array::from_fn(|k| 0.5 - 0.5 * (PI * k as f64 / DEGREE as f64).cos()));

/// A whole step of delay is a factor ζ. Within a step the amplitude is interpolated.
#[derive(Clone, Debug)]
pub(crate) struct Delayed {
    step: f64,
    /// −ln ζ.
    decay: Complex64,
    amplitudes: [Complex64; DEGREE + 1],
}
stored_fields!(Delayed { step, decay, amplitudes });

impl Delayed {
    /// `amplitude` takes a delay of at most one, in steps.
    pub(super) fn new(step: f64, decay: Complex64, amplitude: impl Fn(f64) -> Complex64) -> Self {
        Self { step, decay, amplitudes: OFFSETS.map(amplitude) }
    }

    pub fn at(&self, delay: f64) -> Complex64 {
        let steps = delay.max(0.0) / self.step;
        let mut sum = Complex64::ZERO;
        let mut total = 0.0;
        for (k, (offset, value)) in OFFSETS.iter().zip(&self.amplitudes).enumerate() {
            let barycentric = if k % 2 == 0 { 1.0 } else { -1.0 } * if k % DEGREE == 0 { 0.5 } else { 1.0 };
            let distance = steps.fract() - offset;
            let weight = barycentric / if distance.abs() < 1e-100 { 1e-100 } else { distance };
            (sum, total) = (sum + value * weight, total + weight);
        }
        sum / total * (-steps.floor() * self.decay).exp()
    }
}
