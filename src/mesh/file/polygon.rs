//! Cuts polygons into triangles.

use crate::Vec3;

/// The most corners of one face, since the time to cut it grows at least with their square.
const MAX_CORNERS: u64 = 10_000;

pub(super) fn check_corners(count: u64) -> Result<(), String> {
    if (3..=MAX_CORNERS).contains(&count) {
        return Ok(());
    }
    Err(format!("a face has {count} corners, but needs from 3 to {MAX_CORNERS}; export the mesh as triangles"))
}

/// Adds the triangles of a polygon, which need be neither convex nor quite flat.
pub(super) fn triangulate(vertices: &[Vec3], corners: &[usize], triangles: &mut Vec<[usize; 3]>) -> Result<(), String> {
    let normal = |[a, b, c]: [usize; 3]| (vertices[b] - vertices[a]).cross(vertices[c] - vertices[a]);
    match *corners {
        [a, b, c] => triangles.push([a, b, c]),
        [a, b, c, d] => {
            // The diagonal from the first corner is the convention, unless it runs outside.
            let (usual, other) = ([[a, b, c], [a, c, d]], [[a, b, d], [b, c, d]]);
            let agreement = |[one, two]: [[usize; 3]; 2]| normal(one).unit().dot(normal(two).unit());
            triangles.extend(if agreement(usual) < -0.5 && agreement(other) > 0.0 { other } else { usual });
        }
        _ => {
            let fan = corners[1..].windows(2).map(|side| [corners[0], side[0], side[1]]);
            let up = fan.fold(Vec3::ZERO, |sum, triangle| sum + normal(triangle));
            return clip_ears(vertices, corners.to_vec(), up, triangles);
        }
    }
    Ok(())
}

/// Meisters' ear clipping, as seen from the direction `up`.
fn clip_ears(vertices: &[Vec3], mut ring: Vec<usize>, up: Vec3, triangles: &mut Vec<[usize; 3]>) -> Result<(), String> {
    let turn = |a: Vec3, b: Vec3, c: Vec3| (b - a).cross(c - a).dot(up);
    let mut tip = 1;
    let mut misses = 0;
    while ring.len() > 3 {
        let ear = [ring.len() - 1, 0, 1].map(|step| ring[(tip + step) % ring.len()]);
        let [a, b, c] = ear.map(|v| vertices[v]);
        let covers = |p: Vec3| ![a, b, c].contains(&p) && turn(a, b, p).min(turn(b, c, p)).min(turn(c, a, p)) >= 0.0;
        // Corners on a straight line go only when nothing else can, for they leave triangles without area.
        let is_ear = match turn(a, b, c) {
            area if area > 0.0 => !ring.iter().any(|&v| covers(vertices[v])),
            area => area == 0.0 && misses >= ring.len(),
        };
        if is_ear {
            triangles.push(ear);
            ring.remove(tip);
            misses = 0;
        } else if misses > 2 * ring.len() {
            return Err(format!("the face with a corner at {b} crosses itself; export the mesh as triangles"));
        } else {
            misses += 1;
        }
        tip = (tip + 1) % ring.len();
    }
    triangles.push([ring[0], ring[1], ring[2]]);
    Ok(())
}
