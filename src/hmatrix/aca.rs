//! Adaptive cross approximation (ACA) that checks its own convergence.
//!
//! Plain partial pivoting (Bebendorf 2000) stops when a cross is small, which says nothing of a part of the block
//! that no cross has met. So every row and column computed stays in a pool with its residual kept up to date, and
//! the approximation is accepted only when fresh samples, drawn at random and where the crosses are weakest, have
//! small residuals too. That is an estimate, not a bound. So the kernel must ask to split any block that a few entries
//! dominate.

use super::cluster::{Cluster, ClusterTree};
use super::kernel::{Columns, Kernel};
use super::lowrank::LowRank;
use crate::linalg::{MatMut, MatRef, add_product, axpy, norm_squared};
use crate::simd::Real;
use num_complex::Complex;

/// A line already in the pool is the pivot if its entry is at least this fraction of the largest, squared.
const POOL_PREFERENCE: f64 = 0.1;
/// Random lines of each kind in a check.
const RANDOM_LINES: usize = 2;
/// Zeros cut a block into parts that converge each on its own, and a small part would escape those lines. So the
/// lines are grouped by the crosses that touch them, and this many come from each of the smallest groups.
const LINES_PER_GROUP: usize = 6;
const GROUPS: usize = 6;

/// Single precision serves a block up to this many times its tolerance. The rest of its digits are a margin for the
/// rounding in products, which would stall GMRES.
const SINGLE_RANGE: f64 = 2e5;

/// The shares of the tolerance for the crosses and for their recompression. The two errors add as squares.
const CROSS_SHARE: f64 = 0.6;
const RECOMPRESSION_SHARE: f64 = 0.7;

/// The rank at which a block is refused. The cost grows as its square, so crosses that only follow noise must end long
/// before the rank is full. A refused block is split, so this decides the cost alone.
fn highest_rank(size: usize) -> usize {
    const ALWAYS_ALLOWED: usize = 120;
    (size / 2).min(ALWAYS_ALLOWED + 2 * size.isqrt())
}

/// Why a block was not approximated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Refusal {
    /// Its rank is too high to save anything, or an entry is not finite.
    Rank,
    /// It needs double precision.
    Precision,
}

/// The residual of a row or a column.
struct Line<T> {
    index: usize,
    values: Vec<Complex<T>>,
    squares: f64,
}

/// The columns of the block, or its rows.
struct Side<'a, T, P> {
    lines: P,
    /// The cluster that numbers the lines.
    cluster: &'a Cluster,
    length: usize,
    pool: Vec<Line<T>>,
    fetched: Vec<bool>,
    /// The lines that have become crosses, one after the other: U for the columns, V for the rows.
    factor: Vec<Complex<T>>,
    /// For each line, its share of the crosses so far.
    covered: Vec<T>,
    /// For each line, a hash of which crosses vanish on it.
    zeros: Vec<u32>,
}

impl<'a, T: Real, P: Columns<T>> Side<'a, T, P> {
    fn new(lines: P, cluster: &'a Cluster, length: usize) -> Self {
        let fetched = vec![false; cluster.size()];
        let covered = vec![T::zero(); cluster.size()];
        let zeros = vec![0; cluster.size()];
        Self {
            lines,
            cluster,
            length,
            zeros,
            pool: Vec::new(),
            fetched,
            factor: Vec::with_capacity(24 * length),
            covered,
        }
    }

    fn crosses(&self) -> MatRef<'_, T> {
        MatRef::from_column_major_slice(&self.factor, self.length, self.factor.len() / self.length)
    }

    /// Puts a line in the pool, together with the others of its site.
    fn fetch(&mut self, tree: &ClusterTree, other: &Self, index: usize) {
        if self.fetched[index] {
            return;
        }
        let site = tree.site_of(self.cluster.unknowns.start + index);
        let unknowns = tree.unknowns(site..site + 1);
        let (first, count) = (unknowns.start - self.cluster.unknowns.start, unknowns.len());
        let mut values = vec![Complex::default(); self.length * count];
        let mut lines = MatMut::from_column_major_slice_mut(&mut values, self.length, count);
        self.lines.add_columns(site..site + 1, lines.as_mut());
        add_product(lines, -1.0, self.crosses(), other.crosses().subrows(first, count).transpose());
        for offset in (0..count).rev() {
            let values = if offset == 0 { std::mem::take(&mut values) } else { values.split_off(offset * self.length) };
            self.pool.push(Line { index: first + offset, squares: norm_squared(&values), values });
            self.fetched[first + offset] = true;
        }
    }

    /// The line to pivot on, among those that `crossing` meets. None is left if the residual there is zero.
    fn pivot(&self, crossing: &[Complex<T>]) -> Option<usize> {
        let mut fresh = (T::zero(), None);
        for (index, (entry, &fetched)) in crossing.iter().zip(&self.fetched).enumerate() {
            if entry.norm_sqr() > fresh.0 && !fetched {
                fresh = (entry.norm_sqr(), Some(index));
            }
        }
        fresh.0 *= T::of(POOL_PREFERENCE);
        let pooled = self.pool.iter().map(|line| (crossing[line.index].norm_sqr(), Some(line.index)));
        pooled.fold(fresh, |best, next| if next.0 > best.0 { next } else { best }).1
    }

    fn take(&mut self, index: usize) -> Line<T> {
        self.pool.swap_remove(self.pool.iter().position(|line| line.index == index).expect("it was fetched"))
    }

    /// Subtracts the cross of `along`, a line of this side, and `across`.
    fn subtract(&mut self, along: &[Complex<T>], across: &[Complex<T>]) {
        for line in &mut self.pool {
            line.squares = axpy(-across[line.index], along, &mut line.values);
        }
        let weight = T::of(1.0 / norm_squared(across).max(1e-30));
        let nothing = T::of(1e-10 / across.len() as f64);
        for ((covered, zeros), entry) in self.covered.iter_mut().zip(&mut self.zeros).zip(across) {
            let share = weight * entry.norm_sqr();
            *covered += share;
            *zeros = zeros.wrapping_mul(3).wrapping_add(u32::from(share < nothing));
        }
        self.factor.extend_from_slice(along);
    }

    /// Some lines from each part of a block that has zeros.
    fn representatives(&self, generator: &mut fastrand::Rng) -> Vec<usize> {
        let mut unseen: Vec<_> = (0..self.fetched.len()).filter(|&index| !self.fetched[index]).collect();
        if unseen.iter().all(|&index| self.zeros[index] == 0) {
            return Vec::new();
        }
        generator.shuffle(&mut unseen);
        unseen.sort_by_key(|&index| self.zeros[index]);
        let mut groups: Vec<_> = unseen.chunk_by(|&a, &b| self.zeros[a] == self.zeros[b]).collect();
        groups.sort_by_key(|group| group.len());
        let small = groups.into_iter().filter(|group| 3 * group.len() < 2 * unseen.len());
        small.take(GROUPS).flat_map(|group| group.iter().copied().take(LINES_PER_GROUP)).collect()
    }

    /// Fetches the line that the crosses cover least, a few at random, and some from each part.
    fn sample(&mut self, tree: &ClusterTree, other: &Self, generator: &mut fastrand::Rng) {
        let unseen = (0..self.fetched.len()).filter(|&index| !self.fetched[index]);
        let weakest = unseen.min_by(|&a, &b| self.covered[a].wide().total_cmp(&self.covered[b].wide()));
        let stratum = self.fetched.len().div_ceil(RANDOM_LINES);
        let representatives = self.representatives(generator);
        let random = (0..RANDOM_LINES).map(|part| part * stratum + generator.usize(..stratum));
        for index in weakest.into_iter().chain(random).chain(representatives) {
            self.fetch(tree, other, index % self.fetched.len());
        }
    }

    /// The squared error of the block if all lines were like the worst in the pool, and that line.
    fn worst(&self) -> (f64, usize) {
        let estimates = self.pool.iter().map(|line| (line.squares * self.fetched.len() as f64, line.index));
        estimates.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or((0.0, 0))
    }
}

/// Makes a cross through a pooled line of `near`, and fetches the line that partial pivoting would take next.
/// Returns whether the cross was larger than `tolerance`.
fn cross<'a, T: Real, P: Columns<T>>(
    tree: &ClusterTree,
    [near, far]: [&mut Side<'a, T, P>; 2],
    index: usize,
    tolerance: f64,
) -> bool {
    let mut line = near.take(index);
    let Some(pivot) = far.pivot(&line.values) else { return false };
    far.fetch(tree, near, pivot);
    let crossing = far.take(pivot);
    let inverse = T::widen(line.values[pivot]).finv();
    line.values.iter_mut().for_each(|entry| *entry *= T::complex(inverse));
    near.subtract(&line.values, &crossing.values);
    far.subtract(&crossing.values, &line.values);
    let large = line.squares * crossing.squares * inverse.norm_sqr() > tolerance * tolerance;
    if let Some(next) = near.pivot(&crossing.values).filter(|_| large) {
        near.fetch(tree, far, next);
    }
    large
}

/// A block to within about `tolerance`, recompressed.
pub(crate) fn approximate<T: Real>(
    kernel: &impl Kernel,
    tree: &ClusterTree,
    [rows, columns]: [&Cluster; 2],
    tolerance: f64,
) -> Result<LowRank<T>, Refusal> {
    let mut u = Side::new(kernel.columns::<T>(rows, columns), columns, rows.size());
    let mut v = Side::new(kernel.columns::<T>(columns, rows), rows, columns.size());
    let mut generator = fastrand::Rng::with_seed((rows.id << 32 | columns.id) as u64);
    let nearest = tree.nearest_site(rows, columns.bounds.center());
    v.fetch(tree, &u, tree.unknowns(nearest..nearest + 1).start - rows.unknowns.start);

    let goal = CROSS_SHARE * tolerance;
    let highest_rank = highest_rank(rows.size().min(columns.size()));
    let mut checked = false;
    loop {
        let (column, row) = (u.worst(), v.worst());
        if !(column.0 + row.0).is_finite() || u.crosses().ncols() > highest_rank {
            return Err(Refusal::Rank);
        }
        if !T::DOUBLE && column.0.max(row.0) > (SINGLE_RANGE * tolerance).powi(2) {
            return Err(Refusal::Precision);
        }
        if column.0.max(row.0) > goal * goal {
            let large = if column.0 > row.0 {
                cross(tree, [&mut u, &mut v], column.1, goal)
            } else {
                cross(tree, [&mut v, &mut u], row.1, goal)
            };
            // A cross far above the goal shows that the last check came too soon.
            checked &= !large || column.0.max(row.0) < 4.0 * goal * goal;
        } else if !checked {
            u.sample(tree, &v, &mut generator);
            v.sample(tree, &u, &mut generator);
            checked = true;
        } else {
            return Ok(LowRank::from_factors(u.crosses(), v.crosses(), RECOMPRESSION_SHARE * tolerance));
        }
    }
}
