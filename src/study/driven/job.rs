//! The job of harmonic and transient studies: the currents that sources drive at one frequency.
//!
//! Probes and bistatic angles only tell it how accurate to be. Its record serves whatever is observed later, and holds
//! what it takes to estimate the error of that.

use super::warm_start::{Coefficients, WarmStart};
use crate::cq::Delayed;
use crate::model::Source;
use crate::runtime::Job;
use crate::store::{Digest, Hint, Reader, Writer, stored_fields};
use crate::system::{
    Cost, Demand, Diagnostics, Discretization, Excitation, Monitor, Outputs, Settings, Solution, SolveError,
    Statistics, System,
};
use crate::tolerance::Tolerance;
use crate::{Complex64, Vec3};
use std::sync::Arc;

/// The direction of a wave that shares no symmetry with a likely body, and so excites every resonance.
pub(in crate::study) const OBLIQUE: Vec3 = Vec3([0.36, 0.48, 0.8]);

/// All that excites the body at one frequency.
#[derive(Clone, Default)]
pub(in crate::study) struct Illumination {
    pub s: Complex64,
    pub sources: Arc<Vec<Source>>,
    /// Their signal in a transient. Without one, their amplitude is one.
    pub signal: Option<Signal>,
    /// The direction and the polarisations of each monostatic angle.
    pub radar: Arc<Vec<[Vec3; 3]>>,
    /// Whether the [`OBLIQUE`] wave is solved for too.
    pub oblique: bool,
    /// What the sources drive at nearby frequencies.
    pub neighbours: Hint<Vec<Coefficients>>,
    /// How many frequencies the study has, solved or not.
    pub frequencies: Hint<usize>,
    /// What the tolerance must hold for, beside the monostatic amplitudes.
    pub outputs: Hint<Outputs>,
}
stored_fields!(Illumination { s, sources, signal, radar, oblique, neighbours, frequencies, outputs });

impl Illumination {
    /// The same, with the nearest of these solutions as its initial guess.
    pub fn warm_started(self, neighbours: &WarmStart) -> Self {
        Self { neighbours: Hint(neighbours.near(self.s)), ..self }
    }

    fn digest_of_outputs(&self) -> Digest {
        Writer::rounding().put(&self.outputs.0).digest()
    }

    fn measurement(&self, settings: &Settings, monostatic_error: f64) -> Measurement {
        Measurement { tolerance: settings.tolerance, monostatic_error, outputs: self.digest_of_outputs() }
    }
}

/// The amplitude of a pulse at one frequency, as a function of its delay.
#[derive(Clone)]
pub(in crate::study) struct Signal {
    /// The delay at which the pulse first acts.
    pub onset: f64,
    /// The amplitudes from then on, if they are sampled in time. Otherwise they start at one and follow e^{−sτ}.
    pub sampled: Option<Delayed>,
}
stored_fields!(Signal { onset, sampled });

impl Signal {
    pub fn at(&self, s: Complex64, delay: f64) -> Complex64 {
        match &self.sampled {
            Some(delayed) => delayed.at(delay - self.onset),
            // One exponential, as e^{s·onset} and e^{−s·delay} may each overflow.
            None => (s * (self.onset - delay)).exp(),
        }
    }
}

/// The answer to an [`Illumination`].
pub(in crate::study) struct DrivenSolution<'a> {
    /// The far-field amplitudes `[received][sent]` at each monostatic angle.
    pub monostatic: Vec<[[Complex64; 2]; 2]>,
    pub oblique: Option<Solution<'a>>,
    /// The currents of the sources, if there are any.
    pub solution: Option<Solution<'a>>,
    pub diagnostics: Diagnostics,
    /// A record of format 1 has none.
    measurement: Option<Measurement>,
}

/// How the error of an [`Illumination`] was measured.
#[derive(Clone, Copy)]
struct Measurement {
    /// The tolerance that it was solved to.
    tolerance: f64,
    monostatic_error: f64,
    /// The outputs that the solution's own estimate is for.
    outputs: Digest,
}
stored_fields!(Measurement { tolerance, monostatic_error, outputs });

/// What is known of the error of some outputs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::study) enum ErrorStatus {
    /// The estimated relative error. No other solve would make it smaller, if it is too large.
    Measured(f64),
    /// The record was solved for other outputs, and these need a solve to this tolerance.
    TooLoose(Tolerance),
    /// The record holds no estimate.
    Unmeasured,
}

impl Job for Illumination {
    const KIND: &'static str = "illumination";

    fn s(&self) -> Complex64 {
        self.s
    }

    fn right_hand_sides(&self) -> usize {
        2 * self.radar.len() + usize::from(self.oblique) + usize::from(!self.sources.is_empty())
    }

    fn prepare(&self, discretization: &Discretization) {
        discretization.expect_frequencies(self.frequencies.0);
    }

    fn shared_bytes(&self, discretization: &Discretization) -> usize {
        let count = self.frequencies.0;
        discretization.bytes_for_frequencies(count) + WarmStart::bytes(count, discretization.unknowns())
    }

    fn cost(&self, discretization: &Discretization, settings: &Settings) -> Result<Cost, SolveError> {
        let demand = Demand {
            sources: self.right_hand_sides() - 2 * self.radar.len(),
            radar: &self.radar,
            is_eigenproblem: false,
        };
        Cost::foresee(discretization, self.s, settings, demand)
    }

    fn mock(&self, discretization: &Discretization, settings: &Settings) -> Option<Vec<u8>> {
        let currents = |are_there: bool| are_there.then(|| Solution::mock(discretization, self.s, settings));
        let oblique = currents(self.oblique);
        let solution = currents(!self.sources.is_empty());
        let monostatic = vec![[[Complex64::ONE; 2]; 2]; self.radar.len()];
        let measurement = Some(self.measurement(settings, 0.0));
        Some(
            DrivenSolution { monostatic, oblique, solution, diagnostics: Diagnostics::default(), measurement }
                .to_bytes(),
        )
    }

    fn solve(
        &self,
        discretization: &Discretization,
        settings: &Settings,
        monitor: Monitor,
    ) -> Result<(Vec<u8>, Statistics), SolveError> {
        let mut system = System::monitored(discretization, self.s, settings, monitor)?;
        // The monostatic right-hand sides come first: they are many enough to pay for an H-LU, which the others then
        // use.
        let (monostatic, monostatic_error) =
            if self.radar.is_empty() { Default::default() } else { system.monostatic(&self.radar)? };
        let wave = Source::PlaneWave { direction: OBLIQUE, polarization: Vec3::new(0.8, 0.0, -0.36).unit() };
        let oblique = self
            .oblique
            .then(|| system.solve_for(&[Excitation::new(&wave, Complex64::ONE)], &Outputs::default(), &[]))
            .transpose()?;
        let signal = self.signal.as_ref().map(|signal| move |delay| signal.at(self.s, delay));
        let excite = |source| match &signal {
            Some(signal) => Excitation::sampled(source, signal),
            None => Excitation::new(source, Complex64::ONE),
        };
        let excitations: Vec<_> = self.sources.iter().map(excite).collect();
        let neighbours: Vec<_> = self.neighbours.0.iter().map(|neighbour| &neighbour[..]).collect();
        let solution = (!excitations.is_empty())
            .then(|| system.solve_for(&excitations, &self.outputs.0, &neighbours))
            .transpose()?;

        let diagnostics = system.diagnostics();
        let statistics = system.statistics();
        drop(system);
        let measurement = Some(self.measurement(settings, monostatic_error));
        Ok((DrivenSolution { monostatic, oblique, solution, diagnostics, measurement }.to_bytes(), statistics))
    }
}

impl<'a> DrivenSolution<'a> {
    /// The error of what a job observes, which is to be within `tolerance`.
    pub fn error_status(&mut self, job: &Illumination, tolerance: Tolerance) -> ErrorStatus {
        let Some(measurement) = self.measurement else { return ErrorStatus::Unmeasured };
        let error = match &mut self.solution {
            Some(solution) if measurement.outputs != job.digest_of_outputs() && !job.outputs.0.is_empty() => {
                // Only a tighter tolerance gives a record another name.
                let tighter = Tolerance::checked(0.5 * measurement.tolerance);
                match (solution.error_of(&job.outputs.0), tighter) {
                    (Some(error), _) if error <= tolerance.0 => error,
                    (_, Some(tighter)) => return ErrorStatus::TooLoose(tighter),
                    (Some(error), None) => error,
                    (None, None) => return ErrorStatus::Unmeasured,
                }
            }
            Some(solution) if !job.outputs.0.is_empty() => solution.estimated_error().unwrap_or(0.0),
            _ => 0.0,
        };
        ErrorStatus::Measured(error.max(measurement.monostatic_error))
    }

    fn to_bytes(&self) -> Vec<u8> {
        let mut out = Writer::default();
        out.put(&self.monostatic).put(&self.oblique).put(&self.solution).put(&self.diagnostics);
        if let Some(measurement) = &self.measurement {
            out.put(measurement);
        }
        self.solution.iter().for_each(|solution| solution.encode_estimate(&mut out));
        out.into_bytes()
    }

    pub fn decode(discretization: &'a Discretization, bytes: &[u8]) -> Option<Self> {
        let solution = |input: &mut Reader| match input.get()? {
            true => Solution::decode(discretization, input).map(Some),
            false => Some(None),
        };
        let input = &mut Reader::new(bytes);
        let monostatic = input.get()?;
        let oblique = solution(input)?;
        let solution = solution(input)?;
        let mut driven = Self { monostatic, oblique, solution, diagnostics: input.get()?, measurement: None };
        // Format 1 ends here.
        if !input.rest().is_empty() {
            driven.measurement = Some(input.get()?);
            driven.solution.iter_mut().try_for_each(|solution| solution.decode_estimate(input))?;
        }
        Some(driven)
    }
}
