//! Why a batch of jobs ends without all its answers.

use super::forecast::{Footprint, Forecast};

use crate::Complex64;
use crate::system::SolveError;

/// A fault of the means of a run: its memory, its records or its ranks.
#[derive(Debug, thiserror::Error)]
pub(crate) enum RuntimeError {
    #[error("the study needs {} bytes, which is more than it may take", .0.needed())]
    Memory(Footprint),
    #[error("cannot write {0}")]
    Store(std::io::Error),
    /// A record passed its checksum, but does not fit the model.
    #[error("the stored solve at s = {s:.4} does not fit the model; remove the folder of records")]
    Record { s: Complex64 },
    #[error("the solve at the complex wavenumber s = {s:.4} failed on rank {rank}: {message}")]
    Rank { rank: usize, s: Complex64, message: String },
}

/// An early end, which need not be a failure.
#[derive(Debug)]
pub(crate) enum Stop {
    /// The solve at this complex frequency failed.
    Solve {
        s: Complex64,
        cause: SolveError,
    },
    Failed(RuntimeError),
    /// The listener asked for it.
    Cancelled,
    /// A dry run has what it came for.
    Forecast(Box<Forecast>),
    /// This part has solved its share, and this many solves are left to the others.
    ShareSolved {
        left: usize,
    },
}

impl From<RuntimeError> for Stop {
    fn from(error: RuntimeError) -> Self {
        Self::Failed(error)
    }
}
