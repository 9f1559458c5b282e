//! The solid elements of a file, and the data on them, as a reader finds them.

use super::Parsed;
use crate::mesh::Label;

/// What a reader found of solid elements.
#[derive(Default)]
pub(super) struct Solids {
    pub groups: Vec<(Label, Vec<[usize; 4]>)>,
    /// Whether any is not a tetrahedron.
    pub has_others: bool,
    /// Whether the file has no faces, so that its parts are only the boundaries of its volumes.
    pub is_bare: bool,
    /// The tetrahedra that have a tag.
    pub tagged: Vec<(u64, [usize; 4])>,
    /// An error in a view matters only to those who read tetrahedra.
    pub views: Vec<Parsed<View>>,
}

/// Gmsh's named data.
pub(super) struct View {
    pub name: String,
    pub components: usize,
    pub is_nodal: bool,
    /// The tag of each element, or the index of each vertex.
    pub places: Vec<u64>,
    pub values: Vec<f64>,
}
