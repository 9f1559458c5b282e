//! What the views of the body and of the slices share: the labels of frames, and colour scales.

use crate::case::{Case, Dimension, format};
use crate::output::outcome::Outcome;
use crate::output::results::StudyResults;
use crate::study::Mode;

/// A complex frequency in words.
pub(super) fn frequency(case: &Case, s: crate::Complex64) -> String {
    let quantity = |value| format::quantity(value, Dimension::Frequency, case.units);
    if s.re == 0.0 {
        return format!("f = {}", quantity(s.im));
    }
    format!("s/2π = {} + j {}, the strongest complex frequency of the pulse", quantity(s.re), quantity(s.im.abs()))
}

/// The top of a colour scale for these magnitudes. It leaves out the highest hundredth, as a field is singular at
/// edges and dipoles.
pub(super) fn ceiling(magnitudes: impl Iterator<Item = f64>) -> f64 {
    let mut all: Vec<f64> = magnitudes.collect();
    let rank = all.len() * 99 / 100;
    if all.is_empty() { 0.0 } else { *all.select_nth_unstable_by(rank, f64::total_cmp).1 }
}

/// A frame and its frequency or time, in words.
pub(super) fn frame_label(outcome: &Outcome, frame: usize, value: f64) -> String {
    let units = outcome.case.units;
    let dimension = outcome.results.dimension();
    let name = if outcome.results.is_harmonic() { "f" } else { "t" };
    let mode = match outcome.results {
        StudyResults::Modes(study, result) => {
            let Mode { bloch, index, .. } = result.modes[frame];
            if study.bloch.phases().len() > 1 {
                format!("phase {bloch}, mode {index}, ")
            } else {
                format!("mode {index}, ")
            }
        }
        _ => String::new(),
    };
    format!("{mode}{name} = {}", format::quantity(units.to_solver(value, dimension), dimension, units))
}
