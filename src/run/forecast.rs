//! A dry run: what a run would take.

use super::case::Case;
use super::environment::Environment;
use super::error::Error;
use super::execute::check_options;
use super::explain::{explain, memory_refusal};
use super::options::Options;
use super::solve::solve;
use crate::output::{result_bytes, writing_time};
use crate::runtime::{self, Resources, Stop};
use crate::study::Exit;
use std::time::Duration;

/// What a run is likely to take. `docs/large-runs.md` says how that is predicted, and how well.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Forecast {
    /// The order of the system.
    pub unknowns: usize,
    /// How many systems are to be solved.
    pub frequencies_solved: usize,
    /// How many are stored in the folder.
    pub frequencies_reused: usize,
    /// The steps of the coupled solver, which solves at no frequency.
    pub steps: Option<usize>,
    /// How many solves are under way at once.
    pub side_by_side: usize,
    /// The likely peak of the memory.
    pub peak_memory_bytes: usize,
    /// The peak if GMRES needs the H-LU in every solve.
    pub most_memory_bytes: usize,
    /// The least limit under which the run starts.
    pub needed_memory_bytes: usize,
    /// The size of the new records, if it is known.
    pub record_bytes: Option<usize>,
    /// The size of the result files, if any are written.
    pub result_bytes: Option<u64>,
    /// The time by the clock, from the reading of the case on.
    pub time: Duration,
    /// The message with which the run would be refused, if it does not fit in the memory.
    pub refusal: Option<String>,
    /// The further run on the finer mesh, with [`Options::converge`].
    pub refined: Option<Box<Forecast>>,
}

pub(crate) fn foresee(case: &Case, options: &Options, environment: &Environment) -> Result<Forecast, Error> {
    check_options(case, options, environment)?;
    let finer = options.converge.then(|| Case::timed(|| case.content.finer(environment.mesh_budget()))).transpose()?;
    let mut forecast = of_study(case, options, environment)?;
    forecast.result_bytes = options.out.is_some().then(|| result_bytes(&case.content, forecast.unknowns));
    if let Some(finer) = finer {
        forecast.refined = Some(Box::new(of_study(&finer, options, environment)?));
    }
    Ok(forecast)
}

fn of_study(case: &Case, options: &Options, environment: &Environment) -> Result<Forecast, Error> {
    let limit = environment.limit.as_deref();
    let resources = Resources { is_dry: true, ..environment.resources(options.out.as_deref()) };
    let (_, status) = solve(&case.content, resources, environment.console);
    let study = match status {
        Err(Exit::Runtime(Stop::Forecast(forecast))) => *forecast,
        Err(exit) => return Err(explain(&case.content, &exit, limit)),
        // The study has had nothing to solve.
        Ok(()) => runtime::Forecast::default(),
    };
    let memory = study.memory;
    let exceeded = limit.filter(|limit| memory.needed() > limit.limit());
    Ok(Forecast {
        unknowns: study.unknowns,
        frequencies_solved: study.solves,
        frequencies_reused: study.stored,
        steps: study.steps,
        side_by_side: memory.workers,
        peak_memory_bytes: memory.likely(),
        most_memory_bytes: memory.most(),
        needed_memory_bytes: memory.needed(),
        record_bytes: study.record_bytes,
        result_bytes: None,
        time: case.reading + study.time + writing_time(&case.content),
        refusal: exceeded.map(|limit| memory_refusal(&case.content, &memory, limit).to_string()),
        refined: None,
    })
}
