//! The boundary element method for one homogeneous medium: a space of basis functions, Galerkin matrices on it, and
//! potentials.
//!
//! With G = e^{−κr}/(4πr), the matrices are those of
//!
//! - the single layer (EFIE operator) V = ∬ G (κ f·f′ + κ⁻¹ div f div f′),
//! - the double layer (MFIE operator, less its jump) K = ∬ f·(∇ₓG × f′).

mod assembly;
mod integrals;
mod operator;
mod potential;
mod space;

pub(crate) use assembly::columns::{LayerColumns, Support};
pub(crate) use assembly::plane_wave::WaveQuadrature;
pub(crate) use assembly::profiles::Profiles;
pub(crate) use assembly::time_domain::RetardedOperator;
pub(crate) use integrals::cache::PairCache;
pub(crate) use integrals::taylor::TaylorCache;
pub(crate) use operator::{IntegralOperator, Layers, Quadrature};
pub(crate) use potential::direct::DirectSum;
pub(crate) use potential::point_sources::Potentials;
pub(crate) use space::{Current, Dof, Element, ElementEdge, SHAPES, Space, Wedge};
