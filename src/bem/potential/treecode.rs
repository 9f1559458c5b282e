//! The potentials of fixed currents at many points, by a treecode.
//!
//! Seen from afar, the triangles of a cluster act as sources on a Chebyshev grid in its box, which come from those
//! of its children when a point first needs them. Nearer leaves act through their quadrature points, and the nearest
//! through [`DirectSum`]. Memory is proportional to the number of triangles.

use super::chebyshev::{self, Grid};
use super::direct::DirectSum;
use super::point_sources::{PointSources, Potentials, Strength};
use crate::bem::operator::IntegralOperator;
use crate::bem::space::Current;
use crate::hmatrix::{Cluster, ClusterTree, Site};
use crate::{BoundingBox, Complex64, Vec3};
use std::sync::OnceLock;

const LEAF_SIZE: usize = 16;

/// Some triangles in the order of a cluster tree.
pub(super) struct TriangleTree {
    tree: ClusterTree,
    triangles: Vec<u32>,
}

impl TriangleTree {
    /// There must be at least one triangle.
    pub fn new(operator: &IntegralOperator, triangles: &[u32]) -> Self {
        let site =
            |&t: &u32| Site { support: BoundingBox::around(operator.far.elements[t as usize].corners), unknowns: 1 };
        let (tree, order) = ClusterTree::new(&triangles.iter().map(site).collect::<Vec<_>>(), LEAF_SIZE);
        Self { tree, triangles: order.into_iter().map(|index| triangles[index]).collect() }
    }

    fn of(&self, cluster: &Cluster) -> &[u32] {
        &self.triangles[cluster.sites.clone()]
    }
}

/// What stands in for the triangles of a cluster.
struct Node<'a, const N: usize> {
    /// The distance from the box beyond which the far rule of every triangle holds.
    reach: f64,
    /// The fewest point sources that can stand for the cluster.
    cost: usize,
    /// The grid and the distance from which it holds, if it is cheaper than the children.
    grid: Option<(Grid, f64)>,
    proxies: OnceLock<PointSources<N>>,
    /// For leaves only.
    quadrature: OnceLock<PointSources<N>>,
    potentials: OnceLock<DirectSum<'a>>,
}

/// `N` currents, each given on every triangle of the mesh, ready to radiate from the triangles of a tree.
pub(super) struct Treecode<'a, const N: usize> {
    operator: &'a IntegralOperator<'a>,
    triangles: &'a TriangleTree,
    currents: [&'a [Current]; N],
    kappa: Complex64,
    tolerance: f64,
    nodes: Vec<Node<'a, N>>,
}

impl<'a, const N: usize> Treecode<'a, N> {
    /// The interpolation has the operator's tolerance, relative to the field of one source.
    pub fn new(operator: &'a IntegralOperator<'a>, triangles: &'a TriangleTree, currents: [&'a [Current]; N]) -> Self {
        let tolerance = operator.quadrature.tolerance.0;
        let tree = &triangles.tree;
        let kappa = operator.kappa * operator.scale;
        let mut nodes: Vec<Node<N>> = Vec::with_capacity(tree.clusters().len());
        for cluster in tree.clusters().iter().rev() {
            let join = |(reach, cost): (f64, usize), part: (f64, usize)| (reach.max(part.0), cost + part.1);
            let of_child = |child: &Cluster| &nodes[tree.clusters().len() - 1 - child.id];
            let of_triangle = |&t: &u32| operator.far.rules[t as usize];
            let (reach, cost) = match tree.children(cluster) {
                Some(pair) => pair.map(of_child).iter().map(|node| (node.reach, node.cost)).fold((0.0, 0), join),
                None => (triangles.of(cluster).iter().map(of_triangle))
                    .map(|(rule, reach)| (reach / operator.scale, rule.nodes.len()))
                    .fold((0.0, 0), join),
            };
            let gap = chebyshev::separation(&cluster.bounds).max(reach);
            let grid = Grid::covering(&cluster.bounds, gap, kappa, tolerance);
            let grid = grid.filter(|grid| grid.len() < cost).map(|grid| (grid, gap));
            let cost = grid.as_ref().map_or(cost, |(grid, _)| grid.len());
            let (proxies, quadrature, potentials) = Default::default();
            nodes.push(Node { reach, cost, grid, proxies, quadrature, potentials });
        }
        nodes.reverse();
        Self { operator, triangles, currents, kappa, tolerance, nodes }
    }

    pub(super) fn tree(&self) -> &ClusterTree {
        &self.triangles.tree
    }

    pub(super) fn reach(&self, cluster: &Cluster) -> f64 {
        self.nodes[cluster.id].reach
    }

    /// The grid that a box needs when all else is `gap` away.
    pub(super) fn grid(&self, bounds: &BoundingBox, gap: f64) -> Option<Grid> {
        Grid::covering(bounds, gap, self.kappa, self.tolerance)
    }

    /// The potentials of some clusters at some points. A few hundred at a time make the best use of the caches.
    pub(super) fn sum(&self, clusters: &[&Cluster], points: &[Vec3]) -> Vec<[Potentials; N]> {
        let mut sums = vec![[Potentials::default(); N]; points.len()];
        clusters.iter().for_each(|cluster| self.descend(cluster, points, (0..points.len()).collect(), &mut sums));
        sums
    }

    /// Adds the potentials of a cluster at the `chosen` points.
    fn descend(&self, cluster: &Cluster, points: &[Vec3], mut chosen: Vec<usize>, sums: &mut [[Potentials; N]]) {
        let node = &self.nodes[cluster.id];
        let mut take_beyond = |gap: f64| {
            let is_far = |&mut i: &mut usize| cluster.bounds.distance(&BoundingBox::around([points[i]])) >= gap;
            Some(chosen.extract_if(.., is_far).collect::<Vec<_>>()).filter(|far| !far.is_empty())
        };
        if let Some((grid, gap)) = &node.grid
            && let Some(far) = take_beyond(*gap)
        {
            self.proxies(cluster, grid).radiate(self.kappa, points, &far, sums);
        }
        if let Some(children) = self.tree().children(cluster) {
            for child in children.into_iter().filter(|_| !chosen.is_empty()) {
                self.descend(child, points, chosen.clone(), sums);
            }
            return;
        }
        if let Some(far) = take_beyond(node.reach) {
            node.quadrature
                .get_or_init(|| PointSources::new(self.sources(cluster)))
                .radiate(self.kappa, points, &far, sums);
        }
        for index in chosen {
            let potentials = node.potentials.get_or_init(|| DirectSum::new(self.operator, self.triangles.of(cluster)));
            let near = potentials.at(points[index], self.currents);
            sums[index].iter_mut().zip(near).for_each(|(sum, near)| *sum += near);
        }
    }

    /// The quadrature points of a cluster.
    fn sources(&self, cluster: &Cluster) -> impl Iterator<Item = (Vec3, Strength<N>)> {
        let charge = -self.kappa.finv().powi(2);
        self.triangles.of(cluster).iter().map(|&t| t as usize).flat_map(move |t| {
            let element = &self.operator.far.elements[t];
            self.operator.far.rules[t].0.nodes.iter().map(move |node| {
                let offset = element.offset(node);
                let strength = self.currents.map(|current| {
                    let [x, y, z] = (current[t].mean + offset.times(current[t].slope)).0;
                    [x, y, z, charge * current[t].outflow].map(|part| part * node.weight)
                });
                (element.centroid + offset, strength)
            })
        })
    }

    fn proxies(&self, cluster: &Cluster, grid: &Grid) -> &PointSources<N> {
        self.nodes[cluster.id].proxies.get_or_init(|| {
            let mut sums = vec![[[Complex64::ZERO; 4]; N]; grid.len()];
            self.gather(cluster, grid, sums.as_flattened_mut().as_flattened_mut());
            PointSources::new(grid.points().zip(sums))
        })
    }

    /// Adds to the sources on a grid those of the parts of a cluster.
    fn gather(&self, cluster: &Cluster, grid: &Grid, sums: &mut [Complex64]) {
        let Some(children) = self.tree().children(cluster) else {
            return self
                .sources(cluster)
                .for_each(|(at, source)| grid.gather(&Grid::point(at), source.as_flattened(), sums));
        };
        for child in children {
            match &self.nodes[child.id].grid {
                Some((from, _)) => {
                    let proxies = self.proxies(child, from);
                    let strengths: Vec<_> = (0..from.len()).map(|index| proxies.strength(index)).collect();
                    grid.gather(from, strengths.as_flattened().as_flattened(), sums);
                }
                None => self.gather(child, grid, sums),
            }
        }
    }
}
