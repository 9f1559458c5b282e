//! Every public item of `hmaxwell::system`.

use hmaxwell::system::{
    Checks, Discretization, Excitation, Fields, Matrix, Power, Preconditioner, Settings, Solution, SolveError,
    Statistics, System,
};
use hmaxwell::{Complex64, Vec3, model};
use std::convert::identity;

fn discretization_new<'m>(model: &'m model::Model) -> Result<Discretization<'m>, SolveError> {
    Discretization::new(model)
}

fn discretization_unknowns<'m>(this: &Discretization<'m>) -> usize {
    Discretization::unknowns(this)
}

fn discretization_interpolate<'m>(
    this: &Discretization<'m>,
    current: &dyn Fn(Vec3) -> Vec3<Complex64>,
) -> Vec<Complex64> {
    Discretization::interpolate(this, current)
}

implements!(Discretization<'static>: Send + Sync);

fn solve_error_variants(this: SolveError, other: SolveError) -> SolveError {
    match this {
        SolveError::NoUnknowns => SolveError::NoUnknowns,
        SolveError::Tolerance(value) => SolveError::Tolerance(identity::<f64>(value)),
        SolveError::Frequency => SolveError::Frequency,
        SolveError::Static(value) => SolveError::Static(identity::<f64>(value)),
        SolveError::Dipole(value) => SolveError::Dipole(identity::<Vec3>(value)),
        SolveError::Source(value) => SolveError::Source(identity::<&'static str>(value)),
        SolveError::NotFinite => SolveError::NotFinite,
        SolveError::NotConverged { residual, target, iterations, .. } => {
            let _: f64 = residual;
            let _: f64 = target;
            let _: usize = iterations;
            other
        }
        SolveError::StepMatrix(value) => SolveError::StepMatrix(identity::<f64>(value)),
        _ => other,
    }
}

fn solve_error_is_bad_input(this: &SolveError) -> bool {
    SolveError::is_bad_input(this)
}

implements!(SolveError: Send + Sync + Clone + std::fmt::Debug + PartialEq + std::error::Error + std::fmt::Display);

fn excitation_new<'a>(source: &model::Source, amplitude: Complex64) -> Excitation<'a> {
    Excitation::new(source, amplitude)
}

fn excitation_prescribed<'a>(fields: &'a (dyn Fn(Vec3) -> [Vec3<Complex64>; 2] + Sync)) -> Excitation<'a> {
    Excitation::prescribed(fields)
}

fn excitation_incident<'a>(this: &Excitation<'a>, model: &model::Model, s: Complex64, point: Vec3) -> Fields {
    Excitation::incident(this, model, s, point)
}

fn excitation_far_field<'a>(
    this: &Excitation<'a>,
    model: &model::Model,
    s: Complex64,
    direction: Vec3,
) -> Vec3<Complex64> {
    Excitation::far_field(this, model, s, direction)
}

implements!(Excitation<'static>: Send + Sync + Clone + Copy);

fn fields_of_fields(this: Fields) {
    let _: Vec3<Complex64> = this.e;
    let _: Vec3<Complex64> = this.h;
}

implements!(Fields: Send + Sync + Clone + Copy + std::fmt::Debug + Default + PartialEq + std::ops::Add<Output = Fields> + std::ops::Sub<Output = Fields>);

fn fields_of_power(this: Power) {
    let _: f64 = this.scattered;
    let _: f64 = this.radiated;
    let _: f64 = this.extinguished;
    let _: Vec<Option<f64>> = this.by_region;
    let _: Vec<f64> = this.by_triangle;
}

implements!(Power: Send + Sync + Clone + std::fmt::Debug + PartialEq);

fn fields_of_checks(this: Checks) {
    let _: f64 = this.rows;
    let _: f64 = this.energy;
    let _: usize = this.repeated;
    let _: usize = this.failed;
}

const _: f64 = Checks::LIMIT;

implements!(Checks: Send + Sync + Clone + Copy + std::fmt::Debug + Default + PartialEq);

fn matrix_variants(this: Matrix, other: Matrix) -> Matrix {
    match this {
        Matrix::Hierarchical => Matrix::Hierarchical,
        Matrix::Dense => Matrix::Dense,
        _ => other,
    }
}

implements!(Matrix: Send + Sync + Clone + Copy + std::fmt::Debug + Default + PartialEq + Eq);

fn preconditioner_variants(this: Preconditioner, other: Preconditioner) -> Preconditioner {
    match this {
        Preconditioner::Auto => Preconditioner::Auto,
        Preconditioner::Sparse => Preconditioner::Sparse,
        Preconditioner::HierarchicalLu => Preconditioner::HierarchicalLu,
        _ => other,
    }
}

implements!(Preconditioner: Send + Sync + Clone + Copy + std::fmt::Debug + Default + PartialEq + Eq);

fn fields_of_settings(this: Settings) {
    let _: Matrix = this.matrix;
    let _: f64 = this.tolerance;
    let _: Preconditioner = this.preconditioner;
}

const _: std::ops::RangeInclusive<f64> = Settings::TOLERANCES;

implements!(Settings: Send + Sync + Clone + Copy + std::fmt::Debug + PartialEq + Default);

fn fields_of_statistics(this: Statistics) {
    let _: usize = this.unknowns;
    let _: usize = this.matrix_bytes;
    let _: usize = this.factor_bytes;
    let _: usize = this.iterations;
    let _: f64 = this.residual;
    let _: Checks = this.checks;
    let _: std::time::Duration = this.assembly;
    let _: std::time::Duration = this.factorization;
    let _: std::time::Duration = this.solve;
    let _: std::time::Duration = this.fields;
}

fn statistics_merge(this: &mut Statistics, other: &Statistics) {
    Statistics::merge(this, other)
}

implements!(Statistics: Send + Sync + Clone + Copy + std::fmt::Debug + Default + PartialEq);

fn solution_power(this: &Solution<'_>) -> Power {
    Solution::power(this)
}

fn solution_coefficients<'s, 'a>(this: &'s Solution<'a>) -> &'s [Complex64] {
    Solution::coefficients(this)
}

fn solution_currents<'a>(this: &Solution<'a>) -> Vec<[Vec3<Complex64>; 2]> {
    Solution::currents(this)
}

fn solution_currents_at<'a>(this: &Solution<'a>, weights: [f64; 3]) -> Vec<[Vec3<Complex64>; 2]> {
    Solution::currents_at(this, weights)
}

fn solution_far_field<'a>(this: &Solution<'a>, directions: &[Vec3]) -> Vec<Vec3<Complex64>> {
    Solution::far_field(this, directions)
}

fn solution_radiated<'a>(this: &Solution<'a>, points: &[Vec3]) -> Vec<Fields> {
    Solution::radiated(this, points)
}

implements!(Solution<'static>: Send + Sync);

fn system_assemble<'a>(
    discretization: &'a Discretization<'_>,
    s: Complex64,
    settings: &Settings,
) -> Result<System<'a>, SolveError> {
    System::assemble(discretization, s, settings)
}

fn system_solve<'a>(this: &mut System<'a>, excitations: &[Excitation<'_>]) -> Result<Solution<'a>, SolveError> {
    System::solve(this, excitations)
}

fn system_apply<'a>(this: &System<'a>, coefficients: &[Complex64]) -> Vec<Complex64> {
    System::apply(this, coefficients)
}

fn system_condition_number<'a>(this: &mut System<'a>) -> Result<f64, SolveError> {
    System::condition_number(this)
}

fn system_statistics<'a>(this: &System<'a>) -> Statistics {
    System::statistics(this)
}

implements!(System<'static>: Send + Sync);
