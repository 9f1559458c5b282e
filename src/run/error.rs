//! Why a case gives no results, or not all of them.

use super::results::Results;
use crate::case::InputError;
use std::io::{self, ErrorKind};

/// A case that was refused, or a run that failed or was cancelled. It shows as the message that the program prints.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: Kind,
    message: String,
    results: Option<Box<Results>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    BadInput,
    Failed,
    Cancelled,
}

impl Error {
    /// Whether the input was at fault. The program then exits with status 2, and otherwise with 1.
    pub fn is_bad_input(&self) -> bool {
        self.kind == Kind::BadInput
    }

    /// Whether the observer cancelled the run.
    pub fn is_cancelled(&self) -> bool {
        self.kind == Kind::Cancelled
    }

    /// What had been computed, if the run had begun: the solved frequencies of a sweep, or all results if only their
    /// files or the refined run failed.
    pub fn into_results(self) -> Option<Results> {
        self.results.map(|results| *results)
    }

    pub(crate) fn results(&self) -> Option<&Results> {
        self.results.as_deref()
    }

    pub(crate) fn failed(message: String) -> Self {
        Self { kind: Kind::Failed, message, results: None }
    }

    pub(super) fn cancelled(message: String) -> Self {
        Self { kind: Kind::Cancelled, message, results: None }
    }

    /// A file cannot be written, which is the `fault`. If the place is at fault, that is bad input, with this `cure`.
    pub(crate) fn of_write(cause: &io::Error, fault: &str, cure: &str) -> Self {
        match cause.kind() {
            ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge => {
                Self::failed(format!("{fault}: {cause}; make room, and run the same command"))
            }
            _ => InputError::new(format!("{fault}: {cause}; {cure}")).into(),
        }
    }

    pub(super) fn with_results(self, results: Results) -> Self {
        Self { results: Some(Box::new(results)), ..self }
    }
}

impl From<InputError> for Error {
    fn from(error: InputError) -> Self {
        Self { kind: Kind::BadInput, message: error.to_string(), results: None }
    }
}
