use super::*;
use crate::Vec3;
use fastrand::Rng;
use std::f64::consts::PI;

/// The same surface as a soup of separate triangles, shuffled, each facing either way.
pub(crate) fn scrambled(surface: &Surface, rng: &mut Rng) -> Surface {
    let mut order: Vec<usize> = (0..surface.triangles().len()).collect();
    rng.shuffle(&mut order);
    let noise = 1e-11 * surface.bounding_box().diameter();
    let mut vertices = Vec::new();
    for &t in &order {
        let mut corners = surface.corners(t);
        rng.shuffle(&mut corners);
        vertices.extend(corners.map(|corner| corner + random_point(rng, noise)));
    }
    let mut parts = surface.parts().to_vec();
    for part in &mut parts {
        part.triangles = (0..order.len()).filter(|&t| part.triangles.binary_search(&order[t]).is_ok()).collect();
    }
    let triangles = (0..order.len()).map(|t| [3 * t, 3 * t + 1, 3 * t + 2]).collect();
    let mut soup = Surface::from_groups(vertices, triangles, parts).unwrap();
    soup.volumes = surface.volumes.clone();
    soup
}

pub(crate) fn random_point(rng: &mut Rng, reach: f64) -> Vec3 {
    Vec3([(); 3].map(|()| reach * (2.0 * rng.f64() - 1.0)))
}

pub(crate) fn sample(name: &str) -> Surface {
    Surface::read(format!("{}/meshes/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn cube_at(side: f64, centre: [f64; 3]) -> Surface {
    shapes::cube(side, 2).unwrap().translated(centre.into()).unwrap()
}

/// By the divergence theorem, which needs outward normals.
fn signed_volume(surface: &Surface) -> f64 {
    (0..surface.triangles().len()).map(|t| surface.centroid(t).dot(surface.normal(t)) * surface.area(t) / 3.0).sum()
}

#[test]
fn closed_shapes_have_their_genus_and_volume_however_they_are_scrambled() {
    // The almond is half an ellipsoid and an ogive.
    let ogive = |t: f64| PI * 4.83345 * 1.61115 * ((1.0 - (t / 2.08335).powi(2)).sqrt() - 0.96).powi(2);
    let nose: f64 = (0..1000).map(|i| ogive(0.583333 * (f64::from(i) + 0.5) / 1000.0) * 0.583333e-3).sum();
    let bodies = [
        (shapes::sphere(2.0, 3), 2, 32.0 * PI / 3.0, 0.01),
        (shapes::cube(2.0, 3), 2, 8.0, 1e-9),
        (shapes::fichera(2.0, 2), 2, 7.0, 1e-9),
        (shapes::torus(1.0, 0.3, 0.08), 0, 2.0 * PI * PI * 0.09, 0.02),
        (shapes::almond(1.0, 0.02), 2, 2.0 / 3.0 * PI * 0.416667 * 0.193333 * 0.064444 + nose, 0.02),
    ];
    let mut rng = Rng::with_seed(1);
    for (body, euler, volume, tolerance) in bodies {
        let body = body.unwrap();
        for surface in [scrambled(&body, &mut rng), body.refined().unwrap(), body] {
            let info = surface.info();
            assert_eq!(info.vertices + info.triangles, info.edges + euler);
            assert_eq!((info.boundary_edges, info.nonmanifold_edges, info.components), (0, 0, 1));
            assert_eq!(info.warnings, [""; 0]);
            assert!((signed_volume(&surface) / volume - 1.0).abs() < tolerance, "{info}");
            assert!((info.regions.unwrap()[0].volume / volume - 1.0).abs() < tolerance);
        }
    }
}

#[test]
fn a_plate_has_one_border_and_encloses_nothing() {
    let info = shapes::plate(2.0, 1.0, 4).unwrap().info();
    assert_eq!((info.triangles, info.boundary_edges, info.borders, info.regions), (16, 12, 1, Some(Vec::new())));
    assert!((info.area - 2.0).abs() < 1e-14);
}

#[test]
fn impossible_shapes_are_refused_before_they_are_allocated() {
    let shapes = [
        shapes::sphere(1.0, 40),
        shapes::sphere(f64::NAN, 1),
        shapes::cube(1.0, 0),
        shapes::cube(1e300, 1),
        shapes::plate(1.0, 1.0, usize::MAX),
        shapes::torus(1.0, 1.0, 0.1),
        shapes::torus(1.0, 0.5, 1e-9),
        shapes::torus(1.0, 1e-15, 1e-9),
        shapes::almond(1.0, 1e-9),
    ];
    assert!(shapes.iter().all(Result::is_err));
}

#[test]
fn every_repair_is_counted() {
    // A tetrahedron whose edge 0–1 has a middle vertex on one side only, closed by a flat triangle.
    let points =
        [[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0], [0.5, 0.0, 0.0], [1e-12, 0.0, 1.0]];
    let triangles = vec![[0, 2, 1], [0, 4, 3], [4, 1, 3], [0, 1, 4], [1, 2, 5], [0, 2, 3], [3, 5, 1], [2, 3, 1]];
    let surface = Surface::new(points.map(Vec3).to_vec(), triangles).unwrap();
    let once = Repairs {
        welded_vertices: 1,
        collapsed_triangles: 1,
        flat_triangles: 1,
        duplicate_triangles: 1,
        flipped_triangles: 1,
    };
    assert_eq!((surface.repairs(), surface.triangles().len(), surface.border_edges().count()), (once, 6, 0));
    assert!((signed_volume(&surface) - 1.0 / 6.0).abs() < 1e-12);
}

#[test]
fn wings_turn_counter_clockwise_and_know_which_way_they_face() {
    let mut rng = Rng::with_seed(2);
    for count in 3..9 {
        let angles: Vec<f64> = (0..count).map(|_| 2.0 * PI * rng.f64()).collect();
        let tips = angles.iter().map(|angle| Vec3::new(angle.cos(), angle.sin(), rng.f64()));
        let vertices = [Vec3::ZERO, Vec3::new(0.0, 0.0, 1.0)].into_iter().chain(tips).collect();
        let triangles = (2..count + 2).map(|tip| if rng.bool() { [0, 1, tip] } else { [tip, 1, 0] }).collect();
        let surface = Surface::new(vertices, triangles).unwrap();
        let fan = surface.fan(0);
        let descents = (0..count).filter(|&i| angles[fan[i].triangle] > angles[fan[(i + 1) % count].triangle]);
        assert_eq!(descents.count(), 1);
        for wing in fan {
            let tip = surface.corners(wing.triangle)[wing.corner as usize];
            assert_eq!(wing.forward, surface.normal(wing.triangle).dot(Vec3::new(-tip[1], tip[0], 0.0)) > 0.0);
        }
    }
}

#[test]
fn cells_of_random_stacks_of_cubes_are_the_cubes_and_the_gaps() {
    let mut rng = Rng::with_seed(3);
    for _ in 0..20 {
        // Cubes of a lattice touch in faces, edges and corners. Some hold a ball, and a box holds them all.
        let sites = (0..27).map(|i| [i % 3, i / 3 % 3, i / 9].map(|k| f64::from(k - 1)));
        let sites: Vec<[f64; 3]> = sites.filter(|_| rng.f64() < 0.4).collect();
        let sites: Vec<_> = sites.into_iter().map(|site| (site, rng.bool())).collect();
        let ball = shapes::sphere(0.3, 0).unwrap();
        let mut bodies = vec![cube_at(4.0, [0.0; 3])];
        for &(site, has_ball) in &sites {
            bodies.push(cube_at(1.0, site));
            bodies.extend(has_ball.then(|| ball.translated(site.into()).unwrap()));
        }
        let surface = scrambled(&Surface::union(&bodies).unwrap(), &mut rng);
        assert_eq!(surface.crossing(), None);
        let cells = Cells::new(&surface);
        for &(site, has_ball) in &sites {
            let [centre, corner] = [0.0, 0.45].map(|x| cells.locate(&surface, Vec3(site) + Vec3([x; 3])));
            let inner = if has_ball { signed_volume(&ball) } else { 0.0 };
            assert_eq!(centre != corner, has_ball);
            assert!((cells.volume(corner) + inner - 1.0).abs() < 1e-8);
        }
        assert!(((1..cells.count()).map(|cell| cells.volume(cell)).sum::<f64>() - 64.0).abs() < 1e-7);
        for (cell, faces) in cells.faces().iter().enumerate().skip(1) {
            assert_eq!(cells.locate(&surface, cells.point_in(&surface, faces)), cell);
        }
        for t in 0..surface.triangles().len() {
            let beside = [1e-3, -1e-3].map(|step| surface.centroid(t) + surface.normal(t) * step);
            assert_eq!(beside.map(|point| cells.locate(&surface, point)), cells.sides(t));
        }
    }
}

#[test]
fn distances_are_those_to_the_cube() {
    let (cube, mut rng) = (shapes::cube(2.0, 5).unwrap(), Rng::with_seed(4));
    for point in (0..500).map(|_| random_point(&mut rng, 2.0)) {
        let beyond = point.map(|x| x.abs() - 1.0);
        let exact = beyond.map(|x| x.max(0.0)).norm() - beyond[0].max(beyond[1]).max(beyond[2]).min(0.0);
        assert!((cube.distance(point) - exact).abs() < 1e-14);
    }
}

#[test]
fn crossings_overlaps_and_cracks_are_reported() {
    let warnings = |a: &Surface, b: Surface| Surface::union([a, &b]).unwrap().info().warnings.join("\n");
    let (cube, plate) = (cube_at(1.0, [0.0; 3]), shapes::plate(1.0, 1.0, 2).unwrap());
    assert!(warnings(&cube, cube_at(1.0, [0.3, 0.2, 0.1])).contains("cross"));
    assert!(warnings(&cube, cube_at(0.3, [0.65, 0.0, 0.0])).contains("overlap"));
    assert_eq!(warnings(&cube, cube_at(0.3, [0.651, 0.0, 0.0])), "");
    let beside = |divisions, x| shapes::plate(1.0, 1.0, divisions).unwrap().translated([x, 0.0, 0.0].into()).unwrap();
    assert!(warnings(&plate, beside(3, 1.0)).starts_with("5 border edges touch"));
    assert!(warnings(&plate, beside(2, 1.0 + 1e-7)).starts_with("4 border edges touch"));
    assert_eq!(warnings(&plate, beside(2, 1.0)), "");
}

fn places(surface: &Surface, kind: DefectKind) -> Vec<Vec3> {
    surface
        .defects()
        .into_iter()
        .filter(|defect| defect.kind == kind)
        .flat_map(|defect| defect.points)
        .map(Vec3)
        .collect()
}

fn without(surface: &Surface, is_cut: impl Fn(usize) -> bool) -> Surface {
    let kept = (0..surface.triangles().len()).filter(|&t| !is_cut(t)).map(|t| surface.triangles()[t]);
    Surface::new(surface.vertices().to_vec(), kept.collect()).unwrap()
}

#[test]
fn faults_are_reported_where_they_are() {
    let plate = |divisions, x| shapes::plate(1.0, 1.0, divisions).unwrap().translated([x, 0.0, 0.0].into()).unwrap();
    let seam = Surface::union([&plate(1, 0.0), &plate(2, 1.0)]).unwrap();
    assert_eq!(places(&seam, DefectKind::HangingNode), [Vec3::new(0.5, 0.0, 0.0)]);
    let cracks = |gap: f64| places(&Surface::union([&plate(2, 0.0), &plate(2, 1.0 + gap)]).unwrap(), DefectKind::Crack);
    assert!(cracks(0.005).iter().map(|p| (p[0] - 0.5).abs() < 0.006).eq([true; 4]) && cracks(0.05).is_empty());
    assert_eq!(places(&shapes::plate(1.0, 0.001, 1).unwrap(), DefectKind::Crack), []);

    // Two unit spheres a radius apart meet in a circle.
    let ball = shapes::sphere(1.0, 2).unwrap();
    let pair = Surface::union([&ball, &ball.translated([1.0, 0.0, 0.0].into()).unwrap()]).unwrap();
    let circle = places(&pair, DefectKind::Crossing);
    assert!(circle.len() > 20 && circle.iter().all(|p| (p[0] - 0.5).abs() < 0.03 && (p.norm() - 1.0).abs() < 0.03));
}

#[test]
fn a_body_that_lacks_any_one_triangle_is_almost_closed() {
    let mut rng = Rng::with_seed(14);
    let bodies =
        [shapes::cube(1.0, 1), shapes::sphere(1.0, 1), shapes::torus(1.0, 0.3, 0.2), shapes::almond(1.0, 0.05)];
    for body in bodies.into_iter().map(Result::unwrap).chain([sample("two-cubes.msh")]) {
        for _ in 0..12 {
            let lost = rng.usize(..body.triangles().len());
            let holes = places(&scrambled(&without(&body, |t| t == lost), &mut rng), DefectKind::Hole);
            let [a, b, c] = body.corners(lost);
            assert!(holes.len() == 1 && [a + b, b + c, c + a].iter().any(|&sum| (sum * 0.5 - holes[0]).norm() < 1e-9));
        }
    }
}

#[test]
fn sheets_dishes_open_boxes_and_fins_are_not_almost_closed() {
    let (ball, cube) = (shapes::sphere(1.0, 2).unwrap(), cube_at(1.0, [0.0; 3]));
    let fin = shapes::plate(1.0, 1.0, 2).unwrap().translated([1.0, 0.0, 0.0].into()).unwrap();
    let dish = without(&ball, |t| ball.centroid(t)[2] > 0.0);
    let open_box = without(&cube, |t| cube.centroid(t)[2] > 0.49);
    for surface in [Surface::union([&cube, &fin]).unwrap(), fin, dish, open_box] {
        assert_eq!(surface.defects(), []);
    }
}

#[test]
fn a_duct_is_not_almost_closed_unless_its_wall_has_a_hole() {
    let stretched = |sides: [f64; 3]| {
        let cube = shapes::cube(1.0, 6).unwrap();
        let vertices = cube.vertices().iter().map(|p| Vec3(std::array::from_fn(|axis| p[axis] * sides[axis])));
        Surface::new(vertices.collect(), cube.triangles().to_vec()).unwrap()
    };
    let (guide, ring) = (stretched([2.0, 1.0, 30.0]), shapes::torus(1.0, 0.1, 0.05).unwrap());
    let pipe = without(&guide, |t| guide.centroid(t)[2].abs() > 14.9);
    let bend = without(&ring, |t| ring.centroid(t)[0] > 0.0);
    let flare = |p: &Vec3| if p[2] > 14.9 { Vec3::new(3.0 * p[0], 3.0 * p[1], 10.0) } else { *p };
    let flanged = Surface::new(pipe.vertices().iter().map(flare).collect(), pipe.triangles().to_vec()).unwrap();
    for duct in [without(&guide, |t| guide.centroid(t)[2] > 14.9), pipe.clone(), bend, flanged] {
        assert_eq!(places(&duct, DefectKind::Hole), []);
    }
    let is_in_window = |c: Vec3| c[1] > 0.49 && c[0].abs() < 0.33 && (0.0..5.0).contains(&c[2]);
    let holes = places(&without(&pipe, |t| is_in_window(pipe.centroid(t))), DefectKind::Hole);
    assert!(holes.len() == 1 && holes[0][2].abs() <= 5.0, "{holes:?}");
    // A thin plate that has lost a narrow face is no duct.
    let plate = stretched([1.0, 0.02, 1.0]);
    assert_eq!(places(&without(&plate, |t| plate.centroid(t)[2] > 0.49), DefectKind::Hole).len(), 1);
}

#[test]
fn curvature_converges_with_order_two_on_a_torus() {
    let (major, minor) = (1.0, 0.4);
    let error = |size: f64| {
        let torus = scrambled(&shapes::torus(major, minor, size).unwrap(), &mut Rng::with_seed(5));
        let squared = |t: usize| {
            let Vec3([x, y, z]) = torus.centroid(t);
            let outward = Vec3::new(x, y, 0.0).unit();
            let normal = (Vec3::new(x, y, z) - outward * major).unit();
            let (around, cosine) = (Vec3::new(-y, x, 0.0).unit(), normal.dot(outward));
            // Currents flow in the triangle's plane, so they feel only that part of the tensor.
            let in_plane = |direction: Vec3| direction - torus.normal(t) * direction.dot(torus.normal(t));
            let [across, around] = [normal.cross(around), around].map(in_plane);
            let exact =
                |i, j| across[i] * across[j] / minor + around[i] * around[j] * cosine / (major + minor * cosine);
            let found = torus.curvature(t).0;
            (0..9).map(|k| (found[k / 3][k % 3] - exact(k / 3, k % 3)).powi(2)).sum::<f64>()
        };
        let count = torus.triangles().len();
        minor * ((0..count).map(squared).sum::<f64>() / count as f64).sqrt()
    };
    let [coarse, fine] = [0.1, 0.05].map(error);
    println!("relative error of the curvature: {coarse:.4} and {fine:.4}");
    assert!(coarse < 0.025 && fine < 0.3 * coarse, "{coarse} {fine}");
}

#[test]
fn curvature_leaves_creases_out() {
    let fichera = shapes::fichera(2.0, 2).unwrap();
    assert!((0..fichera.triangles().len()).all(|t| fichera.curvature(t).largest() < 1e-9));
    // A can of radius 2 as CAD programs export it: one ring of long triangles, and a fan at each end.
    let rim = |i: usize| (PI * (i / 2) as f64 / 16.0).sin_cos();
    let rims = (0..64).map(|i| Vec3::new(2.0 * rim(i).1, 2.0 * rim(i).0, 30.0 * (i % 2) as f64));
    let vertices = rims.chain([Vec3::ZERO, Vec3::new(0.0, 0.0, 30.0)]).collect();
    let triangles = (0..64).flat_map(|i| [[i, (i + 1) % 64, (i + 2) % 64], [i, (i + 2) % 64, 64 + i % 2]]);
    let can = Surface::new(vertices, triangles.collect()).unwrap();
    for t in 0..can.triangles().len() {
        let exact = if can.normal(t)[2].abs() > 0.5 { 0.0 } else { 0.5 };
        let found = can.curvature(t);
        assert!((found.largest() - exact).abs() < 0.02 && (2.0 * found.mean() - exact).abs() < 0.02, "{found:?}");
    }
}

#[test]
fn barycentric_coordinates_give_the_nearest_point_of_a_triangle() {
    let mut rng = Rng::with_seed(5);
    for _ in 0..200 {
        let corners = [(); 3].map(|()| random_point(&mut rng, 1.0));
        let surface = Surface::new(corners.into(), vec![[0, 1, 2]]).unwrap();
        let point = random_point(&mut rng, 1.0);
        let shares = surface.nearest_barycentric(0, point);
        assert!(shares.iter().all(|&share| share >= 0.0) && (shares.iter().sum::<f64>() - 1.0).abs() < 1e-12);
        let foot = corners[0] * shares[0] + corners[1] * shares[1] + corners[2] * shares[2];
        // The projection on a convex set sees all of the set at an obtuse angle to the point.
        assert!(corners.iter().all(|&corner| (corner - foot).dot(point - foot) < 1e-12), "{shares:?}");
    }
}
