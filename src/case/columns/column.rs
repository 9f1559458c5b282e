//! What is looked for in a table of numbers, and what is found.

use crate::case::text_file::TextFile;
use crate::case::units::Dimension;
use std::fmt::Display;

/// A column to look for: the names that a header may give it, the usual one first, and what it measures.
pub(in crate::case) type Column = (&'static [&'static str], Dimension);

pub(in crate::case) const PULSE: [Column; 2] =
    [(&["time", "t"], Dimension::Time), (&["value", "g", "amplitude"], Dimension::Pure)];
pub(in crate::case) const POINTS: [Column; 3] =
    [(&["x"], Dimension::Length), (&["y"], Dimension::Length), (&["z"], Dimension::Length)];
pub(in crate::case) const SIDED_POINTS: [Column; 6] = [
    POINTS[0],
    POINTS[1],
    POINTS[2],
    (&["nx"], Dimension::Pure),
    (&["ny"], Dimension::Pure),
    (&["nz"], Dimension::Pure),
];

/// One line of numbers.
pub(in crate::case) struct Row<const N: usize> {
    /// Where the line starts in the file's text.
    pub offset: usize,
    /// In the solver's units.
    pub values: [f64; N],
}

/// The warnings about a file.
pub(super) struct Remarks<'a> {
    pub file: &'a TextFile,
    pub warnings: Vec<String>,
}

impl Remarks<'_> {
    pub fn warn(&mut self, offset: usize, message: impl Display) {
        self.warnings.push(format!("{}:{}: {message}", self.file.path.display(), self.file.line_at(offset).0));
    }

    /// Warns of the first of some like rows, each given by its offset and a cell.
    pub fn warn_of_rows(&mut self, rows: &[(usize, &str)], message: impl Fn(&str) -> String) {
        if let [(offset, cell), others @ ..] = rows {
            let count = if others.is_empty() { String::new() } else { format!(" ({} rows in all)", rows.len()) };
            self.warn(*offset, message(&cell.escape_debug().to_string()) + &count);
        }
    }
}

/// A line, after the offset at which it starts.
pub(super) type Line<'a> = (usize, &'a str);
