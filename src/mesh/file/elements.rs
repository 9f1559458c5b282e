//! Gathers the nodes, elements and groups of any format into triangles, parts and volumes.

use super::provenance::{Omissions, Provenance};
use super::shape::Shape;
use super::solids::Solids;
use super::{Contents, ParseError, Parsed, polygon};
use crate::Vec3;
use crate::mesh::{Label, MAX_TRIANGLES, Part, Volume};
use std::collections::{BTreeMap, HashMap};

/// The most groups of one element. Without a limit, memory could grow with the square of the file's length.
const MAX_GROUPS: usize = 100;

/// The tag of a group, or `None` for the elements outside every group.
type Group = Option<i64>;

/// A shape and its corners, padded with zeros.
type Solid = (Shape, [usize; 8]);

#[derive(Default)]
pub(super) struct Elements {
    pub vertices: Vec<Vec3>,
    pub solids: Solids,
    pub omissions: Omissions,
    /// The vertex of each node whose tag is small enough to be an index, as nearly all are.
    vertex_of_low_node: Vec<Option<usize>>,
    vertex_of_node: HashMap<u64, usize>,
    /// By dimension and tag.
    names: HashMap<(i64, i64), String>,
    /// The corners of all polygons, and where each polygon ends among them.
    corners: Vec<usize>,
    ends: Vec<usize>,
    /// The ends of each line. A point is a line whose ends are one.
    lines: Vec<[usize; 2]>,
    latest_group: Group,
    surfaces: BTreeMap<Group, Vec<usize>>,
    volumes: BTreeMap<Group, Vec<Solid>>,
}

impl Elements {
    pub fn name(&mut self, dimension: i64, tag: i64, name: &str) {
        if !name.is_empty() {
            self.names.insert((dimension, tag), name.into());
        }
    }

    /// Adds a vertex that elements know by a tag.
    pub fn node(&mut self, tag: u64, point: Vec3) -> Result<(), String> {
        match self.vertex(tag).map(|vertex| self.vertices[vertex]) {
            Some(earlier) if earlier == point => return Ok(()),
            Some(earlier) => return Err(format!("node {tag} is already at {earlier}; give each node its own tag")),
            None if tag < 4 * self.vertices.len() as u64 + 1024 => {
                let length = self.vertex_of_low_node.len().max(tag as usize + 1);
                self.vertex_of_low_node.resize(length, None);
                self.vertex_of_low_node[tag as usize] = Some(self.vertices.len());
            }
            None => _ = self.vertex_of_node.insert(tag, self.vertices.len()),
        }
        self.vertices.push(point);
        Ok(())
    }

    pub fn vertex(&self, node: u64) -> Option<usize> {
        let low = usize::try_from(node).ok().and_then(|node| *self.vertex_of_low_node.get(node)?);
        low.or_else(|| self.vertex_of_node.get(&node).copied())
    }

    /// Adds an element by the tags of its nodes: the corners, then any on the edges, then any others.
    pub fn add_by_nodes(&mut self, shape: Shape, nodes: &[u64], groups: &[i64]) -> Result<(), String> {
        let (corner_nodes, mid_nodes) = nodes.split_at(shape.corners());
        let mut corners = [0; 8];
        for (corner, &node) in corners.iter_mut().zip(corner_nodes) {
            match self.vertex(node) {
                Some(vertex) => *corner = vertex,
                // No triangle depends on these, so the file is still of use.
                None if shape.dimension() < 2 => {
                    self.omissions.skip("lines and points whose nodes the file lacks", || format!("node {node}"));
                    return Ok(());
                }
                None => {
                    return Err(format!(
                        "the element uses node {node}, which the file does not list; export the mesh with its nodes"
                    ));
                }
            }
        }
        if shape.dimension() >= 2 && !mid_nodes.is_empty() {
            self.measure_bulge(shape, &corners, mid_nodes);
        }
        self.add(shape, &corners[..shape.corners()], groups)
    }

    /// Notes how far the nodes on an element's edges are from the straight edges that replace them.
    fn measure_bulge(&mut self, shape: Shape, corners: &[usize], mid_nodes: &[u64]) {
        let order = shape.order(shape.corners() + mid_nodes.len());
        self.omissions.order = self.omissions.order.max(Some(order));
        for &node in mid_nodes.iter().take(shape.serendipity_nodes(order) - shape.corners()) {
            let Some(point) = self.vertex(node).map(|vertex| self.vertices[vertex]) else { continue };
            let offset = |ends: [usize; 2]| {
                let [a, b] = ends.map(|corner| self.vertices[corners[corner]]);
                (point - a).cross(b - a).norm() / (b - a).dot(b - a)
            };
            // Each format has its own order of edges, so the node is taken to be on the nearest.
            let share = shape.edges().map(offset).fold(f64::INFINITY, f64::min);
            if share.is_finite() && self.omissions.bulge.is_none_or(|(most, _)| share > most) {
                self.omissions.bulge = Some((share, point));
            }
        }
    }

    /// Adds an element by its vertices, which must all be there by the end.
    pub fn add(&mut self, shape: Shape, corners: &[usize], groups: &[i64]) -> Result<(), String> {
        if groups.len() > MAX_GROUPS {
            return Err(format!("an element is in {} groups, and the limit is {MAX_GROUPS}; use fewer", groups.len()));
        }
        let keys = groups.iter().map(|&tag| Some(tag)).chain(groups.is_empty().then_some(None));
        match shape {
            Shape::Point => self.lines.push([corners[0]; 2]),
            Shape::Line => self.lines.push([corners[0], corners[1]]),
            Shape::Polygon(count) => {
                polygon::check_corners(count as u64)?;
                // Gmsh 2 repeats an element for each of its groups, which is no fault to report.
                let is_new_group =
                    std::mem::replace(&mut self.latest_group, groups.first().copied()) != self.latest_group;
                if !(is_new_group && self.ends.len().checked_sub(1).is_some_and(|last| self.polygon(last) == corners)) {
                    self.push_polygon(corners);
                }
                if self.corners.len() - 2 * self.ends.len() > MAX_TRIANGLES {
                    return Err(format!(
                        "the mesh has over {MAX_TRIANGLES} triangles, the limit; export a coarser one"
                    ));
                }
                keys.for_each(|key| self.surfaces.entry(key).or_default().push(self.ends.len() - 1));
            }
            _ => {
                let padded = std::array::from_fn(|i| corners.get(i).copied().unwrap_or_default());
                keys.for_each(|key| self.volumes.entry(key).or_default().push((shape, padded)));
            }
        }
        Ok(())
    }

    fn push_polygon(&mut self, corners: &[usize]) -> usize {
        self.corners.extend(corners);
        self.ends.push(self.corners.len());
        self.ends.len() - 1
    }

    fn polygon(&self, index: usize) -> &[usize] {
        &self.corners[index.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[index]]
    }

    fn label(&self, dimension: i64, tag: Group) -> Label {
        Label { name: tag.and_then(|tag| self.names.get(&(dimension, tag)).cloned()), tag }
    }

    /// `cure` is the advice for a file without faces.
    pub fn into_contents(mut self, format: impl Into<String>, cure: &str) -> Parsed<Contents> {
        let dimension = if self.ends.is_empty() { 3 } else { 2 };
        if self.ends.is_empty() {
            self.add_boundaries();
        } else {
            self.omissions.outer_faces = self.outer_faces();
        }
        self.omit_lines();
        if self.ends.is_empty() {
            return Err(ParseError::in_file(format!("the mesh has no triangles; {cure}")));
        }
        let mut triangles = Vec::with_capacity(self.ends.len());
        let mut starts = vec![0];
        for index in 0..self.ends.len() {
            polygon::triangulate(&self.vertices, self.polygon(index), &mut triangles).map_err(ParseError::in_file)?;
            starts.push(triangles.len());
        }
        let part = |(&tag, polygons): (&Group, &Vec<usize>)| Part {
            label: self.label(dimension, tag),
            triangles: polygons.iter().flat_map(|&index| starts[index]..starts[index + 1]).collect(),
        };
        let volume = |(&tag, solids): (&Group, &Vec<Solid>)| Volume {
            label: self.label(3, tag),
            seeds: Vec::new(),
            tetrahedra: solids.iter().flat_map(tetrahedra).map(|corners| corners.map(|v| self.vertices[v])).collect(),
        };
        let (parts, volumes) = (self.surfaces.iter().map(part).collect(), self.volumes.iter().map(volume).collect());
        let group = |(&tag, solids): (&Group, &Vec<Solid>)| {
            (self.label(3, tag), solids.iter().map(|(_, corners)| std::array::from_fn(|i| corners[i])).collect())
        };
        let groups = self.volumes.iter().map(group).collect();
        let has_others = self.volumes.values().flatten().any(|solid| solid.0 != Shape::Tetrahedron);
        let solids = Solids { groups, has_others, is_bare: dimension == 3, ..self.solids };
        let provenance = Provenance { format: format.into(), ..Provenance::default() };
        let Self { vertices, omissions, .. } = self;
        Ok(Contents { provenance, omissions, vertices, triangles, parts, volumes, solids })
    }

    fn omit_lines(&mut self) {
        // An element may be listed once for each of its groups.
        self.lines.dedup();
        for &[from, to] in &self.lines {
            match (self.vertices.get(from), self.vertices.get(to)) {
                (Some(a), Some(b)) if a == b => self.omissions.points += 1,
                (Some(&a), Some(&b)) => self.omissions.lines.push([a, b]),
                _ => self
                    .omissions
                    .skip("lines and points whose vertices the file lacks", || format!("vertex {}", from.max(to) + 1)),
            }
        }
    }

    /// The middle and the width of each face that bounds the solids as a whole.
    fn outer_faces(&self) -> Vec<(Vec3, f64)> {
        let mut solids: Vec<Solid> = self.volumes.values().flatten().copied().collect();
        let describe = |face: OuterFace| {
            let corners = face.vertices().map(|v| self.vertices[v]);
            let middle = corners.clone().fold(Vec3::ZERO, |sum, corner| sum + corner) / corners.clone().count() as f64;
            (middle, corners.map(|corner| 2.0 * (corner - middle).norm()).fold(0.0, f64::max))
        };
        boundary(&mut solids).into_iter().map(describe).collect()
    }

    /// Makes a part of the faces that bound each volume, facing out of the first volume that has them.
    fn add_boundaries(&mut self) {
        let mut volumes = std::mem::take(&mut self.volumes);
        let mut known = HashMap::new();
        for (&tag, solids) in &mut volumes {
            for outer in boundary(solids) {
                let polygon = *known.entry(outer.key).or_insert_with(|| {
                    let mut face: Vec<usize> = outer.vertices().collect();
                    let volume = tetrahedra(&outer.solid).map(|corners| {
                        let [a, b, c, d] = corners.map(|v| self.vertices[v]);
                        (b - a).cross(c - a).dot(d - a)
                    });
                    if volume.sum::<f64>() < 0.0 {
                        face[1..].reverse();
                    }
                    self.push_polygon(&face)
                });
                self.surfaces.entry(tag).or_default().push(polygon);
            }
        }
        self.volumes = volumes;
    }
}

/// A face that only one solid has.
struct OuterFace {
    /// Its distinct vertices, sorted and padded.
    key: [usize; 4],
    solid: Solid,
    /// Which of the solid's faces it is.
    index: usize,
}

impl OuterFace {
    fn vertices(&self) -> impl Iterator<Item = usize> + Clone {
        let (shape, corners) = &self.solid;
        shape.faces()[self.index].iter().map(|&corner| corners[corner])
    }
}

/// The faces that bound some solids. Those are sorted, and their repeats dropped.
fn boundary(solids: &mut Vec<Solid>) -> Vec<OuterFace> {
    solids.sort_unstable_by_key(|solid| solid.1);
    solids.dedup();
    let mut faces = Vec::with_capacity(4 * solids.len());
    for (solid, (shape, corners)) in solids.iter().enumerate() {
        for (index, face) in shape.faces().iter().enumerate() {
            // A triangle is known by the same key when it is a collapsed quadrangle.
            let mut key: [usize; 4] = std::array::from_fn(|i| corners[face[i % face.len()]]);
            key = std::array::from_fn(|i| if key[..i].contains(&key[i]) { usize::MAX } else { key[i] });
            key.sort_unstable();
            faces.extend((key[2] != usize::MAX).then_some((key, solid, index)));
        }
    }
    faces.sort_unstable();
    let unshared = faces.chunk_by(|one, other| one.0 == other.0).filter(|run| run.len() == 1);
    unshared.flatten().map(|&(key, solid, index)| OuterFace { key, solid: solids[solid], index }).collect()
}

/// Cuts a solid into tetrahedra that meet at its first corner.
fn tetrahedra(&(shape, corners): &Solid) -> impl Iterator<Item = [usize; 4]> {
    let far_faces = shape.faces().iter().filter(|face| !face.contains(&0));
    far_faces
        .flat_map(move |face| face[1..].windows(2).map(move |side| [0, face[0], side[0], side[1]].map(|i| corners[i])))
}
