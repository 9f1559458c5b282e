//! Results for ParaView: unstructured grids in VTK's XML format, and a `.pvd` file that strings each series together.

use super::csv::key;
use super::folder::Artifact;
use super::markup::escape;
use super::results::{Cut, Pair, StudyResults, cuts};
use super::tables::decibels;
use crate::case::{Case, Dimension, Grid};
use crate::model::Interior;
use crate::study::{Direction, FarField};
use crate::{Complex64, Vec3};
use base64::prelude::{BASE64_STANDARD, Engine};
use std::io::{self, Write};

/// The decibels below its peak at which a pattern's radius reaches zero.
const PATTERN_DEPTH: f64 = 40.0;

/// The values of one array, as little-endian bytes.
struct Array {
    name: String,
    kind: &'static str,
    components: usize,
    bytes: Vec<u8>,
    is_finite: bool,
}

impl Array {
    fn reals(name: &str, components: usize, values: impl Iterator<Item = f64>) -> Self {
        let mut is_finite = true;
        let bytes = values.inspect(|value| is_finite &= value.is_finite()).flat_map(f64::to_le_bytes).collect();
        Self { name: name.into(), kind: "Float64", components, bytes, is_finite }
    }

    fn integers(name: &str, values: impl Iterator<Item = usize>) -> Self {
        let bytes = values.flat_map(|value| (value as i32).to_le_bytes()).collect();
        Self { name: name.into(), kind: "Int32", components: 1, bytes, is_finite: true }
    }

    /// A real quantity as one array. A phasor gives three: its two parts, and its magnitude.
    fn of<const N: usize>(name: &str, is_phasor: bool, values: &[[Complex64; N]]) -> Vec<Self> {
        let part =
            |name: &str, part: fn(&Complex64) -> f64| Self::reals(name, N, values.as_flattened().iter().map(part));
        if !is_phasor {
            return vec![part(name, |z| z.re)];
        }
        let magnitudes = values.iter().map(|value| value.iter().map(|z| z.norm()).fold(0.0, f64::hypot));
        let [re, im, abs] = ["re", "im", "abs"].map(|suffix| format!("{name}_{suffix}"));
        vec![part(&re, |z| z.re), part(&im, |z| z.im), Self::reals(&abs, 1, magnitudes)]
    }

    fn pairs(names: [&str; 2], is_phasor: bool, pairs: &[Pair]) -> Vec<Self> {
        let one = |which: usize| pairs.iter().map(|pair| pair[which].0).collect::<Vec<_>>();
        (0..2).flat_map(|which| Self::of(names[which], is_phasor, &one(which))).collect()
    }

    fn write(&self, out: &mut dyn Write, attributes: &str) -> io::Result<()> {
        if !self.is_finite {
            return Err(io::Error::other(format!("a value of `{}` is not finite", self.name)));
        }
        let Self { kind, components, bytes, .. } = self;
        let components = if *components > 1 { format!(r#" NumberOfComponents="{components}""#) } else { String::new() };
        let data = BASE64_STANDARD.encode([&(bytes.len() as u64).to_le_bytes(), &bytes[..]].concat());
        let name = escape(&self.name);
        writeln!(
            out,
            r#"<DataArray type="{kind}" Name="{name}"{components}{attributes} format="binary">{data}</DataArray>"#
        )
    }
}

/// Cells of one kind, with data.
#[derive(Default)]
struct Piece {
    points: Vec<Vec3>,
    /// The corners of a cell: 1, 2, 3, 4 (a quadrangle, or else a tetrahedron) or 8.
    corners: usize,
    is_solid: bool,
    connectivity: Vec<usize>,
    point_data: Vec<Array>,
    cell_data: Vec<Array>,
    /// Users' names, each with the number that it stands for.
    names: Vec<(String, usize)>,
}

impl Piece {
    /// The cells between the points of a lattice, whose first index runs fastest.
    fn lattice(points: Vec<Vec3>, counts: [usize; 3]) -> Self {
        let strides = [1, counts[0], counts[0] * counts[1]];
        let axes = || (0..3).filter(|&axis| counts[axis] > 1);
        let offsets = match axes().map(|axis| strides[axis]).collect::<Vec<_>>()[..] {
            [a] => vec![0, a],
            [a, b] => vec![0, a, a + b, b],
            [a, b, c] => vec![0, a, a + b, b, c, a + c, a + b + c, b + c],
            _ => vec![0],
        };
        let starts =
            (0..points.len()).filter(|n| axes().all(|axis| n / strides[axis] % counts[axis] + 1 < counts[axis]));
        let connectivity = starts.flat_map(|start| offsets.iter().map(move |offset| start + offset)).collect();
        Self { points, corners: offsets.len(), connectivity, ..Self::default() }
    }

    fn write(self, out: &mut dyn Write) -> io::Result<()> {
        let points = self.points.len();
        let cells = self.connectivity.len() / self.corners;
        let cell_type = match self.corners {
            1 => 1,
            2 => 3,
            3 => 5,
            4 if self.is_solid => 10,
            4 => 9,
            _ => 12,
        };
        writeln!(out, "{}<UnstructuredGrid>\n<FieldData>", opening("UnstructuredGrid"))?;
        for (name, number) in &self.names {
            Array::integers(name, [*number].into_iter()).write(out, r#" NumberOfTuples="1""#)?;
        }
        writeln!(out, "</FieldData>\n<Piece NumberOfPoints=\"{points}\" NumberOfCells=\"{cells}\">")?;
        let topology = vec![
            Array::integers("connectivity", self.connectivity.into_iter()),
            Array::integers("offsets", (1..=cells).map(|cell| cell * self.corners)),
            Array { kind: "UInt8", bytes: vec![cell_type; cells], ..Array::integers("types", 0..0) },
        ];
        let points = vec![Array::reals("Points", 3, self.points.iter().flat_map(|point| point.0))];
        let sections =
            [("Points", points), ("Cells", topology), ("PointData", self.point_data), ("CellData", self.cell_data)];
        for (tag, arrays) in sections {
            writeln!(out, "<{tag}>")?;
            arrays.iter().try_for_each(|array| array.write(out, ""))?;
            writeln!(out, "</{tag}>")?;
        }
        writeln!(out, "</Piece>\n</UnstructuredGrid>\n</VTKFile>")
    }
}

fn opening(kind: &str) -> String {
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n\
         <VTKFile type=\"{kind}\" version=\"1.0\" byte_order=\"LittleEndian\" header_type=\"UInt64\">\n"
    )
}

/// A file for each frame, and the collection that lists them by frequency or time.
fn series<'a>(stem: &str, frames: &[f64], piece: impl Fn(usize) -> Piece + Copy + 'a) -> Vec<Artifact<'a>> {
    let mut files = Vec::new();
    let mut list = opening("Collection") + "<Collection>\n";
    for (frame, &value) in frames.iter().enumerate() {
        let name = format!("vtk/{stem}_{frame:04}.vtu");
        list += &format!("<DataSet timestep=\"{}\" part=\"0\" file=\"{name}\"/>\n", key(value));
        files.push(Artifact::new(name, move |out| piece(frame).write(out)));
    }
    files.push(Artifact::text(format!("{stem}.pvd"), list + "</Collection>\n</VTKFile>\n"));
    files
}

/// The fields on slices and grids and, if the case asks for VTK, the currents, the tetrahedra and the patterns.
pub(super) fn results<'a>(case: &'a Case, results: &'a StudyResults) -> Vec<Artifact<'a>> {
    let mut frames = results.frames(case.units);
    let mut files = Vec::new();
    // Modes may share a frequency, of which ParaView would show one, so they stand at their rows in `modes.csv`.
    if let StudyResults::Modes(..) = results {
        (0..).zip(&mut frames).for_each(|(row, frame)| *frame = f64::from(row));
    }
    for grid in &case.files.grids {
        files.extend(series(&grid.stem, &frames, move |frame| fields(case, results, grid, frame)));
    }
    if case.files.vtk && results.has_currents() {
        files.extend(series("currents", &frames, move |frame| currents(case, results, frame)));
    }
    if let (true, Some(interior)) = (case.files.vtk, &case.interior) {
        files.extend(series("volume", &frames, move |frame| volume(case, interior, results, frame)));
    }
    if let (true, StudyResults::Harmonic(study, responses)) = (case.files.vtk, results) {
        for (index, cut) in cuts(&study.bistatic).into_iter().enumerate() {
            let piece = move |frame: usize| pattern(case, cut, &study.bistatic, &responses[frame].bistatic);
            files.extend(series(&format!("pattern_{index}"), &frames, piece));
        }
    }
    files
}

fn fields(case: &Case, results: &StudyResults, grid: &Grid, frame: usize) -> Piece {
    let values = results.fields(frame, grid.probes.clone(), case.units);
    Piece {
        point_data: Array::pairs(["E", "H"], results.is_harmonic(), &values),
        names: vec![(format!("name: {}", grid.name), 0)],
        ..Piece::lattice(results.positions()[grid.probes.clone()].to_vec(), grid.counts)
    }
}

fn currents(case: &Case, results: &StudyResults, frame: usize) -> Piece {
    let surface = case.model.surface();
    let is_phasor = results.is_harmonic();
    let mut cell_data = Array::pairs(["J", "M"], is_phasor, &results.currents(frame, case.units));
    cell_data.extend(Array::of("charge", is_phasor, results.charges(frame, case.units).as_chunks::<1>().0));
    cell_data.push(Array::integers("part", (0..surface.triangles().len()).map(|triangle| surface.part_of(triangle))));
    let names = surface.parts().iter().enumerate().map(|(index, part)| {
        (format!("part {index}: {}", part.label.name.clone().unwrap_or_else(|| part.label.to_string())), index)
    });
    Piece {
        points: surface.vertices().to_vec(),
        corners: 3,
        is_solid: false,
        connectivity: surface.triangles().as_flattened().to_vec(),
        point_data: Vec::new(),
        cell_data,
        names: names.collect(),
    }
}

fn volume(case: &Case, interior: &Interior, results: &StudyResults, frame: usize) -> Piece {
    let mut cell_data = Array::pairs(["E", "H"], false, &results.volume_fields(frame, case.units));
    let conductivity = interior.conductivity.iter().map(|&sigma| case.units.to_case(sigma, Dimension::Conductivity));
    cell_data.extend([
        Array::reals("epsilon", 1, interior.epsilon.iter().copied()),
        Array::reals("mu", 1, interior.mu.iter().copied()),
        Array::reals("conductivity", 1, conductivity),
    ]);
    let points = interior.mesh().vertices().to_vec();
    let connectivity = interior.mesh().tetrahedra().as_flattened().to_vec();
    Piece { points, corners: 4, is_solid: true, connectivity, cell_data, ..Piece::default() }
}

/// A far field as a surface or a curve around the body, whose radius is linear in decibels.
fn pattern(case: &Case, cut: Cut, directions: &[Direction], far: &[FarField]) -> Piece {
    let range = cut.start..cut.start + cut.thetas * cut.phis;
    let directions = &directions[range.clone()];
    let far = &far[range];
    let bounds = case.model.surface().bounding_box();
    let levels: Vec<_> = far.iter().map(|far| decibels(far.rcs.or(far.directivity).unwrap_or(0.0))).collect();
    let peak = levels.iter().copied().fold(f64::MIN, f64::max);
    let point = |(direction, level): (&Direction, &f64)| {
        bounds.center() + direction.frame()[0] * (bounds.diameter() * (1.0 - (peak - level) / PATTERN_DEPTH).max(0.0))
    };
    let mut piece = Piece::lattice(directions.iter().zip(&levels).map(point).collect(), [cut.thetas, cut.phis, 1]);
    let name = if far.iter().any(|far| far.rcs.is_some()) { "rcs_dbsm" } else { "directivity_dbi" };
    piece.point_data = vec![
        Array::reals(name, 1, levels.into_iter()),
        Array::reals("theta", 1, directions.iter().map(|direction| direction.theta.to_degrees())),
        Array::reals("phi", 1, directions.iter().map(|direction| direction.phi.to_degrees())),
    ];
    let amplitudes = directions.iter().zip(far).map(|(direction, far)| {
        let [_, theta, phi] = direction.frame();
        (theta.times(far.theta) + phi.times(far.phi)).0
    });
    piece.point_data.extend(Array::of("F", true, &amplitudes.collect::<Vec<_>>()));
    piece
}
