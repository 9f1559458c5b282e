//! The cell of a crystal: which triangles on opposite faces of the mesh's bounding box are translates of each other.

use super::{Model, ModelError};
use crate::{BoundingBox, Vec3};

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
        let (bounds, corners) = (self.cell?, self.surface.corners(triangle));
        let lies_in = |&(axis, end): &(usize, usize)| {
            let level = [bounds.min, bounds.max][end][axis];
            corners.iter().all(|corner| (corner[axis] - level).abs() <= COINCIDENT * bounds.diameter())
        };
        (0..3).flat_map(|axis| [(axis, 0), (axis, 1)]).find(lies_in)
    }

    /// Whether a point is within the cell, if there is one.
    pub(crate) fn holds_in_cell(&self, point: Vec3) -> bool {
        self.cell.is_none_or(|cell| cell.distance(&BoundingBox::around([point])) <= COINCIDENT * cell.diameter())
    }

    /// Pairs the triangles of the box's faces that have a field behind them and no wall.
    pub(super) fn find_translates(&self) -> Result<Vec<Translate>, ModelError> {
        let (surface, mut faces) = (&self.surface, <[[Vec<usize>; 2]; 3]>::default());
        for t in (0..self.wall_of.len()).filter(|&t| self.wall_of[t].is_none() && self.sides(t) != [None; 2]) {
            if let Some((axis, end)) = self.face_of_cell(t) {
                faces[axis][end].push(t);
            }
        }
        let (reach, mut translates) = (COINCIDENT * surface.bounding_box().diameter(), Vec::new());
        for (axis, [low, mut high]) in faces.into_iter().enumerate() {
            let across = |point: Vec3| Vec3::new(point[(axis + 1) % 3], point[(axis + 2) % 3], 0.0);
            // An oblique direction tells the triangles of a regular mesh apart.
            let key = |t: usize| across(surface.centroid(t)).dot(Vec3::new(0.8090, 0.5878, 0.0));
            let unmatched = |t: usize| ModelError::Unmatched { position: surface.centroid(t), axis };
            high.sort_by(|&a, &b| key(a).total_cmp(&key(b)));
            let mut is_taken = vec![false; high.len()];
            for t in low {
                let corners_in = |other: usize| {
                    let is_over = |a: Vec3, b: Vec3| (across(a) - across(b)).norm() <= reach;
                    let found = surface.corners(t).map(|a| surface.corners(other).iter().position(|&b| is_over(a, b)));
                    Some([found[0]?, found[1]?, found[2]?])
                };
                let first = high.partition_point(|&other| key(other) < key(t) - 2.0 * reach);
                let mut near = (first..high.len()).take_while(|&i| key(high[i]) <= key(t) + 2.0 * reach);
                let (index, corners) = near.find_map(|i| Some((i, corners_in(high[i])?))).ok_or(unmatched(t))?;
                is_taken[index] = true;
                translates.push(Translate { axis, triangles: [t, high[index]], corners });
            }
            if let Some(index) = is_taken.iter().position(|taken| !taken) {
                return Err(unmatched(high[index]));
            }
        }
        if translates.is_empty() { Err(ModelError::NoCell) } else { Ok(translates) }
    }
}
