//! How a harmonic study is run.

use super::{FarField, Harmonic, HarmonicResult, PowerBalance, SweepError};
use crate::model::{Exterior, Model, Source};
use crate::store::{Digest, Writer};
use crate::study::driver::Driver;
use crate::study::scene::{self, Scene};
use crate::study::scheduler::{Scheduler, Tally};
use crate::study::{InputError, Observer, StudyError, Warning};
use crate::system::Settings;
use crate::{Complex64, Vec3};
use std::f64::consts::TAU;

/// The most wavelengths between a dipole and the body for which the lobes of their joint pattern are integrated.
const MOST_WAVELENGTHS: f64 = 300.0;
/// The share of the absorption or the extinction by which the balance may be off without a warning.
const IMBALANCE: f64 = 0.05;

impl Harmonic {
    /// Checks the request without solving anything, and gives the warnings that a run would.
    pub fn check(&self, model: &Model, settings: &Settings) -> Result<Vec<Warning>, InputError> {
        self.prepare(model, settings).map(|(_, warnings)| warnings)
    }

    /// Gives the results at every frequency.
    pub fn run(
        &self,
        model: &Model,
        settings: &Settings,
        observer: &dyn Observer,
    ) -> Result<HarmonicResult, SweepError> {
        let unsolved = |error: StudyError| SweepError { error, solved: Box::default() };
        let (scene, mut warnings) = self.prepare(model, settings).map_err(|error| unsolved(error.into()))?;
        warnings.iter().for_each(|warning| observer.warning(warning));
        let scheduler = self.scheduler(&scene, settings, observer).map_err(unsolved)?;
        let driver = Driver::new(&scheduler, 1.0);
        let (responses, mut verification, status) = self.sweep(&scene, (&scheduler, &driver), settings.tolerance);
        let status = status.and_then(|()| self.recorder.iter().try_for_each(|recorder| recorder.finish(&scheduler)));
        let missed = verification.estimated_error.filter(|&error| error > settings.tolerance);
        verification.estimated_error.take_if(|_| driver.unmeasured().is_some() || responses.is_empty());
        let found =
            [missed.map(|error| Warning::ToleranceMissed { error }), driver.unmeasured(), scheduler.failed_checks()];
        warnings.extend(found.into_iter().flatten().inspect(|warning| observer.warning(warning)));
        // A dipole within the body feeds it power that the balance does not count.
        if scene::dipoles(&self.sources).all(|at| model.region_at(at) == Some(0)) {
            let gaps = responses.iter().filter_map(|response| imbalance(response.power.as_ref()?, settings.tolerance));
            warnings.extend(
                gaps.reduce(f64::max).map(|gap| Warning::PowerImbalance { gap }).inspect(|w| observer.warning(w)),
            );
        }
        let Tally { done: frequencies_solved, statistics, .. } = scheduler.tally();
        let result = HarmonicResult { responses, frequencies_solved, statistics, verification, warnings };
        match status {
            Ok(()) => Ok(result),
            Err(error) => Err(SweepError { error, solved: Box::new(result) }),
        }
    }

    /// What makes two requests the same study, whatever they observe.
    pub(crate) fn digest(&self, tolerance: f64) -> Digest {
        Writer::rounding().put("harmonic").put(&self.wavenumbers).put(&self.sources).put(&tolerance).digest()
    }

    fn scheduler<'a>(
        &'a self,
        scene: &Scene<'a>,
        settings: &Settings,
        observer: &'a dyn Observer,
    ) -> Result<Scheduler<'a>, StudyError> {
        let settings = scene.settings(settings, self.currents);
        Scheduler::new(scene.model, &settings, self.max_memory, &self.resources, observer)
    }

    fn prepare<'a>(&'a self, model: &'a Model, settings: &Settings) -> Result<(Scene<'a>, Vec<Warning>), InputError> {
        scene::check_settings(settings)?;
        let are_positive = !self.wavenumbers.is_empty() && self.wavenumbers.iter().all(|k| k.is_normal() && *k > 0.0);
        InputError::require(are_positive, "wavenumbers", "one or more positive numbers")?;
        let is_far = !self.bistatic.is_empty() || !self.monostatic.is_empty();
        if is_far && model.exterior() != Exterior::Open {
            return Err(InputError::Model("a closed model has no far field; ask for probes, power or currents".into()));
        }
        for (name, directions) in [("bistatic", &self.bistatic), ("monostatic", &self.monostatic)] {
            InputError::require(directions.iter().all(|d| (d.theta + d.phi).is_finite()), name, "finite angles")?;
        }
        match (self.needs_sources(), self.sources.is_empty(), self.monostatic.is_empty()) {
            (true, true, _) => return Err(InputError::NoSource),
            (false, _, true) => return Err(InputError::NoOutput),
            _ => {}
        }
        let scene = Scene::new(model, &self.sources, &self.probes, &self.sides, self.field)?;
        let high = self.wavenumbers.iter().copied().fold(0.0, f64::max);
        for (index, source) in self.sources.iter().enumerate() {
            if let Some(problem) = scene::position(source).and_then(|at| self.power_problem(model, at, high)) {
                return Err(InputError::Source { index, problem });
            }
        }

        let mut warnings: Vec<_> = model.sweep_warnings(&self.wavenumbers).into_iter().map(Warning::Model).collect();
        warnings.extend(model.faint_warnings(&self.wavenumbers, self.power).into_iter().map(Warning::Model));
        warnings.extend_from_slice(&scene.warnings);
        if self.needs_far_field() && !self.is_antenna() && scene::dipoles(&self.sources).next().is_some() {
            warnings.push(Warning::MixedSources);
        }
        Ok((scene, warnings))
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

    /// A directivity needs the radiated power too.
    pub(super) fn needs_power(&self) -> bool {
        self.power || (self.is_antenna() && !self.bistatic.is_empty())
    }

    fn needs_far_field(&self) -> bool {
        self.power || !self.bistatic.is_empty()
    }

    pub(super) fn needs_sources(&self) -> bool {
        self.needs_far_field() || self.currents || !self.probes.is_empty()
    }

    pub(super) fn is_antenna(&self) -> bool {
        scene::dipoles(&self.sources).count() == self.sources.len()
    }

    /// The far field with these components, given the power that an antenna radiates.
    pub(super) fn far_field(&self, [theta, phi]: [Complex64; 2], radiated: Option<f64>) -> FarField {
        let isotropic = TAU * (theta.norm_sqr() + phi.norm_sqr());
        let directivity = radiated.filter(|power| *power > 0.0).map(|power| isotropic / power);
        FarField { theta, phi, rcs: self.intensity().map(|intensity| isotropic / intensity), directivity }
    }

    /// ½|E_inc|² of the plane waves, averaged over space: only those that travel the same way interfere.
    pub(super) fn intensity(&self) -> Option<f64> {
        let product = |a: &Source, b: &Source| match (*a, *b) {
            (Source::PlaneWave { direction: d, polarization: p }, Source::PlaneWave { direction, polarization })
                if (d - direction).norm() < 1e-12 =>
            {
                p.dot(polarization)
            }
            _ => 0.0,
        };
        let sum: f64 = self.sources.iter().flat_map(|a| self.sources.iter().map(move |b| product(a, b))).sum();
        (sum > 0.0).then_some(0.5 * sum)
    }
}

/// The gap in the balance, relative to the extinction, if it casts doubt on that or on the absorption.
fn imbalance(power: &PowerBalance, tolerance: f64) -> Option<f64> {
    let gap = (power.extinguished - power.scattered - power.absorbed).abs();
    let extinguished = power.extinguished.abs().max(power.scattered);
    let smallest = if power.absorbed == 0.0 { extinguished } else { power.absorbed.abs().min(extinguished) };
    (gap > (IMBALANCE * smallest).max(3.0 * tolerance * extinguished)).then_some(gap / extinguished)
}
