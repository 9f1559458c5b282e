//! About how many bytes the results of a case will take, and how long to write, before it is solved.

use super::csv::key;
use super::report;
use super::results::{cuts, spread};
use crate::Vec3;
use crate::case::{Case, Dimension, Study, USUAL_MODES};
use crate::model::Boundary;
use crate::study::Direction;
use std::f64::consts::TAU;
use std::time::Duration;

/// The bytes of a computed number in a table, such as `-1.23456789012e-3` with or without its sign, and its comma.
const VALUE: f64 = 17.5;
/// The same for an exact zero.
const ZERO: f64 = 2.0;
/// The bytes of a double in a NumPy file, and in the Base64 of a VTK file.
const NPY_DOUBLE: f64 = 8.0;
const VTK_DOUBLE: f64 = 8.0 * BASE64;
const VTK_INTEGER: f64 = 4.0 * BASE64;
const BASE64: f64 = 4.0 / 3.0;
/// The XML of one VTK file, and its entries in the collection and the summary.
const VTK_MARKUP: f64 = 1300.0;
/// The summary, and the headers of the tables.
const OVERHEAD: f64 = 1500.0;
/// The length of a column's keys is that of this many of them.
const SAMPLES: usize = 97;
/// The seconds for writing one number of a result, and for drawing one triangle of the report.
const NUMBER_SECONDS: f64 = 1.2e-7;
const TRIANGLE_SECONDS: f64 = 3e-6;

/// The size of all result files of a case with this many unknowns. The records are not among them.
pub(crate) fn result_bytes(case: &Case, unknowns: usize) -> u64 {
    let shape = Shape::of(case);
    let files = &case.files;
    let frame = shape.table_bytes() + shape.vtk_bytes() + if files.npy { shape.npy_bytes() } else { 0.0 };
    let report = if files.report { report::bytes(case, shape.frames, shape.has_currents) } else { 0.0 };
    let matrix = if files.matrix { 2.0 * NPY_DOUBLE * (unknowns as f64).powi(2) } else { 0.0 };
    (OVERHEAD + shape.frames as f64 * frame + report + matrix) as u64
}

/// About how long the results take to write.
pub(crate) fn writing_time(case: &Case) -> Duration {
    let triangles = case.model.surface().triangles().len();
    let with_currents = |currents: bool| if currents { triangles } else { 0 };
    let numbers = match &case.study {
        Study::Harmonic(study) => {
            let far_fields = 10 * study.bistatic.len() + 20 * study.monostatic.len();
            let near_fields = 12 * study.probes.len() + 18 * with_currents(study.currents);
            study.wavenumbers.len() * (far_fields + near_fields)
        }
        Study::Transient(study) => (study.steps + 1) * 12 * (study.probes.len() + with_currents(study.currents)),
        Study::Modes(_) => 0,
    };
    Duration::from_secs_f64(NUMBER_SECONDS * numbers as f64 + TRIANGLE_SECONDS * triangles as f64)
}

/// What the results of a case hold. A frame is a frequency, a time or a mode.
struct Shape<'a> {
    case: &'a Case,
    frames: usize,
    /// The bytes in each row that say which frame it belongs to.
    frame_keys: f64,
    /// The real numbers in one component of a field: two for a phasor.
    parts: f64,
    probes: &'a [Vec3],
    bistatic: &'a [Direction],
    monostatic: &'a [Direction],
    has_currents: bool,
    has_current_table: bool,
    /// The numbers in the tables that have one row or a few for each frame.
    scalars: usize,
}

impl<'a> Shape<'a> {
    fn of(case: &'a Case) -> Self {
        let in_units = |value, dimension| case.units.to_case(value, dimension);
        let modes = Self {
            case,
            frames: USUAL_MODES,
            frame_keys: 2.0 * ZERO,
            parts: 2.0,
            probes: &[],
            bistatic: &[],
            monostatic: &[],
            has_currents: true,
            has_current_table: case.files.currents,
            scalars: 7,
        };
        match &case.study {
            Study::Harmonic(study) => Self {
                frames: study.wavenumbers.len(),
                frame_keys: keys(study.wavenumbers.len(), |index| {
                    let wavenumber = study.wavenumbers[index];
                    [in_units(wavenumber, Dimension::Frequency), TAU / wavenumber]
                }),
                probes: &study.probes,
                bistatic: &study.bistatic,
                monostatic: &study.monostatic,
                has_currents: study.currents,
                has_current_table: study.currents,
                scalars: if study.power { 9 + 5 * case.region_names.len() } else { 0 },
                ..modes
            },
            Study::Transient(study) => Self {
                frames: study.steps + 1,
                frame_keys: keys(study.steps + 1, |step| {
                    [in_units(study.duration * step as f64 / study.steps as f64, Dimension::Time)]
                }),
                parts: 1.0,
                probes: &study.probes,
                has_currents: study.currents,
                has_current_table: study.currents,
                scalars: if case.interior.is_some() { 2 } else { 0 },
                ..modes
            },
            Study::Modes(study) => {
                Self { frames: USUAL_MODES * study.bloch.phases().len().max(1), probes: &study.probes, ..modes }
            }
        }
    }

    /// The rows of one frame in all tables.
    fn table_bytes(&self) -> f64 {
        let rows = |count: usize, bytes: f64| count as f64 * (self.frame_keys + bytes);
        let angles =
            |all: &[Direction]| keys(all.len(), |index| [all[index].theta, all[index].phi].map(f64::to_degrees));
        let bistatic = rows(self.bistatic.len(), angles(self.bistatic) + 6.0 * VALUE);
        let monostatic = rows(self.monostatic.len(), angles(self.monostatic) + 16.0 * VALUE);

        let listed = self.case.files.listed(self.probes);
        let places = keys(listed.len(), |index| [index as f64]) + keys(listed.len(), |index| listed[index].0);
        let probes = rows(listed.len(), places + 6.0 * self.parts * VALUE);

        let model = &self.case.model;
        let surface = self.case.model.surface();
        let triangles = surface.triangles().len();
        let places = keys(triangles, |index| [index as f64]) + keys(triangles, |index| surface.centroid(index).0);
        // A PEC surface has no magnetic current. The model of the coupled solver does not tell its walls.
        let is_conductor =
            |&triangle: &usize| self.case.interior.is_none() && model.boundary(triangle) == Boundary::Conductor;
        let conducting = (0..triangles).filter(is_conductor).count() as f64 / triangles as f64;
        let components = 3.0 * (VALUE + conducting * ZERO + (1.0 - conducting) * VALUE);
        let currents =
            if self.has_current_table { rows(triangles, places + VALUE + self.parts * components) } else { 0.0 };

        bistatic + monostatic + probes + currents + self.scalars as f64 * VALUE
    }

    /// The VTK files of one frame.
    fn vtk_bytes(&self) -> f64 {
        let files = &self.case.files;
        // A phasor comes with its magnitude.
        let doubles = |components: f64| self.parts * components + (self.parts - 1.0);
        let piece = |points: usize, point_data: f64, cells: usize, corners: usize, cell_data: f64| {
            let topology = (corners + 1) as f64 * VTK_INTEGER + BASE64;
            VTK_MARKUP
                + points as f64 * (3.0 + point_data) * VTK_DOUBLE
                + cells as f64 * (topology + cell_data * VTK_DOUBLE)
        };
        let lattice = |counts: [usize; 3], point_data: f64| {
            let spans = || counts.into_iter().filter(|&count| count > 1);
            let cells = spans().map(|count| count - 1).product();
            piece(counts.iter().product(), point_data, cells, 1 << spans().count(), 0.0)
        };
        let mut bytes: f64 = files.grids.iter().map(|grid| lattice(grid.counts, 2.0 * doubles(3.0))).sum();
        if !files.vtk {
            return bytes;
        }
        bytes +=
            cuts(self.bistatic).iter().map(|cut| lattice([cut.thetas, cut.phis, 1], 3.0 + doubles(3.0))).sum::<f64>();
        if self.has_currents {
            let surface = self.case.model.surface();
            let data = 2.0 * doubles(3.0) + doubles(1.0) + VTK_INTEGER / VTK_DOUBLE;
            bytes += piece(surface.vertices().len(), 0.0, surface.triangles().len(), 3, data);
        }
        if let Some(mesh) = self.case.interior.as_ref().map(|interior| interior.mesh()) {
            bytes += piece(mesh.vertices().len(), 0.0, mesh.count(), 4, 2.0 * doubles(3.0) + 3.0);
        }
        bytes
    }

    /// The NumPy arrays of one frame, with its share of the positions.
    fn npy_bytes(&self) -> f64 {
        let surface = self.case.model.surface();
        let [triangles, vertices] =
            if self.has_currents { [surface.triangles().len(), surface.vertices().len()] } else { [0, 0] };
        let components = 2 * self.bistatic.len() + 4 * self.monostatic.len() + 7 * triangles + 6 * self.probes.len();
        let positions =
            2 * (self.bistatic.len() + self.monostatic.len()) + 3 * (triangles + vertices + self.probes.len());
        NPY_DOUBLE * (self.parts * components as f64 + positions as f64 / self.frames as f64)
    }
}

/// The mean bytes of the keys of `count` rows, with their commas.
fn keys<const N: usize>(count: usize, of_row: impl Fn(usize) -> [f64; N]) -> f64 {
    let bytes: usize = spread(count, SAMPLES).flat_map(of_row).map(|value| key(value).len() + 1).sum();
    bytes as f64 / count.clamp(1, SAMPLES) as f64
}
