//! Results as files, in the units of their case.

mod csv;
mod difference;
mod folder;
mod summary;
pub(crate) mod tables;

pub(crate) use csv::{Sheet, key};
pub(crate) use difference::{Difference, differences};
pub(crate) use folder::Folder;
pub(crate) use summary::Summary;
