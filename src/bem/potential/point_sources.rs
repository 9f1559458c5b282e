//! Currents and charges at points, and their potentials.

use crate::bem::integrals::green::Green;
use crate::simd::{MAX_LANES, Pack, Phasor, Simd, WithSimd, dispatch};
use crate::{Complex64, Vec3};

/// The most lanes in double precision.
const WIDTH: usize = MAX_LANES / 2;
/// The groups that stay in the first cache while all targets pass.
const TILE: usize = 24;

/// For each of `N` currents j, the three components of j and then −κ⁻² div j, times the point's share of the area.
pub(super) type Strength<const N: usize> = [[Complex64; 4]; N];

/// The potentials of a current j at one point.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Potentials {
    /// κ∫G j − κ⁻¹∇∫G div j.
    pub single_layer: Vec3<Complex64>,
    /// curl ∫G j.
    pub double_layer: Vec3<Complex64>,
}

impl std::ops::AddAssign for Potentials {
    fn add_assign(&mut self, other: Self) {
        self.single_layer += other.single_layer;
        self.double_layer += other.double_layer;
    }
}

/// A register of sources. Spare lanes have no strength.
struct Group<const N: usize> {
    positions: [f64; 3 * WIDTH],
    /// Real parts, then imaginary parts.
    strengths: [[[f64; 2 * WIDTH]; 4]; N],
}

/// Point sources as a structure of arrays.
pub(super) struct PointSources<const N: usize> {
    groups: Vec<Group<N>>,
}

impl<const N: usize> PointSources<N> {
    pub fn new(sources: impl Iterator<Item = (Vec3, Strength<N>)>) -> Self {
        let mut groups = Vec::with_capacity(sources.size_hint().0.div_ceil(WIDTH));
        for (index, (position, strength)) in sources.enumerate() {
            let lane = index % WIDTH;
            if lane == 0 {
                let positions = std::array::from_fn(|i| position[i / WIDTH]);
                groups.push(Group { positions, strengths: [[[0.0; 2 * WIDTH]; 4]; N] });
            }
            let group = &mut groups[index / WIDTH];
            (0..3).for_each(|axis| group.positions[axis * WIDTH + lane] = position[axis]);
            for (array, value) in group.strengths.as_flattened_mut().iter_mut().zip(strength.as_flattened()) {
                (array[lane], array[WIDTH + lane]) = (value.re, value.im);
            }
        }
        Self { groups }
    }

    pub fn strength(&self, index: usize) -> Strength<N> {
        let (group, lane) = (&self.groups[index / WIDTH], index % WIDTH);
        let value = |array: &[f64; 2 * WIDTH]| Complex64::new(array[lane], array[WIDTH + lane]);
        group.strengths.each_ref().map(|arrays| arrays.each_ref().map(value))
    }

    /// Adds the potentials at the `chosen` points to their sums.
    pub fn radiate(&self, kappa: Complex64, points: &[Vec3], chosen: &[usize], sums: &mut [[Potentials; N]]) {
        dispatch(Radiate { sources: self, kappa, points, chosen, sums });
    }
}

struct Radiate<'a, const N: usize> {
    sources: &'a PointSources<N>,
    kappa: Complex64,
    points: &'a [Vec3],
    chosen: &'a [usize],
    sums: &'a mut [[Potentials; N]],
}

impl<const N: usize> WithSimd for Radiate<'_, N> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let green = Green::<S, f64>::new(simd, self.kappa);
        let zero = Vec3([Phasor::zero(simd); 3]);
        let weight = Pack::of(simd, 0.25 / std::f64::consts::PI);
        for tile in self.sources.groups.chunks(TILE) {
            for &target in self.chosen {
                let x = Pack::point(simd, self.points[target]);
                let mut sums = [[zero; 2]; N];
                for group in tile {
                    for lane in (0..WIDTH).step_by(Pack::<S, f64>::LANES) {
                        let d = x - Pack::load_points(simd, &group.positions[lane..], WIDTH);
                        let [g, slope] = green.at::<true>(Pack::dot(d, d).sqrt(), weight);
                        for ([single, curl], arrays) in sums.iter_mut().zip(&group.strengths) {
                            let mut opposed = zero;
                            for (axis, array) in arrays[..3].iter().enumerate() {
                                let current = Phasor::load(simd, &array[lane..], WIDTH);
                                single.0[axis] = g.product_add(current, single[axis]);
                                opposed.0[axis] = slope * current;
                            }
                            *single = (slope * Phasor::load(simd, &arrays[3][lane..], WIDTH)).along(d, *single);
                            // This is j × ∇G, the negative of the curl.
                            *curl = Phasor::cross_add(opposed, d, *curl);
                        }
                    }
                }
                for (total, [single, curl]) in self.sums[target].iter_mut().zip(sums) {
                    total.single_layer += Vec3([single[0].sum(), single[1].sum(), single[2].sum()]) * self.kappa;
                    total.double_layer += -Vec3([curl[0].sum(), curl[1].sum(), curl[2].sum()]);
                }
            }
        }
    }
}
