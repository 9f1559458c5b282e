//! Solves the jobs of a harmonic or transient study, and keeps account of their errors.

use super::illumination::{Illumination, Lit, Verdict};
use super::neighbours::Neighbours;
use super::scheduler::Scheduler;
use super::{StudyError, Warning};
use std::sync::{Mutex, PoisonError};

/// The way from [`Illumination`]s to outputs whose error is known.
pub(super) struct Driver<'a> {
    scheduler: &'a Scheduler<'a>,
    neighbours: Neighbours,
    /// How many times its tolerance a stored solve may be off for new outputs, before it is done again.
    slack: f64,
    /// How many records have held no estimate.
    unmeasured: Mutex<usize>,
}

/// An output, and its estimated relative error if that is known.
pub(super) type Measured<T> = (T, Option<f64>);

impl<'a> Driver<'a> {
    pub fn new(scheduler: &'a Scheduler, slack: f64) -> Self {
        Self { scheduler, neighbours: Neighbours::default(), slack, unmeasured: Mutex::default() }
    }

    /// Solves each job to its tolerance, and makes an `output` of its index and what it leaves. A stored solve that is
    /// not accurate enough for the present outputs is done again. Failures are as in [`Scheduler::run`].
    pub fn run<T: Send>(
        &self,
        jobs: Vec<(Illumination, f64)>,
        output: impl Fn(usize, &mut Lit) -> Result<T, StudyError> + Sync,
    ) -> (Vec<Measured<T>>, Result<(), StudyError>) {
        let jobs: Vec<_> = jobs.into_iter().map(|(job, tolerance)| (job.among(&self.neighbours), tolerance)).collect();
        let (keep, mut done) = (self.neighbours.batch(jobs.len()), Vec::new());
        let mut open: Vec<_> = jobs.iter().map(|(_, tolerance)| *tolerance).enumerate().collect();
        let mut status = Ok(());
        while !open.is_empty() && status.is_ok() {
            let batch: Vec<_> = open.iter().map(|&(index, tolerance)| (jobs[index].0.clone(), tolerance)).collect();
            let answers;
            (answers, status) = self.scheduler.run(&batch, |place, answer| {
                let (index, (job, tolerance)) = (open[place].0, &jobs[open[place].0]);
                let mut lit =
                    Lit::decode(self.scheduler.discretization(), answer).ok_or(StudyError::Record { s: job.s })?;
                let error = match lit.verdict(job, self.slack * tolerance) {
                    Verdict::TooLoose(tighter) => return Ok((index, Err(tighter))),
                    Verdict::Measured(error) => Some(error),
                    Verdict::Unmeasured => None,
                };
                lit.solution.iter().for_each(|solution| keep(index, job.s, solution));
                Ok((index, Ok((output(index, &mut lit)?, error))))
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
