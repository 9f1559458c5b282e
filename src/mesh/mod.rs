//! Triangulated surfaces: reading, repair, remeshing, topology and built-in shapes.

mod bvh;
mod cells;
mod curvature;
mod defects;
mod error;
mod file;
mod info;
mod interior;
mod remesh;
mod repair;
pub mod shapes;
mod surface;
#[cfg(test)]
pub(crate) mod tests;
pub(crate) mod text;
mod topology;
mod union_find;

pub(crate) use cells::Cells;
pub(crate) use curvature::Curvature;
pub use defects::{Defect, DefectKind};
pub use error::{MeshError, Place};
pub use info::{CellInfo, Info, PartInfo, VolumeInfo};
pub use repair::Repairs;
pub use surface::{Label, Part, Surface, Volume};
pub(crate) use topology::Wing;
pub(crate) use union_find::UnionFind;

/// The most triangles in a surface.
pub const MAX_TRIANGLES: usize = 50_000_000;
