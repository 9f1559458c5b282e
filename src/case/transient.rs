//! `[transient]`: the steps, the method, and the choice of the coupled solver.

use super::error::Result;
use super::pulse;
use super::table::{Table, Value};
use super::units::Dimension::Time;
use crate::model::Source;
use crate::study::{Method, Pulse, Transient};

pub(super) const KEYS: &[&str] =
    &["duration", "steps", "method", "pulse", "interpolate", "interior", "initial", "current"];
/// The keys of `[transient]` that need tetrahedra.
pub(super) const INTERIOR_KEYS: [&str; 2] = ["initial", "current"];
const MOST_STEPS: usize = 1_000_000;

pub(super) fn read(section: Value, sources: Vec<Source>) -> Result<Transient> {
    let table = section.table("[transient]", KEYS)?;
    let duration = table.require("duration")?.positive(Time)?;
    let steps = table.require("steps")?.count(1, MOST_STEPS)?;
    let pulse = match table.get("pulse") {
        // Initial fields alone need no pulse, and nothing reads this one.
        None if table.get("initial").is_some() && table.get("current").is_none() && sources.is_empty() => {
            Pulse::gaussian(0.0, duration, 0.0).map_err(|cause| section.error(cause))?
        }
        _ => pulse::read(table.require("pulse")?)?,
    };
    let mut transient = Transient::new(duration, steps, pulse, sources);
    let methods = [
        ("bdf1", Method::Bdf1),
        ("bdf2", Method::Bdf2),
        ("radau2", Method::Radau2),
        ("radau3", Method::Radau3),
        ("lobatto2", Method::Lobatto2),
        ("lobatto3", Method::Lobatto3),
        ("lobatto4", Method::Lobatto4),
    ];
    transient.method = table.or("method", transient.method, |method| method.choice(&methods))?;
    transient.interpolate = table.or("interpolate", true, Value::flag)?;
    Ok(transient)
}

/// The `[transient]` of a case, if it chooses the coupled solver.
pub(super) fn coupled<'a>(root: &Table<'a>) -> Result<Option<Table<'a>>> {
    let Some(section) = root.get("transient") else { return Ok(None) };
    let table = section.table("[transient]", KEYS)?;
    if !table.or("interior", false, |interior| interior.choice(&[("bem", false), ("dg", true)]))? {
        let stray = INTERIOR_KEYS.iter().find_map(|key| table.get(key));
        return stray.map_or(Ok(None), |value| Err(value.invalid("needs interior = \"dg\"")));
    }
    if let Some(value) = table.get("interpolate") {
        return Err(value.invalid("does not apply with interior = \"dg\"; remove it"));
    }
    match table.get("method").filter(|method| method.choice(&[("bdf2", ())]).is_err()) {
        Some(method) => Err(method.invalid("can only be \"bdf2\" with interior = \"dg\"; remove it")),
        None => Ok(Some(table)),
    }
}
