//! The near and far fields of the surface currents.

use super::{Discretization, Fields, Solution};
use crate::bem::{Operator, Potentials, Samples};
use crate::model::Medium;
use crate::{Complex64, Vec3};
use rayon::prelude::*;
use std::f64::consts::PI;

impl Solution<'_> {
    /// The amplitude F of the currents' far field F e^{−sr}/r, in each direction of unit length.
    pub(super) fn far_field_of_currents(&self, directions: &[Vec3]) -> Vec<Vec3<Complex64>> {
        if directions.is_empty() {
            return Vec::new();
        }
        let space = &self.discretization.regions[0];
        let samples = Samples::new(&self.discretization.elements, space.triangles(), self.s, self.tolerance);
        let [j, m] = self.currents_of(0);
        let (j, m) = (samples.weigh(&j), space.links.iter().any(|link| link.magnetic).then(|| samples.weigh(&m)));
        let amplitude = |&direction: &Vec3| {
            let [j, m] = match &m {
                Some(m) => samples.radiate([&j, m], direction),
                None => [samples.radiate([&j], direction)[0], Vec3::default()],
            };
            (j.cross(direction) - m).cross(direction) * (self.s / (4.0 * PI))
        };
        directions.par_iter().map(amplitude).collect()
    }

    /// At each point, the field of the currents on the boundary of the point's own region: the total field, less
    /// that of the sources in the region. It is zero behind a wall.
    pub(super) fn field_of_currents(&self, points: &[Vec3]) -> Vec<Fields> {
        let Discretization { model, elements, regions, .. } = self.discretization;
        let homes: Vec<_> = points.par_iter().map(|&point| model.region_at(point)).collect();
        let mut fields = vec![Fields::default(); points.len()];
        for (region, space) in regions.iter().enumerate().filter(|(region, _)| homes.contains(&Some(*region))) {
            let Medium { kappa, eta } = model.medium(region, self.s);
            let operator = Operator::new(elements, kappa, self.tolerance);
            let potentials = Potentials::new(&operator, space.triangles());
            let [j, m] = self.currents_of(region);
            let here = fields.par_iter_mut().zip(points).zip(&homes).filter(|(_, home)| **home == Some(region));
            here.for_each(|((fields, &point), _)| {
                potentials.visit(point, &mut |triangle, influence| {
                    let ([l_j, c_j], [l_m, c_m]) = (influence.of(&j[triangle]), influence.of(&m[triangle]));
                    *fields = *fields + Fields { e: -(l_j * eta + c_m), h: c_j - l_m * eta.finv() };
                });
            });
        }
        fields
    }
}
