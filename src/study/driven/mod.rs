//! What harmonic and transient studies share: the solve for the currents that sources drive at one frequency.

pub(super) mod driver;
pub(super) mod job;
pub(super) mod snapshot;
mod warm_start;
