//! The four things that a tolerance may mean, each as a type of its own.
//!
//! The user states a [`Tolerance`]. An error budget in `system` derives the other three from it.

use std::ops::{Mul, RangeInclusive};

macro_rules! tolerance {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
        pub(crate) struct $name(pub f64);

        impl Mul<f64> for $name {
            type Output = Self;

            fn mul(self, share: f64) -> Self {
                Self(self.0 * share)
            }
        }
    };
}

tolerance! {
    /// The relative error of the results, against the exact solution of the discrete problem.
    Tolerance
}

tolerance! {
    /// The error of the integral over a pair of elements, relative to that of an element with itself.
    QuadratureTolerance
}

tolerance! {
    /// The absolute error of a block of a matrix, in the Frobenius norm.
    BlockTolerance
}

tolerance! {
    /// The norm of a residual, relative to its right-hand side.
    ResidualTolerance
}

impl Tolerance {
    /// The tightest and the loosest that a solve accepts.
    pub const RANGE: RangeInclusive<f64> = 1e-9..=0.1;
    pub const TIGHTEST: Self = Self(*Self::RANGE.start());

    /// `None` outside the [`Tolerance::RANGE`].
    pub fn checked(value: f64) -> Option<Self> {
        Self::RANGE.contains(&value).then_some(Self(value))
    }
}
