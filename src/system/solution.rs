//! The currents of a solved system, and the fields that they radiate.

use super::absorption::Absorption;
use super::budget::Budget;
use super::excitation::Dipole;
use super::formulation::Fluxes;
use super::{Discretization, Fields, Settings};
use crate::bem::Current;
use crate::model::Boundary;
use crate::{Complex64, Vec3};
use rayon::prelude::*;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

/// The surface currents for one excitation at one frequency.
pub struct Solution<'a> {
    pub(super) discretization: &'a Discretization<'a>,
    pub(super) s: Complex64,
    /// Of the quadrature for fields.
    pub(super) tolerance: f64,
    pub(super) settings: Settings,
    pub(super) fluxes: Fluxes,
    /// The right-hand side of the sources in the exterior.
    pub(super) exterior_load: Vec<Complex64>,
    pub(super) dipoles: Vec<Dipole>,
    /// The absorbers that damp an interior resonance, if there was one.
    pub(super) shielded: Vec<Dipole>,
    /// The scattered and the radiated power.
    pub(super) far_powers: OnceLock<[f64; 2]>,
    /// What each region absorbs, if that takes its own operator.
    pub(super) absorptions: Vec<OnceLock<Option<Absorption>>>,
    pub(super) estimate: Option<Estimate>,
    pub(super) stopwatch: Stopwatch,
}

/// What is known of the error of a solution.
#[derive(Clone, Debug)]
pub(super) struct Estimate {
    /// The relative error of the outputs that it was solved for.
    pub error: f64,
    /// Two independent estimates of the error in the currents, from which that of any output follows.
    pub currents: [Fluxes; 2],
    /// The share of the rows that each has sampled.
    pub fraction: f64,
}

/// The time that a system's solutions have spent on fields.
#[derive(Clone, Default)]
pub(super) struct Stopwatch(Arc<AtomicU64>);

impl Stopwatch {
    pub fn time<R>(&self, work: impl FnOnce() -> R) -> R {
        let (start, result) = (Instant::now(), work());
        self.0.fetch_add(start.elapsed().as_nanos() as u64, Ordering::Relaxed);
        result
    }

    pub fn total(&self) -> Duration {
        Duration::from_nanos(self.0.load(Ordering::Relaxed))
    }
}

impl<'a> Solution<'a> {
    /// Currents with no source.
    pub(super) fn new(discretization: &'a Discretization, s: Complex64, settings: &Settings, fluxes: Fluxes) -> Self {
        let (dipoles, shielded, far_powers, stopwatch) = Default::default();
        Self {
            discretization,
            s,
            tolerance: Budget::new(discretization, s, settings, false).fields,
            settings: *settings,
            exterior_load: vec![Complex64::ZERO; fluxes.all.len()],
            fluxes,
            dipoles,
            shielded,
            far_powers,
            absorptions: discretization.regions.iter().map(|_| OnceLock::new()).collect(),
            estimate: None,
            stopwatch,
        }
    }

    /// Other currents with no source, whose fields are computed as these are.
    pub(super) fn with_fluxes(&self, fluxes: Fluxes) -> Self {
        let plain = Self::new(self.discretization, self.s, &self.settings, fluxes);
        Self { tolerance: self.tolerance, stopwatch: self.stopwatch.clone(), ..plain }
    }

    /// The estimated relative error against the exact solution of the discrete problem. It is above the tolerance only
    /// if that could not be met.
    pub fn estimated_error(&self) -> Option<f64> {
        self.estimate.as_ref().map(|estimate| estimate.error)
    }

    /// The unknowns: the fluxes of j and m through the edges, in the order of the [`Discretization`].
    pub fn coefficients(&self) -> &[Complex64] {
        &self.fluxes.all
    }

    /// The currents j = n × H and m = E × n at each triangle's centroid.
    ///
    /// On a conductor j is the sum over both sides. Elsewhere n points into the exterior if that is on one side, and
    /// otherwise into the region that the model lists first.
    pub fn currents(&self) -> Vec<[Vec3<Complex64>; 2]> {
        self.currents_at([1.0 / 3.0; 3])
    }

    /// The same at the point of each triangle that has these barycentric coordinates. The currents are linear.
    pub fn currents_at(&self, weights: [f64; 3]) -> Vec<[Vec3<Complex64>; 2]> {
        let mut all = vec![[Vec3::default(); 2]; self.discretization.elements.len()];
        self.for_each_face(|triangle, area, currents| {
            let arms = (0..3).map(|i| self.discretization.elements[triangle].arm(i) * (weights[i] - 1.0 / 3.0));
            let offset = arms.fold(Vec3::ZERO, |sum, arm| sum + arm);
            for (sum, current) in all[triangle].iter_mut().zip(currents) {
                *sum += (current.mean + offset.times(current.slope)) / area;
            }
        });
        all
    }

    /// The density of electric charge −div j / s on each triangle, for the j of [`Solution::currents`].
    pub(crate) fn charges(&self) -> Vec<Complex64> {
        let mut all = vec![Complex64::ZERO; self.discretization.elements.len()];
        self.for_each_face(|triangle, area, [j, _]| all[triangle] -= j.outflow / (self.s * area));
        all
    }

    /// Visits the sides of triangles whose currents are reported, with the area.
    fn for_each_face(&self, mut visit: impl FnMut(usize, f64, [Current; 2])) {
        let Discretization { model, elements, regions, .. } = self.discretization;
        for (region, space) in regions.iter().enumerate() {
            let [j, m] = self.currents_of(region);
            for triangle in space.triangles().iter().map(|&triangle| triangle as usize) {
                let is_first = model.sides(triangle).into_iter().flatten().min() == Some(region);
                if is_first || model.boundary(triangle) == Boundary::Conductor {
                    visit(triangle, elements[triangle].area, [j[triangle], m[triangle]]);
                }
            }
        }
    }

    /// The amplitude F of the body's far field F e^{−sr}/r, in each direction of unit length.
    pub fn far_field(&self, directions: &[Vec3]) -> Vec<Vec3<Complex64>> {
        let mut amplitudes = self.stopwatch.time(|| self.far_field_of_currents(directions));
        for dipole in &self.shielded {
            amplitudes
                .iter_mut()
                .zip(directions)
                .for_each(|(sum, &direction)| *sum += dipole.far_field(self.s, direction));
        }
        amplitudes
    }

    /// At each point, the total field less that of the sources in the point's own region. It is zero behind a wall.
    ///
    /// A region that borders on the exterior and has |ε − 1| + |μ − 1| ≤ 0.1 counts as part of the exterior, so that
    /// what it scatters keeps its digits. If s is imaginary and the body is less than a radian across, then
    /// |ε − 1| ≤ 0.1 suffices for E, and |μ − 1| ≤ 0.1 for H.
    ///
    /// The points must lie off the surface: for points on it, see
    /// [`Harmonic::sides`](crate::study::Harmonic::sides).
    pub fn radiated(&self, points: &[Vec3]) -> Vec<Fields> {
        let (model, mut fields) = (self.discretization.model, self.stopwatch.time(|| self.field_of_currents(points)));
        let shield = |(fields, &point): (&mut Fields, &Vec3)| {
            let region = model.region_at(point).filter(|_| !self.discretization.hollows().contains(model, point));
            for dipole in self.shielded.iter().filter(|dipole| Some(dipole.region) == region) {
                *fields = *fields + dipole.field(model.medium(dipole.region, self.s), point);
            }
        };
        if !self.shielded.is_empty() {
            fields.par_iter_mut().zip(points).for_each(shield);
        }
        fields
    }

    /// The currents j and m of a region on every triangle of the mesh.
    pub(super) fn currents_of(&self, region: usize) -> [Vec<Current>; 2] {
        let mut currents = self.discretization.currents(region, &self.fluxes.all);
        if let Some(stars) = &self.fluxes.stars {
            let exact = self.discretization.currents(region, stars);
            currents
                .iter_mut()
                .flatten()
                .zip(exact.iter().flatten())
                .for_each(|(current, star)| current.outflow = star.outflow);
        }
        currents
    }
}
