//! `[modes]`: which resonances are wanted, and whether they are those of a cavity, a crystal or an open body.

use super::error::Result;
use super::table::{Table, Value};
use super::units::Dimension::{Frequency, Length, Pure, Wavenumber};
use crate::model::Exterior;
use crate::study::{Bloch, Modes};
use std::f64::consts::TAU;

pub(super) const KEYS: &[&str] = &["frequency", "wavenumber", "wavelength", "bloch", "least_q", "open"];
const MOST_PHASES: usize = 1000;
/// The phases of a path that gives no count.
const PATH_PHASES: usize = 25;

pub(super) fn read(section: Value) -> Result<Modes> {
    let table = section.table("[modes]", KEYS)?;
    let (key, value) = table.one_of(&KEYS[..3])?;
    let dimension = match key {
        "frequency" => Frequency,
        "wavenumber" => Wavenumber,
        _ => Length,
    };
    let wavenumber = |value: Value| {
        let positive = value.positive(dimension)?;
        Ok(if dimension == Length { TAU / positive } else { positive })
    };
    let mut modes = if value.is_table() {
        let range = value.table("the range of [modes]", &["from", "to"])?;
        let start = range.require("from")?;
        if dimension != Length && start.quantity(dimension)? == 0.0 {
            return Err(
                start.invalid("must be above zero, where every static field is a mode; try a twentieth of `to`")
            );
        }
        let [from, to] = [wavenumber(start)?, wavenumber(range.require("to")?)?];
        if from == to || (from < to) == (dimension == Length) {
            return Err(value.invalid("must have `from` below `to`"));
        }
        Modes::between(from.min(to), from.max(to))
    } else if value.items().is_empty() {
        return Err(value.invalid("must be a range { from, to }, or one or more guesses"));
    } else if let Some(least_q) = table.get("least_q") {
        return Err(least_q.invalid("applies to a range { from, to }, and not to guesses; remove it"));
    } else {
        Modes::near(value.items().into_iter().map(wavenumber).collect::<Result<_>>()?)
    };
    modes.bloch = table.or("bloch", Bloch::default(), bloch)?;
    modes.least_q = table.get("least_q").map(least_q).transpose()?;
    Ok(modes)
}

fn least_q(value: Value) -> Result<f64> {
    Some(value.quantity(Pure)?).filter(|&q| q >= 0.5).ok_or_else(|| value.invalid("must be at least 0.5"))
}

/// A path, a list of phases, or one phase.
fn bloch(value: Value) -> Result<Bloch> {
    let path = |names: Value, count| Bloch::path(names.text()?, count).map_err(|cause| names.error(cause));
    if value.as_text().is_some() {
        return path(value, PATH_PHASES);
    } else if value.is_table() {
        let table = value.table("`bloch`", &["path", "count"])?;
        return path(table.require("path")?, table.or("count", PATH_PHASES, |count| count.count(2, MOST_PHASES))?);
    }
    if value.items().is_empty() {
        return Err(value.invalid("is empty; give phases, as in [[3.14, 0, 0]], or a path, as in \"G-X-M-G\""));
    }
    let items = if value.items().iter().any(|item| item.is_list()) { value.items() } else { vec![value] };
    if items.len() > MOST_PHASES {
        return Err(value.invalid(format!("has {} phases, and the most is {MOST_PHASES}; list fewer", items.len())));
    }
    Ok(Bloch::list(items.into_iter().map(|item| item.vector(Pure)).collect::<Result<_>>()?))
}

/// What lies beyond the mesh, as the section of a study says it. Only `[modes]` is closed by default.
pub(super) fn exterior(study: &Table, is_open: bool) -> Result<Exterior> {
    match (study.get("bloch"), study.get("open")) {
        (Some(_), Some(open)) => {
            Err(open.invalid("does not go with `bloch`, which makes the mesh periodic; remove one"))
        }
        (Some(_), None) => Ok(Exterior::Periodic),
        _ => Ok(if study.or("open", is_open, Value::flag)? { Exterior::Open } else { Exterior::Closed }),
    }
}
