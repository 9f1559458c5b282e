//! The accuracy, the memory and the time that a search works with.

use super::family::{self, Systems};
use super::{Modes, Search};
use crate::Complex64;
use crate::model::Exterior;
use crate::runtime::Scheduler;
use crate::study::error::StudyError;
use crate::study::scene::Scene;
use crate::system::{Eigenproblem, MatrixCache, Settings};

/// The eigensolver's checks need a tolerance within these bounds. A larger one is lowered.
pub(super) const TOLERANCES: [f64; 2] = [1e-6, 1e-3];
/// Up to this thinness, the usual accuracy of the matrices has room to spare.
const BULKY: f64 = 32.0;
/// The most bytes of matrices that are kept between the visits to a contour.
const MOST_KEPT: usize = 4 << 30;
/// About how many vectors each point adds to the space of one phase.
const VECTORS_PER_POINT: usize = 7;
/// How many more matrices than expected may be kept.
const FURTHER_POINTS: usize = 4;
/// The operations in single precision that take as long as a complex multiplication and addition in double.
const MULTIPLICATION: f64 = 20.0;
/// Solving a small problem takes about this many multiplications, times the cube of its order.
const SMALL_PROBLEM: f64 = 5000.0;

impl Modes {
    pub(super) fn systems<'a>(
        &self,
        scheduler: &'a Scheduler<'a>,
        scene: &Scene,
        settings: &Settings,
    ) -> Result<Systems<'a>, StudyError> {
        let model = scene.model;
        let reference = self.span()[1];
        let eigenproblem = family::eigenproblem(scheduler, reference)?;
        let mut phases = Vec::new();
        for phase in self.phases() {
            phases.extend((!phases.contains(&phase)).then_some(phase));
        }
        // The error of 1/Q is a few thousandths of the tolerance. How much an open body radiates is not known yet.
        let [gain, loss] = model.loss_tangents(reference).map(f64::abs);
        let for_q = if self.is_lossless(model) || model.exterior() == Exterior::Open { 1.0 } else { gain + loss };
        let tolerance = settings.tolerance.min(for_q).clamp(TOLERANCES[0], TOLERANCES[1]);
        // The currents on the two faces of a thin layer nearly cancel, and the system is that much smaller on them.
        let sensitivity = (eigenproblem.thinness() / BULKY).max(1.0);
        let settings = scheduler.settings(family::matrix_tolerance(tolerance, sensitivity));
        let room = self.reserve(scheduler, &eigenproblem, scene, &settings);
        scheduler.expect_operations(phases.len() as f64 * self.operations(&eigenproblem, scene, &settings));
        Ok(Systems { scheduler, eigenproblem, cache: MatrixCache::new(room).into(), phases, tolerance, sensitivity })
    }

    /// Tells the scheduler what the search keeps. Returns the part of that which is for matrices.
    fn reserve(&self, scheduler: &Scheduler, eigenproblem: &Eigenproblem, scene: &Scene, settings: &Settings) -> usize {
        const NUMBER: usize = size_of::<Complex64>();
        let discretization = scheduler.discretization();
        let dense = eigenproblem.dense_bytes(settings);
        let points = self.expected_points(scene).into_iter().max().unwrap_or(0);
        let order = VECTORS_PER_POINT * points;
        let vectors = order * eigenproblem.order() * NUMBER;
        let mode = (7 * scene.model.surface().triangles().len() + 6 * self.probes.len()) * NUMBER;
        // Each phase has its basis, the copies of that in a job and in its key, its projection and its modes.
        let kept = self.phases().len() * (3 * vectors + points * order * order * NUMBER + 10 * mode);
        let solve = dense.unwrap_or(discretization.estimated_bytes(settings));
        let matrix = if dense.is_some() { discretization.unknowns().pow(2) * NUMBER } else { solve / 4 };
        let matrix = matrix * eigenproblem.terms();
        // Matrices are kept only in memory that the solves can well do without.
        let spare = scheduler.memory().saturating_sub(kept + 2 * solve) / 2;
        let room = spare.min((points + FURTHER_POINTS) * matrix).min(MOST_KEPT);
        let room = if matches!(self.search, Search::Range(_)) { room } else { 0 };
        // At the peak, the last two matrices are held by their solves, and not by the cache.
        let filled = room.min(points.saturating_sub(2) * matrix);
        scheduler.reserve(kept + filled);
        scheduler.reserve_idle(room - filled);
        scheduler.reserve_workspace(dense.unwrap_or(0) + 2 * vectors);
        room
    }

    /// The work of one phase in a range, beyond the matrices that all phases share and any GMRES on them.
    fn operations(&self, eigenproblem: &Eigenproblem, scene: &Scene, settings: &Settings) -> f64 {
        let is_dense = eigenproblem.dense_bytes(settings).is_some();
        let of_window = |points: usize| {
            let order = (VECTORS_PER_POINT * points) as f64;
            let at_point = if is_dense { eigenproblem.dense_multiplications(order) } else { 0.0 };
            points as f64 * at_point + SMALL_PROBLEM * order.powi(3)
        };
        match self.search {
            Search::Range(_) => MULTIPLICATION * self.expected_points(scene).into_iter().map(of_window).sum::<f64>(),
            Search::Guesses(_) => 0.0,
        }
    }
}
