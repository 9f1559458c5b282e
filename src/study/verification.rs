//! The checks that a study makes across its frequencies.

use crate::rational::Interpolator;

/// What a study checked across its frequencies. `interpolation` and `causality` are in units of the tolerance, and
/// pass up to 1.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Verification {
    /// How many times a frequency was interpolated instead of solved.
    pub interpolated: usize,
    /// The largest error with which an accepted interpolant predicted the solves that tested it.
    pub interpolation: f64,
    /// The part of a transient that comes before any wave can. It is absent if a wave can come at the first step.
    pub causality: Option<f64>,
    /// The estimated relative error of the results against the exact solution of the discrete problem, in the table
    /// and at the frequency where it is largest. It is absent if the study has no such estimate.
    pub estimated_error: Option<f64>,
}

impl Verification {
    pub(super) fn of(interpolator: &Interpolator) -> Self {
        Self {
            interpolated: interpolator.interpolated,
            interpolation: interpolator.validation_error,
            ..Self::default()
        }
    }
}
