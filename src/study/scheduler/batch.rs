//! One batch of jobs, from the queue to their outputs.
//!
//! A *lane* takes the next job whenever it is free. It is a task of this process, or a thread that waits for a rank.

use super::records::{Record, key};
use super::{Job, Scheduler, lock, ranks, solve};
use crate::rational::Interpolator;
use crate::study::{Part, StudyError};
use crate::system::{Settings, Statistics};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Mutex, OnceLock};
use std::time::{Duration, Instant};

impl Scheduler<'_> {
    /// Solves each job to its tolerance, unless it is stored, and makes an `output` of its index and its answer.
    ///
    /// The outputs come in the order of the jobs. After a failure no further job is begun; the outputs are then those
    /// that were finished, and the error is that of the first job that failed.
    pub fn run<J: Job, T: Send>(
        &self,
        jobs: &[(J, f64)],
        output: impl Fn(usize, &[u8]) -> Result<T, StudyError> + Sync,
    ) -> (Vec<T>, Result<(), StudyError>) {
        let (batch, outputs) = (Batch::new(self, jobs), Mutex::new(Vec::new()));
        jobs.first().inspect(|(job, _)| self.open_ledger(job));
        if self.resources.is_dry {
            let forecast = self.forecast(jobs, &batch.missing(), &|index, answer| drop(output(index, answer)));
            return (Vec::new(), forecast.and_then(|forecast| Err(StudyError::Forecast(forecast.into()))));
        }
        let status = batch.run(&|index, record| {
            let (start, value) = (Instant::now(), output(index, &record.answer)?);
            lock(&self.tally).statistics.fields += start.elapsed();
            lock(&outputs).push((index, value));
            Ok(())
        });
        let times: Vec<_> = batch.times.iter().filter_map(OnceLock::get).copied().collect();
        self.resources.enter(|account| account.batches.extend((!times.is_empty()).then_some(times)));
        let mut outputs = std::mem::take(&mut *lock(&outputs));
        outputs.sort_by_key(|(index, _)| *index);
        (outputs.into_iter().map(|(_, value)| value).collect(), status)
    }
}

/// What is done with the record of a job.
type Sink<'a> = &'a (dyn Fn(usize, Record) -> Result<(), StudyError> + Sync);

/// Where a job stands.
enum State {
    /// It counts among those to be solved.
    Due,
    /// It seems to be stored.
    Stored,
    /// This run has solved it. The record is kept here only if there is no store.
    Solved(Option<Record>),
    Finished,
}

struct Batch<'a, J> {
    scheduler: &'a Scheduler<'a>,
    jobs: &'a [(J, f64)],
    keys: Vec<String>,
    states: Vec<Mutex<State>>,
    /// How long each job took, if this run solved it.
    times: Vec<OnceLock<Duration>>,
    has_failed: AtomicBool,
}

impl<'a, J: Job> Batch<'a, J> {
    fn new(scheduler: &'a Scheduler, jobs: &'a [(J, f64)]) -> Self {
        let keys = jobs.iter().map(|(job, _)| key(job)).collect();
        let states = jobs.iter().map(|_| Mutex::new(State::Stored)).collect();
        Self {
            scheduler,
            jobs,
            keys,
            states,
            times: vec![OnceLock::new(); jobs.len()],
            has_failed: AtomicBool::new(false),
        }
    }

    fn run(&self, sink: Sink) -> Result<(), StudyError> {
        let (scheduler, mut missing) = (self.scheduler, self.missing());
        if let Some(part) = scheduler.resources.part
            && !missing.is_empty()
            && scheduler.owes_share.swap(false, Ordering::Relaxed)
        {
            self.solve_share(part, missing)?;
            missing = Vec::new();
        }
        let status = self.solve_all(&missing, Some(sink));
        // A solve that fails does not keep the others from their outputs.
        if status.is_err() && !self.has_failed.swap(false, Ordering::Relaxed) {
            return status;
        }
        // The rest are stored, or were solved by other ranks. One that proves damaged is solved here.
        let is_ready = |&i: &usize| matches!(*lock(&self.states[i]), State::Stored | State::Solved(_));
        let rest: Vec<_> = (0..self.jobs.len()).filter(is_ready).collect();
        let lanes = scheduler.lanes_for_stored(&rest.iter().map(|&i| &self.jobs[i]).collect::<Vec<_>>())?;
        status.and(self.spread(&rest, lanes, 1, &|index, _| sink(index, self.obtain(index, 0)?)))
    }

    fn settings(&self, index: usize) -> Settings {
        self.scheduler.settings(self.jobs[index].1)
    }

    /// The jobs that have no record that will do.
    fn missing(&self) -> Vec<usize> {
        let all = 0..self.jobs.len();
        let Some(records) = &self.scheduler.records else { return all.collect() };
        records.refresh();
        let missing: Vec<_> = all.filter(|&i| !records.has(&self.keys[i], &self.settings(i))).collect();
        if missing.iter().any(|&i| records.has_distant(&self.keys[i], &self.settings(i))) {
            self.scheduler.observer.notice(
                "the stored solves are accurate only away from the body; currents, and probes or slices near it, need \
                 new ones",
            );
        }
        missing
    }

    /// Solves those of the missing jobs that fall to this part, and fails unless the others are stored by then.
    fn solve_share(&self, Part { index, count }: Part, mut missing: Vec<usize>) -> Result<(), StudyError> {
        if missing.len() >= Interpolator::FEWEST {
            self.scheduler.observer.notice("parts solve every frequency; one run might interpolate most of them");
        }
        missing.retain(|job| job % count == index);
        self.solve_all(&missing, None)?;
        match self.missing().len() {
            0 => Ok(()),
            left => Err(StudyError::Unfinished { left }),
        }
    }

    /// Solves these jobs on all ranks. Those that this process solves go to the `sink` at once.
    fn solve_all(&self, due: &[usize], sink: Option<Sink>) -> Result<(), StudyError> {
        let (scheduler, ranks) = (self.scheduler, self.scheduler.rank_count());
        let lanes = scheduler.lanes(&due.iter().map(|&i| &self.jobs[i]).collect::<Vec<_>>())?;
        due.iter().for_each(|&index| *lock(&self.states[index]) = State::Due);
        scheduler.report(|tally| {
            tally.total += due.len();
            if std::mem::take(&mut tally.is_last) {
                scheduler.observer.outlook(tally.total);
            }
        });
        due.first().inspect(|&&index| self.jobs[index].0.prepare(&scheduler.discretization));
        self.spread(due, lanes, ranks, &|index, rank| {
            let record = self.obtain(index, rank)?;
            match sink.filter(|_| rank == 0) {
                Some(sink) => sink(index, record),
                // Its output must wait: that needs this process's threads, and the rank would stand idle meanwhile.
                None => {
                    *lock(&self.states[index]) = State::Solved(scheduler.records.is_none().then_some(record));
                    Ok(())
                }
            }
        })
    }

    /// Hands out the jobs in their order, to some `lanes` of rank 0 and to one for each of the other `ranks`.
    fn spread(
        &self,
        indices: &[usize],
        lanes: usize,
        ranks: usize,
        work: &(dyn Fn(usize, usize) -> Result<(), StudyError> + Sync),
    ) -> Result<(), StudyError> {
        let (next, failures) = (AtomicUsize::new(0), Mutex::new(Vec::new()));
        // A parallel iterator would let a thread that waits inside one solve begin another, without bound.
        let lane = |rank| {
            while !self.has_failed.load(Ordering::Relaxed)
                && let Some(&index) = indices.get(next.fetch_add(1, Ordering::Relaxed))
            {
                if let Err(error) = work(index, rank) {
                    self.has_failed.store(true, Ordering::Relaxed);
                    lock(&failures).push((index, error));
                }
            }
        };
        std::thread::scope(|threads| {
            (1..ranks.min(indices.len())).for_each(|rank| drop(threads.spawn(move || lane(rank))));
            rayon::scope(|tasks| (0..lanes.min(indices.len())).for_each(|_| tasks.spawn(|_| lane(0))));
        });
        let first = std::mem::take(&mut *lock(&failures)).into_iter().min_by_key(|(index, _)| *index);
        first.map_or(Ok(()), |(_, error)| Err(error))
    }

    /// The record of a job, which is solved on this rank if there is none. It is counted once.
    fn obtain(&self, index: usize, rank: usize) -> Result<Record, StudyError> {
        let (scheduler, key, settings) = (self.scheduler, &self.keys[index], &self.settings(index));
        let state = match std::mem::replace(&mut *lock(&self.states[index]), State::Finished) {
            State::Solved(Some(record)) => return Ok(record),
            state => state,
        };
        let is_due = usize::from(matches!(state, State::Due));
        match scheduler.records.as_ref().map_or(Ok(None), |records| records.get(key, settings)) {
            Ok(Some(record)) if matches!(state, State::Solved(_)) => return Ok(record),
            Ok(Some(record)) => {
                let [assembly, factorization, solve, fields] = [Duration::ZERO; 4];
                scheduler.report(|tally| {
                    (tally.reused, tally.total) = (tally.reused + 1, tally.total - is_due);
                    tally.statistics.merge(&Statistics { assembly, factorization, solve, fields, ..record.statistics });
                });
                return Ok(record);
            }
            Ok(None) => {}
            Err(file) => scheduler.observer.notice(&format!("{file} is damaged, and is solved again")),
        }

        let job = &self.jobs[index].0;
        let record = match scheduler.resources.ranks.as_deref().filter(|_| rank > 0) {
            Some(others) => ranks::ask(others, rank, scheduler.fingerprint, job, settings)?,
            None => solve(job, &scheduler.discretization, settings, &|phase| scheduler.observer.phase(phase))
                .map_err(|cause| StudyError::Solve { s: job.s(), cause })?,
        };
        scheduler.tidy();
        let store = || scheduler.records.iter().try_for_each(|records| records.put(key, settings, &record));
        scheduler.resources.storing(store).map_err(StudyError::Store)?;
        _ = self.times[index].set(record.elapsed);
        scheduler.report(|tally| {
            (tally.done, tally.total) = (tally.done + 1, tally.total + 1 - is_due);
            tally.statistics.merge(&record.statistics);
        });
        Ok(record)
    }
}
