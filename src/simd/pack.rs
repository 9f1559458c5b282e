//! One vector register of real numbers.

use super::{Real, Simd};
use crate::Vec3;
use bytemuck::{cast, cast_slice, cast_slice_mut};
use num_complex::Complex;
use std::marker::PhantomData;
use std::ops::{Add, Div, Mul, Sub};

/// As many values of `T` as fit a register of the instruction set `S`.
#[derive(Clone, Copy)]
pub(crate) struct Pack<S: Simd, T> {
    simd: S,
    bits: S::u32s,
    precision: PhantomData<T>,
}

/// Calls the `f32` or the `f64` form of an instruction. The choice is made at compile time.
macro_rules! either {
    ($simd:expr, $single:ident, $double:ident, $($argument:expr),*) => {
        if T::DOUBLE { cast($simd.$double($($argument),*)) } else { cast($simd.$single($($argument),*)) }
    };
}

macro_rules! lanewise {
    ($(#[$doc:meta])* $visibility:vis $name:ident($($other:ident),*) = $single:ident, $double:ident) => {
        $(#[$doc])*
        #[inline(always)]
        $visibility fn $name(self $(, $other: Self)*) -> Self {
            Self { bits: either!(self.simd, $single, $double, cast(self.bits) $(, cast($other.bits))*), ..self }
        }
    };
}

impl<S: Simd, T: Real> Pack<S, T> {
    pub const LANES: usize = size_of::<S::u32s>() / size_of::<T>();

    #[inline(always)]
    fn from_bits(simd: S, bits: S::u32s) -> Self {
        Self { simd, bits, precision: PhantomData }
    }

    #[inline(always)]
    pub fn splat(simd: S, value: T) -> Self {
        Self::from_bits(simd, either!(simd, splat_f32s, splat_f64s, cast(value)))
    }

    /// A constant in every lane.
    #[inline(always)]
    pub fn of(simd: S, value: f64) -> Self {
        Self::splat(simd, T::of(value))
    }

    /// Another constant, on the same instruction set.
    #[inline(always)]
    pub fn like(self, value: f64) -> Self {
        Self::of(self.simd, value)
    }

    /// A point in every lane.
    #[inline(always)]
    pub fn point(simd: S, point: Vec3) -> Vec3<Self> {
        Vec3([Self::of(simd, point[0]), Self::of(simd, point[1]), Self::of(simd, point[2])])
    }

    /// The first `LANES` values.
    #[inline(always)]
    pub fn load(simd: S, values: &[T]) -> Self {
        Self::from_bits(simd, bytemuck::pod_read_unaligned(cast_slice(&values[..Self::LANES])))
    }

    /// Three arrays of coordinates that lie `stride` apart.
    #[inline(always)]
    pub fn load_points(simd: S, values: &[T], stride: usize) -> Vec3<Self> {
        Vec3([Self::load(simd, values), Self::load(simd, &values[stride..]), Self::load(simd, &values[2 * stride..])])
    }

    /// Fewer than `LANES` values, and zeros.
    #[inline(always)]
    pub fn load_tail(simd: S, values: &[T]) -> Self {
        Self::from_bits(simd, simd.partial_load_u32s(cast_slice(values)))
    }

    #[inline(always)]
    pub fn store(self, values: &mut [T]) {
        cast_slice_mut(&mut values[..Self::LANES]).copy_from_slice(bytemuck::bytes_of(&self.bits));
    }

    #[inline(always)]
    pub fn store_tail(self, values: &mut [T]) {
        self.simd.partial_store_u32s(cast_slice_mut(values), self.bits);
    }

    lanewise!(pub sqrt() = sqrt_f32s, sqrt_f64s);
    lanewise!(pub min(other) = min_f32s, min_f64s);
    lanewise!(pub max(other) = max_f32s, max_f64s);
    lanewise!(
        /// `self · factor + addend`.
        pub mul_add(factor, addend) = mul_add_e_f32s, mul_add_e_f64s
    );
    lanewise!(
        /// `minuend − self · factor`.
        pub mul_sub_from(factor, minuend) = negate_mul_add_e_f32s, negate_mul_add_e_f64s
    );
    lanewise!(
        /// Exchanges the real and imaginary parts of interleaved complex numbers.
        pub swap_pairs() = swap_re_im_c32s, swap_re_im_c64s
    );

    /// Two values in turn, which is one interleaved complex number throughout.
    #[inline(always)]
    pub fn pairs(simd: S, even: T, odd: T) -> Self {
        Self::from_bits(simd, either!(simd, splat_c32s, splat_c64s, cast(Complex::new(even, odd))))
    }

    #[inline(always)]
    pub fn sum(self) -> T {
        either!(self.simd, reduce_sum_f32s, reduce_sum_f64s, cast(self.bits))
    }

    /// The sums of the even and of the odd lanes.
    #[inline(always)]
    pub fn sum_pairs(self) -> Complex<T> {
        either!(self.simd, reduce_sum_c32s, reduce_sum_c64s, cast(self.bits))
    }

    #[inline(always)]
    pub fn least(self) -> T {
        either!(self.simd, reduce_min_f32s, reduce_min_f64s, cast(self.bits))
    }

    /// Shifts each 32-bit word to the left.
    #[inline(always)]
    pub(super) fn shift_words(self, count: u32) -> Self {
        Self { bits: self.simd.wrapping_dyn_shl_u32s(self.bits, self.simd.splat_u32s(count)), ..self }
    }

    #[inline(always)]
    pub(super) fn xor(self, other: Self) -> Self {
        Self { bits: self.simd.xor_u32s(self.bits, other.bits), ..self }
    }
}

impl<S: Simd, T: Real> Add for Pack<S, T> {
    type Output = Self;
    lanewise!(add(other) = add_f32s, add_f64s);
}

impl<S: Simd, T: Real> Sub for Pack<S, T> {
    type Output = Self;
    lanewise!(sub(other) = sub_f32s, sub_f64s);
}

impl<S: Simd, T: Real> Mul for Pack<S, T> {
    type Output = Self;
    lanewise!(mul(other) = mul_f32s, mul_f64s);
}

impl<S: Simd, T: Real> Div for Pack<S, T> {
    type Output = Self;
    lanewise!(div(other) = div_f32s, div_f64s);
}

impl<S: Simd, T: Real> Pack<S, T> {
    /// a·b, with fused operations.
    #[inline(always)]
    pub fn dot(a: Vec3<Self>, b: Vec3<Self>) -> Self {
        a[0].mul_add(b[0], a[1].mul_add(b[1], a[2] * b[2]))
    }

    /// `self · direction + base`.
    #[inline(always)]
    pub fn along(self, direction: Vec3<Self>, base: Vec3<Self>) -> Vec3<Self> {
        Vec3([
            self.mul_add(direction[0], base[0]),
            self.mul_add(direction[1], base[1]),
            self.mul_add(direction[2], base[2]),
        ])
    }
}
