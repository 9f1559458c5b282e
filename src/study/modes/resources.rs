//! The accuracy and the memory that a search works with.

use super::family::Systems;
use super::job::USUAL_POINTS;
use super::{Modes, Search};
use crate::model::{Exterior, Model};
use crate::study::StudyError;
use crate::study::scheduler::Scheduler;
use crate::system::{Pencil, Settings, Shelf};
use crate::{Complex64, eigen};

/// The eigensolver's checks need a tolerance within these bounds. A larger one is lowered.
pub(super) const TOLERANCES: [f64; 2] = [1e-6, 1e-3];
/// The most bytes of matrices that are kept between the visits to a contour.
const MOST_KEPT: usize = 4 << 30;
/// About how many vectors the space of one phase has.
const USUAL_VECTORS: usize = 80;

impl Modes {
    pub(super) fn systems<'a>(
        &self,
        scheduler: &'a Scheduler<'a>,
        model: &Model,
        settings: &Settings,
    ) -> Result<Systems<'a>, StudyError> {
        let reference = self.span()[1];
        let pencil = Pencil::new(scheduler.discretization(), reference).map_err(StudyError::Discretization)?;
        let mut phases = Vec::new();
        for phase in self.phases() {
            phases.extend((!phases.contains(&phase)).then_some(phase));
        }
        // The error of 1/Q is a few thousandths of the tolerance. How much an open body radiates is not known yet.
        let [gain, loss] = model.loss_tangents(reference).map(f64::abs);
        let for_q = if self.is_lossless(model) || model.exterior() == Exterior::Open { 1.0 } else { gain + loss };
        let tolerance = settings.tolerance.min(for_q).clamp(TOLERANCES[0], TOLERANCES[1]);
        let room = self.reserve(scheduler, &pencil, model, &scheduler.settings(eigen::NOISE * tolerance));
        Ok(Systems { scheduler, pencil, reference, shelf: Shelf::new(room).into(), phases, tolerance })
    }

    /// Tells the scheduler what the search keeps. Returns the part of that which is for matrices.
    fn reserve(&self, scheduler: &Scheduler, pencil: &Pencil, model: &Model, settings: &Settings) -> usize {
        const NUMBER: usize = size_of::<Complex64>();
        let (discretization, dense) = (scheduler.discretization(), pencil.dense_bytes(settings));
        let vectors = USUAL_VECTORS * pencil.order() * NUMBER;
        let mode = (7 * model.surface().triangles().len() + 6 * self.probes.len()) * NUMBER;
        // Each phase has its basis, the copies of that in a job and in its key, its projection and its modes.
        let kept = self.phases().len() * (3 * vectors + USUAL_POINTS * USUAL_VECTORS.pow(2) * NUMBER + 10 * mode);
        let solve = dense.unwrap_or(discretization.estimated_bytes(settings));
        let matrix = if dense.is_some() { discretization.unknowns().pow(2) * NUMBER } else { solve / 4 };
        // Matrices are kept only in memory that the solves can well do without.
        let spare = scheduler.memory().saturating_sub(kept + 2 * solve) / 2;
        let room = spare.min((USUAL_POINTS + 2) * matrix).min(MOST_KEPT);
        let room = if matches!(self.search, Search::Range(_)) { room } else { 0 };
        scheduler.reserve(kept + room);
        scheduler.reserve_workspace(dense.unwrap_or(0) + 2 * vectors);
        room
    }
}
