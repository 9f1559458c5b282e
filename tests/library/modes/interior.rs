//! Fields within a closed wall.

use super::problems::{cube, nested, trace_errors};
use super::unit_ball;
use hmaxwell::model::{Exterior, Model, Selection, Source, Wall};
use hmaxwell::study::{Field, Harmonic};
use hmaxwell::system::Settings;
use hmaxwell::{Complex64, Vec3};
use std::f64::consts::PI;

#[track_caller]
fn assert_order_one([coarse, fine]: [f64; 2]) {
    assert!((0.9..1.15).contains(&(coarse / fine).log2()), "{coarse} and {fine}");
}

#[test]
fn traces_converge_with_order_one_to_the_published_errors() {
    // The last row of Table 2, whose elements are a quarter the size.
    for (wall, unknown, paper) in [(Wall::prescribed_e(), 0, 0.03225), (Wall::prescribed_h(), 1, 0.03212)] {
        let errors = [1, 2].map(|level| trace_errors(cube(level).unwrap(), wall.clone()).unwrap()[0][unknown]);
        assert_order_one(errors);
        assert!((0.25 * errors[1] / paper - 1.0).abs() < 0.03, "{errors:?}");
    }
}

#[test]
fn traces_on_an_interface_converge_with_order_one() {
    let errors = |level| trace_errors(nested(level).unwrap(), Wall::prescribed_e()).unwrap();
    let [coarse, fine] = [0, 1].map(errors);
    // Table 3.
    assert!((fine[1][1] / 0.02515 - 1.0).abs() < 0.03 && (fine[1][0] / 0.01014 - 1.0).abs() < 0.05, "{fine:?}");
    [(0, 0), (1, 0), (1, 1)]
        .into_iter()
        .for_each(|(part, kind)| assert_order_one([coarse[part][kind], fine[part][kind]]));
}

#[test]
fn a_dipole_in_a_spherical_cavity_has_the_field_of_the_series() {
    // At k = 2, H = φ̂ (h(r) + a j(r)) sin θ. A magnetic wall makes that vanish, and an electric one (rH)′.
    let h = |r: f64| Complex64::new(1.0 / r, 2.0) * Complex64::cis(-2.0 * r) / (4.0 * PI * r);
    let j = |r: f64| Complex64::from((2.0 * r).sin() / (2.0 * r).powi(2) - (2.0 * r).cos() / (2.0 * r));
    let slope = |f: &dyn Fn(f64) -> Complex64| 1.0001 * f(1.0001) - 0.9999 * f(0.9999);
    for (wall, a) in [(Wall::pec(), -slope(&h) / slope(&j)), (Wall::prescribed_h(), -h(1.0) / j(1.0))] {
        let cavity =
            Model::builder(unit_ball(2)).wall(Selection::All, wall).exterior(Exterior::Closed).build().unwrap();
        let mut study = Harmonic::new(vec![2.0], vec![Source::dipole(Vec3::ZERO, Vec3::new(0.0, 0.0, 1.0)).unwrap()]);
        (study.probes, study.field) = (vec![Vec3::new(0.5, 0.0, 0.0)], Field::Total);
        let result = study.run(&cavity, &Settings::default(), &()).unwrap();
        let (found, exact) = (result.responses[0].probes[0].h[1], h(0.5) + a * j(0.5));
        assert!((found / exact - 1.0).norm() < 0.01 && result.warnings.is_empty(), "{found} against {exact}");
    }
}
