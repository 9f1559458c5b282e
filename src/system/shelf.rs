//! Matrices that are kept, since a contour point is visited more than once and its assembly costs the most.

use super::formulation::Formulation;
use super::{Discretization, Monitor, Settings, SolveError, System};
use crate::Complex64;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The matrices of one discretisation and one set of settings. It changes the cost, and never a result.
#[derive(Default)]
pub(crate) struct Shelf {
    /// The bytes that it may hold.
    room: usize,
    /// A place for each frequency that is worth keeping.
    places: Mutex<Vec<(Complex64, Option<Formulation>)>>,
}

impl Shelf {
    pub fn new(room: usize) -> Self {
        Self { room, places: Mutex::default() }
    }

    /// Makes places for these frequencies, and drops the matrices of all others.
    pub fn clear_for(&self, frequencies: impl Iterator<Item = Complex64>) {
        let mut places = self.places();
        let mut kept = |s: Complex64| places.iter_mut().find(|place| place.0 == s)?.1.take();
        let new = frequencies.map(|s| (s, kept(s))).collect();
        *places = new;
    }

    /// Does some work on the system at s, which is assembled unless it has been kept.
    pub fn with<'a, R>(
        &self,
        discretization: &'a Discretization,
        s: Complex64,
        settings: &Settings,
        monitor: Monitor<'a>,
        work: impl FnOnce(&mut System<'a>) -> Result<R, SolveError>,
    ) -> Result<R, SolveError> {
        let kept = self.places().iter_mut().find(|place| place.0 == s).and_then(|place| place.1.take());
        let mut system = match kept {
            Some(matrix) => System::with(discretization, s, settings, monitor, |_| Ok(matrix))?,
            None => System::watched(discretization, s, settings, monitor)?,
        };
        let (result, mut places) = (work(&mut system)?, self.places());
        let taken: usize = places.iter().flat_map(|place| &place.1).map(Formulation::bytes).sum();
        // A matrix that has been made more accurate is not the one that another run would assemble.
        if let (matrix, false) = (system.formulation, system.is_altered)
            && let Some(place) = places.iter_mut().find(|place| place.0 == s)
            && taken + matrix.bytes() <= self.room
        {
            place.1 = Some(matrix);
        }
        Ok(result)
    }

    fn places(&self) -> MutexGuard<'_, Vec<(Complex64, Option<Formulation>)>> {
        self.places.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
