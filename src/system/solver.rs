//! GMRES with a ladder of preconditioners, which is climbed while convergence is too slow.

use super::absorbers::Absorbers;
use super::dense::DenseLu;
use super::driven::Inverted;
use super::formulation::{Formulation, Load};
use super::progress::Monitor;
use super::stored::Stored;
use super::surface::SurfacePreconditioner;
use super::{Phase, Preconditioner, SolveError, System};
use crate::Complex64;
use crate::hmatrix::HierarchicalLu;
use crate::krylov::{Iterate, Operator};
use crate::linalg::{self, Mat, MatRef};
use std::time::Instant;

/// From this many right-hand sides on, a hierarchical LU repays its cost.
pub(super) const MANY: usize = 4;
/// The sparse preconditioner gets about as many steps as an LU would cost, which is more on the largest meshes. The
/// nth LU gets n times its share.
const SPARSE_STEPS: usize = 100;
const LU_STEPS: usize = 60;
/// When no better preconditioner is left, GMRES gets this many. The plasmons of a thin body are eigenvalues that the
/// low-frequency preconditioner does not know, and the residual stands still until GMRES has found them all.
const LAST_STEPS: usize = 3000;
/// The block tolerances of the hierarchical LU, tried in turn. The smallest singular values are about 0.1 to 1.
pub(super) const LU_TOLERANCES: [f64; 4] = [6e-2, 5e-3, 1e-4, 1e-7];

/// The steps after which the sparse preconditioner gives way, on a system of this order.
pub(super) fn most_sparse_steps(unknowns: usize) -> usize {
    SPARSE_STEPS.max(unknowns.isqrt() / 3)
}

/// An approximate inverse.
pub(super) enum Inverse {
    Surface(SurfacePreconditioner),
    Hierarchical(HierarchicalLu),
    Dense(DenseLu),
}

impl Inverse {
    /// The factorisation for an attempt that counts from zero. `None` if the matrix seems singular.
    fn factorize(matrix: &Stored, attempt: usize, monitor: Monitor) -> Option<Self> {
        let progress = |share: f64| monitor(Phase::Factorization { share });
        progress(0.0);
        match matrix {
            Stored::Dense(entries) => Some(Self::Dense(DenseLu::new(entries.as_ref()))),
            Stored::Hierarchical(entries) => {
                HierarchicalLu::watched(entries, LU_TOLERANCES[attempt], &progress).map(Self::Hierarchical)
            }
        }
    }

    fn apply(&self, b: MatRef<f64>) -> Mat<f64> {
        match self {
            Self::Surface(inverse) => inverse.apply(b),
            Self::Hierarchical(inverse) => inverse.apply(b),
            Self::Dense(inverse) => inverse.solve(b),
        }
    }

    fn bytes(&self) -> usize {
        match self {
            Self::Surface(inverse) => inverse.bytes(),
            Self::Hierarchical(inverse) => inverse.bytes(),
            Self::Dense(inverse) => inverse.bytes(),
        }
    }
}

/// What a solve is to reach.
#[derive(Clone, Copy, Default)]
pub(super) struct Goal<'a> {
    /// The residual that no column may exceed.
    pub target: f64,
    /// The norm of a typical right-hand side, for the statistics.
    pub size: f64,
    /// Weights of the rows in the residual.
    pub weights: Option<&'a [f64]>,
    pub absorbers: Option<&'a Absorbers>,
    /// For a solve on a subspace: what that makes of the matrix, and of its approximate inverse.
    pub restriction: Option<[Restriction<'a>; 2]>,
    /// Vectors to start from.
    pub start: Option<MatRef<'a, f64>>,
    /// How many blocks of right-hand sides come before this one, and how many after it.
    pub among: [usize; 2],
    /// Whether it serves an estimate of the error, and is left out of the statistics.
    pub is_auxiliary: bool,
}

/// Applies an operator that is built round the one given.
type Restriction<'a> = &'a (dyn Fn(Operator, MatRef<f64>) -> Mat<f64> + Sync);

impl System<'_> {
    /// Chooses the preconditioner for this many right-hand sides. [`System::iterate`] moves on from there if it must.
    pub(super) fn prepare_for(&mut self, loads: usize) -> Result<(), SolveError> {
        let sparse = match self.setup.settings.preconditioner {
            _ if self.setup.is_dense() => false,
            Preconditioner::HierarchicalLu => false,
            Preconditioner::Sparse => true,
            Preconditioner::Auto => loads < MANY,
        };
        if self.factorizations == 0 && !sparse {
            self.factorize()?;
        } else if self.factorizations == 0 && self.inverse.is_none() {
            let start = Instant::now();
            let star_scales =
                if let Formulation::Split(split) = &self.formulation { Some(&split.star_scales[..]) } else { None };
            self.adopt(SurfacePreconditioner::new(&self.setup, star_scales).map(Inverse::Surface), start);
        }
        Ok(())
    }

    /// Replaces the inverse by a better one. Says whether there was one left to try.
    fn factorize(&mut self) -> Result<bool, SolveError> {
        if self.factorizations == if self.setup.is_dense() { 1 } else { LU_TOLERANCES.len() } {
            return Ok(false);
        }
        let start = Instant::now();
        self.inverse = None;
        let inverse = match &self.formulation {
            Formulation::Whole(matrix) => Inverse::factorize(matrix, self.factorizations, self.setup.monitor),
            Formulation::Split(split) => {
                Inverse::factorize(&split.surrogate(&self.setup)?, self.factorizations, self.setup.monitor)
            }
        };
        self.factorizations += 1;
        self.adopt(inverse, start);
        Ok(true)
    }

    /// Prepares for a more accurate matrix. The inverse still preconditions that, but there must be a better one left
    /// to try.
    pub(super) fn outdate_inverse(&mut self) {
        if self.setup.is_dense() {
            (self.inverse, self.factorizations) = (None, 0);
        }
        self.factorizations = self.factorizations.min(LU_TOLERANCES.len() - 1);
    }

    fn adopt(&mut self, inverse: Option<Inverse>, start: Instant) {
        self.statistics.factor_bytes = self.statistics.factor_bytes.max(inverse.as_ref().map_or(0, Inverse::bytes));
        self.statistics.factorization += start.elapsed();
        self.inverse = inverse;
    }

    /// Solves for each column, in the variables of the formulation.
    pub(super) fn iterate(&mut self, b: Mat<f64>, goal: Goal) -> Result<Iterate, SolveError> {
        if !linalg::norm(b.as_ref()).is_finite() {
            return Err(SolveError::NotFinite);
        }
        let weigh = |mut rows: Mat<f64>, divide: bool| {
            for (j, weights) in (0..rows.ncols()).zip(goal.weights.into_iter().cycle()) {
                let entries = rows.col_as_slice_mut(j).iter_mut().zip(weights);
                entries.for_each(|(entry, weight)| *entry *= if divide { weight.recip() } else { *weight });
            }
            rows
        };
        let apply = |formulation: &Formulation, y: MatRef<f64>| {
            let mut images = match goal.restriction {
                Some([restricted, _]) => restricted(&|y| formulation.apply(y), y),
                None => formulation.apply(y),
            };
            goal.absorbers.inspect(|absorbers| absorbers.add_product(y, images.as_mut()));
            weigh(images, false)
        };
        let mut iterate = Iterate::new(weigh(b, false));
        let (start, monitor, first_residual) = (Instant::now(), self.setup.monitor, iterate.error());
        if let Some(y) = goal.start {
            iterate.start_at(&|y| apply(&self.formulation, y), y.to_owned());
        // With a factorisation at hand, the few steps that remain cost less than this.
        } else if let Some(neighbours) = self.neighbours.take().filter(|_| self.factorizations == 0) {
            iterate.start_in(&|y| apply(&self.formulation, y), neighbours.as_ref());
        }
        self.statistics.solve += start.elapsed();
        let watch = |steps: usize, residual: f64| {
            let [before, after] = goal.among.map(|blocks| blocks as f64);
            let digits = ((first_residual / residual).ln() / (first_residual / goal.target).ln()).clamp(0.0, 1.0);
            let share = (before + digits) / (before + 1.0 + after);
            let [residual, target] = [residual, goal.target].map(|norm| norm / goal.size);
            monitor(if goal.is_auxiliary {
                Phase::ErrorEstimate
            } else {
                Phase::Iteration { steps, residual, target, share }
            });
        };
        while iterate.error() > goal.target {
            let is_last = self.is_exhausted;
            self.prepare_for(1)?;
            if let Some(inverse) = &self.inverse {
                let matrix = |y: MatRef<f64>| apply(&self.formulation, y);
                let preconditioner = |b: MatRef<f64>| match (goal.restriction, goal.weights) {
                    (Some([_, restricted]), _) => restricted(&|b| inverse.apply(b), b),
                    (None, Some(_)) => inverse.apply(weigh(b.to_owned(), true).as_ref()),
                    (None, None) => inverse.apply(b),
                };
                let steps = if is_last {
                    LAST_STEPS
                } else if self.factorizations == 0 {
                    most_sparse_steps(self.setup.scales.len())
                } else if self.setup.is_dense() {
                    4 * LU_STEPS
                } else {
                    LU_STEPS * self.factorizations
                };
                let start = Instant::now();
                let converged = iterate.gmres([&matrix, &preconditioner], goal.target, steps, &watch);
                self.statistics.solve += start.elapsed();
                if converged {
                    break;
                }
                iterate.discard_if_broken();
            }
            // No preconditioner gets below the rounding of products in single precision.
            if iterate.has_met_rounding && self.formulation.use_double() {
                self.is_altered = true;
                iterate.start_at(&|y| apply(&self.formulation, y), iterate.x.clone());
                continue;
            }
            self.is_exhausted = !self.factorize()?;
            if self.is_exhausted && is_last {
                let (residual, target) = (iterate.error() / goal.size, goal.target / goal.size);
                return Err(SolveError::NotConverged { residual, target, iterations: iterate.iterations });
            }
        }
        iterate.residual = weigh(std::mem::replace(&mut iterate.residual, Mat::new()), true);
        if goal.is_auxiliary {
            return Ok(iterate);
        }
        if !self.setup.is_dense() {
            self.statistics.iterations = self.statistics.iterations.max(iterate.iterations);
        }
        self.statistics.residual = self.statistics.residual.max(iterate.error() / goal.size);
        self.residuals = iterate.history.iter().map(|residual| residual / goal.size).collect();
        Ok(iterate)
    }

    /// Solves for a load, from a `start` if there is one. The residual may be this `share` of its budget.
    pub(super) fn invert(
        &mut self,
        load: &Load,
        absorbers: Option<&Absorbers>,
        share: f64,
        start: Option<&[Complex64]>,
    ) -> Result<Inverted, SolveError> {
        self.formulation.balance_for(Some(load));
        let mut b = self.formulation.reduce(&self.setup, load);
        // Products in single precision need vectors of a moderate size.
        let unit = linalg::normalize(&mut b);
        let weights = self.residual_weights();
        let target = share * self.setup.budget.residual;
        let start = start.map(|y| MatRef::from_column_major_slice(y, y.len(), 1));
        let goal = Goal { target, size: 1.0, weights: weights.as_deref(), absorbers, start, ..Goal::default() };
        let Iterate { x, residual, .. } = self.iterate(Mat::from_fn(b.len(), 1, |i, _| b[i]), goal)?;
        Ok(Inverted { y: x.col_as_slice(0).into(), residual: residual.col_as_slice(0).into(), b, unit })
    }

    /// On a graded mesh, weights that make the residual as small on fine triangles as their currents are.
    fn residual_weights(&self) -> Option<Vec<f64>> {
        let (discretization, mut weights) = (self.setup.discretization, vec![1.0f64; self.setup.scales.len()]);
        for (function, link) in discretization.regions.iter().flat_map(|space| space.iter()) {
            let radius =
                function.halves().iter().map(|half| discretization.elements[half.0].radius).fold(0.0, f64::max);
            weights[link.unknown..=link.unknown + usize::from(link.magnetic)]
                .fill(self.setup.budget.grading(radius, discretization.typical_radius).recip());
        }
        weights.iter().any(|&weight| weight > 1.0).then_some(weights)
    }
}
