//! The choices that a study has made, so that a later run makes the same ones and finds their solves stored.
//!
//! They depend on the outputs and on the number of ranks, both of which may change between runs. The journal is
//! advice only: every error is estimated afresh, and without a journal the worst is a solve too many.

use super::scheduler::Scheduler;
use crate::cq::Round;
use crate::rational::{SamplingLog, Step};
use crate::store::{Digest, Reader, Writer, stored_fields};

/// One request to an interpolator.
struct Entry {
    round: Round,
    /// The outputs for which the round was planned.
    outputs: Digest,
    steps: Vec<Step>,
}
stored_fields!(Entry { round, outputs, steps });

pub(crate) struct Journal<'a> {
    scheduler: &'a Scheduler<'a>,
    name: String,
    outputs: Digest,
    entries: Vec<Entry>,
    /// How many entries this run has begun, and how many steps of the last it has taken.
    begun: usize,
    taken: usize,
}

impl<'a> Journal<'a> {
    /// The journal of a `study`, whose digest leaves out the `outputs`.
    pub fn open(scheduler: &'a Scheduler, study: Digest, outputs: Digest) -> Self {
        let name = format!("journal_{study}");
        let stored = scheduler.records.as_ref().and_then(|records| records.store.get(&name));
        let entries = stored.and_then(|bytes| Reader::new(&bytes).get()).unwrap_or_default();
        Self { scheduler, name, outputs, entries, begun: 0, taken: 0 }
    }

    /// The rounds of convolution quadrature that earlier runs have begun.
    pub fn rounds(&self) -> Vec<Round> {
        let round = |entry: &Entry| match entry.outputs == self.outputs {
            true => entry.round.clone(),
            false => entry.round.clone().inherited(),
        };
        self.entries.iter().map(round).collect()
    }

    /// Turns to the next request. A harmonic study has one, with the default round.
    pub fn begin(&mut self, round: &Round) {
        self.begun += 1;
        self.taken = 0;
        if self.entries.len() < self.begun {
            self.entries.push(Entry { round: round.clone(), outputs: self.outputs, steps: Vec::new() });
        }
    }
}

impl SamplingLog for Journal<'_> {
    fn width(&self) -> usize {
        self.scheduler.width()
    }

    fn recall(&mut self) -> Option<Step> {
        let step = self.entries[self.begun - 1].steps.get(self.taken)?.clone();
        self.taken += 1;
        Some(step)
    }

    fn note(&mut self, step: &Step) {
        self.entries[self.begun - 1].steps.push(step.clone());
        self.taken += 1;
        let Scheduler { records, resources, .. } = self.scheduler;
        if let Some(records) = records.as_ref().filter(|_| !resources.is_dry) {
            // A full disk shows at the next solve, which unlike this must not be lost.
            _ = resources.storing(|| records.store.put(&self.name, &Writer::default().put(&self.entries).into_bytes()));
        }
    }

    fn expect(&self, solves: usize) {
        self.scheduler.expect(solves);
    }

    fn expect_last(&self) {
        self.scheduler.expect_last();
    }
}
