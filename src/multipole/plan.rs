//! Which pairs of clusters are far enough apart for plane waves, and the grids that they need.

use super::leaf::LeafQuadrature;
use super::node::Node;
use super::partition::{Partition, ancestors};
use super::truncation::Series;
use crate::Complex64;
use crate::hmatrix::{Cluster, ClusterTree};
use rayon::prelude::*;
use std::f64::consts::PI;

/// The shares of a pair's error for the truncation of T, for the bandwidth of each pattern, and for rounding. The
/// estimates of all three are on the safe side, as `tests` shows.
const TRUNCATION_SHARE: f64 = 0.5;
const BANDWIDTH_SHARE: f64 = 0.7;
const ROUNDING_SHARE: f64 = 0.2;
/// Interpolation leaves a trace of every degree in a pattern, which T amplifies as it does rounding. So even in double
/// precision it may amplify by no more than this.
const MOST_AMPLIFICATION: f64 = 3000.0;
/// For the bandwidth of a pattern, the other cluster counts as lying within this share of its radius.
const EFFECTIVE_RADIUS: f64 = 0.7;
/// A pair is left to ACA if T has more directions than this for each function of the two clusters.
const DIRECTIONS_PER_FUNCTION: f64 = 2.0;
/// Translations take their grids from a series with this ratio, so that a cluster needs its pattern on few grids.
const GRID_RATIO: f64 = 1.15;

/// What a caller asks of a block.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Goal {
    /// Neither it nor any part of it is wanted.
    Nothing,
    /// It is too near, though parts of it may not be.
    Split,
    /// The root mean square error that G may have.
    Error(f64),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct FarPair {
    /// The clusters of the rows and of the columns.
    pub clusters: [usize; 2],
    pub terms: usize,
    pub rings: usize,
    error: f64,
}

/// The far pairs in the lower triangle of one medium's matrix.
pub(crate) struct FarPlan {
    pub(super) kappa: Complex64,
    /// For each cluster.
    pub(super) nodes: Vec<Node>,
    /// For each leaf cluster.
    pub(super) leaves: Vec<LeafQuadrature>,
    pub(super) pairs: Vec<FarPair>,
    pub partition: Partition,
}

impl FarPlan {
    /// `roundoff` is that of the precision in which the products will be done.
    pub fn new(
        tree: &ClusterTree,
        leaves: Vec<LeafQuadrature>,
        kappa: Complex64,
        roundoff: f64,
        goal: &(dyn Fn(&Cluster, &Cluster) -> Goal + Sync),
    ) -> Self {
        let nodes = Node::all(tree, &leaves);
        let pairs = Search { tree, nodes: &nodes, kappa, roundoff, goal }.pairs(tree.root(), tree.root());
        let partition = Partition::new(pairs.iter().map(|pair| pair.clusters));
        let mut plan = Self { kappa, nodes, leaves, pairs, partition };
        plan.choose_grids();
        plan
    }

    pub fn is_empty(&self) -> bool {
        self.pairs.is_empty()
    }

    /// Gives each cluster the bandwidth that its own far pairs and those of its ancestors need.
    fn choose_grids(&mut self) {
        // For each cluster, the least error and the least distance among its own pairs.
        let mut demands = vec![None::<(f64, f64)>; self.nodes.len()];
        for &FarPair { clusters: [a, b], error, .. } in &self.pairs {
            let apart = (self.nodes[a].center - self.nodes[b].center).norm();
            for (this, other) in [(a, b), (b, a)] {
                let distance = apart - EFFECTIVE_RADIUS * self.nodes[other].radius;
                let (least_error, least_distance) = demands[this].unwrap_or((error, distance));
                demands[this] = Some((least_error.min(error), least_distance.min(distance)));
            }
        }
        let rings = |(id, node): (usize, &Node)| {
            let for_ancestor = |[ancestor, _]: [usize; 2]| {
                let (error, distance) = demands[ancestor]?;
                // This cluster may lie at the rim of its ancestor.
                let distance = distance - EFFECTIVE_RADIUS * (self.nodes[ancestor].radius - node.radius).max(0.0);
                let series = Series { kappa: self.kappa, offset: node.radius, clusters: 1, distance };
                let truncation = series.truncate(BANDWIDTH_SHARE * error, series.most_terms());
                Some(truncation.map_or(series.most_terms(), |truncation| truncation.degree))
            };
            if node.functions == 0 { 0 } else { ancestors([id, id]).filter_map(for_ancestor).max().unwrap_or(0) }
        };
        let rings: Vec<_> = self.nodes.par_iter().enumerate().map(rings).collect();
        self.nodes.iter_mut().zip(rings).for_each(|(node, rings)| node.rings = rings);
    }
}

/// The walk over pairs of clusters, from the root down.
struct Search<'a> {
    tree: &'a ClusterTree,
    nodes: &'a [Node],
    kappa: Complex64,
    roundoff: f64,
    goal: &'a (dyn Fn(&Cluster, &Cluster) -> Goal + Sync),
}

impl Search<'_> {
    fn pairs(&self, rows: &Cluster, columns: &Cluster) -> Vec<FarPair> {
        let [a, b] = [rows, columns].map(|cluster| self.nodes[cluster.id]);
        // Within a radian no expansion has the digits, and ACA has the least rank.
        let span = (a.center - b.center).norm() + a.radius + b.radius;
        if a.functions == 0 || b.functions == 0 || self.kappa.norm() * span < 1.0 {
            return Vec::new();
        }
        match (self.goal)(rows, columns) {
            Goal::Nothing => return Vec::new(),
            Goal::Split => {}
            Goal::Error(error) => {
                if let Some(pair) = self.far_pair([rows.id, columns.id], error) {
                    return vec![pair];
                }
            }
        }
        let Some((rows, columns)) = self.tree.children(rows).zip(self.tree.children(columns)) else {
            return Vec::new();
        };
        let quarters = [[0, 0], [1, 0], [0, 1], [1, 1]].map(|[i, j]| (rows[i], columns[j]));
        let lower = quarters.into_par_iter().filter(|(rows, columns)| rows.id >= columns.id);
        lower.flat_map_iter(|(rows, columns)| self.pairs(rows, columns)).collect()
    }

    /// The pair, if an expansion reaches the error and pays.
    fn far_pair(&self, clusters: [usize; 2], error: f64) -> Option<FarPair> {
        let [a, b] = clusters.map(|id| self.nodes[id]);
        let distance = (a.center - b.center).norm();
        if distance <= a.radius + b.radius {
            return None;
        }
        let series = Series { kappa: self.kappa, offset: a.radius + b.radius, clusters: 2, distance };
        let affordable = (0.5 * DIRECTIONS_PER_FUNCTION * (a.functions + b.functions) as f64).sqrt() as usize;
        let most = series.most_terms().min(affordable);
        let truncation = series.truncate(TRUNCATION_SHARE * error, most)?;
        let terms = truncation.degree;
        let is_accurate = self.roundoff * truncation.rounding <= ROUNDING_SHARE * error;
        let is_stable = 4.0 * PI * distance * truncation.rounding <= MOST_AMPLIFICATION;
        (is_accurate && is_stable).then(|| FarPair { clusters, terms, rings: rounded_up(terms), error })
    }
}

/// The first grid of the series that has this many rings.
fn rounded_up(rings: usize) -> usize {
    let mut rounded = 4;
    while rounded < rings {
        rounded = (GRID_RATIO * rounded as f64).round() as usize;
    }
    rounded
}
