//! The lines of a table, and their cells.

use super::column::Line;
use crate::case::text_file::TextFile;

/// Where two fit as well the first wins, because a file with any of the others may also hold decimal commas.
pub(super) const SEPARATORS: [char; 5] = [';', '\t', '|', ' ', ','];

/// The lines that hold anything. One goes on past a line break within a quoted cell, as spreadsheets save that.
pub(super) fn records(file: &TextFile) -> Vec<Line<'_>> {
    let mut records = Vec::new();
    let mut end = 0;
    for (offset, line) in file.lines() {
        if offset < end {
            continue;
        }
        let length = continued_length(line, &file.text[offset..]).unwrap_or(line.len());
        end = offset + length;
        records.push((offset, &file.text[offset..end]));
    }
    records.retain(|(_, record)| record.contains(char::is_alphanumeric));
    records
}

/// The length of the record that `text` starts with, if its first `line` leaves a quoted cell open.
fn continued_length(line: &str, text: &str) -> Option<usize> {
    /// A quote that is not closed so soon is taken for a stray one.
    const MOST_LINES: usize = 5;
    let is_open = |text: &str| text.matches('"').count() % 2 == 1;
    // An inch mark opens no cell.
    let starts_cell = |(at, _): (usize, &str)| at == 0 || line[..at].ends_with(SEPARATORS);
    if !is_open(line) || is_comment(line) || !line.match_indices('"').any(starts_cell) {
        return None;
    }
    let ends = text.match_indices('\n').map(|(at, _)| at).chain([text.len()]);
    ends.take(MOST_LINES).find(|&end| !is_open(&text[..end]))
}

/// A spreadsheet's errors, such as `#DIV/0!` and `#N/A`, look like comments but stand in rows.
pub(super) fn is_comment(line: &str) -> bool {
    let start = line.trim_start().split(SEPARATORS).next().unwrap_or("");
    let is_error = start.ends_with(['!', '?']) && start.len() > 2 || ["#N/A", "#NV"].contains(&start);
    start.starts_with(['#', '%']) && !is_error
}

/// The trimmed cells of a line, up to a comment. A separator within quotes does not separate.
pub(super) fn cells(line: &str, separator: char) -> Vec<&str> {
    let mut quoted = false;
    let separates = |c: char| {
        quoted ^= c == '"';
        !quoted && (c == separator || separator == ' ' && c.is_whitespace())
    };
    let cells = line.split(" #").next().unwrap_or(line).split(separates);
    let cells = cells.map(|cell| cell.trim().trim_matches(['"', '\'']).trim());
    cells.filter(|cell| separator != ' ' || !cell.is_empty()).collect()
}

/// A finite number, with a decimal point or comma.
pub(super) fn number(cell: &str) -> Option<f64> {
    if cell.starts_with(',') || cell.ends_with(',') {
        return None;
    }
    crate::mesh::text::number(&cell.replace(',', ".").replace('−', "-"))
}
