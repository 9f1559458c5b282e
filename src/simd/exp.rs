//! The complex exponential e^{−κr} of a real r, a register at a time.

use super::{Pack, Phasor, Real, Simd};
use crate::Complex64;
use std::f64::consts::{LN_2, LOG2_E, PI};

/// The terms of the Taylor series from which the polynomials start.
const TERMS: usize = 28;

/// A polynomial for `N` terms of Σ cⁿ tⁿ⁻ᶠⁱʳˢᵗ/n! over n = `first`, `first + step`, …, with alternating signs if
/// `step` is two. It is in powers of t to the `step`, and is nearly the best on |t| ≤ ½: each further term is traded
/// for lower ones by way of its Chebyshev polynomial, as in Lanczos's economisation.
const fn economised<const N: usize>(c: f64, first: usize, step: usize) -> [f64; N] {
    let (mut series, mut term, mut n) = ([0.0; TERMS], 1.0, 0);
    while n < TERMS {
        if n >= first && (n - first).is_multiple_of(step) {
            series[n - first] = if step == 2 && (n - first) % 4 == 2 { -term } else { term };
        }
        n += 1;
        term *= c / n as f64;
    }
    while n > N * step {
        n -= 1;
        // The coefficients of Tₙ(2t), from the top down.
        let mut chebyshev = series[n];
        let mut k = 0;
        while 2 * k + 2 <= n {
            chebyshev *= -(((n - 2 * k) * (n - 2 * k - 1)) as f64) / (16 * (k + 1) * (n - k - 1)) as f64;
            k += 1;
            series[n - 2 * k] -= chebyshev;
        }
    }
    let (mut polynomial, mut index) = ([0.0; N], 0);
    while index < N {
        polynomial[index] = series[index * step];
        index += 1;
    }
    polynomial
}

/// The coefficients of a polynomial that gives a function to the rounding of each precision.
struct Approximation {
    single: &'static [f64],
    double: &'static [f64],
}

/// sin πt / t, in t².
const SIN: Approximation = Approximation { single: &economised::<5>(PI, 1, 2), double: &economised::<9>(PI, 1, 2) };
/// cos πt, in t².
const COS: Approximation = Approximation { single: &economised::<6>(PI, 0, 2), double: &economised::<9>(PI, 0, 2) };
/// 2ᵗ.
const POWER: Approximation =
    Approximation { single: &economised::<7>(LN_2, 0, 1), double: &economised::<12>(LN_2, 0, 1) };

/// The function r ↦ e^{−κr}.
#[derive(Clone, Copy)]
pub(crate) struct Decay<S: Simd, T> {
    /// −Im κ / π.
    half_turns: Pack<S, T>,
    /// −Re κ / ln 2.
    octaves: Pack<S, T>,
    damped: bool,
}

impl<S: Simd, T: Real> Decay<S, T> {
    /// Added to an integer, this puts it in the low bits of the (upper) 32-bit word.
    const INTO_WORD: f64 = if T::DOUBLE { 1.5 * (1 << 20) as f64 } else { 1.5 * (1 << 23) as f64 };
    /// Adding and subtracting this rounds to an integer.
    const ROUND: f64 = if T::DOUBLE { 1.5 * (1u64 << 52) as f64 } else { Self::INTO_WORD };

    #[inline(always)]
    pub fn new(simd: S, kappa: Complex64) -> Self {
        let half_turns = Pack::of(simd, -kappa.im / PI);
        let octaves = Pack::of(simd, -kappa.re * LOG2_E);
        Self { half_turns, octaves, damped: kappa.re != 0.0 }
    }

    /// `amplitude` · e^{−κr}, for phases of less than 10⁶.
    #[inline(always)]
    pub fn times(&self, r: Pack<S, T>, mut amplitude: Pack<S, T>) -> Phasor<S, T> {
        let (round, into_word) = (r.like(Self::ROUND), r.like(Self::INTO_WORD));
        if self.damped {
            // The floor keeps products clear of subnormal numbers, which are slow.
            let (floor, overflow) = if T::DOUBLE { (-400.0, 1024.0) } else { (-50.0, 128.0) };
            let exponent = (r * self.octaves).max(r.like(floor)).min(r.like(overflow));
            let whole = (exponent + round) - round;
            let (bias, mantissa) = if T::DOUBLE { (1023.0, 20) } else { (127.0, 23) };
            let power = (whole + r.like(Self::INTO_WORD + bias)).shift_words(mantissa);
            amplitude = amplitude * power * horner(POWER, exponent - whole);
        }
        let rounded = r.mul_add(self.half_turns, round);
        let negated = round - rounded;
        let t = r.mul_add(self.half_turns, negated);
        // An odd number of half turns flips the sign.
        let amplitude = amplitude.xor(if T::DOUBLE { negated + into_word } else { rounded }.shift_words(31));
        let square = t * t;
        Phasor { re: amplitude * horner(COS, square), im: amplitude * t * horner(SIN, square) }
    }
}

#[inline(always)]
fn horner<S: Simd, T: Real>(function: Approximation, x: Pack<S, T>) -> Pack<S, T> {
    let series = if T::DOUBLE { function.double } else { function.single };
    let mut sum = x.like(series[series.len() - 1]);
    for n in (0..series.len() - 1).rev() {
        sum = sum.mul_add(x, x.like(series[n]));
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::{MAX_LANES, WithSimd, dispatch, paths};

    struct Evaluate<T>(Complex64, T);

    impl<T: Real> WithSimd for Evaluate<T> {
        type Output = Complex64;
        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> Complex64 {
            let mut parts = [T::zero(); 2 * MAX_LANES];
            Decay::new(simd, self.0).times(Pack::splat(simd, self.1), Pack::of(simd, 1.0)).store(&mut parts, MAX_LANES);
            Complex64::new(parts[1].wide(), parts[MAX_LANES + 1].wide())
        }
    }

    #[test]
    fn every_path_matches_the_standard_exponential() {
        paths::on_each(|| {
            let mut random = fastrand::Rng::with_seed(1);
            for trial in 0..2000 {
                let kappa = Complex64::new((trial % 3 - 1) as f64 * 5.0 * random.f64(), 80.0 * (random.f64() - 0.5));
                let r = 4.0 * random.f32();
                let exact = (-kappa * r.wide()).exp();
                let growth = (2.0 + kappa.norm() * r.wide()) * exact.norm();
                assert!((dispatch(Evaluate(kappa, r)) - exact).norm() < 2e-7 * growth, "{kappa} {r}");
                assert!((dispatch(Evaluate(kappa, r.wide())) - exact).norm() < 6e-16 * growth, "{kappa} {r}");
            }
        });
    }
}
