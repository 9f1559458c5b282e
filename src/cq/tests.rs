use super::*;
use crate::Complex64;
use std::convert::Infallible;
use std::f64::consts::TAU;

const METHODS: [Method; 7] =
    [Method::Bdf1, Method::Bdf2, Method::Radau2, Method::Radau3, Method::Lobatto2, Method::Lobatto3, Method::Lobatto4];

fn scheme(method: Method, duration: f64, steps: usize, tolerance: f64) -> Scheme {
    Scheme { method, duration, steps, lead: 0, tolerance, least_tolerance: 1e-14 }
}

impl Scheme {
    /// The response when every answer is exact.
    fn apply(self, transfer: impl Fn(Complex64) -> Complex64, signal: &Signal) -> Vec<f64> {
        let convolution = Convolution::new(self, Transfer { groups: vec![1], delays: 0.0..=0.0 }, signal);
        let solve = |nodes: &[Node]| Ok(nodes.iter().map(|node| vec![transfer(node.s) * node.weight]).collect());
        let Ok(Outcome { synthesis, .. }) = convolution.run::<Infallible>(&[], |nodes, _| solve(nodes));
        synthesis.histories(0..1).flatten().collect()
    }
}

fn gaussian(width: f64, delay: f64) -> impl Fn(f64) -> f64 + Sync {
    move |t| (-0.5 * ((t - delay) / width).powi(2)).exp()
}

fn error(scheme: Scheme, result: &[f64], exact: impl Fn(f64) -> f64) -> f64 {
    let exact: Vec<_> = (0..=scheme.steps).map(|n| exact(n as f64 * scheme.step())).collect();
    assert_eq!(result.len(), exact.len());
    result.iter().zip(&exact).map(|(a, b)| a - b).fold(0.0, f64::hypot) / exact.into_iter().fold(0.0, f64::hypot)
}

/// The response when every answer is off by all that its tolerance allows, and the nodes' tolerances.
fn noisy(scheme: Scheme, transfer: impl Fn(Complex64) -> Complex64, signal: &Signal) -> (Vec<f64>, Vec<f64>) {
    let (mut random, mut tolerances) = (fastrand::Rng::with_seed(7), Vec::new());
    let mut answer = |node: &Node| {
        tolerances.push(node.tolerance);
        vec![transfer(node.s) * node.weight * (1.0 + Complex64::from_polar(node.tolerance, TAU * random.f64()))]
    };
    let convolution = Convolution::new(scheme, Transfer { groups: vec![1], delays: 0.0..=0.0 }, signal);
    let Ok(Outcome { synthesis: result, error: estimate, .. }) =
        convolution.run::<Infallible>(&[], |nodes, _| Ok(nodes.iter().map(&mut answer).collect()));
    assert!(estimate <= scheme.tolerance, "{estimate:e}");
    (result.histories(0..1).flatten().collect(), tolerances)
}

#[test]
fn each_method_has_its_order() {
    let pulse = gaussian(0.5, 4.0);
    for method in METHODS {
        let steps = if method.order() <= 2 { 800 } else { 80 };
        let [coarse, fine] = [steps, 2 * steps].map(|steps| {
            let scheme = scheme(method, 10.0, steps, 1e-11);
            error(scheme, &scheme.apply(|s| (-s).exp(), &pulse), |t| pulse(t - 1.0))
        });
        let order = (coarse / fine).log2();
        assert!((order - f64::from(method.order())).abs() < 0.15, "{method:?} has order {order}");
    }
}

#[test]
fn bdf2_equals_its_recurrence_even_for_a_few_steps() {
    for steps in [1, 2, 7, 50] {
        let (scheme, signal) = (scheme(Method::Bdf2, 3.0, steps, 1e-9), |t: f64| t * t.cos());
        // u' + u = g.
        let (mut u, dt) = (vec![0.0, 0.0], scheme.step());
        (1..=steps).for_each(|n| u.push((dt * signal(n as f64 * dt) + 2.0 * u[n] - 0.5 * u[n - 1]) / (1.5 + dt)));
        let result = scheme.apply(|s| 1.0 / (s + 1.0), &signal);
        assert!(error(scheme, &result, |t| u[(t / dt).round() as usize + 1]) < 1e-9, "{steps} steps");
    }
}

#[test]
fn inexact_solves_stay_within_the_tolerance() {
    let mut random = fastrand::Rng::with_seed(3);
    for case in 0..60 {
        let (method, tolerance) = (METHODS[case % 7], 10f64.powf(-2.0 - 4.0 * random.f64()));
        let (width, carrier, decay) = (0.3 + 0.4 * random.f64(), 4.0 * random.f64(), random.f64().powi(3));
        let envelope = gaussian(width, 4.0 + 5.0 * random.f64());
        let signal = |t: f64| envelope(t) * (carrier * t).cos();
        // A resonance, which passes low frequencies or high ones.
        let transfer = |s: Complex64| s.powi(case as i32 % 4) * (-0.5 * s).exp() / ((s + decay).powi(2) + 9.0);
        let (loose, tight) = (scheme(method, 10.0, 100, tolerance), scheme(method, 10.0, 100, 1e-10));
        let exact = tight.apply(transfer, &signal);
        let error = error(loose, &noisy(loose, transfer, &signal).0, |t| exact[(t * 10.0).round() as usize]);
        assert!(error < tolerance, "case {case}: {error:e} for {tolerance:e}");
    }
}

#[test]
fn the_number_of_solves_follows_the_pulse_and_not_the_steps() {
    let solves = |steps| noisy(scheme(Method::Radau3, 10.0, steps, 1e-3), |s| (-s).exp(), &gaussian(0.5, 4.0)).1;
    let (few, many) = (solves(200), solves(20_000));
    assert!(few.len() <= 30 && many.len() <= few.len(), "{} and {}", few.len(), many.len());
    assert!(few.contains(&0.1), "weak data are solved loosely");
}

#[test]
fn a_signal_that_outlasts_the_study_is_faded_and_not_cut() {
    let scheme = scheme(Method::Radau3, 10.0, 1000, 1e-4);
    let signal = |t: f64| (3.0 * t).sin() * 0.5 * (1.0 + (2.0 * (t - 4.0)).tanh());
    let (result, solves) = noisy(scheme, |s| (-s).exp(), &signal);
    assert!(error(scheme, &result, |t| signal(t - 1.0)) < 1e-4);
    assert!(solves.len() < 120, "{} solves", solves.len());
}

#[test]
fn a_ringing_tail_does_not_wrap_round() {
    let (scheme, pulse) = (scheme(Method::Radau3, 10.0, 200, 1e-3), gaussian(0.5, 4.0));
    // The undamped oscillator u'' + 4u = g'' + 4g + g rings for ever with the amplitude of g's spectrum at ω = 2.
    let (result, solves) = noisy(scheme, |s| 1.0 + 1.0 / (s * s + 4.0), &pulse);
    let amplitude = 0.25 * TAU.sqrt() * (-0.5f64).exp();
    for (n, value) in result.iter().enumerate().filter(|(n, _)| !(25..140).contains(n)) {
        let exact = if n < 25 { 0.0 } else { amplitude * (2.0 * (n as f64 * scheme.step() - 4.0)).sin() };
        assert!((value - exact).abs() < 1e-3, "step {n}: {value} for {exact}");
    }
    let quiet = noisy(scheme, |_| Complex64::ONE, &pulse).1;
    assert!(solves.len() > 3 * quiet.len() / 2, "only the ringing response takes the full period");
}

/// The response when every answer is exact, and its share that comes too early.
fn with_early(scheme: Scheme, transfer: impl Fn(Complex64) -> Complex64, signal: &Signal) -> (Vec<f64>, f64) {
    let convolution = Convolution::new(scheme, Transfer { groups: vec![1], delays: 0.0..=0.0 }, signal);
    let solve = |nodes: &[Node]| Ok(nodes.iter().map(|node| vec![transfer(node.s) * node.weight]).collect());
    let Ok(outcome) = convolution.run::<Infallible>(&[], |nodes, _| solve(nodes));
    (outcome.synthesis.histories(0..1).flatten().collect(), outcome.early.unwrap())
}

#[test]
fn an_echo_that_wraps_round_to_before_the_pulse_is_removed() {
    // The echo at t = 22.5 leaves no tail in the short period of 20, and would appear at t = 2.5.
    let (scheme, pulse) = (scheme(Method::Radau3, 10.0, 200, 1e-3), gaussian(0.4, 7.0));
    let (result, early) = with_early(scheme, |s| 1.0 + (-15.5 * s).exp(), &pulse);
    assert!(early < 1e-4 && error(scheme, &result, &pulse) < 1e-4, "{early:e}");
}

#[test]
fn a_response_that_precedes_its_cause_is_reported() {
    let (scheme, pulse) = (scheme(Method::Radau3, 10.0, 200, 1e-3), gaussian(0.4, 7.0));
    let (_, early) = with_early(scheme, |s| 1.0 + 0.01 * (4.0 * s).exp(), &pulse);
    assert!((early - 0.01).abs() < 1e-3, "{early:e}");
}

#[test]
fn nothing_grows_in_two_thousand_steps() {
    let (scheme, pulse) = (scheme(Method::Radau3, 300.0, 2000, 1e-5), gaussian(1.9, 11.5));
    let (result, _) = noisy(scheme, |s| (-s).exp() / (s + 1.0), &pulse);
    assert!(result[300..].iter().all(|value| value.abs() < 1e-5));
}

#[test]
fn delayed_weights_are_exact_in_time() {
    let pulse = gaussian(0.5, 4.0);
    for (method, delay) in METHODS.into_iter().zip([0.0, 0.1, 0.5, 0.77, 1.0, 2.3, 3.9]) {
        let scheme = scheme(method, 10.0, 20, 1e-8);
        let convolution = Convolution::new(scheme, Transfer { groups: vec![1], delays: 0.0..=0.0 }, &pulse);
        let solve = |nodes: &[Node]| Ok(nodes.iter().map(|node| vec![node.delayed().at(delay)]).collect());
        let Ok(Outcome { synthesis: result, .. }) = convolution.run::<Infallible>(&[], |nodes, _| solve(nodes));
        let by_step: Vec<_> = (0..).map_while(|step| result.at(step)).flatten().collect();
        assert!(error(scheme, &by_step, |t| pulse(t - delay)) < 1e-8, "{method:?}");
    }
}

#[test]
fn the_dispersion_is_the_error_of_a_delay() {
    let pulse = gaussian(0.5, 4.0);
    for method in METHODS {
        let scheme = scheme(method, 10.0, 50, 1e-8);
        let actual = error(scheme, &scheme.apply(|s| (-s).exp(), &pulse), |t| pulse(t - 1.0));
        let convolution = Convolution::new(scheme, Transfer { groups: vec![1], delays: 0.0..=0.0 }, &pulse);
        let ratio = convolution.dispersion(1.0) / actual;
        assert!((0.7..1.5).contains(&ratio), "{method:?}: {ratio}");
    }
}

#[test]
fn no_signal_needs_no_solve() {
    let (result, solves) = noisy(scheme(Method::Radau3, 1.0, 10, 1e-3), |s| s, &|_| 0.0);
    assert_eq!((result, solves.len()), (vec![0.0; 11], 0));
}
