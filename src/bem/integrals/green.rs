//! The Green's function of a homogeneous medium, on a register of distances.

use crate::Complex64;
use crate::simd::{Decay, Pack, Phasor, Real, Simd};

/// The function e^{−κr}/r.
#[derive(Clone, Copy)]
pub(in crate::bem) struct Green<S: Simd, T> {
    decay: Decay<S, T>,
    minus_kappa: Phasor<S, T>,
    dynamic: bool,
}

/// (1 − (1 + z) e^{−z}) / z² in powers of −z, to rounding for |z| ≤ 1.
const DYNAMIC: [f64; 17] = {
    let (mut series, mut factorial, mut n) = ([0.0; 17], 2.0, 0);
    while n < series.len() {
        series[n] = (n + 1) as f64 / factorial;
        factorial *= (n + 3) as f64;
        n += 1;
    }
    series
};

impl<S: Simd, T: Real> Green<S, T> {
    #[inline(always)]
    pub fn new(simd: S, kappa: Complex64) -> Self {
        Self { decay: Decay::new(simd, kappa), minus_kappa: Phasor::of(simd, -kappa), dynamic: false }
    }

    /// Leaves the gradient of 1/r out of the gradient, without cancellation. That needs |κ|r ≤ 1.
    #[inline(always)]
    pub fn dynamic(self, dynamic: bool) -> Self {
        Self { dynamic, ..self }
    }

    /// The value times `weight` and, if `K`, the factor that makes its gradient from the vector x − y.
    #[inline(always)]
    pub fn at<const K: bool>(&self, r: Pack<S, T>, weight: Pack<S, T>) -> [Phasor<S, T>; 2] {
        if K {
            let inverse = r.like(1.0) / r;
            let value = self.decay.times(r, weight * inverse);
            if self.dynamic {
                let (z, zero) = (self.minus_kappa * r, r.like(0.0));
                let mut sum = Phasor { re: zero, im: zero };
                for n in (0..if T::DOUBLE { DYNAMIC.len() } else { 10 }).rev() {
                    sum = sum.product_add(z, Phasor { re: r.like(DYNAMIC[n]), im: zero });
                }
                return [value, sum * self.minus_kappa * self.minus_kappa * (weight * inverse)];
            }
            let rate = Phasor { re: self.minus_kappa.re - inverse, im: self.minus_kappa.im };
            [value, value * (rate * inverse)]
        } else {
            [self.decay.times(r, weight / r); 2]
        }
    }
}
