//! Matrices that are kept, since a contour point is visited more than once and its assembly costs the most.

use crate::Complex64;
use crate::system::error::SolveError;
use crate::system::operator::Operator;
use crate::system::operator::problem::Problem;
use crate::system::solve::linear_system::LinearSystem;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The operators of one discretisation and one set of settings. It changes the cost, and never a result.
#[derive(Default)]
pub(crate) struct MatrixCache {
    /// The bytes that it may hold.
    capacity: usize,
    /// One for each frequency that is worth keeping.
    slots: Mutex<Vec<Slot>>,
}

struct Slot {
    s: Complex64,
    operator: Option<Box<dyn Operator>>,
}

fn take(slots: &mut [Slot], s: Complex64) -> Option<Box<dyn Operator>> {
    slots.iter_mut().find(|slot| slot.s == s)?.operator.take()
}

impl MatrixCache {
    pub fn new(capacity: usize) -> Self {
        Self { capacity, slots: Mutex::default() }
    }

    /// Makes slots for these frequencies, and drops the operators of all others.
    pub fn clear_for(&self, frequencies: impl Iterator<Item = Complex64>) {
        let mut slots = self.slots();
        let new = frequencies.map(|s| Slot { s, operator: take(&mut slots, s) }).collect();
        *slots = new;
    }

    /// Does some work on the system of a problem, which is assembled unless it has been kept.
    pub fn with<'a, R>(
        &self,
        problem: Problem<'a>,
        work: impl FnOnce(&mut LinearSystem<'a>) -> Result<R, SolveError>,
    ) -> Result<R, SolveError> {
        let s = problem.s;
        let kept = take(&mut self.slots(), s);
        let mut system = match kept {
            Some(operator) => LinearSystem::with_operator(problem, operator),
            None => LinearSystem::assemble(problem)?,
        };
        let result = work(&mut system)?;
        let mut slots = self.slots();
        let taken: usize = slots.iter().flat_map(|slot| &slot.operator).map(|operator| operator.bytes()).sum();
        if let Some(operator) = system.into_unaltered_operator()
            && let Some(slot) = slots.iter_mut().find(|slot| slot.s == s)
            && taken + operator.bytes() <= self.capacity
        {
            slot.operator = Some(operator);
        }
        Ok(result)
    }

    fn slots(&self) -> MutexGuard<'_, Vec<Slot>> {
        self.slots.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
