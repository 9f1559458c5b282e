//! Probes and dipoles at the surface.

use super::*;
use hmaxwell::exact::Sphere;
use hmaxwell::mesh::shapes;
use hmaxwell::study::{Direction, Field, InputError, Warning};

fn probing(probes: impl IntoIterator<Item = (Vec3, Option<Vec3>)>) -> Harmonic {
    let mut study = Harmonic::new(vec![1.0], vec![wave()]);
    (study.probes, study.sides) = probes.into_iter().unzip();
    study.field = Field::Total;
    study
}

#[test]
fn the_field_jumps_by_the_current_across_a_sheet() {
    let model = Model::conductor(shapes::plate(2.0, 2.0, 8).unwrap());
    let center = model.surface().centroid(37);
    let mut study = probing([(center, Some(Z + X)), (center, Some(-Z)), (center + Z * 2e-7, None)]);
    study.currents = true;
    let result = run(&study, &model);
    let (response, [above, below, near]) = (&result.responses[0], [0, 1, 2].map(|i| result.responses[0].probes[i]));
    assert!(error((below.h - above.h).cross(Z), response.currents[37][0]) < 1e-4);
    assert!(error(near.e, above.e) < 1e-4 && error(near.h, above.h) < 1e-4);
    assert!(result.warnings.is_empty());
}

/// Points of the true sphere over faces, edges and vertices of the mesh, from both sides.
#[test]
fn probes_on_a_ball_converge_to_the_series() {
    let exact = Sphere::penetrable(1.0, |_| [3.0.into(), Complex64::ONE]).unwrap().at(Complex64::I).unwrap();
    let worst = |level: usize| {
        let model = penetrable(shapes::sphere(1.0, level).unwrap(), Material::new(3.0));
        let corners = (0..320).step_by(16).map(|t| model.surface().corners(t << (2 * level - 4)));
        let points = corners.flat_map(|[a, b, c]| [a + b + c, a + b, a].map(Vec3::unit));
        let study = probing(points.flat_map(|point| [(point, Some(point)), (point, Some(-point))]));
        let result = run(&study, &model);
        assert!(result.warnings.is_empty(), "{:?}", result.warnings);
        let mut worst = [0.0f64; 3];
        for (index, fields) in result.responses[0].probes.iter().enumerate() {
            let [e, h] = exact.total(study.probes[index] + study.sides[index].unwrap() * 1e-9);
            worst[index / 2 % 3] = larger(worst[index / 2 % 3], larger((fields.e - e).norm(), (fields.h - h).norm()));
        }
        worst
    };
    let (coarse, fine) = (worst(2), worst(3));
    assert!((0..3).all(|kind| fine[kind] < 0.05 && fine[kind] < 0.7 * coarse[kind]), "{coarse:?}, then {fine:?}");
}

#[test]
fn a_dipole_a_millionth_of_an_element_away_is_reciprocal_to_a_wave() {
    let model = penetrable(shapes::cube(1.0, 4).unwrap(), Material::new(3.0));
    let moment = Vec3::new(1.0, 0.5, 2.0);
    for (height, tolerance) in [(2.5e-7, 1e-3), (-2.5e-7, 1e-3), (2.5e-7, 1e-6)] {
        let mut settings = Settings::default();
        settings.tolerance = tolerance;
        let run = |study: &Harmonic, model| study.run(model, &settings, &()).unwrap();
        let position = Vec3::new(0.11, 0.04, 0.5 + height);
        let received = run(&probing([(position, None)]), &model).responses[0].probes[0].e.dot(moment);
        let mut study = Harmonic::new(vec![1.0], vec![Source::dipole(position, moment).unwrap()]);
        study.bistatic = vec![Direction::degrees(180.0, 0.0)];
        let sent = run(&study, &model).responses[0].bistatic[0].theta * 4.0 * std::f64::consts::PI / Complex64::I;
        assert!((sent / received - 1.0).norm() < tolerance, "{sent} against {received}");
    }
}

#[test]
fn doubtful_places_are_refused_or_warned_of() {
    let model = Model::conductor(shapes::cube(1.0, 4).unwrap());
    let check = |point: Vec3, side| probing([(X * 2.0, None), (point, side)]).check(&model, &Settings::default());
    let (face, vertex) = (Vec3::new(0.11, 0.04, 0.5), Z * 0.5);
    for (point, side, cure) in [
        (face, None, "give it a `side`"),
        (face, Some(X), "runs along the surface"),
        (face, Some(Vec3::ZERO), "zero or not finite"),
        (Z, Some(Z), "is not on the surface"),
    ] {
        let error = check(point, side).unwrap_err();
        assert!(matches!(error, InputError::Probe { index: 1, .. }) && error.to_string().contains(cure), "{error}");
    }
    assert_eq!(check(face + Z * 1e-7, None).unwrap(), []);
    assert_eq!(check(vertex, Some(Z)).unwrap(), []);
    assert!(matches!(check(vertex + Z * 1e-4, None).unwrap()[..], [Warning::AtMeshEdge { first: 1, count: 1, .. }]));
    assert!(matches!(check((X + Z) * 0.5, Some(Z)).unwrap()[..], [Warning::AtSharpEdge { first: 1, .. }]));

    let mut study = probing([(X * 2.0, None)]);
    study.sources = vec![Source::dipole(vertex + Z * 1e-4, X).unwrap()];
    let warnings = study.check(&model, &Settings::default()).unwrap();
    assert!(matches!(warnings[..], [Warning::AtMeshEdge { kind: "source", .. }, ..]));
}

#[test]
fn every_way_to_state_a_side_in_a_case_file_gives_the_same_field() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    write("points.csv", "x,y,z\n0.1,0,0.5\n");
    write("sided.csv", "nz,ny,nx,x,y,z\n1,0,0,0.1,0,0.5\n");
    let solve = |probes: &str| {
        let body = "units = 'normalized'\n[mesh]\nshape = 'cube'\ndivisions = 2\n[harmonic]\nwavenumber = 1\n";
        let source = "[[source]]\nkind = 'plane-wave'\ndirection = [0, 0, 1]\npolarization = [1, 0, 0]\n";
        write("case.toml", &format!("{body}{source}[output]\nprobes = {probes}"));
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_hmaxwell"));
        let output = command.args(["solve", "case.toml", "--out", "out"]).current_dir(folder.path()).output().unwrap();
        match output.status.success() {
            true => Ok(std::fs::read_to_string(folder.path().join("out/probes.csv")).unwrap()),
            false => Err(String::from_utf8(output.stderr).unwrap()),
        }
    };
    let outside = solve("{ at = [0.1, 0, 0.5], side = [0, 0, 1] }").unwrap();
    assert_eq!(solve("{ file = 'points.csv', side = [0, 0, 2] }").unwrap(), outside);
    assert_eq!(solve("{ file = 'sided.csv', side = 'columns' }").unwrap(), outside);
    assert!(solve("[{ at = [0.1, 0, 0.5], side = [0, 0, 1] }, [0, 0, 2]]").unwrap().starts_with(&outside));
    assert_ne!(solve("{ at = [0.1, 0, 0.5], side = [0, 0, -1] }").unwrap(), outside);
    let error = solve("{ file = 'points.csv' }").unwrap_err();
    assert!(error.contains("points.csv:2") && error.contains("`side`"), "{error}");
}
