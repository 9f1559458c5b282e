//! What a run of the coupled solver will take.

use super::plan::{Place, Plan};
use super::record::Record;
use crate::Complex64;
use crate::dg::{Kind, Nodal, Weights};
use crate::study::forecast::{cores, on_one_thread, on_threads};
use crate::study::{Footprint, Forecast, StudyError};
use crate::system::Calderon;
use std::time::{Duration, Instant};

impl Plan<'_> {
    /// Refuses a run that cannot keep to the limit on memory, and ends a dry run.
    pub(super) fn admit(&self, calderon: Option<&Calderon>) -> Result<(), StudyError> {
        let (resources, results) = (&self.request.resources, Record::bytes(self));
        let (base, rough) = (resources.base(self.unknowns()), self.bytes(calderon) - results);
        let footprint = |solve| Footprint { base, results, solve, hard_solve: solve, lanes: 1 };
        if !resources.is_dry
            && resources.gauge.as_ref().is_none_or(|gauge| 2 * footprint(rough).needed() < gauge.limit())
        {
            return resources.admit(&footprint(rough));
        }
        let sample = || calderon.map(|calderon| calderon.cost(self.steps)).unwrap_or_default();
        let boundary = if resources.is_dry { on_one_thread(sample) } else { sample() };
        let memory = footprint(rough - calderon.map_or(0, Calderon::estimated_bytes) + boundary.bytes);
        if !resources.is_dry {
            resources.release();
            return resources.admit(&memory);
        }
        let time = self.volume_step().mul_f64(self.steps as f64)
            + self.radiation()
            + Duration::from_secs_f64(on_threads(boundary.seconds, cores() as f64));
        let forecast =
            Forecast { unknowns: self.unknowns(), steps: Some(self.steps), memory, time, ..Forecast::default() };
        Err(StudyError::Forecast(forecast.into()))
    }

    /// The time of the fields outside, from that of one frequency.
    fn radiation(&self) -> Duration {
        let Some(exterior) = self.radiating() else { return Duration::ZERO };
        let (points, edge) = (self.scene.points(), exterior.edge_lengths()[1]);
        let seen: Vec<_> = (0..self.probes.len()).filter(|&probe| self.probes[probe] == Place::Outside).collect();
        let (fluxes, start) = (vec![Complex64::ONE; 2 * exterior.functions.len()], Instant::now());
        exterior.radiated(Complex64::new(0.1, 1.0) / edge, &fluxes, points, &seen, 0.1 * self.settings.tolerance);
        // There is about one frequency for each edge that a wave passes in the duration.
        start.elapsed().mul_f64(self.request.duration / edge)
    }

    /// The time of a step in the tetrahedra: two curls, and half as much for the sums.
    fn volume_step(&self) -> Duration {
        let count = self.interior.mesh().count();
        let (field, mut image, weights) = (Nodal::zero(count), Nodal::zero(count), Weights::new(count, |_| 1.0));
        let curl = |_| {
            let start = Instant::now();
            self.curl.apply(Kind::Electric, &field, &weights, None, &mut image);
            start.elapsed()
        };
        3 * (0..5).map(curl).min().unwrap_or_default()
    }
}
