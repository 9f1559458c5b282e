//! The model's systems, one for each Bloch phase, as the eigensolver sees them.

use super::job::{Block, ContourPoint};
use crate::eigen::{self, Action, Eigenpair, Failure, Family};
use crate::linalg::{Mat, MatRef};
use crate::runtime::{RuntimeError, Scheduler, Task};
use crate::store::Reader;
use crate::study::error::{Exit, StudyError};
use crate::system::{Eigenproblem, MatrixCache, Scaling};
use crate::tolerance::Tolerance;
use crate::{Complex64, Vec3};
use std::ops::Range;
use std::sync::Arc;

/// A null vector is spurious if, by both measures, over this share of its field leaks out of the regions that radiate
/// it.
pub(super) const MOST_LEAKAGE: f64 = 0.7;
/// More contour points than this in a batch would mostly be wasted.
const WIDEST_BATCH: usize = 12;

pub(super) struct Systems<'a> {
    pub scheduler: &'a Scheduler<'a>,
    pub eigenproblem: Eigenproblem<'a>,
    pub cache: Arc<MatrixCache>,
    /// The distinct phases.
    pub phases: Vec<Vec3>,
    /// The tolerance of the modes.
    pub tolerance: f64,
    /// How many times more accurate than usual the matrices must be.
    pub sensitivity: f64,
}

impl<'a> Systems<'a> {
    /// The same at other phases.
    pub fn at_phases(&self, phases: Vec<Vec3>) -> Result<Self, StudyError> {
        Ok(Self { phases, ..self.scaled_at(self.eigenproblem.reference())? })
    }

    /// The pairs that a search finds at each phase, among the wavenumbers up to `top`. At low frequency it works in
    /// unknowns that are scaled for those, since the balance of loops and stars changes with the wavenumber's square.
    pub fn search(
        &self,
        top: f64,
        search: impl FnOnce(&Self) -> Result<Vec<Vec<Eigenpair>>, Exit>,
    ) -> Result<Vec<Vec<Eigenpair>>, Exit> {
        if !self.is_rescaled(top) {
            return search(self);
        }
        let own = self.scaled_at(top)?;
        let mut found = search(&own)?;
        for pair in found.iter_mut().flatten() {
            [pair.vector, pair.slope] =
                self.eigenproblem.adopt(&own.eigenproblem, pair.vector.as_ref(), pair.slope.as_ref());
        }
        Ok(found)
    }

    /// Whether the wavenumbers up to `top` have unknowns of their own.
    pub fn is_rescaled(&self, top: f64) -> bool {
        top < self.eigenproblem.reference() && Scaling::at(self.scheduler.discretization(), top) == Scaling::LoopStar
    }

    fn scaled_at(&self, reference: f64) -> Result<Self, StudyError> {
        let eigenproblem = eigenproblem(self.scheduler, reference)?;
        Ok(Self { eigenproblem, cache: Arc::clone(&self.cache), phases: self.phases.clone(), ..*self })
    }

    /// The jobs that do one thing at each point, with their tolerances.
    fn jobs(&self, points: &[Complex64], action: Action, operands: &[(usize, MatRef<f64>)]) -> Vec<Task<ContourPoint>> {
        let operand = |&(member, vectors): &(usize, MatRef<f64>)| (self.phases[member], Block(vectors.to_owned()));
        let operands = Arc::new(operands.iter().map(operand).collect());
        let job = |&k: &Complex64| ContourPoint {
            k,
            reference: self.eigenproblem.reference(),
            scaling: self.eigenproblem.scaling(),
            action,
            operands: Arc::clone(&operands),
            cache: Arc::clone(&self.cache),
        };
        let tolerance = matrix_tolerance(self.tolerance, self.sensitivity);
        points.iter().map(|k| Task { job: job(k), tolerance }).collect()
    }
}

/// The unknowns that suit the wavenumbers up to `reference`.
pub(super) fn eigenproblem<'a>(scheduler: &'a Scheduler, reference: f64) -> Result<Eigenproblem<'a>, StudyError> {
    let discretization = scheduler.discretization();
    Eigenproblem::new(discretization, reference, Scaling::at(discretization, reference))
        .map_err(StudyError::Discretization)
}

/// The tolerance of the matrices, for that of the modes.
pub(super) fn matrix_tolerance(tolerance: f64, sensitivity: f64) -> Tolerance {
    Tolerance((eigen::NOISE * tolerance / sensitivity).max(Tolerance::TIGHTEST.0))
}

impl Family for Systems<'_> {
    type Error = Exit;

    fn members(&self) -> usize {
        self.phases.len()
    }

    fn width(&self) -> usize {
        self.scheduler.width().min(WIDEST_BATCH)
    }

    fn begin(&self, contour: &[Complex64]) {
        self.cache.clear_for(contour.iter().map(|k| Complex64::I * k));
    }

    fn evaluate(
        &self,
        points: &[Complex64],
        action: Action,
        operands: &[(usize, MatRef<f64>)],
    ) -> Result<Vec<Vec<Mat<f64>>>, Exit> {
        let read = |index: usize, bytes: &[u8]| {
            let blocks = Reader::new(bytes).get::<Vec<Block>>().filter(|blocks| blocks.len() == operands.len());
            let blocks = blocks.ok_or(RuntimeError::Record { s: Complex64::I * points[index] })?;
            Ok(blocks.into_iter().map(|block| block.0).collect())
        };
        let (results, status) = self.scheduler.run(&self.jobs(points, action, operands), read);
        status.map(|()| results)
    }

    fn probes(&self, k: Complex64, columns: Range<usize>) -> Mat<f64> {
        self.eigenproblem.probes(k.re, columns)
    }

    fn left(&self, right: MatRef<f64>) -> Mat<f64> {
        self.eigenproblem.left(right)
    }

    fn spurious(&self, member: usize, k: Complex64, vectors: MatRef<f64>) -> (Mat<f64>, usize) {
        let (combinations, shares) = self.eigenproblem.leakage(k, self.phases[member], vectors);
        // A share that is not a number drops no mode, and fails the run later.
        let leaky = shares.iter().rev().take_while(|share| share.volume > MOST_LEAKAGE && share.surface > MOST_LEAKAGE);
        (combinations, leaky.count())
    }

    fn sensitivity(&self) -> f64 {
        self.sensitivity
    }
}

impl From<Failure> for Exit {
    fn from(failure: Failure) -> Self {
        Self::Study(match failure {
            Failure::Unresolved(k) => StudyError::Unresolved { wavenumber: k.re },
            Failure::Diverged(k) => StudyError::NoModeNear { wavenumber: k.re },
        })
    }
}
