//! The error of a reader, before the name of its file is known.

use crate::mesh::{MeshError, Place};
use std::path::Path;

/// What is wrong with a file, and how to cure it.
#[derive(Debug)]
pub(super) struct ParseError {
    pub place: Place,
    pub problem: String,
}

impl ParseError {
    pub fn in_file(problem: impl ToString) -> Self {
        Self { place: Place::File, problem: problem.to_string() }
    }

    pub fn of(self, path: &Path) -> MeshError {
        MeshError::File { path: path.into(), place: self.place, problem: self.problem }
    }
}

pub(super) type Parsed<T> = Result<T, ParseError>;
