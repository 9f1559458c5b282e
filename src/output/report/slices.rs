//! The electric field on each slice, in few enough bytes for a page.

use super::frames::{ceiling, frame_label};
use crate::case::{Dimension, Grid};
use crate::output::labels::{axis_unit, with_unit};
use crate::output::outcome::Outcome;
use crate::output::results::spread;
use crate::study::Field;
use crate::{Complex64, Vec3};
use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value as Json, json};

const MOST_SLICES: usize = 4;
const MOST_PIXELS: usize = 121;
const MOST_FRAMES: usize = 201;
/// The bytes for all frames of all slices.
const MOST_VALUES: usize = 900_000;

/// At most the bytes of the slices in this many frames.
pub(super) fn bytes(grids: &[Grid], frames: usize) -> usize {
    let pixels = |grid: &Grid| grid.counts.iter().map(|&count| count.min(MOST_PIXELS)).product::<usize>();
    let pixels: usize = grids.iter().filter(|grid| grid.is_slice).take(MOST_SLICES).map(pixels).sum();
    (6 * pixels * frames.min(MOST_FRAMES)).min(MOST_VALUES)
}

/// What the page's script draws the slices from.
pub(super) fn data(outcome: &Outcome) -> Vec<Json> {
    let has_frames = !outcome.results.frames(outcome.case.units).is_empty();
    let slices = outcome.case.files.grids.iter().filter(|grid| grid.is_slice && has_frames).take(MOST_SLICES);
    slices.clone().map(|grid| slice(outcome, grid, MOST_VALUES / slices.clone().count())).collect()
}

fn slice(outcome: &Outcome, grid: &Grid, budget: usize) -> Json {
    let results = outcome.results;
    let units = outcome.case.units;
    let axes: Vec<usize> = (0..3).filter(|&axis| grid.counts[axis] > 1).collect();
    let normal = 3 - axes[0] - axes[1];
    let row = grid.counts[axes[0]];
    let [columns, rows] = [0, 1].map(|n| spread(grid.counts[axes[n]], MOST_PIXELS));
    let pixels: Vec<usize> = rows.clone().flat_map(|j| columns.clone().map(move |i| i + j * row)).collect();

    let parts: &[fn(Complex64) -> f64] = if results.is_harmonic() { &[|z| z.re, |z| z.im] } else { &[|z| z.re] };
    let values = results.frames(units);
    let chosen = spread(values.len(), (budget / (3 * parts.len() * pixels.len())).min(MOST_FRAMES));
    let frame = |frame| -> Vec<Vec3<Complex64>> {
        let fields = results.fields(frame, grid.probes.clone(), units);
        pixels.iter().map(|&pixel| fields[pixel][0]).collect()
    };
    let frames: Vec<_> = chosen.clone().map(frame).collect();
    let top = frames.iter().map(|frame| ceiling(frame.iter().map(|e| e.norm()))).fold(1e-300, f64::max);
    // Square roots spend the eight bits on the weak fields, which fill most of a picture.
    let level = |x: f64| (127.0 * (x.abs() / top).min(1.0).sqrt()).round().copysign(x) as i8 as u8;
    let component = |axis: usize| {
        let planes = frames.iter().flat_map(|frame| parts.iter().map(move |part| (frame, part)));
        let levels = planes.flat_map(|(frame, part)| frame.iter().map(move |e| level(part(e.0[axis]))));
        BASE64_STANDARD.encode(levels.collect::<Vec<_>>())
    };
    let axis = |&axis: &usize| {
        let reach = axes.iter().map(|&a| grid.from[a].abs().max(grid.to[a].abs())).fold(0.0, f64::max);
        let (label, factor) = axis_unit(["x", "y", "z"][axis], reach, Dimension::Length, units);
        json!({ "index": axis, "label": label, "factor": factor, "from": grid.from[axis], "to": grid.to[axis] })
    };
    let field = match &outcome.case.study {
        crate::case::Study::Harmonic(study) => study.field,
        crate::case::Study::Transient(study) => study.field,
        crate::case::Study::Modes(_) => Field::Total,
    };
    let level = crate::case::format::quantity(grid.from[normal], Dimension::Length, units);
    let kind = if field == Field::Total { "total" } else { "scattered" };
    json!({
        "title": format!("{}: the {kind} field at {} = {level}", grid.name, ["x", "y", "z"][normal]),
        "axes": axes.iter().map(axis).collect::<Vec<_>>(),
        "level": grid.from[normal],
        "size": [columns.count(), rows.count()],
        "phasors": results.is_harmonic(),
        "frames": chosen.map(|frame| frame_label(outcome, frame, values[frame])).collect::<Vec<_>>(),
        "unit": with_unit("", "V/m", units),
        "top": top,
        "components": (0..3).map(component).collect::<Vec<_>>(),
    })
}
