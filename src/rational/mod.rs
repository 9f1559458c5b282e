//! Adaptive rational interpolation of a vector that depends on the frequency and is costly to compute.
//!
//! An [`Interpolator`] is asked for the vector at many frequencies, has a few of them solved, and interpolates the
//! rest. It trusts no estimate: an interpolant is accepted only after it has predicted fresh solves, at the places
//! where it was least certain. Until then it goes on solving, if need be to the last frequency.

mod barycentric;
mod interpolator;
mod sampling_log;
mod sketch;
#[cfg(test)]
mod tests;

pub(crate) use interpolator::{Interpolator, Target};
pub(crate) use sampling_log::{SamplingLog, Step};
pub(crate) use sketch::{Group, Layout, Measure};
