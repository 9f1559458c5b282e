//! `--converge`: whether the mesh and the time step are fine enough.

use crate::case::format;
use crate::run::names;
use crate::study::{Convergence, Estimate, Refinement};

pub(super) fn verdict(convergence: &Convergence, tolerance: f64) -> String {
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
