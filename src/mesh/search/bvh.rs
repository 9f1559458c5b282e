//! A bounding volume hierarchy over triangles, for distances, rays and contacts.

use crate::mesh::triangle::{MARGIN, area_normal, intersect, nearest_on_triangle};
use crate::{BoundingBox, Vec3};
use rayon::prelude::*;
use std::ops::Range;

const LEAF_SIZE: usize = 4;

#[derive(Clone, Debug)]
struct Node {
    bounds: BoundingBox,
    /// The size, √(2 · area), of its largest triangle.
    size: f64,
    triangles: Range<usize>,
    /// The second child, or 0 in a leaf. The first child is the next node.
    second: usize,
}

/// The triangles of a surface, arranged for searching.
#[derive(Clone, Debug)]
pub(in crate::mesh) struct Bvh {
    nodes: Vec<Node>,
    triangles: Vec<(usize, [Vec3; 3])>,
}

/// Where a ray meets a triangle.
#[derive(Clone, Copy, Debug)]
pub(in crate::mesh) struct Hit {
    pub triangle: usize,
    /// The multiple of the ray's direction that leads there.
    pub at: f64,
    /// The side that the ray arrives on: 0 is the one that the normal points to.
    pub side: usize,
    /// Whether the ray passes so near an edge that rounding decides which triangle it meets.
    pub grazes_edge: bool,
}

/// The point of a triangle that is nearest to another point.
#[derive(Clone, Copy, Debug)]
pub(in crate::mesh) struct Near {
    pub triangle: usize,
    pub point: Vec3,
}

impl Hit {
    /// The face that the ray meets: twice the triangle, plus the side.
    pub fn face(&self) -> usize {
        2 * self.triangle + self.side
    }
}

impl Bvh {
    /// The tree of the `chosen` triangles of a mesh.
    pub fn new(vertices: &[Vec3], triangles: &[[usize; 3]], chosen: impl Iterator<Item = usize>) -> Self {
        let corners = |t: usize| triangles[t].map(|v| vertices[v]);
        let centroid = |[a, b, c]: [Vec3; 3]| (a + b + c) / 3.0;
        // Single precision is enough to sort by, and halves what is moved.
        let centre = BoundingBox::around(vertices.iter().copied()).center();
        let key = |t: usize| ((centroid(corners(t)) - centre).0.map(|x| x as f32), t as u32);
        let mut keys: Vec<_> = chosen.map(key).collect();
        let mut tree = Self { nodes: Vec::with_capacity(keys.len()), triangles: Vec::with_capacity(keys.len()) };
        tree.grow(&corners, &mut keys);
        tree
    }

    /// Adds the subtree of some triangles, given with their centroids, and returns its box.
    fn grow(&mut self, corners: &impl Fn(usize) -> [Vec3; 3], keys: &mut [([f32; 3], u32)]) -> BoundingBox {
        let (node, start) = (self.nodes.len(), self.triangles.len());
        self.nodes.push(Node {
            bounds: BoundingBox::EMPTY,
            size: 0.0,
            triangles: start..start + keys.len(),
            second: 0,
        });
        self.nodes[node].bounds = if keys.len() <= LEAF_SIZE {
            self.triangles.extend(keys.iter().map(|&(_, t)| (t as usize, corners(t as usize))));
            let sizes = self.triangles[start..].iter().map(|&(_, corners)| area_normal(corners).norm().sqrt());
            self.nodes[node].size = sizes.fold(0.0, f64::max);
            BoundingBox::around(self.triangles[start..].iter().flat_map(|&(_, corners)| corners))
        } else {
            // A sample tells the longest axis well enough.
            let sample = keys.iter().step_by(1 + keys.len() / 64).map(|key| Vec3(key.0.map(f64::from)));
            let spread = BoundingBox::around(sample);
            let half = keys.len() / 2;
            let extent = spread.max - spread.min;
            let axis = (0..3).fold(0, |longest, axis| if extent[axis] > extent[longest] { axis } else { longest });
            keys.select_nth_unstable_by(half, |a, b| a.0[axis].total_cmp(&b.0[axis]));
            let first = self.grow(corners, &mut keys[..half]);
            self.nodes[node].second = self.nodes.len();
            let second = self.grow(corners, &mut keys[half..]);
            self.nodes[node].size = self.nodes[node + 1].size.max(self.nodes[self.nodes[node].second].size);
            first.union(second)
        };
        self.nodes[node].bounds
    }

    /// The nearest point within `limit` of the triangles that pass a test, which is told their distance too.
    pub fn nearest(&self, point: Vec3, limit: f64, accept: impl Fn(usize, f64) -> bool) -> Option<Near> {
        let mut nearest = None;
        self.visit_within(0, point, &mut (limit * limit), &mut |near, square| {
            accept(near.triangle, square.sqrt()).then(|| {
                nearest = Some(near);
                square
            })
        });
        nearest
    }

    /// Whether any triangle within `limit` passes a test, which is told its distance too.
    pub fn any_within(&self, point: Vec3, limit: f64, accept: impl Fn(usize, f64) -> bool) -> bool {
        let mut reach = limit * limit;
        self.visit_within(0, point, &mut reach, &mut |near, square| {
            accept(near.triangle, square.sqrt()).then_some(-1.0)
        });
        reach < 0.0
    }

    /// Visits the triangles that are nearer to a box than this share of their size, and some of their neighbours.
    pub fn for_each_within_size(&self, spot: BoundingBox, share: f64, visit: &mut impl FnMut(usize, &[Vec3; 3])) {
        self.descend_within_size(0, &spot, share, visit);
    }

    fn descend_within_size(
        &self,
        index: usize,
        spot: &BoundingBox,
        share: f64,
        visit: &mut impl FnMut(usize, &[Vec3; 3]),
    ) {
        let node = &self.nodes[index];
        let is_near = |bounds: &BoundingBox| squared_gap(bounds, spot) <= (share * node.size).powi(2);
        if !is_near(&node.bounds) {
            return;
        }
        if node.second == 0 {
            let near = self.triangles[node.triangles.clone()].iter().filter(|(_, corners)| is_near(&box_of(corners)));
            near.for_each(|(triangle, corners)| visit(*triangle, corners));
        } else {
            self.descend_within_size(index + 1, spot, share, visit);
            self.descend_within_size(node.second, spot, share, visit);
        }
    }

    /// Visits the triangles whose squared distance is below `reach`, which each visit may lower.
    fn visit_within(
        &self,
        index: usize,
        point: Vec3,
        reach: &mut f64,
        visit: &mut impl FnMut(Near, f64) -> Option<f64>,
    ) {
        let node = &self.nodes[index];
        if node.second == 0 {
            for (triangle, corners) in &self.triangles[node.triangles.clone()] {
                let near = Near { triangle: *triangle, point: nearest_on_triangle(point, corners) };
                let square = (near.point - point).dot(near.point - point);
                if square < *reach {
                    *reach = visit(near, square).unwrap_or(*reach);
                }
                if *reach < 0.0 {
                    return;
                }
            }
            return;
        }
        let spot = BoundingBox { min: point, max: point };
        let [a, b] = [index + 1, node.second].map(|child| (squared_gap(&self.nodes[child].bounds, &spot), child));
        for (gap, child) in if a.0 <= b.0 { [a, b] } else { [b, a] } {
            if gap < *reach {
                self.visit_within(child, point, reach, visit);
            }
        }
    }

    /// The first `most` findings of a test on the pairs of triangles whose boxes touch, or miss by `margin` of their
    /// size. The order does not depend on the threads.
    pub fn find_pairs<F>(&self, margin: f64, most: usize, test: F) -> Vec<Vec3>
    where
        F: Fn((usize, &[Vec3; 3]), (usize, &[Vec3; 3])) -> Option<Vec3> + Sync,
    {
        const TASK_LEVELS: usize = 6;
        let touch = |a: &BoundingBox, b: &BoundingBox| {
            let extent = a.max - a.min;
            squared_gap(a, b) <= margin * margin * extent.dot(extent)
        };
        // Replaces a pair of nodes by the pairs of their children, unless both are leaves.
        let descend = |[i, j]: [usize; 2], pairs: &mut Vec<[usize; 2]>| {
            let (a, b) = (&self.nodes[i], &self.nodes[j]);
            let mut offer = |i: usize, j: usize| {
                pairs.extend(touch(&self.nodes[i].bounds, &self.nodes[j].bounds).then_some([i, j]))
            };
            if i == j && a.second != 0 {
                [[i + 1, i + 1], [i + 1, a.second], [a.second, a.second]].into_iter().for_each(|[i, j]| offer(i, j));
            } else if a.second != 0 && (b.second == 0 || a.triangles.len() >= b.triangles.len()) {
                [i + 1, a.second].into_iter().for_each(|child| offer(child, j));
            } else if b.second != 0 {
                [j + 1, b.second].into_iter().for_each(|child| offer(i, child));
            }
            a.second != 0 || b.second != 0
        };
        let mut tasks = vec![[0, 0]];
        for _ in 0..TASK_LEVELS {
            for pair in std::mem::take(&mut tasks) {
                if !descend(pair, &mut tasks) {
                    tasks.push(pair);
                }
            }
        }
        let search = |task: [usize; 2]| {
            let mut pending = vec![task];
            let mut found = Vec::new();
            while let Some([i, j]) = pending.pop().filter(|_| found.len() < most) {
                if descend([i, j], &mut pending) {
                    continue;
                }
                let [ones, others] = [i, j].map(|leaf| &self.triangles[self.nodes[leaf].triangles.clone()]);
                let mut boxes = [BoundingBox::EMPTY; LEAF_SIZE];
                boxes.iter_mut().zip(others).for_each(|(bounds, other)| *bounds = box_of(&other.1));
                for (rank, one) in ones.iter().enumerate() {
                    let bounds = box_of(&one.1);
                    for k in if i == j { rank + 1 } else { 0 }..others.len() {
                        if touch(&bounds, &boxes[k]) {
                            found.extend(test((one.0, &one.1), (others[k].0, &others[k].1)));
                        }
                    }
                }
            }
            found
        };
        tasks.into_par_iter().map(search).collect::<Vec<_>>().into_iter().flatten().take(most).collect()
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
        let mut enter = 0.0_f64;
        let mut leave = reach;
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
            let hit = |(triangle, corners): &(usize, [Vec3; 3])| {
                let found = intersect(origin, direction, corners)?;
                let side = if found.is_from_behind { 1 } else { 0 };
                Some(Hit { triangle: *triangle, at: found.at, side, grazes_edge: found.grazes_edge })
            };
            let met = self.triangles[node.triangles.clone()].iter().filter_map(hit);
            hits.extend(met.filter(|hit| (0.0..=reach).contains(&hit.at)));
        } else {
            self.trace(index + 1, origin, direction, reach, hits);
            self.trace(node.second, origin, direction, reach, hits);
        }
    }
}

// The searches spend their time in these two, and comparisons are quicker than `f64::max`, which handles NaN.
#[inline]
fn box_of(&[a, b, c]: &[Vec3; 3]) -> BoundingBox {
    let mut min = a;
    let mut max = a;
    for corner in [b, c] {
        for axis in 0..3 {
            min.0[axis] = if corner[axis] < min[axis] { corner[axis] } else { min[axis] };
            max.0[axis] = if corner[axis] > max[axis] { corner[axis] } else { max[axis] };
        }
    }
    BoundingBox { min, max }
}

#[inline]
fn squared_gap(a: &BoundingBox, b: &BoundingBox) -> f64 {
    let positive = |x: f64| if x > 0.0 { x } else { 0.0 };
    let gap = (a.min - b.max).map(positive) + (b.min - a.max).map(positive);
    gap.dot(gap)
}
