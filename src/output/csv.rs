//! Tables of results, and their form as CSV.

use std::io::{self, Write};

/// One entry of a table.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Cell {
    /// A frequency, time, angle or coordinate that says what the row is about.
    Key(f64),
    Index(usize),
    Text(String),
    /// A computed number.
    Value(f64),
    /// A quantity that is not defined in this row.
    Empty,
}

#[derive(Clone, Debug)]
pub(crate) struct Column {
    pub name: String,
    /// The result that this column is a component of, where two runs are compared by it.
    pub quantity: Option<&'static str>,
}

/// One result file. Its rows are made as they are read, as currents over time need not fit in memory.
pub(crate) struct Sheet<'a> {
    pub file: &'static str,
    pub columns: Vec<Column>,
    pub rows: Box<dyn Iterator<Item = Vec<Cell>> + 'a>,
}

impl Sheet<'_> {
    /// Writes the header and all rows. A number that is not finite is an error.
    pub(crate) fn write(self, out: &mut dyn Write) -> io::Result<()> {
        let names: Vec<&str> = self.columns.iter().map(|column| column.name.as_str()).collect();
        writeln!(out, "{}", names.join(","))?;
        for row in self.rows {
            debug_assert_eq!(row.len(), names.len());
            for (index, cell) in row.iter().enumerate() {
                out.write_all(if index == 0 { b"" } else { b"," })?;
                match cell {
                    Cell::Key(x) | Cell::Value(x) if !x.is_finite() => {
                        return Err(io::Error::other(format!("a value of `{}` is not finite", names[index])));
                    }
                    Cell::Key(x) => out.write_all(key(*x).as_bytes())?,
                    Cell::Index(index) => write!(out, "{index}")?,
                    Cell::Text(text) => out.write_all(quoted(text).as_bytes())?,
                    Cell::Value(x) if *x == 0.0 => out.write_all(b"0")?,
                    Cell::Value(x) => write!(out, "{x:.11e}")?,
                    Cell::Empty => {}
                }
            }
            writeln!(out)?;
        }
        Ok(())
    }
}

/// A key as the user wrote it: 13 digits hide the rounding of a conversion to the solver's units and back.
pub(crate) fn rounded_key(x: f64) -> f64 {
    // Adding zero turns −0 into 0.
    format!("{x:.12e}").parse().unwrap_or(x) + 0.0
}

/// The same as text.
pub(crate) fn key(x: f64) -> String {
    let rounded = rounded_key(x);
    if rounded == 0.0 || (1e-4..1e12).contains(&rounded.abs()) { format!("{rounded}") } else { format!("{rounded:e}") }
}

/// A name from the user's files, as a cell that a spreadsheet shows and does not evaluate.
fn quoted(text: &str) -> String {
    let guard = if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { "'" } else { "" };
    if text.contains([',', '"', '\n', '\r']) {
        format!("\"{guard}{}\"", text.replace('"', "\"\""))
    } else {
        format!("{guard}{text}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn written(row: Vec<Cell>) -> io::Result<String> {
        let columns = (0..row.len()).map(|i| Column { name: format!("c{i}"), quantity: None }).collect();
        let mut bytes = Vec::new();
        Sheet { file: "", columns, rows: Box::new([row].into_iter()) }.write(&mut bytes)?;
        Ok(String::from_utf8(bytes).unwrap())
    }

    #[test]
    fn keys_come_back_as_they_were_typed() {
        for tenths in -3600..=3600 {
            let degrees = tenths as f64 / 10.0;
            assert_eq!(key(degrees.to_radians().to_degrees()), degrees.to_string());
        }
        assert_eq!([key(60.0 * 1e-9), key(-0.0), key(2.58 * 1e9)], ["6e-8", "0", "2580000000"]);
    }

    #[test]
    fn names_stay_text_and_numbers_stay_finite() {
        let row = vec![Cell::Text("=wing, \"left\"".into()), Cell::Value(-0.25), Cell::Empty];
        assert_eq!(written(row).unwrap(), "c0,c1,c2\n\"'=wing, \"\"left\"\"\",-2.50000000000e-1,\n");
        assert!(written(vec![Cell::Value(f64::NAN)]).is_err());
    }
}
