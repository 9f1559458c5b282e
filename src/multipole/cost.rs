//! What the far matrix of a plan will cost, counted before it is made.

use super::grid::stride;
use super::leaf::LeafQuadrature;
use super::plan::FarPlan;
use std::collections::BTreeSet;

/// The operations for a phase, and for multiplying one current by it, in a direction and its antipode.
const PER_PHASE: f64 = 35.0;
const PER_CURRENT: f64 = 24.0;

impl FarPlan {
    /// The memory of the translation operators and of the leaves, whose real numbers take so many bytes.
    pub fn bytes(&self, number: usize) -> usize {
        let operators: usize = self.pairs.iter().map(|pair| 4 * stride(pair.rings)).sum();
        let of_leaf = |leaf: &LeafQuadrature| 3 * number * leaf.points.len() + (8 + 3 * number) * leaf.weights.len();
        number * operators + self.leaves.iter().map(of_leaf).sum::<usize>()
    }

    /// The floating-point operations in a product with one field.
    pub fn operations(&self, has_magnetic: bool) -> f64 {
        let currents = if has_magnetic { 2.0 } else { 1.0 };
        let damping = if self.kappa.re == 0.0 { 1.0 } else { 2.0 };
        let leaves = self.leaves.iter().zip(&self.nodes[self.nodes.len() / 2..]);
        let phases: usize = leaves.map(|(leaf, node)| leaf.points.len() * stride(node.rings)).sum();
        let at_leaves = phases as f64 * damping * (PER_PHASE + currents * PER_CURRENT);

        // Four real planes go through two products of matrices, for each of two parities.
        let interpolation = |from: usize, to: usize| (16 * from * to * (from + to)) as f64;
        let to_parent = |id: usize| interpolation(self.nodes[id].rings, self.nodes[(id - 1) / 2].rings);
        let copies: BTreeSet<_> = self.pairs.iter().flat_map(|pair| pair.clusters.map(|id| (id, pair.rings))).collect();
        let to_copies = copies.into_iter().map(|(id, rings)| interpolation(self.nodes[id].rings, rings));
        let interpolations: f64 = (1..self.nodes.len()).map(to_parent).chain(to_copies).sum();

        // Two components on two halves, with eight operations each.
        let translations: usize = self.pairs.iter().map(|pair| 32 * stride(pair.rings)).sum();
        // Each is done once in each direction.
        2.0 * (at_leaves + interpolations + translations as f64)
    }
}
