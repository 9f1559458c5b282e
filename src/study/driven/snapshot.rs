//! A look inside one solve of a study, for reports. It changes nothing in how the study is solved.

use super::job::DrivenSolution;
use crate::runtime::Scheduler;
use crate::study::error::StudyError;
use crate::system::{Diagnostics, Solution, System};
use crate::tolerance::Tolerance;
use crate::{Complex64, Vec3};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// One solve, as it happened.
#[derive(Debug)]
pub(crate) struct Snapshot {
    pub s: Complex64,
    pub diagnostics: Diagnostics,
    /// The currents j and m by triangle; empty without a source. Unless the study was asked for currents, they may
    /// hold errors that do not radiate.
    pub currents: Vec<[Vec3<Complex64>; 2]>,
    pub matrix: Option<faer::Mat<Complex64>>,
    tolerance: Tolerance,
    interest: f64,
}

/// Keeps the snapshot of the most interesting solve, in whatever order the solves end.
#[derive(Debug)]
pub(crate) struct Recorder {
    keeps_matrix: bool,
    best: Mutex<Option<Snapshot>>,
}

impl Recorder {
    pub fn new(keeps_matrix: bool) -> Self {
        Self { keeps_matrix, best: Mutex::default() }
    }

    /// The memory of the matrix that it keeps.
    pub(in crate::study) fn bytes(&self, unknowns: usize) -> usize {
        if self.keeps_matrix { unknowns * unknowns * size_of::<Complex64>() } else { 0 }
    }

    /// Keeps this solve, if its `interest` is the greatest so far.
    pub(in crate::study) fn offer(&self, interest: f64, s: Complex64, tolerance: Tolerance, driven: &DrivenSolution) {
        let beats = |best: &Option<Snapshot>| best.as_ref().is_none_or(|best| interest > best.interest);
        if !beats(&self.best()) {
            return;
        }
        // The lock is not held meanwhile: a thread that waits for parallel work may take up another solve.
        let currents = driven.solution.as_ref().map(Solution::currents);
        let diagnostics = driven.diagnostics.clone();
        let snapshot =
            Snapshot { s, diagnostics, currents: currents.unwrap_or_default(), matrix: None, tolerance, interest };
        let mut best = self.best();
        if beats(&best) {
            *best = Some(snapshot);
        }
    }

    /// Assembles the snapshot's matrix once more if it is wanted, since no record holds one.
    pub(in crate::study) fn finish(&self, scheduler: &Scheduler) -> Result<(), StudyError> {
        if let Some(Snapshot { s, tolerance, matrix, .. }) = self.best().as_mut().filter(|_| self.keeps_matrix) {
            let system = System::assemble(scheduler.discretization(), *s, &scheduler.settings(*tolerance));
            *matrix = Some(system.map_err(|cause| StudyError::Solve { s: *s, cause })?.to_dense());
        }
        Ok(())
    }

    pub fn take(&self) -> Option<Snapshot> {
        self.best().take()
    }

    fn best(&self) -> MutexGuard<'_, Option<Snapshot>> {
        self.best.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
