//! The cells of one line of a table.

/// Where two fit as well the first wins, because a file with any of the others may also hold decimal commas.
pub(super) const SEPARATORS: [char; 5] = [';', '\t', '|', ' ', ','];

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
