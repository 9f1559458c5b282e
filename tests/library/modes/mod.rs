//! Interior problems, resonances and bands, against closed forms and the tables of Wieners and Xin.

mod crystals;
mod interior;
mod plasmons;
#[path = "../../../examples/wieners_xin/problems.rs"]
mod problems;
mod thin;
mod waveguides;

use crate::common::unit_ball;
use hmaxwell::mesh::Surface;
use hmaxwell::model::{Exterior, Material, Model, ModelBuilder, Order, Region, Selection, Wall};
use hmaxwell::study::{Mode, Modes, ModesResult, Observer, Warning};
use hmaxwell::system::{Matrix, Settings};
use hmaxwell::{Complex64, Vec3};
use problems::{blocks, cube, nested};
use std::f64::consts::{PI, SQRT_2};

/// The cube's two lowest wavenumbers on 144 edges, from Table 4.
const COARSE: [f64; 2] = [4.396130, 5.319289];
/// The error of the paper's quadrature. Its Tables 4 and 6 differ by up to a third of this.
const PUBLISHED: f64 = 4e-5;

fn modes(body: ModelBuilder, study: &Modes) -> Vec<Mode> {
    let modes = run(body, study).modes;
    assert!(modes.iter().all(|mode| mode.residual <= 1e-3));
    modes
}

fn complex(mode: &Mode) -> Complex64 {
    Complex64::new(mode.wavenumber, mode.damping)
}

#[track_caller]
fn assert_values<T: Copy + Into<Complex64>>(modes: &[Mode], expected: &[T], error: f64) {
    let (found, expected): (Vec<_>, Vec<Complex64>) =
        (modes.iter().map(complex).collect(), expected.iter().map(|&k| k.into()).collect());
    let is_close = found.iter().zip(&expected).all(|(found, expected)| (found / expected - 1.0).norm() <= error);
    assert!(is_close && found.len() == expected.len(), "{found:.6?} against {expected:.6?}");
}

fn five([first, second]: [f64; 2]) -> [f64; 5] {
    [first, first, first, second, second]
}

/// A box from the origin to `size`, with this many rectangles along each axis. Each is cut by a diagonal, which is the
/// same on opposite faces, or else `crossed`.
fn brick(size: Vec3, counts: [usize; 3], crossed: bool) -> Surface {
    let (mut vertices, mut triangles) = (Vec::new(), Vec::new());
    for (axis, end) in (0..6).map(|face| (face / 2, face % 2)) {
        let [u, v] = [(axis + 1) % 3, (axis + 2) % 3];
        for (i, j) in (0..counts[u] * counts[v]).map(|n| (n / counts[v], n % counts[v])) {
            let mut corners = [[i, j], [i + 1, j], [i + 1, j + 1], [i, j + 1]].map(|[i, j]| {
                let mut steps = [end * counts[axis]; 3];
                (steps[u], steps[v]) = (i, j);
                Vec3(std::array::from_fn(|a| size[a] * steps[a] as f64 / counts[a] as f64))
            });
            corners.rotate_left(usize::from(crossed) * end);
            triangles.extend([[0, 1, 2], [0, 2, 3]].map(|triangle| triangle.map(|corner| vertices.len() + corner)));
            vertices.extend(corners);
        }
    }
    Surface::new(vertices, triangles).unwrap()
}

fn run(body: ModelBuilder, study: &Modes) -> ModesResult {
    study.run(&body.build().unwrap(), &Settings::default(), &()).unwrap()
}

/// The warnings of the search itself.
fn doubts(result: &ModesResult) -> Vec<&Warning> {
    result.warnings.iter().filter(|warning| !matches!(warning, Warning::Model(_))).collect()
}

#[test]
fn a_search_promises_no_total() {
    struct Unpromised;
    impl Observer for Unpromised {
        fn outlook(&self, total: usize) {
            panic!("{total} solves were promised");
        }
    }
    for study in [Modes::between(3.5, 4.5), Modes::near(vec![4.0])] {
        assert_eq!(
            study.run(&cube(0).unwrap().build().unwrap(), &Settings::default(), &Unpromised).unwrap().modes.len(),
            3
        );
    }
}

#[test]
fn the_cube_has_the_published_values_and_they_converge_with_order_three() {
    let [coarse, fine] = [1, 2].map(|level| modes(cube(level).unwrap(), &Modes::between(4.0, 5.6)));
    assert_values(&coarse, &five(COARSE), PUBLISHED);
    assert_values(&fine, &five([4.438455, 5.430776]), PUBLISHED);
    for (i, exact) in five([2f64, 3.0].map(|n| PI * n.sqrt())).into_iter().enumerate() {
        let order = ((coarse[i].wavenumber - exact) / (fine[i].wavenumber - exact)).log2();
        assert!((3.0..3.6).contains(&order), "{order}");
    }
}

#[test]
fn a_range_may_hold_no_value_or_end_on_one() {
    let between = |from, to| modes(cube(1).unwrap(), &Modes::between(from, to));
    assert!(between(4.4, 5.31).is_empty() && between(0.5, 4.39).is_empty());
    let all: Vec<_> = between(4.0, 5.6).iter().map(|mode| mode.wavenumber).collect();
    assert_values(&between(all[2], all[3]), &all, 1e-5);
}

#[test]
fn newton_converges_quadratically_on_the_cube() {
    let mut settings = Settings::default();
    settings.tolerance = 1e-6;
    let found = Modes::near(vec![3.9]).run(&cube(1).unwrap().build().unwrap(), &settings, &()).unwrap().modes;
    assert_values(&found, &[COARSE[0]; 3], PUBLISHED);
    let errors: Vec<_> = found[0].iterates.iter().map(|k| (k - found[0].iterates.last().unwrap()).norm()).collect();
    assert!(errors[0] > 1e-2 && errors[..3].windows(2).all(|pair| pair[1] < 2.0 * pair[0].powi(2)), "{errors:?}");
}

#[test]
fn four_equal_cavities_have_a_twelvefold_value() {
    let corners = [0.0, 2.0, 4.0, 6.0].map(|x| Vec3::new(x, 0.0, 0.0));
    let cavities = Model::builder(blocks(&corners, 1.0, 1).unwrap()).exterior(Exterior::Closed);
    assert_values(&modes(cavities, &Modes::between(4.2, 4.6)), &[COARSE[0]; 12], PUBLISHED);
}

#[test]
fn an_interface_in_the_cube_gives_the_published_values() {
    let found = modes(nested(0).unwrap(), &Modes::between(4.0, 5.6));
    // Table 11. The paper gives each side of the interface a current of its own, which shows in the second value.
    assert_values(&found[..3], &[4.42676; 3], PUBLISHED);
    assert_values(&found[3..], &[PI * 3f64.sqrt(); 2], 1.0 - 5.37587 / 5.44140);
}

#[test]
fn a_filling_divides_every_value_by_its_index() {
    let mut random = fastrand::Rng::with_seed(1);
    // The mesh by itself damps these modes as a loss tangent of up to 10⁻³ would.
    for tangent in [3e-4, 0.02, 0.4] {
        let [epsilon, mu] = [1.0 + 9.0 * random.f64(), 1.0 + random.f64()];
        let material = Material::new(epsilon).with_mu(mu).with_loss_tangent(tangent);
        let index = (epsilon * mu * Complex64::new(1.0, -tangent)).sqrt();
        let filled = cube(1).unwrap().region(Region::At(Vec3([0.5; 3])), material);
        let mut study = Modes::between((4.0 / index).re, (5.6 / index).re);
        study.least_q = Some(0.9 / tangent);
        let found = modes(filled, &study);
        assert_values(&found, &five(COARSE).map(|k| k / index), PUBLISHED + 2e-3 * tangent);
        let all: Vec<_> = found.iter().map(|mode| -2.0 * mode.q().unwrap() * index.im / index.re).collect();
        assert!(all.iter().all(|ratio| (ratio - 1.0).abs() < 0.01), "{all:?} at {tangent}");
    }
}

#[test]
fn a_q_that_the_mesh_cannot_resolve_gives_a_warning() {
    let filled = cube(0).unwrap().region(Region::At(Vec3([0.5; 3])), Material::VACUUM.with_loss_tangent(1e-4));
    let result = Modes::between(3.5, 4.5).run(&filled.build().unwrap(), &Settings::default(), &()).unwrap();
    assert!(matches!(result.warnings.last(), Some(Warning::HighQ { count: 3, .. })), "{:?}", result.warnings);
}

#[test]
fn the_q_of_copper_walls_converges_to_the_textbook_with_order_two() {
    const CONDUCTIVITY: f64 = 1e9;
    // Q is the side over three skin depths.
    let exact = (0.5 * PI * SQRT_2 * CONDUCTIVITY).sqrt() / 3.0;
    let [coarse, fine] = [1, 2].map(|level| {
        let walls = cube(level).unwrap().wall(Selection::All, Wall::conductor(CONDUCTIVITY, 1.0, Order::First));
        Vec::from_iter(modes(walls, &Modes::between(4.2, 4.6)).iter().map(|mode| 1.0 - mode.q().unwrap() / exact))
    });
    let converges = |i: usize| fine[i].abs() < 0.04 && (3.0..5.0).contains(&(coarse[i] / fine[i]));
    assert!(fine.len() == 3 && (0..3).all(converges), "{coarse:?} and {fine:?}");
}

#[test]
fn a_mode_has_the_field_of_the_box() {
    // The lowest mode of a box of 2 × 2 × 1 has E = z sin(πx/2) sin(πy/2), and j = n × H is largest at its sides.
    let corners = [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0]].map(|[x, y]| Vec3::new(x, y, 0.0));
    let mut study = Modes::between(1.0, 3.0);
    study.probes = vec![Vec3::new(1.0, 1.0, 0.5), Vec3::new(0.5, 1.0, 0.4), Vec3::new(3.0, 1.0, 0.5)];
    let found = modes(Model::builder(blocks(&corners, 1.0, 1).unwrap()).exterior(Exterior::Closed), &study);
    assert_values(&found, &[PI / SQRT_2], 2e-3);
    let [middle, aside, beyond] = found[0].probes[..] else { panic!() };
    assert!((middle.e[2].norm() / SQRT_2 - 1.0).abs() < 0.1, "{middle:?}");
    assert!((aside.e[2] / middle.e[2] * SQRT_2 - 1.0).norm() < 0.01, "{aside:?}");
    assert!((aside.h[1] / aside.e[2] * SQRT_2 + Complex64::I).norm() < 0.02, "{aside:?}");
    assert_eq!(beyond.e.norm(), 0.0);
}

#[test]
fn a_glass_ball_rings_at_the_pole_of_the_mie_series() {
    const INDEX: f64 = 4.0;
    // The denominator of the magnetic dipole's coefficient, with ψ(x) = x j₁(x) and ζ(x) = x h₁⁽²⁾(x).
    let denominator = |x: Complex64| {
        let (y, wave) = (INDEX * x, (-Complex64::I * x).exp());
        let (psi, zeta) = (y.sin() / y - y.cos(), wave * (Complex64::I / x - 1.0));
        INDEX * (y.sin() - psi / y) * zeta - psi * (Complex64::I * wave - zeta / x)
    };
    let newton = |x: Complex64| x - 2e-6 * denominator(x) / (denominator(x + 1e-6) - denominator(x - 1e-6));
    let pole = (0..20).fold(Complex64::from(PI / INDEX), |x, _| newton(x));
    let mut study = Modes::between(0.65, 0.85);
    study.least_q = Some(5.0);
    let found =
        modes(Model::builder(unit_ball(2)).region(Region::At(Vec3::ZERO), Material::new(INDEX * INDEX)), &study);
    assert_values(&found, &[pole; 3], 1e-3);
    assert!(found.iter().all(|mode| (mode.q().unwrap() * 2.0 * pole.im / pole.re - 1.0).abs() < 5e-3));
}

#[test]
fn a_metal_ball_keeps_its_outside_and_its_inside_apart() {
    // One matrix is singular at both: outside where k² − jk = 1, and inside at the first zero of (x j₁(x))′.
    let mut study = Modes::between(0.6, 2.9);
    study.least_q = Some(0.8);
    let outside = |matrix| {
        let mut settings = Settings::default();
        settings.matrix = matrix;
        study.run(&Model::conductor(unit_ball(1)), &settings, &()).unwrap().modes
    };
    let (compressed, dense) = (outside(Matrix::Hierarchical), outside(Matrix::Dense));
    assert_values(&compressed, &dense.iter().map(complex).collect::<Vec<_>>(), 3e-5);
    assert_values(&compressed[..3], &[Complex64::new(0.75f64.sqrt(), 0.5); 3], 0.02);
    assert!(compressed.iter().all(|mode| mode.damping > 0.4));
    assert_values(&modes(Model::builder(unit_ball(1)).exterior(Exterior::Closed), &study), &[2.743707; 3], 0.01);
}
