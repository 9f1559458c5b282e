//! The rows of a table, once its columns are known.

use super::cells::{cells, number};
use super::column::{Column, Line, Remarks, Row};
use super::header::Header;
use super::summary;
use crate::case::error::Result;
use crate::case::units::{Dimension, Units};

/// How the rows of a table are to be read.
pub(super) struct Layout<'a, const N: usize> {
    pub separator: char,
    /// Each wanted column, with its place.
    pub chosen: [(Column, usize); N],
    pub sizes: [f64; N],
    pub units: Units,
    /// The number of cells in the first row that are not empty.
    pub filled: usize,
    pub header: &'a Header,
}

impl<const N: usize> Layout<'_, N> {
    pub fn rows(&self, body: &[Line], remarks: &mut Remarks) -> Result<Vec<Row<N>>> {
        let file = remarks.file;
        let unit_column = self.header.unit_column();
        let mut rows = Vec::new();
        let mut marks = DecimalMarks::default();
        let [mut totals, mut hints, mut ragged, mut unknown_units]: [Vec<(usize, &str)>; 4] = Default::default();
        for &(offset, line) in body {
            let row = cells(line, self.separator);
            if let Some(label) = summary::total(&row) {
                totals.push((offset, label));
                continue;
            }
            hints.extend(summary::hint(&row).map(|label| (offset, label)));
            if row.iter().filter(|cell| !cell.is_empty()).count() > self.filled.max(self.header.names.len()) {
                return Err(file.error_at(offset, "this line has more columns than the first; use decimal points"));
            } else if self.separator == ' ' && row.len() < self.filled {
                ragged.push((offset, ""));
            }
            let mut sizes = self.sizes;
            if let Some(written) = unit_column.and_then(|column| row.get(column)).filter(|cell| !cell.is_empty()) {
                match self.units.unit(written, self.chosen[0].0.1) {
                    Ok(size) => {
                        sizes = self.chosen.map(|(wanted, _)| if wanted.1 == Dimension::Pure { 1.0 } else { size })
                    }
                    Err(_) => unknown_units.push((offset, written)),
                }
            }
            let values = self.values(&row, sizes, offset, &mut marks).map_err(|why| file.error_at(offset, why))?;
            rows.push(Row { offset, values });
        }
        if let Some(offset) = marks.first_comma.filter(|_| !marks.has_decimal_comma) {
            return Err(file.error_at(offset, "this comma could mark decimals or thousands; use decimal points only"));
        } else if rows.is_empty() {
            return Err(file.error_at(body[0].0, "every row is called a total or the like; rename them"));
        }

        remarks.warn_of_rows(&totals, |label| {
            format!("the row `{label}` is taken to sum up the others, and is left out; remove it, or rename it")
        });
        remarks.warn_of_rows(&hints, |label| {
            format!("the row `{label}` may sum up the others, but is read like them; remove it, or rename it")
        });
        remarks.warn_of_rows(&ragged, |_| {
            "this line has fewer columns than the first, and blanks do not show which is missing; fill it in".into()
        });
        remarks.warn_of_rows(&unknown_units, |unit| {
            format!("the unit `{unit}` is not applied to this row; convert the numbers, and remove the column of units")
        });
        let values: Vec<[f64; N]> = rows.iter().map(|row| row.values).collect();
        if let Some(last) = rows.last().filter(|_| hints.is_empty() && summary::ends_with_sum(&values)) {
            remarks.warn(last.offset, "this row is the total of those above, but is read like them; remove it");
        }
        Ok(rows)
    }

    fn values(
        &self,
        row: &[&str],
        sizes: [f64; N],
        offset: usize,
        marks: &mut DecimalMarks,
    ) -> std::result::Result<[f64; N], String> {
        let mut values = [0.0; N];
        for (index, ((_, dimension), column)) in self.chosen.into_iter().enumerate() {
            let cell = row.get(column).map_or("", |cell| cell);
            marks.note(cell, offset);
            let scale = self.units.to_solver(sizes[index], dimension);
            values[index] =
                number(cell).map(|number| number * scale).filter(|value| value.is_finite()).ok_or_else(|| {
                    let cure = "write it as in -1234.5, or start the line with # to skip it";
                    format!("column {} needs a finite number, not `{}`; {cure}", column + 1, cell.escape_debug())
                })?;
        }
        if marks.has_point && marks.first_comma.is_some() {
            return Err("the numbers mix points and commas; use decimal points only".into());
        }
        Ok(values)
    }
}

/// The points and commas in the numbers so far.
#[derive(Default)]
struct DecimalMarks {
    has_point: bool,
    /// The offset of its line.
    first_comma: Option<usize>,
    /// Whether any comma could not be a thousands separator.
    has_decimal_comma: bool,
}

impl DecimalMarks {
    fn note(&mut self, cell: &str, offset: usize) {
        self.has_point |= cell.contains('.');
        if let Some((whole, fraction)) = cell.split_once(',') {
            self.first_comma = self.first_comma.or(Some(offset));
            self.has_decimal_comma |= fraction.len() != 3 || whole.trim_start_matches('-').starts_with('0');
        }
    }
}
