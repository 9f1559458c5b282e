//! Whether a mesh is worth making: one that no solve could hold is refused before it takes time and memory.

use super::format;
use crate::mesh::{MAX_TRIANGLES, Surface};

/// Less than any solve takes for each triangle, at the loosest tolerance and the lowest frequency.
const LEAST_BYTES: f64 = 4000.0;

/// A mesh of fewer triangles is made at once, and the study then says exactly what it needs.
const QUICKLY_MADE: f64 = 200_000.0;

/// The memory that the process may take, in bytes, if that is known.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct MeshBudget(pub Option<u64>);

impl MeshBudget {
    /// Refuses a mesh of this many triangles, with the cure, if it cannot be solved.
    pub(super) fn check(self, triangles: f64, cure: &str) -> Result<(), String> {
        let least = LEAST_BYTES * triangles;
        let count = format!("the mesh would have {triangles:.1e} triangles");
        match self.0 {
            _ if triangles > MAX_TRIANGLES as f64 => Err(format!("{count}, and the limit is {MAX_TRIANGLES}; {cure}")),
            Some(limit) if triangles > QUICKLY_MADE && least > limit as f64 => Err(format!(
                "{count}, whose solve needs over {} of memory, and the limit is {}; {cure}",
                format::bytes(least as u64),
                format::bytes(limit)
            )),
            _ => Ok(()),
        }
    }

    /// Remeshes to edges of this length, if the memory suffices to `refine` the result too.
    pub(crate) fn remeshed(self, surface: &Surface, size: f64, refine: usize) -> Result<Surface, String> {
        let unit = surface.unit();
        let cure = format!(
            "the body is {} across and the edges would be {}, so check the units of the mesh, the size and the frequency",
            unit.length(surface.bounding_box().diameter()),
            unit.length(size)
        );
        // The remesher has its own message for a size that is not positive.
        if size > 0.0 {
            self.check(split(surface.triangles_at(size), refine), &cure)?;
        }
        surface.remeshed(size).map_err(|cause| cause.to_string())
    }

    /// Splits every triangle in four, `refine` times.
    pub(crate) fn refined(self, surface: Surface, refine: usize) -> Result<Surface, String> {
        if refine > 0 {
            self.check(split(surface.triangles().len() as f64, refine), "refine less")?;
        }
        (0..refine).try_fold(surface, |surface, _| surface.refined()).map_err(|cause| cause.to_string())
    }
}

/// How many triangles there are after each is split in four, `refine` times.
pub(super) fn split(triangles: f64, refine: usize) -> f64 {
    triangles * 4f64.powf(refine as f64)
}
