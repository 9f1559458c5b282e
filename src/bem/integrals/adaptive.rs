//! The moments of one near or singular pair, vectorised over the quadrature points of its cells.

use super::accuracy::Accuracy;
use super::green::Green;
use super::moments::{self, MOMENTS, Moments};
use super::near_singular;
use super::sauter_schwab::{Cell, Cells, radial_jacobian};
use super::simplex::Simplex;
use crate::bem::space::Element;
use crate::simd::{Pack, Phasor, Real, Simd, WithSimd, dispatch};
use crate::{Complex64, Vec3};
use std::marker::PhantomData;

/// How many powers of the distance [`AdaptiveQuadrature::powers`] integrates.
pub(super) const POWERS: usize = 10;

/// Their moments, two in each complex number.
pub(super) type Powers = [Moments<Complex64>; POWERS / 2];

/// Integrates near pairs, with lengths multiplied by `scale`.
pub(in crate::bem) struct AdaptiveQuadrature<'a> {
    pub(super) accuracy: &'a Accuracy,
    pub(super) scale: f64,
    cells: Cells,
    /// Whether near-singular pairs get the rule for K even where only V is wanted.
    serves_k: bool,
}

impl<'a> AdaptiveQuadrature<'a> {
    pub fn new(accuracy: &'a Accuracy, scale: f64) -> Self {
        Self { accuracy, scale, cells: Cells::default(), serves_k: false }
    }

    /// Has the rule suit K in all blocks, if some of them need that: it must depend on the pair alone.
    pub fn serving_k(self, serves_k: bool) -> Self {
        Self { serves_k, ..self }
    }

    /// The moments of two triangles, and their cost in evaluations of the kernel. That of a near-singular pair
    /// counts as infinite.
    pub fn pair<T: Real, const K: bool>(&mut self, x: &Element, y: &Element) -> (Moments<Complex64>, f64) {
        let pair = Pair::new(x, y, self.scale);
        if self.divide(&pair) {
            return (self.sum::<T, K>(pair.centroids, pair.shared_simplex(), None), self.cells.cost);
        }
        let moments = near_singular::moments(self.accuracy, pair.corners, K || self.serves_k).unwrap_or_else(|| {
            self.cells.divide(self.accuracy, pair.points(), pair.shared, f64::INFINITY);
            self.sum::<T, K>(pair.centroids, pair.shared_simplex(), None)
        });
        (moments, f64::INFINITY)
    }

    /// The moments of (r/`radius`)ⁿ/r over a touching pair, for each n below [`POWERS`], unless the pair is
    /// near-singular.
    /// Those of an even n are the real parts of one entry, and those of the next n its imaginary parts.
    pub(super) fn powers(&mut self, x: &Element, y: &Element, radius: f64, with_k: bool) -> Option<Powers> {
        let pair = Pair::new(x, y, self.scale);
        let sum = if with_k { Self::sum::<f32, true> } else { Self::sum::<f32, false> };
        self.divide(&pair).then(|| {
            std::array::from_fn(|half| sum(self, pair.centroids, pair.shared_simplex(), Some((2 * half, radius))))
        })
    }

    /// Divides a pair into cells, unless that costs more than the method for near-singular pairs.
    fn divide(&mut self, pair: &Pair) -> bool {
        // The cells of a triangle with itself are always few.
        let allowance = if pair.shared == 3 { f64::INFINITY } else { near_singular::cost(self.accuracy, pair.radius) };
        self.cells.divide(self.accuracy, pair.points(), pair.shared, allowance)
    }

    /// The moments of a point x and a triangle.
    #[inline(never)]
    pub fn point(&mut self, x: Vec3, y: &Element) -> Moments<Complex64> {
        // Measured from the point, so that the cells nearest to it keep their digits.
        let local = |point: Vec3| (point - x) * self.scale;
        self.cells.divide(self.accuracy, [&[Vec3::ZERO], &y.corners.map(local)], 0, f64::INFINITY);
        self.sum::<f64, true>([Vec3::ZERO, local(y.centroid)], None, None)
    }

    fn sum<T: Real, const K: bool>(
        &self,
        centroids: [Vec3; 2],
        shared: Option<Simplex>,
        powers: Option<(usize, f64)>,
    ) -> Moments<Complex64> {
        dispatch(Sum::<T, K> {
            accuracy: self.accuracy,
            cells: &self.cells.list,
            centroids,
            shared,
            powers,
            precision: PhantomData,
        })
    }
}

/// Two triangles in scaled coordinates about the centroid of the second, with the shared corners first.
struct Pair {
    corners: [[Vec3; 3]; 2],
    centroids: [Vec3; 2],
    shared: usize,
    /// That of the first.
    radius: f64,
}

impl Pair {
    fn new(x: &Element, y: &Element, scale: f64) -> Self {
        let (order, shared) = x.shared_first(y);
        let local = |point: Vec3| (point - y.centroid) * scale;
        let corners = [order[0].map(|i| local(x.corners[i])), order[1].map(|i| local(y.corners[i]))];
        Self { corners, centroids: [local(x.centroid), Vec3::ZERO], shared, radius: x.radius * scale }
    }

    fn points(&self) -> [&[Vec3]; 2] {
        [&self.corners[0], &self.corners[1]]
    }

    fn shared_simplex(&self) -> Option<Simplex> {
        (self.shared > 0).then(|| Simplex::new(&self.corners[0][..self.shared]))
    }
}

struct Sum<'a, T, const K: bool> {
    accuracy: &'a Accuracy,
    cells: &'a [Cell],
    centroids: [Vec3; 2],
    shared: Option<Simplex>,
    /// With (n, R), the kernel of a touching pair is (r/R)ⁿ (1 + jr/R)/r.
    powers: Option<(usize, f64)>,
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
        let mut total = [Complex64::ZERO; MOMENTS];
        // Sums in single precision are emptied before they grow long enough to lose digits.
        for cells in self.cells.chunks(16) {
            let mut sum = Moments::from_parts([Phasor::zero(simd); MOMENTS]);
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
                        Some(shared) => {
                            let rays = match self.powers {
                                None => Rays::of_green::<K>(&green, self.accuracy, shared, length, &points),
                                Some((order, radius)) => Rays::of_powers(order, radius, shared, &points),
                            };
                            self.add_rays(simd, shared, &rays, &points, &mut sum);
                        }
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
        sum.curl = slope.along(at.d.cross(at.y), sum.curl);
    }
}

/// Integrals along the rays from the shared simplex to pairs of points x̂ and ŷ: those of g ρᵏ, and of the gradient's
/// factor times ρᵏ⁺¹.
struct Rays<S: Simd, T> {
    g: [Phasor<S, T>; 3],
    slope: [Phasor<S, T>; 2],
}

/// ∫ρᵐ⁻² times the Jacobian, for a shared point, segment and triangle. The last diverges at m = 0, but only in the
/// gradient of a triangle with itself, which is in its plane and adds nothing to K.
const RADIAL: [[f64; POWERS + 3]; 3] = {
    let (mut integrals, mut m) = ([[0.0; POWERS + 3]; 3], 0);
    while m < POWERS + 3 {
        let n = m as f64;
        integrals[0][m] = 1.0 / (n + 2.0);
        integrals[1][m] = 1.0 / ((n + 1.0) * (n + 2.0));
        integrals[2][m] = if m > 0 { 2.0 / (n * (n + 1.0) * (n + 2.0)) } else { 0.0 };
        m += 1;
    }
    integrals
};

impl<S: Simd, T: Real> Rays<S, T> {
    #[inline(always)]
    fn of_powers(order: usize, radius: f64, shared: &Simplex, at: &Points<S, T>) -> Self {
        let inverse = at.r.like(1.0) / at.r;
        let ratio = at.r * at.r.like(1.0 / radius);
        let mut even = at.weight * inverse;
        for _ in 0..order {
            even = even * ratio;
        }
        let odd = even * ratio;
        let radial = &RADIAL[shared.dimension][order..];
        let n = order as f64;
        let zero = Phasor { re: even.like(0.0), im: even.like(0.0) };
        let (mut g, mut slope) = ([zero; 3], [zero; 2]);
        for k in 0..3 {
            g[k] = Phasor { re: even * even.like(radial[k + 1]), im: odd * odd.like(radial[k + 2]) };
        }
        for k in 0..2 {
            let rate = Phasor { re: even * even.like((n - 1.0) * radial[k]), im: odd * odd.like(n * radial[k + 1]) };
            slope[k] = rate * (inverse * inverse);
        }
        Self { g, slope }
    }

    /// The points are at most `length` apart.
    #[inline(always)]
    fn of_green<const K: bool>(
        green: &Green<S, T>,
        accuracy: &Accuracy,
        shared: &Simplex,
        length: f64,
        at: &Points<S, T>,
    ) -> Self {
        let one = at.r.like(1.0);
        let range = accuracy.range().min(length);
        let end = if range < length { (one.like(range) / at.r).min(one) } else { one };
        let zero = Phasor { re: one.like(0.0), im: one.like(0.0) };
        let (mut g, mut slope) = ([zero; 3], [zero; 2]);
        for node in &accuracy.radial_rule(range).nodes {
            let rho = end * one.like(node.u);
            let square = rho * rho;
            let jacobian = radial_jacobian(shared.dimension, rho, one - rho);
            let [value, rate] = green.at::<K>(rho * at.r, at.weight * end * jacobian * one.like(node.weight));
            g = [g[0] + value, value.mul_add(rho, g[1]), value.mul_add(square, g[2])];
            if K {
                slope = [rate.mul_add(rho, slope[0]), rate.mul_add(square, slope[1])];
            }
        }
        Self { g, slope }
    }
}

impl<T: Real, const K: bool> Sum<'_, T, K> {
    #[inline(always)]
    fn add_rays<S: Simd>(
        &self,
        simd: S,
        shared: &Simplex,
        Rays { g, slope }: &Rays<S, T>,
        at: &Points<S, T>,
        sum: &mut Moments<Phasor<S, T>>,
    ) {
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
            sum.curl = slope[1].along(at.d.cross(at.y), slope[0].along(at.d.cross(z_y), sum.curl));
        }
    }
}

#[cfg(test)]
mod tests;
