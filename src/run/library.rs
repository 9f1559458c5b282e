//! The public functions, and the environment that they give a run.

use super::case::Case;
use super::environment::{Console, Environment, Limit, Usage};
use super::error::Error;
use super::execute::{Ending, execute};
use super::forecast::{Forecast, foresee};
use super::options::Options;
use super::results::Results;
use crate::case::format;
use crate::runtime::MemoryLimit;
use crate::study::{Observer, Warning};
use crate::system::Phase;
use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Runs a case, and writes its files if the options name a folder.
///
/// The observer may cancel the run. With a folder, the same call then goes on from the solves that were finished.
pub fn run(case: &Case, options: &Options, observer: &dyn Observer) -> Result<Results, Error> {
    within(options, observer, |environment| match execute(case, options, environment, &|_| Ok(()))? {
        Ending::Complete(results) => Ok(*results),
        Ending::ShareSolved { .. } => unreachable!("the library runs no parts"),
    })
}

/// Predicts what [`run`] would take, from a few seconds of samples. It writes nothing.
pub fn forecast(case: &Case, options: &Options, observer: &dyn Observer) -> Result<Forecast, Error> {
    within(options, observer, |environment| foresee(case, options, environment))
}

/// Does some work with the threads and the memory that the options give.
fn within<T: Send>(
    options: &Options,
    observer: &dyn Observer,
    work: impl FnOnce(&Environment) -> Result<T, Error> + Send,
) -> Result<T, Error> {
    let work = || {
        let console = Relay { observer, warnings: Arc::default() };
        let limit = options.max_memory.map(|bytes| Arc::new(Allowance(bytes)) as Arc<dyn Limit>);
        work(&Environment { console: &console, limit, ranks: None, part: None, usage: Usage::default })
    };
    let Some(threads) = options.threads else { return work() };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    pool.map_err(|cause| Error::failed(format!("cannot start the threads: {cause}; lower `threads`")))?.install(work)
}

/// Passes everything on to the caller's observer, and keeps the warnings.
#[derive(Clone)]
struct Relay<'a> {
    observer: &'a dyn Observer,
    warnings: Arc<Mutex<Vec<String>>>,
}

impl Relay<'_> {
    fn kept(&self) -> MutexGuard<'_, Vec<String>> {
        self.warnings.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Console for Relay<'_> {
    fn note(&self, text: &str) {
        self.observer.notice(text);
    }

    fn warning(&self, text: &str) {
        Observer::warning(self, &Warning::Case(text.into()));
    }

    fn error(&self, text: &str) {
        Console::warning(self, text);
    }

    fn warnings(&self) -> Vec<String> {
        self.kept().clone()
    }

    fn observer(&self) -> Box<dyn Observer + '_> {
        Box::new(self.clone())
    }
}

impl Observer for Relay<'_> {
    fn progress(&self, done: usize, total: usize) {
        self.observer.progress(done, total);
    }

    fn step(&self, done: usize, total: usize) {
        self.observer.step(done, total);
    }

    fn phase(&self, phase: Phase) {
        self.observer.phase(phase);
    }

    fn outlook(&self, total: usize) {
        self.observer.outlook(total);
    }

    fn notice(&self, text: &str) {
        self.observer.notice(text);
    }

    fn warning(&self, warning: &Warning) {
        let text = warning.to_string();
        if !self.kept().contains(&text) {
            self.kept().push(text);
            self.observer.warning(warning);
        }
    }

    fn is_cancelled(&self) -> bool {
        self.observer.is_cancelled()
    }
}

/// The bytes that a run may take. Only the forecast keeps to them, as the process is the caller's.
#[derive(Debug)]
struct Allowance(usize);

impl MemoryLimit for Allowance {
    fn limit(&self) -> usize {
        self.0
    }

    fn resident(&self) -> usize {
        0
    }

    fn release(&self) {}

    fn enforce(&self) {}
}

impl Limit for Allowance {
    fn cure(&self, needed: &str) -> String {
        format!("raise `max_memory` to {needed}")
    }
}

impl fmt::Display for Allowance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`max_memory` allows {}", format::bytes(self.0 as u64))
    }
}
