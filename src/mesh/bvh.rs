//! A bounding volume hierarchy over triangles, for distances and rays.

use super::Surface;
use crate::{BoundingBox, Vec3};
use std::ops::Range;

const LEAF_SIZE: usize = 4;

/// Barycentric coordinates and cosines below this are zero, to rounding.
const MARGIN: f64 = 1e-9;

#[derive(Clone, Debug)]
struct Node {
    bounds: BoundingBox,
    triangles: Range<usize>,
    /// The second child, or 0 in a leaf. The first child is the next node.
    second: usize,
}

/// The triangles of a surface, arranged for searching.
#[derive(Clone, Debug)]
pub(super) struct Bvh {
    nodes: Vec<Node>,
    triangles: Vec<(usize, [Vec3; 3])>,
}

/// Where a ray meets a triangle.
#[derive(Clone, Copy, Debug)]
pub(super) struct Hit {
    pub triangle: usize,
    /// The multiple of the ray's direction that leads there.
    pub at: f64,
    /// The side that the ray arrives on: 0 is the one that the normal points to.
    pub side: usize,
    /// Whether the ray passes so near an edge that rounding decides which triangle it meets.
    pub doubtful: bool,
}

impl Hit {
    /// The face that the ray meets: twice the triangle, plus the side.
    pub fn face(&self) -> usize {
        2 * self.triangle + self.side
    }
}

impl Bvh {
    pub fn new(surface: &Surface) -> Self {
        let triangles: Vec<_> = (0..surface.triangles().len()).map(|t| (t, surface.corners(t))).collect();
        let mut tree = Self { nodes: Vec::new(), triangles };
        tree.split(0..tree.triangles.len());
        tree
    }

    fn split(&mut self, range: Range<usize>) {
        let (node, triangles) = (self.nodes.len(), &mut self.triangles[range.clone()]);
        let bounds = BoundingBox::around(triangles.iter().flat_map(|&(_, corners)| corners));
        self.nodes.push(Node { bounds, triangles: range.clone(), second: 0 });
        if triangles.len() > LEAF_SIZE {
            let (extent, half) = (bounds.max - bounds.min, triangles.len() / 2);
            let axis = (0..3).fold(0, |longest, axis| if extent[axis] > extent[longest] { axis } else { longest });
            let position = |[a, b, c]: &[Vec3; 3]| a[axis] + b[axis] + c[axis];
            triangles.select_nth_unstable_by(half, |a, b| position(&a.1).total_cmp(&position(&b.1)));
            self.split(range.start..range.start + half);
            self.nodes[node].second = self.nodes.len();
            self.split(range.start + half..range.end);
        }
    }

    /// The distance to the nearest triangle but `except`, or `limit` if that is less.
    pub fn distance_within(&self, point: Vec3, limit: f64, except: Option<usize>) -> f64 {
        self.nearest_within(point, limit, except).1
    }

    /// The same with that triangle.
    pub fn nearest_within(&self, point: Vec3, limit: f64, except: Option<usize>) -> (Option<usize>, f64) {
        let mut least = (None, limit);
        self.approach(0, point, except, &mut least);
        least
    }

    fn approach(&self, index: usize, point: Vec3, except: Option<usize>, least: &mut (Option<usize>, f64)) {
        let node = &self.nodes[index];
        if node.second == 0 {
            for (t, corners) in self.triangles[node.triangles.clone()].iter().filter(|(t, _)| Some(*t) != except) {
                let distance = triangle_distance(point, corners);
                *least = if distance < least.1 { (Some(*t), distance) } else { *least };
            }
            return;
        }
        let spot = BoundingBox::around([point]);
        let [a, b] = [index + 1, node.second].map(|child| (self.nodes[child].bounds.distance(&spot), child));
        for (gap, child) in if a.0 <= b.0 { [a, b] } else { [b, a] } {
            if gap < least.1 {
                self.approach(child, point, except, least);
            }
        }
    }

    /// Every triangle that `origin + at · direction` meets for `at` from 0 to `reach`, nearest first.
    pub fn hits(&self, origin: Vec3, direction: Vec3, reach: f64) -> Vec<Hit> {
        let mut hits = Vec::new();
        self.trace(0, origin, direction, reach, &mut hits);
        hits.sort_by(|a, b| a.at.total_cmp(&b.at));
        hits
    }

    fn trace(&self, index: usize, origin: Vec3, direction: Vec3, reach: f64, hits: &mut Vec<Hit>) {
        let node = &self.nodes[index];
        let (mut enter, mut leave) = (0.0_f64, reach);
        for axis in 0..3 {
            let pad = MARGIN * (self.nodes[0].bounds.max[axis] - self.nodes[0].bounds.min[axis]) + f64::MIN_POSITIVE;
            let low = (node.bounds.min[axis] - origin[axis] - pad) / direction[axis];
            let high = (node.bounds.max[axis] - origin[axis] + pad) / direction[axis];
            (enter, leave) = (enter.max(low.min(high)), leave.min(low.max(high)));
        }
        if enter > leave {
            return;
        }
        if node.second == 0 {
            let met = self.triangles[node.triangles.clone()].iter().filter_map(|t| intersect(origin, direction, t));
            hits.extend(met.filter(|hit| (0.0..=reach).contains(&hit.at)));
        } else {
            self.trace(index + 1, origin, direction, reach, hits);
            self.trace(node.second, origin, direction, reach, hits);
        }
    }
}

/// Möller and Trumbore's test. A line in the triangle's plane misses it.
fn intersect(origin: Vec3, direction: Vec3, &(triangle, [a, b, c]): &(usize, [Vec3; 3])) -> Option<Hit> {
    let (ab, ac, offset) = (b - a, c - a, origin - a);
    let normal = ab.cross(ac);
    let approach = -direction.dot(normal);
    if approach * approach <= MARGIN * MARGIN * normal.dot(normal) * direction.dot(direction) {
        return None;
    }
    let moment = offset.cross(direction);
    let (u, v) = (ac.dot(moment) / approach, -ab.dot(moment) / approach);
    let inside = u.min(v).min(1.0 - u - v);
    let (at, side) = (offset.dot(normal) / approach, usize::from(approach < 0.0));
    (inside >= -MARGIN).then_some(Hit { triangle, at, side, doubtful: inside <= MARGIN })
}

pub(super) fn triangle_distance(point: Vec3, &[a, b, c]: &[Vec3; 3]) -> f64 {
    let normal = (b - a).cross(c - a);
    let sides = [(a, b), (b, c), (c, a)].map(|(from, to)| (to - from, point - from));
    if sides.iter().all(|&(side, offset)| side.cross(offset).dot(normal) >= 0.0) {
        return (point - a).dot(normal).abs() / normal.norm();
    }
    let gaps = sides.map(|(side, offset)| offset - side * (offset.dot(side) / side.dot(side)).clamp(0.0, 1.0));
    gaps.iter().fold(f64::INFINITY, |least, gap| least.min(gap.dot(*gap))).sqrt()
}
