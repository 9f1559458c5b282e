//! Whether the triangles are small and regular enough for the body and the wavelength. Raw CAD facets are not.

use crate::mesh::Surface;
use crate::mesh::triangle::quality;
use crate::{BoundingBox, Vec3};

/// The sine of the least angle of a long, thin triangle.
const THIN: f64 = 0.15;

/// The share of the area that may be long, thin triangles, as narrow faces are in any mesh.
const THIN_SHARE: f64 = 0.1;

/// With fewer edges than this to a wavelength, or to the diagonal of the body, remeshing pays.
const FIT_EDGES: f64 = 6.0;

/// With fewer edges than this to its diagonal, the triangles of a body are no more than its facets.
const FACET_EDGES: f64 = 4.0;

/// With fewer edges than this to the diagonal, thin triangles are too long. Those along a well-meshed wire are not.
const THIN_EDGES: f64 = 10.0;

/// A separate body counts from this share of the diagonal of all of them.
const LEAST_BODY: f64 = 0.1;

/// The sizes and shapes of some triangles. Weighting by area keeps a crowd of small ones at a tip from hiding large
/// ones elsewhere.
#[derive(Clone, Copy)]
struct Statistics {
    bounds: BoundingBox,
    area: f64,
    thin_area: f64,
    weighted_edge: f64,
    /// The area and the centroid of the largest.
    largest: (f64, Vec3),
}

impl Statistics {
    const EMPTY: Self =
        Self { bounds: BoundingBox::EMPTY, area: 0.0, thin_area: 0.0, weighted_edge: 0.0, largest: (0.0, Vec3::ZERO) };

    fn add(&mut self, surface: &Surface, triangle: usize) {
        let corners = surface.corners(triangle);
        let area = surface.area(triangle);
        self.bounds = self.bounds.union(BoundingBox::around(corners));
        self.area += area;
        self.thin_area += if quality(corners) < THIN { area } else { 0.0 };
        self.weighted_edge += area * surface.mean_side(triangle);
        if area > self.largest.0 {
            self.largest = (area, surface.centroid(triangle));
        }
    }

    fn mean_edge(&self) -> f64 {
        self.weighted_edge / self.area
    }

    fn is_thin(&self) -> bool {
        self.thin_area > THIN_SHARE * self.area
    }

    /// Why the triangles are only the facets of their body, if they are.
    fn fault(&self) -> Option<&'static str> {
        if self.is_thin() && self.is_coarse(THIN_EDGES) {
            Some(TOO_THIN)
        } else {
            self.is_coarse(FACET_EDGES).then_some(TOO_LARGE)
        }
    }

    fn is_coarse(&self, edges: f64) -> bool {
        edges * self.mean_edge() > self.bounds.diameter()
    }
}

const TOO_THIN: &str = "long and thin";
const TOO_LARGE: &str = "too large for the body";

impl Surface {
    /// The mean edge, weighted by area.
    pub(crate) fn typical_edge(&self) -> f64 {
        self.statistics().mean_edge()
    }

    /// Why the triangles are unfit for waves of this length, if they are.
    pub(crate) fn unfitness(&self, wavelength: f64) -> Option<&'static str> {
        let whole = self.statistics();
        if whole.is_thin() {
            Some(TOO_THIN)
        } else if FIT_EDGES * whole.mean_edge() > wavelength {
            Some("too large for the wavelength")
        } else if whole.is_coarse(FIT_EDGES) {
            Some(TOO_LARGE)
        } else {
            self.raw_facets().map(|(fault, _)| fault)
        }
    }

    /// Why the triangles cannot carry the current at any frequency, and a place where that is so.
    pub(crate) fn raw_facets(&self) -> Option<(&'static str, Vec3)> {
        let whole = self.statistics();
        // Remeshing leaves thin triangles on thin wires, and few on small bodies, and would do so again.
        if self.crossings_before_remeshing.is_some() {
            return whole.is_coarse(FACET_EDGES).then_some((TOO_LARGE, whole.largest.1));
        }
        let (component_of, count) = self.topology.components();
        let mut bodies = vec![Statistics::EMPTY; count];
        component_of.iter().enumerate().for_each(|(t, &component)| bodies[component].add(self, t));
        let is_faceted = |body: &&Statistics| body.is_coarse(FACET_EDGES);
        let faceted_area: f64 = bodies.iter().filter(is_faceted).map(|body| body.area).sum();
        let counts = |body: &&Statistics| {
            body.bounds.diameter() > LEAST_BODY * whole.bounds.diameter() || faceted_area > 0.5 * whole.area
        };
        let mut judged = [&whole].into_iter().chain(bodies.iter().filter(counts));
        judged.find_map(|body| Some((body.fault()?, body.largest.1)))
    }

    fn statistics(&self) -> Statistics {
        let mut statistics = Statistics::EMPTY;
        (0..self.triangles().len()).for_each(|t| statistics.add(self, t));
        statistics
    }
}
