//! How the one tolerance is shared among quadrature, compression and iteration.
//!
//! The shares here are a first guess, with which most bodies meet the tolerance. They decide the cost alone:
//! [`control`](super::control) measures the error, and tightens them for a body that amplifies it.

use super::control::Sources;
use super::{Discretization, Matrix, Settings};
use crate::Complex64;
use crate::model::Boundary;

/// The dense reference is well inside the tolerance, so that a comparison shows the quadrature error too.
pub(super) const DENSE_SHARE: f64 = 0.02;

/// Rounding in double precision leaves no gain beyond this.
const FINEST: f64 = 1e-13;

/// The accuracy of each stage of a solve.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Budget {
    /// The relative error of the integral over a pair of triangles.
    pub quadrature: f64,
    /// The multiple of that which far pairs may have. Their errors vary smoothly, and mostly cancel.
    pub far_share: f64,
    /// The same for right-hand sides and fields, which cost little.
    pub fields: f64,
    /// The error of a block of the scaled matrix, in the Frobenius norm.
    pub block: f64,
    /// The relative residual.
    pub residual: f64,
    /// The relative residual when a variational formula squares it.
    pub variational_residual: f64,
    /// The scaled matrix is about one on the smallest loops of current, and this large on smooth currents.
    pub smooth: f64,
    distant: bool,
}

impl Budget {
    /// `split` says whether loops and charges are kept apart.
    pub fn new(discretization: &Discretization, s: Complex64, settings: &Settings, split: bool) -> Self {
        let tolerance = settings.tolerance * if settings.matrix == Matrix::Dense { DENSE_SHARE } else { 1.0 };
        let tolerance = if split { tolerance.min(1e-3) } else { tolerance };
        let (size, distant) = (s.norm() * discretization.diameter(), settings.is_far_field_only());
        let smooth = (discretization.diameter() / size.max(1.0) / discretization.typical_radius).max(1.0);
        // In one matrix, loops get this much less of the load than charges do.
        let loops = match split {
            false => (0.5 * size).min(1.0),
            // Kept apart they get their share, except where an impedance resists them.
            true if discretization.model.has(Boundary::Impedance) => (30.0 * size.sqrt()).clamp(0.003, 1.0),
            true => 1.0,
        };
        // An error in the smallest loops shows in the currents, but not from afar.
        let (block, residual) =
            if distant { (0.15 * smooth, 0.3) } else { (0.15 * smooth.sqrt(), 0.5 / smooth.max(2.0)) };
        Self {
            quadrature: tolerance * if distant { 2.0 } else { 0.3 },
            far_share: if distant && !split { 4.0 } else { 1.0 },
            fields: 0.1 * tolerance,
            block: block * tolerance,
            // Far blocks are multiplied in single precision, whose rounding sets a floor.
            residual: (residual * loops * tolerance).max((residual * tolerance).min(1e-7)),
            variational_residual: 0.1 * loops * tolerance.sqrt(),
            smooth,
            distant,
        }
    }

    /// The budget in which each source of error is multiplied by its step.
    pub fn tightened(self, steps: Sources) -> Self {
        let tighter = |share: f64, step: f64| (share * step).max(FINEST).min(share);
        Self {
            quadrature: tighter(self.quadrature, steps.quadrature),
            fields: tighter(self.fields, steps.fields),
            block: tighter(self.block, steps.compression),
            residual: tighter(self.residual, steps.iteration),
            variational_residual: tighter(self.variational_residual, steps.iteration.sqrt()),
            ..self
        }
    }

    /// How much smaller an error must be on triangles of radius `fine` than on those of radius `coarse`. In the
    /// scaled unknowns a current of one density goes as the radius to the power 3/2.
    pub fn grading(&self, fine: f64, coarse: f64) -> f64 {
        let ratio = 2.5 * fine / coarse;
        if self.distant || ratio >= 1.0 { 1.0 } else { ratio * ratio.sqrt() }
    }
}
