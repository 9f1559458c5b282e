//! The geometry of one triangle: its shape, its intersection with a line, and its point nearest to another.

use crate::Vec3;

/// Barycentric coordinates and cosines below this are zero, to rounding.
pub(super) const MARGIN: f64 = 1e-9;

/// The normal of a triangle, as long as twice its area.
pub(super) fn area_normal([a, b, c]: [Vec3; 3]) -> Vec3 {
    (b - a).cross(c - a)
}

/// The sine of a triangle's least angle.
pub(super) fn quality(corners @ [a, b, c]: [Vec3; 3]) -> f64 {
    let [x, y, z] = [b - a, c - b, a - c].map(|side| side.dot(side));
    let normal = area_normal(corners);
    (normal.dot(normal) / (x * y).max(y * z).max(z * x).max(f64::MIN_POSITIVE)).sqrt()
}

/// Where a line meets a triangle.
pub(super) struct Intersection {
    /// The multiple of the line's direction that leads there from its origin.
    pub at: f64,
    /// Whether the line runs along the normal, and so arrives on the back.
    pub is_from_behind: bool,
    /// Whether it passes so near an edge that rounding decides which triangle it meets.
    pub grazes_edge: bool,
}

/// Möller and Trumbore's test. A line in the triangle's plane misses it.
pub(super) fn intersect(origin: Vec3, direction: Vec3, &[a, b, c]: &[Vec3; 3]) -> Option<Intersection> {
    let (ab, ac) = (b - a, c - a);
    let offset = origin - a;
    let normal = ab.cross(ac);
    let determinant = -direction.dot(normal);
    if determinant * determinant <= MARGIN * MARGIN * normal.dot(normal) * direction.dot(direction) {
        return None;
    }
    let moment = offset.cross(direction);
    let u = ac.dot(moment) / determinant;
    let v = -ab.dot(moment) / determinant;
    let least_coordinate = u.min(v).min(1.0 - u - v);
    (least_coordinate >= -MARGIN).then_some(Intersection {
        at: offset.dot(normal) / determinant,
        is_from_behind: determinant < 0.0,
        grazes_edge: least_coordinate <= MARGIN,
    })
}

/// Where a segment passes through a triangle, unless that is within `margin` of its length from an end.
pub(super) fn pierce(from: Vec3, to: Vec3, corners: &[Vec3; 3], margin: f64) -> Option<Vec3> {
    let hit = intersect(from, to - from, corners)?;
    (margin..1.0 - margin).contains(&hit.at).then(|| from + (to - from) * hit.at)
}

pub(super) fn nearest_on_segment(point: Vec3, from: Vec3, to: Vec3) -> Vec3 {
    let side = to - from;
    from + side * ((point - from).dot(side) / side.dot(side).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0)
}

pub(super) fn nearest_on_triangle(point: Vec3, &[a, b, c]: &[Vec3; 3]) -> Vec3 {
    let normal = (b - a).cross(c - a);
    let is_beyond = |&(from, to): &(Vec3, Vec3)| (to - from).cross(point - from).dot(normal) < 0.0;
    let on_sides = [(a, b), (b, c), (c, a)].into_iter().filter(is_beyond).map(|(a, b)| nearest_on_segment(point, a, b));
    let square = |near: Vec3| (near - point).dot(near - point);
    let on_side = on_sides.reduce(|one, other| if square(one) <= square(other) { one } else { other });
    on_side.unwrap_or_else(|| point - normal * ((point - a).dot(normal) / normal.dot(normal)))
}

/// The barycentric coordinates of a point of a triangle. Rounding makes none of them negative.
pub(super) fn barycentric(point: Vec3, &[a, b, c]: &[Vec3; 3]) -> [f64; 3] {
    let normal = area_normal([a, b, c]);
    let share = |[from, to]: [Vec3; 2]| area_normal([from, to, point]).dot(normal) / normal.dot(normal);
    [[b, c], [c, a], [a, b]].map(|opposite_side| share(opposite_side).max(0.0))
}
