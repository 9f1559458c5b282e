//! What a sphere is made of.

use super::Series;
use super::series::{Medium, Shell};
use crate::Complex64;
use std::fmt;
use std::sync::Arc;

/// Two coefficients that depend on s.
type Law = Arc<dyn Fn(Complex64) -> [Complex64; 2] + Send + Sync>;

/// Concentric layers in vacuum, which may surround an opaque core.
#[derive(Clone)]
pub struct Sphere {
    /// The radius of the opaque core, and the two coefficients of its impedance.
    core: Option<(f64, Law)>,
    /// The outer radius of each layer and its ε and μ, from the inside out.
    layers: Vec<(f64, Law)>,
}

/// A sphere or a frequency for which there is no series.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum SphereError {
    /// A radius is out of order.
    #[error("the radius {0} must be finite, positive and larger than those inside it")]
    Radius(f64),
    /// The frequency is out of range, or a material is not defined there.
    #[error(
        "there is no series at s = {0}: |s| × radius must lie between 1e-30 and 1e6, with ε and μ finite and not zero"
    )]
    Frequency(Complex64),
    /// A transient cannot be computed.
    #[error("a transient needs a positive duration, at least one step, and a signal that is finite and smooth")]
    Signal,
}

impl Sphere {
    /// A perfect conductor.
    pub fn conductor(radius: f64) -> Result<Self, SphereError> {
        Self::impedance(radius, |_| [Complex64::ZERO; 2])
    }

    /// A wall with E_T = (z₀ − z₁ ∇_Γ div_Γ) n × H, where `impedance` gives `[z₀, z₁]` at each s.
    ///
    /// The Leontovich condition has z₁ = 0; a thin coating of depth δ has `[δμs, δ/(εs)]`.
    pub fn impedance(
        radius: f64,
        impedance: impl Fn(Complex64) -> [Complex64; 2] + Send + Sync + 'static,
    ) -> Result<Self, SphereError> {
        Ok(Self { core: Some((larger(radius, 0.0)?, Arc::new(impedance))), layers: Vec::new() })
    }

    /// A homogeneous ball, where `material` gives the relative `[ε, μ]` at each s.
    pub fn penetrable(
        radius: f64,
        material: impl Fn(Complex64) -> [Complex64; 2] + Send + Sync + 'static,
    ) -> Result<Self, SphereError> {
        Self { core: None, layers: Vec::new() }.coated(radius, material)
    }

    /// Adds a layer that reaches out to `radius`, where `material` gives the relative `[ε, μ]` at each s.
    pub fn coated(
        mut self,
        radius: f64,
        material: impl Fn(Complex64) -> [Complex64; 2] + Send + Sync + 'static,
    ) -> Result<Self, SphereError> {
        self.layers.push((larger(radius, self.radius())?, Arc::new(material)));
        Ok(self)
    }

    /// The outer radius.
    pub fn radius(&self) -> f64 {
        self.layers.last().or(self.core.as_ref()).map_or(0.0, |(radius, _)| *radius)
    }

    /// The solution at a complex frequency; s = jk for a harmonic wave.
    ///
    /// The incident wave is 1 at the origin, so fields on the lit side overflow once Re s × radius nears 700.
    pub fn at(&self, s: Complex64) -> Result<Series, SphereError> {
        let wall = self.core.as_ref().map(|(_, impedance)| impedance(s));
        let mut inner = self.core.as_ref().map_or(0.0, |(radius, _)| *radius);
        let mut shells = Vec::new();
        for (outer, material) in &self.layers {
            shells.push(Shell::new(std::mem::replace(&mut inner, *outer), *outer, Medium::new(s, material(s))));
        }
        shells.push(Shell::new(inner, f64::INFINITY, Medium::new(s, [Complex64::ONE; 2])));
        let is_defined = (1e-30..=1e6).contains(&(s.norm() * inner))
            && shells.iter().all(|shell| (1e-40..=1e8).contains(&(shell.medium.kappa.norm() * inner)))
            && wall.iter().flatten().all(|z| z.is_finite());
        if is_defined { Ok(Series::new(s, wall, shells)) } else { Err(SphereError::Frequency(s)) }
    }
}

fn larger(radius: f64, inner: f64) -> Result<f64, SphereError> {
    if radius.is_finite() && radius > inner { Ok(radius) } else { Err(SphereError::Radius(radius)) }
}

impl fmt::Debug for Sphere {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let layers: Vec<_> = self.layers.iter().map(|(radius, _)| radius).collect();
        f.debug_struct("Sphere").field("core", &self.core.as_ref().map(|core| core.0)).field("layers", &layers).finish()
    }
}
