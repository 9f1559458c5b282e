//! Between the functions of a leaf cluster and its pattern.
//!
//! Patterns are never stored. The functions give currents at quadrature points, whose phases are computed anew for
//! each product. With e^{±t} = cosh t ± sinh t, one phase serves a direction and its antipode.

use super::grid::{Frame, Grid};
use super::pattern::Pattern;
use crate::linalg::{self, MatRef};
use crate::simd::{Decay, MAX_LANES, Pack, Phasor, Real, Simd, WithSimd, dispatch};
use crate::{Complex64, Vec3};
use num_complex::Complex;
use std::ops::Range;

/// A rule for ∫ f·F, for any smooth field F and each function f of a leaf cluster.
#[derive(Clone, Debug, Default)]
pub(crate) struct LeafQuadrature {
    pub functions: Range<usize>,
    pub points: Vec<Vec3>,
    pub weights: Vec<Weight<f64>>,
}

/// What the field at a point is multiplied by in the integral of a function. Both count from the start of the leaf.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Weight<T> {
    pub function: u32,
    pub point: u32,
    pub vector: Vec3<T>,
}

/// A leaf's rule in the precision of the products, about its centre.
pub(super) struct Leaf<T> {
    pub functions: Range<usize>,
    count: usize,
    /// The three coordinates in turn, each padded to whole registers.
    points: Vec<T>,
    weights: Vec<Weight<T>>,
}

/// The medium, and whether each field has a magnetic current beside the electric one.
#[derive(Clone, Copy)]
pub(super) struct Medium {
    pub kappa: Complex64,
    pub has_magnetic: bool,
}

impl Medium {
    /// The currents of each field.
    pub fn currents(self) -> usize {
        1 + usize::from(self.has_magnetic)
    }
}

impl<T: Real> Leaf<T> {
    /// All lengths are multiplied by `scale`.
    pub fn new(quadrature: &LeafQuadrature, center: Vec3, scale: f64) -> Self {
        let count = quadrature.points.len();
        let stride = count.next_multiple_of(MAX_LANES);
        let mut points = vec![T::zero(); 3 * stride];
        for (index, &point) in quadrature.points.iter().enumerate() {
            (0..3).for_each(|axis| points[axis * stride + index] = T::of((point - center)[axis] * scale));
        }
        let scaled = |&Weight { function, point, vector }: &Weight<f64>| Weight {
            function,
            point,
            vector: (vector * scale).map(T::of),
        };
        let weights = quadrature.weights.iter().map(scaled).collect();
        Self { functions: quadrature.functions.clone(), count, points, weights }
    }

    pub fn widened(&self) -> Leaf<f64> {
        let widened =
            |&Weight { function, point, vector }: &Weight<T>| Weight { function, point, vector: vector.map(T::wide) };
        Leaf {
            functions: self.functions.clone(),
            count: self.count,
            points: self.points.iter().map(|coordinate| coordinate.wide()).collect(),
            weights: self.weights.iter().map(widened).collect(),
        }
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(&*self.points) + size_of_val(&*self.weights)
    }

    #[inline(always)]
    fn stride(&self) -> usize {
        self.points.len() / 3
    }

    /// The pattern ∫ (j − k̂ × m) e^{κk̂·y} of each field, from the coefficients of all functions.
    pub fn radiate(&self, medium: Medium, grid: &Grid<T>, x: MatRef<f64>) -> Pattern<T> {
        let mut currents = vec![[Complex::default(); 3]; x.ncols() * self.count];
        for (j, currents) in currents.chunks_mut(self.count).enumerate() {
            let x = &linalg::column(x, j)[self.functions.clone()];
            for weight in &self.weights {
                let (current, x) = (&mut currents[weight.point as usize], T::complex(x[weight.function as usize]));
                (0..3).for_each(|axis| current[axis] += x.scale(weight.vector[axis]));
            }
        }
        let currents = &currents;
        match medium.kappa.re == 0.0 {
            true => dispatch(Radiate::<T, false> { leaf: self, medium, grid, currents }),
            false => dispatch(Radiate::<T, true> { leaf: self, medium, grid, currents }),
        }
    }

    /// Tests the waves E = Σ I e^{−κk̂·x} of each field, and their −k̂ × E, with the functions.
    pub fn receive(&self, medium: Medium, grid: &Grid<T>, incoming: &Pattern<T>) -> Vec<Complex<T>> {
        let fields = match medium.kappa.re == 0.0 {
            true => dispatch(Receive::<T, false> { leaf: self, medium, grid, incoming }),
            false => dispatch(Receive::<T, true> { leaf: self, medium, grid, incoming }),
        };
        let stride = self.stride();
        let mut tested = vec![Complex::default(); fields.len() / (6 * stride) * self.functions.len()];
        for (tested, field) in tested.chunks_mut(self.functions.len()).zip(fields.chunks(6 * stride)) {
            for &Weight { function, point, vector } in &self.weights {
                let part = |part: usize, axis: usize| field[(2 * axis + part) * stride + point as usize] * vector[axis];
                let [re, im] = [0, 1].map(|index| part(index, 0) + part(index, 1) + part(index, 2));
                tested[function as usize] += Complex::new(re, im);
            }
        }
        tested
    }
}

/// cosh κr and sinh κr. Without damping the first is real and the second imaginary, which halves their products.
#[derive(Clone, Copy)]
struct Hyperbolic<S: Simd, T, const DAMPED: bool> {
    cosh: Phasor<S, T>,
    sinh: Phasor<S, T>,
}

impl<S: Simd, T: Real, const DAMPED: bool> Hyperbolic<S, T, DAMPED> {
    /// `growth` is r ↦ e^{κr}.
    #[inline(always)]
    fn new(growth: &Decay<S, T>, r: Pack<S, T>) -> Self {
        let zero = r.like(0.0);
        if DAMPED {
            let (up, down) = (growth.times(r, r.like(0.5)), growth.times(zero - r, r.like(0.5)));
            return Self { cosh: up + down, sinh: up - down };
        }
        let Phasor { re, im } = growth.times(r, r.like(1.0));
        Self { cosh: Phasor { re, im: zero }, sinh: Phasor { re: zero, im } }
    }

    #[inline(always)]
    fn add_cosh(&self, factor: Phasor<S, T>, sum: Phasor<S, T>) -> Phasor<S, T> {
        if DAMPED { factor.product_add(self.cosh, sum) } else { factor.mul_add(self.cosh.re, sum) }
    }

    #[inline(always)]
    fn add_sinh(&self, factor: Phasor<S, T>, sum: Phasor<S, T>) -> Phasor<S, T> {
        if DAMPED {
            return factor.product_add(self.sinh, sum);
        }
        Phasor { re: factor.im.mul_sub_from(self.sinh.im, sum.re), im: factor.re.mul_add(self.sinh.im, sum.im) }
    }
}

#[inline(always)]
fn splat<S: Simd, T: Real>(simd: S, re: T, im: T) -> Phasor<S, T> {
    Phasor { re: Pack::splat(simd, re), im: Pack::splat(simd, im) }
}

#[inline(always)]
fn splat_point<S: Simd, T: Real>(simd: S, point: Vec3<T>) -> Vec3<Pack<S, T>> {
    Vec3([Pack::splat(simd, point[0]), Pack::splat(simd, point[1]), Pack::splat(simd, point[2])])
}

/// Directions in the lanes, and a sum over the points.
struct Radiate<'a, T, const DAMPED: bool> {
    leaf: &'a Leaf<T>,
    medium: Medium,
    grid: &'a Grid<T>,
    currents: &'a [[Complex<T>; 3]],
}

impl<T: Real, const DAMPED: bool> WithSimd for Radiate<'_, T, DAMPED> {
    type Output = Pattern<T>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Pattern<T> {
        let Self { leaf, medium, grid, currents } = self;
        let (growth, stride, zero) = (Decay::new(simd, -medium.kappa), grid.stride(), Phasor::zero(simd));
        let (x, rest) = leaf.points.split_at(leaf.stride());
        let (y, z) = rest.split_at(leaf.stride());
        let mut pattern = Pattern::zero(grid.rings, currents.len() / leaf.count / medium.currents());
        let mut phases = Vec::with_capacity(leaf.count);
        for first in (0..grid.rings * grid.rings).step_by(Pack::<S, T>::LANES) {
            let Frame { direction, theta, phi } = grid.frames(simd, first);
            phases.clear();
            for point in 0..leaf.count {
                let path = Pack::dot(direction, splat_point(simd, Vec3([x[point], y[point], z[point]])));
                phases.push(Hyperbolic::<S, T, DAMPED>::new(&growth, path));
            }
            for (column, current) in currents.chunks_exact(leaf.count).enumerate() {
                let (mut even, mut odd) = ([zero; 3], [zero; 3]);
                for (phase, current) in phases.iter().zip(current) {
                    for axis in 0..3 {
                        let component = splat(simd, current[axis].re, current[axis].im);
                        even[axis] = phase.add_cosh(component, even[axis]);
                        odd[axis] = phase.add_sinh(component, odd[axis]);
                    }
                }
                let [even_theta, even_phi] = across(Vec3(even), theta, phi, zero);
                let [odd_theta, odd_phi] = across(Vec3(odd), theta, phi, zero);
                let halves =
                    [[even_theta + odd_theta, even_phi + odd_phi], [even_theta - odd_theta, odd_phi - even_phi]];
                let field = &mut pattern.values[column / medium.currents() * 8 * stride..];
                for (half, [theta, phi]) in halves.into_iter().enumerate() {
                    let components = if column % medium.currents() == 0 { [theta, phi] } else { [phi, zero - theta] };
                    for (index, component) in components.into_iter().enumerate() {
                        let place = &mut field[(4 * index + half) * stride + first..];
                        (Phasor::load(simd, place, 2 * stride) + component).store(place, 2 * stride);
                    }
                }
            }
        }
        pattern
    }
}

/// The θ and φ components of a vector.
#[inline(always)]
fn across<S: Simd, T: Real>(
    vector: Vec3<Phasor<S, T>>,
    theta: Vec3<Pack<S, T>>,
    phi: Vec3<Pack<S, T>>,
    zero: Phasor<S, T>,
) -> [Phasor<S, T>; 2] {
    [Phasor::dot_add(vector, theta, zero), Phasor::dot_add(vector, phi, zero)]
}

/// Points in the lanes, and a sum over the directions.
struct Receive<'a, T, const DAMPED: bool> {
    leaf: &'a Leaf<T>,
    medium: Medium,
    grid: &'a Grid<T>,
    incoming: &'a Pattern<T>,
}

impl<T: Real, const DAMPED: bool> Receive<'_, T, DAMPED> {
    /// For each current and direction, the vectors that cosh and sinh multiply: real and imaginary parts by coordinate.
    #[inline(always)]
    fn amplitudes<S: Simd>(&self, simd: S) -> Vec<[T; 12]> {
        let (stride, currents, zero) = (self.grid.stride(), self.medium.currents(), Phasor::zero(simd));
        let columns = self.incoming.values.len() / (8 * stride) * currents;
        let mut amplitudes = vec![[T::zero(); 12]; columns * stride];
        let mut lanes = [T::zero(); 12 * MAX_LANES];
        for (column, amplitudes) in amplitudes.chunks_exact_mut(stride).enumerate() {
            let field = &self.incoming.values[column / currents * 8 * stride..];
            for first in (0..stride).step_by(Pack::<S, T>::LANES) {
                let mut halves = [[zero; 2]; 2];
                for (half, components) in halves.iter_mut().enumerate() {
                    let theta = Phasor::load(simd, &field[half * stride + first..], 2 * stride);
                    let phi = Phasor::load(simd, &field[(4 + half) * stride + first..], 2 * stride);
                    *components = if column % currents == 0 { [theta, phi] } else { [phi, zero - theta] };
                }
                let [[theta, phi], [opposite_theta, opposite_phi]] = halves;
                let frame = self.grid.frames(simd, first);
                let parts =
                    [[theta + opposite_theta, phi - opposite_phi], [opposite_theta - theta, zero - opposite_phi - phi]];
                for (part, [theta, phi]) in parts.into_iter().enumerate() {
                    let vector = theta.along(frame.theta, phi.along(frame.phi, Vec3([zero; 3])));
                    for axis in 0..3 {
                        vector[axis].store(&mut lanes[(6 * part + 2 * axis) * MAX_LANES..], MAX_LANES);
                    }
                }
                for (lane, amplitude) in amplitudes[first..][..Pack::<S, T>::LANES].iter_mut().enumerate() {
                    *amplitude = std::array::from_fn(|index| lanes[index * MAX_LANES + lane]);
                }
            }
        }
        amplitudes
    }
}

impl<T: Real, const DAMPED: bool> WithSimd for Receive<'_, T, DAMPED> {
    /// For each current, the real and imaginary parts of the field by coordinate, at all points.
    type Output = Vec<T>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<T> {
        let (amplitudes, Self { leaf, medium, grid, .. }) = (self.amplitudes(simd), self);
        let (growth, stride, zero) = (Decay::new(simd, -medium.kappa), leaf.stride(), Phasor::zero(simd));
        let mut fields = vec![T::zero(); amplitudes.len() / grid.stride() * 6 * stride];
        let mut phases = Vec::with_capacity(grid.stride());
        for first in (0..leaf.count).step_by(Pack::<S, T>::LANES) {
            let points = Pack::load_points(simd, &leaf.points[first..], stride);
            phases.clear();
            for index in 0..grid.rings * grid.rings {
                let path = Pack::dot(points, splat_point(simd, grid.direction(index)));
                phases.push(Hyperbolic::<S, T, DAMPED>::new(&growth, path));
            }
            for (field, amplitudes) in fields.chunks_exact_mut(6 * stride).zip(amplitudes.chunks_exact(grid.stride())) {
                let (mut even, mut odd) = ([zero; 3], [zero; 3]);
                for (phase, parts) in phases.iter().zip(amplitudes) {
                    for axis in 0..3 {
                        even[axis] = phase.add_cosh(splat(simd, parts[2 * axis], parts[2 * axis + 1]), even[axis]);
                        odd[axis] = phase.add_sinh(splat(simd, parts[6 + 2 * axis], parts[7 + 2 * axis]), odd[axis]);
                    }
                }
                for axis in 0..3 {
                    (even[axis] + odd[axis]).store(&mut field[2 * axis * stride + first..], stride);
                }
            }
        }
        fields
    }
}
