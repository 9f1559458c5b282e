//! The reference surface and the sizing field: where new triangles must lie, and how large they may be.

use super::creases::{Creases, FLAT};
use crate::Vec3;
use crate::mesh::Surface;
use crate::mesh::search::Bvh;
use crate::mesh::triangle::area_normal;
use rayon::prelude::*;

/// The angle in radians that an edge may span on a curved surface: about twenty edges to a circle.
const ARC: f64 = 0.3;

/// Curvature shortens edges to this fraction of the size at most, so that small fillets stay cheap.
const SHORTEST: f64 = 0.25;

/// How fast the size of edges may grow with distance.
pub(super) const GRADATION: f64 = 0.35;

/// How far a triangle may stray from the input, as a fraction of the edge wanted there.
const STRAY: f64 = 0.1;

/// The cosine of the greatest angle between a new triangle and the input beneath it.
const ALIGNED: f64 = 0.75;

/// The limits on the new triangles over one input triangle.
struct Facet {
    normal: Vec3,
    size: f64,
    tolerance: f64,
}

pub(super) struct Guide<'a> {
    pub surface: &'a Surface,
    pub creases: Creases,
    /// The target edge length where nothing calls for a shorter one.
    pub size: f64,
    /// Scales every allowed deviation from the input.
    slack: f64,
    facets: Vec<Facet>,
    /// The triangles on tight curves. A fillet may be so narrow that no vertex lands on it.
    tight: Bvh,
    /// The normal of each patch that is flat.
    planes: Vec<Option<Vec3>>,
}

impl<'a> Guide<'a> {
    pub fn new(surface: &'a Surface, size: f64, slack: f64) -> Self {
        let creases = Creases::new(surface, size);
        let mut planes = vec![None; creases.patches];
        creases.patch_of.iter().enumerate().for_each(|(t, &patch)| planes[patch] = Some(surface.normal(t)));
        for (t, &patch) in creases.patch_of.iter().enumerate() {
            planes[patch].take_if(|normal| (*normal - surface.normal(t)).norm() > FLAT);
        }
        let tight = Bvh::new(surface.vertices(), surface.triangles(), 0..0);
        let mut guide = Self { surface, creases, size, slack, facets: Vec::new(), tight, planes };
        guide.facets = (0..surface.triangles().len()).into_par_iter().map(|t| guide.facet(t)).collect();
        guide.tight = Bvh::new(
            surface.vertices(),
            surface.triangles(),
            (0..guide.facets.len()).filter(|&t| guide.facets[t].size < 0.5 * size),
        );
        guide
    }

    /// The edge length that suits a curvature.
    pub fn size_at(&self, curvature: f64) -> f64 {
        (self.slack * ARC / curvature).clamp(self.slack * SHORTEST * self.size, self.size)
    }

    /// The edge that suits the curvature of a crease. It is shorter, since a chord takes area from the faces on both
    /// sides: a sixth of its angle squared from a disc.
    pub fn size_along(&self, curvature: f64) -> f64 {
        self.size_at(1.25 * curvature)
    }

    /// How far a crease may stray from its curve where edges have this size.
    pub fn crease_tolerance(&self, size: f64) -> f64 {
        self.slack * STRAY * size
    }

    fn facet(&self, t: usize) -> Facet {
        let Self { surface, creases, .. } = self;
        let bend = |&edge: &usize| {
            let area: f64 = surface.fan(edge).iter().map(|wing| surface.area(wing.triangle)).sum();
            if creases.is_crease[edge] { 0.0 } else { creases.turns[edge] * surface.edge_length(edge) / area }
        };
        let curvature = surface.topology.edges_of[t].iter().map(bend).fold(0.0, f64::max);
        let normal = surface.normal(t);
        let clearance = self.clearance(t);
        // A chord of length h lies h²κ/8 off the surface. It must not reach a sheet nearby, nor flatten a wire.
        let room = self.slack * clearance * if clearance * curvature > 1.0 { 0.06 } else { 0.4 };
        let size = self.size_at(curvature.max(ARC * (curvature / (3.0 * room)).sqrt()));
        Facet { normal, size, tolerance: room.clamp(self.slack * self.size / 2000.0, self.slack * STRAY * size) }
    }

    /// The distance from a curved triangle to the next sheet above or below it, up to the size.
    fn clearance(&self, t: usize) -> f64 {
        if self.planes[self.creases.patch_of[t]].is_some() {
            return self.size;
        }
        let reach = self.surface.normal(t) * self.size;
        let hits = self.surface.tree().hits(self.surface.centroid(t) - reach, reach, 2.0);
        let gaps = hits.iter().filter(|hit| hit.triangle != t).map(|hit| (hit.at - 1.0).abs() * self.size);
        gaps.fold(self.size, f64::min).max(f64::MIN_POSITIVE)
    }

    /// The target edge length on an input triangle.
    pub fn size_on(&self, t: usize) -> f64 {
        self.facets[t].size
    }

    /// The nearest point within reach on the side of a patch that faces this way, and the edge wanted there.
    pub fn project(&self, point: Vec3, patch: usize, facing: Vec3, reach: f64) -> Option<(Vec3, f64)> {
        if self.planes[patch].is_some() {
            return Some((point, self.size));
        }
        let accept = |t: usize, _| self.creases.patch_of[t] == patch && self.facets[t].normal.dot(facing) > 0.0;
        let near = self.surface.tree().nearest(point, reach, accept)?;
        let tight = self.tight.nearest(near.point, self.size, |t, _| self.creases.patch_of[t] == patch);
        let graded = tight
            .map_or(self.size, |tight| self.size_on(tight.triangle) + GRADATION * (tight.point - near.point).norm());
        Some((near.point, graded.min(self.size_on(near.triangle))))
    }

    /// Whether a triangle lies on its patch and is oriented like it, to the tolerances for edges of this size.
    pub fn fits(&self, corners @ [a, b, c]: [Vec3; 3], patch: usize, size: f64) -> bool {
        let normal = area_normal(corners).unit();
        if let Some(plane) = self.planes[patch] {
            return normal.dot(plane) > ALIGNED;
        }
        let lies_on = |point: Vec3, least_cosine: f64| {
            self.surface.tree().any_within(point, STRAY * size, |t, distance| {
                let facet = &self.facets[t];
                self.creases.patch_of[t] == patch
                    && distance <= facet.tolerance
                    && facet.normal.dot(normal) > least_cosine
            })
        };
        lies_on((a + b + c) / 3.0, ALIGNED) && [a + b, b + c, c + a].into_iter().all(|sum| lies_on(sum * 0.5, 0.0))
    }
}
