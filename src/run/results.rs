//! The results of a run, by the names of their files.

use super::values::{Array, Table};
use crate::case::Case;
use crate::output::arrays::{self, LazyArray};
use crate::output::{Outcome, Sheet, StudyResults, tables};
use crate::runtime::RunStatistics;
use crate::study::{Convergence, Snapshot, Verification};
use crate::system::Statistics;
use serde_json::Value as Json;
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

/// The results of a run, in the units of its case.
///
/// Tables and arrays have the names, columns and shapes of the CSV and `.npy` files in `docs/results.md`, whether those
/// were written or not. Each is made when it is asked for.
pub struct Results {
    pub(crate) case: Arc<Case>,
    pub(crate) study: StudyResults,
    pub(crate) statistics: Statistics,
    pub(crate) verification: Verification,
    pub(crate) run: RunStatistics,
    /// The time of the study alone.
    pub(crate) elapsed: Duration,
    pub(super) snapshot: Option<Snapshot>,
    pub(super) convergence: Option<Convergence>,
    pub(super) summary: Json,
    pub(super) warnings: Vec<String>,
    pub(super) files: Vec<String>,
}

impl Results {
    /// The names of the tables, such as `"monostatic"` for `monostatic.csv`.
    pub fn table_names(&self) -> Vec<String> {
        self.sheets().iter().map(|sheet| stem(sheet).into()).collect()
    }

    /// The table of this name.
    pub fn table(&self, name: &str) -> Option<Table> {
        self.sheets().into_iter().find(|sheet| stem(sheet) == name).map(Table::of)
    }

    /// The names of the arrays, such as `"probes"` for `probes.npy`.
    pub fn array_names(&self) -> Vec<String> {
        self.arrays().into_iter().map(|array| array.name).collect()
    }

    /// The array of this name.
    pub fn array(&self, name: &str) -> Option<Array> {
        self.arrays().into_iter().find(|array| array.name == name).map(Array::of)
    }

    /// The text of `summary.json`. The processor time and the peak memory are those of a process, and are null.
    pub fn summary_json(&self) -> String {
        format!("{:#}\n", self.summary)
    }

    /// Reasons to distrust the results.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The files that were written, by their paths within the folder.
    pub fn files(&self) -> &[String] {
        &self.files
    }

    /// The estimates of the discretisation error, if [`Options::converge`](super::Options::converge) asked for them.
    pub fn convergence(&self) -> Option<&Convergence> {
        self.convergence.as_ref()
    }

    pub(crate) fn sheets(&self) -> Vec<Sheet<'_>> {
        tables::of_results(&self.case, &self.study)
    }

    fn arrays(&self) -> Vec<LazyArray<'_>> {
        if self.study.is_empty() {
            return Vec::new();
        }
        let matrix = self.snapshot.as_ref().and_then(arrays::matrix);
        arrays::of_results(&self.case, &self.study).into_iter().chain(matrix).collect()
    }

    pub(super) fn outcome(&self) -> Outcome<'_> {
        Outcome {
            case: &self.case,
            results: &self.study,
            snapshot: self.snapshot.as_ref(),
            statistics: self.statistics,
        }
    }
}

fn stem(sheet: &Sheet) -> &'static str {
    sheet.file.trim_end_matches(".csv")
}

impl fmt::Debug for Results {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Results")
            .field("case", &self.case.path)
            .field("tables", &self.table_names())
            .finish_non_exhaustive()
    }
}
