//! The product of a compressed matrix with one vector or many.

use super::block_tree::Placed;
use super::leaf::PackedLeaf;
use super::matrix::HMatrix;
use super::packed::{Scout, padded};
use crate::Complex64;
use crate::linalg::{self, Mat, MatMut, MatRef, add_product};
use crate::simd::{Real, Simd, WithSimd, dispatch};
use bytemuck::cast_slice_mut;
use num_complex::Complex;
use rayon::prelude::*;

/// From this many vectors on, it pays to unpack a leaf and use matrix products.
const GEMM_MIN_VECTORS: usize = 4;
/// With more vectors than this, a result for each share would take too much memory, and each thread has one instead.
const NARROW: usize = 8;

impl HMatrix {
    /// The product with each column of `x`. Each leaf works in the precision of its entries.
    pub(crate) fn apply(&self, x: MatRef<f64>) -> Mat<f64> {
        let mut y = Mat::zeros(x.nrows(), x.ncols());
        if x.ncols() >= GEMM_MIN_VECTORS {
            self.add_many::<f32>(x, &mut y);
            self.add_many::<f64>(x, &mut y);
            return y;
        }
        for j in 0..x.ncols() {
            self.add_one::<f32>(linalg::column(x, j), y.col_as_slice_mut(j));
            self.add_one::<f64>(linalg::column(x, j), y.col_as_slice_mut(j));
        }
        y
    }

    fn add_one<T: Real>(&self, x: &[Complex64], y: &mut [Complex64]) {
        let shares = &self.shares[usize::from(T::DOUBLE)];
        if shares.is_empty() {
            return;
        }
        let mut x: Vec<Complex<T>> = x.iter().map(|&entry| T::complex(entry)).collect();
        x.resize(x.len() + padded(1), Complex::default());
        let doubled = [0, 1].map(|part| x.iter().flat_map(|entry| [[entry.re, entry.im][part]; 2]).collect::<Vec<T>>());
        let share = |share: &Vec<usize>| dispatch(Sweep { leaves: &self.leaves, share, x: &x, doubled: &doubled });
        let parts: Vec<_> = shares.par_iter().with_max_len(1).map(share).collect();
        const CHUNK: usize = 4096;
        y.par_chunks_mut(CHUNK).enumerate().for_each(|(chunk, y)| {
            for part in &parts {
                y.iter_mut().zip(&part[chunk * CHUNK..]).for_each(|(y, &part)| *y += T::widen(part));
            }
        });
    }

    fn add_many<T: Real>(&self, x: MatRef<f64>, y: &mut Mat<f64>) {
        let shares = &self.shares[usize::from(T::DOUBLE)];
        if shares.is_empty() {
            return;
        }
        let x = linalg::convert::<f64, T>(x);
        let sum = |shares: &[Vec<usize>]| {
            let (mut part, mut buffers) = (Mat::<T>::zeros(x.nrows(), x.ncols()), Default::default());
            shares
                .iter()
                .flatten()
                .for_each(|&leaf| add_leaf(&self.leaves[leaf], x.as_ref(), part.as_mut(), &mut buffers));
            part
        };
        let together = if x.ncols() <= NARROW { 1 } else { shares.len().div_ceil(rayon::current_num_threads()) };
        let parts: Vec<_> = shares.par_chunks(together).with_max_len(1).map(sum).collect();
        y.as_mut().par_col_chunks_mut(1).enumerate().for_each(|(j, y)| {
            let y = linalg::column_mut(y, 0);
            parts
                .iter()
                .for_each(|part| y.iter_mut().zip(part.col_as_slice(j)).for_each(|(y, &part)| *y += T::widen(part)));
        });
    }
}

/// The product of some leaves and their transposes with one vector, in one pass over the memory.
struct Sweep<'a, T> {
    leaves: &'a [Placed<PackedLeaf>],
    share: &'a [usize],
    x: &'a [Complex<T>],
    doubled: &'a [Vec<T>; 2],
}

impl<T: Real> WithSimd for Sweep<'_, T> {
    type Output = Vec<Complex<T>>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let (mut y, mut inner) = (vec![Complex::<T>::default(); self.x.len()], Vec::new());
        let from = |first: usize| [&self.doubled[0][2 * first..], &self.doubled[1][2 * first..]];
        let matrices: Vec<_> = self.share.iter().flat_map(|&index| self.leaves[index].leaf.parts()).collect();
        let mut scout = Scout::new(&matrices);
        for &index in self.share {
            let Placed { leaf, rows, columns } = &self.leaves[index];
            // Below the diagonal, the columns come before the rows.
            let (before, y_rows) = y.split_at_mut(rows.start);
            let y_rows = cast_slice_mut::<_, T>(y_rows);
            match leaf {
                PackedLeaf::Dense(matrix) if rows == columns => {
                    matrix.sweep::<S, T, false, true>(
                        simd,
                        ([&[], &[]], &mut []),
                        (&self.x[columns.start..], y_rows),
                        Some(&mut scout),
                    );
                }
                PackedLeaf::Dense(matrix) => {
                    let transposed = (from(rows.start), &mut before[columns.start..]);
                    matrix.sweep::<S, T, true, true>(
                        simd,
                        transposed,
                        (&self.x[columns.start..], y_rows),
                        Some(&mut scout),
                    );
                }
                PackedLeaf::LowRank(u, v) => {
                    inner.clear();
                    inner.resize(2 * u.shape().1, Complex::default());
                    let (of_v, of_u) = inner.split_at_mut(u.shape().1);
                    v.sweep::<S, T, true, false>(simd, (from(columns.start), of_v), (&[], &mut []), Some(&mut scout));
                    u.sweep::<S, T, true, true>(simd, (from(rows.start), of_u), (of_v, y_rows), Some(&mut scout));
                    v.sweep::<S, T, false, true>(
                        simd,
                        ([&[], &[]], &mut []),
                        (of_u, cast_slice_mut(&mut y[columns.start..])),
                        None,
                    );
                }
            }
        }
        y
    }
}

/// y += (B + Bᵀ) x for a leaf B, or y += Bx on the diagonal.
fn add_leaf<T: Real>(placed: &Placed<PackedLeaf>, x: MatRef<T>, mut y: MatMut<T>, buffers: &mut [Vec<Complex<T>>; 3]) {
    let [first, second, inner] = buffers;
    let (rows, columns) = (&placed.rows, &placed.columns);
    let (x_rows, x_columns) = (x.get(rows.clone(), ..), x.get(columns.clone(), ..));
    match &placed.leaf {
        PackedLeaf::Dense(matrix) => {
            let matrix = matrix.unpack(first);
            add_product(y.as_mut().get_mut(rows.clone(), ..), 1.0, matrix, x_columns);
            if rows != columns {
                add_product(y.get_mut(columns.clone(), ..), 1.0, matrix.transpose(), x_rows);
            }
        }
        PackedLeaf::LowRank(u, v) if u.shape().1 > 0 => {
            let (u, v) = (u.unpack(first), v.unpack(second));
            for (range, left, right, x) in [(rows, u, v, x_columns), (columns, v, u, x_rows)] {
                inner.clear();
                inner.resize(u.ncols() * x.ncols(), Complex::default());
                let mut inner = MatMut::from_column_major_slice_mut(inner, u.ncols(), x.ncols());
                add_product(inner.as_mut(), 1.0, right.transpose(), x);
                add_product(y.as_mut().get_mut(range.clone(), ..), 1.0, left, inner.as_ref());
            }
        }
        PackedLeaf::LowRank(..) => {}
    }
}
