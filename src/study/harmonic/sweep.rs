//! A sweep that solves some frequencies and interpolates the others.

use super::layout;
use super::request::Harmonic;
use super::response::{Frequency, Solved};
use super::result::Response;
use crate::cq::Round;
use crate::model::{Model, ShieldedCells};
use crate::rational::{Interpolator, Target};
use crate::runtime::{Journal, Scheduler, Task};
use crate::store::{Hint, Writer};
use crate::study::context::Context;
use crate::study::driven::driver::Driver;
use crate::study::driven::job::Illumination;
use crate::study::error::{Exit, StudyError};
use crate::study::scene::Scene;
use crate::study::verification::Verification;
use crate::system::{Excitation, Outputs, Solution};
use crate::tolerance::Tolerance;
use crate::{Complex64, Vec3};
use std::cell::Cell;

/// The triangles that get a control probe on either side, and its distance as a share of the body's size.
const CONTROL_TRIANGLES: usize = 16;
const STANDOFF: f64 = 0.05;
/// The least distance of a control probe from any other part of the surface, as a share of that.
const CLEARANCE: f64 = 0.4;

/// A harmonic study under way.
pub(super) struct Sweep<'a> {
    pub request: &'a Harmonic,
    pub scene: &'a Scene<'a>,
    pub context: &'a Context<'a>,
    pub scheduler: &'a Scheduler<'a>,
    pub driver: &'a Driver<'a>,
}

impl Sweep<'_> {
    /// The responses at all wavenumbers or, after a failure, those that were solved.
    pub fn run(&self, Tolerance(tolerance): Tolerance) -> (Vec<Response>, Verification, Result<(), Exit>) {
        let Self { request, scene, scheduler, driver, .. } = *self;
        let count = request.wavenumbers.len();
        let job_at = self.illumination();
        let worst = Cell::new(0.0f64);
        let solve = |batch: &[(usize, f64)], control_probes: &[Vec3]| {
            let jobs = batch
                .iter()
                .map(|&(index, tolerance)| Task { job: job_at(index), tolerance: Tolerance(tolerance) })
                .collect();
            let (solved, status) = driver.run(jobs, |job, driven| {
                let (index, tolerance) = batch[job];
                let s = Complex64::new(0.0, self.request.wavenumbers[index]);
                let solved = Frequency { request, scene, index, control_probes }.observe(driven);
                if let Some(recorder) = self.context.recorder {
                    recorder.offer(s.im, s, Tolerance(tolerance), driven);
                }
                if solved.is_finite() { Ok(solved) } else { Err(StudyError::NotFinite { s }.into()) }
            });
            worst.set(solved.iter().filter_map(|(_, error)| *error).fold(worst.get(), f64::max));
            (solved.into_iter().map(|(solved, _)| solved).collect::<Vec<_>>(), status)
        };
        let Some((mut interpolator, control_probes)) = self.interpolation() else {
            scheduler.expect_last();
            let (solved, status) = solve(&(0..count).map(|index| (index, tolerance)).collect::<Vec<_>>(), &[]);
            let verification = Verification { estimated_error: Some(worst.get()), ..Verification::default() };
            return (solved.into_iter().map(|solved| solved.response).collect(), verification, status);
        };

        let mut journal = Journal::open(scheduler, self.request.digest(tolerance), Writer::default().digest());
        journal.begin(&Round::default());
        let mut responses = vec![None; count];
        let mut template = None;
        let answers = interpolator.answer(&self.targets(tolerance), &mut journal, |batch: &[(usize, f64)]| {
            let (solved, status) = solve(batch, &control_probes);
            template = template.take().or_else(|| solved.first().cloned());
            let keep = |mut solved: Solved| {
                let mut values = Vec::new();
                layout::visit(&mut solved, |value| values.push(*value));
                responses[solved.index] = Some(solved.response);
                values
            };
            let values = solved.into_iter().map(keep).collect();
            status.map(|()| values)
        });
        let status = answers.map(|answers| {
            for ((response, values), &wavenumber) in responses.iter_mut().zip(answers).zip(&self.request.wavenumbers) {
                if let (None, Some(template)) = (&response, &template) {
                    *response = Some(self.rebuild(template.clone(), wavenumber, values));
                }
            }
        });
        let estimated_error = Some(worst.get().max(interpolator.estimated_error * tolerance));
        (
            responses.into_iter().flatten().collect(),
            Verification { estimated_error, ..Verification::of(&interpolator) },
            status,
        )
    }

    fn may_interpolate(&self) -> bool {
        self.request.interpolate && self.request.wavenumbers.len() >= Interpolator::FEWEST
    }

    /// The job for each index of a wavenumber.
    fn illumination(&self) -> impl Fn(usize) -> Illumination {
        let all = Illumination {
            sources: self.request.sources.clone().into(),
            radar: self.request.monostatic.iter().map(|direction| direction.frame()).collect::<Vec<_>>().into(),
            oblique: self.may_interpolate() && !self.request.monostatic.is_empty(),
            frequencies: Hint(self.request.wavenumbers.len()),
            ..Illumination::default()
        };
        move |index| {
            let s = Complex64::new(0.0, self.request.wavenumbers[index]);
            Illumination { s, outputs: Hint(self.outputs(s)), ..all.clone() }
        }
    }

    /// What the tolerance must hold for at one frequency.
    fn outputs(&self, s: Complex64) -> Outputs {
        let excitations: Vec<_> =
            self.request.sources.iter().map(|source| Excitation::new(source, Complex64::ONE)).collect();
        Outputs {
            directions: Outputs::subset(self.request.bistatic.len())
                .into_iter()
                .map(|i| self.request.bistatic[i].frame()[0])
                .collect(),
            is_antenna: self.request.is_antenna(),
            currents: self.request.currents,
            power: self.request.needs_power(),
            ..self.scene.outputs(&excitations, s)
        }
    }

    fn targets(&self, tolerance: f64) -> Vec<Target> {
        self.request
            .wavenumbers
            .iter()
            .map(|&k| Target { s: Complex64::new(0.0, k), tolerance, is_irregular: false })
            .collect()
    }

    /// About the memory of one response.
    fn response_bytes(&self) -> usize {
        let Harmonic { bistatic, monostatic, probes, currents, .. } = self.request;
        let triangles = if *currents { self.scene.model.surface().triangles().len() } else { 0 };
        (3 * bistatic.len() + 4 * monostatic.len() + 6 * probes.len() + 7 * triangles) * size_of::<Complex64>()
    }

    /// Sets memory aside for the results, and gives the interpolator and its control probes if there is to be one.
    fn interpolation(&self) -> Option<(Interpolator, Vec<Vec3>)> {
        let Self { request, scene, scheduler, .. } = *self;
        let bytes = request.wavenumbers.len() * self.response_bytes();
        let unknowns = scheduler.discretization().unknowns();
        let interpolates = self.may_interpolate() && bytes <= scheduler.memory() / 3;
        // While they are interpolated, the results are held twice.
        let copies = if interpolates { 2 } else { 1 };
        scheduler.reserve(copies * bytes + self.context.recorder_bytes(unknowns));
        scheduler.reserve_workspace(Solution::workspace(self.request.probes.len()));
        if !interpolates {
            return None;
        }
        let control_probes = if self.request.currents { Vec::new() } else { place_control_probes(scene.model) };
        let layout = layout::layout(request, scene, &control_probes);
        let memory = scheduler.memory() / 2;
        let interpolator = Interpolator::new(layout, Tolerance::TIGHTEST.0, memory);
        Some((interpolator.with_solve_cost(scheduler.discretization().solve_multiplications()), control_probes))
    }

    fn rebuild(&self, mut solved: Solved, wavenumber: f64, values: Vec<Complex64>) -> Response {
        let mut values = values.into_iter();
        layout::visit(&mut solved, |value| *value = values.next().unwrap_or_default());
        for far in &mut solved.response.bistatic {
            *far = self.request.far_field(self.scene.model.background(), [far.theta, far.phi], solved.radiated);
        }
        if let Some(power) = &mut solved.response.power {
            power.radiated = solved.radiated;
        }
        Response { wavenumber, ..solved.response }
    }
}

/// Points close to the surface, whose fields must be interpolated well although nobody asked for them.
///
/// At a distance δ from a resonance of width Γ, the far field changes by Γ/δ, but the field of the mode itself only
/// falls as √Γ/δ. So these points show a resonance that is far too sharp to show in the results between samples.
fn place_control_probes(model: &Model) -> Vec<Vec3> {
    let surface = model.surface();
    let shielded = ShieldedCells::new(model);
    let standoff = STANDOFF * surface.bounding_box().diameter();
    let mut random = fastrand::Rng::with_seed(0);
    let pair = |_| {
        let triangle = random.usize(..surface.triangles().len());
        [standoff, -standoff].map(|distance| surface.centroid(triangle) + surface.normal(triangle) * distance)
    };
    let is_clear = |&at: &Vec3| model.distance(at) > CLEARANCE * standoff && !shielded.contains(model, at);
    (0..CONTROL_TRIANGLES).flat_map(pair).filter(is_clear).collect()
}
