//! The units of a table's columns: from their names, from the case's key, or from a remark in the file.

use super::column::{Column, Remarks};
use super::header::Header;
use crate::case::error::Result;
use crate::case::stated::{Mention, mention};
use crate::case::units::{Dimension, Units};

/// The size of each column's unit, in the case's units. `key` is the unit that the case gives, and `text` the lines
/// that are no rows.
pub(super) fn sizes<const N: usize>(
    chosen: [(Column, usize); N],
    header: &Header,
    text: &[(usize, &str)],
    (units, key): (Units, Option<f64>),
    remarks: &mut Remarks,
) -> Result<[f64; N]> {
    let file = remarks.file;
    let dimension = chosen[0].0.1;
    let written = chosen.map(|(wanted, column)| header.unit(wanted, column));
    let measured = || (0..N).filter(|&index| chosen[index].0.1 == dimension);
    let named = measured().filter(|&index| written[index].is_some()).count();
    if key.is_none() && (1..measured().count()).contains(&named) {
        return Err(file.error_at(header.offset, "only some of the columns have a unit; give it in each, or as `unit`"));
    }

    let mentions: Vec<(usize, Mention)> =
        text.iter().filter_map(|&(offset, line)| Some((offset, mention(line, dimension)?))).collect();
    let stated = mentions.iter().find_map(|(_, mention)| mention.size.filter(|_| mention.is_statement));
    let stated = stated.filter(|_| units == Units::Si);
    let mut sizes = [1.0; N];
    for index in measured() {
        sizes[index] = key.or(stated).unwrap_or(1.0);
        let Some(written) = written[index] else { continue };
        sizes[index] = units.unit(written, dimension).map_err(|why| file.error_at(header.offset, why))?;
        if key.is_some_and(|key| key != sizes[index]) {
            let problem = format!("this column is in {written}, but `unit` differs; remove `unit`");
            return Err(file.error_at(header.offset, problem));
        }
    }

    // A title that names a unit is taken to be about something else once the unit is settled.
    let is_settled = key.or(stated).is_some() || named > 0;
    let is_unheeded = |(offset, mention): &&(usize, Mention)| match mention.size {
        Some(size) if measured().any(|index| sizes[index] == size) => false,
        Some(_) => mention.is_statement || !is_settled || *offset > header.offset,
        None => !is_settled,
    };
    if let Some((offset, Mention { word, .. })) = mentions.iter().find(is_unheeded) {
        let cure = "give their one unit in each column's name or as `unit`, and remove any line that contradicts it";
        remarks.warn(*offset, format!("this line names the unit `{word}`, and the numbers are not read in it; {cure}"));
    }
    if let Some(unit) = (0..N).filter(|&index| chosen[index].0.1 != dimension).find_map(|index| written[index])
        && dimension == Dimension::Time
        && is_scaled(unit)
    {
        let problem = format!(
            "the values multiply the sources as they stand, and their unit `{}` is not applied; convert them, or \
             remove it from the header",
            unit.escape_debug()
        );
        remarks.warn(header.offset, problem);
    }
    Ok(sizes)
}

/// Whether the unit of a signal has a prefix or is logarithmic, as kV/m, V/cm, mA, % and dB.
fn is_scaled(unit: &str) -> bool {
    let (above, below) = unit.trim().split_once('/').unwrap_or((unit.trim(), "m"));
    let has_prefix = above.strip_prefix(['G', 'M', 'k', 'K', 'm', 'u', 'µ', 'μ', 'n', 'p']).is_some_and(|rest| {
        ["V", "A", "T", "volt"].iter().any(|base| rest.trim_end_matches('s').eq_ignore_ascii_case(base))
    });
    let is_per_other_length = Dimension::Length.unit(below).is_ok_and(|size| size != 1.0);
    has_prefix || is_per_other_length || above == "%" || above.to_lowercase().starts_with("db")
}
