//! The dense solve of a crystal, by static condensation: the inner unknowns are eliminated once for all phases.

use super::bloch::BlochMap;
use crate::linalg::{self, Lu, Mat, MatRef};
use crate::system::solve::linear_system::LinearSystem;
use crate::{Complex64, Vec3};
use rayon::prelude::*;
use std::time::Instant;

/// (BᴴAB)⁻¹ times the columns of each phase.
pub(super) fn solve(map: &BlochMap, system: &mut LinearSystem, blocks: &[(Vec3, Mat<f64>)]) -> Vec<Mat<f64>> {
    let start = Instant::now();
    let condensed = Condensed::new(map, system.operator().to_dense(system.problem()));
    let solutions = blocks.par_iter().map(|(phase, b)| condensed.solve(*phase, b.as_ref())).collect();
    system.statistics.factorization += start.elapsed();
    system.statistics.factor_bytes = condensed.bytes();
    solutions
}

/// The most memory that the condensation and this many solves at once take, with the matrix itself.
pub(super) fn bytes(map: &BlochMap, solves: usize) -> usize {
    let [inner, faces, shared] = [map.inner, map.images.len(), map.shared()];
    let condensing = (2 * map.unknowns.pow(2)).max(3 * inner * inner + 2 * inner * faces + faces * faces);
    let solving = 2 * inner * inner + inner * faces + faces * faces + 3 * solves * shared * shared;
    (map.unknowns.pow(2) + condensing.max(solving)) * size_of::<Complex64>()
}

/// A matrix with its inner unknowns i eliminated, which leaves those on the faces f.
struct Condensed<'a> {
    map: &'a BlochMap,
    /// A_ii.
    within: Lu,
    /// A_ii⁻¹ A_if.
    responses: Mat<f64>,
    /// The Schur complement A_ff − A_fi A_ii⁻¹ A_if.
    complement: Mat<f64>,
}

impl<'a> Condensed<'a> {
    /// Eliminates the inner unknowns from the symmetric matrix A.
    fn new(map: &'a BlochMap, matrix: Mat<f64>) -> Self {
        let inner = &map.masters[..map.inner];
        let faces: Vec<_> = map.images.iter().map(|image| image.unknown).collect();
        let block = |rows: &[usize], columns: &[usize]| {
            Mat::from_fn(rows.len(), columns.len(), |i, j| matrix[(rows[i], columns[j])])
        };
        let within = block(inner, inner);
        let coupling = block(inner, &faces);
        let mut complement = block(&faces, &faces);
        drop(matrix);
        let within = Lu::new(within.as_ref());
        let responses = within.solve(coupling.as_ref());
        complement -= linalg::parallel_product(coupling.transpose(), responses.as_ref());
        Self { map, within, responses, complement }
    }

    /// (BᴴAB)⁻¹ times some columns. It factors one matrix, with a row for each set of translates.
    fn solve(&self, phase: Vec3, b: MatRef<f64>) -> Mat<f64> {
        let BlochMap { masters, inner, images, .. } = self.map;
        let ties: Vec<_> = images.iter().map(|image| (image.column - inner, image.factor(phase))).collect();
        let mut matrix = Mat::<f64>::zeros(masters.len() - inner, masters.len() - inner);
        for (j, &(column, factor)) in ties.iter().enumerate() {
            let target = matrix.col_as_slice_mut(column);
            for (&(row, test), entry) in ties.iter().zip(self.complement.col_as_slice(j)) {
                target[row] += test.conj() * entry * factor;
            }
        }
        let (on_inner, on_faces) = b.split_at_row(*inner);
        let passed = linalg::product(self.responses.transpose(), on_inner);
        let mut on_faces = on_faces.to_owned();
        for (i, &(row, test)) in ties.iter().enumerate() {
            (0..b.ncols()).for_each(|j| on_faces[(row, j)] -= test.conj() * passed[(i, j)]);
        }
        let shared = Lu::new(matrix.as_ref()).solve(on_faces.as_ref());
        let faces = Mat::from_fn(ties.len(), b.ncols(), |i, j| ties[i].1 * shared[(ties[i].0, j)]);
        let mut within = self.within.solve(on_inner);
        linalg::add_product(within.as_mut(), -1.0, self.responses.as_ref(), faces.as_ref());
        linalg::above(within.as_ref(), shared.as_ref())
    }

    fn bytes(&self) -> usize {
        let entries = (self.responses.nrows() + self.complement.nrows()) * self.complement.ncols();
        self.within.bytes() + entries * size_of::<Complex64>()
    }
}
