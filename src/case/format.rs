//! Numbers as people read them.

use super::units::{Dimension, Units};
use std::time::Duration;

/// A number to four significant digits.
pub(crate) fn number(x: f64) -> String {
    rounded(x, 4)
}

fn rounded(x: f64, digits: usize) -> String {
    let rounded = format!("{x:.*e}", digits - 1).parse().unwrap_or(x) + 0.0;
    if rounded == 0.0 || (1e-3..1e6).contains(&rounded.abs()) { format!("{rounded}") } else { format!("{rounded:e}") }
}

/// A count and its noun: "1 edge", "30,720 edges", "2 frequencies".
pub(crate) fn count(n: usize, noun: &str) -> String {
    let mut digits = n.to_string();
    for place in (1..digits.len()).rev().skip(2).step_by(3) {
        digits.insert(place, ',');
    }
    match (n, noun.strip_suffix('y')) {
        (1, _) => format!("1 {noun}"),
        (_, Some(stem)) => format!("{digits} {stem}ies"),
        _ if noun == "tetrahedron" => format!("{digits} tetrahedra"),
        (_, None) => format!("{digits} {noun}s"),
    }
}

/// The largest of these units, each a thousand times the one before, that does not exceed a value: its size and symbol.
fn fitting(value: f64, smallest: f64, symbols: &[&'static str]) -> (f64, &'static str) {
    let step = (((value.abs() / smallest).log10() / 3.0 + 1e-9) as usize).min(symbols.len() - 1);
    (smallest * 1e3f64.powi(step as i32), symbols[step])
}

pub(crate) fn bytes(bytes: u64) -> String {
    let rounded = format!("{:.2e}", bytes as f64).parse().unwrap_or(bytes as f64);
    let (size, symbol) = fitting(rounded, 1.0, &["B", "kB", "MB", "GB", "TB", "PB"]);
    format!("{} {symbol}", number(rounded / size))
}

/// A size that is rounded up to two digits, for use as a limit.
pub(crate) fn bytes_up(size: u64) -> String {
    let unit = 10u64.pow(size.max(10).ilog10() - 1);
    bytes(size.div_ceil(unit).saturating_mul(unit))
}

pub(crate) fn duration(time: Duration) -> String {
    match time.as_secs() {
        0..10 => format!("{:.2} s", time.as_secs_f64()),
        10..120 => format!("{:.0} s", time.as_secs_f64()),
        seconds @ 120..3600 => format!("{} min {} s", seconds / 60, seconds % 60),
        seconds => format!("{} h {} min", seconds / 3600, seconds / 60 % 60),
    }
}

/// The unit that suits a length, time or frequency of an SI case.
pub(crate) fn unit(value: f64, dimension: Dimension, units: Units) -> Option<(f64, &'static str)> {
    let value = if value == 0.0 { 1.0 } else { value };
    match (units, dimension) {
        (Units::Si, Dimension::Length) => Some(fitting(value, 1e-9, &["nm", "µm", "mm", "m"])),
        (Units::Si, Dimension::Time) => Some(fitting(value, 1e-15, &["fs", "ps", "ns", "µs", "ms", "s"])),
        (Units::Si, Dimension::Frequency) => Some(fitting(value, 1.0, &["Hz", "kHz", "MHz", "GHz", "THz"])),
        _ => None,
    }
}

/// A length, time or frequency of the solver, in the case's units.
pub(crate) fn quantity(value: f64, dimension: Dimension, units: Units) -> String {
    let value = units.to_case(value, dimension);
    unit(value, dimension, units).map_or(number(value), |(size, symbol)| format!("{} {symbol}", number(value / size)))
}

/// The same to six digits, for a result that is known to them.
pub(crate) fn exact(value: f64, dimension: Dimension, units: Units) -> String {
    let value = units.to_case(value, dimension);
    let (size, symbol) = unit(value, dimension, units).unwrap_or((1.0, ""));
    format!("{} {symbol}", rounded(value / size, 6)).trim_end().into()
}

/// Rows of cells in columns as wide as their longest cell.
pub(crate) fn table(rows: &[Vec<String>]) -> String {
    let width = |column: usize| rows.iter().filter_map(|row| Some(row.get(column)?.chars().count())).max();
    let line = |row: &Vec<String>| {
        let cells = row.iter().enumerate().map(|(column, cell)| format!("{cell:0$}", width(column).unwrap_or(0)));
        cells.collect::<Vec<_>>().join("  ").trim_end().to_string() + "\n"
    };
    rows.iter().map(line).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_read_well() {
        assert_eq!(
            [0, 1, 999, 1000, 1_234_567].map(|n| count(n, "frequency")).join("; "),
            "0 frequencies; 1 frequency; 999 frequencies; 1,000 frequencies; 1,234,567 frequencies"
        );
        assert_eq!([0, 999_999, 1_234_567_890].map(bytes), ["0 B", "1 MB", "1.23 GB"]);
        assert_eq!(
            [1, 75, 200, 7300].map(|s| duration(Duration::from_secs(s))),
            ["1.00 s", "75 s", "3 min 20 s", "2 h 1 min"]
        );
        let gigahertz = Units::Si.to_solver(1e9, Dimension::Frequency);
        assert_eq!(quantity(gigahertz, Dimension::Frequency, Units::Si), "1 GHz");
        assert_eq!(quantity(0.2523744, Dimension::Length, Units::Si), "252.4 mm");
    }
}
