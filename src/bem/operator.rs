//! The integral operators of one homogeneous medium at one frequency.

use super::accuracy::Accuracy;
use super::close::Close;
use super::element::Element;
use crate::quadrature::Rule;
use crate::{BoundingBox, Complex64};
use rayon::prelude::*;

/// A mesh, a propagation constant κ, and the quadrature that suits the two.
pub(crate) struct Operator<'a> {
    pub(super) elements: &'a [Element],
    /// Kernels multiply lengths by this power of two, so that r⁻³ fits single precision in any unit.
    pub(super) scale: f64,
    /// For the scaled κ.
    pub(super) accuracy: Accuracy,
    /// Each triangle's rule in far pairs, and the scaled distance from its centroid at which that starts to hold.
    pub(super) far_rules: Vec<(&'static Rule, f64)>,
}

impl<'a> Operator<'a> {
    /// `tolerance` is the error of the integral over any pair of triangles, relative to that of one with itself.
    pub fn new(elements: &'a [Element], kappa: Complex64, tolerance: f64) -> Self {
        let size = BoundingBox::around(elements.iter().flat_map(|element| element.corners)).diameter();
        let scale = (-size.log2().round()).exp2();
        let accuracy = Accuracy::new(kappa / scale, tolerance);
        let far_rules = elements.par_iter().map(|element| accuracy.far_rule(element.radius * scale)).collect();
        Self { elements, scale, accuracy, far_rules }
    }

    pub(super) fn close(&self) -> Close<'_> {
        Close::new(&self.accuracy, self.scale)
    }
}
