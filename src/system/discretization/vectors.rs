//! The two kinds of vector: the coefficients of currents, and right-hand sides, which are fields tested with the basis.
//!
//! At low frequency each keeps a part aside, which rounding would otherwise swamp or be swamped by.

use crate::Complex64;
use crate::linalg::{self, dot, plus_scaled};

/// A right-hand side, as the sum of two parts.
#[derive(Clone, Debug)]
pub(crate) struct Rhs {
    pub general: Vec<Complex64>,
    /// A part that is known to vanish on loops, and may be so large that its rounding would swamp them.
    pub gradient: Vec<Complex64>,
}

impl Rhs {
    pub fn new(general: Vec<Complex64>) -> Self {
        Self { gradient: vec![Complex64::ZERO; general.len()], general }
    }

    pub fn zero(unknowns: usize) -> Self {
        Self::new(vec![Complex64::ZERO; unknowns])
    }

    /// Changes each part.
    pub fn map(&self, change: impl Fn(&[Complex64]) -> Vec<Complex64>) -> Self {
        Self { general: change(&self.general), gradient: change(&self.gradient) }
    }

    pub fn add(&mut self, other: &Self) {
        linalg::axpy(Complex64::ONE, &other.general, &mut self.general);
        linalg::axpy(Complex64::ONE, &other.gradient, &mut self.gradient);
    }

    /// The reaction bᵀx with some currents.
    pub fn reaction(&self, currents: &Coefficients) -> Complex64 {
        dot(&self.general, &currents.all) + dot(&self.gradient, currents.charged())
    }

    pub fn total(&self) -> Vec<Complex64> {
        self.general.iter().zip(&self.gradient).map(|(a, b)| a + b).collect()
    }
}

/// The coefficients of the currents.
#[derive(Clone, Debug)]
pub(crate) struct Coefficients {
    pub all: Vec<Complex64>,
    /// What is left without the loops, if that is known to more digits than a difference would give.
    pub stars: Option<Vec<Complex64>>,
}

impl Coefficients {
    pub fn new(all: Vec<Complex64>) -> Self {
        Self { all, stars: None }
    }

    /// These currents, and `factor` times others.
    pub fn plus(&self, factor: f64, other: &Self) -> Self {
        let stars = self.stars.as_ref().map(|stars| plus_scaled(stars, factor, other.charged()));
        Self { all: plus_scaled(&self.all, factor, &other.all), stars }
    }

    /// Every number that it holds, to be scaled.
    pub fn entries_mut(&mut self) -> impl Iterator<Item = &mut Complex64> {
        self.all.iter_mut().chain(self.stars.iter_mut().flatten())
    }

    /// What the gradient part of a right-hand side acts on.
    pub fn charged(&self) -> &[Complex64] {
        self.stars.as_ref().unwrap_or(&self.all)
    }
}
