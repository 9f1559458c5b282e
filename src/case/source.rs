//! `[[source]]`: plane waves and dipoles.

use super::error::Result;
use super::table::Value;
use super::units::Dimension::{CurrentMoment, ElectricField, Length, Pure};
use crate::model::Source;

pub(super) const KEYS: &[&str] = &["kind", "direction", "polarization", "position", "moment"];

pub(super) fn read(value: Value) -> Result<Source> {
    let table = value.table("[[source]]", KEYS)?;
    if table.require("kind")?.choice(&[("plane-wave", true), ("dipole", false)])? {
        table.only("a plane wave", &["kind", "direction", "polarization"])?;
        let direction = table.require("direction")?;
        let polarization = table.require("polarization")?;
        let along = direction.vector(Pure)?;
        if !along.norm().is_normal() {
            return Err(direction.invalid("must not be zero; give the way that the wave travels, as in [0, 0, 1]"));
        }
        Source::plane_wave(along, polarization.vector(ElectricField)?).map_err(|cause| polarization.error(cause))
    } else {
        table.only("a dipole", &["kind", "position", "moment"])?;
        let position = table.require("position")?.vector(Length)?;
        let moment = table.require("moment")?;
        Source::dipole(position, moment.vector(CurrentMoment)?).map_err(|cause| moment.error(cause))
    }
}
