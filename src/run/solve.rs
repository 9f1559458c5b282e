//! Runs the study of a case, of whatever kind.

use super::environment::Console;
use super::results::Results;
use crate::case::{Case, Study};
use crate::output::StudyResults;
use crate::runtime::Resources;
use crate::study::{Context, Exit, Recorder, Verification};
use std::sync::{Arc, PoisonError};
use std::time::Instant;

/// Whatever the study computed, and whether it went to its end.
pub(super) fn solve(case: &Arc<Case>, resources: Resources, console: &dyn Console) -> (Results, Result<(), Exit>) {
    case.warnings.iter().for_each(|warning| console.warning(warning));
    let recorder = (case.files.report || case.files.matrix).then(|| Recorder::new(case.files.matrix));
    let start = Instant::now();
    let observer = console.observer();
    let context = Context { resources, recorder: recorder.as_ref(), observer: &*observer };
    let Case { model, settings, .. } = &**case;

    let mut statistics = None;
    let mut verification = Verification::default();
    let mut study = StudyResults::Nothing;
    let status = match &case.study {
        Study::Harmonic(request) => {
            let (result, status) = request.run_in(model, settings, &context);
            statistics = Some(result.statistics);
            verification = result.verification;
            study = StudyResults::Harmonic(request.clone(), result.responses);
            status
        }
        Study::Transient(request) => {
            let result = match &case.interior {
                Some(interior) => request.run_coupled_in(interior, settings, &context),
                None => request.run_in(model, settings, &context),
            };
            result.map(|result| {
                statistics = Some(result.statistics);
                verification = result.verification;
                study = StudyResults::Transient(request.clone(), Box::new(result));
            })
        }
        Study::Modes(request) => request.run_in(model, settings, &context).map(|result| {
            statistics = Some(result.statistics);
            study = StudyResults::Modes(request.clone(), Box::new(result));
        }),
    };
    let run = context.resources.statistics.lock().unwrap_or_else(PoisonError::into_inner).clone();
    let results = Results {
        case: Arc::clone(case),
        study,
        statistics: statistics.unwrap_or(run.solver),
        verification,
        run,
        elapsed: start.elapsed(),
        snapshot: recorder.as_ref().and_then(Recorder::take),
        convergence: None,
        summary: Default::default(),
        warnings: Vec::new(),
        files: Vec::new(),
    };
    (results, status)
}
