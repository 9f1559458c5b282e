//! Gram matrices: the sparse matrices whose entries join only the functions on one element.

use super::region::RegionSpace;
use crate::bem::{Element, SHAPES};
use crate::linalg::SymmetricSparse;
use crate::model::Model;
use crate::{Complex64, Vec3};

/// One side of a triangle, with the region there.
#[derive(Clone, Copy)]
pub(crate) struct Face<'a> {
    pub region: usize,
    pub triangle: usize,
    pub side: usize,
    pub element: &'a Element,
}

impl Face<'_> {
    /// The normal that points into its region.
    pub fn normal(&self, model: &Model) -> Vec3 {
        model.surface().normal(self.triangle) * if self.side == 0 { 1.0 } else { -1.0 }
    }
}

/// The entries between a test and a trial shape function, as `[row's kind][column's kind]`.
pub(crate) type KindBlock = [[Complex64; 2]; 2];

/// The block of each test and each trial shape function.
pub(crate) type ElementMatrix = [[KindBlock; SHAPES]; SHAPES];

pub(crate) fn element_matrix(block: impl Fn(usize, usize) -> KindBlock) -> ElementMatrix {
    std::array::from_fn(|a| std::array::from_fn(|b| block(a, b)))
}

/// Sums the matrices of all faces that have one, with rows and columns multiplied by `scales`.
pub(crate) fn assemble(
    model: &Model,
    regions: &[RegionSpace],
    scales: &[f64],
    matrix_of: impl Fn(Face) -> Option<ElementMatrix>,
) -> SymmetricSparse {
    let mut entries = Vec::new();
    let mut on_face = Vec::new();
    for (region, functions) in regions.iter().enumerate() {
        for triangle in functions.elements().iter().map(|&triangle| triangle as usize) {
            let dofs = functions.dofs_on(triangle);
            for side in 0..2 {
                on_face.clear();
                for (dof, unknowns) in dofs.clone().filter(|(dof, _)| model.current_side(triangle, dof.side) == side) {
                    on_face.extend(unknowns.iter().map(|(kind, i)| (i, dof.shape, kind, dof.sign * scales[i])));
                }
                let face = Face { region, triangle, side, element: &functions.space.elements()[triangle] };
                let Some(matrix) = (!on_face.is_empty()).then(|| matrix_of(face)).flatten() else { continue };
                for &(row, a, row_kind, row_scale) in &on_face {
                    for &(column, b, column_kind, column_scale) in &on_face {
                        let value = matrix[a][b][row_kind][column_kind];
                        if value != Complex64::ZERO {
                            entries.push((row, column, value * row_scale * column_scale));
                        }
                    }
                }
            }
        }
    }
    SymmetricSparse::new(scales.len(), entries)
}
