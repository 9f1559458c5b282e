use super::*;
use crate::{Complex64, Vec3};
use std::convert::Infallible;
use std::f64::consts::TAU;

const TOLERANCE: f64 = 1e-3;

fn band(count: usize) -> Vec<Target> {
    let s = |i: usize| Complex64::new(0.0, 5.0 + 5.0 * i as f64 / (count - 1) as f64);
    (0..count).map(|i| Target { s: s(i), tolerance: TOLERANCE, is_irregular: false }).collect()
}

/// The largest relative error at any target, and the number of solves, each of which is off by half its tolerance.
fn sweep(targets: &[Target], memory: usize, function: impl Fn(Complex64) -> Vec<Complex64>) -> (f64, usize) {
    let norm = |values: &[Complex64]| values.iter().map(|value| value.norm()).fold(0.0, f64::hypot);
    let count = function(targets[0].s).len();
    let groups = vec![Group { outputs: 0..count, measure: Measure::Norm, slack: 1.0 }];
    let mut interpolator =
        Interpolator::new(Layout { delays: vec![0.3; count], groups, response_time: 3.0 }, 1e-9, memory);
    let (mut random, mut solves) = (fastrand::Rng::with_seed(2), 0);
    let mut solve = |&(i, tolerance): &(usize, f64)| {
        solves += 1;
        let noisy = |value| value * (1.0 + Complex64::from_polar(0.5 * tolerance, TAU * random.f64()));
        function(targets[i].s).into_iter().map(noisy).collect()
    };
    let Ok(answers) =
        interpolator.answer::<Infallible>(targets, &mut (), |batch: &[_]| Ok(batch.iter().map(&mut solve).collect()));
    assert_eq!(answers.len(), targets.len());
    let error = |(answer, target): (&Vec<Complex64>, &Target)| {
        let exact = function(target.s);
        let difference = norm(&answer.iter().zip(&exact).map(|(a, b)| a - b).collect::<Vec<_>>());
        let error = difference / norm(&exact).max(f64::MIN_POSITIVE);
        assert!(error.is_finite(), "the fold below would drop a NaN");
        error
    };
    (answers.iter().zip(targets).map(error).fold(0.0, f64::max), solves)
}

#[test]
fn random_echoes_and_resonances_are_interpolated_within_the_tolerance() {
    for seed in 0..12 {
        let mut random = fastrand::Rng::with_seed(seed);
        let poles: Vec<_> = (0..seed % 5)
            .map(|_| Complex64::new(-0.1 * 0.01f64.powf(random.f64()), 5.0 + 5.0 * random.f64()))
            .collect();
        let function = |s: Complex64| {
            let mut random = fastrand::Rng::with_seed(100 + seed);
            let output = |_| {
                let echo = s.sqrt() * (-s * (3.0 * random.f64() - 1.0)).exp();
                echo + poles
                    .iter()
                    .map(|pole| (random.f64() - 0.5) * pole.re.abs().sqrt() / (s - pole))
                    .sum::<Complex64>()
            };
            (0..[6, 50, 300][seed as usize % 3]).map(output).collect()
        };
        let (error, solves) = sweep(&band(401), usize::MAX, function);
        assert!(error < TOLERANCE && solves <= 36, "seed {seed}: {error:e} from {solves} solves");
    }
}

#[test]
fn the_forecast_of_solves_holds_for_the_mie_series() {
    let sphere = crate::exact::Sphere::conductor(1.0).unwrap();
    let far_fields = |s: Complex64| {
        let series = sphere.at(s).unwrap();
        let direction = |i: u32| Vec3::new((0.3 * f64::from(i)).sin(), 0.0, (0.3 * f64::from(i)).cos());
        (0..=10).flat_map(|i| series.far_field(direction(i)).0).collect()
    };
    for bandwidth in [1.0, 4.0, 10.0] {
        let s = |i: u32| Complex64::new(0.0, 1.0 + bandwidth * f64::from(i) / 200.0);
        let targets = Vec::from_iter((0..=200).map(|i| Target { s: s(i), tolerance: TOLERANCE, is_irregular: false }));
        let (_, solves) = sweep(&targets, usize::MAX, far_fields);
        // A study gives the time in which a wave crosses the body.
        let layout = Layout { response_time: 2.0, ..Layout::default() };
        let forecast = Interpolator::new(layout, 1e-9, usize::MAX).likely_solves(&targets, 1);
        assert!((0.75..1.4).contains(&(forecast as f64 / solves as f64)), "{forecast} for {solves} solves");
    }
}

#[test]
fn what_cannot_be_predicted_is_solved() {
    let rough = |s: Complex64| vec![1.0 + 0.05 * Complex64::cis(TAU * fastrand::Rng::with_seed(s.im.to_bits()).f64())];
    let (error, solves) = sweep(&band(41), usize::MAX, rough);
    assert!(error < TOLERANCE && solves == 41, "{error:e} from {solves} solves");
}

#[test]
fn without_memory_every_frequency_is_solved() {
    assert_eq!(sweep(&band(41), 100, |s| vec![s]).1, 41);
}

#[test]
fn zeros_repeats_and_irregular_targets_are_answered() {
    let (error, solves) = sweep(&band(101), usize::MAX, |_| vec![Complex64::ZERO; 3]);
    assert!(error == 0.0 && solves < 16, "{error:e} from {solves} solves");

    let mut targets = [band(51), band(51)].concat();
    let odd = Complex64::new(0.0, 7.77);
    targets.push(Target { s: odd, tolerance: TOLERANCE, is_irregular: true });
    let (error, solves) = sweep(&targets, usize::MAX, |s| vec![if s == odd { Complex64::ONE } else { s.sqrt() }]);
    assert!(error < TOLERANCE && solves < 16, "{error:e} from {solves} solves");
}

#[test]
fn fits_that_would_cost_more_than_the_solves_are_given_up() {
    let (targets, groups) = (band(120), vec![Group { outputs: 0..1, measure: Measure::Norm, slack: 1.0 }]);
    let solves = |solve_cost: f64| {
        let layout = Layout { delays: vec![0.0], groups: groups.clone(), response_time: 3.0 };
        let (mut interpolator, mut solves) =
            (Interpolator::new(layout, 1e-9, usize::MAX).with_solve_cost(solve_cost), 0);
        let Ok(_) = interpolator.answer::<Infallible>(&targets, &mut (), |batch: &[(usize, f64)]| {
            solves += batch.len();
            Ok(batch.iter().map(|&(i, _)| vec![(targets[i].s + 1.0).inv()]).collect())
        });
        solves
    };
    assert!(solves(1e6) < 20 && solves(1.0) == 120, "{} and {}", solves(1e6), solves(1.0));
}
