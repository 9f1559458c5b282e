//! The moments of the Green's function over two simplices, from which all entries and potentials follow.

use crate::simd::{Decay, Pack, Phasor, Real, Simd};
use crate::{Complex64, Vec3};

/// Means over x and y of g = e^{−κr}/r and of its gradient in x, with x′ and y′ measured from the two centroids.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Moments<C> {
    /// g
    pub g: C,
    /// g x′
    pub x: Vec3<C>,
    /// g y′
    pub y: Vec3<C>,
    /// g x′·y′
    pub xy: C,
    /// ∇g
    pub gradient: Vec3<C>,
    /// ∇g × y′
    pub twist: Vec3<C>,
}

/// The number of moments: V needs the first eight, and K the rest.
pub(super) const fn count(with_k: bool) -> usize {
    if with_k { 14 } else { 8 }
}

impl<C: Copy> Moments<C> {
    #[inline(always)]
    pub fn parts(&self) -> [C; 14] {
        let (x, y, d, t) = (self.x, self.y, self.gradient, self.twist);
        [self.g, x[0], x[1], x[2], y[0], y[1], y[2], self.xy, d[0], d[1], d[2], t[0], t[1], t[2]]
    }

    #[inline(always)]
    pub fn from_parts([g, x0, x1, x2, y0, y1, y2, xy, d0, d1, d2, t0, t1, t2]: [C; 14]) -> Self {
        let (gradient, twist) = (Vec3([d0, d1, d2]), Vec3([t0, t1, t2]));
        Self { g, x: Vec3([x0, x1, x2]), y: Vec3([y0, y1, y2]), xy, gradient, twist }
    }
}

impl Moments<Complex64> {
    /// The moments with x and y exchanged. `offset` leads from the centroid of y to that of x, before the exchange.
    pub fn mirrored(self, offset: Vec3) -> Self {
        Self { x: self.y, y: self.x, gradient: -self.gradient, twist: self.gradient.cross(offset) - self.twist, ..self }
    }
}

/// The function e^{−κr}/r.
#[derive(Clone, Copy)]
pub(super) struct Green<S: Simd, T> {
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
