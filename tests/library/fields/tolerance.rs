//! The tolerance on bodies that amplify the solver's errors, against the dense matrix at a far tighter one.

use crate::common::{X, Z, larger, penetrable};
use hmaxwell::mesh::{Surface, shapes};
use hmaxwell::model::{Material, Model, Source};
use hmaxwell::study::{Direction, Field, Harmonic, HarmonicResult, Observer, Response, Warning};
use hmaxwell::system::{Matrix, Phase, Settings};
use hmaxwell::{Complex64, Vec3};
use std::sync::Mutex;

/// A box about the origin with these sides, in cells of which each has this many.
fn brick(sides: [f64; 3], cells: [usize; 3]) -> Surface {
    let (mut vertices, mut triangles) = (Vec::new(), Vec::new());
    for (axis, end) in (0..3).flat_map(|axis| [(axis, 0), (axis, 1)]) {
        let (u, v) = ((axis + 1) % 3, (axis + 2) % 3);
        for (i, j) in (0..cells[u]).flat_map(|i| (0..cells[v]).map(move |j| (i, j))) {
            let corners = [(0, 0), (1, 0), (1, 1), (0, 1)].map(|(a, b)| {
                let mut cell = [0; 3];
                (cell[axis], cell[u], cell[v]) = (end * cells[axis], i + a, j + b);
                let [x, y, z] = [0, 1, 2].map(|d| sides[d] * (cell[d] as f64 / cells[d] as f64 - 0.5));
                let point = Vec3::new(x, y, z);
                vertices.iter().position(|&known| known == point).unwrap_or_else(|| {
                    vertices.push(point);
                    vertices.len() - 1
                })
            });
            triangles.extend([[corners[0], corners[1], corners[2]], [corners[0], corners[2], corners[3]]]);
        }
    }
    Surface::new(vertices, triangles).unwrap()
}

fn oblique() -> Source {
    Source::plane_wave(Vec3::new(0.6, 0.0, -0.8), Vec3::new(0.64, 0.6, 0.48)).unwrap()
}

/// Each quantity of a response.
fn tables(response: &Response) -> Vec<Vec<Complex64>> {
    let echoes = || response.monostatic.iter().flat_map(|echo| echo.amplitudes).flatten();
    let power = response.power.iter().flat_map(|power| [power.scattered, power.absorbed, power.extinguished]);
    let mut tables = vec![
        response.bistatic.iter().flat_map(|far| [far.theta, far.phi]).collect(),
        response.bistatic.iter().filter_map(|far| far.rcs).map(Complex64::from).collect(),
        echoes().collect(),
        echoes().map(|echo| echo.norm_sqr().into()).collect(),
        response.probes.iter().flat_map(|at| at.e.0).collect(),
        response.probes.iter().flat_map(|at| at.h.0).collect(),
        response.currents.iter().flat_map(|[j, _]| j.0).collect(),
    ];
    tables.extend(power.map(|power| vec![power.into()]));
    tables
}

/// The result at the default tolerance, and its largest error in any quantity at any frequency.
fn true_error(model: &Model, study: &Harmonic) -> (HarmonicResult, f64) {
    let mut dense = Settings::default();
    (dense.matrix, dense.tolerance) = (Matrix::Dense, 2e-4);
    let mut every = study.clone();
    every.interpolate = false;
    let result = study.run(model, &Settings::default(), &()).unwrap();
    let reference = every.run(model, &dense, &()).unwrap();
    let norm = |values: &mut dyn Iterator<Item = Complex64>| values.map(Complex64::norm).fold(0.0, f64::hypot);
    let pairs = result.responses.iter().flat_map(tables).zip(reference.responses.iter().flat_map(tables));
    let error = |(found, exact): (Vec<_>, Vec<_>)| {
        norm(&mut found.iter().zip(&exact).map(|(a, b)| a - b)) / norm(&mut exact.iter().copied()).max(1e-300)
    };
    let worst = pairs.map(error).fold(0.0, larger);
    (result, worst)
}

#[track_caller]
fn assert_met(model: &Model, study: &Harmonic) {
    let (result, error) = true_error(model, study);
    let estimate = result.verification.estimated_error.unwrap();
    assert!(error < 1e-3 && estimate <= 1e-3, "the error is {error:e}, and its estimate {estimate:e}");
    assert!(error < 2.0 * estimate, "the error is {error:e}, and its estimate {estimate:e}");
}

#[test]
fn the_echoes_of_a_thin_dielectric_plate_meet_the_tolerance() {
    let model = penetrable(brick([1.0, 0.6, 0.005], [7, 4, 1]), Material::new(3.0));
    // The second is solved with loops and stars apart.
    let mut study = Harmonic::new(vec![0.4, 0.03], Vec::new());
    study.monostatic = (0..20).map(|i| Direction::degrees(80.0, 9.0 * f64::from(i))).collect();
    assert_met(&model, &study);
}

#[test]
fn the_fields_and_the_loss_of_a_thin_lossy_plate_meet_the_tolerance() {
    let model = penetrable(brick([1.0, 0.6, 0.01], [7, 4, 1]), Material::new(4.0).with_loss_tangent(0.003));
    let mut study = Harmonic::new(vec![1.5], vec![oblique()]);
    study.bistatic = (0..19).map(|i| Direction::degrees(10.0 * f64::from(i), 30.0)).collect();
    (study.probes, study.power) = (vec![Vec3::new(0.2, 0.5, 0.4)], true);
    assert_met(&model, &study);
}

/// The ball has ε = 79, and its field is that of a magnetic dipole's resonance, near n·ka = π.
#[test]
fn the_peak_of_a_sharp_resonance_meets_the_tolerance_in_an_interpolated_sweep() {
    let model = penetrable(shapes::sphere(1.0, 1).unwrap(), Material::new(79.0));
    let mut study = Harmonic::new((0..41).map(|i| 0.355 + 0.0005 * f64::from(i)).collect(), vec![oblique()]);
    (study.probes, study.field) = (vec![Vec3::new(0.3, 0.2, 0.1)], Field::Total);
    study.bistatic = vec![Direction::degrees(40.0, 10.0), Direction::degrees(120.0, 70.0)];
    let (result, error) = true_error(&model, &study);
    let inner: Vec<_> = result.responses.iter().map(|response| response.probes[0].h.norm()).collect();
    let peak = inner.iter().copied().fold(0.0, larger);
    assert!(peak > 2.0 * larger(inner[0], inner[40]), "the sweep misses the peak: {inner:?}");
    assert!(error < 1e-3 && result.verification.interpolated > 10, "{error:e}, {:?}", result.verification);
}

/// An error of quadrature shifts the peak, and the mode is too small a part of the defect for a loose solve to see.
#[test]
fn the_field_in_a_cavity_with_a_small_aperture_meets_the_tolerance_on_its_peak() {
    let closed = brick([1.0, 0.8, 0.6], [5, 4, 3]);
    let is_kept = |&t: &usize| (closed.centroid(t) - Vec3::new(0.2, 0.1, 0.3)).norm() > 0.08;
    let triangles = (0..closed.triangles().len()).filter(is_kept).map(|t| closed.triangles()[t]).collect();
    let model = Model::conductor(Surface::new(closed.vertices().to_vec(), triangles).unwrap());
    let study = |wavenumbers: Vec<f64>| {
        let mut study = Harmonic::new(wavenumbers, vec![oblique()]);
        (study.probes, study.field) = (vec![Vec3::new(0.05, 0.02, 0.0)], Field::Total);
        study
    };
    let inside = |response: &Response| response.probes[0].e.norm();
    // The mode TE₁₁₀ of the closed box has k = 5.03.
    let sweep = study((0..=2000).map(|i| 4.95 + 1e-4 * f64::from(i)).collect());
    let responses = sweep.run(&model, &Settings::default(), &()).unwrap().responses;
    let peak = responses.iter().max_by(|a, b| inside(a).total_cmp(&inside(b))).unwrap();
    assert!(inside(peak) > 30.0, "the peak is only {} times the incident field", inside(peak));
    assert_met(&model, &study(vec![peak.wavenumber]));
}

#[test]
fn a_thin_plasmonic_plate_is_solved_at_low_frequency() {
    let model = penetrable(brick([1.0, 0.5, 0.006], [7, 4, 1]), Material::new(-14.0).with_loss_tangent(-0.1));
    let mut study = Harmonic::new(vec![0.007], vec![oblique()]);
    study.bistatic = (0..10).map(|i| Direction::degrees(20.0 * f64::from(i), 0.0)).collect();
    assert_met(&model, &study);
}

#[test]
fn random_rods_and_slabs_meet_the_tolerance() {
    let mut random = fastrand::Rng::with_seed(7);
    for case in 0..6 {
        let thickness = 0.01 * 10f64.powf(random.f64());
        let shape = match case % 2 {
            0 => brick([1.0, thickness, thickness], [16, 1, 1]),
            _ => brick([1.0, 0.5, thickness], [6, 3, 1]),
        };
        let epsilon = 1.5 * 20f64.powf(random.f64());
        let wavenumber = 3.0 / epsilon.sqrt() * 100f64.powf(-random.f64());
        let mut study = Harmonic::new(vec![wavenumber], vec![oblique()]);
        match case % 3 {
            0 => study.bistatic = (0..10).map(|i| Direction::degrees(20.0 * f64::from(i), 0.0)).collect(),
            1 => study.probes = vec![Vec3::new(0.1, 0.4, 0.5), Vec3::new(0.8, 0.0, 0.1)],
            _ => study.currents = true,
        }
        assert_met(&penetrable(shape, Material::new(epsilon)), &study);
    }
}

/// Both fields of these four waves vanish at the centre of the ball, where little but rounding is left.
#[test]
fn a_tolerance_that_cannot_be_met_is_warned_of() {
    let model = penetrable(shapes::sphere(1.0, 1).unwrap(), Material::new(2.0));
    let waves = [(Z, X), (-Z, -X), (X, Z), (-X, -Z)].map(|(along, field)| Source::plane_wave(along, field).unwrap());
    let mut study = Harmonic::new(vec![0.05], waves.into());
    (study.probes, study.field) = (vec![Vec3::ZERO], Field::Total);
    let mut settings = Settings::default();
    settings.tolerance = 1e-9;
    let result = study.run(&model, &settings, &()).unwrap();
    let estimate = result.verification.estimated_error.unwrap();
    let is_told = |warning: &Warning| matches!(warning, Warning::ToleranceMissed { error, .. } if *error == estimate);
    assert!(estimate > 1e-9 && result.warnings.iter().any(is_told), "{estimate:e}, {:?}", result.warnings);
}

#[test]
fn a_solve_tells_its_phases_in_order() {
    struct Log(Mutex<Vec<Phase>>);
    impl Observer for Log {
        fn phase(&self, phase: Phase) {
            self.0.lock().unwrap().push(phase);
        }
    }
    let (log, mut study) = (Log(Mutex::default()), Harmonic::new(vec![2.0], Vec::new()));
    study.monostatic = (0..4).map(|i| Direction::degrees(30.0 * f64::from(i), 0.0)).collect();
    study.run(&Model::conductor(shapes::sphere(1.0, 3).unwrap()), &Settings::default(), &log).unwrap();
    let (mut order, mut shares) = (Vec::new(), [0.0f64; 4]);
    for phase in log.0.into_inner().unwrap() {
        let (index, share) = match phase {
            Phase::Assembly { share, .. } => (0, share),
            Phase::Factorization { share, .. } => (1, share),
            Phase::Iteration { share, .. } => (2, share),
            _ => (3, 1.0),
        };
        order.push(index);
        shares[index] = shares[index].max(share);
    }
    order.dedup();
    assert_eq!(order, [0, 1, 2, 3]);
    assert!(shares.iter().all(|share| (0.99..=1.0).contains(share)), "{shares:?}");
}
