//! The product of a compressed matrix with one vector or many.

use super::HMatrix;
use super::matrix::Stored;
use super::tree::Placed;
use crate::linalg::{self, Mat, MatMut, MatRef, add_product};
use crate::simd::Real;
use num_complex::Complex;
use rayon::prelude::*;

impl HMatrix<'_> {
    /// The product with each column of `x`. Each leaf works in the precision of its entries.
    pub fn apply(&self, x: MatRef<f64>) -> Mat<f64> {
        let (double, single): (Vec<_>, Vec<_>) = self.leaves().into_iter().partition(|placed| placed.leaf.is_double());
        let mut y = Mat::zeros(x.nrows(), x.ncols());
        add_leaves::<f32>(&single, x, &mut y);
        add_leaves::<f64>(&double, x, &mut y);
        y
    }
}

fn add_leaves<T: Real>(leaves: &[Placed<Stored>], x: MatRef<f64>, y: &mut Mat<f64>) {
    if leaves.is_empty() {
        return;
    }
    let x = linalg::convert::<f64, T>(x);
    let bytes: usize = leaves.iter().map(|placed| placed.leaf.bytes()).sum();
    // A leaf adds to the rows of both its clusters, so each share of the leaves has a result of its own.
    // For one vector their number is fixed, so that not even the rounding depends on the threads.
    let shares = if x.ncols() == 1 { 16 } else { rayon::current_num_threads() }.min(1 + ((bytes * x.ncols()) >> 19));
    let (mut sum, mut cuts) = (0, vec![0]);
    for (index, placed) in leaves.iter().enumerate() {
        sum += placed.leaf.bytes();
        if sum * shares >= bytes * cuts.len() {
            cuts.push(index + 1);
        }
    }
    let share = |cut: &[usize]| {
        let (mut part, mut buffers) = (Mat::<T>::zeros(x.nrows(), x.ncols()), Default::default());
        leaves[cut[0]..cut[1]].iter().for_each(|placed| add_leaf(placed, x.as_ref(), part.as_mut(), &mut buffers));
        part
    };
    for part in cuts.par_windows(2).map(share).collect::<Vec<_>>() {
        for j in 0..x.ncols() {
            y.col_as_slice_mut(j).iter_mut().zip(part.col_as_slice(j)).for_each(|(y, &part)| *y += T::widen(part));
        }
    }
}

/// y += (B + Bᵀ) x for a leaf B, or y += Bx on the diagonal.
fn add_leaf<T: Real>(placed: &Placed<Stored>, x: MatRef<T>, mut y: MatMut<T>, buffers: &mut [Vec<Complex<T>>; 3]) {
    let [first, second, inner] = buffers;
    let (rows, columns) = (&placed.rows.unknowns, &placed.columns.unknowns);
    let (x_rows, x_columns) = (x.get(rows.clone(), ..), x.get(columns.clone(), ..));
    match placed.leaf {
        Stored::Dense(matrix) => {
            let matrix = matrix.unpack(first);
            add_product(y.as_mut().get_mut(rows.clone(), ..), 1.0, matrix, x_columns);
            if rows != columns {
                add_product(y.get_mut(columns.clone(), ..), 1.0, matrix.transpose(), x_rows);
            }
        }
        Stored::LowRank(u, v) if u.shape().1 > 0 => {
            let (u, v) = (u.unpack(first), v.unpack(second));
            for (range, left, right, x) in [(rows, u, v, x_columns), (columns, v, u, x_rows)] {
                inner.clear();
                inner.resize(u.ncols() * x.ncols(), Complex::default());
                let mut inner = MatMut::from_column_major_slice_mut(inner, u.ncols(), x.ncols());
                add_product(inner.as_mut(), 1.0, right.transpose(), x);
                add_product(y.as_mut().get_mut(range.clone(), ..), 1.0, left, inner.as_ref());
            }
        }
        Stored::LowRank(..) => {}
    }
}
