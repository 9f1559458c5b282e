//! The error control and the solver, with faults planted in them.

use crate::mesh::shapes;
use crate::model::{Model, Source};
use crate::system::error_control::{Errors, until_accurate};
use crate::system::operator::budget::ErrorBudget;
use crate::system::operator::problem::Problem;
use crate::system::solve::linear_system::LinearSystem;
use crate::system::{
    Checks, Discretization, Excitation, Matrix, Outputs, Phase, Preconditioner, Settings, SolveError, Statistics,
    System,
};
use crate::{Complex64, Vec3};
use std::ops::ControlFlow;

/// A solve of a sphere at a tolerance, after its budget is changed: the backscattered field, its estimated error, the budget that it
/// ends with over the changed one, and its statistics.
fn backscatter_with(
    tolerance: f64,
    change: impl Fn(&mut ErrorBudget),
    outputs: &Outputs,
) -> (Vec3<Complex64>, Option<f64>, [f64; 3], Statistics) {
    let model = Model::conductor(shapes::sphere(1.0, 2).unwrap());
    let (discretization, s) = (Discretization::new(&model).unwrap(), Complex64::new(0.0, 2.0));
    let wave = Source::plane_wave(Vec3::new(0.0, 0.0, 1.0), Vec3::new(1.0, 0.0, 0.0)).unwrap();
    let mut problem = Problem::new(&discretization, s, &Settings { tolerance, ..Settings::default() }).unwrap();
    change(&mut problem.budget);
    let before = problem.budget;
    let mut system = System(LinearSystem::assemble(problem).unwrap());
    let solution = system.solve_for(&[Excitation::new(&wave, Complex64::ONE)], outputs, &[]).unwrap();
    let after = system.0.problem().budget;
    let steps = [
        after.block.0 / before.block.0,
        after.quadrature.tolerance.0 / before.quadrature.tolerance.0,
        after.residual.0 / before.residual.0,
    ];
    (solution.far_field(&[Vec3::new(0.0, 0.0, -1.0)])[0], solution.estimated_error(), steps, system.statistics())
}

#[test]
fn a_fault_in_any_stage_is_found_and_repaired() {
    let outputs = Outputs { directions: vec![Vec3::new(0.0, 0.0, -1.0)], ..Outputs::default() };
    let (right, _, _, Statistics { checks, .. }) = backscatter_with(1e-7, |_| (), &outputs);
    assert!(checks.repeated == 0 && checks.rows > 0.0 && checks.rows < 1.0 && checks.energy < 1.0, "{checks:?}");
    let faults: [fn(&mut ErrorBudget); 3] = [
        |budget| budget.block.0 = 0.02,
        |budget| budget.quadrature.tolerance.0 = 0.1,
        |budget| budget.residual.0 = 0.02,
    ];
    for (stage, fault) in faults.into_iter().enumerate() {
        let (field, estimate, steps, statistics) = backscatter_with(1e-5, fault, &outputs);
        let error = (field - right).norm() / right.norm();
        assert!(error < 1e-5 && estimate.unwrap() <= 1e-5, "stage {stage}: {error:e}, estimated as {estimate:?}");
        assert!(steps[stage] < 0.5 && statistics.checks.failed == 0, "stage {stage}: {steps:?}, {statistics:?}");
    }
}

#[test]
fn a_check_that_fails_twice_is_reported() {
    let model = Model::conductor(shapes::sphere(1.0, 1).unwrap());
    let discretization = Discretization::new(&model).unwrap();
    for errors in [Errors { rows: 0.01, ..Errors::default() }, Errors { energy: 0.01, ..Errors::default() }] {
        let mut system = System::assemble(&discretization, Complex64::I, &Settings::default()).unwrap();
        until_accurate(&mut system.0, |_, _| Ok(((), errors))).unwrap();
        let checks = system.statistics().checks;
        assert!(checks.repeated == 1 && checks.failed == 1 && checks.rows.max(checks.energy) > Checks::LIMIT);
    }
}

#[test]
fn gmres_goes_on_in_double_precision_below_the_rounding_of_single() {
    let (.., statistics) = backscatter_with(1e-3, |budget| budget.residual.0 = 1e-10, &Outputs::default());
    assert!(statistics.residual <= 1e-10, "{statistics:?}");
}

#[test]
fn a_solve_can_be_cancelled_in_every_phase() {
    let model = Model::pec(shapes::sphere(1.0, 2).unwrap());
    let discretization = Discretization::new(&model).unwrap();
    let wave = Source::plane_wave(Vec3::new(0.0, 0.0, 1.0), Vec3::new(1.0, 0.0, 0.0)).unwrap();
    let compressed = Settings { preconditioner: Preconditioner::HierarchicalLu, ..Settings::default() };
    let dense = Settings { matrix: Matrix::Dense, ..Settings::default() };
    let is_assembling: fn(Phase) -> bool = |phase| matches!(phase, Phase::Assembly { share } if share > 0.0);
    let trials = [
        (dense, is_assembling),
        (compressed, is_assembling),
        (compressed, |phase| matches!(phase, Phase::Factorization { share } if share > 0.0)),
        (compressed, |phase| matches!(phase, Phase::Iteration { .. })),
        (compressed, |phase| phase == Phase::ErrorEstimate),
    ];
    for (trial, (settings, stops)) in trials.into_iter().enumerate() {
        let monitor = |phase| if stops(phase) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
        let outcome = System::monitored(&discretization, Complex64::I, &settings, &monitor)
            .and_then(|mut system| system.solve(&[Excitation::new(&wave, Complex64::ONE)]));
        assert_eq!(outcome.err(), Some(SolveError::Cancelled), "trial {trial}");
    }
}
