//! The linear solve: preconditioned GMRES on the operator.
//!
//! The [`solver_choice`] says which [`preconditioner`] to take, and when to take a better one. A system that is built round
//! the operator, such as one with an [`interior_resonance`] damped, is [`composed`] with it.

pub(super) mod composed;
pub(super) mod interior_resonance;
pub(super) mod linear_system;
mod preconditioner;
pub(super) mod single_rhs;
pub(super) mod solver_choice;
mod sparse_preconditioner;
