//! The coupled solver, through the public library.

use crate::common::{X, Z, difference, larger, oblique_wave};
use hmaxwell::Vec3;
use hmaxwell::exact::{Series, Sphere};
use hmaxwell::mesh::{Tetrahedra, shapes};
use hmaxwell::model::{Interior, Material, Model, Region, Selection, Source, Wall};
use hmaxwell::study::{Field, Pulse, Sample, Transient, TransientResult, Warning};
use hmaxwell::system::{Matrix, Settings};
use std::f64::consts::PI;

const INSIDE: [Vec3; 3] = [Vec3([0.11, 0.04, -0.21]), Vec3([-0.3, 0.22, 0.37]), Vec3([0.28, -0.35, 0.07])];
const OUTSIDE: [Vec3; 2] = [Vec3([1.5, 0.2, 0.3]), Vec3([-0.3, 0.9, -1.1])];

fn cube(divisions: usize) -> Tetrahedra {
    shapes::cuboid([1.0; 3], divisions).unwrap()
}

fn filled(mesh: Tetrahedra, material: &Material) -> Interior {
    Interior::new(mesh, |_| material.clone()).unwrap()
}

/// Points all over the cube.
fn scattered_points() -> Vec<Vec3> {
    let mut random = fastrand::Rng::with_seed(1);
    (0..200).map(|_| Vec3([(); 3].map(|()| random.f64() - 0.5))).collect()
}

/// A pulse of this width, which starts from rest and passes.
fn study(width: f64, source: Source, probes: &[Vec3], field: Field) -> Transient {
    let mut study =
        Transient::new(10.0 * width + 1.0, 30, Pulse::gaussian(0.0, width, 4.5 * width + 1.0).unwrap(), vec![source]);
    (study.probes, study.field) = (probes.into(), field);
    study
}

/// A study of initial fields alone.
fn free(duration: f64, steps: usize) -> Transient {
    let mut study = Transient::new(duration, steps, Pulse::gaussian(0.0, 1.0, 0.0).unwrap(), Vec::new());
    study.probes = scattered_points();
    study
}

fn run(study: &Transient, interior: &Interior) -> TransientResult {
    study.run_coupled(interior, &Settings::default(), &()).unwrap()
}

fn values(histories: &[Vec<Sample>]) -> Vec<f64> {
    histories.iter().flatten().flat_map(|at| [at.e.0, at.h.0]).flatten().collect()
}

/// E and H of a formula, in the order of [`values`].
fn expected(study: &Transient, field: impl Fn(Vec3, f64) -> [Vec3; 2]) -> Vec<f64> {
    let times = (0..=study.steps).map(|n| study.duration * n as f64 / study.steps as f64);
    let places = study.probes.iter().flat_map(|&x| times.clone().map(move |t| (x, t)));
    places.flat_map(|(x, t)| field(x, t)).flat_map(|vector| vector.0).collect()
}

/// Asserts that the error is below a limit on a mesh of 2n divisions, and falls from that of n with order 1 at least.
#[track_caller]
fn assert_converges(n: usize, limit: f64, error: impl Fn(usize) -> f64) {
    let [coarse, fine] = [n, 2 * n].map(error);
    assert!(fine < limit && (coarse / fine).log2() > 0.9, "{coarse} and {fine}");
}

/// Fields that change at random from one vertex to the next, so that they hold all that the mesh carries.
fn with_noise(interior: Interior) -> Interior {
    let noise = |salt: f64| {
        move |x: Vec3| {
            let mut random = fastrand::Rng::with_seed((x.dot(Vec3::new(1.0, PI, 7.3)) + salt).to_bits());
            Vec3([(); 3].map(|()| random.f64() - 0.5))
        }
    };
    interior.with_initial_fields(noise(10.0), noise(20.0))
}

fn graded(x: Vec3) -> Material {
    Material::new(3.0 + 4.0 * x[0]).with_mu(1.5 - x[1] * x[2])
}

/// The lowest mode of the unit cube, and its curl.
fn mode(x: Vec3) -> [Vec3; 2] {
    let [(sin_x, cos_x), (sin_y, cos_y)] = [x[0], x[1]].map(|x| (PI * x).sin_cos());
    [Z * (cos_x * cos_y), Vec3::new(-cos_x * sin_y, sin_x * cos_y, 0.0) * PI]
}

#[test]
fn energy_is_conserved_between_walls() {
    let interior = with_noise(Interior::new(cube(3), graded).unwrap().with_walls(|_| true));
    let inside = run(&free(800.0, 100), &interior).interior.unwrap();
    assert!(inside.steps >= 10_000, "{}", inside.steps);
    assert!(inside.energy.iter().all(|energy| (energy / inside.energy[0] - 1.0).abs() < 1e-11));
}

#[test]
fn energy_never_rises_above_its_start_in_ten_thousand_steps() {
    let bent = cube(2).retained(|x| x[0] < 0.0 || x[2] < 0.0).unwrap();
    let bodies = [
        filled(cube(2), &Material::VACUUM),
        filled(shapes::ball(0.5, 1).unwrap(), &Material::new(20.0)),
        Interior::new(bent, graded).unwrap().with_walls(|x| x[1] > 0.49),
    ];
    for interior in bodies.map(with_noise) {
        // The longest stable step, with a result after each.
        let step = run(&free(30.0, 1), &interior).interior.unwrap().step;
        let mut study = free(1e4 * step, 10_000);
        study.probes.clear();
        let inside = run(&study, &interior).interior.unwrap();
        let (start, [early, late]) = (
            inside.energy[0],
            [2500..5000, 7500..10_001].map(|part| inside.energy[part].iter().copied().fold(0.0, larger)),
        );
        assert!(inside.steps == 10_000 && inside.energy.iter().all(|energy| (0.0..=start).contains(energy)));
        assert!(late < 1.001 * early, "{early}, and then {late}");
    }
}

#[test]
fn a_mode_of_a_lossy_cavity_decays_as_it_should() {
    let (material, study) = (Material::new(2.0).with_mu(1.5).with_conductivity(0.8), free(3.0, 30));
    // E″ + (σ/ε) E′ + (2π²/εμ) E = 0, and H starts at zero.
    let (decay, square) = (0.2, 2.0 * PI * PI / 3.0);
    let omega = (square - decay * decay).sqrt();
    let exact = expected(&study, |x, t| {
        let ([e, curl], (sin, cos), level) = (mode(x), (omega * t).sin_cos(), (-decay * t).exp());
        [e * (level * (cos - decay / omega * sin)), curl * (-level * sin / (1.5 * omega))]
    });
    assert_converges(5, 0.04, |n| {
        let cavity =
            filled(cube(n), &material).with_walls(|_| true).with_initial_fields(|x| mode(x)[0], |_| Vec3::ZERO);
        difference(&values(&run(&study, &cavity).probes), &exact)
    });
}

#[test]
fn a_current_drives_the_field_that_it_was_made_for() {
    // With E = a′(t) times the mode, H = −a times its curl, and J = −(a″ + 2π²a) times the mode.
    let a = |t: f64| (-16.0 * (t - 1.0).powi(2)).exp();
    let signal = |t: f64| -(1024.0 * (t - 1.0).powi(2) - 32.0 + 2.0 * PI * PI) * a(t);
    let mut study = free(2.0, 40);
    let samples: Vec<_> = (0..=400).map(|i| 0.005 * f64::from(i)).map(|t| (t, signal(t))).collect();
    study.pulse = Pulse::samples(&samples).unwrap();
    let exact = expected(&study, |x, t| [mode(x)[0] * (-32.0 * (t - 1.0) * a(t)), mode(x)[1] * -a(t)]);
    assert_converges(6, 0.06, |n| {
        let cavity = filled(cube(n), &Material::VACUUM).with_walls(|_| true).with_current(|x| mode(x)[0]);
        difference(&values(&run(&study, &cavity).probes), &exact)
    });
}

#[test]
fn a_pulse_crosses_an_empty_box_with_order_one_in_the_mesh() {
    let (study, direction) =
        (study(0.6, oblique_wave(), &scattered_points(), Field::Total), Vec3::new(0.48, 0.6, -0.64));
    let exact = expected(&study, |x, t| {
        let e = Vec3::new(0.8, 0.0, 0.6) * study.pulse.at(t - direction.dot(x));
        [e, direction.cross(e)]
    });
    assert_converges(2, 0.12, |n| {
        difference(&values(&run(&study, &filled(cube(n), &Material::VACUUM)).probes), &exact)
    });
}

#[test]
fn the_order_in_time_is_two() {
    let interior = Interior::new(cube(2), |x| graded(x).with_conductivity(0.5)).unwrap();
    let [coarse, middle, fine] = [1, 2, 4].map(|factor| {
        let mut study = study(0.6, oblique_wave(), &INSIDE, Field::Total);
        study.steps = 120 * factor;
        let mut settings = Settings::default();
        settings.tolerance = 1e-5;
        let result = study.run_coupled(&interior, &settings, &()).unwrap();
        assert_eq!(result.interior.unwrap().steps, study.steps);
        values(&result.probes.iter().map(|all| all.iter().copied().step_by(factor).collect()).collect::<Vec<_>>())
    });
    let order = (difference(&coarse, &middle) / difference(&middle, &fine)).log2();
    assert!((1.8..2.2).contains(&order), "{order}");
}

#[test]
fn the_fast_history_sum_agrees_with_the_plain_one() {
    let interior = filled(shapes::cuboid([2.0, 1.0, 1.0], 5).unwrap(), &Material::new(2.0));
    let study = study(0.6, oblique_wave(), &[&INSIDE[..], &OUTSIDE].concat(), Field::Total);
    let mut dense = Settings::default();
    dense.matrix = Matrix::Dense;
    let (fast, plain) = (run(&study, &interior), study.run_coupled(&interior, &dense, &()).unwrap());
    let error = difference(&values(&fast.probes), &values(&plain.probes));
    let [few, many] = [fast, plain].map(|result| result.interior.unwrap().matrices);
    assert!(error < 1e-3 && 2 * few < many, "{error} with {few} matrices for {many}");
}

/// The scattered field of the Mie series, in the order of [`values`].
fn mie(study: &Transient, sphere: &Sphere, probes: &[Vec3]) -> Vec<f64> {
    let history = |&probe: &Vec3| {
        let fields = |series: &Series| series.scattered(probe).into_iter().flat_map(|vector| vector.0).collect();
        sphere.transient(|t| study.pulse.at(t), study.duration, study.steps, fields).unwrap().concat()
    };
    probes.iter().flat_map(history).collect()
}

#[test]
fn a_ball_converges_to_the_mie_series_inside_and_outside() {
    let material = Material::new(2.5).with_mu(1.3).with_conductivity(0.4);
    let sphere = Sphere::penetrable(1.0, |s| [2.5 + 0.4 / s, 1.3.into()]).unwrap();
    let study = study(1.2, Source::plane_wave(Z, X).unwrap(), &[&INSIDE[..], &OUTSIDE].concat(), Field::Scattered);
    let results = [1, 2].map(|n| run(&study, &filled(shapes::ball(1.0, n).unwrap(), &material)));
    for (probes, limit) in [(0..3, 0.15), (3..5, 0.15)] {
        let exact = mie(&study, &sphere, &study.probes[probes.clone()]);
        assert_converges(1, limit, |n| difference(&values(&results[n - 1].probes[probes.clone()]), &exact));
    }
}

/// The error of the coupled solver at each probe, against boundary elements alone, and its warnings.
fn against_boundary_elements(study: &Transient, interior: &Interior, model: &Model) -> (Vec<f64>, Vec<Warning>) {
    let mut settings = Settings::default();
    settings.tolerance = 5e-3;
    let (coupled, alone) = (run(study, interior), study.run(model, &settings, &()).unwrap());
    let errors: Vec<_> =
        coupled.probes.chunks(1).zip(alone.probes.chunks(1)).map(|(a, b)| difference(&values(a), &values(b))).collect();
    (errors, coupled.warnings)
}

fn dipole(position: Vec3) -> Source {
    Source::dipole(position, Vec3::new(0.6, 0.0, 0.8)).unwrap()
}

/// A brick on a conducting floor. The coupled solver has a layer of vacuum on top of it.
fn grounded_brick() -> (Interior, Model) {
    let (material, is_floor) = (Material::new(2.0).with_mu(1.3), |x: Vec3| x[2] < -0.499);
    let skin = cube(5).retained(|x| x[2] < 0.3).unwrap().skin().with_part("floor", is_floor);
    let builder = Model::builder(skin).region(Region::At(Vec3::ZERO), material.clone());
    let interior = Interior::new(cube(5), |x| if x[2] < 0.3 { material.clone() } else { Material::VACUUM }).unwrap();
    (interior.with_walls(is_floor), builder.wall(Selection::Parts(vec!["floor".into()]), Wall::pec()).build().unwrap())
}

/// The error of the mesh at each probe. The second is in the layer, which is one cell thick.
fn suits_the_brick(errors: &[f64]) -> bool {
    errors.iter().zip([0.12, 0.2, 0.12, 0.06, 0.06]).all(|(&error, limit)| error < limit)
}

#[test]
fn a_wave_on_a_grounded_brick_agrees_with_boundary_elements() {
    let ((interior, model), probes) = (grounded_brick(), [&INSIDE[..], &OUTSIDE].concat());
    let (errors, _) =
        against_boundary_elements(&study(1.0, oblique_wave(), &probes, Field::Scattered), &interior, &model);
    assert!(suits_the_brick(&errors), "{errors:?}");
}

#[test]
fn a_dipole_in_a_grounded_brick_agrees_with_boundary_elements() {
    let ((interior, model), probes) = (grounded_brick(), [&INSIDE[..], &OUTSIDE].concat());
    let study = study(1.0, dipole(Vec3::new(-0.05, 0.06, -0.1)), &probes, Field::Total);
    let (errors, warnings) = against_boundary_elements(&study, &interior, &model);
    assert!(suits_the_brick(&errors), "{errors:?}");
    // The brick is only three edges high.
    assert!(matches!(warnings[..], [Warning::NoisyDipole { source: 0, .. }]), "{warnings:?}");
}

#[test]
fn dipoles_in_and_beside_a_lossy_cube_agree_with_boundary_elements_outside_it() {
    let material = Material::new(2.0).with_conductivity(0.5);
    let model = Model::builder(cube(3).skin()).region(Region::At(Vec3::ZERO), material.clone()).build().unwrap();
    let (interior, probes) = (filled(cube(4), &material), [&OUTSIDE[..], &INSIDE].concat());
    let (errors, warnings) = against_boundary_elements(
        &study(1.0, dipole(Vec3::new(0.05, 0.1, -0.07)), &probes, Field::Total),
        &interior,
        &model,
    );
    assert!(errors[..2].iter().all(|&error| error < 0.1), "{errors:?}");
    assert!(warnings.iter().any(|warning| matches!(warning, Warning::NoisyDipole { source: 0, .. })));
    let (errors, _) = against_boundary_elements(
        &study(1.0, dipole(Vec3::new(0.2, -1.2, 0.4)), &OUTSIDE, Field::Scattered),
        &interior,
        &model,
    );
    assert!(errors.iter().all(|&error| error < 0.1), "{errors:?}");
}

#[test]
fn the_charge_that_a_dipole_leaves_drives_nothing() {
    let mut study = study(1.5, dipole(Vec3::new(0.05, 0.04, -0.1)), &[], Field::Total);
    (study.duration, study.steps) = (120.0, 6);
    let open = filled(cube(3), &Material::new(3.0));
    for interior in [open.clone().with_walls(|_| true), open] {
        let energy = run(&study, &interior).interior.unwrap().energy;
        assert!(energy[1..].iter().all(|later| (later / energy[1] - 1.0).abs() < 0.1), "{energy:?}");
    }
}

#[test]
fn a_cavity_is_a_conductor_as_in_the_mie_series_of_a_coated_sphere() {
    let sphere = Sphere::conductor(0.5).unwrap().coated(1.0, |_| [2.0.into(), 1.0.into()]).unwrap();
    let study = study(1.2, Source::plane_wave(Z, X).unwrap(), &OUTSIDE, Field::Scattered);
    let exact = mie(&study, &sphere, &study.probes);
    let shell = shapes::ball(1.0, 2).unwrap().retained(|x| x.norm() > 0.5).unwrap();
    let error = difference(&values(&run(&study, &filled(shell, &Material::new(2.0))).probes), &exact);
    assert!(error < 0.12, "{error}");
}

#[test]
fn a_run_that_ends_within_the_pulse_has_no_warning() {
    let mut study = study(2.0, Source::plane_wave(Z, X).unwrap(), &INSIDE, Field::Total);
    (study.pulse, study.duration, study.steps) = (Pulse::gaussian(0.0, 2.0, 10.0).unwrap(), 10.0, 2);
    assert_eq!(run(&study, &filled(cube(2), &Material::VACUUM)).warnings, []);
}

#[test]
fn a_sliver_is_warned_of_with_its_place() {
    // The middle of the cube moves almost into one of its faces.
    let mesh = cube(2);
    let vertices = mesh.vertices().iter().map(|&x| if x == Vec3::ZERO { X * 0.49 } else { x }).collect();
    let interior = filled(Tetrahedra::new(vertices, mesh.tetrahedra().into()).unwrap(), &Material::VACUUM);
    let mut study = free(0.1, 1);
    study.probes.clear();
    let warnings = run(&study, &with_noise(interior.with_walls(|_| true))).warnings;
    assert!(
        matches!(warnings[..], [Warning::Sliver { position, factor, .. }] if position[0] > 0.2 && factor > 20.0),
        "{warnings:?}"
    );
}
