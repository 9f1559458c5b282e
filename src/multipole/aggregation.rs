//! The passes up and down the tree: aggregation, and its transpose, disaggregation.

use super::grid::Grid;
use super::interpolation::{Interpolation, Scratch};
use super::leaf::{Leaf, LeafQuadrature, Medium};
use super::node::Node;
use super::pattern::Pattern;
use crate::linalg::{self, Mat, MatRef};
use crate::simd::Real;
use rayon::prelude::*;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

/// All that takes coefficients to the patterns of the clusters, in the precision `T`.
///
/// Its lengths are in units of 1/|κ|, so that they fit single precision whatever the unit of the mesh.
pub(super) struct Aggregation<T> {
    pub medium: Medium,
    /// For each cluster.
    pub nodes: Vec<Node>,
    leaves: Vec<Leaf<T>>,
    /// By their rings.
    grids: BTreeMap<usize, Grid<T>>,
    interpolations: BTreeMap<[usize; 2], Interpolation<T>>,
}

impl<T: Real> Aggregation<T> {
    /// It can also interpolate between the `further` pairs of grids.
    pub fn new(
        medium: Medium,
        nodes: &[Node],
        leaves: &[LeafQuadrature],
        further: impl Iterator<Item = [usize; 2]>,
    ) -> Self {
        let scale = medium.kappa.norm();
        let to_parents = (1..nodes.len()).map(|id| [nodes[id].rings, nodes[(id - 1) / 2].rings]);
        let steps = to_parents.filter(|rings| !rings.contains(&0)).chain(further);
        let leaves = leaves.par_iter().zip(&nodes[nodes.len() / 2..]);
        let scaled = |&node: &Node| Node { center: node.center * scale, radius: node.radius * scale, ..node };
        Self {
            medium: Medium { kappa: medium.kappa / scale, ..medium },
            nodes: nodes.iter().map(scaled).collect(),
            leaves: leaves.map(|(leaf, node)| Leaf::new(leaf, node.center, scale)).collect(),
            grids: table(nodes.iter().map(|node| node.rings).filter(|&rings| rings > 0), Grid::new),
            interpolations: table(steps, |[from, to]| Interpolation::new(from, to)),
        }
    }

    /// The same in double precision.
    pub fn widened(&self) -> Aggregation<f64> {
        Aggregation {
            medium: self.medium,
            nodes: self.nodes.clone(),
            leaves: self.leaves.iter().map(Leaf::widened).collect(),
            grids: table(self.grids.keys().copied(), Grid::new),
            interpolations: table(self.interpolations.keys().copied(), |[from, to]| Interpolation::new(from, to)),
        }
    }

    pub fn bytes(&self) -> usize {
        self.interpolations.values().map(Interpolation::bytes).chain(self.leaves.iter().map(Leaf::bytes)).sum()
    }

    /// The clusters of each level, from the root down.
    fn levels(&self) -> impl DoubleEndedIterator<Item = Range<usize>> {
        (0..=self.leaves.len().ilog2()).map(|level| (1 << level) - 1..(2 << level) - 1)
    }

    pub fn interpolate(&self, pattern: &Pattern<T>, rings: usize, scratch: &mut Scratch<T>) -> Pattern<T> {
        self.interpolations[&[pattern.rings, rings]].interpolate(pattern, scratch)
    }

    pub fn add_anterpolated(&self, target: &mut Pattern<T>, pattern: &Pattern<T>, scratch: &mut Scratch<T>) {
        self.interpolations[&[target.rings, pattern.rings]].add_anterpolated(target, pattern, scratch);
    }

    /// For each cluster, what is `kept` of the pattern of the currents in x.
    ///
    /// x has a row for each function. With magnetic currents, each field has two columns.
    pub fn aggregate<R: Default + Send>(
        &self,
        x: MatRef<f64>,
        kept: impl Fn(usize, &Pattern<T>, &mut Scratch<T>) -> R + Sync,
    ) -> Vec<R> {
        let (mut below, mut levels) = (Vec::<Pattern<T>>::new(), Vec::<Vec<R>>::new());
        for level in self.levels().rev() {
            let of_cluster = |scratch: &mut Scratch<T>, id: usize| {
                let node = &self.nodes[id];
                let Some(grid) = self.grids.get(&node.rings) else { return Default::default() };
                let own = if below.is_empty() {
                    self.leaves[id - level.start].radiate(self.medium, grid, x)
                } else {
                    let mut sum = Pattern::zero(node.rings, x.ncols() / self.medium.currents());
                    for child in [2 * id + 1, 2 * id + 2].into_iter().filter(|&child| self.nodes[child].rings > 0) {
                        let pattern = self.interpolate(&below[child - level.end], node.rings, scratch);
                        sum.add_shifted(&pattern, grid, self.medium.kappa, self.nodes[child].center - node.center);
                    }
                    sum
                };
                let kept = kept(id, &own, scratch);
                (own, kept)
            };
            let of_level;
            (below, of_level) = level.clone().into_par_iter().map_init(Scratch::default, of_cluster).unzip();
            levels.push(of_level);
        }
        levels.into_iter().rev().flatten().collect()
    }

    /// The waves that `come_in` to each cluster, tested with its functions. The result has the shape of an x.
    pub fn disaggregate(
        &self,
        fields: usize,
        come_in: impl Fn(usize, &mut Pattern<T>, &mut Scratch<T>) + Sync,
    ) -> Mat<f64> {
        let mut above = Vec::<Pattern<T>>::new();
        for level in self.levels() {
            let of_cluster = |scratch: &mut Scratch<T>, id: usize| {
                let node = &self.nodes[id];
                let mut own = Pattern::zero(node.rings, fields);
                come_in(id, &mut own, scratch);
                let parent = above.get((id - level.start) / 2).filter(|parent| parent.rings > 0 && node.rings > 0);
                if let Some(parent) = parent {
                    let offset = self.nodes[(id - 1) / 2].center - node.center;
                    let mut shifted = Pattern::zero(parent.rings, fields);
                    shifted.add_shifted(parent, &self.grids[&parent.rings], self.medium.kappa, offset);
                    self.add_anterpolated(&mut own, &shifted, scratch);
                }
                own
            };
            above = level.clone().into_par_iter().map_init(Scratch::default, of_cluster).collect();
        }

        let receive = |(leaf, incoming): (&Leaf<T>, Pattern<T>)| {
            Some(leaf.receive(self.medium, self.grids.get(&incoming.rings)?, &incoming))
        };
        let tested: Vec<_> = self.leaves.par_iter().zip(above).map(receive).collect();
        let functions = self.leaves.last().map_or(0, |leaf| leaf.functions.end);
        let mut y = Mat::zeros(functions, fields * self.medium.currents());
        y.as_mut().par_col_chunks_mut(1).enumerate().for_each(|(j, column)| {
            let column = linalg::column_mut(column, 0);
            for (leaf, tested) in self.leaves.iter().zip(&tested) {
                let Some(tested) = tested else { continue };
                let entries = column[leaf.functions.clone()].iter_mut().zip(&tested[j * leaf.functions.len()..]);
                entries.for_each(|(entry, &tested)| *entry = T::widen(tested));
            }
        });
        y
    }
}

/// A value for each distinct key.
pub(super) fn table<K: Ord + Copy + Send, V: Send>(
    keys: impl Iterator<Item = K>,
    value: impl Fn(K) -> V + Sync,
) -> BTreeMap<K, V> {
    keys.collect::<BTreeSet<_>>().into_par_iter().map(|key| (key, value(key))).collect()
}
