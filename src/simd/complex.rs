//! Complex numbers in two registers, and vectors of three of them.

use super::{Pack, Real, Simd};
use crate::{Complex64, Vec3};
use std::ops::{Add, Mul, Sub};

/// A complex number in each lane, with the real and imaginary parts apart.
#[derive(Clone, Copy)]
pub(crate) struct Phasor<S: Simd, T> {
    pub re: Pack<S, T>,
    pub im: Pack<S, T>,
}

impl<S: Simd, T: Real> Phasor<S, T> {
    #[inline(always)]
    pub fn of(simd: S, value: Complex64) -> Self {
        Self { re: Pack::of(simd, value.re), im: Pack::of(simd, value.im) }
    }

    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        Self::of(simd, Complex64::ZERO)
    }

    /// Real parts, and imaginary parts `stride` further on.
    #[inline(always)]
    pub fn load(simd: S, values: &[T], stride: usize) -> Self {
        Self { re: Pack::load(simd, values), im: Pack::load(simd, &values[stride..]) }
    }

    #[inline(always)]
    pub fn store(self, values: &mut [T], stride: usize) {
        self.re.store(values);
        self.im.store(&mut values[stride..]);
    }

    #[inline(always)]
    pub fn sum(self) -> Complex64 {
        Complex64::new(self.re.sum().wide(), self.im.sum().wide())
    }

    /// `self · factor + addend`.
    #[inline(always)]
    pub fn mul_add(self, factor: Pack<S, T>, addend: Self) -> Self {
        Self { re: self.re.mul_add(factor, addend.re), im: self.im.mul_add(factor, addend.im) }
    }

    /// `minuend − self · factor`.
    #[inline(always)]
    pub fn mul_sub_from(self, factor: Pack<S, T>, minuend: Self) -> Self {
        Self { re: self.re.mul_sub_from(factor, minuend.re), im: self.im.mul_sub_from(factor, minuend.im) }
    }

    /// `self · factor + addend`, with a complex factor.
    #[inline(always)]
    pub fn product_add(self, factor: Self, addend: Self) -> Self {
        Self {
            re: self.im.mul_sub_from(factor.im, self.re.mul_add(factor.re, addend.re)),
            im: self.im.mul_add(factor.re, self.re.mul_add(factor.im, addend.im)),
        }
    }

    /// `self · direction + base`.
    #[inline(always)]
    pub fn along(self, direction: Vec3<Pack<S, T>>, base: Vec3<Self>) -> Vec3<Self> {
        Vec3([
            self.mul_add(direction[0], base[0]),
            self.mul_add(direction[1], base[1]),
            self.mul_add(direction[2], base[2]),
        ])
    }

    /// `a·b + addend`.
    #[inline(always)]
    pub fn dot_add(a: Vec3<Self>, b: Vec3<Pack<S, T>>, addend: Self) -> Self {
        a[0].mul_add(b[0], a[1].mul_add(b[1], a[2].mul_add(b[2], addend)))
    }

    /// `a × b + addend`.
    #[inline(always)]
    pub fn cross_add(a: Vec3<Self>, b: Vec3<Pack<S, T>>, addend: Vec3<Self>) -> Vec3<Self> {
        Vec3([
            a[2].mul_sub_from(b[1], a[1].mul_add(b[2], addend[0])),
            a[0].mul_sub_from(b[2], a[2].mul_add(b[0], addend[1])),
            a[1].mul_sub_from(b[0], a[0].mul_add(b[1], addend[2])),
        ])
    }
}

impl<S: Simd, T: Real> Add for Phasor<S, T> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl<S: Simd, T: Real> Sub for Phasor<S, T> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}

impl<S: Simd, T: Real> Mul<Pack<S, T>> for Phasor<S, T> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: Pack<S, T>) -> Self {
        Self { re: self.re * factor, im: self.im * factor }
    }
}

impl<S: Simd, T: Real> Mul for Phasor<S, T> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self {
            re: self.im.mul_sub_from(other.im, self.re * other.re),
            im: self.im.mul_add(other.re, self.re * other.im),
        }
    }
}
