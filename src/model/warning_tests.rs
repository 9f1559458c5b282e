//! Each warning comes where the answer would be wrong, and not on the ordinary bodies that resemble its cause.

use super::*;
use crate::mesh::shapes;
use crate::mesh::tests::{sample, scrambled};
use fastrand::Rng;

/// A closed box between two corners, with this many edges along each side.
fn brick(min: [f64; 3], max: [f64; 3], divisions: usize) -> Surface {
    let cube = shapes::cube(1.0, divisions).unwrap();
    let place = |p: &Vec3| Vec3(std::array::from_fn(|axis| min[axis] + (p[axis] + 0.5) * (max[axis] - min[axis])));
    Surface::new(cube.vertices().iter().map(place).collect(), cube.triangles().to_vec()).unwrap()
}

fn union(a: &Surface, b: &Surface) -> Surface {
    Surface::union([a, b]).unwrap()
}

/// A unit plate below z = 0, with edges of 1/8.
fn plate(thickness: f64) -> Surface {
    brick([-0.5, -0.5, -thickness], [0.5, 0.5, 0.0], 8)
}

fn mast_over_plate(gap: f64) -> Surface {
    union(&plate(0.2), &brick([0.02, 0.03, gap], [0.1, 0.11, gap + 0.08], 3))
}

fn filled(surface: Surface, points: &[[f64; 3]], material: &Material) -> ModelBuilder {
    points.iter().fold(Model::builder(surface), |model, &at| model.region(Region::At(at.into()), material.clone()))
}

fn says(model: &Model, phrase: &str) -> bool {
    model.warnings(1.0..=1.0).iter().any(|warning| warning.contains(phrase))
}

#[test]
fn a_gap_is_warned_of_below_a_tenth_of_a_triangle_however_the_mesh_is_numbered() {
    let mut rng = Rng::with_seed(3);
    for _ in 0..20 {
        let gap = 0.125 * 10f64.powf(-3.0 * rng.f64());
        let model = Model::conductor(scrambled(&mast_over_plate(gap), &mut rng));
        assert_eq!(says(&model, "the gap near"), gap < 0.0125, "{gap}");
    }
    let warnings = Model::conductor(mast_over_plate(0.001)).warnings(1.0..=1.0);
    assert!(warnings.len() == 1 && warnings[0].contains(", 0.001) is 0.001 wide, 125 times"), "{warnings:?}");
}

#[test]
fn gaps_are_found_at_tips_at_rims_and_within_one_body() {
    let ball = shapes::sphere(0.5, 2).unwrap();
    let beside = |x: f64| union(&ball, &ball.translated([x, 0.0, 0.0].into()).unwrap());
    assert!(says(&Model::conductor(beside(1.002)), "gap") && !says(&Model::conductor(beside(1.05)), "gap"));

    let resting = union(&plate(0.2), &ball.translated([0.03, 0.05, 0.5].into()).unwrap());
    assert!(says(&Model::conductor(resting), "bodies touch near (0.03, 0.05, 0.0)"));

    let sheet = shapes::plate(0.5, 0.5, 5).unwrap();
    let upright = sheet.vertices().iter().map(|p| Vec3::new(p[0], 0.03, p[1] + 0.253)).collect();
    let fin = Surface::new(upright, sheet.triangles().to_vec()).unwrap();
    assert!(says(&Model::conductor(union(&plate(0.2), &fin)), "gap"));

    // No vertex of either bar is over the other.
    let bar = brick([-0.44, -0.01, -0.02], [0.56, 0.01, 0.0], 8);
    let crossed = |gap| Model::conductor(union(&bar, &brick([-0.01, -0.44, gap], [0.01, 0.56, 0.02], 8)));
    assert!(says(&crossed(1e-4), "gap") && !says(&crossed(0.01), "gap"));

    // A bar that is bent into a ring, and whose ends are out of line.
    let bar = brick([1.0, 0.0, 0.0], [1.6, 1.0, 0.6], 12);
    let bend = |p: &Vec3| {
        let (sin, cos) = (p[1] * (std::f64::consts::TAU - 0.001)).sin_cos();
        Vec3::new(p[0] * cos, p[0] * sin, p[2] + 0.02 * p[1])
    };
    let ring = Surface::new(bar.vertices().iter().map(bend).collect(), bar.triangles().to_vec()).unwrap();
    assert!(says(&Model::conductor(ring), "gap"));
}

#[test]
fn thin_bodies_thin_substrates_and_sides_meshed_alike_are_no_gaps() {
    // The two faces of this plate have different vertices.
    let cube = shapes::cube(1.0, 8).unwrap();
    let is_top = |p: &Vec3| p[2] > 0.49 && p[0].abs() < 0.49;
    let flatten = |p: &Vec3| Vec3::new(p[0] + if is_top(p) { 0.04 } else { 0.0 }, p[1], 0.011 * (p[2] - 0.5));
    let thin = Surface::new(cube.vertices().iter().map(flatten).collect(), cube.triangles().to_vec()).unwrap();
    let substrate = |epsilon| {
        let board = thin.clone().with_part("metal", |c| c[2] > -1e-9 || c[2] < -0.011 + 1e-9);
        let board = filled(board, &[[0.0, 0.0, -0.002]], &Material::new(epsilon));
        board.wall(Selection::Parts(vec!["metal".into()]), Wall::pec()).build().unwrap()
    };
    let alike = union(&plate(0.2), &brick([-0.5, -0.5, 0.001], [0.5, 0.5, 0.2], 8));
    for model in [
        Model::conductor(thin.clone()),
        filled(thin.clone(), &[[0.0, 0.0, -0.002]], &Material::new(-10.0)).build().unwrap(),
        substrate(4.0),
        Model::conductor(alike),
        Model::conductor(brick([0.0; 3], [1.0, 0.1, 0.1], 12)),
        Model::conductor(shapes::almond(1.0, 0.04).unwrap()),
        Model::conductor(shapes::fichera(1.0, 3).unwrap()),
        Model::conductor(sample("corner-reflector.stl").scaled(0.01).unwrap()),
    ] {
        assert!(!says(&model, "gap") && !says(&model, "facets"), "{:?}", model.warnings(1.0..=1.0));
    }
    assert!(says(&substrate(1.0), "gap"));
}

#[test]
fn a_gap_matters_between_plasmonic_bodies_and_not_between_glass() {
    let warns = |gap, epsilon| {
        let model = filled(mast_over_plate(gap), &[[0.0, 0.0, -0.1], [0.06, 0.07, 0.04]], &Material::new(epsilon));
        says(&model.build().unwrap(), "gap")
    };
    assert_eq!([warns(0.005, -8.0), warns(0.005, 80.0), warns(0.0005, 2.0)], [true, true, false]);
}

#[test]
fn a_film_between_conductors_is_a_gap_below_a_hundredth_of_a_triangle() {
    let warns = |gap: f64| {
        let potted = union(&mast_over_plate(gap), &brick([-0.6, -0.6, -0.3], [0.6, 0.6, 0.3], 8));
        says(&filled(potted, &[[0.0, 0.0, 0.2]], &Material::new(3.0)).build().unwrap(), "gap")
    };
    assert!(warns(0.001) && !warns(0.002));
}

#[test]
fn raw_facets_are_warned_of_until_they_are_remeshed() {
    let rod = brick([0.0, 0.0, 0.3], [0.05, 0.05, 1.0], 1);
    for (raw, fault) in [
        (shapes::cube(1.0, 1).unwrap(), "too large for the body"),
        (rod.clone(), "long and thin"),
        (union(&plate(0.2), &rod), "long and thin"),
    ] {
        let remeshed = raw.remeshed(raw.suitable_size(f64::INFINITY)).unwrap();
        assert!(Model::conductor(raw).warnings(0.1..=0.1).concat().contains(fault));
        assert_eq!(Model::conductor(remeshed).warnings(0.1..=0.1), [""; 0]);
    }
}

#[test]
fn a_crossing_is_still_told_after_remeshing_has_drawn_the_bodies_apart() {
    // A thin block stands on a vertex of the ball, which remeshing does not keep.
    let touching = union(&shapes::sphere(1.0, 3).unwrap(), &brick([-0.2, -0.3, 0.9999], [0.3, 0.2, 1.5], 1));
    let remeshed = touching.remeshed(0.3).unwrap();
    assert!(touching.crossing().is_some() && remeshed.crossing().is_none());
    assert!(says(&Model::conductor(remeshed.refined().unwrap()), "cross"));
}

#[test]
fn a_dipole_is_too_near_a_lossy_body_within_one_triangle() {
    let cube = || shapes::cube(1.0, 4).unwrap();
    let solid = |material: Material| filled(cube(), &[[0.0; 3]], &material).build().unwrap();
    let walled = |wall| Model::builder(cube()).wall(Selection::All, wall).build().unwrap();
    let (normal, along) = (Vec3::new(0.0, 0.0, 1.0), Vec3::new(1.0, 0.0, 0.0));
    let above = |height: f64| Vec3::new(0.07, 0.04, 0.5 + height);
    for lossy in [
        solid(Material::new(4.0).with_loss_tangent(0.1)),
        solid(Material::VACUUM.with_pole(Pole::Drude { plasma: 3.0, damping: 0.1 })),
        walled(Wall::conductor(1e4, 1.0, Order::First)),
        walled(Wall::coating(vec![Layer::new(0.01, Material::new(3.0).with_conductivity(1.0))], Order::First)),
    ] {
        assert!(lossy.dipole_problem(above(0.2), normal, &[]).unwrap().contains("0.2 from a lossy body"));
        assert_eq!(lossy.dipole_problem(above(0.3), normal, &[]), None);
    }
    let (glass, metal) = (solid(Material::new(4.0)), Model::conductor(cube()));
    for lossless in [&glass, &metal] {
        assert_eq!(lossless.dipole_problem(above(0.02), normal, &[above(1.0)]), None);
        assert!(lossless.dipole_problem(above(0.02), normal, &[above(0.02)]).unwrap().contains("probes"));
    }
    assert!(glass.dipole_problem(above(0.02), along, &[]).is_none());
    assert!(metal.dipole_problem(above(0.02), along, &[]).is_some());
}

#[test]
fn a_wall_needs_room_for_its_depth_in_a_thin_plate() {
    let warns = |thickness, wall| {
        says(&Model::builder(plate(thickness)).wall(Selection::All, wall).build().unwrap(), "too thick for the body")
    };
    // The skin depth is 0.01.
    let metal = || Wall::conductor(2e4, 1.0, Order::First);
    assert!(warns(0.025, metal()) && !warns(0.035, metal()));
    let paint = || Wall::coating(vec![Layer::new(0.01, Material::new(3.0))], Order::First);
    assert!(warns(0.015, paint()) && !warns(0.02, paint()));
}

#[test]
fn a_narrow_line_of_a_coating_counts_where_the_study_meets_it() {
    let line = Material::new(2.0).with_pole(Pole::Lorentz { strength: 0.1, resonance: 1.3, damping: 1e-5 });
    let wall = Wall::coating(vec![Layer::new(0.01, line)], Order::First);
    let model = Model::builder(shapes::sphere(1.0, 2).unwrap()).wall(Selection::All, wall).build().unwrap();
    for warnings in [model.warnings(1.0..=2.0), model.sweep_warnings(&[1.0, 1.3, 2.0])] {
        assert!(warnings.concat().contains("too thick for a thin-layer model"));
    }
    assert_eq!(model.sweep_warnings(&[1.0, 2.0]), [""; 0]);
}

#[test]
fn a_piece_without_a_region_is_named_unless_a_wall_shows_the_intent() {
    let shell = || filled(sample("coated-sphere.msh"), &[[0.85, 0.0, 0.0]], &Material::new(2.0));
    let note = |model: ModelBuilder| model.build().unwrap().unfilled_pieces();
    assert!(note(shell()).unwrap().contains("around (0.0, 0.0, 0.0) has no region"));
    assert_eq!(note(shell().wall(Selection::Parts(vec!["core".into()]), Wall::pec())), None);
    assert_eq!(note(shell().region(Region::At(Vec3::ZERO), Material::VACUUM)), None);
    assert_eq!(note(Model::builder(sample("coated-sphere.msh"))), None);
    assert!(note(filled(mast_over_plate(0.1), &[[0.0, 0.0, -0.1]], &Material::new(2.0))).is_some());
}
