//! How a harmonic study is run.

use super::request::Harmonic;
use super::result::{HarmonicResult, PowerBalance, Response, SweepError};
use super::sweep::Sweep;
use crate::model::{Exterior, Model};
use crate::runtime::Counters;
use crate::study::context::Context;
use crate::study::driven::driver::Driver;
use crate::study::error::{Exit, InputError};
use crate::study::observer::Observer;
use crate::study::scene::{self, Scene};
use crate::study::warning::Warning;
use crate::system::Settings;
use crate::tolerance::Tolerance;
use crate::{Complex64, Vec3};
use std::f64::consts::TAU;

/// The most wavelengths between a dipole and the body for which the lobes of their joint pattern are integrated.
const MOST_WAVELENGTHS: f64 = 300.0;
/// The share of the absorption or the extinction by which the balance may be off without a warning.
const IMBALANCE: f64 = 0.05;
/// A gap within this many tolerances of the extinction is the solver's own error.
const NOISE_MARGIN: f64 = 3.0;

/// A request that can be run.
struct Checked<'a> {
    scene: Scene<'a>,
    /// Their scope is resolved.
    settings: Settings,
    tolerance: Tolerance,
    warnings: Vec<Warning>,
}

impl Harmonic {
    /// Checks the request without solving anything, and gives the warnings that a run would.
    pub fn check(&self, model: &Model, settings: &Settings) -> Result<Vec<Warning>, InputError> {
        self.prepare(model, settings).map(|checked| checked.warnings)
    }

    /// Gives the results at every frequency.
    pub fn run(
        &self,
        model: &Model,
        settings: &Settings,
        observer: &dyn Observer,
    ) -> Result<HarmonicResult, SweepError> {
        let (result, status) = self.run_in(model, settings, &Context::new(observer));
        match status {
            Ok(()) => Ok(result),
            Err(exit) => Err(SweepError { error: exit.into_error(), solved: Box::new(result) }),
        }
    }

    /// The frequencies that were solved, and whether those are all.
    pub(crate) fn run_in(
        &self,
        model: &Model,
        settings: &Settings,
        context: &Context,
    ) -> (HarmonicResult, Result<(), Exit>) {
        let mut result = HarmonicResult::default();
        let status = self.fill(&mut result, model, settings, context);
        (result, status)
    }

    fn fill(
        &self,
        result: &mut HarmonicResult,
        model: &Model,
        settings: &Settings,
        context: &Context,
    ) -> Result<(), Exit> {
        let Checked { scene, settings, tolerance, warnings } = self.prepare(model, settings)?;
        context.warn(&warnings);
        let scheduler = context.scheduler(model, &settings, self.max_memory)?;
        let driver = Driver::new(&scheduler, 1.0);
        let sweep = Sweep { request: self, scene: &scene, context, scheduler: &scheduler, driver: &driver };
        let (responses, mut verification, status) = sweep.run(tolerance);
        let status =
            status.and_then(|()| Ok(context.recorder.map_or(Ok(()), |recorder| recorder.finish(&scheduler))?));

        let Counters { done: frequencies_solved, statistics, .. } = scheduler.counters();
        let missed = verification.estimated_error.filter(|&error| error > tolerance.0);
        if driver.unmeasured().is_some() || responses.is_empty() {
            verification.estimated_error = None;
        }
        let found = [
            missed.map(|error| Warning::ToleranceMissed { error }),
            driver.unmeasured(),
            Warning::failed_checks(&statistics),
            self.power_imbalance(model, &responses, tolerance),
        ];
        let found: Vec<_> = found.into_iter().flatten().collect();
        context.warn(&found);
        let warnings = [warnings, found].concat();
        *result = HarmonicResult { responses, frequencies_solved, statistics, verification, warnings };
        status
    }

    fn power_imbalance(&self, model: &Model, responses: &[Response], tolerance: Tolerance) -> Option<Warning> {
        // A dipole within the body feeds it power that the balance does not count.
        if scene::dipoles(&self.sources).any(|at| model.region_at(at) != Some(0)) {
            return None;
        }
        let gaps = responses.iter().filter_map(|response| imbalance(response.power.as_ref()?, tolerance));
        gaps.reduce(f64::max).map(|gap| Warning::PowerImbalance { gap })
    }

    fn prepare<'a>(&'a self, model: &'a Model, settings: &Settings) -> Result<Checked<'a>, InputError> {
        let tolerance = scene::checked_tolerance(settings)?;
        let are_positive = !self.wavenumbers.is_empty() && self.wavenumbers.iter().all(|k| k.is_normal() && *k > 0.0);
        InputError::require(are_positive, "wavenumbers", "one or more positive numbers")?;
        let is_far = !self.bistatic.is_empty() || !self.monostatic.is_empty();
        if is_far && model.exterior() != Exterior::Open {
            return Err(InputError::Model("a closed model has no far field; ask for probes, power or currents".into()));
        }
        for (name, directions) in [("bistatic", &self.bistatic), ("monostatic", &self.monostatic)] {
            InputError::require(directions.iter().all(|d| (d.theta + d.phi).is_finite()), name, "finite angles")?;
        }
        if self.needs_sources() && self.sources.is_empty() {
            return Err(InputError::NoSource);
        }
        if !self.needs_sources() && self.monostatic.is_empty() {
            return Err(InputError::NoOutput);
        }
        let scene = Scene::new(model, &self.sources, &self.probes, &self.sides, self.field)?;
        let high = self.wavenumbers.iter().copied().fold(0.0, f64::max);
        for (index, source) in self.sources.iter().enumerate() {
            if let Some(problem) = scene::position(source).and_then(|at| self.power_problem(model, at, high)) {
                return Err(InputError::Source { index, problem });
            }
        }

        let mut warnings: Vec<_> = model.sweep_warnings(&self.wavenumbers).into_iter().map(Warning::Model).collect();
        warnings.extend(model.low_contrast_warnings(&self.wavenumbers, self.power).into_iter().map(Warning::Model));
        warnings.extend_from_slice(&scene.warnings);
        if self.needs_far_field() && !self.is_antenna() && scene::dipoles(&self.sources).next().is_some() {
            warnings.push(Warning::MixedSources);
        }
        let settings = scene.resolve_scope(settings, self.currents)?;
        Ok(Checked { scene, settings, tolerance, warnings })
    }

    /// Why the power of a dipole at this position cannot be given, if it is needed.
    fn power_problem(&self, model: &Model, position: Vec3, highest: f64) -> Option<&'static str> {
        let region = model.region_at(position)?;
        // κ/η = sε is imaginary without loss.
        let media = self.wavenumbers.iter().map(|&k| model.medium(region, Complex64::new(0.0, k)));
        if self.power && media.map(|medium| medium.kappa / medium.eta).any(|y| y.re.abs() > 1e-14 * y.norm()) {
            Some("stands in a lossy region, which absorbs infinite power; put it in a lossless bubble, or drop `power`")
        } else if self.needs_power() && highest * model.distance(position) > TAU * MOST_WAVELENGTHS {
            Some("is over 300 wavelengths from the body, too far for a radiation pattern; use a plane wave")
        } else {
            None
        }
    }
}

/// The gap in the balance, relative to the extinction, if it casts doubt on that or on the absorption.
fn imbalance(power: &PowerBalance, tolerance: Tolerance) -> Option<f64> {
    let gap = (power.extinguished - power.scattered - power.absorbed).abs();
    let extinguished = power.extinguished.abs().max(power.scattered);
    let smallest = if power.absorbed == 0.0 { extinguished } else { power.absorbed.abs().min(extinguished) };
    (gap > (IMBALANCE * smallest).max(NOISE_MARGIN * tolerance.0 * extinguished)).then_some(gap / extinguished)
}
