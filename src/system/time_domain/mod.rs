//! The transparent boundary of the coupled solver: the Calderón operator of the vacuum, stepped in time.

mod boundary;
mod calderon;
mod history;
mod step_matrix;

pub(crate) use boundary::{Traces, TransparentBoundary};
pub(crate) use calderon::Calderon;
pub(crate) use history::CalderonHistory;
pub(crate) use step_matrix::StepMatrix;
