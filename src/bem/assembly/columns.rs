//! Columns of the single layer V and the double layer K, against all the functions of a cluster.

use crate::bem::integrals::entries::Entry;
use crate::bem::integrals::green::Green;
use crate::bem::integrals::near::NearPairs;
use crate::bem::integrals::regular::{Batch, Lanes, Test};
use crate::bem::operator::{IntegralOperator, Layers};
use crate::bem::space::{Dof, Space};
use crate::simd::{MAX_LANES, Pack, Phasor, Real, Simd, WithSimd, dispatch};
use crate::{Complex64, Vec3};
use num_complex::Complex;
use std::collections::HashMap;
use std::f64::consts::PI;
use std::ops::Range;

/// The values of one operator on one group of triangles: real and imaginary parts, for each of three corners.
const GROUP: usize = 6 * MAX_LANES;

/// The elements that carry some consecutive basis functions.
#[derive(Clone, Debug, Default)]
pub(crate) struct Support {
    triangles: Vec<u32>,
    /// For each function, where [`LayerColumns`] keeps the real parts of its two halves.
    places: Vec<[u32; 2]>,
}

impl Support {
    pub fn new(space: &Space, functions: Range<usize>) -> Self {
        // In order of first use, which keeps the triangles of a register together in space.
        let mut triangles = Vec::new();
        let mut slots = HashMap::with_capacity(functions.len());
        let mut place = |half: Dof| {
            let slot = *slots.entry(half.element as u32).or_insert_with(|| {
                triangles.push(half.element as u32);
                triangles.len() - 1
            });
            (slot / MAX_LANES * GROUP + half.shape * 2 * MAX_LANES + slot % MAX_LANES) as u32
        };
        let places = functions.map(|function| space.halves(function).map(&mut place)).collect();
        Self { triangles, places }
    }

    pub fn elements(&self) -> &[u32] {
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

/// Computes columns of V, and of K if asked, for the rows of one support.
pub(crate) struct LayerColumns<'a, T> {
    operator: &'a IntegralOperator<'a>,
    support: &'a Support,
    batch: Batch<'a, T>,
    near: NearPairs<'a>,
    with_k: bool,
    shares: Vec<Share>,
    points: Vec<[T; 4]>,
    /// For each column, V and then K against every half on the support's triangles.
    halves: Vec<T>,
    /// The length of one operator's part of a column.
    stride: usize,
}

impl<'a, T: Real> LayerColumns<'a, T> {
    /// The support must not be empty.
    pub fn new(operator: &'a IntegralOperator<'a>, support: &'a Support, with_k: bool) -> Self {
        let batch = Batch::new(&operator.far, &support.triangles);
        let stride = batch.len().div_ceil(MAX_LANES) * GROUP;
        Self {
            operator,
            support,
            batch,
            near: operator.near_pairs(),
            with_k,
            shares: Vec::new(),
            points: Vec::new(),
            halves: Vec::new(),
            stride,
        }
    }

    /// What the entries of [`LayerColumns::single_layer`] and [`LayerColumns::double_layer`] are to be multiplied by.
    pub fn factors(&self) -> [Complex64; 2] {
        let kappa = self.operator.kappa;
        let v = if self.operator.layers == Layers::ScalarPotential { 4.0 * kappa.finv() } else { kappa };
        [v, Complex64::ONE].map(|factor| factor / (16.0 * PI))
    }

    /// Computes the columns of these functions, or their parts on `only` one element. An element that several of them
    /// share is integrated once.
    pub fn evaluate(&mut self, functions: impl Iterator<Item = usize>, only: Option<usize>) {
        self.shares.clear();
        let mut columns = 0;
        for function in functions {
            let share =
                |half: Dof| Share { triangle: half.element, corner: half.shape, sign: half.sign, column: columns };
            self.shares.extend(self.operator.space.halves(function).map(share));
            columns += 1;
        }
        if let Some(element) = only {
            self.shares.retain(|share| share.triangle == element);
        }
        self.shares.sort_unstable_by_key(|share| share.triangle);
        self.halves.clear();
        self.halves.resize(columns * self.stride * (1 + usize::from(self.with_k)), T::zero());
        if self.with_k { dispatch(Evaluate::<T, true>(self)) } else { dispatch(Evaluate::<T, false>(self)) }
    }

    /// A column of V from the last evaluation.
    pub fn single_layer(&self, column: usize) -> impl Iterator<Item = Complex<T>> {
        self.entries(column * (1 + usize::from(self.with_k)))
    }

    /// A column of K from the last evaluation.
    pub fn double_layer(&self, column: usize) -> impl Iterator<Item = Complex<T>> {
        self.entries(2 * column + 1)
    }

    fn entries(&self, part: usize) -> impl Iterator<Item = Complex<T>> {
        let halves = &self.halves[part * self.stride..][..self.stride];
        let (re, im) = (&halves[..self.stride - MAX_LANES], &halves[MAX_LANES..]);
        let half = move |place: u32| Complex::new(re[place as usize], im[place as usize]);
        self.support.places.iter().map(move |&[plus, minus]| half(plus) - half(minus))
    }
}

struct Evaluate<'p, 'a, T, const K: bool>(&'p mut LayerColumns<'a, T>);

impl<T: Real, const K: bool> WithSimd for Evaluate<'_, '_, T, K> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let LayerColumns { operator, batch, near, shares, points, halves, stride, .. } = self.0;
        let IntegralOperator { kappa, scale, ref far, .. } = **operator;
        let stride = *stride;
        let green = Green::<S, T>::new(simd, kappa).dynamic(operator.is_dynamic());
        let with_charges = matches!(operator.layers, Layers::Single | Layers::Both);
        let charge = Phasor::of(simd, if with_charges { 4.0 * kappa.powi(2).finv() } else { Complex64::ZERO });
        for shares in shares.chunk_by(|a, b| a.triangle == b.triangle) {
            let element = &far.elements[shares[0].triangle];
            let (rule, reach) = far.rules[shares[0].triangle];
            points.clear();
            for node in &rule.nodes {
                let offset = element.offset(node) * scale;
                points.push([T::of(offset[0]), T::of(offset[1]), T::of(offset[2]), T::of(node.weight)]);
            }
            let test =
                Test { centroid: batch.local(far, element.centroid), radius: element.radius * scale, reach, points };
            let arms = [0, 1, 2].map(|corner| (element.arm(corner) * -scale).map(T::of));
            for first in (0..batch.len()).step_by(Pack::<S, T>::LANES) {
                let lanes = batch.lanes(simd, first);
                let m = lanes.moments::<K>(&green, &test, |other| near.moments::<T, K>(element, &far.elements[other]));
                let common = m.g.product_add(charge, m.xy);
                for share in shares {
                    let at =
                        share.column * stride * (1 + usize::from(K)) + first / MAX_LANES * GROUP + first % MAX_LANES;
                    let [x, y, z] = arms[share.corner].0;
                    let minus_p = Vec3([Pack::splat(simd, x), Pack::splat(simd, y), Pack::splat(simd, z)]);
                    let sign = Pack::of(simd, share.sign);
                    let single_layer = match operator.layers {
                        Layers::ScalarPotential => Entry { constant: m.g, slope: Vec3([Phasor::zero(simd); 3]) },
                        _ => Entry::single_layer(&m, common, minus_p),
                    };
                    add_corners(simd, &mut halves[at..], sign, single_layer, &lanes);
                    if K {
                        let entry = Entry::minus_double_layer(&m, Phasor::zero(simd), minus_p - lanes.offset(&test));
                        add_corners(simd, &mut halves[at + stride..], sign.like(-share.sign), entry, &lanes);
                    }
                }
            }
        }
    }
}

/// Adds an entry, times a sign, for each corner of a register of triangles.
#[inline(always)]
fn add_corners<S: Simd, T: Real>(
    simd: S,
    halves: &mut [T],
    sign: Pack<S, T>,
    entry: Entry<Phasor<S, T>>,
    lanes: &Lanes<S, T>,
) {
    for corner in 0..3 {
        let place = &mut halves[2 * corner * MAX_LANES..];
        entry.at(lanes.arm(corner)).mul_add(sign, Phasor::load(simd, place, MAX_LANES)).store(place, MAX_LANES);
    }
}
