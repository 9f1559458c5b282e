//! The refined runs that estimate the discretisation error of a finished one.

use super::environment::Environment;
use super::error::Error;
use super::explain::explain;
use super::results::Results;
use crate::case::{Case, format};
use crate::output::StudyResults;
use crate::runtime::Resources;
use crate::study::{Context, Convergence, Estimate, Quantity, Refinement};
use serde_json::{Value as Json, json};
use std::path::Path;

/// Repeats a run more finely, with its records in `out`. Gives the estimates, and the same as the summary has them.
pub(super) fn estimate(
    results: &Results,
    out: Option<&Path>,
    environment: &Environment,
) -> Result<(Convergence, Json), Error> {
    let Case { model, settings, .. } = &*results.case;
    let finer = results.case.finer(environment.mesh_budget())?;
    let triangles = finer.model.surface().triangles().len();
    environment
        .console
        .note(&format!("estimating the discretisation error on {}", format::count(triangles, "triangle")));
    // The other parts have ended.
    let resources = Resources { part: None, ..environment.resources(out) };
    let observer = environment.console.observer();
    let context = Context { resources, recorder: None, observer: &*observer };
    let convergence = match &results.study {
        StudyResults::Harmonic(study, responses) => {
            study.converge_in(responses, model, &finer.model, settings, &context)
        }
        StudyResults::Transient(study, result) => study.converge_in(result, model, &finer.model, settings, &context),
        StudyResults::Modes(study, result) => study.converge_in(result, model, &finer.model, settings, &context),
        StudyResults::Nothing => Ok(Convergence::default()),
    };
    let convergence = convergence.map_err(|exit| match explain(&finer, &exit, environment.limit.as_deref()) {
        error if error.is_cancelled() => error,
        error => Error::failed(format!("the results stand, but the refined run failed: {error}")),
    })?;
    let entry = |estimate: &Estimate| {
        let Estimate { change, order, error, .. } = estimate;
        let [quantity, refined] = names(estimate);
        json!({ "quantity": quantity, "refined": refined, "change": change, "order": order, "error": error })
    };
    let figures = json!({
        "triangles": triangles,
        "keeps_facets": convergence.keeps_facets,
        "estimates": convergence.estimates.iter().map(entry).collect::<Vec<_>>(),
    });
    Ok((convergence, figures))
}

/// The words for the quantity of an estimate, and for what was refined.
pub(crate) fn names(estimate: &Estimate) -> [&'static str; 2] {
    let quantity = match estimate.quantity {
        Quantity::Bistatic => "bistatic",
        Quantity::Monostatic => "monostatic",
        Quantity::Probes => "probes",
        Quantity::Currents => "currents",
        Quantity::Power => "power",
        Quantity::Absorption => "absorption",
        Quantity::Modes => "modes",
    };
    [quantity, if estimate.refinement == Refinement::Mesh { "mesh" } else { "step" }]
}
