//! What a run has left to show.

use super::results::StudyResults;
use crate::case::Case;
use crate::study::Snapshot;
use crate::system::Statistics;

/// A case with its results.
#[derive(Clone, Copy)]
pub(crate) struct Outcome<'a> {
    pub case: &'a Case,
    pub results: &'a StudyResults,
    pub snapshot: Option<&'a Snapshot>,
    pub statistics: Statistics,
}
