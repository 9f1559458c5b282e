//! A dry run: the first batch of a study stands for all of it, and a few of its jobs for the batch.

use super::error::Stop;
use super::forecast::{Forecast, cores, on_one_thread, on_threads};
use super::job::{Job, Task};
use super::memory::extremes;
use super::scheduler::{Scheduler, lock};
use crate::system::operation_seconds;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

/// How many jobs are sampled for the time.
const SAMPLED: usize = 4;
/// The seconds that may go into solving sampled jobs in full, which shows how GMRES really fares.
const TRIAL_SECONDS: f64 = 3.0;

impl Scheduler<'_> {
    /// Foresees the whole study from its first batch, of whose `jobs` these are `missing`.
    pub(super) fn forecast<J: Job>(
        &self,
        jobs: &[Task<J>],
        missing: &[usize],
        output: &(dyn Fn(usize, &[u8]) + Sync),
    ) -> Result<Forecast, Stop> {
        let stored = self.records.as_ref().map_or(0, |records| records.count());
        let later = lock(&self.counters).expected.saturating_sub(jobs.len());
        // Later batches are stored only if all of this one is.
        let later_stored = if missing.is_empty() { stored.saturating_sub(jobs.len()).min(later) } else { 0 };
        let stored = jobs.len() - missing.len() + later_stored;
        let mut solves = missing.len() + later - later_stored;
        if let Some(part) = self.resources.part.filter(|_| self.owes_share.load(Ordering::Relaxed)) {
            solves = missing.iter().filter(|&job| job % part.count == part.index).count();
        }

        let count = SAMPLED.min(jobs.len());
        let mut chosen: Vec<_> = (0..count).map(|i| (2 * i + 1) * jobs.len() / (2 * count)).collect();
        let largest: Vec<_> = extremes(&jobs.iter().collect::<Vec<_>>());
        chosen.extend(largest.into_iter().filter(|index| !chosen.contains(index)).collect::<Vec<_>>());
        let base = self.footprint(solves, &[]);
        let start = Instant::now();
        if let Some(first) = jobs.first()
            && base.needed() < self.limit()
        {
            first.job.prepare(&self.discretization);
        }
        let preparing = start.elapsed();
        let mut costs = Vec::new();
        let mut left = TRIAL_SECONDS;
        let mut answer = None;
        for &index in chosen.iter().filter(|_| solves > 0) {
            self.check_cancelled()?;
            let Task { job, tolerance } = &jobs[index];
            let mut cost = on_one_thread(|| self.foresee(job, *tolerance))?;
            if cost.seconds < left.min(TRIAL_SECONDS / count as f64) && base.most() + cost.hard_bytes < self.limit() {
                let record = on_one_thread(|| self.solve_here(job, &self.settings(*tolerance)))?;
                cost = cost.corrected(&record.statistics, record.elapsed);
                left -= cost.seconds;
                answer = Some((index, record.answer));
            }
            costs.push(cost);
        }
        let memory = self.footprint(solves, &costs).within(self.limit());

        let mock = || {
            let Task { job, tolerance } = jobs.first()?;
            Some((0, job.mock(&self.discretization, &self.settings(*tolerance))?))
        };
        let answer = answer.or_else(mock);
        let start = Instant::now();
        if let Some((index, answer)) = &answer
            && memory.needed() <= self.limit()
        {
            output(*index, answer);
        }
        let outputs = start.elapsed().as_secs_f64() * (solves + stored) as f64;

        let mean = costs.iter().take(count).map(|cost| cost.seconds).sum::<f64>() / count.max(1) as f64;
        let rounds = solves.div_ceil(memory.workers * self.rank_count()) as f64;
        let solving = rounds * on_threads(mean, cores() as f64 / memory.workers as f64);
        let operations = self.counters().operations * solves as f64 / (solves + stored).max(1) as f64;
        let further = on_threads(operations * operation_seconds(), cores() as f64);
        Ok(Forecast {
            unknowns: self.discretization.unknowns(),
            solves,
            stored,
            steps: None,
            memory,
            time: self.setup + preparing + Duration::from_secs_f64(solving + further + outputs),
            record_bytes: answer.map(|(_, answer)| solves * answer.len()),
        })
    }
}
