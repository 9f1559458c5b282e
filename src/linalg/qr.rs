//! A QR factorisation that stops at a tolerance.

use super::vector::{axpy_lanes, dot_lanes};
use super::{Mat, MatRef, column_mut};
use crate::simd::{Real, Simd, WithSimd, dispatch};

/// Q and Rᵀ with ‖A − QR‖ ≤ `tolerance` in the Frobenius norm, or as small as rounding allows, by modified
/// Gram–Schmidt with column pivoting. The rows of R decrease in size.
///
/// The cost is proportional to the rank found, where Householder routines pay for the full factorisation. Q loses
/// orthogonality as A's condition grows, but QR always reproduces A.
pub(crate) fn pivoted_qr<T: Real>(matrix: MatRef<T>, tolerance: f64) -> (Mat<T>, Mat<T>) {
    dispatch(GramSchmidt(matrix.to_owned(), tolerance))
}

struct GramSchmidt<T>(Mat<T>, f64);

impl<T: Real> WithSimd for GramSchmidt<T> {
    type Output = (Mat<T>, Mat<T>);

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Self(mut a, tolerance) = self;
        let (rows, columns) = a.shape();
        let mut squares = Vec::with_capacity(columns);
        for j in 0..columns {
            squares.push(dot_lanes(simd, a.col_as_slice(j), a.col_as_slice(j)).re.wide());
        }
        let rounding = T::epsilon().wide().powi(2) * squares.iter().sum::<f64>();
        let enough = (tolerance * tolerance).max(rounding).max(T::min_positive_value().wide());
        let mut origin: Vec<usize> = (0..columns).collect();
        let mut r = Mat::<T>::zeros(columns, rows.min(columns));
        let mut rank = 0;
        // Written so that a NaN goes on, and reaches the caller.
        while rank < r.ncols() && squares[rank..].iter().sum::<f64>().total_cmp(&enough).is_gt() | rounding.is_nan() {
            let pivot = (rank..columns).max_by(|&i, &j| squares[i].total_cmp(&squares[j])).unwrap_or(rank);
            let (done, mut rest) = a.as_mut().split_at_col_mut(rank + 1);
            let q = column_mut(done, rank);
            if pivot != rank {
                q.swap_with_slice(column_mut(rest.as_mut(), pivot - rank - 1));
                squares.swap(rank, pivot);
                origin.swap(rank, pivot);
            }
            let length = squares[rank].sqrt();
            let inverse = T::of(1.0 / length);
            for entry in q.iter_mut() {
                *entry = entry.scale(inverse);
            }
            let row = r.col_as_slice_mut(rank);
            row[origin[rank]].re = T::of(length);
            for j in rank + 1..columns {
                let other = column_mut(rest.as_mut(), j - rank - 1);
                let projection = dot_lanes(simd, q, other);
                row[origin[j]] = projection;
                squares[j] = axpy_lanes(simd, -projection, q, other).wide();
            }
            rank += 1;
        }
        a.truncate(rows, rank);
        r.truncate(columns, rank);
        (a, r)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{adjoint_product, norm, product, random};
    use crate::simd::paths;

    #[test]
    fn the_error_meets_the_tolerance_at_about_the_least_rank() {
        paths::on_each(|| {
            let mut generator = fastrand::Rng::with_seed(2);
            for (rows, columns) in [(37, 29), (64, 16), (13, 40)] {
                let mut left = random::<f64>(rows, 12, &mut generator);
                (0..12).for_each(|l| left.col_as_slice_mut(l).iter_mut().for_each(|x| *x *= 0.1f64.powi(l as i32)));
                let a = product(left.as_ref(), random(12, columns, &mut generator).as_ref());
                let tolerance = 3e-6 * norm(a.as_ref());
                let (q, r) = pivoted_qr(a.as_ref(), tolerance);
                assert!((5..=7).contains(&q.ncols()), "rank {}", q.ncols());
                assert!((&a - product(q.as_ref(), r.transpose())).norm_l2() <= tolerance);
                let gram = adjoint_product(q.as_ref(), q.as_ref());
                assert!((gram - Mat::<f64>::identity(q.ncols(), q.ncols())).norm_l2() < 1e-8);
            }
            assert_eq!(pivoted_qr(Mat::<f32>::zeros(5, 3).as_ref(), 0.0).0.ncols(), 0);
        });
    }
}
