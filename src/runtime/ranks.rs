//! Jobs on other ranks: the requests that rank 0 sends, and how another rank answers them.

use super::error::RuntimeError;
use super::job::{Job, Record};
use super::records::fingerprint;
use super::resources::Ranks;
use crate::model::Model;
use crate::store::{Digest, Reader, Writer};
use crate::system::{Discretization, Settings, SolveError, UNMONITORED};

/// Has another rank solve a job on the model with this fingerprint.
pub(super) fn ask<J: Job>(
    ranks: &dyn Ranks,
    rank: usize,
    model: Digest,
    job: &J,
    settings: &Settings,
) -> Result<Record, RuntimeError> {
    let mut request = Writer::default();
    request
        .put(env!("CARGO_PKG_VERSION"))
        .put(settings)
        .put(&settings.preconditioner)
        .put(&settings.compression)
        .put(&model)
        .put(J::KIND)
        .put(job);
    let reply = ranks.ask(rank, request.into_bytes());
    let failed = |message| RuntimeError::Rank { rank, s: job.s(), message };
    let mut input = Reader::new(&reply);
    match input.get::<Option<String>>() {
        Some(Some(message)) => Err(failed(message)),
        _ => Record::from_bytes(input.rest()).ok_or_else(|| failed("its reply cannot be read".into())),
    }
}

/// A kind of job that a [`Server`] can solve.
#[derive(Clone, Copy)]
pub(crate) struct JobKind {
    name: &'static str,
    solve: Solve,
}

/// Reads a job and solves it. `None` if it cannot be read.
type Solve = fn(&mut Reader, &Discretization, &Settings) -> Option<Result<Record, SolveError>>;

impl JobKind {
    pub const fn of<J: Job>() -> Self {
        let solve: Solve = |request, discretization, settings| {
            Some(Record::solve(&request.get::<J>()?, discretization, settings, UNMONITORED))
        };
        Self { name: J::KIND, solve }
    }
}

/// The part of a study that runs on the ranks other than 0.
pub(crate) struct Server<'a> {
    kinds: &'a [JobKind],
    /// The models that requests may be about.
    models: Vec<&'a Model>,
    /// The one of the latest request.
    current: Option<(Digest, Discretization<'a>)>,
}

impl<'a> Server<'a> {
    pub fn new(kinds: &'a [JobKind], models: Vec<&'a Model>) -> Self {
        Self { kinds, models, current: None }
    }

    /// The reply of a rank that cannot work.
    pub fn refusal(message: &str) -> Vec<u8> {
        Writer::default().put(&true).put(message).into_bytes()
    }

    /// The reply to a request.
    pub fn answer(&mut self, request: &[u8]) -> Vec<u8> {
        match self.serve(&mut Reader::new(request)) {
            Some(Ok(record)) => [Writer::default().put(&false).into_bytes(), record.to_bytes()].concat(),
            Some(Err(message)) => Self::refusal(&message),
            None => Self::refusal("it cannot read its order; run the same version of hmaxwell on all ranks"),
        }
    }

    fn serve(&mut self, request: &mut Reader) -> Option<Result<Record, String>> {
        request.get::<String>().filter(|version| version == env!("CARGO_PKG_VERSION"))?;
        let settings: Settings = request.get()?;
        let settings = Settings { preconditioner: request.get()?, compression: request.get()?, ..settings };
        let kinds = self.kinds;
        let discretization = match self.discretization(request.get()?, &settings) {
            Ok(discretization) => discretization,
            Err(message) => return Some(Err(message)),
        };
        let name: String = request.get()?;
        let kind = kinds.iter().find(|kind| kind.name == name)?;
        let solved = (kind.solve)(request, discretization, &settings)?;
        Some(solved.map_err(|cause| cause.to_string()))
    }

    fn discretization(&mut self, wanted: Digest, settings: &Settings) -> Result<&Discretization<'a>, String> {
        let current = match self.current.take().filter(|(known, _)| *known == wanted) {
            Some(current) => current,
            None => {
                let model = self.models.iter().find(|model| fingerprint(model, settings) == wanted);
                let model =
                    model.ok_or("it has read another mesh or case than rank 0; give all ranks the same files")?;
                (wanted, Discretization::new(model).map_err(|cause| cause.to_string())?)
            }
        };
        Ok(&self.current.insert(current).1)
    }
}
