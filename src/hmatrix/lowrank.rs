//! Matrices of low rank, and their truncation. Every tolerance is an absolute error in the Frobenius norm.

use crate::linalg::{self, Mat, MatRef, add_product, adjoint_product, pivoted_qr, product};
use crate::simd::Real;

/// The matrix UVᵀ. After a truncation V is orthonormal, and the columns of U are about the singular values in size.
#[derive(Clone, Debug)]
pub(crate) struct LowRank<T> {
    pub u: Mat<T>,
    pub v: Mat<T>,
}

/// Random vectors drawn at a time. Their mean square estimates what is left of a matrix to within about 30 %.
const SAMPLES: usize = 8;

impl<T: Real> LowRank<T> {
    pub fn zero(rows: usize, columns: usize) -> Self {
        Self { u: Mat::zeros(rows, 0), v: Mat::zeros(columns, 0) }
    }

    pub fn rank(&self) -> usize {
        self.u.ncols()
    }

    /// The numbers stored.
    pub fn entries(&self) -> usize {
        (self.u.nrows() + self.v.nrows()) * self.rank()
    }

    /// Truncates QWᵀ for an orthonormal Q. After the pivoted QR that gave Q, this second one makes Stewart's QLP
    /// decomposition, which is nearly as sharp as the SVD.
    fn from_basis(q: MatRef<T>, w: MatRef<T>, tolerance: f64) -> Self {
        let (v, r) = pivoted_qr(w, tolerance);
        Self { u: product(q, r.as_ref()), v: v.as_ref().to_owned() }
    }

    pub fn from_dense(matrix: MatRef<T>, tolerance: f64) -> Self {
        let (q, w) = pivoted_qr(matrix, 0.5 * tolerance);
        Self::from_basis(q.as_ref(), w.as_ref(), 0.85 * tolerance)
    }

    /// Truncates UVᵀ.
    pub fn from_factors(u: MatRef<T>, v: MatRef<T>, tolerance: f64) -> Self {
        let (q, r) = pivoted_qr(u, 0.0);
        Self::from_basis(q.as_ref(), product(v, r.as_ref()).as_ref(), tolerance)
    }

    /// Truncates UVᵀ further, after an earlier truncation, by dropping its last columns.
    pub fn leading(u: MatRef<T>, v: MatRef<T>, tolerance: f64) -> Self {
        let (mut rank, mut budget) = (u.ncols(), tolerance * tolerance);
        while rank > 0 {
            budget -= linalg::norm(u.subcols(rank - 1, 1)).powi(2);
            if budget < 0.0 {
                break;
            }
            rank -= 1;
        }
        Self { u: u.subcols(0, rank).to_owned(), v: v.subcols(0, rank).to_owned() }
    }

    /// Truncates a matrix A that is known through X ↦ AX and X ↦ AᵀX, by sampling its range at random until
    /// nothing new turns up (Halko, Martinsson and Tropp 2011). `guess` is about the rank.
    pub fn from_samples(
        (rows, columns): (usize, usize),
        apply: impl Fn(MatRef<T>) -> Mat<T>,
        apply_transposed: impl Fn(MatRef<T>) -> Mat<T>,
        guess: usize,
        tolerance: f64,
    ) -> Self {
        let mut generator = fastrand::Rng::with_seed((rows * 31 + columns) as u64);
        let mut basis = Mat::<T>::zeros(rows, 0);
        let mut count = guess + SAMPLES;
        while basis.ncols() < rows.min(columns) {
            let mut samples = apply(linalg::random(columns, count, &mut generator).as_ref());
            let rounding = 4.0 * T::epsilon().wide() * linalg::norm(samples.as_ref());
            remove_span(&mut samples, basis.as_ref());
            let (mut new, _) = pivoted_qr(samples.as_ref(), (0.3 * tolerance * (count as f64).sqrt()).max(rounding));
            // Once more, for the orthogonality that cancellation has cost.
            remove_span(&mut new, basis.as_ref());
            let (new, _) = pivoted_qr(new.as_ref(), 0.1);
            let known = basis.ncols();
            basis.resize_with(rows, known + new.ncols(), |i, j| new[(i, j - known)]);
            // Samples that brought nothing new are the proof of convergence.
            if new.ncols() + SAMPLES / 2 <= count {
                break;
            }
            count = (basis.ncols() / 4).max(SAMPLES);
        }
        let w = apply_transposed(basis.conjugate().to_owned().as_ref());
        Self::from_basis(basis.as_ref(), w.as_ref(), 0.8 * tolerance)
    }

    /// Truncates the block matrix of four, given as `[row][column]`.
    pub fn merge(parts: [[&Self; 2]; 2], tolerance: f64) -> Self {
        let (top, left) = (parts[0][0].u.nrows(), parts[0][0].v.nrows());
        let rank = parts.as_flattened().iter().map(|part| part.rank()).sum();
        let (mut u, mut v) =
            (Mat::zeros(top + parts[1][1].u.nrows(), rank), Mat::zeros(left + parts[1][1].v.nrows(), rank));
        let mut at = 0;
        for (i, j) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            let part = parts[i][j];
            u.as_mut().submatrix_mut(i * top, at, part.u.nrows(), part.rank()).copy_from(&part.u);
            v.as_mut().submatrix_mut(j * left, at, part.v.nrows(), part.rank()).copy_from(&part.v);
            at += part.rank();
        }
        Self::from_factors(u.as_ref(), v.as_ref(), tolerance)
    }
}

/// Projects vectors onto the complement of an orthonormal basis.
fn remove_span<T: Real>(vectors: &mut Mat<T>, basis: MatRef<T>) {
    if basis.ncols() > 0 {
        let coefficients = adjoint_product(basis, vectors.as_ref());
        add_product(vectors.as_mut(), -1.0, basis, coefficients.as_ref());
    }
}
