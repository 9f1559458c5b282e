//! Linear discontinuous Galerkin elements on tetrahedra, with centred fluxes.
//!
//! With M the mass matrix, S the symmetric part of the curl and C = ½∫_Γ b·f the pairing with RWG functions f,
//!
//! εM ∂E/∂t = S H + C j and μM ∂H/∂t = −S E + C m.
//!
//! S is never stored: [`Curl`] applies M⁻¹S from the geometry, a register of tetrahedra at a time.

mod boundary;
mod curl;
mod density;
mod field;
#[cfg(test)]
mod tests;

pub(crate) use boundary::Coupling;
pub(crate) use curl::{Curl, Kind};
pub(crate) use density::{Density, lifted};
pub(crate) use field::{Nodal, Weights};
