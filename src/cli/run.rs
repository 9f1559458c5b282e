//! Runs a case's study, of any kind, and keeps whatever it computed.

use super::memory::Limit;
use super::terminal::Terminal;
use super::{Failure, dry, format};
use crate::case::{Case, Dimension, Room, Study};
use crate::model::Exterior;
pub(super) use crate::output::Results;
use crate::output::{Outcome, Sheet, tables};
use crate::runtime::{Forecast, MemoryLimit, Ranks, Resources, RunStatistics, RuntimeError, Stop};
use crate::study::{Context, Exit, Harmonic, Recorder, Snapshot, StudyError, Transient, Verification};
use crate::system::{Settings, Statistics};
use std::f64::consts::TAU;
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// Outside these sizes, a failure more likely comes from a forgotten unit than from the mesh.
const PLAUSIBLE_WAVELENGTHS: RangeInclusive<f64> = 1e-4..=1e3;

/// What a study may use.
#[derive(Clone)]
pub(super) struct Means {
    pub limit: Option<Limit>,
    pub resources: Resources,
}

impl Means {
    pub fn new(limit: Option<Limit>, ranks: Option<Arc<dyn Ranks>>) -> Self {
        let memory_limit = limit.map(|limit| Arc::new(limit) as Arc<dyn MemoryLimit>);
        Self { limit, resources: Resources { ranks, memory_limit, ..Resources::default() } }
    }

    /// The resources of a study that begins now.
    pub fn lend(&self) -> Resources {
        Resources { max_memory: self.limit.map(Limit::room), statistics: Arc::default(), ..self.resources.clone() }
    }

    pub fn room(&self) -> Room {
        Room(self.limit.map(|limit| limit.bytes))
    }

    pub fn ranks(&self) -> usize {
        self.resources.ranks.as_ref().map_or(1, |ranks| ranks.count())
    }
}

/// A study that was started.
pub(super) struct Run<'a> {
    pub case: &'a Case,
    pub results: Results<'a>,
    pub statistics: Statistics,
    pub verification: Verification,
    /// How many systems were solved.
    solves: usize,
    pub account: RunStatistics,
    /// If this is a part that has done its share, the solves that the others still owe.
    pub left_to_others: Option<usize>,
    /// What a dry run foresees.
    forecast: Forecast,
    snapshot: Option<Snapshot>,
    /// Why it stopped short, if it did.
    pub failure: Option<Failure>,
    pub elapsed: Duration,
}

impl<'a> Run<'a> {
    /// Runs the study. It is an error only if there is nothing to write: the input is refused before anything is
    /// solved, or the disk is full.
    pub fn new(case: &'a Case, settings: &Settings, means: &Means, terminal: &Terminal) -> Result<Self, Failure> {
        case.warnings.iter().for_each(|warning| terminal.warning(warning));
        let resources = means.lend();
        let ledger = resources.statistics.clone();
        let recorder = (case.files.report || case.files.matrix).then(|| Recorder::new(case.files.matrix));
        let (start, progress) = (Instant::now(), terminal.progress());
        let context = Context { resources, recorder: recorder.as_ref(), observer: &progress };
        let mut verification = Verification::default();
        let (results, statistics, error) = match &case.study {
            Study::Harmonic(study) => {
                let (solved, status) = study.run_in(&case.model, settings, &context);
                verification = solved.verification;
                (Results::Harmonic(study, solved.responses), solved.statistics, status.err())
            }
            Study::Transient(study) => {
                let result = match &case.interior {
                    Some(interior) => study.run_coupled_in(interior, settings, &context),
                    None => study.run_in(&case.model, settings, &context),
                };
                match result {
                    Ok(result) => {
                        let statistics = result.statistics;
                        verification = result.verification;
                        (Results::Transient(study, Box::new(result)), statistics, None)
                    }
                    Err(error) => (Results::Nothing, Statistics::default(), Some(error)),
                }
            }
            Study::Modes(study) => match study.run_in(&case.model, settings, &context) {
                Ok(result) => {
                    let statistics = result.statistics;
                    (Results::Modes(study, Box::new(result)), statistics, None)
                }
                Err(error) => (Results::Nothing, Statistics::default(), Some(error)),
            },
        };
        let (solves, elapsed) = (progress.solved(), start.elapsed());
        drop(progress);
        let account: RunStatistics = ledger.lock().map(|mut account| std::mem::take(&mut *account)).unwrap_or_default();
        let forecast =
            if let Some(Exit::Runtime(Stop::Forecast(forecast))) = &error { **forecast } else { Forecast::default() };
        let statistics = if matches!(results, Results::Nothing) { account.solver } else { statistics };
        let (failure, left_to_others) = match error {
            Some(Exit::Runtime(Stop::Forecast(_))) => (None, None),
            Some(Exit::Runtime(Stop::ShareSolved { left })) => (None, Some(left)),
            Some(error @ Exit::Runtime(Stop::Failed(RuntimeError::Store(_) | RuntimeError::Memory(_)))) => {
                return Err(failure(case, settings, means, &error));
            }
            error => (error.map(|error| failure(case, settings, means, &error)), None),
        };
        let snapshot = recorder.and_then(|recorder| recorder.take());
        match failure {
            Some(refusal @ Failure::Input(_)) if solves + account.reused == 0 => Err(refusal),
            _ => Ok(Self {
                case,
                results,
                statistics,
                verification,
                solves,
                account,
                forecast,
                left_to_others,
                snapshot,
                failure,
                elapsed,
            }),
        }
    }

    /// What the study would take, with `means` that make it a dry run.
    pub fn forecast(
        case: &'a Case,
        settings: &Settings,
        means: &Means,
        terminal: &Terminal,
    ) -> Result<Forecast, Failure> {
        Ok(Self::new(case, settings, means, terminal)?.complete()?.forecast)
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
            Results::Modes(study, result) => tables::modes(self.case, study, result),
            Results::Nothing => Vec::new(),
        }
    }

    /// The run, if it went to its end.
    pub fn complete(mut self) -> Result<Self, Failure> {
        self.failure.take().map_or(Ok(self), Err)
    }
}

pub(super) fn failure(case: &Case, settings: &Settings, means: &Means, exit: &Exit) -> Failure {
    let (s, place, cause) = match exit {
        Exit::Study(error) if error.is_bad_input() => return case.locate(error).into(),
        Exit::Study(StudyError::Solve { s, cause }) => (s, String::new(), cause.to_string()),
        Exit::Study(error) => return Failure::Run(error.to_string()),
        Exit::Runtime(Stop::Failed(error)) => match error {
            RuntimeError::Store(_) => {
                return Failure::Run(format!(
                    "{error}. What was solved before is safe: make room, and run the same command"
                ));
            }
            RuntimeError::Memory(footprint) if let Some(limit) = means.limit => {
                return dry::refusal(case, settings, footprint, limit).into();
            }
            RuntimeError::Rank { rank, s, message } => (s, format!(" on rank {rank}"), message.clone()),
            _ => return Failure::Run(error.to_string()),
        },
        Exit::Runtime(stop) => unreachable!("{stop:?} is no failure"),
    };
    let frequency = format::quantity(s.norm(), Dimension::Frequency, case.units);
    let kind = if s.re == 0.0 { "the frequency" } else { "a complex frequency of modulus" };
    let mut message = format!("the solve at {kind} {frequency} failed{place}: {cause}");
    let wavelengths = length(case) * s.norm() / TAU;
    if !PLAUSIBLE_WAVELENGTHS.contains(&wavelengths) {
        message +=
            &format!(". The body is {} wavelengths long there; are the units right?", format::number(wavelengths));
    }
    Failure::Run(message)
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
        Study::Modes(modes) => {
            let [from, to] = modes.span().map(|k| quantity(k, Dimension::Frequency));
            let kind = match case.model.exterior() {
                Exterior::Open => "an open resonator".into(),
                Exterior::Closed => "a cavity".into(),
                _ => format!("a crystal at {}", format::count(modes.bloch.phases().len(), "phase")),
            };
            let place = if from == to { format!("near {to}") } else { format!("from {from} to {to}") };
            format!(" (up to {} wavelengths); modes of {kind} {place}", format::number(size * modes.span()[1] / TAU))
        }
    };
    let elements = match &case.interior {
        Some(interior) => format::count(interior.mesh().count(), "tetrahedron"),
        None => format::count(surface.triangles().len(), "triangle"),
    };
    let unfilled = case.model.unfilled_pieces().map_or(String::new(), |note| format!("\nnote: {note}"));
    format!("{}: {elements}, {} long{study}{unfilled}", case.path.display(), quantity(size, Dimension::Length))
}
