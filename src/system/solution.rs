//! The currents of a solved system, and the fields that they radiate.

use super::excitation::Dipole;
use super::{Discretization, Fields};
use crate::bem::{Operator, Potentials, Samples};
use crate::model::{Boundary, Medium};
use crate::{Complex64, Vec3};
use rayon::prelude::*;
use std::f64::consts::PI;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

/// The surface currents for one excitation at one frequency.
pub struct Solution<'a> {
    pub(super) discretization: &'a Discretization<'a>,
    pub(super) s: Complex64,
    /// Of the quadrature for fields.
    pub(super) tolerance: f64,
    pub(super) coefficients: Vec<Complex64>,
    /// The right-hand side of the sources in the exterior.
    pub(super) exterior_load: Vec<Complex64>,
    pub(super) dipoles: Vec<Dipole>,
    pub(super) stopwatch: Stopwatch,
}

/// The time that a system's solutions have spent on fields.
#[derive(Clone, Default)]
pub(super) struct Stopwatch(Arc<AtomicU64>);

impl Stopwatch {
    fn time<R>(&self, work: impl FnOnce() -> R) -> R {
        let (start, result) = (Instant::now(), work());
        self.0.fetch_add(start.elapsed().as_nanos() as u64, Ordering::Relaxed);
        result
    }

    pub fn total(&self) -> Duration {
        Duration::from_nanos(self.0.load(Ordering::Relaxed))
    }
}

impl Solution<'_> {
    /// The unknowns: the fluxes of j and m through the edges, in the order of the [`Discretization`].
    pub fn coefficients(&self) -> &[Complex64] {
        &self.coefficients
    }

    /// The currents j = n × H and m = E × n at each triangle's centroid.
    ///
    /// On a conductor j is the sum over both sides. Elsewhere n points into the exterior if that is on one side, and
    /// otherwise into the region that the model lists first.
    pub fn currents(&self) -> Vec<[Vec3<Complex64>; 2]> {
        let Discretization { model, elements, regions, .. } = self.discretization;
        let mut all = vec![[Vec3::default(); 2]; elements.len()];
        for (region, space) in regions.iter().enumerate() {
            let currents = self.discretization.currents(region, &self.coefficients);
            for triangle in space.triangles().iter().map(|&triangle| triangle as usize) {
                let is_first = model.sides(triangle).into_iter().flatten().min() == Some(region);
                if is_first || model.boundary(triangle) == Boundary::Conductor {
                    (0..2).for_each(|kind| all[triangle][kind] += currents[kind][triangle].mean / elements[triangle].area);
                }
            }
        }
        all
    }

    /// The amplitude F of the currents' far field F e^{−sr}/r, in each direction of unit length.
    pub fn far_field(&self, directions: &[Vec3]) -> Vec<Vec3<Complex64>> {
        if directions.is_empty() {
            return Vec::new();
        }
        self.stopwatch.time(|| {
            let space = &self.discretization.regions[0];
            let samples = Samples::new(&self.discretization.elements, space.triangles(), self.s, self.tolerance);
            let [j, m] = self.discretization.currents(0, &self.coefficients);
            let (j, m) = (samples.weigh(&j), space.links.iter().any(|link| link.magnetic).then(|| samples.weigh(&m)));
            let amplitude = |&direction: &Vec3| {
                let [j, m] = match &m {
                    Some(m) => samples.radiate([&j, m], direction),
                    None => [samples.radiate([&j], direction)[0], Vec3::default()],
                };
                (j.cross(direction) - m).cross(direction) * (self.s / (4.0 * PI))
            };
            directions.par_iter().map(amplitude).collect()
        })
    }

    /// At each point, the field of the currents on the boundary of the point's own region: the total field, less
    /// that of the sources in the region. It is zero behind a wall.
    pub fn radiated(&self, points: &[Vec3]) -> Vec<Fields> {
        self.stopwatch.time(|| {
            let Discretization { model, elements, regions, .. } = self.discretization;
            let homes: Vec<_> = points.par_iter().map(|&point| model.region_at(point)).collect();
            let mut fields = vec![Fields::default(); points.len()];
            for (region, space) in regions.iter().enumerate().filter(|(region, _)| homes.contains(&Some(*region))) {
                let Medium { kappa, eta } = model.medium(region, self.s);
                let operator = Operator::new(elements, kappa, self.tolerance);
                let potentials = Potentials::new(&operator, space.triangles());
                let [j, m] = self.discretization.currents(region, &self.coefficients);
                let here = fields.par_iter_mut().zip(points).zip(&homes).filter(|(_, home)| **home == Some(region));
                here.for_each(|((fields, &point), _)| {
                    potentials.visit(point, &mut |triangle, influence| {
                        let ([l_j, c_j], [l_m, c_m]) = (influence.of(&j[triangle]), influence.of(&m[triangle]));
                        *fields = *fields + Fields { e: -(l_j * eta + c_m), h: c_j - l_m * eta.finv() };
                    });
                });
            }
            fields
        })
    }
}
