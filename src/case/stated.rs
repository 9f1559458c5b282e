//! The units that files state for themselves, in a field or in free text such as `% Length unit: mm`.

use super::units::Dimension;
use crate::mesh::Provenance;
use std::path::Path;

const KEYWORDS: [&str; 7] = ["unit", "units", "unitsys", "einheit", "einheiten", "unité", "unités"];
/// What a line may be about, and still give the unit of the numbers in its file.
#[rustfmt::skip]
const LENGTHS: [&str; 17] = [
    "length", "lengths", "coordinate", "coordinates", "coords", "position", "positions", "point", "points", "distance",
    "distances", "dimensions", "geometry", "spatial", "x", "y", "z",
];
const TIMES: [&str; 5] = ["time", "times", "t", "horizontal", "x"];
const FILLERS: [&str; 11] = ["all", "and", "are", "file", "given", "in", "is", "of", "probe", "probes", "the"];

/// A unit that a line of free text names.
pub(super) struct Mention<'a> {
    pub word: &'a str,
    /// In SI, if it is a unit that is known here.
    pub size: Option<f64>,
    /// Whether the line plainly gives the unit of the file's numbers. Otherwise it may be about something else.
    pub is_statement: bool,
    /// Whether the line has a word such as "unit".
    pub has_keyword: bool,
}

/// A word, and the text on either side of it.
struct Word<'a> {
    before: &'a str,
    text: &'a str,
    after: &'a str,
}

impl Word<'_> {
    fn is_among(&self, known: &[&str]) -> bool {
        known.contains(&self.text.to_lowercase().as_str())
    }
}

fn words(line: &str) -> Vec<Word<'_>> {
    let mut start = 0;
    let word = |piece: &str| {
        let from = start;
        let to = start + piece.trim_end_matches(|c: char| !c.is_alphanumeric()).len();
        start += piece.len();
        (from < to).then(|| Word { before: &line[..from], text: &line[from..to], after: &line[to..] })
    };
    line.split_inclusive(|c: char| !c.is_alphanumeric()).filter_map(word).collect()
}

/// The unit of length or time that a line names, unless it is that of a number, as in "5 mm above the plate".
pub(super) fn mention(line: &str, dimension: Dimension) -> Option<Mention<'_>> {
    let words = words(line);
    let subjects: &[&str] = if dimension == Dimension::Time { &TIMES } else { &LENGTHS };
    let keyword = words.iter().position(|word| word.is_among(&KEYWORDS));
    let is_labelled = keyword.is_some_and(|at| at == 0 || words[at - 1].is_among(subjects));
    let unit_at = |index: usize| {
        let word = &words[index];
        let previous = words[..index].last();
        let is_marked = keyword.is_some()
            || word.before.trim_end().ends_with(['(', '['])
            || previous.is_none_or(|previous| previous.is_among(&["in"]) || previous.text == word.text)
            || previous.is_some_and(|previous| previous.is_among(subjects) && word.before.contains([':', '=']));
        let is_of_number = word.before.trim_end_matches(' ').ends_with(|c: char| c.is_ascii_digit());
        let is_compound = word.before.ends_with('/') || word.after.starts_with(['/', '^', '.']) && word.after.len() > 1;
        // "in" is the inch only at the end of a list of units.
        let is_preposition =
            word.is_among(&["in"]) && words.get(index + 1).is_some_and(|next| !next.is_among(&["s", "sec"]));
        let is_alone = is_marked && !(is_of_number || is_compound || is_preposition);
        is_alone.then(|| dimension.unit(word.text).ok()).flatten().map(|size| (word.text, size))
    };
    let units: Vec<Option<(&str, f64)>> = (0..words.len()).map(unit_at).collect();
    let has_keyword = keyword.is_some();
    let Some(&(word, size)) = units.iter().flatten().next() else {
        // A pulse's "Units: V" is about its values.
        let at = keyword.filter(|&at| is_labelled && (at > 0 || dimension == Dimension::Length))?;
        let unknown = words.get(at + 1).filter(|_| words[at].after.trim_start().starts_with([':', '=']))?;
        return Some(Mention { word: unknown.text, size: None, is_statement: true, has_keyword });
    };
    let is_plain = |(word, unit): (&Word, &Option<_>)| {
        unit.is_some() || [subjects, &KEYWORDS, &FILLERS].iter().any(|known| word.is_among(known))
    };
    let is_single = units.iter().flatten().all(|unit| unit.1 == size);
    let is_statement = is_single && (is_labelled || words.iter().zip(&units).all(is_plain));
    // A first word that happens to be a unit means nothing by itself.
    let is_chance = !is_statement && !has_keyword && units[1..].iter().all(Option::is_none);
    (!is_chance).then_some(Mention { word, size: Some(size), is_statement, has_keyword })
}

/// A warning if a mesh file states another unit than it is read in.
///
/// `units` are the sizes that agree with how it is read: the unit that was given, and that times any scale. A
/// normalized case has none.
pub(crate) fn unit_warning(file: &Provenance, units: &[f64]) -> Option<String> {
    let in_field = file.unit.map(|size| (size, "its dataset of units".to_string()));
    let in_comments = file.comments.iter().filter_map(|line| {
        let shown: String = line.chars().take(100).filter(|c| !c.is_control()).collect();
        Some((mention(line, Dimension::Length)?.size?, format!("the comment `{shown}`")))
    });
    let stated: Vec<(f64, String)> = in_field.into_iter().chain(in_comments).collect();
    let is_same = |a: f64, b: f64| (a / b - 1.0).abs() < 1e-6;
    let is_heeded = stated.iter().any(|&(size, _)| units.iter().any(|&unit| is_same(size, unit)));
    // Programs that know no units state metres, whatever the coordinates are.
    let unheeded = stated.iter().find(|&&(size, _)| !is_heeded && !is_same(size, 1.0));
    let symbol = |size: f64| Dimension::Length.symbols().iter().find(|unit| is_same(unit.1, size)).map(|unit| unit.0);
    let name = |size: f64| symbol(size).map_or_else(|| format!("units of {size:e} m"), String::from);
    unheeded.zip(units.first()).map(|(&(size, ref place), &unit)| {
        let cure = match symbol(size) {
            Some(symbol) => format!("unit = \"{symbol}\" in [mesh], or --unit {symbol}"),
            None => format!("scale = {size:e} in [mesh]"),
        };
        format!(
            "by {place} the file is in {}, but it is read in {}; if the file is right, give {cure}",
            name(size),
            name(unit)
        )
    })
}

/// That warning and those of what was left out, each after the name of the file.
pub(crate) fn mesh_warnings(path: &Path, file: Option<&Provenance>, units: &[f64]) -> Vec<String> {
    let warnings = file.into_iter().flat_map(|file| unit_warning(file, units).into_iter().chain(file.warnings.clone()));
    warnings.map(|warning| format!("{}: {warning}", path.display())).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_the_unit_in_what_programs_write() {
        for (line, size) in [
            ("% Length unit: mm", 1e-3),
            ("# File units = millimeters", 1e-3),
            ("# This file uses centimeters as units for non-parametric coordinates.", 1e-2),
            ("# All coordinates are in inches.", 0.0254),
            ("# units in µm", 1e-6),
            ("# Units: in", 0.0254),
            ("$* UNITS: mm (milli-newton)", 1e-3),
            ("$ Length: ft", 0.3048),
            ("DTI,UNITS,1,LBM,LBF,IN,S", 0.0254),
            ("PARAM   UNITSYS MN-MM", 1e-3),
            ("STL binary UNITS=cm", 1e-2),
            ("comment exported (nm)", 1e-9),
        ] {
            assert_eq!(mention(line, Dimension::Length).and_then(|mention| mention.size), Some(size), "{line}");
        }
    }

    #[test]
    fn other_uses_of_the_words_state_nothing() {
        for line in [
            "# 5 mm above the unit cell",
            "# unit sphere in two halves",
            "$ density in kg/mm^3, speed in mm/s",
            "# made in 2020 by MM",
            "M series, second run",
            "",
        ] {
            assert!(mention(line, Dimension::Length).is_none(), "{line}");
        }
        assert!(!mention("# Wavelength unit: nm", Dimension::Length).unwrap().is_statement);
    }
}
