//! A body in a medium of index n at the wavenumber k is the same problem as one in vacuum at nk, if its own ε and μ are
//! taken relative to the medium's. So no part of a study may assume a vacuum.

use super::{Direction, Field, Harmonic, Pulse, Transient};
use crate::mesh::shapes;
use crate::model::{Material, Model, Region, Source};
use crate::system::Settings;
use crate::{Complex64, Vec3};

const EPSILON: f64 = 4.5;
const MU: f64 = 0.5;
const INDEX: f64 = 1.5;
const IMPEDANCE: f64 = 1.0 / 3.0;
/// Both solves meet a tolerance of 1e-5, but they scale their unknowns differently.
const LIMIT: f64 = 5e-5;

/// A ball of this relative permittivity and loss, in vacuum and in the medium. It stands off the origin.
fn models(epsilon: f64, loss_tangent: f64) -> [Model; 2] {
    let center = Vec3::new(0.3, -0.2, 0.1);
    [(1.0, 1.0), (EPSILON, MU)].map(|(outer_epsilon, mu)| {
        let ball = shapes::sphere(1.0, 1).unwrap().translated(center).unwrap();
        let material = Material::new(epsilon * outer_epsilon).with_mu(mu).with_loss_tangent(loss_tangent);
        let model = Model::builder(ball).region(Region::At(center), material).build().unwrap();
        model.with_background(Material::new(outer_epsilon).with_mu(mu))
    })
}

fn wave() -> Source {
    Source::plane_wave(Vec3::new(0.0, 0.6, 0.8), Vec3::new(2.0, 0.0, 0.0)).unwrap()
}

fn assert_close(
    what: &str,
    found: impl IntoIterator<Item = Complex64>,
    expected: impl IntoIterator<Item = Complex64>,
    limit: f64,
) {
    let pairs: Vec<_> = found.into_iter().zip(expected).collect();
    let error = pairs.iter().map(|(a, b)| (a - b).norm()).fold(0.0, f64::hypot);
    let size = pairs.iter().map(|(_, b)| b.norm()).fold(0.0, f64::hypot);
    assert!(error < limit * size, "{what}: {:e}", error / size);
}

#[test]
fn a_harmonic_study_in_a_medium_is_a_scaled_one_in_vacuum() {
    let settings = Settings { tolerance: 1e-5, ..Settings::default() };
    // An ordinary body, one of low contrast, one at low frequency, and an antenna.
    for (epsilon, k, is_antenna) in [(3.0, 1.2, false), (1.02, 1.2, false), (3.0, 0.02, false), (3.0, 1.2, true)] {
        let [in_vacuum, in_medium] = models(epsilon, 0.05);
        let run = |model: &Model, index: f64, impedance: f64| {
            // The field of a dipole goes as the impedance.
            let dipole = Source::dipole(Vec3::new(0.0, 0.5, 2.0), Vec3::new(1.0, 0.0, 1.0) / impedance).unwrap();
            let mut study = Harmonic::new(vec![k / index], vec![if is_antenna { dipole } else { wave() }]);
            study.bistatic = vec![Direction::degrees(20.0, 30.0), Direction::degrees(120.0, 200.0)];
            study.monostatic = study.bistatic.clone();
            study.probes = vec![Vec3::new(2.0, 0.0, 1.0), Vec3::new(0.2, 0.1, 0.0)];
            (study.field, study.power) = (Field::Total, true);
            let result = study.run(model, &settings, &()).unwrap();
            assert_eq!(result.statistics.checks.repeated, 0);
            let response = &result.responses[0];
            let power = response.power.as_ref().unwrap();
            let powers = [power.scattered, power.absorbed, power.extinguished].map(|power| power * impedance);
            let tables: [(_, Vec<Complex64>); 7] = [
                ("far field", response.bistatic.iter().flat_map(|far| [far.theta, far.phi]).collect()),
                ("pattern", response.bistatic.iter().map(|far| far.rcs.or(far.directivity).unwrap().into()).collect()),
                ("monostatic", response.monostatic.iter().flat_map(|back| back.amplitudes).flatten().collect()),
                ("E", response.probes.iter().flat_map(|at| at.e.0).collect()),
                ("H", response.probes.iter().flat_map(|at| (at.h * impedance).0).collect()),
                ("power", powers.map(Into::into).into()),
                ("cross sections", power.cross_sections().unwrap_or(powers).map(Into::into).into()),
            ];
            tables
        };
        for ((name, found), (_, expected)) in
            run(&in_medium, INDEX, IMPEDANCE).into_iter().zip(run(&in_vacuum, 1.0, 1.0))
        {
            assert_close(&format!("{name} for ε = {epsilon}, k = {k}"), found, expected, LIMIT);
        }
    }
}

#[test]
fn a_transient_in_a_medium_is_a_slower_one_in_vacuum() {
    let settings = Settings { tolerance: 1e-4, ..Settings::default() };
    let [in_vacuum, in_medium] = models(2.0, 0.0);
    let run = |model: &Model, index: f64, impedance: f64| {
        let pulse = Pulse::gaussian(0.0, 1.5 * index, 10.0 * index).unwrap();
        let mut study = Transient::new(20.0 * index, 30, pulse, vec![wave()]);
        (study.probes, study.field) = (vec![Vec3::new(0.0, -1.0, -2.0)], Field::Total);
        let history = study.run(model, &settings, &()).unwrap().probes.remove(0);
        history
            .into_iter()
            .flat_map(move |at| [at.e, at.h * impedance])
            .flat_map(|vector| vector.0)
            .map(Complex64::from)
    };
    assert_close("the probe", run(&in_medium, INDEX, IMPEDANCE), run(&in_vacuum, 1.0, 1.0), 2.0 * settings.tolerance);
}
