//! Whole solves with gaps and wedges of 1/100 of an element, and with slivers.

use super::*;
use hmaxwell::exact::Sphere;
use hmaxwell::mesh::shapes;
use hmaxwell::study::{Direction, Field};
use hmaxwell::system::Matrix;

fn mapped(surface: &Surface, map: impl Fn(Vec3) -> Vec3) -> Surface {
    Surface::new(surface.vertices().iter().map(|&vertex| map(vertex)).collect(), surface.triangles().into()).unwrap()
}

/// The far field in one oblique direction.
fn echo(model: &Model, source: Source, settings: &Settings) -> Vec3<Complex64> {
    let mut study = Harmonic::new(vec![1.0], vec![source]);
    study.bistatic = vec![Direction::degrees(140.0, 30.0)];
    let result = study.run(model, settings, &()).unwrap();
    let ([_, theta, phi], far) = (study.bistatic[0].frame(), result.responses[0].bistatic[0]);
    theta.times(far.theta) + phi.times(far.phi)
}

/// The same with the default settings, which must agree with the dense matrix.
fn checked_echo(model: &Model) -> Vec3<Complex64> {
    let mut dense = Settings::default();
    dense.matrix = Matrix::Dense;
    let (compressed, dense) = (echo(model, wave(), &Settings::default()), echo(model, wave(), &dense));
    assert!(error(compressed, dense) < 1e-3, "{:e} from the dense solution", error(compressed, dense));
    compressed
}

#[test]
fn two_close_plates_and_a_sharp_wedge_scatter_as_one_plate() {
    let plate = shapes::plate(1.0, 1.0, 6).unwrap();
    let one = echo(&Model::conductor(plate.clone()), wave(), &Settings::default());
    let parallel = plate.translated(Z / 600.0).unwrap();
    let hinged = mapped(&plate, |Vec3([x, y, _])| Vec3::new(x, y, (x + 0.5) / 600.0));
    for other in [parallel, hinged] {
        let two = checked_echo(&Model::conductor(Surface::union([&plate, &other]).unwrap()));
        assert!(error(two, one) < 0.015, "{}", error(two, one));
    }
    // If the diagonals cross, the two meshes together hold more currents than one, and come nearer to the truth.
    let turned = mapped(&plate, |Vec3([x, y, _])| Vec3::new(-y, x, 1.0 / 600.0));
    let two = checked_echo(&Model::conductor(Surface::union([&plate, &turned]).unwrap()));
    let fine = echo(&Model::conductor(shapes::plate(1.0, 1.0, 24).unwrap()), wave(), &Settings::default());
    assert!(error(two, fine) < error(one, fine), "{} against {}", error(two, fine), error(one, fine));
}

/// Well below their first resonance, a dipole between two plates charges them with the current I·l/d, so that the
/// field is −I·l / (s A d). The fringe at the rim takes about 1 % of the charge.
#[test]
fn a_dipole_charges_a_capacitor() {
    let (gap, k) = (1.0 / 600.0, 0.2);
    let plate = shapes::plate(1.0, 1.0, 6).unwrap();
    let plates = Surface::union([&plate, &plate.translated(Z * gap).unwrap()]).unwrap();
    let center = |t: usize| plate.centroid(t) + Z * (0.5 * gap);
    let mut study = Harmonic::new(vec![k], vec![Source::dipole(center(30), Z).unwrap()]);
    (study.probes, study.field) = (vec![center(3), center(60)], Field::Total);
    for fields in &run(&study, &Model::conductor(plates)).responses[0].probes {
        let error = error(fields.e, Z.times(Complex64::I / (k * gap)));
        assert!(error < 0.02, "{error}");
    }
}

#[test]
fn a_meshed_coating_has_the_effect_that_the_series_gives() {
    // Edges are 0.3 long.
    let (core, factor) = (shapes::sphere(1.0, 2).unwrap(), 1.003);
    let material = Material::new(4.0).with_mu(10.0);
    let surface = Surface::union([&core, &core.scaled(factor).unwrap()]).unwrap();
    let model = Model::builder(surface).region(Region::At(core.centroid(0) * 1.0015), material).build().unwrap();
    let effect = checked_echo(&model) - echo(&Model::conductor(core.clone()), wave(), &Settings::default());

    let radius = equivalent_radius(&core);
    let bare = Sphere::conductor(radius).unwrap();
    let coated = bare.clone().coated(radius * factor, |_| [4.0.into(), 10.0.into()]).unwrap();
    let far = |sphere: &Sphere| sphere.at(Complex64::I).unwrap().far_field(Direction::degrees(140.0, 30.0).frame()[0]);
    assert!(error(effect, far(&coated) - far(&bare)) < 0.03, "{}", error(effect, far(&coated) - far(&bare)));
}

#[test]
fn slivers_give_the_result_of_a_good_mesh() {
    // Every other line of a fine mesh moves to within 1/100 of an edge of its neighbour, so needles run both ways.
    let squeeze = |x: f64| if (8.0 * x).round() as i32 % 2 == 0 { x } else { x - 0.125 + 0.0025 };
    let slivers = mapped(&shapes::cube(1.0, 8).unwrap(), |vertex| vertex.map(squeeze));
    let glass = |surface| penetrable(surface, Material::new(3.0));
    let good = echo(&glass(shapes::cube(1.0, 8).unwrap()), wave(), &Settings::default());
    let coarse = echo(&glass(shapes::cube(1.0, 4).unwrap()), wave(), &Settings::default());
    // Its space holds that of the coarse mesh.
    let result = checked_echo(&glass(slivers));
    assert!(error(result, good) < error(coarse, good), "{} against {}", error(result, good), error(coarse, good));
}
