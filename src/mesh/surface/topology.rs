//! Edges, the fans of triangles around them, and orientation.

use crate::Vec3;
use crate::mesh::union_find::UnionFind;
use rayon::prelude::*;

/// One of the triangles on an edge.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Wing {
    pub triangle: usize,
    /// The local index of the vertex opposite the edge.
    pub corner: u8,
    /// Whether the normal points towards the next wing of the fan. Equally, whether the triangle runs through the
    /// edge from its first vertex to its second.
    pub forward: bool,
}

/// The edges of a triangulation, in order of their vertices.
#[derive(Clone, Debug)]
pub(in crate::mesh) struct Topology {
    pub edges: Vec<[usize; 2]>,
    /// For each triangle, the edge opposite each corner.
    pub edges_of: Vec<[usize; 3]>,
    /// Where each edge's fan starts in `wings`, and where the last one ends.
    starts: Vec<usize>,
    wings: Vec<Wing>,
}

impl Topology {
    pub fn new(vertices: &[Vec3], triangles: &[[usize; 3]]) -> Self {
        let mut sides: Vec<([usize; 2], usize)> =
            (0..3 * triangles.len()).map(|i| (side_opposite(triangles[i / 3], i % 3), i)).collect();
        sides.par_sort_unstable();
        let mut edges = Vec::new();
        let mut starts = vec![0];
        let mut wings = Vec::with_capacity(sides.len());
        let mut edges_of = vec![[0; 3]; triangles.len()];
        for run in sides.chunk_by(|a, b| a.0 == b.0) {
            let edge = run[0].0;
            let start = wings.len();
            for &(_, side) in run {
                let triangle = side / 3;
                let corner = side % 3;
                let forward = triangles[triangle][(corner + 1) % 3] == edge[0];
                wings.push(Wing { triangle, corner: corner as u8, forward });
                edges_of[triangle][corner] = edges.len();
            }
            // Two wings are in cyclic order either way.
            if run.len() > 2 {
                let origin = vertices[edge[0]];
                let tip = |wing: &Wing| vertices[triangles[wing.triangle][wing.corner as usize]] - origin;
                let axis = (vertices[edge[1]] - origin).unit();
                let y = axis.cross(tip(&wings[start]));
                let x = y.cross(axis);
                let angle = |wing: &Wing| tip(wing).dot(y).atan2(tip(wing).dot(x));
                wings[start..].sort_by(|a, b| angle(a).total_cmp(&angle(b)));
            }
            edges.push(edge);
            starts.push(wings.len());
        }
        Self { edges, edges_of, starts, wings }
    }

    pub fn fan(&self, edge: usize) -> &[Wing] {
        &self.wings[self.starts[edge]..self.starts[edge + 1]]
    }

    /// The only other triangle on the edge opposite a corner, and whether its orientation agrees.
    pub fn neighbour(&self, triangle: usize, corner: usize) -> Option<(usize, bool)> {
        let [a, b] = self.fan(self.edges_of[triangle][corner]) else { return None };
        Some((if a.triangle == triangle { b.triangle } else { a.triangle }, a.forward != b.forward))
    }

    /// Numbers the sets of triangles joined through edges. Returns each triangle's number, and the count of sets.
    pub fn components(&self) -> (Vec<usize>, usize) {
        let mut components = UnionFind::new(self.edges_of.len());
        for edge in 0..self.edges.len() {
            self.fan(edge).windows(2).for_each(|pair| components.join(pair[0].triangle, pair[1].triangle));
        }
        components.into_numbers()
    }

    /// Makes each patch between borders and junctions agree in orientation: outward if it is closed, otherwise as
    /// most of it was. A one-sided patch keeps a seam. Returns how many triangles were turned.
    pub fn orient(&mut self, vertices: &[Vec3], triangles: &mut [[usize; 3]]) -> usize {
        let (mut seen, mut turn) = (vec![false; triangles.len()], vec![false; triangles.len()]);
        for seed in 0..triangles.len() {
            if std::mem::replace(&mut seen[seed], true) {
                continue;
            }
            let mut patch = vec![seed];
            let mut next = 0;
            let mut closed = true;
            let mut volume = 0.0;
            while let Some(&t) = patch.get(next) {
                next += 1;
                let [a, b, c] = triangles[t].map(|v| vertices[v] - vertices[triangles[seed][0]]);
                volume += a.dot(b.cross(c)) * if turn[t] { -1.0 } else { 1.0 };
                for corner in 0..3 {
                    match self.neighbour(t, corner) {
                        Some((other, agrees)) if !seen[other] => {
                            (seen[other], turn[other]) = (true, turn[t] == agrees);
                            patch.push(other);
                        }
                        Some(_) => {}
                        None => closed = false,
                    }
                }
            }
            let turned = patch.iter().filter(|&&t| turn[t]).count();
            if (closed && volume < 0.0) || (!closed && 2 * turned > patch.len()) {
                patch.iter().for_each(|&t| turn[t] = !turn[t]);
            }
        }
        for t in (0..triangles.len()).filter(|&t| turn[t]) {
            triangles[t].swap(1, 2);
            self.edges_of[t].swap(1, 2);
        }
        for wing in self.wings.iter_mut().filter(|wing| turn[wing.triangle]) {
            (wing.corner, wing.forward) = ((3 - wing.corner) % 3, !wing.forward);
        }
        turn.iter().filter(|&&turned| turned).count()
    }
}

/// The ends of the side opposite a corner, the lesser first.
pub(super) fn side_opposite(corners: [usize; 3], corner: usize) -> [usize; 2] {
    let (a, b) = (corners[(corner + 1) % 3], corners[(corner + 2) % 3]);
    [a.min(b), a.max(b)]
}
