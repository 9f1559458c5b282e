//! The cure for interior resonances.
//!
//! At a resonance of the hollow inside a closed wall, a current that radiates nothing outward can be added to the
//! solution. Fields outside do not notice, but the currents are wrong and the hollow is not dark. If that is seen,
//! small absorbing dipoles are put into the hollow, as in the modified Green's function of Jones (1974). They damp
//! the resonance, and leave the true solution alone, in which no field reaches them. The system stays symmetric.

use super::Excitation;
use super::excitation::{Dipole, responses};
use super::formulation::Load;
use super::setup::Setup;
use crate::bem::Operator;
use crate::linalg::{self, Mat, MatMut, MatRef, add_product, product};
use crate::model::HollowPoint;
use crate::{Complex64, Vec3};
use rayon::prelude::*;
use std::f64::consts::PI;

/// A hollow is dark if its field is less than this fraction of the incident one.
const DARK: f64 = 3e-3;
const MOST_POINTS: usize = 96;

/// Dipoles with the moments p = γE.
pub(super) struct Absorbers {
    points: Vec<HollowPoint>,
    /// √γ for each point.
    roots: Vec<f64>,
    /// For each point and axis, √γ times the electric field of each scaled unknown.
    fields: Mat<f64>,
}

impl Absorbers {
    /// `None` if no hollow can resonate.
    pub fn new(setup: &Setup) -> Option<Self> {
        let (discretization, diameter) = (setup.discretization, setup.discretization.diameter());
        let is_undamped = |region: usize| setup.media[region].kappa.re * diameter < 0.5;
        let undamped = (0..setup.media.len()).filter(|&region| is_undamped(region));
        let wavenumber = undamped.map(|region| setup.media[region].kappa.im.abs()).fold(0.0, f64::max);
        // A convex cavity has no resonance below k × diameter = π. Above that, their multiplicity grows with it.
        let count =
            |diameter: f64| if wavenumber * diameter < PI { 0 } else { 4 + (0.7 * wavenumber * diameter) as usize };
        if count(diameter) == 0 || setup.is_split() {
            return None;
        }
        let mut points = discretization.hollows().points(discretization.model, count);
        points.retain(|point| is_undamped(point.region));
        let points: Vec<_> = points.iter().copied().step_by(points.len().div_ceil(MOST_POINTS).max(1)).collect();
        let root = |point: &HollowPoint| {
            // Enough to move a resonance by about 3/diameter off the axis, and less than a matched load, which is passive.
            let medium = setup.media[point.region];
            (medium.eta.norm() * (0.15 / point.share + medium.kappa.norm_sqr() / (6.0 * PI))).sqrt().recip()
        };
        let roots: Vec<f64> = points.iter().map(root).collect();
        let operator =
            |region: usize| Operator::new(&discretization.elements, setup.media[region].kappa, setup.budget.fields);
        let operators: Vec<_> =
            (0..setup.media.len()).map(|p| points.iter().any(|point| point.region == p).then(|| operator(p))).collect();
        let mut fields = Mat::zeros(setup.scales.len(), 3 * points.len());
        fields.as_mut().par_col_chunks_mut(3).zip(&points).zip(&roots).try_for_each(
            |((mut fields, point), root)| {
                let responses =
                    responses(discretization, setup.s, point.region, operators[point.region].as_ref()?, point.position);
                for (i, ([general, gradient], scale)) in responses.into_iter().zip(&setup.scales).enumerate() {
                    (0..3).for_each(|axis| fields[(i, axis)] = (general[axis] + gradient[axis]) * (root * scale));
                }
                Some(())
            },
        )?;
        (!points.is_empty()).then_some(Self { points, roots, fields })
    }

    /// √γ times the incident field of each point's region.
    pub fn incident(&self, setup: &Setup, excitations: &[Excitation]) -> Mat<f64> {
        let model = setup.discretization.model;
        let field = |point: &HollowPoint, excitation: &Excitation| match excitation.dipole(model, setup.s) {
            Some(dipole) if dipole.region == point.region => dipole.field(setup.media[point.region], point.position).e,
            None if point.region == 0 => excitation.incident(model, setup.s, point.position).e,
            _ => Vec3::default(),
        };
        let entry = |k: usize, _| {
            excitations.iter().map(|source| field(&self.points[k / 3], source)[k % 3] * self.roots[k / 3]).sum()
        };
        Mat::from_fn(self.fields.ncols(), 1, entry)
    }

    /// √γ times the total field.
    pub fn total(&self, setup: &Setup, incident: MatRef<f64>, fluxes: &[Complex64]) -> Mat<f64> {
        let scaled = Mat::from_fn(fluxes.len(), 1, |i, _| fluxes[i] / setup.scales[i]);
        product(self.fields.transpose(), scaled.as_ref()) + incident
    }

    /// Whether these currents leave the hollows dark.
    pub fn are_dark(&self, setup: &Setup, incident: MatRef<f64>, fluxes: &[Complex64]) -> bool {
        // Behind a dielectric no incident field reaches a point; the scale is then that of the unknowns' own fields.
        let squares = |k: usize| {
            self.fields
                .col_as_slice(k)
                .iter()
                .zip(fluxes)
                .zip(&setup.scales)
                .map(|((u, x), scale)| (u * x / scale).norm_sqr())
                .sum::<f64>()
        };
        let size = linalg::norm(incident).max((0..self.fields.ncols()).map(squares).sum::<f64>().sqrt());
        linalg::norm(self.total(setup, incident, fluxes).as_ref()) <= DARK.max(3.0 * setup.settings.tolerance) * size
    }

    /// A load with that of the moments which this field, times √γ, induces.
    pub fn loaded(&self, setup: &Setup, field: MatRef<f64>, load: &Load) -> Load {
        let (scaled, mut load) = (product(self.fields.as_ref(), field), load.clone());
        (0..scaled.nrows()).for_each(|i| load.general[i] += scaled[(i, 0)] / setup.scales[i]);
        load
    }

    /// Adds their part of the scaled matrix times y.
    pub fn add_product(&self, y: MatRef<f64>, images: MatMut<f64>) {
        add_product(images, -1.0, self.fields.as_ref(), product(self.fields.transpose(), y).as_ref());
    }

    /// The dipoles in the [`Self::total`] field. They are as small as the discretisation error, and the currents shield
    /// them.
    pub fn dipoles(&self, total: MatRef<f64>) -> Vec<Dipole> {
        let dipole = |(index, point): (usize, &HollowPoint)| {
            let moment = Vec3([0, 1, 2].map(|axis| total[(3 * index + axis, 0)] * self.roots[index]));
            Dipole { position: point.position, moment, region: point.region }
        };
        self.points.iter().enumerate().map(dipole).collect()
    }
}
