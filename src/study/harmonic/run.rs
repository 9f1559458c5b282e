//! How a harmonic study is run.

use super::{Backscatter, FarField, Harmonic, HarmonicResult, PowerBalance, Response, SweepError};
use crate::mesh::Part;
use crate::model::{Boundary, Model, Source};
use crate::study::scene::{self, Scene};
use crate::study::scheduler::{Job, Scheduler, Tally};
use crate::study::{InputError, Observer, StudyError, Warning};
use crate::system::{Excitation, Fields, Power, Settings, Solution, SolveError, System};
use crate::{Complex64, Vec3};
use std::f64::consts::TAU;

/// The most wavelengths between a dipole and the body for which the lobes of their joint pattern are integrated.
const MOST_WAVELENGTHS: f64 = 300.0;
/// The share of the absorption or the extinction by which the balance may be off without a warning.
const IMBALANCE: f64 = 0.05;
/// The direction of a wave that shares no symmetry with a likely body, and so excites every resonance.
pub(super) const OBLIQUE: Vec3 = Vec3([0.36, 0.48, 0.8]);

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
        let scheduler = Scheduler::new(model, &scene.settings(settings, self.currents), self.max_memory, observer)
            .map_err(unsolved)?;
        let (responses, verification, status) = self.sweep(&scene, &scheduler, settings.tolerance);
        warnings.extend(scheduler.failed_checks().inspect(|warning| observer.warning(warning)));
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

    fn prepare<'a>(&'a self, model: &'a Model, settings: &Settings) -> Result<(Scene<'a>, Vec<Warning>), InputError> {
        scene::check_settings(settings)?;
        let are_positive = !self.wavenumbers.is_empty() && self.wavenumbers.iter().all(|k| k.is_normal() && *k > 0.0);
        InputError::require(are_positive, "wavenumbers", "one or more positive numbers")?;
        for (name, directions) in [("bistatic", &self.bistatic), ("monostatic", &self.monostatic)] {
            InputError::require(directions.iter().all(|d| (d.theta + d.phi).is_finite()), name, "finite angles")?;
        }
        match (self.needs_sources(), self.sources.is_empty(), self.monostatic.is_empty()) {
            (true, true, _) => return Err(InputError::NoSource),
            (false, _, true) => return Err(InputError::NoOutput),
            _ => {}
        }
        let scene = Scene::new(model, &self.sources, &self.probes, &self.sides, self.field)?;
        let (low, high) =
            self.wavenumbers.iter().fold((f64::INFINITY, 0.0), |(low, high), k| (k.min(low), k.max(high)));
        for (index, source) in self.sources.iter().enumerate() {
            if let Some(problem) = scene::position(source).and_then(|at| self.power_problem(model, at, high)) {
                return Err(InputError::Source { index, problem });
            }
        }

        let mut warnings: Vec<_> = model.warnings(low..=high).into_iter().map(Warning::Model).collect();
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
    fn intensity(&self) -> Option<f64> {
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

/// The parts of the surface that hold an impedance wall.
pub(super) fn lossy_parts(model: &Model) -> impl Iterator<Item = &Part> {
    let has_loss = |part: &&Part| part.triangles.iter().any(|&t| model.boundary(t) == Boundary::Impedance);
    model.surface().parts().iter().filter(has_loss)
}

/// One frequency of a sweep.
pub(super) struct Frequency<'a> {
    pub request: &'a Harmonic,
    pub scene: &'a Scene<'a>,
    /// Its place in the request.
    pub index: usize,
    pub tolerance: f64,
    /// Further points at which the field is wanted.
    pub witnesses: &'a [Vec3],
}

/// A response, with what it takes to interpolate between such.
#[derive(Clone)]
pub(super) struct Solved {
    pub index: usize,
    pub response: Response,
    /// The power of an antenna, if anything needs it.
    pub radiated: Option<f64>,
    /// The fields at the witnesses: of the oblique wave if there is a radar, then of the sources.
    pub witnesses: Vec<Fields>,
}

impl Job for Frequency<'_> {
    type Output = Solved;

    fn s(&self) -> Complex64 {
        Complex64::new(0.0, self.request.wavenumbers[self.index])
    }

    fn tolerance(&self) -> f64 {
        self.tolerance
    }

    fn evaluate(&self, system: &mut System) -> Result<Solved, SolveError> {
        let (request, mut radiated, mut witnesses) = (self.request, None, Vec::new());
        let mut response = Response { wavenumber: self.s().im, ..Response::default() };
        // The many waves come first: the factorisation that they repay then serves the sources too.
        if !request.monostatic.is_empty() {
            let frames: Vec<_> = request.monostatic.iter().map(|direction| direction.frame()).collect();
            response.monostatic =
                system.backscatter(&frames)?.into_iter().map(|amplitudes| Backscatter { amplitudes }).collect();
            if !self.witnesses.is_empty() {
                let wave = Source::PlaneWave { direction: OBLIQUE, polarization: Vec3::new(0.8, 0.0, -0.36).unit() };
                witnesses = self.witness(&system.solve(&[Excitation::new(&wave, Complex64::ONE)])?);
            }
        }
        let mut solved = None;
        if request.needs_sources() {
            let excitations: Vec<_> =
                request.sources.iter().map(|source| Excitation::new(source, Complex64::ONE)).collect();
            let solution = &*solved.insert(system.solve(&excitations)?);
            let power = request.needs_power().then(|| solution.power());
            radiated = power.as_ref().filter(|_| request.is_antenna()).map(|power| power.radiated);
            response.bistatic = self.bistatic(solution, &excitations, radiated);
            response.probes = self.probes(solution, &excitations);
            witnesses.extend(self.witness(solution));
            if request.currents {
                (response.currents, response.charges) = (solution.currents(), solution.charges());
            }
            response.power = power.filter(|_| request.power).map(|power| self.balance(power, radiated));
        }
        request.recorder.iter().for_each(|recorder| recorder.offer(self.s().im, self.s(), system, solved.as_ref()));
        Ok(Solved { index: self.index, response, radiated, witnesses })
    }

    fn is_finite(Solved { response, .. }: &Solved) -> bool {
        let Response { bistatic, monostatic, probes, currents, power, .. } = response;
        let far =
            bistatic.iter().map(|far| far.theta.norm() + far.phi.norm() + far.rcs.or(far.directivity).unwrap_or(0.0));
        let echoes = monostatic.iter().flat_map(|echo| echo.rcs().into_iter().flatten());
        let near = probes.iter().map(|at| [at.e, at.h]).chain(currents.iter().copied()).flatten().map(|v| v.norm());
        let powers = power.iter().map(|p| p.scattered + p.extinguished + p.absorbed + p.radiated.unwrap_or(0.0));
        far.chain(echoes).chain(near).chain(powers).all(f64::is_finite)
    }
}

impl Frequency<'_> {
    fn witness(&self, solution: &Solution) -> Vec<Fields> {
        if self.witnesses.is_empty() { Vec::new() } else { solution.radiated(self.witnesses) }
    }

    /// The far field of the currents and, for an antenna, of its dipoles too.
    fn far_field(&self, solution: &Solution, excitations: &[Excitation], directions: &[Vec3]) -> Vec<Vec3<Complex64>> {
        let mut amplitudes = solution.far_field(directions);
        for excitation in excitations.iter().filter(|_| self.request.is_antenna()) {
            for (amplitude, &direction) in amplitudes.iter_mut().zip(directions) {
                *amplitude += excitation.far_field(self.scene.model, self.s(), direction);
            }
        }
        amplitudes
    }

    fn bistatic(&self, solution: &Solution, excitations: &[Excitation], radiated: Option<f64>) -> Vec<FarField> {
        let frames: Vec<_> = self.request.bistatic.iter().map(|direction| direction.frame()).collect();
        let amplitudes = self.far_field(solution, excitations, &frames.iter().map(|[r, ..]| *r).collect::<Vec<_>>());
        let far = |(amplitude, [_, theta, phi]): (Vec3<Complex64>, [Vec3; 3])| {
            self.request.far_field([amplitude.dot(theta), amplitude.dot(phi)], radiated)
        };
        amplitudes.into_iter().zip(frames).map(far).collect()
    }

    fn probes(&self, solution: &Solution, excitations: &[Excitation]) -> Vec<Fields> {
        let mut fields = self.scene.radiated(solution);
        for (source, excitation) in excitations.iter().enumerate() {
            self.scene.add_incident(&mut fields, source, excitation, self.s());
        }
        fields
    }

    fn balance(&self, power: Power, radiated: Option<f64>) -> PowerBalance {
        let model = self.scene.model;
        let by_region: Vec<_> = power.by_region.iter().map(|loss| loss.unwrap_or(f64::INFINITY)).collect();
        let by_part = lossy_parts(model).map(|part| {
            let name = part.label.name.clone().unwrap_or_else(|| part.label.to_string());
            (name, part.triangles.iter().map(|&t| power.by_triangle[t]).sum())
        });
        PowerBalance {
            scattered: power.scattered,
            extinguished: power.extinguished,
            absorbed: by_region.iter().chain(&power.by_triangle).sum(),
            by_part: by_part.collect(),
            by_region,
            radiated,
            intensity: self.request.intensity(),
        }
    }
}
