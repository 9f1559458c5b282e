//! Dense and sparse linear algebra: thin covers for faer, and the routines that it lacks.

mod decompositions;
mod qr;
mod sparse;
mod vector;

pub(crate) use decompositions::{Lu, above, beside, eigen, orthonormal, remainder, scale_rows, svd};
pub(crate) use qr::pivoted_qr;
pub(crate) use sparse::{SparseLdlt, SymmetricSparse};
pub(crate) use vector::{axpy, dot, dot_conjugate, norm_squared, normalize, plus_scaled};

use crate::simd::Real;
use faer::linalg::matmul::matmul_with_conj;
use faer::{Accum, Conj, Par};
use num_complex::Complex;
use rayon::prelude::*;

pub(crate) type Mat<T> = faer::Mat<Complex<T>>;
pub(crate) type MatRef<'a, T> = faer::MatRef<'a, Complex<T>>;
pub(crate) type MatMut<'a, T> = faer::MatMut<'a, Complex<T>>;

/// The one place where faer's complex product is compiled. It runs on the calling thread: parallelism lies further out.
#[inline(never)]
fn gemm<T: Real>(target: MatMut<T>, mode: Accum, sign: f64, left: MatRef<T>, conjugate: Conj, right: MatRef<T>) {
    matmul_with_conj(target, mode, left, conjugate, right, Conj::No, Complex::new(T::of(sign), T::zero()), Par::Seq);
}

/// target += sign · left · right.
pub(crate) fn add_product<T: Real>(target: MatMut<T>, sign: f64, left: MatRef<T>, right: MatRef<T>) {
    if left.ncols() > 0 {
        gemm(target, Accum::Add, sign, left, Conj::No, right);
    }
}

/// left · right.
pub(crate) fn product<T: Real>(left: MatRef<T>, right: MatRef<T>) -> Mat<T> {
    let mut result = Mat::zeros(left.nrows(), right.ncols());
    add_product(result.as_mut(), 1.0, left, right);
    result
}

/// left · right, with its rows shared among the threads.
pub(crate) fn parallel_product<T: Real>(left: MatRef<T>, right: MatRef<T>) -> Mat<T> {
    let mut result = Mat::zeros(left.nrows(), right.ncols());
    let height = left.nrows().div_ceil(rayon::current_num_threads()).max(16);
    let parts = result.as_mut().par_row_chunks_mut(height).zip(left.par_row_chunks(height));
    parts.for_each(|(part, left)| add_product(part, 1.0, left, right));
    result
}

/// leftᴴ · right.
pub(crate) fn adjoint_product<T: Real>(left: MatRef<T>, right: MatRef<T>) -> Mat<T> {
    let mut result = Mat::zeros(left.ncols(), right.ncols());
    gemm(result.as_mut(), Accum::Add, 1.0, left.transpose(), Conj::Yes, right);
    result
}

/// A column of a matrix that is stored by columns.
pub(crate) fn column<T: Real>(matrix: MatRef<'_, T>, index: usize) -> &[Complex<T>] {
    matrix.col(index).try_as_col_major().expect("columns are contiguous").as_slice()
}

pub(crate) fn column_mut<T: Real>(matrix: MatMut<'_, T>, index: usize) -> &mut [Complex<T>] {
    matrix.col_mut(index).try_as_col_major_mut().expect("columns are contiguous").as_slice_mut()
}

/// The matrix with one or more columns.
pub(crate) fn from_columns(columns: &[impl AsRef<[Complex<f64>]>]) -> Mat<f64> {
    Mat::from_fn(columns[0].as_ref().len(), columns.len(), |i, j| columns[j].as_ref()[i])
}

/// A copy in another precision.
pub(crate) fn convert<A: Real, B: Real>(matrix: MatRef<A>) -> Mat<B> {
    let mut copy = Mat::zeros(matrix.nrows(), matrix.ncols());
    for j in 0..matrix.ncols() {
        let pairs = copy.col_as_slice_mut(j).iter_mut().zip(column(matrix, j));
        pairs.for_each(|(to, from)| *to = B::complex(A::widen(*from)));
    }
    copy
}

/// The Frobenius norm.
pub(crate) fn norm<T: Real>(matrix: MatRef<T>) -> f64 {
    (0..matrix.ncols()).map(|j| norm_squared(column(matrix, j))).sum::<f64>().sqrt()
}

/// Entries of mean zero and variance one.
pub(crate) fn random<T: Real>(rows: usize, columns: usize, generator: &mut fastrand::Rng) -> Mat<T> {
    let scale = 1.5f32.sqrt() / 32768.0;
    let mut matrix = Mat::zeros(rows, columns);
    let mut bits = vec![0i16; 2 * rows];
    for j in 0..columns {
        generator.fill(bytemuck::cast_slice_mut(&mut bits));
        let numbers = bytemuck::cast_slice_mut::<_, T>(matrix.col_as_slice_mut(j));
        numbers.iter_mut().zip(&bits).for_each(|(number, &bits)| *number = T::of(f64::from(f32::from(bits) * scale)));
    }
    matrix
}
