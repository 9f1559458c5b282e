//! The model's systems, one for each Bloch phase, as the eigensolver sees them.

use super::job::{Block, ContourPoint};
use crate::eigen::{self, Action, Failure, Family};
use crate::linalg::{Mat, MatRef};
use crate::store::Reader;
use crate::study::StudyError;
use crate::study::scheduler::Scheduler;
use crate::system::{Pencil, Shelf};
use crate::{Complex64, Vec3};
use std::ops::Range;
use std::sync::Arc;

/// A null vector is a mode if less than this share of its field leaks out of the regions that radiate it.
const MOST_LEAKAGE: f64 = 0.7;
/// More contour points than this in a batch would mostly be wasted.
const WIDEST_BATCH: usize = 12;

pub(super) struct Systems<'a> {
    pub scheduler: &'a Scheduler<'a>,
    pub pencil: Pencil<'a>,
    pub reference: f64,
    pub shelf: Arc<Shelf>,
    /// The distinct phases.
    pub phases: Vec<Vec3>,
    /// That of the modes.
    pub tolerance: f64,
}

impl Systems<'_> {
    /// The jobs that do one thing at each point, with their tolerances.
    fn jobs(
        &self,
        points: &[Complex64],
        action: Action,
        operands: &[(usize, MatRef<f64>)],
    ) -> Vec<(ContourPoint, f64)> {
        let operand = |&(member, vectors): &(usize, MatRef<f64>)| (self.phases[member], Block(vectors.to_owned()));
        let operands = Arc::new(operands.iter().map(operand).collect());
        let job = |&k: &Complex64| ContourPoint {
            k,
            reference: self.reference,
            action,
            operands: Arc::clone(&operands),
            shelf: Arc::clone(&self.shelf),
        };
        points.iter().map(|k| (job(k), eigen::NOISE * self.tolerance)).collect()
    }
}

impl Family for Systems<'_> {
    type Error = StudyError;

    fn members(&self) -> usize {
        self.phases.len()
    }

    fn width(&self) -> usize {
        self.scheduler.width().min(WIDEST_BATCH)
    }

    fn begin(&self, contour: &[Complex64]) {
        self.shelf.clear_for(contour.iter().map(|k| Complex64::I * k));
    }

    fn evaluate(
        &self,
        points: &[Complex64],
        action: Action,
        operands: &[(usize, MatRef<f64>)],
    ) -> Result<Vec<Vec<Mat<f64>>>, StudyError> {
        let read = |index: usize, bytes: &[u8]| {
            let blocks = Reader::new(bytes).get::<Vec<Block>>().filter(|blocks| blocks.len() == operands.len());
            let blocks = blocks.ok_or(StudyError::Record { s: Complex64::I * points[index] })?;
            Ok(blocks.into_iter().map(|block| block.0).collect())
        };
        let (results, status) = self.scheduler.run(&self.jobs(points, action, operands), read);
        status.map(|()| results)
    }

    fn probes(&self, k: Complex64, columns: Range<usize>) -> Mat<f64> {
        self.pencil.probes(k.re, columns)
    }

    fn left(&self, right: MatRef<f64>) -> Mat<f64> {
        self.pencil.left(right)
    }

    fn wanted(&self, member: usize, k: Complex64, vectors: MatRef<f64>) -> Mat<f64> {
        let (combinations, shares) = self.pencil.leakage(k, self.phases[member], vectors);
        // A share that is not a number drops no mode, and fails the run later.
        let leaky = shares.iter().filter(|&&share| share > MOST_LEAKAGE).count();
        combinations.subcols(0, shares.len() - leaky).to_owned()
    }
}

impl From<Failure> for StudyError {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Unresolved(k) => Self::Unresolved { wavenumber: k.re },
            Failure::Diverged(k) => Self::NoModeNear { wavenumber: k.re },
        }
    }
}
