//! The curvature of the smooth surface that a mesh approximates.

use super::Surface;
use crate::Vec3;

/// An edge where the normal turns by more than this many degrees is a crease of the body, not a sign of curvature.
const SHARP: f64 = 40.0;

/// The monomials in x and y up to degree three.
const TERMS: usize = 10;

/// The Tikhonov weight of each coefficient, so that the fit prefers the lowest degree that explains the points.
const PENALTIES: [f64; TERMS] = [0.0, 0.0, 0.0, 1e-5, 1e-5, 1e-5, 1e-2, 1e-2, 1e-2, 1e-2];

/// The shape operator ∇n as a symmetric Cartesian tensor. It is positive where the normal points out of a convex body.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Curvature(pub [[f64; 3]; 3]);

impl Curvature {
    /// Half the trace: 1/a on a sphere of radius a.
    pub fn mean(self) -> f64 {
        0.5 * (self.0[0][0] + self.0[1][1] + self.0[2][2])
    }

    /// The larger magnitude of the two principal curvatures.
    pub fn largest(self) -> f64 {
        let squares: f64 = self.0.as_flattened().iter().map(|entry| entry * entry).sum();
        self.mean().abs() + (0.5 * squares - self.mean().powi(2)).max(0.0).sqrt()
    }

    /// As seen from the other side.
    pub fn reversed(self) -> Self {
        Self(self.0.map(|row| row.map(|entry| -entry)))
    }
}

impl Surface {
    /// The curvature at a triangle, from a least-squares cubic through the vertices around it. Creases and
    /// junctions end the neighbourhood, so the faces of a polyhedron come out flat.
    pub(crate) fn curvature(&self, triangle: usize) -> Curvature {
        let origin = self.centroid(triangle);
        let normal = self.normal(triangle);
        // Axes along and across the longest side, each with its own scale, keep the fit sound on long triangles.
        let [a, b, c] = self.corners(triangle);
        let along = [c - b, a - c].into_iter().fold(b - a, |x, y| if y.norm() > x.norm() { y } else { x }).unit();
        let axes = [along, normal.cross(along)];
        let points: Vec<Vec3> =
            self.smooth_neighbourhood(triangle).iter().map(|&v| self.vertices()[v] - origin).collect();
        let [width, depth] = axes.map(|axis| points.iter().map(|point| point.dot(axis).abs()).fold(0.0, f64::max));
        // The height is z = p₀ + p₁x + p₂y + p₃x² + p₄xy + p₅y² + …
        // A share of z² beside x² and y² makes spheres exact.
        let lesser = width.min(depth);
        let equation = |point: &Vec3| {
            let x = point.dot(axes[0]);
            let y = point.dot(axes[1]);
            let z = point.dot(normal);
            let u = x / width;
            let v = y / depth;
            let lift = 0.5 * z * z;
            let squares = [(x * x + lift) / (width * width), (y * y + lift) / (depth * depth)];
            ([1.0, u, v, squares[0], u * v, squares[1], u * u * u, u * u * v, u * v * v, v * v * v], z / lesser)
        };
        let p = least_squares(points.iter().map(equation)).map(|coefficient| coefficient * lesser);
        let scale = -1.0 / Vec3::new(p[1] / width, p[2] / depth, 1.0).norm();
        let xx = 2.0 * p[3] / (width * width);
        let xy = p[4] / (width * depth);
        let yy = 2.0 * p[5] / (depth * depth);
        let [x, y] = axes;
        let entry = |i, j| scale * (xx * x[i] * x[j] + xy * (x[i] * y[j] + y[i] * x[j]) + yy * y[i] * y[j]);
        Curvature([0, 1, 2].map(|i| [0, 1, 2].map(|j| entry(i, j))))
    }

    /// The vertices of the triangles that touch this one and are reached from it across smooth edges.
    fn smooth_neighbourhood(&self, triangle: usize) -> Vec<usize> {
        // The fan about the pole of a revolved mesh may hold thousands.
        const MOST: usize = 64;
        let own = self.triangles()[triangle];
        let mut patch = vec![triangle];
        let mut next = 0;
        while let Some(&t) = patch.get(next).filter(|_| patch.len() < MOST) {
            next += 1;
            for (other, agrees) in (0..3).filter_map(|corner| self.topology.neighbour(t, corner)) {
                let cosine = self.normal(t).dot(self.normal(other)) * if agrees { 1.0 } else { -1.0 };
                let touches = self.triangles()[other].iter().any(|v| own.contains(v));
                if touches && cosine > SHARP.to_radians().cos() && !patch.contains(&other) {
                    patch.push(other);
                }
            }
        }
        let mut vertices: Vec<usize> = patch.iter().flat_map(|&t| self.triangles()[t]).collect();
        vertices.sort_unstable();
        vertices.dedup();
        vertices
    }
}

/// Solves the normal equations. The penalties make those unknowns zero that the points leave undetermined, as along
/// a cylinder with only two rings of vertices.
fn least_squares(equations: impl Iterator<Item = ([f64; TERMS], f64)>) -> [f64; TERMS] {
    let mut rows = [[0.0; TERMS + 1]; TERMS];
    for (terms, value) in equations {
        for (row, factor) in rows.iter_mut().zip(terms) {
            row.iter_mut().zip(terms.iter().chain([&value])).for_each(|(entry, term)| *entry += factor * term);
        }
    }
    (0..TERMS).for_each(|i| rows[i][i] += PENALTIES[i]);
    // The matrix is positive definite, so Gauss–Jordan elimination needs no pivoting.
    for i in 0..TERMS {
        let pivot = rows[i].map(|entry| entry / rows[i][i]);
        rows = rows.map(|row| std::array::from_fn(|j| row[j] - row[i] * pivot[j]));
        rows[i] = pivot;
    }
    rows.map(|row| row[TERMS])
}
