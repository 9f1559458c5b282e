//! A look inside one solve of a study, for reports. It changes nothing in how the study is solved.

use crate::system::{Diagnostics, Solution, System};
use crate::{Complex64, Vec3};
use std::sync::{Mutex, PoisonError};

/// One solve, as it happened.
#[derive(Debug)]
pub(crate) struct Snapshot {
    pub s: Complex64,
    pub diagnostics: Diagnostics,
    /// The currents j and m by triangle; empty without a source. Unless the study was asked for currents, they may
    /// hold errors that do not radiate.
    pub currents: Vec<[Vec3<Complex64>; 2]>,
    pub matrix: Option<faer::Mat<Complex64>>,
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

    pub(super) fn offer(&self, interest: f64, s: Complex64, system: &System, solution: Option<&Solution>) {
        let lock = || self.best.lock().unwrap_or_else(PoisonError::into_inner);
        let beats = |best: &Option<Snapshot>| best.as_ref().is_none_or(|best| interest > best.interest);
        if !beats(&lock()) {
            return;
        }
        // The lock is not held meanwhile: a thread that waits for parallel work may take up another solve.
        let currents = solution.map(Solution::currents).unwrap_or_default();
        let matrix = self.keeps_matrix.then(|| system.to_dense());
        let snapshot = Snapshot { s, diagnostics: system.diagnostics(), currents, matrix, interest };
        let mut best = lock();
        if beats(&best) {
            *best = Some(snapshot);
        }
    }

    pub fn take(&self) -> Option<Snapshot> {
        self.best.lock().unwrap_or_else(PoisonError::into_inner).take()
    }
}
