//! A body of tetrahedra in vacuum, whose material may differ in each of them.

use super::builder::find;
use super::{Entry, Fault, Material, ModelError};
use crate::Vec3;
use crate::mesh::{Cells, Face, Surface, Tetrahedra};
use crate::store::{Encode, Writer};
use std::collections::BTreeSet;

/// A vector at each corner of each tetrahedron.
pub(crate) type CornerValues = Vec<[Vec3; 4]>;

/// What the [coupled solver](crate::study::Transient::run_coupled) solves: tetrahedra with their materials, perfectly
/// conducting walls, and what acts inside. A cavity in the mesh is a perfect conductor.
///
/// ```
/// use hmaxwell::mesh::shapes;
/// use hmaxwell::model::{Interior, Material};
///
/// let lens = Interior::new(shapes::ball(1.0, 2)?, |x| Material::new(2.0 - x.dot(x)))?;
/// assert_eq!(lens.mesh().tetrahedra().len(), 384);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Interior {
    mesh: Tetrahedra,
    pub(crate) epsilon: Vec<f64>,
    pub(crate) mu: Vec<f64>,
    pub(crate) conductivity: Vec<f64>,
    walls: BTreeSet<Face>,
    pub(crate) boundary: Surface,
    cells: Cells,
    /// E and H at t = 0.
    pub(crate) initial: [Option<CornerValues>; 2],
    /// The density of a current, which the pulse multiplies.
    pub(crate) current: Option<CornerValues>,
}

impl Interior {
    /// Gives each tetrahedron the material at its centroid. ε and μ must be positive, and the only loss is
    /// conductivity.
    pub fn new(mesh: Tetrahedra, material: impl Fn(Vec3) -> Material) -> Result<Self, ModelError> {
        let materials = (0..mesh.count()).map(|t| (0, material(mesh.centroid(t)))).collect();
        Self::by_element(mesh, materials)
    }

    /// Each material comes with the index of its region, for errors.
    pub(crate) fn by_element(mesh: Tetrahedra, materials: Vec<(usize, Material)>) -> Result<Self, ModelError> {
        for (t, (region, material)) in materials.iter().enumerate() {
            let unsuited = if !material.poles.is_empty() {
                Some("the coupled solver takes no Debye, Drude or Lorentz terms; use boundary elements alone")
            } else if material.epsilon <= 0.0 || material.mu <= 0.0 {
                Some("epsilon and mu must be positive for the coupled solver")
            } else {
                material.harmonic_only()
            };
            if let Some(problem) = unsuited.map(String::from).or(material.check().err()) {
                return Err(Fault::Value(format!("at {}, {problem}", mesh.centroid(t))).of(Entry::Region(*region)));
            }
        }
        let all = |of: fn(&Material) -> f64| materials.iter().map(|(_, material)| of(material)).collect();
        let (boundary, faces) = (mesh.boundary(), mesh.boundary_faces());
        let cells = Cells::new(&boundary);
        let hidden = (0..faces.len()).filter(|&triangle| !cells.sides(triangle).contains(&0));
        Ok(Self {
            epsilon: all(|material| material.epsilon),
            mu: all(|material| material.mu),
            conductivity: all(|material| material.conductivity),
            walls: hidden.map(|triangle| faces[triangle]).collect(),
            boundary,
            cells,
            initial: [None, None],
            current: None,
            mesh,
        })
    }

    /// Makes a perfect conductor of each face of the boundary whose centroid passes the test.
    pub fn with_walls(mut self, holds: impl Fn(Vec3) -> bool) -> Self {
        let faces = self.mesh.boundary_faces();
        self.walls.extend((0..faces.len()).filter(|&t| holds(self.boundary.centroid(t))).map(|t| faces[t]));
        self
    }

    /// Makes a perfect conductor of the triangles of this name or tag, on the boundary or within the body.
    pub(crate) fn with_named_walls(self, name: &str) -> Result<Self, Fault> {
        let named = find("surface", self.mesh.sheets().iter().map(|sheet| &sheet.0), name)?;
        self.with_sheets(|sheet| named.contains(&sheet), |_| true)
    }

    /// Makes walls of the triangles in some of the mesh's groups, if their faces pass a test.
    pub(crate) fn with_sheets(
        mut self,
        is_chosen: impl Fn(usize) -> bool,
        is_wall: impl Fn(&[Face]) -> bool,
    ) -> Result<Self, Fault> {
        let sheets = self.mesh.sheets().iter().enumerate().filter(|(index, _)| is_chosen(*index));
        for &triangle in sheets.flat_map(|(_, (_, triangles))| triangles) {
            let faces: Vec<_> = self.mesh.faces_at(triangle).collect();
            if faces.is_empty() {
                return Err(Fault::Value(format!(
                    "the triangle at {} is no face of a tetrahedron; embed its surface in a volume, and mesh again",
                    self.mesh.vertices()[triangle[0]]
                )));
            } else if is_wall(&faces) {
                self.walls.extend(faces);
            }
        }
        Ok(self)
    }

    /// Sets E and Z₀H at t = 0, which are zero outside the body. They are interpolated at the vertices.
    pub fn with_initial_fields(mut self, e: impl Fn(Vec3) -> Vec3, h: impl Fn(Vec3) -> Vec3) -> Self {
        self.initial = [Some(self.interpolate(e)), Some(self.interpolate(h))];
        self
    }

    /// Sets a current of density `density(x)`·g(t), times Z₀, where g is the pulse of the study.
    pub fn with_current(mut self, density: impl Fn(Vec3) -> Vec3) -> Self {
        self.current = Some(self.interpolate(density));
        self
    }

    /// The tetrahedra.
    pub fn mesh(&self) -> &Tetrahedra {
        &self.mesh
    }

    fn interpolate(&self, field: impl Fn(Vec3) -> Vec3) -> CornerValues {
        (0..self.mesh.count()).map(|t| self.mesh.corners(t).map(&field)).collect()
    }

    pub(crate) fn is_wall(&self, face: Face) -> bool {
        self.walls.contains(&face)
    }

    /// The triangles of the boundary that look into the exterior.
    pub(crate) fn exposed(&self) -> impl Iterator<Item = usize> {
        (0..self.boundary.triangles().len()).filter(|&triangle| self.cells.sides(triangle).contains(&0))
    }

    /// Whether a point lies in the exterior, and so neither in the body nor in a cavity.
    pub(crate) fn is_outside(&self, point: Vec3) -> bool {
        self.cells.locate(&self.boundary, point) == 0
    }

    /// Whether walls keep the fields inside apart from those outside.
    pub(crate) fn is_closed(&self) -> bool {
        self.mesh.boundary_faces().iter().all(|&face| self.is_wall(face))
    }

    /// The refractive index of a tetrahedron.
    pub(crate) fn index(&self, tetrahedron: usize) -> f64 {
        (self.epsilon[tetrahedron] * self.mu[tetrahedron]).sqrt()
    }
}

impl Encode for Interior {
    fn encode(&self, out: &mut Writer) {
        let Self { mesh, epsilon, mu, conductivity, walls, boundary: _, cells: _, initial, current } = self;
        let walls: Vec<_> = walls.iter().map(|face| [face.tetrahedron, face.corner]).collect();
        out.put(mesh.vertices()).put(mesh.tetrahedra()).put(epsilon).put(mu).put(conductivity);
        out.put(&walls).put(initial).put(current);
    }
}
