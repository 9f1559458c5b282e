//! Fields where they are hard to get: of faint bodies, at many points, on the surface, and across narrow gaps.

#[path = "fields/faint.rs"]
mod faint;
#[path = "fields/geometry.rs"]
mod geometry;
#[path = "fields/many.rs"]
mod many;
#[path = "fields/surface.rs"]
mod surface;
#[path = "fields/tolerance.rs"]
mod tolerance;

use hmaxwell::mesh::Surface;
use hmaxwell::model::{Material, Model, Region, Source};
use hmaxwell::study::{Harmonic, HarmonicResult};
use hmaxwell::system::Settings;
use hmaxwell::{Complex64, Vec3};

const X: Vec3 = Vec3::new(1.0, 0.0, 0.0);
const Z: Vec3 = Vec3::new(0.0, 0.0, 1.0);

/// The wave of the Mie series.
fn wave() -> Source {
    Source::plane_wave(Z, X).unwrap()
}

/// A body around the origin.
fn filled(surface: Surface, material: Material) -> Model {
    Model::builder(surface).region(Region::At(Vec3::ZERO), material).build().unwrap()
}

fn run(study: &Harmonic, model: &Model) -> HarmonicResult {
    study.run(model, &Settings::default(), &()).unwrap()
}

/// The radius of the ball that has the volume of a closed mesh.
fn equivalent_radius(surface: &Surface) -> f64 {
    let volume = (0..surface.triangles().len()).map(|t| surface.corners(t)).map(|[a, b, c]| a.cross(b).dot(c) / 6.0);
    (volume.sum::<f64>() * 0.75 / std::f64::consts::PI).cbrt()
}

fn error(value: Vec3<Complex64>, exact: Vec3<Complex64>) -> f64 {
    (value - exact).norm() / exact.norm()
}
