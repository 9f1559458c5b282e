//! Nonlinear eigenvalues: the z at which an analytic matrix F(z) is singular.
//!
//! F is large, costly and known only to a tolerance, so it is asked for at few points, on a contour round the values
//! that are wanted.
//!
//! 1. The solutions of F(z)X = V at those points, for random V, span a small space that holds the eigenvectors. All
//!    the moments of Beyn's method (2012) lie in it, and it needs no quadrature to be accurate.
//! 2. F is projected on that space and interpolated by a polynomial, as Xiao et al. do (2016).
//! 3. The small problem is solved in full: counted by the argument principle, located by contour integrals, and
//!    polished by Newton's method.
//! 4. The answer is checked against F. Each value must have a small residual, and the small problem must solve
//!    F(z)X = V all along the contour, which it cannot do if a value is missing.
//!
//! [`find_all`] does this, and [`find_near`] runs Newton's method on F itself, from a guess.

mod newton;
mod polynomial;
mod polynomial_eigenvalues;
mod rectangle;
mod reduced;
mod search;
#[cfg(test)]
mod tests;

pub(crate) use newton::find_near;
pub(crate) use rectangle::Rectangle;
pub(crate) use search::{NOISE, find_all};

use crate::Complex64;
use crate::linalg::{self, Mat, MatRef};
use std::ops::Range;

/// The number of random right-hand sides, or probes, that a search starts with.
const PROBES: usize = 8;

/// What is to be done with a matrix and some vectors X.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Action {
    /// F⁻¹X, to this relative residual.
    Solve(f64),
    /// FX.
    Multiply,
    /// The Petrov–Galerkin projection LᵀFX, with L = [`Family::left`] of X, and a sketch of FX. See [`project`].
    Project,
}

/// Analytic matrices of one size that are best evaluated together. Often there is only one.
pub(crate) trait Family: Sync {
    type Error: From<Failure> + Send;

    fn members(&self) -> usize;

    /// How many points can be evaluated in parallel.
    fn width(&self) -> usize;

    /// Announces a new contour, at whose first points F will be asked for more than once.
    fn begin(&self, _contour: &[Complex64]) {}

    /// For each point, the result for each operand: a member and its vectors.
    fn evaluate(
        &self,
        points: &[Complex64],
        action: Action,
        operands: &[(usize, MatRef<f64>)],
    ) -> Result<Vec<Vec<Mat<f64>>>, Self::Error>;

    /// These columns of an endless, seeded matrix of random right-hand sides, which excite every eigenvector near z.
    fn probes(&self, z: Complex64, columns: Range<usize>) -> Mat<f64>;

    /// Approximate left eigenvectors, yᵀF = 0, for these right ones. Better ones give more accurate eigenvalues.
    fn left(&self, right: MatRef<f64>) -> Mat<f64>;

    /// A unitary change of basis of an eigenspace that puts the spurious vectors last, and the number of those.
    fn spurious(&self, member: usize, value: Complex64, vectors: MatRef<f64>) -> (Mat<f64>, usize);

    /// The factor by which an error of F, or of a solution, is amplified beyond that in a well-conditioned problem.
    fn sensitivity(&self) -> f64 {
        1.0
    }
}

/// An eigenvalue, with one of its eigenvectors.
#[derive(Clone, Debug)]
pub(crate) struct Eigenpair {
    pub value: Complex64,
    /// One column, of unit length.
    pub vector: Mat<f64>,
    /// F′x, or its projection on the left eigenvectors nearby.
    pub slope: Mat<f64>,
    /// ‖Fx‖ / ‖zF′x‖: the relative change of the value that would leave such a residual.
    pub residual: f64,
    /// The steps of Newton's method on F that led to it, if it took any.
    pub iterates: Vec<Complex64>,
    /// Whether [`Family::spurious`] rejects it. Its residual may then exceed the tolerance.
    pub is_spurious: bool,
}

impl Eigenpair {
    /// Whether it needs no refinement.
    fn is_settled(&self, tolerance: f64) -> bool {
        self.is_spurious || self.residual <= tolerance
    }
}

/// Why there is no answer.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Failure {
    /// The values around this point could not be told apart, or F is not analytic there.
    Unresolved(Complex64),
    /// Newton's method found no wanted value from this guess.
    Diverged(Complex64),
}

/// LᵀFX, and below it the sketch of FX.
pub(crate) fn project(left: MatRef<f64>, images: MatRef<f64>) -> Mat<f64> {
    linalg::above(linalg::parallel_product(left.transpose(), images).as_ref(), sketch(images).as_ref())
}

/// A random sketch: seeded combinations of the rows, which keep the norm of any column to within about 25 %.
fn sketch(vectors: MatRef<f64>) -> Mat<f64> {
    const ROWS: usize = 16;
    let weights = linalg::random::<f64>(vectors.nrows(), ROWS, &mut fastrand::Rng::with_seed(1));
    linalg::product(weights.transpose(), vectors) * faer::Scale(Complex64::from((ROWS as f64).sqrt().recip()))
}

/// Single-linkage clustering: the indices of the values, in groups joined by relative distances of at most `link`.
fn groups(values: &[Complex64], link: f64) -> Vec<Vec<usize>> {
    let mut groups: Vec<Vec<usize>> = Vec::new();
    for (index, value) in values.iter().enumerate() {
        let is_near = |&other: &usize| (values[other] - value).norm() <= link * value.norm();
        let near = groups.extract_if(.., |group| group.iter().any(is_near));
        let joined = near.flatten().chain([index]).collect();
        groups.push(joined);
    }
    groups
}

fn mean(values: impl ExactSizeIterator<Item = Complex64>) -> Complex64 {
    let count = values.len() as f64;
    values.sum::<Complex64>() / count
}

/// Adds the new pairs that are not known yet. Two runs give a value to the tolerance only, and a multiple one in
/// different bases, so it is the vectors that decide.
pub(crate) fn merge(known: &mut Vec<Eigenpair>, new: Vec<Eigenpair>, tolerance: f64) {
    /// A unit vector at least this far from the span of the known ones is new.
    const INDEPENDENT: f64 = 0.3;
    let before = known.len();
    for pair in new {
        let reach = 10.0 * tolerance * pair.value.norm();
        let is_near =
            |other: &Eigenpair| other.is_spurious == pair.is_spurious && (other.value - pair.value).norm() <= reach;
        let is_new = !known[..before].iter().any(is_near) || {
            let near: Vec<_> = known.iter().filter(|other| is_near(other)).map(|other| other.vector.as_ref()).collect();
            let span = linalg::orthonormal(linalg::beside(&near).as_ref());
            linalg::norm(linalg::remainder(span.as_ref(), pair.vector.as_ref()).as_ref()) > INDEPENDENT
        };
        known.extend(is_new.then_some(pair));
    }
    known.sort_by(|a, b| a.value.re.total_cmp(&b.value.re));
}
