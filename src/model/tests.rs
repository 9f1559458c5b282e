use super::*;
use crate::exact::Sphere;
use crate::mesh::shapes;
use crate::mesh::tests::{random_point, sample, scrambled};
use fastrand::Rng;

fn names(names: &[&str]) -> Vec<String> {
    names.iter().map(|name| name.to_string()).collect()
}

fn parts(list: &[&str]) -> Selection {
    Selection::Parts(names(list))
}

fn at(x: f64, y: f64, z: f64) -> Region {
    Region::At(Vec3::new(x, y, z))
}

fn fill(surface: &Surface, regions: impl IntoIterator<Item = Region>) -> ModelBuilder {
    regions.into_iter().fold(Model::builder(surface.clone()), |model, region| model.region(region, Material::new(2.0)))
}

fn ball(wall: Wall) -> Model {
    Model::builder(shapes::sphere(1.0, 3).unwrap()).wall(Selection::All, wall).build().unwrap()
}

fn coating(thickness: f64, material: Material, order: Order) -> Wall {
    Wall::coating(vec![Layer::new(thickness, material)], order)
}

fn jk(k: f64) -> Complex64 {
    Complex64::new(0.0, k)
}

/// The condition on each part, which must be the same on all its triangles.
fn boundaries(model: &Model) -> Vec<Boundary> {
    let of_part = |triangles: &[usize]| {
        assert!(triangles.iter().all(|&t| model.boundary(t) == model.boundary(triangles[0])));
        model.boundary(triangles[0])
    };
    model.surface().parts().iter().map(|part| of_part(&part.triangles)).collect()
}

/// Checks `region_at` and `sides` against the true region of a point.
fn assert_regions(model: &Model, truth: impl Fn(Vec3) -> Option<usize>, clearance: f64) {
    let (surface, mut rng) = (model.surface(), Rng::with_seed(7));
    for point in (0..300).map(|_| random_point(&mut rng, 1.2)).filter(|&point| model.distance(point) > clearance) {
        assert_eq!(model.region_at(point), truth(point), "{point}");
    }
    for t in 0..surface.triangles().len() {
        assert_eq!(
            model.sides(t),
            [1.0, -1.0].map(|sign| truth(surface.centroid(t) + surface.normal(t) * sign * clearance))
        );
    }
}

#[test]
fn touching_regions_are_found_by_point_and_by_volume_in_any_orientation() {
    let truth = |Vec3([x, y, z]): Vec3| {
        Some(if x.abs() > 1.0 || y.abs().max(z.abs()) > 0.5 { 0 } else { 1 + usize::from(x > 0.0) })
    };
    for seed in 0..4 {
        let cubes = scrambled(&sample("two-cubes.msh"), &mut Rng::with_seed(seed));
        for regions in
            [[at(-0.5, 0.0, 0.0), Region::Volume("4".into())], [Region::Volume("left".into()), at(0.5, 0.0, 0.0)]]
        {
            let model = fill(&cubes, regions).build().unwrap();
            assert_regions(&model, truth, 1e-3);
            assert_eq!(boundaries(&model), [Boundary::Interface; 2]);
        }
    }
}

#[test]
fn nested_regions_are_found_by_their_surfaces() {
    let spheres = scrambled(&sample("coated-sphere.msh"), &mut Rng::with_seed(8));
    let inside = |list: &[&str]| Region::Inside(names(list));
    let cases = [
        (vec![inside(&["outer"])], [Some(1), None], [Boundary::Interface, Boundary::Conductor]),
        (vec![inside(&["outer", "core"])], [Some(1), None], [Boundary::Interface, Boundary::Conductor]),
        (vec![inside(&["core"]), inside(&["outer"])], [Some(2), Some(1)], [Boundary::Interface; 2]),
        (vec![inside(&["core"])], [None, Some(1)], [Boundary::Conductor; 2]),
    ];
    for (regions, [shell, core], expected) in cases {
        let model = fill(&spheres, regions).build().unwrap();
        let truth = |point: Vec3| [core, shell, Some(0)][[0.7, 1.0].partition_point(|&radius| radius < point.norm())];
        assert_regions(&model, truth, 0.05);
        assert_eq!(boundaries(&model), expected);
    }
}

#[test]
fn surfaces_without_an_entry_follow_the_default_rule() {
    use Boundary::{Conductor, Impedance, Interface};
    let board = fill(&sample("patch.msh"), [at(0.0, 0.0, 1.0)]);
    let lossy = Wall::conductor(1e4, 1.0, Order::First);
    let model = board.clone().wall(parts(&["patch"]), Wall::pec()).wall(parts(&["ground"]), lossy.clone());
    assert_eq!(boundaries(&model.build().unwrap()), [Conductor, Impedance, Interface]);
    let model = board.wall(Selection::All, lossy).wall(parts(&["ground"]), Wall::pec());
    assert_eq!(boundaries(&model.build().unwrap()), [Impedance, Conductor, Impedance]);

    let model = fill(&sample("two-cubes.msh"), [Region::Inside(names(&["skin"]))]).build().unwrap();
    assert_eq!(boundaries(&model), [Interface, Conductor]);
    assert!(model.warnings(1.0..=1.0)[0].contains("divide region 1"));
}

#[test]
fn errors_blame_the_right_entry() {
    let (cubes, plate) = (sample("two-cubes.msh"), shapes::plate(1.0, 1.0, 2).unwrap());
    let (left, z) = (|| at(-0.5, 0.0, 0.0), || Wall::impedance(0.5.into()));
    let faults = [
        (fill(&cubes, [left(), at(0.0, 0.1, 0.2)]), "region 2: the point (0.0, 0.1, 0.2) lies on the surface"),
        (fill(&cubes, [at(3.0, 0.0, 0.0)]), "region 1: no closed surface surrounds"),
        (fill(&cubes, [at(f64::NAN, 0.0, 0.0)]), "region 1: the point is (NaN"),
        (fill(&plate, [at(0.0, 0.0, 1.0)]), "which is open near"),
        (fill(&cubes, [left(), Region::Volume("left".into())]), "region 2: it overlaps region 1"),
        (fill(&cubes, [Region::Inside(names(&["wall"]))]), "region 1: the surface ends or branches"),
        (fill(&cubes, [Region::Volume("lfet".into())]), "mean \"left\"? It has \"left\" (tag 3), \"right\" (tag 4)"),
        (fill(&cubes, []).wall(parts(&["hull"]), z()), "surface 1: the mesh has no surface \"hull\"; it has \"skin\""),
        (fill(&cubes, []).wall(parts(&["skin"]), z()).wall(parts(&["1"]), z()), "surface 2: it overlaps surface 1"),
        (fill(&plate, []).wall(Selection::All, z()), "surface 1: an impedance describes the face of a solid"),
        (fill(&cubes, []).region(left(), Material::new(0.0)), "region 1: no wave exists"),
        (
            fill(&cubes, []).wall(Selection::All, coating(-1.0, Material::VACUUM, Order::First)),
            "surface 1: the thickness",
        ),
        (fill(&Surface::union([&cubes, &shapes::sphere(0.6, 1).unwrap()]).unwrap(), [left()]), "triangles cross"),
    ];
    for (builder, message) in faults {
        let error = builder.build().unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
}

#[test]
fn only_causal_models_suit_a_transient() {
    let drude = Material::VACUUM.with_pole(Pole::Drude { plasma: 2.0, damping: 0.1 });
    let filled =
        |material| Model::builder(shapes::cube(1.0, 1).unwrap()).region(at(0.0, 0.0, 0.0), material).build().unwrap();
    let lossy = Material::new(2.0).with_loss_tangent(0.1);
    let models = [
        (filled(drude.clone()), None),
        (ball(coating(0.1, drude, Order::Second)), None),
        (filled(lossy.clone()), Some(Entry::Region(0))),
        (filled(Material::new(-2.0)), Some(Entry::Region(0))),
        (ball(coating(0.1, lossy, Order::First)), Some(Entry::Wall(0))),
        (ball(Wall::impedance(Complex64::new(1.0, 1.0))), Some(Entry::Wall(0))),
    ];
    for (model, culprit) in models {
        assert_eq!(model.check_transient().err().and_then(|error| error.entry()), culprit);
    }
}

#[test]
fn waves_in_passive_materials_decay_and_carry_power_forward() {
    let mut rng = Rng::with_seed(9);
    for _ in 0..2000 {
        let [a, b, c, d, e] = [(); 5].map(|()| 10f64.powf(4.0 * rng.f64() - 2.0));
        let [sign, other_sign, loss] = [(); 3].map(|()| if rng.bool() { 1.0 } else { -1.0_f64 });
        let poles = [
            Pole::Debye { strength: a, relaxation_time: b },
            Pole::Drude { plasma: a, damping: b },
            Pole::Lorentz { strength: a, resonance: b, damping: c },
        ];
        let harmonic = Material::new(sign * a).with_mu(other_sign * b).with_conductivity(loss.max(0.0) * c);
        let causal = Material::new(c).with_pole(poles[rng.usize(..3)]);
        for (material, s) in [(harmonic, jk(d)), (causal, Complex64::new(e, sign * d))] {
            let Medium { kappa, eta } = material.medium(s);
            assert!(kappa.re >= 0.0 && eta.re >= 0.0, "{material:?} at {s}");
            assert!((kappa * eta / (s * material.mu) - 1.0).norm() < 1e-13);
            assert!((kappa / (eta * s * material.permittivity(s)) - 1.0).norm() < 1e-13);
            assert_eq!(material.medium(s.conj()).kappa, kappa.conj());
        }
    }
    assert_eq!(Material::new(-4.0).medium(jk(3.0)), Medium { kappa: 6.0.into(), eta: jk(0.5) });
}

#[test]
fn poles_have_their_textbook_values() {
    let epsilon = |pole, k| Material::VACUUM.with_pole(pole).permittivity(jk(k));
    assert_eq!(epsilon(Pole::Debye { strength: 4.0, relaxation_time: 0.5 }, 2.0), Complex64::new(3.0, -2.0));
    assert_eq!(epsilon(Pole::Drude { plasma: 2.0, damping: 0.0 }, 2.0), Complex64::ZERO);
    assert_eq!(epsilon(Pole::Lorentz { strength: 3.0, resonance: 2.0, damping: 0.5 }, 2.0), Complex64::new(1.0, -12.0));
}

/// E/H at the surface of layers on a conducting cylinder of outer radius 1, for fields that depend on the radius
/// alone, from Maxwell's equations by the midpoint rule. The current is axial, or runs around.
fn cylinder_impedance(layers: &[(f64, Material)], s: Complex64, is_axial: bool) -> Complex64 {
    const STEPS: u32 = 20_000;
    let (mut radius, mut z) = (1.0 - layers.iter().map(|layer| layer.0).sum::<f64>(), Complex64::ZERO);
    for (thickness, material) in layers.iter().rev() {
        let (step, sign) = (thickness / f64::from(STEPS), if is_axial { 1.0 } else { -1.0 });
        let slope = |r: f64, z: Complex64| s * material.mu - s * material.permittivity(s) * z * z + sign * z / r;
        for _ in 0..STEPS {
            z += step * slope(radius + 0.5 * step, z + 0.5 * step * slope(radius, z));
            radius += step;
        }
    }
    z
}

/// How fast a wall's error on that cylinder falls with its depth, for each direction of the current.
fn orders_on_a_cylinder(wall_and_layers: impl Fn(f64) -> (Wall, Vec<(f64, Material)>)) -> [f64; 2] {
    // At the point (1, 0, 0) the cylinder curves along y.
    let curvature = Curvature([[0.0; 3], [0.0, 1.0, 0.0], [0.0; 3]]);
    [1, 2].map(|axis| {
        let [coarse, fine] = [0.02, 0.01].map(|depth| {
            let (wall, layers) = wall_and_layers(depth);
            let found = wall.operator(Vec3::ZERO, curvature, jk(1.0)).mass[axis][axis];
            (found - cylinder_impedance(&layers, jk(1.0), axis == 2)).norm()
        });
        (coarse / fine).log2()
    })
}

#[test]
fn wall_models_converge_to_the_exact_impedance_of_a_cylinder() {
    for (order, rate) in [(Order::First, 2.0), (Order::Second, 3.0)] {
        let coated = orders_on_a_cylinder(|depth| {
            let layers = vec![(0.4 * depth, Material::new(2.0)), (0.6 * depth, Material::new(3.0).with_mu(2.0))];
            (
                Wall::coating(layers.iter().map(|(d, material)| Layer::new(*d, material.clone())).collect(), order),
                layers,
            )
        });
        let conducting = orders_on_a_cylinder(|depth| {
            let conductivity = 2.0 / (depth * depth);
            let metal = Material::VACUUM.with_mu(2.0).with_conductivity(conductivity);
            (Wall::conductor(conductivity, 2.0, order), vec![(20.0 * depth, metal)])
        });
        assert!(coated.iter().chain(&conducting).all(|found| (found - rate).abs() < 0.1), "{coated:?} {conducting:?}");
    }
}

#[test]
fn a_coating_is_convex_from_outside_and_concave_from_inside() {
    let wall = coating(0.1, Material::VACUUM, Order::Second);
    let model = fill(&shapes::sphere(2.0, 3).unwrap(), [at(0.0, 0.0, 0.0)]).wall(Selection::All, wall).build().unwrap();
    for (t, side) in (0..model.surface().triangles().len()).flat_map(|t| [(t, 0), (t, 1)]) {
        let curvature = (model.impedance(t, side, 1.0.into()).divergence.re / 0.1 - 1.0) / 0.1;
        let exact = if model.sides(t)[side] == Some(0) { 0.5 } else { -0.5 };
        assert!((curvature / exact - 1.0).abs() < 0.01, "{curvature}");
    }
}

#[test]
fn closures_are_taken_at_each_centroid() {
    let function = ball(Wall::from_fn(|point, s| s * point[2]));
    let graded =
        ball(Wall::graded(|point| if point[2] > 0.1 { Wall::impedance(point[2].into()) } else { Wall::pec() }));
    for t in 0..function.surface().triangles().len() {
        let z = function.surface().centroid(t)[2];
        assert_eq!(function.impedance(t, 0, jk(2.0)).mass[0][0], jk(2.0 * z));
        assert_eq!(graded.impedance(t, 0, jk(2.0)).mass[0][0].re, if z > 0.1 { z } else { 0.0 });
        assert_eq!(graded.boundary(t) == Boundary::Impedance, z > 0.1);
    }
}

#[test]
fn warnings_come_only_beyond_the_limits() {
    let sphere = shapes::sphere(1.0, 3).unwrap();
    let filled = |material| Model::builder(sphere.clone()).region(at(0.0, 0.0, 0.0), material).build().unwrap();
    let line = |strength| {
        Material::new(2.0).with_conductivity(0.1).with_pole(Pole::Lorentz { strength, resonance: 1.3, damping: 1e-5 })
    };
    let cases = [
        (Model::conductor(sphere.clone()), 6.0, ""),
        (Model::conductor(sphere.clone()), 8.0, "the mesh is too coarse: it has 5.2 edges"),
        (
            filled(Material::new(16.0)),
            2.0,
            "the mesh is too coarse: it has 5.2 edges to the shortest wavelength in region 1",
        ),
        (filled(Material::new(1.0).with_conductivity(1e6)), 2.0, ""),
        (filled(Material::new(2.0).with_loss_tangent(-0.01)), 2.0, "region 1 has gain"),
        (filled(line(1e-3)), 2.0, ""),
        (filled(line(-1e-3)), 2.0, "region 1 has gain"),
        (ball(Wall::impedance(Complex64::new(0.0, -1.0))), 2.0, ""),
        (ball(Wall::impedance((-0.1).into())), 2.0, "surface 1 has gain"),
        (ball(Wall::from_fn(|point, _| point[2].into())), 2.0, "surface 1 has gain"),
        (ball(coating(0.1, Material::new(4.0), Order::First)), 2.0, ""),
        (ball(coating(0.1, Material::new(4.0), Order::First)), 3.0, "surface 1 is too thick for a thin-layer model"),
        (ball(coating(0.3, Material::VACUUM, Order::Second)), 1.0, "surface 1 is too thick for the body"),
        (ball(Wall::conductor(100.0, 1.0, Order::First)), 2.0, ""),
        (ball(Wall::conductor(25.0, 1.0, Order::First)), 2.0, "surface 1 is too thick for the body"),
        (ball(Wall::conductor(40.0, 1.0, Order::First)), 5.0, "surface 1 is not a good conductor"),
    ];
    for (model, top, expected) in cases {
        let warnings = model.warnings(1.0..=top);
        assert_eq!(warnings.len(), usize::from(!expected.is_empty()), "{expected}: {warnings:?}");
        assert!(warnings.concat().starts_with(expected), "{warnings:?}");
    }
}

/// The relative L² error of the far field of a unit sphere at k = 2, if a wall stands for the true body.
fn model_error(wall: &Wall, truth: &Sphere) -> f64 {
    let z = wall.operator(Vec3::ZERO, Curvature([[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0; 3]]), jk(2.0));
    let model = Sphere::impedance(1.0, move |_| [z.mass[0][0], z.divergence]).unwrap();
    let [found, exact] = [&model, truth].map(|sphere| sphere.at(jk(2.0)).unwrap());
    let (mut error, mut norm) = (0.0, 0.0);
    for (sin, cos) in (0..180).map(|degrees| (f64::from(degrees) + 0.5).to_radians().sin_cos()) {
        // Half way between the E plane and the H plane, |F|² has its mean over φ.
        let direction = Vec3::new(sin / 2f64.sqrt(), sin / 2f64.sqrt(), cos);
        error += sin * (found.far_field(direction) - exact.far_field(direction)).norm().powi(2);
        norm += sin * exact.far_field(direction).norm().powi(2);
    }
    (error / norm).sqrt()
}

/// Prints the tables of `docs/materials.md`.
#[test]
fn wall_models_converge_to_the_mie_series_of_the_true_body() {
    let coated = [0.0125, 0.025, 0.05, 0.1, 0.2].map(|depth| {
        let truth = Sphere::conductor(1.0 - depth).and_then(|core| core.coated(1.0, |_| [4.0.into(), 1.0.into()]));
        let error = |order| model_error(&coating(depth, Material::new(4.0), order), &truth.clone().unwrap());
        let [first, second] = [Order::First, Order::Second].map(error);
        println!("coating of {depth}: {first:.1e} with order 1, {second:.1e} with order 2");
        [first, second]
    });
    for (order, rate) in [2.0, 3.0].into_iter().enumerate() {
        assert!(((coated[0][order] / coated[1][order]).log2() + rate).abs() < 0.2, "{coated:?}");
    }
    let conducting = [1e4, 1e3, 1e2, 10.0].map(|conductivity| {
        let truth = Sphere::penetrable(1.0, move |s| [1.0 + conductivity / s, 1.0.into()]).unwrap();
        let [perfect, skin] = [Wall::pec(), Wall::conductor(conductivity, 1.0, Order::First)];
        let errors = [perfect, skin].map(|wall| model_error(&wall, &truth));
        println!(
            "conductivity {conductivity}: {:.1e} as a perfect conductor, {:.1e} as a good one",
            errors[0], errors[1]
        );
        errors
    });
    for (wall, rate) in [0.5, 1.5].into_iter().enumerate() {
        assert!(((conducting[0][wall] / conducting[1][wall]).log10() + rate).abs() < 0.05, "{conducting:?}");
    }
}
