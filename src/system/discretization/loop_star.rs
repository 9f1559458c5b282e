//! The loop-star decomposition, by the quasi-Helmholtz projectors of Andriulli et al. (2013).
//!
//! The star matrix Σ is the discrete divergence. Loops are the currents that it maps to zero, and the star part of a
//! current is the one of least norm that has the same charges.

use super::region::RegionSpace;
use super::vertex_loops::{ChargedFace, Flux, Outflow, vertex_loops};
use crate::Complex64;
use crate::linalg::{SparseLdlt, SymmetricSparse};
use crate::mesh::UnionFind;
use crate::model::{Boundary, Model};
use std::sync::OnceLock;

/// Each body's total charge is zero, so the Laplacian is singular, and its diagonal is raised by this share. The next
/// Σᵀ removes what the shift lets in, and further passes remove its bias.
const SHIFT: f64 = 1e-13;

/// How many times a projector is applied. Each pass gains about seven digits.
#[derive(Clone, Copy)]
pub(crate) enum Passes {
    /// Enough within an iteration.
    Rough = 2,
    /// Enough where a cancellation must be exact.
    Exact = 4,
}

pub(crate) struct LoopStar {
    /// Σ by rows: for each face that can hold a charge of its own, the unknowns that feed it.
    entries: Vec<Flux>,
    row_starts: Vec<usize>,
    /// For each unknown, the connected body that it lies on.
    pub bodies: Vec<usize>,
    /// For each unknown, 1/∫|f|²: the inverse of the diagonal M of the Gram matrix.
    pub inverse_masses: Vec<f64>,
    /// The currents that circle one vertex.
    pub vertex_loops: Vec<Vec<Flux>>,
    /// The graph Laplacian ΣM⁻¹Σᵀ.
    laplacian: OnceLock<Option<SparseLdlt>>,
}

impl LoopStar {
    pub fn new(model: &Model, regions: &[RegionSpace], unknowns: usize) -> Self {
        let elements = regions[0].space.elements();
        let mut outflows = Vec::new();
        let mut masses = vec![0.0; unknowns];
        for (dof, of_function) in regions.iter().flat_map(RegionSpace::dofs) {
            // The two sides of an interface have opposite charges, and those of a sheet one between them.
            let is_counted = dof.side == 0 || model.boundary(dof.element) != Boundary::Interface;
            let side = model.current_side(dof.element, dof.side);
            for (kind, unknown) in of_function.iter() {
                masses[unknown] += elements[dof.element].mass(dof.shape, dof.shape);
                if is_counted {
                    outflows.push(Outflow { face: ChargedFace { element: dof.element, side, kind }, unknown, dof });
                }
            }
        }
        outflows.sort_unstable_by_key(|outflow| (outflow.face, outflow.unknown));
        let mut row_starts = vec![0];
        for face in outflows.chunk_by(|a, b| a.face == b.face) {
            row_starts.push(row_starts[row_starts.len() - 1] + face.len());
        }
        let mut bodies = UnionFind::new(unknowns);
        for pair in outflows.windows(2).filter(|pair| pair[0].face.element == pair[1].face.element) {
            bodies.join(pair[0].unknown, pair[1].unknown);
        }
        Self {
            entries: outflows.iter().map(|outflow| (outflow.unknown, outflow.dof.outflow())).collect(),
            row_starts,
            bodies: bodies.into_numbers().0,
            inverse_masses: masses.into_iter().map(f64::recip).collect(),
            vertex_loops: vertex_loops(elements, unknowns, &outflows),
            laplacian: OnceLock::new(),
        }
    }

    fn rows(&self) -> impl Iterator<Item = &[Flux]> {
        self.row_starts.windows(2).map(|range| &self.entries[range[0]..range[1]])
    }

    fn factor_laplacian(&self) -> Option<SparseLdlt> {
        let rows = self.rows().enumerate();
        let mut by_unknown: Vec<_> =
            rows.flat_map(|(face, row)| row.iter().map(move |&(unknown, flux)| (unknown, face, flux))).collect();
        by_unknown.sort_unstable_by_key(|&(unknown, ..)| unknown);
        let mut entries = Vec::new();
        for column in by_unknown.chunk_by(|a, b| a.0 == b.0) {
            for (i, &(unknown, face, flux)) in column.iter().enumerate() {
                for (k, &(_, other_face, other_flux)) in column.iter().enumerate() {
                    let shift = if i == k { 1.0 + SHIFT } else { 1.0 };
                    entries.push((face, other_face, (flux * self.inverse_masses[unknown] * other_flux * shift).into()));
                }
            }
        }
        SparseLdlt::new(&SymmetricSparse::new(self.row_starts.len() - 1, entries))
    }

    /// Takes the star part out of the coefficients of a current, and returns it. The loops stay.
    pub fn split_current(&self, x: &mut [Complex64], passes: Passes) -> Vec<Complex64> {
        self.split(x, passes, |_| 1.0, |unknown| self.inverse_masses[unknown])
    }

    /// The transpose of that, for a right-hand side. What loops see of it stays.
    pub fn split_rhs(&self, b: &mut [Complex64], passes: Passes) -> Vec<Complex64> {
        self.split(b, passes, |unknown| self.inverse_masses[unknown], |_| 1.0)
    }

    /// Takes `after` Σᵀ (ΣM⁻¹Σᵀ)⁻¹ Σ `before` x out of x, for two diagonal matrices.
    fn split(
        &self,
        x: &mut [Complex64],
        passes: Passes,
        before: impl Fn(usize) -> f64,
        after: impl Fn(usize) -> f64,
    ) -> Vec<Complex64> {
        let Some(laplacian) = self.laplacian.get_or_init(|| self.factor_laplacian()) else {
            return vec![f64::NAN.into(); x.len()];
        };
        let mut stars = vec![Complex64::ZERO; x.len()];
        for _ in 0..passes as usize {
            let charge = |row: &[Flux]| row.iter().map(|&(i, flux)| x[i] * (flux * before(i))).sum();
            let mut potential: Vec<Complex64> = self.rows().map(charge).collect();
            laplacian.solve(&mut potential);
            // The differences are formed first, since a potential may be far larger than they are.
            let mut gradient = vec![Complex64::ZERO; x.len()];
            for (row, potential) in self.rows().zip(potential) {
                row.iter().for_each(|&(i, flux)| gradient[i] += potential * flux);
            }
            for (i, entry) in gradient.into_iter().enumerate() {
                x[i] -= entry * after(i);
                stars[i] += entry * after(i);
            }
        }
        stars
    }
}
