//! What the harmonic tests of conductors and of materials share.

use hmaxwell::exact::Sphere;
use hmaxwell::mesh::{Surface, shapes};
use hmaxwell::model::{Model, Source};
use hmaxwell::study::{Direction, Harmonic, Response};
use hmaxwell::system::Settings;
use hmaxwell::{Complex64, Vec3};

pub fn sphere(level: usize) -> Surface {
    shapes::sphere(1.0, level).unwrap()
}

/// The same surface with a random half of its triangles turned over.
pub fn flipped(surface: &Surface) -> Surface {
    let mut random = fastrand::Rng::with_seed(11);
    let triangles = surface.triangles().iter().map(|&[a, b, c]| if random.bool() { [a, c, b] } else { [b, c, a] });
    Surface::new(surface.vertices().to_vec(), triangles.collect()).unwrap()
}

/// The wave of the Mie series.
pub fn wave() -> Source {
    Source::plane_wave(Vec3::new(0.0, 0.0, 1.0), Vec3::new(1.0, 0.0, 0.0)).unwrap()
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

/// The relative ℓ² difference.
pub fn difference(values: &[Complex64], reference: &[Complex64]) -> f64 {
    assert_eq!(values.len(), reference.len());
    let error: f64 = values.iter().zip(reference).map(|(a, b)| (a - b).norm_sqr()).sum();
    (error / reference.iter().map(|b| b.norm_sqr()).sum::<f64>()).sqrt()
}

/// The error of the complex far field against the Mie series.
pub fn mie_error(model: &Model, sphere: &Sphere, wavenumber: f64) -> f64 {
    let (study, series) = (pattern(wavenumber, wave()), sphere.at(Complex64::new(0.0, wavenumber)).unwrap());
    let exact = study.bistatic.iter().map(|direction| direction.frame());
    let exact: Vec<_> =
        exact.flat_map(|[r, theta, phi]| [theta, phi].map(|axis| series.far_field(r).dot(axis))).collect();
    difference(&amplitudes(&solve(model, &study, 1e-4)), &exact)
}
