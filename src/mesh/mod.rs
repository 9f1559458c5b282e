//! Triangulated surfaces and meshes of tetrahedra: reading, repair, remeshing, topology and built-in shapes.

mod cells;
mod checks;
mod error;
mod file;
mod remesh;
mod search;
pub mod shapes;
mod surface;
#[cfg(test)]
pub(crate) mod tests;
mod tetrahedra;
pub(crate) mod text;
mod triangle;
mod union_find;
mod unit;

pub(crate) use cells::Cells;
pub use checks::{CellInfo, Defect, DefectKind, Info, PartInfo, SolidInfo, VolumeInfo};
pub use error::{MeshError, Place};
pub(crate) use file::Provenance;
pub(crate) use search::PointTree;
pub(crate) use surface::{Curvature, Wing};
pub use surface::{Label, Part, Repairs, Surface, Volume};
pub(crate) use tetrahedra::{FACES, Face};
pub use tetrahedra::{MAX_TETRAHEDRA, Tetrahedra};
pub(crate) use union_find::UnionFind;
pub(crate) use unit::LengthUnit;

/// The most triangles in a surface.
pub const MAX_TRIANGLES: usize = 50_000_000;
