//! An operator and its preconditioner. GMRES takes a better preconditioner whenever it converges too slowly.

use super::composed::Composed;
use super::preconditioner::ApproximateInverse;
use super::solver_choice::{LAST_STEPS, Method, Workload};
use crate::krylov::Iterate;
use crate::linalg::{self, Mat, MatRef};
use crate::system::discretization::Rhs;
use crate::system::error::SolveError;
use crate::system::operator::budget::ErrorSources;
use crate::system::operator::problem::Problem;
use crate::system::operator::term::Domain;
use crate::system::operator::{Operator, assembly};
use crate::system::progress::{Phase, cancellable};
use crate::system::statistics::{Diagnostics, Statistics, Stopwatch};
use std::time::Instant;

/// What a solve is to reach.
#[derive(Clone, Copy)]
pub(crate) struct Target {
    /// The norm that no column's residual may exceed.
    pub residual: f64,
    /// That of a typical right-hand side.
    pub rhs_norm: f64,
    pub purpose: Purpose,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    /// The results, of which this is one of some blocks of right-hand sides.
    Results { block: usize, blocks: usize },
    /// An estimate of the error. It is left out of the statistics.
    ErrorEstimate,
}

impl Target {
    /// For the only block of right-hand sides.
    pub fn for_results(relative_residual: f64, rhs_norm: f64) -> Self {
        Self { residual: relative_residual * rhs_norm, rhs_norm, purpose: Purpose::Results { block: 0, blocks: 1 } }
    }

    pub fn for_estimate(residual: f64) -> Self {
        Self { residual, rhs_norm: 1.0, purpose: Purpose::ErrorEstimate }
    }

    /// How far GMRES is, after so many steps from the `first` residual to the `latest`.
    fn phase(&self, steps: usize, first: f64, latest: f64) -> Phase {
        let Purpose::Results { block, blocks } = self.purpose else { return Phase::ErrorEstimate };
        let digits = ((first / latest).ln() / (first / self.residual).ln()).clamp(0.0, 1.0);
        let share = (block as f64 + digits) / blocks as f64;
        Phase::Iteration { steps, residual: latest / self.rhs_norm, target: self.residual / self.rhs_norm, share }
    }
}

/// Where GMRES starts.
#[derive(Clone, Copy)]
pub(crate) enum Guess<'a> {
    Zero,
    At(MatRef<'a, f64>),
    /// At the best combination of these columns.
    Within(MatRef<'a, f64>),
}

pub(crate) struct LinearSystem<'a> {
    problem: Problem<'a>,
    operator: Box<dyn Operator>,
    /// Whether that has been made more accurate than it was assembled.
    is_altered: bool,
    /// The best method that has been tried, and its inverse unless that failed.
    method: Option<Method>,
    inverse: Option<ApproximateInverse>,
    /// Whether the last method has proved slow too.
    is_exhausted: bool,
    /// The relative residuals of the latest solve, step by step.
    residuals: Vec<f64>,
    pub(in crate::system) statistics: Statistics,
    pub(in crate::system) stopwatch: Stopwatch,
}

impl<'a> LinearSystem<'a> {
    pub fn assemble(problem: Problem<'a>) -> Result<Self, SolveError> {
        let start = Instant::now();
        let operator = assembly::assemble(&problem, Domain::Model)?;
        let mut system = Self::with_operator(problem, operator);
        system.statistics.assembly = start.elapsed();
        Ok(system)
    }

    /// The system of an operator that was assembled for the same problem before.
    pub fn with_operator(problem: Problem<'a>, operator: Box<dyn Operator>) -> Self {
        Self {
            statistics: Statistics {
                unknowns: problem.unknowns(),
                matrix_bytes: operator.bytes(),
                ..Statistics::default()
            },
            problem,
            operator,
            is_altered: false,
            method: None,
            inverse: None,
            is_exhausted: false,
            residuals: Vec::new(),
            stopwatch: Stopwatch::default(),
        }
    }

    /// The operator, unless it is no longer the one that the problem would assemble.
    pub fn into_unaltered_operator(self) -> Option<Box<dyn Operator>> {
        (!self.is_altered).then_some(self.operator)
    }

    pub fn problem(&self) -> &Problem<'a> {
        &self.problem
    }

    pub fn operator(&self) -> &(dyn Operator + 'static) {
        self.operator.as_ref()
    }

    /// As in [`Operator::balance_for`].
    pub fn balance_for(&mut self, b: Option<&Rhs>) {
        self.operator.balance_for(b);
    }

    /// The cost so far, that of the solutions' fields included.
    pub fn statistics(&self) -> Statistics {
        Statistics { fields: self.statistics.fields + self.stopwatch.total(), ..self.statistics }
    }

    pub fn diagnostics(&self) -> Diagnostics {
        Diagnostics { blocks: self.operator.matrices()[0].blocks(), residuals: self.residuals.clone() }
    }

    /// Makes the preconditioner that suits this work, unless one is there that is at least as good.
    pub fn prepare_for(&mut self, workload: Workload) -> Result<(), SolveError> {
        let wanted = Method::first(&self.problem, workload);
        match self.method {
            None => self.precondition_by(wanted),
            Some(Method::Sparse) if wanted != Method::Sparse => self.precondition_by(wanted),
            Some(_) => Ok(()),
        }
    }

    fn precondition_by(&mut self, method: Method) -> Result<(), SolveError> {
        let start = Instant::now();
        // The old inverse goes first, to make room.
        self.inverse = None;
        self.inverse = ApproximateInverse::new(method, &self.problem, self.operator.as_ref())?;
        self.method = Some(method);
        let bytes = self.inverse.as_ref().map_or(0, ApproximateInverse::bytes);
        self.statistics.factor_bytes = self.statistics.factor_bytes.max(bytes);
        self.statistics.factorization += start.elapsed();
        Ok(())
    }

    /// Multiplies each share of the budget by its step, and assembles the operator anew if that changes. Says whether
    /// anything was left to tighten.
    pub fn tighten(&mut self, steps: ErrorSources) -> Result<bool, SolveError> {
        let start = Instant::now();
        let before = self.problem.budget;
        let after = before.tightened(steps);
        self.problem.budget = after;
        let is_integrated_anew = after.quadrature.tolerance < before.quadrature.tolerance;
        let is_compressed_anew = after.block < before.block && !self.problem.is_dense();
        if is_integrated_anew {
            self.problem.clear_cache();
        }
        if is_integrated_anew || is_compressed_anew {
            self.method = self.method.and_then(Method::after_reassembly);
            if self.method.is_none() {
                self.inverse = None;
            }
            // The old operator goes first, to make room.
            self.operator = assembly::empty();
            self.operator = assembly::assemble(&self.problem, Domain::Model)?;
            self.is_altered = true;
            self.statistics.matrix_bytes = self.operator.bytes();
            self.statistics.assembly += start.elapsed();
        }
        Ok(after != before)
    }

    /// Solves a system that is composed of the operator, for each column of b.
    pub fn solve(
        &mut self,
        composed: &dyn Composed,
        b: Mat<f64>,
        guess: Guess,
        target: Target,
    ) -> Result<Iterate, SolveError> {
        if !linalg::norm(b.as_ref()).is_finite() {
            return Err(SolveError::NotFinite);
        }
        let mut iterate = Iterate::new(b);
        let first_residual = iterate.error();
        self.start(composed, &mut iterate, guess);
        while iterate.error() > target.residual {
            self.prepare_for(Workload::of(1))?;
            if self.gmres(composed, &mut iterate, target, first_residual)? {
                break;
            }
            // No preconditioner gets below the rounding of products in single precision.
            if iterate.has_met_rounding && self.operator.use_double() {
                self.is_altered = true;
                let x = iterate.x.clone();
                self.start(composed, &mut iterate, Guess::At(x.as_ref()));
            } else if let Some(better) = self.method.and_then(Method::next) {
                self.precondition_by(better)?;
                self.is_exhausted = false;
            } else if !self.is_exhausted {
                self.is_exhausted = true;
            } else {
                return Err(SolveError::NotConverged {
                    residual: iterate.error() / target.rhs_norm,
                    target: target.residual / target.rhs_norm,
                    iterations: iterate.iterations,
                });
            }
        }
        if target.purpose != Purpose::ErrorEstimate {
            self.record(&iterate, target.rhs_norm);
        }
        Ok(iterate)
    }

    fn start(&mut self, composed: &dyn Composed, iterate: &mut Iterate, guess: Guess) {
        let start = Instant::now();
        let matrix = |y: MatRef<f64>| composed.apply(&|y| self.operator.apply(y), y);
        let is_factored = self.method.is_some_and(|method| method != Method::Sparse);
        match guess {
            Guess::At(y) => iterate.start_at(&matrix, y.to_owned()),
            // With a factorisation at hand, the few steps that remain cost less than this.
            Guess::Within(space) if !is_factored => iterate.start_in(&matrix, space),
            Guess::Within(_) | Guess::Zero => {}
        }
        self.statistics.solve += start.elapsed();
    }

    /// Iterates for as long as the present preconditioner deserves. Says whether the target is reached.
    fn gmres(
        &mut self,
        composed: &dyn Composed,
        iterate: &mut Iterate,
        target: Target,
        first_residual: f64,
    ) -> Result<bool, SolveError> {
        let (Some(method), Some(inverse)) = (self.method, &self.inverse) else { return Ok(false) };
        let matrix = |y: MatRef<f64>| composed.apply(&|y| self.operator.apply(y), y);
        let preconditioner = |b: MatRef<f64>| composed.precondition(&|b| inverse.apply(b), b);
        let steps = if self.is_exhausted { LAST_STEPS } else { method.most_steps(&self.problem) };
        let start = Instant::now();
        let has_converged = cancellable(self.problem.monitor, |monitor| {
            let watch = |steps, residual| monitor(target.phase(steps, first_residual, residual));
            iterate.gmres([&matrix, &preconditioner], target.residual, steps, &watch)
        });
        self.statistics.solve += start.elapsed();
        iterate.discard_if_broken();
        has_converged
    }

    fn record(&mut self, iterate: &Iterate, rhs_norm: f64) {
        if !self.problem.is_dense() {
            self.statistics.iterations = self.statistics.iterations.max(iterate.iterations);
        }
        self.statistics.residual = self.statistics.residual.max(iterate.error() / rhs_norm);
        self.residuals = iterate.history.iter().map(|residual| residual / rhs_norm).collect();
    }
}
