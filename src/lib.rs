//! A fast boundary element solver for Maxwell's equations.

#![warn(missing_docs)]

mod geometry;
pub mod system;

pub use geometry::{BoundingBox, Vec3};
pub use num_complex::Complex64;
