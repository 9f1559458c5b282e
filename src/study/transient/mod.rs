//! Transient studies, by convolution quadrature. The coupled solver shares the request and the result.

mod nodes;
mod plan;
pub(super) mod request;
pub(super) mod result;
mod run;
mod timescales;
