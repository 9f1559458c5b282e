//! Built-in surfaces.

use super::positive;
use crate::Vec3;
use crate::mesh::surface::check_count;
use crate::mesh::{MeshError, Repairs, Surface};
use std::f64::consts::TAU;

/// A sphere about the origin with 30·4^`level` edges: an icosahedron, split and projected `level` times.
pub fn sphere(radius: f64, level: usize) -> Result<Surface, MeshError> {
    positive("radius", radius)?;
    check_count(20.0 * 4f64.powf(level as f64))?;
    let golden = (1.0 + 5f64.sqrt()) / 2.0;
    let seeds = [[0.0, -1.0, -golden], [0.0, -1.0, golden], [0.0, 1.0, -golden], [0.0, 1.0, golden]];
    let rolled = |shift: usize| seeds.map(|seed| Vec3([0, 1, 2].map(|axis| seed[(axis + 3 - shift) % 3])).unit());
    let vertices: Vec<Vec3> = (0..3).flat_map(rolled).collect();
    // Only neighbouring vertices of an icosahedron subtend an acute angle.
    let triples = (0..12).flat_map(|a| (a + 1..12).flat_map(move |b| (b + 1..12).map(move |c| [a, b, c])));
    let faces = triples.filter(|face| (0..3).all(|i| vertices[face[i]].dot(vertices[face[(i + 1) % 3]]) > 0.0));
    let mut surface = finish("sphere", vertices.clone(), faces.collect())?;
    for _ in 0..level {
        surface = surface.refined()?.moved(Vec3::unit);
    }
    surface.scaled(radius)
}

/// A cube about the origin, with `divisions` edges along each side.
pub fn cube(side: f64, divisions: usize) -> Result<Surface, MeshError> {
    positive("side", side)?;
    blocks("cube", side, divisions, &[[0, 0, 0]], 0.5)
}

/// The Fichera corner: a cube about the origin without the octant x, y, z > 0, with `divisions` edges along each
/// half side.
pub fn fichera(side: f64, divisions: usize) -> Result<Surface, MeshError> {
    positive("side", side)?;
    let octants: Vec<[i32; 3]> = (0..7).map(|i| [i & 1, (i >> 1) & 1, i >> 2]).collect();
    blocks("fichera", side / 2.0, divisions, &octants, 1.0)
}

/// A rectangle about the origin in the plane z = 0, facing +z, with `width` along x. The longer side has
/// `divisions` edges, and the other as many as keep the cells nearly square.
pub fn plate(width: f64, height: f64, divisions: usize) -> Result<Surface, MeshError> {
    positive("width", width)?;
    positive("height", height)?;
    positive("number of divisions", divisions as f64)?;
    let counts = [width, height].map(|side| (divisions as f64 * side / width.max(height)).round().max(1.0));
    check_count(2.0 * counts[0] * counts[1])?;
    let mut vertices = Vec::new();
    let mut triangles = Vec::new();
    let point = |u: f64, v: f64| Vec3::new((u - 0.5) * width, (v - 0.5) * height, 0.0);
    grid(&mut vertices, &mut triangles, counts.map(|count| count as usize), point);
    finish("plate", vertices, triangles)
}

/// A torus about the z axis: a tube of radius `minor` around a circle of radius `major`, with edges near `size`.
pub fn torus(major: f64, minor: f64, size: f64) -> Result<Surface, MeshError> {
    positive("major radius", major)?;
    positive("minor radius", minor)?;
    positive("edge size", size)?;
    if minor >= major {
        return Err(MeshError::Invalid(format!("the minor radius {minor} must be below the major radius {major}")));
    }
    let rows = 2.0 * (0.5 * TAU * minor / (ROW_HEIGHT * size)).round().max(3.0);
    check_count(2.0 * rows * TAU * major / size)?;
    let rows = rows as usize;
    let ring = |row: usize| {
        let (sin, cos) = (TAU * (row % rows) as f64 / rows as f64).sin_cos();
        let radius = major + minor * cos;
        let count = ((TAU * radius / size).round() as usize).max(6);
        let point = |i: usize| {
            let angle = TAU * (i as f64 + 0.5 * (row % 2) as f64) / count as f64;
            Vec3::new(radius * angle.cos(), radius * angle.sin(), minor * sin)
        };
        (0..count).map(point).collect()
    };
    let mut vertices = Vec::new();
    let mut triangles = Vec::new();
    let rings: Vec<Vec<usize>> = (0..=rows).map(|row| append(&mut vertices, ring(row))).collect();
    for pair in rings.windows(2) {
        let [a, b] = [&pair[0], &pair[1]].map(|ring| [ring.as_slice(), &ring[..1]].concat());
        stitch(&vertices, &mut triangles, &a, &b);
    }
    finish("torus", vertices, triangles)
}

/// The NASA almond of Woo, Wang, Schuh and Sanders (1993), with its tip towards +x and its broad side in the plane
/// z = 0. The benchmark is 0.2523744 m long. Edges are near `size`.
pub fn almond(length: f64, size: f64) -> Result<Surface, MeshError> {
    positive("length", length)?;
    positive("edge size", size)?;
    let size = (size / length).min(0.1);
    check_count(0.63 / (0.5 * ROW_HEIGHT * size * size))?;
    // Rows are spaced along the rim, which is the longest way from tail to tip.
    let rim = |u: f64| almond_point(u, 0.0);
    let rows = divide(rim, |arc| (arc / (ROW_HEIGHT * size)).round() as usize, 1 << 16);
    let mut vertices = Vec::new();
    let mut triangles = Vec::new();
    let mut arcs = Vec::new();
    for (row, &u) in rows.iter().enumerate() {
        // One quadrant is meshed, and mirrored below, so that the mesh has the symmetries of the body.
        let section = |v: f64| almond_point(u, v * TAU / 4.0);
        let is_end = row == 0 || row + 1 == rows.len();
        let steps = if is_end { vec![0.0] } else { divide(section, |arc| (arc / size).round() as usize, 256) };
        arcs.push(append(&mut vertices, steps.into_iter().map(|v| section(v) * length).collect()));
    }
    arcs.windows(2).for_each(|pair| stitch(&vertices, &mut triangles, &pair[0], &pair[1]));
    for mirror in [Vec3::new(1.0, -1.0, 1.0), Vec3::new(1.0, 1.0, -1.0)] {
        let images = vertices.iter().map(|point| Vec3([0, 1, 2].map(|axis| point[axis] * mirror[axis]))).collect();
        let images = append(&mut vertices, images);
        triangles.extend(triangles.clone().into_iter().map(|corners| corners.map(|v| images[v])));
    }
    finish("almond", vertices, triangles)
}

/// A point of the almond of length one. `u` runs from the tail at 0 to the tip at 1, and `psi` around the x axis.
fn almond_point(u: f64, psi: f64) -> Vec3 {
    const TAIL: f64 = 0.416667;
    // The square crowds samples at the blunt tail, where the width grows as a square root.
    let t = u * u - TAIL;
    let (width, height) = if u >= 1.0 {
        (0.0, 0.0) // The published constants are rounded, and miss the tip.
    } else if t <= 0.0 {
        let profile = (1.0 - (t / TAIL).powi(2)).sqrt();
        (0.193333 * profile, 0.064444 * profile)
    } else {
        let profile = (1.0 - (t / 2.08335).powi(2)).sqrt() - 0.96;
        (4.83345 * profile, 1.61115 * profile)
    };
    Vec3::new(t, width * psi.cos(), height * psi.sin())
}

/// The height of an equilateral triangle of side one.
const ROW_HEIGHT: f64 = 0.866_025_403_784_438_6;

/// The welding and turning that put a shape together are no repairs of a user's mesh.
fn finish(name: &str, vertices: Vec<Vec3>, triangles: Vec<[usize; 3]>) -> Result<Surface, MeshError> {
    let mut surface = Surface::new(vertices, triangles)?.with_part(name, |_| true);
    surface.repairs = Repairs::default();
    Ok(surface)
}

fn append(vertices: &mut Vec<Vec3>, points: Vec<Vec3>) -> Vec<usize> {
    let start = vertices.len();
    vertices.extend(points);
    (start..vertices.len()).collect()
}

/// Adds the image of the unit square, cut into `m` by `n` cells of two triangles.
fn grid(
    vertices: &mut Vec<Vec3>,
    triangles: &mut Vec<[usize; 3]>,
    [m, n]: [usize; 2],
    point: impl Fn(f64, f64) -> Vec3,
) {
    let start = vertices.len();
    for j in 0..=n {
        vertices.extend((0..=m).map(|i| point(i as f64 / m as f64, j as f64 / n as f64)));
    }
    for a in (0..n).flat_map(|j| (0..m).map(move |i| start + j * (m + 1) + i)) {
        triangles.extend([[a, a + 1, a + m + 2], [a, a + m + 2, a + m + 1]]);
    }
}

/// The boundary of some cubes of a lattice, whose point (`middle`, `middle`, `middle`) goes to the origin.
fn blocks(name: &str, side: f64, divisions: usize, cubes: &[[i32; 3]], middle: f64) -> Result<Surface, MeshError> {
    positive("number of divisions", divisions as f64)?;
    let mut faces = Vec::new();
    for (cube, axis, far) in cubes.iter().flat_map(|&cube| (0..6).map(move |i| (cube, i / 2, i as i32 % 2))) {
        let mut beyond = cube;
        beyond[axis] += 2 * far - 1;
        if !cubes.contains(&beyond) {
            faces.push((cube, axis, far));
        }
    }
    check_count(2.0 * faces.len() as f64 * (divisions as f64).powi(2))?;
    let mut vertices = Vec::new();
    let mut triangles = Vec::new();
    for (cube, axis, far) in faces {
        grid(&mut vertices, &mut triangles, [divisions; 2], |u, v| {
            let local = [f64::from(far), u, v];
            Vec3([0, 1, 2].map(|i| (f64::from(cube[i]) + local[(i + 3 - axis) % 3] - middle) * side))
        });
    }
    finish(name, vertices, triangles)
}

/// The parameters that cut a curve on [0, 1] into equal arcs: `count(length)` of them, and at least one.
fn divide(curve: impl Fn(f64) -> Vec3, count: impl Fn(f64) -> usize, samples: usize) -> Vec<f64> {
    let mut arcs = vec![0.0];
    for i in 0..samples {
        let chord = curve((i + 1) as f64 / samples as f64) - curve(i as f64 / samples as f64);
        arcs.push(arcs[i] + chord.norm());
    }
    let pieces = count(arcs[samples]).max(1);
    let parameter = |piece: usize| {
        let arc = arcs[samples] * piece as f64 / pieces as f64;
        let i = arcs.partition_point(|&before| before <= arc) - 1;
        (i as f64 + (arc - arcs[i]) / (arcs[i + 1] - arcs[i])) / samples as f64
    };
    (0..pieces).map(parameter).chain([1.0]).collect()
}

/// Fills the strip between two rows of vertices, always by the shorter diagonal.
fn stitch(vertices: &[Vec3], triangles: &mut Vec<[usize; 3]>, a: &[usize], b: &[usize]) {
    let length = |from: usize, to: usize| (vertices[from] - vertices[to]).norm();
    let mut i = 0;
    let mut j = 0;
    while i + 1 < a.len() || j + 1 < b.len() {
        if j + 1 == b.len() || (i + 1 < a.len() && length(a[i + 1], b[j]) <= length(a[i], b[j + 1])) {
            triangles.push([a[i], a[i + 1], b[j]]);
            i += 1;
        } else {
            triangles.push([a[i], b[j + 1], b[j]]);
            j += 1;
        }
    }
}
