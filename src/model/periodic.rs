//! The unit cell of a crystal: which triangles on opposite faces of the mesh's bounding box are translates of each other.

use super::{Model, ModelError};
use crate::mesh::{PointTree, Surface};
use crate::{BoundingBox, Vec3};
use std::collections::BTreeSet;

/// Points coincide if they are nearer than this share of the cell. Files in single precision are ten times closer.
const COINCIDENT: f64 = 1e-6;

/// A triangle on a low face of the cell, and its translate on the high face.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Translate {
    pub axis: usize,
    /// The low triangle, then the high one.
    pub triangles: [usize; 2],
    /// For each corner of the low triangle, that of the high one.
    pub corners: [usize; 3],
}

impl Model {
    /// The axis and the end of the cell's face that a triangle lies in.
    pub(super) fn face_of_cell(&self, triangle: usize) -> Option<(usize, usize)> {
        let bounds = self.cell?;
        let corners = self.surface.corners(triangle);
        let lies_in = |&(axis, end): &(usize, usize)| {
            let level = if end == 0 { bounds.min[axis] } else { bounds.max[axis] };
            corners.iter().all(|corner| (corner[axis] - level).abs() <= COINCIDENT * bounds.diameter())
        };
        (0..3).flat_map(|axis| [(axis, 0), (axis, 1)]).find(lies_in)
    }

    /// Whether a point is within the cell, if there is one.
    pub(crate) fn holds_in_cell(&self, point: Vec3) -> bool {
        self.cell.is_none_or(|cell| cell.distance(&BoundingBox::around([point])) <= COINCIDENT * cell.diameter())
    }

    /// Pairs the triangles of the cell's faces that have a field behind them and no wall.
    pub(super) fn find_translates(&self) -> Result<Vec<Translate>, ModelError> {
        let mut faces = <[[Vec<usize>; 2]; 3]>::default();
        for t in (0..self.wall_of.len()).filter(|&t| self.wall_of[t].is_none() && self.sides(t) != [None; 2]) {
            if let Some((axis, end)) = self.face_of_cell(t) {
                faces[axis][end].push(t);
            }
        }
        let mut translates = Vec::new();
        for (axis, [low, high]) in faces.iter().enumerate() {
            let unmatched = |t: usize| ModelError::Unmatched { position: self.surface.centroid(t), axis };
            translates.extend(match_faces(&self.surface, axis, low, high).map_err(unmatched)?);
        }
        if translates.is_empty() { Err(ModelError::NoCell) } else { Ok(translates) }
    }
}

/// Pairs the triangles of the two faces across an axis. Fails with a triangle that has no translate.
fn match_faces(surface: &Surface, axis: usize, low: &[usize], high: &[usize]) -> Result<Vec<Translate>, usize> {
    let radius = COINCIDENT * surface.bounding_box().diameter();
    let in_plane = |point: Vec3| Vec3::new(point[(axis + 1) % 3], point[(axis + 2) % 3], 0.0);
    let translate = |t: usize, other: usize| {
        let is_opposite = |a: Vec3, b: Vec3| (in_plane(a) - in_plane(b)).norm() <= radius;
        let found = surface.corners(t).map(|a| surface.corners(other).iter().position(|&b| is_opposite(a, b)));
        Some(Translate { axis, triangles: [t, other], corners: [found[0]?, found[1]?, found[2]?] })
    };
    let centroids = PointTree::new(high.iter().map(|&t| (t, in_plane(surface.centroid(t)))).collect());
    let mut unmatched: BTreeSet<usize> = high.iter().copied().collect();
    let mut translates = Vec::with_capacity(low.len());
    for &t in low {
        let candidates = centroids.within(in_plane(surface.centroid(t)), 2.0 * radius);
        let found = candidates.into_iter().find_map(|other| translate(t, other)).ok_or(t)?;
        unmatched.remove(&found.triangles[1]);
        translates.push(found);
    }
    unmatched.first().map_or(Ok(translates), |&t| Err(t))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::shapes;
    use crate::mesh::tests::scrambled;

    #[test]
    fn every_triangle_of_a_shuffled_cube_finds_its_translate() {
        let cube = scrambled(&shapes::cube(1.0, 7).unwrap(), &mut fastrand::Rng::with_seed(1));
        for axis in 0..3 {
            let face = |level: f64| -> Vec<usize> {
                (0..cube.triangles().len()).filter(|&t| (cube.centroid(t)[axis] - level).abs() < 1e-6).collect()
            };
            let low = face(-0.5);
            let high = face(0.5);
            let translates = match_faces(&cube, axis, &low, &high).unwrap();
            assert_eq!(translates.len(), 98);
            for Translate { triangles: [from, to], corners, .. } in translates {
                for (corner, image) in corners.into_iter().enumerate() {
                    let shift = cube.corners(to)[image] - cube.corners(from)[corner];
                    assert!((shift.norm() - 1.0).abs() < 1e-9 && shift[axis] > 0.99, "{shift}");
                }
            }
            for (low, high) in [(&low[1..], &high[..]), (&low[..], &high[1..])] {
                assert!(match_faces(&cube, axis, low, high).is_err());
            }
        }
    }
}
