//! What a run needs of the process that it is in. The program and the library each give their own.

use crate::case::MeshBudget;
use crate::output::Folder;
use crate::runtime::{MemoryLimit, Part, Ranks, Resources};
use crate::store::stored_fields;
use crate::study::Observer;
use std::fmt::Display;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

/// Where the messages of a run go.
pub(crate) trait Console {
    fn note(&self, text: &str);

    /// Shows a warning once, however often it is given.
    fn warning(&self, text: &str);

    /// Shows a failure that a later one keeps from being returned.
    fn error(&self, text: &str);

    /// The warnings so far, those of the studies included.
    fn warnings(&self) -> Vec<String>;

    /// Follows one study, until it is dropped.
    fn observer(&self) -> Box<dyn Observer + '_>;
}

/// A limit on the memory that can explain itself. It shows as a clause: "8 GB are free".
pub(crate) trait Limit: MemoryLimit + Display {
    /// How to raise it to the size that is `needed`.
    fn cure(&self, needed: &str) -> String;
}

/// What a run has used. A figure is absent where it is not known.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Usage {
    /// The time of all threads, in the program and in the kernel.
    pub cpu: Option<Duration>,
    /// The most resident memory, in bytes.
    pub peak: Option<usize>,
}
stored_fields!(Usage { cpu, peak });

#[derive(Clone)]
pub(crate) struct Environment<'a> {
    pub console: &'a dyn Console,
    pub limit: Option<Arc<dyn Limit>>,
    pub ranks: Option<Arc<dyn Ranks>>,
    /// The share of a job array that this process solves.
    pub part: Option<Part>,
    pub usage: fn() -> Usage,
}

impl Environment<'_> {
    pub fn rank_count(&self) -> usize {
        self.ranks.as_ref().map_or(1, |ranks| ranks.count())
    }

    pub fn limit_bytes(&self) -> Option<usize> {
        self.limit.as_ref().map(|limit| limit.limit())
    }

    pub fn mesh_budget(&self) -> MeshBudget {
        MeshBudget(self.limit_bytes().map(|bytes| bytes as u64))
    }

    /// The resources of a study that begins now, and keeps its records in the folder `out`.
    pub(super) fn resources(&self, out: Option<&Path>) -> Resources {
        Resources {
            records: out.map(Folder::records),
            part: self.part,
            ranks: self.ranks.clone(),
            max_memory: self.limit.as_ref().map(|limit| limit.limit().saturating_sub(limit.resident())),
            memory_limit: self.limit.clone().map(|limit| limit as Arc<dyn MemoryLimit>),
            ..Resources::default()
        }
    }
}
