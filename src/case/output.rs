//! `[output]`: what the study observes.

use super::directions;
use super::error::Result;
use super::probes::{self, Probes};
use super::result_files::Files;
use super::study::Study;
use super::sweep::check_size;
use super::table::{Table, Value};
use super::text_file::Places;
use super::transient::{INTERIOR_KEYS, coupled};
use crate::study::Field;

pub(super) const KEYS: &[&str] = &[
    "bistatic",
    "monostatic",
    "probes",
    "field",
    "power",
    "currents",
    "slices",
    "grids",
    "report",
    "vtk",
    "npy",
    "save_matrix",
];

/// Gives the study its outputs. Returns it with the files that are asked for, and where its probes are written.
pub(super) fn read(root: &Table, mut study: Study) -> Result<(Study, Files, Places)> {
    let coupled = coupled(root)?;

    let offered = match study {
        Study::Harmonic(_) => "`bistatic`, `monostatic`, `probes`, `slices`, `power = true` or `currents = true`",
        Study::Transient(_) | Study::Modes(_) => "`probes`, `slices` or `currents = true`",
    };
    let no_output = |place: Value| place.error(format!("the case asks for no result; under [output], add {offered}"));
    let output = match root.get("output") {
        // The coupled solver always gives the energy, and a search its modes.
        None if coupled.is_some() || matches!(study, Study::Modes(_)) => root.without(|_, _| true),
        output => output.ok_or_else(|| no_output(root.value))?.table("[output]", KEYS)?,
    };
    let Probes { points: probes, sides, places } = output.or("probes", Probes::default(), probes::read)?;
    let fields = [("scattered", Field::Scattered), ("total", Field::Total)];
    let field = output.or("field", Field::default(), |field| field.choice(&fields))?;
    let currents = output.or("currents", false, Value::flag)?;
    let files = Files::read(&output, &study, probes.len())?;

    let (needs_source, has_source, is_monostatic) = match &mut study {
        Study::Harmonic(harmonic) => {
            let count = harmonic.wavenumbers.len();
            harmonic.bistatic = directions::read(output.list("bistatic"), count)?;
            harmonic.monostatic = directions::read(output.list("monostatic"), count)?;
            harmonic.power = output.or("power", false, Value::flag)?;
            check_size(count, probes.len()).map_err(|why| output.value.error(why))?;
            let needs_source = currents || harmonic.power || !probes.is_empty() || !harmonic.bistatic.is_empty();
            harmonic.probes = probes;
            harmonic.sides = sides;
            harmonic.field = field;
            harmonic.currents = currents;
            (needs_source, !harmonic.sources.is_empty(), !harmonic.monostatic.is_empty())
        }
        Study::Transient(transient) => {
            if let Some(value) = ["bistatic", "monostatic", "power"].into_iter().find_map(|key| output.get(key)) {
                return Err(value.invalid(format!("is for [harmonic] studies only; a transient gives {offered}")));
            }
            check_size(transient.steps, probes.len()).map_err(|why| output.value.error(why))?;
            let needs_source = currents || !probes.is_empty();
            transient.probes = probes;
            transient.sides = sides;
            transient.field = field;
            transient.currents = currents;
            transient.volume_fields = coupled.is_some() && files.vtk;
            let is_driven = coupled.iter().any(|table| INTERIOR_KEYS.iter().any(|key| table.get(key).is_some()));
            (needs_source || coupled.is_some(), is_driven || !transient.sources.is_empty(), false)
        }
        Study::Modes(modes) => {
            if let Some(value) =
                ["bistatic", "monostatic", "power", "field"].into_iter().find_map(|key| output.get(key))
            {
                return Err(value.invalid(format!("does not apply to [modes], which gives {offered}; remove it")));
            }
            modes.probes = probes;
            modes.sides = sides;
            return Ok((study, files, places));
        }
    };
    let needs_source = needs_source || !files.grids.is_empty();
    if !needs_source && !is_monostatic {
        return Err(no_output(output.value));
    }
    if needs_source && !has_source {
        return Err(output.value.error("these results need a source; add a [[source]] (only `monostatic` needs none)"));
    }
    Ok((study, files, places))
}
