//! Isotropic remeshing after Botsch and Kobbelt: split long edges, collapse short ones, flip, and smooth.
//!
//! The input stays as a [`Guide`]. Every vertex is put back on it, and a change is made only if its triangles stay
//! close to it. Sharp edges, borders, junctions and the borders of parts are creases, along which vertices only slide.

mod creases;
mod editable;
mod guide;
mod passes;
#[cfg(test)]
mod tests;

use super::surface::inherit;
use super::surface::repair::{Tolerances, repair};
use super::{Cells, MeshError, Part, Surface};
use crate::Vec3;
use editable::EditableMesh;
use guide::Guide;

/// The most triangles that remeshing makes.
const MAX_REMESHED: usize = 5_000_000;

/// Edges to a wavelength in an automatic mesh.
const EDGES_PER_WAVELENGTH: f64 = 10.0;

/// Edges to the diagonal of the bounding box in an automatic mesh, however long the wave.
const EDGES_PER_DIAGONAL: f64 = 20.0;

/// Details below this fraction of the coordinates are the rounding of single precision, in which CAD programs export.
const ROUNDING: f64 = 2e-6;

impl Surface {
    /// The same body in nearly equilateral triangles with edges of about `size`, and shorter ones on tight curves.
    ///
    /// Sharp edges and corners, borders, junctions and the borders of parts are kept. The vertices lie on the old
    /// triangles, so the shape is no smoother than it was.
    pub fn remeshed(&self, size: f64) -> Result<Self, MeshError> {
        if !(size > 0.0 && size.is_finite()) {
            return Err(MeshError::Invalid(format!("the size of an edge is {size}; give a positive length")));
        }
        let size = size.min(self.bounding_box().diameter());
        check_count(self.triangles_at(size))?;
        let cleaned = self.without_rounding(size);
        let input = cleaned.as_ref().unwrap_or(self);
        // Sheets that lie very close may cross once their triangles differ. A closer fit cures that.
        let mut crossing = Vec3::ZERO;
        for slack in [1.0, 0.5, 0.25] {
            let guide = Guide::new(input, size, slack);
            let mut mesh = EditableMesh::new(&guide);
            mesh.improve()?;
            let surface = mesh.into_surface()?;
            match surface.crossing() {
                Some(point) if self.crossing().is_none() => crossing = point,
                _ => return Ok(surface.with_origin_of(self)),
            }
        }
        Err(MeshError::Invalid(format!(
            "remeshed triangles cross near {crossing}, where sheets lie very close; give a smaller size"
        )))
    }

    /// Takes over the volumes, the unit and the history of the surface that this one was remeshed from.
    fn with_origin_of(mut self, origin: &Self) -> Self {
        self.volumes = origin.volumes.clone();
        if !self.volumes.is_empty() && origin.crossing().is_none() {
            let cells = Cells::new(origin);
            let faces = cells.faces();
            for volume in &mut self.volumes {
                let filled = cells.filled_by(origin, &[volume]).unwrap_or_default();
                volume.seeds = filled.into_iter().map(|cell| cells.point_in(origin, &faces[cell])).collect();
            }
        }
        self.crossings_before_remeshing = Some(origin.known_crossings().to_vec());
        self.repairs = origin.repairs;
        self.provenance = origin.provenance.clone();
        self.with_unit(origin.unit())
    }

    /// The size of edge that suits waves of this length on this body. The wavelength may be infinite.
    pub fn suitable_size(&self, wavelength: f64) -> f64 {
        (wavelength / EDGES_PER_WAVELENGTH).min(self.bounding_box().diameter() / EDGES_PER_DIAGONAL)
    }

    /// How many equilateral triangles of this size cover the surface.
    pub(crate) fn triangles_at(&self, size: f64) -> f64 {
        (0..self.triangles().len()).map(|t| self.area(t)).sum::<f64>() / (0.25 * 3f64.sqrt() * size * size)
    }

    /// The surface without the edges and triangles that only rounding has left, if it has any. Their normals are
    /// noise, and would pass for creases.
    fn without_rounding(&self, size: f64) -> Option<Self> {
        let bounds = self.bounding_box();
        let detail = (ROUNDING * bounds.diameter().max(bounds.center().norm())).min(1e-3 * size);
        let tolerances = Tolerances { distance: detail, height: detail };
        let repaired = repair(self.vertices().to_vec(), self.triangles().to_vec(), tolerances).ok()?;
        if repaired.repairs == Default::default() {
            return None;
        }
        let mut parts: Vec<Part> = self.parts().to_vec();
        inherit(&mut parts, &repaired.descent, self.triangles().len());
        Self::from_groups(repaired.vertices, repaired.triangles, parts).ok()
    }
}

fn check_count(triangles: f64) -> Result<(), MeshError> {
    if triangles <= MAX_REMESHED as f64 {
        return Ok(());
    }
    Err(MeshError::Invalid(format!(
        "remeshing would make {triangles:.1e} triangles or more, and the limit is {MAX_REMESHED}; check the mesh's \
         unit, or give a larger size"
    )))
}

/// The angle between two directions.
fn angle(a: Vec3, b: Vec3) -> f64 {
    a.cross(b).norm().atan2(a.dot(b))
}
