//! One step of the coupled leapfrog scheme, whose equations and symbols are in `docs/coupled.md`, under "Method".
//!
//! Conductivity acts on Ē, so it only takes energy away, however large it is. Huygens surfaces add to J, and
//! take a magnetic current from both half steps of H.

use super::drive;
use super::incident::Incident;
use super::plan::Plan;
use crate::dg::{Coupling, Density, Kind, Nodal, Weights};
use crate::store::stored_fields;
use crate::system::{Calderon, CalderonHistory, SolveError, Statistics, StepMatrix, Traces, TransparentBoundary};
use std::time::Instant;

/// α, the weight of the stabilisation.
const ALPHA: f64 = 1.0;

/// All that the next step depends on.
pub(super) struct State {
    /// How many steps have been taken.
    pub step: usize,
    pub e: Nodal,
    pub h: Nodal,
    /// ∂H/∂t.
    rate: Nodal,
    /// The magnetic current on the Huygens surfaces, now.
    sheets: Density,
    /// j and m̄ of the last step.
    pub currents: Traces,
    /// m now.
    pub m: Vec<f64>,
    history: Option<CalderonHistory>,
    /// The initial energy, and the work that the sources have done since.
    pub supplied: f64,
}

stored_fields!(State { step, e, h, rate, sheets, currents, m, history, supplied });

/// The weights of each tetrahedron.
struct Materials {
    /// What a step multiplies E by, and the curl of H.
    keep: Weights,
    gain: Weights,
    /// 1/μ and −1/μ.
    inverse_mu: [Weights; 2],
    /// ε and μ, times the volume.
    masses: [Weights; 2],
}

/// The transparent boundary.
struct Boundary<'a> {
    exterior: &'a TransparentBoundary,
    coupling: Coupling,
    /// Cᵀ(μM)⁻¹C.
    stabiliser: Vec<(usize, usize, f64)>,
    calderon: Calderon<'a>,
    matrix: StepMatrix,
}

pub(super) struct Stepper<'a> {
    plan: &'a Plan<'a>,
    materials: Materials,
    incident: &'a Incident<'a>,
    impressed: Density,
    boundary: Option<Boundary<'a>>,
}

impl<'a> Stepper<'a> {
    /// Assembles and factors the boundary.
    pub fn new(
        plan: &'a Plan,
        incident: &'a Incident,
        calderon: Option<Calderon<'a>>,
        statistics: &mut Statistics,
    ) -> Result<Self, SolveError> {
        let interior = plan.interior;
        let mesh = plan.interior.mesh();
        let step = plan.step;
        let weights = |of: &dyn Fn(usize) -> f64| Weights::new(mesh.count(), of);
        let implicit = |t: usize| interior.epsilon[t] + 0.5 * step * interior.conductivity[t];
        let materials = Materials {
            keep: weights(&|t| 2.0 * interior.epsilon[t] / implicit(t) - 1.0),
            gain: weights(&|t| step / implicit(t)),
            inverse_mu: [1.0, -1.0].map(|sign| weights(&|t| sign / interior.mu[t])),
            masses: [&interior.epsilon, &interior.mu].map(|material| weights(&|t| material[t] * mesh.volume(t))),
        };
        let boundary = |(exterior, mut calderon): (&'a TransparentBoundary, Calderon<'a>)| {
            let open = exterior.space.dofs().filter(|dof| !interior.is_wall(exterior.faces[dof.element].1));
            let parts = open.map(|dof| {
                let moments =
                    exterior.elements()[dof.element].corner_moments(dof.shape).map(|moment| moment * dof.sign);
                (dof.function, exterior.faces[dof.element].1, moments)
            });
            let coupling = Coupling::new(mesh, exterior.dimension(), parts);
            let start = Instant::now();
            calderon.assemble()?;
            statistics.assembly = start.elapsed();
            statistics.matrix_bytes = calderon.bytes();
            let gains = [weights(&|t| 0.5 * materials.gain.at(t)), weights(&|t| 2.0 * ALPHA * step / interior.mu[t])];
            let matrix = StepMatrix::new(&calderon, gains.map(|gain| coupling.gram(&gain)))?;
            statistics.factorization = start.elapsed() - statistics.assembly;
            statistics.factor_bytes = matrix.bytes();
            statistics.residual = matrix.residual;
            Ok(Boundary { exterior, stabiliser: coupling.gram(&materials.inverse_mu[0]), coupling, calderon, matrix })
        };
        let boundary = plan.exterior.as_ref().zip(calderon).map(boundary).transpose()?;
        Ok(Self { plan, materials, incident, impressed: drive::impressed(plan), boundary })
    }

    /// The state at t = 0.
    pub fn start(&self) -> State {
        let count = self.plan.interior.mesh().count();
        let field =
            |values: &Option<Vec<_>>| values.as_ref().map_or(Nodal::zero(count), |all| Nodal::new(count, |t| all[t]));
        let [e, h] = self.plan.interior.initial.each_ref().map(field);
        let mut rate = Nodal::zero(count);
        self.plan.curl.apply(Kind::Electric, &e, &self.materials.inverse_mu[1], None, &mut rate);
        let currents = self.plan.exterior.as_ref().map(TransparentBoundary::zero).unwrap_or_default();
        let history = self.boundary.as_ref().map(|boundary| boundary.calderon.zero_history());
        let m = currents[1].clone();
        let sheets = Density::default();
        let state = State { step: 0, e, h, rate, sheets, m, currents, history, supplied: 0.0 };
        State { supplied: self.energy(&state), ..state }
    }

    pub fn advance(&self, state: &mut State) {
        let Plan { curl, step, interior, request, .. } = self.plan;
        let Materials { keep, gain, inverse_mu, .. } = &self.materials;
        let mesh = interior.mesh();
        let time = (state.step as f64 + 0.5) * step;
        let signal = request.pulse.at(time);
        let sheets = drive::electric_sheets(self.plan, self.incident, time);
        let power = |e: &Nodal| signal * self.impressed.power(mesh, e) + sheets.power(mesh, e);
        let mut absorbed = power(&state.e);
        let trace = self.boundary.as_ref().map(|boundary| boundary.coupling.trace(&state.e));

        state.h.add_scaled(0.5 * step, &state.rate);
        curl.apply(Kind::Magnetic, &state.h, gain, Some(keep), &mut state.e);
        self.impressed.add(-signal, gain, &mut state.e);
        sheets.add(-1.0, gain, &mut state.e);
        if let (Some(boundary), Some(trace)) = (&self.boundary, trace) {
            self.solve_boundary(boundary, &trace, time, state);
            boundary.coupling.lift(&state.currents[0], gain, &mut state.e);
        }
        curl.apply(Kind::Electric, &state.e, &inverse_mu[1], None, &mut state.rate);
        self.boundary.iter().for_each(|boundary| boundary.coupling.lift(&state.m, &inverse_mu[0], &mut state.rate));
        let before =
            std::mem::replace(&mut state.sheets, drive::magnetic_sheets(self.plan, self.incident, time + 0.5 * step));
        state.sheets.add(1.0, &inverse_mu[1], &mut state.rate);
        absorbed += power(&state.e) + before.power(mesh, &state.h) + state.sheets.power(mesh, &state.h);
        state.h.add_scaled(0.5 * step, &state.rate);

        state.supplied -= 0.5 * step * absorbed;
        state.step += 1;
    }

    /// Finds the currents, given CᵀEⁿ, and a state that has H^{n+½} and all of E^{n+1} that j does not add.
    fn solve_boundary(&self, boundary: &Boundary, trace: &[f64], time: f64, state: &mut State) {
        let Boundary { exterior, coupling, stabiliser, calderon, matrix } = boundary;
        let step = self.plan.step;
        let history = state.history.as_mut().expect("a boundary has a history");
        let incident = self.incident.rhs(exterior, time);
        let past = calderon.history_sum(history);
        let mut rhs = [coupling.trace(&state.e), coupling.trace(&state.h)];
        for edge in 0..trace.len() {
            rhs[0][edge] = incident[0][edge] - past[0][edge] - 0.5 * (trace[edge] + rhs[0][edge]);
            rhs[1][edge] = incident[1][edge] - past[1][edge] - rhs[1][edge];
        }
        stabiliser.iter().for_each(|&(row, column, value)| rhs[1][row] += 2.0 * ALPHA * step * value * state.m[column]);
        state.currents = matrix.solve(&rhs);
        calderon.push(history, &state.currents);
        state.m.iter_mut().zip(&state.currents[1]).for_each(|(m, mean)| *m = 2.0 * mean - *m);
        let pairs = state.currents.iter().flatten().zip(incident.iter().flatten());
        state.supplied += step * pairs.map(|(current, rhs)| current * rhs).sum::<f64>();
    }

    /// The discrete energy. In each step it gains the work of the sources, and loses what the conductivity and the
    /// exterior take.
    pub fn energy(&self, state: &State) -> f64 {
        let [epsilon, mu] = &self.materials.masses;
        let step = self.plan.step;
        let entries = self.boundary.iter().flat_map(|boundary| &boundary.stabiliser);
        let stabilising: f64 = entries.map(|&(row, column, value)| state.m[row] * value * state.m[column]).sum();
        0.5 * (state.e.square(epsilon)
            + state.h.square(mu)
            + step * step * (ALPHA * stabilising - 0.25 * state.rate.square(mu)))
    }
}
