//! The bodies, sources and measures of error that the tests share.

use hmaxwell::exact::Sphere;
use hmaxwell::mesh::{Surface, shapes};
use hmaxwell::model::{Material, Model, Region, Selection, Source, Wall};
use hmaxwell::study::{Direction, Harmonic, Response};
use hmaxwell::system::Settings;
use hmaxwell::{Complex64, Vec3};
use std::f64::consts::PI;

pub const X: Vec3 = Vec3::new(1.0, 0.0, 0.0);
pub const Z: Vec3 = Vec3::new(0.0, 0.0, 1.0);

pub fn sphere(level: usize) -> Surface {
    shapes::sphere(1.0, level).unwrap()
}

/// The radius of the ball that has the volume of a closed mesh.
pub fn equivalent_radius(surface: &Surface) -> f64 {
    let cones = (0..surface.triangles().len()).map(|t| surface.corners(t)).map(|[a, b, c]| a.cross(b).dot(c) / 6.0);
    (cones.sum::<f64>() * 0.75 / PI).cbrt()
}

/// A faceted sphere with the volume of the unit ball, which removes the error of second order.
pub fn unit_ball(level: usize) -> Surface {
    let sphere = sphere(level);
    sphere.scaled(equivalent_radius(&sphere).recip()).unwrap()
}

/// A penetrable body around the origin.
pub fn penetrable(surface: Surface, material: Material) -> Model {
    Model::builder(surface).region(Region::At(Vec3::ZERO), material).build().unwrap()
}

pub fn penetrable_sphere(level: usize, material: Material) -> Model {
    penetrable(sphere(level), material)
}

pub fn walled(surface: Surface, wall: Wall) -> Model {
    Model::builder(surface).wall(Selection::All, wall).build().unwrap()
}

/// The same surface with a random half of its triangles turned over.
pub fn flipped(surface: &Surface) -> Surface {
    let mut random = fastrand::Rng::with_seed(11);
    let triangles = surface.triangles().iter().map(|&[a, b, c]| if random.bool() { [a, c, b] } else { [b, c, a] });
    Surface::new(surface.vertices().to_vec(), triangles.collect()).unwrap()
}

/// The wave of the Mie series.
pub fn wave() -> Source {
    Source::plane_wave(Z, X).unwrap()
}

pub fn oblique_wave() -> Source {
    Source::plane_wave(Vec3::new(0.48, 0.6, -0.64), Vec3::new(0.8, 0.0, 0.6)).unwrap()
}

pub fn settings(tolerance: f64) -> Settings {
    let mut settings = Settings::default();
    settings.tolerance = tolerance;
    settings
}

/// The far field along a spiral from the forward direction to the backward one.
pub fn pattern(wavenumber: f64, source: Source) -> Harmonic {
    let mut study = Harmonic::new(vec![wavenumber], vec![source]);
    study.bistatic = (0..=36).map(|i| Direction::degrees(5.0 * f64::from(i), 47.0 * f64::from(i))).collect();
    study
}

pub fn solve(model: &Model, study: &Harmonic, tolerance: f64) -> Response {
    study.run(model, &settings(tolerance), &()).unwrap().responses.remove(0)
}

pub fn amplitudes(response: &Response) -> Vec<Complex64> {
    response.bistatic.iter().flat_map(|far| [far.theta, far.phi]).collect()
}

pub fn near_fields(response: &Response) -> Vec<Complex64> {
    response.probes.iter().flat_map(|at| [at.e.0, at.h.0]).flatten().collect()
}

pub fn components(pairs: &[[Vec3<Complex64>; 2]]) -> Vec<Complex64> {
    pairs.iter().flatten().flat_map(|vector| vector.0).collect()
}

/// The larger of two numbers, or NaN if either is. `f64::max` drops a NaN, which then passes for the least of errors.
pub fn larger(a: f64, b: f64) -> f64 {
    if a.is_nan() || a > b { a } else { b }
}

/// The relative ℓ² difference.
pub fn difference<T: Copy + Into<Complex64>>(values: &[T], reference: &[T]) -> f64 {
    assert_eq!(values.len(), reference.len());
    let error = values.iter().zip(reference).map(|(&a, &b)| (a.into() - b.into()).norm()).fold(0.0, f64::hypot);
    error / reference.iter().map(|&b| b.into().norm()).fold(0.0, f64::hypot)
}

/// The error of the complex far field against the Mie series.
pub fn mie_error(model: &Model, sphere: &Sphere, wavenumber: f64) -> f64 {
    let (study, series) = (pattern(wavenumber, wave()), sphere.at(Complex64::new(0.0, wavenumber)).unwrap());
    let exact = study.bistatic.iter().map(|direction| direction.frame());
    let exact: Vec<_> =
        exact.flat_map(|[r, theta, phi]| [theta, phi].map(|axis| series.far_field(r).dot(axis))).collect();
    difference(&amplitudes(&solve(model, &study, 1e-4)), &exact)
}
