//! Fields where they are hard to get: of low-contrast bodies, at many points, on the surface, and across narrow gaps.

mod geometry;
mod low_contrast;
mod many;
mod surface;
mod tolerance;

use crate::common::{X, Z, equivalent_radius, larger, penetrable, wave};
use hmaxwell::mesh::Surface;
use hmaxwell::model::{Material, Model, Region, Source};
use hmaxwell::study::{Harmonic, HarmonicResult};
use hmaxwell::system::Settings;
use hmaxwell::{Complex64, Vec3};

fn run(study: &Harmonic, model: &Model) -> HarmonicResult {
    study.run(model, &Settings::default(), &()).unwrap()
}

fn error(value: Vec3<Complex64>, exact: Vec3<Complex64>) -> f64 {
    (value - exact).norm() / exact.norm()
}
