//! Fits the empirical constants anew. A test that fails says what its constant should be now.

use crate::mesh::{Surface, shapes};
use crate::model::{Material, Model, Region, Source};
use crate::system::cost::rules;
use crate::system::operator::sampling::{LARGE_MESH, safety_factor};
use crate::system::{Discretization, Excitation, Outputs, Preconditioner, Scope, Settings, System};
use crate::{Complex64, Vec3};

fn oblique_wave() -> Source {
    Source::plane_wave(Vec3::new(0.36, 0.48, 0.8), Vec3::new(0.8, 0.0, -0.36)).unwrap()
}

/// The least-squares fit of a factor to some ratios, on a logarithmic scale.
fn geometric_mean(ratios: &[f64]) -> f64 {
    (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp()
}

/// Asserts that what is measured over what a constant predicts lies within these bounds, in the mean.
fn assert_fits(name: &str, constant: f64, ratios: &[f64], bounds: std::ops::Range<f64>) {
    let ratio = geometric_mean(ratios);
    println!("{name} = {constant} fits as {:.3}, from the ratios {ratios:.2?}", constant * ratio);
    assert!(bounds.contains(&ratio), "{name} = {constant} now fits as {:.3}: {ratios:.2?}", constant * ratio);
}

#[test]
fn the_rules_of_the_cost_model() {
    // Each has about ten edges to a wavelength.
    let bodies = [
        (shapes::sphere(1.0, 3), 4.0),
        (shapes::sphere(1.0, 4), 8.0),
        (shapes::cube(1.0, 16), 9.0),
        (shapes::plate(1.0, 1.0, 40), 22.0),
    ];
    let (mut steps, mut sparse_bytes, mut system_bytes) = (Vec::new(), Vec::new(), Vec::new());
    for (surface, k) in bodies {
        let model = Model::pec(surface.unwrap());
        let discretization = Discretization::new(&model).unwrap();
        let settings = |preconditioner| Settings { preconditioner, scope: Scope::FarField, ..Settings::default() };
        let solved = |preconditioner| {
            let mut system = System::assemble(&discretization, Complex64::I * k, &settings(preconditioner)).unwrap();
            system.solve_for(&[Excitation::new(&oblique_wave(), Complex64::ONE)], &Outputs::default(), &[]).unwrap();
            system
        };
        let sparse = solved(Preconditioner::Sparse);
        steps.push(sparse.statistics().iterations as f64 / rules::sparse_steps(sparse.0.problem()));
        sparse_bytes.push(sparse.statistics().factor_bytes as f64 / rules::sparse_bytes(&discretization));
        let factored = solved(Preconditioner::HierarchicalLu).statistics();
        let estimated = discretization.estimated_bytes(&settings(Preconditioner::HierarchicalLu));
        system_bytes.push((factored.matrix_bytes + factored.factor_bytes) as f64 / estimated as f64);
    }
    assert_fits("SPARSE_STEPS", rules::SPARSE_STEPS, &steps, 0.7..1.4);
    assert_fits("SPARSE_BYTES_PER_DOUBLING", rules::SPARSE_BYTES_PER_DOUBLING, &sparse_bytes, 0.8..1.25);
    // This one is an upper bound, with room for the factorisation's peak.
    assert_fits("SYSTEM_BYTES", rules::SYSTEM_BYTES, &system_bytes, 0.25..0.8);
}

/// What one solve at the default tolerance shows.
struct Trial {
    /// The error of the far field against a much tighter solve, and its estimate.
    error: f64,
    estimate: f64,
    is_tightened: bool,
}

fn trial(discretization: &Discretization, k: f64, scope: Scope) -> Trial {
    let outputs = Outputs::all_round(discretization.model.background());
    let solve = |settings: Settings, outputs: &Outputs| {
        let mut system = System::assemble(discretization, Complex64::I * k, &settings).unwrap();
        let first_budget = system.0.problem().budget;
        let solution = system.solve_for(&[Excitation::new(&oblique_wave(), Complex64::ONE)], outputs, &[]).unwrap();
        (solution, system.0.problem().budget != first_budget)
    };
    let (solution, is_tightened) = solve(Settings { scope, ..Settings::default() }, &outputs);
    let (reference, _) = solve(Settings { tolerance: 2e-5, scope, ..Settings::default() }, &Outputs::default());
    let [far, exact] = [&solution, &reference].map(|solution| solution.far_field(&outputs.directions));
    let difference = far.iter().zip(&exact).map(|(&far, &exact)| (far - exact).norm()).fold(0.0, f64::hypot);
    let error = difference / exact.iter().map(|exact| exact.norm()).fold(0.0, f64::hypot);
    Trial { error, estimate: solution.estimated_error().unwrap(), is_tightened }
}

#[test]
fn the_safety_factors_and_the_first_shares_of_the_tolerance() {
    let glass = |surface: Surface| {
        Model::builder(surface).region(Region::At(Vec3::new(0.01, 0.02, 0.03)), Material::new(2.5)).build().unwrap()
    };
    let bodies = [
        (Model::pec(shapes::sphere(1.0, 2).unwrap()), 2.0),
        (Model::pec(shapes::cube(1.0, 8).unwrap()), 4.0),
        (Model::pec(shapes::plate(1.0, 0.6, 20).unwrap()), 9.0),
        (glass(shapes::sphere(1.0, 2).unwrap()), 1.3),
        (Model::pec(shapes::cube(1.0, 14).unwrap()), 7.0),
        (Model::pec(shapes::plate(1.0, 1.0, 36).unwrap()), 18.0),
    ];
    let tolerance = Settings::default().tolerance;
    let (mut all, mut sizes) = (Vec::new(), Vec::new());
    for (model, k) in &bodies {
        let discretization = Discretization::new(model).unwrap();
        sizes.push(discretization.unknowns());
        for scope in [Scope::FarField, Scope::Currents] {
            let trial = trial(&discretization, *k, scope);
            // The least factor that would have kept the estimate above the error.
            let safety = safety_factor(&discretization);
            let needed = safety * trial.error / trial.estimate;
            println!("{} unknowns, {scope:?}: {needed:.2} is needed of {safety}", discretization.unknowns());
            assert!(
                needed <= safety,
                "{} unknowns, {scope:?}: the factor must be {needed:.2}",
                discretization.unknowns()
            );
            all.push(trial);
        }
    }
    assert!(sizes.iter().any(|&size| size < LARGE_MESH) && sizes.iter().any(|&size| size >= LARGE_MESH));
    // Ordinary bodies mostly meet the tolerance at the first attempt, and not by a wasteful margin.
    assert!(all.iter().filter(|trial| trial.is_tightened).count() <= all.len() / 4);
    let used: Vec<_> = all.iter().map(|trial| trial.estimate / tolerance).collect();
    assert_fits("the share of the tolerance that is used", 1.0, &used, 0.03..0.8);
}
