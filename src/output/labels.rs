//! The names of figures, and the units on their axes.

use super::plot::Plot;
use crate::case::{Dimension, Units, format};

/// A plot, and the stem of its file's name.
pub(super) type Figure = (String, Plot);

/// "name (unit)", or the name alone in normalised units.
pub(super) fn with_unit(name: &str, unit: &str, units: Units) -> String {
    if units == Units::Si { format!("{name} ({unit})") } else { name.into() }
}

/// The label of an axis that reaches `largest` in the solver's units, and the factor from those to the axis's.
pub(super) fn axis_unit(name: &str, largest: f64, dimension: Dimension, units: Units) -> (String, f64) {
    let (size, symbol) = format::unit(units.to_case(largest, dimension), dimension, units).unwrap_or((1.0, ""));
    (with_unit(name, symbol, units), units.to_case(1.0, dimension) / size)
}
