//! `[[source]]`, `[harmonic]`, `[transient]`, `[output]` and `[solver]`: what to compute, and how.

use super::columns::{self, Column, Row};
use super::error::Result;
use super::file::{Places, TextFile};
use super::files::Files;
use super::table::{Table, Value};
use super::units::Dimension::{Angle, CurrentMoment, ElectricField, Frequency, Length, Pure, Time, Wavenumber};
use super::{Study, interior, modes, pulse, sweep};
use crate::Vec3;
use crate::model::{Exterior, Source};
use crate::study::{Direction, Field, Harmonic, Method, Pulse, Transient};
use crate::system::{Matrix, Preconditioner, Settings};
use std::f64::consts::TAU;

const STUDIES: &[&str] = &["harmonic", "transient", "modes"];
const SOURCE_KEYS: &[&str] = &["kind", "direction", "polarization", "position", "moment"];
const HARMONIC_KEYS: &[&str] = &["frequency", "wavenumber", "wavelength", "interpolate", "open"];
const TRANSIENT_KEYS: &[&str] =
    &["duration", "steps", "method", "pulse", "interpolate", "interior", "initial", "current"];
const OUTPUT_KEYS: &[&str] = &[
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
const SOLVER_KEYS: &[&str] = &["matrix", "tolerance", "preconditioner"];

const MOST_STEPS: usize = 1_000_000;
/// The most results that a study keeps in memory: frequencies or steps, times directions and probes.
const MOST_RESULTS: f64 = 5e7;

/// The section that takes `key`, if it is one of these.
pub(super) fn home_of(key: &str) -> Option<&'static str> {
    let homes = [
        (&SOURCE_KEYS[1..], "in a [[source]]"),
        (&["interpolate"], "in [harmonic] or [transient]"),
        (HARMONIC_KEYS, "in [harmonic] or [modes]"),
        (modes::KEYS, "in [modes]"),
        (TRANSIENT_KEYS, "in [transient]"),
        (OUTPUT_KEYS, "in [output]"),
        (SOLVER_KEYS, "in [solver]"),
    ];
    homes.into_iter().find(|(keys, _)| keys.contains(&key)).map(|(_, home)| home)
}

/// The study of a case, the files that it asks for, and where its probes are written.
pub(super) fn study(root: &Table) -> Result<(Study, Files, Places)> {
    let sources = root.list("source").into_iter().map(source).collect::<Result<Vec<_>>>()?;
    if STUDIES.iter().all(|kind| root.get(kind).is_none()) {
        return Err(root.value.error("the case has no study; add [harmonic], [transient] or [modes]"));
    }
    let mut study = match root.one_of(STUDIES)? {
        ("harmonic", section) => Study::Harmonic(harmonic(section, sources)?),
        ("transient", section) => Study::Transient(transient(section, sources)?),
        (_, section) => match root.get("source") {
            Some(source) => return Err(source.error("a mode is a field with no source; remove the [[source]]")),
            None => Study::Modes(modes::read(section)?),
        },
    };

    let coupled = coupled(root)?;

    let offered = match study {
        Study::Harmonic(_) => "`bistatic`, `monostatic`, `probes`, `slices`, `power = true` or `currents = true`",
        Study::Transient(_) | Study::Modes(_) => "`probes`, `slices` or `currents = true`",
    };
    let no_output = |place: Value| place.error(format!("the case asks for no result; under [output], add {offered}"));
    let output = match root.get("output") {
        // The coupled solver always gives the energy, and a search its modes.
        None if coupled.is_some() || matches!(study, Study::Modes(_)) => root.without(|_, _| true),
        output => output.ok_or_else(|| no_output(root.value))?.table("[output]", OUTPUT_KEYS)?,
    };
    let Probes { points: probes, sides, places } = output.or("probes", Probes::default(), probes)?;
    let fields = [("scattered", Field::Scattered), ("total", Field::Total)];
    let field = output.or("field", Field::default(), |field| field.choice(&fields))?;
    let currents = output.or("currents", false, Value::flag)?;
    let files = Files::read(&output, &study, probes.len())?;

    let (needs_source, has_source, is_radar) = match &mut study {
        Study::Harmonic(harmonic) => {
            let count = harmonic.wavenumbers.len();
            harmonic.bistatic = directions(output.list("bistatic"), count)?;
            harmonic.monostatic = directions(output.list("monostatic"), count)?;
            harmonic.power = output.or("power", false, Value::flag)?;
            check_size(count, probes.len()).map_err(|why| output.value.error(why))?;
            let needs_source = currents || harmonic.power || !probes.is_empty() || !harmonic.bistatic.is_empty();
            (harmonic.probes, harmonic.sides, harmonic.field, harmonic.currents) = (probes, sides, field, currents);
            (needs_source, !harmonic.sources.is_empty(), !harmonic.monostatic.is_empty())
        }
        Study::Transient(transient) => {
            if let Some(value) = ["bistatic", "monostatic", "power"].into_iter().find_map(|key| output.get(key)) {
                return Err(value.invalid(format!("is for [harmonic] studies only; a transient gives {offered}")));
            }
            check_size(transient.steps, probes.len()).map_err(|why| output.value.error(why))?;
            let needs_source = currents || !probes.is_empty();
            (transient.probes, transient.sides, transient.field, transient.currents) = (probes, sides, field, currents);
            transient.volume_fields = coupled.is_some() && files.vtk;
            let is_driven = coupled.iter().any(|table| interior::KEYS.iter().any(|key| table.get(key).is_some()));
            (needs_source || coupled.is_some(), is_driven || !transient.sources.is_empty(), false)
        }
        Study::Modes(modes) => {
            if let Some(value) =
                ["bistatic", "monostatic", "power", "field"].into_iter().find_map(|key| output.get(key))
            {
                return Err(value.invalid(format!("does not apply to [modes], which gives {offered}; remove it")));
            }
            (modes.probes, modes.sides) = (probes, sides);
            return Ok((study, files, places));
        }
    };
    let needs_source = needs_source || !files.grids.is_empty();
    if !needs_source && !is_radar {
        return Err(no_output(output.value));
    }
    if needs_source && !has_source {
        return Err(output.value.error("these results need a source; add a [[source]] (only `monostatic` needs none)"));
    }
    Ok((study, files, places))
}

/// What the section of the study says of the space beyond the mesh.
pub(super) fn exterior(root: &Table) -> Result<Exterior> {
    match root.one_of(STUDIES)? {
        ("harmonic", section) => modes::exterior(&section.table("[harmonic]", HARMONIC_KEYS)?, true),
        ("modes", section) => modes::exterior(&section.table("[modes]", modes::KEYS)?, false),
        _ => Ok(Exterior::Open),
    }
}

/// The probes of a case.
#[derive(Default)]
struct Probes {
    points: Vec<Vec3>,
    sides: Vec<Option<Vec3>>,
    places: Places,
}

/// The points of a list or a file.
fn probes(value: Value) -> Result<Probes> {
    if value.is_table() {
        let table = value.table("`probes`", &["file", "unit", "at", "side"])?;
        if table.one_of(&["file", "at"])?.0 == "file" {
            return probes_from_file(&table);
        }
    }
    if let Some(name) = value.as_text() {
        return Err(value.invalid(format!("must be a list of points, or {{ file = {name:?} }}")));
    }
    let mut items = value.items();
    if !items.is_empty() && !items.iter().any(|item| item.is_list() || item.is_table()) {
        // One point needs no second pair of brackets.
        items = vec![value];
    }
    let probe = |item: &Value| {
        if !item.is_table() {
            return Ok((item.vector(Length)?, None));
        }
        let table = item.table("a probe on the surface", &["at", "side"])?;
        Ok((table.require("at")?.vector(Length)?, Some(table.require("side")?.vector(Pure)?)))
    };
    let (points, sides) = items.iter().map(probe).collect::<Result<_>>()?;
    Ok(Probes { points, sides, places: value.places(&items) })
}

/// The points of a file, with no side, one side for all, or a side on each line.
fn probes_from_file(table: &Table) -> Result<Probes> {
    let side = table.get("side");
    if let Some(side) = side.filter(|side| side.as_text().is_some()) {
        side.choice(&[("columns", ())])?;
        let (file, rows) = read_columns(table, columns::SIDED_POINTS)?;
        let vector = |row: &Row<6>, first: usize| Vec3(std::array::from_fn(|axis| row.values[first + axis]));
        let (points, sides) = rows.iter().map(|row| (vector(row, 0), Some(vector(row, 3)))).unzip();
        return Ok(Probes {
            points,
            sides,
            places: Places { file, offsets: rows.iter().map(|row| row.offset).collect() },
        });
    }
    let side = side.map(|side| side.vector(Pure)).transpose()?;
    let (file, rows) = read_columns(table, columns::POINTS)?;
    let (points, offsets) = rows.iter().map(|row| (Vec3(row.values), row.offset)).unzip();
    Ok(Probes { points, sides: side.map_or(Vec::new(), |_| vec![side; rows.len()]), places: Places { file, offsets } })
}

/// The numbers in the file of a `{ file, unit }` table. The unit measures what the first column does.
pub(super) fn read_columns<const N: usize>(table: &Table, wanted: [Column; N]) -> Result<(TextFile, Vec<Row<N>>)> {
    let unit = table.get("unit").map(|unit| unit.unit(wanted[0].1)).transpose()?;
    let mut file = TextFile::read(&table.require("file")?.file()?)?;
    let (rows, warnings) = columns::read(&mut file, wanted, table.value.units(), unit)?;
    table.value.warn(warnings);
    Ok((file, rows))
}

fn source(value: Value) -> Result<Source> {
    let table = value.table("[[source]]", SOURCE_KEYS)?;
    if table.require("kind")?.choice(&[("plane-wave", true), ("dipole", false)])? {
        table.only("a plane wave", &["kind", "direction", "polarization"])?;
        let (direction, polarization) = (table.require("direction")?, table.require("polarization")?);
        let along = direction.vector(Pure)?;
        if !along.norm().is_normal() {
            return Err(direction.invalid("must not be zero; give the way that the wave travels, as in [0, 0, 1]"));
        }
        Source::plane_wave(along, polarization.vector(ElectricField)?).map_err(|cause| polarization.error(cause))
    } else {
        table.only("a dipole", &["kind", "position", "moment"])?;
        let (position, moment) = (table.require("position")?.vector(Length)?, table.require("moment")?);
        Source::dipole(position, moment.vector(CurrentMoment)?).map_err(|cause| moment.error(cause))
    }
}

fn harmonic(section: Value, sources: Vec<Source>) -> Result<Harmonic> {
    let table = section.table("[harmonic]", HARMONIC_KEYS)?;
    let interpolate = table.or("interpolate", true, Value::flag)?;
    Ok(Harmonic { interpolate, ..Harmonic::new(wavenumbers(&table)?, sources) })
}

fn wavenumbers(table: &Table) -> Result<Vec<f64>> {
    let (key, value) = table.one_of(&HARMONIC_KEYS[..3])?;
    let wavenumbers: Vec<f64> = match key {
        "frequency" => sweep::read(value, Frequency)?.iter().map(|&f| value.units().to_solver(f, Frequency)).collect(),
        "wavenumber" => sweep::read(value, Wavenumber)?,
        _ => sweep::read(value, Length)?.iter().map(|wavelength| TAU / wavelength).collect(),
    };
    if wavenumbers.iter().all(|&k| k > 0.0 && k.is_finite()) {
        Ok(wavenumbers)
    } else {
        Err(value.invalid("must be greater than zero"))
    }
}

fn transient(section: Value, sources: Vec<Source>) -> Result<Transient> {
    let table = section.table("[transient]", TRANSIENT_KEYS)?;
    let duration = table.require("duration")?.positive(Time)?;
    let steps = table.require("steps")?.count(1, MOST_STEPS)?;
    let pulse = match table.get("pulse") {
        // Initial fields alone need no pulse, and nothing reads this one.
        None if table.get("initial").is_some() && table.get("current").is_none() && sources.is_empty() => {
            Pulse::gaussian(0.0, duration, 0.0).map_err(|cause| section.error(cause))?
        }
        _ => pulse::read(table.require("pulse")?)?,
    };
    let mut transient = Transient::new(duration, steps, pulse, sources);
    let methods = [
        ("bdf1", Method::Bdf1),
        ("bdf2", Method::Bdf2),
        ("radau2", Method::Radau2),
        ("radau3", Method::Radau3),
        ("lobatto2", Method::Lobatto2),
        ("lobatto3", Method::Lobatto3),
        ("lobatto4", Method::Lobatto4),
    ];
    transient.method = table.or("method", transient.method, |method| method.choice(&methods))?;
    transient.interpolate = table.or("interpolate", true, Value::flag)?;
    Ok(transient)
}

/// The `[transient]` of a case, if it chooses the coupled solver.
pub(super) fn coupled<'a>(root: &Table<'a>) -> Result<Option<Table<'a>>> {
    let Some(section) = root.get("transient") else { return Ok(None) };
    let table = section.table("[transient]", TRANSIENT_KEYS)?;
    if !table.or("interior", false, |interior| interior.choice(&[("bem", false), ("dg", true)]))? {
        let stray = interior::KEYS.iter().find_map(|key| table.get(key));
        return stray.map_or(Ok(None), |value| Err(value.invalid("needs interior = \"dg\"")));
    }
    if let Some(value) = table.get("interpolate") {
        return Err(value.invalid("does not apply with interior = \"dg\"; remove it"));
    }
    match table.get("method").filter(|method| method.choice(&[("bdf2", ())]).is_err()) {
        Some(method) => Err(method.invalid("can only be \"bdf2\" with interior = \"dg\"; remove it")),
        None => Ok(Some(table)),
    }
}

/// The directions of a list of cuts, each `{ theta, phi }`.
fn directions(cuts: Vec<Value>, frequencies: usize) -> Result<Vec<Direction>> {
    let mut all = Vec::new();
    for cut in cuts {
        let table = cut.table("a cut", &["theta", "phi"])?;
        let [thetas, phis] = ["theta", "phi"].map(|key| sweep::read(table.require(key)?, Angle));
        add_cut(&mut all, &thetas?, &phis?, frequencies).map_err(|why| cut.error(why))?;
    }
    Ok(all)
}

/// Appends every pair of these angles in degrees, with θ running fastest.
pub(crate) fn add_cut(
    directions: &mut Vec<Direction>,
    thetas: &[f64],
    phis: &[f64],
    frequencies: usize,
) -> std::result::Result<(), String> {
    check_size(frequencies, thetas.len().saturating_mul(phis.len()).saturating_add(directions.len()))?;
    directions.extend(phis.iter().flat_map(|&phi| thetas.iter().map(move |&theta| Direction::degrees(theta, phi))));
    Ok(())
}

pub(super) fn check_size(samples: usize, places: usize) -> std::result::Result<(), String> {
    let results = samples as f64 * places as f64;
    if results <= MOST_RESULTS {
        return Ok(());
    }
    Err(format!("this asks for {results:.1e} rows of results, and the most is {MOST_RESULTS:.0e}; lower the counts"))
}

pub(super) fn settings(section: Value) -> Result<Settings> {
    let table = section.table("[solver]", SOLVER_KEYS)?;
    let matrices = [("hierarchical", Matrix::Hierarchical), ("dense", Matrix::Dense)];
    let preconditioners =
        [("auto", Preconditioner::Auto), ("sparse", Preconditioner::Sparse), ("lu", Preconditioner::HierarchicalLu)];
    let tolerance = |value: Value| check_tolerance(value.written(Pure)?).map_err(|why| value.error(why));
    let default = Settings::default();
    Ok(Settings {
        matrix: table.or("matrix", default.matrix, |value| value.choice(&matrices))?,
        tolerance: table.or("tolerance", default.tolerance, tolerance)?,
        preconditioner: table.or("preconditioner", default.preconditioner, |value| value.choice(&preconditioners))?,
        ..Settings::default()
    })
}

pub(crate) fn check_tolerance(tolerance: f64) -> std::result::Result<f64, String> {
    let range = Settings::TOLERANCES;
    if range.contains(&tolerance) {
        return Ok(tolerance);
    }
    Err(format!("`tolerance` is a relative error, and must be from {:e} to {}", range.start(), range.end()))
}
