//! Sweeps: one value, a list, or a range with both ends included.

use super::error::Result;
use super::table::Value;
use super::units::{Dimension, Units};

/// The most values in one sweep.
const MOST: usize = 1_000_000;
/// The most results that a study keeps in memory: frequencies or steps, times directions and probes.
const MOST_RESULTS: f64 = 5e7;

/// `count` evenly spaced values from `from` to `to`.
fn range(from: f64, to: f64, count: usize) -> std::result::Result<Vec<f64>, &'static str> {
    match (count, from == to) {
        (1, true) => return Ok(vec![from]),
        (1, false) => return Err("a range includes both its ends, so its count must be 2 or more"),
        (_, true) => return Err("the two ends of the range are the same; give a single value instead"),
        _ => {}
    }
    let rounding = 4.0 * f64::EPSILON * from.abs().min(to.abs());
    let value = |index: usize| {
        let share = index as f64 / (count - 1) as f64;
        let value = (1.0 - share) * from + share * to;
        if value.abs() < rounding { 0.0 } else { value }
    };
    Ok((0..count).map(value).collect())
}

/// Reads a sweep from a case file, in the case's units.
pub(super) fn read(value: Value, dimension: Dimension) -> Result<Vec<f64>> {
    if !value.is_table() {
        let items = value.items();
        if items.is_empty() {
            return Err(value.invalid("is empty; give a value, a list or { from, to, count }"));
        }
        return items.into_iter().map(|item| item.written(dimension)).collect();
    }
    let table = value.table("a range", &["from", "to", "count", "spacing"])?;
    let from = table.require("from")?.written(dimension)?;
    let to = table.require("to")?.written(dimension)?;
    let count = table.require("count")?.count(1, MOST)?;
    if !table.or("spacing", false, |spacing| spacing.choice(&[("linear", false), ("log", true)]))? {
        return range(from, to, count).map_err(|why| value.error(why));
    }
    if from <= 0.0 || to <= 0.0 {
        return Err(value.error("both ends of a logarithmic range must be greater than zero"));
    }
    let exponents = range(from.log10(), to.log10(), count).map_err(|why| value.error(why))?;
    Ok(exponents.into_iter().map(|exponent| 10f64.powf(exponent)).collect())
}

/// Reads a sweep from the command line, in SI units: `3GHz`, `0,90` or `0..180:181`.
pub(crate) fn parse(text: &str, dimension: Dimension) -> std::result::Result<Vec<f64>, String> {
    const FORM: &str = "a range is written FROM..TO:COUNT, as in 0..180:181";
    let has_unit = |text: &str| text.trim().parse::<f64>().is_err();
    let quantities = |texts: &[&str]| {
        // Read as they stand, "1..3GHz" would start at 1 Hz and "2,4GHz" would not be 2.4 GHz.
        if texts.iter().any(|text| has_unit(text) != has_unit(texts[0])) {
            return Err("give every value its unit, and write decimals with a point".to_string());
        }
        texts.iter().map(|text| Units::Si.parse(text, dimension)).collect::<std::result::Result<Vec<f64>, _>>()
    };
    let Some((from, rest)) = text.split_once("..") else {
        return if text.contains(':') { Err(FORM.into()) } else { quantities(&text.split(',').collect::<Vec<_>>()) };
    };
    let (to, count) = rest.split_once(':').ok_or(FORM)?;
    let count = count.trim().parse().ok().filter(|count| (1..=MOST).contains(count));
    let count = count.ok_or(format!("the count must be a whole number from 1 to {MOST}; {FORM}"))?;
    let ends = quantities(&[from, to])?;
    Ok(range(ends[0], ends[1], count)?)
}

/// Refuses more results than a study can keep: `samples` in frequency or time, at each of the `places`.
pub(super) fn check_size(samples: usize, places: usize) -> std::result::Result<(), String> {
    let results = samples as f64 * places as f64;
    if results <= MOST_RESULTS {
        return Ok(());
    }
    Err(format!("this asks for {results:.1e} rows of results, and the most is {MOST_RESULTS:.0e}; lower the counts"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_range_has_exact_ends_and_even_steps() {
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..200 {
            let from = random.f64() - 0.5;
            let to = 1.0 + random.f64();
            let count = random.usize(2..50);
            let values = range(from, to, count).unwrap();
            assert_eq!((values.len(), values[0], values[count - 1]), (count, from, to));
            let step = (to - from) / (count - 1) as f64;
            assert!(values.windows(2).all(|pair| (pair[1] - pair[0] - step).abs() < 1e-14));
        }
        assert_eq!(range(-0.1, 0.2, 4).unwrap()[1], 0.0);
    }

    #[test]
    fn reads_the_command_line_forms() {
        assert_eq!(parse("1GHz..2GHz:3", Dimension::Frequency).unwrap(), [1e9, 1.5e9, 2e9]);
        assert_eq!(parse("-90,0.5", Dimension::Angle).unwrap(), [-90.0, 0.5]);
        for doubtful in ["1..2GHz:3", "2,4GHz", "0:1:180", "0..180", "0..180:1", "0..1:1000000000", ""] {
            assert!(parse(doubtful, Dimension::Frequency).is_err(), "{doubtful}");
        }
    }
}
