//! Transient studies, through the public library.

use crate::common::{difference, larger, penetrable_sphere, settings, sphere, wave};
use hmaxwell::exact::{Series, Sphere};
use hmaxwell::mesh::{Surface, shapes};
use hmaxwell::model::{Material, Model, Order, Pole, Selection, Source, Wall};
use hmaxwell::study::{Field, Incidence, InputError, Method, Pulse, Transient, TransientResult, Warning};
use hmaxwell::system::{Matrix, Settings};
use hmaxwell::{Complex64, Vec3};
use std::f64::consts::PI;

/// The wave of the Mie series as a Gaussian pulse, seen from two probes.
fn study(width: f64, delay: f64, duration: f64, steps: usize) -> Transient {
    let mut study = Transient::new(duration, steps, Pulse::gaussian(0.0, width, delay).unwrap(), vec![wave()]);
    study.probes = vec![Vec3::new(2.0, 0.0, 0.0), Vec3::new(0.3, 1.2, -1.1)];
    study
}

fn run(study: &Transient, model: &Model, tolerance: f64) -> TransientResult {
    study.run(model, &settings(tolerance), &()).unwrap()
}

/// E and H at all probes, step by step.
fn fields(result: &TransientResult) -> Vec<Vec<f64>> {
    let at = |step: usize| {
        result.probes.iter().flat_map(|history| [history[step].e.0, history[step].h.0]).flatten().collect()
    };
    (0..result.times.len()).map(at).collect()
}

/// The relative ℓ² difference at the steps of `values`, of which `reference` has a multiple.
fn difference_at_steps(values: &[Vec<f64>], reference: &[Vec<f64>]) -> f64 {
    assert_eq!((reference.len() - 1) % (values.len() - 1), 0);
    let reference = reference.iter().step_by((reference.len() - 1) / (values.len() - 1)).flatten();
    difference(&values.concat(), &reference.copied().collect::<Vec<_>>())
}

fn mie(
    study: &Transient,
    sphere: &Sphere,
    observe: impl Fn(&Series) -> Vec<[Vec3<Complex64>; 2]> + Sync,
) -> Vec<Vec<f64>> {
    let components = |series: &Series| observe(series).into_iter().flatten().flat_map(|vector| vector.0).collect();
    sphere.transient(|t| study.pulse.at(t), study.duration, study.steps, components).unwrap()
}

fn assert_converges_to_mie(study: &Transient, model: impl Fn(usize) -> Model, sphere: &Sphere) {
    let field = if study.field == Field::Total { Series::total } else { Series::scattered };
    let exact = mie(study, sphere, |series| study.probes.iter().map(|&x| field(series, x)).collect());
    let [coarse, fine] = [1, 2].map(|level| difference_at_steps(&fields(&run(study, &model(level), 1e-3)), &exact));
    assert!(fine < 0.04 && (1.7..2.4).contains(&(coarse / fine).log2()), "{coarse} and {fine}");
}

#[test]
fn a_pulse_on_a_conductor_converges_to_the_mie_series() {
    let conductor = Sphere::conductor(1.0).unwrap();
    assert_converges_to_mie(&study(0.8, 5.0, 12.0, 60), |level| Model::conductor(sphere(level)), &conductor);
}

#[test]
fn a_pulse_on_a_good_conductor_converges_to_the_mie_series() {
    let model = |level| Model::builder(sphere(level)).wall(Selection::All, Wall::conductor(100.0, 1.0, Order::First));
    let exact = Sphere::impedance(1.0, |s| [0.1 * s.sqrt(), Complex64::ZERO]).unwrap();
    let mut study = study(1.0, 6.0, 11.0, 55);
    study.probes.push(Vec3::new(0.1, 0.2, 0.3));
    assert_converges_to_mie(&study, |level| model(level).build().unwrap(), &exact);
}

#[test]
fn a_pulse_in_and_around_a_drude_sphere_converges_to_the_mie_series() {
    let drude = Material::new(1.0).with_pole(Pole::Drude { plasma: 2.0, damping: 1.0 });
    let exact = Sphere::penetrable(1.0, |s| [1.0 + 4.0 / (s * (s + 1.0)), Complex64::ONE]).unwrap();
    let mut study = study(1.0, 6.0, 11.0, 55);
    (study.probes[1], study.field) = (Vec3::new(0.1, 0.2, 0.3), Field::Total);
    assert_converges_to_mie(&study, |level| penetrable_sphere(level, drude.clone()), &exact);
}

#[test]
fn surface_currents_follow_the_mie_series() {
    let (model, mut study) = (Model::conductor(sphere(2)), study(1.0, 6.0, 11.0, 22));
    study.currents = true;
    let currents = run(&study, &model, 1e-3).currents.unwrap();
    let flatten = |pairs: Vec<[Vec3; 2]>| pairs.into_iter().flatten().flat_map(|vector| vector.0).collect();
    let found: Vec<_> = (0..).map_while(|step| currents.at(step)).map(flatten).collect();
    let on_triangles = |series: &Series| (0..320).map(|t| series.currents(model.surface().centroid(t))).collect();
    let error = difference_at_steps(&found, &mie(&study, &Sphere::conductor(1.0).unwrap(), on_triangles));
    assert!(found.len() == 23 && error < 0.05, "{error}");
}

#[test]
fn the_error_against_the_dense_matrix_follows_the_tolerance() {
    let (model, study) = (Model::conductor(sphere(1)), study(0.5, 4.5, 10.0, 100));
    let mut dense = settings(1e-7);
    dense.matrix = Matrix::Dense;
    let reference = fields(&study.run(&model, &dense, &()).unwrap());
    for (tolerance, most_solves) in [(1e-2, 30), (1e-3, 60), (1e-5, 120)] {
        let result = run(&study, &model, tolerance);
        let (error, solves) = (difference_at_steps(&fields(&result), &reference), result.frequencies_solved);
        assert!(error < tolerance && solves <= most_solves, "{error:e} in {solves} solves for {tolerance:e}");
    }
}

#[test]
fn fields_converge_in_time_with_the_order_of_the_method() {
    let model = Model::conductor(sphere(0));
    let reference = fields(&run(&study(0.8, 6.0, 10.0, 800), &model, 1e-7));
    for (method, steps) in [(Method::Bdf2, 200), (Method::Radau2, 50), (Method::Radau3, 20), (Method::Lobatto3, 40)] {
        let [coarse, fine] = [steps, 2 * steps].map(|steps| {
            let mut study = study(0.8, 6.0, 10.0, steps);
            study.method = method;
            difference_at_steps(&fields(&run(&study, &model, 1e-7)), &reference)
        });
        let order = (coarse / fine).log2();
        assert!((order - f64::from(method.order())).abs() < 0.4, "{method:?}: {coarse:e} and {fine:e}");
    }
}

#[test]
fn the_wave_is_sampled_where_that_is_more_accurate() {
    let behind = sphere(0).translated(Vec3::new(0.0, 0.0, 12.0)).unwrap();
    let pair = Surface::union([&sphere(0), &behind]).unwrap();
    for (surface, duration, worse) in [(sphere(0), 10, Incidence::Sampled), (pair, 22, Incidence::Stepped)] {
        let model = Model::conductor(surface);
        let currents = |incidence, steps_per_unit: usize| {
            let mut study = study(0.5, 4.5, duration as f64, duration * steps_per_unit);
            (study.coefficients, study.incidence) = (true, incidence);
            run(&study, &model, 1e-4).coefficients
        };
        let reference = currents(Incidence::Stepped, 40);
        let [chosen, other] =
            [Incidence::Auto, worse].map(|incidence| difference_at_steps(&currents(incidence, 2), &reference));
        assert!(chosen < other, "{chosen:e} and {other:e}");
    }
}

#[test]
fn nothing_grows_in_two_thousand_steps() {
    // The pulse has a mean, which drives the loop currents that the electric field equation barely sees.
    let mut study = study(1.9, 12.0, 120.0, 2000);
    study.currents = true;
    let result = run(&study, &Model::conductor(sphere(1)), 1e-5);
    let currents = result.currents.as_ref().unwrap();
    let peak = |step| currents.at(step).unwrap().iter().map(|[j, _]| j.norm()).fold(0.0, larger);
    let late =
        (700..=2000).step_by(20).map(peak).chain(fields(&result)[700..].concat()).map(f64::abs).fold(0.0, larger);
    assert!(peak(200) > 1.0 && late < 1e-4, "{late:e}");
}

#[test]
fn a_ringing_sphere_is_silent_before_the_pulse_arrives() {
    let mut study = study(0.8, 7.0, 12.0, 120);
    (study.probes, study.field) = (vec![Vec3::new(0.1, 0.4, 0.0)], Field::Total);
    let (model, tolerance) = (penetrable_sphere(1, Material::new(12.0)), 1e-3);
    let result = run(&study, &model, tolerance);
    let peak = |steps: &[Vec<f64>]| steps.concat().into_iter().map(f64::abs).fold(0.0, larger);
    let (early, whole) = (peak(&fields(&result)[..20]), peak(&fields(&result)));
    assert!(early < 0.3 * tolerance * whole, "{early:e} of {whole}");
    let answered = result.frequencies_solved + result.verification.interpolated;
    assert!(answered > study.frequencies(&model, &settings(tolerance)).unwrap().len());
}

#[test]
fn a_dipole_beside_a_speck_radiates_as_in_free_space() {
    let model = Model::conductor(shapes::sphere(0.01, 0).unwrap());
    let (position, moment) = (Vec3::new(1.0, 1.0, 0.0), Vec3::new(0.0, 0.0, 1.0));
    // The current is the derivative of this charge, and is given by samples.
    let charge = |t: f64| (-2.0 * (t - 3.0).powi(2)).exp();
    let current = |t: f64| -4.0 * (t - 3.0) * charge(t);
    let slope = |t: f64| (16.0 * (t - 3.0).powi(2) - 4.0) * charge(t);
    let samples: Vec<_> = (0..=300).map(|i| 0.02 * f64::from(i)).map(|t| (t, current(t))).collect();
    let mut study =
        Transient::new(8.0, 100, Pulse::samples(&samples).unwrap(), vec![Source::dipole(position, moment).unwrap()]);
    (study.probes, study.field) = (vec![position + Vec3::new(2.0, 0.0, 0.0)], Field::Total);
    let result = run(&study, &model, 1e-4);
    let exact = |t: f64| {
        let h = (slope(t - 2.0) / 2.0 + current(t - 2.0) / 4.0) / (4.0 * PI);
        vec![0.0, 0.0, -h - charge(t - 2.0) / (32.0 * PI), 0.0, h, 0.0]
    };
    let error = difference_at_steps(&fields(&result), &result.times.iter().copied().map(exact).collect::<Vec<_>>());
    assert!(error < 2e-4, "{error:e}");
}

#[test]
fn sources_add_up_wherever_the_body_stands() {
    let offset = Vec3::new(0.0, 0.0, 500.0);
    let (model, moved) = (Model::conductor(sphere(0)), Model::conductor(sphere(0).translated(offset).unwrap()));
    let (wave, mut later) = (study(0.8, 6.0, 12.0, 120), study(0.8, 6.0 - 500.0, 12.0, 120));
    later.probes.iter_mut().for_each(|probe| *probe += offset);
    let of_wave = fields(&run(&wave, &model, 1e-5));
    assert!(difference_at_steps(&fields(&run(&later, &moved, 1e-5)), &of_wave) < 2e-5);

    let (mut dipole, mut both) = (wave.clone(), wave);
    dipole.sources = vec![Source::dipole(Vec3::new(0.0, -2.0, 0.0), Vec3::new(10.0, 0.0, 0.0)).unwrap()];
    both.sources.push(dipole.sources[0]);
    let add = |(a, b): (&Vec<f64>, &Vec<f64>)| a.iter().zip(b).map(|(a, b)| a + b).collect();
    let sum: Vec<_> = fields(&run(&dipole, &model, 1e-5)).iter().zip(&of_wave).map(add).collect();
    assert!(difference_at_steps(&fields(&run(&both, &model, 1e-5)), &sum) < 2e-5);
}

#[test]
fn a_pulse_that_starts_just_below_the_tolerance_is_not_cut() {
    let model = Model::conductor(sphere(0));
    // The second study is the first one, 100 steps later.
    let [early, late] = [(5.0, 12.0, 400), (8.0, 15.0, 500)].map(|(delay, duration, steps)| {
        let mut study = study(1.0, delay, duration, steps);
        study.currents = true;
        run(&study, &model, 1e-3)
    });
    assert!(early.frequencies_solved < 30, "{} solves", early.frequencies_solved);
    assert!(difference_at_steps(&fields(&early), &fields(&late)[100..]) < 2e-3);
    let [a, b] = [(early, 150), (late, 250)].map(|(result, step)| result.currents.unwrap().at(step).unwrap()[3][0]);
    assert!((a - b).norm() < 2e-3 * b.norm(), "{a} and {b}");
}

#[test]
fn a_probe_out_of_reach_records_nothing_and_costs_nothing() {
    let (model, mut study) = (Model::conductor(sphere(0)), study(0.8, 6.0, 12.0, 60));
    let solves = run(&study, &model, 1e-3).frequencies_solved;
    study.probes.insert(0, Vec3::new(45.0, 0.0, 0.0));
    for (probes, solves) in [(3, solves), (1, 0)] {
        study.probes.truncate(probes);
        let result = run(&study, &model, 1e-3);
        assert!(result.probes[0].iter().all(|sample| sample.e == Vec3::ZERO) && result.frequencies_solved == solves);
    }
}

#[test]
fn doubtful_studies_get_warnings() {
    let model = Model::conductor(sphere(2));
    let warnings = |study: Transient| study.check(&model, &Settings::default()).unwrap();
    assert_eq!(warnings(study(1.0, 6.0, 12.0, 60)), []);
    assert!(
        matches!(warnings(study(1.0, 2.0, 12.0, 60))[..], [.., Warning::PulseAtStart { level, .. }] if level > 0.6)
    );
    assert!(matches!(warnings(study(1.0, 60.0, 12.0, 60))[..], [.., Warning::PulseAbsent]));
    assert!(matches!(&warnings(study(0.2, 6.0, 12.0, 600))[..], [Warning::Model(text)] if text.contains("too coarse")));
    for steps in [1, 4] {
        let [.., Warning::CoarseSteps { steps, .. }] = warnings(study(1.0, 6.0, 12.0, steps))[..] else {
            panic!("no warning")
        };
        assert!(steps < 30 && warnings(study(1.0, 6.0, 12.0, steps)).is_empty(), "{steps} steps are advised");
    }
}

#[test]
fn bad_requests_are_refused_before_any_solve() {
    let refusal = |study: Transient, model: Model| study.check(&model, &Settings::default()).unwrap_err();
    let metal = || Model::conductor(sphere(0));
    assert!(matches!(refusal(study(1.0, 6.0, 12.0, 0), metal()), InputError::Value { name: "steps", .. }));
    assert!(matches!(refusal(study(1.0, 6.0, f64::NAN, 9), metal()), InputError::Value { name: "duration", .. }));
    let acausal = penetrable_sphere(0, Material::new(2.0).with_loss_tangent(0.1));
    assert!(refusal(study(1.0, 6.0, 12.0, 60), acausal).to_string().contains("not causal"));
}
