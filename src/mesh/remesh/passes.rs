//! The four operations of remeshing, and the order in which they sweep the mesh.

use super::check_count;
use super::editable::{Crease, EditableMesh, Triangle};
use super::guide::GRADATION;
use crate::Vec3;
use crate::mesh::MeshError;
use crate::mesh::triangle::{area_normal, quality};

/// An edge's stretch is its length over the target. It is split above the first limit, and collapsed below the second.
const LONG: f64 = 4.0 / 3.0;
const SHORT: f64 = 0.8;

/// The stretch that a collapse may leave if it removes a poor triangle.
const TOLERABLE: f64 = 1.7;

/// The sines of the least angles of a poor triangle, and of a good one.
const POOR: f64 = 0.35;
const GOOD: f64 = 0.55;

/// Sweeps after the longest edges are gone, and then sweeps that only flip and smooth.
const SWEEPS: usize = 5;
const POLISHES: usize = 4;

impl EditableMesh<'_> {
    pub fn improve(&mut self) -> Result<(), MeshError> {
        // Bisecting a sliver all the way would triple its triangles at every level, so each level is tidied up.
        const LEVELS: usize = 40;
        for _ in 0..LEVELS {
            self.grade();
            self.collapse_short_edges();
            self.flip_edges();
            if self.split_long_edges()? < 2.0 * LONG {
                break;
            }
        }
        for sweep in 0..SWEEPS + POLISHES {
            self.grade();
            if sweep < SWEEPS {
                self.split_long_edges()?;
                self.collapse_short_edges();
                self.even_out_valences();
            } else {
                self.flip_edges();
            }
            (0..self.vertices.len()).for_each(|v| _ = self.smooth(v));
            (0..self.vertices.len()).for_each(|v| _ = self.open_up(v));
        }
        self.flip_edges();
        Ok(())
    }

    /// Gradation: lowers the size at each vertex until it grows from its neighbours' no faster than is allowed.
    fn grade(&mut self) {
        self.vertices.iter_mut().for_each(|vertex| vertex.size = vertex.wanted);
        let mut pending: std::collections::VecDeque<usize> = (0..self.vertices.len()).collect();
        while let Some(v) = pending.pop_front() {
            for index in 0..self.vertices[v].triangles.len() {
                for other in self.triangles[self.vertices[v].triangles[index]].opposite(v) {
                    let reach = self.vertices[v].size + GRADATION * self.length([v, other]);
                    if reach < 0.98 * self.vertices[other].size {
                        self.vertices[other].size = reach;
                        pending.push_back(other);
                    }
                }
            }
        }
    }

    /// The edges whose stretch passes a test, from the shortest to the longest.
    fn edges_where(&self, test: impl Fn(f64) -> bool) -> Vec<[usize; 2]> {
        let chosen = self.edges().into_iter().filter(|&edge| test(self.stretch(edge)));
        let mut edges: Vec<_> = chosen.map(|edge| (self.length(edge), edge)).collect();
        edges.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        edges.into_iter().map(|(_, edge)| edge).collect()
    }

    /// Returns the greatest stretch that it met.
    fn split_long_edges(&mut self) -> Result<f64, MeshError> {
        let edges = self.edges_where(|stretch| stretch > LONG);
        check_count(0.5 * (self.triangle_count() + 2 * edges.len()) as f64)?;
        let greatest = edges.iter().map(|&edge| self.stretch(edge)).fold(0.0, f64::max);
        edges.into_iter().rev().for_each(|edge| self.split(edge));
        Ok(greatest)
    }

    fn split(&mut self, edge @ [a, b]: [usize; 2]) {
        let (wings, crease): (Vec<usize>, _) = (self.wings(edge).collect(), self.crease(edge));
        let middle = (self.point(a) + self.point(b)) * 0.5;
        let first = self.triangles[wings[0]];
        let placed = match crease {
            Some(Crease { curve, arcs, .. }) => Some(self.on_curve(edge, curve, 0.5 * (arcs[0] + arcs[1]))),
            None => self.guide.project(middle, first.patch, area_normal(self.points(first)), self.length(edge)),
        };
        let (point, wanted) = placed.unwrap_or((middle, self.vertices[a].wanted));
        let new = self.add_vertex(point, wanted);
        self.vertices[new].size = wanted.min(0.5 * (self.vertices[a].size + self.vertices[b].size));
        // A sliver may fold over if its new corner is lifted onto the input. Smoothing lifts it later.
        let folds = |&t: &usize| {
            let [whole, halves @ ..] =
                [new, a, b].map(|v| area_normal(self.points(self.triangles[t].replacing(v, new))));
            halves.iter().any(|half| half.dot(whole) <= (0.7 * half.norm()).max(0.1 * whole.norm()) * whole.norm())
        };
        if wings.iter().any(folds) {
            self.vertices[new].point = middle;
        }
        for t in wings {
            let triangle = self.remove(t);
            edge.into_iter().for_each(|end| self.add(triangle.replacing(end, new)));
        }
        if let Some(Crease { curve, arcs, .. }) = crease {
            self.remove_crease(edge);
            for (to, arc) in edge.into_iter().zip(arcs) {
                self.add_crease(new, Crease { to, curve, arcs: [0.5 * (arcs[0] + arcs[1]), arc] });
            }
        }
    }

    /// The point at an arc length on the curve of a crease, and the edge wanted there.
    fn on_curve(&self, crease: [usize; 2], curve: usize, arc: f64) -> (Vec3, f64) {
        let curve = &self.guide.creases.curves[curve];
        let point = curve.point(arc);
        let beside = self.wings(crease).map(|t| self.triangles[t]).filter_map(|triangle| {
            self.guide.project(point, triangle.patch, area_normal(self.points(triangle)), 0.01 * self.guide.size)
        });
        (point, beside.fold(self.guide.size_along(curve.curvature(arc)), |least, (_, size)| least.min(size)))
    }

    /// Whether a crease at `v` may span these arc lengths.
    fn follows_curve(&self, v: usize, curve: usize, [from, to]: [f64; 2]) -> bool {
        // The second bound keeps a hole that is smaller than an edge round.
        let tolerance = self.guide.crease_tolerance(self.vertices[v].size.min(1.5 * (to - from).abs()));
        self.guide.creases.curves[curve].sagitta(from, to) <= tolerance
    }

    fn worst_quality(&self, triangles: impl IntoIterator<Item = Triangle>) -> f64 {
        triangles.into_iter().map(|triangle| quality(self.points(triangle))).fold(1.0, f64::min)
    }

    fn all_fit(&self, triangles: impl IntoIterator<Item = Triangle>) -> bool {
        let size = |triangle: Triangle| triangle.corners.iter().map(|&v| self.vertices[v].size).sum::<f64>() / 3.0;
        triangles.into_iter().all(|triangle| self.guide.fits(self.points(triangle), triangle.patch, size(triangle)))
    }

    fn collapse_short_edges(&mut self) {
        const ROUNDS: usize = 30;
        for _ in 0..ROUNDS {
            let edges = self.edges_where(|stretch| stretch < SHORT);
            let before = self.triangle_count();
            // One collapse to a vertex in each round thins the mesh evenly.
            let mut has_grown = vec![false; self.vertices.len()];
            for [a, b] in edges {
                for (gone, kept) in [(a, b), (b, a)] {
                    if !has_grown[a] && !has_grown[b] && self.is_edge([a, b]) && self.may_collapse(gone, kept) {
                        self.collapse(gone, kept);
                        has_grown[kept] = true;
                    }
                }
            }
            if 20 * (before - self.triangle_count()) < before {
                break;
            }
        }
    }

    fn may_collapse(&self, gone: usize, kept: usize) -> bool {
        let vertex = &self.vertices[gone];
        if vertex.is_corner || (!vertex.creases.is_empty() && self.crease([gone, kept]).is_none()) {
            return false;
        }
        let staying = self.around(gone).filter(|triangle| !triangle.has(kept));
        let moved = staying.clone().map(|triangle| triangle.replacing(gone, kept));
        let before = self.worst_quality(self.around(gone));
        let after = self.worst_quality(moved.clone());
        let limit = if before < POOR && after > 1.5 * before { TOLERABLE } else { LONG };
        let is_apex = |v: usize| self.wings([gone, kept]).any(|t| self.triangles[t].has(v));
        // An edge that is yet to be split may grow. The link condition keeps the topology.
        let may_join = |v: usize| {
            (self.stretch([kept, v]) <= limit || self.stretch([gone, v]) > TOLERABLE || is_apex(v))
                && (!self.is_edge([kept, v]) || is_apex(v))
        };
        let doubles = |triangle: Triangle| self.wings(triangle.opposite(gone)).any(|t| self.triangles[t].has(kept));
        // The two other sides of a removed triangle must each keep a neighbour.
        let strands = |t: usize| {
            let apex = self.triangles[t].apex([gone, kept]);
            self.crease([gone, apex]).is_some() && self.crease([kept, apex]).is_some()
        };
        after >= before.min(POOR)
            && staying.clone().all(|triangle| triangle.opposite(gone).into_iter().all(may_join) && !doubles(triangle))
            && !self.wings([gone, kept]).any(strands)
            && self.merged_crease(gone, kept).is_none_or(|crease| self.follows_curve(gone, crease.curve, crease.arcs))
            && self.all_fit(moved)
    }

    /// The crease from `kept` that takes the place of the two at `gone`.
    fn merged_crease(&self, gone: usize, kept: usize) -> Option<Crease> {
        let onward = self.vertices[gone].creases.iter().find(|crease| crease.to != kept)?;
        Some(Crease { arcs: [self.crease([kept, gone])?.arcs[0], onward.arcs[1]], ..*onward })
    }

    fn collapse(&mut self, gone: usize, kept: usize) {
        if let Some(crease) = self.merged_crease(gone, kept) {
            [kept, crease.to].into_iter().for_each(|end| self.remove_crease([gone, end]));
            self.add_crease(kept, crease);
        }
        while let Some(&t) = self.vertices[gone].triangles.last() {
            let triangle = self.remove(t);
            if !triangle.has(kept) {
                self.add(triangle.replacing(gone, kept));
            }
        }
    }

    fn flip_edges(&mut self) {
        // Every flip raises a least angle, so this ends.
        let mut pending = self.edges();
        while let Some(edge @ [a, b]) = pending.pop() {
            if let Some([c, d]) = self.flip(edge, |_, _, old, new| new > 1.01 * old) {
                pending.extend([[a, c], [c, b], [b, d], [d, a]]);
            }
        }
    }

    /// Flips towards a valence of six at each vertex of a patch, which lets smoothing make them equilateral.
    fn even_out_valences(&mut self) {
        for edge @ [a, b] in self.edges() {
            self.flip(edge, |mesh, [c, d], old, new| {
                let excess = |v: usize| mesh.vertices[v].triangles.len() as isize - 6;
                if [a, b, c, d].iter().any(|&v| !mesh.vertices[v].creases.is_empty()) || old.min(new) < POOR {
                    new > old
                } else {
                    excess(a) + excess(b) - excess(c) - excess(d) > 2
                }
            });
        }
    }

    /// Swaps an edge for the other diagonal of its two triangles, and returns that. `is_better` is given the diagonal
    /// and the worst quality before and after.
    fn flip(
        &mut self,
        edge @ [a, b]: [usize; 2],
        is_better: impl Fn(&Self, [usize; 2], f64, f64) -> bool,
    ) -> Option<[usize; 2]> {
        let wings = {
            let mut wings = self.wings(edge);
            [wings.next()?, wings.next()?]
        };
        let old = wings.map(|t| self.triangles[t]);
        let [c, d] = old.map(|triangle| triangle.apex(edge));
        let new = [old[0].replacing(b, d), old[1].replacing(a, c)];
        let is_better =
            self.crease(edge).is_none() && is_better(self, [c, d], self.worst_quality(old), self.worst_quality(new));
        if !is_better || self.is_edge([c, d]) || !self.all_fit(new) {
            return None;
        }
        wings.into_iter().for_each(|t| _ = self.remove(t));
        new.into_iter().for_each(|triangle| self.add(triangle));
        Some([c, d])
    }

    /// Moves a vertex towards the middle of its neighbours, on its patch or along its curve.
    fn smooth(&mut self, v: usize) -> Option<()> {
        let vertex = Some(&self.vertices[v]).filter(|vertex| !vertex.is_corner)?;
        if let [one, other] = vertex.creases[..] {
            let [near, far] = [one, other].map(|crease| vertex.size + self.vertices[crease.to].size);
            let arc = (one.arcs[1] * far + other.arcs[1] * near) / (near + far);
            let creases = [one, other].map(|crease| Crease { arcs: [arc, crease.arcs[1]], ..crease });
            creases.iter().all(|crease| self.follows_curve(v, crease.curve, crease.arcs)).then_some(())?;
            self.try_move(v, self.on_curve([v, one.to], one.curve, arc), GOOD)?;
            for crease in creases {
                self.remove_crease([v, crease.to]);
                self.add_crease(v, crease);
            }
            return Some(());
        }
        let mut moment = Vec3::ZERO;
        let mut mass = 0.0;
        for triangle in self.around(v) {
            let [a, b] = triangle.opposite(v).map(|end| self.point(end) - vertex.point);
            let sizes: f64 = triangle.corners.iter().map(|&corner| self.vertices[corner].size).sum();
            let weight = a.cross(b).norm() / (sizes * sizes);
            (moment, mass) = (moment + (a + b) * (0.5 * weight), mass + weight);
        }
        self.try_move(v, self.slid(v, moment / mass)?, GOOD)
    }

    /// Moves a vertex of a patch a little towards where its worst triangle would be equilateral, unless that is good.
    fn open_up(&mut self, v: usize) -> Option<()> {
        let rated = self.around(v).map(|triangle| (quality(self.points(triangle)), triangle));
        let is_free = !self.vertices[v].is_corner && self.vertices[v].creases.is_empty();
        let (_, worst) = rated.min_by(|a, b| a.0.total_cmp(&b.0)).filter(|worst| is_free && worst.0 < GOOD)?;
        let [a, b] = worst.opposite(v).map(|end| self.point(end) - self.point(v));
        let apex = (a + b) * 0.5 + a.cross(b).unit().cross(b - a) * 0.75f64.sqrt();
        [0.3, 0.1].into_iter().find_map(|share| self.try_move(v, self.slid(v, apex * share)?, 1.0))
    }

    /// Where a step along its patch would take a vertex, and the edge wanted there.
    fn slid(&self, v: usize, step: Vec3) -> Option<(Vec3, f64)> {
        let patch = self.around(v).next()?.patch;
        let normal = self.around(v).fold(Vec3::ZERO, |sum, triangle| sum + area_normal(self.points(triangle))).unit();
        let step = Some(step - normal * step.dot(normal)).filter(|step| step.norm().is_finite())?;
        self.guide.project(self.point(v) + step, patch, normal, self.vertices[v].size + step.norm())
    }

    /// Moves a vertex if its triangles still fit, and the worst of them is no worse or has `enough` quality.
    fn try_move(&mut self, v: usize, (point, wanted): (Vec3, f64), enough: f64) -> Option<()> {
        let start = self.point(v);
        let before = self.worst_quality(self.around(v));
        self.vertices[v].point = point;
        if self.worst_quality(self.around(v)) < before.min(enough) || !self.all_fit(self.around(v)) {
            self.vertices[v].point = start;
            return None;
        }
        self.vertices[v].wanted = wanted;
        Some(())
    }
}
