//! The files of a run.

use super::folder::Artifact;
use super::labels::Figure;
use super::outcome::Outcome;
use super::{arrays, figures, npy, plot, report, tables, vtk};
use crate::study::Snapshot;

/// The tables, and the other files that the case asks for. The report shows the `summary`.
pub(crate) fn artifacts<'a>(outcome: Outcome<'a>, summary: &serde_json::Value) -> Vec<Artifact<'a>> {
    let Outcome { case, results, snapshot, .. } = outcome;
    let mut files: Vec<_> = tables::of_results(case, results).into_iter().map(Artifact::from).collect();
    if results.is_empty() {
        return files;
    }
    files.extend(vtk::results(case, results));
    if case.files.npy {
        files.extend(arrays::of_results(case, results).into_iter().map(npy::file));
    }
    files.extend(snapshot.and_then(arrays::matrix).map(npy::file));
    if case.files.report {
        let draw = |(stem, plot): Figure| (stem, plot.svg());
        let plots: Vec<_> = figures::of_results(case, results).into_iter().map(draw).collect();
        let mut solver = Vec::new();
        if let Some(Snapshot { diagnostics, .. }) = snapshot {
            solver.extend(plot::blocks(diagnostics).map(|svg| ("blocks".into(), svg)));
            solver.extend(figures::convergence(&diagnostics.residuals).map(draw));
        }
        files.push(Artifact::text("report.html".into(), report::page(&outcome, summary, &plots, &solver)));
        let pictures = plots.into_iter().chain(solver);
        files.extend(pictures.map(|(stem, svg)| Artifact::text(format!("plots/{stem}.svg"), svg)));
    }
    files
}
