//! Gaps that are much narrower than the triangles beside them.
//!
//! The capacitance of a gap rests on the charge of each side mirroring that of the other. A triangle's charge is
//! uniform, so large triangles can do that only where the two sides are parallel and meshed alike.

use crate::mesh::Surface;
use crate::mesh::search::Near;
use crate::mesh::triangle::nearest_on_triangle;
use crate::{BoundingBox, Vec3};
use rayon::prelude::*;

/// A vertex nearer to a triangle than this share of its size lies on it.
const TOUCHING: f64 = 1e-5;

/// The least cosine between a triangle's normal and the way to a vertex that is over it, and not beside it.
const OVER: f64 = 0.5;

/// Two vertices are opposite one another within this share of a triangle's size.
const OPPOSITE: f64 = 0.1;

/// The sides of a gap are parallel if it widens by less than this factor across a triangle.
const PARALLEL: f64 = 2.0;

/// An edge is sharp if the cosine between its triangles is less, as on a wire of up to 16 facets.
const SHARP: f64 = 0.93;

/// The most triangles that are searched for a way round a gap. The fan about a pole may hold thousands.
const MOST_SEARCHED: usize = 256;

/// A vertex, or a point of a sharp edge, that is close to a triangle in space, but not along the surface.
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

        let narrowest = |vertex: usize, mut gaps: Vec<(Gap, usize)>| {
            // A border that touches a triangle is a crack, which is a defect of its own.
            gaps.retain(|(gap, _)| !(gap.is_touching() && is_on_border[vertex]));
            gaps.sort_by(|a, b| a.0.width.total_cmp(&b.0.width));
            let is_apart = |&(gap, triangle): &(Gap, usize)| {
                let radius = gap.size + (gap.position - self.vertices()[vertex]).norm();
                component_of[triangle] != components[vertex] || !self.leads_to(triangle, vertex, radius)
            };
            gaps.into_iter().find(is_apart).map(|(gap, _)| gap)
        };
        let at_vertex = |vertex: usize| narrowest(vertex, self.gaps_at_vertex(vertex, widest, &narrow));
        let at_vertices: Vec<_> = (0..self.vertices().len()).into_par_iter().map(at_vertex).collect();
        let at_edge = |edge: usize| narrowest(self.edge(edge)[0], self.gaps_at_edge(edge, widest, &narrow));
        let sharp_edges = (0..self.edge_count()).into_par_iter().filter(|&edge| self.is_sharp(edge));
        let mut gaps: Vec<Gap> = sharp_edges.filter_map(at_edge).collect();
        gaps.extend(self.without_alike(&at_vertices));
        gaps
    }

    /// The narrow gaps between a vertex and the triangles near it, each with its triangle.
    fn gaps_at_vertex(
        &self,
        vertex: usize,
        widest: f64,
        narrow: impl Fn(usize, usize, usize) -> f64,
    ) -> Vec<(Gap, usize)> {
        let position = self.vertices()[vertex];
        let mut gaps = Vec::new();
        self.tree().for_each_within_size(BoundingBox::around([position]), widest, &mut |triangle, corners| {
            if !self.triangles()[triangle].contains(&vertex) {
                let near = Near { triangle, point: nearest_on_triangle(position, corners) };
                gaps.extend(self.gap(position, near, |side| narrow(vertex, triangle, side)).map(|gap| (gap, triangle)));
            }
        });
        gaps
    }

    /// The narrow gaps where a sharp edge passes another, as two wires do with no vertex near.
    fn gaps_at_edge(&self, edge: usize, widest: f64, narrow: impl Fn(usize, usize, usize) -> f64) -> Vec<(Gap, usize)> {
        let ends = |edge: usize| self.edge(edge).map(|v| self.vertices()[v]);
        let vertex = self.edge(edge)[0];
        let mut gaps = Vec::new();
        self.tree().for_each_within_size(BoundingBox::around(ends(edge)), widest, &mut |triangle, _| {
            for other in self.topology.edges_of[triangle] {
                if let Some([position, point]) = passing(ends(edge), ends(other)).filter(|_| self.is_sharp(other)) {
                    let gap = self.gap(position, Near { triangle, point }, |side| narrow(vertex, triangle, side));
                    gaps.extend(gap.map(|gap| (gap, triangle)));
                }
            }
        });
        gaps
    }

    fn is_sharp(&self, edge: usize) -> bool {
        let [a, b] = self.fan(edge) else { return true };
        self.normal(a.triangle).dot(self.normal(b.triangle)) < SHARP
    }

    /// The gaps at the vertices, less those where the sides are parallel and meshed alike.
    fn without_alike(&self, gaps: &[Option<Gap>]) -> Vec<Gap> {
        let mut unresolved = gaps.to_vec();
        for corners in self.triangles() {
            for &vertex in corners {
                let Some(gap) = unresolved[vertex].filter(|gap| gap.is_matched && !gap.is_touching()) else { continue };
                let limit = PARALLEL * gap.width;
                let is_close = |&v: &usize| match gaps[v] {
                    Some(other) => other.width < limit,
                    None => self.tree().any_within(self.vertices()[v], limit, |t, _| !self.triangles()[t].contains(&v)),
                };
                if corners.iter().all(is_close) {
                    unresolved[vertex] = None;
                }
            }
        }
        unresolved.into_iter().flatten().collect()
    }

    /// The gap between a point and a triangle, if it is `narrow` for the side of the triangle that the point is on.
    fn gap(&self, position: Vec3, Near { triangle, point }: Near, narrow: impl Fn(usize) -> f64) -> Option<Gap> {
        let offset = position - point;
        let size = self.element_size(triangle);
        let is_matched = self.corners(triangle).iter().any(|&corner| (corner - point).norm() < OPPOSITE * size);
        let gap = Gap { position, width: offset.norm(), size, is_matched };
        let height = offset.dot(self.normal(triangle));
        let share = if gap.is_touching() {
            narrow(0).max(narrow(1))
        } else if height.abs() > OVER * gap.width {
            narrow(if height < 0.0 { 1 } else { 0 })
        } else {
            0.0
        };
        (gap.width < share * size).then_some(gap)
    }

    /// Whether the surface leads from a triangle to a vertex without leaving a ball about that vertex.
    fn leads_to(&self, triangle: usize, vertex: usize, radius: f64) -> bool {
        let centre = self.vertices()[vertex];
        let mut reached = vec![triangle];
        let mut next = 0;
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

/// The nearest points of two segments, if they pass each other at an angle and away from their ends.
fn passing([a, b]: [Vec3; 2], [c, d]: [Vec3; 2]) -> Option<[Vec3; 2]> {
    let (u, v) = (b - a, d - c);
    let normal = u.cross(v);
    let [s, t] = [v, u].map(|other| (c - a).cross(other).dot(normal) / normal.dot(normal));
    let is_skew = normal.norm() > OPPOSITE * u.norm() * v.norm();
    let is_within = |share: f64| (0.5 * OPPOSITE..1.0 - 0.5 * OPPOSITE).contains(&share);
    (is_skew && is_within(s) && is_within(t)).then(|| [a + u * s, c + v * t])
}
