//! The inner loops, for `benches/kernels.rs` to time. This is no part of the stable interface.

use crate::Complex64;
use crate::bem::{IntegralOperator, LayerColumns, Layers, Quadrature, Support};
use crate::hmatrix::{self, Admissibility, BlockPlan, Cluster, Columns, HMatrix, Kernel, LowRank, UNWATCHED};
use crate::linalg::{self, Mat};
use crate::simd::{Decay, Pack, Phasor, Simd, WithSimd, dispatch};
use crate::system::discretization::Discretization;
use crate::system::operator::assembly;
use crate::system::operator::formulation::SystemKernel;
use crate::system::operator::problem::Problem;
use crate::system::operator::term::Term;
use crate::system::settings::{Scope, Settings};
use std::hint::black_box;

/// Times some work, and gives the seconds of one run.
pub type Clock<'a> = &'a dyn Fn(&mut dyn FnMut()) -> f64;

/// The seconds for one value of e^{−κr}/r in single precision, from r².
pub fn green(clock: Clock) -> f64 {
    struct Values<'a>(&'a [f32]);
    impl WithSimd for Values<'_> {
        type Output = Complex64;
        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> Complex64 {
            let (decay, mut sum) = (Decay::new(simd, black_box(Complex64::new(0.0, 8.0))), Phasor::zero(simd));
            for squares in self.0.chunks_exact(Pack::<S, f32>::LANES) {
                let r = Pack::load(simd, squares).sqrt();
                sum = sum + decay.times(r, r.like(1.0) / r);
            }
            sum.sum()
        }
    }
    let squares: Vec<f32> = (1..=4096).map(|i| i as f32 * 1e-3).collect();
    clock(&mut || _ = black_box(dispatch(Values(black_box(&squares))))) / squares.len() as f64
}

/// The seconds for one floating-point operation in a large complex matrix product in single precision.
pub fn flop(clock: Clock) -> f64 {
    let a = linalg::random::<f32>(384, 384, &mut fastrand::Rng::with_seed(0));
    clock(&mut || _ = black_box(linalg::product(a.as_ref(), a.as_ref()))) / (8.0 * 384f64.powi(3))
}

/// The seconds for truncating two factors of 256 × 32 to about half their rank, and the operations that takes.
pub fn truncation(clock: Clock) -> (f64, f64) {
    let [mut u, v] = [0, 1].map(|seed| linalg::random::<f32>(256, 32, &mut fastrand::Rng::with_seed(seed)));
    (0..32).for_each(|j| u.col_as_slice_mut(j).iter_mut().for_each(|entry| *entry *= 0.55f32.powi(j as i32)));
    let truncate = || LowRank::from_factors(u.as_ref(), v.as_ref(), 1e-4 * 256.0);
    let rank = truncate().rank() as f64;
    (clock(&mut || _ = black_box(truncate())), 8.0 * 256.0 * (2.0 * 32.0 * 32.0 + 3.0 * 32.0 * rank - rank * rank))
}

/// The work of a PEC at one frequency.
pub struct Workloads<'a> {
    problem: Problem<'a>,
    terms: Vec<Term>,
}

impl<'a> Workloads<'a> {
    /// For the default tolerance, and far fields.
    pub fn new(discretization: &'a Discretization, wavenumber: f64) -> Option<Self> {
        let settings = Settings { scope: Scope::FarField, ..Settings::default() };
        let problem = Problem::new(discretization, Complex64::new(0.0, wavenumber), &settings).ok()?;
        Some(Self { terms: assembly::terms(&problem), problem })
    }

    fn kernel(&self) -> Vec<SystemKernel<'_>> {
        SystemKernel::sum(&self.problem, &self.terms)
    }

    /// The two clusters at the ends of the level on which they have about this size.
    fn far_pair(&self, size: usize) -> [&Cluster; 2] {
        let clusters = self.problem.discretization.tree.clusters();
        let first = clusters.iter().position(|cluster| cluster.size() <= size).unwrap_or(0);
        let first = (first + 1).next_power_of_two() - 1;
        [&clusters[2 * first], &clusters[first]]
    }

    /// The seconds for one pair of triangles in a far block.
    pub fn far_pairs(&self, clock: Clock) -> f64 {
        let [rows, columns] = self.far_pair(130);
        let kernel = self.kernel();
        let mut block = Mat::<f32>::zeros(rows.size(), columns.size());
        let triangles =
            [rows, columns].map(|cluster| self.problem.discretization.regions[0].support(cluster).elements().len());
        clock(&mut || kernel.columns(rows, columns).add_columns(columns.sites.clone(), block.as_mut()))
            / (triangles[0] * triangles[1]) as f64
    }

    /// The seconds for one pair of triangles that are the same or share an edge.
    pub fn touching_pairs(&self, clock: Clock) -> f64 {
        let space = &self.problem.discretization.regions[0].space;
        let quadrature = Quadrature { far_share: 1.0, ..self.problem.budget.quadrature };
        let operator = IntegralOperator::new(space, self.problem.s, Layers::Single, quadrature);
        let support = Support::new(space, 0..1);
        let mut columns = LayerColumns::<f32>::new(&operator, &support, false);
        clock(&mut || columns.evaluate(0..1, None)) / 4.0
    }

    /// The seconds for compressing a far block of about 1,000 rows, and for as many rows and columns as its rank.
    pub fn cross_approximation(&self, clock: Clock) -> (f64, f64) {
        let [rows, columns] = self.far_pair(1000);
        let kernel = self.kernel();
        let compress = || {
            hmatrix::approximate::<f32>(
                &kernel,
                &self.problem.discretization.tree,
                [rows, columns],
                self.problem.budget.block.0,
            )
        };
        let rank = compress().map_or(0, |factors| factors.rank());
        let mut line = Mat::<f32>::zeros(rows.size(), 1);
        let mut source = kernel.columns(rows, columns);
        let site = columns.sites.start;
        (
            clock(&mut || _ = black_box(compress())),
            2.0 * rank as f64 * clock(&mut || source.add_columns(site..site + 1, line.as_mut())),
        )
    }

    /// The compressed matrix.
    pub fn matrix(&self) -> Option<HMatrix> {
        let kernel = self.kernel();
        HMatrix::assemble(
            BlockPlan::new(&self.problem.discretization.tree, Admissibility::ACA, &kernel),
            &kernel,
            UNWATCHED,
        )
    }
}
