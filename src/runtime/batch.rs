//! One batch of jobs, from the queue to their outputs.
//!
//! A worker takes the next job whenever it is free. It is a rayon task of this process, or a thread that waits for a
//! rank.

use super::error::{RuntimeError, Stop};
use super::job::{Job, Record, Task};
use super::ranks;
use super::records::key;
use super::resources::Part;
use super::scheduler::{Scheduler, lock};
use crate::rational::Interpolator;
use crate::system::{Settings, Statistics};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Mutex, OnceLock};
use std::time::{Duration, Instant};

impl Scheduler<'_> {
    /// Solves each job to its tolerance, unless it is stored, and makes an `output` of its index and its answer.
    ///
    /// The outputs come in the order of the jobs. After a failure or a cancellation no further job is begun; the
    /// outputs are then those that were finished, and the error is that of the first job that failed.
    pub fn run<J: Job, T: Send, E: From<Stop> + Send>(
        &self,
        jobs: &[Task<J>],
        output: impl Fn(usize, &[u8]) -> Result<T, E> + Sync,
    ) -> (Vec<T>, Result<(), E>) {
        let batch = Batch::new(self, jobs);
        let outputs = Mutex::new(Vec::new());
        if let Some(first) = jobs.first() {
            self.measure_base(&first.job);
        }
        if self.resources.is_dry {
            let forecast = self.forecast(jobs, &batch.missing(), &|index, answer| drop(output(index, answer)));
            let stop = forecast.map_or_else(|stop| stop, |forecast| Stop::Forecast(forecast.into()));
            return (Vec::new(), Err(stop.into()));
        }
        let status = batch.run(&|index, record| {
            let start = Instant::now();
            let value = output(index, &record.answer)?;
            lock(&self.counters).statistics.fields += start.elapsed();
            lock(&outputs).push((index, value));
            Ok(())
        });
        let times: Vec<_> = batch.times.iter().filter_map(OnceLock::get).copied().collect();
        if !times.is_empty() {
            self.resources.account(|run| run.batches.push(times));
        }
        let mut outputs = std::mem::take(&mut *lock(&outputs));
        outputs.sort_by_key(|(index, _)| *index);
        (outputs.into_iter().map(|(_, value)| value).collect(), status)
    }
}

/// What is done with the record of a job.
type Sink<'a, E> = &'a (dyn Fn(usize, Record) -> Result<(), E> + Sync);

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
    jobs: &'a [Task<J>],
    keys: Vec<String>,
    states: Vec<Mutex<State>>,
    /// How long each job took, if this run solved it.
    times: Vec<OnceLock<Duration>>,
    has_failed: AtomicBool,
}

impl<'a, J: Job> Batch<'a, J> {
    fn new(scheduler: &'a Scheduler, jobs: &'a [Task<J>]) -> Self {
        let keys = jobs.iter().map(|task| key(&task.job)).collect();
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

    fn run<E: From<Stop> + Send>(&self, sink: Sink<E>) -> Result<(), E> {
        let scheduler = self.scheduler;
        let mut missing = self.missing();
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
        let workers = scheduler.workers_for_stored(&rest.iter().map(|&i| &self.jobs[i]).collect::<Vec<_>>())?;
        status.and(self.spread(&rest, workers, 1, &|index, _| sink(index, self.obtain(index, 0)?)))
    }

    fn settings(&self, index: usize) -> Settings {
        self.scheduler.settings(self.jobs[index].tolerance)
    }

    /// The jobs that have no record that will do.
    fn missing(&self) -> Vec<usize> {
        let all = 0..self.jobs.len();
        let Some(records) = &self.scheduler.records else { return all.collect() };
        records.refresh();
        let missing: Vec<_> = all.filter(|&i| !records.has(&self.keys[i], &self.settings(i))).collect();
        if missing.iter().any(|&i| records.has_far_field_only(&self.keys[i], &self.settings(i))) {
            self.scheduler.listener.notice(
                "the stored solves are accurate only away from the body; currents, and probes or slices near it, need \
                 new ones",
            );
        }
        missing
    }

    /// Solves those of the missing jobs that fall to this part, and stops unless the others are stored by then.
    fn solve_share(&self, Part { index, count }: Part, mut missing: Vec<usize>) -> Result<(), Stop> {
        if missing.len() >= Interpolator::FEWEST {
            self.scheduler.listener.notice("parts solve every frequency; one run might interpolate most of them");
        }
        missing.retain(|job| job % count == index);
        self.solve_all::<Stop>(&missing, None)?;
        match self.missing().len() {
            0 => Ok(()),
            left => Err(Stop::ShareSolved { left }),
        }
    }

    /// Solves these jobs on all ranks. Those that this process solves go to the `sink` at once.
    fn solve_all<E: From<Stop> + Send>(&self, due: &[usize], sink: Option<Sink<E>>) -> Result<(), E> {
        let scheduler = self.scheduler;
        let ranks = self.scheduler.rank_count();
        let workers = scheduler.workers(&due.iter().map(|&i| &self.jobs[i]).collect::<Vec<_>>())?;
        due.iter().for_each(|&index| *lock(&self.states[index]) = State::Due);
        scheduler.report(|counters| {
            counters.total += due.len();
            if std::mem::take(&mut counters.is_last) {
                scheduler.listener.outlook(counters.total);
            }
        });
        due.first().inspect(|&&index| self.jobs[index].job.prepare(&scheduler.discretization));
        self.spread(due, workers, ranks, &|index, rank| {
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

    /// Hands out the jobs in their order, to some `workers` of rank 0 and to one for each of the other `ranks`.
    fn spread<E: Send>(
        &self,
        indices: &[usize],
        workers: usize,
        ranks: usize,
        work: &(dyn Fn(usize, usize) -> Result<(), E> + Sync),
    ) -> Result<(), E> {
        let next = AtomicUsize::new(0);
        let failures = Mutex::new(Vec::new());
        // A parallel iterator would let a thread that waits inside one solve begin another, without bound.
        let worker = |rank| {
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
            (1..ranks.min(indices.len())).for_each(|rank| drop(threads.spawn(move || worker(rank))));
            rayon::scope(|tasks| (0..workers.min(indices.len())).for_each(|_| tasks.spawn(|_| worker(0))));
        });
        let first = std::mem::take(&mut *lock(&failures)).into_iter().min_by_key(|(index, _)| *index);
        first.map_or(Ok(()), |(_, error)| Err(error))
    }

    /// The record of a job, which is solved on this rank if there is none. It is counted once.
    fn obtain(&self, index: usize, rank: usize) -> Result<Record, Stop> {
        let scheduler = self.scheduler;
        let key = &self.keys[index];
        let settings = &self.settings(index);
        let state = match std::mem::replace(&mut *lock(&self.states[index]), State::Finished) {
            State::Solved(Some(record)) => return Ok(record),
            state => state,
        };
        // What this run has solved still gives its output.
        if !matches!(state, State::Solved(_)) {
            scheduler.check_cancelled()?;
        }
        let is_due = matches!(state, State::Due);
        match scheduler.records.as_ref().map_or(Ok(None), |records| records.get(key, settings)) {
            Ok(Some(record)) if matches!(state, State::Solved(_)) => return Ok(record),
            Ok(Some(record)) => {
                let [assembly, factorization, solve, fields] = [Duration::ZERO; 4];
                scheduler.report(|counters| {
                    counters.reused += 1;
                    if is_due {
                        counters.total -= 1;
                    }
                    counters.statistics.merge(&Statistics {
                        assembly,
                        factorization,
                        solve,
                        fields,
                        ..record.statistics
                    });
                });
                return Ok(record);
            }
            Ok(None) => {}
            Err(file) => scheduler.listener.notice(&format!("{file} is damaged, and is solved again")),
        }

        let job = &self.jobs[index].job;
        let record = match scheduler.resources.ranks.as_deref().filter(|_| rank > 0) {
            Some(others) => ranks::ask(others, rank, scheduler.fingerprint, job, settings)?,
            None => scheduler.solve_here(job, settings)?,
        };
        scheduler.tidy();
        let store = || scheduler.records.iter().try_for_each(|records| records.put(key, settings, &record));
        scheduler.resources.storing(store).map_err(RuntimeError::Store)?;
        _ = self.times[index].set(record.elapsed);
        scheduler.report(|counters| {
            counters.done += 1;
            if !is_due {
                counters.total += 1;
            }
            counters.statistics.merge(&record.statistics);
        });
        Ok(record)
    }
}
