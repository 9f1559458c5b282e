//! `--converge`: whether the mesh and the time step are fine enough.

use super::run::{Results, Run, check_memory};
use super::terminal::Terminal;
use super::{Failure, format, memory};
use crate::output::Folder;
use crate::study::{Convergence, Estimate, Harmonic, Quantity, Refinement, Transient};
use serde_json::json;

/// Beyond this the refined run is itself too rough to tell the error.
const ROUGH: f64 = 0.2;

/// Repeats a finished run more finely, and gives the verdict. The results in the `folder` are safe by now, and its
/// summary gains the figures.
pub(super) fn report(run: &Run, folder: Option<&Folder>, terminal: &Terminal) -> Result<(), Failure> {
    let (case, finer) = (run.case, run.case.finer()?);
    check_memory(&finer, &case.settings)?;
    let triangles = finer.model.surface().triangles().len();
    terminal.note(&format!("estimating the discretisation error on {}", format::count(triangles, "triangle")));
    let (max_memory, progress) = (memory::for_systems(), terminal.progress());
    let (model, finer, settings) = (&case.model, &finer.model, &case.settings);
    let convergence = match &run.results {
        Results::Harmonic(study, responses) => {
            Harmonic { max_memory, ..(*study).clone() }.converge(responses, model, finer, settings, &progress)
        }
        Results::Transient(study, result) => {
            Transient { max_memory, ..(*study).clone() }.converge(result, model, finer, settings, &progress)
        }
        Results::Nothing => return Ok(()),
    };
    drop(progress);
    let convergence =
        convergence.map_err(|cause| Failure::Run(format!("the results stand, but the refined run failed: {cause}")))?;
    let verdict = verdict(&convergence, settings.tolerance);
    let Some(folder) = folder else {
        // Standard output holds the table.
        terminal.note(verdict.trim_end());
        return Ok(());
    };
    let entry = |estimate: &Estimate| {
        let (Estimate { change, order, error, .. }, [quantity, refined]) = (estimate, names(estimate));
        json!({ "quantity": quantity, "refined": refined, "change": change, "order": order, "error": error })
    };
    let figures = json!({
        "triangles": triangles,
        "keeps_facets": convergence.keeps_facets,
        "estimates": convergence.estimates.iter().map(entry).collect::<Vec<_>>(),
    });
    terminal.summary(&format!("\n{verdict}"))?;
    folder.add_to_summary("convergence", figures).map_err(|cause| Failure::Run(format!("cannot write {cause}")))
}

fn names(estimate: &Estimate) -> [&'static str; 2] {
    let quantity = match estimate.quantity {
        Quantity::Bistatic => "bistatic",
        Quantity::Monostatic => "monostatic",
        Quantity::Probes => "probes",
        Quantity::Currents => "currents",
        Quantity::Power => "power",
        Quantity::Absorption => "absorption",
    };
    [quantity, if estimate.refinement == Refinement::Mesh { "mesh" } else { "step" }]
}

fn verdict(convergence: &Convergence, tolerance: f64) -> String {
    let row = |estimate: &Estimate| {
        let size = match estimate.error {
            error if error > ROUGH => format!("{:.0} % or more: far from converged", 100.0 * error),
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
