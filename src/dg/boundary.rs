//! The sparse matrix C = ½∫_Γ b·f, which joins the fields inside to currents on the boundary.

use super::{Nodal, Weights, lifted};
use crate::Vec3;
use crate::mesh::{FACES, Face, Tetrahedra};

/// The entries of C for a basis function on one face, at the corners of its tetrahedron.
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
    /// Each of the `parts` is a function's index, a face, and the moments ∫λᵢf of the function at the corners of that.
    pub fn new(mesh: &Tetrahedra, functions: usize, parts: impl Iterator<Item = (usize, Face, [Vec3; 3])>) -> Self {
        let column = |(function, face, moments): (usize, Face, [Vec3; 3])| {
            let tetrahedron = face.tetrahedron;
            let mut entries = [Vec3::ZERO; 4];
            for (corner, moment) in FACES[face.corner].into_iter().zip(moments) {
                entries[corner] = moment * 0.5;
            }
            Column { tetrahedron, function, entries, lifted: lifted(entries, mesh.volume(tetrahedron)) }
        };
        let mut columns: Vec<_> = parts.map(column).collect();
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
