//! The operator that GMRES sees, and the way from loads to it and from it to currents.

use super::SolveError;
use super::kernel::SystemKernel;
use super::setup::{Setup, Term};
use super::split::Split;
use super::stored::Stored;
use crate::Complex64;
use crate::linalg::{self, Mat, MatRef};

/// A right-hand side, as the sum of two parts.
#[derive(Clone, Debug)]
pub(super) struct Load {
    pub general: Vec<Complex64>,
    /// A part that is known to vanish on loops, and may be so large that its rounding would swamp them.
    pub gradient: Vec<Complex64>,
}

impl Load {
    pub fn new(general: Vec<Complex64>) -> Self {
        Self { gradient: vec![Complex64::ZERO; general.len()], general }
    }

    pub fn total(&self) -> Vec<Complex64> {
        self.general.iter().zip(&self.gradient).map(|(a, b)| a + b).collect()
    }
}

/// The coefficients of the currents.
#[derive(Clone, Debug)]
pub(super) struct Fluxes {
    pub all: Vec<Complex64>,
    /// What is left without the loops, if that is known to more digits than a difference would give.
    pub stars: Option<Vec<Complex64>>,
}

pub(super) enum Formulation {
    /// The scaled system in one matrix.
    Whole(Stored),
    /// Its terms apart, for low frequencies.
    Split(Box<Split>),
}

impl Formulation {
    pub fn assemble(setup: &Setup) -> Result<Self, SolveError> {
        if setup.is_split() {
            return Ok(Self::Split(Split::assemble(setup)?.into()));
        }
        Ok(Self::Whole(Stored::assemble(setup, vec![SystemKernel::new(setup, Term::Whole, &setup.scales)])?))
    }

    pub fn bytes(&self) -> usize {
        match self {
            Self::Whole(matrix) => matrix.bytes(),
            Self::Split(split) => split.bytes(),
        }
    }

    /// Adapts the solver's variables to a load. With none, the solver's operator is symmetric.
    pub fn balance_for(&mut self, load: Option<&Load>) {
        if let Self::Split(split) = self {
            split.balance = load.map_or(1.0, |load| split.balance_of(load));
        }
    }

    /// A load in the solver's variables.
    pub fn reduce(&self, setup: &Setup, load: &Load) -> Vec<Complex64> {
        match self {
            Self::Whole(_) => load.total().iter().zip(&setup.scales).map(|(load, scale)| load * scale).collect(),
            Self::Split(split) => split.reduce(load),
        }
    }

    pub fn apply(&self, y: MatRef<f64>) -> Mat<f64> {
        match self {
            Self::Whole(matrix) => matrix.apply(y),
            Self::Split(split) => split.apply(y),
        }
    }

    /// The currents for a solution in the solver's variables.
    pub fn fluxes(&self, setup: &Setup, y: &[Complex64]) -> Fluxes {
        match self {
            Self::Whole(_) => {
                Fluxes { all: y.iter().zip(&setup.scales).map(|(y, scale)| y * scale).collect(), stars: None }
            }
            Self::Split(split) => split.fluxes(y),
        }
    }

    /// The Galerkin matrix times some currents.
    pub fn load_of(&self, setup: &Setup, fluxes: &Fluxes) -> Load {
        match self {
            Self::Whole(matrix) => {
                let y =
                    matrix.apply(Mat::from_fn(setup.scales.len(), 1, |i, _| fluxes.all[i] / setup.scales[i]).as_ref());
                Load::new(y.col_as_slice(0).iter().zip(&setup.scales).map(|(y, scale)| y / scale).collect())
            }
            Self::Split(split) => split.load_of(fluxes),
        }
    }

    /// The relative error that compression makes in the product with y, from the sampled exact rows.
    pub fn compression_error(&self, y: MatRef<f64>) -> f64 {
        match self {
            Self::Whole(matrix) => {
                let image = matrix.apply(y);
                matrix.error(y, image.as_ref()) / linalg::norm(image.as_ref()).max(f64::MIN_POSITIVE)
            }
            Self::Split(split) => split.compression_error(linalg::column(y, 0)),
        }
    }
}
