use super::*;
use crate::Vec3;
use crate::mesh::{Tetrahedra, shapes};
use crate::simd::paths;

/// A box whose vertices are shaken, with a number of tetrahedra that fills no whole group.
fn shaken() -> Tetrahedra {
    let (mesh, mut random) = (shapes::cuboid([1.0; 3], 3).unwrap(), fastrand::Rng::with_seed(1));
    let vertices = mesh.vertices().iter().map(|vertex| Vec3(vertex.0.map(|x| x + 0.08 * random.f64()))).collect();
    Tetrahedra::new(vertices, mesh.tetrahedra().to_vec()).unwrap()
}

fn noise(mesh: &Tetrahedra, seed: u64) -> Nodal {
    let mut random = fastrand::Rng::with_seed(seed);
    Nodal::new(mesh.count(), |_| [(); 4].map(|()| Vec3([(); 3].map(|()| random.f64() - 0.5))))
}

fn curl_of(mesh: &Tetrahedra, curl: &Curl, kind: Kind, field: &Nodal) -> Nodal {
    let mut result = Nodal::zero(mesh.count());
    curl.apply(kind, field, &Weights::new(mesh.count(), |_| 1.0), None, &mut result);
    result
}

/// ∫a·b, from squares.
fn inner(mesh: &Tetrahedra, a: &Nodal, b: &Nodal) -> f64 {
    let [sum, difference] = [1.0, -1.0].map(|sign| {
        let mut field = a.clone();
        field.add_scaled(sign, b);
        field.square(&Weights::new(mesh.count(), |t| mesh.volume(t)))
    });
    0.25 * (sum - difference)
}

#[test]
fn the_curl_of_a_linear_field_is_exact_on_every_instruction_set() {
    let mesh = shaken();
    let linear = |x: Vec3| Vec3::new(1.0 + 2.0 * x[1] - x[2], 3.0 * x[2] + x[1], 5.0 * x[0] - 2.0);
    // A wall mirrors H onto itself, so a continuous field has no jump anywhere.
    let (curl, field) = (
        Curl::new(&mesh, |face| mesh.neighbour(face).is_none()),
        Nodal::new(mesh.count(), |t| mesh.corners(t).map(linear)),
    );
    for result in paths::on_each(|| curl_of(&mesh, &curl, Kind::Magnetic, &field)) {
        let mut values = (0..mesh.count()).flat_map(|t| result.of(t));
        assert!(values.all(|value| (value - Vec3::new(-3.0, -6.0, -2.0)).norm() < 1e-11));
    }
}

#[test]
fn the_curl_is_symmetric_with_walls_on_the_boundary_and_within() {
    let mesh = shaken();
    let curl = Curl::new(&mesh, |face| mesh.face(face).iter().sum::<usize>() % 3 == 0);
    let (e, h) = (noise(&mesh, 2), noise(&mesh, 3));
    let one = inner(&mesh, &h, &curl_of(&mesh, &curl, Kind::Electric, &e));
    let other = inner(&mesh, &e, &curl_of(&mesh, &curl, Kind::Magnetic, &h));
    assert!((one / other - 1.0).abs() < 1e-10, "{one} and {other}");
}

#[test]
fn the_highest_frequency_is_within_the_margin_of_the_dense_eigenvalue() {
    let mesh = shapes::ball(1.0, 1).unwrap();
    let (count, curl) = (mesh.count(), Curl::new(&mesh, |_| false));
    let epsilon: Vec<f64> = (0..count).map(|t| 1.0 + (t % 5) as f64).collect();
    let mut matrix = faer::Mat::<f64>::zeros(12 * count, 12 * count);
    for column in 0..12 * count {
        let unit =
            |t: usize| [0, 1, 2, 3].map(|i| Vec3([0, 1, 2].map(|axis| f64::from(12 * t + 3 * i + axis == column))));
        let twice =
            curl_of(&mesh, &curl, Kind::Magnetic, &curl_of(&mesh, &curl, Kind::Electric, &Nodal::new(count, unit)));
        (0..12 * count).for_each(|row| {
            matrix[(row, column)] = twice.of(row / 12)[row % 12 / 3][row % 3] / (2.0 * epsilon[row / 12])
        });
    }
    // The root of the norm of a high power is the spectral radius.
    let mut logarithm = 0.0;
    for squaring in 0..16 {
        let norm = matrix.norm_l2();
        logarithm += norm.ln() / 2f64.powi(squaring);
        matrix = &matrix * &matrix / (norm * norm);
    }
    let ratio = curl.highest_frequency(&mesh, &epsilon, &vec![2.0; count]) / (0.5 * logarithm).exp();
    assert!((0.97..=1.0).contains(&ratio), "{ratio}");
}
