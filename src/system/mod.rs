//! The method of moments at one complex frequency: the EFIE on PEC, the PMCHWT equation on interfaces, and impedance
//! boundary conditions.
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

// In the order of a solve. Each imports only those before it.
mod discretization;

mod operator;

mod rhs;

mod solve;

mod solution;

mod error_control;

mod driven;

mod cost;

mod eigenproblem;

mod time_domain;

// What those share.
mod encoding;
mod error;
mod fields;
mod progress;
mod settings;
mod statistics;
#[cfg(test)]
mod tests;

#[doc(hidden)]
pub use cost::workloads;
pub(crate) use cost::{Cost, Demand, operation_seconds};
pub use discretization::Discretization;
pub(crate) use eigenproblem::{Eigenproblem, MatrixCache, Scaling};
pub use error::SolveError;
pub(crate) use error_control::outputs::Outputs;
pub use fields::Fields;
pub use progress::Phase;
pub(crate) use progress::{Monitor, UNMONITORED};
pub use rhs::excitation::Excitation;
pub use settings::{Compression, Matrix, Preconditioner, Scope, Settings};
pub use solution::{Power, Solution};
pub(crate) use statistics::Diagnostics;
pub use statistics::{Checks, Statistics};
pub(crate) use time_domain::{Calderon, CalderonHistory, StepMatrix, Traces, TransparentBoundary};

use crate::linalg::{self, Mat};
use crate::{Complex64, model};
use discretization::{Coefficients, Rhs};
use driven::monostatic::{self, ScatteringMatrix};
use driven::radar_rhs::Frame;
use operator::problem::Problem;
use solve::composed::Plain;
use solve::linear_system::{Guess, LinearSystem};
use solve::single_rhs::UnitSolve;
use solve::solver_choice::Workload;

/// The assembled system at one complex frequency. It is factored when a solve first needs that.
#[doc(alias = "EFIE", alias = "PMCHWT", alias = "MoM", alias = "impedance matrix")]
pub struct System<'a>(LinearSystem<'a>);

impl<'a> System<'a> {
    /// Computes the matrix at s, which may lie on either side of the imaginary axis. A harmonic solve has s = jk.
    pub fn assemble(discretization: &'a Discretization, s: Complex64, settings: &Settings) -> Result<Self, SolveError> {
        Self::monitored(discretization, s, settings, UNMONITORED)
    }

    /// The same, with a `monitor` that follows this and all later work.
    pub(crate) fn monitored(
        discretization: &'a Discretization,
        s: Complex64,
        settings: &Settings,
        monitor: Monitor<'a>,
    ) -> Result<Self, SolveError> {
        LinearSystem::assemble(Problem::new(discretization, s, settings)?.monitored(monitor)).map(Self)
    }

    /// The currents that the sum of these excitations drives.
    ///
    /// The error of the currents and of their far field is estimated, and the system is made more accurate until that
    /// meets the tolerance. [`Solution::estimated_error`] tells whether it has. With [`Scope::FarField`] only the far
    /// field counts, if there is one.
    pub fn solve(&mut self, excitations: &[Excitation]) -> Result<Solution<'a>, SolveError> {
        let Problem { discretization, s, settings, .. } = self.0.problem();
        let radiates = s.re == 0.0 && discretization.model.exterior() == model::Exterior::Open;
        let far = if radiates { Outputs::all_round(discretization.model.background()) } else { Outputs::default() };
        let outputs = Outputs { currents: !(radiates && settings.is_far_field_only()), ..far };
        self.solve_for(excitations, &outputs, &[])
    }

    /// As in [`driven::sources::solve`].
    pub(crate) fn solve_for(
        &mut self,
        excitations: &[Excitation],
        outputs: &Outputs,
        neighbours: &[&[Complex64]],
    ) -> Result<Solution<'a>, SolveError> {
        driven::sources::solve(&mut self.0, excitations, outputs, neighbours)
    }

    /// As in [`monostatic::solve`].
    pub(crate) fn monostatic(&mut self, frames: &[Frame]) -> Result<(Vec<ScatteringMatrix>, f64), SolveError> {
        monostatic::solve(&mut self.0, frames)
    }

    /// The product of the Galerkin matrix with coefficients.
    ///
    /// # Panics
    /// If there are not as many coefficients as unknowns.
    pub fn apply(&self, coefficients: &[Complex64]) -> Vec<Complex64> {
        assert_eq!(coefficients.len(), self.0.problem().unknowns(), "one coefficient for each unknown");
        self.0.operator().galerkin_product(&Coefficients::new(coefficients.to_vec())).total()
    }

    /// The Galerkin matrix for functions of unit flux, with every entry written out.
    pub(crate) fn to_dense(&self) -> Mat<f64> {
        self.0.operator().to_dense(self.0.problem())
    }

    /// The condition number of the Galerkin matrix in the Euclidean norm, for functions of unit flux. It comes from
    /// power iterations, and may be a few per cent too low.
    pub fn condition_number(&mut self) -> Result<f64, SolveError> {
        const STEPS: usize = 60;
        self.0.prepare_for(Workload::of(STEPS))?;
        let start = linalg::random::<f64>(self.0.problem().unknowns(), 1, &mut fastrand::Rng::with_seed(0));
        // The matrix is symmetric, so two steps of x ↦ conj(Ax) apply AᴴA.
        let norm_of = |map: &mut dyn FnMut(Vec<Complex64>) -> Result<Vec<Complex64>, SolveError>| {
            let mut x = start.col_as_slice(0).to_vec();
            let mut growth = 0.0;
            for _ in 0..STEPS {
                x = map(x)?;
                growth = linalg::normalize(&mut x);
                x.iter_mut().for_each(|entry| *entry = entry.conj());
            }
            Ok(growth)
        };
        let of_matrix = norm_of(&mut |x| Ok(self.apply(&x)))?;
        let of_inverse = norm_of(&mut |b| {
            let solve = UnitSolve::new(&mut self.0, &Plain, &Rhs::new(b), Guess::Zero, 1.0)?;
            Ok(solve.coefficients(&self.0).all)
        })?;
        Ok(of_matrix * of_inverse)
    }

    /// The cost so far, that of the solutions' fields included.
    pub fn statistics(&self) -> Statistics {
        self.0.statistics()
    }

    pub(crate) fn diagnostics(&self) -> Diagnostics {
        self.0.diagnostics()
    }
}
