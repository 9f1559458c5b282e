//! Convolution quadrature: the response K(∂_t) g of any causal, real transfer function K(s) to a signal g.
//!
//! The discrete convolution is diagonal on a circle in the ζ plane, so it needs K at independent frequencies in the
//! right half plane. A [`Convolution`] names those frequencies and how accurately each must be solved, takes the
//! answers, estimates its error from them, and asks for more until it meets the tolerance.
//!
//! A scheme that must go step by step keeps a [`History`] instead, in a [`LagBasis`].

mod contour;
mod convolution;
mod delayed;
mod history;
mod lags;
mod method;
mod synthesis;
#[cfg(test)]
mod tests;

pub(crate) use convolution::{Convolution, Node, Outcome, Round, Transfer};
pub(crate) use delayed::Delayed;
pub(crate) use history::History;
pub(crate) use lags::{BDF2, LagBasis, delay_weights};
pub use method::Method;
pub(crate) use synthesis::Synthesis;

/// A time discretisation, and the accuracy to which its result is wanted.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scheme {
    pub method: Method,
    /// Results come at n·duration/steps, for n = 0..=steps. Everything is at rest at t = 0.
    pub duration: f64,
    pub steps: usize,
    /// How many of those steps only lead up to the results, which count from the next.
    pub lead: usize,
    /// The ℓ² error over the steps, relative to the result of the exact discrete convolution.
    pub tolerance: f64,
    /// The least relative error with which K can be evaluated.
    pub least_tolerance: f64,
}

impl Scheme {
    /// Δt.
    pub fn step(&self) -> f64 {
        self.duration / self.steps as f64
    }
}

/// A function of time.
pub(crate) type Signal<'a> = dyn Fn(f64) -> f64 + Sync + 'a;
