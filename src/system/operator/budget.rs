//! How the one tolerance is shared among quadrature, compression and iteration.
//!
//! The shares here are a first guess, with which most bodies meet the tolerance. They decide the cost alone: the error
//! control measures the error, and tightens them for a body that amplifies it. `tests::fitted` checks that they
//! neither miss often nor waste much.

use crate::Complex64;
use crate::bem::Quadrature;
use crate::model::Boundary;
use crate::system::discretization::{Discretization, Radii};
use crate::system::settings::{Matrix, Settings};
use crate::tolerance::{BlockTolerance, QuadratureTolerance, ResidualTolerance, Tolerance};

/// The dense reference is well inside the tolerance, so that a comparison shows the quadrature error too.
pub(crate) const DENSE_SHARE: f64 = 0.02;
/// At low frequency no looser tolerance than this saves anything.
const LOOSEST_AT_LOW_FREQUENCY: f64 = 1e-3;
/// Rounding in double precision leaves no gain beyond this.
const FINEST: f64 = 1e-13;
/// Far blocks are multiplied in single precision, whose rounding sets this floor under a first residual.
const SINGLE_PRECISION_RESIDUAL: f64 = 1e-7;

/// The shares of the tolerance for the matrix's integrals, for its far pairs beyond that, and for the residual.
struct Shares {
    quadrature: f64,
    far_pairs: f64,
    residual: f64,
}

const FOR_CURRENTS: Shares = Shares { quadrature: 0.3, far_pairs: 1.0, residual: 0.5 };
const FOR_FAR_FIELDS: Shares = Shares { quadrature: 2.0, far_pairs: 4.0, residual: 0.3 };
const BLOCK_SHARE: f64 = 0.15;
const FIELD_SHARE: f64 = 0.1;
/// The residual of a variational formula is this times the root of the tolerance.
const VARIATIONAL_SHARE: f64 = 0.1;

/// With an impedance wall, the loops' share of a right-hand side is about max(`RESISTED_LOOPS` √(kD), `LEAST_LOOP_SHARE`).
const RESISTED_LOOPS: f64 = 30.0;
const LEAST_LOOP_SHARE: f64 = 0.003;
/// Triangles count as fine if they are this many times smaller than others.
const GRADED: f64 = 2.5;

/// The first compression of a lossy region's operator is as much tighter as the loss tangent is small, down to this.
const LEAST_TANGENT: f64 = 1e-6;
/// The same for the rule of far pairs. The error of near pairs is reactive, but for about the loss tangent.
const LEAST_FAR_SHARE: f64 = 0.01;

/// A number for each source of error in a solve.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ErrorSources {
    pub compression: f64,
    /// The integrals of the matrix.
    pub quadrature: f64,
    pub iteration: f64,
    /// The integrals of right-hand sides and outputs.
    pub fields: f64,
}

impl ErrorSources {
    pub const ONE: Self = Self { compression: 1.0, quadrature: 1.0, iteration: 1.0, fields: 1.0 };

    pub fn map(self, change: impl Fn(f64) -> f64) -> Self {
        Self {
            compression: change(self.compression),
            quadrature: change(self.quadrature),
            iteration: change(self.iteration),
            fields: change(self.fields),
        }
    }
}

/// The accuracy of each stage of a solve.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct ErrorBudget {
    /// For the matrix.
    pub quadrature: Quadrature,
    /// For right-hand sides and fields, which cost little.
    pub fields: QuadratureTolerance,
    /// For the scaled matrix.
    pub block: BlockTolerance,
    pub residual: ResidualTolerance,
    /// The residual when a variational formula squares it.
    pub variational_residual: ResidualTolerance,
    /// The norm of the scaled matrix on smooth currents. On the loop round one vertex it is about one.
    pub smooth: f64,
    is_far_field_only: bool,
}

impl ErrorBudget {
    pub fn new(discretization: &Discretization, s: Complex64, settings: &Settings, is_low_frequency: bool) -> Self {
        let Tolerance(tolerance) = Self::aim(settings);
        let tolerance = if is_low_frequency { tolerance.min(LOOSEST_AT_LOW_FREQUENCY) } else { tolerance };
        let size = discretization.electrical_size(s);
        let smooth = (discretization.diameter() / size.max(1.0) / discretization.typical_radius).max(1.0);
        // In one matrix, loops get this much less of the right-hand side than charges do.
        let loops = if !is_low_frequency {
            (0.5 * size).min(1.0)
        } else if discretization.model.has(Boundary::Impedance) {
            (RESISTED_LOOPS * size.sqrt()).clamp(LEAST_LOOP_SHARE, 1.0)
        } else {
            1.0
        };
        // An error in the smallest loops shows in the currents, but not from afar.
        let is_far_field_only = settings.is_far_field_only();
        let shares = if is_far_field_only { FOR_FAR_FIELDS } else { FOR_CURRENTS };
        let block = BLOCK_SHARE * if is_far_field_only { smooth } else { smooth.sqrt() };
        let residual = if is_far_field_only { shares.residual } else { shares.residual / smooth.max(2.0) };
        let least_residual = (residual * tolerance).min(SINGLE_PRECISION_RESIDUAL);
        Self {
            quadrature: Quadrature {
                tolerance: QuadratureTolerance(tolerance * shares.quadrature),
                far_share: if is_low_frequency { 1.0 } else { shares.far_pairs },
            },
            fields: QuadratureTolerance(FIELD_SHARE * tolerance),
            block: BlockTolerance(block * tolerance),
            residual: ResidualTolerance((residual * loops * tolerance).max(least_residual)),
            variational_residual: ResidualTolerance(VARIATIONAL_SHARE * loops * tolerance.sqrt()),
            smooth,
            is_far_field_only,
        }
    }

    /// The error that the stages together aim at.
    pub fn aim(settings: &Settings) -> Tolerance {
        Tolerance(settings.tolerance) * if settings.matrix == Matrix::Dense { DENSE_SHARE } else { 1.0 }
    }

    /// The budget for the fields of currents that no system has solved for.
    pub fn for_fields(settings: &Settings) -> QuadratureTolerance {
        QuadratureTolerance(FIELD_SHARE * Self::aim(settings).0)
    }

    /// The budget of an operator whose real part is wanted, and is this `tangent` of the whole. Near pairs keep the
    /// rule of a system that was `solved` before, so that its integrals can be used again.
    pub fn for_losses(self, tangent: f64, solved: Option<&Self>) -> Self {
        let compression = tangent.clamp(LEAST_TANGENT, 1.0);
        let of_far_pairs = self.quadrature.tolerance.0 * tangent.clamp(LEAST_FAR_SHARE, 1.0);
        let tolerance = solved.unwrap_or(&self).quadrature.tolerance;
        let quadrature = Quadrature { tolerance, far_share: (of_far_pairs / tolerance.0).min(1.0) };
        Self { quadrature, ..self.tightened(ErrorSources { compression, ..ErrorSources::ONE }) }
    }

    pub fn with_quadrature(self, quadrature: Quadrature) -> Self {
        Self { quadrature, ..self }
    }

    /// For the plane waves of the multipole method. Their error counts as one of compression, and so must shrink with it.
    pub fn plane_waves(&self) -> QuadratureTolerance {
        QuadratureTolerance(self.quadrature.tolerance.0.min(self.block.0))
    }

    /// The budget in which each source of error is multiplied by its step.
    pub fn tightened(self, steps: ErrorSources) -> Self {
        let tighter = |share: f64, step: f64| (share * step).max(FINEST).min(share);
        let quadrature = QuadratureTolerance(tighter(self.quadrature.tolerance.0, steps.quadrature));
        Self {
            quadrature: Quadrature { tolerance: quadrature, ..self.quadrature },
            fields: QuadratureTolerance(tighter(self.fields.0, steps.fields)),
            block: BlockTolerance(tighter(self.block.0, steps.compression)),
            residual: ResidualTolerance(tighter(self.residual.0, steps.iteration)),
            variational_residual: ResidualTolerance(tighter(self.variational_residual.0, steps.iteration.sqrt())),
            ..self
        }
    }

    /// How much smaller an error must be on the smallest of some triangles than on the largest. In the scaled unknowns
    /// a current of one density goes as the radius to the power 3/2.
    pub fn grading(&self, radii: Radii) -> f64 {
        let ratio = GRADED * radii.smallest / radii.largest;
        if self.is_far_field_only || ratio >= 1.0 { 1.0 } else { ratio * ratio.sqrt() }
    }
}
