//! `--dry-run`: a forecast as a table, or as JSON.

use super::terminal::Terminal;
use crate::case::{InputError, format};
use crate::run::{Environment, Error, Forecast};
use serde_json::{Value as Json, json};

/// Prints the forecasts of a command's runs, each with its name. It fails as the command would if one does not fit.
pub(super) fn print(
    runs: &[(&str, &Forecast)],
    as_json: bool,
    environment: &Environment,
    terminal: &Terminal,
) -> Result<(), Error> {
    if as_json {
        let report = json!({
            "format": 1,
            "threads": rayon::current_num_threads(),
            "ranks": environment.rank_count(),
            "limit_bytes": environment.limit_bytes(),
            "runs": runs.iter().map(|(name, forecast)| figures(name, forecast)).collect::<Vec<_>>(),
        });
        terminal.result(&format!("{report:#}\n"))?;
    } else {
        let heading = |name| if runs.len() > 1 { format!("The {name} run\n") } else { String::new() };
        let tables: Vec<_> =
            runs.iter().map(|(name, forecast)| heading(name) + &table(forecast, environment)).collect();
        terminal.result(&tables.join("\n"))?;
    }
    match runs.iter().find_map(|(_, forecast)| forecast.refusal.as_ref()) {
        Some(refusal) => Err(InputError::new(refusal).into()),
        None => Ok(()),
    }
}

fn figures(name: &str, forecast: &Forecast) -> Json {
    json!({
        "run": name,
        "unknowns": forecast.unknowns,
        "frequencies_solved": forecast.frequencies_solved,
        "frequencies_reused": forecast.frequencies_reused,
        "side_by_side": forecast.side_by_side,
        "peak_memory_bytes": forecast.peak_memory_bytes,
        "most_memory_bytes": forecast.most_memory_bytes,
        "needed_memory_bytes": forecast.needed_memory_bytes,
        "record_bytes": forecast.record_bytes,
        "result_bytes": forecast.result_bytes,
        "seconds": forecast.time.as_secs_f64(),
    })
}

fn table(forecast: &Forecast, environment: &Environment) -> String {
    let Forecast { frequencies_reused, side_by_side, peak_memory_bytes, most_memory_bytes, .. } = *forecast;
    let ranks = environment.rank_count();
    let bytes = |bytes: usize| format::bytes(bytes as u64);
    let clause = |applies: bool, text: String| if applies { text } else { String::new() };
    let work = format!(
        "{} of {}{}{}",
        forecast
            .steps
            .map_or(format::count(forecast.frequencies_solved, "solve"), |steps| format::count(steps, "step")),
        format::count(forecast.unknowns, "unknown"),
        clause(frequencies_reused > 0, format!(", beside {frequencies_reused} stored")),
        clause(side_by_side > 1, format!(", {side_by_side} at a time")),
    );
    let peak = format!(
        "{}{}{}",
        bytes(peak_memory_bytes),
        clause(ranks > 1, " on each rank".into()),
        clause(
            most_memory_bytes > peak_memory_bytes,
            format!(", or {} if GMRES needs the H-LU", bytes(most_memory_bytes))
        ),
    );
    let time = format!(
        "{} on {}{}",
        format::duration(forecast.time),
        clause(ranks > 1, format!("{ranks} ranks of ")),
        format::count(rayon::current_num_threads(), "thread"),
    );
    let estimates = [
        ("work", Some(work)),
        ("memory", Some(peak)),
        ("time", Some(time)),
        ("results", forecast.result_bytes.map(|size| format!("{} on disk", format::bytes(size)))),
        ("records", forecast.record_bytes.map(bytes)),
    ];
    let row = |(label, text): (&str, Option<String>)| Some(vec![label.into(), format!("about {}", text?)]);
    let mut rows: Vec<_> = estimates.into_iter().filter_map(row).collect();
    rows.extend(environment.limit.as_ref().map(|limit| vec!["limit".into(), limit.to_string()]));
    format::table(&rows)
}
