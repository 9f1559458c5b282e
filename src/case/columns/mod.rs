//! Columns of numbers in a text file, as spreadsheets, oscilloscopes and scripts save them.

mod cells;
mod column;
mod header;
mod rows;
mod scale;
mod summary;
#[cfg(test)]
mod tests;

pub(super) use column::{POINTS, PULSE, Row, SIDED_POINTS};

use super::error::Result;
use super::table::Table;
use super::text_file::TextFile;
use super::units::Units;
use cells::{SEPARATORS, cells, is_comment, number};
use column::{Column, Line, Remarks};
use header::{Header, listed};
use rows::Layout;

/// Reads the `wanted` columns, and warns of whatever in the file is left out or may be misread.
///
/// `unit` is the size of the unit of those that have one, if the case states it. The file may do so too.
pub(super) fn read<const N: usize>(
    file: &mut TextFile,
    wanted: [Column; N],
    units: Units,
    unit: Option<f64>,
) -> Result<(Vec<Row<N>>, Vec<String>)> {
    // East Asian keyboards type full-width forms of ASCII.
    let narrow = |c: char| if ('！'..='～').contains(&c) { char::from((c as u32 - 0xfee0) as u8) } else { c };
    file.text = file.text.chars().map(narrow).collect();
    let (file, mut remarks) = (&*file, Remarks { file, warnings: Vec::new() });
    let lines = cells::records(file);
    let fit = |&separator: &char| lines.iter().rev().take(200).filter(|(_, line)| is_full(line, separator, N)).count();
    let Some(separator) = SEPARATORS.into_iter().rev().max_by_key(fit).filter(|separator| fit(separator) > 0) else {
        return Err(file.error(format!("no line holds {N} numbers; each needs {}, with no unit", listed(&wanted))));
    };
    let (above, below) = lines.split_at(first_row(&lines, separator, N));
    let (comments, body): (Vec<Line>, Vec<Line>) = below.iter().partition(|(_, line)| is_comment(line));

    let first = cells(body[0].1, separator);
    let filled: Vec<usize> = (0..first.len()).filter(|&column| !first[column].is_empty()).collect();
    let mut header = Header::read(above, separator, filled.len(), &wanted);
    if header.names.len() + 1 == first.len() && filled.len() > N && has_row_names(&body, separator) {
        header.names.insert(0, String::new());
    }
    let columns = header.choose(&wanted, &filled).map_err(|why| file.error_at(body[0].0, why))?;
    let chosen: [(Column, usize); N] = std::array::from_fn(|index| (wanted[index], columns[index]));
    for (wanted, column) in chosen {
        header.check(wanted, column).map_err(|why| file.error_at(header.offset, why))?;
    }
    // A title is no header, and has seldom as many words as there are columns.
    for (wanted, column) in chosen.into_iter().filter(|_| header.names.len() >= filled.len()) {
        if let Some(doubt) = header.doubt(wanted, column, unit.is_some() || header.unit(wanted, column).is_some()) {
            remarks.warn(header.offset, doubt);
        }
    }
    if filled.len() > N && first.iter().skip(header.names.len()).any(|cell| number(cell).is_some()) {
        let cure = "name every column, and use decimal points between commas";
        remarks
            .warn(body[0].0, format!("this line has more columns than the header, and the last are left out; {cure}"));
    }
    let has_digits = |line: &str| !is_comment(line) && line.contains(|c: char| c.is_ascii_digit());
    if let Some(&(offset, _)) = above.iter().find(|&&(offset, line)| offset > header.offset && has_digits(line)) {
        remarks.warn(offset, "this line is taken for a remark, and left out; mend it, or start it with #");
    }
    let sizes = scale::sizes(chosen, &header, &[above, &comments].concat(), (units, unit), &mut remarks)?;

    let layout = Layout { separator, chosen, sizes, units, filled: filled.len(), header: &header };
    let rows = layout.rows(&body, &mut remarks)?;
    Ok((rows, remarks.warnings))
}

/// Whether a line holds `count` numbers.
fn is_full(line: &str, separator: char, count: usize) -> bool {
    !is_comment(line) && cells(line, separator).iter().filter_map(|cell| number(cell)).count() >= count
}

/// The index of the first row, of which some hold `count` numbers.
///
/// A damaged first row must not pass for a title: a line is a row if it starts with a number, or looks like a row and
/// has no header between itself and the rows.
fn first_row(lines: &[Line], separator: char, count: usize) -> usize {
    let is_row = |line: &str| {
        is_full(line, separator, count) || cells(line, separator).first().is_some_and(|cell| number(cell).is_some())
    };
    let sound = lines.iter().position(|(_, line)| is_row(line)).unwrap_or(0);
    let is_value = |cell: &&&str| {
        let digits = cell.trim_start_matches(['-', '+', '.']);
        digits.starts_with(|c: char| c.is_ascii_digit())
            || ["nan", "inf", "na", "n/a"].contains(&&*digits.to_lowercase())
    };
    let is_title = |line: &str| {
        let cells = cells(line, separator);
        is_comment(line)
            || cells.iter().all(|cell| number(cell).is_none()) && cells.iter().filter(is_value).count() < count
    };
    lines[..sound].iter().rposition(|(_, line)| is_title(line)).map_or(0, |title| title + 1)
}

/// Whether the first column only names or counts the rows. R and pandas leave it out of the header.
fn has_row_names(body: &[Line], separator: char) -> bool {
    let labels: Vec<_> =
        body.iter().map(|(_, line)| cells(line, separator).first().and_then(|cell| number(cell))).collect();
    let is_quoted = body.iter().all(|(_, line)| line.starts_with('"') && line.matches('"').count() == 2);
    let counts_from = |first: u32| labels.iter().zip(first..).all(|(label, index)| *label == Some(index.into()));
    // Between commas, a column too many is more likely a decimal comma, or a last column without a name.
    is_quoted || labels.iter().all(Option::is_none) || (separator == ' ' && (counts_from(0) || counts_from(1)))
}

/// The numbers in the file of a `{ file, unit }` table. The unit measures what the first column does.
pub(super) fn read_file<const N: usize>(table: &Table, wanted: [Column; N]) -> Result<(TextFile, Vec<Row<N>>)> {
    let unit = table.get("unit").map(|unit| unit.unit(wanted[0].1)).transpose()?;
    let mut file = TextFile::read(&table.require("file")?.file()?)?;
    let (rows, warnings) = read(&mut file, wanted, table.value.units(), unit)?;
    table.value.warn(warnings);
    Ok((file, rows))
}
