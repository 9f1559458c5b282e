//! All that defines the system at one frequency, before any matrix is computed.

use super::budget::ErrorBudget;
use crate::Complex64;
use crate::bem::PairCache;
use crate::model::{Boundary, Medium};
use crate::system::discretization::Discretization;
use crate::system::error::SolveError;
use crate::system::progress::{Monitor, Phase, UNMONITORED};
use crate::system::settings::{Compression, Matrix, Preconditioner, Settings};
use crate::tolerance::{BlockTolerance, Tolerance};
use std::f64::consts::TAU;
use std::sync::Arc;

/// Below this electrical size |κ| × diameter, loops and stars are kept apart.
const LOW_FREQUENCY: f64 = 0.1;
/// What a plane wave does to loops is the electrical size times terms that cancel, and they have this rounding error.
const ROUNDING: f64 = 1e-14;
/// No tighter tolerance than this is a reason to refuse a low frequency.
const TIGHTEST_AT_LOW_FREQUENCY: f64 = 1e-6;
/// The share of an H-LU's tolerance for a matrix that is assembled only for it.
const FACTORED_SHARE: f64 = 0.3;

#[derive(Clone)]
pub(crate) struct Problem<'a> {
    pub discretization: &'a Discretization<'a>,
    pub s: Complex64,
    /// For each region.
    pub media: Vec<Medium>,
    /// What the caller has asked for.
    pub settings: Settings,
    pub tolerance: Tolerance,
    /// How the matrix is stored. It may be dense although no dense reference was asked for.
    pub storage: Matrix,
    /// How its far blocks are compressed.
    pub compression: Compression,
    pub budget: ErrorBudget,
    /// The solver's unknowns are the coefficients divided by these.
    pub scales: Vec<f64>,
    pub cache: Option<Arc<PairCache>>,
    pub monitor: Monitor<'a>,
}

/// The sizes of the two coefficients of a wall's impedance.
#[derive(Clone, Copy, Default)]
pub(crate) struct ImpedanceSize {
    pub mass: f64,
    pub divergence: f64,
}

impl<'a> Problem<'a> {
    pub fn new(discretization: &'a Discretization, s: Complex64, settings: &Settings) -> Result<Self, SolveError> {
        let tolerance = Tolerance::checked(settings.tolerance).ok_or(SolveError::Tolerance(settings.tolerance))?;
        let model = discretization.model;
        let media: Vec<_> = (0..model.region_count()).map(|region| model.medium(region, s)).collect();
        if !media.iter().all(|medium| medium.kappa.norm().is_normal() && medium.eta.norm().is_normal()) {
            return Err(SolveError::Frequency);
        }
        let size = discretization.electrical_size(s);
        if size * tolerance.0.max(TIGHTEST_AT_LOW_FREQUENCY) < ROUNDING {
            return Err(SolveError::Static(size / TAU));
        }
        let mut problem = Self {
            discretization,
            s,
            media,
            settings: *settings,
            tolerance,
            storage: settings.matrix,
            compression: settings.compression,
            budget: ErrorBudget::new(discretization, s, settings, size < LOW_FREQUENCY),
            scales: Vec::new(),
            cache: None,
            monitor: UNMONITORED,
        };
        problem.clear_cache();
        problem.scales = problem.diagonal().into_iter().map(|size| 1.0 / size.sqrt()).collect();
        Ok(problem)
    }

    /// Has a monitor follow all work on it.
    pub fn monitored(self, monitor: Monitor<'a>) -> Self {
        Self { monitor, ..self }
    }

    /// The same with the budget of [`ErrorBudget::for_losses`], and the integrals of a problem that was `solved`.
    pub fn for_losses(self, tangent: f64, solved: Option<&Problem>) -> Self {
        let budget = self.budget.for_losses(tangent, solved.map(|solved| &solved.budget));
        Self { budget, cache: solved.map_or(self.cache, |solved| solved.cache.clone()), ..self }
    }

    /// Tells the monitor of a step, and fails if that stops the solve.
    pub fn report(&self, phase: Phase) -> Result<(), SolveError> {
        (self.monitor)(phase).continue_value().ok_or(SolveError::Cancelled)
    }

    /// Forgets the integrals that have been kept.
    pub fn clear_cache(&mut self) {
        self.cache = Some(PairCache::new(&self.discretization.elements).into());
    }

    pub fn unknowns(&self) -> usize {
        self.scales.len()
    }

    pub fn preconditioner(&self) -> Preconditioner {
        self.settings.preconditioner
    }

    pub fn is_low_frequency(&self) -> bool {
        self.discretization.electrical_size(self.s) < LOW_FREQUENCY
    }

    pub fn is_dense(&self) -> bool {
        self.storage == Matrix::Dense
    }

    pub fn has_multipoles(&self) -> bool {
        self.compression == Compression::Multipole && !self.is_dense() && !self.is_low_frequency()
    }

    /// The same problem, for a matrix that is to be factored to this tolerance. That needs all its blocks, but loosely.
    pub fn for_factors(&self, tolerance: BlockTolerance) -> Self {
        let mut problem = Self { compression: Compression::Aca, ..self.clone() };
        if self.has_multipoles() {
            problem.budget.block.0 = self.budget.block.0.max(FACTORED_SHARE * tolerance.0);
        }
        problem
    }

    /// Whether a region is so small against its wavelength that its K is divided into a static part and the rest.
    pub fn is_quasi_static(&self, region: usize) -> bool {
        self.media[region].kappa.norm() * self.discretization.diameter() < 1.0
    }

    pub fn impedance_size(&self, triangle: usize, side: usize) -> ImpedanceSize {
        let model = self.discretization.model;
        if model.boundary(triangle) != Boundary::Impedance {
            return ImpedanceSize::default();
        }
        let impedance = model.impedance(triangle, side, self.s);
        let mass = (0..3).map(|axis| impedance.mass[axis][axis].norm()).fold(0.0, f64::max);
        ImpedanceSize { mass, divergence: impedance.divergence.norm() }
    }

    /// About the vector potential's part of the diagonal.
    ///
    /// Scaled by its root, the matrix has smallest singular values of about one, those of small loops of current,
    /// whatever the size of the elements and the materials. So one absolute tolerance suits every block.
    fn diagonal(&self) -> Vec<f64> {
        let mut diagonal = vec![0.0; self.discretization.unknowns()];
        for (region, medium) in self.discretization.regions.iter().zip(&self.media) {
            let (kappa, eta) = (medium.kappa.norm(), medium.eta.norm());
            for (dof, unknowns) in region.dofs() {
                let element = &self.discretization.elements[dof.element];
                let mass = element.mass(dof.shape, dof.shape);
                let potential = (kappa * element.area / element.radius).min(1.0);
                let wall = self.impedance_size(dof.element, dof.side).mass / self.budget.smooth;
                diagonal[unknowns.electric] += mass * (potential * eta + wall);
                if let Some(magnetic) = unknowns.magnetic() {
                    diagonal[magnetic] += mass * potential / eta;
                }
            }
        }
        diagonal
    }
}
