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
mod backscatter;
mod budget;
mod charges;
mod cost;
mod dense;
mod diagnostics;
mod discretization;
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
mod pencil;
mod power;
mod radiation;
mod record;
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
pub(crate) use pencil::{Pencil, Scaling};
pub use power::Power;
pub use settings::{Checks, Matrix, Preconditioner, Settings, Statistics};
pub(crate) use shelf::Shelf;
pub use solution::Solution;

use crate::Complex64;
use crate::linalg::{self, Mat, MatRef};
use absorbers::Absorbers;
use budget::Budget;
use excitation::Dipole;
use formulation::{Fluxes, Formulation, Load};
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
    /// The currents at neighbouring frequencies, as columns.
    neighbours: Option<Mat<f64>>,
    /// The relative residuals of the latest solve, step by step.
    residuals: Vec<f64>,
    statistics: Statistics,
    stopwatch: Stopwatch,
}

/// What the checks of one solve found, as relative errors.
struct Defects {
    rows: f64,
    energy: f64,
}

impl<'a> System<'a> {
    /// Computes the matrix at s, which may lie on either side of the imaginary axis. A harmonic solve has s = jk.
    pub fn assemble(discretization: &'a Discretization, s: Complex64, settings: &Settings) -> Result<Self, SolveError> {
        Self::with(discretization, s, settings, Formulation::assemble)
    }

    /// The system at s, with its matrix from anywhere.
    fn with(
        discretization: &'a Discretization,
        s: Complex64,
        settings: &Settings,
        matrix: impl FnOnce(&Setup<'a>) -> Result<Formulation, SolveError>,
    ) -> Result<Self, SolveError> {
        let start = Instant::now();
        if !Settings::TOLERANCES.contains(&settings.tolerance) {
            return Err(SolveError::Tolerance(settings.tolerance));
        }
        let setup = Setup::new(discretization, s, settings)?;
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
    pub fn solve(&mut self, excitations: &[Excitation]) -> Result<Solution<'a>, SolveError> {
        self.checked(|system| system.solve_once(excitations))
    }

    fn solve_once(&mut self, excitations: &[Excitation]) -> Result<(Solution<'a>, Defects), SolveError> {
        let (start, Setup { discretization, s, budget, .. }) = (Instant::now(), &self.setup);
        let (discretization, s, tolerance) = (*discretization, *s, budget.fields);
        let dipole_of = |excitation: &Excitation| excitation.dipole(discretization.model, s);
        let (inner, outer): (Vec<&Excitation>, Vec<_>) =
            excitations.iter().partition(|excitation| dipole_of(excitation).is_some_and(|dipole| dipole.region > 0));
        let mut load = Load::new(vec![Complex64::ZERO; discretization.unknowns()]);
        outer.iter().try_for_each(|excitation| excitation.add_load(discretization, s, tolerance, &mut load))?;
        let exterior_load = load.total();
        inner.iter().try_for_each(|excitation| excitation.add_load(discretization, s, tolerance, &mut load))?;
        let dipoles: Vec<_> = excitations.iter().filter_map(dipole_of).collect();

        // A hollow that holds a source is a cavity, and its resonances are real.
        let is_exact = excitations.iter().all(Excitation::is_exact);
        let is_cavity =
            || dipoles.iter().any(|dipole| discretization.hollows().contains(discretization.model, dipole.position));
        let absorbers = (is_exact && !self.setup.settings.distant)
            .then(|| Absorbers::new(&self.setup))
            .flatten()
            .filter(|_| !is_cavity());
        self.statistics.solve += start.elapsed();

        // Most of the load of a dipole at the surface is on the nearest charges, which hardly radiate.
        let clearance =
            |dipole: &Dipole| discretization.model.distance(dipole.position) / discretization.typical_radius;
        let share = dipoles.iter().map(clearance).fold(1.0, f64::min).max(0.05);
        // With magnetic currents, a resonance doubles the steps of the sparse preconditioner.
        if absorbers.is_some() && discretization.is_magnetic() {
            self.prepare_for(solver::MANY)?;
        }
        let (mut fluxes, mut rows) = self.invert(&load, None, share)?;
        let mut shielded = Vec::new();
        if let Some(absorbers) = absorbers {
            let incident = absorbers.incident(&self.setup, excitations);
            if !absorbers.are_dark(&self.setup, incident.as_ref(), &fluxes.all) {
                let damped = absorbers.loaded(&self.setup, incident.as_ref(), &load);
                (fluxes, rows) = self.invert(&damped, Some(&absorbers), share)?;
                let total = absorbers.total(&self.setup, incident.as_ref(), &fluxes.all);
                shielded = absorbers.dipoles(total.as_ref());
                // The currents balance the sources and these dipoles together.
                load = absorbers.loaded(&self.setup, total.as_ref(), &load);
            }
        }
        let solution = Solution {
            tolerance,
            exterior_load,
            dipoles,
            stopwatch: self.stopwatch.clone(),
            ..Solution::new(discretization, s, &self.setup.settings, fluxes)
        };
        let energy = if is_exact && s.re == 0.0 { solution.energy_defect(&load.total()) } else { 0.0 };
        let solution = if shielded.is_empty() {
            solution
        } else {
            Solution { shielded, far_powers: Default::default(), ..solution }
        };
        Ok((solution, Defects { rows, energy }))
    }

    /// Does some work, and if that fails its checks, does it again with a matrix that is thirty times as accurate.
    fn checked<R>(
        &mut self,
        mut work: impl FnMut(&mut Self) -> Result<(R, Defects), SolveError>,
    ) -> Result<R, SolveError> {
        loop {
            let (result, defects) = work(self)?;
            let (settings, checks) = (self.setup.settings, &mut self.statistics.checks);
            let [rows, energy] = [defects.rows, defects.energy].map(|defect| defect / settings.tolerance);
            let passed = rows <= Checks::LIMIT && energy <= Checks::LIMIT;
            if passed || checks.repeated > 0 {
                (checks.rows, checks.energy) = (checks.rows.max(rows), checks.energy.max(energy));
                checks.failed += usize::from(!passed);
                return Ok(result);
            }
            checks.repeated += 1;
            let (start, tighter) =
                (Instant::now(), Settings { tolerance: (settings.tolerance / 30.0).max(1e-10), ..settings });
            (self.inverse, self.factorizations) = (None, 0);
            self.setup.budget = Budget::new(self.setup.discretization, self.setup.s, &tighter, self.setup.is_split());
            self.formulation = Formulation::assemble(&self.setup)?;
            self.statistics.matrix_bytes = self.formulation.bytes();
            self.statistics.assembly += start.elapsed();
        }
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
                x = if inverse { self.invert(&Load::new(x), None, 1.0)?.0.all } else { self.apply(&x) };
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
