//! Boundary elements: RWG functions, the Galerkin operators V and K of one homogeneous medium, and potentials.
//!
//! With G = e^{−κr}/(4πr),
//!
//! - V = ∬ G (κ f·f′ + κ⁻¹ div f div f′),
//! - K = ∬ f·(∇ₓG × f′).
//!
//! Every integral comes from a few [`moments`] of G over a pair of triangles. Far pairs are integrated a register
//! of triangles at a time, and close or touching ones one by one, adaptively. The rule depends on the pair alone,
//! so the charges of a closed loop of current cancel whichever blocks its edges fall into.

mod accuracy;
mod batch;
mod cache;
mod cell;
mod chebyshev;
mod close;
mod cloud;
mod element;
mod graded;
mod moments;
mod narrow;
mod operator;
mod panel;
mod potential;
mod profiles;
mod retarded;
mod series;
mod simplex;
mod targets;
mod treecode;
mod waves;

pub(crate) use cache::PairCache;
pub(crate) use cloud::Radiated;
pub(crate) use element::{Current, Element, Half, Rwg};
pub(crate) use operator::{Operator, Terms};
pub(crate) use panel::{Panel, Patch};
pub(crate) use potential::Potentials;
pub(crate) use profiles::Profiles;
pub(crate) use retarded::Retarded;
pub(crate) use series::Series;
pub(crate) use targets::Target;
pub(crate) use treecode::{Treecode, TriangleTree};
pub(crate) use waves::{Samples, WaveMoments};
