//! Where boundary element codes tend to break: low frequencies, graded meshes, odd units and interior resonances.

use crate::common::{difference, larger, unit_ball, walled, wave};
use hmaxwell::exact::Sphere;
use hmaxwell::mesh::{Surface, shapes};
use hmaxwell::model::{Material, Model, Region, Source, Wall};
use hmaxwell::study::{Direction, Field, Harmonic, HarmonicResult};
use hmaxwell::system::{Matrix, Preconditioner, Settings};
use hmaxwell::{Complex64, Vec3};
use std::f64::consts::PI;

const IMPEDANCE: Complex64 = Complex64::new(0.3, 0.1);

fn run(model: &Model, study: &Harmonic, change: impl Fn(&mut Settings)) -> HarmonicResult {
    let mut settings = Settings::default();
    change(&mut settings);
    let result = study.run(model, &settings, &()).unwrap();
    assert_eq!(result.statistics.checks.repeated, 0, "{:?}", result.statistics);
    result
}

fn vector_difference(pairs: impl IntoIterator<Item = (Vec3<Complex64>, Vec3<Complex64>)>) -> f64 {
    let (values, reference): (Vec<_>, Vec<_>) = pairs.into_iter().map(|(a, b)| (a.0, b.0)).unzip();
    difference(values.as_flattened(), reference.as_flattened())
}

/// The errors of the probes' E and H, each relative to its own size.
fn probe_errors(result: &HarmonicResult, reference: impl Fn(usize) -> [Vec3<Complex64>; 2]) -> [f64; 2] {
    let probes = || result.responses[0].probes.iter().enumerate();
    [0, 1].map(|field| vector_difference(probes().map(|(index, at)| ([at.e, at.h][field], reference(index)[field]))))
}

fn filled(surface: Surface, at: Vec3, material: Material) -> Model {
    Model::builder(surface).region(Region::At(at), material).build().unwrap()
}

fn lossy(surface: Surface) -> Model {
    walled(surface, Wall::impedance(IMPEDANCE))
}

#[test]
fn tiny_spheres_match_the_series_in_bounded_iterations() {
    let mut metal = Material::new(1.0);
    // At k = 1e-8 the skin is about as deep as the ball is large.
    metal.conductivity = 3e8;
    let cases = [
        (Model::conductor(unit_ball(2)), Sphere::conductor(1.0)),
        (lossy(unit_ball(2)), Sphere::impedance(1.0, |_| [IMPEDANCE, Complex64::ZERO])),
        (
            filled(unit_ball(2), Vec3::ZERO, Material::new(4.0)),
            Sphere::penetrable(1.0, |_| [4.0.into(), Complex64::ONE]),
        ),
        (filled(unit_ball(2), Vec3::ZERO, metal), Sphere::penetrable(1.0, |s| [1.0 + 3e8 / s, Complex64::ONE])),
    ];
    for (case, (model, sphere)) in cases.into_iter().enumerate() {
        let sphere = sphere.unwrap();
        for wavenumber in [1e-8, 1e-4, 0.02].into_iter().take(if case == 3 { 1 } else { 3 }) {
            let mut study = Harmonic::new(vec![wavenumber], vec![wave()]);
            (study.probes, study.power) = (vec![Vec3::new(0.3, 1.2, -1.1), Vec3::new(1.5, 0.2, 0.4)], true);
            study.monostatic = vec![Direction::degrees(180.0, 0.0)];
            study.bistatic = vec![Direction::degrees(70.0, 40.0)];
            let (result, series) = (run(&model, &study, |_| ()), sphere.at(Complex64::new(0.0, wavenumber)).unwrap());
            let (response, exact) = (&result.responses[0], series.cross_sections());
            let power = response.power.as_ref().unwrap();
            let [e, h] = probe_errors(&result, |probe| series.scattered(study.probes[probe]));
            let errors = [
                response.bistatic[0].rcs.unwrap() / series.rcs(study.bistatic[0].frame()[0]) - 1.0,
                2.0 * power.scattered / exact.scattering - 1.0,
                2.0 * power.extinguished / (exact.scattering + if case % 2 == 1 { exact.absorption } else { 0.0 })
                    - 1.0,
                e,
                h,
            ];
            assert!(errors.iter().all(|error| error.abs() < 0.02), "case {case} at {wavenumber}: {errors:?}");
            // The echo of an impedance is what two nearly equal dipoles leave of each other.
            let echo = response.monostatic[0].rcs()[0][0] - series.rcs(Vec3::new(0.0, 0.0, -1.0));
            assert!(echo.abs() < 0.02 * exact.scattering, "case {case} at {wavenumber}: {echo:e}");
            assert!(result.statistics.iterations <= 40, "case {case} at {wavenumber}: {:?}", result.statistics);
        }
    }
}

#[test]
fn a_small_disc_has_its_classical_polarisabilities() {
    // A square grid mapped onto the disc, and crowded towards the rim, where the charge is singular.
    let square = shapes::plate(2.0, 2.0, 20).unwrap();
    let onto_disc = |&point: &Vec3| {
        let ring = point[0].abs().max(point[1].abs());
        point * ((0.5 * PI * ring).sin() / point.norm().max(1e-300))
    };
    let disc = Surface::new(square.vertices().iter().map(onto_disc).collect(), square.triangles().to_vec()).unwrap();
    let (model, k) = (Model::conductor(disc), 1e-8f64);
    // Edge on with H across it, the electric polarisability 16/3 and the magnetic one −8/3 add in the echo.
    let mut study = Harmonic::new(vec![k], Vec::new());
    study.monostatic = vec![Direction::degrees(0.0, 0.0), Direction::degrees(90.0, 20.0)];
    let echoes = run(&model, &study, |_| ()).responses.remove(0).monostatic;
    for (echo, polarisability) in echoes.iter().zip([16.0f64 / 3.0, 8.0]) {
        let ratio = echo.rcs()[1][1] / (k.powi(4) * polarisability.powi(2) / (4.0 * PI));
        assert!((ratio - 1.0).abs() < 0.02, "{ratio}");
    }
}

/// With handles and a second body, and a dipole whose H is 1e-8 of its E: both fields tend to their static limits,
/// which the ordinary formulation gives to within k.
#[test]
fn rings_keep_both_fields_down_to_the_static_limit() {
    let ring = shapes::torus(1.0, 0.4, 0.4).unwrap();
    let speck = shapes::sphere(0.3, 1).unwrap().translated(Vec3::new(0.0, 0.0, 0.5)).unwrap();
    let pair = Surface::union([&ring, &speck]).unwrap();
    let dipole = Source::dipole(Vec3::new(0.9, 0.2, 1.0), Vec3::new(0.2, 1.0, 0.5)).unwrap();
    for model in [Model::conductor(pair.clone()), filled(pair, Vec3::new(1.0, 0.0, 0.0), Material::new(4.0))] {
        let at = |wavenumber: f64, preconditioner: Preconditioner| {
            let mut study = Harmonic::new(vec![wavenumber], vec![dipole]);
            study.probes = vec![Vec3::new(0.1, 0.0, -0.2), Vec3::new(-1.0, 0.8, 0.7)];
            run(&model, &study, |settings| settings.preconditioner = preconditioner)
        };
        let ordinary = at(0.03, Preconditioner::HierarchicalLu).responses.remove(0).probes;
        for preconditioner in [Preconditioner::Sparse, Preconditioner::HierarchicalLu] {
            let result = at(1e-8, preconditioner);
            let errors = probe_errors(&result, |probe| [ordinary[probe].e * (0.03 / 1e-8), ordinary[probe].h]);
            assert!(errors.iter().all(|&error| error < 0.01), "{errors:?}");
            assert!(result.statistics.iterations <= 40, "{:?}", result.statistics);
        }
    }
}

#[test]
fn a_mesh_in_nanometres_gives_the_same_result() {
    for wavenumber in [1e-6, 2.0] {
        let [metres, nanometres] = [1.0, 1e-9].map(|unit: f64| {
            let model = filled(shapes::cube(unit, 4).unwrap(), Vec3::ZERO, Material::new(3.0));
            let mut study = Harmonic::new(vec![wavenumber / unit], vec![wave()]);
            study.probes = vec![Vec3::new(0.1, 0.2, 0.52) * unit, Vec3::new(0.1, 0.2, 0.3) * unit];
            study.monostatic = vec![Direction::degrees(30.0, 10.0)];
            run(&model, &study, |_| ())
        });
        let reference = &metres.responses[0];
        let errors = probe_errors(&nanometres, |probe| [reference.probes[probe].e, reference.probes[probe].h]);
        let echo = 1e18 * nanometres.responses[0].monostatic[0].rcs()[0][0] / reference.monostatic[0].rcs()[0][0];
        assert!(errors.iter().all(|&error| error < 1e-3) && (echo - 1.0).abs() < 1e-3, "{errors:?}, {echo}");
    }
}

/// A unit sphere of rings of twelve vertices, which shrink geometrically towards the north pole.
fn graded_sphere() -> Surface {
    let mut latitudes: Vec<f64> = (1..6).rev().map(|ring| PI * f64::from(ring) / 6.0).collect();
    while latitudes[latitudes.len() - 1] > 4e-4 {
        latitudes.push(latitudes[latitudes.len() - 1] / 1.5);
    }
    let (mut vertices, mut triangles) = (vec![Vec3::new(0.0, 0.0, -1.0), Vec3::new(0.0, 0.0, 1.0)], Vec::new());
    for (ring, theta) in latitudes.iter().enumerate() {
        let index = |ring: usize, i: usize| 2 + 12 * ring + i % 12;
        for i in 0..12 {
            let phi = PI * (i as f64 + 0.5 * ring as f64) / 6.0;
            vertices.push(Vec3::new(theta.sin() * phi.cos(), theta.sin() * phi.sin(), theta.cos()));
            let [a, b] = [index(ring, i), index(ring, i + 1)];
            triangles.extend((ring == 0).then_some([b, a, 0]));
            if ring + 1 == latitudes.len() {
                triangles.push([a, b, 1]);
            } else {
                triangles.extend([[a, b, index(ring + 1, i)], [b, index(ring + 1, i + 1), index(ring + 1, i)]]);
            }
        }
    }
    Surface::new(vertices, triangles).unwrap()
}

#[test]
fn currents_are_right_on_every_triangle_of_a_mesh_graded_a_thousand_to_one() {
    let conductor = Model::conductor(graded_sphere());
    let glass = filled(graded_sphere(), Vec3::ZERO, Material::new(3.0));
    for (model, wavenumber) in [(&conductor, 1.0), (&conductor, 1e-8), (&glass, 1.0), (&glass, 1e-8)] {
        let mut study = Harmonic::new(vec![wavenumber], vec![wave()]);
        study.currents = true;
        let result = run(model, &study, |_| ());
        let dense = run(model, &study, |settings| settings.matrix = Matrix::Dense).responses.remove(0).currents;
        let currents = &result.responses[0].currents;
        let errors = currents.iter().zip(&dense).flat_map(|(a, b)| [0, 1].map(|kind| (a[kind] - b[kind]).norm()));
        let worst = errors.fold(0.0, larger);
        assert!(
            worst < 5e-3 && result.statistics.iterations <= 100,
            "{worst:e} at {wavenumber}: {:?}",
            result.statistics
        );
        let sphere = if std::ptr::eq(model, &conductor) {
            Sphere::conductor(1.0)
        } else {
            Sphere::penetrable(1.0, |_| [3.0.into(), 1.0.into()])
        };
        let exact = sphere.unwrap().at(Complex64::new(0.0, wavenumber)).unwrap().currents(Vec3::new(0.0, 0.0, 1.0));
        let at_pole = vector_difference([(currents[currents.len() - 1][0], exact[0])]);
        assert!(at_pole < 0.1, "{at_pole} at {wavenumber}");
    }
}

/// Its field on the ball is that of a plane wave, E = −jk p e^{−jkr}/4πr.
#[test]
fn a_dipole_thousands_of_wavelengths_away_acts_as_a_plane_wave() {
    let (model, distance) = (Model::conductor(unit_ball(1)), 2e4 * PI);
    let dipole = Source::dipole(Vec3::new(0.0, 0.0, -distance), Vec3::new(4.0 * PI * distance, 0.0, 0.0)).unwrap();
    let [far, plane] = [dipole, wave()].map(|source| {
        let mut study = Harmonic::new(vec![1.0], vec![source]);
        study.probes = vec![Vec3::new(0.5, 0.3, 2.0)];
        run(&model, &study, |_| ()).responses[0].probes[0].e
    });
    assert!(vector_difference([(far, plane * -Complex64::I)]) < 2e-3, "{far:?} against {plane:?}");
}

/// The absorbers that damp the hollow take a little power, which is no error of the solve.
#[test]
fn the_energy_check_passes_beside_an_interior_resonance() {
    let mut study = Harmonic::new(vec![5.0], vec![wave()]);
    study.currents = true;
    let result = run(&Model::conductor(shapes::cube(1.0, 8).unwrap()), &study, |settings| settings.tolerance = 1e-5);
    assert!(result.statistics.checks.energy < 1.0, "{:?}", result.statistics);
}

/// The wavenumbers crowd round the resonances of the ball's hollow, which the polyhedron shifts a little.
#[test]
fn interior_resonances_leave_the_currents_right_and_the_inside_dark() {
    let surface = unit_ball(2);
    let cases = [
        (Model::conductor(surface.clone()), Sphere::conductor(1.0)),
        (lossy(surface.clone()), Sphere::impedance(1.0, |_| [IMPEDANCE, Complex64::ZERO])),
    ];
    for (case, (model, sphere)) in cases.into_iter().enumerate() {
        let sphere = sphere.unwrap();
        for resonance in [2.7437, 4.4934] {
            let solve = |wavenumber: f64, preconditioner: Preconditioner| {
                let mut study = Harmonic::new(vec![wavenumber], vec![wave()]);
                (study.currents, study.field) = (true, Field::Total);
                study.probes =
                    if case == 0 { vec![Vec3::new(0.1, 0.0, 0.1), Vec3::new(0.3, -0.4, 0.2)] } else { Vec::new() };
                let (result, series) = (
                    run(&model, &study, |settings| settings.preconditioner = preconditioner),
                    sphere.at(Complex64::new(0.0, wavenumber)).unwrap(),
                );
                let response = &result.responses[0];
                let currents = response.currents.iter().enumerate();
                let error = |kind: usize| {
                    vector_difference(
                        currents.clone().map(|(t, at)| (at[kind], series.currents(surface.centroid(t))[kind])),
                    )
                };
                let inside = response.probes.iter().map(|at| larger(at.e.norm(), at.h.norm())).fold(0.0, larger);
                // The faint field inside takes further steps to meet the tolerance, which are not the resonance's.
                let iterations = if study.probes.is_empty() {
                    result.statistics.iterations
                } else {
                    study.probes.clear();
                    run(&model, &study, |settings| settings.preconditioner = preconditioner).statistics.iterations
                };
                (error(case), inside, iterations)
            };
            let (usual, _, iterations) = solve(resonance - 0.25, Preconditioner::Sparse);
            for step in -6..=6 {
                let found = solve(resonance + 2e-4 * f64::from(step * step * step) / 4.0, Preconditioner::Auto);
                assert!(
                    found.0 < 1.25 * usual && found.1 < 0.02,
                    "case {case}, {resonance}, step {step}: {found:?}, {usual}"
                );
                assert!(found.2 <= 2 * iterations, "case {case}, {resonance}, step {step}: {found:?}, {iterations}");
            }
        }
    }
}
