//! A fast boundary element solver for Maxwell's equations.
//!
//! A [`mesh::Surface`] with materials is a [`model::Model`], and a [`study`] solves it at many frequencies or in
//! time. [`system`] is the single solve beneath every study, and [`exact`] has the Mie series to check against. Units
//! are normalised: c = ε₀ = μ₀ = 1, so a frequency is a wavenumber and a time is a length.
//!
//! [`run`] takes a case file instead, in SI units, and gives what the program would write.
//!
//! The monostatic RCS of a PEC sphere, beside the exact one:
//!
//! ```
//! use hmaxwell::study::{Direction, Harmonic};
//! use hmaxwell::{Complex64, Vec3, exact::Sphere, mesh::shapes, model::Model, system::Settings};
//!
//! let model = Model::conductor(shapes::sphere(1.0, 3)?);
//! let mut study = Harmonic::new(vec![1.0], Vec::new());
//! study.monostatic = vec![Direction::degrees(90.0, 0.0)];
//! let result = study.run(&model, &Settings::default(), &())?;
//!
//! let [[vv, _], _] = result.responses[0].monostatic[0].rcs();
//! let exact = Sphere::conductor(1.0)?.at(Complex64::I)?.rcs(Vec3::new(0.0, 0.0, -1.0));
//! assert!((vv / exact - 1.0).abs() < 0.01);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A pulse whose peak reaches the sphere at t = 6, and returns to a probe four radii in front of it:
//!
//! ```
//! use hmaxwell::model::{Model, Source};
//! use hmaxwell::study::{Pulse, Transient};
//! use hmaxwell::{Vec3, mesh::shapes, system::Settings};
//!
//! let model = Model::conductor(shapes::sphere(1.0, 1)?);
//! let wave = Source::plane_wave(Vec3::new(0.0, 0.0, 1.0), Vec3::new(1.0, 0.0, 0.0))?;
//! let mut study = Transient::new(16.0, 32, Pulse::gaussian(0.0, 1.2, 7.0)?, vec![wave]);
//! study.probes = vec![Vec3::new(0.0, 0.0, -5.0)];
//! let result = study.run(&model, &Settings::default(), &())?;
//!
//! // A conductor inverts the pulse.
//! let ex = |step: usize| result.probes[0][step].e[0];
//! let strongest = (0..=32).min_by(|&a, &b| ex(a).total_cmp(&ex(b))).unwrap();
//! assert!((result.times[strongest] - 10.0).abs() <= 1.0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![warn(missing_docs)]
// Some of what lies below the command line serves it alone.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod bem;
mod case;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod cq;
mod dg;
mod eigen;
pub mod exact;
mod geometry;
pub mod hmatrix;
mod krylov;
mod linalg;
pub mod mesh;
pub mod model;
mod multipole;
mod output;
mod quadrature;
mod rational;
mod riccati;
pub mod run;
mod runtime;
mod simd;
mod spelling;
mod store;
pub mod study;
pub mod system;
mod tolerance;

pub use geometry::{BoundingBox, Vec3};
pub use num_complex::Complex64;
