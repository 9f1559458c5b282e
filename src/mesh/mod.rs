//! Triangulated surfaces: reading, repair, topology and built-in shapes.

mod bvh;
mod error;
mod repair;
pub mod shapes;
mod surface;
pub(crate) mod text;
mod topology;
mod union_find;

pub(crate) use bvh::Bvh;
pub use error::{MeshError, Place};
pub use repair::Repairs;
pub use surface::{Label, Part, Surface, Volume};
pub(crate) use topology::Wing;

/// The most triangles in a surface.
pub const MAX_TRIANGLES: usize = 50_000_000;
