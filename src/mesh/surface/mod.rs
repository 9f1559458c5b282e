//! A checked triangulation with its named parts.

mod curvature;
pub(super) mod repair;
mod topology;
mod weld;

pub(crate) use curvature::Curvature;
pub use repair::Repairs;
pub(crate) use topology::Wing;

use super::search::Bvh;
use super::triangle::{barycentric, nearest_on_triangle};
use super::{LengthUnit, MAX_TRIANGLES, MeshError, Provenance};
use crate::{BoundingBox, Vec3};
use repair::{Repaired, Tolerances, repair};
use std::fmt;
use std::ops::RangeInclusive;
use std::sync::OnceLock;
use topology::Topology;

/// Sizes whose fourth powers, which areas pass through, stay far from overflow and underflow.
const SIZES: RangeInclusive<f64> = 1e-30..=1e30;

/// What a file calls a group of elements.
#[derive(Clone, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Label {
    /// The name of a physical group, solid, object, group or property.
    pub name: Option<String>,
    /// Its number, if the format has one.
    pub tag: Option<i64>,
}

impl Label {
    pub(super) fn named(name: &str) -> Self {
        Self { name: Some(name.to_owned()), tag: None }
    }

    /// The indices of the labels with this name or, if there are none, with this tag.
    pub(crate) fn find<'a>(labels: impl Iterator<Item = &'a Label> + Clone, key: &str) -> Vec<usize> {
        let matching = |test: &dyn Fn(&Label) -> bool| -> Vec<usize> {
            labels.clone().enumerate().filter(|(_, label)| test(label)).map(|(i, _)| i).collect()
        };
        let named = matching(&|label| label.name.as_deref() == Some(key));
        match key.parse() {
            Ok(tag) if named.is_empty() => matching(&|label| label.tag == Some(tag)),
            _ => named,
        }
    }
}

impl fmt::Display for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.name, self.tag) {
            (Some(name), Some(tag)) => write!(f, "\"{name}\" (tag {tag})"),
            (Some(name), None) => write!(f, "\"{name}\""),
            (None, Some(tag)) => write!(f, "tag {tag}"),
            (None, None) => write!(f, "unnamed"),
        }
    }
}

/// A group of triangles. Parts may overlap, and together they cover the surface.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Part {
    /// Its name and tag. The triangles that are in no group form a last part with neither.
    pub label: Label,
    /// Its triangles, ascending.
    pub triangles: Vec<usize>,
}

/// A group of tetrahedra in the file that the surface came from.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Volume {
    /// Its name and tag.
    pub label: Label,
    pub(super) tetrahedra: Vec<[Vec3; 4]>,
    /// A point in each cell that it fills, once the surface is remeshed and no longer matches the tetrahedra.
    pub(super) seeds: Vec<Vec3>,
}

/// A surface of flat triangles: open or closed, in one piece or several, with or without junctions.
#[derive(Clone, Debug)]
pub struct Surface {
    vertices: Vec<Vec3>,
    triangles: Vec<[usize; 3]>,
    pub(super) topology: Topology,
    parts: Vec<Part>,
    part_of: Vec<usize>,
    pub(super) volumes: Vec<Volume>,
    pub(super) repairs: Repairs,
    pub(crate) provenance: Option<Provenance>,
    unit: LengthUnit,
    /// If it was remeshed, where the triangles crossed before. The new ones may have drawn apart there.
    pub(super) crossings_before_remeshing: Option<Vec<Vec3>>,
    tree: OnceLock<Bvh>,
    pub(super) crossings: OnceLock<Vec<Vec3>>,
}

impl Surface {
    /// Welds doubled vertices, drops unused ones and collapsed or repeated triangles, and orients the rest, outward
    /// where the surface is closed. Input that needs no repair keeps its numbering.
    pub fn new(vertices: Vec<Vec3>, triangles: Vec<[usize; 3]>) -> Result<Self, MeshError> {
        Self::from_groups(vertices, triangles, Vec::new())
    }

    /// As [`Surface::new`], with parts that refer to the input's triangles.
    pub(super) fn from_groups(
        vertices: Vec<Vec3>,
        triangles: Vec<[usize; 3]>,
        mut parts: Vec<Part>,
    ) -> Result<Self, MeshError> {
        let inputs = triangles.len();
        let tolerances = Tolerances::for_size(check(&vertices, &triangles)?);
        let Repaired { vertices, mut triangles, descent, mut repairs } = repair(vertices, triangles, tolerances)?;
        inherit(&mut parts, &descent, inputs);
        let mut topology = Topology::new(&vertices, &triangles);
        repairs.flipped_triangles = topology.orient(&vertices, &mut triangles);
        let part_of = cover(&mut parts, triangles.len());
        Ok(Self {
            vertices,
            triangles,
            topology,
            parts,
            part_of,
            volumes: Vec::new(),
            repairs,
            provenance: None,
            unit: LengthUnit::default(),
            crossings_before_remeshing: None,
            tree: OnceLock::new(),
            crossings: OnceLock::new(),
        })
    }

    /// One surface made of several, welded where their vertices meet. Parts with the same label become one.
    pub fn union<'a>(surfaces: impl IntoIterator<Item = &'a Surface>) -> Result<Self, MeshError> {
        let mut vertices = Vec::new();
        let mut triangles = Vec::new();
        let mut volumes = Vec::new();
        let mut parts: Vec<Part> = Vec::new();
        for surface in surfaces {
            for Part { label, triangles: members } in &surface.parts {
                let members = members.iter().map(|t| t + triangles.len());
                match parts.iter_mut().find(|part| part.label == *label) {
                    Some(part) => part.triangles.extend(members),
                    None => parts.push(Part { label: label.clone(), triangles: members.collect() }),
                }
            }
            triangles.extend(surface.triangles.iter().map(|corners| corners.map(|v| v + vertices.len())));
            vertices.extend(&surface.vertices);
            volumes.extend_from_slice(&surface.volumes);
        }
        Ok(Self { volumes, ..Self::from_groups(vertices, triangles, parts)? })
    }

    /// Adds a part of this name: the triangles whose centroids pass the test.
    pub fn with_part(mut self, name: &str, holds: impl Fn(Vec3) -> bool) -> Self {
        let triangles = (0..self.triangles.len()).filter(|&t| holds(self.centroid(t))).collect();
        self.parts.push(Part { label: Label::named(name), triangles });
        self.part_of = cover(&mut self.parts, self.triangles.len());
        self
    }

    /// The positions of the vertices.
    pub fn vertices(&self) -> &[Vec3] {
        &self.vertices
    }

    /// The vertices of each triangle.
    pub fn triangles(&self) -> &[[usize; 3]] {
        &self.triangles
    }

    /// The positions of a triangle's vertices.
    #[inline]
    pub fn corners(&self, triangle: usize) -> [Vec3; 3] {
        self.triangles[triangle].map(|v| self.vertices[v])
    }

    /// A triangle's unit normal, by the right-hand rule.
    pub fn normal(&self, triangle: usize) -> Vec3 {
        let [a, b, c] = self.corners(triangle);
        (b - a).cross(c - a).unit()
    }

    /// A triangle's area.
    pub fn area(&self, triangle: usize) -> f64 {
        let [a, b, c] = self.corners(triangle);
        0.5 * (b - a).cross(c - a).norm()
    }

    /// A triangle's centre of mass.
    pub fn centroid(&self, triangle: usize) -> Vec3 {
        let [a, b, c] = self.corners(triangle);
        (a + b + c) / 3.0
    }

    /// The smallest box around the surface.
    pub fn bounding_box(&self) -> BoundingBox {
        BoundingBox::around(self.vertices.iter().copied())
    }

    /// The groups of triangles.
    pub fn parts(&self) -> &[Part] {
        &self.parts
    }

    /// The first of [`Surface::parts`] that holds a triangle.
    pub fn part_of(&self, triangle: usize) -> usize {
        self.part_of[triangle]
    }

    /// The groups of tetrahedra that came with the surface.
    pub fn volumes(&self) -> &[Volume] {
        &self.volumes
    }

    /// What was changed in the input.
    pub fn repairs(&self) -> Repairs {
        self.repairs
    }

    /// The surface with every coordinate multiplied by a positive factor.
    pub fn scaled(&self, factor: f64) -> Result<Self, MeshError> {
        if !SIZES.contains(&(factor * self.bounding_box().diameter())) {
            let problem = format!("a scale of {factor:e} leaves the mesh no usable size; give a positive factor");
            return Err(MeshError::Invalid(problem));
        }
        Ok(self.moved(|point| point * factor))
    }

    /// The surface shifted by an offset.
    pub fn translated(&self, offset: Vec3) -> Result<Self, MeshError> {
        // Farther out, rounding would move vertices by more than welding does.
        if (0.0..=1e6 * self.bounding_box().diameter()).contains(&offset.norm()) {
            return Ok(self.moved(|point| point + offset));
        }
        Err(MeshError::Invalid(format!("the offset {offset} must be within a million times the mesh's size")))
    }

    /// Moves every point, by a map that must keep the order of the wings around each junction.
    pub(super) fn moved(&self, map: impl Fn(Vec3) -> Vec3) -> Self {
        let mut surface = Self { tree: OnceLock::new(), crossings: OnceLock::new(), ..self.clone() };
        let solid = surface
            .volumes
            .iter_mut()
            .flat_map(|Volume { tetrahedra, seeds, .. }| tetrahedra.as_flattened_mut().iter_mut().chain(seeds));
        let crossings = surface.crossings_before_remeshing.iter_mut().flatten();
        surface.vertices.iter_mut().chain(solid).chain(crossings).for_each(|point| *point = map(*point));
        surface
    }

    /// The same shape with each triangle `t` split into the four triangles `4t..4t + 4`.
    pub fn refined(&self) -> Result<Self, MeshError> {
        check_count(4.0 * self.triangles.len() as f64)?;
        let middles = (0..self.edge_count()).map(|edge| self.edge_middle(edge));
        let vertices: Vec<Vec3> = self.vertices.iter().copied().chain(middles).collect();
        let split = |(&[a, b, c], edges): (&[usize; 3], &[usize; 3])| {
            let [bc, ca, ab] = edges.map(|edge| self.vertices.len() + edge);
            [[a, ab, ca], [ab, b, bc], [ca, bc, c], [ab, bc, ca]]
        };
        let triangles: Vec<_> = self.triangles.iter().zip(&self.topology.edges_of).flat_map(split).collect();
        let mut parts = self.parts.clone();
        for part in &mut parts {
            part.triangles = part.triangles.iter().flat_map(|t| 4 * t..4 * t + 4).collect();
        }
        Ok(Self {
            topology: Topology::new(&vertices, &triangles),
            part_of: cover(&mut parts, triangles.len()),
            vertices,
            triangles,
            parts,
            volumes: self.volumes.clone(),
            repairs: self.repairs,
            provenance: self.provenance.clone(),
            unit: self.unit,
            crossings_before_remeshing: self.crossings_before_remeshing.clone(),
            tree: OnceLock::new(),
            crossings: OnceLock::new(),
        })
    }

    /// The unit in which messages give its places.
    pub(crate) fn unit(&self) -> LengthUnit {
        self.unit
    }

    pub(crate) fn with_unit(self, unit: LengthUnit) -> Self {
        Self { unit, ..self }
    }

    /// The side of a square of twice the triangle's area: about its edge, or less if it is thin.
    pub(crate) fn element_size(&self, triangle: usize) -> f64 {
        (2.0 * self.area(triangle)).sqrt()
    }

    pub(crate) fn mean_side(&self, triangle: usize) -> f64 {
        let [a, b, c] = self.corners(triangle);
        ((b - a).norm() + (c - b).norm() + (a - c).norm()) / 3.0
    }

    pub(crate) fn edge_count(&self) -> usize {
        self.topology.edges.len()
    }

    /// The vertices of an edge, the lesser first.
    pub(crate) fn edge(&self, edge: usize) -> [usize; 2] {
        self.topology.edges[edge]
    }

    pub(crate) fn edge_length(&self, edge: usize) -> f64 {
        let [a, b] = self.edge(edge);
        (self.vertices[b] - self.vertices[a]).norm()
    }

    /// The triangles on an edge, counter-clockwise about the direction from its first vertex to its second.
    pub(crate) fn fan(&self, edge: usize) -> &[Wing] {
        self.topology.fan(edge)
    }

    pub(crate) fn edge_middle(&self, edge: usize) -> Vec3 {
        let [a, b] = self.edge(edge);
        (self.vertices[a] + self.vertices[b]) * 0.5
    }

    /// The edges that belong to one triangle only.
    pub(crate) fn border_edges(&self) -> impl Iterator<Item = usize> {
        (0..self.edge_count()).filter(|&edge| self.fan(edge).len() == 1)
    }

    /// The distance from a point to the nearest triangle.
    pub(crate) fn distance(&self, point: Vec3) -> f64 {
        self.nearest_within(point, f64::INFINITY).map_or(f64::INFINITY, |(_, distance)| distance)
    }

    /// The nearest triangle and its distance from a point, if that is below `limit`.
    pub(crate) fn nearest_within(&self, point: Vec3, limit: f64) -> Option<(usize, f64)> {
        self.tree().nearest(point, limit, |_, _| true).map(|near| (near.triangle, (near.point - point).norm()))
    }

    /// The barycentric coordinates of the point of a triangle that is nearest to `point`.
    pub(crate) fn nearest_barycentric(&self, triangle: usize, point: Vec3) -> [f64; 3] {
        let corners = self.corners(triangle);
        barycentric(nearest_on_triangle(point, &corners), &corners)
    }

    /// The triangles that are nearer to a point than their own size, each with its distance.
    pub(crate) fn nearer_than_size(&self, point: Vec3) -> Vec<(usize, f64)> {
        let mut found = Vec::new();
        self.tree().for_each_within_size(BoundingBox::around([point]), 1.0, &mut |triangle, corners| {
            let distance = (nearest_on_triangle(point, corners) - point).norm();
            found.extend((distance < self.element_size(triangle)).then_some((triangle, distance)));
        });
        found
    }

    /// The next triangle along the normal on one side of a triangle, and its distance, if that is below `limit`.
    pub(crate) fn across(&self, triangle: usize, side: usize, limit: f64) -> Option<(usize, f64)> {
        let direction = self.normal(triangle) * if side == 0 { 1.0 } else { -1.0 };
        let hits = self.tree().hits(self.centroid(triangle), direction, limit);
        hits.iter().find(|hit| hit.triangle != triangle).map(|hit| (hit.triangle, hit.at))
    }

    pub(super) fn tree(&self) -> &Bvh {
        self.tree.get_or_init(|| Bvh::new(&self.vertices, &self.triangles, 0..self.triangles.len()))
    }
}

/// Refuses a surface of too many triangles before it is allocated.
pub(super) fn check_count(triangles: f64) -> Result<(), MeshError> {
    if triangles <= MAX_TRIANGLES as f64 {
        return Ok(());
    }
    Err(MeshError::Invalid(format!(
        "the mesh would have {triangles:.2e} triangles, and the limit is {MAX_TRIANGLES}; ask for a coarser one"
    )))
}

/// Gives the parts of some input triangles to the triangles that those became.
pub(super) fn inherit(parts: &mut [Part], descent: &[(usize, usize)], inputs: usize) {
    let mut starts = vec![0; inputs + 1];
    descent.iter().for_each(|&(input, _)| starts[input + 1] += 1);
    (0..inputs).for_each(|input| starts[input + 1] += starts[input]);
    for part in parts {
        let heirs = part.triangles.iter().flat_map(|&input| &descent[starts[input]..starts[input + 1]]);
        part.triangles = heirs.map(|&(_, t)| t).collect();
        part.triangles.sort_unstable();
        part.triangles.dedup();
    }
}

/// Returns the diagonal of the bounding box.
fn check(vertices: &[Vec3], triangles: &[[usize; 3]]) -> Result<f64, MeshError> {
    let invalid = |problem: String| Err(MeshError::Invalid(problem));
    if triangles.is_empty() {
        return invalid("the mesh has no triangles; mesh the body's surface and save that".into());
    }
    check_count(triangles.len() as f64)?;
    for (i, &v) in triangles.as_flattened().iter().enumerate() {
        match vertices.get(v) {
            None => {
                let count = vertices.len();
                return invalid(format!("triangle {} uses vertex {v} of {count}; vertices count from 0", i / 3));
            }
            Some(vertex) if !vertex.0.iter().all(|x| x.is_finite()) => {
                return invalid(format!("vertex {v} is at {vertex}; coordinates must be finite"));
            }
            Some(_) => {}
        }
    }
    match BoundingBox::around(triangles.as_flattened().iter().map(|&v| vertices[v])).diameter() {
        size if SIZES.contains(&size) => Ok(size),
        size => invalid(format!("the mesh is {size:e} across, which is no usable size; check the coordinates")),
    }
}

/// Drops empty parts and gathers the triangles outside every labelled part in a last one.
/// Returns the first part of each triangle.
fn cover(parts: &mut Vec<Part>, triangles: usize) -> Vec<usize> {
    parts.retain(|part| !part.triangles.is_empty() && part.label != Label::default());
    let mut part_of = vec![parts.len(); triangles];
    for (index, part) in parts.iter().enumerate().rev() {
        part.triangles.iter().for_each(|&t| part_of[t] = index);
    }
    let rest: Vec<usize> = (0..triangles).filter(|&t| part_of[t] == parts.len()).collect();
    if !rest.is_empty() {
        parts.push(Part { label: Label::default(), triangles: rest });
    }
    part_of
}
