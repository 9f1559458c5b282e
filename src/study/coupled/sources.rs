//! What drives the coupled solver: incident fields in the vacuum, and currents in the tetrahedra.

use super::plan::{Place, Plan};
use crate::Vec3;
use crate::bem::Element;
use crate::dg::{Nodal, Weights};
use crate::mesh::Face;
use crate::model::{Interior, Source};
use crate::quadrature::Rule;
use crate::study::{Pulse, Sample, scene};
use crate::system::{Exterior, Traces};
use rayon::prelude::*;
use std::f64::consts::PI;

/// A dipole's current spreads only into tetrahedra whose ε and conductivity are within this factor of its own.
const SAME_MATERIAL: f64 = 1.25;

/// The field that the sources outside the body have in empty space.
pub(super) struct Incident<'a> {
    sources: Vec<Source>,
    pulse: &'a Pulse,
    step: f64,
    /// ∫g from 0 to each step, if there are dipoles.
    charges: Vec<f64>,
}

impl<'a> Incident<'a> {
    pub fn new(plan: &Plan<'a>) -> Self {
        let outside = plan.request.sources.iter().zip(&plan.sources).filter(|(_, place)| **place == Place::Outside);
        let sources: Vec<Source> = outside.map(|(&source, _)| source).collect();
        let steps = if scene::dipoles(&sources).next().is_some() { plan.steps } else { 0 };
        let mut incident = Self { sources, pulse: &plan.request.pulse, step: plan.step, charges: vec![0.0] };
        (0..steps).for_each(|n| incident.charges.push(incident.charge_from(n, (n + 1) as f64 * plan.step)));
        incident
    }

    /// ∫g up to a time, by Simpson's rule from a step before it.
    fn charge_from(&self, step: usize, time: f64) -> f64 {
        let (start, g) = (step as f64 * self.step, |time| self.pulse.at(time));
        self.charges[step] + (time - start) / 6.0 * (g(start) + 4.0 * g(0.5 * (start + time)) + g(time))
    }

    pub fn at(&self, point: Vec3, time: f64) -> Sample {
        let of = |source: &Source| match *source {
            Source::PlaneWave { direction, polarization } => {
                let e = polarization * self.pulse.at(time - direction.dot(point));
                Sample { e, h: direction.cross(e) }
            }
            Source::Dipole { position, moment } => {
                let (r, unit) = ((point - position).norm(), (point - position).unit());
                let (time, instant) = (time - r, 1e-3 * self.step);
                if time <= 0.0 {
                    return Sample::default();
                }
                let rate = (self.pulse.at(time + instant) - self.pulse.at(time - instant)) / (2.0 * instant);
                let charge = self.charge_from(((time / self.step) as usize).min(self.charges.len() - 1), time);
                let (moment, current) = (moment / (4.0 * PI * r), self.pulse.at(time) / r);
                let near = current + charge / (r * r);
                let e = unit * (moment.dot(unit) * (rate + 3.0 * near)) - moment * (rate + near);
                Sample { e, h: moment.cross(unit) * (rate + current) }
            }
        };
        self.sources.iter().map(of).fold(Sample::default(), |sum, field| sum.plus(1.0, field))
    }

    /// ∫f·E and ∫f·H.
    pub fn load(&self, exterior: &Exterior, time: f64) -> Traces {
        let mut load = exterior.zero();
        if self.sources.is_empty() {
            return load;
        }
        let on_halves = |element: &Element| {
            let is_near = |dipole: Vec3| (dipole - element.centroid).norm() < 4.0 * element.radius;
            let rule = Rule::of_degree(2, if scene::dipoles(&self.sources).any(is_near) { 14 } else { 4 });
            let mut sums = [[0.0; 2]; 3];
            for node in &rule.nodes {
                let offset = element.offset(node);
                let Sample { e, h } = self.at(element.centroid + offset, time);
                for (corner, sum) in sums.iter_mut().enumerate() {
                    let f = (offset - element.arm(corner)) * (0.5 * node.weight);
                    *sum = [sum[0] + f.dot(e), sum[1] + f.dot(h)];
                }
            }
            sums
        };
        let halves: Vec<_> = exterior.elements.par_iter().with_min_len(512).map(on_halves).collect();
        for (edge, function) in exterior.functions.iter().enumerate() {
            for (triangle, corner, sign) in function.halves() {
                (0..2).for_each(|kind| load[kind][edge] += sign * halves[triangle][corner][kind]);
            }
        }
        load
    }
}

/// The density of current that the pulse multiplies, in the tetrahedra that have some.
pub(super) struct Drive(Vec<(usize, [Vec3; 4])>);

impl Drive {
    pub fn new(plan: &Plan) -> Self {
        let given = plan.interior.current.iter().flatten().copied().enumerate();
        let mut parts: Vec<_> = given.filter(|(_, values)| *values != [Vec3::ZERO; 4]).collect();
        for (source, place) in plan.request.sources.iter().zip(&plan.sources) {
            let (&Source::Dipole { moment, .. }, &Place::Inside(home, shares)) = (source, place) else { continue };
            // A point within one tetrahedron would drive the jumps of the field, which no wave has. So each vertex
            // gets its share as a continuous hat.
            let mesh = plan.interior.mesh();
            for (vertex, share) in mesh.tetrahedra()[home].into_iter().zip(shares) {
                let star = star(plan.interior, home, vertex);
                let density = moment * (4.0 * share / star.iter().map(|&t| mesh.volume(t)).sum::<f64>());
                parts.extend(
                    star.into_iter().map(|t| (t, mesh.tetrahedra()[t].map(|v| density * f64::from(v == vertex)))),
                );
            }
        }
        Self(parts)
    }

    /// field += `factor`·`gain`·J.
    pub fn add(&self, factor: f64, gain: &Weights, field: &mut Nodal) {
        self.0.iter().for_each(|(t, values)| field.add(*t, factor * gain.at(*t), values));
    }

    /// ∫J·field.
    pub fn power(&self, interior: &Interior, field: &Nodal) -> f64 {
        let of = |(t, values): &(usize, [Vec3; 4])| {
            let (field, sum) = (field.of(*t), values.iter().fold(Vec3::ZERO, |sum, &value| sum + value));
            interior.mesh().volume(*t) / 20.0
                * values.iter().zip(field).map(|(&value, at)| (value + sum).dot(at)).sum::<f64>()
        };
        self.0.iter().map(of).sum()
    }
}

/// The tetrahedra round a vertex that can be reached from one of them without crossing a wall or an interface.
fn star(interior: &Interior, home: usize, vertex: usize) -> Vec<usize> {
    let is_like = |values: &[f64], t: usize| values[t].max(values[home]) <= SAME_MATERIAL * values[t].min(values[home]);
    let (mesh, mut star, mut next) = (interior.mesh(), vec![home], 0);
    while let Some(&tetrahedron) = star.get(next) {
        next += 1;
        let faces = (0..4).map(|corner| Face { tetrahedron, corner });
        for t in faces
            .filter(|&face| !interior.is_wall(face) && mesh.face(face).contains(&vertex))
            .filter_map(|face| mesh.neighbour(face))
        {
            if !star.contains(&t) && is_like(&interior.epsilon, t) && is_like(&interior.conductivity, t) {
                star.push(t);
            }
        }
    }
    star
}
