//! Columns of V and K against all the functions of a cluster.

use super::batch::{Batch, Lanes, Test};
use super::close::Close;
use super::element::{Half, Rwg};
use super::moments::Green;
use super::operator::{Operator, Terms};
use crate::simd::{MAX_LANES, Pack, Phasor, Real, Simd, WithSimd, dispatch};
use crate::{Complex64, Vec3};
use num_complex::Complex;
use std::collections::HashMap;
use std::f64::consts::PI;

/// The values of one operator on one group of triangles: real and imaginary parts, for each of three corners.
const GROUP: usize = 6 * MAX_LANES;

/// Some RWG functions, and the triangles that carry them.
#[derive(Clone, Debug, Default)]
pub(crate) struct Patch {
    triangles: Vec<u32>,
    /// For each function, where a panel keeps the real parts of its two halves.
    places: Vec<[u32; 2]>,
}

impl Patch {
    pub fn new(functions: &[Rwg]) -> Self {
        // In order of first use, which keeps the triangles of a register together in space.
        let (mut triangles, mut slots) = (Vec::new(), HashMap::with_capacity(functions.len()));
        let mut place = |half: Half| {
            let slot = *slots.entry(half.triangle).or_insert_with(|| {
                triangles.push(half.triangle);
                triangles.len() - 1
            });
            (slot / MAX_LANES * GROUP + usize::from(half.corner) * 2 * MAX_LANES + slot % MAX_LANES) as u32
        };
        let places = functions.iter().map(|function| function.0.map(&mut place)).collect();
        Self { triangles, places }
    }

    pub fn triangles(&self) -> &[u32] {
        &self.triangles
    }
}

/// One half of the function of a column.
#[derive(Clone, Copy)]
struct Share {
    triangle: usize,
    corner: usize,
    sign: f64,
    column: usize,
}

/// Computes columns of V, and of K if asked, for the rows of one patch.
pub(crate) struct Panel<'a, T> {
    operator: &'a Operator<'a>,
    patch: &'a Patch,
    batch: Batch<'a, T>,
    close: Close<'a>,
    with_k: bool,
    shares: Vec<Share>,
    points: Vec<[T; 4]>,
    /// For each column, V and then K against every half on the patch's triangles.
    halves: Vec<T>,
    /// The length of one operator's part of a column.
    stride: usize,
}

impl<'a, T: Real> Panel<'a, T> {
    /// The patch must not be empty.
    pub fn new(operator: &'a Operator<'a>, patch: &'a Patch, with_k: bool) -> Self {
        let (batch, close) = (Batch::new(operator, &patch.triangles), operator.close());
        let stride = batch.len().div_ceil(MAX_LANES) * GROUP;
        Self {
            operator,
            patch,
            batch,
            close,
            with_k,
            shares: Vec::new(),
            points: Vec::new(),
            halves: Vec::new(),
            stride,
        }
    }

    /// What the entries of [`Panel::v`] and [`Panel::k`] are to be multiplied by.
    pub fn factors(&self) -> [Complex64; 2] {
        let kappa = self.operator.accuracy.kappa;
        let v = if self.operator.terms == Terms::Scalar { 4.0 * kappa.finv() } else { kappa };
        [v, Complex64::ONE].map(|factor| factor / (16.0 * PI))
    }

    /// Computes the columns of these functions. A triangle that several of them share is integrated once.
    pub fn evaluate(&mut self, columns: &[Rwg]) {
        self.evaluate_on(columns, |_| true);
    }

    /// The same for the parts of the functions that lie on some of the triangles.
    pub fn evaluate_on(&mut self, columns: &[Rwg], is_wanted: impl Fn(usize) -> bool) {
        self.shares.clear();
        for (column, function) in columns.iter().enumerate() {
            self.shares.extend(function.halves().map(|(triangle, corner, sign)| Share {
                triangle,
                corner,
                sign,
                column,
            }));
        }
        self.shares.retain(|share| is_wanted(share.triangle));
        self.shares.sort_unstable_by_key(|share| share.triangle);
        self.halves.clear();
        self.halves.resize(columns.len() * self.stride * (1 + usize::from(self.with_k)), T::zero());
        if self.with_k { dispatch(Evaluate::<T, true>(self)) } else { dispatch(Evaluate::<T, false>(self)) }
    }

    /// A column of V from the last evaluation.
    pub fn v(&self, column: usize) -> impl Iterator<Item = Complex<T>> {
        self.entries(column * (1 + usize::from(self.with_k)))
    }

    /// A column of K from the last evaluation.
    pub fn k(&self, column: usize) -> impl Iterator<Item = Complex<T>> {
        self.entries(2 * column + 1)
    }

    fn entries(&self, part: usize) -> impl Iterator<Item = Complex<T>> {
        let halves = &self.halves[part * self.stride..][..self.stride];
        let (re, im) = (&halves[..self.stride - MAX_LANES], &halves[MAX_LANES..]);
        let half = move |place: u32| Complex::new(re[place as usize], im[place as usize]);
        self.patch.places.iter().map(move |&[plus, minus]| half(plus) - half(minus))
    }
}

struct Evaluate<'p, 'a, T, const K: bool>(&'p mut Panel<'a, T>);

impl<T: Real, const K: bool> WithSimd for Evaluate<'_, '_, T, K> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Panel { operator, batch, close, shares, points, halves, stride, .. } = self.0;
        let (kappa, scale, stride) = (operator.accuracy.kappa, operator.scale, *stride);
        let green = Green::<S, T>::new(simd, kappa).dynamic(operator.accuracy.dynamic);
        let with_charges = matches!(operator.terms, Terms::V | Terms::Both);
        let charge = Phasor::of(simd, if with_charges { 4.0 * kappa.powi(2).finv() } else { Complex64::ZERO });
        for shares in shares.chunk_by(|a, b| a.triangle == b.triangle) {
            let (element, (rule, reach)) =
                (&operator.elements[shares[0].triangle], operator.far_rules[shares[0].triangle]);
            points.clear();
            for node in &rule.nodes {
                let offset = element.offset(node) * scale;
                points.push([T::of(offset[0]), T::of(offset[1]), T::of(offset[2]), T::of(node.weight)]);
            }
            let test = Test {
                centroid: batch.local(operator, element.centroid),
                radius: element.radius * scale,
                reach,
                points,
            };
            let arms = [0, 1, 2].map(|corner| (element.arm(corner) * -scale).map(T::of));
            for first in (0..batch.len()).step_by(Pack::<S, T>::LANES) {
                let lanes = batch.lanes(simd, first);
                let m =
                    lanes.moments::<K>(&green, &test, |other| close.pair::<T, K>(element, &operator.elements[other]));
                let common = m.g.product_add(charge, m.xy);
                for share in shares {
                    let at =
                        share.column * stride * (1 + usize::from(K)) + first / MAX_LANES * GROUP + first % MAX_LANES;
                    let [x, y, z] = arms[share.corner].0;
                    let minus_p = Vec3([Pack::splat(simd, x), Pack::splat(simd, y), Pack::splat(simd, z)]);
                    let sign = Pack::of(simd, share.sign);
                    // With the corners p and q, V = g ((x′ − p)·(y′ − q) + 4/κ²) is linear in q.
                    let (constant, slope) = match operator.terms {
                        Terms::Scalar => (m.g, Vec3([Phasor::zero(simd); 3])),
                        _ => (Phasor::dot_add(m.y, minus_p, common), m.g.along(minus_p, m.x)),
                    };
                    add_corners(simd, &mut halves[at..], sign, constant, slope, &lanes);
                    if K {
                        // So is K = (q − u)·(∇g × y′) + q·(u × ∇g), where u is p seen from the centroid of y.
                        let minus_u = minus_p - lanes.offset(&test);
                        let constant = Phasor::dot_add(m.twist, minus_u, Phasor::zero(simd));
                        let slope = Phasor::cross_add(m.gradient, minus_u, m.twist);
                        let flipped = Phasor::zero(simd) - constant;
                        add_corners(simd, &mut halves[at + stride..], sign.like(-share.sign), flipped, slope, &lanes);
                    }
                }
            }
        }
    }
}

/// Adds sign · (constant − q·slope) for each corner q of a register of triangles.
#[inline(always)]
fn add_corners<S: Simd, T: Real>(
    simd: S,
    halves: &mut [T],
    sign: Pack<S, T>,
    constant: Phasor<S, T>,
    slope: Vec3<Phasor<S, T>>,
    lanes: &Lanes<S, T>,
) {
    for corner in 0..3 {
        let (q, place) = (lanes.arm(corner), &mut halves[2 * corner * MAX_LANES..]);
        let entry = slope[0].mul_sub_from(q[0], slope[1].mul_sub_from(q[1], slope[2].mul_sub_from(q[2], constant)));
        entry.mul_add(sign, Phasor::load(simd, place, MAX_LANES)).store(place, MAX_LANES);
    }
}
