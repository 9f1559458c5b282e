//! Chooses the form of the operator, and assembles it.

use super::Operator;
use super::low_frequency::{self, LowFrequencyOperator};
use super::problem::Problem;
use super::standard::{self, StandardOperator};
use super::term::{Domain, Term};
use crate::system::error::SolveError;

pub(crate) fn assemble(problem: &Problem, domain: Domain) -> Result<Box<dyn Operator>, SolveError> {
    Ok(if problem.is_low_frequency() {
        Box::new(LowFrequencyOperator::assemble(problem, domain)?)
    } else {
        Box::new(StandardOperator::assemble(problem, domain)?)
    })
}

/// The terms that [`assemble`] makes a matrix of, one for each.
pub(crate) fn terms(problem: &Problem) -> Vec<Term> {
    match problem.is_low_frequency() {
        true => low_frequency::terms(problem, Domain::Model).into_vec(),
        false => vec![standard::term(problem, Domain::Model)],
    }
}

/// Terms whose sum is the operator, or at low frequency is close enough to precondition it.
pub(crate) fn terms_of_one_matrix(problem: &Problem) -> Vec<Term> {
    match problem.is_low_frequency() {
        true => low_frequency::terms(problem, Domain::Model).into_surrogate(),
        false => terms(problem),
    }
}

/// What takes the place of an operator while the next is assembled.
pub(crate) fn empty() -> Box<dyn Operator> {
    Box::new(StandardOperator::empty())
}
