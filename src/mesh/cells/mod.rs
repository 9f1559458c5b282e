//! The cells into which a surface divides space.
//!
//! A triangle has two faces: `2t` on the side that its normal points to, and `2t + 1`. Faces that look at each other
//! around an edge belong to one shell. Of the shells of a connected surface, one wraps it from outside and each of the
//! others bounds a cell. Rays then tell which cell each connected surface lies in. Nothing depends on orientation.

mod scatter;

use super::search::Hit;
use super::union_find::UnionFind;
use super::{Surface, Volume};
use crate::Vec3;
use rayon::prelude::*;
use std::collections::BTreeSet;

/// The connected pieces of space around a surface that does not cross itself. Cell 0 is the unbounded one.
#[derive(Clone, Debug)]
pub(crate) struct Cells {
    of_face: Vec<usize>,
    /// The volume of each cell, less that of whatever lies in it. It has no meaning for cell 0.
    volumes: Vec<f64>,
}

impl Cells {
    pub fn new(surface: &Surface) -> Self {
        let (shell_of, shells) = shells(surface, |_| true);
        let (component_of, components) = surface.topology.components();

        // A shell's volume counts as positive if its faces look inward.
        let (mut enclosed, mut first_triangle) = (vec![0.0; shells], vec![None; components]);
        for (t, &component) in component_of.iter().enumerate() {
            let origin = surface.corners(*first_triangle[component].get_or_insert(t))[0];
            let [a, b, c] = surface.corners(t).map(|corner| corner - origin);
            let cone = a.dot(b.cross(c)) / 6.0;
            enclosed[shell_of[front(t)]] -= cone;
            enclosed[shell_of[back(t)]] += cone;
        }
        let first_triangle: Vec<usize> = first_triangle.into_iter().flatten().collect();
        let mut wrapper: Vec<usize> = first_triangle.iter().map(|&t| shell_of[front(t)]).collect();
        for (face, &shell) in shell_of.iter().enumerate() {
            let least = &mut wrapper[component_of[face / 2]];
            if enclosed[shell] < enclosed[*least] {
                *least = shell;
            }
        }

        // Node 0 is infinity, and node `shell + 1` a shell.
        let mut cells = UnionFind::new(shells + 1);
        for (component, &t) in first_triangle.iter().enumerate() {
            // The first face that a ray meets of another component belongs to the shell that looks at this one.
            let first_hits = cast(surface, surface.centroid(t), |mut hits| {
                hits.retain(|hit| component_of[hit.triangle] != component);
                hits.sort_by_key(|hit| component_of[hit.triangle]);
                hits.dedup_by_key(|hit| component_of[hit.triangle]);
                hits
            });
            let seen = first_hits.iter().map(|hit| (shell_of[hit.face()], wrapper[component_of[hit.triangle]]));
            let around = seen.filter(|(shell, wrapper)| shell != wrapper).map(|(shell, _)| shell);
            let innermost = around.min_by(|&a, &b| enclosed[a].total_cmp(&enclosed[b]));
            cells.join(wrapper[component] + 1, innermost.map_or(0, |shell| shell + 1));
        }
        let (cell_of, count) = cells.into_numbers();
        let mut volumes = vec![0.0; count];
        enclosed.iter().zip(&cell_of[1..]).for_each(|(volume, &cell)| volumes[cell] += volume);
        Self { of_face: shell_of.iter().map(|shell| cell_of[shell + 1]).collect(), volumes }
    }

    pub fn count(&self) -> usize {
        self.volumes.len()
    }

    pub fn volume(&self, cell: usize) -> f64 {
        self.volumes[cell]
    }

    /// The cell on the side that a triangle's normal points to, then the other.
    pub fn sides(&self, triangle: usize) -> [usize; 2] {
        [self.of_face[front(triangle)], self.of_face[back(triangle)]]
    }

    /// The cell that holds a point. A point on the surface gets either side's.
    pub fn locate(&self, surface: &Surface, point: Vec3) -> usize {
        let first = cast(surface, point, |hits| hits.into_iter().take(1).collect());
        first.first().map_or(0, |hit| self.of_face[hit.face()])
    }

    /// The faces that look into each cell.
    pub fn faces(&self) -> Vec<Vec<usize>> {
        let mut faces = vec![Vec::new(); self.count()];
        self.of_face.iter().enumerate().for_each(|(face, &cell)| faces[cell].push(face));
        faces
    }

    /// A point well inside the bounded cell that has these faces: the midpoint of a chord that is farthest from them.
    pub fn point_in(&self, surface: &Surface, faces: &[usize]) -> Vec3 {
        const CHORDS: usize = 32;
        let midpoint = |&face: &usize| {
            let t = face / 2;
            let sign = if face % 2 == 0 { 1.0 } else { -1.0 };
            let start = surface.centroid(t);
            let inward = surface.normal(t) * sign;
            let hits = surface.tree().hits(start, inward, f64::INFINITY);
            start + inward * hits.iter().find(|hit| hit.triangle != t).map_or(0.0, |hit| 0.5 * hit.at)
        };
        let points = faces.iter().step_by(faces.len().div_ceil(CHORDS)).map(midpoint);
        let clearest = points.map(|point| (surface.distance(point), point)).max_by(|a, b| a.0.total_cmp(&b.0));
        let Some((clearance, point)) = clearest else { return Vec3::ZERO };
        // People copy this point, so it keeps no more digits than it needs.
        let scale = 10f64.powf(-(0.5 * clearance).log10().floor());
        let rounded = point.map(|x| (x * scale).round() / scale + 0.0);
        if (rounded - point).norm() < clearance { rounded } else { point }
    }

    /// The cells that touch the chosen triangles from inside. Fails with a point where those do not close up.
    pub fn inside(&self, surface: &Surface, chosen: &[bool]) -> Result<Vec<usize>, Vec3> {
        let is_odd = |&edge: &usize| surface.fan(edge).iter().filter(|wing| chosen[wing.triangle]).count() % 2 == 1;
        if let Some(edge) = (0..surface.edge_count()).find(is_odd) {
            return Err(surface.edge_middle(edge));
        }
        // Node `2 cell + 1` stands for the cell being inside, which flips across a chosen triangle.
        let mut parity = UnionFind::new(2 * self.count());
        for (t, &flips) in chosen.iter().enumerate() {
            let [one, other] = self.sides(t);
            let same_states = if flips { [(0, 1), (1, 0)] } else { [(0, 0), (1, 1)] };
            for (state, other_state) in same_states {
                parity.join(2 * one + state, 2 * other + other_state);
            }
        }
        let mut cells: Vec<usize> = (0..chosen.len()).filter(|&t| chosen[t]).flat_map(|t| self.sides(t)).collect();
        cells.sort_unstable();
        cells.dedup();
        cells.retain(|cell| parity.find(2 * cell + 1) == 0);
        Ok(cells)
    }

    /// The bounded cells that some volumes fill, or `None` if they are no union of such cells.
    pub fn filled_by(&self, surface: &Surface, volumes: &[&Volume]) -> Option<Vec<usize>> {
        if volumes.iter().all(|volume| !volume.seeds.is_empty()) {
            let seeds = volumes.iter().flat_map(|volume| &volume.seeds);
            let cells: BTreeSet<usize> = seeds.map(|&seed| self.locate(surface, seed)).collect();
            return (!cells.contains(&0)).then(|| cells.into_iter().collect());
        }
        let place = |&[a, b, c, d]: &[Vec3; 4]| {
            (self.locate(surface, (a + b + c + d) / 4.0), (b - a).cross(c - a).dot(d - a).abs() / 6.0)
        };
        let mut filled = vec![0.0; self.count()];
        for (cell, volume) in volumes.par_iter().flat_map(|volume| &volume.tetrahedra).map(place).collect::<Vec<_>>() {
            filled[cell] += volume;
        }
        // The centroid of a sliver on the boundary may fall on either side of it.
        let rounding = 1e-6 * filled.iter().sum::<f64>();
        let cells: Vec<usize> = (0..self.count()).filter(|&cell| filled[cell] > rounding).collect();
        let is_full = |&cell: &usize| cell != 0 && (filled[cell] - self.volumes[cell]).abs() <= rounding;
        (!cells.is_empty() && cells.iter().all(is_full)).then_some(cells)
    }
}

/// The face on the side that a triangle's normal points to.
fn front(triangle: usize) -> usize {
    2 * triangle
}

fn back(triangle: usize) -> usize {
    2 * triangle + 1
}

/// The shell of each face, and the number of shells. Faces join around the edges that pass the test.
pub(super) fn shells(surface: &Surface, joins: impl Fn(usize) -> bool) -> (Vec<usize>, usize) {
    let mut shells = UnionFind::new(2 * surface.triangles().len());
    for fan in (0..surface.edge_count()).filter(|&edge| joins(edge)).map(|edge| surface.fan(edge)) {
        for (wing, next) in fan.iter().zip(fan.iter().cycle().skip(1)) {
            let facing_next = if wing.forward { front(wing.triangle) } else { back(wing.triangle) };
            let facing_previous = if next.forward { back(next.triangle) } else { front(next.triangle) };
            shells.join(facing_next, facing_previous);
        }
    }
    shells.into_numbers()
}

/// The hits that `select` keeps of a ray from `origin`. Directions are tried until none of those grazes an edge.
fn cast(surface: &Surface, origin: Vec3, select: impl Fn(Vec<Hit>) -> Vec<Hit>) -> Vec<Hit> {
    const TRIES: u32 = 16;
    let mut hits = Vec::new();
    for attempt in 1..=TRIES {
        // Irrational steps keep the rays off the planes and diagonals that meshes favour.
        let direction = Vec3::new(2.0, 3.0, 5.0).map(|prime: f64| (f64::from(attempt) * prime.sqrt()).fract() - 0.5);
        hits = select(surface.tree().hits(origin, direction, f64::INFINITY));
        if !hits.iter().any(|hit| hit.grazes_edge) {
            break;
        }
    }
    hits
}
