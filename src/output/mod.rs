//! Results as files, in the units of their case.

pub(crate) mod arrays;
mod artifacts;
mod bands;
mod csv;
mod difference;
mod figures;
mod folder;
mod labels;
mod markup;
mod npy;
mod outcome;
mod owner;
mod plot;
mod report;
mod results;
pub(crate) mod scaling;
mod size;
mod summary;
pub(crate) mod tables;
mod vtk;

pub(crate) use artifacts::artifacts;
pub(crate) use bands::gap_width;
pub(crate) use csv::{Cell, Sheet, key, rounded_key};
pub(crate) use difference::{Difference, differences};
pub(crate) use folder::{Claim, Folder, Written};
pub(crate) use outcome::Outcome;
pub(crate) use results::StudyResults;
pub(crate) use size::{result_bytes, writing_time};
pub(crate) use summary::Summary;
