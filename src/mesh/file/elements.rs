//! Gathers the nodes, elements and groups of any format into triangles, parts and volumes.

use super::solids::Solids;
use super::{Contents, Flaw, Parsed, polygon};
use crate::Vec3;
use crate::mesh::{Label, MAX_TRIANGLES, Part, Volume};
use std::collections::{BTreeMap, HashMap};

/// The most groups of one element. Without a limit, memory could grow with the square of the file's length.
const MAX_GROUPS: usize = 100;

/// The shape of an element. A solid's corners go round its base, and then round its top.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Shape {
    PointOrLine,
    Polygon(usize),
    Tetrahedron,
    Pyramid,
    Prism,
    Hexahedron,
}

impl Shape {
    pub fn corners(self) -> usize {
        match self {
            Self::PointOrLine => 0,
            Self::Polygon(corners) => corners,
            Self::Tetrahedron => 4,
            Self::Pyramid => 5,
            Self::Prism => 6,
            Self::Hexahedron => 8,
        }
    }

    /// The faces of a solid.
    fn faces(self) -> &'static [&'static [usize]] {
        match self {
            Self::PointOrLine | Self::Polygon(_) => &[],
            Self::Tetrahedron => &[&[0, 2, 1], &[0, 1, 3], &[1, 2, 3], &[0, 3, 2]],
            Self::Pyramid => &[&[0, 3, 2, 1], &[0, 1, 4], &[1, 2, 4], &[2, 3, 4], &[0, 4, 3]],
            Self::Prism => &[&[0, 2, 1], &[3, 4, 5], &[0, 1, 4, 3], &[1, 2, 5, 4], &[0, 3, 5, 2]],
            Self::Hexahedron => {
                &[&[0, 3, 2, 1], &[4, 5, 6, 7], &[0, 1, 5, 4], &[1, 2, 6, 5], &[2, 3, 7, 6], &[0, 4, 7, 3]]
            }
        }
    }
}

/// The tag of a group, or `None` for the elements outside every group.
type Group = Option<i64>;

#[derive(Default)]
pub(super) struct Elements {
    pub vertices: Vec<Vec3>,
    pub solids: Solids,
    /// The vertex of each node whose tag is small enough to be an index, as nearly all are.
    vertex_of_low_node: Vec<Option<usize>>,
    vertex_of_node: HashMap<u64, usize>,
    /// By dimension and tag.
    names: HashMap<(i64, i64), String>,
    /// The corners of all polygons, and where each polygon ends among them.
    corners: Vec<usize>,
    ends: Vec<usize>,
    latest_group: Group,
    surfaces: BTreeMap<Group, Vec<usize>>,
    volumes: BTreeMap<Group, Vec<(Shape, [usize; 8])>>,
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

    /// Adds an element by the tags of its nodes, of which the corners come first.
    pub fn add_by_nodes(&mut self, shape: Shape, nodes: &[u64], groups: &[i64]) -> Result<(), String> {
        let mut corners = [0; 8];
        for (corner, &node) in corners.iter_mut().zip(&nodes[..shape.corners()]) {
            *corner = self.vertex(node).ok_or_else(|| {
                format!("the element uses node {node}, which the file does not list; export the mesh with its nodes")
            })?;
        }
        self.add(shape, &corners[..shape.corners()], groups)
    }

    /// Adds an element by its vertices, which must all be there by the end.
    pub fn add(&mut self, shape: Shape, corners: &[usize], groups: &[i64]) -> Result<(), String> {
        if groups.len() > MAX_GROUPS {
            return Err(format!("an element is in {} groups, and the limit is {MAX_GROUPS}; use fewer", groups.len()));
        }
        let keys = groups.iter().map(|&tag| Some(tag)).chain(groups.is_empty().then_some(None));
        match shape {
            Shape::PointOrLine => {}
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
            self.add_skins();
        }
        if self.ends.is_empty() {
            return Err(Flaw::in_file(format!("the mesh has no triangles; {cure}")));
        }
        let (mut triangles, mut starts) = (Vec::with_capacity(self.ends.len()), vec![0]);
        for index in 0..self.ends.len() {
            polygon::triangulate(&self.vertices, self.polygon(index), &mut triangles).map_err(Flaw::in_file)?;
            starts.push(triangles.len());
        }
        let part = |(&tag, polygons): (&Group, &Vec<usize>)| Part {
            label: self.label(dimension, tag),
            triangles: polygons.iter().flat_map(|&index| starts[index]..starts[index + 1]).collect(),
        };
        let volume = |(&tag, solids): (&Group, &Vec<(Shape, [usize; 8])>)| Volume {
            label: self.label(3, tag),
            seeds: Vec::new(),
            tetrahedra: solids.iter().flat_map(tetrahedra).map(|corners| corners.map(|v| self.vertices[v])).collect(),
        };
        let (parts, volumes) = (self.surfaces.iter().map(part).collect(), self.volumes.iter().map(volume).collect());
        let group = |(&tag, solids): (&Group, &Vec<(Shape, [usize; 8])>)| {
            (self.label(3, tag), solids.iter().map(|(_, corners)| std::array::from_fn(|i| corners[i])).collect())
        };
        let groups = self.volumes.iter().map(group).collect();
        let has_others = self.volumes.values().flatten().any(|solid| solid.0 != Shape::Tetrahedron);
        let solids = Solids { groups, has_others, is_bare: dimension == 3, ..self.solids };
        Ok(Contents { format: format.into(), vertices: self.vertices, triangles, parts, volumes, solids })
    }

    /// Makes a part of the faces that bound each volume, facing out of the first volume that has them.
    fn add_skins(&mut self) {
        let (mut volumes, mut known) = (std::mem::take(&mut self.volumes), HashMap::new());
        for (&tag, solids) in &mut volumes {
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
            for run in faces.chunk_by(|one, other| one.0 == other.0) {
                let &[(key, solid, index)] = run else { continue };
                let polygon = *known.entry(key).or_insert_with(|| {
                    let (shape, corners) = solids[solid];
                    let mut face: Vec<usize> = shape.faces()[index].iter().map(|&i| corners[i]).collect();
                    let volume = tetrahedra(&solids[solid]).map(|corners| {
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

/// Cuts a solid into tetrahedra that meet at its first corner.
fn tetrahedra(&(shape, corners): &(Shape, [usize; 8])) -> impl Iterator<Item = [usize; 4]> {
    let far_faces = shape.faces().iter().filter(|face| !face.contains(&0));
    far_faces
        .flat_map(move |face| face[1..].windows(2).map(move |side| [0, face[0], side[0], side[1]].map(|i| corners[i])))
}
