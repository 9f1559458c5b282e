//! The integrals of the Green's function over pairs of triangles.
//!
//! Every entry and every potential comes from a few [`moments`]. The rule depends on the pair alone, so the charges
//! of a closed loop of current cancel whichever blocks its edges fall into.
//!
//! | Pair | Method |
//! |---|---|
//! | far apart | one product rule, on a register of triangles at a time: [`regular`] |
//! | near, or singular | [`adaptive`] cells, after the transformation of [`sauter_schwab`] if they touch |
//! | across a narrow gap | an analytic inner integral: [`near_singular`] |
//!
//! [`near`] chooses among the last two, and among the results that [`taylor`] and [`cache`] have kept.

pub(super) mod accuracy;
pub(super) mod adaptive;
pub(super) mod cache;
pub(super) mod entries;
mod graded;
pub(super) mod green;
pub(super) mod moments;
pub(super) mod near;
mod near_singular;
pub(super) mod regular;
pub(super) mod sauter_schwab;
pub(super) mod simplex;
pub(super) mod taylor;
