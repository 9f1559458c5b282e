//! The treecode's other half: where points are dense, the field of distant clusters is interpolated between them.
//!
//! The points are halved again and again. A box that holds more of them than its Chebyshev grid has evaluates on
//! that grid the clusters that are far from it, adds what its parent has gathered, and leaves the rest to its halves.

use super::chebyshev::{self, Grid};
use super::point_sources::Potentials;
use super::treecode::Treecode;
use crate::hmatrix::Cluster;
use crate::{BoundingBox, Complex64, Vec3};
use rayon::prelude::*;

/// Boxes with fewer points than this are not halved, and this many go down the tree of sources together.
const CHUNK: usize = 128;

/// A point, and the potentials there.
pub(super) struct Target<const N: usize> {
    /// For the caller, since targets get reordered.
    pub index: usize,
    pub point: Vec3,
    pub potentials: [Potentials; N],
}

/// The potentials of distant clusters on a grid, component by component.
struct Local {
    grid: Grid,
    values: Vec<Complex64>,
}

impl<const N: usize> Treecode<'_, N> {
    /// Sets the potentials at all targets.
    pub fn evaluate(&self, targets: &mut [Target<N>]) {
        self.refine(targets, &[self.tree().root()], None);
    }

    /// Sets the potentials to those of some clusters, plus those on a grid around the targets.
    fn refine(&self, targets: &mut [Target<N>], clusters: &[&Cluster], outer: Option<&Local>) {
        if targets.len() < 2 * CHUNK {
            let sums = self.sum(clusters, &targets.iter().map(|target| target.point).collect::<Vec<_>>());
            for (target, sum) in targets.iter_mut().zip(sums) {
                let mut values: Vec<_> = components(&sum).collect();
                if let Some(outer) = outer {
                    outer.grid.interpolate(&Grid::point(target.point), &outer.values, &mut values);
                }
                let vector = |first: usize| Vec3(std::array::from_fn(|axis| values[first + axis]));
                target.potentials = std::array::from_fn(|current| Potentials {
                    single_layer: vector(6 * current),
                    double_layer: vector(6 * current + 3),
                });
            }
            return;
        }
        let bounds = BoundingBox::around(targets.iter().map(|target| target.point));
        let gap = chebyshev::separation(&bounds);
        let (mut near, mut far) = (Vec::new(), Vec::new());
        let local = self.grid(&bounds, gap).filter(|grid| 2 * grid.len() < targets.len()).map(|grid| {
            clusters.iter().for_each(|cluster| self.separate(cluster, &bounds, gap, &mut near, &mut far));
            let points: Vec<_> = grid.points().collect();
            let sums: Vec<_> = points.par_chunks(CHUNK).flat_map_iter(|points| self.sum(&far, points)).collect();
            let mut values: Vec<_> = sums.iter().flat_map(components).collect();
            if let Some(outer) = outer {
                outer.grid.interpolate(&grid, &outer.values, &mut values);
            }
            Local { grid, values }
        });
        let (clusters, local) = if local.is_some() { (&near[..], local.as_ref()) } else { (clusters, outer) };
        let axis = bounds.longest_axis();
        let middle = targets.len() / 2;
        targets.select_nth_unstable_by(middle, |a, b| a.point[axis].total_cmp(&b.point[axis]));
        let (first, second) = targets.split_at_mut(middle);
        rayon::join(|| self.refine(first, clusters, local), || self.refine(second, clusters, local));
    }

    /// Sorts the parts of a cluster by whether they are `gap` away from a box.
    fn separate<'c>(
        &'c self,
        cluster: &'c Cluster,
        bounds: &BoundingBox,
        gap: f64,
        near: &mut Vec<&'c Cluster>,
        far: &mut Vec<&'c Cluster>,
    ) {
        // Within its reach a triangle's rule varies from point to point, and its error cannot be interpolated.
        if cluster.bounds.distance(bounds) >= gap.max(self.reach(cluster)) {
            return far.push(cluster);
        }
        match self.tree().children(cluster).filter(|_| cluster.bounds.diameter() > bounds.diameter()) {
            Some(children) => children.into_iter().for_each(|child| self.separate(child, bounds, gap, near, far)),
            None => near.push(cluster),
        }
    }
}

fn components<const N: usize>(potentials: &[Potentials; N]) -> impl Iterator<Item = Complex64> {
    potentials.iter().flat_map(|at| [at.single_layer, at.double_layer]).flat_map(|vector| vector.0)
}
