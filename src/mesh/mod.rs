//! Triangulated surfaces and meshes of tetrahedra: reading, repair, remeshing, topology and built-in shapes.

mod bvh;
mod cells;
mod curvature;
mod defects;
mod error;
mod file;
mod fitness;
mod gaps;
mod info;
mod interior;
mod remesh;
mod repair;
pub mod shapes;
mod solids;
mod surface;
#[cfg(test)]
pub(crate) mod tests;
mod tetrahedra;
pub(crate) mod text;
mod topology;
mod union_find;
mod unit;

pub(crate) use cells::Cells;
pub(crate) use curvature::Curvature;
pub use defects::{Defect, DefectKind};
pub use error::{MeshError, Place};
pub(crate) use file::Provenance;
pub use info::{CellInfo, Info, PartInfo, SolidInfo, VolumeInfo};
pub use repair::Repairs;
pub use surface::{Label, Part, Surface, Volume};
pub(crate) use tetrahedra::{FACES, Face};
pub use tetrahedra::{MAX_TETRAHEDRA, Tetrahedra};
pub(crate) use topology::Wing;
pub(crate) use union_find::UnionFind;
pub(crate) use unit::LengthUnit;

/// The most triangles in a surface.
pub const MAX_TRIANGLES: usize = 50_000_000;
