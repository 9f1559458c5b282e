//! Every public item of `hmaxwell::exact`.

use hmaxwell::exact::{CrossSections, Series, Sphere, SphereError};
use hmaxwell::{Complex64, Vec3};
use std::convert::identity;

fn fields_of_cross_sections(this: CrossSections) {
    let _: f64 = this.scattering;
    let _: f64 = this.absorption;
    let _: f64 = this.extinction;
}

implements!(CrossSections: Send + Sync + Clone + Copy + std::fmt::Debug + Default + PartialEq);

fn series_s(this: &Series) -> Complex64 {
    Series::s(this)
}

fn series_total(this: &Series, point: Vec3) -> [Vec3<Complex64>; 2] {
    Series::total(this, point)
}

fn series_scattered(this: &Series, point: Vec3) -> [Vec3<Complex64>; 2] {
    Series::scattered(this, point)
}

fn series_currents(this: &Series, direction: Vec3) -> [Vec3<Complex64>; 2] {
    Series::currents(this, direction)
}

fn series_far_field(this: &Series, direction: Vec3) -> Vec3<Complex64> {
    Series::far_field(this, direction)
}

fn series_rcs(this: &Series, direction: Vec3) -> f64 {
    Series::rcs(this, direction)
}

fn series_cross_sections(this: &Series) -> CrossSections {
    Series::cross_sections(this)
}

implements!(Series: Send + Sync + Clone + std::fmt::Debug);

fn sphere_conductor(radius: f64) -> Result<Sphere, SphereError> {
    Sphere::conductor(radius)
}

fn sphere_impedance(
    radius: f64,
    impedance: impl Fn(Complex64) -> [Complex64; 2] + Send + Sync + 'static,
) -> Result<Sphere, SphereError> {
    Sphere::impedance(radius, impedance)
}

fn sphere_penetrable(
    radius: f64,
    material: impl Fn(Complex64) -> [Complex64; 2] + Send + Sync + 'static,
) -> Result<Sphere, SphereError> {
    Sphere::penetrable(radius, material)
}

fn sphere_coated(
    this: Sphere,
    radius: f64,
    material: impl Fn(Complex64) -> [Complex64; 2] + Send + Sync + 'static,
) -> Result<Sphere, SphereError> {
    Sphere::coated(this, radius, material)
}

fn sphere_radius(this: &Sphere) -> f64 {
    Sphere::radius(this)
}

fn sphere_at(this: &Sphere, s: Complex64) -> Result<Series, SphereError> {
    Sphere::at(this, s)
}

fn sphere_transient(
    this: &Sphere,
    signal: impl Fn(f64) -> f64,
    duration: f64,
    steps: usize,
    observe: impl Fn(&Series) -> Vec<Complex64> + Sync,
) -> Result<Vec<Vec<f64>>, SphereError> {
    Sphere::transient(this, signal, duration, steps, observe)
}

implements!(Sphere: Send + Sync + Clone + std::fmt::Debug);

fn sphere_error_variants(this: SphereError, other: SphereError) -> SphereError {
    match this {
        SphereError::Radius(value) => SphereError::Radius(identity::<f64>(value)),
        SphereError::Frequency(value) => SphereError::Frequency(identity::<Complex64>(value)),
        SphereError::Signal => SphereError::Signal,
        _ => other,
    }
}

implements!(SphereError: Send + Sync + Clone + Copy + std::fmt::Debug + PartialEq + std::error::Error + std::fmt::Display);
