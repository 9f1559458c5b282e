//! The moments of one close or touching pair, vectorised over the quadrature points of its cells.

use super::accuracy::Accuracy;
use super::cell::{Cell, Cells};
use super::element::Element;
use super::moments::{self, Green, Moments};
use super::narrow;
use super::simplex::Simplex;
use crate::simd::{Pack, Phasor, Real, Simd, WithSimd, dispatch};
use crate::{Complex64, Vec3};
use std::marker::PhantomData;

/// Integrates close pairs, with lengths multiplied by `scale`.
pub(super) struct Close<'a> {
    accuracy: &'a Accuracy,
    scale: f64,
    cells: Cells,
}

impl<'a> Close<'a> {
    pub fn new(accuracy: &'a Accuracy, scale: f64) -> Self {
        Self { accuracy, scale, cells: Cells::default() }
    }

    /// The moments of two triangles. Either order gives the same cells, so that the matrix is symmetric.
    #[inline(never)]
    pub fn pair<T: Real, const K: bool>(&mut self, x: &Element, y: &Element) -> Moments<Complex64> {
        if x.vertices > y.vertices {
            return self.pair::<T, K>(y, x).mirrored((y.centroid - x.centroid) * self.scale);
        }
        // Measured from the centroid of y, with the shared corners first.
        let (order, shared) = x.shared_first(y);
        let local = |point: Vec3| (point - y.centroid) * self.scale;
        let corners = [order[0].map(|i| local(x.corners[i])), order[1].map(|i| local(y.corners[i]))];
        let centroids = [local(x.centroid), Vec3::ZERO];
        let points = [&corners[0][..], &corners[1][..]];
        // The cells of a triangle with itself are always few.
        let allowance = if shared == 3 { f64::INFINITY } else { narrow::cost(self.accuracy, x.radius * self.scale) };
        if !self.cells.divide(self.accuracy, points, shared, allowance) {
            if let Some(moments) = narrow::moments(self.accuracy, corners, K) {
                return moments;
            }
            self.cells.divide(self.accuracy, points, shared, f64::INFINITY);
        }
        self.sum::<T, K>(centroids, (shared > 0).then(|| Simplex::new(&corners[0][..shared])))
    }

    /// The moments of a point x and a triangle.
    #[inline(never)]
    pub fn point(&mut self, x: Vec3, y: &Element) -> Moments<Complex64> {
        // Measured from the point, so that the cells nearest to it keep their digits.
        let local = |point: Vec3| (point - x) * self.scale;
        self.cells.divide(self.accuracy, [&[Vec3::ZERO], &y.corners.map(local)], 0, f64::INFINITY);
        self.sum::<f64, true>([Vec3::ZERO, local(y.centroid)], None)
    }

    fn sum<T: Real, const K: bool>(&self, centroids: [Vec3; 2], shared: Option<Simplex>) -> Moments<Complex64> {
        dispatch(Sum::<T, K> {
            accuracy: self.accuracy,
            cells: &self.cells.list,
            centroids,
            shared,
            precision: PhantomData,
        })
    }
}

struct Sum<'a, T, const K: bool> {
    accuracy: &'a Accuracy,
    cells: &'a [Cell],
    centroids: [Vec3; 2],
    shared: Option<Simplex>,
    precision: PhantomData<T>,
}

/// A register of quadrature points of a cell.
struct Points<S: Simd, T> {
    /// x and y, each from its own origin.
    x: Vec3<Pack<S, T>>,
    y: Vec3<Pack<S, T>>,
    /// x − y.
    d: Vec3<Pack<S, T>>,
    r: Pack<S, T>,
    weight: Pack<S, T>,
}

impl<T: Real, const K: bool> WithSimd for Sum<'_, T, K> {
    type Output = Moments<Complex64>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let green = Green::<S, T>::new(simd, self.accuracy.kappa).dynamic(self.accuracy.dynamic);
        let origins = self.shared.map_or(self.centroids, |shared| [shared.center; 2]);
        let mut total = [Complex64::ZERO; 14];
        // Sums in single precision are emptied before they grow long enough to lose digits.
        for cells in self.cells.chunks(16) {
            let mut sum = Moments::from_parts([Phasor::zero(simd); 14]);
            for cell in cells {
                let [[x0, x1, x2], [y0, y1, y2]] = [cell.simplices[0].corners, cell.simplices[1].corners];
                let table = cell.rules[0].times::<T>(cell.rules[1]);
                let stride = table.len() / 5;
                let [first, second] = &cell.simplices;
                let length = (first.center - second.center).norm() + first.radius + second.radius;
                for at in (0..cell.rules[0].nodes.len() * cell.rules[1].nodes.len()).step_by(Pack::<S, T>::LANES) {
                    let [u, v, other_u] = Pack::load_points(simd, &table[at..], stride).0;
                    let other_v = Pack::load(simd, &table[at + 3 * stride..]);
                    let x = u.along(Pack::point(simd, x1 - x0), Pack::point(simd, x2 - x0) * v);
                    let y = other_u.along(Pack::point(simd, y1 - y0), Pack::point(simd, y2 - y0) * other_v);
                    let d = Pack::point(simd, x0 - y0) + x - y;
                    let points = Points {
                        x: x + Pack::point(simd, x0 - origins[0]),
                        y: y + Pack::point(simd, y0 - origins[1]),
                        d,
                        r: Pack::dot(d, d).sqrt(),
                        weight: Pack::load(simd, &table[at + 4 * stride..]) * Pack::of(simd, cell.weight),
                    };
                    match &self.shared {
                        None => add_regular::<S, T, K>(&green, &points, &mut sum),
                        Some(shared) => self.add_radial(simd, &green, shared, length, &points, &mut sum),
                    }
                }
            }
            let parts = sum.parts();
            for index in 0..moments::count(K) {
                total[index] += parts[index].sum();
            }
        }
        Moments::from_parts(total)
    }
}

#[inline(always)]
fn add_regular<S: Simd, T: Real, const K: bool>(
    green: &Green<S, T>,
    at: &Points<S, T>,
    sum: &mut Moments<Phasor<S, T>>,
) {
    let [g, slope] = green.at::<K>(at.r, at.weight);
    sum.g = sum.g + g;
    sum.x = g.along(at.x, sum.x);
    sum.y = g.along(at.y, sum.y);
    sum.xy = g.mul_add(Pack::dot(at.x, at.y), sum.xy);
    if K {
        sum.gradient = slope.along(at.d, sum.gradient);
        sum.twist = slope.along(at.d.cross(at.y), sum.twist);
    }
}

impl<T: Real, const K: bool> Sum<'_, T, K> {
    /// Integrates along the rays from the shared simplex to pairs of points x̂ and ŷ, at most `length` apart.
    #[inline(always)]
    fn add_radial<S: Simd>(
        &self,
        simd: S,
        green: &Green<S, T>,
        shared: &Simplex,
        length: f64,
        at: &Points<S, T>,
        sum: &mut Moments<Phasor<S, T>>,
    ) {
        let (one, range) = (Pack::of(simd, 1.0), self.accuracy.range().min(length));
        let end = if range < length { (Pack::of(simd, range) / at.r).min(one) } else { one };
        // The integrals of g ρⁿ, and of the gradient's factor times ρⁿ⁺¹.
        let (mut g, mut slope) = ([Phasor::zero(simd); 3], [Phasor::zero(simd); 2]);
        for node in &self.accuracy.radial_rule(range).nodes {
            let rho = end * Pack::of(simd, node.u);
            let (rest, square) = (one - rho, rho * rho);
            let jacobian = match shared.dimension {
                0 => square * rho,
                1 => square * rest,
                _ => rho * rest * rest,
            };
            let [value, rate] = green.at::<K>(rho * at.r, at.weight * end * jacobian * Pack::of(simd, node.weight));
            g = [g[0] + value, value.mul_add(rho, g[1]), value.mul_add(square, g[2])];
            if K {
                slope = [rate.mul_add(rho, slope[0]), rate.mul_add(square, slope[1])];
            }
        }
        // x′ = z_x + ρ (x̂ − z̄) in the mean over z, whose scatter adds (1 − ρ)² times its variance to x′·y′.
        let variance = shared.variance();
        let (from_x, from_y) = (shared.center - self.centroids[0], shared.center - self.centroids[1]);
        let (z_x, z_y) = (Pack::point(simd, from_x), Pack::point(simd, from_y));
        sum.g = sum.g + g[0];
        sum.x = g[1].along(at.x, g[0].along(z_x, sum.x));
        sum.y = g[1].along(at.y, g[0].along(z_y, sum.y));
        let constant = Pack::of(simd, from_x.dot(from_y) + variance);
        let linear = Pack::dot(z_x, at.y) + Pack::dot(at.x, z_y) - Pack::of(simd, 2.0 * variance);
        let quadratic = Pack::dot(at.x, at.y) + Pack::of(simd, variance);
        sum.xy = g[0].mul_add(constant, g[1].mul_add(linear, g[2].mul_add(quadratic, sum.xy)));
        if K {
            sum.gradient = slope[0].along(at.d, sum.gradient);
            sum.twist = slope[1].along(at.d.cross(at.y), slope[0].along(at.d.cross(z_y), sum.twist));
        }
    }
}

#[cfg(test)]
mod tests;
