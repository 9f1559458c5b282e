//! Every public item of `hmaxwell::study`.

use hmaxwell::study::{
    Backscatter, Bloch, Convergence, Direction, Estimate, FarField, Field, Harmonic, HarmonicResult, Incidence,
    InputError, InteriorResult, Method, Mode, Modes, ModesResult, Observer, PowerBalance, Pulse, Quantity, Refinement,
    Response, Sample, StudyError, SurfaceCurrents, SweepError, Transient, TransientResult, Verification, Warning,
};
use hmaxwell::{Complex64, Vec3, model, system};
use std::convert::identity;

fn method_variants(this: Method, other: Method) -> Method {
    match this {
        Method::Bdf1 => Method::Bdf1,
        Method::Bdf2 => Method::Bdf2,
        Method::Radau2 => Method::Radau2,
        Method::Radau3 => Method::Radau3,
        Method::Lobatto2 => Method::Lobatto2,
        Method::Lobatto3 => Method::Lobatto3,
        Method::Lobatto4 => Method::Lobatto4,
        _ => other,
    }
}

fn method_order(this: Method) -> u32 {
    Method::order(this)
}

implements!(Method: Send + Sync + Clone + Copy + std::fmt::Debug + Default + PartialEq + Eq);

fn fields_of_convergence(this: Convergence) {
    let _: Vec<Estimate> = this.estimates;
    let _: bool = this.keeps_facets;
}

implements!(Convergence: Send + Sync + Clone + std::fmt::Debug + Default + PartialEq);

fn fields_of_estimate(this: Estimate) {
    let _: Quantity = this.quantity;
    let _: Refinement = this.refinement;
    let _: f64 = this.change;
    let _: u32 = this.order;
    let _: f64 = this.error;
}

implements!(Estimate: Send + Sync + Clone + Copy + std::fmt::Debug + PartialEq);

fn quantity_variants(this: Quantity, other: Quantity) -> Quantity {
    match this {
        Quantity::Bistatic => Quantity::Bistatic,
        Quantity::Monostatic => Quantity::Monostatic,
        Quantity::Probes => Quantity::Probes,
        Quantity::Currents => Quantity::Currents,
        Quantity::Power => Quantity::Power,
        Quantity::Absorption => Quantity::Absorption,
        Quantity::Modes => Quantity::Modes,
        _ => other,
    }
}

implements!(Quantity: Send + Sync + Clone + Copy + std::fmt::Debug + PartialEq + Eq);

fn refinement_variants(this: Refinement, other: Refinement) -> Refinement {
    match this {
        Refinement::Mesh => Refinement::Mesh,
        Refinement::Step => Refinement::Step,
        _ => other,
    }
}

implements!(Refinement: Send + Sync + Clone + Copy + std::fmt::Debug + PartialEq + Eq);

fn fields_of_interior_result(this: InteriorResult) {
    let _: f64 = this.step;
    let _: usize = this.steps;
    let _: usize = this.matrices;
    let _: Vec<f64> = this.energy;
}

fn interior_result_fields(this: &InteriorResult, step: usize) -> Option<Vec<Sample>> {
    InteriorResult::fields(this, step)
}

implements!(InteriorResult: Send + Sync + Clone + std::fmt::Debug);

fn fields_of_backscatter(this: Backscatter) {
    let _: [[Complex64; 2]; 2] = this.amplitudes;
}

fn backscatter_rcs(this: &Backscatter) -> [[f64; 2]; 2] {
    Backscatter::rcs(this)
}

implements!(Backscatter: Send + Sync + Clone + Copy + std::fmt::Debug + PartialEq);

fn fields_of_direction(this: Direction) {
    let _: f64 = this.theta;
    let _: f64 = this.phi;
}

fn direction_degrees(theta: f64, phi: f64) -> Direction {
    Direction::degrees(theta, phi)
}

fn direction_frame(this: Direction) -> [Vec3; 3] {
    Direction::frame(this)
}

implements!(Direction: Send + Sync + Clone + Copy + std::fmt::Debug + PartialEq);

fn fields_of_far_field(this: FarField) {
    let _: Complex64 = this.theta;
    let _: Complex64 = this.phi;
    let _: Option<f64> = this.rcs;
    let _: Option<f64> = this.directivity;
}

implements!(FarField: Send + Sync + Clone + Copy + std::fmt::Debug + PartialEq);

fn fields_of_harmonic(this: Harmonic) {
    let _: Vec<f64> = this.wavenumbers;
    let _: Vec<model::Source> = this.sources;
    let _: Vec<Direction> = this.bistatic;
    let _: Vec<Direction> = this.monostatic;
    let _: Vec<Vec3> = this.probes;
    let _: Vec<Option<Vec3>> = this.sides;
    let _: Field = this.field;
    let _: bool = this.currents;
    let _: bool = this.power;
    let _: bool = this.interpolate;
    let _: Option<usize> = this.max_memory;
}

fn harmonic_converge(
    this: &Harmonic,
    responses: &[Response],
    model: &model::Model,
    finer: &model::Model,
    settings: &system::Settings,
    observer: &dyn Observer,
) -> Result<Convergence, StudyError> {
    Harmonic::converge(this, responses, model, finer, settings, observer)
}

fn harmonic_check(
    this: &Harmonic,
    model: &model::Model,
    settings: &system::Settings,
) -> Result<Vec<Warning>, InputError> {
    Harmonic::check(this, model, settings)
}

fn harmonic_run(
    this: &Harmonic,
    model: &model::Model,
    settings: &system::Settings,
    observer: &dyn Observer,
) -> Result<HarmonicResult, SweepError> {
    Harmonic::run(this, model, settings, observer)
}

fn harmonic_new(wavenumbers: Vec<f64>, sources: Vec<model::Source>) -> Harmonic {
    Harmonic::new(wavenumbers, sources)
}

implements!(Harmonic: Send + Sync + Clone + std::fmt::Debug + Default);

fn fields_of_harmonic_result(this: HarmonicResult) {
    let _: Vec<Response> = this.responses;
    let _: usize = this.frequencies_solved;
    let _: system::Statistics = this.statistics;
    let _: Verification = this.verification;
    let _: Vec<Warning> = this.warnings;
}

implements!(HarmonicResult: Send + Sync + Clone + std::fmt::Debug + Default);

fn fields_of_power_balance(this: PowerBalance) {
    let _: f64 = this.scattered;
    let _: f64 = this.extinguished;
    let _: f64 = this.absorbed;
    let _: Vec<f64> = this.by_region;
    let _: Vec<(String, f64)> = this.by_part;
    let _: Option<f64> = this.radiated;
    let _: Option<f64> = this.intensity;
}

fn power_balance_cross_sections(this: &PowerBalance) -> Option<[f64; 3]> {
    PowerBalance::cross_sections(this)
}

implements!(PowerBalance: Send + Sync + Clone + std::fmt::Debug + Default + PartialEq);

fn fields_of_response(this: Response) {
    let _: f64 = this.wavenumber;
    let _: Vec<FarField> = this.bistatic;
    let _: Vec<Backscatter> = this.monostatic;
    let _: Vec<system::Fields> = this.probes;
    let _: Vec<[Vec3<Complex64>; 2]> = this.currents;
    let _: Option<PowerBalance> = this.power;
}

implements!(Response: Send + Sync + Clone + std::fmt::Debug + Default);

fn fields_of_sweep_error(this: SweepError) {
    let _: StudyError = this.error;
    let _: Box<HarmonicResult> = this.solved;
}

implements!(SweepError: Send + Sync + std::fmt::Debug + std::error::Error + std::fmt::Display);

fn bloch_list(phases: Vec<Vec3>) -> Bloch {
    Bloch::list(phases)
}

fn bloch_path(names: &str, count: usize) -> Result<Bloch, InputError> {
    Bloch::path(names, count)
}

fn bloch_phases(this: &Bloch) -> &[Vec3] {
    Bloch::phases(this)
}

implements!(Bloch: Send + Sync + Clone + std::fmt::Debug + Default + PartialEq);

fn fields_of_mode(this: Mode) {
    let _: usize = this.bloch;
    let _: usize = this.index;
    let _: f64 = this.wavenumber;
    let _: f64 = this.damping;
    let _: f64 = this.residual;
    let _: f64 = this.leakage;
    let _: Vec<Complex64> = this.iterates;
    let _: Vec<system::Fields> = this.probes;
    let _: Vec<[Vec3<Complex64>; 2]> = this.currents;
}

fn mode_s(this: &Mode) -> Complex64 {
    Mode::s(this)
}

fn mode_q(this: &Mode) -> Option<f64> {
    Mode::q(this)
}

implements!(Mode: Send + Sync + Clone + std::fmt::Debug + Default);

fn fields_of_modes(this: Modes) {
    let _: Bloch = this.bloch;
    let _: Option<f64> = this.least_q;
    let _: Vec<Vec3> = this.probes;
    let _: Vec<Option<Vec3>> = this.sides;
    let _: Option<usize> = this.max_memory;
}

fn modes_converge(
    this: &Modes,
    result: &ModesResult,
    model: &model::Model,
    finer: &model::Model,
    settings: &system::Settings,
    observer: &dyn Observer,
) -> Result<Convergence, StudyError> {
    Modes::converge(this, result, model, finer, settings, observer)
}

fn modes_check(this: &Modes, model: &model::Model, settings: &system::Settings) -> Result<Vec<Warning>, InputError> {
    Modes::check(this, model, settings)
}

fn modes_run(
    this: &Modes,
    model: &model::Model,
    settings: &system::Settings,
    observer: &dyn Observer,
) -> Result<ModesResult, StudyError> {
    Modes::run(this, model, settings, observer)
}

fn modes_between(from: f64, to: f64) -> Modes {
    Modes::between(from, to)
}

fn modes_near(guesses: Vec<f64>) -> Modes {
    Modes::near(guesses)
}

implements!(Modes: Send + Sync + Clone + std::fmt::Debug);

fn fields_of_modes_result(this: ModesResult) {
    let _: Vec<Mode> = this.modes;
    let _: Option<Vec<[f64; 2]>> = this.gaps;
    let _: Option<f64> = this.least_q;
    let _: usize = this.frequencies_solved;
    let _: system::Statistics = this.statistics;
    let _: Vec<Warning> = this.warnings;
}

implements!(ModesResult: Send + Sync + Clone + std::fmt::Debug + Default);

fn pulse_gaussian(center: f64, width: f64, delay: f64) -> Result<Pulse, InputError> {
    Pulse::gaussian(center, width, delay)
}

fn pulse_samples(samples: &[(f64, f64)]) -> Result<Pulse, InputError> {
    Pulse::samples(samples)
}

fn pulse_at(this: &Pulse, t: f64) -> f64 {
    Pulse::at(this, t)
}

implements!(Pulse: Send + Sync + Clone + std::fmt::Debug + PartialEq);

fn input_error_variants(this: InputError, other: InputError) -> InputError {
    match this {
        InputError::Value { name, expected, .. } => {
            let _: &'static str = name;
            let _: &'static str = expected;
            other
        }
        InputError::NoOutput => InputError::NoOutput,
        InputError::NoSource => InputError::NoSource,
        InputError::Source { index, problem, .. } => {
            let _: usize = index;
            let _: &'static str = problem;
            other
        }
        InputError::Probe { index, position, problem, .. } => {
            let _: usize = index;
            let _: Vec3 = position;
            let _: &'static str = problem;
            other
        }
        InputError::Model(value) => InputError::Model(identity::<String>(value)),
        _ => other,
    }
}

implements!(InputError: Send + Sync + Clone + std::fmt::Debug + PartialEq + std::error::Error + std::fmt::Display);
implements!(StudyError: From<InputError>);

struct FullObserver;

impl Observer for FullObserver {
    fn progress(&self, _: usize, _: usize) {}
    fn step(&self, _: usize, _: usize) {}
    fn outlook(&self, _: usize) {}
    fn warning(&self, _: &Warning) {}
}

struct LeastObserver;

impl Observer for LeastObserver {}

fn observer_is_an_object() -> [&'static dyn Observer; 3] {
    [&FullObserver, &LeastObserver, &()]
}

fn study_error_variants(this: StudyError, other: StudyError) -> StudyError {
    match this {
        StudyError::Input(value) => StudyError::Input(identity::<InputError>(value)),
        StudyError::Discretization(value) => StudyError::Discretization(identity::<system::SolveError>(value)),
        StudyError::Solve { s, cause, .. } => {
            let _: Complex64 = s;
            let _: system::SolveError = cause;
            other
        }
        StudyError::NotFinite { s, .. } => {
            let _: Complex64 = s;
            other
        }
        StudyError::Unstable { step, steps, .. } => {
            let _: usize = step;
            let _: usize = steps;
            other
        }
        StudyError::Unresolved { wavenumber, .. } => {
            let _: f64 = wavenumber;
            other
        }
        StudyError::NoModeNear { wavenumber, .. } => {
            let _: f64 = wavenumber;
            other
        }
        _ => other,
    }
}

fn study_error_is_bad_input(this: &StudyError) -> bool {
    StudyError::is_bad_input(this)
}

implements!(StudyError: Send + Sync + std::fmt::Debug + std::error::Error + std::fmt::Display + From<InputError>);

fn fields_of_verification(this: Verification) {
    let _: usize = this.interpolated;
    let _: f64 = this.interpolation;
    let _: Option<f64> = this.causality;
}

implements!(Verification: Send + Sync + Clone + Copy + std::fmt::Debug + Default + PartialEq);

fn warning_variants(this: Warning, other: Warning) -> Warning {
    match this {
        Warning::Model(value) => Warning::Model(identity::<String>(value)),
        Warning::PulseAtStart { level, .. } => {
            let _: f64 = level;
            other
        }
        Warning::PulseAbsent => Warning::PulseAbsent,
        Warning::CoarseSteps { error, steps, .. } => {
            let _: f64 = error;
            let _: usize = steps;
            other
        }
        Warning::TransientAccuracy { error, .. } => {
            let _: f64 = error;
            other
        }
        Warning::Acausal { level, .. } => {
            let _: f64 = level;
            other
        }
        Warning::FailedChecks { solves, .. } => {
            let _: usize = solves;
            other
        }
        Warning::LeakyModes { count, .. } => {
            let _: usize = count;
            other
        }
        Warning::HighQ { count, .. } => {
            let _: usize = count;
            other
        }
        Warning::SparsePhases => Warning::SparsePhases,
        Warning::MixedSources => Warning::MixedSources,
        Warning::PowerImbalance { gap, .. } => {
            let _: f64 = gap;
            other
        }
        Warning::AtMeshEdge { kind, first, count, .. } => {
            let _: &'static str = kind;
            let _: usize = first;
            let _: usize = count;
            other
        }
        Warning::AtSharpEdge { first, count, .. } => {
            let _: usize = first;
            let _: usize = count;
            other
        }
        Warning::Sliver { position, factor, .. } => {
            let _: Vec3 = position;
            let _: f64 = factor;
            other
        }
        Warning::NoisyDipole { source, .. } => {
            let _: usize = source;
            other
        }
        _ => other,
    }
}

implements!(Warning: Send + Sync + Clone + std::fmt::Debug + PartialEq + std::fmt::Display);

fn incidence_variants(this: Incidence, other: Incidence) -> Incidence {
    match this {
        Incidence::Auto => Incidence::Auto,
        Incidence::Sampled => Incidence::Sampled,
        Incidence::Stepped => Incidence::Stepped,
        _ => other,
    }
}

implements!(Incidence: Send + Sync + Clone + Copy + std::fmt::Debug + Default + PartialEq + Eq);

fn fields_of_sample(this: Sample) {
    let _: Vec3 = this.e;
    let _: Vec3 = this.h;
}

implements!(Sample: Send + Sync + Clone + Copy + std::fmt::Debug + Default + PartialEq);

fn surface_currents_at(this: &SurfaceCurrents, step: usize) -> Option<Vec<[Vec3; 2]>> {
    SurfaceCurrents::at(this, step)
}

implements!(SurfaceCurrents: Send + Sync + Clone + std::fmt::Debug);

fn fields_of_transient(this: Transient) {
    let _: f64 = this.duration;
    let _: usize = this.steps;
    let _: Method = this.method;
    let _: Incidence = this.incidence;
    let _: Pulse = this.pulse;
    let _: Vec<model::Source> = this.sources;
    let _: Vec<Vec3> = this.probes;
    let _: Vec<Option<Vec3>> = this.sides;
    let _: Field = this.field;
    let _: bool = this.currents;
    let _: bool = this.coefficients;
    let _: bool = this.volume_fields;
    let _: bool = this.interpolate;
    let _: Option<usize> = this.max_memory;
}

fn transient_converge(
    this: &Transient,
    result: &TransientResult,
    model: &model::Model,
    finer: &model::Model,
    settings: &system::Settings,
    observer: &dyn Observer,
) -> Result<Convergence, StudyError> {
    Transient::converge(this, result, model, finer, settings, observer)
}

fn transient_run_coupled(
    this: &Transient,
    interior: &model::Interior,
    settings: &system::Settings,
    observer: &dyn Observer,
) -> Result<TransientResult, StudyError> {
    Transient::run_coupled(this, interior, settings, observer)
}

fn transient_check(
    this: &Transient,
    model: &model::Model,
    settings: &system::Settings,
) -> Result<Vec<Warning>, InputError> {
    Transient::check(this, model, settings)
}

fn transient_frequencies(
    this: &Transient,
    model: &model::Model,
    settings: &system::Settings,
) -> Result<Vec<Complex64>, InputError> {
    Transient::frequencies(this, model, settings)
}

fn transient_run(
    this: &Transient,
    model: &model::Model,
    settings: &system::Settings,
    observer: &dyn Observer,
) -> Result<TransientResult, StudyError> {
    Transient::run(this, model, settings, observer)
}

fn transient_new(duration: f64, steps: usize, pulse: Pulse, sources: Vec<model::Source>) -> Transient {
    Transient::new(duration, steps, pulse, sources)
}

implements!(Transient: Send + Sync + Clone + std::fmt::Debug);

fn fields_of_transient_result(this: TransientResult) {
    let _: Vec<f64> = this.times;
    let _: Vec<Vec<Sample>> = this.probes;
    let _: Option<SurfaceCurrents> = this.currents;
    let _: Vec<Vec<f64>> = this.coefficients;
    let _: Option<InteriorResult> = this.interior;
    let _: usize = this.frequencies_solved;
    let _: system::Statistics = this.statistics;
    let _: Verification = this.verification;
    let _: Vec<Warning> = this.warnings;
}

implements!(TransientResult: Send + Sync + Clone + std::fmt::Debug);

fn field_variants(this: Field, other: Field) -> Field {
    match this {
        Field::Scattered => Field::Scattered,
        Field::Total => Field::Total,
        _ => other,
    }
}

implements!(Field: Send + Sync + Clone + Copy + std::fmt::Debug + Default + PartialEq + Eq);
