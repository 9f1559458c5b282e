//! The currents at the frequencies that a study has solved, which give GMRES its initial guess at later ones.

use crate::Complex64;
use crate::system::Solution;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// The most that are kept. They then take a tenth of the memory of a small matrix.
const MOST: usize = 48;
/// How many a solve starts from.
const NEAREST: usize = 8;

/// The unknowns of one solution.
pub(in crate::study) type Coefficients = Arc<Vec<Complex64>>;

/// A solve starts from earlier batches only, so its result does not depend on the order in which solves end.
#[derive(Default)]
pub(in crate::study) struct WarmStart {
    /// By their place among all jobs.
    kept: Mutex<Vec<Option<(Complex64, Coefficients)>>>,
}

impl WarmStart {
    /// The memory that they take in a study of this many frequencies.
    pub fn bytes(frequencies: usize, unknowns: usize) -> usize {
        MOST.min(frequencies) * unknowns * size_of::<Complex64>()
    }

    /// Those nearest to s.
    pub fn near(&self, s: Complex64) -> Vec<Coefficients> {
        let mut known: Vec<_> = self.kept().iter().flatten().cloned().collect();
        known.sort_by(|a, b| (a.0 - s).norm().total_cmp(&(b.0 - s).norm()));
        known.into_iter().take(NEAREST).map(|(_, coefficients)| coefficients).collect()
    }

    /// Makes room for a batch. The function keeps the solution of the job with a given index, at its frequency.
    pub fn batch(&self, jobs: usize) -> impl Fn(usize, Complex64, &Solution) + Sync {
        let first = self.kept().len();
        self.kept().resize(MOST.min(first + jobs), None);
        move |job, s, solution| {
            if let Some(place) = self.kept().get_mut(first + job) {
                *place = Some((s, solution.coefficients().to_vec().into()));
            }
        }
    }

    fn kept(&self) -> MutexGuard<'_, Vec<Option<(Complex64, Coefficients)>>> {
        self.kept.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
