//! The unknowns of a Bloch wave. Edges that are translates by g share one, times e^{jα·g}.
//!
//! With B the map from these to all unknowns, the system is BᴴAB. A does not depend on the phase α, and B is the
//! identity away from the cell's faces. A model that is not periodic has no such faces.

use super::solver::{Goal, MANY};
use super::{Discretization, SolveError, System};
use crate::krylov::Operator;
use crate::linalg::{self, Lu, Mat, MatRef, scale_rows};
use crate::{Complex64, Vec3};
use rayon::prelude::*;
use std::collections::HashMap;
use std::time::Instant;

/// The map B. Its columns are the inner unknowns, and then one for each set of translates.
pub(super) struct Lattice {
    /// For each column, the unknown that it drives with the factor one.
    pub masters: Vec<usize>,
    /// How many columns are inner.
    inner: usize,
    /// The unknowns on the faces, but for those that a conductor beside a translate keeps at zero.
    images: Vec<Image>,
    unknowns: usize,
}

#[derive(Clone, Copy)]
struct Image {
    unknown: usize,
    column: usize,
    sign: f64,
    /// From the master, in cells.
    shift: Vec3,
}

impl Image {
    fn factor(&self, phase: Vec3) -> Complex64 {
        self.sign * Complex64::cis(phase.dot(self.shift))
    }
}

impl Lattice {
    pub fn new(discretization: &Discretization) -> Self {
        let (unknowns, translates) = (discretization.unknowns(), discretization.model.translates());
        let links = || discretization.regions.iter().flat_map(|space| space.iter());
        let mut is_magnetic = vec![false; unknowns];
        links().for_each(|(_, link)| is_magnetic[link.unknown] = link.magnetic);
        // A triangle on a face has a field on one side only, so each of its halves has one unknown.
        let halves = links().filter(|_| !translates.is_empty()).flat_map(|(function, link)| {
            function.halves().map(|(triangle, corner, sign)| ((triangle, corner), (link.unknown, sign)))
        });
        let (halves, mut ties) = (halves.collect::<HashMap<_, _>>(), vec![Vec::new(); unknowns]);
        for translate in translates {
            let shift = Vec3(std::array::from_fn(|axis| f64::from(axis == translate.axis)));
            for (corner, other) in translate.corners.into_iter().enumerate() {
                let [(low, a), (high, b)] =
                    [(0, corner), (1, other)].map(|(i, at)| halves[&(translate.triangles[i], at)]);
                // The normals of the two faces are opposite, and so are their currents.
                ties[low].push((high, -a * b, shift));
                ties[high].push((low, -a * b, -shift));
            }
        }

        let is_on_face = |u: usize| !ties[u].is_empty() || u > 0 && is_magnetic[u - 1] && !ties[u - 1].is_empty();
        let mut masters: Vec<usize> = (0..unknowns).filter(|&unknown| !is_on_face(unknown)).collect();
        let (inner, mut images, mut is_seen) = (masters.len(), Vec::new(), vec![false; unknowns]);
        for master in (0..unknowns).filter(|&unknown| !ties[unknown].is_empty()) {
            let first = Image { unknown: master, column: masters.len(), sign: 1.0, shift: Vec3::ZERO };
            let (mut waiting, mut set) = (vec![first], Vec::new());
            while let Some(image) = waiting.pop() {
                if !std::mem::replace(&mut is_seen[image.unknown], true) {
                    set.push(image);
                    waiting.extend(ties[image.unknown].iter().map(|&(unknown, sign, shift)| Image {
                        unknown,
                        sign: image.sign * sign,
                        shift: image.shift + shift,
                        ..image
                    }));
                }
            }
            let kinds = if set.iter().all(|image| is_magnetic[image.unknown]) { 2 } else { 1 };
            for kind in (0..kinds).filter(|_| !set.is_empty()) {
                masters.push(master + kind);
                let of_kind =
                    |&image: &Image| Image { unknown: image.unknown + kind, column: image.column + kind, ..image };
                images.extend(set.iter().map(of_kind));
            }
        }
        Self { masters, inner, images, unknowns }
    }

    /// BX.
    pub fn expand(&self, phase: Vec3, columns: MatRef<f64>) -> Mat<f64> {
        let mut all = Mat::zeros(self.unknowns, columns.ncols());
        let factors: Vec<_> = self.images.iter().map(|image| image.factor(phase)).collect();
        for j in 0..columns.ncols() {
            let (from, to) = (linalg::column(columns, j), all.col_as_slice_mut(j));
            self.masters[..self.inner].iter().zip(from).for_each(|(&unknown, &entry)| to[unknown] = entry);
            self.images
                .iter()
                .zip(&factors)
                .for_each(|(image, factor)| to[image.unknown] = factor * from[image.column]);
        }
        all
    }

    /// BᴴY.
    pub fn restrict(&self, phase: Vec3, all: MatRef<f64>) -> Mat<f64> {
        let mut columns = Mat::zeros(self.masters.len(), all.ncols());
        let factors: Vec<_> = self.images.iter().map(|image| image.factor(phase).conj()).collect();
        for j in 0..all.ncols() {
            let (from, to) = (linalg::column(all, j), columns.col_as_slice_mut(j));
            self.masters[..self.inner].iter().zip(&mut *to).for_each(|(&unknown, entry)| *entry = from[unknown]);
            self.images
                .iter()
                .zip(&factors)
                .for_each(|(image, factor)| to[image.column] += factor * from[image.unknown]);
        }
        columns
    }

    /// The most memory that [`Lattice::condense`] and this many solves at once take, with the matrix itself.
    pub fn condensed_bytes(&self, solves: usize) -> usize {
        let [inner, faces, shared] = [self.inner, self.images.len(), self.shared()];
        let condensing = (2 * self.unknowns.pow(2)).max(3 * inner * inner + 2 * inner * faces + faces * faces);
        let solving = 2 * inner * inner + inner * faces + faces * faces + 3 * solves * shared * shared;
        (self.unknowns.pow(2) + condensing.max(solving)) * size_of::<Complex64>()
    }

    /// The order of the matrix that each phase factors.
    pub fn shared(&self) -> usize {
        self.masters.len() - self.inner
    }

    /// (BᴴAB)⁻¹ times the loads of each phase, by dense factorisations.
    pub fn solve_condensed(&self, system: &mut System, loads: &[(Vec3, Mat<f64>)]) -> Vec<Mat<f64>> {
        let (start, condensed) = (Instant::now(), self.condense(system.to_dense()));
        let fluxes = loads.par_iter().map(|(phase, loads)| condensed.solve(*phase, loads.as_ref())).collect();
        system.statistics.factorization += start.elapsed();
        system.statistics.factor_bytes = condensed.bytes();
        fluxes
    }

    /// The same for one phase by GMRES, on the compressed A. The factorisation of A serves every phase: the parts
    /// of translates add up in BᴴAB, so BᴴA⁻¹B is nearly its inverse once both sides are divided by their number.
    pub fn solve_compressed(
        &self,
        system: &mut System,
        phase: Vec3,
        loads: MatRef<f64>,
        residual: f64,
    ) -> Result<Mat<f64>, SolveError> {
        let all = system.setup.scales.clone();
        let own: Vec<f64> = self.masters.iter().map(|&unknown| all[unknown]).collect();
        let mut copies = vec![0.0; own.len()];
        copies[..self.inner].fill(1.0);
        self.images.iter().for_each(|image| copies[image.column] += 1.0);
        let through = |[own, all]: [&dyn Fn(usize) -> f64; 2], operator: Operator, y: MatRef<f64>| {
            let spread = scale_rows(self.expand(phase, scale_rows(y, own).as_ref()).as_ref(), all);
            scale_rows(self.restrict(phase, scale_rows(operator(spread.as_ref()).as_ref(), all).as_ref()).as_ref(), own)
        };
        let matrix = |a: Operator, y: MatRef<f64>| through([&|i| own[i], &|i| all[i].recip()], a, y);
        let inverse = |a: Operator, y: MatRef<f64>| through([&|i| (own[i] * copies[i]).recip(), &|i| all[i]], a, y);

        let loads = scale_rows(loads, |i| own[i]);
        let size = linalg::norm(loads.as_ref()) / (loads.ncols() as f64).sqrt();
        system.prepare_for(MANY)?;
        let goal = Goal { target: residual * size, size, restriction: Some([&matrix, &inverse]), ..Goal::default() };
        Ok(scale_rows(system.iterate(loads, goal)?.x.as_ref(), |i| own[i]))
    }

    /// Eliminates the inner unknowns from the symmetric matrix A, once for all phases.
    fn condense(&self, matrix: Mat<f64>) -> Condensed<'_> {
        let (inner, faces) =
            (&self.masters[..self.inner], Vec::from_iter(self.images.iter().map(|image| image.unknown)));
        let block = |rows: &[usize], columns: &[usize]| {
            Mat::from_fn(rows.len(), columns.len(), |i, j| matrix[(rows[i], columns[j])])
        };
        let (within, coupling, mut complement) = (block(inner, inner), block(inner, &faces), block(&faces, &faces));
        drop(matrix);
        let within = Lu::new(within.as_ref());
        let responses = within.solve(coupling.as_ref());
        complement -= linalg::parallel_product(coupling.transpose(), responses.as_ref());
        Condensed { lattice: self, within, responses, complement }
    }
}

/// A matrix with its inner unknowns i eliminated, which leaves those on the faces f.
struct Condensed<'a> {
    lattice: &'a Lattice,
    /// A_ii.
    within: Lu,
    /// A_ii⁻¹ A_if.
    responses: Mat<f64>,
    /// A_ff − A_fi A_ii⁻¹ A_if.
    complement: Mat<f64>,
}

impl Condensed<'_> {
    /// (BᴴAB)⁻¹ times some loads. It factors one matrix, with a row for each set of translates.
    fn solve(&self, phase: Vec3, loads: MatRef<f64>) -> Mat<f64> {
        let Lattice { masters, inner, images, .. } = self.lattice;
        let ties: Vec<_> = images.iter().map(|image| (image.column - inner, image.factor(phase))).collect();
        let mut matrix = Mat::<f64>::zeros(masters.len() - inner, masters.len() - inner);
        for (j, &(column, factor)) in ties.iter().enumerate() {
            let target = matrix.col_as_slice_mut(column);
            for (&(row, test), entry) in ties.iter().zip(self.complement.col_as_slice(j)) {
                target[row] += test.conj() * entry * factor;
            }
        }
        let (on_inner, on_faces) = loads.split_at_row(*inner);
        let (passed, mut on_faces) = (linalg::product(self.responses.transpose(), on_inner), on_faces.to_owned());
        for (i, &(row, test)) in ties.iter().enumerate() {
            (0..loads.ncols()).for_each(|j| on_faces[(row, j)] -= test.conj() * passed[(i, j)]);
        }
        let shared = Lu::new(matrix.as_ref()).solve(on_faces.as_ref());
        let faces = Mat::from_fn(ties.len(), loads.ncols(), |i, j| ties[i].1 * shared[(ties[i].0, j)]);
        let mut within = self.within.solve(on_inner);
        linalg::add_product(within.as_mut(), -1.0, self.responses.as_ref(), faces.as_ref());
        linalg::above(within.as_ref(), shared.as_ref())
    }

    fn bytes(&self) -> usize {
        let entries = (self.responses.nrows() + self.complement.nrows()) * self.complement.ncols();
        self.within.bytes() + entries * size_of::<Complex64>()
    }
}
