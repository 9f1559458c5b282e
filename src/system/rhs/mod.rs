//! Right-hand sides: incident fields, tested with the basis functions as (∫f·E, −∫f·H).

pub(super) mod dipole;
pub(super) mod excitation;
pub(super) mod plane_wave;
mod prescribed;
