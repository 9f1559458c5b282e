//! Plane waves on the surface: their projection onto RWG functions, and far fields.

use super::accuracy::Accuracy;
use super::element::{Current, Element};
use crate::simd::{Decay, MAX_LANES, Pack, Phasor, Simd, WithSimd, dispatch};
use crate::{Complex64, Vec3};

/// Quadrature points that resolve plane waves of one complex frequency on some triangles.
pub(crate) struct Samples<'a> {
    elements: &'a [Element],
    triangles: &'a [u32],
    s: Complex64,
    /// For each point, its offset from the centroid and its weight.
    nodes: Vec<(Vec3, f64)>,
    /// Where each triangle's points start, and where the last ones end.
    starts: Vec<usize>,
    /// The three coordinates in turn, each padded to whole registers.
    positions: Vec<f64>,
}

/// The means of a scalar wave u, and of u (x − centroid), over a triangle.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct WaveMoments(Complex64, Vec3<Complex64>);

impl WaveMoments {
    /// ∫ u f for the half that belongs to a corner.
    #[inline]
    pub fn of_half(&self, element: &Element, corner: usize) -> Vec3<Complex64> {
        (self.1 - element.arm(corner).times(self.0)) * 0.5
    }
}

impl<'a> Samples<'a> {
    pub fn new(elements: &'a [Element], triangles: &'a [u32], s: Complex64, tolerance: f64) -> Self {
        let (accuracy, mut nodes, mut starts, mut points) =
            (Accuracy::new(s, tolerance), Vec::new(), vec![0], Vec::new());
        for element in triangles.iter().map(|&triangle| &elements[triangle as usize]) {
            for node in &accuracy.wave_rule(element.radius).nodes {
                nodes.push((element.offset(node), node.weight));
                points.push(element.centroid + element.offset(node));
            }
            starts.push(nodes.len());
        }
        points.resize(points.len().next_multiple_of(MAX_LANES), points.first().copied().unwrap_or_default());
        let positions = (0..3).flat_map(|axis| points.iter().map(move |point| point[axis])).collect();
        Self { elements, triangles, s, nodes, starts, positions }
    }

    fn stride(&self) -> usize {
        self.positions.len() / 3
    }

    /// The moments on every triangle of the mesh, from the wave's value at each point.
    fn moments(&self, value: impl Fn(usize) -> Complex64) -> Vec<WaveMoments> {
        let mut all = vec![WaveMoments::default(); self.elements.len()];
        for (&triangle, range) in self.triangles.iter().zip(self.starts.windows(2)) {
            all[triangle as usize] = (range[0]..range[1]).fold(WaveMoments::default(), |sum, point| {
                let (offset, weight) = self.nodes[point];
                let value = value(point) * weight;
                WaveMoments(sum.0 + value, sum.1 + offset.times(value))
            });
        }
        all
    }

    /// The moments of the wave `signal(direction·x)`.
    pub fn signal(&self, direction: Vec3, signal: impl Fn(f64) -> Complex64) -> Vec<WaveMoments> {
        let position = |point: usize| Vec3([0, 1, 2].map(|axis| self.positions[axis * self.stride() + point]));
        self.moments(|point| signal(direction.dot(position(point))))
    }

    /// The moments of the wave e^{−s direction·x}.
    pub fn wave(&self, direction: Vec3) -> Vec<WaveMoments> {
        let values = dispatch(Wave(self, direction));
        self.moments(|point| Complex64::new(values[point], values[self.stride() + point]))
    }

    /// A current, given on every triangle of the mesh, times the weights: real and imaginary parts by coordinate.
    pub fn weigh(&self, currents: &[Current]) -> Vec<f64> {
        let mut weighted = vec![0.0; 6 * self.stride()];
        for (&triangle, range) in self.triangles.iter().zip(self.starts.windows(2)) {
            let Current { mean, slope, .. } = currents[triangle as usize];
            for point in range[0]..range[1] {
                let (offset, weight) = self.nodes[point];
                for (axis, value) in ((mean + offset.times(slope)) * weight).0.into_iter().enumerate() {
                    weighted[2 * axis * self.stride() + point] = value.re;
                    weighted[(2 * axis + 1) * self.stride() + point] = value.im;
                }
            }
        }
        weighted
    }

    /// ∫ j e^{s direction·y} for each of `N` weighted currents.
    pub fn radiate<const N: usize>(&self, currents: [&[f64]; N], direction: Vec3) -> [Vec3<Complex64>; N] {
        dispatch(Radiate(self, currents, direction))
    }

    /// e^{−s direction·x} on the register of points that starts at `first`.
    #[inline(always)]
    fn phases<S: Simd>(&self, simd: S, decay: &Decay<S, f64>, direction: Vec3, first: usize) -> Phasor<S, f64> {
        let delay =
            Pack::dot(Pack::load_points(simd, &self.positions[first..], self.stride()), Pack::point(simd, direction));
        decay.times(delay, delay.like(1.0))
    }
}

struct Wave<'a>(&'a Samples<'a>, Vec3);

impl WithSimd for Wave<'_> {
    type Output = Vec<f64>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<f64> {
        let Self(samples, direction) = self;
        let (decay, stride) = (Decay::new(simd, samples.s), samples.stride());
        let mut values = vec![0.0; 2 * stride];
        for first in (0..stride).step_by(Pack::<S, f64>::LANES) {
            samples.phases(simd, &decay, direction, first).store(&mut values[first..], stride);
        }
        values
    }
}

struct Radiate<'a, const N: usize>(&'a Samples<'a>, [&'a [f64]; N], Vec3);

impl<const N: usize> WithSimd for Radiate<'_, N> {
    type Output = [Vec3<Complex64>; N];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Self(samples, currents, direction) = self;
        let (decay, stride) = (Decay::new(simd, samples.s), samples.stride());
        let mut sums = [[Phasor::zero(simd); 3]; N];
        for first in (0..stride).step_by(Pack::<S, f64>::LANES) {
            let phase = samples.phases(simd, &decay, -direction, first);
            for (sum, current) in sums.iter_mut().zip(currents) {
                for (axis, sum) in sum.iter_mut().enumerate() {
                    *sum = Phasor::load(simd, &current[2 * axis * stride + first..], stride).product_add(phase, *sum);
                }
            }
        }
        let mut totals = [Vec3::default(); N];
        for (total, sum) in totals.iter_mut().zip(sums) {
            *total = Vec3([sum[0].sum(), sum[1].sum(), sum[2].sum()]);
        }
        totals
    }
}
