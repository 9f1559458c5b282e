//! Flexible GMRES for several right-hand sides at once.
//!
//! Each has its own Krylov space, but they advance together, so that the matrix and the preconditioner work on
//! blocks of vectors. The preconditioner acts on the right, and convergence is judged by the true residual.

use crate::Complex64;
use crate::linalg::{self, Mat, MatRef, axpy, dot_conjugate, norm_squared};
use rayon::prelude::*;
use std::ops::ControlFlow;

/// A linear map on the columns of a matrix.
pub(crate) type LinearMap<'a> = &'a (dyn Fn(MatRef<f64>) -> Mat<f64> + Sync);

/// The memory that the Krylov spaces may take before they restart.
const BASIS_BYTES: usize = 3 << 30;

/// What is left out of a space of starting guesses.
const SPACE_TOLERANCE: f64 = 1e-7;

/// Approximate solutions of AX = B, which can be improved.
pub(crate) struct Iterate {
    pub x: Mat<f64>,
    /// B − AX, computed from X.
    pub residual: Mat<f64>,
    b: Mat<f64>,
    /// The steps taken so far by the slowest column.
    pub iterations: usize,
    /// The worst residual at the start and after each step.
    pub history: Vec<f64>,
    /// Whether the true residual has stayed well above that of the recurrence, which is the matrix product's rounding.
    pub has_met_rounding: bool,
}

impl Iterate {
    /// Starts from zero.
    pub fn new(b: Mat<f64>) -> Self {
        let x = Mat::zeros(b.nrows(), b.ncols());
        let residual = b.clone();
        let start = Self { x, residual, b, iterations: 0, history: Vec::new(), has_met_rounding: false };
        Self { history: vec![start.error()], ..start }
    }

    /// Moves to the combinations of the columns of `space` that have the least residuals.
    pub fn start_in(&mut self, matrix: LinearMap, space: MatRef<f64>) {
        let mut space = space.to_owned();
        for j in 0..space.ncols() {
            linalg::normalize(space.col_as_slice_mut(j));
        }
        // The columns are nearly dependent, and products in single precision would lose their differences.
        let mut directions = linalg::pivoted_qr(space.as_ref(), SPACE_TOLERANCE).0;
        let mut images = matrix(directions.as_ref());
        // Gram–Schmidt on the images, which the directions follow.
        for j in 0..images.ncols() {
            let weights = linalg::adjoint_product(images.subcols(0, j), images.subcols(j, 1));
            for columns in [&mut images, &mut directions] {
                let (earlier, later) = columns.split_at_col_mut(j);
                linalg::add_product(later.subcols_mut(0, 1), -1.0, earlier.as_ref(), weights.as_ref());
            }
            let length = linalg::normalize(images.col_as_slice_mut(j));
            directions.col_as_slice_mut(j).iter_mut().for_each(|entry| *entry /= length);
        }
        let weights = linalg::adjoint_product(images.as_ref(), self.b.as_ref());
        self.start_at(matrix, linalg::product(directions.as_ref(), weights.as_ref()));
    }

    /// Moves to these vectors, and computes their residuals.
    pub fn start_at(&mut self, matrix: LinearMap, x: Mat<f64>) {
        self.residual = &self.b - matrix(x.as_ref());
        self.x = x;
        self.has_met_rounding = false;
        self.history.truncate(self.iterations);
        self.history.push(self.error());
        self.discard_if_broken();
    }

    /// The norm of the worst residual, or NaN.
    pub fn error(&self) -> f64 {
        let norms = (0..self.b.ncols()).map(|j| linalg::norm(self.residual.subcols(j, 1)));
        norms.fold(0.0, |worst, norm| if norm > worst || norm.is_nan() { norm } else { worst })
    }

    /// Goes back to zero if a singular preconditioner has left values that are not finite.
    pub fn discard_if_broken(&mut self) {
        if !self.error().is_finite() {
            *self = Self { iterations: self.iterations, ..Self::new(self.b.clone()) };
        }
    }

    /// Iterates until every residual is at most `target`, and says whether that was reached. It gives up as soon
    /// as the rate of convergence shows that `budget` steps will not do. `watch` hears the steps so far and the worst
    /// residual, and may break off the iteration.
    pub fn gmres(
        &mut self,
        [matrix, preconditioner]: [LinearMap; 2],
        target: f64,
        budget: usize,
        watch: &dyn Fn(usize, f64) -> ControlFlow<()>,
    ) -> bool {
        let limit = self.iterations + budget;
        loop {
            let before = self.error();
            if before <= target {
                return true;
            }
            if !before.is_finite() || self.iterations >= limit {
                return false;
            }
            let hopeful = self.cycle([matrix, preconditioner], target, limit - self.iterations, watch);
            if self.error() > target && (!hopeful || self.error() > 0.9 * before) {
                return false;
            }
        }
    }

    /// The steps between two restarts. Returns whether more of them promise to converge within the budget.
    fn cycle(
        &mut self,
        [matrix, preconditioner]: [LinearMap; 2],
        target: f64,
        budget: usize,
        watch: &dyn Fn(usize, f64) -> ControlFlow<()>,
    ) -> bool {
        let rows = self.b.nrows();
        let starts = (0..self.b.ncols()).map(|j| Arnoldi::new(j, self.residual.col_as_slice(j)));
        let mut spaces: Vec<Arnoldi> = starts.filter(|space| space.residual() > target).collect();
        let length = (BASIS_BYTES / (2 * size_of::<Complex64>() * rows * spaces.len())).max(20).min(budget);
        let mut history = vec![self.error()];
        let mut hopeful = true;
        while hopeful && history.len() <= length {
            // The margin covers the rounding that separates the recurrence from the true residual.
            let mut active: Vec<_> = spaces.iter_mut().filter(|space| space.residual() > 0.98 * target).collect();
            if active.is_empty() {
                break;
            }
            let directions = preconditioner(gather(rows, active.iter().map(|space| space.newest())).as_ref());
            let images = matrix(directions.as_ref());
            let step = |(j, space): (usize, &mut &mut Arnoldi)| {
                space.extend(directions.col_as_slice(j), images.col_as_slice(j))
            };
            active.par_iter_mut().enumerate().for_each(step);
            self.iterations += 1;
            history.push(active.iter().map(|space| space.residual()).fold(0.0, f64::max));
            let flow = watch(self.iterations, history[history.len() - 1]);
            hopeful = flow.is_continue() && is_on_course(&history, target, budget);
        }
        spaces.iter().for_each(|space| space.add_solution(self.x.col_as_slice_mut(space.column)));
        let images = matrix(gather(rows, spaces.iter().map(|space| self.x.col_as_slice(space.column))).as_ref());
        for (j, space) in spaces.iter().enumerate() {
            self.residual.col_mut(space.column).copy_from(self.b.col(space.column) - images.col(j));
        }
        let recurrence = spaces.iter().map(Arnoldi::residual).fold(0.0, f64::max);
        self.has_met_rounding |= self.error() > target && self.error() > 1.1 * recurrence;
        self.history.extend(&history[1..]);
        hopeful
    }
}

/// Whether the rate of the latter half of the steps reaches the target in time. A third of the budget is free, since
/// GMRES often starts slowly.
fn is_on_course(history: &[f64], target: f64, budget: usize) -> bool {
    let steps = history.len() - 1;
    let rate = (history[steps / 2] / history[steps]).ln() / (steps - steps / 2) as f64;
    3 * steps < budget || (history[steps] / target).ln() <= rate * (budget - steps) as f64
}

fn gather<'a>(rows: usize, columns: impl ExactSizeIterator<Item = &'a [Complex64]>) -> Mat<f64> {
    let mut matrix = Mat::zeros(rows, columns.len());
    columns.enumerate().for_each(|(j, column)| matrix.col_as_slice_mut(j).copy_from_slice(column));
    matrix
}

/// The Arnoldi process of one right-hand side, with its least-squares problem kept triangular by Givens rotations.
struct Arnoldi {
    column: usize,
    basis: Vec<Vec<Complex64>>,
    /// The preconditioned basis vectors.
    directions: Vec<Vec<Complex64>>,
    /// The columns of the rotated Hessenberg matrix.
    triangle: Vec<Vec<Complex64>>,
    rotations: Vec<[Complex64; 2]>,
    /// The rotated right-hand side, whose last entry is the residual.
    rotated: Vec<Complex64>,
}

impl Arnoldi {
    fn new(column: usize, residual: &[Complex64]) -> Self {
        let norm = norm_squared(residual).sqrt();
        let basis = vec![residual.iter().map(|entry| entry / norm).collect()];
        let rotated = vec![norm.into()];
        Self { column, basis, directions: Vec::new(), triangle: Vec::new(), rotations: Vec::new(), rotated }
    }

    fn residual(&self) -> f64 {
        self.rotated[self.triangle.len()].norm()
    }

    fn newest(&self) -> &[Complex64] {
        &self.basis[self.triangle.len()]
    }

    fn extend(&mut self, direction: &[Complex64], image: &[Complex64]) {
        let mut next = image.to_vec();
        let mut squares = 0.0;
        let mut h = Vec::with_capacity(self.basis.len());
        for vector in &self.basis {
            let projection = dot_conjugate(vector, &next);
            squares = axpy(-projection, vector, &mut next);
            h.push(projection);
        }
        let below = squares.sqrt();
        next.iter_mut().for_each(|entry| *entry /= below);
        for (i, [c, s]) in self.rotations.iter().enumerate() {
            (h[i], h[i + 1]) = (c.conj() * h[i] + s.conj() * h[i + 1], c * h[i + 1] - s * h[i]);
        }
        let last = h.len() - 1;
        let length = h[last].norm().hypot(below);
        let (c, s) = (h[last] / length, Complex64::from(below / length));
        h[last] = length.into();
        self.rotated.push(-s * self.rotated[last]);
        self.rotated[last] *= c.conj();
        self.rotations.push([c, s]);
        self.triangle.push(h);
        self.basis.push(next);
        self.directions.push(direction.to_vec());
    }

    fn add_solution(&self, x: &mut [Complex64]) {
        let mut y = self.rotated.clone();
        for (j, column) in self.triangle.iter().enumerate().rev() {
            let weight = y[j] / column[j];
            (0..j).for_each(|i| y[i] -= column[i] * weight);
            axpy(weight, &self.directions[j], x);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{product, random};
    use faer::Scale;

    #[test]
    fn columns_of_any_size_reach_the_target() {
        let mut generator = fastrand::Rng::with_seed(5);
        let a = random::<f64>(80, 80, &mut generator) + Mat::<f64>::identity(80, 80) * Scale(Complex64::new(12.0, 9.0));
        let mut x = random::<f64>(80, 3, &mut generator);
        x.col_mut(1).fill(Complex64::ZERO);
        x.col_as_slice_mut(2).iter_mut().for_each(|entry| *entry *= 1e-4);
        let mut iterate = Iterate::new(product(a.as_ref(), x.as_ref()));
        assert!(
            iterate
                .gmres([&|x| product(a.as_ref(), x), &|x| x.to_owned()], 1e-8, 200, &|_, _| ControlFlow::Continue(()))
        );
        assert!((&iterate.x - &x).norm_l2() < 1e-8);
    }

    #[test]
    fn a_solution_within_the_starting_space_needs_no_step() {
        let mut generator = fastrand::Rng::with_seed(6);
        let a = random::<f64>(60, 60, &mut generator);
        // Five columns of rank three.
        let space = product(random::<f64>(60, 3, &mut generator).as_ref(), random(3, 5, &mut generator).as_ref());
        let x = product(space.as_ref(), random(5, 2, &mut generator).as_ref());
        let mut iterate = Iterate::new(product(a.as_ref(), x.as_ref()));
        iterate.start_in(&|x| product(a.as_ref(), x), space.as_ref());
        assert!((&iterate.x - &x).norm_l2() < 1e-9 && iterate.error() < 1e-9);
        iterate.start_in(&|x| product(a.as_ref(), x), Mat::<f64>::zeros(60, 2).as_ref());
        assert_eq!(iterate.x.norm_l2(), 0.0);
    }

    #[test]
    fn stagnation_and_nan_are_failures() {
        let shift = |x: MatRef<f64>| Mat::from_fn(50, 1, |i, _| x[((i + 1) % 50, 0)]);
        let b = Mat::<f64>::identity(50, 1);
        let mut iterate = Iterate::new(b.clone());
        assert!(!iterate.gmres([&shift, &|x| x.to_owned()], 1e-3, 30, &|_, _| ControlFlow::Continue(())));
        assert!(iterate.iterations <= 10, "it gives up early");
        assert!(!Iterate::new(b).gmres([&shift, &|x| x * Scale(Complex64::from(f64::NAN))], 1e-3, 30, &|_, _| {
            ControlFlow::Continue(())
        }));
    }
}
