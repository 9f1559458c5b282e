//! A rule on one triangle for the potentials of another that is very near.
//!
//! Those potentials are analytic except at the other triangle's edges and corners. The triangle is swept by rays
//! from one corner. Along a ray, and across the rays, each edge and corner is a complex singularity whose place is
//! known, and Gauss rules are graded towards it. So the number of points grows as the square of log(size/gap).

use crate::quadrature::{MOST_GAUSS_POINTS, Rule};
use crate::{Complex64, Vec3};

/// The error of a rule over its estimate, for potentials and for gradients. Fitted to the test in `near_singular`.
const CONSTANTS: [f64; 2] = [0.25, 1.5];
/// The share of an interval that is cut off at a singular end.
const GRADING: f64 = 0.2;

/// The points and weights on `outer` for the potentials of `inner` and, if `gradients`, for their gradients.
pub(in crate::bem) fn rule(
    [outer, inner]: [[Vec3; 3]; 2],
    kappa: Complex64,
    tolerance: f64,
    gradients: bool,
) -> Vec<(Vec3, f64)> {
    // Rays that end on the shortest side run along a needle, and few of them are needed.
    let opposite = |corners: &[Vec3; 3], i: usize| (corners[(i + 1) % 3] - corners[(i + 2) % 3]).norm();
    let first = (0..3).min_by(|&a, &b| opposite(&outer, a).total_cmp(&opposite(&outer, b))).unwrap_or(0);
    let [apex, start, end] = [0, 1, 2].map(|i| outer[(first + i) % 3]);
    let longest = (0..3).map(|i| opposite(&inner, i)).fold(0.0, f64::max);
    let width = (inner[1] - inner[0]).cross(inner[2] - inner[0]).norm() / longest;
    let line = |from: Vec3, along: Vec3, smoothness: i32| Line {
        singularities: singularities(from, along, &inner),
        phase: kappa.norm() * along.norm(),
        widths: (along.norm() / width).max(1.0),
        smoothness,
        tolerance: tolerance / CONSTANTS[usize::from(gradients)],
    };

    let mut across = line(start, end - start, 2);
    for corner in inner.map(|corner| corner - apex) {
        let passing = zero_of(corner.cross(start - apex), corner.cross(end - start));
        across.singularities.extend(passing.filter(|t| {
            let ray = start - apex + (end - start) * t.re.clamp(0.0, 1.0);
            (0.0..=ray.dot(ray)).contains(&corner.dot(ray))
        }));
    }
    let mut points = Vec::new();
    across.cover(0.0, 1.0, &mut |t, share| {
        let ray = start - apex + (end - start) * t;
        line(apex, ray, 1).cover(0.0, 1.0, &mut |u, weight| points.push((apex + ray * u, 2.0 * u * weight * share)));
    });
    points
}

/// The complex t at which `a + t b` has no length, unless b vanishes.
fn zero_of(a: Vec3, b: Vec3) -> Option<Complex64> {
    let square = b.dot(b);
    (square > 1e-24 * a.dot(a)).then(|| Complex64::new(-a.dot(b), a.cross(b).norm()) / square)
}

/// The complex t at which `from + t along` meets a corner or an edge of a triangle.
fn singularities(from: Vec3, along: Vec3, corners: &[Vec3; 3]) -> Vec<Complex64> {
    let mut all = Vec::with_capacity(9);
    for i in 0..3 {
        let (offset, edge) = (from - corners[i], corners[(i + 1) % 3] - corners[i]);
        let is_on_edge = |t: &Complex64| (0.0..=edge.dot(edge)).contains(&(offset + along * t.re).dot(edge));
        all.extend(zero_of(offset, along));
        all.extend(zero_of(offset.cross(edge), along.cross(edge)).filter(is_on_edge));
    }
    all
}

/// What is known of an integrand on [0, 1].
struct Line {
    singularities: Vec<Complex64>,
    /// |κ| times the length.
    phase: f64,
    /// The length over the width of the source. Beyond its width a sliver acts as a line, which is more singular.
    widths: f64,
    /// The power with which the Chebyshev coefficients of a singularity fall: one for a logarithm.
    smoothness: i32,
    tolerance: f64,
}

impl Line {
    /// Calls `emit` with each node and weight of a composite Gauss rule from `a` to `b`.
    fn cover(&self, a: f64, b: f64, emit: &mut dyn FnMut(f64, f64)) {
        let length = b - a;
        // The Bernstein ellipse through the nearest singularity.
        let semi_axis = |z: Complex64| ((z - a).norm_sqr().sqrt() + (z - b).norm_sqr().sqrt()) / length;
        let ellipses = self.singularities.iter().map(|&z| (semi_axis(z), z));
        let (axis, nearest) = ellipses.min_by(|p, q| p.0.total_cmp(&q.0)).unwrap_or((1e6, Complex64::I));
        let ratio = 1.0 / (axis + (axis * axis - 1.0).max(0.0).sqrt());

        let (share, quarter_phase) = ((length * self.widths).min(1.0), 0.25 * self.phase * length);
        // The Jacobian and the moments take up one degree or two.
        let (mut algebraic, mut wave) = (share * ratio, length);
        let most = (4 + (-0.5 * self.tolerance.ln()) as usize).min(MOST_GAUSS_POINTS);
        let count = (2..=most).find(|&count| {
            let order = (2 * count - 2) as f64;
            algebraic *= ratio * if count > 2 { ratio } else { ratio.max(length) };
            wave *= quarter_phase * quarter_phase / (order * (order - 1.0));
            algebraic / (count as f64).powi(self.smoothness) + wave <= self.tolerance
        });
        if let Some(count) = count.or((length < 1e-13).then_some(2)) {
            return Rule::ladder(1)[count - 1].nodes.iter().for_each(|at| emit(a + length * at.u, length * at.weight));
        }
        let (place, margin) = ((nearest.re - a) / length, (nearest.im / length).max(self.tolerance).min(GRADING));
        let cut = if wave > 0.5 * self.tolerance {
            0.5
        } else if (margin..=1.0 - margin).contains(&place) {
            place
        } else {
            place.clamp(GRADING, 1.0 - GRADING)
        };
        self.cover(a, a + cut * length, emit);
        self.cover(a + cut * length, b, emit);
    }
}
