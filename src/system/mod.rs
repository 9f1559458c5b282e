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

mod absorbers;
mod absorption;
mod backscatter;
mod budget;
mod charges;
mod control;
mod cost;
mod defect;
mod dense;
mod diagnostics;
mod discretization;
mod driven;
mod error;
mod excitation;
mod exterior;
mod fields;
mod formulation;
mod kernel;
mod lattice;
mod leakage;
mod local;
mod loop_star;
mod outputs;
mod pencil;
mod power;
mod progress;
mod radiation;
mod record;
mod sampling;
mod settings;
mod setup;
mod shelf;
mod solution;
mod solver;
mod split;
mod stored;
mod surface;
#[doc(hidden)]
pub mod workloads;

pub(crate) use cost::{Cost, Demand, operation_seconds};
pub(crate) use diagnostics::Diagnostics;
pub use discretization::Discretization;
pub use error::SolveError;
pub use excitation::Excitation;
pub(crate) use exterior::{Calderon, Exterior, Memory, StepMatrix, Traces};
pub use fields::Fields;
pub(crate) use outputs::Outputs;
pub(crate) use pencil::{Pencil, Scaling};
pub use power::Power;
pub(crate) use progress::Monitor;
pub use progress::Phase;
pub use settings::{Checks, Matrix, Preconditioner, Scope, Settings, Statistics};
pub(crate) use shelf::Shelf;
pub use solution::Solution;

use crate::linalg::{self, Mat, MatRef};
use crate::{Complex64, model};
use control::Defects;
use formulation::{Fluxes, Formulation, Load};
use sampling::Sampling;
use setup::Setup;
use solution::Stopwatch;
use solver::Inverse;
use std::time::Instant;

/// The assembled system at one complex frequency. It is factored when a solve first needs that.
pub struct System<'a> {
    setup: Setup<'a>,
    formulation: Formulation,
    /// The best inverse that has been needed so far.
    inverse: Option<Inverse>,
    /// How many factorisations have been tried.
    factorizations: usize,
    /// Whether the last of them has proved slow too.
    is_exhausted: bool,
    /// Whether the matrix has been made more accurate than it was assembled.
    is_altered: bool,
    /// The currents at neighbouring frequencies, as columns.
    neighbours: Option<Mat<f64>>,
    /// The relative residuals of the latest solve, step by step.
    residuals: Vec<f64>,
    statistics: Statistics,
    stopwatch: Stopwatch,
}

impl<'a> System<'a> {
    /// Computes the matrix at s, which may lie on either side of the imaginary axis. A harmonic solve has s = jk.
    pub fn assemble(discretization: &'a Discretization, s: Complex64, settings: &Settings) -> Result<Self, SolveError> {
        Self::watched(discretization, s, settings, &|_| ())
    }

    /// The same, with a `monitor` that follows this and all later work.
    pub(crate) fn watched(
        discretization: &'a Discretization,
        s: Complex64,
        settings: &Settings,
        monitor: Monitor<'a>,
    ) -> Result<Self, SolveError> {
        Self::with(discretization, s, settings, monitor, Formulation::assemble)
    }

    /// The system at s, with its matrix from anywhere.
    fn with(
        discretization: &'a Discretization,
        s: Complex64,
        settings: &Settings,
        monitor: Monitor<'a>,
        matrix: impl FnOnce(&Setup<'a>) -> Result<Formulation, SolveError>,
    ) -> Result<Self, SolveError> {
        let start = Instant::now();
        if !Settings::TOLERANCES.contains(&settings.tolerance) {
            return Err(SolveError::Tolerance(settings.tolerance));
        }
        let setup = Setup { monitor, ..Setup::new(discretization, s, settings)? };
        let formulation = matrix(&setup)?;
        let statistics = Statistics {
            unknowns: discretization.unknowns(),
            matrix_bytes: formulation.bytes(),
            assembly: start.elapsed(),
            ..Statistics::default()
        };
        Ok(Self {
            setup,
            formulation,
            inverse: None,
            factorizations: 0,
            is_exhausted: false,
            is_altered: false,
            neighbours: None,
            residuals: Vec::new(),
            statistics,
            stopwatch: Stopwatch::default(),
        })
    }

    /// Has the next solve start from the best combination of these coefficients, which the same sources drive at
    /// neighbouring frequencies. That saves iterations, and often the factorisation.
    pub(crate) fn start_from(&mut self, neighbours: &[&[Complex64]]) {
        let scales = &self.setup.scales;
        let fits = !neighbours.is_empty() && neighbours.iter().all(|neighbour| neighbour.len() == scales.len());
        self.neighbours = (fits && !self.setup.is_split() && !self.setup.is_dense())
            .then(|| Mat::from_fn(scales.len(), neighbours.len(), |i, j| neighbours[j][i] / scales[i]));
    }

    /// The currents that the sum of these excitations drives.
    ///
    /// The error of the currents and of their far field is estimated, and the system is made more accurate until that
    /// meets the tolerance. [`Solution::estimated_error`] tells whether it has.
    pub fn solve(&mut self, excitations: &[Excitation]) -> Result<Solution<'a>, SolveError> {
        let radiates = self.setup.s.re == 0.0 && self.setup.discretization.model.exterior() == model::Exterior::Open;
        self.solve_for(excitations, &Outputs::general(radiates))
    }

    /// The product of the Galerkin matrix with coefficients.
    ///
    /// # Panics
    /// If there are not as many coefficients as unknowns.
    pub fn apply(&self, coefficients: &[Complex64]) -> Vec<Complex64> {
        assert_eq!(coefficients.len(), self.setup.scales.len(), "one coefficient for each unknown");
        self.formulation.load_of(&self.setup, &Fluxes { all: coefficients.to_vec(), stars: None }).total()
    }

    /// The same for each column of a block.
    fn multiply(&self, fluxes: MatRef<f64>) -> Mat<f64> {
        let ((rows, columns), scales) = (fluxes.shape(), &self.setup.scales);
        if let Formulation::Whole(matrix) = &self.formulation {
            let unscaled = |columns: MatRef<f64>| linalg::scale_rows(columns, |i| scales[i].recip());
            return unscaled(matrix.apply(unscaled(fluxes).as_ref()).as_ref());
        }
        let images: Vec<_> = (0..columns).map(|j| self.apply(linalg::column(fluxes, j))).collect();
        Mat::from_fn(rows, columns, |i, j| images[j][i])
    }

    /// About the norm of the error that compression makes in the scaled product with these currents.
    fn compression_error(&self, currents: &[Fluxes]) -> f64 {
        let defects = self.formulation.defects(&self.setup, currents, None, &Sampling::of_compression(&self.setup));
        let entries = defects.iter().flat_map(|defect| &defect.compression[0].general);
        entries
            .map(|entry| entry.weight * (entry.value * self.setup.scales[entry.unknown]).norm_sqr())
            .sum::<f64>()
            .sqrt()
    }

    /// The condition number of the Galerkin matrix in the Euclidean norm, for functions of unit flux. It comes from
    /// power iterations, and may be a few per cent too low.
    pub fn condition_number(&mut self) -> Result<f64, SolveError> {
        const STEPS: usize = 60;
        self.prepare_for(STEPS)?;
        let start = linalg::random::<f64>(self.setup.scales.len(), 1, &mut fastrand::Rng::with_seed(0));
        let mut product = 1.0;
        for inverse in [false, true] {
            let (mut x, mut growth) = (start.col_as_slice(0).to_vec(), 0.0);
            // A is symmetric, so two steps of x ↦ conj(Ax) apply AᴴA.
            for _ in 0..STEPS {
                x = if inverse {
                    let inverted = self.invert(&Load::new(x), None, 1.0, None)?;
                    self.fluxes(&inverted.y, inverted.unit).all
                } else {
                    self.apply(&x)
                };
                growth = linalg::normalize(&mut x);
                x.iter_mut().for_each(|entry| *entry = entry.conj());
            }
            product *= growth;
        }
        Ok(product)
    }

    /// The cost so far, that of the solutions' fields included.
    pub fn statistics(&self) -> Statistics {
        Statistics { fields: self.statistics.fields + self.stopwatch.total(), ..self.statistics }
    }
}

#[cfg(test)]
mod tests;
