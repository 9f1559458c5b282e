//! A case that has been read and checked.

use super::error::Error;
use crate::case::{self, InputError, MeshBudget};
use std::fmt;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// A checked case file, with its mesh and the other files that it names. A clone shares them.
#[derive(Clone)]
pub struct Case {
    pub(crate) content: Arc<case::Case>,
    /// The time spent on reading and checking.
    pub(crate) reading: Duration,
}

impl Case {
    /// Reads a case file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::timed(|| case::Case::read(path.as_ref(), MeshBudget::default()))
    }

    /// Reads the text of a case file, whose relative paths start at `folder`. Messages call the file `<text>`.
    pub fn from_text(text: &str, folder: impl AsRef<Path>) -> Result<Self, Error> {
        Self::timed(|| case::Case::from_text(text, folder.as_ref(), MeshBudget::default()))
    }

    /// The case that `read` gives.
    pub(crate) fn timed(read: impl FnOnce() -> Result<case::Case, InputError>) -> Result<Self, Error> {
        let start = Instant::now();
        let content = Arc::new(read()?);
        Ok(Self { content, reading: start.elapsed() })
    }
}

impl fmt::Debug for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Case").field("path", &self.content.path).finish_non_exhaustive()
    }
}
