//! Runs the solves of a study: side by side on threads, on other ranks, or not at all if they are stored.
//!
//! A study hands batches of [`Job`]s to a [`Scheduler`], which knows nothing of what they mean. Every answer passes
//! through its bytes, so where it came from cannot show in the results.

mod batch;
mod dry_run;
mod error;
mod forecast;
mod job;
mod journal;
mod listener;
mod memory;
mod ranks;
mod records;
mod resources;
mod scheduler;

pub(crate) use error::{RuntimeError, Stop};
pub(crate) use forecast::{Footprint, Forecast, cores, on_one_thread, on_threads};
pub(crate) use job::{Job, Task};
pub(crate) use journal::Journal;
pub(crate) use listener::Listener;
pub(crate) use ranks::{JobKind, Server};
pub(crate) use records::fingerprint;
pub(crate) use resources::{MemoryLimit, Part, Ranks, Resources, RunStatistics};
pub(crate) use scheduler::{Counters, Scheduler};
