//! Runs a case's study, of either kind, and keeps whatever it computed.

use super::terminal::Terminal;
use super::{Failure, format, memory};
use crate::case::{Case, Dimension, InputError, Study};
pub(super) use crate::output::Results;
use crate::output::{Outcome, Sheet, tables};
use crate::study::{Harmonic, Recorder, Snapshot, StudyError, Transient, Verification};
use crate::system::{Discretization, Matrix, Settings, Statistics};
use std::f64::consts::TAU;
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// Outside these sizes, a failure more likely comes from a forgotten unit than from the mesh.
const PLAUSIBLE_WAVELENGTHS: RangeInclusive<f64> = 1e-4..=1e3;

/// A study that was started.
pub(super) struct Run<'a> {
    pub case: &'a Case,
    pub results: Results<'a>,
    pub statistics: Statistics,
    pub verification: Verification,
    /// How many systems were solved.
    solves: usize,
    snapshot: Option<Snapshot>,
    /// Why it stopped short, if it did.
    pub failure: Option<Failure>,
    pub elapsed: Duration,
}

impl<'a> Run<'a> {
    /// Runs the study. It is an error only if the input is refused before anything is solved.
    pub fn new(case: &'a Case, settings: &Settings, terminal: &Terminal) -> Result<Self, Failure> {
        check_memory(case, settings)?;
        let max_memory = memory::for_systems();
        let recorder = (case.files.report || case.files.matrix).then(|| Arc::new(Recorder::new(case.files.matrix)));
        let (start, progress) = (Instant::now(), terminal.progress());
        let (mut verification, mut solves) = Default::default();
        let (results, statistics, error) =
            match &case.study {
                Study::Harmonic(study) => {
                    let (solved, error) = match (Harmonic { max_memory, recorder: recorder.clone(), ..study.clone() })
                        .run(&case.model, settings, &progress)
                    {
                        Ok(result) => (result, None),
                        Err(stop) => (*stop.solved, Some(stop.error)),
                    };
                    (verification, solves) = (solved.verification, solved.frequencies_solved);
                    (Results::Harmonic(study, solved.responses), solved.statistics, error)
                }
                Study::Transient(study) => {
                    match (Transient { max_memory, recorder: recorder.clone(), ..study.clone() }).run(
                        &case.model,
                        settings,
                        &progress,
                    ) {
                        Ok(result) => {
                            let statistics = result.statistics;
                            (verification, solves) = (result.verification, result.frequencies_solved);
                            (Results::Transient(study, Box::new(result)), statistics, None)
                        }
                        Err(error) => (Results::Nothing, Statistics::default(), Some(error)),
                    }
                }
            };
        drop(progress);
        let failure = error.map(|error| failure(case, &error));
        let snapshot = recorder.and_then(|recorder| recorder.take());
        let run = Self { case, results, statistics, verification, solves, snapshot, failure, elapsed: start.elapsed() };
        match run.failure {
            Some(refusal @ Failure::Input(_)) if run.frequencies_solved() == 0 => Err(refusal),
            _ => Ok(run),
        }
    }

    pub fn frequencies_solved(&self) -> usize {
        self.solves
    }

    pub fn outcome(&self) -> Outcome<'_> {
        Outcome {
            case: self.case,
            results: &self.results,
            snapshot: self.snapshot.as_ref(),
            statistics: self.statistics,
        }
    }

    pub fn sheets(&self) -> Vec<Sheet<'_>> {
        match &self.results {
            Results::Harmonic(study, responses) => tables::harmonic(self.case, study, responses),
            Results::Transient(study, result) => tables::transient(self.case, &study.probes, result),
            Results::Nothing => Vec::new(),
        }
    }

    /// The run, if it went to its end.
    pub fn complete(mut self) -> Result<Self, Failure> {
        self.failure.take().map_or(Ok(self), Err)
    }
}

fn failure(case: &Case, error: &StudyError) -> Failure {
    if error.is_bad_input() {
        return case.locate(error).into();
    }
    let StudyError::Solve { s, cause } = error else { return Failure::Run(error.to_string()) };
    let frequency = format::quantity(s.norm(), Dimension::Frequency, case.units);
    let kind = if s.re == 0.0 { "the frequency" } else { "a complex frequency of modulus" };
    let mut message = format!("the solve at {kind} {frequency} failed: {cause}");
    let wavelengths = length(case) * s.norm() / TAU;
    if !PLAUSIBLE_WAVELENGTHS.contains(&wavelengths) {
        message +=
            &format!(". The body is {} wavelengths long there; are the units right?", format::number(wavelengths));
    }
    Failure::Run(message)
}

/// Refuses a dense matrix that cannot fit, as the system would kill the process without a word.
pub(super) fn check_memory(case: &Case, settings: &Settings) -> Result<(), InputError> {
    if settings.matrix != Matrix::Dense && !case.files.matrix {
        return Ok(());
    }
    // A model that cannot be discretised is the study's to report.
    let (Ok(space), Some(available)) = (Discretization::new(&case.model), memory::available()) else { return Ok(()) };
    let needed = space.estimated_bytes(&Settings { matrix: Matrix::Dense, ..*settings }) as u64;
    if needed <= available {
        return Ok(());
    }
    let cure = if case.files.matrix { "drop `save_matrix`" } else { "solve with matrix = \"hierarchical\"" };
    let message = format!(
        "the dense matrix of {} needs {}, and {} are free; use a coarser mesh, or {cure}",
        format::count(space.unknowns(), "unknown"),
        format::bytes(needed),
        format::bytes(available)
    );
    Err(InputError::in_file(&case.path, message))
}

/// The longest side of the box around the body.
fn length(case: &Case) -> f64 {
    let bounds = case.model.surface().bounding_box();
    (bounds.max - bounds.min).0.into_iter().fold(0.0, f64::max)
}

/// What is about to be solved, in the terms that show a wrong unit at a glance.
pub(super) fn describe(case: &Case) -> String {
    let surface = case.model.surface();
    let quantity = |value, dimension| format::quantity(value, dimension, case.units);
    let size = length(case);
    let study = match &case.study {
        Study::Harmonic(Harmonic { wavenumbers, .. }) => {
            let [least, most] =
                [f64::min, f64::max].map(|pick| wavenumbers.iter().copied().reduce(pick).unwrap_or(0.0));
            let [from, to] = [least, most].map(|k| quantity(k, Dimension::Frequency));
            let wavelengths = format::number(size * most / TAU);
            match wavenumbers.len() {
                1 => format!(" ({wavelengths} wavelengths); frequency {to}"),
                n => {
                    format!(" (up to {wavelengths} wavelengths); {} from {from} to {to}", format::count(n, "frequency"))
                }
            }
        }
        Study::Transient(Transient { steps, duration, .. }) => {
            format!("; {} to t = {}", format::count(*steps, "step"), quantity(*duration, Dimension::Time))
        }
    };
    let triangles = format::count(surface.triangles().len(), "triangle");
    format!("{}: {triangles}, {} long{study}", case.path.display(), quantity(size, Dimension::Length))
}
