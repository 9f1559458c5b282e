use super::*;
use crate::{Complex64, Vec3};
use std::f64::consts::PI;

const J: Complex64 = Complex64::I;
const FORWARD: Vec3 = Vec3::new(0.0, 0.0, 1.0);

fn constant(first: impl Into<Complex64>, second: f64) -> impl Fn(Complex64) -> [Complex64; 2] + Send + Sync {
    let pair = [first.into(), second.into()];
    move |_| pair
}

fn assert_close(value: f64, expected: f64, tolerance: f64) {
    assert!((value / expected - 1.0).abs() < tolerance, "{value:e} for {expected:e}");
}

fn random_direction(random: &mut fastrand::Rng) -> Vec3 {
    Vec3([(); 3].map(|()| random.f64() - 0.5)).unit()
}

/// An impedance core in a lossy magnetic layer and a Drude layer.
fn onion() -> Sphere {
    let drude = |s: Complex64| [1.0 + 9.0 / (s * (s + 0.3)), Complex64::ONE];
    let core = Sphere::impedance(0.5, constant(0.3, 0.0)).unwrap();
    core.coated(0.8, |s| [3.0 + 0.5 / s, 2.0.into()]).unwrap().coated(1.0, drude).unwrap()
}

#[test]
fn efficiencies_match_published_values() {
    // Wiscombe's test cases for MIEV0 (NCAR/TN-140+STR): index, size, extinction and scattering efficiencies.
    let cases = [
        (Complex64::new(0.75, 0.0), 10.0, 2.232265, 2.232265),
        (Complex64::new(0.75, 0.0), 1000.0, 1.997908, 1.997908),
        (Complex64::new(1.33, -1e-5), 100.0, 2.101321, 2.096594),
        (Complex64::new(1.33, -1e-5), 10000.0, 2.004089, 1.723857),
        (Complex64::new(1.5, -1.0), 1.0, 2.336321, 0.6634538),
        (Complex64::new(1.5, -1.0), 100.0, 2.097502, 1.283697),
        (Complex64::new(10.0, -10.0), 1.0, 2.532993, 2.049405),
        (Complex64::new(10.0, -10.0), 10000.0, 2.005914, 1.795393),
    ];
    for (index, size, extinction, scattering) in cases {
        let found =
            Sphere::penetrable(1.0, constant(index * index, 1.0)).unwrap().at(J * size).unwrap().cross_sections();
        assert_close(found.extinction / PI, extinction, 1e-6);
        assert_close(found.scattering / PI, scattering, 1e-6);
    }
}

#[test]
fn small_spheres_follow_rayleigh() {
    for k in [1e-4f64, 1e-8] {
        let metal = Sphere::conductor(1.0).unwrap().at(J * k).unwrap();
        assert_close(metal.rcs(-FORWARD), 9.0 * PI * k.powi(4), 1e-7);
        assert_close(metal.cross_sections().extinction, 10.0 / 3.0 * PI * k.powi(4), 1e-7);
        assert_close(metal.currents(FORWARD)[0].norm(), 1.5, 1e-7);

        let glass = Sphere::penetrable(0.6, constant(4.0, 1.0)).unwrap().coated(1.0, constant(4.0, 1.0)).unwrap();
        let glass = glass.at(J * k).unwrap();
        assert_close(glass.cross_sections().extinction, 8.0 / 3.0 * PI * k.powi(4) / 4.0, 1e-7);
        assert_close(glass.total(Vec3::ZERO)[0][0].re, 0.5, 1e-7);
    }
}

#[test]
fn large_spheres_follow_geometrical_optics() {
    let metal = Sphere::conductor(1.0).unwrap();
    assert_close(metal.at(J * 5000.0).unwrap().rcs(-FORWARD), PI, 1e-4);
    for s in [Complex64::new(500.0, 500.0), Complex64::new(600.0, 0.0), Complex64::new(2.0, 3000.0)] {
        let current = metal.at(s).unwrap().currents(-FORWARD)[0][0];
        assert!((current * (-s).exp() - 2.0).norm() < 2.0 / s.norm(), "{s}");
    }
}

#[test]
fn fields_satisfy_maxwell_and_the_boundary_conditions() {
    let mut random = fastrand::Rng::with_seed(5);
    for _ in 0..20 {
        let s = Complex64::new(3.0 * random.f64().powi(2), 16.0 * random.f64() - 8.0);
        let (series, n) = (onion().at(s).unwrap(), random_direction(&mut random));
        let small = 1e-7 * s.re.exp();
        for radius in [0.8, 1.0] {
            let [inside, outside] = [1.0 - 1e-12, 1.0 + 1e-12].map(|side| series.total(n * (radius * side)));
            assert!((0..2).all(|field| (inside[field] - outside[field]).cross(n).norm() < small), "{s}");
        }
        let [e, h] = series.total(n * 0.5);
        assert!((e + h.cross(n) * 0.3).cross(n).norm() < small, "{s}");

        for (radius, mu) in [(0.6, 2.0), (0.9, 1.0), (1.2, 1.0)] {
            let mut curl = Vec3::<Complex64>::default();
            for axis in [Vec3::new(1.0, 0.0, 0.0), Vec3::new(0.0, 1.0, 0.0), FORWARD] {
                let [ahead, behind] = [1e-5, -1e-5].map(|step| series.total(n * radius + axis * step)[0]);
                curl += (behind - ahead).cross(axis) / 2e-5;
            }
            assert!((curl + series.total(n * radius)[1] * (s * mu)).norm() < 10.0 * small, "{s} at {radius}");
        }
    }
}

#[test]
fn the_far_field_is_the_limit_of_the_near_field_and_obeys_the_optical_theorem() {
    let (k, direction) = (2.5, Vec3::new(0.48, 0.6, -0.64));
    let series = onion().at(J * k).unwrap();
    let near = series.scattered(direction * 1e6)[0] * (1e6 * (J * k * 1e6).exp());
    assert!((near - series.far_field(direction)).norm() < 1e-5 * near.norm());
    assert_close(series.cross_sections().extinction, -4.0 * PI / k * series.far_field(FORWARD)[0].im, 1e-12);
}

#[test]
fn a_thin_coating_tends_to_its_impedance() {
    let difference = |depth: f64| {
        let layered = Sphere::conductor(1.0 - depth).unwrap().coated(1.0, constant(4.0, 2.0)).unwrap();
        let wall = Sphere::impedance(1.0, move |s| [2.0 * depth * s, depth / (4.0 * s)]).unwrap();
        let [layered, wall] = [layered, wall].map(|sphere| sphere.at(J * 2.0).unwrap().far_field(FORWARD));
        (layered - wall).norm()
    };
    assert_close(difference(2e-4) / difference(1e-4), 4.0, 0.01);
}

#[test]
fn a_pulse_crosses_a_sphere_of_vacuum_unchanged() {
    // The first signal ends in time, and the second does not.
    for delay in [5.0, 9.5] {
        let pulse = |t: f64| (-2.0 * (t - delay).powi(2)).exp() * (3.0 * t).cos();
        let observe = |series: &Series| vec![series.total(Vec3::new(0.2, 0.3, -0.4))[0][0]];
        let history = Sphere::penetrable(1.0, constant(1.0, 1.0)).unwrap().transient(pulse, 10.0, 50, observe).unwrap();
        assert_eq!(history.len(), 51);
        assert!(history.iter().zip(0..).all(|(e, n)| (e[0] - pulse(0.2 * f64::from(n) + 0.4)).abs() < 1e-9));
    }
}

#[test]
fn bad_spheres_are_refused() {
    let sphere = Sphere::conductor(1.0).unwrap();
    assert!(Sphere::conductor(f64::NAN).is_err() && sphere.clone().coated(1.0, constant(2.0, 1.0)).is_err());
    assert!(sphere.at(Complex64::ZERO).is_err() && Sphere::penetrable(1.0, constant(0.0, 1.0)).unwrap().at(J).is_err());
    assert_eq!(sphere.transient(|t| f64::from(t > 3.0), 10.0, 10, |_| Vec::new()), Err(SphereError::Signal));
}
