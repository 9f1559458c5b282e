//! Bloch waves.

use super::problems::{blocks, cube};
use super::{assert_values, complex, doubts, modes, run};
use hmaxwell::mesh::Surface;
use hmaxwell::model::{Exterior, Material, Model, ModelError, Region};
use hmaxwell::study::{Bloch, Mode, Modes, SpuriousValue};
use hmaxwell::system::{Preconditioner, Settings};
use hmaxwell::{Complex64, Vec3};
use std::f64::consts::{PI, TAU};

fn search(from: f64, to: f64, phases: &[Vec3]) -> Modes {
    let mut study = Modes::between(from, to);
    study.bloch = Bloch::list(phases.into());
    study
}

fn of_phase(modes: &[Mode], phase: usize) -> Vec<Mode> {
    modes.iter().filter(|mode| mode.bloch == phase).cloned().collect()
}

#[test]
fn an_empty_cell_has_the_plane_waves_of_free_space() {
    let mut random = fastrand::Rng::with_seed(2);
    let anywhere = Vec3([0; 3].map(|_| 5.0 * random.f64() - 2.5));
    let phases = [Vec3::ZERO, Vec3::new(PI, 0.0, 0.0), anywhere];
    let mut study = search(0.5, 3.4, &phases);
    study.probes = vec![Vec3::new(0.3, 0.4, 0.35), Vec3::new(0.7, 0.6, 0.5)];
    let found = modes(cube(1).unwrap().exterior(Exterior::Periodic), &study);
    for (index, phase) in phases.into_iter().enumerate() {
        let shifts = (0..27).map(|n| Vec3([1, 3, 9].map(|place| TAU * f64::from(n / place % 3 - 1))));
        let mut waves: Vec<_> =
            shifts.flat_map(|g| [(phase + g).norm(); 2]).filter(|k| (0.5..3.4).contains(k)).collect();
        waves.sort_by(f64::total_cmp);
        assert_values(&of_phase(&found, index), &waves, 0.01);
    }
    // This fixes the sign of the phase.
    let wave = found.iter().find(|mode| mode.bloch == 2).unwrap();
    let factor = Complex64::cis(anywhere.dot(study.probes[1] - study.probes[0]));
    assert!((wave.probes[1].e - wave.probes[0].e * factor).norm() < 0.05 * wave.probes[0].e.norm());
}

#[test]
fn a_stack_of_layers_has_the_gap_of_kronig_and_penney() {
    let layers = [0.0, 1.0].map(|x| blocks(&[Vec3::new(x, 0.0, 0.0)], 1.0, 1).unwrap());
    let stack = Model::builder(Surface::union(&layers).unwrap())
        .region(Region::At(Vec3([0.5; 3])), Material::new(4.0))
        .region(Region::At(Vec3::new(1.5, 0.5, 0.5)), Material::VACUUM)
        .exterior(Exterior::Periodic);
    let mut study = search(0.2, 1.5, &[]);
    study.bloch = Bloch::path("G-X", 5).unwrap();
    let result = study.run(&stack.build().unwrap(), &Settings::default(), &()).unwrap();
    let cosine = |k: f64| (2.0 * k).cos() * k.cos() - 1.25 * (2.0 * k).sin() * k.sin();
    assert_eq!(Vec::from_iter(result.modes.iter().map(|mode| mode.bloch)), [1, 1, 2, 2, 3, 3, 3, 3, 4, 4, 4, 4]);
    for mode in &result.modes {
        assert!(
            (cosine(mode.wavenumber) - study.bloch.phases()[mode.bloch][0].cos()).abs() < 0.01,
            "{}",
            mode.wavenumber
        );
    }
    // At the zone's edge, cos k = 2/3 or 1/3.
    let Some(&[[low, high]]) = result.gaps.as_deref() else { panic!("{:?}", result.gaps) };
    assert!((low.cos() - 2.0 / 3.0).abs() < 3e-3 && (high.cos() - 1.0 / 3.0).abs() < 3e-3, "{low} {high}");
}

#[test]
fn the_scaffold_has_no_complementary_value_with_either_solver() {
    // The boundary equations are singular at about 1.0 + 0.14j too.
    let mut study = search(0.6, 1.2, &[Vec3::new(2.0, 1.0, 0.5)]);
    study.least_q = Some(2.0);
    let cubes = [0.0, 0.125].map(|x| blocks(&[Vec3([x; 3])], 1.0 - 2.0 * x, 1).unwrap());
    let scaffold = Model::builder(Surface::union(&cubes).unwrap())
        .region(Region::At(Vec3([0.05; 3])), Material::new(13.0))
        .region(Region::At(Vec3([0.5; 3])), Material::VACUUM)
        .exterior(Exterior::Periodic);
    let result = run(scaffold.clone(), &study);
    let is_complementary =
        |value: &SpuriousValue| (Complex64::new(value.wavenumber - 1.0, value.damping - 0.14)).norm() < 0.05;
    assert!(result.spurious.iter().any(is_complementary) && doubts(&result).is_empty(), "{:?}", result.spurious);
    let condensed = result.modes;
    // A Yee grid gives these.
    assert_values(&condensed, &[0.8543, 0.8623], 0.01);
    let mut settings = Settings::default();
    settings.preconditioner = Preconditioner::HierarchicalLu;
    let compressed = study.run(&scaffold.build().unwrap(), &settings, &()).unwrap();
    assert!(compressed.statistics.iterations > 0);
    assert_values(&compressed.modes, &condensed.iter().map(complex).collect::<Vec<_>>(), 3e-5);
}

#[test]
fn faces_that_do_not_match_are_refused_with_the_place() {
    let cell = blocks(&[Vec3::ZERO], 1.0, 0).unwrap();
    let moved = |&vertex: &Vec3| if vertex == Vec3::new(0.5, 1.0, 0.5) { Vec3::new(0.4, 1.0, 0.5) } else { vertex };
    let cell = Surface::new(cell.vertices().iter().map(moved).collect(), cell.triangles().into()).unwrap();
    let error = Model::builder(cell).exterior(Exterior::Periodic).build().unwrap_err();
    assert!(matches!(error, ModelError::Unmatched { axis: 1, position, .. } if position[1] == 0.0), "{error}");
}
