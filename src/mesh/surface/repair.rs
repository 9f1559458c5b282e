//! Welds vertices and removes the triangles that cannot carry a current.

use super::topology::side_opposite;
use super::weld::weld;
use crate::Vec3;
use crate::mesh::MeshError;
use rayon::prelude::*;
use std::collections::BTreeMap;

/// Vertices closer than this fraction of the bounding box's diagonal are one vertex.
const WELD_TOLERANCE: f64 = 1e-9;

/// A triangle lower than this fraction of its longest side is a line, to rounding.
const FLAT: f64 = 1e-12;

/// The lengths that count as zero.
#[derive(Clone, Copy)]
pub(in crate::mesh) struct Tolerances {
    /// The distance between two vertices.
    pub distance: f64,
    /// The height of a triangle.
    pub height: f64,
}

impl Tolerances {
    /// The tolerances for reading a mesh with this diagonal.
    pub fn for_size(diagonal: f64) -> Self {
        Self { distance: WELD_TOLERANCE * diagonal, height: 0.0 }
    }
}

/// What was changed to make a usable surface of the input.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Repairs {
    /// Vertices merged into another at the same place.
    pub welded_vertices: usize,
    /// Triangles dropped because two corners coincide.
    pub collapsed_triangles: usize,
    /// Triangles with three corners on a line, replaced by splitting their neighbours.
    pub flat_triangles: usize,
    /// Repeats of a triangle, dropped.
    pub duplicate_triangles: usize,
    /// Triangles turned over to agree with their neighbours, or to face out of a closed body.
    pub flipped_triangles: usize,
}

impl Repairs {
    /// A phrase for each kind of repair that was made.
    pub fn descriptions(&self) -> Vec<String> {
        let kinds = [
            (self.welded_vertices, "doubled vertices welded"),
            (self.collapsed_triangles, "collapsed triangles dropped"),
            (self.flat_triangles, "triangles without area removed"),
            (self.duplicate_triangles, "repeated triangles dropped"),
            (self.flipped_triangles, "triangles turned over"),
        ];
        kinds.iter().filter(|(count, _)| *count > 0).map(|(count, what)| format!("{count} {what}")).collect()
    }
}

/// Distinct triangles with area, on distinct vertices that are all in use.
pub(in crate::mesh) struct Repaired {
    pub vertices: Vec<Vec3>,
    pub triangles: Vec<[usize; 3]>,
    /// Pairs of an input triangle and a triangle that it became, in order of the former.
    pub descent: Vec<(usize, usize)>,
    pub repairs: Repairs,
}

/// A triangle's corners, and the input triangle that it comes from.
type Traced = ([usize; 3], usize);

pub(in crate::mesh) fn repair(
    mut vertices: Vec<Vec3>,
    mut triangles: Vec<[usize; 3]>,
    tolerances: Tolerances,
) -> Result<Repaired, MeshError> {
    drop_unused(&mut vertices, &mut triangles);
    let mut repairs = Repairs::default();
    let welded = weld(&vertices, tolerances.distance);
    repairs.welded_vertices = welded.iter().enumerate().filter(|&(v, &to)| v != to).count();

    let mut traced: Vec<Traced> = triangles.iter().map(|corners| corners.map(|v| welded[v])).zip(0..).collect();
    traced.retain(|&(corners, _)| !is_collapsed(corners));
    repairs.collapsed_triangles = triangles.len() - traced.len();
    repairs.flat_triangles = remove_flat(&vertices, &mut traced, tolerances.height)?;

    let first = first_equal(traced.iter().map(|&(mut corners, _)| {
        corners.sort_unstable();
        corners
    }));
    triangles.clear();
    let mut descent: Vec<(usize, usize)> = Vec::with_capacity(traced.len());
    for (t, &(corners, origin)) in traced.iter().enumerate() {
        if first[t] == t {
            descent.push((origin, triangles.len()));
            triangles.push(corners);
        } else {
            descent.push((origin, descent[first[t]].1));
        }
    }
    repairs.duplicate_triangles = traced.len() - triangles.len();
    if triangles.is_empty() {
        return Err(MeshError::Invalid("no triangle has an area; check the coordinates".into()));
    }
    drop_unused(&mut vertices, &mut triangles);
    Ok(Repaired { vertices, triangles, descent, repairs })
}

fn is_collapsed([a, b, c]: [usize; 3]) -> bool {
    a == b || b == c || c == a
}

fn drop_unused(vertices: &mut Vec<Vec3>, triangles: &mut [[usize; 3]]) {
    let mut numbers = vec![None; vertices.len()];
    triangles.as_flattened().iter().for_each(|&v| numbers[v] = Some(0));
    let mut kept = 0;
    for (v, number) in numbers.iter_mut().enumerate().filter(|(_, number)| number.is_some()) {
        vertices[kept] = vertices[v];
        *number = Some(kept);
        kept += 1;
    }
    vertices.truncate(kept);
    triangles.as_flattened_mut().iter_mut().for_each(|v| *v = numbers[*v].unwrap_or(*v));
}

/// For each key, the index of the first that equals it.
fn first_equal<K: Ord + Send>(keys: impl Iterator<Item = K>) -> Vec<usize> {
    let mut sorted: Vec<(K, usize)> = keys.zip(0..).collect();
    sorted.par_sort_unstable();
    let mut first = vec![0; sorted.len()];
    for run in sorted.chunk_by(|a, b| a.0 == b.0) {
        run.iter().for_each(|&(_, i)| first[i] = run[0].1);
    }
    first
}

/// The longest side and the middle corner of a triangle whose corners lie on a line.
fn flat_side(vertices: &[Vec3], corners: [usize; 3], height: f64) -> Option<([usize; 2], usize)> {
    let sides = [0, 1, 2].map(|i| vertices[corners[(i + 1) % 3]] - vertices[corners[(i + 2) % 3]]);
    let squares = sides.map(|side| side.dot(side));
    let middle = (0..3).max_by(|&i, &j| squares[i].total_cmp(&squares[j]))?;
    let least_area = (height * squares[middle].sqrt()).clamp(FLAT * squares[middle], 1e-2 * squares[middle]);
    let flat = sides[0].cross(sides[1]).norm() <= least_area;
    flat.then(|| (side_opposite(corners, middle), corners[middle]))
}

/// Dropping a flat triangle would open a slit, so the triangles on its long side are split at its middle corner.
fn remove_flat(vertices: &[Vec3], traced: &mut Vec<Traced>, height: f64) -> Result<usize, MeshError> {
    const PASSES: usize = 32;
    // Flat triangles that lie in each other's way can multiply without end.
    let mut removed = 0;
    let most = 4 * traced.len() + 100;
    for _ in 0..PASSES {
        if traced.len() > most {
            break;
        }
        let splits: BTreeMap<_, _> =
            traced.iter().filter_map(|&(corners, _)| flat_side(vertices, corners, height)).collect();
        if splits.is_empty() {
            return Ok(removed);
        }
        removed += splits.len();
        let mut pending = Vec::new();
        for (whole, origin) in std::mem::take(traced) {
            pending.push(whole);
            let mut done = Vec::new();
            while let Some(corners) = pending.pop() {
                let split = (0..3).find_map(|i| {
                    let side = side_opposite(corners, i);
                    splits.get(&side).filter(|_| !done.contains(&side)).map(|&middle| (i, side, middle))
                });
                let Some((i, side, middle)) = split else {
                    traced.push((corners, origin));
                    continue;
                };
                done.push(side);
                // Both halves of the flat triangle itself collapse.
                let halves = [[corners[i], corners[(i + 1) % 3], middle], [corners[i], middle, corners[(i + 2) % 3]]];
                pending.extend(halves.into_iter().filter(|&half| !is_collapsed(half)));
            }
        }
    }
    match traced.iter().find_map(|&(corners, _)| flat_side(vertices, corners, height)) {
        None => Ok(removed),
        Some((_, v)) => Err(MeshError::Invalid(format!("triangles near {} have no area; remesh there", vertices[v]))),
    }
}
