//! The line with which a run begins.

use crate::case::{Case, Dimension, Study, format};
use crate::model::Exterior;
use crate::study::{Harmonic, Transient};
use std::f64::consts::TAU;

/// What is about to be solved, in the terms that show a wrong unit at a glance.
pub(super) fn describe(case: &Case) -> String {
    let surface = case.model.surface();
    let quantity = |value, dimension| format::quantity(value, dimension, case.units);
    let size = case.length();
    let study = match &case.study {
        Study::Harmonic(Harmonic { wavenumbers, .. }) => {
            let [least, most] =
                [f64::min, f64::max].map(|pick| wavenumbers.iter().copied().reduce(pick).unwrap_or(0.0));
            let [from, to] = [least, most].map(|k| quantity(k, Dimension::Frequency));
            let wavelengths = format::number(size * most / TAU);
            match wavenumbers.len() {
                1 => format!(" ({wavelengths} wavelengths); frequency {to}"),
                n => {
                    format!(" (up to {wavelengths} wavelengths); {} from {from} to {to}", format::count(n, "frequency"))
                }
            }
        }
        Study::Transient(Transient { steps, duration, .. }) => {
            format!("; {} to t = {}", format::count(*steps, "step"), quantity(*duration, Dimension::Time))
        }
        Study::Modes(modes) => {
            let [from, to] = modes.span().map(|k| quantity(k, Dimension::Frequency));
            let kind = match case.model.exterior() {
                Exterior::Open => "an open resonator".into(),
                Exterior::Closed => "a cavity".into(),
                _ => format!("a crystal at {}", format::count(modes.bloch.phases().len(), "phase")),
            };
            let place = if from == to { format!("near {to}") } else { format!("from {from} to {to}") };
            format!(" (up to {} wavelengths); modes of {kind} {place}", format::number(size * modes.span()[1] / TAU))
        }
    };
    let elements = match &case.interior {
        Some(interior) => format::count(interior.mesh().count(), "tetrahedron"),
        None => format::count(surface.triangles().len(), "triangle"),
    };
    let unfilled = case.model.unfilled_pieces().map_or(String::new(), |note| format!("\nnote: {note}"));
    format!("{}: {elements}, {} long{study}{unfilled}", case.path.display(), quantity(size, Dimension::Length))
}
