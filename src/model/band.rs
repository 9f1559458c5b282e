//! The frequencies at which a model is judged.

use super::{Material, Pole};
use crate::Complex64;

/// The steps across a continuous band.
const STEPS: u32 = 16;

/// The most frequencies of a sweep that are judged one by one.
const MOST: usize = 1024;

/// Samples of the vacuum wavenumbers of a study.
pub(super) struct Band {
    /// Ascending, and at least one.
    samples: Vec<f64>,
    /// Whether the study has frequencies between the samples too.
    has_more: bool,
}

impl Band {
    /// All wavenumbers from `low` to `high`, if those are positive and in order.
    pub fn between(low: f64, high: f64) -> Option<Self> {
        let sample = |step: u32| low * (high / low).powf(f64::from(step) / f64::from(STEPS));
        let samples = (0..=if low < high { STEPS } else { 0 }).map(sample).collect();
        (low > 0.0 && low <= high && high.is_finite()).then_some(Self { samples, has_more: true })
    }

    /// These positive wavenumbers, if there are any.
    pub fn of(wavenumbers: &[f64]) -> Option<Self> {
        let mut all = wavenumbers.to_vec();
        all.sort_by(f64::total_cmp);
        let &highest = all.last()?;
        let samples = all.iter().copied().step_by(all.len().div_ceil(MOST)).chain([highest]).collect();
        Some(Self { samples, has_more: all.len() > MOST })
    }

    pub fn lowest(&self) -> f64 {
        self.samples[0]
    }

    pub fn highest(&self) -> f64 {
        self.samples[self.samples.len() - 1]
    }

    /// s = jk at each sample.
    pub fn frequencies(&self) -> impl Iterator<Item = Complex64> {
        self.samples.iter().map(|&k| Complex64::new(0.0, k))
    }

    /// The same, and the resonances of some materials, as a narrow line may fall between the samples.
    pub fn with_lines<'a>(&self, materials: impl Iterator<Item = &'a Material>) -> impl Iterator<Item = Complex64> {
        let lines = materials.flat_map(|material| &material.poles).filter_map(|pole| match *pole {
            Pole::Lorentz { resonance, .. } => Some(resonance),
            _ => None,
        });
        let within = lines.filter(|k| self.has_more && (self.lowest()..=self.highest()).contains(k));
        self.frequencies().chain(within.map(|k| Complex64::new(0.0, k)))
    }

    pub fn has_gain(&self, material: &Material) -> bool {
        let mut permittivities = self.with_lines(std::iter::once(material)).map(|s| material.permittivity(s));
        permittivities.any(|epsilon| epsilon.im > 1e-12 * epsilon.norm())
    }
}
