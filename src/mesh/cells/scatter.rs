//! Points scattered through a cell.

use crate::mesh::{Cells, Surface};
use crate::{BoundingBox, Vec3};

/// Points in general position in one cell, well clear of its walls.
pub(crate) struct Scattered {
    pub cell: usize,
    pub diameter: f64,
    /// Each with the triangle and the side from which it was found.
    pub points: Vec<(Vec3, usize, usize)>,
}

impl Cells {
    /// `count(cell, diameter)` points in each bounded cell.
    pub fn scatter(&self, surface: &Surface, count: impl Fn(usize, f64) -> usize) -> Vec<Scattered> {
        let mut generator = fastrand::Rng::with_seed(0);
        let scatter = |(cell, faces): (usize, Vec<usize>)| {
            let diameter = BoundingBox::around(faces.iter().flat_map(|face| surface.corners(face / 2))).diameter();
            let count = count(cell, diameter);
            let on_chord = |_| {
                let face = faces[generator.usize(..faces.len())];
                let start = surface.centroid(face / 2);
                let inward = surface.normal(face / 2) * [1.0, -1.0][face % 2];
                let hits = surface.tree().hits(start, inward, f64::INFINITY);
                let length = hits.iter().find(|hit| hit.triangle != face / 2)?.at;
                let point = start + inward * (length * (0.08 + 0.4 * generator.f64()));
                Some((surface.distance(point), (point, face / 2, face % 2)))
            };
            let mut found: Vec<_> = (0..count + count / 2).filter_map(on_chord).collect();
            found.sort_by(|a, b| b.0.total_cmp(&a.0));
            Scattered { cell, diameter, points: found.into_iter().take(count).map(|(_, point)| point).collect() }
        };
        self.faces().into_iter().enumerate().skip(1).map(scatter).collect()
    }
}
