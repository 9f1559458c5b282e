//! The boundary system at one complex frequency, and its solution.

mod error;
mod fields;
mod settings;

pub use error::SolveError;
pub use fields::Fields;
pub use settings::{Matrix, Preconditioner, Settings, Statistics};
