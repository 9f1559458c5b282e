//! `hmaxwell rcs`: the commonest question, asked without a case file.

use super::run::{Results, Run, describe};
use super::terminal::Terminal;
use super::{Failure, parse_length_unit, parse_tolerance, solve};
use crate::case::{self, Case, Dimension, InputError, Study, Units, sweep};
use crate::model::Model;
use crate::output::{key, tables::decibels};
use crate::study::Harmonic;
use crate::system::Settings;
use std::path::PathBuf;
use std::time::Instant;

/// The values of one flag. A `Vec` in plain sight would make clap expect the flag several times.
type Sweep = Vec<f64>;

#[derive(clap::Args)]
#[command(after_help = "A sweep is one value (3GHz), a list (0,45,90) or a range with its count (1GHz..2GHz:11).")]
pub(super) struct Arguments {
    /// A Gmsh or STL file
    mesh: PathBuf,
    /// The frequency, with its unit
    #[arg(long, short, value_name = "SWEEP", value_parser = parse_frequencies, allow_hyphen_values = true)]
    frequency: Sweep,
    /// The unit of the mesh's coordinates
    #[arg(long, short, default_value = "m", value_parser = parse_length_unit)]
    unit: f64,
    /// Where the radar stands, in degrees from +z
    #[arg(long, value_name = "SWEEP", default_value = "90", value_parser = parse_angles, allow_hyphen_values = true)]
    theta: Sweep,
    /// Where the radar stands, in degrees from +x towards +y
    #[arg(long, value_name = "SWEEP", default_value = "0..360:361")]
    #[arg(value_parser = parse_angles, allow_hyphen_values = true)]
    phi: Sweep,
    /// Split every triangle in four, this many times
    #[arg(long, value_name = "N", default_value_t = 0)]
    refine: u8,
    /// The relative error to allow, beyond that of the mesh
    #[arg(long, default_value_t = Settings::default().tolerance, value_parser = parse_tolerance)]
    tolerance: f64,
    /// Write monostatic.csv, with all polarisations and phases, and summary.json here instead of printing the table
    #[arg(long, short, value_name = "DIR")]
    out: Option<PathBuf>,
}

fn parse_frequencies(text: &str) -> Result<Sweep, String> {
    let frequencies = sweep::parse(text, Dimension::Frequency)?;
    if frequencies.iter().all(|&f| f > 0.0) { Ok(frequencies) } else { Err("it must be greater than zero".into()) }
}

fn parse_angles(text: &str) -> Result<Sweep, String> {
    sweep::parse(text, Dimension::Angle)
}

pub(super) fn main(arguments: Arguments, terminal: &Terminal) -> Result<(), Failure> {
    let start = Instant::now();
    let Arguments { mesh, frequency, unit, theta, phi, refine, tolerance, out } = arguments;
    let wavenumbers = frequency.iter().map(|&f| Units::Si.to_solver(f, Dimension::Frequency)).collect();
    let mut study = Harmonic::new(wavenumbers, Vec::new());
    case::add_cut(&mut study.monostatic, &theta, &phi, frequency.len()).map_err(InputError::new)?;
    let model = Model::conductor(case::load_mesh(&mesh, unit, refine.into())?);
    let case = Case::without_file(&mesh, model, Study::Harmonic(study), Settings { tolerance, ..Settings::default() });
    if let Some(out) = out {
        return solve::solve_into(&case, &out, start, terminal);
    }

    terminal.note(&describe(&case));
    let run = Run::new(&case, &case.settings, terminal)?;
    if let Results::Harmonic(study, responses) = &run.results
        && !responses.is_empty()
    {
        let mut text = String::from("frequency,theta,phi,vv_dbsm,hh_dbsm\n");
        for response in responses {
            let frequency = key(Units::Si.to_case(response.wavenumber, Dimension::Frequency));
            for (direction, echo) in study.monostatic.iter().zip(&response.monostatic) {
                let [theta, phi] = [direction.theta, direction.phi].map(|angle| key(angle.to_degrees()));
                let [[vv, _], [_, hh]] = echo.rcs().map(|row| row.map(decibels));
                text += &format!("{frequency},{theta},{phi},{vv:.3},{hh:.3}\n");
            }
        }
        terminal.result(&text)?;
    }
    run.complete().map(drop)
}
