//! `hmaxwell compare`: what compression costs in accuracy, and what it saves.

use super::run::{Means, Results, Run, describe};
use super::terminal::Terminal;
use super::{Failure, dry, format, parse_tolerance};
use crate::case::{Case, Files};
use crate::output::{Difference, differences};
use crate::system::{Matrix, Settings};
use serde_json::json;
use std::path::PathBuf;
use std::time::Instant;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The case file
    #[arg(value_name = "CASE.toml")]
    case: PathBuf,
    /// Use this tolerance instead of the case's
    #[arg(long, value_parser = parse_tolerance)]
    tolerance: Option<f64>,
    /// Predict the memory and the time of both runs, and solve nothing
    #[arg(long)]
    dry_run: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub(super) fn main(arguments: Arguments, means: Means, terminal: &Terminal) -> Result<(), Failure> {
    // Nothing is written, and the points of slices and grids are compared as probes.
    let (start, mut case) = (Instant::now(), Case::read(&arguments.case, means.room())?);
    case.files = Files { report: false, ..Files::default() };
    let tolerance = arguments.tolerance.unwrap_or(case.settings.tolerance);
    let settings = |matrix| Settings { matrix, tolerance, ..case.settings };
    if arguments.dry_run {
        let stages = [("compressed", Matrix::Hierarchical), ("dense", Matrix::Dense)];
        let stages = stages.map(|(name, matrix)| (name, &case, settings(matrix)));
        return dry::main(&stages, arguments.json, means, start, terminal);
    }
    terminal.note(&describe(&case));
    // The dense run comes first, since it is the one that may not fit.
    let dense = Run::new(&case, &settings(Matrix::Dense), &means, terminal)?.complete()?;
    terminal.note(&format!("the dense run took {}; now the compressed one", format::duration(dense.elapsed)));
    let compressed = Run::new(&case, &settings(Matrix::Hierarchical), &means, terminal)?.complete()?;

    if let (Results::Modes(_, found), Results::Modes(_, reference)) = (&compressed.results, &dense.results)
        && !found.modes.iter().map(|mode| mode.bloch).eq(reference.modes.iter().map(|mode| mode.bloch))
    {
        let (found, reference) = (found.modes.len(), reference.modes.len());
        return Err(Failure::Run(format!(
            "the modes cannot be paired: the compressed run found {found} and the dense one {reference}; move the ends \
             of the range away from the modes, or lower the tolerance"
        )));
    }
    let differences = differences(compressed.sheets(), dense.sheets());
    let runs = [&compressed, &dense];
    terminal.result(&if arguments.json {
        as_json(runs, &differences, tolerance, &terminal.warnings())
    } else {
        as_text(runs, &differences, tolerance)
    })
}

fn as_text(runs: [&Run; 2], differences: &[Difference], tolerance: f64) -> String {
    let row = |label: &str, cell: fn(&Run) -> String| vec![label.into(), cell(runs[0]), cell(runs[1])];
    let costs = [
        vec![format::count(runs[0].statistics.unknowns, "unknown"), "compressed".into(), "dense".into()],
        row("time", |run| format::duration(run.elapsed)),
        row("matrix", |run| format::bytes(run.statistics.matrix_bytes as u64)),
        row("factors", |run| format::bytes(run.statistics.factor_bytes as u64)),
        row("iterations", |run| run.statistics.iterations.to_string()),
    ];
    let mut rows = vec![["file", "quantity", "relative difference"].map(String::from).to_vec()];
    for difference in differences {
        let size = match difference.relative() {
            Some(relative) if relative > tolerance => format!("{relative:.1e}, over the tolerance of {tolerance:e}"),
            Some(relative) => format!("{relative:.1e}"),
            None => format!("{:.1e} absolute; the dense result is zero", difference.norm),
        };
        rows.push(vec![difference.file.into(), difference.quantity.into(), size]);
    }
    format!("{}\n{}", format::table(&costs), format::table(&rows))
}

fn as_json(runs: [&Run; 2], differences: &[Difference], tolerance: f64, warnings: &[String]) -> String {
    let [compressed, dense] = runs.map(|run| {
        json!({
            "seconds": run.elapsed.as_secs_f64(),
            "matrix_bytes": run.statistics.matrix_bytes,
            "factor_bytes": run.statistics.factor_bytes,
            "iterations": run.statistics.iterations,
        })
    });
    let entry = |d: &Difference| json!({ "file": d.file, "quantity": d.quantity, "absolute": d.norm, "relative": d.relative() });
    let report = json!({
        "format": 1,
        "unknowns": runs[0].statistics.unknowns,
        "tolerance": tolerance,
        "compressed": compressed,
        "dense": dense,
        "differences": differences.iter().map(entry).collect::<Vec<_>>(),
        "warnings": warnings,
    });
    format!("{report:#}\n")
}
