//! Dividing the integral over two near or touching simplices into cells on which a product rule is accurate.
//!
//! Touching triangles are treated as Sauter and Schwab (2011, §5.2) do, in a form that serves one, two or three
//! shared vertices alike. Taking from the barycentric coordinates of x and y all that they have in common leaves
//!
//! x = (1 − ρ) z + ρ x̂ and y = (1 − ρ) z + ρ ŷ,
//!
//! with z in the shared simplex, and x̂ and ŷ in two faces that share no vertex. Then x − y = ρ (x̂ − ŷ), and with c
//! shared vertices the Jacobian ρ^{4−c} (1 − ρ)^{c−1} cancels the singularity. The kernel does not depend on z, so
//! that variable is integrated exactly. What remains is a regular integral over pairs of faces, which is subdivided
//! like any other. Across a narrow gap that takes (size/gap)² cells, so the work has a limit, and `near_singular` takes over.

use super::accuracy::{Accuracy, View};
use super::simplex::Simplex;
use crate::Vec3;
use crate::quadrature::Rule;
use std::ops::Mul;

/// The Jacobian above, for a shared simplex of this dimension. `rest` is 1 − ρ.
#[inline(always)]
pub(in crate::bem) fn radial_jacobian<T: Copy + Mul<Output = T>>(dimension: usize, rho: T, rest: T) -> T {
    match dimension {
        0 => rho * rho * rho,
        1 => rho * rho * rest,
        _ => rho * rest * rest,
    }
}

/// Two simplices, each with its rule.
pub(in crate::bem) struct Cell {
    pub simplices: [Simplex; 2],
    pub rules: [&'static Rule; 2],
    /// The share of the whole integral's measure.
    pub weight: f64,
}

/// The cells of one integral. Their making stops when they become too costly.
#[derive(Default)]
pub(in crate::bem) struct Cells {
    pub list: Vec<Cell>,
    /// The evaluations of the kernel that they cost, and that they may.
    pub cost: f64,
    allowance: f64,
    is_cut_short: bool,
}

/// In evaluations of the kernel: the cost of choosing two rules, of the distance between two edges, and of a ray of
/// a touching pair.
const CHOICE_COST: f64 = 250.0;
const DISTANCE_COST: f64 = 60.0;
const RAY_COST: usize = 4;

impl Cells {
    /// Divides the integral over two simplices whose first `shared` corners coincide. Returns whether the
    /// `allowance` of evaluations sufficed.
    pub fn divide(&mut self, accuracy: &Accuracy, points: [&[Vec3]; 2], shared: usize, allowance: f64) -> bool {
        self.list.clear();
        (self.cost, self.allowance, self.is_cut_short) = (0.0, allowance, false);
        if shared == 0 {
            subdivide(accuracy, points.map(Simplex::new), 1.0, false, self);
        } else {
            touching(accuracy, points, shared, self);
        }
        !self.is_cut_short
    }

    fn push(&mut self, cell: Cell, angular: bool) {
        let points = cell.rules[0].nodes.len() * cell.rules[1].nodes.len();
        self.cost += (points * if angular { RAY_COST } else { 1 }) as f64;
        self.list.push(cell);
    }
}

/// No cell is split below this share if its simplices touch, which only those of a faulty mesh do.
const LEAST_TOUCHING_WEIGHT: f64 = 1e-4;
/// Nor is any cell with two extended simplices split below this share, which resolves gaps of about 1/1000.
const LEAST_WEIGHT: f64 = 1e-10;

/// The cells of a pair of triangles whose first `shared` corners coincide.
fn touching(accuracy: &Accuracy, corners: [&[Vec3]; 2], shared: usize, cells: &mut Cells) {
    const VOLUMES: [f64; 3] = [1.0, 1.0, 0.5];
    // Each shared vertex belongs to the face of x or to that of y.
    for choice in 0..1 << shared {
        let face = |side: usize| {
            let (mut points, mut count) = ([Vec3::ZERO; 3], 0);
            for i in (0..3).filter(|&i| i >= shared || choice >> i & 1 == side) {
                points[count] = corners[side][i];
                count += 1;
            }
            (count > 0).then(|| Simplex::new(&points[..count]))
        };
        if let (Some(x), Some(y)) = (face(0), face(1)) {
            let weight = 4.0 * VOLUMES[shared - 1] * VOLUMES[x.dimension] * VOLUMES[y.dimension];
            subdivide(accuracy, [x, y], weight, true, cells);
        }
    }
}

/// Adds the cells of two disjoint simplices.
fn subdivide(accuracy: &Accuracy, simplices: [Simplex; 2], weight: f64, angular: bool, cells: &mut Cells) {
    if cells.cost > cells.allowance {
        cells.is_cut_short = true;
        return;
    }
    cells.cost += CHOICE_COST;
    let [x, y] = &simplices;
    let length = (y.center - x.center).norm();
    let radius = x.radius.max(y.radius);
    let axis = (y.center - x.center) * (1.0 / length.max(f64::MIN_POSITIVE));
    let extents = [x.extent(axis), y.extent(-axis)];
    // The gap along the line of centres is a cheap lower bound, and usually a close one.
    let mut gap = length - extents[0] - extents[1];
    if gap < 0.5 * radius {
        gap = x.distance(y);
        cells.cost += DISTANCE_COST * ((x.dimension + 1) * (y.dimension + 1)) as f64;
    }
    if !angular && accuracy.is_negligible(gap, radius) {
        return;
    }
    let rules = [0, 1].map(|side| {
        let Simplex { dimension, radius, .. } = simplices[side];
        accuracy.rule(&View { dimension, radius, gap, from_center: length - extents[1 - side], angular })
    });
    let side = match rules {
        [Some(x), Some(y)] => return cells.push(Cell { simplices, rules: [x, y], weight }, angular),
        [None, None] => usize::from(y.radius > x.radius),
        [_, second] => usize::from(second.is_none()),
    };
    let extended = x.dimension.min(y.dimension) > 0;
    let least = if gap < 1e-13 * radius || extended && gap < 1e-6 * radius {
        LEAST_TOUCHING_WEIGHT
    } else if extended {
        LEAST_WEIGHT
    } else {
        0.0
    };
    if weight <= least {
        // Two different rules, so that no two points coincide.
        let rules = [Rule::of_degree(x.dimension, 6), Rule::of_degree(y.dimension, 8)];
        return cells.push(Cell { simplices, rules, weight }, angular);
    }
    for half in simplices[side].bisect() {
        let mut simplices = simplices;
        simplices[side] = half;
        subdivide(accuracy, simplices, 0.5 * weight, angular, cells);
    }
}
