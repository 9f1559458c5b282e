//! The values that the flags of several commands take.

use crate::case::{self, Dimension, Units};

pub(super) fn parse_tolerance(text: &str) -> Result<f64, String> {
    case::check_tolerance(Units::Si.parse(text, Dimension::Pure)?)
}

pub(super) fn parse_length_unit(text: &str) -> Result<f64, String> {
    Dimension::Length.unit(text)
}
