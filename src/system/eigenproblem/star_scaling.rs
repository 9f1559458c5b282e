//! The loop-star scaling of the eigenproblem at low frequency.
//!
//! On a body of size D the system is 1/(κD)² times larger on stars than on loops. The charges of a plasmon are then a
//! tiny share of its vector, and yet decide its residual. So the stars are multiplied by β ≈ κD, as in
//! the low-frequency operator. Here β is that of one fixed frequency, which keeps the matrix analytic.

use crate::Complex64;
use crate::linalg::plus_scaled;
use crate::system::discretization::{Coefficients, LoopStar, Passes, Rhs};
use crate::system::operator::problem::Problem;
use crate::system::operator::star_scales::star_scales;

/// The map P, which keeps loops and multiplies stars by β.
pub(super) struct StarScaling<'a> {
    loop_star: &'a LoopStar,
    /// β for each unknown.
    betas: Vec<f64>,
}

impl<'a> StarScaling<'a> {
    pub fn new(problem: &Problem<'a>) -> Self {
        Self { loop_star: problem.discretization.loop_star(), betas: star_scales(problem) }
    }

    pub fn least_beta(&self) -> f64 {
        self.betas.iter().copied().fold(1.0, f64::min)
    }

    /// Px.
    pub fn expand(&self, x: &[Complex64]) -> Coefficients {
        let mut loops = x.to_vec();
        let stars = self.scaled(self.loop_star.split_current(&mut loops, Passes::Exact), 1);
        Coefficients { all: plus_scaled(&loops, 1.0, &stars), stars: Some(stars) }
    }

    /// P⁻¹ times some currents.
    pub fn contract(&self, currents: Coefficients) -> Vec<Complex64> {
        let mut loops = currents.all;
        let stars = self.loop_star.split_current(&mut loops, Passes::Exact);
        plus_scaled(&loops, 1.0, &self.scaled(currents.stars.unwrap_or(stars), -1))
    }

    /// Pᵀ times a right-hand side.
    pub fn test(&self, b: Rhs) -> Vec<Complex64> {
        let Rhs { general: mut loops, mut gradient } = b;
        let stars = [&mut loops, &mut gradient].map(|part| self.loop_star.split_rhs(part, Passes::Exact));
        plus_scaled(&loops, 1.0, &self.scaled(plus_scaled(&stars[0], 1.0, &stars[1]), 1))
    }

    /// P⁻ᵀb.
    pub fn right_hand_side(&self, b: &[Complex64]) -> Rhs {
        let mut general = b.to_vec();
        let gradient = self.scaled(self.loop_star.split_rhs(&mut general, Passes::Exact), -1);
        Rhs { general, gradient }
    }

    /// Stars times this power of β.
    fn scaled(&self, stars: Vec<Complex64>, power: i32) -> Vec<Complex64> {
        stars.into_iter().zip(&self.betas).map(|(star, beta)| star * beta.powi(power)).collect()
    }
}
