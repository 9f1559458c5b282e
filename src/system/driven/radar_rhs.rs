//! The right-hand sides of a radar at many positions, compressed: waves from nearby directions are nearly dependent.

use crate::hmatrix::LowRank;
use crate::linalg::{self, Mat, MatRef, column_mut, parallel_product};
use crate::simd::Real;
use crate::system::discretization::Rhs;
use crate::system::operator::problem::Problem;
use crate::system::rhs::plane_wave;
use crate::system::solve::linear_system::LinearSystem;
use crate::tolerance::QuadratureTolerance;
use crate::{Complex64, Vec3};
use rayon::prelude::*;

/// The direction in which a radar stands, and its two polarisations θ̂ and φ̂. All are of unit length.
pub(crate) type Frame = [Vec3; 3];

/// The most directions that are compressed together, and the most entries that their right-hand sides may have.
const MOST_DIRECTIONS: usize = 400;
const FEWEST_DIRECTIONS: usize = 16;
const MOST_ENTRIES: usize = 1 << 25;
/// The most random vectors with which the search for their range begins.
pub(crate) const FIRST_SAMPLES: usize = 48;
/// Above this tolerance they are compressed in single precision.
const SINGLE_PRECISION: QuadratureTolerance = QuadratureTolerance(3e-5);

/// How many of these directions are compressed together.
pub(crate) fn group_size(directions: usize, unknowns: usize) -> usize {
    let most = (MOST_ENTRIES / (2 * unknowns)).clamp(FEWEST_DIRECTIONS, MOST_DIRECTIONS);
    directions.div_ceil(directions.div_ceil(most).max(1)).max(1)
}

pub(crate) fn is_single_precision(problem: &Problem) -> bool {
    problem.budget.fields > SINGLE_PRECISION
}

/// Right-hand sides are lengths. In this unit they fit single precision.
pub(super) fn unit(problem: &Problem) -> f64 {
    problem.discretization.diameter()
}

/// B = UVᵀ, with two columns for each frame.
pub(super) struct RadarRhs {
    pub factors: LowRank<f64>,
    /// That of a typical column.
    pub norm: f64,
    /// The budget for fields to which they were made.
    pub tolerance: QuadratureTolerance,
}

impl RadarRhs {
    pub fn new(system: &LinearSystem, frames: &[Frame]) -> Self {
        match is_single_precision(system.problem()) {
            true => Self::compress::<f32>(system, frames),
            false => Self::compress::<f64>(system, frames),
        }
    }

    fn compress<T: Real>(system: &LinearSystem, frames: &[Frame]) -> Self {
        let tolerance = system.problem().budget.fields;
        let b = columns::<T>(system, frames, tolerance);
        let norm = linalg::norm(b.as_ref()) / (b.ncols() as f64).sqrt();
        let LowRank { u, v } = LowRank::from_samples(
            b.shape(),
            |x: MatRef<T>| parallel_product(b.as_ref(), x),
            |x: MatRef<T>| parallel_product(b.transpose(), x),
            frames.len().min(FIRST_SAMPLES),
            tolerance.0 * norm,
        );
        Self { factors: LowRank { u: linalg::convert(u.as_ref()), v: linalg::convert(v.as_ref()) }, norm, tolerance }
    }
}

/// B itself, in the operator's unknowns and in its [`unit`].
pub(super) fn columns<T: Real>(system: &LinearSystem, frames: &[Frame], tolerance: QuadratureTolerance) -> Mat<T> {
    let problem = system.problem();
    let discretization = problem.discretization;
    let quadrature = plane_wave::quadrature(discretization, problem.s, tolerance);
    let unit = unit(problem);
    let mut all = Mat::<T>::zeros(problem.unknowns(), 2 * frames.len());
    all.as_mut().par_col_chunks_mut(2).zip(frames).for_each(|(mut pair, &[toward, theta, phi])| {
        let wave = |polarization| discretization.model.background().plane_wave(-toward, polarization);
        let [mut first, mut second] = [(); 2].map(|()| vec![Complex64::ZERO; problem.unknowns()]);
        let waves = [(wave(theta), &mut first[..]), (wave(phi), &mut second[..])];
        plane_wave::add(discretization, quadrature.test_with_exponential(waves[0].0.direction), waves);
        for (j, b) in [first, second].into_iter().enumerate() {
            let scaled = system.operator().scale_rhs(&Rhs::new(b));
            for (entry, value) in column_mut(pair.as_mut(), j).iter_mut().zip(scaled) {
                *entry = T::complex(value / unit);
            }
        }
    });
    all
}
