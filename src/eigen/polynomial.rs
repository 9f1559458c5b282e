//! A matrix polynomial in Newton's form, which takes its points one at a time.

use crate::Complex64;
use crate::linalg::{self, Mat, MatRef};

/// Σ Cₙ ωₙ(z), where ωₙ vanishes at the first n points.
#[derive(Clone)]
pub(super) struct Polynomial {
    points: Vec<Complex64>,
    /// ωₙ₊₁ is ωₙ (z − zₙ) divided by this, which keeps it near one in any unit.
    unit: f64,
    shape: (usize, usize),
    /// The entries of each Cₙ in turn, by columns. As one matrix, they are read once for many z.
    coefficients: Vec<Complex64>,
}

impl Polynomial {
    /// No terms yet, for points that spread over this distance.
    pub fn new(size: f64) -> Self {
        Self { points: Vec::new(), unit: size / 3.0, shape: (0, 0), coefficients: Vec::new() }
    }

    /// Makes it take a value at one more point. Returns by how much it missed that value before.
    pub fn push(&mut self, z: Complex64, value: MatRef<f64>) -> Mat<f64> {
        self.shape = value.shape();
        let miss = value - self.at(z);
        let weight: Complex64 = self.points.iter().map(|point| self.unit / (z - point)).product();
        self.coefficients.extend((0..miss.ncols()).flat_map(|j| miss.col_as_slice(j)).map(|entry| entry * weight));
        self.points.push(z);
        miss
    }

    /// The polynomials of the rows above `row`, and of the rest.
    pub fn split_at_row(&self, row: usize) -> [Self; 2] {
        [0..row, row..self.shape.0].map(|rows| Self {
            points: self.points.clone(),
            unit: self.unit,
            shape: (rows.len(), self.shape.1),
            coefficients: self.coefficients.chunks(self.shape.0).flat_map(|all| &all[rows.clone()]).copied().collect(),
        })
    }

    pub fn order(&self) -> usize {
        self.shape.1
    }

    pub fn at(&self, z: Complex64) -> Mat<f64> {
        self.derivatives(&[(z, 0)]).remove(0)
    }

    pub fn slope_at(&self, z: Complex64) -> Mat<f64> {
        self.derivatives(&[(z, 1)]).remove(0)
    }

    /// At each point, the derivative of the order 0 or 1 that stands beside it.
    pub fn derivatives(&self, wanted: &[(Complex64, usize)]) -> Vec<Mat<f64>> {
        let (rows, columns) = self.shape;
        let terms = self.points.len();
        let mut weights = Mat::zeros(terms, wanted.len());
        for (j, &(z, order)) in wanted.iter().enumerate() {
            let mut omega = [Complex64::ONE, Complex64::ZERO];
            for (n, point) in self.points.iter().enumerate() {
                weights[(n, j)] = omega[order];
                omega = [omega[0] * (z - point), omega[1] * (z - point) + omega[0]].map(|term| term / self.unit);
            }
        }
        let coefficients = MatRef::from_column_major_slice(&self.coefficients, rows * columns, terms);
        let sums = linalg::product(coefficients, weights.as_ref());
        (0..wanted.len())
            .map(|j| MatRef::from_column_major_slice(sums.col_as_slice(j), rows, columns).to_owned())
            .collect()
    }
}
