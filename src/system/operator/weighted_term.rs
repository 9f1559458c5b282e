//! A term of the low-frequency operator, whose blocks within j and m have another weight than those between them.

use super::defect::{self, Defect, Entry};
use super::matrix::AssembledTerm;
use super::problem::Problem;
use super::sampling::Sampling;
use crate::Complex64;
use crate::linalg::{self, Mat};
use crate::system::discretization::Kind;
use std::sync::Arc;

pub(super) struct WeightedTerm {
    pub assembled: AssembledTerm,
    /// For each unknown.
    pub kinds: Arc<[Kind]>,
    /// What the entries from j to j, and from m to m, are to be multiplied by.
    pub within: f64,
    /// The same for those between j and m.
    pub between: f64,
}

impl WeightedTerm {
    /// What takes an entry of the matrix times a column of one kind to that of the Galerkin product.
    fn row_factor(&self, row: usize, column_kind: Kind, unit: f64) -> f64 {
        let weight = if self.kinds[row] == column_kind { self.within } else { self.between };
        unit * weight / self.assembled.term.scales[row]
    }

    /// Scaled coefficients, with j and m in columns of their own: compression must not leak from one to the other.
    fn columns(&self, x: &[Complex64]) -> Mat<f64> {
        let scales = &self.assembled.term.scales;
        let count = if self.kinds.contains(&Kind::Magnetic) { 2 } else { 1 };
        let entry =
            |i: usize, j: usize| if self.kinds[i] == Kind::BOTH[j] { x[i] / scales[i] } else { Complex64::ZERO };
        Mat::from_fn(x.len(), count, entry)
    }

    /// Adds the Galerkin product with some coefficients to `sum`.
    pub fn add_product(&self, x: &[Complex64], sum: &mut [Complex64]) {
        let mut columns = self.columns(x);
        let units: Vec<f64> = (0..columns.ncols()).map(|j| linalg::normalize(columns.col_as_slice_mut(j))).collect();
        let images = self.assembled.matrix.apply(columns.as_ref());
        for (j, (kind, unit)) in Kind::BOTH.into_iter().zip(units).enumerate() {
            for (i, image) in images.col_as_slice(j).iter().enumerate() {
                sum[i] += image * self.row_factor(i, kind, unit);
            }
        }
    }

    /// The defect of that product, for each of some coefficients.
    pub fn defects(
        &self,
        problem: &Problem,
        currents: &[&[Complex64]],
        sampling: &Sampling,
    ) -> Vec<Defect<Vec<Entry>>> {
        let blocks: Vec<_> = currents.iter().map(|x| self.columns(x)).collect();
        let width = blocks[0].ncols();
        let x = Mat::from_fn(self.kinds.len(), width * blocks.len(), |i, j| blocks[j / width][(i, j % width)]);
        let joined = |by_kind: &[Defect<Vec<Entry>>]| {
            let mut all = Defect::<Vec<Entry>>::default();
            for (kind, defect) in Kind::BOTH.into_iter().zip(by_kind) {
                let unscaled =
                    |entry: &Entry| Entry { value: entry.value * self.row_factor(entry.unknown, kind, 1.0), ..*entry };
                all.parts_mut().zip(defect.parts()).for_each(|(all, part)| all.extend(part.iter().map(unscaled)));
            }
            all
        };
        defect::sampled(problem, &self.assembled, x.as_ref(), None, sampling).chunks(width).map(joined).collect()
    }
}
