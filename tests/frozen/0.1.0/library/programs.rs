//! A program for each public module and kind of study.

#![allow(deprecated)]

use hmaxwell::exact::Sphere;
use hmaxwell::hmatrix::{ClusterTree, HMatrix, HierarchicalLu};
use hmaxwell::mesh::{Surface, shapes};
use hmaxwell::model::{Exterior, Interior, Material, Model, Region, Source};
use hmaxwell::study::{Direction, Field, Harmonic, Modes, Observer, Pulse, Transient};
use hmaxwell::system::{Discretization, Excitation, Settings, System};
use hmaxwell::{Complex64, Vec3};
use std::error::Error;
use std::f64::consts::{PI, SQRT_2};
use std::sync::atomic::{AtomicUsize, Ordering};

type Outcome = Result<(), Box<dyn Error>>;

const X: Vec3 = Vec3::new(1.0, 0.0, 0.0);
const Z: Vec3 = Vec3::new(0.0, 0.0, 1.0);

#[test]
fn a_mesh_is_built_and_measured() -> Outcome {
    let cube = shapes::cube(2.0, 1)?;
    let pair = Surface::union([&cube, &cube.translated(X * 5.0)?])?.refined()?;
    assert_eq!(pair.triangles().len(), 96);
    assert!((pair.info().area - 48.0).abs() < 1e-9);
    Ok(())
}

#[test]
fn a_harmonic_study_gives_the_rcs_of_a_sphere_and_reports_progress() -> Outcome {
    struct Counter(AtomicUsize);
    impl Observer for Counter {
        fn progress(&self, done: usize, _total: usize) {
            self.0.store(done, Ordering::Relaxed);
        }
    }
    let mut study = Harmonic::new(vec![1.0], Vec::new());
    study.monostatic = vec![Direction::degrees(90.0, 0.0)];
    let counter = Counter(AtomicUsize::new(0));
    let result = study.run(&Model::conductor(shapes::sphere(1.0, 2)?), &Settings::default(), &counter)?;
    let [[vv, _], _] = result.responses[0].monostatic[0].rcs();
    let exact = Sphere::conductor(1.0)?.at(Complex64::I)?.rcs(-Z);
    assert!((vv / exact - 1.0).abs() < 0.05, "{vv} for {exact}");
    assert_eq!(counter.0.into_inner(), 1);
    Ok(())
}

#[test]
fn one_system_gives_the_far_field_of_a_dielectric_sphere() -> Outcome {
    let model = Model::builder(shapes::sphere(1.0, 2)?).region(Region::At(Vec3::ZERO), Material::new(2.0)).build()?;
    let discretization = Discretization::new(&model)?;
    let mut system = System::assemble(&discretization, Complex64::I, &Settings::default())?;
    let solution = system.solve(&[Excitation::new(&Source::plane_wave(Z, X)?, Complex64::ONE)])?;
    assert_eq!(solution.coefficients().len(), discretization.unknowns());
    let exact = Sphere::penetrable(1.0, |_| [2.0.into(), Complex64::ONE])?.at(Complex64::I)?.far_field(Z);
    let error = (solution.far_field(&[Z])[0] - exact).norm() / exact.norm();
    assert!(error < 0.05, "{error}");
    Ok(())
}

#[test]
fn a_conductor_inverts_a_pulse() -> Outcome {
    let mut study = Transient::new(16.0, 32, Pulse::gaussian(0.0, 1.2, 7.0)?, vec![Source::plane_wave(Z, X)?]);
    study.probes = vec![Z * -5.0];
    let result = study.run(&Model::conductor(shapes::sphere(1.0, 0)?), &Settings::default(), &())?;
    let ex = |step: usize| result.probes[0][step].e[0];
    let strongest = (0..=32).min_by(|&a, &b| ex(a).total_cmp(&ex(b))).ok_or("no steps")?;
    assert!(ex(strongest) < 0.0 && (result.times[strongest] - 10.0).abs() <= 1.5, "{}", result.times[strongest]);
    Ok(())
}

#[test]
fn a_pulse_crosses_tetrahedra_of_vacuum() -> Outcome {
    let interior = Interior::new(shapes::cuboid([1.0; 3], 1)?, |_| Material::new(1.0))?;
    let mut study = Transient::new(10.0, 5, Pulse::gaussian(0.0, 2.0, 10.0)?, vec![Source::plane_wave(Z, X)?]);
    study.probes = vec![Vec3::new(0.1, 0.2, 0.0)];
    study.field = Field::Total;
    let peak = study.run_coupled(&interior, &Settings::default(), &())?.probes[0][5].e;
    assert!((peak - X).norm() < 0.1, "{peak}");
    Ok(())
}

#[test]
fn a_cubic_cavity_has_three_lowest_modes() -> Outcome {
    let model = Model::builder(shapes::cube(1.0, 3)?).exterior(Exterior::Closed).build()?;
    let modes = Modes::between(4.0, 4.8).run(&model, &Settings::default(), &())?.modes;
    assert_eq!(modes.len(), 3);
    assert!(modes.iter().all(|mode| (mode.wavenumber / (SQRT_2 * PI) - 1.0).abs() < 0.02));
    Ok(())
}

#[test]
fn a_hierarchical_matrix_is_factored() -> Outcome {
    let point = |i: usize| X * i as f64;
    let (tree, order) = ClusterTree::of_points(&Vec::from_iter((0..300).map(point))).ok_or("no points")?;
    let entry = |i: usize, j: usize| Complex64::from(1.0 / (0.2 + (point(order[i]) - point(order[j])).norm()));
    let matrix = HMatrix::new(&tree, 1e-4, &|rows, j, values| rows.zip(values).for_each(|(i, x)| *x = entry(i, j)));
    let lu = HierarchicalLu::new(&matrix.ok_or("not finite")?, 1e-4).ok_or("singular")?;
    let row_sums = Vec::from_iter((0..300).map(|i| (0..300).map(|j| entry(i, j)).sum::<Complex64>()));
    assert!(lu.solve(&row_sums).iter().all(|x| (x - 1.0).norm() < 1e-2));
    Ok(())
}
