//! The boundary system at one complex frequency, and its solution.
//!
//! Every study is a loop over this module: a [`Discretization`] is made once, a [`System`] at each frequency, and a
//! [`Solution`] for each set of sources. Fields vary as e^{st}, and units are normalised.
//!
//! ```
//! use hmaxwell::model::{Model, Source};
//! use hmaxwell::system::{Discretization, Excitation, Settings, System};
//! use hmaxwell::{Complex64, Vec3, mesh::shapes};
//!
//! let model = Model::conductor(shapes::sphere(1.0, 3)?);
//! let discretization = Discretization::new(&model)?;
//! let mut system = System::assemble(&discretization, Complex64::new(0.0, 1.0), &Settings::default())?;
//! let wave = Source::plane_wave(Vec3::new(0.0, 0.0, 1.0), Vec3::new(1.0, 0.0, 0.0))?;
//! let solution = system.solve(&[Excitation::new(&wave, Complex64::ONE)])?;
//! let echo = solution.far_field(&[Vec3::new(0.0, 0.0, -1.0)])[0];
//! // At ka = 1 the cross section 4π|F|² of a sphere is 3.64 πa².
//! assert!((4.0 * echo.norm().powi(2) - 3.64).abs() < 0.03);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod backscatter;
pub(crate) mod budget;
mod dense;
mod discretization;
mod error;
mod excitation;
mod fields;
mod kernel;
mod local;
mod power;
mod radiation;
mod settings;
mod solution;
mod solver;
mod surface;

pub use discretization::Discretization;
pub use error::SolveError;
pub use excitation::Excitation;
pub use fields::Fields;
pub use power::Power;
pub use settings::{Matrix, Preconditioner, Settings, Statistics};
pub use solution::Solution;

use crate::Complex64;
use crate::hmatrix::{HMatrix, Kernel};
use crate::linalg::{self, Mat};
use crate::model::Medium;
use budget::Budget;
use kernel::SystemKernel;
use solution::Stopwatch;
use solver::{Inverse, Solver, Stored};
use std::time::Instant;
use surface::SurfacePreconditioner;

/// From this many right-hand sides on, a hierarchical LU repays its cost.
const MANY: usize = 6;

/// The assembled system at one complex frequency. It is factored when a solve first needs that.
pub struct System<'a> {
    discretization: &'a Discretization<'a>,
    s: Complex64,
    media: Vec<Medium>,
    preconditioner: Preconditioner,
    budget: Budget,
    /// The solver's matrix has its rows and columns multiplied by these.
    scales: Vec<f64>,
    solver: Solver<'a>,
    statistics: Statistics,
    stopwatch: Stopwatch,
}

impl<'a> System<'a> {
    /// Computes the matrix at s, with Re s ≥ 0. A harmonic solve has s = jk.
    pub fn assemble(discretization: &'a Discretization, s: Complex64, settings: &Settings) -> Result<Self, SolveError> {
        let start = Instant::now();
        if !Settings::TOLERANCES.contains(&settings.tolerance) {
            return Err(SolveError::Tolerance(settings.tolerance));
        }
        let media: Vec<_> =
            (0..discretization.regions.len()).map(|region| discretization.model.medium(region, s)).collect();
        if !media.iter().all(|medium| medium.kappa.norm().is_normal() && medium.eta.norm().is_normal()) {
            return Err(SolveError::Frequency);
        }
        let (budget, tree) = (Budget::new(discretization, s, settings), &discretization.tree);
        let scales = kernel::scales(discretization, &media);
        let kernel = SystemKernel::new(discretization, s, &media, &scales, &budget);
        let matrix = match settings.matrix {
            Matrix::Hierarchical => HMatrix::assemble(tree, &kernel).map(Stored::Hierarchical),
            Matrix::Dense => {
                Some(dense::assemble(tree, &kernel)).filter(|a| dense::is_finite(a.as_ref())).map(Stored::Dense)
            }
        };
        let matrix = matrix.ok_or(SolveError::NotFinite)?;
        let rounding = tree.leaves().iter().map(|leaf| kernel.plan(leaf, leaf).rounding).fold(0.0, f64::max);
        let statistics = Statistics {
            unknowns: scales.len(),
            matrix_bytes: matrix.bytes(),
            assembly: start.elapsed(),
            ..Statistics::default()
        };
        let solver = Solver { matrix, inverse: None, factorizations: 0, rounding };
        let (preconditioner, stopwatch) = (settings.preconditioner, Stopwatch::default());
        Ok(Self { discretization, s, media, preconditioner, budget, scales, solver, statistics, stopwatch })
    }

    /// The currents that the sum of these excitations drives.
    pub fn solve(&mut self, excitations: &[Excitation]) -> Result<Solution<'a>, SolveError> {
        let (start, discretization, s) = (Instant::now(), self.discretization, self.s);
        let [mut exterior_load, mut interior_load] = [0, 1].map(|_| vec![Complex64::ZERO; self.scales.len()]);
        let mut dipoles = Vec::new();
        for excitation in excitations {
            let dipole = excitation.dipole(discretization.model, s);
            let load =
                if dipole.is_some_and(|dipole| dipole.region > 0) { &mut interior_load } else { &mut exterior_load };
            excitation.add_load(discretization, s, self.budget.fields, load)?;
            dipoles.extend(dipole);
        }
        let load: Vec<_> = exterior_load.iter().zip(interior_load).map(|(outer, inner)| outer + inner).collect();
        self.statistics.solve += start.elapsed();
        let (coefficients, stopwatch) = (self.invert(&load)?, self.stopwatch.clone());
        Ok(Solution {
            discretization,
            s,
            tolerance: self.budget.fields,
            coefficients,
            exterior_load,
            dipoles,
            stopwatch,
        })
    }

    /// The product of the Galerkin matrix with coefficients.
    ///
    /// # Panics
    /// If there are not as many coefficients as unknowns.
    pub fn apply(&self, coefficients: &[Complex64]) -> Vec<Complex64> {
        assert_eq!(coefficients.len(), self.scales.len(), "one coefficient for each unknown");
        let x = Mat::from_fn(self.scales.len(), 1, |i, _| coefficients[i] / self.scales[i]);
        let y = self.solver.matrix.apply(x.as_ref());
        y.col_as_slice(0).iter().zip(&self.scales).map(|(y, scale)| y / scale).collect()
    }

    /// The condition number of the Galerkin matrix in the Euclidean norm, for functions of unit flux. It comes from
    /// power iterations, and may be a few per cent too low.
    pub fn condition_number(&mut self) -> Result<f64, SolveError> {
        const STEPS: usize = 60;
        self.prepare_for(STEPS);
        let start = linalg::random::<f64>(self.scales.len(), 1, &mut fastrand::Rng::with_seed(0));
        let mut product = 1.0;
        for inverse in [false, true] {
            let (mut x, mut growth) = (start.col_as_slice(0).to_vec(), 0.0);
            // A is symmetric, so two steps of x ↦ conj(Ax) apply AᴴA.
            for _ in 0..STEPS {
                x = if inverse { self.invert(&x)? } else { self.apply(&x) };
                growth = linalg::norm_squared(&x).sqrt();
                x.iter_mut().for_each(|entry| *entry = entry.conj() / growth);
            }
            product *= growth;
        }
        Ok(product)
    }

    /// The cost so far, that of the solutions' fields included.
    pub fn statistics(&self) -> Statistics {
        Statistics { fields: self.statistics.fields + self.stopwatch.total(), ..self.statistics }
    }

    /// The coefficients for a load.
    fn invert(&mut self, load: &[Complex64]) -> Result<Vec<Complex64>, SolveError> {
        let scaled = || load.iter().zip(&self.scales).map(|(load, scale)| load * scale);
        // Products in single precision need vectors of a moderate size.
        let unit = scaled().map(|entry| entry.l1_norm()).fold(f64::MIN_POSITIVE, f64::max);
        let b = Mat::from_fn(load.len(), 1, |i, _| load[i] * self.scales[i] / unit);
        let size = linalg::norm(b.as_ref()).max(1.0);
        self.prepare_for(1);
        let iterate = self.solver.solve(b, self.budget.residual * size, size, &mut self.statistics)?;
        Ok(iterate.x.col_as_slice(0).iter().zip(&self.scales).map(|(x, scale)| x * scale * unit).collect())
    }

    /// Chooses the preconditioner for this many right-hand sides. The solver moves on from there if it must.
    fn prepare_for(&mut self, loads: usize) {
        let sparse = match (&self.solver.matrix, self.preconditioner) {
            (Stored::Dense(_), _) | (_, Preconditioner::HierarchicalLu) => false,
            (_, Preconditioner::Sparse) => true,
            (_, Preconditioner::Auto) => loads < MANY,
        };
        if self.solver.factorizations > 0 || loads == 0 {
            return;
        }
        if !sparse {
            self.solver.factorize(&mut self.statistics);
        } else if self.solver.inverse.is_none() {
            let start = Instant::now();
            let inverse = SurfacePreconditioner::new(self.discretization, self.s, &self.media, &self.scales);
            self.statistics.factor_bytes = inverse.as_ref().map_or(0, SurfacePreconditioner::bytes);
            self.solver.inverse = inverse.map(Inverse::Surface);
            self.statistics.factorization += start.elapsed();
        }
    }
}

#[cfg(test)]
mod tests;
