//! Sparse complex symmetric matrices, and their LDLᵀ factorisation. That of faer is Hermitian only.

use crate::Complex64;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;

/// Both triangles of a matrix with A = Aᵀ, by columns.
#[derive(Clone, Debug)]
pub(crate) struct SymmetricSparse {
    starts: Vec<usize>,
    rows: Vec<usize>,
    values: Vec<Complex64>,
}

impl SymmetricSparse {
    /// Sums entries given as (row, column, value), which must cover both triangles.
    pub fn new(order: usize, mut entries: Vec<(usize, usize, Complex64)>) -> Self {
        entries.sort_unstable_by_key(|&(row, column, _)| (column, row));
        let mut matrix = Self { starts: vec![0; order + 1], rows: Vec::new(), values: Vec::new() };
        for same in entries.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            matrix.rows.push(same[0].0);
            matrix.values.push(same.iter().map(|entry| entry.2).sum());
            matrix.starts[same[0].1 + 1] += 1;
        }
        (0..order).for_each(|column| matrix.starts[column + 1] += matrix.starts[column]);
        matrix
    }

    pub fn order(&self) -> usize {
        self.starts.len() - 1
    }

    /// The rows and values of a column's entries.
    pub fn column(&self, column: usize) -> impl Iterator<Item = (usize, Complex64)> {
        (self.starts[column]..self.starts[column + 1]).map(|at| (self.rows[at], self.values[at]))
    }

    /// An order of elimination that makes little fill: the old index of each new one, and the reverse.
    fn minimum_degree(&self) -> Option<(Vec<usize>, Vec<usize>)> {
        let n = self.order();
        let (mut old, mut new) = (vec![0; n], vec![0; n]);
        let pattern = SymbolicSparseColMatRef::new_checked(n, n, &self.starts, None, &self.rows);
        let mut scratch = MemBuffer::new(amd::order_scratch::<usize>(n, self.rows.len()));
        amd::order(&mut old, &mut new, pattern, amd::Control::default(), MemStack::new(&mut scratch)).ok()?;
        Some((old, new))
    }
}

/// PAPᵀ = LDLᵀ, with no pivoting. That is stable if some multiple of A has a definite real part.
pub(crate) struct SparseLdlt {
    old: Vec<usize>,
    /// L below its unit diagonal, by columns.
    starts: Vec<usize>,
    rows: Vec<u32>,
    values: Vec<Complex64>,
    inverse_pivots: Vec<Complex64>,
}

impl SparseLdlt {
    /// Builds L a row at a time, whose pattern is a subtree of the elimination tree (Liu 1990).
    /// Gives `None` if a pivot vanishes.
    pub fn new(matrix: &SymmetricSparse) -> Option<Self> {
        let n = matrix.order();
        let (old, new) = matrix.minimum_degree()?;
        let upper =
            |k: usize| matrix.column(old[k]).map(|(i, value)| (new[i], value)).filter(move |entry| entry.0 <= k);

        let (mut parent, mut seen, mut starts) = (vec![usize::MAX; n], vec![usize::MAX; n], vec![0; n + 1]);
        for k in 0..n {
            seen[k] = k;
            for (mut i, _) in upper(k) {
                while seen[i] != k {
                    (seen[i], parent[i]) = (k, parent[i].min(k));
                    starts[i + 1] += 1;
                    i = parent[i];
                }
            }
        }
        (0..n).for_each(|k| starts[k + 1] += starts[k]);

        let (mut rows, mut values) = (vec![0; starts[n]], vec![Complex64::ZERO; starts[n]]);
        let (mut ends, mut row) = (starts.clone(), vec![Complex64::ZERO; n]);
        let (mut inverse_pivots, mut pattern) = (Vec::<Complex64>::with_capacity(n), Vec::new());
        seen.fill(usize::MAX);
        for k in 0..n {
            seen[k] = k;
            for (mut i, value) in upper(k) {
                row[i] = value;
                let path = pattern.len();
                while seen[i] != k {
                    seen[i] = k;
                    pattern.push(i);
                    i = parent[i];
                }
                pattern[path..].reverse();
            }
            let mut pivot = std::mem::take(&mut row[k]);
            for i in pattern.drain(..).rev() {
                let entry = std::mem::take(&mut row[i]);
                for (&below, factor) in rows[starts[i]..ends[i]].iter().zip(&values[starts[i]..ends[i]]) {
                    row[below as usize] -= factor * entry;
                }
                (rows[ends[i]], values[ends[i]]) = (k as u32, entry * inverse_pivots[i]);
                pivot -= values[ends[i]] * entry;
                ends[i] += 1;
            }
            inverse_pivots.push(Some(pivot.finv()).filter(|inverse| inverse.is_finite())?);
        }
        Some(Self { old, starts, rows, values, inverse_pivots })
    }

    /// Replaces b by A⁻¹b.
    pub fn solve(&self, b: &mut [Complex64]) {
        let mut x: Vec<Complex64> = self.old.iter().map(|&i| b[i]).collect();
        let column = |k: usize| {
            let range = self.starts[k]..self.starts[k + 1];
            self.rows[range.clone()].iter().zip(&self.values[range])
        };
        for k in 0..x.len() {
            let known = x[k];
            column(k).for_each(|(&i, factor)| x[i as usize] -= factor * known);
        }
        for k in (0..x.len()).rev() {
            let known: Complex64 = column(k).map(|(&i, factor)| factor * x[i as usize]).sum();
            x[k] = x[k] * self.inverse_pivots[k] - known;
            b[self.old[k]] = x[k];
        }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.rows[..]) + size_of_val(&self.values[..]) + 32 * self.old.len()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_solve_undoes_a_product() {
        let (n, mut generator) = (300, fastrand::Rng::with_seed(3));
        let mut entries: Vec<_> = (0..n).map(|i| (i, i, Complex64::new(9.0, -2.0))).collect();
        for _ in 0..3 * n {
            let (i, j) = (generator.usize(..n), generator.usize(..n));
            let value = Complex64::new(generator.f64() - 0.5, 4.0 * generator.f64());
            entries.extend([(i, j, value), (j, i, value)]);
        }
        let x: Vec<_> = (0..n).map(|_| Complex64::new(generator.f64(), generator.f64())).collect();
        let mut b = vec![Complex64::ZERO; n];
        entries.iter().for_each(|&(i, j, value)| b[i] += value * x[j]);
        SparseLdlt::new(&SymmetricSparse::new(n, entries)).unwrap().solve(&mut b);
        assert!(x.iter().zip(&b).all(|(x, b)| (x - b).norm() < 1e-11));
    }

    #[test]
    fn a_singular_matrix_is_refused() {
        let entries = [(0, 0), (0, 1), (1, 0), (1, 1)].map(|(i, j)| (i, j, Complex64::ONE));
        assert!(SparseLdlt::new(&SymmetricSparse::new(2, entries.to_vec())).is_none());
    }
}
