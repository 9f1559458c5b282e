//! Interpolation in frequency, the checks of a transient, and estimates of the discretisation error.

use crate::common::{amplitudes, difference, larger, penetrable_sphere, settings, sphere, wave};
use hmaxwell::exact::Sphere;
use hmaxwell::mesh::{Surface, shapes};
use hmaxwell::model::{Material, Model, Source};
use hmaxwell::study::{Direction, Harmonic, Method, Pulse, Quantity, Refinement, Response, Transient, TransientResult};
use hmaxwell::{Complex64, Vec3};

fn band(from: f64, to: f64, count: u32) -> Vec<f64> {
    (0..count).map(|i| from + (to - from) * f64::from(i) / f64::from(count - 1)).collect()
}

/// E and H at all probes, step by step.
fn signals(result: &TransientResult) -> Vec<f64> {
    let at = |step: usize| result.probes.iter().flat_map(move |history| [history[step].e.0, history[step].h.0]);
    (0..result.times.len()).flat_map(at).flatten().collect()
}

/// The interpolated responses beside those of `tight` solves at every frequency, and the solves that the first took.
fn both_ways(study: &Harmonic, model: &Model, tight: f64) -> (Vec<(Response, Response)>, usize) {
    let mut plain = study.clone();
    plain.interpolate = false;
    let (result, reference) =
        (study.run(model, &settings(1e-3), &()).unwrap(), plain.run(model, &settings(tight), &()).unwrap());
    assert_eq!(reference.frequencies_solved, study.wavenumbers.len());
    assert_eq!(result.frequencies_solved + result.verification.interpolated, study.wavenumbers.len());
    assert!(result.responses.iter().map(|response| &response.wavenumber).eq(&study.wavenumbers));
    (result.responses.into_iter().zip(reference.responses).collect(), result.frequencies_solved)
}

#[test]
fn every_kind_of_result_is_interpolated_within_the_tolerance() {
    let dipole = Source::dipole(Vec3::new(0.3, 0.2, 2.0), Vec3::new(1.0, 0.5, 0.2)).unwrap();
    let mut study = Harmonic::new(band(1.2, 0.6, 61), vec![dipole]);
    study.bistatic = (0..7).map(|i| Direction::degrees(30.0 * f64::from(i), 20.0)).collect();
    (study.monostatic, study.probes) =
        (study.bistatic.clone(), vec![Vec3::new(40.0, 0.0, 3.0), Vec3::new(0.0, -9.0, 0.0)]);
    (study.currents, study.power) = (true, true);
    let mut material = Material::new(3.0);
    material.conductivity = 0.2;
    let (pairs, solves) = both_ways(&study, &penetrable_sphere(1, material), 1e-5);
    let kinds: [fn(&Response) -> Vec<Complex64>; 7] = [
        amplitudes,
        |r| r.bistatic.iter().map(|far| (0.5 * far.directivity.unwrap()).sqrt().into()).collect(),
        |r| r.monostatic.iter().flat_map(|echo| echo.amplitudes).flatten().collect(),
        |r| r.probes.iter().flat_map(|at| [at.e.0, at.h.0]).flatten().collect(),
        |r| r.currents.iter().flatten().flat_map(|current| current.0).collect(),
        |r| r.power.iter().flat_map(|p| [p.scattered, p.extinguished, p.radiated.unwrap()]).map(Into::into).collect(),
        |r| r.power.iter().flat_map(|p| [p.absorbed, p.by_region[1]]).map(Into::into).collect(),
    ];
    for (index, kind) in kinds.iter().enumerate() {
        let worst = pairs.iter().map(|(got, exact)| difference(&kind(got), &kind(exact))).fold(0.0, larger);
        assert!(worst < 1e-3 && solves <= 24, "kind {index}: {worst:e} from {solves} solves");
    }
}

#[test]
fn the_sharp_resonances_of_a_dense_sphere_are_found() {
    let mut study = Harmonic::new(band(1.0, 2.2, 201), vec![wave()]);
    study.bistatic = vec![Direction::degrees(180.0, 0.0), Direction::degrees(60.0, 30.0)];
    // Quadrature shifts a sharp resonance by more than the tolerance, whether it is solved or interpolated. To show the
    // error of interpolation alone, the reference is solved as accurately as the samples are.
    let (pairs, solves) = both_ways(&study, &penetrable_sphere(1, Material::new(12.0)), 2.5e-4);
    let jump = pairs.array_windows().map(|[a, b]| difference(&amplitudes(&a.1), &amplitudes(&b.1))).fold(0.0, larger);
    assert!(jump > 0.3, "no resonance is as narrow as the spacing: {jump}");
    let worst = pairs.iter().map(|(got, exact)| difference(&amplitudes(got), &amplitudes(exact))).fold(0.0, larger);
    assert!(worst < 1e-3 && solves <= 60, "{worst:e} from {solves} solves");
}

#[test]
fn weak_echoes_keep_their_decibels() {
    let mut study = Harmonic::new(band(4.0, 8.0, 61), Vec::new());
    study.monostatic = (0..=36).map(|i| Direction::degrees(90.0, 5.0 * f64::from(i))).collect();
    let (pairs, solves) = both_ways(&study, &Model::conductor(shapes::almond(1.0, 0.08).unwrap()), 1e-5);
    let echoes = |r: &Response| {
        r.monostatic.iter().flat_map(|echo| [0, 1].map(|p| 10.0 * echo.rcs()[p][p].log10())).collect::<Vec<_>>()
    };
    let levels: Vec<_> = pairs.iter().flat_map(|(got, exact)| echoes(got).into_iter().zip(echoes(exact))).collect();
    let peak = levels.iter().map(|level| level.1).fold(f64::MIN, larger);
    let weak: Vec<_> = levels.iter().filter(|level| (peak - 50.0..peak - 30.0).contains(&level.1)).collect();
    let worst = weak.iter().map(|(got, exact)| (got - exact).abs()).fold(0.0, larger);
    assert!(weak.len() > 20 && worst < 0.1 && solves <= 25, "{worst} dB in {} from {solves} solves", weak.len());
}

#[test]
fn a_sweep_does_not_depend_on_the_threads() {
    let mut study = Harmonic::new(band(0.5, 1.5, 41), vec![wave()]);
    study.bistatic = vec![Direction::degrees(60.0, 30.0)];
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let result = pool.install(|| study.run(&Model::conductor(sphere(1)), &settings(1e-3), &())).unwrap();
        assert!(result.verification.interpolated > 20);
        result.responses.iter().flat_map(amplitudes).collect::<Vec<_>>()
    });
    assert!(difference(&one, &three) < 1e-9);
}

#[test]
fn the_solves_of_a_transient_follow_the_response_and_not_the_duration() {
    let model = Model::conductor(sphere(1));
    let mut study = Transient::new(30.0, 200, Pulse::gaussian(0.0, 1.0, 8.0).unwrap(), vec![wave()]);
    study.probes = vec![Vec3::new(2.0, 0.0, 0.0), Vec3::new(0.3, 1.2, -1.1)];
    let short = study.run(&model, &settings(1e-3), &()).unwrap();
    let mut plain = study.clone();
    plain.interpolate = false;
    assert!(difference(&signals(&short), &signals(&plain.run(&model, &settings(1e-5), &()).unwrap())) < 1e-3);
    (study.duration, study.steps) = (300.0, 2000);
    let long = study.run(&model, &settings(1e-3), &()).unwrap();
    assert!(difference(&signals(&long)[..signals(&short).len()], &signals(&short)) < 1e-3);
    assert!(long.frequencies_solved <= 30 && long.verification.interpolated > 200, "{}", long.frequencies_solved);
    assert!(long.verification.causality.unwrap() < 1.0);
}

#[test]
fn the_ringing_of_an_open_cavity_does_not_wrap_round() {
    let shell = sphere(2);
    let kept = (0..shell.triangles().len()).filter(|&t| shell.centroid(t).0[2] > -0.96).map(|t| shell.triangles()[t]);
    let model = Model::conductor(Surface::new(shell.vertices().to_vec(), kept.collect()).unwrap());
    let mut study = Transient::new(20.0, 200, Pulse::gaussian(0.44, 1.5, 11.0).unwrap(), vec![wave()]);
    (study.probes, study.field) = (vec![Vec3::new(0.1, 0.2, 0.0)], hmaxwell::study::Field::Total);
    let result = study.run(&model, &settings(1e-3), &()).unwrap();
    (study.duration, study.steps) = (80.0, 800);
    let longer = signals(&study.run(&model, &settings(1e-4), &()).unwrap());
    let (result, causality) = (signals(&result), result.verification.causality.unwrap());
    let peak = |values: &[f64]| values.iter().fold(0.0, |peak: f64, value| larger(peak, value.abs()));
    assert!(peak(&longer[6 * 400..6 * 600]) > 0.3 * peak(&result[6 * 190..]), "it still rings one period later");
    assert!(causality < 1.0 && peak(&result[..6 * 20]) < 1e-3 * peak(&result));
    assert!(difference(&result, &longer[..result.len()]) < 1e-3);
}

#[test]
fn the_estimate_of_the_mesh_is_its_error_against_the_mie_series() {
    let mut study = Harmonic::new(vec![1.5], vec![wave()]);
    study.bistatic = (0..=12).map(|i| Direction::degrees(15.0 * f64::from(i), 40.0)).collect();
    let (model, settings) = (Model::conductor(sphere(2)), settings(1e-4));
    let responses = study.run(&model, &settings, &()).unwrap().responses;
    let series = Sphere::conductor(1.0).unwrap().at(Complex64::new(0.0, 1.5)).unwrap();
    let frames = study.bistatic.iter().map(|direction| direction.frame());
    let exact: Vec<_> =
        frames.flat_map(|[r, theta, phi]| [theta, phi].map(|axis| series.far_field(r).dot(axis))).collect();
    let converge = |finer| study.converge(&responses, &model, &Model::conductor(finer), &settings, &());

    let convergence = converge(sphere(3)).unwrap();
    let [estimate] = convergence.estimates[..] else { panic!("{convergence:?}") };
    let ratio = estimate.error / difference(&amplitudes(&responses[0]), &exact);
    assert!((0.9..1.1).contains(&ratio) && !convergence.keeps_facets, "{ratio}");
    assert!(converge(sphere(2).refined().unwrap()).unwrap().keeps_facets);
    assert!(converge(sphere(2)).is_err());
}

#[test]
fn the_estimates_of_a_transient_are_its_errors_in_space_and_in_time() {
    let mut study = Transient::new(16.0, 100, Pulse::gaussian(0.0, 1.0, 7.0).unwrap(), vec![wave()]);
    (study.probes, study.currents) = (vec![Vec3::new(2.0, 0.0, 0.0)], true);
    let ([model, finer], settings) = ([1, 2].map(|level| Model::conductor(sphere(level))), settings(1e-3));
    let estimate = |study: &Transient, refinement| {
        let result = study.run(&model, &settings, &()).unwrap();
        let estimates = study.converge(&result, &model, &finer, &settings, &()).unwrap().estimates;
        assert_eq!(estimates.len(), 4);
        let estimate = estimates.iter().find(|e| (e.quantity, e.refinement) == (Quantity::Probes, refinement));
        (signals(&result), estimate.unwrap().error)
    };
    let observe = |series: &hmaxwell::exact::Series| series.scattered(study.probes[0]).map(|field| field.0).concat();
    let exact = Sphere::conductor(1.0).unwrap().transient(|t| study.pulse.at(t), 16.0, 100, observe).unwrap().concat();
    let (accurate, in_space) = estimate(&study, Refinement::Mesh);
    study.method = Method::Bdf2;
    let (rough, in_time) = estimate(&study, Refinement::Step);
    for ratio in [in_space / difference(&accurate, &exact), in_time / difference(&rough, &accurate)] {
        assert!((0.8..1.2).contains(&ratio), "{ratio}");
    }
}
