//! The integral operators of one homogeneous medium at one frequency.

use super::accuracy::Accuracy;
use super::cache::PairCache;
use super::close::Close;
use super::element::Element;
use super::series::Series;
use crate::quadrature::Rule;
use crate::{BoundingBox, Complex64};
use rayon::prelude::*;

/// Which part of V and K an operator computes. At low frequency the parts differ too much in size to be added.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Terms {
    /// V, with no regard for K.
    V,
    /// V and K.
    Both,
    /// The vector potential κ∬G f·f′, and K. With `dynamic`, K is less its value at κ = 0, which needs |κ|r ≤ 1.
    Vector { dynamic: bool },
    /// The scalar potential κ⁻¹∬G div f div f′.
    Scalar,
}

/// A mesh, a propagation constant κ, and the quadrature that suits the two.
pub(crate) struct Operator<'a> {
    pub(super) elements: &'a [Element],
    pub(super) terms: Terms,
    /// Kernels multiply lengths by this power of two, so that r⁻³ fits single precision in any unit.
    pub(super) scale: f64,
    /// For the scaled κ.
    pub(super) accuracy: Accuracy,
    /// Each triangle's rule in far pairs, and the scaled distance from its centroid at which that starts to hold.
    pub(super) far_rules: Vec<(&'static Rule, f64)>,
    far_share: f64,
    series: Option<&'a Series>,
    cache: Option<&'a PairCache>,
}

impl<'a> Operator<'a> {
    /// `tolerance` is the error of the integral over any pair of triangles, relative to that of one with itself.
    pub fn new(elements: &'a [Element], kappa: Complex64, tolerance: f64) -> Self {
        Self::with_terms(elements, kappa, tolerance, Terms::V)
    }

    pub fn with_terms(elements: &'a [Element], kappa: Complex64, tolerance: f64, terms: Terms) -> Self {
        Self::with_far_share(elements, kappa, [tolerance, 1.0], terms)
    }

    /// The same, but the rule of far pairs is chosen for `far_share` times the tolerance.
    pub fn with_far_share(
        elements: &'a [Element],
        kappa: Complex64,
        [tolerance, far_share]: [f64; 2],
        terms: Terms,
    ) -> Self {
        let scale = scale(elements);
        let mut accuracy = Accuracy::new(kappa / scale, tolerance);
        (accuracy.dynamic, accuracy.for_loops) = (terms == Terms::Vector { dynamic: true }, terms == Terms::Both);
        let far_rules =
            elements.par_iter().map(|element| accuracy.far_rule(element.radius * scale, far_share)).collect();
        Self { elements, terms, scale, accuracy, far_share, far_rules, series: None, cache: None }
    }

    /// Reuses the integrals of touching pairs. The parts of a system at low frequency need more digits than those have.
    pub fn with_series(self, series: Option<&'a Series>) -> Self {
        Self { series: series.filter(|_| matches!(self.terms, Terms::V | Terms::Both)), ..self }
    }

    /// Keeps the integrals of costly pairs there.
    pub fn with_cache(self, cache: Option<&'a PairCache>) -> Self {
        Self { cache, ..self }
    }

    /// About the widest gap across which two triangles of this radius are a close pair.
    pub fn close_gap(&self, radius: f64) -> f64 {
        self.accuracy.far_rule(radius * self.scale, self.far_share).1 / self.scale - radius
    }

    pub(super) fn close(&self) -> Close<'_> {
        let close = Close::new(&self.accuracy, self.scale).with_series(self.series).with_cache(self.cache);
        close.serving_k(matches!(self.terms, Terms::Both | Terms::Vector { .. }))
    }
}

/// A power of two that brings the size of a mesh near to one.
pub(super) fn scale(elements: &[Element]) -> f64 {
    let size = BoundingBox::around(elements.iter().flat_map(|element| element.corners)).diameter();
    (-size.log2().round()).exp2()
}
