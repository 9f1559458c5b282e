//! The sparse matrix C = ½∫_Γ b·f, which joins the fields inside to currents on the boundary.

use super::{Nodal, Weights, lifted};
use crate::Vec3;
use crate::mesh::{FACES, Face, Tetrahedra};

/// The entries of C for one half of an RWG function, at the corners of its tetrahedron.
struct Column {
    tetrahedron: usize,
    function: usize,
    entries: [Vec3; 4],
    /// M⁻¹ times those.
    lifted: [Vec3; 4],
}

impl Column {
    fn dot(&self, values: &[Vec3; 4]) -> f64 {
        self.entries.iter().zip(values).map(|(entry, &value)| entry.dot(value)).sum()
    }
}

/// C, by tetrahedra.
pub(crate) struct Coupling {
    columns: Vec<Column>,
    functions: usize,
}

impl Coupling {
    /// Each of the `halves` is a function's index, a face, the corner of it that the flux leaves from, and the flux.
    pub fn new(mesh: &Tetrahedra, functions: usize, halves: impl Iterator<Item = (usize, Face, usize, f64)>) -> Self {
        let column = |(function, face, apex, flux): (usize, Face, usize, f64)| {
            let (tetrahedron, on_face) = (face.tetrahedron, FACES[face.corner]);
            let corners = mesh.corners(tetrahedron);
            let arm = |corner: usize| corners[corner] - corners[on_face[apex]];
            let arms = on_face.into_iter().fold(Vec3::ZERO, |sum, corner| sum + arm(corner));
            // With f = (x − apex)/2A and ∫λᵢλⱼ = A (1 + δᵢⱼ)/12.
            let entries =
                [0, 1, 2, 3].map(|i| if i == face.corner { Vec3::ZERO } else { (arm(i) + arms) * (flux / 48.0) });
            Column { tetrahedron, function, entries, lifted: lifted(entries, mesh.volume(tetrahedron)) }
        };
        let mut columns: Vec<_> = halves.map(column).collect();
        columns.sort_by_key(|column| column.tetrahedron);
        Self { columns, functions }
    }

    /// Cᵀ field.
    pub fn trace(&self, field: &Nodal) -> Vec<f64> {
        let mut trace = vec![0.0; self.functions];
        for columns in self.by_tetrahedron() {
            let values = field.of(columns[0].tetrahedron);
            columns.iter().for_each(|column| trace[column.function] += column.dot(&values));
        }
        trace
    }

    /// field += `gain`·M⁻¹C currents.
    pub fn lift(&self, currents: &[f64], gain: &Weights, field: &mut Nodal) {
        for Column { tetrahedron, function, lifted, .. } in &self.columns {
            field.add(*tetrahedron, gain.at(*tetrahedron) * currents[*function], lifted);
        }
    }

    /// The entries of Cᵀ `gain`·M⁻¹C as (row, column, value). Those at one place add up.
    pub fn gram(&self, gain: &Weights) -> Vec<(usize, usize, f64)> {
        let pairs = self.by_tetrahedron().flat_map(|all| all.iter().flat_map(move |a| all.iter().map(move |b| (a, b))));
        pairs.map(|(a, b)| (a.function, b.function, gain.at(a.tetrahedron) * a.dot(&b.lifted))).collect()
    }

    fn by_tetrahedron(&self) -> impl Iterator<Item = &[Column]> {
        self.columns.chunk_by(|a, b| a.tetrahedron == b.tetrahedron)
    }
}
