//! Bands that cross, and gaps whose edges lie between the phases that were asked for.

use super::{brick, doubts, run};
use hmaxwell::Vec3;
use hmaxwell::mesh::Surface;
use hmaxwell::model::{Exterior, Material, Model, ModelBuilder, Region, Selection, Wall};
use hmaxwell::study::{Bloch, Modes, Warning};
use hmaxwell::system::Settings;
use std::f64::consts::PI;

/// The cell of a guide along x, with metal on the faces that do not lie across it.
fn guide(surface: Surface) -> ModelBuilder {
    let is_across = |x: f64| [0.0, 0.5, 1.0].iter().any(|plane| (x - plane).abs() < 1e-9);
    let body = Model::builder(surface.with_part("walls", |centroid| !is_across(centroid[0])));
    body.wall(Selection::Parts(vec!["walls".into()]), Wall::pec()).exterior(Exterior::Periodic)
}

fn path(from: f64, to: f64, count: usize) -> Modes {
    let mut study = Modes::between(from, to);
    study.bloch = Bloch::path("G-X", count).unwrap();
    study
}

#[test]
fn bands_of_a_uniform_guide_that_cross_between_two_phases_leave_no_gap() {
    // TE₀₁ rises through the folded TE₁₀ at α = 2.27 and k = 5.09. The phases around it are 2.09 and 2.62.
    let result = run(guide(brick(Vec3::new(1.0, 1.0, 0.69), [4, 4, 3], false)), &path(4.6, 5.4, 7));
    assert_eq!((result.gaps.as_deref(), doubts(&result)), (Some(&[][..]), vec![]));
    let at_phase = |bloch: usize| result.modes.iter().filter(|mode| mode.bloch == bloch).count();
    assert_eq!([at_phase(4), at_phase(5)], [2, 2]);
}

#[test]
fn a_gap_that_only_the_mesh_opens_gives_a_warning() {
    let (model, mut settings) = (guide(brick(Vec3::new(1.0, 1.0, 0.4), [4, 4, 2], false)).build(), Settings::default());
    settings.tolerance = 1e-4;
    let result = path(4.0, 4.9, 7).run(&model.unwrap(), &settings, &()).unwrap();
    assert!(matches!(doubts(&result)[..], [Warning::NarrowGaps { count: 1, .. }]), "{:?}", result.warnings);
}

#[test]
fn a_weak_grating_has_its_narrow_gap_between_the_phases_of_a_list() {
    const EPSILON: f64 = 1.1;
    let layer = brick(Vec3::new(0.5, 1.0, 0.3), [3, 5, 1], false);
    let moved = layer.vertices().iter().map(|&vertex| vertex + Vec3::new(0.5, 0.0, 0.0)).collect();
    let layers = Surface::union([&layer, &Surface::new(moved, layer.triangles().into()).unwrap()]).unwrap();
    let grating = guide(layers)
        .region(Region::At(Vec3::new(0.25, 0.5, 0.15)), Material::new(EPSILON))
        .region(Region::At(Vec3::new(0.75, 0.5, 0.15)), Material::VACUUM);
    let mut study = Modes::between(3.9, 4.8);
    study.bloch = Bloch::list([2.5, 2.9, 3.3, 3.7].map(|alpha| Vec3::new(alpha, 0.0, 0.0)).into());
    let result = run(grating, &study);
    // The relation of Kronig and Penney for TE₁₀. The gap is where cos α is below −1.
    let cosine = |k: f64| {
        let [a, b] = [EPSILON, 1.0].map(|epsilon| 0.5 * (epsilon * k * k - PI * PI).sqrt());
        a.cos() * b.cos() - 0.5 * (a / b + b / a) * a.sin() * b.sin()
    };
    let within: Vec<f64> = (39_000..48_000).map(|n| 1e-4 * f64::from(n)).filter(|&k| cosine(k) < -1.0).collect();
    let (Some(&[[low, high]]), &[from, .., to]) = (result.gaps.as_deref(), &within[..]) else {
        panic!("{:?}", result.gaps)
    };
    assert!(
        (low / from - 1.0).abs() < 3e-3 && ((high - low) / (to - from) - 1.0).abs() < 0.03,
        "{low}–{high} against {from}–{to}"
    );
    assert!(doubts(&result).is_empty(), "{:?}", result.warnings);
}
