//! A fast boundary element solver for Maxwell's equations.

#![warn(missing_docs)]

mod bem;
mod case;
#[doc(hidden)]
pub mod cli;
mod cq;
pub mod exact;
mod geometry;
pub mod hmatrix;
mod krylov;
mod linalg;
pub mod mesh;
pub mod model;
mod output;
mod quadrature;
mod simd;
pub mod study;
pub mod system;

pub use geometry::{BoundingBox, Vec3};
pub use num_complex::Complex64;
