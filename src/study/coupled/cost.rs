//! What a run of the coupled solver will take.

use super::plan::{Place, Plan};
use super::record::Record;
use crate::Complex64;
use crate::dg::{Kind, Nodal, Weights};
use crate::runtime::{Footprint, Forecast, Resources, Stop, cores, on_one_thread, on_threads};
use crate::system::Calderon;
use crate::tolerance::QuadratureTolerance;
use std::time::{Duration, Instant};

/// The bytes of a tetrahedron's fields, weights and geometry, and those of a checkpoint of them.
const TETRAHEDRON_BYTES: usize = 1500;

impl Plan<'_> {
    /// About the most memory that a run takes, if the boundary's matrices take this much. A checkpoint is a second
    /// copy of the state.
    fn bytes(&self, resources: &Resources, calderon: Option<&Calderon>, matrices: usize) -> usize {
        let copies = if resources.records.is_some() { 2 } else { 1 };
        let [record, histories] = Record::bytes(self);
        let boundary = matrices + copies * calderon.map_or(0, Calderon::history_bytes);
        // The histories are made once the boundary is gone.
        TETRAHEDRON_BYTES * self.interior.mesh().count() + copies * record + boundary.max(histories)
    }

    /// Refuses a run that cannot keep to the limit on memory, and ends a dry run.
    pub(super) fn admit(&self, resources: &Resources, calderon: Option<&Calderon>) -> Result<(), Stop> {
        let results = Record::bytes(self).into_iter().sum();
        let base = resources.base(self.unknowns());
        let footprint = |matrices| {
            let solve = self.bytes(resources, calderon, matrices) - results;
            Footprint { base, results, idle: 0, solve, solve_with_lu: solve, workers: 1 }
        };
        let rough = footprint(calderon.map_or(0, Calderon::estimated_bytes));
        if !resources.is_dry
            && resources.memory_limit.as_ref().is_none_or(|memory_limit| 2 * rough.needed() < memory_limit.limit())
        {
            return Ok(resources.admit(&rough)?);
        }
        let sample = || calderon.map(|calderon| calderon.cost(self.steps)).unwrap_or_default();
        let boundary = if resources.is_dry { on_one_thread(sample) } else { sample() };
        let memory = footprint(boundary.bytes);
        if !resources.is_dry {
            resources.release();
            return Ok(resources.admit(&memory)?);
        }
        let time = self.volume_step().mul_f64(self.steps as f64)
            + self.radiation()
            + Duration::from_secs_f64(on_threads(boundary.seconds, cores() as f64));
        let forecast =
            Forecast { unknowns: self.unknowns(), steps: Some(self.steps), memory, time, ..Forecast::default() };
        Err(Stop::Forecast(forecast.into()))
    }

    /// The time of the fields outside, from that of one frequency.
    fn radiation(&self) -> Duration {
        let Some(exterior) = self.radiating() else { return Duration::ZERO };
        let points = self.scene.points();
        let edge = exterior.edge_lengths().finest;
        let seen: Vec<_> = (0..self.probes.len()).filter(|&probe| self.probes[probe] == Place::Outside).collect();
        let coefficients = vec![Complex64::ONE; 2 * exterior.dimension()];
        let start = Instant::now();
        exterior.radiated(
            Complex64::new(0.1, 1.0) / edge,
            &coefficients,
            points,
            &seen,
            QuadratureTolerance(0.1 * self.settings.tolerance),
        );
        // There is about one frequency for each edge that a wave passes in the duration.
        start.elapsed().mul_f64(self.request.duration / edge)
    }

    /// The time of a step in the tetrahedra: two curls, and half as much for the sums.
    fn volume_step(&self) -> Duration {
        let count = self.interior.mesh().count();
        let field = Nodal::zero(count);
        let mut image = Nodal::zero(count);
        let weights = Weights::new(count, |_| 1.0);
        let curl = |_| {
            let start = Instant::now();
            self.curl.apply(Kind::Electric, &field, &weights, None, &mut image);
            start.elapsed()
        };
        3 * (0..5).map(curl).min().unwrap_or_default()
    }
}
