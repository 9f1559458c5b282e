//! What a run of the coupled solver keeps as it goes.

use super::incident::Incident;
use super::plan::{Plan, stride};
use super::probes::Readout;
use super::step::State;
use crate::Vec3;
use crate::mesh::Face;
use crate::store::stored_fields;
use crate::study::transient::result::Sample;
use crate::system::Traces;
use rayon::prelude::*;

/// Room for this many probes is kept with each result. The allocator would put a shorter row into the slivers between
/// the aligned arrays of a step, which then cannot be joined and used again, so memory would grow with every step.
const LEAST_ROW: usize = 8;

/// Each list has an item for every result so far, unless it is not wanted.
#[derive(Default)]
pub(super) struct Record {
    /// The unknown E and H at the probes in the tetrahedra.
    pub probes: Vec<Vec<[Vec3; 2]>>,
    pub energy: Vec<f64>,
    pub means: Vec<Vec<[f32; 6]>>,
    /// j, m and the density of charge on each triangle of the boundary.
    pub currents: Vec<Vec<f64>>,
    /// The coefficients of j and then of m, every [`stride`] steps.
    pub coefficients: Vec<Vec<f32>>,
    /// j in the step before the last, and its integral over all steps.
    integral: Traces,
    /// The most energy that had been supplied at any step.
    pub supplied: f64,
}

stored_fields!(Record { probes, energy, means, currents, coefficients, integral, supplied });

impl Record {
    /// That of a run which has taken no step.
    pub fn new(plan: &Plan) -> Self {
        let integral = plan.exterior.as_ref().map(|exterior| exterior.zero()).unwrap_or_default();
        Self { integral, ..Self::default() }
    }

    /// About the bytes of the whole record, and of the histories at the probes that are made from it.
    pub fn bytes(plan: &Plan) -> [usize; 2] {
        let request = plan.request;
        let interior = plan.interior;
        let inside = 48 * plan.probes.iter().filter_map(|place| place.inside()).count().max(LEAST_ROW);
        let means = if request.volume_fields { 24 * interior.mesh().count() } else { 0 };
        let currents = if request.currents { 56 * interior.boundary.triangles().len() } else { 0 };
        let coefficients = plan.radiating().map_or(0, |of| of.dimension() * (plan.steps / stride(of, plan.step)));
        let results = request.steps + 1;
        [
            results * (inside + means + currents + 200) + 8 * coefficients,
            results * 96 * plan.probes.len() + 32 * coefficients,
        ]
    }

    /// Takes what every step leaves. `before` is j of the step before it.
    pub fn follow(&mut self, plan: &Plan, state: &State, before: Vec<f64>) {
        self.supplied = self.supplied.max(state.supplied);
        if plan.radiating().is_some_and(|exterior| (state.step - 1).is_multiple_of(stride(exterior, plan.step))) {
            self.coefficients.push(state.currents.iter().flatten().map(|&flux| flux as f32).collect());
        }
        self.integral[1].iter_mut().zip(&state.currents[0]).for_each(|(sum, j)| *sum += plan.step * j);
        self.integral[0] = before;
    }

    /// Takes one result.
    pub fn take(&mut self, plan: &Plan, incident: &Incident, readout: &Readout, state: &State, energy: f64) {
        let mesh = plan.interior.mesh();
        let total = |t: usize, shares: [f64; 4]| {
            let point = mesh.corners(t).into_iter().zip(shares).fold(Vec3::ZERO, |sum, (x, share)| sum + x * share);
            let unknown = Sample { e: state.e.at(t, shares), h: state.h.at(t, shares) };
            unknown.plus(1.0, incident.subtracted(t, point, state.step as f64 * plan.step))
        };
        let mut row = Vec::with_capacity(LEAST_ROW);
        row.extend(readout.read(state));
        self.probes.push(row);
        self.energy.push(energy);
        if plan.request.volume_fields {
            let short = |Sample { e, h }| [e[0], e[1], e[2], h[0], h[1], h[2]].map(|x| x as f32);
            self.means.push((0..mesh.count()).into_par_iter().map(|t| short(total(t, [0.25; 4]))).collect());
        }
        if plan.request.currents {
            self.currents.push(self.on_boundary(plan, state, total));
        }
    }

    /// The net currents and charges: those that the exterior sees and, on walls, those of their inner side.
    fn on_boundary(&self, plan: &Plan, state: &State, total: impl Fn(usize, [f64; 4]) -> Sample) -> Vec<f64> {
        let interior = plan.interior;
        let mesh = plan.interior.mesh();
        let inner = |&face: &Face| {
            let t = face.tetrahedron;
            let normal = mesh.normal(face) * -f64::from(interior.is_wall(face));
            let Sample { e, h } = total(t, [0, 1, 2, 3].map(|corner| f64::from(corner != face.corner) / 3.0));
            (normal.cross(h), Vec3::ZERO, interior.epsilon[t] * normal.dot(e))
        };
        let mut all: Vec<_> = mesh.boundary_faces().iter().map(inner).collect();
        if let Some(exterior) = &plan.exterior {
            // j lives between the steps, and is carried on by half of one.
            let j = exterior
                .currents(|function| (1.5 * state.currents[0][function] - 0.5 * self.integral[0][function]).into());
            let m = exterior.currents(|function| state.m[function].into());
            let outflows = exterior.divergence(&self.integral[1]);
            for (index, (element, &(triangle, _))) in exterior.elements().iter().zip(&exterior.faces).enumerate() {
                let [j, m] = [&j, &m].map(|current| current[index].integral().map(|z| z.re) / element.area);
                all[triangle] = (all[triangle].0 + j, m, all[triangle].2 - outflows[index] / element.area);
            }
        }
        all.into_iter().flat_map(|(j, m, charge)| j.0.into_iter().chain(m.0).chain([charge])).collect()
    }
}
