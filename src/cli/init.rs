//! `hmaxwell init`: a commented case to start from, which names what the mesh holds.

use super::parsers::parse_length_unit;
use super::terminal::Terminal;
use crate::case::{self, Dimension, InputError, Units, format};
use crate::mesh::Surface;
use crate::run::Error;
use std::f64::consts::TAU;
use std::fs::File;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

/// The most parts and regions that get an entry.
const MOST_LISTED: usize = 20;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The mesh file
    mesh: PathBuf,
    /// The unit of the mesh's coordinates
    #[arg(long, short, default_value = "m", value_parser = |unit: &str| parse_length_unit(unit).map(|_| unit.to_string()))]
    unit: String,
    /// The frequency, with its unit; the mesh is remeshed to suit it [default: ten mean edges to a wavelength]
    #[arg(long, short, value_parser = parse_frequency)]
    frequency: Option<f64>,
    /// The case file to write, which must not exist [default: the mesh's name, ending in .toml]
    #[arg(long, short, value_name = "CASE.toml")]
    out: Option<PathBuf>,
}

/// A frequency as a wavenumber.
fn parse_frequency(text: &str) -> Result<f64, String> {
    let wavenumber = Units::Si.to_solver(Units::Si.parse(text, Dimension::Frequency)?, Dimension::Frequency);
    if wavenumber > 0.0 { Ok(wavenumber) } else { Err("it must be greater than zero".into()) }
}

pub(super) fn main(arguments: Arguments, terminal: &Terminal) -> Result<(), Error> {
    let Arguments { mesh, unit, frequency, out } = arguments;
    let surface = case::load_mesh(&mesh, parse_length_unit(&unit).map_err(InputError::new)?)?;
    let out = out.unwrap_or_else(|| Path::new(mesh.file_name().unwrap_or_default()).with_extension("toml"));
    let refuse = |cause: std::io::Error| match cause.kind() {
        ErrorKind::AlreadyExists => {
            InputError::in_file(&out, "it exists; remove it, or choose another name with --out").into()
        }
        _ => Error::of_write(&cause, &format!("cannot write {}", out.display()), "choose another place with --out"),
    };
    let text = case_text(&surface, &path_from(&out, &mesh).map_err(refuse)?, &unit, frequency);
    // The empty file claims the name. It must not stay if the text cannot take its place.
    File::create_new(&out).map_err(refuse)?;
    let written = crate::store::overwrite(&out, |file| file.write_all(text.as_bytes()));
    written.inspect_err(|_| drop(std::fs::remove_file(&out))).map_err(refuse)?;
    terminal.summary(&format!("wrote {0}; edit it, then run: hmaxwell solve {0}\n", out.display()))
}

/// The mesh as the case file must name it: relative if it is within the case's folder.
fn path_from(case: &Path, mesh: &Path) -> std::io::Result<PathBuf> {
    let folder = Path::new(".").join(case).parent().unwrap_or(case).canonicalize()?;
    let mesh = Path::new(".").join(mesh);
    let mesh = mesh.parent().unwrap_or(&mesh).canonicalize()?.join(mesh.file_name().unwrap_or_default());
    Ok(mesh.strip_prefix(folder).unwrap_or(&mesh).into())
}

/// A TOML string on one line, so that it can stand in a comment too. JSON's escapes are TOML's.
fn quoted(text: &str) -> String {
    serde_json::json!(text).to_string().replace('\x7f', "\\u007f")
}

fn case_text(surface: &Surface, mesh: &Path, unit: &str, wavenumber: Option<f64>) -> String {
    let info = surface.info();
    let bounds = surface.bounding_box();
    let mut materials = String::new();
    for cell in info.regions.iter().flatten().take(MOST_LISTED) {
        let [x, y, z] = cell.point;
        materials +=
            &format!("\n# [[region]]\n# at = [{x:.6e}, {y:.6e}, {z:.6e}]\n# epsilon = 4\n# loss_tangent = 0.01\n");
    }
    for label in surface.parts().iter().take(MOST_LISTED).map(|part| &part.label) {
        if let Some(select) = label.name.as_deref().map(quoted).or(label.tag.map(|tag| tag.to_string())) {
            materials += &format!("\n# [[surface]]\n# select = {select}\n# kind = \"pec\"\n");
        }
    }
    let range = |axis: usize| {
        let [from, to] = [-1.0, 1.0].map(|way| format::number(bounds.center()[axis] + way * bounds.diameter()));
        format!("{{ from = {from}, to = {to}, count = 80 }}")
    };
    let hertz = Units::Si.to_case(wavenumber.unwrap_or(TAU / (10.0 * info.mean_edge)), Dimension::Frequency);
    let frequency = match wavenumber {
        Some(_) => crate::output::key(hertz),
        None => {
            quoted(&format::quantity(Units::Si.to_solver(hertz, Dimension::Frequency), Dimension::Frequency, Units::Si))
        }
    };
    format!(
        r#"# The mesh has {triangles}, with a mean edge of {edge}.
# A quantity is a number in SI base units, or text with a unit: "3 GHz", "2 mm". Angles are degrees.

[mesh]
file = {file}
unit = {unit}
# Remeshes to suit the frequency, as the long, thin triangles of CAD files need.
{remesh}size = "auto"

# The body is a perfect conductor (PEC), unless a [[region]] fills a closed part of it with a material, or a [[surface]]
# gives a part another kind: "impedance", "conductor" or "coating".
{materials}
[[source]]
kind = "plane-wave"  # or "dipole", with a position and a moment
direction = [0, 0, 1]
polarization = [1, 0, 0]

# For a pulse, put [transient] in its place, with a duration, steps and pulse = {{ center, width, delay }}.
[harmonic]
frequency = {frequency}  # or a sweep: {{ from = "1 GHz", to = "2 GHz", count = 11 }}

[output]
bistatic = {{ theta = {{ from = 0, to = 180, count = 181 }}, phi = [0, 90] }}
# monostatic = {{ theta = 90, phi = {{ from = 0, to = 360, count = 361 }} }}
# slices = [{{ x = {x}, y = {y}, z = {z} }}]
# power = true
# currents = true
# vtk = true

[solver]
tolerance = 1e-3  # the error to allow, beyond that of the mesh
"#,
        triangles = format::count(info.triangles, "triangle"),
        edge = format::quantity(info.mean_edge, Dimension::Length, Units::Si),
        file = quoted(&mesh.to_string_lossy()),
        unit = quoted(unit),
        remesh = if wavenumber.is_some() { "" } else { "# " },
        x = range(0),
        y = format::number(bounds.center()[1]),
        z = range(2),
    )
}
