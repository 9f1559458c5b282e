//! A matrix polynomial in Newton's form, which takes its points one at a time.

use crate::Complex64;
use crate::linalg::{Mat, MatRef, axpy};

/// Σ Cₙ ωₙ(z), where ωₙ vanishes at the first n points.
#[derive(Clone, Default)]
pub(super) struct Polynomial {
    points: Vec<Complex64>,
    /// ωₙ₊₁ is ωₙ (z − zₙ) divided by this, which keeps it near one in any unit.
    unit: f64,
    coefficients: Vec<Mat<f64>>,
}

impl Polynomial {
    /// No terms yet, for points that spread over this distance.
    pub fn new(size: f64) -> Self {
        Self { unit: size / 3.0, ..Self::default() }
    }

    /// Makes it take a value at one more point. Returns by how much it missed that value before.
    pub fn push(&mut self, z: Complex64, value: MatRef<f64>) -> Mat<f64> {
        let miss = if self.points.is_empty() { value.to_owned() } else { value - self.at(z) };
        let weight: Complex64 = self.points.iter().map(|point| (z - point) / self.unit).product();
        self.coefficients.push(&miss * faer::Scale(weight.inv()));
        self.points.push(z);
        miss
    }

    /// The polynomials of the rows above `row`, and of the rest.
    pub fn split_at_row(&self, row: usize) -> [Self; 2] {
        [0..row, row..self.coefficients[0].nrows()].map(|rows| Self {
            points: self.points.clone(),
            unit: self.unit,
            coefficients: self.coefficients.iter().map(|all| all.get(rows.clone(), ..).to_owned()).collect(),
        })
    }

    pub fn at(&self, z: Complex64) -> Mat<f64> {
        self.sum(z, 0)
    }

    pub fn slope_at(&self, z: Complex64) -> Mat<f64> {
        self.sum(z, 1)
    }

    /// The derivative of order 0 or 1.
    fn sum(&self, z: Complex64, order: usize) -> Mat<f64> {
        let (rows, columns) = self.coefficients[0].shape();
        let (mut sum, mut omega) = (Mat::zeros(rows, columns), [Complex64::ONE, Complex64::ZERO]);
        for (point, coefficient) in self.points.iter().zip(&self.coefficients) {
            for j in 0..columns {
                axpy(omega[order], coefficient.col_as_slice(j), sum.col_as_slice_mut(j));
            }
            omega = [omega[0] * (z - point), omega[1] * (z - point) + omega[0]].map(|term| term / self.unit);
        }
        sum
    }
}
