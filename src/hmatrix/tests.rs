//! The whole module on a kernel that has nothing to do with Maxwell, against dense algebra.

use super::leaf::PackedLeaf;
use super::*;
use crate::linalg::{self, Mat, MatMut, product};
use crate::simd::{Real, paths};
use crate::tolerance::BlockTolerance;
use crate::{BoundingBox, Complex64, Vec3};
use faer::linalg::solvers::Solve;
use std::ops::{ControlFlow, Range};
use std::sync::atomic::{AtomicUsize, Ordering};

impl HMatrix {
    /// The largest error of a leaf against the dense matrix, and the number of leaves of low rank.
    pub(crate) fn worst_block(&self, dense: &Mat<f64>) -> (f64, usize) {
        let (leaves, mut buffers) = (&self.leaves, [Vec::new(), Vec::new()]);
        let errors = leaves.iter().map(|placed| {
            let [first, second] = &mut buffers;
            let block = match &placed.leaf {
                PackedLeaf::Dense(matrix) => matrix.unpack::<f64>(first).to_owned(),
                PackedLeaf::LowRank(u, v) => product(u.unpack(first), v.unpack(second).transpose()),
            };
            (block - dense.get(placed.rows.clone(), placed.columns.clone())).norm_l2()
        });
        let worst = errors.max_by(f64::total_cmp).unwrap();
        (worst, leaves.iter().filter(|placed| matches!(placed.leaf, PackedLeaf::LowRank(..))).count())
    }
}

/// A matrix given in full, with one or two unknowns at each of some random points of a sphere.
struct Given {
    tree: ClusterTree,
    matrix: Mat<f64>,
    tolerance: f64,
}

impl Given {
    fn new(count: usize, tolerance: f64) -> Self {
        let mut generator = fastrand::Rng::with_seed(count as u64);
        let points: Vec<_> = (0..count).map(|_| Vec3([0; 3].map(|_| generator.f64() - 0.5)).unit()).collect();
        let site =
            |(index, &point): (usize, &Vec3)| Site { support: BoundingBox::around([point]), unknowns: 1 + index % 2 };
        let (tree, order) = ClusterTree::new(&points.iter().enumerate().map(site).collect::<Vec<_>>(), 24);
        let place = |unknown: usize| {
            let site = tree.site_of(unknown);
            (points[order[site]], (unknown - tree.unknowns(site..site + 1).start) as f64)
        };
        let places: Vec<_> = (0..tree.root().size()).map(place).collect();
        // Indefinite, and with no weight on the diagonal for the second unknown of a site, so that pivoting matters.
        let matrix = Mat::from_fn(places.len(), places.len(), |i, j| {
            let ((x, a), (y, b)) = (places[i], places[j]);
            let r = (x - y).norm();
            let local = if r == 0.0 && a * b == 0.0 { 1.0 + 2.0 * (a + b) } else { 0.0 };
            (Complex64::new(0.0, -3.0 - a - b) * r).exp() * r / (0.05 + r).powi(2) * (20.0 / count as f64) + local
        });
        Self { tree, matrix, tolerance }
    }
}

impl Kernel for Given {
    fn advise(&self, _: &Cluster, _: &Cluster) -> Advice {
        Advice {
            tolerance: BlockTolerance(self.tolerance),
            bound: f64::INFINITY,
            rounding: 1e-6,
            split: false,
            clearance: 0.0,
        }
    }

    fn columns<T: Real>(&self, rows: &Cluster, _: &Cluster) -> impl Columns<T> {
        (self, rows.unknowns.clone())
    }
}

impl<T: Real> Columns<T> for (&Given, Range<usize>) {
    fn add_columns(&mut self, sites: Range<usize>, mut target: MatMut<T>) {
        target += linalg::convert::<f64, T>(self.0.matrix.get(self.1.clone(), self.0.tree.unknowns(sites)));
    }
}

#[test]
fn products_match_the_dense_ones_on_every_path() {
    for (count, tolerance) in [(1, 1e-3), (17, 1e-3), (700, 1e-3), (700, 1e-8)] {
        let given = Given::new(count, tolerance);
        paths::on_each(|| {
            let matrix = given.assemble(UNWATCHED).unwrap();
            assert!(matrix.worst_block(&given.matrix).0 < 1.5 * tolerance);
            for columns in [1, 5] {
                let x = linalg::random(given.matrix.nrows(), columns, &mut fastrand::Rng::with_seed(9));
                let error = matrix.apply(x.as_ref()) - product(given.matrix.as_ref(), x.as_ref());
                assert!(error.norm_l2() < 2.0 * tolerance * x.norm_l2(), "{count} points at {tolerance}");
            }
        });
    }
}

#[test]
fn the_lu_tends_to_the_dense_solve_and_stays_compressed() {
    let given = Given::new(1500, 1e-9);
    let (matrix, n) = (given.assemble(UNWATCHED).unwrap(), given.matrix.nrows());
    let b = linalg::random(n, 20, &mut fastrand::Rng::with_seed(10));
    let exact = given.matrix.partial_piv_lu().solve(&b);
    let error = |x: Mat<f64>| (x - &exact).norm_l2() / exact.norm_l2();
    let rough = HierarchicalLu::new(&matrix, 1e-3).unwrap();
    assert!(rough.bytes() < n * n * 8 / 5, "{} bytes", rough.bytes());
    assert!(error(rough.apply(b.as_ref())) < 1e-2);
    for tolerance in [1e-5, 1e-7] {
        let error = error(HierarchicalLu::new(&matrix, tolerance).unwrap().apply(b.as_ref()));
        assert!(error < 10.0 * tolerance, "{error:e} at {tolerance:e}");
    }
}

#[test]
fn an_entry_that_is_not_finite_fails_the_assembly() {
    let mut given = Given::new(300, 1e-3);
    given.matrix[(1, 0)].re = f64::NAN;
    assert!(given.assemble(UNWATCHED).is_none());
}

impl Given {
    fn assemble(&self, progress: Progress) -> Option<HMatrix> {
        HMatrix::assemble(BlockPlan::new(&self.tree, Admissibility::ACA, self), self, progress)
    }
}

#[test]
fn a_plan_covers_the_lower_triangle_once_under_any_admissibility() {
    let given = Given::new(700, 1e-3);
    let n = given.tree.root().size();
    let conditions = [Admissibility::Never, Admissibility::Strong { eta: 1.0 }, Admissibility::ACA];
    let counts = conditions.map(|admissibility| {
        let plan = BlockPlan::new(&given.tree, admissibility, &given);
        let mut covered = vec![0; n * n];
        for block in plan.blocks() {
            for row in block.rows.unknowns.clone() {
                block.columns.unknowns.clone().for_each(|column| covered[row * n + column] += 1);
            }
        }
        assert!((0..n).all(|row| covered[row * n..][..=row].iter().all(|&count| count == 1)), "{admissibility:?}");
        assert!((plan.blocks().iter().map(|block| block.work).sum::<f64>() - 1.0).abs() < 1e-12);
        plan.blocks().len()
    });
    assert!(counts[0] >= counts[1] && counts[1] > counts[2], "{counts:?}");
}

#[test]
fn assembly_and_factorisation_stop_when_they_are_told_to() {
    let given = Given::new(700, 1e-3);
    let reports = AtomicUsize::new(0);
    let stop = |_| {
        reports.fetch_add(1, Ordering::Relaxed);
        ControlFlow::Break(())
    };
    assert!(given.assemble(&stop).is_none());
    let matrix = given.assemble(UNWATCHED).unwrap();
    reports.store(0, Ordering::Relaxed);
    assert!(HierarchicalLu::factorize(&matrix, BlockTolerance(1e-3), &stop).is_none());
    assert_eq!(reports.into_inner(), 1);
    assert!(HierarchicalLu::new(&matrix, f64::NAN).is_none());
}
