//! Harmonic studies of conductors, through the public library.

use crate::common::*;
use hmaxwell::exact::Sphere;
use hmaxwell::mesh::shapes;
use hmaxwell::model::{Model, Selection, Source, Wall};
use hmaxwell::study::{Direction, Field, Harmonic, InputError, Observer, StudyError, Warning};
use hmaxwell::system::Matrix;
use hmaxwell::{Complex64, Vec3};
use std::f64::consts::PI;
use std::sync::Mutex;

#[test]
fn the_far_field_converges_to_the_mie_series_with_order_two() {
    let errors =
        [1, 2, 3].map(|level| mie_error(&Model::conductor(sphere(level)), &Sphere::conductor(1.0).unwrap(), 2.0));
    let order = (errors[1] / errors[2]).log2();
    assert!(errors[2] < 0.01 && errors[0] > 3.0 * errors[1] && (1.8..2.3).contains(&order), "{errors:?}");
}

#[test]
fn the_error_against_the_dense_matrix_follows_the_tolerance() {
    for surface in [sphere(3), shapes::plate(2.0, 1.5, 20).unwrap(), shapes::cube(1.0, 8).unwrap()] {
        let (model, mut study) = (Model::conductor(surface), pattern(4.0, oblique_wave()));
        study.probes = vec![Vec3::new(0.3, 1.2, -1.1), Vec3::new(0.1, 0.2, 1.2)];
        let mut dense = settings(1e-8);
        dense.matrix = Matrix::Dense;
        let reference = study.run(&model, &dense, &()).unwrap().responses.remove(0);
        for tolerance in [1e-2, 1e-3, 1e-4, 1e-5, 1e-6] {
            let response = solve(&model, &study, tolerance);
            let far = difference(&amplitudes(&response), &amplitudes(&reference));
            let near = difference(&near_fields(&response), &near_fields(&reference));
            assert!(far < tolerance && near < tolerance, "{far:e} and {near:e} for {tolerance:e}");
        }
    }
}

#[test]
fn flipped_triangles_change_nothing() {
    for surface in [sphere(2), shapes::plate(2.0, 1.0, 8).unwrap()] {
        let mut study = pattern(2.0, oblique_wave());
        study.currents = true;
        let [flipped, plain] = [flipped(&surface), surface].map(|mesh| solve(&Model::conductor(mesh), &study, 1e-6));
        assert!(difference(&amplitudes(&flipped), &amplitudes(&plain)) < 2e-6);
        assert!(difference(&components(&flipped.currents), &components(&plain.currents)) < 1e-4);
    }
}

#[test]
fn the_number_of_threads_and_of_systems_in_flight_changes_nothing() {
    let (model, mut study) = (Model::conductor(sphere(2)), pattern(1.0, oblique_wave()));
    study.wavenumbers = vec![3.0, 1.0, 2.0];
    let [one, two, serial] = [(1, None), (2, None), (2, Some(0))].map(|(threads, memory)| {
        study.max_memory = memory;
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let responses = pool.install(|| study.run(&model, &settings(1e-3), &())).unwrap().responses;
        assert!(responses.iter().map(|response| response.wavenumber).eq([3.0, 1.0, 2.0]));
        responses.iter().flat_map(amplitudes).collect::<Vec<_>>()
    });
    let gaps = [one, serial].map(|other| difference(&other, &two));
    assert!(gaps.iter().all(|&gap| gap < 1e-6), "{gaps:?}");
}

#[test]
fn near_fields_and_currents_match_the_mie_series() {
    let (model, mut study) = (Model::conductor(sphere(3)), Harmonic::new(vec![2.0], vec![wave()]));
    let series = Sphere::conductor(1.0).unwrap().at(Complex64::new(0.0, 2.0)).unwrap();
    (study.probes, study.currents) = (vec![Vec3::new(1.3, 0.2, 0.1), Vec3::new(0.3, 1.2, -1.1), Vec3::ZERO], true);
    for field in [Field::Scattered, Field::Total] {
        study.field = field;
        let response = solve(&model, &study, 1e-3);
        let exact = |&x: &Vec3| if field == Field::Total { series.total(x) } else { series.scattered(x) };
        let error =
            difference(&near_fields(&response), &components(&study.probes.iter().map(exact).collect::<Vec<_>>()));
        assert!(error < 0.01, "{field:?}: {error}");
        let exact: Vec<_> =
            (0..response.currents.len()).map(|t| series.currents(model.surface().centroid(t))).collect();
        let error = difference(&components(&response.currents), &components(&exact));
        assert!(error < 0.05, "currents: {error}");
    }
}

#[test]
fn an_echo_is_the_bistatic_field_towards_the_radar() {
    let model = Model::conductor(shapes::fichera(1.0, 4).unwrap());
    let mut sweep = Harmonic::new(vec![3.0], Vec::new());
    sweep.monostatic = (0..60).map(|i| Direction::degrees(65.0, 6.0 * f64::from(i))).collect();
    let echoes = solve(&model, &sweep, 1e-5).monostatic;
    for (index, sent) in [(4, 0), (4, 1), (37, 0)] {
        let frame = sweep.monostatic[index].frame();
        let mut single = Harmonic::new(vec![3.0], vec![Source::plane_wave(-frame[0], frame[1 + sent]).unwrap()]);
        single.bistatic = vec![sweep.monostatic[index]];
        let echo = echoes[index].amplitudes;
        assert!(difference(&[echo[0][sent], echo[1][sent]], &amplitudes(&solve(&model, &single, 1e-5))) < 1e-4);
    }
}

/// The echoes are symmetric by construction, so this takes a solve of its own for each way.
#[test]
fn scattering_between_two_directions_is_reciprocal() {
    let model = Model::conductor(shapes::fichera(1.0, 2).unwrap());
    let received = |from: Direction, to: Direction| {
        [1, 2].map(|sent| {
            let wave = Source::plane_wave(-from.frame()[0], from.frame()[sent]).unwrap();
            let mut study = Harmonic::new(vec![3.0], vec![wave]);
            study.bistatic = vec![to];
            amplitudes(&solve(&model, &study, 1e-5))
        })
    };
    let (a, b) = (Direction::degrees(65.0, 24.0), Direction::degrees(110.0, 140.0));
    let (there, back) = (received(a, b), received(b, a));
    let transposed = [back[0][0], back[1][0], back[0][1], back[1][1]];
    assert!(difference(&there.concat(), &transposed) < 1e-4, "{there:?} and {back:?}");
    assert!(difference(&there.concat(), &back.concat()) > 0.05, "the matrix is symmetric, and tells nothing");
}

#[test]
fn cross_sections_do_not_depend_on_the_amplitude() {
    let model = Model::conductor(sphere(1));
    let [single, double] = [vec![wave()], vec![wave(), wave()]].map(|sources| {
        let mut study = Harmonic::new(vec![1.0], sources);
        (study.bistatic, study.power) = (vec![Direction::degrees(180.0, 0.0)], true);
        let response = solve(&model, &study, 1e-6);
        [response.bistatic[0].rcs.unwrap(), response.power.unwrap().cross_sections().unwrap()[0]]
    });
    assert!((0..2).all(|i| (double[i] / single[i] - 1.0).abs() < 1e-5), "{single:?} {double:?}");
}

#[test]
fn a_dipole_beside_a_speck_radiates_as_in_free_space() {
    let model = Model::conductor(shapes::sphere(0.02, 0).unwrap());
    let dipole = Source::dipole(Vec3::new(3.0, 1.0, 0.0), Vec3::new(0.0, 0.0, 3.0)).unwrap();
    let mut study = Harmonic::new(vec![2.0], vec![dipole]);
    (study.bistatic, study.power) = (vec![Direction::degrees(90.0, 20.0), Direction::degrees(30.0, 0.0)], true);
    let response = solve(&model, &study, 1e-4);
    assert!(response.bistatic.iter().all(|far| far.rcs.is_none()));
    for (far, exact) in response.bistatic.iter().zip([1.5, 0.375]) {
        assert!((far.directivity.unwrap() / exact - 1.0).abs() < 1e-4, "{far:?}");
    }
    // (k I l)² / 12π.
    assert!((response.power.unwrap().radiated.unwrap() * PI / 3.0 - 1.0).abs() < 1e-4);
}

#[derive(Default)]
struct Log {
    progress: Mutex<Vec<(usize, usize)>>,
    warnings: Mutex<Vec<Warning>>,
}

impl Observer for Log {
    fn progress(&self, done: usize, total: usize) {
        self.progress.lock().unwrap().push((done, total));
    }

    fn warning(&self, warning: &Warning) {
        self.warnings.lock().unwrap().push(warning.clone());
    }
}

#[test]
fn the_observer_hears_of_progress_and_of_a_coarse_mesh() {
    let (model, mut study, log) = (Model::conductor(sphere(1)), pattern(1.0, wave()), Log::default());
    assert_eq!(study.check(&model, &settings(1e-3)), Ok(Vec::new()));
    study.wavenumbers = vec![1.0, 2.0, 5.0];
    let result = study.run(&model, &settings(1e-3), &log).unwrap();
    assert_eq!(*log.progress.lock().unwrap(), [(0, 3), (1, 3), (2, 3), (3, 3)]);
    assert_eq!(*log.warnings.lock().unwrap(), result.warnings);
    assert!(result.warnings[0].to_string().contains("too coarse"));
}

#[test]
fn a_failed_sweep_keeps_what_it_has_solved() {
    let wall = Wall::from_fn(|_, s| if s.im < 1.4 { 0.5.into() } else { f64::NAN.into() });
    let model = Model::builder(sphere(1)).wall(Selection::All, wall).build().unwrap();
    let mut study = pattern(1.0, wave());
    study.wavenumbers = vec![0.5, 1.0, 1.5, 2.0];
    let failure = study.run(&model, &settings(1e-3), &()).unwrap_err();
    assert!(matches!(failure.error, StudyError::Solve { s, .. } if s.im == 1.5), "{failure}");
    assert!(failure.solved.responses.iter().map(|response| response.wavenumber).eq([0.5, 1.0]));
}

#[test]
fn bad_requests_are_refused_before_any_solve() {
    let model = Model::conductor(sphere(1));
    let refusal = |change: &dyn Fn(&mut Harmonic)| {
        let mut study = pattern(1.0, wave());
        change(&mut study);
        study.check(&model, &settings(1e-3)).unwrap_err()
    };
    let (vertex, far) = (model.surface().vertices()[3], Vec3::new(0.0, 0.0, 1e4));
    assert!(matches!(refusal(&|study| study.wavenumbers.push(0.0)), InputError::Value { name: "wavenumbers", .. }));
    assert_eq!(refusal(&|study| study.sources.clear()), InputError::NoSource);
    assert_eq!(refusal(&|study| study.bistatic.clear()), InputError::NoOutput);
    assert!(matches!(refusal(&|study| study.probes = vec![far, vertex]), InputError::Probe { index: 1, .. }));
    for position in [vertex, far] {
        let dipole = Source::dipole(position, far).unwrap();
        assert!(matches!(refusal(&|study| study.sources = vec![dipole]), InputError::Source { index: 0, .. }));
    }
}
