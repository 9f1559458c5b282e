//! `--dry-run`, and the refusal of a case that does not fit: what a run would take, and what would take less.

use super::memory::{Limit, Origin};
use super::run::{Means, Run, describe};
use super::terminal::Terminal;
use super::{Failure, format};
use crate::case::{Case, InputError, Study};
use crate::output::result_bytes;
use crate::runtime::{Footprint, Forecast, MemoryLimit};
use crate::system::{Matrix, Settings};
use serde_json::{Value as Json, json};
use std::time::{Duration, Instant};

/// The seconds for writing one number of a result, and for drawing one triangle of the report.
const NUMBER_SECONDS: f64 = 1.2e-7;
const TRIANGLE_SECONDS: f64 = 3e-6;
/// The memory of a solve grows as about this power of the number of triangles.
const GROWTH: f64 = 1.2;

/// One of the runs that a command would make, and what sets it apart from the first.
pub(super) type Stage<'a> = (&'static str, &'a Case, Settings);

/// Prints the forecast of a command whose reading began at `start`. It fails as the command would if that does not fit.
pub(super) fn main(
    stages: &[Stage],
    as_json: bool,
    mut means: Means,
    start: Instant,
    terminal: &Terminal,
) -> Result<(), Failure> {
    means.resources.is_dry = true;
    let (mut forecasts, mut input) = (Vec::new(), start.elapsed());
    terminal.note(&describe(stages[0].1));
    for (_, case, settings) in stages {
        let mut forecast = Run::forecast(case, settings, &means, terminal)?;
        forecast.time += std::mem::take(&mut input) + writing(case);
        forecasts.push(forecast);
    }
    let all = || stages.iter().zip(&forecasts);
    // Only a command that keeps records writes result files, and only those of its first run.
    let files = |name: &str| {
        let (first, case, _) = stages[0];
        (means.resources.records.is_some() && name == first).then(|| result_bytes(case, forecasts[0].unknowns))
    };
    terminal.result(&if as_json {
        let runs: Vec<_> = all().map(|((name, ..), forecast)| figures(name, forecast, files(name))).collect();
        let (limit, threads) = (means.limit.map(|limit| limit.bytes), rayon::current_num_threads());
        let report =
            json!({ "format": 1, "threads": threads, "ranks": means.ranks(), "limit_bytes": limit, "runs": runs });
        format!("{report:#}\n")
    } else {
        let heading = |name| if stages.len() > 1 { format!("The {name} run\n") } else { String::new() };
        all()
            .map(|((name, ..), forecast)| heading(name) + &table(forecast, files(name), &means))
            .collect::<Vec<_>>()
            .join("\n")
    })?;
    let too_large = means.limit.and_then(|limit| {
        let ((_, case, settings), forecast) = all().find(|(_, run)| run.memory.needed() as u64 > limit.bytes)?;
        Some(refusal(case, settings, &forecast.memory, limit))
    });
    too_large.map_or(Ok(()), |refusal| Err(refusal.into()))
}

fn figures(name: &str, forecast: &Forecast, result_bytes: Option<u64>) -> Json {
    json!({
        "run": name,
        "unknowns": forecast.unknowns,
        "frequencies_solved": forecast.solves,
        "frequencies_reused": forecast.stored,
        "side_by_side": forecast.memory.workers,
        "peak_memory_bytes": forecast.memory.likely(),
        "most_memory_bytes": forecast.memory.most(),
        "needed_memory_bytes": forecast.memory.needed(),
        "record_bytes": forecast.record_bytes,
        "result_bytes": result_bytes,
        "seconds": forecast.time.as_secs_f64(),
    })
}

fn table(forecast: &Forecast, result_bytes: Option<u64>, means: &Means) -> String {
    let (Forecast { memory, .. }, bytes) = (forecast, |bytes: usize| format::bytes(bytes as u64));
    let clause = |applies: bool, text: String| if applies { text } else { String::new() };
    let solves = format!(
        "{} of {}{}{}",
        forecast.steps.map_or(format::count(forecast.solves, "solve"), |steps| format::count(steps, "step")),
        format::count(forecast.unknowns, "unknown"),
        clause(forecast.stored > 0, format!(", beside {} stored", forecast.stored)),
        clause(memory.workers > 1, format!(", {} at a time", memory.workers)),
    );
    let peak = format!(
        "{}{}{}",
        bytes(memory.likely()),
        clause(means.ranks() > 1, " on each rank".into()),
        clause(memory.most() > memory.likely(), format!(", or {} if GMRES needs the LU", bytes(memory.most()))),
    );
    let time = format!(
        "{} on {}{}",
        format::duration(forecast.time),
        clause(means.ranks() > 1, format!("{} ranks of ", means.ranks())),
        format::count(rayon::current_num_threads(), "thread"),
    );
    let results = result_bytes.map(|size| format!("{} on disk", format::bytes(size)));
    let rows = [("work", Some(solves)), ("memory", Some(peak)), ("time", Some(time))];
    let rows = rows.into_iter().chain([("results", results), ("records", forecast.record_bytes.map(bytes))]);
    let mut rows: Vec<_> =
        rows.filter_map(|(label, text)| Some(vec![label.into(), format!("about {}", text?)])).collect();
    rows.extend(means.limit.map(|limit| vec!["limit".into(), limit.to_string()]));
    format::table(&rows)
}

/// About how long the results take to write.
fn writing(case: &Case) -> Duration {
    let (triangles, mut numbers) = (case.model.surface().triangles().len(), 0);
    if let Study::Harmonic(study) = &case.study {
        let fields = 12 * study.probes.len() + 18 * usize::from(study.currents) * triangles;
        numbers = study.wavenumbers.len() * (10 * study.bistatic.len() + 20 * study.monostatic.len() + fields);
    } else if let Study::Transient(study) = &case.study {
        numbers = (study.steps + 1) * 12 * (study.probes.len() + usize::from(study.currents) * triangles);
    }
    Duration::from_secs_f64(NUMBER_SECONDS * numbers as f64 + TRIANGLE_SECONDS * triangles as f64)
}

/// Says what a case needs, and the changes that would each make it fit.
pub(super) fn refusal(case: &Case, settings: &Settings, memory: &Footprint, limit: Limit) -> InputError {
    let (room, triangles) = (memory.room(limit.limit()) as f64, case.model.surface().triangles().len());
    let (results, solve) = (memory.results as f64, memory.solve as f64);
    // The next run may start out a little larger.
    let needed = format::bytes_up((memory.needed() as u64).saturating_add(1 << 20));
    let mut cures = vec![match limit.origin {
        Origin::Flag => format!("give --max-memory {}", needed.replace(' ', "")),
        Origin::Free if limit.processes == 1 => format!("run it where {needed} are free"),
        Origin::Free => "start fewer ranks on each machine".into(),
        Origin::Ulimit(ulimit) => format!("raise `{}`", ulimit.command),
    }];
    if results > 0.0 && room - solve > 0.01 * results {
        let share = (100.0 * (room - solve) / results).floor();
        cures.push(format!("keep {share} % of the outputs, which take {}", format::bytes(results as u64)));
    }
    let is_dense = settings.matrix == Matrix::Dense;
    let share = (room - results) / solve;
    let fewer = triangles as f64 * share.max(0.0).powf(if is_dense { 0.5 } else { 1.0 / GROWTH });
    if (100.0..triangles as f64).contains(&fewer) {
        let unit = 10f64.powf(fewer.log10().floor() - 1.0);
        cures.push(format!("use a mesh of {}", format::count(((fewer / unit).floor() * unit) as usize, "triangle")));
    }
    let mut message = format!("it needs {needed} of memory, and {limit}. To make it fit, {}", cures.join(", or "));
    if case.files.matrix {
        message += ". `save_matrix` keeps every entry";
    } else if is_dense {
        message += ". The dense matrix takes far more than matrix = \"hierarchical\"";
    } else if settings.tolerance < Settings::default().tolerance {
        message += ". A larger `tolerance` takes less too";
    }
    InputError::in_file(&case.path, message)
}
