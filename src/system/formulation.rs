//! The operator that GMRES sees, and the way from loads to it and from it to currents.

use super::SolveError;
use super::defect::{self, Defect, Entry};
use super::kernel::SystemKernel;
use super::sampling::Sampling;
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

    /// The load of a sampled defect, in a system of this order.
    pub fn of_sample(unknowns: usize, sample: &SampledLoad) -> Self {
        let spread = |entries: &[Entry]| {
            let mut load = vec![Complex64::ZERO; unknowns];
            entries.iter().for_each(|entry| load[entry.unknown] += entry.weight * entry.value);
            load
        };
        Self { general: spread(&sample.general), gradient: spread(&sample.gradient) }
    }

    /// Changes each part.
    pub fn map(&self, change: impl Fn(&[Complex64]) -> Vec<Complex64>) -> Self {
        Self { general: change(&self.general), gradient: change(&self.gradient) }
    }

    pub fn plus(mut self, other: &Self) -> Self {
        linalg::axpy(Complex64::ONE, &other.general, &mut self.general);
        linalg::axpy(Complex64::ONE, &other.gradient, &mut self.gradient);
        self
    }

    /// The product with some currents.
    pub fn tested(&self, fluxes: &Fluxes) -> Complex64 {
        let sum =
            |load: &[Complex64], fluxes: &[Complex64]| load.iter().zip(fluxes).map(|(a, b)| a * b).sum::<Complex64>();
        sum(&self.general, &fluxes.all) + sum(&self.gradient, fluxes.charged())
    }

    pub fn total(&self) -> Vec<Complex64> {
        self.general.iter().zip(&self.gradient).map(|(a, b)| a + b).collect()
    }
}

/// A sample of the entries of a [`Load`].
#[derive(Clone, Debug, Default)]
pub(super) struct SampledLoad {
    pub general: Vec<Entry>,
    pub gradient: Vec<Entry>,
}

impl SampledLoad {
    /// An estimate of the load's product with some currents.
    pub fn tested(&self, fluxes: &Fluxes) -> Complex64 {
        let sum = |entries: &[Entry], fluxes: &[Complex64]| -> Complex64 {
            entries.iter().map(|entry| entry.weight * entry.value * fluxes[entry.unknown]).sum()
        };
        sum(&self.general, &fluxes.all) + sum(&self.gradient, fluxes.charged())
    }
}

/// The coefficients of the currents.
#[derive(Clone, Debug)]
pub(super) struct Fluxes {
    pub all: Vec<Complex64>,
    /// What is left without the loops, if that is known to more digits than a difference would give.
    pub stars: Option<Vec<Complex64>>,
}

impl Fluxes {
    /// These currents, and `factor` times others.
    pub fn plus(&self, factor: f64, other: &Self) -> Self {
        let sum = |a: &[Complex64], b: &[Complex64]| a.iter().zip(b).map(|(a, b)| a + b * factor).collect();
        let stars = self.stars.as_ref().map(|stars| sum(stars, other.charged()));
        Self { all: sum(&self.all, &other.all), stars }
    }

    /// What the gradient part of a load acts on.
    pub fn charged(&self) -> &[Complex64] {
        self.stars.as_ref().unwrap_or(&self.all)
    }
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
        let kernel = SystemKernel::new(setup, Term::Whole, &setup.scales);
        Ok(Self::Whole(Stored::assemble(setup, vec![kernel], 0.0..1.0)?))
    }

    /// What stands in for a matrix while the next is assembled.
    pub fn empty() -> Self {
        Self::Whole(Stored::Dense(Mat::new()))
    }

    /// Has all products work in double precision from now on. Says whether that is a change.
    pub fn use_double(&mut self) -> bool {
        match self {
            Self::Whole(matrix) => matrix.use_double(),
            Self::Split(split) => split.use_double(),
        }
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

    /// For each of these currents, what the stored matrix adds to the Galerkin matrix's product with them.
    /// If [`Formulation::apply`] is known for them, as `images`, that may save a product.
    pub fn defects(
        &self,
        setup: &Setup,
        currents: &[Fluxes],
        images: Option<MatRef<f64>>,
        sampling: &Sampling,
    ) -> Vec<Defect<SampledLoad>> {
        let (matrix, scales) = match self {
            Self::Whole(matrix) => (matrix, &setup.scales),
            Self::Split(split) => return split.defects(setup, currents, sampling),
        };
        let x = Mat::from_fn(scales.len(), currents.len(), |i, j| currents[j].all[i] / scales[i]);
        let unscaled = |entries: &Vec<Entry>| SampledLoad {
            general: entries
                .iter()
                .map(|entry| Entry { value: entry.value / scales[entry.unknown], ..*entry })
                .collect(),
            gradient: Vec::new(),
        };
        let defects = defect::sampled(setup, (Term::Whole, scales, matrix), (x.as_ref(), images), sampling);
        defects.iter().map(|defect| defect.map(unscaled)).collect()
    }
}
