//! What a study runs with, apart from its request.

use super::driven::snapshot::Recorder;
use super::error::StudyError;
use super::observer::Observer;
use super::warning::Warning;
use crate::model::Model;
use crate::runtime::{Listener, Resources, Scheduler};
use crate::system::{Phase, Settings};

/// The one argument by which resources, recorder and observer reach a study.
pub(crate) struct Context<'a> {
    pub resources: Resources,
    /// Keeps one solve of a harmonic or transient study for a report.
    pub recorder: Option<&'a Recorder>,
    pub observer: &'a dyn Observer,
}

impl<'a> Context<'a> {
    /// The context of the public functions: threads, and nothing else.
    pub fn new(observer: &'a dyn Observer) -> Self {
        Self { resources: Resources::default(), recorder: None, observer }
    }

    pub(super) fn scheduler<'s>(
        &'s self,
        model: &'s Model,
        settings: &Settings,
        max_memory: Option<usize>,
    ) -> Result<Scheduler<'s>, StudyError> {
        Scheduler::new(model, settings, max_memory, &self.resources, self).map_err(StudyError::Discretization)
    }

    /// The memory that the recorder will take.
    pub(super) fn recorder_bytes(&self, unknowns: usize) -> usize {
        self.recorder.map_or(0, |recorder| recorder.bytes(unknowns))
    }

    pub(super) fn warn(&self, warnings: &[Warning]) {
        warnings.iter().for_each(|warning| self.observer.warning(warning));
    }
}

impl Listener for Context<'_> {
    fn progress(&self, done: usize, total: usize) {
        self.observer.progress(done, total);
    }

    fn phase(&self, phase: Phase) {
        self.observer.phase(phase);
    }

    fn outlook(&self, total: usize) {
        self.observer.outlook(total);
    }

    fn notice(&self, text: &str) {
        self.observer.notice(text);
    }

    fn is_cancelled(&self) -> bool {
        self.observer.is_cancelled()
    }
}
