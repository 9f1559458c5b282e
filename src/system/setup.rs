//! All that defines the system at one frequency, before any matrix is computed.

use super::budget::Budget;
use super::progress::Monitor;
use super::{Discretization, Matrix, Settings, SolveError};
use crate::Complex64;
use crate::bem::PairCache;
use crate::model::{Boundary, Medium};
use std::f64::consts::TAU;
use std::sync::Arc;

/// Below this |s| × diameter, loops and charges are kept apart.
const LOW_FREQUENCY: f64 = 0.1;

/// A part of the system.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Term {
    Whole,
    /// The vector potentials, and `k` times what [`Term::Static`] leaves of K.
    Vector {
        k: f64,
    },
    /// The scalar potentials, which vanish on loops.
    Scalar,
    /// K at κ = 0 in the regions that are small against their wavelength. It nearly vanishes between two loops.
    Static,
}

#[derive(Clone)]
pub(super) struct Setup<'a> {
    pub discretization: &'a Discretization<'a>,
    pub s: Complex64,
    pub media: Vec<Medium>,
    pub settings: Settings,
    pub budget: Budget,
    /// The solver's unknowns are the fluxes divided by these.
    pub scales: Vec<f64>,
    /// The one region whose operator is wanted, without the walls.
    pub only: Option<usize>,
    pub cache: Option<Arc<PairCache>>,
    pub monitor: Monitor<'a>,
}

impl<'a> Setup<'a> {
    pub fn new(discretization: &'a Discretization, s: Complex64, settings: &Settings) -> Result<Self, SolveError> {
        let media: Vec<_> =
            (0..discretization.regions.len()).map(|region| discretization.model.medium(region, s)).collect();
        if !media.iter().all(|medium| medium.kappa.norm().is_normal() && medium.eta.norm().is_normal()) {
            return Err(SolveError::Frequency);
        }
        // What a plane wave does to loops, and loops to the far field, is this much of what cancels.
        let size = s.norm() * discretization.diameter();
        if size * settings.tolerance.max(1e-6) < 1e-14 {
            return Err(SolveError::Static(size / TAU));
        }
        let budget = Budget::new(discretization, s, settings, size < LOW_FREQUENCY);
        let (settings, scales, only, cache) = (*settings, Vec::new(), None, None);
        let mut setup = Self { discretization, s, media, settings, budget, scales, only, cache, monitor: &|_| () };
        setup.clear_cache();
        setup.scales = setup.diagonal().into_iter().map(|size| 1.0 / size.sqrt()).collect();
        Ok(setup)
    }

    /// Forgets the integrals that have been kept.
    pub fn clear_cache(&mut self) {
        self.cache = Some(PairCache::new(&self.discretization.elements).into());
    }

    pub fn is_split(&self) -> bool {
        self.s.norm() * self.discretization.diameter() < LOW_FREQUENCY
    }

    pub fn is_dense(&self) -> bool {
        self.settings.matrix == Matrix::Dense
    }

    /// Whether a region's K is divided into a static part and the rest.
    pub fn is_static(&self, region: usize) -> bool {
        self.media[region].kappa.norm() * self.discretization.diameter() < 1.0
    }

    /// The sizes of the coefficients of the mass and the divergence in a wall's impedance.
    pub fn impedance(&self, triangle: usize, side: usize) -> [f64; 2] {
        let model = self.discretization.model;
        if model.boundary(triangle) != Boundary::Impedance {
            return [0.0; 2];
        }
        let impedance = model.impedance(triangle, side, self.s);
        [(0..3).map(|axis| impedance.mass[axis][axis].norm()).fold(0.0, f64::max), impedance.divergence.norm()]
    }

    /// About the vector potential's part of the diagonal.
    ///
    /// Scaled by its root, the matrix has smallest singular values of about one, those of small loops of current,
    /// whatever the size of the elements and the materials. So one absolute tolerance suits every block.
    fn diagonal(&self) -> Vec<f64> {
        let mut diagonal = vec![0.0; self.discretization.unknowns()];
        for (space, medium) in self.discretization.regions.iter().zip(&self.media) {
            let (kappa, eta) = (medium.kappa.norm(), medium.eta.norm());
            for (function, link) in space.iter() {
                for ((triangle, corner, _), side) in function.halves().into_iter().zip(link.sides) {
                    let element = &self.discretization.elements[triangle];
                    let (mass, potential) =
                        (element.mass(corner, corner), (kappa * element.area / element.radius).min(1.0));
                    let wall = self.impedance(triangle, side.into())[0] / self.budget.smooth;
                    diagonal[link.unknown] += mass * (potential * eta + wall);
                    if link.magnetic {
                        diagonal[link.unknown + 1] += mass * potential / eta;
                    }
                }
            }
        }
        diagonal
    }
}
