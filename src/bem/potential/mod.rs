//! The single and double layer potentials of surface currents, at points off the surface.

mod chebyshev;
pub(super) mod direct;
pub(super) mod point_sources;
mod targets;
mod treecode;

use super::operator::IntegralOperator;
use super::space::Current;
use crate::Vec3;
use direct::DirectSum;
use point_sources::Potentials;
use rayon::prelude::*;
use targets::Target;
use treecode::{Treecode, TriangleTree};

/// Up to this many points, a direct sum is cheaper than setting up a treecode.
const FEW_POINTS: usize = 64;
/// The most points that are evaluated together, which bounds the working memory.
const BATCH: usize = 1 << 18;

impl IntegralOperator<'_> {
    /// About the working memory of [`IntegralOperator::radiate`] on this many points.
    pub fn workspace(points: usize) -> usize {
        size_of::<Target<2>>() * points.min(BATCH)
    }

    /// Calls `visit` with each `chosen` index into the points, and the potentials there of the currents on some
    /// triangles. The currents are given on every triangle of the mesh.
    pub fn radiate<const N: usize>(
        &self,
        triangles: &[u32],
        currents: [&[Current]; N],
        points: &[Vec3],
        chosen: &[usize],
        mut visit: impl FnMut(usize, [Potentials; N]),
    ) {
        if chosen.len() <= FEW_POINTS {
            let sum = DirectSum::new(self, triangles);
            let all: Vec<_> = chosen.par_iter().map(|&index| sum.at(points[index], currents)).collect();
            return chosen.iter().zip(all).for_each(|(&index, potentials)| visit(index, potentials));
        }
        let tree = TriangleTree::new(self, triangles);
        let treecode = Treecode::new(self, &tree, currents);
        for batch in chosen.chunks(BATCH) {
            let target =
                |&index: &usize| Target { index, point: points[index], potentials: [Potentials::default(); N] };
            let mut targets: Vec<_> = batch.iter().map(target).collect();
            treecode.evaluate(&mut targets);
            targets.iter().for_each(|target| visit(target.index, target.potentials));
        }
    }
}
