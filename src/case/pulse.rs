//! The `pulse` of a `[transient]`: a Gaussian, or the samples in a file.

use super::columns;
use super::error::Result;
use super::table::{Table, Value};
use super::units::Dimension::{Frequency, Time};
use crate::study::Pulse;
use std::f64::consts::TAU;

pub(super) fn read(value: Value) -> Result<Pulse> {
    let table = value.table("`pulse`", &["center", "width", "delay", "file", "unit", "between"])?;
    if table.get("file").is_some() {
        return sampled(&table);
    }
    table.only("a Gaussian pulse", &["center", "width", "delay"])?;
    let center = table.or("center", 0.0, |center| center.not_negative(Frequency))? / TAU;
    let width = table.require("width")?.positive(Time)?;
    let delay = table.require("delay")?.quantity(Time)?;
    Pulse::gaussian(center, width, delay).map_err(|cause| value.error(cause))
}

fn sampled(table: &Table) -> Result<Pulse> {
    table.only("a pulse from a file", &["file", "unit", "between"])?;
    let has_lines = table.or("between", false, |between| between.choice(&[("spline", false), ("lines", true)]))?;
    let (file, rows) = columns::read_file(table, columns::PULSE)?;
    if let Some([_, row]) = rows.array_windows().find(|[before, row]| before.values[0] >= row.values[0]) {
        let problem = "the times must increase from line to line; sort them and remove repeats";
        return Err(file.error_at(row.offset, problem));
    }
    let samples: Vec<(f64, f64)> = rows.iter().map(|row| row.values.into()).collect();
    let pulse = if has_lines { Pulse::polyline(&samples) } else { Pulse::samples(&samples) };
    let pulse = pulse.map_err(|cause| file.error(cause))?;
    table.value.warn(pulse.overshoot().map(|overshoot| {
        let [from, to] = [overshoot.after, overshoot.after + 1].map(|row| samples[row].1);
        let rounded: f64 = format!("{:.2e}", overshoot.value).parse().unwrap_or(overshoot.value);
        format!(
            "{}:{}: the spline through the pulse's samples overshoots: between this one ({from}) and the next \
             ({to}) it reaches {rounded}; add between = \"lines\" to `pulse` to join them by straight lines, or \
             sample more finely",
            file.path.display(),
            file.line_at(rows[overshoot.after].offset).0
        )
    }));
    Ok(pulse)
}
