//! The currents of a solved system, and what follows from them: near fields, far fields and powers.

mod absorption;
mod far_field;
mod near_field;
mod power;
mod record;

pub(super) use absorption::ABSORPTION_SHARE;
pub use power::Power;

use super::discretization::{Coefficients, Discretization, Kind, Rhs};
use super::operator::budget::ErrorBudget;
use super::rhs::dipole::Dipole;
use super::settings::Settings;
use super::statistics::Stopwatch;
use crate::bem::{Current, Element};
use crate::model::{Boundary, Medium};
use crate::tolerance::QuadratureTolerance;
use crate::{Complex64, Vec3};
use std::sync::OnceLock;

/// The surface currents for one excitation at one frequency.
pub struct Solution<'a> {
    pub(super) discretization: &'a Discretization<'a>,
    pub(super) s: Complex64,
    pub(super) settings: Settings,
    /// For the fields.
    pub(super) quadrature: QuadratureTolerance,
    pub(super) coefficients: Coefficients,
    /// The right-hand side of the sources in the exterior.
    pub(super) exterior_rhs: Vec<Complex64>,
    pub(super) dipoles: Vec<Dipole>,
    /// Those that damp an interior resonance, if there was one.
    pub(super) damping_dipoles: Vec<Dipole>,
    pub(super) far_powers: OnceLock<FarPowers>,
    /// What each region absorbs, if that takes its own operator.
    pub(super) absorptions: Vec<OnceLock<Option<Absorption>>>,
    pub(super) estimate: Option<ErrorEstimate>,
    pub(super) stopwatch: Stopwatch,
}

/// The power that goes to infinity.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct FarPowers {
    /// From the currents alone.
    pub scattered: f64,
    /// From the currents and the dipoles together.
    pub radiated: f64,
}

/// The power that a region absorbs.
#[derive(Clone, Debug)]
pub(super) struct Absorption {
    pub power: f64,
    /// A record does not keep it.
    pub accuracy: Option<AbsorptionAccuracy>,
}

/// What decides the error of an absorption.
#[derive(Clone, Debug)]
pub(super) struct AbsorptionAccuracy {
    /// The error that the region's operator makes.
    pub error: f64,
    /// The power changes by the real part of the reaction of this with a change of the currents.
    pub gradient: Rhs,
}

/// What is known of the error of a solution.
#[derive(Clone, Debug)]
pub(super) struct ErrorEstimate {
    /// The relative error of the outputs that it was solved for.
    pub error: f64,
    /// Two independent estimates of the error in the currents, from which that of any output follows.
    pub currents: [Coefficients; 2],
    /// The share of the rows that each has sampled.
    pub fraction: f64,
}

impl<'a> Solution<'a> {
    /// Currents with no source.
    pub(super) fn new(
        discretization: &'a Discretization,
        s: Complex64,
        settings: &Settings,
        coefficients: Coefficients,
    ) -> Self {
        Self {
            discretization,
            s,
            settings: *settings,
            quadrature: ErrorBudget::for_fields(settings),
            exterior_rhs: vec![Complex64::ZERO; coefficients.all.len()],
            coefficients,
            dipoles: Vec::new(),
            damping_dipoles: Vec::new(),
            far_powers: OnceLock::new(),
            absorptions: discretization.regions.iter().map(|_| OnceLock::new()).collect(),
            estimate: None,
            stopwatch: Stopwatch::default(),
        }
    }

    /// Other currents with no source, whose fields are computed as these are.
    pub(super) fn with_coefficients(&self, coefficients: Coefficients) -> Self {
        let plain = Self::new(self.discretization, self.s, &self.settings, coefficients);
        Self { quadrature: self.quadrature, stopwatch: self.stopwatch.clone(), ..plain }
    }

    /// Makes this the solution for sources that are `factor` times as strong.
    pub(crate) fn scale(&mut self, factor: Complex64) {
        let errors = self.estimate.iter_mut().flat_map(|estimate| &mut estimate.currents);
        let currents = [&mut self.coefficients].into_iter().chain(errors).flat_map(Coefficients::entries_mut);
        let moments = self.dipoles.iter_mut().chain(&mut self.damping_dipoles).flat_map(|dipole| &mut dipole.moment.0);
        currents.chain(&mut self.exterior_rhs).chain(moments).for_each(|value| *value *= factor);
        self.far_powers.take();
        self.forget_absorptions();
    }

    pub(super) fn forget_absorptions(&mut self) {
        self.absorptions.iter_mut().for_each(|absorption| _ = absorption.take());
    }

    /// The estimated relative error against the exact solution of the discrete problem. It is above the tolerance only
    /// if that could not be met.
    pub fn estimated_error(&self) -> Option<f64> {
        self.estimate.as_ref().map(|estimate| estimate.error)
    }

    /// The unknowns: the fluxes of j and m through the edges, in the order of the [`Discretization`].
    pub fn coefficients(&self) -> &[Complex64] {
        &self.coefficients.all
    }

    /// The currents j = n × H and m = E × n at each triangle's centroid.
    ///
    /// On a PEC j is the sum over both sides. Elsewhere n points into the exterior if that is on one side, and
    /// otherwise into the region that the model lists first.
    pub fn currents(&self) -> Vec<[Vec3<Complex64>; 2]> {
        self.currents_at([1.0 / 3.0; 3])
    }

    /// The same at the point of each triangle that has these barycentric coordinates. The currents are linear.
    pub fn currents_at(&self, weights: [f64; 3]) -> Vec<[Vec3<Complex64>; 2]> {
        let mut all = vec![[Vec3::default(); 2]; self.discretization.elements.len()];
        self.for_each_face(|triangle, element, currents| {
            Kind::BOTH.into_iter().for_each(|kind| all[triangle][kind] += currents[kind].at(element, weights));
        });
        all
    }

    /// The density of electric charge −div j / s on each triangle, for the j of [`Solution::currents`].
    pub(crate) fn charges(&self) -> Vec<Complex64> {
        let mut all = vec![Complex64::ZERO; self.discretization.elements.len()];
        self.for_each_face(|triangle, element, [j, _]| all[triangle] -= j.outflow() / (self.s * element.area));
        all
    }

    /// Visits the sides of triangles whose currents are reported.
    fn for_each_face(&self, mut visit: impl FnMut(usize, &Element, [Current; 2])) {
        let Discretization { model, elements, regions, .. } = self.discretization;
        for (region, functions) in regions.iter().enumerate() {
            let [j, m] = self.currents_of(region);
            for triangle in functions.elements().iter().map(|&triangle| triangle as usize) {
                let is_first = model.sides(triangle).into_iter().flatten().min() == Some(region);
                if is_first || model.boundary(triangle) == Boundary::Conductor {
                    visit(triangle, &elements[triangle], [j[triangle], m[triangle]]);
                }
            }
        }
    }

    /// The currents j and m of a region on every triangle of the mesh.
    fn currents_of(&self, region: usize) -> [Vec<Current>; 2] {
        let functions = &self.discretization.regions[region];
        let mut currents = functions.currents(&self.coefficients.all);
        if let Some(stars) = &self.coefficients.stars {
            let stars = functions.currents(stars);
            let pairs = currents.iter_mut().flatten().zip(stars.iter().flatten());
            pairs.for_each(|(current, stars)| current.adopt_divergence(stars));
        }
        currents
    }

    fn medium(&self, region: usize) -> Medium {
        self.discretization.model.medium(region, self.s)
    }

    pub(super) fn background(&self) -> Medium {
        self.discretization.model.background().medium(self.s)
    }

    /// ½ j̄ and −½ m̄. The real part of their product with a right-hand side (E, −H) is the work of that.
    fn signed_conjugate(&self, values: &[Complex64]) -> Vec<Complex64> {
        let factor = |kind: &Kind| if *kind == Kind::Electric { 0.5 } else { -0.5 };
        values.iter().zip(self.discretization.kinds.iter()).map(|(value, kind)| value.conj() * factor(kind)).collect()
    }
}
