//! Cavities and open bodies that are much thinner than their elements are wide.

use super::{assert_values, brick, complex, doubts, modes, run};
use hmaxwell::mesh::shapes;
use hmaxwell::model::{Exterior, Material, Model, ModelBuilder, Region};
use hmaxwell::study::{Modes, Warning};
use hmaxwell::{Complex64, Vec3};
use std::f64::consts::PI;

const SIDES: [f64; 2] = [1.0, 0.6];

fn plate(height: f64, crossed: bool) -> ModelBuilder {
    Model::builder(brick(Vec3::new(SIDES[0], SIDES[1], height), [5, 3, 1], crossed))
}

/// The wavenumber of TM₁₁₀, whatever the height.
fn lowest() -> f64 {
    PI * SIDES[0].recip().hypot(SIDES[1].recip())
}

#[test]
fn a_thin_cavity_has_the_mode_of_its_outline() {
    for height in [1e-2, 3e-4] {
        let result = run(plate(height, false).exterior(Exterior::Closed), &Modes::between(5.8, 6.4));
        assert_values(&result.modes, &[lowest()], 0.01);
        assert!(result.spurious.is_empty() && doubts(&result).is_empty(), "{:?}", result.warnings);
    }
}

#[test]
fn a_filling_divides_the_value_of_a_thin_cavity_by_its_index() {
    let (material, index) = (Material::new(4.0).with_loss_tangent(0.02), Complex64::new(4.0, -0.08).sqrt());
    let filled = plate(4e-3, false).region(Region::At(Vec3::new(0.5, 0.3, 2e-3)), material);
    let found = modes(filled.exterior(Exterior::Closed), &Modes::between(2.9, 3.2));
    assert_values(&found, &[lowest() / index], 0.01);
    assert!((found[0].q().unwrap() / 50.0 - 1.0).abs() < 0.01, "{:?}", found[0].q());
}

#[test]
fn faces_that_differ_put_the_mode_far_off_and_give_a_warning() {
    let result = run(plate(1e-3, true).exterior(Exterior::Closed), &Modes::between(5.4, 6.4));
    assert!(result.modes.len() == 1 && result.modes[0].wavenumber < 0.98 * lowest());
    assert!(matches!(doubts(&result)[..], [Warning::LeakyModes { count: 1, .. }]), "{:?}", result.warnings);
}

#[test]
fn a_thin_plate_rings_as_a_sheet_does_and_its_hollow_is_dropped() {
    let mut study = Modes::between(3.0, 6.4);
    study.least_q = Some(2.0);
    let sheet = modes(Model::builder(shapes::plate(SIDES[0], SIDES[1], 5).unwrap()), &study);
    let result = run(plate(2e-3, false), &study);
    assert!(!sheet.is_empty() && doubts(&result).is_empty(), "{:?}", result.warnings);
    assert_values(&result.modes, &sheet.iter().map(complex).collect::<Vec<_>>(), 0.05);
    let [hollow] = result.spurious[..] else { panic!("{:?}", result.spurious) };
    assert!((hollow.wavenumber / lowest() - 1.0).abs() < 0.01 && hollow.leakage > 0.99, "{hollow:?}");
}

#[test]
fn the_resonance_of_a_wire_is_no_mode_of_its_hollow() {
    let wire = Model::builder(brick(Vec3::new(1.0, 0.01, 0.01), [10, 1, 1], false));
    let mut study = Modes::between(2.5, 3.5);
    study.least_q = Some(3.0);
    let [outside, inside] = [Exterior::Open, Exterior::Closed].map(|beyond| run(wire.clone().exterior(beyond), &study));
    // It is a little shorter than half a wave.
    assert!(outside.modes.len() == 1 && (0.88..0.95).contains(&(outside.modes[0].wavenumber / PI)));
    assert!(inside.modes.is_empty() && inside.spurious.len() == 1 && doubts(&inside).is_empty());
}
