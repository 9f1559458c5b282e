//! The cuts of `bistatic` and `monostatic`.

use super::error::Result;
use super::sweep::{self, check_size};
use super::table::Value;
use super::units::Dimension::Angle;
use crate::study::Direction;

/// The directions of a list of cuts, each `{ theta, phi }`.
pub(super) fn read(cuts: Vec<Value>, frequencies: usize) -> Result<Vec<Direction>> {
    let mut all = Vec::new();
    for cut in cuts {
        let table = cut.table("a cut", &["theta", "phi"])?;
        let [thetas, phis] = ["theta", "phi"].map(|key| sweep::read(table.require(key)?, Angle));
        add_cut(&mut all, &thetas?, &phis?, frequencies).map_err(|why| cut.error(why))?;
    }
    Ok(all)
}

/// Appends every pair of these angles in degrees, with θ running fastest.
pub(crate) fn add_cut(
    directions: &mut Vec<Direction>,
    thetas: &[f64],
    phis: &[f64],
    frequencies: usize,
) -> std::result::Result<(), String> {
    check_size(frequencies, thetas.len().saturating_mul(phis.len()).saturating_add(directions.len()))?;
    directions.extend(phis.iter().flat_map(|&phi| thetas.iter().map(move |&theta| Direction::degrees(theta, phi))));
    Ok(())
}
