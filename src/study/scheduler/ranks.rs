//! Jobs that travel: the orders that rank 0 sends, and how another rank answers them.

use super::records::{Record, fingerprint};
use super::{Job, solve};
use crate::model::Model;
use crate::store::{Digest, Reader, Writer};
use crate::study::illumination::Illumination;
use crate::study::modes::ContourPoint;
use crate::study::{Ranks, StudyError};
use crate::system::{Discretization, Settings};

/// Has another rank solve a job on the model with this fingerprint.
pub(super) fn ask<J: Job>(
    ranks: &dyn Ranks,
    rank: usize,
    model: Digest,
    job: &J,
    settings: &Settings,
) -> Result<Record, StudyError> {
    let mut order = Writer::default();
    order.put(env!("CARGO_PKG_VERSION")).put(settings).put(&settings.preconditioner).put(&model).put(J::KIND).put(job);
    let reply = ranks.ask(rank, order.into_bytes());
    let failed = |message| StudyError::Rank { rank, s: job.s(), message };
    let mut input = Reader::new(&reply);
    match input.get::<Option<String>>() {
        Some(Some(message)) => Err(failed(message)),
        _ => Record::from_bytes(input.rest()).ok_or_else(|| failed("its reply cannot be read".into())),
    }
}

/// The part of a study that runs on the ranks other than 0.
pub(crate) struct Server<'a> {
    /// The models that orders may be about.
    models: Vec<&'a Model>,
    /// The one of the latest order.
    current: Option<(Digest, Discretization<'a>)>,
}

impl<'a> Server<'a> {
    pub fn new(models: Vec<&'a Model>) -> Self {
        Self { models, current: None }
    }

    /// The reply of a rank that cannot work.
    pub fn refusal(message: &str) -> Vec<u8> {
        Writer::default().put(&true).put(message).into_bytes()
    }

    /// The reply to an order.
    pub fn answer(&mut self, order: &[u8]) -> Vec<u8> {
        match self.serve(&mut Reader::new(order)) {
            Some(Ok(record)) => [Writer::default().put(&false).into_bytes(), record.to_bytes()].concat(),
            Some(Err(message)) => Self::refusal(&message),
            None => Self::refusal("it cannot read its order; run the same version of hmaxwell on all ranks"),
        }
    }

    fn serve(&mut self, order: &mut Reader) -> Option<Result<Record, String>> {
        order.get::<String>().filter(|version| version == env!("CARGO_PKG_VERSION"))?;
        let settings: Settings = order.get()?;
        let settings = Settings { preconditioner: order.get()?, ..settings };
        let discretization = match self.discretization(order.get()?, &settings) {
            Ok(discretization) => discretization,
            Err(message) => return Some(Err(message)),
        };
        let solved = match order.get::<String>()?.as_str() {
            Illumination::KIND => solve(&order.get::<Illumination>()?, discretization, &settings, &|_| ()),
            ContourPoint::KIND => solve(&order.get::<ContourPoint>()?, discretization, &settings, &|_| ()),
            _ => return None,
        };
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
