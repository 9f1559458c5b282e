//! The header of a table: which column is which, and in what unit.

use super::cells::{SEPARATORS, cells};
use super::column::Column;
use crate::case::stated::mention;
use crate::case::units::Dimension;

/// The names of coordinates that are not Cartesian.
#[rustfmt::skip]
const CURVILINEAR: [&str; 17] = [
    "r", "rho", "ρ", "radius", "range", "theta", "θ", "phi", "φ", "ϕ", "angle", "az", "azimuth", "lat", "latitude",
    "lon", "longitude",
];
/// The names of what a spectrum is given against.
const SPECTRAL: [&str; 6] = ["f", "freq", "frequency", "omega", "wavelength", "wavenumber"];
/// The names of a column that only counts the rows.
const COUNTERS: [&str; 10] = ["i", "n", "no", "id", "idx", "index", "row", "sample", "samples", "step"];

#[derive(Default)]
pub(super) struct Header {
    /// Where its last line starts in the file's text.
    pub offset: usize,
    /// Each in one piece with its unit.
    pub names: Vec<String>,
}

impl Header {
    /// The header among the lines `above` the rows, which have `width` columns.
    pub fn read(above: &[(usize, &str)], separator: char, width: usize, wanted: &[Column]) -> Self {
        let is_header = |names: &[String]| {
            let is_known = |name: &String| CURVILINEAR.iter().chain(&SPECTRAL).any(|word| begins_with(name, word));
            let named = wanted.iter().filter(|column| find(column, names).is_some()).count();
            names.len() == width && named + names.iter().filter(|name| is_known(name)).count() >= wanted.len()
        };
        let names = |line: &str| {
            let line = line.replace(" (", "(").replace(" [", "[").replace(" in ", "/").replace(" / ", "/");
            let line = line.replace(" {", "{").replace('\n', "").replace(" <", "<");
            let split = |separator| cells(&line, separator).into_iter().map(String::from).collect::<Vec<_>>();
            let own = split(separator);
            if own.len() == width {
                return own;
            }
            // A comment may name the columns with another separator than the rows have.
            SEPARATORS.into_iter().rev().map(split).find(|names| is_header(names)).unwrap_or(own)
        };
        let has_names = |names: &[String]| wanted.iter().any(|column| find(column, names).is_some());
        let is_unit = |cell: &&str| wanted[0].1.unit(cell.trim_matches(['(', ')', '[', ']'])).is_ok();
        // "Length unit: mm" is no header, though a line with a unit for each column is part of one.
        let only_states_unit = |line: &str| {
            let is_per_column = cells(line, separator).into_iter().filter(is_unit).count() > 1;
            let statement = mention(line, wanted[0].1).filter(|mention| mention.is_statement && !is_per_column);
            statement.is_some_and(|statement| statement.has_keyword || !has_names(&names(line)))
        };
        let lines =
            above.iter().rev().map(|&(offset, line)| (offset, line.trim_start().trim_start_matches(['#', '%'])));
        let mut lines = lines.filter(|(_, line)| !only_states_unit(line));
        let Some((offset, line)) = lines.next() else { return Self::default() };
        let last = names(line);
        let upper = lines.clone().next().map_or(Vec::new(), |(_, line)| names(line));
        // Instruments put the units on a line of their own, below the names.
        let units: Vec<&str> =
            cells(line, separator).iter().map(|cell| cell.trim_matches(['(', ')', '[', ']'])).collect();
        if has_names(&last) {
            return Self { offset, names: last };
        } else if units.iter().any(is_unit) || has_names(&upper) && upper.len() == units.len() {
            let name = |column: usize| upper.get(column).map_or("", String::as_str);
            let names = units.iter().enumerate().map(|(column, unit)| format!("{}({unit})", name(column)));
            return Self { offset, names: names.collect() };
        }
        // Remarks may stand between the header and the rows.
        let earlier =
            lines.map(|(offset, line)| Self { offset, names: names(line) }).find(|header| is_header(&header.names));
        earlier.unwrap_or(Self { offset, names: last })
    }

    fn name(&self, column: usize) -> &str {
        self.names.get(column).map_or("", String::as_str)
    }

    /// Where the wanted columns are among the `filled` ones: by name, and in order where there is no other choice.
    pub fn choose<const N: usize>(&self, wanted: &[Column; N], filled: &[usize]) -> Result<[usize; N], String> {
        let mut named = wanted.map(|column| find(&column, &self.names));
        if filled.len() == N && named.iter().all(Option::is_none) {
            // With no other columns to mistake them for, `pos_x` and `px` will do.
            let guessed = wanted.map(|column| guess(&column, &self.names));
            if filled.iter().all(|&column| guessed.contains(&Some(column))) {
                named = guessed;
            }
        }
        let mut others = filled.iter().copied().filter(|&column| !named.contains(&Some(column)));
        let unnamed = named.iter().filter(|column| column.is_none()).count();
        if unnamed > 0 && others.clone().count() != unnamed {
            return Err(format!(
                "this line has {} columns, and {N} are needed; keep {N}, or name {} in a header. Numbers between \
                 commas need decimal points",
                filled.len(),
                listed(wanted)
            ));
        }
        Ok(named.map(|column| column.or_else(|| others.next()).unwrap_or_default()))
    }

    /// Refuses a column that the header calls something which it cannot be read as.
    pub fn check(&self, (words, dimension): Column, column: usize) -> Result<(), String> {
        let name = self.name(column);
        let cure = match dimension {
            Dimension::Length if CURVILINEAR.iter().any(|word| begins_with(name, word)) => {
                "only Cartesian coordinates are read, so convert the points to x, y and z"
            }
            Dimension::Time if SPECTRAL.iter().any(|word| begins_with(name, word)) => {
                "a pulse is a signal in time, so transform the spectrum to one"
            }
            _ => return Ok(()),
        };
        Err(format!("the column `{}` cannot stand for `{}`; {cure}", name.escape_debug(), words[0]))
    }

    /// Why a column may not be the one that is wanted.
    pub fn doubt(&self, wanted: Column, column: usize, has_unit: bool) -> Option<String> {
        let name = self.name(column);
        let word = wanted.0[0];
        let closeness = |name: &String| closeness(&wanted, name);
        if let Some(own) = self.names.get(column).and_then(closeness) {
            let rivals = self.names.iter().filter(|name| closeness(name) == Some(own)).count();
            return (rivals > 1).then(|| {
                format!("{rivals} columns could be `{word}`, and only the first is read; rename or remove the others")
            });
        }
        let is_doubtful = match wanted.1 {
            Dimension::Length => !first_word(name).is_empty() && guess(&wanted, &self.names) != Some(column),
            Dimension::Time => !has_unit && COUNTERS.iter().any(|word| begins_with(name, word)),
            _ => false,
        };
        is_doubtful.then(|| {
            let name = name.escape_debug();
            format!("the column `{name}` is read as `{word}`, by its place; if that is right, call it `{word}`")
        })
    }

    /// The unit in a column's name, such as `time (ns)`, `t [ns]`, `t/ns`, `time_ns` or `TimeNs`.
    pub fn unit(&self, (words, dimension): Column, column: usize) -> Option<&str> {
        let name = self.name(column);
        if let Some((_, rest)) = name.split_once(['(', '[', '{', '<', '/']) {
            return rest.split([')', ']', '}', '>']).next().filter(|unit| !unit.is_empty());
        }
        let last = name.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).skip(1).last();
        let joined = words.iter().filter_map(|word| after_prefix(name, word)).filter(|rest| rest.len() > 1);
        last.into_iter().chain(joined).find(|unit| dimension.unit(&unit.to_lowercase()).is_ok())
    }

    /// The column that gives each row's unit.
    pub fn unit_column(&self) -> Option<usize> {
        self.names.iter().position(|name| ["unit", "units"].iter().any(|word| begins_with(name, word)))
    }
}

pub(super) fn listed(wanted: &[Column]) -> String {
    wanted.iter().map(|(names, _)| format!("`{}`", names[0])).collect::<Vec<_>>().join(", ")
}

fn first_word(name: &str) -> &str {
    name.split(|c: char| !c.is_alphanumeric()).next().unwrap_or("")
}

fn begins_with(name: &str, word: &str) -> bool {
    first_word(name).to_lowercase() == word
}

fn after_prefix<'a>(name: &'a str, prefix: &str) -> Option<&'a str> {
    name.split_at_checked(prefix.len()).filter(|(start, _)| start.eq_ignore_ascii_case(prefix)).map(|(_, rest)| rest)
}

/// How well a name fits a column, the best first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Closeness {
    /// `x` or `x (mm)`.
    Same,
    /// `x_error`.
    Qualified,
}

fn closeness((words, dimension): &Column, name: &str) -> Option<Closeness> {
    let bare = name.split(['(', '[', '{', '<', '/']).next().unwrap_or("");
    let fit = |word: &&str| {
        let rest = after_prefix(bare, word)?;
        let tail = rest.trim_matches(|c: char| !c.is_alphanumeric());
        if tail.is_empty() || (rest.len() > 1 && dimension.unit(tail).is_ok()) {
            return Some(Closeness::Same);
        }
        begins_with(bare, word).then_some(Closeness::Qualified)
    };
    words.iter().filter_map(fit).min()
}

/// The first of the `names` that fit a column best.
fn find(column: &Column, names: &[String]) -> Option<usize> {
    let fits = names.iter().enumerate().filter_map(|(index, name)| Some((closeness(column, name)?, index)));
    fits.min().map(|(_, index)| index)
}

/// The first of the `names` with a word that starts or ends with the letter of a coordinate.
fn guess((words, _): &Column, names: &[String]) -> Option<usize> {
    let holds = |name: &String| {
        let name = name.to_lowercase();
        name.split(|c: char| !c.is_alphanumeric()).any(|word| word.starts_with(words[0]) || word.ends_with(words[0]))
    };
    names.iter().position(holds)
}
