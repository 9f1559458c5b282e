//! Gathers Gmsh's nodes, elements and physical groups into triangles, parts and volumes.

use super::{Contents, Flaw, Parsed};
use crate::Vec3;
use crate::mesh::{Label, Part, Volume};
use std::collections::{BTreeMap, HashMap};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Shape {
    PointOrLine,
    Triangle,
    Quadrangle,
    Tetrahedron,
    OtherSolid,
}

#[derive(Clone, Copy)]
pub(super) struct ElementType {
    shape: Shape,
    pub nodes: usize,
}

impl ElementType {
    pub fn from_code(code: i64) -> Option<Self> {
        /// Gmsh's codes for each shape, each with its number of nodes.
        const TYPES: [(Shape, &[(i64, usize)]); 6] = [
            (Shape::Triangle, &[(2, 3), (9, 6), (20, 9), (21, 10), (22, 12), (23, 15), (24, 15), (25, 21)]),
            (Shape::Tetrahedron, &[(4, 4), (11, 10), (29, 20), (30, 35), (31, 56)]),
            (Shape::Quadrangle, &[(3, 4), (10, 9), (16, 8), (36, 16), (37, 25), (38, 36)]),
            (Shape::PointOrLine, &[(15, 1), (1, 2), (8, 3), (26, 4), (27, 5), (28, 6)]),
            (Shape::OtherSolid, &[(5, 8), (12, 27), (17, 20), (92, 64), (93, 125)]),
            (Shape::OtherSolid, &[(6, 6), (13, 18), (18, 15), (7, 5), (14, 14), (19, 13)]),
        ];
        TYPES.iter().find_map(|&(shape, codes)| {
            codes.iter().find(|known| known.0 == code).map(|&(_, nodes)| Self { shape, nodes })
        })
    }

    /// How many of the first nodes are kept.
    pub fn corners(self) -> usize {
        match self.shape {
            Shape::Triangle => 3,
            Shape::Quadrangle | Shape::Tetrahedron => 4,
            Shape::PointOrLine | Shape::OtherSolid => 0,
        }
    }
}

#[derive(Default)]
pub(super) struct Elements {
    vertices: Vec<Vec3>,
    vertex_of_node: HashMap<u64, usize>,
    /// By dimension and physical tag.
    names: HashMap<(i64, i64), String>,
    triangles: Vec<[usize; 3]>,
    /// The triangles of each physical tag. Tag 0 is no group.
    surfaces: BTreeMap<i64, Vec<usize>>,
    /// The tetrahedra of each physical tag.
    volumes: BTreeMap<i64, Vec<[usize; 4]>>,
    has_other_solids: bool,
}

impl Elements {
    pub fn name(&mut self, dimension: i64, tag: i64, name: &str) {
        if !name.is_empty() {
            self.names.insert((dimension, tag), name.into());
        }
    }

    pub fn node(&mut self, tag: u64, point: Vec3) -> Result<(), String> {
        let vertex = *self.vertex_of_node.entry(tag).or_insert(self.vertices.len());
        match self.vertices.get(vertex) {
            None => self.vertices.push(point),
            Some(&earlier) if earlier == point => {}
            Some(earlier) => return Err(format!("node {tag} is already at {earlier}; give each node its own tag")),
        }
        Ok(())
    }

    pub fn vertex(&self, node: u64) -> Option<usize> {
        self.vertex_of_node.get(&node).copied()
    }

    pub fn add(&mut self, kind: ElementType, [a, b, c, d]: [usize; 4], physical: &[i64]) {
        // A negative tag only reverses the entity within its group.
        let tags = physical.iter().map(|tag| tag.saturating_abs()).chain(physical.is_empty().then_some(0));
        let halves = [[a, b, c], [a, c, d]];
        match kind.shape {
            Shape::PointOrLine => {}
            Shape::OtherSolid => self.has_other_solids = true,
            Shape::Tetrahedron => tags.for_each(|tag| self.volumes.entry(tag).or_default().push([a, b, c, d])),
            Shape::Triangle | Shape::Quadrangle => {
                let pieces = &halves[..kind.corners() - 2];
                // Version 2.2 repeats an element for each of its groups, which is no fault to report.
                if !self.triangles.ends_with(pieces) {
                    self.triangles.extend(pieces);
                }
                let added = self.triangles.len() - pieces.len()..self.triangles.len();
                tags.for_each(|tag| self.surfaces.entry(tag).or_default().extend(added.clone()));
            }
        }
    }

    fn label(&self, dimension: i64, tag: i64) -> Label {
        Label { name: self.names.get(&(dimension, tag)).cloned(), tag: (tag != 0).then_some(tag) }
    }

    pub fn into_contents(mut self) -> Parsed<Contents> {
        let mut dimension = 2;
        if self.triangles.is_empty() {
            if self.has_other_solids || self.volumes.is_empty() {
                return Err(Flaw::in_file(
                    "the mesh has no triangles; mesh in two dimensions (gmsh -2) and, since Gmsh saves only physical \
                     groups once there is one, put the body's faces in a Physical Surface",
                ));
            }
            self.add_skins();
            dimension = 3;
        }
        let surfaces = std::mem::take(&mut self.surfaces).into_iter();
        let parts = surfaces.map(|(tag, triangles)| Part { label: self.label(dimension, tag), triangles }).collect();
        let volume = |(&tag, tetrahedra): (&i64, &Vec<[usize; 4]>)| Volume {
            label: self.label(3, tag),
            tetrahedra: tetrahedra.iter().map(|corners| corners.map(|v| self.vertices[v])).collect(),
        };
        let volumes = self.volumes.iter().map(volume).collect();
        Ok(Contents { vertices: self.vertices, triangles: self.triangles, parts, volumes, ..Contents::default() })
    }

    /// Makes a part of the faces that bound each volume, facing out of the first volume that has them.
    fn add_skins(&mut self) {
        let mut known = HashMap::new();
        for (&tag, tetrahedra) in &self.volumes {
            let mut faces = Vec::with_capacity(4 * tetrahedra.len());
            for &(mut corners) in tetrahedra {
                corners.sort_unstable();
                let [a, b, c, d] = corners;
                faces.extend([([b, c, d], a), ([a, c, d], b), ([a, b, d], c), ([a, b, c], d)]);
            }
            faces.sort_unstable();
            faces.dedup();
            for run in faces.chunk_by(|one, other| one.0 == other.0) {
                let &[([a, b, c], apex)] = run else { continue };
                let triangle = *known.entry([a, b, c]).or_insert_with(|| {
                    let [ab, ac, inward] = [b, c, apex].map(|v| self.vertices[v] - self.vertices[a]);
                    self.triangles.push(if ab.cross(ac).dot(inward) < 0.0 { [a, b, c] } else { [a, c, b] });
                    self.triangles.len() - 1
                });
                self.surfaces.entry(tag).or_default().push(triangle);
            }
        }
    }
}
