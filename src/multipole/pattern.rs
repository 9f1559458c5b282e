//! Radiation patterns: transverse vector fields on a grid of directions.

use super::grid::{self, Grid};
use crate::simd::{Decay, Pack, Phasor, Real, Simd, WithSimd, dispatch};
use crate::{Complex64, Vec3};

/// The θ and φ components of one or more fields.
///
/// Each component is a complex *scalar* of four strides: the real parts on the two halves of the grid, and then the
/// imaginary parts.
#[derive(Clone, Default)]
pub(super) struct Pattern<T> {
    pub rings: usize,
    pub values: Vec<T>,
}

impl<T: Real> Pattern<T> {
    pub fn zero(rings: usize, fields: usize) -> Self {
        Self { rings, values: vec![T::zero(); 8 * fields * grid::stride(rings)] }
    }

    #[inline(always)]
    pub fn stride(&self) -> usize {
        grid::stride(self.rings)
    }

    /// Adds another pattern on this grid, times e^{κk̂·offset}.
    pub fn add_shifted(&mut self, other: &Self, grid: &Grid<T>, kappa: Complex64, offset: Vec3) {
        dispatch(Shift { target: self, source: other, grid, kappa, offset });
    }

    /// Adds another pattern on this grid, times a scalar. If that `is_reversed`, its value at −k̂ is taken.
    pub fn add_product(&mut self, other: &Self, scalar: &[T], is_reversed: bool) {
        dispatch(Product { target: self, source: other, scalar, is_reversed });
    }

    /// Adds the register at `first` in every component of `source`, times a factor.
    #[inline(always)]
    fn add_register<S: Simd>(&mut self, simd: S, source: &Self, first: usize, factor: Phasor<S, T>) {
        let apart = 2 * self.stride();
        let mut place = first;
        while place < self.values.len() {
            let before = Phasor::load(simd, &self.values[place..], apart);
            let sum = Phasor::load(simd, &source.values[place..], apart).product_add(factor, before);
            sum.store(&mut self.values[place..], apart);
            place += 2 * apart;
        }
    }
}

struct Shift<'a, T> {
    target: &'a mut Pattern<T>,
    source: &'a Pattern<T>,
    grid: &'a Grid<T>,
    kappa: Complex64,
    offset: Vec3,
}

impl<T: Real> WithSimd for Shift<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { target, source, grid, kappa, offset } = self;
        let (decay, offset, stride) = (Decay::new(simd, kappa), Pack::point(simd, offset), grid.stride());
        for first in (0..stride).step_by(Pack::<S, T>::LANES) {
            let path = Pack::dot(grid.directions(simd, first), offset);
            let (zero, one) = (path.like(0.0), path.like(1.0));
            target.add_register(simd, source, first, decay.times(zero - path, one));
            target.add_register(simd, source, stride + first, decay.times(path, one));
        }
    }
}

struct Product<'a, T> {
    target: &'a mut Pattern<T>,
    source: &'a Pattern<T>,
    scalar: &'a [T],
    is_reversed: bool,
}

impl<T: Real> WithSimd for Product<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { target, source, scalar, is_reversed } = self;
        let stride = target.stride();
        for half in 0..2 {
            let factors = &scalar[(half ^ usize::from(is_reversed)) * stride..];
            for first in (0..stride).step_by(Pack::<S, T>::LANES) {
                let factor = Phasor::load(simd, &factors[first..], 2 * stride);
                target.add_register(simd, source, half * stride + first, factor);
            }
        }
    }
}
