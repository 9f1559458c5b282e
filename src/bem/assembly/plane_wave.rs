//! Plane waves on the surface: tested with basis functions, and as far fields.

use crate::bem::integrals::accuracy::Accuracy;
use crate::bem::space::{Current, Dof, Element, Space};
use crate::simd::{Decay, MAX_LANES, Pack, Phasor, Simd, WithSimd, dispatch};
use crate::tolerance::QuadratureTolerance;
use crate::{Complex64, Vec3};

/// Quadrature points that resolve plane waves of one propagation constant κ on some triangles.
pub(crate) struct WaveQuadrature<'a> {
    space: &'a Space,
    triangles: &'a [u32],
    kappa: Complex64,
    /// For each point, its offset from the centroid and its weight.
    nodes: Vec<(Vec3, f64)>,
    /// Where each triangle's points start, and where the last ones end.
    starts: Vec<usize>,
    /// The three coordinates in turn, each padded to whole registers.
    positions: Vec<f64>,
}

/// The means of a scalar wave u, and of u (x − centroid), over a triangle.
#[derive(Clone, Copy, Debug, Default)]
struct WaveMoments(Complex64, Vec3<Complex64>);

impl WaveMoments {
    /// ∫ u f for the shape function f of a corner.
    #[inline]
    fn of_shape(&self, element: &Element, corner: usize) -> Vec3<Complex64> {
        (self.1 - element.arm(corner).times(self.0)) * 0.5
    }
}

impl<'a> WaveQuadrature<'a> {
    /// The `triangles` are those that carry the functions of the space.
    pub fn new(space: &'a Space, triangles: &'a [u32], kappa: Complex64, tolerance: QuadratureTolerance) -> Self {
        let accuracy = Accuracy::new(kappa, tolerance.0);
        let (mut nodes, mut points) = (Vec::new(), Vec::new());
        let mut starts = vec![0];
        for element in triangles.iter().map(|&triangle| &space.elements()[triangle as usize]) {
            for node in &accuracy.wave_rule(element.radius).nodes {
                nodes.push((element.offset(node), node.weight));
                points.push(element.point(node));
            }
            starts.push(nodes.len());
        }
        points.resize(points.len().next_multiple_of(MAX_LANES), points.first().copied().unwrap_or_default());
        let positions = (0..3).flat_map(|axis| points.iter().map(move |point| point[axis])).collect();
        Self { space, triangles, kappa, nodes, starts, positions }
    }

    fn stride(&self) -> usize {
        self.positions.len() / 3
    }

    /// ∫ u f for each basis function f, from the value of the scalar wave u at each point.
    fn test<V: Fn(usize) -> Complex64>(&self, value: V) -> impl Iterator<Item = Vec3<Complex64>> + use<'a, V> {
        let mut all = vec![WaveMoments::default(); self.space.elements().len()];
        for (&triangle, range) in self.triangles.iter().zip(self.starts.windows(2)) {
            all[triangle as usize] = (range[0]..range[1]).fold(WaveMoments::default(), |sum, point| {
                let (offset, weight) = self.nodes[point];
                let value = value(point) * weight;
                WaveMoments(sum.0 + value, sum.1 + offset.times(value))
            });
        }
        let space = self.space;
        (0..space.dimension()).map(move |function| {
            let tested = |half: Dof| all[half.element].of_shape(&space.elements()[half.element], half.shape);
            let [plus, minus] = space.halves(function).map(tested);
            plus - minus
        })
    }

    /// ∫ u f for each basis function f, where u is `wave(x)`.
    pub fn test_with(&self, wave: impl Fn(Vec3) -> Complex64) -> impl Iterator<Item = Vec3<Complex64>> {
        let position = |point: usize| Vec3([0, 1, 2].map(|axis| self.positions[axis * self.stride() + point]));
        self.test(move |point| wave(position(point)))
    }

    /// The same, vectorised, for u = e^{−κ direction·x}.
    pub fn test_with_exponential(&self, direction: Vec3) -> impl Iterator<Item = Vec3<Complex64>> {
        let values = dispatch(Wave(self, direction));
        self.test(move |point| Complex64::new(values[point], values[self.stride() + point]))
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

    /// ∫ j e^{κ direction·y} for each of `N` weighted currents.
    pub fn radiate<const N: usize>(&self, currents: [&[f64]; N], direction: Vec3) -> [Vec3<Complex64>; N] {
        dispatch(Radiate(self, currents, direction))
    }

    /// e^{−κ direction·x} on the register of points that starts at `first`.
    #[inline(always)]
    fn phases<S: Simd>(&self, simd: S, decay: &Decay<S, f64>, direction: Vec3, first: usize) -> Phasor<S, f64> {
        let delay =
            Pack::dot(Pack::load_points(simd, &self.positions[first..], self.stride()), Pack::point(simd, direction));
        decay.times(delay, delay.like(1.0))
    }
}

struct Wave<'a>(&'a WaveQuadrature<'a>, Vec3);

impl WithSimd for Wave<'_> {
    type Output = Vec<f64>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<f64> {
        let Self(quadrature, direction) = self;
        let (decay, stride) = (Decay::new(simd, quadrature.kappa), quadrature.stride());
        let mut values = vec![0.0; 2 * stride];
        for first in (0..stride).step_by(Pack::<S, f64>::LANES) {
            quadrature.phases(simd, &decay, direction, first).store(&mut values[first..], stride);
        }
        values
    }
}

struct Radiate<'a, const N: usize>(&'a WaveQuadrature<'a>, [&'a [f64]; N], Vec3);

impl<const N: usize> WithSimd for Radiate<'_, N> {
    type Output = [Vec3<Complex64>; N];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Self(quadrature, currents, direction) = self;
        let (decay, stride) = (Decay::new(simd, quadrature.kappa), quadrature.stride());
        let mut sums = [[Phasor::zero(simd); 3]; N];
        for first in (0..stride).step_by(Pack::<S, f64>::LANES) {
            let phase = quadrature.phases(simd, &decay, -direction, first);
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
