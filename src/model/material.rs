//! Linear, isotropic materials and their dispersion.

use crate::Complex64;

/// A term of the permittivity that depends on frequency. Rates are divided by c and times multiplied by it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Pole {
    /// Relaxation: `strength` / (1 + s `relaxation_time`).
    Debye {
        /// The static permittivity less that at high frequency.
        strength: f64,
        /// The time constant.
        relaxation_time: f64,
    },
    /// Free carriers: `plasma`² / (s (s + `damping`)).
    Drude {
        /// The angular plasma frequency.
        plasma: f64,
        /// The collision rate.
        damping: f64,
    },
    /// A resonance: `strength` `resonance`² / (s² + `damping` s + `resonance`²).
    Lorentz {
        /// The static permittivity less that at high frequency.
        strength: f64,
        /// The angular frequency of the resonance.
        resonance: f64,
        /// The full width of the line, as an angular frequency.
        damping: f64,
    },
}

impl Pole {
    fn susceptibility(self, s: Complex64) -> Complex64 {
        match self {
            Self::Debye { strength, relaxation_time } => strength / (1.0 + s * relaxation_time),
            Self::Drude { plasma, damping } => plasma * plasma / (s * (s + damping)),
            Self::Lorentz { strength, resonance, damping } => {
                strength * resonance * resonance / (s * (s + damping) + resonance * resonance)
            }
        }
    }

    /// The parameters, each with its name and whether it must be positive.
    fn parameters(self) -> Vec<(&'static str, f64, bool)> {
        match self {
            Self::Debye { strength, relaxation_time } => {
                vec![("Debye strength", strength, false), ("relaxation time", relaxation_time, true)]
            }
            Self::Drude { plasma, damping } => vec![("plasma frequency", plasma, true), ("damping", damping, false)],
            Self::Lorentz { strength, resonance, damping } => {
                vec![("Lorentz strength", strength, false), ("resonance", resonance, true), ("damping", damping, false)]
            }
        }
    }
}

/// A material with the relative permittivity ε(s) = `epsilon` (1 − j `loss_tangent`) + `conductivity` / s + poles.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Material {
    /// The relative permittivity; with poles, its limit at high frequency.
    pub epsilon: f64,
    /// The relative permeability.
    pub mu: f64,
    /// The conductivity times Z₀, an inverse length.
    pub conductivity: f64,
    /// The loss tangent, the same at every frequency.
    pub loss_tangent: f64,
    /// The dispersive terms, which add up.
    pub poles: Vec<Pole>,
}

/// A material at one complex frequency.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Medium {
    /// The propagation constant s√ε√μ of G = e^{−κr}/(4πr).
    pub kappa: Complex64,
    /// The relative wave impedance √μ/√ε.
    pub eta: Complex64,
}

impl Medium {
    /// The real parts of κη = sμ and of κ/η = sε: the magnetic and the electric loss. Rounding counts as none.
    pub fn losses(self) -> [f64; 2] {
        [self.kappa * self.eta, self.kappa / self.eta].map(|z| if z.re.abs() > 1e-14 * z.norm() { z.re } else { 0.0 })
    }
}

impl Material {
    /// Empty space.
    pub const VACUUM: Self = Self::new(1.0);

    /// A lossless, non-magnetic material of this relative permittivity.
    pub const fn new(epsilon: f64) -> Self {
        Self { epsilon, mu: 1.0, conductivity: 0.0, loss_tangent: 0.0, poles: Vec::new() }
    }

    /// Sets the relative permeability.
    pub fn with_mu(self, mu: f64) -> Self {
        Self { mu, ..self }
    }

    /// Sets the conductivity times Z₀.
    pub fn with_conductivity(self, conductivity: f64) -> Self {
        Self { conductivity, ..self }
    }

    /// Sets the loss tangent.
    pub fn with_loss_tangent(self, loss_tangent: f64) -> Self {
        Self { loss_tangent, ..self }
    }

    /// Adds a dispersive term.
    pub fn with_pole(mut self, pole: Pole) -> Self {
        self.poles.push(pole);
        self
    }

    /// The relative permittivity for fields that vary as e^{st}.
    pub fn permittivity(&self, s: Complex64) -> Complex64 {
        // Real fields need ε(s̄) to be the conjugate of ε(s).
        let constant = self.epsilon * Complex64::new(1.0, -self.loss_tangent * s.im.signum());
        constant + self.conductivity / s + self.poles.iter().map(|pole| pole.susceptibility(s)).sum::<Complex64>()
    }

    /// In a passive material sε and sμ lie in the right half plane, away from the cut of the square root, even where
    /// ε or μ is negative. So κ = √(sε)√(sμ) has Re κ ≥ 0 and Re η ≥ 0, and continues analytically to Re s < 0 and
    /// to gain. It only picks the sign here: s√(εμ) stays exactly imaginary in a lossless material.
    pub(crate) fn medium(&self, s: Complex64) -> Medium {
        let epsilon = self.permittivity(s);
        let (root, branch) = ((epsilon * self.mu).sqrt(), (s * epsilon).sqrt() * (s * self.mu).sqrt());
        let index = if (s * root * branch.conj()).re < 0.0 { -root } else { root };
        Medium { kappa: s * index, eta: self.mu / index }
    }

    pub(super) fn check(&self) -> Result<(), String> {
        let constants = [
            ("epsilon", self.epsilon, false),
            ("mu", self.mu, false),
            ("conductivity", self.conductivity, false),
            ("loss tangent", self.loss_tangent, false),
        ];
        for (name, value, positive) in constants.into_iter().chain(self.poles.iter().flat_map(|p| p.parameters())) {
            check_number(name, value, positive)?;
        }
        if self.mu == 0.0 || (self.epsilon == 0.0 && self.conductivity == 0.0 && self.poles.is_empty()) {
            return Err("no wave exists where epsilon or mu is exactly 0; give a small value instead".into());
        }
        Ok(())
    }

    /// Why the material has no causal, stable response in time, if it has none.
    pub(super) fn harmonic_only(&self) -> Option<&'static str> {
        let mut parameters = self.poles.iter().flat_map(|pole| pole.parameters());
        if self.loss_tangent != 0.0 {
            Some("a constant loss tangent is not causal; use a conductivity or a Debye pole")
        } else if self.epsilon <= 0.0 {
            Some("a constant epsilon that is not positive is not causal; use a Drude or Lorentz pole")
        } else if self.mu < 0.0 {
            Some("a constant negative mu is not causal; use a positive one")
        } else if self.conductivity < 0.0 || parameters.any(|(_, value, _)| value < 0.0) {
            Some("a negative conductivity, strength or damping lets fields grow without bound; make it positive")
        } else {
            None
        }
    }
}

pub(super) fn check_number(name: &str, value: f64, positive: bool) -> Result<(), String> {
    if value.is_finite() && (value > 0.0 || !positive) {
        return Ok(());
    }
    Err(format!("the {name} must be a {} number, not {value}", if positive { "positive" } else { "finite" }))
}

impl Medium {
    /// The wavenumber, unless the wave dies within its own length and so leaves no pattern for a mesh to resolve.
    pub(crate) fn wavenumber(&self) -> Option<f64> {
        (2.0 * self.kappa.re < self.kappa.im.abs()).then_some(self.kappa.im.abs())
    }
}
