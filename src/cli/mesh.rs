//! `hmaxwell mesh`: look at a mesh, or make one.

use super::parsers::parse_length_unit;
use super::terminal::Terminal;
use crate::case::{self, Dimension, InputError, Shape, Units, format};
use crate::mesh::{MeshError, Tetrahedra};
use crate::run::Error;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use std::path::PathBuf;

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Say what a mesh file holds, what was repaired, and which regions it encloses
    Info {
        /// A Gmsh, STL, OBJ, PLY, OFF, Nastran or I-DEAS file
        file: PathBuf,
        /// The unit of the file's coordinates; lengths are then shown in metres, as a case needs them
        #[arg(long, short, default_value = "m", value_parser = parse_length_unit)]
        unit: f64,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Write a built-in shape to a file
    Make(Make),
}

#[derive(clap::Args)]
pub(super) struct Make {
    /// The shape, which lies about the origin; the box and the ball are made of tetrahedra
    #[arg(ignore_case = true, value_parser = PossibleValuesParser::new(Shape::NAMED.map(|pair| pair.0)).try_map(parse_shape))]
    shape: Shape,
    /// The file to write, ending in .msh or .stl
    #[arg(long, short, value_name = "FILE")]
    out: PathBuf,
    /// Of the sphere and the ball [default: 1]
    #[arg(long, value_name = "LENGTH", value_parser = parse_length)]
    radius: Option<f64>,
    /// The sphere has 30·4^N edges [default: 3]
    #[arg(long, value_name = "N")]
    level: Option<u8>,
    /// Of the cube [default: 1] and the Fichera corner [default: 2]
    #[arg(long, value_name = "LENGTH", value_parser = parse_length)]
    side: Option<f64>,
    /// Edges along a side of the cube or the box [default: 8] or the plate [16], half a side of the Fichera corner [4],
    /// or a radius of the ball [4]
    #[arg(long, value_name = "N")]
    divisions: Option<u32>,
    /// Of the plate and the box, along x [default: 1]
    #[arg(long, value_name = "LENGTH", value_parser = parse_length)]
    width: Option<f64>,
    /// Of the plate and the box, along y [default: its width]
    #[arg(long, value_name = "LENGTH", value_parser = parse_length)]
    height: Option<f64>,
    /// Of the torus's centre line [default: 1]
    #[arg(long, value_name = "LENGTH", value_parser = parse_length)]
    major_radius: Option<f64>,
    /// Of the torus's tube [default: a quarter of the major radius]
    #[arg(long, value_name = "LENGTH", value_parser = parse_length)]
    minor_radius: Option<f64>,
    /// Of the NASA almond [default: 0.2523744], and of the box along z [its width]
    #[arg(long, value_name = "LENGTH", value_parser = parse_length)]
    length: Option<f64>,
    /// Of an edge of the torus [default: half the minor radius] or the almond [a fortieth of its length]
    #[arg(long, value_name = "LENGTH", value_parser = parse_length)]
    size: Option<f64>,
}

fn parse_shape(name: String) -> Result<Shape, &'static str> {
    Shape::NAMED.iter().find(|pair| pair.0.eq_ignore_ascii_case(&name)).map(|pair| pair.1).ok_or("no such shape")
}

fn parse_length(text: &str) -> Result<f64, String> {
    Units::Si.parse(text, Dimension::Length)
}

pub(super) fn main(command: Command, terminal: &Terminal) -> Result<(), Error> {
    match command {
        Command::Info { file, unit, json } => {
            let surface = case::load_mesh(&file, unit)?;
            let mut info = surface.info();
            info.warnings.splice(..0, surface.provenance.as_ref().and_then(|file| case::unit_warning(file, &[unit])));
            if !info.volumes.is_empty() {
                match Tetrahedra::read(&file).and_then(|mesh| mesh.scaled(unit)) {
                    Ok(mesh) => info.tetrahedra = Some(mesh.info()),
                    Err(MeshError::File { problem, .. }) => {
                        info.warnings.push(format!("not for interior = \"dg\": {problem}"))
                    }
                    Err(cause) => return Err(InputError::new(cause).into()),
                }
            }
            terminal.result(&if json { format!("{:#}\n", serde_json::json!(info)) } else { info.to_string() })
        }
        Command::Make(arguments) => make(&arguments, terminal),
    }
}

fn make(arguments: &Make, terminal: &Terminal) -> Result<(), Error> {
    let Make { shape, out, .. } = arguments;
    let flags = [
        ("radius", arguments.radius),
        ("level", arguments.level.map(f64::from)),
        ("side", arguments.side),
        ("divisions", arguments.divisions.map(f64::from)),
        ("width", arguments.width),
        ("height", arguments.height),
        ("major_radius", arguments.major_radius),
        ("minor_radius", arguments.minor_radius),
        ("length", arguments.length),
        ("size", arguments.size),
    ];
    let given: Vec<(&str, f64)> = flags.into_iter().filter_map(|(name, value)| Some((name, value?))).collect();
    if let Some((stray, _)) = given.iter().find(|(name, _)| !shape.parameters().contains(name)) {
        let message = format!(
            "--{stray} does not apply to the {}, which takes --{}",
            shape.name(),
            shape.parameters().join(", --")
        );
        return Err(InputError::new(message.replace('_', "-")).into());
    }
    if let Some(mesh) = shape.tetrahedra(&given) {
        let mesh = mesh.map_err(InputError::new)?;
        mesh.write(out).map_err(write_failure)?;
        return terminal.summary(&format!("wrote {}: {}\n", out.display(), format::count(mesh.count(), "tetrahedron")));
    }
    let surface = shape.build(&given).map_err(InputError::new)?;
    surface.write(out).map_err(write_failure)?;
    let triangles = format::count(surface.triangles().len(), "triangle");
    let edges = format::count(surface.edge_count(), "edge");
    terminal.summary(&format!("wrote {}: {triangles}, {edges}\n", out.display()))
}

fn write_failure(error: MeshError) -> Error {
    match error {
        MeshError::Io { path, cause } => {
            Error::of_write(&cause, &format!("cannot write {}", path.display()), "choose another place with --out")
        }
        _ => InputError::new(error).into(),
    }
}
