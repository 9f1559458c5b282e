//! A checked mesh of tetrahedra, with its named volumes, faces and data.

use super::triangle::nearest_on_triangle;
use super::{Label, MeshError, Surface, Volume};
use crate::hmatrix::{Cluster, ClusterTree, Site};
use crate::{BoundingBox, Vec3};
use rayon::prelude::*;
use std::collections::HashMap;

/// The most tetrahedra in a mesh.
pub const MAX_TETRAHEDRA: usize = 20_000_000;
/// A tetrahedron lower than this share of its longest edge is flat, to the digits that files keep.
const FLAT: f64 = 1e-7;
/// A barycentric coordinate may be this far below zero at a point that counts as inside.
const ROUNDING: f64 = 1e-9;
const LEAF_SIZE: usize = 8;

/// The corners of the face opposite each corner, counter-clockwise from outside.
pub(crate) const FACES: [[usize; 3]; 4] = [[1, 2, 3], [0, 3, 2], [0, 1, 3], [0, 2, 1]];

/// The face of a tetrahedron that lies opposite one of its corners.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Face {
    pub tetrahedron: usize,
    pub corner: usize,
}

/// Named numbers that came with a mesh.
#[derive(Clone, Debug)]
pub(crate) struct Data {
    pub name: String,
    pub components: usize,
    /// The components at each corner of each tetrahedron. They are NaN where the file has none.
    pub values: Vec<f64>,
}

/// What a mesh is made from.
#[derive(Clone, Debug, Default)]
pub(super) struct Draft {
    pub vertices: Vec<Vec3>,
    pub tetrahedra: Vec<[usize; 4]>,
    /// Groups of tetrahedra.
    pub volumes: Vec<(Label, Vec<usize>)>,
    /// Groups of triangles, by their vertices.
    pub sheets: Vec<(Label, Vec<[usize; 3]>)>,
    /// Whether the file lists those triangles, so that they are not just the boundaries of the volumes.
    pub has_own_sheets: bool,
    pub data: Vec<Data>,
}

/// Tetrahedra that meet face to face, in one piece or several. They are kept in an order of their own, in which
/// neighbours lie close together.
#[derive(Clone, Debug)]
pub struct Tetrahedra {
    pub(super) draft: Draft,
    /// Every face, keyed and ordered by its sorted vertices.
    faces: Vec<([usize; 3], Face)>,
    neighbours: Vec<[Option<usize>; 4]>,
    tree: ClusterTree,
    boundary: Surface,
    boundary_faces: Vec<Face>,
}

impl Tetrahedra {
    /// Checks a mesh. All tetrahedra must have the same orientation, positive or negative.
    pub fn new(vertices: Vec<Vec3>, tetrahedra: Vec<[usize; 4]>) -> Result<Self, MeshError> {
        Self::from_draft(Draft { vertices, tetrahedra, ..Draft::default() })
    }

    pub(super) fn from_draft(mut draft: Draft) -> Result<Self, MeshError> {
        draft.check_numbers()?;
        draft.orient()?;
        let site = |t: usize| Site { support: BoundingBox::around(draft.corners(t)), unknowns: 1 };
        let (tree, order) = ClusterTree::new(&(0..draft.tetrahedra.len()).map(site).collect::<Vec<_>>(), LEAF_SIZE);
        let draft = draft.select(&order);

        let all = (0..order.len()).flat_map(|tetrahedron| (0..4).map(move |corner| Face { tetrahedron, corner }));
        let mut faces: Vec<_> = all.map(|face| (sorted(draft.face(face)), face)).collect();
        faces.par_sort_unstable();
        let (mut neighbours, mut boundary_faces) = (vec![[None; 4]; order.len()], Vec::new());
        for run in faces.chunk_by(|a, b| a.0 == b.0) {
            match *run {
                [(_, face)] => boundary_faces.push(face),
                [(_, a), (_, b)] if draft.normal(a).dot(draft.normal(b)) < 0.0 => {
                    neighbours[a.tetrahedron][a.corner] = Some(b.tetrahedron);
                    neighbours[b.tetrahedron][b.corner] = Some(a.tetrahedron);
                }
                _ => {
                    return Err(MeshError::Invalid(format!(
                        "{} tetrahedra overlap on the face at {}; mesh the body again, with each volume once",
                        run.len(),
                        draft.middle(run[0].1)
                    )));
                }
            }
        }
        boundary_faces.sort_unstable();
        let mesh = Self { boundary: draft.surface(&boundary_faces)?, draft, faces, neighbours, tree, boundary_faces };
        mesh.check_faces_match()?;
        Ok(mesh)
    }

    /// A face with no neighbour must have empty space in front of it.
    fn check_faces_match(&self) -> Result<(), MeshError> {
        let is_covered = |&&face: &&Face| {
            let lift = self.normal(face) * (1e-3 * self.height(face.tetrahedron));
            self.locate(self.draft.middle(face) + lift).is_some()
        };
        let first = self.boundary_faces.par_iter().find_first(is_covered);
        let is_whole = self.boundary.triangles().len() == self.boundary_faces.len();
        first.or(self.boundary_faces.first().filter(|_| !is_whole)).map_or(Ok(()), |&face| {
            Err(MeshError::Invalid(format!(
                "the faces of the tetrahedra at {} do not match: they touch or overlap without sharing their nodes; \
                 mesh all volumes together (in Gmsh, after Coherence or BooleanFragments)",
                self.draft.middle(face)
            )))
        })
    }

    /// Adds a volume of this name: the tetrahedra whose centroids pass the test.
    pub fn with_volume(mut self, name: &str, holds: impl Fn(Vec3) -> bool) -> Self {
        let members = (0..self.count()).filter(|&t| holds(self.centroid(t))).collect();
        self.draft.volumes.push((Label::named(name), members));
        self
    }

    /// The mesh of only those tetrahedra whose centroids pass the test.
    pub fn retained(&self, holds: impl Fn(Vec3) -> bool) -> Result<Self, MeshError> {
        let kept: Vec<usize> = (0..self.count()).filter(|&t| holds(self.centroid(t))).collect();
        Self::from_draft(self.draft.select(&kept))
    }

    /// The mesh with every coordinate multiplied by a positive factor.
    pub fn scaled(&self, factor: f64) -> Result<Self, MeshError> {
        self.boundary.scaled(factor)?;
        let vertices = self.vertices().iter().map(|&vertex| vertex * factor).collect();
        Self::from_draft(Draft { vertices, ..self.draft.clone() })
    }

    /// The positions of the vertices.
    pub fn vertices(&self) -> &[Vec3] {
        &self.draft.vertices
    }

    /// The vertices of each tetrahedron. Seen from the last, the first three go round counter-clockwise.
    pub fn tetrahedra(&self) -> &[[usize; 4]] {
        &self.draft.tetrahedra
    }

    /// A tetrahedron's centre of mass.
    pub fn centroid(&self, tetrahedron: usize) -> Vec3 {
        self.draft.centroid(tetrahedron)
    }

    /// A tetrahedron's volume.
    pub fn volume(&self, tetrahedron: usize) -> f64 {
        self.draft.volume(tetrahedron)
    }

    /// The faces that have a tetrahedron on one side only, with the named volumes. Boundary elements can solve it.
    pub fn skin(&self) -> Surface {
        self.boundary()
    }

    /// The same as [`Tetrahedra::skin`], by its standard name.
    pub fn boundary(&self) -> Surface {
        let volume = |(label, members): &(Label, Vec<usize>)| Volume {
            label: label.clone(),
            tetrahedra: members.iter().map(|&t| self.corners(t)).collect(),
            seeds: Vec::new(),
        };
        let mut boundary = self.boundary.clone();
        boundary.volumes = self.draft.volumes.iter().map(volume).collect();
        boundary
    }

    pub(crate) fn count(&self) -> usize {
        self.draft.tetrahedra.len()
    }

    pub(crate) fn corners(&self, tetrahedron: usize) -> [Vec3; 4] {
        self.draft.corners(tetrahedron)
    }

    /// The gradients of the barycentric coordinates.
    pub(crate) fn gradients(&self, tetrahedron: usize) -> [Vec3; 4] {
        let factor = -1.0 / (6.0 * self.volume(tetrahedron));
        [0, 1, 2, 3].map(|corner| self.draft.normal(Face { tetrahedron, corner }) * factor)
    }

    /// The least height of a corner over its face.
    pub(crate) fn height(&self, tetrahedron: usize) -> f64 {
        self.draft.height(tetrahedron)
    }

    pub(crate) fn mean_edge(&self, tetrahedron: usize) -> f64 {
        self.draft.edges(tetrahedron).sum::<f64>() / 6.0
    }

    /// The vertices of a face, counter-clockwise from outside.
    pub(crate) fn face(&self, face: Face) -> [usize; 3] {
        self.draft.face(face)
    }

    /// The unit normal that leaves the tetrahedron.
    pub(crate) fn normal(&self, face: Face) -> Vec3 {
        self.draft.normal(face).unit()
    }

    pub(crate) fn distance(&self, face: Face, point: Vec3) -> f64 {
        (nearest_on_triangle(point, &self.face(face).map(|vertex| self.vertices()[vertex])) - point).norm()
    }

    pub(crate) fn neighbour(&self, face: Face) -> Option<usize> {
        self.neighbours[face.tetrahedron][face.corner]
    }

    /// The face that each triangle of the [`Tetrahedra::boundary`] is.
    pub(crate) fn boundary_faces(&self) -> &[Face] {
        &self.boundary_faces
    }

    /// The faces with these vertices: two inside the mesh, and one on its boundary.
    pub(crate) fn faces_at(&self, triangle: [usize; 3]) -> impl Iterator<Item = Face> {
        let key = sorted(triangle);
        let first = self.faces.partition_point(|face| face.0 < key);
        self.faces[first..].iter().take_while(move |face| face.0 == key).map(|face| face.1)
    }

    /// The named groups of tetrahedra.
    pub(crate) fn volumes(&self) -> &[(Label, Vec<usize>)] {
        &self.draft.volumes
    }

    /// The named groups of triangles.
    pub(crate) fn sheets(&self) -> &[(Label, Vec<[usize; 3]>)] {
        &self.draft.sheets
    }

    pub(crate) fn has_own_sheets(&self) -> bool {
        self.draft.has_own_sheets
    }

    pub(crate) fn data(&self) -> &[Data] {
        &self.draft.data
    }

    /// A tetrahedron that holds a point, and the point's barycentric coordinates.
    pub(crate) fn locate(&self, point: Vec3) -> Option<(usize, [f64; 4])> {
        self.locate_in(self.tree.root(), point)
    }

    fn locate_in(&self, cluster: &Cluster, point: Vec3) -> Option<(usize, [f64; 4])> {
        if cluster.bounds.distance(&BoundingBox::around([point])) > ROUNDING * cluster.bounds.diameter() {
            return None;
        }
        if let Some(children) = self.tree.children(cluster) {
            return children.into_iter().find_map(|child| self.locate_in(child, point));
        }
        let coordinates = |t: usize| (t, self.gradients(t).map(|slope| 0.25 + slope.dot(point - self.centroid(t))));
        cluster.sites.clone().map(coordinates).find(|(_, shares)| shares.iter().all(|&share| share >= -ROUNDING))
    }
}

pub(super) fn sorted<const N: usize>(mut vertices: [usize; N]) -> [usize; N] {
    vertices.sort_unstable();
    vertices
}

/// Refuses a mesh of too many tetrahedra before it is allocated.
pub(super) fn check_count(count: f64) -> Result<(), MeshError> {
    if count <= MAX_TETRAHEDRA as f64 {
        return Ok(());
    }
    Err(MeshError::Invalid(format!(
        "the mesh would have {count:.2e} tetrahedra, and the limit is {MAX_TETRAHEDRA}; ask for a coarser one"
    )))
}

impl Draft {
    fn corners(&self, tetrahedron: usize) -> [Vec3; 4] {
        self.tetrahedra[tetrahedron].map(|vertex| self.vertices[vertex])
    }

    fn centroid(&self, tetrahedron: usize) -> Vec3 {
        let [a, b, c, d] = self.corners(tetrahedron);
        (a + b + c + d) / 4.0
    }

    /// The signed volume, which is negative for an inverted tetrahedron.
    pub fn volume(&self, tetrahedron: usize) -> f64 {
        let [a, b, c, d] = self.corners(tetrahedron);
        (b - a).cross(c - a).dot(d - a) / 6.0
    }

    fn edges(&self, tetrahedron: usize) -> impl Iterator<Item = f64> {
        let corners = self.corners(tetrahedron);
        (0..4).flat_map(move |i| (0..i).map(move |j| (corners[i] - corners[j]).norm()))
    }

    fn height(&self, tetrahedron: usize) -> f64 {
        let largest = (0..4).map(|corner| self.normal(Face { tetrahedron, corner }).norm()).fold(0.0, f64::max);
        6.0 * self.volume(tetrahedron).abs() / largest.max(f64::MIN_POSITIVE)
    }

    fn face(&self, face: Face) -> [usize; 3] {
        FACES[face.corner].map(|corner| self.tetrahedra[face.tetrahedron][corner])
    }

    /// The outward normal, times twice the area.
    fn normal(&self, face: Face) -> Vec3 {
        let [a, b, c] = self.face(face).map(|vertex| self.vertices[vertex]);
        (b - a).cross(c - a)
    }

    fn middle(&self, face: Face) -> Vec3 {
        let [a, b, c] = self.face(face).map(|vertex| self.vertices[vertex]);
        (a + b + c) / 3.0
    }

    fn check_numbers(&self) -> Result<(), MeshError> {
        let invalid = |problem: String| Err(MeshError::Invalid(problem));
        if self.tetrahedra.is_empty() {
            return invalid(
                "the mesh has no tetrahedra; mesh the volume (gmsh -3) and, if there are physical groups, put it in a \
                 Physical Volume"
                    .into(),
            );
        }
        check_count(self.tetrahedra.len() as f64)?;
        for (i, &v) in self.tetrahedra.as_flattened().iter().enumerate() {
            match self.vertices.get(v) {
                None => return invalid(format!("tetrahedron {} uses vertex {v} of {}", i / 4, self.vertices.len())),
                Some(at) if !at.0.iter().all(|x| x.abs() <= 1e30) => {
                    return invalid(format!("vertex {v} is at {at}; coordinates must be finite, and below 1e30"));
                }
                Some(_) => {}
            }
        }
        Ok(())
    }

    /// Makes all volumes positive. If the signs differ, those of the rarer one are inverted.
    fn orient(&mut self) -> Result<(), MeshError> {
        let all = 0..self.tetrahedra.len();
        let refuse = |faulty: Vec<usize>, fault: &str| match faulty.first() {
            None => Ok(()),
            Some(&t) => Err(MeshError::Invalid(format!(
                "the tetrahedron at {} ({} in all) is {fault}; mesh the volume again, and optimise it (gmsh -optimize)",
                self.centroid(t),
                faulty.len()
            ))),
        };
        let is_flat = |&t: &usize| self.height(t) <= FLAT * self.edges(t).fold(0.0, f64::max);
        refuse(all.clone().filter(is_flat).collect(), "flat: its corners lie in one plane")?;
        let (negative, positive): (Vec<usize>, Vec<usize>) = all.partition(|&t| self.volume(t) < 0.0);
        let is_mirrored = negative.len() > positive.len();
        refuse(if is_mirrored { positive } else { negative }, "inverted: its corners turn against those of the rest")?;
        if is_mirrored {
            self.tetrahedra.iter_mut().for_each(|corners| corners.swap(0, 1));
            for Data { components, values, .. } in &mut self.data {
                values.chunks_mut(4 * *components).for_each(|of| of[..2 * *components].rotate_left(*components));
            }
        }
        Ok(())
    }

    /// These tetrahedra, in this order.
    fn select(&self, chosen: &[usize]) -> Self {
        let mut place = vec![None; self.tetrahedra.len()];
        chosen.iter().enumerate().for_each(|(new, &old)| place[old] = Some(new));
        let volume = |(label, members): &(Label, Vec<usize>)| {
            let members: Vec<usize> = members.iter().filter_map(|&t| place[t]).collect();
            (!members.is_empty()).then(|| (label.clone(), members))
        };
        let data = |data: &Data| {
            let of = |&t: &usize| &data.values[4 * data.components * t..][..4 * data.components];
            Data { values: chosen.iter().flat_map(of).copied().collect(), name: data.name.clone(), ..*data }
        };
        Self {
            vertices: self.vertices.clone(),
            tetrahedra: chosen.iter().map(|&t| self.tetrahedra[t]).collect(),
            volumes: self.volumes.iter().filter_map(volume).collect(),
            sheets: self.sheets.clone(),
            has_own_sheets: self.has_own_sheets,
            data: self.data.iter().map(data).collect(),
        }
    }

    /// The surface of some faces, in their order.
    fn surface(&self, faces: &[Face]) -> Result<Surface, MeshError> {
        let mut vertices = Vec::new();
        let mut known = HashMap::new();
        let mut number = |vertex: usize| {
            *known.entry(vertex).or_insert_with(|| {
                vertices.push(self.vertices[vertex]);
                vertices.len() - 1
            })
        };
        let triangles = faces.iter().map(|&face| self.face(face).map(&mut number)).collect();
        Surface::new(vertices, triangles)
    }
}

#[cfg(test)]
mod tests;
