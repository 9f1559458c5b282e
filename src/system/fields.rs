//! The electromagnetic field at a point.

use crate::bem::Potentials;
use crate::{Complex64, Vec3};
use std::ops::{Add, Sub};

/// The phasors of the two fields.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
#[doc(alias = "phasors")]
pub struct Fields {
    /// The electric field.
    pub e: Vec3<Complex64>,
    /// The magnetic field, times Z₀.
    pub h: Vec3<Complex64>,
}

impl Fields {
    /// The Stratton–Chu formula: the fields of the currents j and m, from their potentials in a medium of impedance η.
    pub(super) fn of_potentials(eta: Complex64, j: Potentials, m: Potentials) -> Self {
        Self { e: -(j.single_layer * eta + m.double_layer), h: j.double_layer - m.single_layer * eta.finv() }
    }
}

impl Add for Fields {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self { e: self.e + other.e, h: self.h + other.h }
    }
}

impl Sub for Fields {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self { e: self.e - other.e, h: self.h - other.h }
    }
}
