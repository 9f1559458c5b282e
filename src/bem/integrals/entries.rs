//! From the moments of a pair of flat triangles to the entries of V and K between their RWG shape functions.
//!
//! With the test function's corner p fixed, both entries are linear in the trial function's corner q. Each corner is
//! measured from its own triangle's centroid. The entries lack the factor 1/16π, and V the factor κ too.

use super::moments::Moments;
use crate::Vec3;
use crate::simd::{Pack, Phasor, Real, Simd};
use std::ops::Sub;

/// A register of real or of complex values, which real registers multiply.
pub(in crate::bem) trait Values<S: Simd, T: Real>: Copy + Sub<Output = Self> {
    /// `self · factor + addend`.
    fn fma(self, factor: Pack<S, T>, addend: Self) -> Self;
    /// `minuend − self · factor`.
    fn fnma(self, factor: Pack<S, T>, minuend: Self) -> Self;
}

macro_rules! values {
    ($register:ident) => {
        impl<S: Simd, T: Real> Values<S, T> for $register<S, T> {
            #[inline(always)]
            fn fma(self, factor: Pack<S, T>, addend: Self) -> Self {
                self.mul_add(factor, addend)
            }

            #[inline(always)]
            fn fnma(self, factor: Pack<S, T>, minuend: Self) -> Self {
                self.mul_sub_from(factor, minuend)
            }
        }
    };
}
values!(Pack);
values!(Phasor);

/// The entry `constant` − q·`slope`.
#[derive(Clone, Copy)]
pub(in crate::bem) struct Entry<C> {
    pub constant: C,
    pub slope: Vec3<C>,
}

impl<C: Copy> Entry<C> {
    /// V = g ((x′ − p)·(y′ − q) + 4/κ²). `common` is the mean of g (x′·y′ + 4/κ²), which no corner changes.
    #[inline(always)]
    pub fn single_layer<S: Simd, T: Real>(m: &Moments<C>, common: C, minus_p: Vec3<Pack<S, T>>) -> Self
    where
        C: Values<S, T>,
    {
        let slope = Vec3([m.g.fma(minus_p[0], m.x[0]), m.g.fma(minus_p[1], m.x[1]), m.g.fma(minus_p[2], m.x[2])]);
        Self { constant: dot_add(m.y, minus_p, common), slope }
    }

    /// −K, where K = (q − u)·(∇g × y′) + q·(u × ∇g), and u is p seen from the centroid of y.
    #[inline(always)]
    pub fn minus_double_layer<S: Simd, T: Real>(m: &Moments<C>, zero: C, minus_u: Vec3<Pack<S, T>>) -> Self
    where
        C: Values<S, T>,
    {
        let Vec3([x, y, z]) = m.gradient;
        let slope = Vec3([
            z.fnma(minus_u[1], y.fma(minus_u[2], m.curl[0])),
            x.fnma(minus_u[2], z.fma(minus_u[0], m.curl[1])),
            y.fnma(minus_u[0], x.fma(minus_u[1], m.curl[2])),
        ]);
        Self { constant: zero - dot_add(m.curl, minus_u, zero), slope }
    }

    #[inline(always)]
    pub fn at<S: Simd, T: Real>(&self, q: Vec3<Pack<S, T>>) -> C
    where
        C: Values<S, T>,
    {
        let Self { constant, slope } = *self;
        slope[0].fnma(q[0], slope[1].fnma(q[1], slope[2].fnma(q[2], constant)))
    }
}

#[inline(always)]
fn dot_add<S: Simd, T: Real, C: Values<S, T>>(a: Vec3<C>, b: Vec3<Pack<S, T>>, addend: C) -> C {
    a[0].fma(b[0], a[1].fma(b[1], a[2].fma(b[2], addend)))
}
