//! Time-harmonic studies: sweeps along s = jk, with phasors that follow e^{+jωt}.

mod layout;
pub(super) mod request;
mod response;
pub(super) mod result;
mod run;
mod sweep;
