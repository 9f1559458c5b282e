//! The multipole method within the system, against ACA.

use crate::linalg;
use crate::mesh::{Surface, shapes};
use crate::model::{Material, Model, Region, Selection, Source, Wall};
use crate::system::operator::assembly;
use crate::system::operator::matrix::SystemMatrix;
use crate::system::operator::problem::Problem;
use crate::system::operator::term::Domain;
use crate::system::{Compression, Discretization, Excitation, Outputs, Preconditioner, Settings, System};
use crate::{Complex64, Vec3};
use std::f64::consts::TAU;

/// Four small cubes in a row, so that few unknowns span many wavelengths.
fn cubes() -> Surface {
    let cube = shapes::cube(0.5, 5).unwrap();
    let all = [0.0, 1.4, 3.0, 5.5].map(|x| cube.translated(Vec3::new(x, 0.2 * x, -0.1 * x * x)).unwrap());
    Surface::union(&all).unwrap()
}

/// One of them glass, one lossy, one with an impedance, and one a PEC.
fn mixed() -> Model {
    let builder = Model::builder(cubes().with_part("wall", |x| (2.5..3.5).contains(&x[0])));
    let builder = builder.region(Region::At(Vec3::new(0.01, 0.02, 0.03)), Material::new(2.0));
    let builder = builder.region(Region::At(Vec3::new(1.41, 0.3, -0.2)), Material::new(1.5).with_conductivity(3.0));
    builder.wall(Selection::Parts(vec!["wall".into()]), Wall::impedance(Complex64::new(0.3, 0.1))).build().unwrap()
}

/// A rod, whose own medium has far pairs too.
fn rod() -> Model {
    let rod = shapes::cuboid([5.0, 0.25, 0.25], 60).unwrap().boundary();
    let material = Material::new(2.0).with_mu(0.8).with_conductivity(0.3);
    Model::builder(rod).region(Region::At(Vec3::new(0.01, 0.02, 0.03)), material).build().unwrap()
}

fn settings(tolerance: f64, compression: Compression) -> Settings {
    Settings { tolerance, compression, ..Settings::default() }
}

#[test]
fn products_are_those_of_aca_in_every_medium() {
    for (name, model) in [("pec", Model::pec(cubes())), ("mixed", mixed()), ("rod", rod())] {
        let discretization = Discretization::new(&model).unwrap();
        let x = linalg::random::<f64>(discretization.unknowns(), 5, &mut fastrand::Rng::with_seed(1));
        for s in [Complex64::new(0.0, TAU), Complex64::new(0.4, 5.0)] {
            let mut problem = Problem::new(&discretization, s, &settings(1e-4, Compression::Multipole)).unwrap();
            // The two integrate different forms of V, whose errors of quadrature would hide those of compression.
            problem.budget.quadrature.tolerance.0 = 3e-7;
            let reference = Problem { compression: Compression::Aca, ..problem.clone() };
            let [mut operator, aca] = [&problem, &reference].map(|of| assembly::assemble(of, Domain::Model).unwrap());
            assert!(matches!(operator.as_matrix(), Some(SystemMatrix::Multipole(..))), "{name}, s = {s}");
            let exact = aca.apply(x.as_ref());
            for _ in 0..2 {
                let error = linalg::norm((operator.apply(x.as_ref()) - &exact).as_ref()) / linalg::norm(x.as_ref());
                assert!(
                    error < 3.0 * problem.budget.block.0,
                    "{name}, s = {s}: {error:e} for {:?}",
                    problem.budget.block
                );
                operator.use_double();
            }
        }
    }
}

#[test]
fn the_measured_tolerance_holds_with_either_preconditioner() {
    let wave = Source::plane_wave(Vec3::new(0.48, 0.6, -0.64), Vec3::new(0.8, 0.0, 0.6)).unwrap();
    for (name, model) in [("pec", Model::pec(cubes())), ("rod", rod())] {
        let discretization = Discretization::new(&model).unwrap();
        let outputs = Outputs::all_round(model.background());
        let solve = |settings: Settings| {
            let mut system = System::assemble(&discretization, Complex64::new(0.0, TAU), &settings).unwrap();
            let solution = system.solve_for(&[Excitation::new(&wave, Complex64::ONE)], &outputs, &[]).unwrap();
            assert!(solution.estimated_error().unwrap() <= settings.tolerance, "{name}: {settings:?}");
            let field: Vec<_> = solution.far_field(&outputs.directions).into_iter().flat_map(|far| far.0).collect();
            linalg::from_columns(&[field])
        };
        let exact = solve(settings(1e-7, Compression::Aca));
        for (tolerance, preconditioner) in [(1e-3, Preconditioner::Sparse), (1e-6, Preconditioner::HierarchicalLu)] {
            let field = solve(Settings { preconditioner, ..settings(tolerance, Compression::Multipole) });
            let error = linalg::norm((field - &exact).as_ref()) / linalg::norm(exact.as_ref());
            assert!(error < tolerance, "{name}: {error:e} for {tolerance:e}");
        }
    }
}

#[test]
fn many_directions_give_the_far_field_of_few() {
    let model = mixed();
    let discretization = Discretization::new(&model).unwrap();
    let dipole = Source::dipole(Vec3::new(0.1, 0.0, 0.05), Vec3::new(1.0, 2.0, 0.5)).unwrap();
    let mut system = System::assemble(&discretization, Complex64::new(0.0, TAU), &Settings::default()).unwrap();
    let solution = system.solve(&[Excitation::new(&dipole, Complex64::ONE)]).unwrap();
    let directions = model.background().even_directions(1200);
    let by_sums: Vec<_> = directions.chunks(100).flat_map(|few| solution.far_field(few)).collect();
    let differences = solution.far_field(&directions).into_iter().zip(&by_sums).map(|(a, &b)| (a - b).norm());
    let error = differences.fold(0.0, f64::hypot) / by_sums.iter().map(|far| far.norm()).fold(0.0, f64::hypot);
    assert!(error > 0.0 && error < 1e-6, "{error:e}");
}
