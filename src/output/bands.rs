//! The plots of a search for modes: a band diagram, or the quality factors.

use super::labels::{Figure, axis_unit};
use super::plot::{Axis, Plot, Series, Spacing, Stripe};
use crate::case::{Dimension, Units, format};
use crate::study::{Mode, Modes, ModesResult};

pub(super) fn figures(study: &Modes, result: &ModesResult, units: Units) -> Vec<Figure> {
    if result.modes.is_empty() {
        return Vec::new();
    }
    let (label, factor) = axis_unit("frequency", study.span()[1], Dimension::Frequency, units);
    let frequency = Axis::new(label, Spacing::Linear);
    let mut figures = Vec::new();
    if study.bloch.phases().len() > 1 {
        figures.push(("bands".into(), bands(study, result, frequency.clone(), factor)));
    }
    let damped =
        result.modes.iter().filter_map(|mode| Some([mode.wavenumber * factor, mode.q().filter(|&q| q > 0.0)?]));
    let dots: Vec<_> = damped.map(|point| Series::new("", 0, [point])).collect();
    if !dots.is_empty() {
        let mut plot = Plot::new("Quality factors", frequency, Axis::new("Q", Spacing::Logarithmic), dots);
        plot.span = Some(study.span().map(|k| k * factor));
        figures.push(("quality".into(), plot));
    }
    figures
}

/// The phases stand at their distances along the path.
fn bands(study: &Modes, result: &ModesResult, frequency: Axis, factor: f64) -> Plot {
    let phases = study.bloch.phases();
    let corners = &study.bloch.corners;
    let mut places = vec![0.0];
    for [from, to] in phases.array_windows() {
        places.push(places[places.len() - 1] + if corners.is_empty() { 1.0 } else { (*to - *from).norm() });
    }
    let mut modes: Vec<&Mode> = result.modes.iter().collect();
    modes.sort_by_key(|mode| (mode.band, mode.bloch));
    let curves = modes.chunk_by(|a, b| a.band.is_some() && a.band == b.band && a.bloch + 1 == b.bloch).map(|stretch| {
        let points = stretch.iter().map(|mode| [places[mode.bloch], mode.wavenumber * factor]);
        Series::new("", stretch[0].band.unwrap_or(0), points)
    });
    let across =
        Axis::new(if corners.is_empty() { "index of the Bloch phase" } else { "Bloch phase" }, Spacing::Linear);
    let mut plot = Plot::new("Band structure", across, frequency, curves.collect());
    plot.span = Some([0.0, places[places.len() - 1]]);
    plot.marks = corners.iter().map(|&(index, name)| (places[index], name.to_string())).collect();
    let stripe = |gap: &[f64; 2]| Stripe { label: format!("gap, {}", gap_width(*gap)), span: gap.map(|k| k * factor) };
    plot.stripes = result.gaps.iter().flatten().map(stripe).collect();
    plot
}

/// The width of a gap over its middle.
pub(super) fn relative_width([low, high]: [f64; 2]) -> f64 {
    2.0 * (high - low) / (high + low)
}

/// The same as a percentage.
pub(crate) fn gap_width(gap: [f64; 2]) -> String {
    format!("{} %", format::number((1e3 * relative_width(gap)).round() / 10.0))
}
