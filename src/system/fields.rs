//! The electromagnetic field at a point.

use crate::{Complex64, Vec3};
use std::ops::{Add, Sub};

/// The phasors of the two fields.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Fields {
    /// The electric field.
    pub e: Vec3<Complex64>,
    /// The magnetic field, times Z₀.
    pub h: Vec3<Complex64>,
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
