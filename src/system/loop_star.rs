//! The loop–star scaling of the eigenproblem at low frequency.
//!
//! On a body of size D the system is 1/(κD)² times larger on stars than on loops. The charges of a plasmon are then a
//! tiny share of its vector, and yet decide its residual. So the stars are multiplied by β ≈ κD, as in
//! [`split`](super::split). Here β is that of one fixed frequency, which keeps the matrix analytic.

use super::charges::Charges;
use super::formulation::{Fluxes, Load};
use super::setup::Setup;
use super::split::star_scales;
use crate::Complex64;

/// The passes of the projector that make a cancellation exact.
const PASSES: usize = 4;

/// The map P, which keeps loops and multiplies stars by β.
pub(super) struct LoopStar<'a> {
    charges: &'a Charges,
    /// β for each unknown.
    betas: Vec<f64>,
}

impl<'a> LoopStar<'a> {
    pub fn new(setup: &Setup<'a>) -> Self {
        Self { charges: setup.discretization.charges(), betas: star_scales(setup) }
    }

    pub fn least_beta(&self) -> f64 {
        self.betas.iter().copied().fold(1.0, f64::min)
    }

    /// Px.
    pub fn expand(&self, x: &[Complex64]) -> Fluxes {
        let mut loops = x.to_vec();
        let stars = self.scaled(self.charges.remove_stars(&mut loops, false, PASSES), 1);
        Fluxes { all: sum(&loops, &stars), stars: Some(stars) }
    }

    /// P⁻¹ times some currents.
    pub fn contract(&self, fluxes: Fluxes) -> Vec<Complex64> {
        let mut loops = fluxes.all;
        let stars = self.charges.remove_stars(&mut loops, false, PASSES);
        sum(&loops, &self.scaled(fluxes.stars.unwrap_or(stars), -1))
    }

    /// Pᵀ times a load.
    pub fn test(&self, load: Load) -> Vec<Complex64> {
        let Load { general: mut loops, mut gradient } = load;
        let stars = [&mut loops, &mut gradient].map(|part| self.charges.remove_stars(part, true, PASSES));
        sum(&loops, &self.scaled(sum(&stars[0], &stars[1]), 1))
    }

    /// P⁻ᵀb.
    pub fn load(&self, b: &[Complex64]) -> Load {
        let mut general = b.to_vec();
        let gradient = self.scaled(self.charges.remove_stars(&mut general, true, PASSES), -1);
        Load { general, gradient }
    }

    /// Stars times this power of β.
    fn scaled(&self, stars: Vec<Complex64>, power: i32) -> Vec<Complex64> {
        stars.into_iter().zip(&self.betas).map(|(star, beta)| star * beta.powi(power)).collect()
    }
}

fn sum(a: &[Complex64], b: &[Complex64]) -> Vec<Complex64> {
    a.iter().zip(b).map(|(a, b)| a + b).collect()
}
