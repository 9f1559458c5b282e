//! Results as files, in the units of their case.

mod bands;
mod csv;
mod difference;
mod figures;
mod folder;
pub(crate) mod format;
mod markup;
mod npy;
mod owner;
mod plot;
mod report;
mod results;
pub(crate) mod scaling;
mod size;
mod summary;
pub(crate) mod tables;
mod vtk;

pub(crate) use bands::gap_width;
pub(crate) use csv::{Sheet, key};
pub(crate) use difference::{Difference, differences};
pub(crate) use folder::{Artifact, Claim, Folder, Written};
pub(crate) use results::Results;
pub(crate) use size::result_bytes;
pub(crate) use summary::Summary;

use crate::case::Case;
use crate::study::Snapshot;
use crate::system::Statistics;

/// What a run has left to show.
#[derive(Clone, Copy)]
pub(crate) struct Outcome<'a> {
    pub case: &'a Case,
    pub results: &'a Results<'a>,
    pub snapshot: Option<&'a Snapshot>,
    pub statistics: Statistics,
}

impl<'a> Outcome<'a> {
    /// The files that the case asks for beside its tables. The report shows the `summary`.
    pub(crate) fn artifacts(self, summary: &serde_json::Value) -> Vec<Artifact<'a>> {
        let (Self { case, results, snapshot, .. }, mut files) = (self, Vec::new());
        // A range with no mode is an answer too, and gets its report.
        if results.frames(case.units).is_empty() && !matches!(results, Results::Modes(..)) {
            return files;
        }
        files.extend(vtk::results(case, results));
        if case.files.npy {
            files.extend(npy::results(case, results));
        }
        files.extend(snapshot.and_then(npy::matrix));
        if case.files.report {
            let draw = |(stem, plot): figures::Figure| (stem, plot.svg());
            let plots: Vec<_> = figures::of_results(case, results).into_iter().map(draw).collect();
            let mut solver = Vec::new();
            if let Some(Snapshot { diagnostics, .. }) = snapshot {
                solver.extend(plot::blocks(diagnostics).map(|svg| ("blocks".into(), svg)));
                solver.extend(figures::convergence(&diagnostics.residuals).map(draw));
            }
            files.push(Artifact::text("report.html".into(), report::page(&self, summary, &plots, &solver)));
            let pictures = plots.into_iter().chain(solver);
            files.extend(pictures.map(|(stem, svg)| Artifact::text(format!("plots/{stem}.svg"), svg)));
        }
        files
    }
}
