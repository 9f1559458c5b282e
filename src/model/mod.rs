//! The physical problem: a surface, the materials between its sheets, the walls on them, and sources.
//!
//! Units are normalised: c = ε₀ = μ₀ = 1, so s is an inverse length, an impedance is relative to Z₀, and a
//! conductivity stands for σZ₀.

mod background;
mod band;
mod builder;
mod encoding;
mod error;
mod interior;
mod losses;
mod low_contrast;
mod material;
mod periodic;
mod plane_wave;
mod resolution;
mod shielded;
mod source;
#[cfg(test)]
mod tests;
mod unintended;
mod validity;
mod wall;
mod wall_limits;
#[cfg(test)]
mod warning_tests;

pub(crate) use background::{Background, FarDirections};
pub(crate) use builder::find;
pub use builder::{ModelBuilder, Region, Selection};
pub use error::{Entry, Fault, ModelError};
pub(crate) use interior::CornerValues;
pub use interior::Interior;
pub(crate) use low_contrast::{LowContrast, LowContrastRegion};
pub(crate) use material::Medium;
pub use material::{Material, Pole};
pub(crate) use periodic::Translate;
pub(crate) use plane_wave::PlaneWave;
pub(crate) use shielded::{ShieldedCells, ShieldedPoint};
pub use source::Source;
pub use wall::{Layer, Order, Wall};
pub(crate) use wall::{SurfaceImpedance, Trace};

use crate::mesh::{Cells, Curvature, Surface};
use crate::{BoundingBox, Complex64, Vec3};

/// The standard name of a [`Wall`].
pub type BoundaryCondition = Wall;

/// The standard name of an [`Interior`].
pub type VolumeModel = Interior;

/// The condition that holds on a triangle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Boundary {
    /// The tangential fields are continuous.
    Interface,
    /// A perfect electric conductor (PEC): the tangential electric field vanishes.
    Conductor,
    /// Each side that has a field has an impedance boundary condition (IBC).
    Impedance,
    /// The fields go on from the opposite face of a crystal's cell.
    Periodic,
}

/// What lies beyond the outer boundary of the mesh.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Exterior {
    /// Vacuum, into which the body radiates.
    #[default]
    Open,
    /// No field. The outer boundary is a wall, and a perfect conductor unless it is given another.
    Closed,
    /// Copies of the mesh's bounding box, as in a crystal. Opposite faces need the same triangles. A face that a wall
    /// selects by name is that wall instead, and the rest of the outer boundary is as if it were closed.
    Periodic,
}

/// The cells of a surface, and what fills them.
#[derive(Clone, Debug)]
struct Regions {
    cells: Cells,
    /// The region of each cell, or `None` for a void.
    of_cell: Vec<Option<usize>>,
}

/// A checked arrangement of regions and walls, in vacuum unless its [`Exterior`] is another.
///
/// ```
/// use hmaxwell::Vec3;
/// use hmaxwell::mesh::{Surface, shapes};
/// use hmaxwell::model::{Material, Model, Region};
///
/// // A metal ball in a shell of glass.
/// let surface = Surface::union([&shapes::sphere(1.0, 2)?, &shapes::sphere(0.7, 2)?])?;
/// let model = Model::builder(surface).region(Region::At(Vec3::new(0.85, 0.0, 0.0)), Material::new(2.5)).build()?;
/// assert!(model.warnings(1.0..=2.0).is_empty());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Model {
    surface: Surface,
    /// The material of each region, the exterior first.
    materials: Vec<Material>,
    /// The walls, each with the index of the entry that it comes from.
    walls: Vec<(usize, Wall)>,
    /// For each triangle, its index in `walls`.
    wall_of: Vec<Option<usize>>,
    /// The curvature at each triangle. Empty unless a wall has a depth.
    curvatures: Vec<Curvature>,
    /// `None` if there are only perfect conductors: then all space counts as the exterior.
    regions: Option<Regions>,
    exterior: Exterior,
    /// The box that repeats, if the exterior is periodic.
    cell: Option<BoundingBox>,
    translates: Vec<Translate>,
}

impl Model {
    /// A perfect electric conductor (PEC) in vacuum. The surface may be open, and may even cross itself.
    pub fn conductor(surface: Surface) -> Self {
        let wall_of = vec![None; surface.triangles().len()];
        let materials = vec![Material::VACUUM];
        let (walls, curvatures, regions, exterior, cell, translates) = Default::default();
        Self { surface, materials, walls, wall_of, curvatures, regions, exterior, cell, translates }
    }

    /// The same as [`Model::conductor`].
    pub fn pec(surface: Surface) -> Self {
        Self::conductor(surface)
    }

    /// Starts a model with materials and walls.
    ///
    /// A triangle that gets no wall is an interface if its two sides are different regions, counting the exterior as
    /// one. Otherwise it is a perfect conductor. Enclosed space that gets no material has no field.
    pub fn builder(surface: Surface) -> ModelBuilder {
        ModelBuilder { surface, regions: Vec::new(), walls: Vec::new(), exterior: Exterior::Open }
    }

    /// The mesh.
    pub fn surface(&self) -> &Surface {
        &self.surface
    }

    /// What lies beyond the outer boundary.
    pub fn exterior(&self) -> Exterior {
        self.exterior
    }

    pub(crate) fn background(&self) -> Background<'_> {
        Background::new(&self.materials[0])
    }

    /// The same body in another medium.
    #[cfg(test)]
    pub(crate) fn with_background(mut self, material: Material) -> Self {
        self.materials[0] = material;
        self
    }

    pub(crate) fn translates(&self) -> &[Translate] {
        &self.translates
    }

    /// Region 0 is the exterior, and the user's regions follow in order.
    pub(crate) fn region_count(&self) -> usize {
        self.materials.len()
    }

    pub(crate) fn medium(&self, region: usize, s: Complex64) -> Medium {
        self.materials[region].medium(s)
    }

    /// The region on the side that the normal points to, then the other. `None` is a void, which has no field.
    pub(crate) fn sides(&self, triangle: usize) -> [Option<usize>; 2] {
        let Some(Regions { cells, of_cell }) = &self.regions else { return [Some(0); 2] };
        cells.sides(triangle).map(|cell| of_cell[cell])
    }

    /// The side of a triangle that holds the current of either side. A sheet within one region has one for both.
    pub(crate) fn current_side(&self, triangle: usize, side: usize) -> usize {
        let [front, back] = self.sides(triangle);
        if front == back { 0 } else { side }
    }

    pub(crate) fn boundary(&self, triangle: usize) -> Boundary {
        match (self.wall(triangle), self.sides(triangle)) {
            (Some(wall), _) if !wall.is_perfect() => Boundary::Impedance,
            (None, [Some(front), Some(back)]) if front != back => Boundary::Interface,
            (None, _) if self.face_of_cell(triangle).is_some() => Boundary::Periodic,
            _ => Boundary::Conductor,
        }
    }

    /// Whether any triangle has this condition.
    pub(crate) fn has(&self, boundary: Boundary) -> bool {
        (0..self.wall_of.len()).any(|triangle| self.boundary(triangle) == boundary)
    }

    /// The field that is prescribed on a triangle, if one is.
    pub(crate) fn prescribed(&self, triangle: usize) -> Option<Trace> {
        self.wall(triangle)?.prescribes()
    }

    /// The impedance that the region on one of the [`Model::sides`] sees. Zero except on an impedance wall.
    pub(crate) fn impedance(&self, triangle: usize, side: usize, s: Complex64) -> SurfaceImpedance {
        let Some(wall) = self.wall(triangle) else { return SurfaceImpedance::default() };
        let curvature = self.curvatures.get(triangle).copied().unwrap_or_default();
        wall.operator(self.surface.centroid(triangle), if side == 0 { curvature } else { curvature.reversed() }, s)
    }

    /// The region that holds a point, or `None` in a void.
    pub(crate) fn region_at(&self, point: Vec3) -> Option<usize> {
        let Some(Regions { cells, of_cell }) = &self.regions else { return Some(0) };
        of_cell[cells.locate(&self.surface, point)]
    }

    /// The distance from a point to the surface.
    pub(crate) fn distance(&self, point: Vec3) -> f64 {
        self.surface.distance(point)
    }

    /// Where a triangle is, for a message.
    fn place(&self, triangle: usize) -> String {
        self.surface.unit().point(self.surface.centroid(triangle))
    }

    fn wall(&self, triangle: usize) -> Option<&Wall> {
        self.wall_of[triangle].map(|wall| &self.walls[wall].1)
    }
}
