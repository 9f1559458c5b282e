//! `hmaxwell compare`: what compression costs in accuracy, and what it saves.

use super::describe::describe;
use super::dry;
use super::parsers::parse_tolerance;
use super::terminal::Terminal;
use crate::case::{self, Files, format};
use crate::output::{Difference, StudyResults, differences};
use crate::run::{self, Case, Ending, Environment, Error, Options, Results};
use crate::system::Matrix;
use serde_json::json;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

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

pub(super) fn main(arguments: Arguments, environment: &Environment, terminal: &Terminal) -> Result<(), Error> {
    let compressed = Case::timed(|| {
        let mut case = case::Case::read(&arguments.case, environment.mesh_budget())?;
        // Nothing is written, and the points of slices and grids are compared as probes.
        case.files = Files { report: false, ..Files::default() };
        case.settings.matrix = Matrix::Hierarchical;
        case.settings.tolerance = arguments.tolerance.unwrap_or(case.settings.tolerance);
        Ok(case)
    })?;
    let mut dense = case::Case::clone(&compressed.content);
    dense.settings.matrix = Matrix::Dense;
    let tolerance = dense.settings.tolerance;
    let dense = Case { content: Arc::new(dense), reading: Duration::ZERO };

    terminal.note(&describe(&compressed.content));
    if arguments.dry_run {
        let foresee = |case| run::foresee(case, &Options::default(), environment);
        let runs = [("compressed", &foresee(&compressed)?), ("dense", &foresee(&dense)?)];
        return dry::print(&runs, arguments.json, environment, terminal);
    }
    let solve = |case| match run::execute(case, &Options::default(), environment, &|_| Ok(()))? {
        Ending::Complete(results) => Ok::<_, Error>(*results),
        Ending::ShareSolved { .. } => unreachable!("`compare` takes no --part"),
    };
    // The dense run comes first, since it is the one that may not fit.
    let dense = solve(&dense)?;
    terminal.note(&format!("the dense run took {}; now the compressed one", format::duration(dense.elapsed)));
    let compressed = solve(&compressed)?;

    if let (StudyResults::Modes(_, found), StudyResults::Modes(_, reference)) = (&compressed.study, &dense.study)
        && !found.modes.iter().map(|mode| mode.bloch).eq(reference.modes.iter().map(|mode| mode.bloch))
    {
        let found = found.modes.len();
        let reference = reference.modes.len();
        return Err(Error::failed(format!(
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

fn as_text(runs: [&Results; 2], differences: &[Difference], tolerance: f64) -> String {
    let row = |label: &str, cell: fn(&Results) -> String| vec![label.into(), cell(runs[0]), cell(runs[1])];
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

fn as_json(runs: [&Results; 2], differences: &[Difference], tolerance: f64, warnings: &[String]) -> String {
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
