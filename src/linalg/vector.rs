//! Products and updates of complex vectors.

use crate::simd::{Pack, Real, Simd, WithSimd, dispatch};
use bytemuck::{cast_slice, cast_slice_mut};
use num_complex::Complex;

/// xᴴy, inside a kernel.
#[inline(always)]
pub(super) fn dot_lanes<S: Simd, T: Real>(simd: S, x: &[Complex<T>], y: &[Complex<T>]) -> Complex<T> {
    let lanes = Pack::<S, T>::LANES;
    let (x, y) = (cast_slice::<_, T>(x).chunks_exact(lanes), cast_slice::<_, T>(y).chunks_exact(lanes));
    let (a, b) = (Pack::load_tail(simd, x.remainder()), Pack::load_tail(simd, y.remainder()));
    let (mut straight, mut crossed) = (a * b, a * b.swap_pairs());
    for (x, y) in x.zip(y) {
        let (a, b) = (Pack::load(simd, x), Pack::load(simd, y));
        straight = a.mul_add(b, straight);
        crossed = a.mul_add(b.swap_pairs(), crossed);
    }
    // Fold each pair, so that one reduction gives both parts.
    let (one, zero) = (T::one(), T::zero());
    let re = (straight + straight.swap_pairs()) * Pack::pairs(simd, one, zero);
    (crossed.swap_pairs() - crossed).mul_add(Pack::pairs(simd, zero, one), re).sum_pairs()
}

/// y += αx inside a kernel. Returns ‖y‖² afterwards.
#[inline(always)]
fn axpy_lanes<S: Simd, T: Real>(simd: S, alpha: Complex<T>, x: &[Complex<T>], y: &mut [Complex<T>]) -> T {
    let lanes = Pack::<S, T>::LANES;
    let (re, im) = (Pack::splat(simd, alpha.re), Pack::pairs(simd, -alpha.im, alpha.im));
    let (mut x, mut y) = (cast_slice::<_, T>(x).chunks_exact(lanes), cast_slice_mut::<_, T>(y).chunks_exact_mut(lanes));
    let mut squares = Pack::of(simd, 0.0);
    for (x, y) in x.by_ref().zip(y.by_ref()) {
        let x = Pack::load(simd, x);
        let sum = x.swap_pairs().mul_add(im, x.mul_add(re, Pack::load(simd, y)));
        sum.store(y);
        squares = sum.mul_add(sum, squares);
    }
    let (x, y) = (Pack::load_tail(simd, x.remainder()), y.into_remainder());
    let sum = x.swap_pairs().mul_add(im, x.mul_add(re, Pack::load_tail(simd, y)));
    if !y.is_empty() {
        sum.store_tail(y);
    }
    sum.mul_add(sum, squares).sum()
}

struct Dot<'a, T>(&'a [Complex<T>], &'a [Complex<T>]);

impl<T: Real> WithSimd for Dot<'_, T> {
    type Output = Complex<T>;
    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Complex<T> {
        dot_lanes(simd, self.0, self.1)
    }
}

struct Axpy<'a, T>(Complex<T>, &'a [Complex<T>], &'a mut [Complex<T>]);

impl<T: Real> WithSimd for Axpy<'_, T> {
    type Output = T;
    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> T {
        axpy_lanes(simd, self.0, self.1, self.2)
    }
}

/// xᴴy.
pub(crate) fn dot_conjugate<T: Real>(x: &[Complex<T>], y: &[Complex<T>]) -> Complex<T> {
    assert_eq!(x.len(), y.len());
    dispatch(Dot(x, y))
}

/// xᵀy.
pub(crate) fn dot(x: &[Complex<f64>], y: &[Complex<f64>]) -> Complex<f64> {
    x.iter().zip(y).map(|(x, y)| x * y).sum()
}

/// x + `factor` y.
pub(crate) fn plus_scaled(x: &[Complex<f64>], factor: f64, y: &[Complex<f64>]) -> Vec<Complex<f64>> {
    x.iter().zip(y).map(|(x, y)| x + y * factor).collect()
}

pub(crate) fn norm_squared<T: Real>(x: &[Complex<T>]) -> f64 {
    dot_conjugate(x, x).re.wide()
}

/// y += αx. Returns ‖y‖² afterwards, which comes for free.
pub(crate) fn axpy<T: Real>(alpha: Complex<T>, x: &[Complex<T>], y: &mut [Complex<T>]) -> f64 {
    assert_eq!(x.len(), y.len());
    dispatch(Axpy(alpha, x, y)).wide()
}

/// Divides a vector of any size by its norm, and returns that. Zero stays zero.
pub(crate) fn normalize(x: &mut [Complex<f64>]) -> f64 {
    let largest = x.iter().map(Complex::l1_norm).fold(f64::MIN_POSITIVE, f64::max);
    x.iter_mut().for_each(|entry| *entry /= largest);
    let length = norm_squared(x).sqrt().max(f64::EPSILON);
    x.iter_mut().for_each(|entry| *entry /= length);
    largest * length
}
