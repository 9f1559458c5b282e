//! A fast boundary element solver for Maxwell's equations.

#![warn(missing_docs)]

mod case;
#[doc(hidden)]
pub mod cli;
mod cq;
pub mod exact;
mod geometry;
mod output;
pub mod study;
pub mod system;
pub mod mesh;
pub mod model;

pub use geometry::{BoundingBox, Vec3};
pub use num_complex::Complex64;
