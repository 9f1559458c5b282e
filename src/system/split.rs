//! The system at low frequency.
//!
//! On a body of size D the scalar potential exceeds the vector potential by 1/(κD)², and the static part of K exceeds
//! it by 1/(κD). Loops of current feel neither, but only by a cancellation that no compressed sum of the terms would
//! keep. So each term is compressed on its own and applied only where it acts, with the currents divided into loops
//! and stars by projectors. The stars are then multiplied by β ≈ κD, which gives the solver an operator that does not
//! depend on the frequency. It is close to the system at κD = 2, the *surrogate*, whose inverse preconditions it.

use super::SolveError;
use super::charges::Charges;
use super::defect::{self, Defect, Entry};
use super::formulation::{Fluxes, Load, SampledLoad};
use super::kernel::SystemKernel;
use super::sampling::Sampling;
use super::setup::{Setup, Term};
use super::stored::Stored;
use crate::linalg::{self, Mat, MatRef, pivoted_qr, product};
use crate::{BoundingBox, Complex64};
use rayon::prelude::*;
use std::sync::Arc;

/// Passes of the projector within the iteration, and where a cancellation must be exact.
const ROUGH: usize = 2;
const EXACT: usize = 4;
/// Between loops of unit norm the static K is below this, or else they go round handles and are linked.
const LINKED: f64 = 5e-3;

pub(super) struct Split {
    charges: Arc<Charges>,
    scales: Vec<f64>,
    vector: Part,
    scalar: Part,
    /// Only if there are magnetic currents.
    static_k: Option<Part>,
    /// The static K between loops is LRᵀ + RLᵀ, with L on j and R on m. Its rank is at most twice the genus.
    handles: [Mat<f64>; 2],
    /// What the solver's operator would have for the size of that, and the most that it may have.
    linkage: [f64; 2],
    /// β for each unknown.
    pub star_scales: Vec<f64>,
    /// The largest β, which is about how strongly the electric and the magnetic problem are coupled.
    coupling: f64,
    /// The size of the magnetic problem (loops of j, stars of m) against the electric one, for the latest load.
    pub balance: f64,
}

/// A term with the scales of its matrix.
struct Part {
    term: Term,
    matrix: Stored,
    scales: Vec<f64>,
    /// What its entries within a kind, and between j and m, are to be multiplied by.
    weights: [f64; 2],
}

impl Part {
    fn assemble(setup: &Setup, term: Term, scales: Vec<f64>, weights: [f64; 2]) -> Result<Self, SolveError> {
        // The terms are assembled in this order, and cost about the same.
        let place = match term {
            Term::Whole | Term::Vector { .. } => 0.0,
            Term::Scalar => 1.0,
            Term::Static => 2.0,
        };
        let count = 2.0 + f64::from(setup.discretization.is_magnetic());
        let part = place / count..(place + 1.0) / count;
        let matrix = Stored::assemble(setup, vec![SystemKernel::new(setup, term, &scales)], part)?;
        Ok(Self { term, matrix, scales, weights })
    }

    /// The weight of an entry in the row of one kind and the column of another.
    fn weight(&self, row_kind: u8, column_kind: usize) -> f64 {
        let [within, between] = self.weights;
        if usize::from(row_kind) == column_kind { within } else { between }
    }

    /// The defect of the product with each of these fluxes.
    fn defects(&self, setup: &Setup, fluxes: &[&[Complex64]], sampling: &Sampling) -> Vec<Defect<Vec<Entry>>> {
        let kinds = &setup.discretization.charges().kinds;
        let blocks: Vec<_> = fluxes.iter().map(|fluxes| self.columns(kinds, fluxes)).collect();
        let width = blocks[0].ncols();
        let x = Mat::from_fn(kinds.len(), width * blocks.len(), |i, j| blocks[j / width][(i, j % width)]);
        let by_kind = defect::sampled(setup, (self.term, &self.scales, &self.matrix), (x.as_ref(), None), sampling);
        let joined = |by_kind: &[Defect<Vec<Entry>>]| {
            let mut all = Defect::<Vec<Entry>>::default();
            for (kind, defect) in by_kind.iter().enumerate() {
                let unscaled = |entry: &Entry| {
                    let factor = self.weight(kinds[entry.unknown], kind) / self.scales[entry.unknown];
                    Entry { value: entry.value * factor, ..*entry }
                };
                all.parts_mut().zip(defect.parts()).for_each(|(all, part)| all.extend(part.iter().map(unscaled)));
            }
            all
        };
        by_kind.chunks(width).map(joined).collect()
    }

    /// Scaled fluxes, with j and m in columns of their own: compression must not leak from one to the other.
    fn columns(&self, kinds: &[u8], x: &[Complex64]) -> Mat<f64> {
        let entry =
            |i: usize, kind: usize| if usize::from(kinds[i]) == kind { x[i] / self.scales[i] } else { Complex64::ZERO };
        Mat::from_fn(x.len(), 1 + usize::from(kinds.contains(&1)), entry)
    }

    fn add_product(&self, kinds: &[u8], x: &[Complex64], load: &mut [Complex64]) {
        let mut columns = self.columns(kinds, x);
        let units: Vec<f64> =
            (0..columns.ncols()).map(|kind| linalg::normalize(columns.col_as_slice_mut(kind))).collect();
        let images = self.matrix.apply(columns.as_ref());
        for (kind, unit) in units.into_iter().enumerate() {
            for (i, image) in images.col_as_slice(kind).iter().enumerate() {
                load[i] += image * (unit * self.weight(kinds[i], kind) / self.scales[i]);
            }
        }
    }
}

impl Split {
    pub fn assemble(setup: &Setup) -> Result<Self, SolveError> {
        let charges = setup.discretization.charges();
        let star_scales = star_scales(setup);
        let coupling = star_scales.iter().copied().fold(0.0, f64::max);
        let [for_scalar, for_static] = scales_of_terms(setup, &star_scales);
        let static_k = || Part::assemble(setup, Term::Static, for_static, [0.0, 1.0]);
        let mut split = Self {
            charges: Arc::clone(charges),
            scales: setup.scales.clone(),
            vector: Part::assemble(setup, Term::Vector { k: 1.0 / coupling }, setup.scales.clone(), [1.0, coupling])?,
            scalar: Part::assemble(setup, Term::Scalar, for_scalar, [1.0, 0.0])?,
            static_k: setup.discretization.is_magnetic().then(static_k).transpose()?,
            handles: [0, 1].map(|_| Mat::zeros(setup.scales.len(), 0)),
            linkage: [0.0, (100.0 / setup.settings.tolerance).clamp(1e5, 1e8)],
            star_scales,
            coupling,
            balance: 1.0,
        };
        if let Some(static_k) = &split.static_k {
            split.handles = handles(charges, static_k);
            let scaled = |factor: &Mat<f64>| {
                Mat::from_fn(factor.nrows(), factor.ncols(), |i, j| factor[(i, j)] * setup.scales[i])
            };
            split.linkage[0] = split.handles.iter().map(|factor| linalg::norm(scaled(factor).as_ref())).product();
        }
        Ok(split)
    }

    /// The surrogate, in one matrix.
    pub fn surrogate(&self, setup: &Setup) -> Result<Stored, SolveError> {
        let mut terms = vec![(Term::Vector { k: 1.0 }, &self.vector), (Term::Scalar, &self.scalar)];
        terms.extend(self.static_k.iter().map(|part| (Term::Static, part)));
        let kernels = terms.into_iter().map(|(term, part)| SystemKernel::new(setup, term, &part.scales));
        Stored::assemble(setup, kernels.collect(), 0.0..1.0)
    }

    /// Has all products work in double precision from now on. Says whether that is a change.
    pub fn use_double(&mut self) -> bool {
        let parts = [&mut self.vector, &mut self.scalar].into_iter().chain(&mut self.static_k);
        parts.fold(false, |changes, part| part.matrix.use_double() | changes)
    }

    fn parts(&self) -> impl Iterator<Item = &Part> {
        [&self.vector, &self.scalar].into_iter().chain(&self.static_k)
    }

    pub fn vector_potential(&self) -> &Stored {
        &self.vector.matrix
    }

    pub fn bytes(&self) -> usize {
        self.parts().map(|part| part.matrix.bytes()).sum()
    }

    /// The weights of an unknown's loops and stars.
    fn weights(&self, unknown: usize) -> [f64; 2] {
        if self.charges.kinds[unknown] == 0 { [self.balance, 1.0] } else { [1.0, self.balance] }
    }

    fn expand(&self, y: &[Complex64], passes: usize) -> Fluxes {
        let mut all: Vec<_> = y.iter().zip(&self.scales).map(|(y, scale)| y * scale).collect();
        let mut stars = self.charges.remove_stars(&mut all, false, passes);
        for (i, (flux, star)) in all.iter_mut().zip(&mut stars).enumerate() {
            let [of_loop, of_star] = self.weights(i);
            *star *= of_star * self.star_scales[i];
            *flux = *flux * of_loop + *star;
        }
        Fluxes { all, stars: Some(stars) }
    }

    /// A load as loops see it, and as the scaled stars do.
    fn test(&self, load: &Load, passes: usize) -> [Vec<Complex64>; 2] {
        let mut loops = load.general.clone();
        let mut stars = self.charges.remove_stars(&mut loops, true, passes);
        let mut gradient = load.gradient.clone();
        // Only dipoles have this part.
        if gradient.iter().any(|&entry| entry != Complex64::ZERO) {
            gradient = self.charges.remove_stars(&mut gradient, true, ROUGH);
        }
        for i in 0..loops.len() {
            loops[i] *= self.scales[i];
            stars[i] = (stars[i] + gradient[i]) * (self.scales[i] * self.star_scales[i]);
        }
        [loops, stars]
    }

    fn combine(&self, [loops, stars]: &[Vec<Complex64>; 2]) -> Vec<Complex64> {
        (0..loops.len()).map(|i| loops[i] / self.weights(i)[0] + stars[i] / self.weights(i)[1]).collect()
    }

    /// A nearby electric dipole drives the magnetic problem κD times as hard as the electric one, and yet H must keep
    /// its digits. So each load weighs the two anew.
    pub fn balance_of(&self, load: &Load) -> f64 {
        let (tested, mut squares) = (self.test(load, EXACT), [f64::MIN_POSITIVE; 2]);
        for (is_star, part) in tested.iter().enumerate() {
            let kinds = self.charges.kinds.iter().map(|&kind| usize::from(kind));
            part.iter().zip(kinds).for_each(|(entry, kind)| squares[usize::from(kind == is_star)] += entry.norm_sqr());
        }
        (squares[1] / squares[0]).sqrt().clamp(self.coupling, 1.0 / self.coupling)
    }

    pub fn reduce(&self, load: &Load) -> Vec<Complex64> {
        self.combine(&self.test(load, EXACT))
    }

    pub fn fluxes(&self, y: &[Complex64]) -> Fluxes {
        self.expand(y, EXACT)
    }

    pub fn load_of(&self, fluxes: &Fluxes) -> Load {
        self.load_with(fluxes, [1.0; 2])
    }

    /// The load, with the handles' part in that on j and in that on m multiplied by `links`.
    fn load_with(&self, fluxes: &Fluxes, links: [f64; 2]) -> Load {
        let (kinds, mut load) = (&self.charges.kinds, Load::new(vec![Complex64::ZERO; fluxes.all.len()]));
        let stars =
            fluxes.stars.clone().unwrap_or_else(|| self.charges.remove_stars(&mut fluxes.all.clone(), false, EXACT));
        self.vector.add_product(kinds, &fluxes.all, &mut load.general);
        self.scalar.add_product(kinds, &stars, &mut load.gradient);
        if let Some(static_k) = &self.static_k {
            let loops = Mat::from_fn(stars.len(), 1, |i, _| fluxes.all[i] - stars[i]);
            static_k.add_product(kinds, &stars, &mut load.general);
            static_k.add_product(kinds, loops.col_as_slice(0), &mut load.gradient);
            for (kind, weight) in links.into_iter().enumerate() {
                let (left, right) = (&self.handles[kind], &self.handles[1 - kind]);
                let linked = product(left.as_ref(), product(right.transpose(), loops.as_ref()).as_ref());
                linalg::axpy(weight.into(), linked.col_as_slice(0), &mut load.general);
            }
        }
        load
    }

    pub fn apply(&self, y: MatRef<f64>) -> Mat<f64> {
        // The handles' part forces the circulation round them to vanish. Far beyond the tolerance, it would only
        // swamp the rest with its rounding.
        let [linkage, most] = self.linkage;
        let links = [linkage / self.balance, linkage * self.balance].map(|size| (most / size).min(1.0));
        let mut images = Mat::zeros(y.nrows(), y.ncols());
        images.as_mut().par_col_chunks_mut(1).enumerate().for_each(|(j, image)| {
            let load = self.load_with(&self.expand(linalg::column(y, j), ROUGH), links);
            linalg::column_mut(image, 0).copy_from_slice(&self.combine(&self.test(&load, ROUGH)));
        });
        images
    }

    /// The defects of [`Split::load_of`] for each of these currents, but for the handles' part.
    pub fn defects(&self, setup: &Setup, currents: &[Fluxes], sampling: &Sampling) -> Vec<Defect<SampledLoad>> {
        let mut sums = vec![Defect::<SampledLoad>::default(); currents.len()];
        let mut add = |defects: &[Defect<Vec<Entry>>], part_of: fn(&mut SampledLoad) -> &mut Vec<Entry>| {
            for (sum, defect) in sums.iter_mut().zip(defects) {
                sum.parts_mut().zip(defect.parts()).for_each(|(load, entries)| part_of(load).extend(entries));
            }
        };
        let all: Vec<_> = currents.iter().map(|fluxes| &fluxes.all[..]).collect();
        let stars: Vec<_> = currents.iter().map(Fluxes::charged).collect();
        add(&self.vector.defects(setup, &all, sampling), |load| &mut load.general);
        add(&self.scalar.defects(setup, &stars, sampling), |load| &mut load.gradient);
        if let Some(static_k) = &self.static_k {
            let loops_of = |fluxes: &Fluxes| fluxes.all.iter().zip(fluxes.charged()).map(|(a, b)| a - b).collect();
            let loops: Vec<Vec<_>> = currents.iter().map(loops_of).collect();
            let both: Vec<_> = stars.iter().copied().chain(loops.iter().map(Vec::as_slice)).collect();
            let defects = static_k.defects(setup, &both, sampling);
            let (of_stars, of_loops) = defects.split_at(currents.len());
            add(of_stars, |load| &mut load.general);
            add(of_loops, |load| &mut load.gradient);
        }
        sums
    }
}

/// The terms that [`Split::assemble`] compresses, each with its scales.
pub(super) fn terms(setup: &Setup) -> Vec<(Term, Vec<f64>)> {
    let star_scales = star_scales(setup);
    let (coupling, [for_scalar, for_static]) =
        (star_scales.iter().copied().fold(0.0, f64::max), scales_of_terms(setup, &star_scales));
    let mut terms = vec![(Term::Vector { k: 1.0 / coupling }, setup.scales.clone()), (Term::Scalar, for_scalar)];
    terms.extend(setup.discretization.is_magnetic().then_some((Term::Static, for_static)));
    terms
}

/// β for each unknown: on each body, the factor that makes the scalar potential of j, or of m, as large as the vector
/// potential. On a good conductor that of m is near one.
pub(super) fn star_scales(setup: &Setup) -> Vec<f64> {
    let (discretization, charges) = (setup.discretization, setup.discretization.charges());
    let halves = || {
        let functions = discretization
            .regions
            .iter()
            .zip(&setup.media)
            .flat_map(|(space, medium)| space.iter().map(move |f| (f, medium)));
        functions.map(|((function, link), medium)| (function.halves()[0].0, link, medium))
    };
    let mut bounds = vec![BoundingBox::EMPTY; charges.bodies.iter().max().map_or(0, |last| last + 1)];
    for (triangle, link, _) in halves() {
        let body = &mut bounds[charges.bodies[link.unknown]];
        *body = body.union(BoundingBox::around(discretization.elements[triangle].corners));
    }
    // By body and kind, the two potentials of a current that varies on the scale of the body.
    let mut potentials = vec![[[0.0; 2]; 2]; bounds.len()];
    for (triangle, link, medium) in halves() {
        let body = charges.bodies[link.unknown];
        let (length, eta) = (0.5 * bounds[body].diameter(), medium.eta.norm());
        let (phase, [mass, divergence]) =
            (medium.kappa.norm() * length, setup.impedance(triangle, link.sides[0].into()));
        let [vector, scalar] = [phase, 1.0 / phase].map(|potential| potential / (1.0 + phase));
        let [j, m] = &mut potentials[body];
        *j = [j[0] + eta * vector + mass, j[1] + eta * scalar + divergence / (length * length)];
        *m = [m[0] + vector / eta, m[1] + scalar / eta];
    }
    let beta = |[vector, scalar]: [f64; 2]| (vector / scalar).sqrt().min(1.0);
    charges.bodies.iter().zip(&charges.kinds).map(|(&body, &kind)| beta(potentials[body][usize::from(kind)])).collect()
}

/// The scales with which the scalar potential, and the static K, are as large as in the solver's operator.
fn scales_of_terms(setup: &Setup, star_scales: &[f64]) -> [Vec<f64>; 2] {
    let kinds = &setup.discretization.charges().kinds;
    // K joins the loops of one kind to the stars of the other. The unknown of j comes just before that of m.
    let for_static = |i: usize| if kinds[i] == 0 { 1.0 } else { star_scales[i].max(star_scales[i - 1]) };
    let scales = setup.scales.iter().enumerate();
    [
        scales.clone().map(|(i, scale)| scale * star_scales[i]).collect(),
        scales.map(|(i, scale)| scale * for_static(i)).collect(),
    ]
}

/// The static K between loops of j and loops of m, by subspace iteration. It counts how often two loops are linked,
/// so it is zero but for a few directions; all else in it is the error of quadrature and compression.
fn handles(charges: &Charges, static_k: &Part) -> [Mat<f64>; 2] {
    let (n, norms): (_, Vec<f64>) =
        (charges.kinds.len(), charges.inverse_masses.iter().map(|inverse| inverse.sqrt()).collect());
    // From currents of one kind to loads on the other, both in orthonormal coordinates.
    let link = |from: u8, vectors: MatRef<f64>| {
        let mut images = Mat::zeros(n, vectors.ncols());
        for j in 0..vectors.ncols() {
            let of_kind =
                |i: usize| if charges.kinds[i] == from { vectors[(i, j)].conj() * norms[i] } else { Complex64::ZERO };
            let (mut loops, image) = ((0..n).map(of_kind).collect::<Vec<_>>(), images.col_as_slice_mut(j));
            charges.remove_stars(&mut loops, false, ROUGH);
            static_k.add_product(&charges.kinds, &loops, image);
            charges.remove_stars(image, true, EXACT);
            image.iter_mut().zip(&norms).for_each(|(entry, norm)| *entry *= norm);
        }
        images
    };
    let mut width = 2;
    loop {
        let mut images = link(1, linalg::random(n, width, &mut fastrand::Rng::with_seed(0)).as_ref());
        for from in [0, 1] {
            images = link(from, pivoted_qr(images.as_ref(), 0.0).0.as_ref());
        }
        let (basis, _) = pivoted_qr(images.as_ref(), LINKED * (width as f64).sqrt());
        if basis.ncols() < width {
            let right = link(0, basis.as_ref());
            return [basis, right].map(|factor| Mat::from_fn(n, factor.ncols(), |i, j| factor[(i, j)] / norms[i]));
        }
        width *= 2;
    }
}
