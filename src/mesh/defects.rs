//! Faults of a surface that no repair can cure without knowing the body.

use super::Surface;
use crate::Vec3;
use rayon::prelude::*;

/// A gap below this fraction of a triangle's least height was meant to be no gap.
const TOUCHING: f64 = 1e-4;

impl Surface {
    /// A point where triangles pass through or lie on one another without sharing an edge.
    pub(crate) fn crossing(&self) -> Option<Vec3> {
        let pierces = |edge: usize| {
            let ends = self.edge(edge);
            let [from, to] = ends.map(|v| self.vertices()[v]);
            let mut hits = self.tree().hits(from, to - from, 1.0 - TOUCHING).into_iter();
            let is_stranger = |t: usize| !self.triangles()[t].iter().any(|v| ends.contains(v));
            hits.find(|hit| hit.at > TOUCHING && is_stranger(hit.triangle)).map(|hit| from + (to - from) * hit.at)
        };
        let overlaps = |t: usize| Some(self.centroid(t)).filter(|&centroid| self.touches_another(t, centroid));
        let pierced = (0..self.edge_count()).into_par_iter().find_map_first(pierces);
        pierced.or_else(|| (0..self.triangles().len()).into_par_iter().find_map_first(overlaps))
    }

    /// The middles of the border edges that lie on another triangle: hanging nodes, and seams too wide for welding.
    fn cracks(&self) -> Vec<Vec3> {
        let middles = self.border_edges().map(|edge| (self.fan(edge)[0].triangle, self.edge_middle(edge)));
        middles.filter(|&(t, middle)| self.touches_another(t, middle)).map(|(_, middle)| middle).collect()
    }

    fn touches_another(&self, triangle: usize, point: Vec3) -> bool {
        let gap = TOUCHING * self.height_and_base(triangle).0;
        self.tree().distance_within(point, gap, Some(triangle)) < gap
    }

    /// A triangle's least height, and its longest side.
    fn height_and_base(&self, triangle: usize) -> (f64, f64) {
        let base = self.topology.edges_of[triangle].iter().map(|&edge| self.edge_length(edge)).fold(0.0, f64::max);
        (2.0 * self.area(triangle) / base, base)
    }

    /// A sentence for each kind of fault that may spoil a solution. `crossing` is that of [`Surface::crossing`].
    pub(crate) fn defects(&self, crossing: Option<Vec3>) -> Vec<String> {
        const SLIVER: f64 = 100.0;
        let mut warnings = Vec::new();
        if let Some(point) = crossing {
            warnings.push(format!(
                "triangles cross or overlap near {point} without sharing edges, so no current flows between them and \
                 their integrals are inexact; mesh touching bodies together (in Gmsh, BooleanFragments)"
            ));
        }
        let cracks = self.cracks();
        if let Some(point) = cracks.first() {
            warnings.push(format!(
                "{} border edges touch other triangles without being joined to them, the first at {point}; \
                 no current crosses such a crack, so remesh with shared vertices if it should",
                cracks.len()
            ));
        }
        let is_sliver = |&t: &usize| matches!(self.height_and_base(t), (height, base) if base > SLIVER * height);
        let slivers: Vec<usize> = (0..self.triangles().len()).filter(is_sliver).collect();
        if let Some(&t) = slivers.first() {
            warnings.push(format!(
                "{} triangles are over {SLIVER} times as long as they are high, the first at {}; \
                 they cost accuracy and iterations, so remesh if the solve is slow",
                slivers.len(),
                self.centroid(t)
            ));
        }
        warnings
    }
}
