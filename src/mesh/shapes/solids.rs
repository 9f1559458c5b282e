//! Built-in bodies of tetrahedra. Each is one volume and has one surface, both named after its shape.

use super::positive;
use crate::Vec3;
use crate::mesh::tetrahedra::{Draft, check_count};
use crate::mesh::{Label, MeshError, Tetrahedra};

/// A box about the origin with these sides, named "box". The longest has `divisions` cells, and the others as many as
/// keep the cells nearly cubes. Each cell is six tetrahedra.
pub fn cuboid(sides: [f64; 3], divisions: usize) -> Result<Tetrahedra, MeshError> {
    ["width", "height", "length"].into_iter().zip(sides).try_for_each(|(what, side)| positive(what, side))?;
    positive("number of divisions", divisions as f64)?;
    let longest = sides.into_iter().fold(0.0, f64::max);
    let counts = sides.map(|side| (divisions as f64 * side / longest).round().max(1.0));
    lattice("box", counts, false, |point| Vec3(std::array::from_fn(|axis| 0.5 * sides[axis] * point[axis])))
}

/// A ball about the origin, named "ball", of 48·`divisions`³ tetrahedra in `divisions` shells.
pub fn ball(radius: f64, divisions: usize) -> Result<Tetrahedra, MeshError> {
    positive("radius", radius)?;
    positive("number of divisions", divisions as f64)?;
    // Each concentric cube becomes a sphere, on which its lines are evenly spaced in angle.
    lattice("ball", [2.0 * divisions as f64; 3], true, |point| {
        let shell = point.0.iter().fold(0.0, |most: f64, x| most.max(x.abs()));
        let direction = point.map(|x| (std::f64::consts::FRAC_PI_4 * x / shell).tan());
        if shell == 0.0 { point } else { direction.unit() * (radius * shell) }
    })
}

/// The image of the cube [−1, 1]³, whose cells are cut round a diagonal as Kuhn does. If it `is_mirrored`, the
/// diagonals point away from the centre.
fn lattice(
    name: &str,
    counts: [f64; 3],
    is_mirrored: bool,
    map: impl Fn(Vec3) -> Vec3,
) -> Result<Tetrahedra, MeshError> {
    check_count(6.0 * counts.iter().product::<f64>())?;
    let counts = counts.map(|count| count as usize);
    let all = |[x, y, z]: [usize; 3]| (0..x * y * z).map(move |n| [n % x, n / x % y, n / (x * y)]);
    let point =
        |at: [usize; 3]| map(Vec3(std::array::from_fn(|axis| (2 * at[axis]) as f64 / counts[axis] as f64 - 1.0)));
    let mut draft = Draft { vertices: all(counts.map(|count| count + 1)).map(point).collect(), ..Draft::default() };
    for cell in all(counts) {
        for axes in [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]] {
            let vertex = |moves: usize| {
                let is_far =
                    |axis: usize| axes[..moves].contains(&axis) != (is_mirrored && 2 * cell[axis] < counts[axis]);
                (0..3).rev().fold(0, |index, axis| index * (counts[axis] + 1) + cell[axis] + usize::from(is_far(axis)))
            };
            let last = draft.tetrahedra.len();
            draft.tetrahedra.push([0, 1, 2, 3].map(vertex));
            if draft.volume(last) < 0.0 {
                draft.tetrahedra[last].swap(0, 1);
            }
        }
    }
    let mut mesh = Tetrahedra::from_draft(draft)?.with_volume(name, |_| true);
    mesh.draft.sheets = vec![(Label::named(name), mesh.boundary_faces().iter().map(|&face| mesh.face(face)).collect())];
    Ok(mesh)
}
