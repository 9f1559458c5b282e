//! The inner loops, for `benches/kernels.rs` to time. This is no part of the stable interface.

use super::kernel::SystemKernel;
use super::setup::{Setup, Term};
use super::{Discretization, Settings};
use crate::Complex64;
use crate::bem::{self, Operator, Patch};
use crate::hmatrix::{self, Cluster, HMatrix, Kernel, LowRank, Panel};
use crate::linalg::{self, Mat};
use crate::simd::{Decay, Pack, Phasor, Simd, WithSimd, dispatch};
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

/// The work of a conductor at one frequency.
pub struct Workloads<'a>(Setup<'a>);

impl<'a> Workloads<'a> {
    /// For the default tolerance, and far fields.
    pub fn new(discretization: &'a Discretization, wavenumber: f64) -> Option<Self> {
        Setup::new(
            discretization,
            Complex64::new(0.0, wavenumber),
            &Settings { scope: crate::system::Scope::FarField, ..Settings::default() },
        )
        .ok()
        .map(Self)
    }

    fn kernel(&self) -> Vec<SystemKernel<'_>> {
        vec![SystemKernel::new(&self.0, Term::Whole, &self.0.scales)]
    }

    /// The two clusters at the ends of the level on which they have about this size.
    fn far_pair(&self, size: usize) -> [&Cluster; 2] {
        let clusters = self.0.discretization.tree.clusters();
        let first = clusters.iter().position(|cluster| cluster.size() <= size).unwrap_or(0);
        let first = (first + 1).next_power_of_two() - 1;
        [&clusters[2 * first], &clusters[first]]
    }

    /// The seconds for one pair of triangles in a far block.
    pub fn far_pairs(&self, clock: Clock) -> f64 {
        let ([rows, columns], kernel) = (self.far_pair(130), self.kernel());
        let mut block = Mat::<f32>::zeros(rows.size(), columns.size());
        let triangles =
            [rows, columns].map(|cluster| self.0.discretization.regions[0].patches[cluster.id].triangles().len());
        clock(&mut || kernel.panel(rows, columns).add_columns(columns.sites.clone(), block.as_mut()))
            / (triangles[0] * triangles[1]) as f64
    }

    /// The seconds for one pair of triangles that are the same or share an edge.
    pub fn touching_pairs(&self, clock: Clock) -> f64 {
        let discretization = self.0.discretization;
        let function = &discretization.regions[0].functions[..1];
        let (operator, patch) =
            (Operator::new(&discretization.elements, self.0.s, self.0.budget.quadrature), Patch::new(function));
        let mut panel = bem::Panel::<f32>::new(&operator, &patch, false);
        clock(&mut || panel.evaluate(function)) / 4.0
    }

    /// The seconds for compressing a far block of about 1,000 rows, and for as many rows and columns as its rank.
    pub fn cross_approximation(&self, clock: Clock) -> (f64, f64) {
        let ([rows, columns], kernel) = (self.far_pair(1000), self.kernel());
        let compress =
            || hmatrix::approximate::<f32>(&kernel, &self.0.discretization.tree, [rows, columns], self.0.budget.block);
        let (rank, mut line) = (compress().map_or(0, |factors| factors.rank()), Mat::<f32>::zeros(rows.size(), 1));
        let (mut panel, site) = (kernel.panel(rows, columns), columns.sites.start);
        (
            clock(&mut || _ = black_box(compress())),
            2.0 * rank as f64 * clock(&mut || panel.add_columns(site..site + 1, line.as_mut())),
        )
    }

    /// The compressed matrix.
    pub fn matrix(&self) -> Option<HMatrix> {
        HMatrix::assemble(&self.0.discretization.tree, &self.kernel())
    }
}
