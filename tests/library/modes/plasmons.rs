//! Resonances of bodies that are far smaller than the wavelength.

use super::{assert_values, doubts, run, unit_ball};
use hmaxwell::model::{Material, Model, ModelBuilder, Pole, Region};
use hmaxwell::study::Modes;
use hmaxwell::{Complex64, Vec3};

/// The damping of the metal, over its plasma frequency.
const DAMPING: f64 = 0.02;

fn metal_ball(level: usize, plasma: f64) -> ModelBuilder {
    let drude = Pole::Drude { plasma, damping: DAMPING * plasma };
    Model::builder(unit_ball(level)).region(Region::At(Vec3::ZERO), Material::VACUUM.with_pole(drude))
}

/// The complex wavenumber, over the plasma frequency, at which the metal has this permittivity.
fn where_epsilon_is(epsilon: f64) -> Complex64 {
    Complex64::new(((1.0 - epsilon).recip() - 0.25 * DAMPING * DAMPING).sqrt(), 0.5 * DAMPING)
}

fn between(from: f64, to: f64) -> Modes {
    let mut study = Modes::between(from, to);
    study.least_q = Some(15.0);
    study
}

#[test]
fn a_small_ball_has_the_plasmon_of_froehlich_at_one_cost_for_any_size() {
    let solves = [0.1, 1e-3, 1e-7].map(|plasma| {
        let mut study = between(0.55 * plasma, 0.6 * plasma);
        study.probes = vec![Vec3::ZERO, Vec3::new(0.3, -0.2, 0.1)];
        let result = run(metal_ball(1, plasma), &study);
        assert_values(&result.modes, &[plasma * where_epsilon_is(-2.0); 3], 3e-3);
        assert!(doubts(&result).is_empty(), "{:?}", result.warnings);
        // The field within is uniform.
        let [middle, aside] = result.modes[0].probes[..] else { panic!() };
        assert!((aside.e - middle.e).norm() < 0.01 * middle.e.norm(), "{middle:?} and {aside:?}");
        result.frequencies_solved
    });
    assert!(solves.iter().all(|&count| count <= 24), "{solves:?}");
}

#[test]
fn the_plasmon_of_a_void_is_dropped_from_those_of_a_ball() {
    let result = run(metal_ball(0, 1e-4), &between(0.8e-4, 0.84e-4));
    assert!(result.modes.is_empty() && result.spurious.len() == 3, "{:?}", result.spurious);
    assert!(
        result.spurious.iter().all(|value| (value.wavenumber / 1e-4 / where_epsilon_is(-0.5).re - 1.0).abs() < 0.02)
    );
}

#[test]
fn two_guesses_at_low_frequency_find_one_resonance_once() {
    // One oscillator gives ε = 2 + 12 / (1 − (k/k₁)²), which is −2 at k = 2k₁.
    let lorentz = Pole::Lorentz { strength: 12.0, resonance: 1e-4, damping: 1e-6 };
    let body = Model::builder(unit_ball(0)).region(Region::At(Vec3::ZERO), Material::new(2.0).with_pole(lorentz));
    let result = run(body, &Modes::near(vec![1.95e-4, 1.97e-4]));
    assert_values(&result.modes, &[Complex64::new(2e-4, 5e-7); 3], 0.02);
    assert!(result.modes.iter().all(|mode| (mode.q().unwrap() / 200.0 - 1.0).abs() < 0.02));
}
