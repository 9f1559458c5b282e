//! The keys of `[output]` that ask for pictures and arrays: slices, grids and the kinds of file.

use super::error::Result;
use super::study::Study;
use super::sweep::check_size;
use super::table::{Table, Value};
use super::units::Dimension::Length;
use crate::Vec3;
use crate::model::{Model, Source};
use rayon::prelude::*;
use std::ops::Range;

const GRID_KEYS: &[&str] = &["x", "y", "z", "name"];
const AXIS_KEYS: &[&str] = &["from", "to", "count"];
const MOST_POINTS: usize = 4_000_000;
/// How many modes each phase is taken to have, before they are found.
pub(crate) const USUAL_MODES: usize = 10;

/// What a run writes beside its tables.
#[derive(Clone)]
pub(crate) struct Files {
    pub report: bool,
    pub vtk: bool,
    pub npy: bool,
    pub matrix: bool,
    /// Whether a search for modes writes their currents as a table. It always computes them.
    pub currents: bool,
    /// The slices and then the grids. Their points follow the listed ones among the study's probes.
    pub grids: Vec<Grid>,
}

impl Default for Files {
    fn default() -> Self {
        Self { report: true, vtk: false, npy: false, matrix: false, currents: false, grids: Vec::new() }
    }
}

/// Evenly spaced points in a box, which may be flat. x runs fastest and z slowest.
#[derive(Clone)]
pub(crate) struct Grid {
    /// The start of its files' names.
    pub stem: String,
    pub name: String,
    pub is_slice: bool,
    pub from: Vec3,
    pub to: Vec3,
    pub counts: [usize; 3],
    /// Which of the study's probes its points are.
    pub probes: Range<usize>,
}

impl Files {
    /// The probes that were listed one by one.
    pub fn listed<'a, T>(&self, probes: &'a [T]) -> &'a [T] {
        &probes[..self.grids.first().map_or(probes.len(), |grid| grid.probes.start)]
    }

    /// Gives the study the points of all slices and grids.
    pub(super) fn add_probes(&self, study: &mut Study, model: &Model) {
        let (probes, sources) = match study {
            Study::Harmonic(study) => (&mut study.probes, &study.sources[..]),
            Study::Transient(study) => (&mut study.probes, &study.sources[..]),
            Study::Modes(study) => (&mut study.probes, &[][..]),
        };
        probes.extend(self.grids.iter().flat_map(|grid| grid.points(sources, model)));
    }

    /// Reads the keys, for a study with this many listed probes.
    pub(super) fn read(output: &Table, study: &Study, mut probes: usize) -> Result<Self> {
        let flag = |key, default| output.or(key, default, Value::flag);
        let (samples, is_single) = match study {
            Study::Harmonic(harmonic) => (harmonic.wavenumbers.len(), harmonic.wavenumbers.len() == 1),
            Study::Transient(transient) => (transient.steps, false),
            Study::Modes(modes) => (USUAL_MODES * modes.bloch.phases().len().max(1), false),
        };
        let matrix = flag("save_matrix", false)?;
        if matrix && !is_single {
            return Err(output.require("save_matrix")?.invalid("needs a [harmonic] study at one frequency"));
        }
        let mut grids = Vec::new();
        for kind in ["slice", "grid"] {
            for (index, value) in output.list(&format!("{kind}s")).into_iter().enumerate() {
                let grid = Grid::read(value, kind == "slice", format!("{kind}_{index}"), probes)?;
                probes = grid.probes.end;
                check_size(samples, probes).map_err(|why| value.error(why))?;
                grids.push(grid);
            }
        }
        let report = flag("report", true)?;
        let currents = flag("currents", false)?;
        Ok(Self { report, vtk: flag("vtk", false)?, npy: flag("npy", false)?, matrix, currents, grids })
    }
}

impl Grid {
    fn read(value: Value, is_slice: bool, stem: String, first: usize) -> Result<Self> {
        let table = value.table(if is_slice { "a slice" } else { "a grid" }, GRID_KEYS)?;
        let mut from = Vec3::ZERO;
        let mut to = Vec3::ZERO;
        let mut counts = [1; 3];
        for (axis, key) in GRID_KEYS[..3].iter().enumerate() {
            (from.0[axis], to.0[axis], counts[axis]) = read_axis(table.require(key)?)?;
        }
        if is_slice && counts.iter().filter(|&&count| count > 1).count() != 2 {
            let cure = "give two of x, y and z as { from, to, count } and the third as one value, or use `grids`";
            return Err(value.error(format!("a slice is a plane; {cure}")));
        }
        let points = counts.iter().fold(1, |product: usize, &count| product.saturating_mul(count));
        if points > MOST_POINTS {
            return Err(
                value.error(format!("this has {points} points, and the most is {MOST_POINTS}; lower the counts"))
            );
        }
        let name = table.or("name", stem.replace('_', " "), |name| name.text().map(String::from))?;
        Ok(Self { stem, name, is_slice, from, to, counts, probes: first..first + points })
    }

    /// The way from one point to the next along each axis.
    fn steps(&self) -> Vec3 {
        Vec3(std::array::from_fn(|axis| (self.to[axis] - self.from[axis]) / (self.counts[axis] - 1).max(1) as f64))
    }

    /// The points. One that falls on a dipole or on the surface, where the field has no value, steps aside.
    fn points(&self, sources: &[Source], model: &Model) -> Vec<Vec3> {
        let [nx, ny, _] = self.counts;
        let steps = self.steps();
        let cell = if steps.norm() > 0.0 { steps.norm() } else { 0.01 * model.surface().bounding_box().diameter() };
        let least = (1e-6 * cell).max(1e-9 * model.surface().bounding_box().diameter());
        // A direction that no flat face is likely to hold.
        let aside = Vec3::new(0.41, 0.53, 0.74) * (0.05 * cell).max(1e3 * least);
        let point = |n: usize| {
            let indices = [n % nx, n / nx % ny, n / (nx * ny)];
            let point = self.from + Vec3(std::array::from_fn(|axis| steps[axis] * indices[axis] as f64));
            let is_here = |source: &Source| matches!(*source, Source::Dipole { position, .. } if (position - point).norm() < least);
            if !sources.iter().any(is_here) && model.distance(point) >= least {
                return point;
            }
            // At the edge of a cavity or a cell, few of the eight octants have a field.
            let step =
                |signs: usize| Vec3(std::array::from_fn(|i| if signs >> i & 1 == 0 { aside[i] } else { -aside[i] }));
            let steps = [0, 7, 1, 2, 3, 4, 5, 6].map(step);
            steps
                .into_iter()
                .map(|step| point + step)
                .find(|&at| model.region_at(at).is_some())
                .unwrap_or(point - aside)
        };
        (0..self.probes.len()).into_par_iter().map(point).collect()
    }
}

/// The ends and the count of one coordinate.
fn read_axis(value: Value) -> Result<(f64, f64, usize)> {
    if value.is_list() {
        return Err(value.invalid("must be one value or { from, to, count }; list uneven points under `probes`"));
    }
    if !value.is_table() {
        return value.quantity(Length).map(|at| (at, at, 1));
    }
    let table = value.table("the range of a slice or grid", AXIS_KEYS)?;
    let from = table.require("from")?.quantity(Length)?;
    let to = table.require("to")?.quantity(Length)?;
    if !(to - from).is_normal() || to < from {
        return Err(value.invalid("must have `from` below `to`"));
    }
    Ok((from, to, table.require("count")?.count(2, MOST_POINTS)?))
}
