//! `--converge`: whether the mesh and the time step are fine enough.

use super::run::{Means, Results, Run, failure};
use super::terminal::Terminal;
use super::{Failure, format};
use crate::study::{Context, Convergence, Estimate, Quantity, Refinement};
use serde_json::{Value as Json, json};

/// Repeats a finished run more finely. Gives the verdict, and the figures for the summary.
pub(super) fn estimate(run: &Run, means: &Means, terminal: &Terminal) -> Result<(String, Json), Failure> {
    let (case, finer) = (run.case, run.case.finer(means.room())?);
    let triangles = finer.model.surface().triangles().len();
    terminal.note(&format!("estimating the discretisation error on {}", format::count(triangles, "triangle")));
    let (resources, progress) = (means.lend(), terminal.progress());
    let (model, refined, finer, settings) = (&case.model, &finer, &finer.model, &case.settings);
    let context = Context { resources, recorder: None, observer: &progress };
    let convergence = match &run.results {
        Results::Harmonic(study, responses) => study.converge_in(responses, model, finer, settings, &context),
        Results::Transient(study, result) => study.converge_in(result, model, finer, settings, &context),
        Results::Modes(study, result) => study.converge_in(result, model, finer, settings, &context),
        Results::Nothing => Ok(Convergence::default()),
    };
    drop(progress);
    let convergence = convergence.map_err(|cause| {
        Failure::Run(format!(
            "the results stand, but the refined run failed: {}",
            failure(refined, settings, means, &cause)
        ))
    })?;
    let entry = |estimate: &Estimate| {
        let (Estimate { change, order, error, .. }, [quantity, refined]) = (estimate, names(estimate));
        json!({ "quantity": quantity, "refined": refined, "change": change, "order": order, "error": error })
    };
    let figures = json!({
        "triangles": triangles,
        "keeps_facets": convergence.keeps_facets,
        "estimates": convergence.estimates.iter().map(entry).collect::<Vec<_>>(),
    });
    Ok((verdict(&convergence, settings.tolerance), figures))
}

fn names(estimate: &Estimate) -> [&'static str; 2] {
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

fn verdict(convergence: &Convergence, tolerance: f64) -> String {
    let row = |estimate: &Estimate| {
        let size = match estimate.error {
            error if error > Estimate::ROUGH => format!("{:.0} % or more: far from converged", 100.0 * error),
            _ if estimate.change < tolerance => "within the solver's tolerance".into(),
            error => format!("about {} %", format::number((1e4 * error).ceil() / 100.0)),
        };
        let [quantity, refined] = names(estimate);
        vec![quantity.into(), format!("error of the {refined}"), size]
    };
    let mut text = format::table(&convergence.estimates.iter().map(row).collect::<Vec<_>>());
    let visible = convergence.estimates.iter().filter(|estimate| estimate.change >= tolerance);
    text += match visible.max_by(|a, b| a.error.total_cmp(&b.error)).map(|worst| worst.refinement) {
        Some(Refinement::Mesh) => "The mesh limits the accuracy; refine it if that is too much.\n",
        Some(Refinement::Step) => "The time step limits the accuracy; take more steps if that is too much.\n",
        None => "Refining changes nothing beyond the solver's tolerance.\n",
    };
    if convergence.keeps_facets {
        text += "The finer mesh has the same flat facets. If they stand for a curved surface, their error comes on top,\n\
                 and may be the larger: compare with a finer mesh from the original geometry.\n";
    }
    text
}
