//! Gaps that are much narrower than the triangles beside them.
//!
//! The capacitance of a gap rests on the charge of each side mirroring that of the other. A triangle's charge is
//! uniform, so large triangles can do that only where the two sides are parallel and meshed alike.

use super::Surface;
use super::bvh::{Near, nearest_on_triangle};
use crate::Vec3;
use rayon::prelude::*;

/// A vertex nearer to a triangle than this share of its size lies on it.
const TOUCHING: f64 = 1e-5;

/// The least cosine between a triangle's normal and the way to a vertex that is over it, and not beside it.
const OVER: f64 = 0.5;

/// Two vertices are opposite one another within this share of a triangle's size.
const OPPOSITE: f64 = 0.1;

/// The sides of a gap are parallel if it widens by less than this factor across a triangle.
const PARALLEL: f64 = 2.0;

/// The most triangles that are searched for a way round a gap. The fan about a pole may hold thousands.
const MOST_SEARCHED: usize = 256;

/// A vertex that is close to a triangle in space, but not along the surface.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Gap {
    pub position: Vec3,
    pub width: f64,
    /// The size of the triangle.
    pub size: f64,
    /// Whether the triangle has a corner opposite the vertex.
    is_matched: bool,
}

impl Gap {
    pub fn is_touching(&self) -> bool {
        self.width < TOUCHING * self.size
    }
}

impl Surface {
    /// The gaps that the mesh does not resolve, up to a width of `widest` times the size of a triangle.
    ///
    /// `narrow(vertex, triangle, side)` is the share of the size below which a gap matters, if the vertex is on that
    /// side of the triangle. It is zero where the space between them is the inside of a thin body.
    pub(crate) fn unresolved_gaps(&self, widest: f64, narrow: impl Fn(usize, usize, usize) -> f64 + Sync) -> Vec<Gap> {
        let component_of = self.topology.components().0;
        let (mut components, mut is_on_border) = (vec![0; self.vertices().len()], vec![false; self.vertices().len()]);
        for (corners, &component) in self.triangles().iter().zip(&component_of) {
            corners.iter().for_each(|&v| components[v] = component);
        }
        self.border_edges().flat_map(|edge| self.edge(edge)).for_each(|v| is_on_border[v] = true);

        let tree = self.tree();
        let gap_at = |vertex: usize| {
            let position = self.vertices()[vertex];
            let mut gaps = Vec::new();
            tree.for_each_within_size(position, widest, &mut |triangle, corners| {
                if !self.triangles()[triangle].contains(&vertex) {
                    let near = Near { triangle, point: nearest_on_triangle(position, corners) };
                    let gap = self.gap(position, near, |side| narrow(vertex, triangle, side));
                    gaps.extend(gap.map(|gap| (gap, triangle)));
                }
            });
            // A border that touches a triangle is a crack, which is a defect of its own.
            gaps.retain(|(gap, _)| !(gap.is_touching() && is_on_border[vertex]));
            gaps.sort_by(|a, b| a.0.width.total_cmp(&b.0.width));
            let is_apart = |&(gap, triangle): &(Gap, usize)| {
                component_of[triangle] != components[vertex] || !self.leads_to(triangle, vertex, gap.size)
            };
            gaps.into_iter().find(is_apart).map(|(gap, _)| gap)
        };
        let gaps: Vec<Option<Gap>> = (0..self.vertices().len()).into_par_iter().map(gap_at).collect();

        let mut is_resolved = vec![false; gaps.len()];
        for corners in self.triangles() {
            for &vertex in corners {
                if let Some(gap) = gaps[vertex].filter(|gap| gap.is_matched && !gap.is_touching()) {
                    let limit = PARALLEL * gap.width;
                    let is_close = |&v: &usize| match gaps[v] {
                        Some(other) => other.width < limit,
                        None => tree.any_within(self.vertices()[v], limit, |t, _| !self.triangles()[t].contains(&v)),
                    };
                    is_resolved[vertex] = is_resolved[vertex] || corners.iter().all(is_close);
                }
            }
        }
        gaps.into_iter().zip(is_resolved).filter_map(|(gap, is_resolved)| gap.filter(|_| !is_resolved)).collect()
    }

    /// The gap between a point and a triangle, if it is `narrow` for the side of the triangle that the point is on.
    fn gap(&self, position: Vec3, Near { triangle, point }: Near, narrow: impl Fn(usize) -> f64) -> Option<Gap> {
        let (offset, size) = (position - point, self.element_size(triangle));
        let is_matched = self.corners(triangle).iter().any(|&corner| (corner - point).norm() < OPPOSITE * size);
        let gap = Gap { position, width: offset.norm(), size, is_matched };
        let height = offset.dot(self.normal(triangle));
        let share = if gap.is_touching() {
            narrow(0).max(narrow(1))
        } else if height.abs() > OVER * gap.width {
            narrow(usize::from(height < 0.0))
        } else {
            0.0
        };
        (gap.width < share * size).then_some(gap)
    }

    /// Whether the surface leads from a triangle to a vertex without leaving a ball about that vertex.
    fn leads_to(&self, triangle: usize, vertex: usize, radius: f64) -> bool {
        let centre = self.vertices()[vertex];
        let (mut reached, mut next) = (vec![triangle], 0);
        while let Some(&t) = reached.get(next) {
            next += 1;
            if self.triangles()[t].contains(&vertex) || reached.len() > MOST_SEARCHED {
                return true;
            }
            for wing in self.topology.edges_of[t].iter().flat_map(|&edge| self.fan(edge)) {
                let is_within = || (nearest_on_triangle(centre, &self.corners(wing.triangle)) - centre).norm() < radius;
                if !reached.contains(&wing.triangle) && is_within() {
                    reached.push(wing.triangle);
                }
            }
        }
        false
    }
}
