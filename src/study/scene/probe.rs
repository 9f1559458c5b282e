//! Points on the surface, or close to the edges of its mesh.
//!
//! The charge of RWG currents jumps from triangle to triangle, so their field has a logarithmic singularity along
//! every edge of the mesh, which the true field has not. If the charge is a staircase about a linear one, the error
//! is proportional to ln|2 sin(πx/h)| at the distance x from an edge, and vanishes at x = h/6. So a probe on an edge
//! or a vertex records the mean over such points in the triangles around it.

use crate::Vec3;
use crate::mesh::Surface;
use std::cell::OnceCell;

/// A point is at an edge if it is nearer than this share of the triangle's height.
const AT_EDGE: f64 = 0.01;
/// Where the error of the staircase vanishes.
const CLEAR: f64 = 1.0 / 6.0;
/// How far from the mesh a probe with a side may be, in longest edges. A curved surface lies off its triangles.
const REACH: f64 = 0.25;
/// The limit from one side is taken at this share of the triangle's least height.
const LIFT: f64 = 1e-7;
/// The least cosine between a side and the normal.
const LEAST_COSINE: f64 = 0.05;
/// Around a smooth point, the least cosine between the normals and their mean: triangles meet at up to 50°.
const SMOOTH: f64 = 0.9;

/// A probe on one side of the surface.
pub(super) struct Placed {
    /// A point on that side, as good as on the surface.
    pub position: Vec3,
    /// The points to take the mean over, if not that one.
    pub around: Vec<Vec3>,
    /// Whether it stands on a rim, crease or corner, where the true field may be infinite.
    pub is_sharp: bool,
}

/// Finds where points stand on a surface.
pub(super) struct Locator<'a> {
    surface: &'a Surface,
    /// The triangles at each vertex.
    stars: OnceCell<Vec<Vec<usize>>>,
}

/// The point of a triangle that is nearest to another.
pub(super) struct Foot {
    triangle: usize,
    corners: [Vec3; 3],
    barycentric: [f64; 3],
    pub distance: f64,
}

impl Foot {
    /// The foot on the nearest triangle, if one is within `limit`.
    pub fn of(surface: &Surface, point: Vec3, limit: f64) -> Option<Self> {
        let (triangle, distance) = surface.nearest_within(point, limit)?;
        let barycentric = surface.nearest_barycentric(triangle, point);
        Some(Self { triangle, corners: surface.corners(triangle), barycentric, distance })
    }

    /// Whether the point is so near an edge of the mesh that the singularity shows.
    pub fn is_at_edge(&self) -> bool {
        heights(&self.corners).iter().zip(self.barycentric).any(|(h, share)| share.hypot(self.distance / h) < AT_EDGE)
    }
}

/// The distance from a surface beyond which no point is at an edge.
pub(super) fn edge_zone(surface: &Surface) -> f64 {
    AT_EDGE * (0..surface.triangles().len()).flat_map(|t| heights(&surface.corners(t))).fold(0.0, f64::max)
}

/// The height of each corner over the opposite side.
fn heights(&[a, b, c]: &[Vec3; 3]) -> [f64; 3] {
    [c - b, a - c, b - a].map(|side| (b - a).cross(c - a).norm() / side.norm())
}

impl<'a> Locator<'a> {
    pub fn new(surface: &'a Surface) -> Self {
        Self { surface, stars: OnceCell::new() }
    }

    /// The nearest point of the surface, on the side that a direction points to. Fails with the problem and its cure.
    pub fn place(&self, point: Vec3, side: Vec3) -> Result<Placed, &'static str> {
        let surface = self.surface;
        if !side.norm().is_normal() {
            return Err("has a side that is zero or not finite; give a direction that points away from the surface");
        }
        let longest = |[a, b, c]: [Vec3; 3]| (b - a).norm().max((c - b).norm()).max((a - c).norm());
        let foot = Foot::of(surface, point, f64::INFINITY)
            .filter(|foot| foot.distance <= REACH * longest(foot.corners))
            .ok_or("has a side but is not on the surface; move it there, or drop the side")?;
        // The triangle, edge or vertex that holds the foot, and the triangles that have it.
        let shares = surface.triangles()[foot.triangle].into_iter().zip(foot.barycentric);
        let held: Vec<(usize, f64)> = shares.filter(|&(_, share)| share >= AT_EDGE).collect();
        let star = if held.len() == 3 { vec![foot.triangle] } else { self.star(&held) };

        let mean = star.iter().fold(Vec3::ZERO, |sum, &t| sum + surface.normal(t)).unit();
        let is_smooth = self.surrounds(&star, &held) && star.iter().all(|&t| surface.normal(t).dot(mean) > SMOOTH);
        let facing = |&t: &usize| surface.normal(t).dot(side).abs();
        let best = star.iter().copied().max_by(|a, b| facing(a).total_cmp(&facing(b))).unwrap_or(foot.triangle);
        let normal = if is_smooth { mean } else { surface.normal(best) };
        let cosine = normal.dot(side.unit());
        if cosine.abs() < LEAST_COSINE {
            return Err("has a side that runs along the surface; give a direction that points away from it");
        }
        let least_height = heights(&foot.corners).into_iter().fold(f64::INFINITY, f64::min);
        let lift = (LIFT * least_height).max(1e-14 * point.norm()).copysign(cosine);
        let total: f64 = held.iter().map(|(_, share)| share).sum();
        let center = held.iter().fold(Vec3::ZERO, |sum, &(v, share)| sum + surface.vertices()[v] * (share / total));
        let clear = |&t: &usize| {
            let others = surface.triangles()[t].into_iter().filter(|&v| held.iter().all(|held| held.0 != v));
            others.fold(center + surface.normal(t) * lift, |at, v| at + (surface.vertices()[v] - center) * CLEAR)
        };
        Ok(if is_smooth && star.len() > 1 {
            Placed { position: center + normal * lift, around: star.iter().map(clear).collect(), is_sharp: false }
        } else {
            Placed { position: clear(&best), around: Vec::new(), is_sharp: !is_smooth }
        })
    }

    /// The triangles that have all these vertices.
    fn star(&self, held: &[(usize, f64)]) -> Vec<usize> {
        let triangles = self.surface.triangles();
        let stars = self.stars.get_or_init(|| {
            let mut stars = vec![Vec::new(); self.surface.vertices().len()];
            triangles.iter().enumerate().for_each(|(t, vertices)| vertices.iter().for_each(|&v| stars[v].push(t)));
            stars
        });
        stars[held[0].0].iter().copied().filter(|&t| held.iter().all(|(v, _)| triangles[t].contains(v))).collect()
    }

    /// Whether the triangles of a star form one sheet with no rim at its centre.
    fn surrounds(&self, star: &[usize], held: &[(usize, f64)]) -> bool {
        let vertices = || star.iter().flat_map(|&t| self.surface.triangles()[t]);
        match held {
            [(center, _)] => vertices().all(|v| v == *center || vertices().filter(|&other| other == v).count() == 2),
            [_, _] => star.len() == 2,
            _ => true,
        }
    }
}
