//! `hmaxwell rcs`: the monostatic RCS of a PEC body, without a case file.

use super::describe::describe;
use super::parsers::{parse_length_unit, parse_tolerance};
use super::terminal::{Terminal, log};
use super::{converge, solve};
use crate::case::{self, Dimension, InputError, MeshBudget, Study, Units, format, sweep};
use crate::mesh::Surface;
use crate::model::Model;
use crate::output::tables::decibels;
use crate::output::{StudyResults, key};
use crate::run::{self, Case, Environment, Error, Results, Stage};
use crate::study::Harmonic;
use crate::system::Settings;
use std::f64::consts::TAU;
use std::path::PathBuf;
use std::time::Instant;

/// The values of one flag. A `Vec` in plain sight would make clap expect the flag several times.
type Sweep = Vec<f64>;

#[derive(Clone)]
struct Frequencies {
    hertz: Sweep,
    /// Whether they were written without a unit.
    are_bare: bool,
}

/// The most triangles that are made without being asked for. More usually come of a wrong unit.
const MOST_UNASKED: f64 = 500_000.0;

#[derive(Clone, Copy)]
enum Size {
    Keep,
    Auto,
    Length(f64),
}

#[derive(clap::Args)]
#[command(after_help = "A sweep is one value (3GHz), a list (0,45,90) or a range with its count (1GHz..2GHz:11).")]
pub(super) struct Arguments {
    /// A Gmsh, STL, OBJ, PLY, OFF, Nastran or I-DEAS file
    mesh: PathBuf,
    /// The frequency, with its unit
    #[arg(long, short, value_name = "SWEEP", value_parser = parse_frequencies, allow_hyphen_values = true)]
    frequency: Frequencies,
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
    /// Remesh to edges of this length, or with "auto" to suit the frequency; "keep" never remeshes [default: auto if
    /// the triangles are unfit]
    #[arg(long, value_name = "LENGTH", value_parser = parse_size)]
    size: Option<Size>,
    /// Split every triangle in four, this many times
    #[arg(long, value_name = "N", default_value_t = 0)]
    refine: u8,
    /// The relative error to allow, beyond that of the mesh
    #[arg(long, default_value_t = Settings::default().tolerance, value_parser = parse_tolerance)]
    tolerance: f64,
    /// Write monostatic.csv, with all polarisations and phases, and summary.json here instead of printing the
    /// table; only then can the run be resumed
    #[arg(long, short, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    pub options: solve::Options,
}

fn parse_frequencies(text: &str) -> Result<Frequencies, String> {
    let hertz = sweep::parse(text, Dimension::Frequency)?;
    let are_bare = sweep::parse(text, Dimension::Pure).is_ok();
    if hertz.iter().all(|&f| f > 0.0) {
        Ok(Frequencies { hertz, are_bare })
    } else {
        Err("it must be greater than zero".into())
    }
}

fn parse_angles(text: &str) -> Result<Sweep, String> {
    sweep::parse(text, Dimension::Angle)
}

fn parse_size(text: &str) -> Result<Size, String> {
    match text.to_lowercase().as_str() {
        "keep" => Ok(Size::Keep),
        "auto" => Ok(Size::Auto),
        _ => Units::Si
            .parse(text, Dimension::Length)
            .map(Size::Length)
            .map_err(|why| format!("{why}; or give auto or keep")),
    }
}

/// Remeshes as asked or, with no `size`, if the triangles are unfit for the wavelength.
fn prepare(
    surface: Surface,
    size: Option<Size>,
    wavelength: f64,
    budget: MeshBudget,
    terminal: &Terminal,
) -> Result<Surface, String> {
    let suitable = surface.suitable_size(wavelength);
    let metres = |length| format::quantity(length, Dimension::Length, Units::Si);
    let (length, reason) = match (size, surface.unfitness(wavelength)) {
        (Some(Size::Keep), _) | (None, None) => return Ok(surface),
        (Some(Size::Auto), _) => (suitable, String::new()),
        (Some(Size::Length(length)), _) => case::check_edge_size(&surface, length).map(|()| (length, String::new()))?,
        (None, Some(_)) if surface.triangles_at(suitable) > MOST_UNASKED => {
            return Err(format!(
                "the body is {} across, which at this frequency takes {:.1e} triangles; check --unit and --frequency \
                 or, if they are right, give --size auto",
                metres(surface.bounding_box().diameter()),
                surface.triangles_at(suitable)
            ));
        }
        (None, Some(fault)) => (suitable, format!(", because they were {fault}; --size keep solves them as they are")),
    };
    let remeshed = budget.remeshed(&surface, length, 0)?;
    let before = format::count(surface.triangles().len(), "triangle");
    let after = remeshed.triangles().len();
    let news = format!("remeshed {before} into {after} with edges of about {}{reason}", metres(length));
    if size.is_some() {
        terminal.note(&news)
    } else {
        terminal.warning(&news)
    }
    Ok(remeshed)
}

impl Arguments {
    /// The case that the flags stand for.
    pub fn case(&self, budget: MeshBudget, terminal: &Terminal) -> Result<case::Case, InputError> {
        let Self { ref mesh, ref frequency, unit, ref theta, ref phi, size, refine, tolerance, .. } = *self;
        let wavenumbers = frequency.hertz.iter().map(|&f| Units::Si.to_solver(f, Dimension::Frequency)).collect();
        let mut study = Harmonic::new(wavenumbers, Vec::new());
        case::add_cut(&mut study.monostatic, theta, phi, frequency.hertz.len()).map_err(InputError::new)?;
        let wavelength = TAU / study.wavenumbers.iter().copied().fold(0.0, f64::max);
        // Whoever refines a mesh wants its own triangles split.
        let size = size.or((refine > 0).then_some(Size::Keep));
        let surface = case::load_mesh(mesh, unit)?;
        for warning in case::mesh_warnings(mesh, surface.provenance.as_ref(), &[unit]) {
            terminal.warning(&warning);
        }
        let surface = prepare(surface, size, wavelength, budget, terminal);
        let surface = surface.and_then(|surface| budget.refined(surface, refine.into()));
        let surface = surface.map_err(|why| InputError::in_file(mesh, why))?;
        let study = Study::Harmonic(study);
        case::check_edges(&surface, &study).map_err(|why| InputError::in_file(mesh, why))?;
        if frequency.are_bare {
            let highest = frequency.hertz.iter().copied().fold(0.0, f64::max);
            case::doubt_hertz(highest, &surface).inspect(|doubt| terminal.warning(doubt));
        }
        Ok(case::Case::without_file(
            mesh,
            Model::conductor(surface),
            study,
            Settings { tolerance, ..Settings::default() },
        ))
    }
}

pub(super) fn main(arguments: Arguments, environment: Environment, terminal: &Terminal) -> Result<(), Error> {
    let flags = arguments.options;
    if flags.part.is_some() && arguments.out.is_none() {
        return Err(InputError::new("the parts of a run meet in its folder; give --out with --part").into());
    }
    let start = Instant::now();
    let case = Case::timed(|| arguments.case(environment.mesh_budget(), terminal))?;
    if let Some(out) = &arguments.out {
        return solve::solve_into(&case, out, flags, environment, start, terminal);
    } else if flags.dry_run {
        return flags.forecast(&case, None, environment, terminal);
    }

    let is_printed = std::cell::Cell::new(false);
    let print = |stage: Stage| {
        match stage {
            Stage::Started => terminal.note(&describe(&case.content)),
            Stage::Solved(results) => {
                is_printed.set(true);
                print_table(results, terminal)?;
            }
            // Standard output holds the table.
            Stage::Refined(convergence) => log(converge::verdict(convergence, arguments.tolerance).trim_end()),
        }
        Ok(())
    };
    let (options, environment) = flags.apply(None, environment);
    let Err(error) = run::execute(&case, &options, &environment, &print) else { return Ok(()) };
    // A sweep that fails still gives the frequencies that it solved.
    if let Some(results) = error.results()
        && !is_printed.get()
    {
        print_table(results, terminal)?;
    }
    Err(error)
}

fn print_table(results: &Results, terminal: &Terminal) -> Result<(), Error> {
    let StudyResults::Harmonic(study, responses) = &results.study else { return Ok(()) };
    if responses.is_empty() {
        return Ok(());
    }
    let mut text = String::from("frequency,theta,phi,vv_dbsm,hh_dbsm\n");
    for response in responses {
        let frequency = key(Units::Si.to_case(response.wavenumber, Dimension::Frequency));
        for (direction, backscatter) in study.monostatic.iter().zip(&response.monostatic) {
            let [theta, phi] = [direction.theta, direction.phi].map(|angle| key(angle.to_degrees()));
            let [[vv, _], [_, hh]] = backscatter.rcs().map(|row| row.map(decibels));
            text += &format!("{frequency},{theta},{phi},{vv:.3},{hh:.3}\n");
        }
    }
    terminal.result(&text)
}
