//! The unknowns of a Floquet–Bloch wave. Edges that are translates by g share one, times e^{jα·g}.
//!
//! With B the map from these to all unknowns, the system is BᴴAB. A does not depend on the phase α, and B is the
//! identity away from the cell's faces. A model that is not periodic has no such faces.

use crate::krylov::LinearMap;
use crate::linalg::{self, Mat, MatRef, scale_rows};
use crate::system::discretization::{Discretization, Kind, Unknowns};
use crate::system::error::SolveError;
use crate::system::solve::composed::Composed;
use crate::system::solve::linear_system::{Guess, LinearSystem, Target};
use crate::system::solve::solver_choice::Workload;
use crate::{Complex64, Vec3};
use std::collections::{BTreeMap, HashSet};

/// The map B. Its columns are the inner unknowns, and then one for each set of translates.
pub(super) struct BlochMap {
    /// For each column, the unknown that it drives with the factor one.
    pub masters: Vec<usize>,
    /// How many columns are inner.
    pub inner: usize,
    /// The unknowns on the faces, but for those that a PEC beside a translate keeps at zero.
    pub images: Vec<Image>,
    pub unknowns: usize,
}

#[derive(Clone, Copy)]
pub(super) struct Image {
    pub unknown: usize,
    pub column: usize,
    sign: f64,
    /// From the master, in cells.
    shift: Vec3,
}

impl Image {
    pub fn factor(&self, phase: Vec3) -> Complex64 {
        self.sign * Complex64::cis(phase.dot(self.shift))
    }
}

/// That the function with some unknowns is `sign` times a translate of another.
#[derive(Clone, Copy)]
struct Tie {
    unknowns: Unknowns,
    sign: f64,
    /// In cells.
    shift: Vec3,
}

/// For each function on a face of the cell, by its electric unknown: itself, and its ties.
fn ties(discretization: &Discretization) -> BTreeMap<usize, (Unknowns, Vec<Tie>)> {
    // A triangle on a face has a field on one side only, so each of its edges has one function.
    let dof_at = |triangle: usize, edge: usize| {
        let mut dofs = discretization.regions.iter().flat_map(|region| region.dofs_on(triangle));
        dofs.find(|(dof, _)| dof.edge() == edge).expect("each edge of a face has a function")
    };
    let mut ties = BTreeMap::<_, (_, Vec<_>)>::new();
    for translate in discretization.model.translates() {
        let shift = Vec3(std::array::from_fn(|axis| f64::from(axis == translate.axis)));
        for (edge, other_edge) in translate.corners.into_iter().enumerate() {
            let (a, low) = dof_at(translate.triangles[0], edge);
            let (b, high) = dof_at(translate.triangles[1], other_edge);
            // The normals of the two faces are opposite, and so are their currents.
            let sign = -a.sign * b.sign;
            for (from, unknowns, shift) in [(low, high, shift), (high, low, -shift)] {
                ties.entry(from.electric).or_insert((from, Vec::new())).1.push(Tie { unknowns, sign, shift });
            }
        }
    }
    ties
}

impl BlochMap {
    pub fn new(discretization: &Discretization) -> Self {
        let ties = ties(discretization);
        let on_faces: HashSet<usize> =
            ties.values().flat_map(|(unknowns, _)| unknowns.iter()).map(|(_, i)| i).collect();
        let unknowns = discretization.unknowns();
        let mut masters: Vec<usize> = (0..unknowns).filter(|unknown| !on_faces.contains(unknown)).collect();
        let inner = masters.len();
        let mut images = Vec::new();
        let mut seen = HashSet::new();
        for &(master, _) in ties.values() {
            // All translates of the master, by a depth-first search.
            let mut translates = Vec::new();
            let mut waiting = vec![Tie { unknowns: master, sign: 1.0, shift: Vec3::ZERO }];
            while let Some(found) = waiting.pop() {
                if seen.insert(found.unknowns.electric) {
                    translates.push(found);
                    let chained =
                        |tie: &Tie| Tie { sign: found.sign * tie.sign, shift: found.shift + tie.shift, ..*tie };
                    waiting.extend(ties[&found.unknowns.electric].1.iter().map(chained));
                }
            }
            for kind in Kind::BOTH {
                let column = masters.len();
                let image = |tie: &Tie| {
                    Some(Image { unknown: tie.unknowns.of(kind)?, column, sign: tie.sign, shift: tie.shift })
                };
                // If one translate has no magnetic current, none has.
                let Some(of_kind) = translates.iter().map(image).collect::<Option<Vec<_>>>() else { continue };
                masters.extend(of_kind.first().map(|image| image.unknown));
                images.extend(of_kind);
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

    /// The order of the matrix that each phase factors.
    pub fn shared(&self) -> usize {
        self.masters.len() - self.inner
    }

    /// (BᴴAB)⁻¹ times some columns by GMRES, to a relative residual.
    pub fn solve(
        &self,
        system: &mut LinearSystem,
        phase: Vec3,
        b: MatRef<f64>,
        residual: f64,
    ) -> Result<Mat<f64>, SolveError> {
        let projected = Projected::new(self, phase, system.problem().scales.clone());
        let b = scale_rows(b, |i| projected.own_scales[i]);
        let norm = linalg::norm(b.as_ref()) / (b.ncols() as f64).sqrt();
        system.prepare_for(Workload::of_eigenproblem(b.ncols()))?;
        let y = system.solve(&projected, b, Guess::Zero, Target::for_results(residual, norm))?.x;
        Ok(scale_rows(y.as_ref(), |i| projected.own_scales[i]))
    }
}

/// The scaled BᴴAB at one phase.
///
/// The factorisation of A serves every phase. The parts of translates add up in BᴴAB, so BᴴA⁻¹B is nearly its inverse
/// once both sides are divided by their number.
struct Projected<'a> {
    map: &'a BlochMap,
    phase: Vec3,
    /// The scales of the operator's unknowns, and those of the columns of B.
    all_scales: Vec<f64>,
    own_scales: Vec<f64>,
    /// How many unknowns each column drives.
    copies: Vec<f64>,
}

impl<'a> Projected<'a> {
    fn new(map: &'a BlochMap, phase: Vec3, all_scales: Vec<f64>) -> Self {
        let own_scales = map.masters.iter().map(|&unknown| all_scales[unknown]).collect();
        let mut copies = vec![0.0; map.masters.len()];
        copies[..map.inner].fill(1.0);
        map.images.iter().for_each(|image| copies[image.column] += 1.0);
        Self { map, phase, all_scales, own_scales, copies }
    }

    /// O Bᴴ I M I B O y, for the diagonal matrices O and I.
    fn sandwich(
        &self,
        outer: impl Fn(usize) -> f64,
        inner: impl Fn(usize) -> f64,
        m: LinearMap,
        y: MatRef<f64>,
    ) -> Mat<f64> {
        let expanded = self.map.expand(self.phase, scale_rows(y, &outer).as_ref());
        let images = m(scale_rows(expanded.as_ref(), &inner).as_ref());
        let restricted = self.map.restrict(self.phase, scale_rows(images.as_ref(), &inner).as_ref());
        scale_rows(restricted.as_ref(), &outer)
    }
}

impl Composed for Projected<'_> {
    fn apply(&self, operator: LinearMap, y: MatRef<f64>) -> Mat<f64> {
        self.sandwich(|i| self.own_scales[i], |i| self.all_scales[i].recip(), operator, y)
    }

    fn precondition(&self, inverse: LinearMap, b: MatRef<f64>) -> Mat<f64> {
        self.sandwich(|i| (self.own_scales[i] * self.copies[i]).recip(), |i| self.all_scales[i], inverse, b)
    }
}
