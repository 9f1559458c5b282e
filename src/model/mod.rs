//! The physical problem: a surface, the materials between its sheets, the walls on them, and sources.
//!
//! Units are normalised: c = ε₀ = μ₀ = 1, so s is an inverse length, an impedance is relative to Z₀, and a
//! conductivity stands for σZ₀.

mod error;
mod material;
mod source;
mod wall;

pub use error::{Entry, Fault, ModelError};
pub(crate) use material::Medium;
pub use material::{Material, Pole};
pub use source::Source;
pub(crate) use wall::SurfaceImpedance;
pub use wall::{Layer, Order, Wall};

use crate::mesh::{Bvh, Surface};
use crate::{Complex64, Vec3};
use std::sync::OnceLock;

/// The condition that holds on a triangle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Boundary {
    /// The tangential fields are continuous.
    Interface,
    /// The tangential electric field vanishes.
    Conductor,
    /// Each side that has a field has an impedance condition.
    Impedance,
}

/// A checked arrangement of regions and walls in vacuum.
#[derive(Clone, Debug)]
pub struct Model {
    surface: Surface,
    /// The material of each region, the exterior first.
    materials: Vec<Material>,
    /// The walls, each with the index of the entry that it comes from.
    walls: Vec<(usize, Wall)>,
    /// For each triangle, its index in `walls`.
    wall_of: Vec<Option<usize>>,
    /// For each triangle, the shape operator ∇n. Empty unless a wall needs it.
    curvatures: Vec<[[f64; 3]; 3]>,
    tree: OnceLock<Bvh>,
}

impl Model {
    /// A perfect conductor in vacuum. The surface may be open, and may even cross itself.
    pub fn conductor(surface: Surface) -> Self {
        let wall_of = vec![None; surface.triangles().len()];
        let materials = vec![Material::VACUUM];
        Self { surface, materials, walls: Vec::new(), wall_of, curvatures: Vec::new(), tree: OnceLock::new() }
    }

    /// The mesh.
    pub fn surface(&self) -> &Surface {
        &self.surface
    }

    /// Region 0 is the exterior, and the user's regions follow in order.
    pub(crate) fn region_count(&self) -> usize {
        self.materials.len()
    }

    pub(crate) fn medium(&self, region: usize, s: Complex64) -> Medium {
        self.materials[region].medium(s)
    }

    /// The region on the side that the normal points to, then the other. `None` is a void, which has no field.
    pub(crate) fn sides(&self, _triangle: usize) -> [Option<usize>; 2] {
        [Some(0); 2]
    }

    pub(crate) fn boundary(&self, triangle: usize) -> Boundary {
        match (self.wall(triangle), self.sides(triangle)) {
            (Some(wall), _) if !wall.is_perfect() => Boundary::Impedance,
            (None, [Some(front), Some(back)]) if front != back => Boundary::Interface,
            _ => Boundary::Conductor,
        }
    }

    /// The impedance that the region on one of the [`Model::sides`] sees. Zero except on an impedance wall.
    pub(crate) fn impedance(&self, triangle: usize, side: usize, s: Complex64) -> SurfaceImpedance {
        let Some(wall) = self.wall(triangle) else { return SurfaceImpedance::default() };
        let sign = if side == 0 { 1.0 } else { -1.0 };
        let curvature = self.curvatures.get(triangle).copied().unwrap_or_default();
        wall.operator(self.surface.centroid(triangle), curvature.map(|row| row.map(|entry| sign * entry)), s)
    }

    /// The region that holds a point, or `None` in a void.
    pub(crate) fn region_at(&self, _point: Vec3) -> Option<usize> {
        Some(0)
    }

    /// The distance from a point to the surface.
    pub(crate) fn distance(&self, point: Vec3) -> f64 {
        self.tree().distance(point)
    }

    fn wall(&self, triangle: usize) -> Option<&Wall> {
        self.wall_of[triangle].map(|wall| &self.walls[wall].1)
    }

    fn tree(&self) -> &Bvh {
        self.tree.get_or_init(|| Bvh::new(&self.surface))
    }
}
