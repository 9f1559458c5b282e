//! A triangulation that can be edited. Each vertex lists its triangles, which serves junctions as well as sheets.

use super::guide::Guide;
use crate::Vec3;
use crate::mesh::{MeshError, Part, Surface};

/// A crease from one vertex to another, as a stretch of a curve.
#[derive(Clone, Copy)]
pub(super) struct Crease {
    pub to: usize,
    pub curve: usize,
    /// The arc lengths at this vertex and at the other.
    pub arcs: [f64; 2],
}

pub(super) struct Vertex {
    pub point: Vec3,
    /// The target edge length here.
    pub wanted: f64,
    /// The target edge length after gradation, which limits how fast it varies.
    pub size: f64,
    pub is_corner: bool,
    /// A vertex inside a patch has no crease, and one on a curve has two, unless it is a corner.
    pub creases: Vec<Crease>,
    /// Empty once the vertex is removed.
    pub triangles: Vec<usize>,
}

#[derive(Clone, Copy)]
pub(super) struct Triangle {
    pub corners: [usize; 3],
    pub patch: usize,
}

impl Triangle {
    pub fn has(&self, v: usize) -> bool {
        self.corners.contains(&v)
    }

    /// The two other corners, in order.
    pub fn opposite(&self, v: usize) -> [usize; 2] {
        match self.corners {
            [first, a, b] | [b, first, a] if first == v => [a, b],
            [a, b, _] => [a, b],
        }
    }

    /// The corner that is not on an edge.
    pub fn apex(&self, [a, b]: [usize; 2]) -> usize {
        self.corners.iter().sum::<usize>() - a - b
    }

    pub fn replacing(self, old: usize, new: usize) -> Self {
        Self { corners: self.corners.map(|v| if v == old { new } else { v }), ..self }
    }
}

pub(super) struct EditableMesh<'a> {
    pub guide: &'a Guide<'a>,
    pub vertices: Vec<Vertex>,
    /// A triangle that no vertex lists has been removed, and its index is in `vacant`.
    pub triangles: Vec<Triangle>,
    vacant: Vec<usize>,
}

impl<'a> EditableMesh<'a> {
    pub fn new(guide: &'a Guide<'a>) -> Self {
        let Guide { surface, creases, .. } = guide;
        let mut mesh = Self { guide, vertices: Vec::new(), triangles: Vec::new(), vacant: Vec::new() };
        for (&point, &is_corner) in surface.vertices().iter().zip(&creases.is_corner) {
            let v = mesh.add_vertex(point, guide.size);
            mesh.vertices[v].is_corner = is_corner;
        }
        for (t, (&corners, &patch)) in surface.triangles().iter().zip(&creases.patch_of).enumerate() {
            mesh.add(Triangle { corners, patch });
            corners.into_iter().for_each(|v| mesh.want(v, guide.size_on(t)));
        }
        for (index, curve) in creases.curves.iter().enumerate() {
            // Triangles on a short curve are thin unless their other sides are short too.
            let by_length = guide.size_at(0.2 / curve.arcs[curve.arcs.len() - 1]);
            for (ends, arcs) in curve.vertices.windows(2).zip(curve.arcs.windows(2)) {
                mesh.add_crease(ends[0], Crease { to: ends[1], curve: index, arcs: [arcs[0], arcs[1]] });
                ends.iter().for_each(|&v| mesh.want(v, guide.size_along(curve.curvature(arcs[0])).min(by_length)));
            }
        }
        mesh
    }

    fn want(&mut self, v: usize, size: f64) {
        self.vertices[v].wanted = self.vertices[v].wanted.min(size);
    }

    pub fn triangle_count(&self) -> usize {
        self.triangles.len() - self.vacant.len()
    }

    pub fn point(&self, v: usize) -> Vec3 {
        self.vertices[v].point
    }

    pub fn points(&self, triangle: Triangle) -> [Vec3; 3] {
        triangle.corners.map(|v| self.point(v))
    }

    pub fn length(&self, [a, b]: [usize; 2]) -> f64 {
        (self.point(a) - self.point(b)).norm()
    }

    /// An edge's length over the length that it should have.
    pub fn stretch(&self, [a, b]: [usize; 2]) -> f64 {
        2.0 * self.length([a, b]) / (self.vertices[a].size + self.vertices[b].size)
    }

    /// The triangles around a vertex.
    pub fn around(&self, v: usize) -> impl Iterator<Item = Triangle> + Clone {
        self.vertices[v].triangles.iter().map(|&t| self.triangles[t])
    }

    /// The indices of the triangles on an edge.
    pub fn wings(&self, [a, b]: [usize; 2]) -> impl Iterator<Item = usize> + Clone {
        // The hub of a CAD fan has thousands of triangles, so the search starts from the other end.
        let (a, b) = if self.vertices[a].triangles.len() <= self.vertices[b].triangles.len() { (a, b) } else { (b, a) };
        self.vertices[a].triangles.iter().copied().filter(move |&t| self.triangles[t].has(b))
    }

    pub fn is_edge(&self, edge: [usize; 2]) -> bool {
        self.wings(edge).next().is_some()
    }

    pub fn crease(&self, [from, to]: [usize; 2]) -> Option<Crease> {
        self.vertices[from].creases.iter().copied().find(|crease| crease.to == to)
    }

    /// Every edge once. One that is no crease has two triangles, which run through it in opposite directions.
    pub fn edges(&self) -> Vec<[usize; 2]> {
        let mut edges = Vec::with_capacity(2 * self.triangle_count());
        for (v, vertex) in self.vertices.iter().enumerate() {
            let smooth = self.around(v).map(|t| t.opposite(v)[0]).filter(|&to| self.crease([v, to]).is_none());
            let ends = smooth.chain(vertex.creases.iter().map(|crease| crease.to));
            edges.extend(ends.filter(|&to| v < to).map(|to| [v, to]));
        }
        edges
    }

    pub fn add_vertex(&mut self, point: Vec3, wanted: f64) -> usize {
        let (creases, triangles) = Default::default();
        self.vertices.push(Vertex { point, wanted, size: wanted, is_corner: false, creases, triangles });
        self.vertices.len() - 1
    }

    pub fn add(&mut self, triangle: Triangle) {
        let t = self.vacant.pop().unwrap_or(self.triangles.len());
        self.triangles.resize(self.triangles.len().max(t + 1), triangle);
        self.triangles[t] = triangle;
        triangle.corners.into_iter().for_each(|v| self.vertices[v].triangles.push(t));
    }

    pub fn remove(&mut self, t: usize) -> Triangle {
        self.triangles[t].corners.into_iter().for_each(|v| self.vertices[v].triangles.retain(|&other| other != t));
        self.vacant.push(t);
        self.triangles[t]
    }

    pub fn add_crease(&mut self, from: usize, crease @ Crease { to, curve, arcs: [here, there] }: Crease) {
        self.vertices[from].creases.push(crease);
        self.vertices[to].creases.push(Crease { to: from, curve, arcs: [there, here] });
    }

    pub fn remove_crease(&mut self, [a, b]: [usize; 2]) {
        self.vertices[a].creases.retain(|crease| crease.to != b);
        self.vertices[b].creases.retain(|crease| crease.to != a);
    }

    /// The surface, each of whose triangles is in the parts of its patch.
    pub fn into_surface(self) -> Result<Surface, MeshError> {
        let (mut triangles, mut of_patch) = (Vec::new(), vec![Vec::new(); self.guide.creases.patches]);
        for v in 0..self.vertices.len() {
            for triangle in self.around(v).filter(|triangle| triangle.corners[0] == v) {
                of_patch[triangle.patch].push(triangles.len());
                triangles.push(triangle.corners);
            }
        }
        let part = |part: &Part| {
            let mut patches: Vec<usize> = part.triangles.iter().map(|&t| self.guide.creases.patch_of[t]).collect();
            patches.sort_unstable();
            patches.dedup();
            Part { label: part.label.clone(), triangles: patches.iter().flat_map(|&p| &of_patch[p]).copied().collect() }
        };
        let parts = self.guide.surface.parts().iter().map(part).collect();
        Surface::from_groups(self.vertices.iter().map(|vertex| vertex.point).collect(), triangles, parts)
    }
}
