//! Spatial searches: among triangles, and among points.

mod bvh;
mod points;

pub(super) use bvh::{Bvh, Hit, Near};
pub(crate) use points::PointTree;
