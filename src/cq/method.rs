//! The time-stepping methods, and their symbols Δ(ζ) diagonalised.

use crate::Complex64;
use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;

/// The A-stable method on which a convolution quadrature is built.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
// The numbers are part of the stored format.
pub enum Method {
    /// Backward Euler, of order 1.
    Bdf1 = 0,
    /// The two-step backward differentiation formula, of order 2.
    Bdf2 = 1,
    /// Radau IIA with two stages, of order 3.
    Radau2 = 2,
    /// Radau IIA with three stages, of order 5.
    #[default]
    Radau3 = 3,
    /// Lobatto IIIC with two stages, of order 2.
    Lobatto2 = 4,
    /// Lobatto IIIC with three stages, of order 4.
    Lobatto3 = 5,
    /// Lobatto IIIC with four stages, of order 6.
    Lobatto4 = 6,
}

/// The most stages of any method.
const STAGES: usize = 4;

/// An eigenvalue λ of Δ(ζ), with the last row of its spectral projector.
///
/// Every method here ends a step with its last stage, so a step's result is Σ K(λ/Δt) `row`·(stage data).
#[derive(Clone, Copy, Debug)]
pub(super) struct Mode {
    pub eigenvalue: Complex64,
    row: [Complex64; STAGES],
}

impl Mode {
    /// This mode's share of the data, given stage by stage.
    pub fn project(&self, stages: impl Iterator<Item = Complex64>) -> Complex64 {
        self.row.iter().zip(stages).map(|(weight, value)| weight * value).sum()
    }
}

impl Method {
    /// The classical order, which fields away from the surface attain.
    pub fn order(self) -> u32 {
        match self {
            Self::Bdf1 => 1,
            Self::Bdf2 | Self::Lobatto2 => 2,
            Self::Radau2 => 3,
            Self::Lobatto3 => 4,
            Self::Radau3 => 5,
            Self::Lobatto4 => 6,
        }
    }

    /// The Butcher matrix A, whose last row is b. A multistep method samples at the end of a step, as Euler's does.
    fn butcher(self) -> Vec<Vec<f64>> {
        let (r5, r6) = (5f64.sqrt(), 6f64.sqrt());
        match self {
            Self::Bdf1 | Self::Bdf2 => vec![vec![1.0]],
            Self::Radau2 => vec![vec![5.0 / 12.0, -1.0 / 12.0], vec![0.75, 0.25]],
            Self::Radau3 => vec![
                vec![(88.0 - 7.0 * r6) / 360.0, (296.0 - 169.0 * r6) / 1800.0, (-2.0 + 3.0 * r6) / 225.0],
                vec![(296.0 + 169.0 * r6) / 1800.0, (88.0 + 7.0 * r6) / 360.0, (-2.0 - 3.0 * r6) / 225.0],
                vec![(16.0 - r6) / 36.0, (16.0 + r6) / 36.0, 1.0 / 9.0],
            ],
            Self::Lobatto2 => vec![vec![0.5, -0.5], vec![0.5, 0.5]],
            Self::Lobatto3 => vec![
                vec![1.0 / 6.0, -1.0 / 3.0, 1.0 / 6.0],
                vec![1.0 / 6.0, 5.0 / 12.0, -1.0 / 12.0],
                vec![1.0 / 6.0, 2.0 / 3.0, 1.0 / 6.0],
            ],
            Self::Lobatto4 => vec![
                vec![1.0 / 12.0, -r5 / 12.0, r5 / 12.0, -1.0 / 12.0],
                vec![1.0 / 12.0, 0.25, (10.0 - 7.0 * r5) / 60.0, r5 / 60.0],
                vec![1.0 / 12.0, (10.0 + 7.0 * r5) / 60.0, 0.25, -r5 / 60.0],
                vec![1.0 / 12.0, 5.0 / 12.0, 5.0 / 12.0, 1.0 / 12.0],
            ],
        }
    }

    /// Where in a step the stages lie: c = A𝟙.
    pub(super) fn abscissae(self) -> Vec<f64> {
        self.butcher().iter().map(|row| row.iter().sum()).collect()
    }

    /// Diagonalises Δ(ζ), which is possible for ½ < |ζ| < 1.
    pub(super) fn modes(self, zeta: Complex64) -> Vec<Mode> {
        let difference = 1.0 - zeta;
        let multistep = |eigenvalue| vec![Mode { eigenvalue, row: [Complex64::ONE; STAGES] }];
        match self {
            Self::Bdf1 => multistep(difference),
            Self::Bdf2 => multistep(difference + 0.5 * difference * difference),
            _ => {
                let a = self.butcher();
                let stages = a.len();
                let last = a.len() - 1;
                let inverse_symbol = Mat::from_fn(stages, stages, |i, j| a[i][j] + zeta / difference * a[last][j]);
                let eigen = inverse_symbol.eigen().expect("the QR algorithm converges on a small finite matrix");
                let right = eigen.U();
                let left = eigen.U().partial_piv_lu().inverse();
                let entry = |k, j| if j < stages { right[(last, k)] * left[(k, j)] } else { Complex64::ZERO };
                let mode = |k| Mode { eigenvalue: 1.0 / eigen.S()[k], row: std::array::from_fn(|j| entry(k, j)) };
                (0..stages).map(mode).collect()
            }
        }
    }
}
