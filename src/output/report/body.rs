//! The body and the size of its currents, in few enough bytes for a page.

use super::frames::{ceiling, frame_label, frequency};
use crate::Vec3;
use crate::mesh::Surface;
use crate::output::labels::with_unit;
use crate::output::outcome::Outcome;
use crate::output::results::{Pair, StudyResults, magnetic, spread};
use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value as Json, json};
use std::collections::HashMap;

/// Far below 2¹⁶, so that an index takes two bytes.
const MOST_VERTICES: usize = 6000;
/// The bytes for the currents of all frames.
const MOST_VALUES: usize = 200_000;
const MOST_FRAMES: usize = 101;

/// A mesh to look at. Vertices of a large one are merged cell by cell (Rossignac and Borrel's vertex clustering).
struct Sketch {
    vertices: Vec<Vec3>,
    triangles: Vec<[usize; 3]>,
    /// What each vertex of the surface has become.
    merged: Vec<usize>,
}

impl Sketch {
    fn new(surface: &Surface, most: usize) -> Self {
        let all = surface.vertices();
        let corner = surface.bounding_box().min;
        let area: f64 = (0..surface.triangles().len()).map(|triangle| surface.area(triangle)).sum();
        let (mut merged, mut count, mut side): (Vec<usize>, _, _) =
            ((0..all.len()).collect(), all.len(), (1.5 * area / most as f64).sqrt());
        while count > most {
            let mut cells = HashMap::new();
            for (index, &vertex) in merged.iter_mut().zip(all) {
                let next = cells.len();
                *index = *cells.entry((vertex - corner).0.map(|x| (x / side) as i64)).or_insert(next);
            }
            count = cells.len();
            side *= 1.2;
        }
        let mut sums = vec![(Vec3::ZERO, 0.0); count];
        for (&index, &vertex) in merged.iter().zip(all) {
            sums[index] = (sums[index].0 + vertex, sums[index].1 + 1.0);
        }
        let mut triangles: Vec<_> = surface.triangles().iter().map(|corners| corners.map(|v| merged[v])).collect();
        triangles.iter_mut().for_each(|corners| corners.sort_unstable());
        triangles.retain(|[a, b, c]| a != b && b != c);
        triangles.sort_unstable();
        triangles.dedup();
        Self { vertices: sums.into_iter().map(|(sum, count)| sum / count).collect(), triangles, merged }
    }

    /// The mean, by area, of a quantity on the triangles around each vertex.
    fn average(&self, surface: &Surface, values: impl Iterator<Item = f64>) -> Vec<f64> {
        let mut sums = vec![[0.0; 2]; self.vertices.len()];
        for (triangle, value) in values.enumerate() {
            let area = surface.area(triangle);
            for vertex in surface.triangles()[triangle] {
                let [sum, weight] = &mut sums[self.merged[vertex]];
                *sum += area * value;
                *weight += area;
            }
        }
        sums.into_iter().map(|[sum, weight]| if weight > 0.0 { sum / weight } else { 0.0 }).collect()
    }
}

/// About the bytes of the sketch, and of the currents in this many frames.
pub(super) fn bytes(surface: &Surface, frames: usize) -> usize {
    // A vertex has three coordinates and about two triangles, with two bytes to each number.
    let vertices = surface.vertices().len().min(MOST_VERTICES);
    2 * (3 + 6) * vertices + (frames.min(MOST_FRAMES) * vertices).min(MOST_VALUES)
}

/// What the page's script draws the body from.
pub(super) fn data(outcome: &Outcome) -> Json {
    let Outcome { case, results, snapshot, .. } = *outcome;
    let surface = case.model.surface();
    let units = case.units;
    let sketch = Sketch::new(surface, MOST_VERTICES);
    let sizes = |currents: &[Pair], scale: f64| -> [Vec<f64>; 2] {
        [(0, scale), (1, 1.0)]
            .map(|(which, scale)| sketch.average(surface, currents.iter().map(|c| scale * c[which].norm())))
    };
    let mut names = [with_unit("|J|", "A/m", units), with_unit("|M|", "V/m", units)];
    let mut labels = Vec::new();
    let mut frames = Vec::new();
    let mut notes = Vec::new();
    if results.has_currents() {
        let values = results.frames(units);
        for frame in spread(values.len(), (MOST_VALUES / sketch.vertices.len()).min(MOST_FRAMES)) {
            labels.push(frame_label(outcome, frame, values[frame]));
            frames.push(sizes(&results.currents(frame, units), 1.0));
        }
    } else if let Some(snapshot) = snapshot.filter(|snapshot| !snapshot.currents.is_empty()) {
        labels.push(frequency(case, snapshot.s));
        frames.push(sizes(&snapshot.currents, magnetic(units)));
        notes.push("These currents are a by-product; set currents = true to have them within the tolerance.".into());
    } else if case.interior.is_some() {
        notes.push("Set currents = true to see the currents on the boundary.".into());
    } else if let StudyResults::Modes(..) = results {
        notes.push("No mode lies in the range.".to_string());
    } else {
        notes.push("The run has no currents to show, as it has no source.".to_string());
    }
    if sketch.vertices.len() < surface.vertices().len() {
        notes.push(format!("Drawn with {} of {} triangles.", sketch.triangles.len(), surface.triangles().len()));
    }
    // The transform of a pulse has no size that a user would know.
    let is_relative = !results.is_harmonic() && !results.has_currents();
    if is_relative {
        names = ["|J|, relative".into(), "|M|, relative".into()];
    }
    let quantity = |(which, name): (usize, &String)| {
        let top = frames.iter().map(|frame| ceiling(frame[which].iter().copied())).fold(0.0, f64::max);
        let levels: Vec<u8> = frames.iter().flat_map(|f| &f[which]).map(|x| (255.0 * x / top).round() as u8).collect();
        let values = BASE64_STANDARD.encode(levels);
        (top > 0.0).then(|| json!({ "name": name, "top": if is_relative { 1.0 } else { top }, "values": values }))
    };

    let bounds = surface.bounding_box();
    let center = bounds.center();
    let radius = bounds.diameter() / 2.0;
    let coordinates =
        sketch.vertices.iter().flat_map(|&v| (v - center).0).map(|x| (32767.0 * x / radius).round() as i16);
    let corners = sketch.triangles.as_flattened().iter().map(|&vertex| vertex as u16);
    json!({
        "center": center.0,
        "radius": radius,
        "vertices": BASE64_STANDARD.encode(coordinates.flat_map(i16::to_le_bytes).collect::<Vec<_>>()),
        "triangles": BASE64_STANDARD.encode(corners.flat_map(u16::to_le_bytes).collect::<Vec<_>>()),
        "frames": labels,
        "quantities": names.iter().enumerate().filter_map(quantity).collect::<Vec<_>>(),
        "note": notes.join(" "),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sketch_keeps_the_shape_and_what_is_on_it() {
        let sphere = crate::mesh::shapes::sphere(1.0, 5).unwrap();
        let sketch = Sketch::new(&sphere, 1000);
        assert!((400..=1000).contains(&sketch.vertices.len()), "{}", sketch.vertices.len());
        let area = |corners: &[usize; 3]| {
            let [a, b, c] = corners.map(|vertex| sketch.vertices[vertex]);
            (b - a).cross(c - a).norm() / 2.0
        };
        assert!((sketch.triangles.iter().map(area).sum::<f64>() / (4.0 * std::f64::consts::PI) - 1.0).abs() < 0.03);
        let heights = sketch.average(&sphere, (0..sphere.triangles().len()).map(|t| sphere.centroid(t)[2]));
        assert!(heights.iter().zip(&sketch.vertices).all(|(height, vertex)| (height - vertex[2]).abs() < 0.01));
    }
}
