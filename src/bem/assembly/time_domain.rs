//! The Galerkin matrices of many kernels g_k(r)/4πr at once: the weights of a convolution quadrature in time.
//!
//! Each g_k is a shell, narrower than the triangles, but their sums for a slow signal are as smooth as e^{−κr}. All
//! share their quadrature points, so those sums have the accuracy of the rule for e^{−κr}. A register holds one
//! moment of several kernels.

use super::profiles::Profiles;
use crate::bem::integrals::accuracy::Accuracy;
use crate::bem::integrals::entries::Entry;
use crate::bem::integrals::moments::{MOMENTS, Moments, SINGLE_LAYER_MOMENTS};
use crate::bem::integrals::sauter_schwab::{Cells, radial_jacobian};
use crate::bem::integrals::simplex::Simplex;
use crate::bem::space::{Dof, Element, Space};
use crate::linalg::Mat;
use crate::quadrature::{Node, Rule};
use crate::simd::{Pack, Simd, WithSimd, dispatch};
use crate::tolerance::QuadratureTolerance;
use crate::{Complex64, Vec3};
use num_complex::Complex;
use std::f64::consts::PI;
use std::ops::Range;

/// The degree of the rule on each octave of a ray between touching triangles.
const RADIAL_DEGREE: usize = 7;

/// Triangles of a size near one, and the kernels to integrate over their pairs.
pub(crate) struct RetardedOperator<'a> {
    space: &'a Space,
    profiles: &'a Profiles,
    accuracy: Accuracy,
    far_rules: Vec<(&'static Rule, f64)>,
    /// The width of the narrowest shell, the one about r = 0.
    step: f64,
}

/// A pair of points of a rule.
struct Point {
    /// Where the row before its distance starts in a table, and the share of the way to the next.
    row: u32,
    share: f32,
    /// What g and γ are multiplied by, for the [`Moments`] in their order.
    factors: [f32; MOMENTS],
}

/// The halves of some functions by triangle, each as its corner, its sign and its place in the list.
type Halves = Vec<(usize, Vec<(usize, f64, usize)>)>;

fn halves(space: &Space, functions: &[usize]) -> Halves {
    let of_function = |(place, &function): (usize, &usize)| space.halves(function).map(|half| (half, place));
    let mut all: Vec<_> = functions.iter().enumerate().flat_map(of_function).collect();
    all.sort_by_key(|(half, _)| half.element);
    let on_triangle = |halves: &[(Dof, usize)]| {
        (halves[0].0.element, halves.iter().map(|&(half, place)| (half.shape, half.sign, place)).collect())
    };
    all.chunk_by(|a, b| a.0.element == b.0.element).map(on_triangle).collect()
}

impl<'a> RetardedOperator<'a> {
    /// The rules have this tolerance for waves up to a wavenumber.
    pub fn new(
        space: &'a Space,
        profiles: &'a Profiles,
        step: f64,
        wavenumber: f64,
        tolerance: QuadratureTolerance,
    ) -> Self {
        let accuracy = Accuracy::new(Complex64::new(0.0, wavenumber), tolerance.0);
        let far_rules = space.elements().iter().map(|element| accuracy.far_rule(element.radius, 1.0)).collect();
        Self { space, profiles, accuracy, far_rules, step }
    }

    /// For each of some kernels G, the block of ∬ G (f·f′ + `charge` div f div f′) + j ∬ f·(∇ₓG × f′).
    pub fn currents(&self, rows: &[usize], columns: &[usize], kernels: Range<usize>, charge: f64) -> Vec<Mat<f32>> {
        let shape = [rows.len(), columns.len()];
        let halves = [rows, columns].map(|functions| halves(self.space, functions));
        dispatch(Block::<true> { retarded: self, halves, shape, kernels, charge })
    }

    /// For each of some kernels G, the block of its means over two triangles.
    pub fn charges(&self, rows: Range<usize>, columns: Range<usize>, kernels: Range<usize>) -> Vec<Mat<f32>> {
        let shape = [rows.len(), columns.len()];
        let halves = [rows, columns].map(|range| range.enumerate().map(|(i, t)| (t, vec![(0, 1.0, i)])).collect());
        dispatch(Block::<false> { retarded: self, halves, shape, kernels, charge: 0.0 })
    }

    /// The point for x′ and y′, which lie `d` apart, if `scatter` is to be added to their product.
    #[inline(always)]
    fn point<const K: bool>(&self, x: Vec3, y: Vec3, d: Vec3, weight: f64, scatter: f64) -> Point {
        let r = d.norm();
        let ((row, share), inverse) = (self.profiles.place(r), 1.0 / r);
        let (mut factors, g) = ([0.0; MOMENTS], weight * inverse);
        factors[0] = g as f32;
        if K {
            let gradient = d * (-g * inverse * inverse);
            factors[7] = (g * (x.dot(y) + scatter)) as f32;
            for (first, vector) in [(1, x * g), (4, y * g), (8, gradient), (11, gradient.cross(y))] {
                for axis in 0..3 {
                    factors[first + axis] = vector[axis] as f32;
                }
            }
        }
        Point { row: (row * self.profiles.stride) as u32, share: share as f32, factors }
    }

    /// The rule of a pair of triangles. Either order gives the same points.
    #[inline(always)]
    fn rule<const K: bool>(&self, pair: [usize; 2], cells: &mut Cells, points: &mut Vec<Point>) {
        points.clear();
        let ([x, y], [(x_rule, x_reach), (y_rule, y_reach)]) =
            (pair.map(|t| &self.space.elements()[t]), pair.map(|t| self.far_rules[t]));
        let offset = x.centroid - y.centroid;
        if offset.norm() < (x_reach + y.radius).max(y_reach + x.radius) {
            return self.near_rule::<K>([x, y], cells, points);
        }
        for a in &x_rule.nodes {
            let from_x = x.offset(a);
            for b in &y_rule.nodes {
                let from_y = y.offset(b);
                points.push(self.point::<K>(from_x, from_y, offset + from_x - from_y, a.weight * b.weight, 0.0));
            }
        }
    }

    /// The cells of [`Cells`], with rays between touching triangles that are graded towards r = 0.
    #[inline(never)]
    fn near_rule<const K: bool>(&self, pair: [&Element; 2], cells: &mut Cells, points: &mut Vec<Point>) {
        let first = usize::from(pair[0].vertices > pair[1].vertices);
        let (order, shared) = pair[first].shared_first(pair[1 - first]);
        let corners = [0, 1].map(|side| order[side].map(|i| pair[side ^ first].corners[i] - pair[first].centroid));
        let [from_x, from_y] = pair.map(|element| element.centroid - pair[first].centroid);
        cells.divide(&self.accuracy, [&corners[0], &corners[1]], shared, f64::INFINITY);
        let common = (shared > 0).then(|| Simplex::new(&corners[0][..shared]));
        let at = |simplex: &Simplex, node: &Node| {
            let [a, b, c] = simplex.corners;
            a + (b - a) * node.u + (c - a) * node.v
        };
        for cell in &cells.list {
            for (a, b) in cell.rules[0].nodes.iter().flat_map(|a| cell.rules[1].nodes.iter().map(move |b| (a, b))) {
                let ends = [at(&cell.simplices[0], a), at(&cell.simplices[1], b)];
                let (x, y, weight) = (ends[first], ends[1 - first], cell.weight * a.weight * b.weight);
                let Some(common) = &common else {
                    points.push(self.point::<K>(x - from_x, y - from_y, x - y, weight, 0.0));
                    continue;
                };
                let (z, variance, mut end) = (common.center, common.variance(), 1.0);
                while end > 0.0 {
                    let start = if end * (x - y).norm() > 2.0 * self.step { 0.5 * end } else { 0.0 };
                    for node in &Rule::of_degree(1, RADIAL_DEGREE).nodes {
                        let rho = start + (end - start) * node.u;
                        let jacobian = radial_jacobian(common.dimension, rho, 1.0 - rho);
                        let weight = weight * node.weight * (end - start);
                        let scatter = variance * (1.0 - rho).powi(2);
                        let (near_x, near_y) = (z - from_x + (x - z) * rho, z - from_y + (y - z) * rho);
                        points.push(self.point::<K>(near_x, near_y, (x - y) * rho, weight * jacobian, scatter));
                    }
                    end = start;
                }
            }
        }
    }
}

/// The blocks between currents if `K`, and else between charges.
struct Block<'a, const K: bool> {
    retarded: &'a RetardedOperator<'a>,
    halves: [Halves; 2],
    shape: [usize; 2],
    kernels: Range<usize>,
    charge: f64,
}

impl<const K: bool> WithSimd for Block<'_, K> {
    type Output = Vec<Mat<f32>>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Self { retarded, halves, shape, kernels, charge } = self;
        let lanes = Pack::<S, f32>::LANES;
        // For each entry, the real and then the imaginary parts of all kernels.
        let width = kernels.len() + lanes;
        let mut sums = vec![0.0_f32; shape[0] * shape[1] * 2 * width];
        let (mut cells, mut points) = (Cells::default(), Vec::new());
        for (first, rows) in &halves[0] {
            for (second, columns) in &halves[1] {
                let (x, y) = (&retarded.space.elements()[*first], &retarded.space.elements()[*second]);
                let (distance, spread) = ((x.centroid - y.centroid).norm(), x.radius + y.radius);
                let present = retarded.profiles.between(distance - spread, distance + spread);
                let present = present.start.max(kernels.start)..present.end.min(kernels.end);
                if present.is_empty() {
                    continue;
                }
                retarded.rule::<K>([*first, *second], &mut cells, &mut points);
                for kernel in present.step_by(lanes) {
                    let m = Moments::from_parts(moments::<S, K>(simd, retarded.profiles, kernel, &points));
                    let common = if K { m.g.mul_add(Pack::of(simd, 4.0 * charge), m.xy) } else { m.g * m.g.like(4.0) };
                    for &(a, row_sign, row) in rows {
                        let single_layer = Entry::single_layer(&m, common, Pack::point(simd, -x.arm(a)));
                        let minus_u = Pack::point(simd, y.centroid - x.corners[a]);
                        let minus_double_layer = Entry::minus_double_layer(&m, m.g.like(0.0), minus_u);
                        for &(b, sign, column) in columns {
                            let q = Pack::point(simd, y.arm(b));
                            let factor = Pack::of(simd, row_sign * sign / (16.0 * PI));
                            let sums = &mut sums[(column * shape[0] + row) * 2 * width + kernel - kernels.start..];
                            let real_part = if K { single_layer.at(q) } else { common };
                            real_part.mul_add(factor, Pack::load(simd, sums)).store(sums);
                            if K {
                                let sums = &mut sums[width..];
                                minus_double_layer.at(q).mul_sub_from(factor, Pack::load(simd, sums)).store(sums);
                            }
                        }
                    }
                }
            }
        }
        let entry = |at: usize| Complex::new(sums[at], sums[at + width]);
        (0..kernels.len())
            .map(|k| Mat::from_fn(shape[0], shape[1], |i, j| entry((j * shape[0] + i) * 2 * width + k)))
            .collect()
    }
}

/// The moments of a register of kernels, from the `first` on. Without `K`, only the first moment is taken.
#[inline(always)]
fn moments<S: Simd, const K: bool>(
    simd: S,
    profiles: &Profiles,
    first: usize,
    points: &[Point],
) -> [Pack<S, f32>; MOMENTS] {
    let zero = Pack::<S, f32>::of(simd, 0.0);
    // Where the moments of g end, and those of γ.
    let (of_g, of_gamma) = if K { (SINGLE_LAYER_MOMENTS, MOMENTS) } else { (1, SINGLE_LAYER_MOMENTS) };
    let mut total = [zero; MOMENTS];
    // Sums in single precision are emptied before they grow long enough to lose digits.
    for points in points.chunks(128) {
        let mut sums = [zero; MOMENTS];
        for point in points {
            for (table, moments) in [(0, 0..of_g), (1, SINGLE_LAYER_MOMENTS..of_gamma)] {
                let rows = &profiles.tables[table][point.row as usize + first..];
                let (before, after) = (Pack::load(simd, rows), Pack::load(simd, &rows[profiles.stride..]));
                let value = (after - before).mul_add(Pack::splat(simd, point.share), before);
                for moment in moments {
                    sums[moment] = value.mul_add(Pack::splat(simd, point.factors[moment]), sums[moment]);
                }
            }
        }
        for moment in 0..MOMENTS {
            total[moment] = total[moment] + sums[moment];
        }
    }
    total
}
