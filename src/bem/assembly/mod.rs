//! Galerkin matrices and vectors: the single and double layer in frequency and in time, and plane waves.

pub(super) mod columns;
mod multipole;
pub(super) mod plane_wave;
pub(super) mod profiles;
pub(super) mod time_domain;
