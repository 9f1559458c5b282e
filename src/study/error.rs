//! Why a study gives no result.

use crate::runtime::{RuntimeError, Stop};
use crate::system::SolveError;
use crate::{Complex64, Vec3};

/// A request that cannot be run. Indices count from 0. Messages count probes so too, as the results do, but sources
/// from 1, like all entries of a case file.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum InputError {
    /// A number is out of range.
    #[error("`{name}` must be {expected}")]
    #[non_exhaustive]
    Value {
        /// The field of the request.
        name: &'static str,
        /// What it has to be.
        expected: &'static str,
    },
    /// The study would compute nothing.
    #[error("the study has no output; ask for probes, currents or, in a harmonic study, far fields or power")]
    NoOutput,
    /// An output other than the monostatic cross section is asked for, and nothing excites the body.
    #[error("the study has no source; add a plane wave or a dipole (only monostatic cross sections need none)")]
    NoSource,
    /// A source cannot be used.
    #[error("source {} {problem}", index + 1)]
    #[non_exhaustive]
    Source {
        /// Which source.
        index: usize,
        /// What is wrong, and the cure.
        problem: &'static str,
    },
    /// A probe cannot be used.
    #[error("probe {index} at {position} {problem}")]
    #[non_exhaustive]
    Probe {
        /// Which probe.
        index: usize,
        /// Where it is.
        position: Vec3,
        /// What is wrong, and the cure.
        problem: &'static str,
    },
    /// The model does not suit this kind of study.
    #[error("{0}")]
    Model(String),
}

impl InputError {
    pub(super) fn require(holds: bool, name: &'static str, expected: &'static str) -> Result<(), Self> {
        if holds { Ok(()) } else { Err(Self::Value { name, expected }) }
    }
}

/// Why a study gave no result.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StudyError {
    /// The request is wrong; nothing was solved.
    #[error(transparent)]
    Input(#[from] InputError),
    /// The model could not be discretised.
    #[error(transparent)]
    Discretization(SolveError),
    /// The solve at one frequency failed.
    #[error("the solve at the complex wavenumber s = {s:.4} failed: {cause}")]
    #[non_exhaustive]
    Solve {
        /// The complex frequency; s = jk in a harmonic study.
        s: Complex64,
        /// What went wrong.
        cause: SolveError,
    },
    /// A result overflowed or is not a number.
    #[error("the result at the complex wavenumber s = {s:.4} is not finite; check the scale of the mesh and sources")]
    #[non_exhaustive]
    NotFinite {
        /// The complex frequency.
        s: Complex64,
    },
    /// The coupled solver holds more energy than its sources have given it.
    #[error(
        "by step {step} of {steps} the energy has grown beyond what the sources supplied, so the run is unstable; \
         lower the tolerance, and check the scale of the sources"
    )]
    #[non_exhaustive]
    Unstable {
        /// When that was found.
        step: usize,
        /// How many steps the run has.
        steps: usize,
    },
    /// A search for modes could not pass its own checks, however finely it divided the range.
    #[error(
        "the modes around the wavenumber {wavenumber:.4e} cannot be told apart; leave that point out of the range, \
         raise `least_q`, or lower the tolerance"
    )]
    #[non_exhaustive]
    Unresolved {
        /// The vacuum wavenumber at which it gave up.
        wavenumber: f64,
    },
    /// Newton's method did not reach a mode from a guess.
    #[error("no mode was found from the guess at the wavenumber {wavenumber:.4e}; search a range around it instead")]
    #[non_exhaustive]
    NoModeNear {
        /// The guess.
        wavenumber: f64,
    },
    /// The [`Observer`](super::Observer::is_cancelled) asked the study to stop.
    #[error("the run was cancelled")]
    Cancelled,
}

impl StudyError {
    /// Whether the request was at fault, as opposed to a run that failed.
    pub fn is_bad_input(&self) -> bool {
        match self {
            Self::Input(_) => true,
            Self::Discretization(cause) | Self::Solve { cause, .. } => cause.is_bad_input(),
            _ => false,
        }
    }
}

/// How a study with a `Context` ends early.
#[derive(Debug)]
pub(crate) enum Exit {
    /// What any caller may meet.
    Study(StudyError),
    /// What only records, ranks, parts, a memory limit or a dry run can bring about. It need not be a failure.
    Runtime(Stop),
}

impl Exit {
    /// The error of a study that had the default resources.
    pub fn into_error(self) -> StudyError {
        match self {
            Self::Study(error) => error,
            Self::Runtime(stop) => unreachable!("a study with no resources ended with {stop:?}"),
        }
    }
}

impl From<Stop> for Exit {
    fn from(stop: Stop) -> Self {
        match stop {
            Stop::Solve { s, cause } => Self::Study(StudyError::Solve { s, cause }),
            Stop::Cancelled => Self::Study(StudyError::Cancelled),
            stop => Self::Runtime(stop),
        }
    }
}

impl From<RuntimeError> for Exit {
    fn from(error: RuntimeError) -> Self {
        Self::Runtime(error.into())
    }
}

impl From<StudyError> for Exit {
    fn from(error: StudyError) -> Self {
        Self::Study(error)
    }
}

impl From<InputError> for Exit {
    fn from(error: InputError) -> Self {
        Self::Study(error.into())
    }
}
