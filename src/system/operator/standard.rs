//! The operator as one matrix, with its rows and columns scaled alike.

use super::Operator;
use super::defect::{self, Defect, Entry, SampledRhs};
use super::matrix::{AssembledTerm, SystemMatrix};
use super::problem::Problem;
use super::sampling::Sampling;
use super::term::{Domain, Part, Term};
use crate::Complex64;
use crate::linalg::{Mat, MatRef};
use crate::system::discretization::{Coefficients, Rhs};
use crate::system::error::SolveError;

pub(super) struct StandardOperator(AssembledTerm);

pub(super) fn term(problem: &Problem, domain: Domain) -> Term {
    Term { part: Part::Whole, domain, scales: problem.scales.clone() }
}

impl StandardOperator {
    pub fn assemble(problem: &Problem, domain: Domain) -> Result<Self, SolveError> {
        AssembledTerm::new(problem, term(problem, domain), 0.0..1.0).map(Self)
    }

    pub fn empty() -> Self {
        let term = Term { part: Part::Whole, domain: Domain::Model, scales: Vec::new() };
        Self(AssembledTerm { term, matrix: SystemMatrix::Dense(Mat::new()) })
    }

    fn scales(&self) -> &[f64] {
        &self.0.term.scales
    }

    /// The solver's unknowns for each of some currents.
    fn unknowns(&self, currents: &[Coefficients]) -> Mat<f64> {
        let scales = self.scales();
        Mat::from_fn(scales.len(), currents.len(), |i, j| currents[j].all[i] / scales[i])
    }
}

impl Operator for StandardOperator {
    fn apply(&self, y: MatRef<f64>) -> Mat<f64> {
        self.0.matrix.apply(y)
    }

    fn scale_rhs(&self, b: &Rhs) -> Vec<Complex64> {
        b.total().iter().zip(self.scales()).map(|(entry, scale)| entry * scale).collect()
    }

    fn coefficients(&self, y: &[Complex64]) -> Coefficients {
        Coefficients::new(y.iter().zip(self.scales()).map(|(entry, scale)| entry * scale).collect())
    }

    fn galerkin_products(&self, currents: &[Coefficients]) -> Vec<Rhs> {
        let images = self.apply(self.unknowns(currents).as_ref());
        let unscaled = |j: usize| images.col_as_slice(j).iter().zip(self.scales()).map(|(entry, scale)| entry / scale);
        (0..images.ncols()).map(|j| Rhs::new(unscaled(j).collect())).collect()
    }

    fn defects(
        &self,
        problem: &Problem,
        currents: &[Coefficients],
        images: Option<MatRef<f64>>,
        sampling: &Sampling,
    ) -> Vec<Defect<SampledRhs>> {
        let unscaled = |entry: &Entry| Entry { value: entry.value / self.scales()[entry.unknown], ..*entry };
        let rhs =
            |entries: &Vec<Entry>| SampledRhs { general: entries.iter().map(unscaled).collect(), gradient: Vec::new() };
        let defects = defect::sampled(problem, &self.0, self.unknowns(currents).as_ref(), images, sampling);
        defects.iter().map(|defect| defect.map(rhs)).collect()
    }

    fn matrices(&self) -> Vec<&SystemMatrix> {
        vec![&self.0.matrix]
    }

    fn use_double(&mut self) -> bool {
        self.0.matrix.use_double()
    }
}
