//! The sphere round each cluster, about whose centre its pattern is taken.

use super::leaf::LeafQuadrature;
use crate::hmatrix::{Cluster, ClusterTree};
use crate::{BoundingBox, Vec3};
use rayon::prelude::*;

/// A cluster, as far as the functions of one medium go.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Node {
    pub center: Vec3,
    pub radius: f64,
    pub functions: usize,
    /// Those of the grid that holds its pattern. Zero if no far pair needs that.
    pub rings: usize,
}

impl Node {
    /// One for each cluster, with no grid yet.
    pub fn all(tree: &ClusterTree, leaves: &[LeafQuadrature]) -> Vec<Self> {
        tree.clusters().par_iter().map(|cluster| Self::around(cluster, leaves)).collect()
    }

    fn around(cluster: &Cluster, leaves: &[LeafQuadrature]) -> Self {
        let width = leaves.len() >> cluster.level();
        let leaves = &leaves[(cluster.id + 1 - (1 << cluster.level())) * width..][..width];
        let functions = leaves.iter().map(|leaf| leaf.functions.len()).sum();
        if functions == 0 {
            return Self::default();
        }
        let points = || leaves.iter().flat_map(|leaf| leaf.points.iter().copied());
        let center = BoundingBox::around(points()).center();
        let radius = points().map(|point| (point - center).dot(point - center)).fold(0.0, f64::max).sqrt();
        Self { center, radius, functions, rings: 0 }
    }
}
