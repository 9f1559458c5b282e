//! The operators against their dense forms and against identities that they must obey.

use super::kernel::SystemKernel;
use super::setup::Term;
use super::*;
use crate::Vec3;
use crate::bem::{self, Operator};
use crate::hmatrix::{Cluster, HMatrix, Kernel, Panel, Plan};
use crate::linalg::{Mat, MatMut, product};
use crate::mesh::{Surface, shapes};
use crate::model::{Material, Model, Region, Selection, Source, Wall};
use crate::simd::{Real, paths};
use std::ops::Range;

/// V or K alone on a conductor's functions, planned like the system.
struct Single<'a> {
    discretization: &'a Discretization<'a>,
    operator: Operator<'a>,
    system: SystemKernel<'a>,
    scales: &'a [f64],
    k: bool,
}

impl Kernel for Single<'_> {
    fn plan(&self, rows: &Cluster, columns: &Cluster) -> Plan {
        self.system.plan(rows, columns)
    }

    fn panel<T: Real>(&self, rows: &Cluster, _: &Cluster) -> impl Panel<T> {
        let patch = &self.discretization.regions[0].patches[rows.id];
        (self, bem::Panel::new(&self.operator, patch, self.k), rows.unknowns.start)
    }
}

impl<T: Real> Panel<T> for (&Single<'_>, bem::Panel<'_, T>, usize) {
    fn add_columns(&mut self, sites: Range<usize>, mut target: MatMut<T>) {
        let (single, panel, first_row) = self;
        panel.evaluate(&single.discretization.regions[0].functions[sites.clone()]);
        for (j, site) in sites.enumerate() {
            let entries: Vec<_> = if single.k { panel.k(j).collect() } else { panel.v(j).collect() };
            for (i, entry) in entries.into_iter().enumerate() {
                let factor =
                    panel.factors()[usize::from(single.k)] * single.scales[*first_row + i] * single.scales[site];
                target[(i, j)] += entry * T::complex(factor);
            }
        }
    }
}

#[test]
fn every_compressed_block_of_v_and_k_matches_the_dense_one() {
    let sheet = shapes::plate(1.0, 1.0, 18).unwrap();
    let sheets = Surface::union([&sheet, &sheet.translated(Vec3::new(0.2, 0.0, 0.15)).unwrap()]);
    for (name, surface) in [
        ("sphere", shapes::sphere(0.5, 3)),
        ("plate", shapes::plate(1.0, 1.0, 26)),
        ("cube", shapes::cube(1.0, 11)),
        ("sheets", sheets),
    ] {
        let model = Model::conductor(surface.unwrap());
        let discretization = Discretization::new(&model).unwrap();
        for s in [Complex64::new(0.0, 2.5), Complex64::new(1.0, 30.0), Complex64::new(500.0, 500.0)] {
            let setup = Setup::new(&discretization, s, &Settings::default()).unwrap();
            let (budget, scales) = (setup.budget, setup.scales.clone());
            for k in [false, true] {
                let operator = Operator::new(&discretization.elements, s, budget.quadrature);
                let system = SystemKernel::new(&setup, Term::Whole, &scales);
                let single = Single { discretization: &discretization, operator, system, scales: &scales, k };
                let matrix = HMatrix::assemble(&discretization.tree, &single).unwrap();
                let (error, compressed) = matrix.worst_block(&dense::assemble(&discretization.tree, &single, &|_| ()));
                assert!(error < 1.5 * budget.block, "{name}, s = {s}, K: {k}: {error:e} for {:e}", budget.block);
                assert!(compressed > 50, "{name}, s = {s}, K: {k}: {compressed} blocks");
            }
        }
    }
}

fn glass(surface: Surface) -> Model {
    Model::builder(surface).region(Region::At(Vec3::new(0.01, 0.02, 0.03)), Material::new(3.0)).build().unwrap()
}

#[test]
fn every_path_gives_the_scalar_solution() {
    let model = glass(shapes::cube(1.0, 4).unwrap());
    let sources = [Source::dipole(Vec3::new(0.1, 0.2, 0.6), Vec3::new(1.0, 0.0, 1.0)).unwrap()];
    let results = paths::on_each(|| {
        let discretization = Discretization::new(&model).unwrap();
        let settings =
            Settings { tolerance: 1e-6, preconditioner: Preconditioner::HierarchicalLu, ..Settings::default() };
        let mut system = System::assemble(&discretization, Complex64::new(0.0, 2.0), &settings).unwrap();
        let solution = system.solve(&[Excitation::new(&sources[0], Complex64::ONE)]).unwrap();
        let axes = [0, 1, 2].map(|axis| Vec3(std::array::from_fn(|i| f64::from(i == axis))));
        let [[vv, vh], [_, hh]] = system.backscatter(&[axes]).unwrap().0[0];
        [solution.far_field(&axes)[1], solution.radiated(&[Vec3::new(0.2, 0.1, 0.49)])[0].h, Vec3([vv, vh, hh])]
    });
    for path in &results {
        assert!(path.iter().zip(results[0]).all(|(&value, scalar)| (value - scalar).norm() < 1e-6 * scalar.norm()));
    }
}

/// The traces of a field that is regular in a region are reproduced by its Calderón projector:
/// [[V, K], [K, −V]] (j, m) = ½ [[0, N], [N, 0]] (j, m). For interpolated traces that holds as the mesh is refined.
#[test]
fn the_calderon_identity_holds_in_the_limit() {
    let s = Complex64::new(0.4, 1.2);
    let source = Source::dipole(Vec3::new(0.1, 0.0, 0.2), Vec3::new(1.0, 2.0, 0.5)).unwrap();
    let defect = |level: usize| {
        let model = Model::conductor(shapes::sphere(1.0, level).unwrap());
        let discretization = Discretization::new(&model).unwrap();
        let (space, n) = (&discretization.regions[0], discretization.unknowns());
        // The flux of n × H through an edge is the integral of H along it, and m = E × n.
        let mut traces = [0, 1].map(|_| Mat::<f64>::zeros(n, 1));
        for (index, function) in space.functions.iter().enumerate() {
            let (triangle, corner, _) = function.halves()[0];
            let [a, b] = [1, 2].map(|i| discretization.elements[triangle].corners[(corner + i) % 3]);
            for node in &crate::quadrature::Rule::of_degree(1, 7).nodes {
                let fields = Excitation::new(&source, Complex64::ONE).incident(&model, s, a + (b - a) * node.u);
                traces[0][(index, 0)] -= fields.h.dot(b - a) * node.weight;
                traces[1][(index, 0)] += fields.e.dot(b - a) * node.weight;
            }
        }
        let (setup, scales) = (Setup::new(&discretization, s, &Settings::default()).unwrap(), vec![1.0; n]);
        let [v, k] = [false, true].map(|k| {
            let operator = Operator::new(&discretization.elements, s, 1e-5);
            let system = SystemKernel::new(&setup, Term::Whole, &scales);
            dense::assemble(
                &discretization.tree,
                &Single { discretization: &discretization, operator, system, scales: &scales, k },
                &|_| (),
            )
        });
        let twist = local::assemble(&discretization, &scales, |face| {
            let normal = local::inward_normal(&discretization, face);
            Some(local::table(|a, b| [[face.element.pairing(a, b, |f, g| f.dot(g.cross(normal))).into(); 2]; 2]))
        });
        let mut half_n = Mat::<f64>::zeros(n, n);
        (0..n).for_each(|j| twist.column(j).for_each(|(i, value)| half_n[(i, j)] = 0.5 * value));
        let [j, m] = traces.each_ref().map(Mat::as_ref);
        let (vj, vm) = (product(v.as_ref(), j), product(v.as_ref(), m));
        let first = &vj + product((&k - &half_n).as_ref(), m);
        let second = product((&k - &half_n).as_ref(), j) - &vm;
        // Tested with smooth currents, since interpolation leaves an error of first order on the scale of the mesh.
        let weak = |residual: &Mat<f64>, test| product(residual.transpose(), test).norm_l2();
        (weak(&first, j) / weak(&vj, j)).max(weak(&second, m) / weak(&vm, m))
    };
    let (coarse, fine) = (defect(2), defect(3));
    assert!(fine < 0.01 && coarse > 3.0 * fine, "{coarse:e}, then {fine:e}");
}

/// A solve of a sphere at a tolerance, after its budget is changed: the echo, its estimated error, the budget that it
/// ends with over the changed one, and its statistics.
fn echo_with(
    tolerance: f64,
    change: impl Fn(&mut budget::Budget),
    outputs: &Outputs,
) -> (Vec3<Complex64>, Option<f64>, [f64; 3], Statistics) {
    let model = Model::conductor(shapes::sphere(1.0, 2).unwrap());
    let (discretization, s) = (Discretization::new(&model).unwrap(), Complex64::new(0.0, 2.0));
    let wave = Source::plane_wave(Vec3::new(0.0, 0.0, 1.0), Vec3::new(1.0, 0.0, 0.0)).unwrap();
    let mut system = System::assemble(&discretization, s, &Settings { tolerance, ..Settings::default() }).unwrap();
    change(&mut system.setup.budget);
    system.formulation = Formulation::assemble(&system.setup).unwrap();
    let before = system.setup.budget;
    let solution = system.solve_for(&[Excitation::new(&wave, Complex64::ONE)], outputs).unwrap();
    let after = system.setup.budget;
    let steps = [after.block / before.block, after.quadrature / before.quadrature, after.residual / before.residual];
    (solution.far_field(&[Vec3::new(0.0, 0.0, -1.0)])[0], solution.estimated_error(), steps, system.statistics())
}

#[test]
fn a_fault_in_any_stage_is_found_and_repaired() {
    let outputs = Outputs { directions: vec![Vec3::new(0.0, 0.0, -1.0)], ..Outputs::default() };
    let (right, _, _, Statistics { checks, .. }) = echo_with(1e-7, |_| (), &outputs);
    assert!(checks.repeated == 0 && checks.rows > 0.0 && checks.rows < 1.0 && checks.energy < 1.0, "{checks:?}");
    let faults: [fn(&mut budget::Budget); 3] =
        [|budget| budget.block = 0.02, |budget| budget.quadrature = 0.1, |budget| budget.residual = 0.02];
    for (stage, fault) in faults.into_iter().enumerate() {
        let (echo, estimate, steps, statistics) = echo_with(1e-5, fault, &outputs);
        let error = (echo - right).norm() / right.norm();
        assert!(error < 1e-5 && estimate.unwrap() <= 1e-5, "stage {stage}: {error:e}, estimated as {estimate:?}");
        assert!(steps[stage] < 0.5 && statistics.checks.failed == 0, "stage {stage}: {steps:?}, {statistics:?}");
    }
}

#[test]
fn a_check_that_fails_twice_is_reported() {
    let model = Model::conductor(shapes::sphere(1.0, 1).unwrap());
    let discretization = Discretization::new(&model).unwrap();
    for defects in [Defects { rows: 0.01, ..Defects::default() }, Defects { energy: 0.01, ..Defects::default() }] {
        let mut system = System::assemble(&discretization, Complex64::I, &Settings::default()).unwrap();
        system.controlled(|_, _| Ok(((), defects))).unwrap();
        let checks = system.statistics().checks;
        assert!(checks.repeated == 1 && checks.failed == 1 && checks.rows.max(checks.energy) > Checks::LIMIT);
    }
}

#[test]
fn gmres_goes_on_in_double_precision_below_the_rounding_of_single() {
    let (.., statistics) = echo_with(1e-3, |budget| budget.residual = 1e-10, &Outputs::default());
    assert!(statistics.residual <= 1e-10, "{statistics:?}");
}

/// Where both hold, the terms apart and the whole matrix are two independent ways to the same currents.
#[test]
fn the_low_frequency_form_continues_the_ordinary_one() {
    let torus = shapes::torus(1.0, 0.4, 0.35).unwrap();
    let filled = Model::builder(torus.clone()).region(Region::At(Vec3::new(1.0, 0.0, 0.0)), Material::new(4.0));
    let lossy = Model::builder(torus.clone()).wall(Selection::All, Wall::impedance(Complex64::new(0.01, 0.02)));
    let dipole = Source::dipole(Vec3::new(0.3, 0.2, 1.0), Vec3::new(1.0, 0.5, 0.2)).unwrap();
    for model in [Model::conductor(torus), filled.build().unwrap(), lossy.build().unwrap()] {
        let discretization = Discretization::new(&model).unwrap();
        let [split, whole] = [1.0 - 1e-9, 1.0 + 1e-9].map(|side| {
            let s = Complex64::new(0.0, side * 0.1 / discretization.diameter());
            let mut system =
                System::assemble(&discretization, s, &Settings { tolerance: 1e-4, ..Settings::default() }).unwrap();
            assert_eq!(system.setup.is_split(), side < 1.0);
            system.solve(&[Excitation::new(&dipole, Complex64::ONE)]).unwrap().radiated(&[Vec3::new(0.2, 0.1, -0.3)])[0]
        });
        for (a, b) in [(split.e, whole.e), (split.h, whole.h)] {
            assert!((a - b).norm() < 1e-3 * b.norm(), "{a:?} against {b:?}");
        }
    }
}
