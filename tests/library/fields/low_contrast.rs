//! Bodies with an index of 0.99999, against the Mie series.

use super::*;
use hmaxwell::exact::Sphere;
use hmaxwell::mesh::shapes;
use hmaxwell::model::Pole;
use hmaxwell::study::{Direction, Field, Pulse, Transient};
use std::f64::consts::PI;

const EPSILON: f64 = 0.99998;

fn ball(level: usize, material: Material) -> (Model, Sphere) {
    let (surface, copy) = (shapes::sphere(1.0, level).unwrap(), material.clone());
    let exact = Sphere::penetrable(equivalent_radius(&surface), move |s| [copy.permittivity(s), copy.mu.into()]);
    (penetrable(surface, material), exact.unwrap())
}

#[test]
fn every_harmonic_result_matches_the_series() {
    let plasma = Pole::Drude { plasma: 4e-3, damping: 0.0 };
    let materials = [EPSILON, 1.0 + 1e-9, 1.05].map(Material::new);
    for material in materials.into_iter().chain([Material::VACUUM.with_mu(EPSILON), Material::VACUUM.with_pole(plasma)])
    {
        let (model, exact) = ball(2, material.clone());
        let exact = exact.at(Complex64::I).unwrap();
        let mut study = Harmonic::new(vec![1.0], vec![wave()]);
        study.bistatic = vec![Direction::degrees(0.0, 0.0), Direction::degrees(130.0, 40.0)];
        study.monostatic = vec![Direction::degrees(180.0, 0.0)];
        study.probes = vec![Vec3::new(0.5, 1.0, -1.0), Vec3::new(0.2, 0.3, 0.4), Vec3::new(1e5, 2e5, 1e5)];
        study.power = true;
        let result = run(&study, &model);
        let response = &result.responses[0];
        let mut errors = Vec::new();
        for (far, direction) in response.bistatic.iter().zip(&study.bistatic) {
            let [r, theta, phi] = direction.frame();
            errors.push(error(theta.times(far.theta) + phi.times(far.phi), exact.far_field(r)));
        }
        errors.extend([0, 1].map(|p| (response.monostatic[0].rcs()[p][p] / exact.rcs(-Z) - 1.0).abs()));
        for (fields, &point) in response.probes.iter().zip(&study.probes) {
            let [e, h] = exact.scattered(point);
            errors.push((fields.e - e).norm().hypot((fields.h - h).norm()) / e.norm().hypot(h.norm()));
        }
        let [scattering, absorption, extinction] = response.power.as_ref().unwrap().cross_sections().unwrap();
        errors
            .extend([scattering, extinction].map(|section| (section / exact.cross_sections().scattering - 1.0).abs()));
        assert!(errors.iter().all(|&error| error < 3e-3), "{material:?}: {errors:?}");
        assert!(absorption == 0.0 && result.warnings.is_empty(), "{:?}", result.warnings);
    }
}

#[test]
fn a_weak_loss_matches_the_series() {
    for loss_tangent in [1e-6, 1e-4] {
        let (model, exact) = ball(2, Material::new(EPSILON).with_loss_tangent(loss_tangent));
        let mut study = Harmonic::new(vec![1.5], vec![wave()]);
        study.power = true;
        let result = run(&study, &model);
        let [_, absorption, extinction] = result.responses[0].power.as_ref().unwrap().cross_sections().unwrap();
        let exact = exact.at(Complex64::new(0.0, 1.5)).unwrap().cross_sections();
        let errors = [absorption / exact.absorption - 1.0, extinction / exact.extinction - 1.0];
        assert!(errors.iter().all(|error| error.abs() < 3e-3), "tan δ = {loss_tangent}: {errors:?}");
        assert_eq!(result.warnings, []);
    }
}

#[test]
fn layers_and_many_probes_keep_their_digits() {
    let (shell, core) = (shapes::sphere(1.0, 2).unwrap(), shapes::sphere(0.5, 2).unwrap());
    let exact = Sphere::penetrable(equivalent_radius(&core), |_| [1.00003.into(), Complex64::ONE]).unwrap();
    let exact = exact.coated(equivalent_radius(&shell), |_| [EPSILON.into(), Complex64::ONE]).unwrap();
    let exact = exact.at(Complex64::I).unwrap();
    let builder = Model::builder(Surface::union([&shell, &core]).unwrap());
    let builder = builder.region(Region::At(Vec3::ZERO), Material::new(1.00003));
    let model = builder.region(Region::At(X * 0.75), Material::new(EPSILON)).build().unwrap();
    let mut study = Harmonic::new(vec![1.0], vec![wave()]);
    let around = |i: usize| Direction::degrees(7.0 * i as f64, 31.0 * i as f64).frame()[0];
    study.probes = (0..100).map(|i| around(i) * [0.25, 0.75, 1.5, 9.0][i % 4]).collect();
    for (fields, &point) in run(&study, &model).responses[0].probes.iter().zip(&study.probes) {
        let [e, _] = exact.scattered(point);
        assert!(error(fields.e, e) < 0.02, "{point}: {}", error(fields.e, e));
    }
}

/// By reciprocity, the far field of a dipole in the body is the field of a plane wave at the dipole.
#[test]
fn a_dipole_inside_is_reciprocal_to_a_wave() {
    let ((model, exact), s) = (ball(2, Material::new(EPSILON)), Complex64::I);
    let (position, moment, distance) = (Vec3::new(0.2, 0.1, -0.3), Vec3::new(1.0, 0.5, 0.3), 1e4);
    let mut study = Harmonic::new(vec![1.0], vec![Source::dipole(position, moment).unwrap()]);
    (study.bistatic, study.field) = (vec![Direction::degrees(180.0, 0.0)], Field::Total);
    study.probes = vec![Z * -distance];
    let response = &run(&study, &model).responses[0];
    let factor = -s / (4.0 * PI);
    let (direct, echo) =
        (factor * (-s * position[2]).exp(), factor * exact.at(s).unwrap().scattered(position)[0].dot(moment));
    assert!(((-response.bistatic[0].theta - direct) / echo - 1.0).norm() < 0.01);

    let empty = run(&study, &ball(2, Material::VACUUM).0).responses[0].probes[0].e[0];
    let near = (response.probes[0].e[0] - empty) * distance * (s * distance).exp();
    assert!((near / echo - 1.0).norm() < 0.01, "{near} against {echo}");
}

#[test]
fn a_pulse_matches_the_series_outside_and_inside() {
    let (model, exact) = ball(2, Material::new(EPSILON).with_conductivity(1e-5));
    let pulse = Pulse::gaussian(0.0, 1.0, 6.0).unwrap();
    let mut study = Transient::new(14.0, 28, pulse, vec![wave()]);
    study.probes = vec![Vec3::new(0.0, 0.5, -2.0), Vec3::new(0.2, 0.3, 0.4)];
    let result = study.run(&model, &Settings::default(), &()).unwrap();
    let signal = |t: f64| (-0.5 * (t - 6.0).powi(2)).exp();
    let exact = exact.transient(signal, 14.0, 28, |at| study.probes.iter().map(|&x| at.scattered(x)[0][0]).collect());
    for (probe, history) in result.probes.iter().enumerate() {
        let exact = exact.as_ref().unwrap().iter().map(|step| step[probe]);
        let peak = exact.clone().map(f64::abs).fold(0.0, larger);
        for error in history.iter().zip(exact).map(|(sample, exact)| (sample.e[0] - exact).abs()) {
            assert!(error < 5e-3 * peak, "probe {probe}: {error:e} of {peak:e}");
        }
    }
}

/// One of its two scattered fields is only ka of the incident one.
#[test]
fn a_tiny_ball_keeps_its_digits_in_both_fields() {
    for material in [Material::new(4.0), Material::VACUUM.with_mu(4.0)] {
        let (model, exact) = ball(2, material);
        let mut study = Harmonic::new(vec![1e-8, 1e-4, 0.1], vec![wave()]);
        study.probes = vec![Vec3::new(0.5, 1.0, -1.0), Vec3::new(0.2, 0.3, 0.4), Vec3::new(30.0, 20.0, 10.0)];
        for response in run(&study, &model).responses {
            let exact = exact.at(Complex64::new(0.0, response.wavenumber)).unwrap();
            for (fields, &point) in response.probes.iter().zip(&study.probes) {
                let [e, h] = exact.scattered(point);
                let errors = [error(fields.e, e), error(fields.h, h)];
                assert!(errors.iter().all(|&error| error < 0.01), "k = {} at {point}: {errors:?}", response.wavenumber);
            }
        }
    }
}

#[test]
fn what_stays_unreliable_gets_a_warning() {
    let mut study = Harmonic::new(vec![1.0], vec![wave()]);
    study.power = true;
    let warning = |material| study.check(&ball(2, material).0, &Settings::default()).unwrap()[0].to_string();
    assert!(
        warning(Material::new(EPSILON).with_loss_tangent(1e-7)).contains("absorption and extinction are unreliable")
    );
    assert!(warning(Material::new(1.0 + 1e-13)).contains("rounding"));

    let mut study = Transient::new(1.0, 1000, Pulse::gaussian(20.0, 0.05, 1.4).unwrap(), vec![wave()]);
    study.currents = true;
    let model = ball(1, Material::VACUUM.with_pole(Pole::Drude { plasma: 3.0, damping: 0.0 })).0;
    let warnings = study.check(&model, &Settings::default()).unwrap();
    assert!(warnings.iter().any(|warning| warning.to_string().contains("nearly transparent")), "{warnings:?}");
}
