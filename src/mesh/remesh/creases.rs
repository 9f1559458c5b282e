//! The edges and corners that give a surface its shape, and the smooth patches between them.

use super::angle;
use crate::Vec3;
use crate::mesh::Surface;
use crate::mesh::triangle::nearest_on_segment;
use crate::mesh::union_find::UnionFind;
use std::collections::HashMap;
use std::f64::consts::TAU;

/// A surface or curve that turns by more than this angle is sharp. A cylinder of twelve facets is still smooth.
const SHARP: f64 = 35f64.to_radians();

/// A turn above this angle is a crease too if it lies between long straight stretches, as where a cone meets a cylinder.
const SHALLOW: f64 = 12.5f64.to_radians();

/// The least length of such a stretch, in edges.
const WIDE: f64 = 0.6;

/// Triangles with a dihedral angle below this are coplanar.
pub(super) const FLAT: f64 = 1e-4;

/// A vertex with an angle defect above this is the tip of a cone.
const TIP: f64 = 50f64.to_radians();

/// A chain of creases from one corner to the next.
pub(super) struct Curve {
    pub vertices: Vec<usize>,
    points: Vec<Vec3>,
    /// The arc length at each point.
    pub arcs: Vec<f64>,
    /// The curvature of each segment.
    curvatures: Vec<f64>,
}

pub(super) struct Creases {
    pub is_crease: Vec<bool>,
    /// The dihedral angle at each edge of two triangles.
    pub turns: Vec<f64>,
    /// The vertices that stay where they are.
    pub is_corner: Vec<bool>,
    pub curves: Vec<Curve>,
    pub patch_of: Vec<usize>,
    pub patches: usize,
}

impl Creases {
    pub fn new(surface: &Surface, size: f64) -> Self {
        let edges = 0..surface.edge_count();
        let membership = membership(surface);
        let turn = |edge| match surface.fan(edge) {
            [a, b] if a.forward != b.forward && membership[a.triangle] == membership[b.triangle] => {
                angle(surface.normal(a.triangle), surface.normal(b.triangle))
            }
            _ => f64::INFINITY,
        };
        let turns: Vec<f64> = edges.clone().map(turn).collect();
        let widths = face_widths(surface, &turns);
        let width = |edge, t: usize| f64::max(widths[t], 2.0 * surface.area(t) / surface.edge_length(edge));
        let is_wide = |edge| surface.fan(edge).iter().all(|wing| width(edge, wing.triangle) > WIDE * size);
        let is_crease: Vec<bool> = edges.map(|e| turns[e] > SHARP || (turns[e] > SHALLOW && is_wide(e))).collect();
        let (patch_of, patches) = join(surface, |edge| !is_crease[edge]);

        let mut neighbours = vec![Vec::new(); surface.vertices().len()];
        for edge in (0..surface.edge_count()).filter(|&edge| is_crease[edge]) {
            let [a, b] = surface.edge(edge);
            neighbours[a].push((b, edge));
            neighbours[b].push((a, edge));
        }
        let mut is_corner = corners(surface, &neighbours, size);
        let curves = chain(surface, &neighbours, &mut is_corner);
        Self { is_crease, turns, is_corner, curves, patch_of, patches }
    }
}

/// A number for each triangle that tells its set of parts.
fn membership(surface: &Surface) -> Vec<usize> {
    let (mut numbers, mut sets) = (vec![0; surface.triangles().len()], HashMap::new());
    for (index, part) in surface.parts().iter().enumerate() {
        for &t in &part.triangles {
            let next = sets.len() + 1;
            numbers[t] = *sets.entry((numbers[t], index)).or_insert(next);
        }
    }
    numbers
}

/// Numbers the sets of triangles that are joined across the chosen edges, each of which has two.
fn join(surface: &Surface, is_chosen: impl Fn(usize) -> bool) -> (Vec<usize>, usize) {
    let mut sets = UnionFind::new(surface.triangles().len());
    for fan in (0..surface.edge_count()).filter(|&edge| is_chosen(edge)).map(|edge| surface.fan(edge)) {
        sets.join(fan[0].triangle, fan[1].triangle);
    }
    sets.into_numbers()
}

/// For each triangle, the width of its flat face: twice the area over the perimeter.
fn face_widths(surface: &Surface, turns: &[f64]) -> Vec<f64> {
    let (face_of, faces) = join(surface, |edge| turns[edge] < FLAT);
    let (mut areas, mut perimeters) = (vec![0.0; faces], vec![0.0; faces]);
    face_of.iter().enumerate().for_each(|(t, &face)| areas[face] += surface.area(t));
    for edge in (0..surface.edge_count()).filter(|&edge| turns[edge] >= FLAT) {
        surface.fan(edge).iter().for_each(|wing| perimeters[face_of[wing.triangle]] += surface.edge_length(edge));
    }
    face_of.iter().map(|&face| 2.0 * areas[face] / perimeters[face]).collect()
}

/// Where creases end, meet or bend, the tips of cones, and points where sheets touch.
fn corners(surface: &Surface, neighbours: &[Vec<(usize, usize)>], size: f64) -> Vec<bool> {
    let points = surface.vertices();
    let triangles = surface.triangles();
    let mut umbrellas = UnionFind::new(3 * triangles.len());
    for edge in 0..surface.edge_count() {
        for (v, pair) in surface.fan(edge).windows(2).flat_map(|pair| surface.edge(edge).map(|v| (v, pair))) {
            let slot = |t: usize| 3 * t + triangles[t].iter().take_while(|&&corner| corner != v).count();
            umbrellas.join(slot(pair[0].triangle), slot(pair[1].triangle));
        }
    }
    let (mut sheets, mut angles) = (vec![0; points.len()], vec![0.0; points.len()]);
    for (slot, &v) in triangles.as_flattened().iter().enumerate() {
        let [a, b] = [1, 2].map(|step| points[triangles[slot / 3][(slot + step) % 3]] - points[v]);
        angles[v] += angle(a, b);
        sheets[v] += usize::from(umbrellas.find(slot) == slot);
    }
    let is_corner = |v: usize| match neighbours[v][..] {
        _ if sheets[v] > 1 => true,
        [] => (angles[v] - TAU).abs() > TIP,
        [(a, one), (b, other)] => {
            let (before, after) = (points[v] - points[a], points[b] - points[v]);
            let least = if before.norm().min(after.norm()) > WIDE * size { SHALLOW } else { SHARP };
            angle(before, after) > least || surface.fan(one).len() != surface.fan(other).len()
        }
        _ => true,
    };
    (0..points.len()).map(is_corner).collect()
}

/// Follows the creases from corner to corner. A loop without a corner is given one.
fn chain(surface: &Surface, neighbours: &[Vec<(usize, usize)>], is_corner: &mut [bool]) -> Vec<Curve> {
    let (mut curves, mut is_used) = (Vec::new(), vec![false; surface.edge_count()]);
    let mut starts: Vec<usize> = (0..neighbours.len()).collect();
    starts.sort_by_key(|&v| !is_corner[v]);
    for start in starts {
        for &first in &neighbours[start] {
            let mut vertices = vec![start];
            let mut step = Some(first);
            while let Some((next, edge)) = step.filter(|&(_, edge)| !is_used[edge]) {
                (is_used[edge], is_corner[start]) = (true, true);
                vertices.push(next);
                step = neighbours[next].iter().copied().find(|&(_, other)| !is_corner[next] && other != edge);
            }
            if vertices.len() > 1 {
                curves.push(Curve::new(surface, vertices));
            }
        }
    }
    curves
}

impl Curve {
    fn new(surface: &Surface, vertices: Vec<usize>) -> Self {
        let points: Vec<Vec3> = vertices.iter().map(|&v| surface.vertices()[v]).collect();
        let (mut arcs, mut curvatures) = (vec![0.0], vec![0.0_f64; points.len() - 1]);
        points.windows(2).for_each(|ends| arcs.push(arcs[arcs.len() - 1] + (ends[1] - ends[0]).norm()));
        for (i, three) in points.windows(3).enumerate() {
            let curvature = 2.0 * angle(three[1] - three[0], three[2] - three[1]) / (arcs[i + 2] - arcs[i]);
            curvatures[i..i + 2].iter_mut().for_each(|segment| *segment = segment.max(curvature));
        }
        Self { vertices, points, arcs, curvatures }
    }

    fn segment(&self, arc: f64) -> usize {
        self.arcs.partition_point(|&start| start <= arc).clamp(1, self.arcs.len() - 1) - 1
    }

    pub fn point(&self, arc: f64) -> Vec3 {
        let i = self.segment(arc);
        self.points[i] + (self.points[i + 1] - self.points[i]).unit() * (arc - self.arcs[i])
    }

    pub fn curvature(&self, arc: f64) -> f64 {
        self.curvatures[self.segment(arc)]
    }

    /// How far the curve strays from its chord between two arc lengths.
    pub fn sagitta(&self, from: f64, to: f64) -> f64 {
        let between = &self.points[self.segment(from.min(to)) + 1..self.segment(from.max(to)) + 1];
        let (a, b) = (self.point(from), self.point(to));
        between.iter().map(|&point| (point - nearest_on_segment(point, a, b)).norm()).fold(0.0, f64::max)
    }
}
