//! The layout of each result file, and the way back from the solver's units to the case's.
//!
//! Files and columns are a promise to users' scripts: add columns at the end, and never rename or remove one.

use super::bands::relative_width;
use super::csv::{Cell, Column, Sheet};
use super::results::{Pair, StudyResults, magnetic};
use crate::case::{Case, Dimension};
use crate::study::{
    Direction, Harmonic, InteriorResult, Mode, Modes, ModesResult, PowerBalance, Response, SurfaceCurrents,
    TransientResult,
};
use crate::system::Fields;
use crate::{Complex64, Vec3};
use std::f64::consts::TAU;

/// Every table that a run can write.
pub(super) const FILES: [&str; 10] =
    [BISTATIC, MONOSTATIC, PROBES, CROSS_SECTIONS, POWER, ABSORPTION, CURRENTS, ENERGY, MODES, GAPS];
const BISTATIC: &str = "bistatic.csv";
const MONOSTATIC: &str = "monostatic.csv";
const PROBES: &str = "probes.csv";
const CROSS_SECTIONS: &str = "cross_sections.csv";
const POWER: &str = "power.csv";
const ABSORPTION: &str = "absorption.csv";
const ENERGY: &str = "energy.csv";
const CURRENTS: &str = "currents.csv";
const MODES: &str = "modes.csv";
const GAPS: &str = "gaps.csv";

/// 10 log₁₀, with −1000 for an exact null. That is far below the least RCS that a solve can give.
pub(crate) fn decibels(ratio: f64) -> f64 {
    10.0 * ratio.clamp(1e-100, f64::INFINITY).log10()
}

/// Every table of a run.
pub(crate) fn of_results<'a>(case: &'a Case, results: &'a StudyResults) -> Vec<Sheet<'a>> {
    match results {
        StudyResults::Harmonic(study, responses) => harmonic(case, study, responses),
        StudyResults::Transient(study, result) => transient(case, &study.probes, result),
        StudyResults::Modes(study, result) => modes(case, study, result),
        StudyResults::Nothing => Vec::new(),
    }
}

/// The tables that `request` asks for, over the frequencies that were solved.
fn harmonic<'a>(case: &'a Case, request: &'a Harmonic, responses: &'a [Response]) -> Vec<Sheet<'a>> {
    let Some(first) = responses.first() else { return Vec::new() };
    let sweep = Sweep { case, request, responses };
    let mut sheets = Vec::new();
    sheets.extend((!request.bistatic.is_empty()).then(|| sweep.bistatic()));
    sheets.extend((!request.monostatic.is_empty()).then(|| sweep.monostatic()));
    sheets.extend((!case.files.listed(&request.probes).is_empty()).then(|| sweep.probes()));
    if let Some(power) = &first.power {
        sheets.extend(power.intensity.map(|_| sweep.cross_sections()));
        sheets.push(sweep.power());
        sheets.extend((!case.region_names.is_empty() || !power.by_part.is_empty()).then(|| sweep.absorption()));
    }
    sheets.extend(request.currents.then(|| sweep.currents()));
    sheets
}

struct Sweep<'a> {
    case: &'a Case,
    request: &'a Harmonic,
    responses: &'a [Response],
}

impl<'a> Sweep<'a> {
    /// A table with the rows that `rows` makes of each response, each between its frequency and its wavelength.
    fn sheet<R: Iterator<Item = Vec<Cell>> + 'a>(
        &self,
        file: &'static str,
        columns: &[Vec<Column>],
        rows: impl Fn(&'a Response) -> R + 'a,
    ) -> Sheet<'a> {
        let units = self.case.units;
        let rows = self.responses.iter().flat_map(move |response| {
            let frequency = Cell::Key(units.to_case(response.wavenumber, Dimension::Frequency));
            let wavelength = Cell::Key(TAU / response.wavenumber);
            rows(response).map(move |row| [vec![frequency.clone()], row, vec![wavelength.clone()]].concat())
        });
        Sheet {
            file,
            columns: [labels(&["frequency"]), columns.concat(), labels(&["wavelength"])].concat(),
            rows: Box::new(rows),
        }
    }

    fn bistatic(&self) -> Sheet<'a> {
        let directions = &self.request.bistatic;
        // A plane wave gives an RCS; dipoles alone give an antenna's directivity.
        let has_rcs = self.responses[0].bistatic.iter().any(|far| far.rcs.is_some());
        let [linear, logarithmic] = if has_rcs { ["rcs", "rcs_dbsm"] } else { ["directivity", "directivity_dbi"] };
        let columns = [
            labels(&["theta", "phi"]),
            components(linear, &[linear]),
            labels(&[logarithmic]),
            phasors("far field", &["f_theta", "f_phi"]),
        ];
        self.sheet(BISTATIC, &columns, move |response| {
            directions.iter().zip(&response.bistatic).map(move |(&direction, far)| {
                let strength = if has_rcs { far.rcs } else { far.directivity };
                let strength = vec![optional(strength), optional(strength.map(decibels))];
                [angles(direction), strength, complex([far.theta, far.phi])].concat()
            })
        })
    }

    fn monostatic(&self) -> Sheet<'a> {
        let directions = &self.request.monostatic;
        let columns = [
            labels(&["theta", "phi", "vv_dbsm", "hh_dbsm", "vh_dbsm", "hv_dbsm"]),
            components("rcs", &["vv", "hh", "vh", "hv"]),
            phasors("scattering matrix", &["s_vv", "s_hh", "s_vh", "s_hv"]),
        ];
        self.sheet(MONOSTATIC, &columns, move |response| {
            directions.iter().zip(&response.monostatic).map(|(&direction, backscatter)| {
                let [[vv, vh], [hv, hh]] = backscatter.rcs();
                let [[s_vv, s_vh], [s_hv, s_hh]] = backscatter.amplitudes;
                let rcs = [vv, hh, vh, hv];
                [angles(direction), real(rcs.map(decibels)), real(rcs), complex([s_vv, s_hh, s_vh, s_hv])].concat()
            })
        })
    }

    fn probes(&self) -> Sheet<'a> {
        let case = self.case;
        let positions = self.case.files.listed(&self.request.probes);
        self.sheet(PROBES, &probe_columns(), move |response| probe_rows(case, positions, &response.probes))
    }

    fn cross_sections(&self) -> Sheet<'a> {
        // `compare` takes one norm of all three: alone, the absorption of a lossless body would be all error.
        let columns = [components("cross sections", &["scattering", "absorption", "extinction"])];
        self.sheet(CROSS_SECTIONS, &columns, |response| {
            response.power.iter().filter_map(PowerBalance::cross_sections).map(real)
        })
    }

    fn power(&self) -> Sheet<'a> {
        let watts = self.case.units.to_case(1.0, Dimension::Power);
        let columns = [components("power", &["scattered", "absorbed", "extinguished", "radiated"])];
        self.sheet(POWER, &columns, move |response| {
            response.power.iter().map(move |power| {
                let parts = [Some(power.scattered), Some(power.absorbed), Some(power.extinguished), power.radiated];
                parts.map(|part| optional(part.map(|part| part * watts))).into()
            })
        })
    }

    fn absorption(&self) -> Sheet<'a> {
        let watts = self.case.units.to_case(1.0, Dimension::Power);
        let regions = &self.case.region_names;
        let columns = [labels(&["kind", "name"]), components("absorbed power", &["power"]), labels(&["cross_section"])];
        self.sheet(ABSORPTION, &columns, move |response| {
            response.power.iter().flat_map(move |power| {
                let regions =
                    regions.iter().zip(&power.by_region[1..]).map(|(name, absorbed)| ("region", name, *absorbed));
                let surfaces = power.by_part.iter().map(|(name, absorbed)| ("surface", name, *absorbed));
                regions.chain(surfaces).map(move |(kind, name, absorbed)| {
                    let cross_section = optional(power.intensity.map(|intensity| absorbed / intensity));
                    vec![
                        Cell::Text(kind.into()),
                        Cell::Text(name.clone()),
                        Cell::Value(absorbed * watts),
                        cross_section,
                    ]
                })
            })
        })
    }

    fn currents(&self) -> Sheet<'a> {
        let case = self.case;
        self.sheet(CURRENTS, &current_columns(), move |response| current_rows(case, &response.currents))
    }
}

/// The tables of a transient whose probes stand at `positions`.
fn transient<'a>(case: &'a Case, positions: &'a [Vec3], result: &'a TransientResult) -> Vec<Sheet<'a>> {
    let units = case.units;
    let positions = case.files.listed(positions);
    let steps = move || result.times.iter().map(move |&time| units.to_case(time, Dimension::Time)).enumerate();
    let probes = || {
        let rows = steps().flat_map(move |(step, time)| {
            result.probes.iter().zip(positions).enumerate().map(move |(index, (history, position))| {
                let keys = vec![Cell::Key(time), Cell::Index(index)];
                let sample = history[step];
                [keys, real(sample.e.0), real((sample.h * magnetic(units)).0), position.0.map(Cell::Key).into()]
                    .concat()
            })
        });
        let columns = [labels(&["time", "probe"]), components("E", &E), components("H", &H), labels(&POSITION)];
        Sheet { file: PROBES, columns: columns.concat(), rows: Box::new(rows) }
    };
    let currents = |currents: &'a SurfaceCurrents| {
        let rows = steps().flat_map(move |(step, time)| {
            currents.at(step).into_iter().flatten().enumerate().map(move |(index, [j, m])| {
                [vec![Cell::Key(time)], triangle(case, index), real((j * magnetic(units)).0), real(m.0)].concat()
            })
        });
        let columns = [labels(&["time"]), labels(&TRIANGLE), components("J", &J), components("M", &M)];
        Sheet { file: CURRENTS, columns: columns.concat(), rows: Box::new(rows) }
    };
    let energy = |interior: &'a InteriorResult| {
        let energy = move |step: usize| Cell::Value(units.to_case(interior.energy[step], Dimension::Energy));
        let rows = steps().map(move |(step, time)| vec![Cell::Key(time), energy(step)]);
        Sheet {
            file: ENERGY,
            columns: [labels(&["time"]), components("energy", &["energy"])].concat(),
            rows: Box::new(rows),
        }
    };
    let probes = (!positions.is_empty()).then(probes).into_iter();
    probes.chain(result.currents.as_ref().map(currents)).chain(result.interior.as_ref().map(energy)).collect()
}

/// The tables of a search for modes.
fn modes<'a>(case: &'a Case, study: &'a Modes, result: &'a ModesResult) -> Vec<Sheet<'a>> {
    let units = case.units;
    let positions = case.files.listed(&study.probes);
    let frequency = move |wavenumber| units.to_case(wavenumber, Dimension::Frequency);
    let keys = |mode: &Mode| vec![Cell::Index(mode.bloch), Cell::Index(mode.index)];
    let row = move |mode: &Mode| {
        let phase = study
            .bloch
            .phases()
            .get(mode.bloch)
            .map_or([Cell::Empty, Cell::Empty, Cell::Empty], |phase| phase.0.map(Cell::Key));
        let values = real([mode.wavenumber, frequency(mode.wavenumber), frequency(mode.damping)]);
        let rest = real([mode.residual, mode.leakage, TAU / mode.wavenumber]);
        [keys(mode), values, vec![optional(mode.q())], rest, phase.into()].concat()
    };
    let columns = [
        labels(&["bloch", "mode", "wavenumber"]),
        components("complex frequency", &["frequency", "frequency_im"]),
        labels(&["q", "residual", "leakage", "wavelength", "phase_x", "phase_y", "phase_z"]),
    ];
    let mut sheets =
        vec![Sheet { file: MODES, columns: columns.concat(), rows: Box::new(result.modes.iter().map(row)) }];
    if let Some(gaps) = &result.gaps {
        let row = move |&gap @ [low, high]: &[f64; 2]| {
            real([frequency(low), frequency(high), low, high, relative_width(gap)])
        };
        let columns = labels(&["frequency_from", "frequency_to", "wavenumber_from", "wavenumber_to", "width"]);
        sheets.push(Sheet { file: GAPS, columns, rows: Box::new(gaps.iter().map(row)) });
    }
    // The fields of a degenerate mode are not unique, so two runs cannot be compared by them.
    let of_fields = |columns: &[Vec<Column>]| {
        let all = [labels(&["bloch", "mode"]), columns.concat()].concat();
        all.into_iter().map(|column| Column { quantity: None, ..column }).collect()
    };
    if !positions.is_empty() {
        let rows = result
            .modes
            .iter()
            .flat_map(move |mode| probe_rows(case, positions, &mode.probes).map(move |row| [keys(mode), row].concat()));
        sheets.push(Sheet { file: PROBES, columns: of_fields(&probe_columns()), rows: Box::new(rows) });
    }
    if case.files.currents {
        let rows = result
            .modes
            .iter()
            .flat_map(move |mode| current_rows(case, &mode.currents).map(move |row| [keys(mode), row].concat()));
        sheets.push(Sheet { file: CURRENTS, columns: of_fields(&current_columns()), rows: Box::new(rows) });
    }
    sheets
}

fn probe_columns() -> [Vec<Column>; 4] {
    [labels(&["probe"]), phasors("E", &E), phasors("H", &H), labels(&POSITION)]
}

fn probe_rows<'a>(case: &'a Case, positions: &'a [Vec3], fields: &'a [Fields]) -> impl Iterator<Item = Vec<Cell>> + 'a {
    fields.iter().zip(positions).enumerate().map(|(index, (fields, position))| {
        let h = fields.h * magnetic(case.units);
        [vec![Cell::Index(index)], complex(fields.e.0), complex(h.0), position.0.map(Cell::Key).into()].concat()
    })
}

fn current_columns() -> [Vec<Column>; 3] {
    [labels(&TRIANGLE), phasors("J", &J), phasors("M", &M)]
}

fn current_rows<'a>(case: &'a Case, currents: &'a [Pair]) -> impl Iterator<Item = Vec<Cell>> + 'a {
    currents
        .iter()
        .enumerate()
        .map(|(index, &[j, m])| [triangle(case, index), complex((j * magnetic(case.units)).0), complex(m.0)].concat())
}

const E: [&str; 3] = ["ex", "ey", "ez"];
const H: [&str; 3] = ["hx", "hy", "hz"];
const J: [&str; 3] = ["jx", "jy", "jz"];
const M: [&str; 3] = ["mx", "my", "mz"];
const POSITION: [&str; 3] = ["x", "y", "z"];
const TRIANGLE: [&str; 5] = ["triangle", "x", "y", "z", "area"];

/// Columns that `compare` passes over: keys, and restatements of other columns.
fn labels(names: &[&str]) -> Vec<Column> {
    names.iter().map(|&name| Column { name: name.into(), quantity: None }).collect()
}

fn components(quantity: &'static str, names: &[&str]) -> Vec<Column> {
    names.iter().map(|&name| Column { name: name.into(), quantity: Some(quantity) }).collect()
}

fn phasors(quantity: &'static str, names: &[&str]) -> Vec<Column> {
    let parts = names.iter().flat_map(|name| [format!("{name}_re"), format!("{name}_im")]);
    parts.map(|name| Column { name, quantity: Some(quantity) }).collect()
}

fn real<const N: usize>(values: [f64; N]) -> Vec<Cell> {
    values.map(Cell::Value).into()
}

fn complex<const N: usize>(values: [Complex64; N]) -> Vec<Cell> {
    values.iter().flat_map(|z| [Cell::Value(z.re), Cell::Value(z.im)]).collect()
}

fn optional(value: Option<f64>) -> Cell {
    value.map_or(Cell::Empty, Cell::Value)
}

fn angles(direction: Direction) -> Vec<Cell> {
    vec![Cell::Key(direction.theta.to_degrees()), Cell::Key(direction.phi.to_degrees())]
}

fn triangle(case: &Case, index: usize) -> Vec<Cell> {
    let surface = case.model.surface();
    let [x, y, z] = surface.centroid(index).0.map(Cell::Key);
    vec![Cell::Index(index), x, y, z, Cell::Value(surface.area(index))]
}
