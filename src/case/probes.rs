//! The `probes` of `[output]`, from a list or from a file.

use super::columns::{self, Row};
use super::error::Result;
use super::table::{Table, Value};
use super::text_file::Places;
use super::units::Dimension::{Length, Pure};
use crate::Vec3;

/// The probes of a case.
#[derive(Default)]
pub(super) struct Probes {
    pub points: Vec<Vec3>,
    pub sides: Vec<Option<Vec3>>,
    pub places: Places,
}

/// The points of a list or a file.
pub(super) fn read(value: Value) -> Result<Probes> {
    if value.is_table() {
        let table = value.table("`probes`", &["file", "unit", "at", "side"])?;
        if table.one_of(&["file", "at"])?.0 == "file" {
            return probes_from_file(&table);
        }
    }
    if let Some(name) = value.as_text() {
        return Err(value.invalid(format!("must be a list of points, or {{ file = {name:?} }}")));
    }
    let mut items = value.items();
    if !items.is_empty() && !items.iter().any(|item| item.is_list() || item.is_table()) {
        // One point needs no second pair of brackets.
        items = vec![value];
    }
    let probe = |item: &Value| {
        if !item.is_table() {
            return Ok((item.vector(Length)?, None));
        }
        let table = item.table("a probe on the surface", &["at", "side"])?;
        Ok((table.require("at")?.vector(Length)?, Some(table.require("side")?.vector(Pure)?)))
    };
    let (points, sides) = items.iter().map(probe).collect::<Result<_>>()?;
    Ok(Probes { points, sides, places: value.places(&items) })
}

/// The points of a file, with no side, one side for all, or a side on each line.
fn probes_from_file(table: &Table) -> Result<Probes> {
    let side = table.get("side");
    if let Some(side) = side.filter(|side| side.as_text().is_some()) {
        side.choice(&[("columns", ())])?;
        let (file, rows) = columns::read_file(table, columns::SIDED_POINTS)?;
        let vector = |row: &Row<6>, first: usize| Vec3(std::array::from_fn(|axis| row.values[first + axis]));
        let (points, sides) = rows.iter().map(|row| (vector(row, 0), Some(vector(row, 3)))).unzip();
        return Ok(Probes {
            points,
            sides,
            places: Places { file, offsets: rows.iter().map(|row| row.offset).collect() },
        });
    }
    let side = side.map(|side| side.vector(Pure)).transpose()?;
    let (file, rows) = columns::read_file(table, columns::POINTS)?;
    let (points, offsets) = rows.iter().map(|row| (Vec3(row.values), row.offset)).unzip();
    Ok(Probes { points, sides: side.map_or(Vec::new(), |_| vec![side; rows.len()]), places: Places { file, offsets } })
}
