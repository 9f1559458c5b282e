//! The pivoted factorisation of a dense leaf on the diagonal.

use crate::linalg::{self, Mat, MatRef, axpy, column_mut};
use crate::simd::Real;
use num_complex::Complex;

/// A pivot is at least this fraction of the largest entry in its column.
const THRESHOLD: f64 = 0.4;

/// A matrix W with WAWᵀ = I for a complex symmetric A, or `None` if A is singular.
///
/// This is symmetric elimination, applied to the identity alongside. Where the diagonal is too small, another row
/// and column are added to it first. That does the work of a Bunch–Kaufman 2 × 2 pivot, and leaves D diagonal.
pub(super) fn inverse_root<T: Real>(matrix: MatRef<T>) -> Option<Mat<T>> {
    let n = matrix.nrows();
    // Column j holds that of the reduced matrix, and below it that of Wᵀ.
    let mut work = Mat::<T>::zeros(2 * n, n);
    for j in 0..n {
        (0..n).for_each(|i| work[(i, j)] = matrix[(i.max(j), i.min(j))]);
        work[(n + j, j)].re = T::one();
    }
    let mut filled = 0;
    for k in 0..n {
        let size = |i: usize| T::widen(work[(i, k)]).norm_sqr();
        let partner = (k..n).max_by(|&a, &b| size(a).total_cmp(&size(b)))?;
        filled = filled.max(k + 1);
        if size(k) < THRESHOLD * THRESHOLD * size(partner) {
            let (own, mixed, other) = (work[(k, k)], work[(partner, k)], work[(partner, partner)]);
            let diagonal = |c: &Complex<T>| T::widen(own + (mixed + mixed + other * c) * c).norm_sqr();
            let units =
                [(1.0, 0.0), (-1.0, 0.0), (0.0, 1.0), (0.0, -1.0)].map(|(re, im)| Complex::new(T::of(re), T::of(im)));
            let c = units.into_iter().max_by(|a, b| diagonal(a).total_cmp(&diagonal(b)))?;
            let (before, after) = work.as_mut().split_at_col_mut(partner);
            axpy(c, &linalg::column(after.as_ref(), 0)[k..], &mut column_mut(before, k)[k..]);
            let added = c * work[(partner, k)];
            work[(k, k)] += added;
            filled = filled.max(partner + 1);
        }
        let scale = Some(T::widen(work[(k, k)]).sqrt().finv()).filter(|scale| scale.is_finite())?;
        let (before, mut after) = work.as_mut().split_at_col_mut(k + 1);
        let pivot = &mut column_mut(before, k)[k + 1..n + filled];
        pivot.iter_mut().for_each(|entry| *entry *= T::complex(scale));
        for j in 0..n - k - 1 {
            axpy(-pivot[j], pivot, &mut column_mut(after.as_mut(), j)[k + 1..n + filled]);
        }
    }
    Some(work.subrows(n, n).transpose().to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{product, random};

    #[test]
    fn a_zero_diagonal_is_no_obstacle() {
        for n in [2, 9, 40] {
            let half = random::<f64>(n, n, &mut fastrand::Rng::with_seed(n as u64));
            let mut a = &half + half.transpose();
            (0..n).for_each(|i| a[(i, i)] = Complex::ZERO);
            let w = inverse_root(a.as_ref()).unwrap();
            let identity = product(product(w.as_ref(), a.as_ref()).as_ref(), w.transpose());
            assert!((identity - Mat::<f64>::identity(n, n)).norm_l2() < 1e-11);
        }
        assert!(inverse_root(Mat::<f32>::zeros(3, 3).as_ref()).is_none());
    }
}
