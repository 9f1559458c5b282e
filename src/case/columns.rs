//! Columns of numbers in a text file, as spreadsheets, oscilloscopes and scripts save them.

use super::error::Result;
use super::file::TextFile;
use super::units::{Dimension, Units};

/// Where two fit as well the first wins, because a file with any of the others may also hold decimal commas.
const SEPARATORS: [char; 5] = [';', '\t', '|', ' ', ','];

/// A column to look for: the names that a header may give it, the usual one first, and what it measures.
pub(super) type Column = (&'static [&'static str], Dimension);

pub(super) const PULSE: [Column; 2] =
    [(&["time", "t"], Dimension::Time), (&["value", "g", "amplitude"], Dimension::Pure)];
pub(super) const POINTS: [Column; 3] =
    [(&["x"], Dimension::Length), (&["y"], Dimension::Length), (&["z"], Dimension::Length)];
pub(super) const SIDED_POINTS: [Column; 6] = [
    POINTS[0],
    POINTS[1],
    POINTS[2],
    (&["nx"], Dimension::Pure),
    (&["ny"], Dimension::Pure),
    (&["nz"], Dimension::Pure),
];

/// One line of numbers.
pub(super) struct Row<const N: usize> {
    /// Where the line starts in the file's text.
    pub offset: usize,
    /// In the solver's units.
    pub values: [f64; N],
}

/// Reads the `wanted` columns.
///
/// `unit` is the size of the unit of those that have one, if the case states it. A header such as `time (ns)` also does.
pub(super) fn read<const N: usize>(
    file: &mut TextFile,
    wanted: [Column; N],
    units: Units,
    unit: Option<f64>,
) -> Result<Vec<Row<N>>> {
    // East Asian keyboards type full-width forms of ASCII.
    let narrow = |c: char| if ('！'..='～').contains(&c) { char::from((c as u32 - 0xfee0) as u8) } else { c };
    file.text = file.text.chars().map(narrow).collect();
    let lines: Vec<(usize, &str)> = file.lines().filter(|(_, line)| line.contains(char::is_alphanumeric)).collect();
    let is_full = |line: &str, separator| {
        !is_comment(line) && cells(line, separator).iter().filter_map(|cell| number(cell)).count() >= N
    };
    let fit = |&separator: &char| lines.iter().rev().take(200).filter(|(_, line)| is_full(line, separator)).count();
    let Some(separator) = SEPARATORS.into_iter().rev().max_by_key(fit).filter(|separator| fit(separator) > 0) else {
        return Err(file.error(format!("no line holds {N} numbers; each needs {}, with no unit", listed(&wanted))));
    };

    // A damaged first row must not pass for a title: a line is a row if it starts with a number, or holds one and
    // has no header between itself and the rows.
    let numbers = |line: &str| cells(line, separator).iter().map(|cell| number(cell).is_some()).collect::<Vec<_>>();
    let is_row = |line: &str| is_full(line, separator) || numbers(line).first() == Some(&true);
    let sound = lines.iter().position(|(_, line)| is_row(line)).unwrap_or(0);
    let is_title = |line: &str| is_comment(line) || !numbers(line).contains(&true);
    let first = lines[..sound].iter().rposition(|(_, line)| is_title(line)).map_or(0, |title| title + 1);
    let first_row = cells(lines[first].1, separator);
    let filled: Vec<usize> = (0..first_row.len()).filter(|&column| !first_row[column].is_empty()).collect();
    let (header, names) = header(&lines[..first], separator, &wanted);
    let columns = choose(&wanted, &filled, &names).map_err(|why| file.error_at(lines[first].0, why))?;

    let (mut scales, mut stated) = ([1.0; N], Vec::new());
    for (index, (_, dimension)) in wanted.into_iter().enumerate().filter(|(_, column)| column.1 != Dimension::Pure) {
        let mut size = unit.unwrap_or(1.0);
        let written = names.get(columns[index]).and_then(|name| unit_in(name, dimension));
        if unit.is_none() && stated.contains(&(dimension, written.is_none())) {
            return Err(file.error_at(header, "only some of the columns have a unit; give it in each, or as `unit`"));
        }
        stated.push((dimension, written.is_some()));
        if let Some(written) = written {
            size = units.unit(written, dimension).map_err(|why| file.error_at(header, why))?;
            if unit.is_some_and(|unit| unit != size) {
                return Err(
                    file.error_at(header, format!("this column is in {written}, but `unit` differs; remove `unit`"))
                );
            }
        }
        scales[index] = units.to_solver(size, dimension);
    }

    let mut rows = Vec::new();
    let (mut points, mut commas, mut decimal_commas) = (false, None, false);
    for &(offset, line) in lines[first..].iter().filter(|(_, line)| !is_comment(line)) {
        let row = cells(line, separator);
        if row.iter().filter(|cell| !cell.is_empty()).count() > filled.len().max(names.len()) {
            return Err(file.error_at(offset, "this line has more columns than the first; use decimal points"));
        }
        let mut values = [0.0; N];
        for (index, column) in columns.into_iter().enumerate() {
            let cell = row.get(column).map_or("", |cell| cell);
            points |= cell.contains('.');
            if let Some((whole, fraction)) = cell.split_once(',') {
                commas = commas.or(Some(offset));
                decimal_commas |= fraction.len() != 3 || whole.trim_start_matches('-').starts_with('0');
            }
            let value = number(cell).map(|number| number * scales[index]).filter(|value| value.is_finite());
            let problem = || {
                let cure = "write it as in -1234.5, or start the line with # to skip it";
                format!("column {} needs a finite number, not `{}`; {cure}", column + 1, cell.escape_debug())
            };
            values[index] = value.ok_or_else(|| file.error_at(offset, problem()))?;
        }
        if points && commas.is_some() {
            return Err(file.error_at(offset, "the numbers mix points and commas; use decimal points only"));
        }
        rows.push(Row { offset, values });
    }
    match commas {
        Some(offset) if !decimal_commas => {
            Err(file.error_at(offset, "this comma could mark decimals or thousands; use decimal points only"))
        }
        _ => Ok(rows),
    }
}

/// A spreadsheet's errors, such as `#DIV/0!` and `#N/A`, look like comments but stand in rows.
fn is_comment(line: &str) -> bool {
    let start = line.trim_start().split(SEPARATORS).next().unwrap_or("");
    let is_error = start.ends_with(['!', '?']) && start.len() > 2 || ["#N/A", "#NV"].contains(&start);
    start.starts_with(['#', '%']) && !is_error
}

fn listed(wanted: &[Column]) -> String {
    wanted.iter().map(|(names, _)| format!("`{}`", names[0])).collect::<Vec<_>>().join(", ")
}

/// The trimmed cells of a line, up to a comment. A separator within quotes does not separate.
fn cells(line: &str, separator: char) -> Vec<&str> {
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
fn number(cell: &str) -> Option<f64> {
    if cell.starts_with(',') || cell.ends_with(',') {
        return None;
    }
    crate::mesh::text::number(&cell.replace(',', ".").replace('−', "-"))
}

/// The offset of the last line above the rows, and the columns' names, each in one piece with its unit.
fn header(above: &[(usize, &str)], separator: char, wanted: &[Column]) -> (usize, Vec<String>) {
    let mut lines =
        above.iter().rev().map(|&(offset, line)| (offset, line.trim_start().trim_start_matches(['#', '%'])));
    let names = |line: &str| {
        let line = line.replace(" (", "(").replace(" [", "[").replace(" in ", "/").replace(" / ", "/");
        cells(&line, separator).into_iter().map(String::from).collect::<Vec<_>>()
    };
    let Some((offset, line)) = lines.next() else { return (0, Vec::new()) };
    let (last, upper) = (names(line), lines.next().map_or(Vec::new(), |(_, line)| names(line)));
    // Instruments put the units on a line of their own, below the names.
    let has_names = |names: &[String]| wanted.iter().any(|column| find(column, names).is_some());
    let units: Vec<&str> = cells(line, separator).iter().map(|cell| cell.trim_matches(['(', ')', '[', ']'])).collect();
    let has_units = units.iter().any(|unit| wanted[0].1.unit(unit).is_ok());
    if has_names(&last) || !(has_units || has_names(&upper) && upper.len() == units.len()) {
        return (offset, last);
    }
    let name = |column: usize| upper.get(column).map_or("", String::as_str);
    (offset, units.iter().enumerate().map(|(column, unit)| format!("{}({unit})", name(column))).collect())
}

/// The first of the `names` that starts with one of a column's words.
fn find((words, _): &Column, names: &[String]) -> Option<usize> {
    names.iter().position(|name| {
        let word = name.split(|c: char| !c.is_alphanumeric()).next().unwrap_or("");
        words.iter().any(|known| known.eq_ignore_ascii_case(word))
    })
}

/// Where the wanted columns are among the `filled` ones: by name, and in order where there is no other choice.
fn choose<const N: usize>(
    wanted: &[Column; N],
    filled: &[usize],
    names: &[String],
) -> std::result::Result<[usize; N], String> {
    let named = wanted.map(|column| find(&column, names));
    let mut others = filled.iter().copied().filter(|&column| !named.contains(&Some(column)));
    let unnamed = named.iter().filter(|column| column.is_none()).count();
    if unnamed > 0 && others.clone().count() != unnamed {
        return Err(format!(
            "this line has {} columns, and {N} are needed; keep {N}, or name {} in a header. Numbers between commas \
             need decimal points",
            filled.len(),
            listed(wanted)
        ));
    }
    Ok(named.map(|column| column.or_else(|| others.next()).unwrap_or_default()))
}

/// The unit in a column name such as `time (ns)`, `t [ns]`, `t/ns` or `time_ns`.
fn unit_in(name: &str, dimension: Dimension) -> Option<&str> {
    if let Some((_, rest)) = name.split_once(['(', '[', '/']) {
        return rest.split([')', ']']).next().filter(|unit| !unit.is_empty());
    }
    let (_, last) = name.rsplit_once(['_', ' '])?;
    dimension.unit(last).is_ok().then_some(last)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn values<const N: usize>(text: &str, wanted: [Column; N]) -> Result<Vec<[f64; N]>> {
        let rows = read(&mut TextFile { path: "g.csv".into(), text: text.into() }, wanted, Units::Si, None)?;
        let in_si = |row: &Row<N>| std::array::from_fn(|i| Units::Si.to_case(row.values[i], wanted[i].1));
        Ok(rows.iter().map(in_si).collect())
    }

    #[test]
    fn reads_pulses_as_people_save_them() {
        for text in [
            "0,0\n0.5,-1.5\n1,2\n",
            "time,value\n0, 0\n0.5, -1.5\n\n1, 2\n,\n",
            "Measured pulse\ntime;value\n0;0\n0,5;-1,5\n1;2\n",
            "\"t\",\"g\"\n\"0\",\"0\"\n\"0,5\",\"-1,5\"\n\"1\",\"2\"",
            "# t g\n  0.0D0  0 # start\n 5.0D-1  -1.5\n 1 2\n",
            "0 0\n0,5 -1,5\n1,0 2,0\n",
            "value\ttime\n0\t0\n-1.5\t0.5\n2\t1\n",
            ",time,value\n0,0,0\n1,0.5,-1.5\n2,1,2\n",
            "Time (ms),E\n0,0\n500,-1.5\n1000,2\n",
            "Rate,2\nZeit,Wert\nmsec,V\n0,0\n500,-1.5\n1000,2\n",
            "value time\n[V] [ms]\n0 0\n-1.5 500\n2 1000\n",
            "ｔ（ｍｓ），ｇ\n０，０\n５００，－１．５\n1000,2\n",
            "# time [ms] field\n0 0\n500 -1.5\n1000 2\n",
        ] {
            assert_eq!(values(text, PULSE).unwrap(), [[0.0, 0.0], [0.5, -1.5], [1.0, 2.0]], "{text}");
        }
    }

    #[test]
    fn reads_points_by_name_and_unit() {
        for text in ["1, 0.5, -2", "name,z,y,x\ntip,-2,0.5,1\n", "X [mm];Y [cm];Z [m]\n1000;50;-2,0\n"] {
            assert_eq!(values(text, POINTS).unwrap(), [[1.0, 0.5, -2.0]], "{text}");
        }
    }

    #[test]
    fn a_unit_for_only_some_coordinates_is_refused() {
        for text in ["x,y,z (mm)\n1,2,3\n", "# probe points in mm\n1,2,3\n"] {
            let message = values(text, POINTS).unwrap_err().to_string();
            assert!(message.contains("g.csv:1: only some of the columns have a unit"), "{message}");
        }
    }

    #[test]
    fn names_the_line_that_it_cannot_trust() {
        for (text, expected) in [
            ("t,g\n0,x\n1,1\n2,0\n3,0\n", "g.csv:2: column 2"),
            ("t,g\nn/a,0\n1,1\n2,0\n", "g.csv:2: column 1"),
            ("0,0\n#DIV/0!,1\n2,0\n", "g.csv:2: column 1"),
            ("t,g\n,0\n1,1\n2,0\n", "g.csv:2:"),
            ("t,g\nticks,V\n0,0\n", "g.csv:2: `ticks` is no unit"),
            ("0;0\n1,250;1\n", "g.csv:2: this comma could mark"),
            ("0,0\n1,NaN\n2,0\n", "g.csv:2: column 2"),
            ("0,0\n0,5,1,5\n2,0\n", "g.csv:2: this line has more columns"),
            ("0.5;0\n1,000;1\n", "g.csv:2: the numbers mix"),
            ("0,0,0\n1,1,1\n", "g.csv:1: this line has 3 columns"),
            ("t (mm),g\n0,0\n1,1\n", "g.csv:1: `mm` measures a length"),
            ("", "no line holds 2 numbers"),
        ] {
            let message = values(text, PULSE).unwrap_err().to_string();
            assert!(message.contains(expected), "{message}");
        }
    }
}
