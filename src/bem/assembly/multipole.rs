//! The basis functions of a leaf cluster, as the multipole method sees them: weights at quadrature points.

use super::columns::Support;
use crate::Complex64;
use crate::bem::integrals::accuracy::Accuracy;
use crate::bem::space::Space;
use crate::multipole::{LeafQuadrature, Weight};
use crate::tolerance::QuadratureTolerance;
use std::ops::Range;

impl Space {
    /// The rule that tests some consecutive functions, on their `support`, with plane waves of this κ.
    pub fn leaf_quadrature(
        &self,
        functions: Range<usize>,
        support: &Support,
        kappa: Complex64,
        tolerance: QuadratureTolerance,
    ) -> LeafQuadrature {
        let accuracy = Accuracy::new(kappa, tolerance.0);
        let (mut points, mut weights) = (Vec::new(), Vec::new());
        for &index in support.elements() {
            let element = &self.elements()[index as usize];
            let dofs: Vec<_> = self.dofs_on(index as usize).filter(|dof| functions.contains(&dof.function)).collect();
            for node in &accuracy.wave_rule(element.radius).nodes {
                weights.extend(dofs.iter().map(|dof| Weight {
                    function: (dof.function - functions.start) as u32,
                    point: points.len() as u32,
                    vector: element.shape(dof.shape, node) * (dof.sign * node.weight * element.area),
                }));
                points.push(element.point(node));
            }
        }
        LeafQuadrature { functions, points, weights }
    }
}
