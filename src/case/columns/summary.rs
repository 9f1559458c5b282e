//! The rows that a spreadsheet adds to sum up the others.

/// Labels that no probe or sample would have.
#[rustfmt::skip]
const TOTALS: [&str; 22] = [
    "total", "totals", "subtotal", "grand total", "sum", "mean", "average", "avg", "median", "count", "std", "stdev",
    "std dev", "stddev", "standard deviation", "variance", "summe", "gesamt", "mittelwert", "somme", "moyenne", "合计",
];
/// Labels that a probe might have as well.
const EXTREMES: [&str; 4] = ["min", "max", "minimum", "maximum"];

fn is_among(cell: &str, labels: &[&str]) -> bool {
    // Most cells are numbers.
    cell.starts_with(char::is_alphabetic)
        && labels.contains(&cell.trim_end_matches([':', '.', ' ']).to_lowercase().as_str())
}

/// The cell that marks a row as a total, a mean or the like.
pub(super) fn total<'a>(row: &[&'a str]) -> Option<&'a str> {
    row.iter().copied().find(|cell| is_among(cell, &TOTALS))
}

/// The cell that suggests a row of least or greatest values, or of a total for some group.
pub(super) fn hint<'a>(row: &[&'a str]) -> Option<&'a str> {
    row.iter().copied().find(|cell| is_among(cell, &EXTREMES) || cell.split(' ').any(|word| is_among(word, &TOTALS)))
}

/// Whether the last row is the sum of the others.
pub(super) fn ends_with_sum<const N: usize>(rows: &[[f64; N]]) -> bool {
    let [above @ .., last] = rows else { return false };
    let terms = |column: usize| above.iter().map(move |row| row[column]);
    let is_sum =
        |column| (terms(column).sum::<f64>() - last[column]).abs() <= 1e-9 * terms(column).map(f64::abs).sum::<f64>();
    // Few terms may add up by chance, as on a line from the origin: 0 + 1 + 2 = 3.
    let is_evidence = |&column: &usize| terms(column).filter(|&term| term != 0.0).count() >= 3;
    (0..N).all(is_sum) && (0..N).filter(is_evidence).count() >= 2
}
