//! Regular integrals: triangles as a structure of arrays, and the moments of a register of them against one simplex.

use super::accuracy::Accuracy;
use super::green::Green;
use super::moments::{self, MOMENTS, Moments};
use crate::bem::space::Element;
use crate::quadrature::Rule;
use crate::simd::{MAX_LANES, Pack, Phasor, Real, Simd};
use crate::{Complex64, Vec3};
use rayon::prelude::*;

/// Where each array starts within a group, in units of `MAX_LANES`.
const CENTROID: usize = 0;
const ARMS: usize = 3;
const RADIUS: usize = 12;
const REACH: usize = 13;
/// Then x′, y′, z′ and the weight of each quadrature point.
const POINTS: usize = 14;

/// The rule of each triangle of a mesh in its far pairs.
pub(in crate::bem) struct FarRules<'a> {
    pub elements: &'a [Element],
    /// What lengths are multiplied by.
    pub scale: f64,
    /// Each rule, and the scaled distance from the centroid at which it starts to hold.
    pub rules: Vec<(&'static Rule, f64)>,
}

impl<'a> FarRules<'a> {
    /// `far_share` is as in [`Accuracy::far_rule`].
    pub fn new(elements: &'a [Element], scale: f64, accuracy: &Accuracy, far_share: f64) -> Self {
        let rules = elements.par_iter().map(|element| accuracy.far_rule(element.radius * scale, far_share)).collect();
        Self { elements, scale, rules }
    }
}

/// Triangles in groups of `MAX_LANES`, in scaled coordinates about a nearby origin, which spare single precision.
pub(in crate::bem) struct Batch<'a, T> {
    triangles: &'a [u32],
    origin: Vec3,
    values: Vec<T>,
    /// Where each group starts, and where the last ends. A group has as many points as its most demanding triangle.
    starts: Vec<usize>,
}

/// The other simplex of the pairs: a triangle or a point.
pub(in crate::bem) struct Test<'a, T> {
    /// From the batch's origin, scaled.
    pub centroid: Vec3,
    pub radius: f64,
    pub reach: f64,
    /// Offsets from the centroid, and weights.
    pub points: &'a [[T; 4]],
}

/// One register of a batch.
pub(in crate::bem) struct Lanes<'a, S: Simd, T> {
    simd: S,
    values: &'a [T],
    /// Without the padding.
    pub triangles: &'a [u32],
}

impl<'a, T: Real> Batch<'a, T> {
    pub fn new(far: &FarRules, triangles: &'a [u32]) -> Self {
        let origin = far.elements[triangles[triangles.len() / 2] as usize].centroid;
        let mut starts = vec![0];
        for group in triangles.chunks(MAX_LANES) {
            let points = group.iter().map(|&triangle| far.rules[triangle as usize].0.nodes.len()).max();
            starts.push(starts[starts.len() - 1] + (POINTS + 4 * points.unwrap_or(0)) * MAX_LANES);
        }
        let mut values = vec![T::zero(); starts[starts.len() - 1]];
        for (group, range) in triangles.chunks(MAX_LANES).zip(starts.windows(2)) {
            let arrays = values[range[0]..range[1]].as_chunks_mut::<MAX_LANES>().0;
            // Spare lanes repeat the last triangle.
            for lane in 0..MAX_LANES {
                let triangle = group[lane.min(group.len() - 1)] as usize;
                let (element, (rule, reach)) = (&far.elements[triangle], far.rules[triangle]);
                (arrays[RADIUS][lane], arrays[REACH][lane]) = (T::of(element.radius * far.scale), T::of(reach));
                rule.nodes
                    .iter()
                    .enumerate()
                    .for_each(|(i, node)| arrays[POINTS + 4 * i + 3][lane] = T::of(node.weight));
                let mut put = |at: usize, vector: Vec3| {
                    (0..3).for_each(|axis| arrays[at + axis][lane] = T::of(vector[axis] * far.scale));
                };
                put(CENTROID, element.centroid - origin);
                (0..3).for_each(|corner| put(ARMS + 3 * corner, element.arm(corner)));
                rule.nodes.iter().enumerate().for_each(|(i, node)| put(POINTS + 4 * i, element.offset(node)));
            }
        }
        Self { triangles, origin, values, starts }
    }

    pub fn len(&self) -> usize {
        self.triangles.len()
    }

    /// A point in the batch's coordinates.
    pub fn local(&self, far: &FarRules, point: Vec3) -> Vec3 {
        (point - self.origin) * far.scale
    }

    /// The register that starts at a triangle.
    #[inline(always)]
    pub fn lanes<S: Simd>(&self, simd: S, first: usize) -> Lanes<'_, S, T> {
        let group = first / MAX_LANES;
        let values = &self.values[self.starts[group] + first % MAX_LANES..self.starts[group + 1]];
        Lanes { simd, values, triangles: &self.triangles[first..self.len().min(first + Pack::<S, T>::LANES)] }
    }
}

impl<S: Simd, T: Real> Lanes<'_, S, T> {
    #[inline(always)]
    fn vector(&self, at: usize) -> Vec3<Pack<S, T>> {
        Pack::load_points(self.simd, &self.values[at * MAX_LANES..], MAX_LANES)
    }

    #[inline(always)]
    fn scalar(&self, at: usize) -> Pack<S, T> {
        Pack::load(self.simd, &self.values[at * MAX_LANES..])
    }

    /// From the centroids to one corner of each triangle.
    #[inline(always)]
    pub fn arm(&self, corner: usize) -> Vec3<Pack<S, T>> {
        self.vector(ARMS + 3 * corner)
    }

    /// From the centroids to that of the test simplex.
    #[inline(always)]
    pub fn offset(&self, test: &Test<T>) -> Vec3<Pack<S, T>> {
        Pack::point(self.simd, test.centroid) - self.vector(CENTROID)
    }

    /// The moments with the test simplex as x. `near` gives those of a triangle that is too near for the far rule.
    #[inline(always)]
    pub fn moments<const K: bool>(
        &self,
        green: &Green<S, T>,
        test: &Test<T>,
        mut near: impl FnMut(usize) -> Moments<Complex64>,
    ) -> Moments<Phasor<S, T>> {
        let simd = self.simd;
        let offset = self.offset(test);
        let far = self.far_moments::<K>(green, offset, test.points);
        let limit =
            (self.scalar(REACH) + Pack::of(simd, test.radius)).max(self.scalar(RADIUS) + Pack::of(simd, test.reach));
        let margin = limit.mul_sub_from(limit, Pack::dot(offset, offset));
        if margin.least() >= T::zero() {
            return far;
        }
        let (mut margins, mut spilled) = ([T::zero(); MAX_LANES], [[T::zero(); 2 * MAX_LANES]; MOMENTS]);
        margin.store(&mut margins);
        let mut parts = far.parts();
        for index in 0..moments::count(K) {
            parts[index].store(&mut spilled[index], MAX_LANES);
        }
        for (lane, &triangle) in self.triangles.iter().enumerate() {
            if margins[lane] < T::zero() {
                let exact = near(triangle as usize).parts();
                for index in 0..moments::count(K) {
                    (spilled[index][lane], spilled[index][MAX_LANES + lane]) =
                        (T::of(exact[index].re), T::of(exact[index].im));
                }
            }
        }
        for index in 0..moments::count(K) {
            parts[index] = Phasor::load(simd, &spilled[index], MAX_LANES);
        }
        Moments::from_parts(parts)
    }

    #[inline(always)]
    fn far_moments<const K: bool>(
        &self,
        green: &Green<S, T>,
        offset: Vec3<Pack<S, T>>,
        points: &[[T; 4]],
    ) -> Moments<Phasor<S, T>> {
        let (simd, zero) = (self.simd, Phasor::zero(self.simd));
        let mut sum = Moments::from_parts([zero; MOMENTS]);
        for at in (POINTS..self.values.len().div_ceil(MAX_LANES)).step_by(4) {
            let (y, weight) = (self.vector(at), self.scalar(at + 3));
            let from_y = offset - y;
            let (mut g, mut gx, mut gradient) = (zero, Vec3([zero; 3]), Vec3([zero; 3]));
            for point in points {
                let x = Vec3([Pack::splat(simd, point[0]), Pack::splat(simd, point[1]), Pack::splat(simd, point[2])]);
                let d = from_y + x;
                let [value, slope] = green.at::<K>(Pack::dot(d, d).sqrt(), weight * Pack::splat(simd, point[3]));
                g = g + value;
                gx = value.along(x, gx);
                if K {
                    gradient = slope.along(d, gradient);
                }
            }
            sum.g = sum.g + g;
            sum.x += gx;
            sum.y = g.along(y, sum.y);
            sum.xy = Phasor::dot_add(gx, y, sum.xy);
            if K {
                sum.gradient += gradient;
                sum.curl = Phasor::cross_add(gradient, y, sum.curl);
            }
        }
        sum
    }
}
