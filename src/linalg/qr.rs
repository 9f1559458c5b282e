//! A QR factorisation that stops at a tolerance.

use super::vector::dot_lanes;
use super::{Mat, MatMut, MatRef};
use crate::simd::{MAX_LANES, Pack, Real, Simd, WithSimd, dispatch};
use bytemuck::{cast_slice, cast_slice_mut};
use num_complex::Complex;

/// The columns that are projected at once. They are short, and one alone would mostly wait for its own sums.
const WIDTH: usize = 4;
/// The bytes of a cache line.
const LINE: usize = 64;

/// Q and Rᵀ with ‖A − QR‖ ≤ `tolerance` in the Frobenius norm, or as small as rounding allows, by modified
/// Gram–Schmidt with column pivoting. The rows of R decrease in size.
///
/// The cost is proportional to the rank found, where Householder routines pay for the full factorisation. Q loses
/// orthogonality as A's condition grows, but QR always reproduces A.
pub(crate) fn pivoted_qr<T: Real>(matrix: MatRef<T>, tolerance: f64) -> (Mat<T>, Mat<T>) {
    dispatch(GramSchmidt(matrix, tolerance))
}

struct GramSchmidt<'a, T>(MatRef<'a, T>, f64);

impl<T: Real> WithSimd for GramSchmidt<'_, T> {
    type Output = (Mat<T>, Mat<T>);

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Self(matrix, tolerance) = self;
        let (rows, columns) = matrix.shape();
        // Padded with zeros to whole registers, none of which straddles two cache lines.
        let stride = rows.max(1).next_multiple_of(MAX_LANES / 2);
        let mut buffer = vec![Complex::<T>::default(); stride * columns + LINE / size_of::<Complex<T>>()];
        let offset = buffer.as_ptr().addr().wrapping_neg() % LINE / size_of::<Complex<T>>();
        let (a, mut squares) = (&mut buffer[offset..][..stride * columns], Vec::with_capacity(columns));
        MatMut::from_column_major_slice_mut(a, stride, columns).subrows_mut(0, rows).copy_from(matrix);
        for column in a.chunks_exact(stride) {
            squares.push(dot_lanes(simd, column, column).re.wide());
        }
        let rounding = T::epsilon().wide().powi(2) * squares.iter().sum::<f64>();
        let enough = (tolerance * tolerance).max(rounding).max(T::min_positive_value().wide());
        let mut origin: Vec<usize> = (0..columns).collect();
        let mut r = Mat::<T>::zeros(columns, rows.min(columns));
        let mut rank = 0;
        // Written so that a NaN goes on, and reaches the caller.
        while rank < r.ncols() && squares[rank..].iter().sum::<f64>().total_cmp(&enough).is_gt() | rounding.is_nan() {
            let pivot = (rank..columns).max_by(|&i, &j| squares[i].total_cmp(&squares[j])).unwrap_or(rank);
            let (q, rest) = a[rank * stride..].split_at_mut(stride);
            if pivot != rank {
                q.swap_with_slice(&mut rest[(pivot - rank - 1) * stride..][..stride]);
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
            let mut j = rank + 1;
            while j < columns {
                let others = &mut rest[(j - rank - 1) * stride..];
                let found: &[_] = if j + WIDTH <= columns {
                    &project_out::<S, T, WIDTH>(simd, q, others)
                } else {
                    &project_out::<S, T, 1>(simd, q, others)
                };
                for &(projection, left) in found {
                    (row[origin[j]], squares[j]) = (projection, left.wide());
                    j += 1;
                }
            }
            rank += 1;
        }
        r.truncate(columns, rank);
        (MatRef::from_column_major_slice(a, stride, columns).get(..rows, ..rank).to_owned(), r)
    }
}

/// Takes its part along the unit vector q from each of the first `W` columns. Gives the size of that part, and the
/// squared norm of the rest.
#[inline(always)]
fn project_out<S: Simd, T: Real, const W: usize>(
    simd: S,
    q: &[Complex<T>],
    columns: &mut [Complex<T>],
) -> [(Complex<T>, T); W] {
    let (q, lanes, zero) = (cast_slice::<_, T>(q), Pack::<S, T>::LANES, Pack::<S, T>::of(simd, 0.0));
    let mut chunks = cast_slice_mut::<_, T>(columns).chunks_exact_mut(q.len());
    let columns: [&mut [T]; W] = std::array::from_fn(|_| chunks.next().expect("there are W columns"));
    let (mut sums, signs) = ([[zero; 2]; W], Pack::pairs(simd, -T::one(), T::one()));
    for register in 0..q.len() / lanes {
        let at = register * lanes..(register + 1) * lanes;
        let q = Pack::load(simd, &q[at.clone()]);
        let turned = q.swap_pairs() * signs;
        for j in 0..W {
            let entries = Pack::load(simd, &columns[j][at.clone()]);
            sums[j] = [q.mul_add(entries, sums[j][0]), turned.mul_add(entries, sums[j][1])];
        }
    }
    let (mut found, mut weights, mut squares) = ([Default::default(); W], [[zero; 2]; W], [zero; W]);
    for j in 0..W {
        // Fold each pair, so that one reduction gives both parts.
        let [re, im] = [sums[j][0] + sums[j][0].swap_pairs(), sums[j][1] + sums[j][1].swap_pairs()];
        let [even, odd] = [Pack::pairs(simd, T::one(), T::zero()), Pack::pairs(simd, T::zero(), T::one())];
        let projection = re.mul_add(even, im * odd).sum_pairs();
        weights[j] = [Pack::splat(simd, projection.re), Pack::pairs(simd, -projection.im, projection.im)];
        found[j] = (projection, T::zero());
    }
    for register in 0..q.len() / lanes {
        let at = register * lanes..(register + 1) * lanes;
        let q = Pack::load(simd, &q[at.clone()]);
        let swapped = q.swap_pairs();
        for j in 0..W {
            let entries = Pack::load(simd, &columns[j][at.clone()]);
            let rest = swapped.mul_sub_from(weights[j][1], q.mul_sub_from(weights[j][0], entries));
            rest.store(&mut columns[j][at.clone()]);
            squares[j] = rest.mul_add(rest, squares[j]);
        }
    }
    for j in 0..W {
        found[j].1 = squares[j].sum();
    }
    found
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
