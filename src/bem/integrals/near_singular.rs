//! The moments of a pair across a narrow gap or wedge, or of two slivers, which would take too many cells.
//!
//! The kernel is the series Σ (−κ)^{q+1} r^q / (q + 1)! from q = −1, and each power of r has a closed integral over
//! a triangle. For a point at the height z, whose foot lies d inside an edge that reaches from s₋ to s₊, the
//! divergence theorem gives the integrals L_q along that edge and S_q over the triangle:
//!
//! (q + 1) L_q = s₊r₊^q − s₋r₋^q + q (d² + z²) L_{q−2},   (q + 2) S_q = Σ d L_q + q z² S_{q−2}.
//!
//! They start from a logarithm, and from the solid angle z S₋₃. The outer integral has a [`graded`] rule.

use super::accuracy::Accuracy;
use super::graded;
use super::moments::{MOMENTS, Moments};
use crate::simd::{MAX_LANES, Pack, Phasor, Simd, WithSimd, dispatch};
use crate::{Complex64, Vec3};

/// A pair costs about this many evaluations of the kernel, times the cube of the bits that it needs. Both methods meet
/// the tolerance, so this decides the speed alone.
const COST_PER_CUBED_BIT: f64 = 25.0;
const FEWEST_BITS: f64 = 8.0;

/// About what a pair of this radius costs here, in evaluations of the kernel at a cell's points.
pub(in crate::bem) fn cost(accuracy: &Accuracy, radius: f64) -> f64 {
    // The binary exponent is logarithm enough, and every near pair asks.
    let bits = f64::from(1023 - (accuracy.goal(radius).to_bits() >> 52) as i32);
    COST_PER_CUBED_BIT * bits.max(FEWEST_BITS).powi(3)
}

/// The moments of two triangles, unless they are so many waves long that the series loses the tolerance to rounding.
pub(in crate::bem) fn moments(
    accuracy: &Accuracy,
    [x, y]: [[Vec3; 3]; 2],
    gradients: bool,
) -> Option<Moments<Complex64>> {
    if normal(&x).norm() > normal(&y).norm() {
        // The potential of the larger triangle is the smoother.
        return moments(accuracy, [y, x], gradients).map(|moments| moments.mirrored(centroid(&y) - centroid(&x)));
    }
    let span = x.iter().flat_map(|&p| y.map(|q| (p - q).norm())).fold(0.0, f64::max);
    let phase = accuracy.kappa.norm() * span;
    let tolerance = accuracy.goal(0.5 * span);
    if phase.exp() * f64::EPSILON > 0.1 * tolerance {
        return None;
    }
    let series = series(accuracy.kappa, phase, tolerance);
    let points = graded::rule([x, y], accuracy.kappa, tolerance, gradients && !accuracy.dynamic);
    Some(dispatch(Sum {
        points: &points,
        origin: centroid(&x),
        corners: y,
        series: &series,
        dynamic: accuracy.dynamic,
    }))
}

/// The coefficients of e^{−κr}/r that count while |κ|r is at most `phase`.
fn series(kappa: Complex64, phase: f64, tolerance: f64) -> Vec<Complex64> {
    // At low frequency the terms up to r² hold the leading real and imaginary parts of the gradient.
    let (mut series, mut size) = (vec![Complex64::ONE], 1.0);
    while series.len() < 4 || size > 0.01 * tolerance * phase.min(1.0).powi(2) {
        size *= phase / series.len() as f64;
        series.push(series[series.len() - 1] * -kappa / series.len() as f64);
    }
    series
}

fn centroid([a, b, c]: &[Vec3; 3]) -> Vec3 {
    (*a + *b + *c) / 3.0
}

/// Its length is twice the area.
fn normal([a, b, c]: &[Vec3; 3]) -> Vec3 {
    (*b - *a).cross(*c - *a)
}

/// The moments of weighted points x, measured from `origin`, and a triangle.
struct Sum<'a> {
    points: &'a [(Vec3, f64)],
    origin: Vec3,
    corners: [Vec3; 3],
    /// The coefficient of each power of r, from r⁻¹ on.
    series: &'a [Complex64],
    /// Whether the gradient leaves out its static part.
    dynamic: bool,
}

/// An edge as a register of points sees it, at some power q.
#[derive(Clone, Copy)]
struct Edge<S: Simd> {
    /// d, and d² + z².
    inside: Pack<S, f64>,
    square: Pack<S, f64>,
    /// r at the two ends, and s r^{q+2}.
    distances: [Pack<S, f64>; 2],
    ends: [Pack<S, f64>; 2],
    /// L_q and L_{q+1}.
    lines: [Pack<S, f64>; 2],
}

impl<S: Simd> Edge<S> {
    /// At q = −1. The arms lead from the points to the two ends.
    #[inline(always)]
    fn new(simd: S, arms: [Vec3<Pack<S, f64>>; 2], side: Vec3, outward: Vec3, z: Pack<S, f64>) -> Self {
        let (tangent, length) = (Pack::point(simd, side.unit()), Pack::of(simd, side.norm()));
        let inside = Pack::dot(arms[0], Pack::point(simd, outward));
        let square = inside.mul_add(inside, z * z);
        let s = [Pack::dot(arms[0], tangent), Pack::dot(arms[1], tangent)];
        let r = [Pack::dot(arms[0], arms[0]).sqrt(), Pack::dot(arms[1], arms[1]).sqrt()];
        // r₋ + r₊ − length, in a form that does not cancel beside the edge.
        let (zero, least) = (z.like(0.0), length * z.like(1e-100));
        let mut detour = least;
        for (r, beyond) in [(r[0], s[0]), (r[1], zero - s[1])] {
            let size = beyond.max(zero - beyond);
            detour = detour + square / (r + size + least) + (size + beyond);
        }
        let mut lanes = [0.0; MAX_LANES];
        ((length + length) / detour).store(&mut lanes);
        lanes[..Pack::<S, f64>::LANES].iter_mut().for_each(|ratio| *ratio = ratio.ln_1p());
        let lines = [Pack::load(simd, &lanes), length];
        Self { inside, square, distances: r, ends: [s[0] * r[0], s[1] * r[1]], lines }
    }

    /// Moves on from q to q + 1.
    #[inline(always)]
    fn advance(&mut self, q: f64) {
        let Self { square, distances, ends, lines, .. } = *self;
        let line = (square * square.like(q + 2.0)).mul_add(lines[0], ends[1] - ends[0]) * square.like(1.0 / (q + 3.0));
        self.lines = [lines[1], line];
        self.ends = [ends[0] * distances[0], ends[1] * distances[1]];
    }
}

/// The solid angle of a triangle, with the sign of `volume`, which is 2Az (Van Oosterom and Strackee 1983).
#[inline(always)]
fn solid_angle<S: Simd>(
    simd: S,
    [a, b, c]: [Vec3<Pack<S, f64>>; 3],
    [ra, rb, rc]: [Pack<S, f64>; 3],
    volume: Pack<S, f64>,
) -> Pack<S, f64> {
    let (mut sines, mut cosines) = ([0.0; MAX_LANES], [0.0; MAX_LANES]);
    volume.store(&mut sines);
    (ra * rb * rc + ra * Pack::dot(b, c) + rb * Pack::dot(c, a) + rc * Pack::dot(a, b)).store(&mut cosines);
    for (sine, cosine) in sines.iter_mut().zip(cosines).take(Pack::<S, f64>::LANES) {
        *sine = if *sine == 0.0 { 0.0 } else { 2.0 * sine.atan2(cosine) };
    }
    Pack::load(simd, &sines)
}

impl WithSimd for Sum<'_> {
    type Output = Moments<Complex64>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Self { points, origin, corners, series, dynamic } = self;
        let (area, normal) = (0.5 * normal(&corners).norm(), normal(&corners).unit());
        let sides = [0, 1, 2].map(|i| corners[(i + 1) % 3] - corners[i]);
        let outward = sides.map(|side| side.unit().cross(normal));
        // Rounding must not decide on which side of the plane a coplanar point lies.
        let flat = 1e-13 * sides[0].norm();
        let is_coplanar = points.iter().all(|(point, _)| (*point - corners[0]).dot(normal).abs() < flat);
        let (zero, n) = (Phasor::<S, f64>::zero(simd), Pack::point(simd, normal));
        let mut sum = Moments::from_parts([zero; MOMENTS]);
        for chunk in points.chunks(Pack::<S, f64>::LANES) {
            let mut lanes = [0.0; 4 * MAX_LANES];
            for lane in 0..Pack::<S, f64>::LANES {
                let (point, weight) = chunk.get(lane).copied().unwrap_or((chunk[0].0, 0.0));
                (0..3).for_each(|axis| lanes[axis * MAX_LANES + lane] = point[axis]);
                lanes[3 * MAX_LANES + lane] = weight / area;
            }
            let (x, weight) = (Pack::load_points(simd, &lanes, MAX_LANES), Pack::load(simd, &lanes[3 * MAX_LANES..]));
            let [a, b, c] = corners;
            let [a, b, c] = [Pack::point(simd, a) - x, Pack::point(simd, b) - x, Pack::point(simd, c) - x];
            let z = Pack::dot(a, n) * weight.like(if is_coplanar { 0.0 } else { -1.0 });
            let mut edges = [
                Edge::new(simd, [a, b], sides[0], outward[0], z),
                Edge::new(simd, [b, c], sides[1], outward[1], z),
                Edge::new(simd, [c, a], sides[2], outward[2], z),
            ];
            let distances = [edges[0].distances[0], edges[1].distances[0], edges[2].distances[0]];

            // z S_{q−2} and z S_{q−1}. The second starts with a factor q = 0.
            let mut lower = [solid_angle(simd, [a, b, c], distances, z * z.like(2.0 * area)), z.like(0.0)];
            // The integrals of g and ∂g/∂z, and along each edge those of g and of ∫ r g dr.
            let (mut g, mut rise, mut along, mut primitive) = (zero, zero, [zero; 3], [zero; 3]);
            for (index, &coefficient) in series.iter().enumerate() {
                let (q, coefficient) = (index as f64 - 1.0, Phasor::of(simd, coefficient));
                let (derivative, divided) = (lower[0] * z.like(q), coefficient * z.like(1.0 / (q + 2.0)));
                // The constant has no gradient but its rounding error.
                let sloping = if index == 1 || index == 0 && dynamic { zero } else { coefficient };
                let mut surface = z * derivative;
                for ((edge, along), primitive) in edges.iter_mut().zip(&mut along).zip(&mut primitive) {
                    surface = edge.inside.mul_add(edge.lines[0], surface);
                    *along = sloping.mul_add(edge.lines[0], *along);
                    edge.advance(q);
                    *primitive = divided.mul_add(edge.lines[1], *primitive);
                }
                (g, rise) = (divided.mul_add(surface, g), sloping.mul_add(derivative, rise));
                lower = [lower[1], z * surface * z.like(1.0 / (q + 2.0))];
            }

            let (from_x, from_y) = (x - Pack::point(simd, origin), x - Pack::point(simd, centroid(&corners)));
            let (g, none) = (g * weight, Vec3([zero; 3]));
            let (mut gy, mut gradient) = (g.along(from_y - n * z, none), (rise * weight).along(n, none));
            for ((outward, along), primitive) in outward.into_iter().zip(along).zip(primitive) {
                gy = (primitive * weight).along(Pack::point(simd, outward), gy);
                gradient = (along * weight).along(Pack::point(simd, -outward), gradient);
            }
            sum.g = sum.g + g;
            sum.x = g.along(from_x, sum.x);
            sum.y += gy;
            sum.xy = Phasor::dot_add(gy, from_x, sum.xy);
            sum.gradient += gradient;
            // ∇g is parallel to x − y.
            sum.curl = Phasor::cross_add(gradient, from_y, sum.curl);
        }
        let mut total = [Complex64::ZERO; MOMENTS];
        for (total, part) in total.iter_mut().zip(sum.parts()) {
            *total = part.sum();
        }
        Moments::from_parts(total)
    }
}

#[cfg(test)]
mod tests;
