//! Harmonic studies of impedances, coatings, penetrable bodies and junctions, through the public library.

use crate::common::*;
use hmaxwell::exact::Sphere;
use hmaxwell::mesh::{Surface, shapes};
use hmaxwell::model::{Layer, Material, Model, ModelBuilder, Order, Pole, Region, Selection, Source, Wall};
use hmaxwell::study::{Direction, Field, Harmonic, PowerBalance, Warning};
use hmaxwell::{Complex64, Vec3};
use std::f64::consts::PI;

fn law(material: &Material) -> impl Fn(Complex64) -> [Complex64; 2] + Send + Sync + use<> {
    let material = material.clone();
    move |s| [material.permittivity(s), material.mu.into()]
}

fn filled(surface: Surface, regions: &[([f64; 3], Material)]) -> ModelBuilder {
    let fill =
        |builder: ModelBuilder, (at, material): &(_, Material)| builder.region(Region::At(Vec3(*at)), material.clone());
    regions.iter().fold(Model::builder(surface), fill)
}

fn nested(level: usize, inner: f64) -> Surface {
    Surface::union([&sphere(level), &shapes::sphere(inner, level).unwrap()]).unwrap()
}

fn far_field(model: &Model, wavenumber: f64, tolerance: f64) -> Vec<Complex64> {
    amplitudes(&solve(model, &pattern(wavenumber, oblique_wave()), tolerance))
}

/// The faces of a rectilinear grid that `keep` picks, given points just to either side of each.
fn faces(lines: [Vec<f64>; 3], keep: impl Fn(Vec3, Vec3) -> bool) -> Surface {
    let (mut vertices, mut triangles) = (Vec::new(), Vec::new());
    for axis in 0..3 {
        let point = |mut coordinates: [f64; 3]| {
            coordinates.rotate_right(axis);
            Vec3(coordinates)
        };
        let [planes, us, vs] = [0, 1, 2].map(|turn| &lines[(axis + turn) % 3]);
        for (&w, u) in planes.iter().flat_map(|w| us.windows(2).map(move |u| (w, u))) {
            for v in vs.windows(2) {
                let side = |offset: f64| point([w + offset, 0.5 * (u[0] + u[1]), 0.5 * (v[0] + v[1])]);
                if keep(side(-1e-6), side(1e-6)) {
                    triangles.extend([[0, 1, 2], [0, 2, 3]].map(|corners| corners.map(|i| vertices.len() + i)));
                    vertices.extend([(0, 0), (1, 0), (1, 1), (0, 1)].map(|(i, j)| point([w, u[i], v[j]])));
                }
            }
        }
    }
    Surface::new(vertices, triangles).unwrap()
}

/// The lines that divide [−½, ½] evenly.
fn even(cells: u32) -> Vec<f64> {
    (0..=cells).map(|i| f64::from(i) / f64::from(cells) - 0.5).collect()
}

fn in_cube(point: Vec3) -> bool {
    point.0.iter().all(|x| x.abs() < 0.5)
}

/// A cube with a wall at x = 0.
fn halves(cells: u32) -> Surface {
    let half = |point: Vec3| in_cube(point).then_some(point[0] > 0.0);
    faces([(); 3].map(|()| even(cells)), |a, b| half(a) != half(b))
}

/// Two materials that touch, the second of them lossy.
fn bricks(halves: Surface) -> ModelBuilder {
    let lossy = Material::new(2.0).with_mu(1.5).with_conductivity(1.0);
    filled(halves, &[([-0.2, 0.0, 0.0], Material::new(4.0)), ([0.2, 0.0, 0.0], lossy)])
}

/// The same with a conducting patch on the second.
fn patched_bricks(halves: Surface) -> Model {
    let patched = bricks(halves.with_part("patch", |x| x[2] > 0.49 && x[0] > 0.0));
    patched.wall(Selection::Parts(vec!["patch".into()]), Wall::pec()).build().unwrap()
}

#[test]
fn every_kind_of_sphere_converges_to_the_mie_series_with_order_two() {
    let converges = |name: &str, model: &dyn Fn(usize) -> Model, exact: Sphere| {
        let [coarse, fine] = [1, 2].map(|level| mie_error(&model(level), &exact, 1.0));
        assert!(fine < 0.05 && (1.7..2.4).contains(&(coarse / fine).log2()), "{name}: {coarse} and {fine}");
    };
    let (z, zero) = (Complex64::new(0.4, 0.3), Complex64::ZERO);
    converges(
        "impedance",
        &|level| walled(sphere(level), Wall::impedance(z)),
        Sphere::impedance(1.0, move |_| [z, zero]).unwrap(),
    );
    let skin = Sphere::impedance(1.0, move |s| [0.1 * s.sqrt(), zero]).unwrap();
    converges("skin", &|level| walled(sphere(level), Wall::conductor(100.0, 1.0, Order::Second)), skin);

    let drude = Material::new(1.0).with_pole(Pole::Drude { plasma: 3.0, damping: 0.5 });
    let lossy = Material::new(3.0).with_mu(2.0).with_loss_tangent(0.2);
    for material in [Material::new(4.0), Material::new(-8.0), drude, lossy.clone()] {
        let model = |level| filled(sphere(level), &[([0.0; 3], material.clone())]).build().unwrap();
        converges(&format!("{material:?}"), &model, Sphere::penetrable(1.0, law(&material)).unwrap());
    }
    let coated = |level| filled(nested(level, 0.6), &[([0.8, 0.0, 0.0], lossy.clone())]).build().unwrap();
    converges("coated", &coated, Sphere::conductor(0.6).unwrap().coated(1.0, law(&lossy)).unwrap());
}

#[test]
fn fields_and_power_match_the_mie_series_in_every_region() {
    let (core, shell) = (Material::new(3.0).with_conductivity(1.0), Material::new(1.5));
    let exact =
        Sphere::penetrable(0.6, law(&core)).unwrap().coated(1.0, law(&shell)).unwrap().at(Complex64::I).unwrap();
    let model = filled(nested(2, 0.6), &[([0.0; 3], core), ([0.8, 0.0, 0.0], shell)]).build().unwrap();
    let mut study = Harmonic::new(vec![1.0], vec![wave()]);
    (study.probes, study.power) = ([0.2, 0.8, 1.5].map(|r| Vec3::new(0.48, 0.6, -0.64) * r).into(), true);
    for field in [Field::Scattered, Field::Total] {
        study.field = field;
        let response = solve(&model, &study, 1e-4);
        for (found, &point) in near_fields(&response).chunks(6).zip(&study.probes) {
            let exact = if field == Field::Total { exact.total(point) } else { exact.scattered(point) };
            let error = difference(found, &components(&[exact]));
            assert!(error < 0.05, "{field:?} at {point}: {error}");
        }
        // The mesh has 3.4 % less volume than the sphere.
        let (power, exact) = (response.power.unwrap(), exact.cross_sections());
        let [scattering, absorption, _] = power.cross_sections().unwrap();
        assert!(
            (scattering / exact.scattering - 1.0).abs() < 0.08 && (absorption / exact.absorption - 1.0).abs() < 0.05
        );
    }
}

#[test]
fn each_region_absorbs_what_the_mie_series_loses_in_its_volume() {
    let conductivities = [2.0, 0.3];
    let [core, shell] =
        [(3.0, 0), (1.5, 1)].map(|(epsilon, i)| Material::new(epsilon).with_conductivity(conductivities[i]));
    let exact =
        Sphere::penetrable(0.6, law(&core)).unwrap().coated(1.0, law(&shell)).unwrap().at(Complex64::I).unwrap();
    // ½σ∫|E|² between two radii, by Gauss's rule in r, cos θ and φ.
    let (weights, nodes) = fenris_quadrature::tensor::hexahedron_gauss(10);
    let loss = |conductivity: f64, inner: f64, outer: f64| -> f64 {
        let term = |(&[u, cosine, v], weight): (&[f64; 3], &f64)| {
            let radius = inner + 0.5 * (u + 1.0) * (outer - inner);
            let point = Direction::degrees(cosine.acos().to_degrees(), 180.0 * v).frame()[0] * radius;
            let volume = weight * radius * radius * 0.5 * (outer - inner) * PI;
            0.5 * conductivity * exact.total(point)[0].norm().powi(2) * volume
        };
        nodes.iter().zip(&weights).map(term).sum()
    };
    let exact = [loss(conductivities[0], 0.0, 0.6), loss(conductivities[1], 0.6, 1.0)];
    let mut study = Harmonic::new(vec![1.0], vec![wave()]);
    study.power = true;
    let [coarse, fine] = [1, 2].map(|level| {
        let regions = [([0.0; 3], core.clone()), ([0.8, 0.0, 0.0], shell.clone())];
        solve(&filled(nested(level, 0.6), &regions).build().unwrap(), &study, 1e-4).power.unwrap().by_region
    });
    // The facets give an error of second order, which two meshes extrapolate away.
    for (region, exact) in (1..).zip(exact) {
        let extrapolated = (4.0 * fine[region] - coarse[region]) / 3.0;
        assert!((extrapolated / exact - 1.0).abs() < 5e-3, "region {region}: {extrapolated} for {exact}");
    }
}

/// Its far field vanishes whatever the currents are, as its two sides cancel. So the currents are what is tested.
#[test]
fn a_body_of_vacuum_carries_the_traces_of_the_incident_wave() {
    let mut study = pattern(1.0, wave());
    study.currents = true;
    let [coarse, fine] = [1, 2].map(|level| {
        let model = filled(sphere(level), &[([0.0; 3], Material::new(1.0))]).build().unwrap();
        let (surface, response) = (model.surface(), solve(&model, &study, 1e-6));
        assert!(norm(amplitudes(&response)) < 1e-12);
        let traces = |(triangle, corners): (usize, &[usize; 3])| {
            let ([a, b, c], centroid) = (corners.map(|vertex| surface.vertices()[vertex]), surface.centroid(triangle));
            let normal = (b - a).cross(c - a);
            let outward = (normal * normal.dot(centroid)).unit();
            let (e, h) = (Vec3::new(1.0, 0.0, 0.0), Vec3::new(0.0, 1.0, 0.0));
            [outward.cross(h), e.cross(outward)].map(|trace| trace.times(Complex64::cis(-centroid[2])))
        };
        let exact: Vec<_> = surface.triangles().iter().enumerate().map(traces).collect();
        difference(&components(&response.currents), &components(&exact))
    });
    // Currents converge with order one.
    assert!(fine < 0.04 && fine < coarse / 1.9, "{coarse:e} and {fine:e}");
}

#[test]
fn two_equal_halves_give_the_whole() {
    let gap = |cells| {
        let glass = |x| ([x, 0.0, 0.0], Material::new(3.0));
        let whole = filled(faces([(); 3].map(|()| even(cells)), |a, b| in_cube(a) != in_cube(b)), &[glass(0.0)]);
        let split = filled(halves(cells), &[glass(-0.2), glass(0.2)]);
        let [split, whole] = [split, whole].map(|model| far_field(&model.build().unwrap(), 2.0, 1e-5));
        difference(&split, &whole)
    };
    let (coarse, fine) = (gap(2), gap(4));
    assert!(fine < 2e-3 && fine < coarse / 4.0, "{coarse:e} and {fine:e}");
}

/// The powers at k = 2, after checking that the forward amplitude gives the extinction.
fn power(model: &Model) -> PowerBalance {
    let mut study = Harmonic::new(vec![2.0], vec![wave()]);
    (study.bistatic, study.power) = (vec![Direction::degrees(0.0, 0.0)], true);
    let response = solve(model, &study, 1e-5);
    let (power, forward) = (response.power.unwrap(), -4.0 * PI / 2.0 * response.bistatic[0].theta.im);
    assert!((power.cross_sections().unwrap()[2] / forward - 1.0).abs() < 1e-4, "{power:?} for {forward}");
    power
}

fn imbalance(power: &PowerBalance) -> f64 {
    ((power.scattered + power.absorbed) / power.extinguished - 1.0).abs()
}

#[test]
fn the_optical_theorem_holds_for_walls() {
    let capped = sphere(2).with_part("cap", |x| x[2] > 0.3).with_part("rest", |x| x[2] <= 0.3);
    let part = |name: &str| Selection::Parts(vec![name.into()]);
    let lossy = Model::builder(capped).wall(part("cap"), Wall::impedance(Complex64::new(0.5, 0.1)));
    let power = power(&lossy.wall(part("rest"), Wall::impedance(Complex64::new(0.0, 0.3))).build().unwrap());
    assert!(imbalance(&power) < 1e-3 && power.absorbed > 0.1 * power.extinguished, "{power:?}");
    let (_, in_cap) = power.by_part.iter().find(|(name, _)| name == "cap").unwrap();
    assert!((in_cap / power.absorbed - 1.0).abs() < 1e-3, "{power:?}");
}

#[test]
fn the_optical_theorem_holds_for_regions_with_the_loss_in_their_volume() {
    // The balance may close by construction, so the loss is found anew as ½σ∫|E|², by Gauss's rule.
    let (weights, nodes) = fenris_quadrature::tensor::hexahedron_gauss(5);
    let mut study = Harmonic::new(vec![2.0], vec![wave()]);
    study.probes = nodes.iter().map(|&[x, y, z]| Vec3::new(0.25 + 0.25 * x, 0.5 * y, 0.5 * z)).collect();
    study.field = Field::Total;
    let errors = [2, 4, 8].map(|cells| {
        let model = bricks(halves(cells)).build().unwrap();
        let (power, fields) = (power(&model), solve(&model, &study, 1e-4).probes);
        assert_eq!(power.by_region, [0.0, 0.0, power.absorbed]);
        let loss: f64 = fields.iter().zip(&weights).map(|(at, weight)| 0.5 * at.e.norm().powi(2) * weight / 16.0).sum();
        let gap = larger((power.scattered + loss - power.extinguished).abs(), (power.absorbed - loss).abs());
        gap / power.extinguished
    });
    assert!(errors.is_sorted_by(|coarse, fine| *coarse > 2.0 * fine) && errors[2] < 3e-3, "{errors:?}");
}

#[test]
fn a_gap_in_the_power_balance_gets_a_warning() {
    // On a coarse mesh, the currents of a dielectric radiate power into it that is neither scattered nor absorbed.
    let mut study = Harmonic::new(vec![3.0], vec![wave()]);
    study.power = true;
    let outcome = |divisions| {
        let model = filled(shapes::cube(1.0, divisions).unwrap(), &[([0.0; 3], Material::new(4.0))]).build().unwrap();
        let result = study.run(&model, &settings(1e-4), &()).unwrap();
        let reported = result.warnings.iter().find_map(|warning| match warning {
            Warning::PowerImbalance { gap, .. } => Some(*gap),
            _ => None,
        });
        (imbalance(result.responses[0].power.as_ref().unwrap()), reported)
    };
    let (gap, reported) = outcome(4);
    assert!(gap < 1e-3 && reported.is_none(), "{gap} and {reported:?}");
    let (gap, reported) = outcome(1);
    assert!(gap > 0.1 && reported.is_some_and(|reported| (reported - gap).abs() < 1e-9), "{gap} and {reported:?}");
}

#[test]
fn dipoles_in_any_two_regions_are_reciprocal() {
    let model = patched_bricks(halves(4));
    let dipoles = [
        ([0.9, 0.3, 0.7], [1.0, 0.5, 0.0]),
        ([-0.25, 0.1, 0.0], [0.3, 0.0, 1.0]),
        ([0.25, -0.1, 0.1], [0.0, 1.0, 1.0]),
    ];
    let coupling = |from: usize, to: usize| {
        let mut study =
            Harmonic::new(vec![2.0], vec![Source::dipole(dipoles[from].0.into(), dipoles[from].1.into()).unwrap()]);
        (study.probes, study.field) = (vec![dipoles[to].0.into()], Field::Total);
        solve(&model, &study, 1e-5).probes[0].e.dot(Vec3(dipoles[to].1))
    };
    let mut in_loss = pattern(2.0, Source::dipole(dipoles[2].0.into(), dipoles[2].1.into()).unwrap());
    in_loss.power = true;
    assert!(in_loss.check(&model, &settings(1e-3)).unwrap_err().to_string().contains("infinite power"));
    for (a, b) in [(0, 1), (1, 2), (2, 0)] {
        let (there, back) = (coupling(a, b), coupling(b, a));
        assert!((there / back - 1.0).norm() < 1e-4, "{there} and {back}");
    }
}

#[test]
fn flipped_triangles_change_nothing() {
    let coating = || Wall::coating(vec![Layer::new(0.05, Material::new(3.0).with_conductivity(1.0))], Order::Second);
    let torus = shapes::torus(1.0, 0.5, 0.45).unwrap();
    let bricks = [flipped(&halves(4)), halves(4)].map(patched_bricks);
    for models in [bricks, [flipped(&torus), torus].map(|surface| walled(surface, coating()))] {
        let [flipped, plain] = models.map(|model| far_field(&model, 1.5, 1e-5));
        assert!(difference(&flipped, &plain) < 2e-5);
    }
}

/// The far fields of a coating as a wall of order 1 and 2, each less that of the coating meshed as a region.
fn coating_errors(outer: &Surface, normal: impl Fn(Vec3) -> Vec3, depth: f64) -> [Vec<Complex64>; 2] {
    let material = Material::new(2.0).with_conductivity(0.5);
    let sunk = |&x: &Vec3, depth: f64| x - normal(x) * depth;
    let inner = Surface::new(outer.vertices().iter().map(|x| sunk(x, depth)).collect(), outer.triangles().to_vec());
    let both = Surface::union([outer, &inner.unwrap()]).unwrap();
    let meshed = filled(both, &[(sunk(&outer.vertices()[0], 0.5 * depth).0, material.clone())]).build().unwrap();
    let meshed = far_field(&meshed, 1.0, 1e-5);
    [Order::First, Order::Second].map(|order| {
        let wall = Wall::coating(vec![Layer::new(depth, material.clone())], order);
        far_field(&walled(outer.clone(), wall), 1.0, 1e-5).iter().zip(&meshed).map(|(a, b)| a - b).collect()
    })
}

fn norm(values: impl IntoIterator<Item = Complex64>) -> f64 {
    values.into_iter().map(|value| value.norm()).fold(0.0, f64::hypot)
}

#[test]
fn a_coating_as_a_wall_is_off_by_the_square_or_the_cube_of_its_depth() {
    // The facets add an error of order δh², which two meshes extrapolate away.
    let errors = |depth| {
        let [coarse, fine] = [1, 2].map(|level| coating_errors(&sphere(level), |x| x, depth));
        [0, 1].map(|order| norm(fine[order].iter().zip(&coarse[order]).map(|(fine, coarse)| 4.0 * fine - coarse)))
    };
    let (thick, thin) = (errors(0.2), errors(0.1));
    let [first, second] = [0, 1].map(|order| (thick[order] / thin[order]).log2());
    assert!((first - 2.0).abs() < 0.3 && (second - 3.0).abs() < 0.4, "orders {first} and {second}");
}

#[test]
fn the_curvature_term_improves_a_coating_on_a_torus() {
    let normal = |x: Vec3| (x - Vec3::new(x[0], x[1], 0.0).unit()).unit();
    let [first, second] = coating_errors(&shapes::torus(1.0, 0.45, 0.25).unwrap(), normal, 0.1).map(norm);
    assert!(second < first / 3.0, "{first} and {second}");
}

#[test]
fn a_t_junction_is_the_limit_of_thick_plates() {
    // The bar lies in z = 0, and the stem rises from it in x = 0.
    // Both meshes must resolve the singular current at the rims, so the lines crowd there.
    let graded = || vec![-0.5, -0.48, -0.4, -0.2, 0.0, 0.2, 0.4, 0.48, 0.5];
    let sheets = |with_stem: bool| {
        let is_face =
            |a: Vec3, b: Vec3| in_cube(a) && (a[2] * b[2] < 0.0 || (with_stem && a[0] * b[0] < 0.0 && a[2] > 0.0));
        faces([(); 3].map(|()| graded()), is_face)
    };
    let plates = |thickness: f64| {
        let split = |x: f64| if x == 0.0 { vec![-0.5 * thickness, 0.5 * thickness] } else { vec![x] };
        let lines = || graded().into_iter().flat_map(split).collect();
        let is_metal =
            |x: Vec3| in_cube(x) && (2.0 * x[2].abs() < thickness || (2.0 * x[0].abs() < thickness && x[2] > 0.0));
        faces([lines(), graded(), lines()], |a, b| is_metal(a) != is_metal(b))
    };
    let [junction, bar, thick, thin] = [sheets(true), sheets(false), plates(0.04), plates(0.01)]
        .map(|mesh| far_field(&Model::conductor(mesh), 3.0, 1e-4));
    let [bar, thick, thin] = [bar, thick, thin].map(|other| difference(&other, &junction));
    assert!(thin < 0.06 && thin < 0.5 * thick && bar > 5.0 * thin, "{thin}, {thick} and {bar}");
}
