//! A sweep that solves some frequencies and interpolates the others.

use super::response::{Frequency, Solved, lossy_parts};
use super::{Harmonic, Response};
use crate::cq::Round;
use crate::model::{Hollows, Model};
use crate::rational::{Group, Interpolator, Layout, Measure, Target};
use crate::store::{Hint, Writer};
use crate::study::driver::Driver;
use crate::study::illumination::{Illumination, OBLIQUE};
use crate::study::scene::Scene;
use crate::study::scheduler::{Journal, Scheduler};
use crate::study::{StudyError, Verification};
use crate::system::{Excitation, Outputs, Settings, Solution};
use crate::{Complex64, Vec3};
use std::cell::Cell;

/// The error of the far-field amplitudes together, in units of the tolerance. Cross sections have twice as much.
const FAR_SLACK: f64 = 0.5;
/// The error of each far-field amplitude beside its own size, in units of the tolerance.
const WEAK_SLACK: f64 = 3.0;
/// The same for the fields at the witnesses together.
const WITNESS_SLACK: f64 = 5.0;
/// The triangles that get a witness on either side, and its distance as a share of the body's size.
const WITNESSES: usize = 16;
const STANDOFF: f64 = 0.05;

impl Harmonic {
    /// The responses at all wavenumbers or, after a failure, those that were solved.
    pub(super) fn sweep(
        &self,
        scene: &Scene,
        (scheduler, driver): (&Scheduler, &Driver),
        tolerance: f64,
    ) -> (Vec<Response>, Verification, Result<(), StudyError>) {
        let (count, shine) = (self.wavenumbers.len(), self.illumination(scene));
        let worst = Cell::new(0.0f64);
        let solve = |batch: &[(usize, f64)], witnesses: &[Vec3]| {
            let jobs = batch.iter().map(|&(index, tolerance)| (shine(index), tolerance)).collect();
            let (solved, status) = driver.run(jobs, |job, lit| {
                let (index, tolerance) = batch[job];
                let s = Complex64::new(0.0, self.wavenumbers[index]);
                let solved = Frequency { request: self, scene, index, witnesses }.observe(lit);
                self.recorder.iter().for_each(|recorder| recorder.offer(s.im, s, tolerance, lit));
                if solved.is_finite() { Ok(solved) } else { Err(StudyError::NotFinite { s }) }
            });
            worst.set(solved.iter().filter_map(|(_, error)| *error).fold(worst.get(), f64::max));
            (solved.into_iter().map(|(solved, _)| solved).collect::<Vec<_>>(), status)
        };
        let Some((mut interpolator, witnesses)) = self.interpolation(scene, scheduler) else {
            scheduler.expect_last();
            let (solved, status) = solve(&(0..count).map(|index| (index, tolerance)).collect::<Vec<_>>(), &[]);
            let verification = Verification { estimated_error: Some(worst.get()), ..Verification::default() };
            return (solved.into_iter().map(|solved| solved.response).collect(), verification, status);
        };

        let mut journal = Journal::open(scheduler, self.digest(tolerance), Writer::default().digest());
        journal.begin(&Round::default());
        let (mut responses, mut template) = (vec![None; count], None);
        let answers = interpolator.answer(&self.targets(tolerance), &mut journal, |batch: &[(usize, f64)]| {
            let (solved, status) = solve(batch, &witnesses);
            template = template.take().or_else(|| solved.first().cloned());
            let keep = |mut solved: Solved| {
                let mut values = Vec::new();
                solved.visit(|value| values.push(*value));
                responses[solved.index] = Some(solved.response);
                values
            };
            let values = solved.into_iter().map(keep).collect();
            status.map(|()| values)
        });
        let status = answers.map(|answers| {
            for ((response, values), &wavenumber) in responses.iter_mut().zip(answers).zip(&self.wavenumbers) {
                if let (None, Some(template)) = (&response, &template) {
                    *response = Some(self.rebuild(template.clone(), wavenumber, values));
                }
            }
        });
        let estimated_error = Some(worst.get().max(interpolator.doubt * tolerance));
        (
            responses.into_iter().flatten().collect(),
            Verification { estimated_error, ..Verification::of(&interpolator) },
            status,
        )
    }

    fn may_interpolate(&self) -> bool {
        self.interpolate && self.wavenumbers.len() >= Interpolator::FEWEST
    }

    /// The job for each index of a wavenumber.
    fn illumination(&self, scene: &Scene) -> impl Fn(usize) -> Illumination {
        let all = Illumination {
            sources: self.sources.clone().into(),
            radar: self.monostatic.iter().map(|direction| direction.frame()).collect::<Vec<_>>().into(),
            oblique: self.may_interpolate() && !self.monostatic.is_empty(),
            frequencies: Hint(self.wavenumbers.len()),
            ..Illumination::default()
        };
        move |index| {
            let s = Complex64::new(0.0, self.wavenumbers[index]);
            Illumination { s, outputs: Hint(self.outputs(scene, s)), ..all.clone() }
        }
    }

    /// What the tolerance must hold for at one frequency.
    fn outputs(&self, scene: &Scene, s: Complex64) -> Outputs {
        let excitations: Vec<_> = self.sources.iter().map(|source| Excitation::new(source, Complex64::ONE)).collect();
        Outputs {
            directions: Outputs::subset(self.bistatic.len()).into_iter().map(|i| self.bistatic[i].frame()[0]).collect(),
            is_antenna: self.is_antenna(),
            currents: self.currents,
            power: self.needs_power(),
            ..scene.outputs(&excitations, s)
        }
    }

    fn targets(&self, tolerance: f64) -> Vec<Target> {
        self.wavenumbers.iter().map(|&k| Target { s: Complex64::new(0.0, k), tolerance, is_irregular: false }).collect()
    }

    /// Sets memory aside for the results, and gives the interpolator and its witnesses if there is to be one.
    fn interpolation(&self, scene: &Scene, scheduler: &Scheduler) -> Option<(Interpolator, Vec<Vec3>)> {
        let outputs = 3 * self.bistatic.len() + 4 * self.monostatic.len() + 6 * self.probes.len();
        let outputs = outputs + 7 * usize::from(self.currents) * scene.model.surface().triangles().len();
        let bytes = self.wavenumbers.len() * outputs * size_of::<Complex64>();
        let unknowns = scheduler.discretization().unknowns();
        let interpolates = self.may_interpolate() && bytes <= scheduler.memory() / 3;
        // While they are interpolated, the results are held twice.
        let copies = 1 + usize::from(interpolates);
        scheduler.reserve(copies * bytes + self.recorder.as_ref().map_or(0, |recorder| recorder.bytes(unknowns)));
        scheduler.reserve_workspace(Solution::workspace(self.probes.len()));
        if !interpolates {
            return None;
        }
        let witnesses = if self.currents { Vec::new() } else { witnesses(scene.model) };
        let (layout, memory) = (self.layout(scene, &witnesses), scheduler.memory() / 2);
        let interpolator = Interpolator::new(layout, *Settings::TOLERANCES.start(), memory);
        Some((interpolator.with_solve_cost(scheduler.discretization().solve_multiplications()), witnesses))
    }

    fn rebuild(&self, mut solved: Solved, wavenumber: f64, values: Vec<Complex64>) -> Response {
        let mut values = values.into_iter();
        solved.visit(|value| *value = values.next().unwrap_or_default());
        for far in &mut solved.response.bistatic {
            *far = self.far_field([far.theta, far.phi], solved.radiated);
        }
        if let Some(power) = &mut solved.response.power {
            power.radiated = solved.radiated;
        }
        Response { wavenumber, ..solved.response }
    }

    /// The outputs in the order of [`Solved::visit`].
    fn layout(&self, scene: &Scene, witnesses: &[Vec3]) -> Layout {
        let highest = Complex64::new(0.0, self.wavenumbers.iter().copied().fold(0.0, f64::max));
        let (surface, mut layout) =
            (scene.model.surface(), Layout { echoes: scene.crossing(highest), ..Layout::default() });
        let mut add = |delays: Vec<f64>, each: usize, bounds: &[(Measure, f64)]| {
            let outputs = layout.delays.len()..layout.delays.len() + each * delays.len();
            layout.delays.extend(delays.into_iter().flat_map(|delay| std::iter::repeat_n(delay, each)));
            let group = |&(measure, slack): &_| Group { outputs: outputs.clone(), measure, slack };
            layout.groups.extend(bounds.iter().map(group));
        };
        let (together, also_each) = ([(Measure::Norm, 1.0)], [(Measure::Norm, 1.0), (Measure::Each, WEAK_SLACK)]);
        let far = [(Measure::Norm, FAR_SLACK), (Measure::Each, WEAK_SLACK)];
        let center = surface.bounding_box().center();
        let ahead = |direction: &super::Direction| direction.frame()[0].dot(center);
        add(self.bistatic.iter().map(|d| scene.incidence(center) - ahead(d)).collect(), 2, &far);
        add(self.monostatic.iter().map(|d| -2.0 * ahead(d)).collect(), 4, &far);
        let triangles = if self.currents { surface.triangles().len() } else { 0 };
        let at_triangles: Vec<_> = (0..triangles).map(|t| scene.incidence(surface.centroid(t))).collect();
        for delays in [scene.arrivals(), at_triangles.clone()] {
            add(delays.clone(), 3, &together);
            add(delays, 3, &together);
        }
        add(at_triangles, 1, &together);
        if self.power {
            add(vec![0.0], 1, &together);
            add(vec![0.0], 1, &together);
            add(vec![0.0], 1 + scene.model.region_count() + lossy_parts(scene.model).count(), &also_each);
        }
        add(vec![0.0], usize::from(self.needs_power() && self.is_antenna()), &together);
        let watched = [(Measure::Norm, WITNESS_SLACK)];
        if !self.monostatic.is_empty() {
            add(witnesses.iter().map(|at| at.dot(OBLIQUE)).collect(), 6, &watched);
        }
        if self.needs_sources() {
            add(witnesses.iter().map(|&at| scene.incidence(at)).collect(), 6, &watched);
        }
        layout
    }
}

impl Solved {
    /// Shows every number that is interpolated, in a fixed order. Powers pass as complex numbers.
    fn visit(&mut self, mut see: impl FnMut(&mut Complex64)) {
        let Response { bistatic, monostatic, probes, currents, charges, power, .. } = &mut self.response;
        bistatic.iter_mut().flat_map(|far| [&mut far.theta, &mut far.phi]).for_each(&mut see);
        monostatic.iter_mut().flat_map(|echo| echo.amplitudes.as_flattened_mut()).for_each(&mut see);
        probes.iter_mut().flat_map(|at| &mut at.e.0).for_each(&mut see);
        probes.iter_mut().flat_map(|at| &mut at.h.0).for_each(&mut see);
        for kind in 0..2 {
            currents.iter_mut().flat_map(|pair| &mut pair[kind].0).for_each(&mut see);
        }
        charges.iter_mut().for_each(&mut see);
        let powers = power.iter_mut().flat_map(|power| {
            let totals = [&mut power.scattered, &mut power.extinguished, &mut power.absorbed];
            totals.into_iter().chain(&mut power.by_region).chain(power.by_part.iter_mut().map(|(_, loss)| loss))
        });
        for power in powers.chain(&mut self.radiated) {
            let mut value = Complex64::from(*power);
            see(&mut value);
            *power = value.re;
        }
        self.witnesses.iter_mut().flat_map(|at| [&mut at.e.0, &mut at.h.0]).flatten().for_each(see);
    }
}

/// Points close to the surface, whose fields must be interpolated well although nobody asked for them.
///
/// At a distance δ from a resonance of width Γ, the far field changes by Γ/δ, but the field of the mode itself only
/// falls as √Γ/δ. So these points show a resonance that is far too sharp to show in the results between samples.
fn witnesses(model: &Model) -> Vec<Vec3> {
    let (surface, hollows) = (model.surface(), Hollows::new(model));
    let (standoff, mut random) = (STANDOFF * surface.bounding_box().diameter(), fastrand::Rng::with_seed(0));
    let pair = |_| {
        let triangle = random.usize(..surface.triangles().len());
        [standoff, -standoff].map(|distance| surface.centroid(triangle) + surface.normal(triangle) * distance)
    };
    let is_clear = |&at: &Vec3| model.distance(at) > 0.4 * standoff && !hollows.contains(model, at);
    (0..WITNESSES).flat_map(pair).filter(is_clear).collect()
}
