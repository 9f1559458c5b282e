use super::*;
use crate::mesh::tests::{random_point, sample, scrambled};
use crate::mesh::{Cells, Info, Label, Volume, shapes};
use fastrand::Rng;
use std::f64::consts::{PI, TAU};

/// A body of revolution as CAD programs export it: one ring of triangles for each step of the profile, however long,
/// in single precision. The profile is pairs of a radius and a height.
fn turned(profile: &[(f64, f64)], facets: usize) -> Surface {
    let at = |(radius, z): (f64, f64), i: usize| {
        let (sin, cos) = (TAU * (i % facets) as f64 / facets as f64).sin_cos();
        Vec3::new(radius * cos, radius * sin, z).map(|x| f64::from(x as f32))
    };
    let quads = profile
        .windows(2)
        .flat_map(|p| (0..facets).map(move |i| [at(p[0], i), at(p[0], i + 1), at(p[1], i + 1), at(p[1], i)]));
    let vertices: Vec<Vec3> = quads.flat_map(|[a, b, c, d]| [a, b, c, a, c, d]).collect();
    let triangles = (0..vertices.len() / 3).map(|t| [3 * t, 3 * t + 1, 3 * t + 2]).collect();
    Surface::new(vertices, triangles).unwrap()
}

fn can(radius: f64, height: f64, facets: usize) -> Surface {
    turned(&[(0.0, 0.0), (radius, 0.0), (radius, height), (0.0, height)], facets)
}

/// The least angle of each triangle in degrees, ascending.
fn least_angles(surface: &Surface) -> Vec<f64> {
    let least = |[a, b, c]: [Vec3; 3]| angle(b - a, c - a).min(angle(a - b, c - b)).min(angle(a - c, b - c));
    let mut angles: Vec<f64> = (0..surface.triangles().len()).map(|t| least(surface.corners(t)).to_degrees()).collect();
    angles.sort_by(f64::total_cmp);
    angles
}

/// The greatest distance from the corners, middles and centroids of one surface to another.
fn distance(from: &Surface, to: &Surface) -> f64 {
    let middles = (0..from.edge_count()).map(|edge| from.edge_middle(edge));
    let points =
        from.vertices().iter().copied().chain(middles).chain((0..from.triangles().len()).map(|t| from.centroid(t)));
    points.map(|point| to.distance(point)).inspect(|distance| assert!(distance.is_finite())).fold(0.0, f64::max)
}

fn volume(info: &Info) -> f64 {
    info.regions.as_ref().unwrap().iter().map(|region| region.volume).sum()
}

/// Remeshes, and checks what holds for any body.
fn checked(input: &Surface, size: f64) -> (Surface, Info) {
    let output = input.remeshed(size).unwrap();
    let (before, after) = (input.info(), output.info());
    let topology = |info: &Info| {
        let euler = (info.vertices + info.triangles) as isize - info.edges as isize;
        (euler, info.components, info.borders, info.regions.as_ref().map(Vec::len), info.parts.len())
    };
    assert_eq!(topology(&after), topology(&before));
    let (away, missed) = (distance(&output, input) / size, distance(input, &output) / size);
    let angles = least_angles(&output);
    println!(
        "{} triangles, {away:.3} and {missed:.3} apart, angles {:.1} and {:.1}",
        after.triangles,
        angles[0],
        angles[angles.len() / 10]
    );
    assert!(away < 0.1 && missed < 0.15 && after.longest_edge < 1.7 * size, "{away} {missed} {after}");
    (output, after)
}

#[test]
fn a_can_of_slivers_becomes_even_and_keeps_its_rims() {
    let input = can(1.0, 4.0, 200);
    let (output, info) = checked(&input, 0.2);
    assert_eq!((input.unfitness(2.0), output.unfitness(2.0)), (Some("long and thin"), None));
    assert!((info.area / (10.0 * PI) - 1.0).abs() < 0.005 && (volume(&info) / (4.0 * PI) - 1.0).abs() < 0.01);
    assert!((info.mean_edge / 0.2 - 1.0).abs() < 0.15 && least_angles(&output)[0] > 30.0);
    // No triangle cuts a rim: each is on a lid or stands nearly upright.
    assert!((0..info.triangles).map(|t| output.normal(t)[2].abs()).all(|z| !(0.1..1.0 - 1e-12).contains(&z)));
    assert!(output.vertices().iter().all(|&vertex| input.distance(vertex) < 1e-3));
}

#[test]
fn polyhedra_keep_their_exact_shape_and_parts() {
    let mut rng = Rng::with_seed(12);
    let plate = shapes::plate(2.0, 1.0, 8).unwrap().with_part("left", |p| p[0] < 0.0).with_part("low", |p| p[1] < 0.0);
    // A roof that turns by only 20 degrees.
    let roof = plate.moved(|p| Vec3::new(p[0], p[1], p[0].abs() * 10f64.to_radians().tan()));
    let roof = Surface::new(roof.vertices().to_vec(), roof.triangles().to_vec()).unwrap();
    for body in [shapes::fichera(2.0, 1).unwrap(), sample("two-cubes.msh"), plate, roof] {
        for size in [0.11, 0.17 + 0.2 * rng.f64()] {
            let input = scrambled(&body, &mut rng);
            let ((output, after), before) = (checked(&input, size), input.info());
            assert!(distance(&output, &input).max(distance(&input, &output)) < 1e-8);
            for (old, new) in before.parts.iter().zip(&after.parts) {
                assert!(old.label == new.label && (old.area - new.area).abs() < 1e-8);
            }
            assert!(least_angles(&output)[0] > 25.0);
        }
    }
}

#[test]
fn a_fine_mesh_is_coarsened() {
    let (output, info) = checked(&shapes::sphere(1.0, 4).unwrap(), 0.25);
    assert!((300..600).contains(&info.triangles) && least_angles(&output)[0] > 30.0);
    assert!(output.vertices().iter().all(|vertex| (vertex.norm() - 1.0).abs() < 2e-3));
}

#[test]
fn tips_wires_and_small_holes_survive_a_large_size() {
    let (cone, _) = checked(&turned(&[(0.0, 0.0), (1.0, 0.0), (0.0, 4.0)], 120), 0.3);
    assert!(cone.vertices().contains(&Vec3::new(0.0, 0.0, 4.0)));
    let (_, wire) = checked(&can(0.01, 3.0, 48), 0.3);
    assert!((wire.area / (TAU * 0.01 * 3.01) - 1.0).abs() < 0.05, "{wire}");
    let (washer, _) = checked(&turned(&[(0.01, 0.0), (2.0, 0.0)], 90), 0.3);
    let hole = washer.border_edges().filter(|&edge| washer.edge_middle(edge).norm() < 0.1);
    assert!((hole.map(|edge| washer.edge_length(edge)).sum::<f64>() / (TAU * 0.01) - 1.0).abs() < 0.06);
}

#[test]
fn the_walls_of_a_thin_tube_do_not_cross() {
    let (_, tube) = checked(&turned(&[(0.995, 0.0), (1.0, 0.0), (1.0, 1.0), (0.995, 1.0), (0.995, 0.0)], 180), 0.4);
    assert!((volume(&tube) / (PI * (1.0 - 0.995 * 0.995)) - 1.0).abs() < 0.1, "{tube}");
}

#[test]
fn random_turned_bodies_keep_their_shape() {
    let mut rng = Rng::with_seed(13);
    for _ in 0..8 {
        // Steps, cones and a fillet of any radius, tilted and away from the origin.
        let (mut profile, mut z, fillet) = (vec![(0.0, 0.0)], 0.0, 0.3 * rng.f64().powi(3) + 1e-3);
        for _ in 0..rng.usize(1..5) {
            profile.push((0.4 + rng.f64(), z));
            z += 0.3 + rng.f64();
        }
        let quarter = (0..=8).map(|i| (f64::from(i) * PI / 16.0).sin_cos());
        profile.extend(quarter.map(|(sin, cos)| (0.5 + fillet * cos, z + fillet * sin)).chain([(0.0, z + fillet)]));
        let (axis, offset) = (random_point(&mut rng, 1.0).unit(), random_point(&mut rng, 5.0));
        let tilt = |p: Vec3| (axis * (2.0 * p.dot(axis)) - p + offset).map(|x| f64::from(x as f32));
        let input = turned(&profile, rng.usize(16..150)).moved(tilt);
        let ((output, after), before) = (checked(&input, 0.2 + 0.2 * rng.f64()), input.info());
        let (area, volume) = (after.area / before.area - 1.0, volume(&after) / volume(&before) - 1.0);
        println!("area {area:+.4}, volume {volume:+.4}");
        assert!(area.abs() < 0.015 && volume.abs() < 0.03);
        assert!(least_angles(&output)[after.triangles / 10] > 25.0);
    }
}

#[test]
fn a_volume_still_names_its_cell() {
    let mut ball = shapes::sphere(1.0, 3).unwrap();
    let cone = |t: usize| std::array::from_fn(|i| ball.corners(t).get(i).copied().unwrap_or_default());
    ball.volumes =
        vec![Volume { label: Label::named("ball"), tetrahedra: (0..1280).map(cone).collect(), seeds: vec![] }];
    let output = ball.remeshed(0.3).unwrap().translated([5.0, 0.0, 0.0].into()).unwrap();
    assert_eq!(Cells::new(&output).filled_by(&output, &[&output.volumes()[0]]), Some(vec![1]));
}

#[test]
fn triangles_that_only_rounding_left_are_no_creases() {
    let points = [[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [1.0, 1.0, 0.0], [0.0, 1.0, 0.0], [0.31, 0.31, 1e-7]];
    let input = Surface::new(points.map(Vec3).to_vec(), vec![[0, 1, 2], [0, 2, 4], [0, 4, 3], [4, 2, 3]]).unwrap();
    assert!(least_angles(&checked(&input, 0.2).0)[0] > 30.0);
}

#[test]
fn impossible_sizes_are_refused_at_once() {
    let cube = shapes::cube(1.0, 1).unwrap();
    assert!([0.0, -1.0, f64::NAN, f64::INFINITY, 1e-6].iter().all(|&size| cube.remeshed(size).is_err()));
    assert!((cube.remeshed(1e9).unwrap().info().area - 6.0).abs() < 1e-12);
}
