//! The cure for the interior resonances of the EFIE.
//!
//! At a resonance of the cavity inside a closed wall, a current that radiates nothing outward can be added to the
//! solution. Fields outside do not notice, but the currents are wrong, and the field inside is not null. If that is
//! seen, small absorbing dipoles are put inside, as in the modified Green's function of Jones (1974). They damp the
//! resonance, and leave the true solution alone, in which no field reaches them. The system stays symmetric.

use super::composed::Composed;
use crate::krylov::LinearMap;
use crate::linalg::{self, Mat, MatRef, add_product, product};
use crate::model::ShieldedPoint;
use crate::system::discretization::Rhs;
use crate::system::operator::problem::Problem;
use crate::system::rhs::dipole::{Dipole, DipoleRhs};
use crate::system::rhs::excitation::Excitation;
use crate::{Complex64, Vec3};
use rayon::prelude::*;
use std::f64::consts::PI;

/// A field counts as null below this fraction of the incident one, or below this many times the tolerance.
const NULL_FIELD: f64 = 3e-3;
const NULL_TOLERANCES: f64 = 3.0;
/// A region that damps a wave by more nepers than this across the body has no sharp resonance.
const MOST_NEPERS: f64 = 0.5;
/// A cavity gets this many dipoles, and so many more for each radian of its diameter: the multiplicity of its
/// resonances grows with that.
const FEWEST_POINTS: usize = 4;
const POINTS_PER_RADIAN: f64 = 0.7;
const MOST_POINTS: usize = 96;
/// The resistance of a dipole times its [`ShieldedPoint::share`], over η. It moves a resonance off the axis by about
/// 3/diameter.
const RESISTANCE: f64 = 0.15;

/// Dipoles with the moments p = γE, which add −FFᵀ to the scaled matrix.
pub(crate) struct ResonanceDamping {
    points: Vec<ShieldedPoint>,
    /// √γ for each point.
    roots: Vec<f64>,
    /// F: for each point and axis, √γ times the electric field of each scaled unknown.
    fields: Mat<f64>,
}

/// √γ times the electric field at each point, axis by axis.
pub(crate) struct WeightedField(Mat<f64>);

/// Where dipoles are put. There are none if nothing can resonate, or if the currents do not matter.
fn points(problem: &Problem) -> Vec<ShieldedPoint> {
    let discretization = problem.discretization;
    let is_undamped = |region: usize| problem.media[region].kappa.re * discretization.diameter() < MOST_NEPERS;
    let undamped = (0..problem.media.len()).filter(|&region| is_undamped(region));
    let wavenumber = undamped.map(|region| problem.media[region].kappa.im.abs()).fold(0.0, f64::max);
    // A convex cavity has no resonance below k × diameter = π.
    let count = |diameter: f64| match wavenumber * diameter < PI {
        true => 0,
        false => FEWEST_POINTS + (POINTS_PER_RADIAN * wavenumber * diameter) as usize,
    };
    if problem.settings.is_far_field_only() || problem.is_low_frequency() || count(discretization.diameter()) == 0 {
        return Vec::new();
    }
    let mut points = discretization.shielded_cells().points(discretization.model, count);
    points.retain(|point| is_undamped(point.region));
    points.iter().copied().step_by(points.len().div_ceil(MOST_POINTS).max(1)).collect()
}

impl ResonanceDamping {
    /// Whether [`ResonanceDamping::new`] gives any.
    pub fn is_needed(problem: &Problem) -> bool {
        !points(problem).is_empty()
    }

    pub fn new(problem: &Problem) -> Option<Self> {
        let points = Some(points(problem)).filter(|points| !points.is_empty())?;
        let root = |point: &ShieldedPoint| {
            // With the radiation resistance added, the dipole is passive.
            let medium = problem.media[point.region];
            (medium.eta.norm() * (RESISTANCE / point.share + medium.kappa.norm_sqr() / (6.0 * PI))).sqrt().recip()
        };
        let roots: Vec<f64> = points.iter().map(root).collect();
        let of_region = |region: usize| {
            let new = || DipoleRhs::new(problem.discretization, region, problem.s, problem.budget.fields);
            points.iter().any(|point| point.region == region).then(new)
        };
        let by_region: Vec<_> = (0..problem.media.len()).map(of_region).collect();
        let mut fields = Mat::zeros(problem.unknowns(), 3 * points.len());
        fields.as_mut().par_col_chunks_mut(3).zip(&points).zip(&roots).for_each(|((mut fields, point), root)| {
            let dipoles = by_region[point.region].as_ref().expect("the region has a point");
            for (axis, b) in dipoles.along_axes(point.position).iter().enumerate() {
                for (i, (entry, scale)) in b.total().into_iter().zip(&problem.scales).enumerate() {
                    fields[(i, axis)] = entry * (root * scale);
                }
            }
        });
        Some(Self { points, roots, fields })
    }

    /// The incident field of each point's region.
    pub fn incident(&self, problem: &Problem, excitations: &[Excitation]) -> WeightedField {
        let model = problem.discretization.model;
        let field = |point: &ShieldedPoint, excitation: &Excitation| match excitation.dipole(model, problem.s) {
            Some(dipole) if dipole.region == point.region => dipole.field(model, problem.s, point.position).e,
            None if point.region == 0 => excitation.incident(model, problem.s, point.position).e,
            _ => Vec3::default(),
        };
        let entry = |row: usize, _| {
            let (point, axis) = (row / 3, row % 3);
            excitations.iter().map(|source| field(&self.points[point], source)[axis] * self.roots[point]).sum()
        };
        WeightedField(Mat::from_fn(self.fields.ncols(), 1, entry))
    }

    /// The incident field plus that of some currents.
    pub fn total(&self, problem: &Problem, incident: &WeightedField, coefficients: &[Complex64]) -> WeightedField {
        let scaled = Mat::from_fn(coefficients.len(), 1, |i, _| coefficients[i] / problem.scales[i]);
        WeightedField(product(self.fields.transpose(), scaled.as_ref()) + &incident.0)
    }

    /// Whether these currents cancel the incident field inside, as the extinction theorem demands.
    pub fn is_null_field(&self, problem: &Problem, incident: &WeightedField, coefficients: &[Complex64]) -> bool {
        // Behind a dielectric no incident field reaches a point; the scale is then that of the unknowns' own fields.
        let squares = |column: usize| {
            let terms = self.fields.col_as_slice(column).iter().zip(coefficients).zip(&problem.scales);
            terms.map(|((field, x), scale)| (field * x / scale).norm_sqr()).sum::<f64>()
        };
        let size = linalg::norm(incident.0.as_ref()).max((0..self.fields.ncols()).map(squares).sum::<f64>().sqrt());
        let total = self.total(problem, incident, coefficients);
        linalg::norm(total.0.as_ref()) <= NULL_FIELD.max(NULL_TOLERANCES * problem.tolerance.0) * size
    }

    /// A right-hand side, plus that of the moments which a field induces in the dipoles.
    pub fn with_induced(&self, problem: &Problem, field: &WeightedField, b: &Rhs) -> Rhs {
        let scaled = product(self.fields.as_ref(), field.0.as_ref());
        let mut b = b.clone();
        (0..scaled.nrows()).for_each(|i| b.general[i] += scaled[(i, 0)] / problem.scales[i]);
        b
    }

    /// The dipoles in the total field. They are as small as the discretisation error, and the currents shield them.
    pub fn dipoles(&self, WeightedField(total): &WeightedField) -> Vec<Dipole> {
        let dipole = |(index, point): (usize, &ShieldedPoint)| {
            let moment = Vec3([0, 1, 2].map(|axis| total[(3 * index + axis, 0)] * self.roots[index]));
            Dipole { position: point.position, moment, region: point.region }
        };
        self.points.iter().enumerate().map(dipole).collect()
    }
}

impl Composed for ResonanceDamping {
    fn apply(&self, operator: LinearMap, y: MatRef<f64>) -> Mat<f64> {
        let mut images = operator(y);
        add_product(images.as_mut(), -1.0, self.fields.as_ref(), product(self.fields.transpose(), y).as_ref());
        images
    }
}
