//! Faults of a surface that no repair can cure without knowing the body.

use crate::Vec3;
use crate::mesh::cells::shells;
use crate::mesh::triangle::{nearest_on_segment, nearest_on_triangle, pierce};
use crate::mesh::union_find::UnionFind;
use crate::mesh::{LengthUnit, Surface};
use std::collections::{BTreeMap, BTreeSet};
use std::f64::consts::TAU;
use std::fmt;

/// Triangles closer than this fraction of their least height lie on one another.
const TOUCHING: f64 = 1e-4;

/// A gap beside a border edge below this fraction of its length was meant to be no gap.
const CRACK: f64 = 0.02;

/// A closed surface subtends a solid angle of 2π at its own points. Above this share of 2π, a surface is almost closed:
/// a cube without one of its twelve triangles is, and one without a whole face is not.
const CLOSED: f64 = 0.86;

/// How far the walls may spread behind the mouth of a duct, as a sine: on average, and at any place. A pipe that is
/// cut at 45° passes.
const MOUTH_SPREAD: f64 = 0.6;
const MOUTH_LOCAL_SPREAD: f64 = 0.8;

/// The least area of a mouth, over that of a circle with its perimeter. A slit over ten times as long as wide fails.
const MOUTH_ROUNDNESS: f64 = 0.25;

/// The ratio of length to height of a sliver.
const SLIVER: f64 = 100.0;

/// The most crossings that are looked for, and the most points that a [`Defect`] lists.
const MOST: usize = 1000;

/// A kind of fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum DefectKind {
    /// Two triangles pass through or lie on one another.
    Crossing,
    /// A border edge touches another triangle, or runs close beside another border.
    Crack,
    /// A vertex of a border lies on the side of another triangle.
    HangingNode,
    /// An opening in a body that is otherwise closed.
    Hole,
    /// A triangle is over a hundred times as long as it is high.
    Sliver,
}

/// All faults of one kind. `Display` says what they do, and the cure.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Defect {
    /// What is wrong.
    pub kind: DefectKind,
    /// In how many places. Crossings are counted up to 1000.
    pub count: usize,
    /// The first 1000 of those places.
    pub points: Vec<[f64; 3]>,
}

impl fmt::Display for Defect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.describe(LengthUnit::default()))
    }
}

impl Defect {
    /// What the faults do, where they are in this unit, and the cure.
    pub(crate) fn describe(&self, unit: LengthUnit) -> String {
        const SHOWN: usize = 3;
        let mut shown: Vec<String> = self.points.iter().take(SHOWN).map(|&point| unit.point(Vec3(point))).collect();
        shown.dedup();
        let places = format!("{}{}", shown.join(", "), if self.count > SHOWN { " and elsewhere" } else { "" });
        let counted = |one: &str, many: &str| format!("{} {}", self.count, if self.count == 1 { one } else { many });
        match self.kind {
            DefectKind::Crossing => format!(
                "triangles cross or overlap near {places} without sharing edges, so no current flows between them and \
                 their integrals are inexact; mesh touching bodies together (in Gmsh, BooleanFragments)"
            ),
            DefectKind::Crack => format!(
                "{} other triangles, or nearly, without being joined to them, at {places}; no current crosses such a \
                 crack, so export the mesh with shared vertices if it should",
                counted("border edge touches", "border edges touch")
            ),
            DefectKind::HangingNode => format!(
                "{} on the side of another triangle, at {places}; mesh faces that meet together, so that they share \
                 their edges",
                counted("hanging node lies", "hanging nodes lie")
            ),
            DefectKind::Hole => format!(
                "a body is almost closed, but has {} at {places}; it counts as a thin, open shell that waves can \
                 enter, so close it if it should be solid",
                counted("opening", "openings")
            ),
            DefectKind::Sliver => format!(
                "{} over {SLIVER} times as long as high, at {places}; that costs accuracy and iterations, so remesh \
                 with size = \"auto\" in [mesh]",
                counted("triangle is", "triangles are")
            ),
        }
    }
}

impl Surface {
    /// A point where triangles pass through or lie on one another without sharing an edge.
    pub(crate) fn crossing(&self) -> Option<Vec3> {
        self.crossings().first().copied()
    }

    /// Where the triangles cross or, failing that, where they crossed before remeshing.
    pub(in crate::mesh) fn known_crossings(&self) -> &[Vec3] {
        match (self.crossings(), &self.crossings_before_remeshing) {
            ([], Some(before)) => before,
            (now, _) => now,
        }
    }

    fn crossings(&self) -> &[Vec3] {
        // The search runs outside the lock, since a waiting thread may take up a task that asks again.
        self.crossings.get().unwrap_or_else(|| {
            let meets =
                |a: (usize, &[Vec3; 3]), b: (usize, &[Vec3; 3])| self.meeting(a, b).or_else(|| self.meeting(b, a));
            let found = self.tree().find_pairs(TOUCHING, MOST, meets);
            self.crossings.get_or_init(|| found)
        })
    }

    /// Where a side of one triangle pierces another, or its centroid lies on the other.
    fn meeting(&self, (one, corners): (usize, &[Vec3; 3]), (other, target): (usize, &[Vec3; 3])) -> Option<Vec3> {
        let normal = (target[1] - target[0]).cross(target[2] - target[0]);
        let heights = [0, 1, 2].map(|i| (corners[i] - target[0]).dot(normal));
        let is_free = |i: usize| !self.triangles()[other].contains(&self.triangles()[one][i]);
        for (i, j) in [(0, 1), (1, 2), (2, 0)] {
            if heights[i] * heights[j] < 0.0
                && is_free(i)
                && is_free(j)
                && let Some(point) = pierce(corners[i], corners[j], target, TOUCHING)
            {
                return Some(point);
            }
        }
        // Any side is longer than the least height, and quicker to find.
        let side = corners[1] - corners[0];
        let height = (heights[0] + heights[1] + heights[2]) / 3.0;
        let most = TOUCHING * TOUCHING * side.dot(side);
        if height * height > most * normal.dot(normal) {
            return None;
        }
        let centroid = (corners[0] + corners[1] + corners[2]) / 3.0;
        let offset = nearest_on_triangle(centroid, target) - centroid;
        (offset.dot(offset) < most && offset.norm() < TOUCHING * self.height_and_base(one).0).then_some(centroid)
    }

    /// Whether a border edge lies on another triangle, or has another border just beyond it.
    fn is_crack(&self, edge: usize) -> bool {
        let wing = self.fan(edge)[0];
        let middle = self.edge_middle(edge);
        let [a, b] = self.edge(edge);
        let along = self.vertices()[b] - self.vertices()[a];
        let height = self.height_and_base(wing.triangle).0;
        let inward = along.cross(self.corners(wing.triangle)[wing.corner as usize] - middle).cross(along).unit();
        let gap = CRACK * along.norm();
        let faces_it = |&other: &usize| {
            let [from, to] = self.edge(other).map(|v| self.vertices()[v]);
            let offset = nearest_on_segment(middle, from, to) - middle;
            self.fan(other).len() == 1 && offset.norm() < gap && offset.dot(inward) < -0.5 * offset.norm()
        };
        self.tree().any_within(middle, gap, |t, distance| {
            t != wing.triangle && (distance < 0.25 * CRACK * height || self.topology.edges_of[t].iter().any(faces_it))
        })
    }

    /// The ends of cracks that lie on a side of another triangle, away from its corners.
    fn hanging_nodes(&self, cracks: &[usize]) -> Vec<Vec3> {
        let mut gaps = BTreeMap::new();
        for (v, length) in cracks.iter().flat_map(|&edge| self.edge(edge).map(|v| (v, self.edge_length(edge)))) {
            gaps.entry(v).and_modify(|gap: &mut f64| *gap = gap.min(CRACK * length)).or_insert(CRACK * length);
        }
        let hangs = |(v, gap): (usize, f64)| {
            let point = self.vertices()[v];
            let is_inside = |&edge: &usize| {
                let [from, to] = self.edge(edge).map(|end| self.vertices()[end]);
                let nearest_end = (point - from).norm().min((point - to).norm());
                (nearest_on_segment(point, from, to) - point).norm() < gap && nearest_end > 2.0 * gap
            };
            let carries =
                |t: usize, _| !self.triangles()[t].contains(&v) && self.topology.edges_of[t].iter().any(is_inside);
            self.tree().any_within(point, gap, carries).then_some(point)
        };
        gaps.into_iter().filter_map(hangs).collect()
    }

    /// A point on each opening of the bodies that are almost closed.
    ///
    /// With its openings shut, such a body would have an inner and an outer shell, each of solid angle 2π.
    fn holes(&self) -> Vec<Vec3> {
        if self.border_edges().next().is_none() {
            return Vec::new();
        }
        // An opening beside a junction takes a wing from it. Faces would join through the gap.
        let ends = |wings: fn(usize) -> bool| -> BTreeSet<usize> {
            (0..self.edge_count())
                .filter(|&edge| wings(self.fan(edge).len()))
                .flat_map(|edge| self.edge(edge))
                .collect()
        };
        let breaks = &ends(|wings| wings == 1) & &ends(|wings| wings > 2);
        let is_whole = |edge| self.fan(edge).len() > 1 && !self.edge(edge).iter().all(|v| breaks.contains(v));
        let (shell_of, count) = shells(self, is_whole);
        let mut faces = vec![Vec::new(); count];
        // Both faces of a fin are in one shell, and cancel.
        for face in (0..shell_of.len()).filter(|&face| shell_of[face] != shell_of[face ^ 1]) {
            faces[shell_of[face]].push(face);
        }
        let (mut is_closed, mut rims) = (vec![None; count], UnionFind::new(self.vertices().len()));
        let leaks = |&edge: &usize| {
            let sides = [0, 1].map(|side| shell_of[2 * self.fan(edge)[0].triangle + side]);
            let closes = |shell: usize| *is_closed[shell].get_or_insert_with(|| self.closure(&faces[shell]) > CLOSED);
            sides[0] != sides[1] && sides.into_iter().any(closes)
        };
        let leaks: Vec<usize> = self.border_edges().filter(leaks).collect();
        leaks.iter().map(|&edge| self.edge(edge)).for_each(|[a, b]| rims.join(a, b));
        let mut openings: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        leaks.into_iter().for_each(|edge| openings.entry(rims.find(self.edge(edge)[0])).or_default().push(edge));
        openings.into_values().filter(|rim| !self.is_mouth(rim)).map(|rim| self.edge_middle(rim[0])).collect()
    }

    /// Whether border edges surround the mouth of a duct, a horn or a flange: the walls run from it side by side or
    /// close in, whereas those around a hole spread out. An opening with three edges is a lost triangle.
    fn is_mouth(&self, rim: &[usize]) -> bool {
        let origin = self.edge_middle(rim[0]);
        let sector = |&edge: &usize| {
            let [a, b] = self.edge(edge).map(|v| self.vertices()[v] - origin);
            a.cross(b) * if self.fan(edge)[0].forward { 0.5 } else { -0.5 }
        };
        // The vector area of a hole in a flat wall is opposite to the wall's normal.
        let area = rim.iter().map(sector).fold(Vec3::ZERO, |sum, sector| sum + sector);
        let spread = |edge: usize| (-self.normal(self.fan(edge)[0].triangle).dot(area.unit())).max(0.0);
        let perimeter: f64 = rim.iter().map(|&edge| self.edge_length(edge)).sum();
        let squares: f64 = rim.iter().map(|&edge| spread(edge).powi(2) * self.edge_length(edge)).sum();
        rim.len() > 3
            && 2.0 * TAU * area.norm() > MOUTH_ROUNDNESS * perimeter * perimeter
            && (squares / perimeter).sqrt() < MOUTH_SPREAD
            && rim.iter().all(|&edge| spread(edge) < MOUTH_LOCAL_SPREAD)
    }

    /// The mean solid angle of a shell as seen from its own faces, over 2π: 0 for a plane and 1 for a closed body.
    fn closure(&self, faces: &[usize]) -> f64 {
        const SAMPLES: f64 = 12.0;
        let step = faces.iter().map(|face| self.area(face / 2)).sum::<f64>() / SAMPLES;
        let mut swept = 0.5;
        let mut total = 0.0;
        for &face in faces {
            let passed = f64::floor(swept);
            swept += self.area(face / 2) / step;
            if swept.floor() > passed {
                let eye = self.centroid(face / 2);
                let seen = |&other: &usize| {
                    solid_angle(eye, self.corners(other / 2)) * if other % 2 == 0 { 1.0 } else { -1.0 }
                };
                total += (swept.floor() - passed) * faces.iter().filter(|&&other| other != face).map(seen).sum::<f64>();
            }
        }
        total.abs() / (SAMPLES * TAU)
    }

    /// A triangle's least height, and its longest side.
    fn height_and_base(&self, triangle: usize) -> (f64, f64) {
        let base = self.topology.edges_of[triangle].iter().map(|&edge| self.edge_length(edge)).fold(0.0, f64::max);
        (2.0 * self.area(triangle) / base, base)
    }

    /// The faults that may spoil a solution.
    pub(crate) fn defects(&self) -> Vec<Defect> {
        let cracks: Vec<usize> = self.border_edges().filter(|&edge| self.is_crack(edge)).collect();
        let is_sliver = |&t: &usize| matches!(self.height_and_base(t), (height, base) if base > SLIVER * height);
        let places = [
            (DefectKind::Crossing, self.known_crossings().to_vec()),
            (DefectKind::Crack, cracks.iter().map(|&edge| self.edge_middle(edge)).collect()),
            (DefectKind::HangingNode, self.hanging_nodes(&cracks)),
            (DefectKind::Hole, self.holes()),
            (DefectKind::Sliver, (0..self.triangles().len()).filter(is_sliver).map(|t| self.centroid(t)).collect()),
        ];
        let defect = |(kind, points): (DefectKind, Vec<Vec3>)| Defect {
            kind,
            count: points.len(),
            points: points.iter().take(MOST).map(|point| point.0).collect(),
        };
        places.into_iter().map(defect).filter(|defect| defect.count > 0).collect()
    }
}

/// The signed solid angle of a triangle, by van Oosterom and Strackee's formula.
fn solid_angle(eye: Vec3, corners: [Vec3; 3]) -> f64 {
    let [a, b, c] = corners.map(|corner| corner - eye);
    let [x, y, z] = [a, b, c].map(Vec3::<f64>::norm);
    2.0 * a.dot(b.cross(c)).atan2(x * y * z + a.dot(b) * z + b.dot(c) * x + c.dot(a) * y)
}
