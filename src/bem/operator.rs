//! The single and the double layer of one homogeneous medium at one frequency.

use super::integrals::accuracy::Accuracy;
use super::integrals::adaptive::AdaptiveQuadrature;
use super::integrals::cache::PairCache;
use super::integrals::near::NearPairs;
use super::integrals::regular::FarRules;
use super::integrals::taylor::TaylorCache;
use super::space::{Space, unit_scale};
use crate::Complex64;
use crate::tolerance::QuadratureTolerance;

/// Which parts of V and K an operator computes. At low frequency the parts differ too much in size to be added.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Layers {
    /// The single layer V, with no regard for K.
    Single,
    /// V and the double layer K.
    Both,
    /// The vector potential κ∬G f·f′, and K. With `dynamic`, K is less its value at κ = 0, which needs |κ|r ≤ 1.
    VectorPotential { dynamic: bool },
    /// The scalar potential κ⁻¹∬G div f div f′.
    ScalarPotential,
}

/// How accurately pairs of elements are integrated.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Quadrature {
    pub tolerance: QuadratureTolerance,
    /// The multiple of that which far pairs may have. Their errors vary smoothly, and mostly cancel.
    pub far_share: f64,
}

/// A space, a propagation constant κ, and the quadrature that suits the two.
pub(crate) struct IntegralOperator<'a> {
    pub(super) space: &'a Space,
    pub(super) layers: Layers,
    /// Kernels multiply lengths by this power of two, so that r⁻³ fits single precision in any unit.
    pub(super) scale: f64,
    /// κ for those lengths.
    pub(super) kappa: Complex64,
    pub(super) quadrature: Quadrature,
    pub(super) far: FarRules<'a>,
    accuracy: Accuracy,
    taylor: Option<&'a TaylorCache>,
    cache: Option<&'a PairCache>,
}

impl<'a> IntegralOperator<'a> {
    pub fn new(space: &'a Space, kappa: Complex64, layers: Layers, quadrature: Quadrature) -> Self {
        let scale = unit_scale(space.elements());
        let kappa = kappa / scale;
        let mut accuracy = Accuracy::new(kappa, quadrature.tolerance.0);
        accuracy.dynamic = layers == Layers::VectorPotential { dynamic: true };
        accuracy.for_loops = layers == Layers::Both;
        let far = FarRules::new(space.elements(), scale, &accuracy, quadrature.far_share);
        Self { space, layers, scale, kappa, quadrature, far, accuracy, taylor: None, cache: None }
    }

    /// The operator whose potentials at points have this tolerance.
    pub fn for_potentials(space: &'a Space, kappa: Complex64, tolerance: QuadratureTolerance) -> Self {
        Self::new(space, kappa, Layers::Single, Quadrature { tolerance, far_share: 1.0 })
    }

    /// Reuses the integrals of touching pairs, and keeps those of costly ones.
    pub fn with_caches(self, taylor: Option<&'a TaylorCache>, cache: Option<&'a PairCache>) -> Self {
        // The parts of a system at low frequency need more digits than the Taylor series has.
        let taylor = taylor.filter(|_| matches!(self.layers, Layers::Single | Layers::Both));
        Self { taylor, cache, ..self }
    }

    /// About the widest gap across which two triangles of this radius are a near pair.
    pub fn near_gap(&self, radius: f64) -> f64 {
        let (_, reach) = self.accuracy.far_rule(radius * self.scale, self.quadrature.far_share);
        reach / self.scale - radius
    }

    /// Whether K leaves out its static part.
    pub fn is_dynamic(&self) -> bool {
        self.accuracy.dynamic
    }

    pub(super) fn near_pairs(&self) -> NearPairs<'_> {
        let has_k = matches!(self.layers, Layers::Both | Layers::VectorPotential { .. });
        let quadrature = AdaptiveQuadrature::new(&self.accuracy, self.scale).serving_k(has_k);
        NearPairs { quadrature, taylor: self.taylor, cache: self.cache }
    }
}
