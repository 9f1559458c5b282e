//! Solves the jobs of a harmonic or transient study, and keeps account of their errors.

use super::job::{DrivenSolution, ErrorStatus, Illumination};
use super::warm_start::WarmStart;
use crate::runtime::{RuntimeError, Scheduler, Task};
use crate::study::error::Exit;
use crate::study::warning::Warning;
use std::sync::{Mutex, PoisonError};

/// Turns [`Illumination`]s into outputs whose error is known.
pub(in crate::study) struct Driver<'a> {
    scheduler: &'a Scheduler<'a>,
    neighbours: WarmStart,
    /// How many times its tolerance a stored solve may be off for new outputs, before it is done again.
    slack: f64,
    /// How many records have held no estimate.
    unmeasured: Mutex<usize>,
}

/// An output, and its estimated relative error if that is known.
pub(in crate::study) type Measured<T> = (T, Option<f64>);

impl<'a> Driver<'a> {
    pub fn new(scheduler: &'a Scheduler, slack: f64) -> Self {
        Self { scheduler, neighbours: WarmStart::default(), slack, unmeasured: Mutex::default() }
    }

    /// Solves each job to its tolerance, and makes an `output` of its index and its answer. A stored solve that is
    /// not accurate enough for the present outputs is done again. Failures are as in [`Scheduler::run`].
    pub fn run<T: Send>(
        &self,
        jobs: Vec<Task<Illumination>>,
        output: impl Fn(usize, &mut DrivenSolution) -> Result<T, Exit> + Sync,
    ) -> (Vec<Measured<T>>, Result<(), Exit>) {
        let jobs: Vec<_> =
            jobs.into_iter().map(|task| Task { job: task.job.warm_started(&self.neighbours), ..task }).collect();
        let keep = self.neighbours.batch(jobs.len());
        let mut done = Vec::new();
        let mut open: Vec<_> = jobs.iter().map(|task| task.tolerance).enumerate().collect();
        let mut status = Ok(());
        while !open.is_empty() && status.is_ok() {
            let batch: Vec<_> =
                open.iter().map(|&(index, tolerance)| Task { job: jobs[index].job.clone(), tolerance }).collect();
            let answers;
            (answers, status) = self.scheduler.run(&batch, |place, answer| {
                let (index, _) = open[place];
                let Task { job, tolerance } = &jobs[index];
                let mut driven = DrivenSolution::decode(self.scheduler.discretization(), answer)
                    .ok_or(RuntimeError::Record { s: job.s })?;
                let error = match driven.error_status(job, *tolerance * self.slack) {
                    ErrorStatus::TooLoose(tighter) => return Ok((index, Err(tighter))),
                    ErrorStatus::Measured(error) => Some(error),
                    ErrorStatus::Unmeasured => None,
                };
                driven.solution.iter().for_each(|solution| keep(index, job.s, solution));
                Ok((index, Ok((output(index, &mut driven)?, error))))
            });
            open.clear();
            for (index, answer) in answers {
                match answer {
                    Ok(measured) => done.push((index, measured)),
                    Err(tighter) => open.push((index, tighter)),
                }
            }
            if !open.is_empty() {
                self.scheduler
                    .notice("some stored solves are not accurate enough for the new outputs, and are done again");
            }
        }
        done.sort_by_key(|(index, _)| *index);
        *self.unmeasured.lock().unwrap_or_else(PoisonError::into_inner) +=
            done.iter().filter(|(_, (_, error))| error.is_none()).count();
        (done.into_iter().map(|(_, measured)| measured).collect(), status)
    }

    /// The warning that stored solves have no estimate of their error, if any have none.
    pub fn unmeasured(&self) -> Option<Warning> {
        let solves = *self.unmeasured.lock().unwrap_or_else(PoisonError::into_inner);
        (solves > 0).then_some(Warning::Unmeasured { solves })
    }
}
