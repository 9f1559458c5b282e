//! Driven problems from end to end: right-hand side, linear solve and error control.

pub(super) mod monostatic;
pub(super) mod radar_rhs;
pub(super) mod sources;
