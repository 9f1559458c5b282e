//! The fields that are known in closed form: those of the sources outside the body, and of dipoles in their
//! scattered-field regions.

use super::dipole::ScatteredFieldRegion;
use super::plan::{Place, Plan};
use crate::Vec3;
use crate::bem::Element;
use crate::mesh::Face;
use crate::model::Source;
use crate::quadrature::Rule;
use crate::study::scene;
use crate::study::transient::result::Sample;
use crate::system::{Traces, TransparentBoundary};
use rayon::prelude::*;
use std::f64::consts::PI;

pub(super) struct Incident<'a> {
    plan: &'a Plan<'a>,
    outside: Vec<Source>,
    /// ∫g from 0 to each step, if there are dipoles.
    charges: Vec<f64>,
}

impl<'a> Incident<'a> {
    pub fn new(plan: &'a Plan) -> Self {
        let outside = plan.request.sources.iter().zip(&plan.sources).filter(|(_, place)| **place == Place::Outside);
        let steps = if scene::dipoles(&plan.request.sources).next().is_some() { plan.steps } else { 0 };
        let mut incident = Self { plan, outside: outside.map(|(&source, _)| source).collect(), charges: vec![0.0] };
        (0..steps).for_each(|n| incident.charges.push(incident.charge_from(n, (n + 1) as f64 * plan.step)));
        incident
    }

    /// ∫g up to a time, by Simpson's rule from a step before it.
    fn charge_from(&self, step: usize, time: f64) -> f64 {
        let start = step as f64 * self.plan.step;
        let g = |time| self.plan.request.pulse.at(time);
        self.charges[step] + (time - start) / 6.0 * (g(start) + 4.0 * g(0.5 * (start + time)) + g(time))
    }

    /// The field of a dipole in a medium of this ε and μ. It is zero at the dipole.
    fn of_dipole(&self, offset: Vec3, moment: Vec3, [epsilon, mu]: [f64; 2], time: f64) -> Sample {
        let r = offset.norm();
        let unit = offset.unit();
        let index = (epsilon * mu).sqrt();
        let pulse = &self.plan.request.pulse;
        let time = time - index * r;
        let instant = 1e-3 * self.plan.step;
        if time <= 0.0 || r < instant {
            return Sample::default();
        }
        let rate = (pulse.at(time + instant) - pulse.at(time - instant)) / (2.0 * instant);
        let charge = self.charge_from(((time / self.plan.step) as usize).min(self.charges.len() - 1), time);
        let moment = moment / (4.0 * PI * r);
        let current = pulse.at(time) / r;
        let far = mu * rate;
        let near = (index * current + charge / (r * r)) / epsilon;
        let e = unit * (moment.dot(unit) * (far + 3.0 * near)) - moment * (far + near);
        Sample { e, h: moment.cross(unit) * (index * rate + current) }
    }

    /// The field that the sources outside the body have in empty space.
    pub fn of_outside(&self, point: Vec3, time: f64) -> Sample {
        let background = self.plan.scene.model.background();
        let of = |source: &Source| match *source {
            Source::PlaneWave { direction, polarization } => Sample::of_plane_wave(
                &background.plane_wave(direction, polarization),
                &self.plan.request.pulse,
                point,
                time,
            ),
            Source::Dipole { position, moment } => {
                self.of_dipole(point - position, moment, background.constants(), time)
            }
        };
        self.outside.iter().map(of).fold(Sample::default(), |sum, field| sum.plus(1.0, field))
    }

    pub fn of_region(&self, region: &ScatteredFieldRegion, point: Vec3, time: f64) -> Sample {
        self.of_dipole(point - region.position, region.moment, region.medium, time)
    }

    /// What the unknowns of a tetrahedron lack of the total field.
    pub fn subtracted(&self, tetrahedron: usize, point: Vec3, time: f64) -> Sample {
        let scattered_regions = self.plan.scattered_regions.iter().filter(|region| region.holds(tetrahedron));
        scattered_regions.fold(Sample::default(), |sum, region| sum.plus(1.0, self.of_region(region, point, time)))
    }

    /// The right-hand side: ∫f·E and ∫f·H of the sources outside, less the traces Cᵀ of what is subtracted inside.
    pub fn rhs(&self, exterior: &TransparentBoundary, time: f64) -> Traces {
        if self.outside.is_empty() && self.plan.scattered_regions.is_empty() {
            return exterior.zero();
        }
        let on_element = |(element, &(_, face)): (&Element, &(usize, Face))| {
            let is_peaked = scene::dipoles(&self.plan.request.sources).any(|at| is_near(at, element.corners));
            let share = if self.plan.interior.is_wall(face) { 0.0 } else { -0.5 };
            element.test(Rule::of_degree(2, if is_peaked { 14 } else { 4 }), |point| {
                let Sample { e, h } =
                    self.of_outside(point, time).plus(share, self.subtracted(face.tetrahedron, point, time));
                move |f: Vec3| [f.dot(e), f.dot(h)]
            })
        };
        let by_element: Vec<_> =
            exterior.elements().par_iter().zip(&exterior.faces).with_min_len(128).map(on_element).collect();
        exterior.assemble(&by_element)
    }
}

/// Whether the field of a dipole needs a fine rule on a triangle.
pub(super) fn is_near(dipole: Vec3, [a, b, c]: [Vec3; 3]) -> bool {
    (dipole - (a + b + c) / 3.0).norm() < (b - a).norm() + (c - b).norm() + (a - c).norm()
}
