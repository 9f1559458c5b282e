//! The operators against their dense forms and against identities that they must obey.

use crate::bem::{Element, IntegralOperator, LayerColumns, Layers, Quadrature};
use crate::hmatrix::{Admissibility, Advice, BlockPlan, Cluster, Columns, HMatrix, Kernel, UNWATCHED};
use crate::linalg::{Mat, MatMut, product};
use crate::mesh::{Surface, shapes};
use crate::model::{Material, Model, Region, Selection, Source, Wall};
use crate::simd::{Real, paths};
use crate::system::discretization::gram;
use crate::system::operator::dense;
use crate::system::operator::formulation::SystemKernel;
use crate::system::operator::problem::Problem;
use crate::system::operator::term::{Domain, Part, Term};
use crate::system::{Discretization, Excitation, Preconditioner, Settings, System};
use crate::tolerance::QuadratureTolerance;
use crate::{Complex64, Vec3};
use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Layer {
    Single,
    Double,
}

/// V or K alone on the functions of a PEC, with the advice of the system.
struct OneLayer<'a> {
    discretization: &'a Discretization<'a>,
    operator: IntegralOperator<'a>,
    system: SystemKernel<'a>,
    scales: &'a [f64],
    layer: Layer,
}

impl<'a> OneLayer<'a> {
    fn new(problem: &'a Problem, term: &'a Term, tolerance: QuadratureTolerance, layer: Layer) -> Self {
        let discretization = problem.discretization;
        let quadrature = Quadrature { tolerance, far_share: 1.0 };
        let operator = IntegralOperator::new(&discretization.regions[0].space, problem.s, Layers::Single, quadrature);
        Self { discretization, operator, system: SystemKernel::new(problem, term), scales: &term.scales, layer }
    }

    fn to_dense(&self) -> Mat<f64> {
        dense::assemble(&self.discretization.tree, self, UNWATCHED)
    }
}

impl Kernel for OneLayer<'_> {
    fn advise(&self, rows: &Cluster, columns: &Cluster) -> Advice {
        self.system.advise(rows, columns)
    }

    fn columns<T: Real>(&self, rows: &Cluster, _: &Cluster) -> impl Columns<T> {
        let support = self.discretization.regions[0].support(rows);
        (self, LayerColumns::new(&self.operator, support, self.layer == Layer::Double), rows.unknowns.start)
    }
}

impl<T: Real> Columns<T> for (&OneLayer<'_>, LayerColumns<'_, T>, usize) {
    fn add_columns(&mut self, sites: Range<usize>, mut target: MatMut<T>) {
        let (OneLayer { scales, layer, .. }, columns, first_row) = self;
        columns.evaluate(sites.clone(), None);
        let [of_single, of_double] = columns.factors();
        for (j, site) in sites.enumerate() {
            let (entries, factor): (Vec<_>, _) = match layer {
                Layer::Single => (columns.single_layer(j).collect(), of_single),
                Layer::Double => (columns.double_layer(j).collect(), of_double),
            };
            for (i, entry) in entries.into_iter().enumerate() {
                target[(i, j)] += entry * T::complex(factor * scales[*first_row + i] * scales[site]);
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
        let model = Model::pec(surface.unwrap());
        let discretization = Discretization::new(&model).unwrap();
        for s in [Complex64::new(0.0, 2.5), Complex64::new(1.0, 30.0), Complex64::new(500.0, 500.0)] {
            let problem = Problem::new(&discretization, s, &Settings::default()).unwrap();
            let term = Term { part: Part::Whole, domain: Domain::Model, scales: problem.scales.clone() };
            let allowed = problem.budget.block.0;
            for layer in [Layer::Single, Layer::Double] {
                let kernel = OneLayer::new(&problem, &term, problem.budget.quadrature.tolerance, layer);
                let plan = BlockPlan::new(&discretization.tree, Admissibility::ACA, &kernel);
                let matrix = HMatrix::assemble(plan, &kernel, UNWATCHED).unwrap();
                let (error, compressed) = matrix.worst_block(&kernel.to_dense());
                assert!(error < 1.5 * allowed, "{name}, s = {s}, {layer:?}: {error:e} for {allowed:e}");
                assert!(compressed > 50, "{name}, s = {s}, {layer:?}: {compressed} blocks");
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
        let [[vv, vh], [_, hh]] = system.monostatic(&[axes]).unwrap().0[0];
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
        let space = &discretization.regions[0].space;
        let n = discretization.unknowns();
        // The flux of n × H through an edge is the integral of H along it, and m = E × n.
        let mut traces = [0, 1].map(|_| Mat::<f64>::zeros(n, 1));
        for dof in space.dofs().filter(|dof| dof.sign > 0.0) {
            let [a, b] =
                Element::ends_of(dof.edge()).map(|corner| discretization.elements[dof.element].corners[corner]);
            for node in &crate::quadrature::Rule::of_degree(1, 7).nodes {
                let fields = Excitation::new(&source, Complex64::ONE).incident(&model, s, a + (b - a) * node.u);
                traces[0][(dof.function, 0)] -= fields.h.dot(b - a) * node.weight;
                traces[1][(dof.function, 0)] += fields.e.dot(b - a) * node.weight;
            }
        }
        let problem = Problem::new(&discretization, s, &Settings::default()).unwrap();
        let term = Term { part: Part::Whole, domain: Domain::Model, scales: vec![1.0; n] };
        let [v, k] = [Layer::Single, Layer::Double]
            .map(|layer| OneLayer::new(&problem, &term, QuadratureTolerance(1e-5), layer).to_dense());
        let mixed_gram = gram::assemble(&model, &discretization.regions, &term.scales, |face| {
            let normal = face.normal(&model);
            Some(gram::element_matrix(|a, b| [[face.element.gram(a, b, |f, g| f.dot(g.cross(normal))).into(); 2]; 2]))
        });
        let mut half_n = Mat::<f64>::zeros(n, n);
        (0..n).for_each(|j| mixed_gram.column(j).for_each(|(i, value)| half_n[(i, j)] = 0.5 * value));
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
            assert_eq!(system.0.problem().is_low_frequency(), side < 1.0);
            system.solve(&[Excitation::new(&dipole, Complex64::ONE)]).unwrap().radiated(&[Vec3::new(0.2, 0.1, -0.3)])[0]
        });
        for (a, b) in [(split.e, whole.e), (split.h, whole.h)] {
            assert!((a - b).norm() < 1e-3 * b.norm(), "{a:?} against {b:?}");
        }
    }
}
