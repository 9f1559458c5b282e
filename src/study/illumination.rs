//! The job of harmonic and transient studies: the currents that sources drive at one frequency.
//!
//! It knows nothing of probes or bistatic angles, so its record serves whatever is observed later.

use super::neighbours::{Coefficients, Neighbours};
use super::scheduler::Job;
use crate::cq::Delayed;
use crate::model::Source;
use crate::store::{Hint, Reader, Writer, stored_fields};
use crate::system::{
    Cost, Demand, Diagnostics, Discretization, Excitation, Settings, Solution, SolveError, Statistics, System,
};
use crate::{Complex64, Vec3};
use std::sync::Arc;

/// The direction of a wave that shares no symmetry with a likely body, and so excites every resonance.
pub(super) const OBLIQUE: Vec3 = Vec3([0.36, 0.48, 0.8]);

/// All that shines on the body at one frequency.
#[derive(Clone, Default)]
pub(super) struct Illumination {
    pub s: Complex64,
    pub sources: Arc<Vec<Source>>,
    /// Their signal in a transient. Without one, their amplitude is one.
    pub signal: Option<Signal>,
    /// The direction and the polarisations at each position of a radar.
    pub radar: Arc<Vec<[Vec3; 3]>>,
    /// Whether the [`OBLIQUE`] wave is solved for too.
    pub oblique: bool,
    /// What the sources drive at nearby frequencies.
    pub neighbours: Hint<Vec<Coefficients>>,
    /// How many frequencies the study has, solved or not.
    pub frequencies: Hint<usize>,
}
stored_fields!(Illumination { s, sources, signal, radar, oblique, neighbours, frequencies });

impl Illumination {
    /// The same, to be solved from the nearest of these solutions.
    pub fn among(self, neighbours: &Neighbours) -> Self {
        Self { neighbours: Hint(neighbours.near(self.s)), ..self }
    }
}

/// The amplitude of a pulse at one frequency, as a function of its delay.
#[derive(Clone)]
pub(super) struct Signal {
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

/// What an [`Illumination`] leaves.
pub(super) struct Lit<'a> {
    /// The far-field amplitudes `[received][sent]` at each position of the radar.
    pub echoes: Vec<[[Complex64; 2]; 2]>,
    pub oblique: Option<Solution<'a>>,
    /// The currents of the sources, if there are any.
    pub solution: Option<Solution<'a>>,
    pub diagnostics: Diagnostics,
}

impl Job for Illumination {
    const KIND: &'static str = "illumination";

    fn s(&self) -> Complex64 {
        self.s
    }

    fn loads(&self) -> usize {
        2 * self.radar.len() + usize::from(self.oblique) + usize::from(!self.sources.is_empty())
    }

    fn prepare(&self, discretization: &Discretization) {
        discretization.expect_frequencies(self.frequencies.0);
    }

    fn shared_bytes(&self, discretization: &Discretization) -> usize {
        let count = self.frequencies.0;
        discretization.bytes_for_frequencies(count) + Neighbours::bytes(count, discretization.unknowns())
    }

    fn cost(&self, discretization: &Discretization, settings: &Settings) -> Result<Cost, SolveError> {
        let demand = Demand { loads: self.loads() - 2 * self.radar.len(), radar: &self.radar };
        Cost::foresee(discretization, self.s, settings, demand)
    }

    fn mock(&self, discretization: &Discretization, settings: &Settings) -> Option<Vec<u8>> {
        let currents = |are_there: bool| are_there.then(|| Solution::mock(discretization, self.s, settings));
        let (oblique, solution) = (currents(self.oblique), currents(!self.sources.is_empty()));
        let echoes = vec![[[Complex64::ONE; 2]; 2]; self.radar.len()];
        Some(Lit { echoes, oblique, solution, diagnostics: Diagnostics::default() }.to_bytes())
    }

    fn solve(&self, discretization: &Discretization, settings: &Settings) -> Result<(Vec<u8>, Statistics), SolveError> {
        let mut system = System::assemble(discretization, self.s, settings)?;
        // The many waves come first: the factorisation that they repay then serves the others too.
        let echoes = if self.radar.is_empty() { Vec::new() } else { system.backscatter(&self.radar)? };
        let wave = Source::PlaneWave { direction: OBLIQUE, polarization: Vec3::new(0.8, 0.0, -0.36).unit() };
        let oblique = self.oblique.then(|| system.solve(&[Excitation::new(&wave, Complex64::ONE)])).transpose()?;
        let signal = self.signal.as_ref().map(|signal| move |delay| signal.at(self.s, delay));
        let excite = |source| match &signal {
            Some(signal) => Excitation::sampled(source, signal),
            None => Excitation::new(source, Complex64::ONE),
        };
        let excitations: Vec<_> = self.sources.iter().map(excite).collect();
        system.start_from(&self.neighbours.0.iter().map(|neighbour| &neighbour[..]).collect::<Vec<_>>());
        let solution = (!excitations.is_empty()).then(|| system.solve(&excitations)).transpose()?;

        let (diagnostics, statistics) = (system.diagnostics(), system.statistics());
        drop(system);
        Ok((Lit { echoes, oblique, solution, diagnostics }.to_bytes(), statistics))
    }
}

impl<'a> Lit<'a> {
    fn to_bytes(&self) -> Vec<u8> {
        Writer::default().put(&self.echoes).put(&self.oblique).put(&self.solution).put(&self.diagnostics).into_bytes()
    }

    pub fn decode(discretization: &'a Discretization, bytes: &[u8]) -> Option<Self> {
        let solution = |input: &mut Reader| match input.get()? {
            true => Solution::decode(discretization, input).map(Some),
            false => Some(None),
        };
        let input = &mut Reader::new(bytes);
        Some(Self {
            echoes: input.get()?,
            oblique: solution(input)?,
            solution: solution(input)?,
            diagnostics: input.get()?,
        })
    }
}
