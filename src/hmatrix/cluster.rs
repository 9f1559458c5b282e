//! The cluster tree: the index set, halved again and again along its longest extent.

use crate::{BoundingBox, Vec3};
use std::ops::Range;

/// A place in space with one or more unknowns, which no cluster separates.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Site {
    pub support: BoundingBox,
    pub unknowns: usize,
}

/// Consecutive sites in the tree's order.
#[derive(Clone, Debug)]
pub(crate) struct Cluster {
    /// The position in [`ClusterTree::clusters`].
    pub id: usize,
    pub sites: Range<usize>,
    pub unknowns: Range<usize>,
    pub bounds: BoundingBox,
}

impl Cluster {
    pub fn size(&self) -> usize {
        self.unknowns.len()
    }

    /// Its depth in the tree. The root has level 0.
    pub fn level(&self) -> u32 {
        (self.id + 1).ilog2()
    }
}

/// An order of the unknowns in which those near each other in space are consecutive.
///
/// It is a complete binary tree. All leaves lie on one level, so a block always pairs clusters of one level.
#[derive(Clone, Debug)]
pub struct ClusterTree {
    /// Level by level: the children of cluster i are 2i + 1 and 2i + 2.
    clusters: Vec<Cluster>,
    /// The first unknown of each site, and the end of the last.
    offsets: Vec<usize>,
    centers: Vec<Vec3>,
}

impl ClusterTree {
    /// A tree whose leaves have at most about `leaf_size` unknowns, and the index in `sites` of each of its sites.
    pub(crate) fn new(sites: &[Site], leaf_size: usize) -> (Self, Vec<usize>) {
        let total: usize = sites.iter().map(|site| site.unknowns).sum();
        let leaves = total.div_ceil(leaf_size).next_power_of_two().min(1 << sites.len().ilog2());
        let mut order: Vec<usize> = (0..sites.len()).collect();
        let mut ranges = Vec::with_capacity(2 * leaves);
        ranges.push(0..sites.len());
        for parent in 0..leaves - 1 {
            let range = ranges[parent].clone();
            let middle = range.start + bisect(sites, &mut order[range.clone()], leaves >> ((parent + 1).ilog2() + 1));
            ranges.extend([range.start..middle, middle..range.end]);
        }
        let mut offsets = vec![0];
        order.iter().for_each(|&site| offsets.push(offsets[offsets.len() - 1] + sites[site].unknowns));
        let cluster = |(id, range): (usize, Range<usize>)| Cluster {
            id,
            unknowns: offsets[range.start]..offsets[range.end],
            bounds: order[range.clone()].iter().fold(BoundingBox::EMPTY, |all, &site| all.union(sites[site].support)),
            sites: range,
        };
        let clusters = ranges.into_iter().enumerate().map(cluster).collect();
        let centers = order.iter().map(|&site| sites[site].support.center()).collect();
        (Self { clusters, offsets, centers }, order)
    }

    pub(crate) fn root(&self) -> &Cluster {
        &self.clusters[0]
    }

    pub(crate) fn clusters(&self) -> &[Cluster] {
        &self.clusters
    }

    pub(crate) fn leaves(&self) -> &[Cluster] {
        &self.clusters[self.clusters.len() / 2..]
    }

    /// The first level whose clusters have about `size` unknowns or fewer, or else the leaves.
    pub(crate) fn level_within(&self, size: usize) -> &[Cluster] {
        let count = self.root().size().div_ceil(size.max(1)).next_power_of_two().min(self.leaves().len());
        &self.clusters[count - 1..2 * count - 1]
    }

    /// The leaf that has an unknown.
    pub(crate) fn leaf_of(&self, unknown: usize) -> &Cluster {
        &self.leaves()[self.leaves().partition_point(|leaf| leaf.unknowns.end <= unknown)]
    }

    pub(crate) fn children(&self, cluster: &Cluster) -> Option<[&Cluster; 2]> {
        Some([self.clusters.get(2 * cluster.id + 1)?, &self.clusters[2 * cluster.id + 2]])
    }

    /// The cluster on a level that contains this one.
    pub(crate) fn ancestor(&self, cluster: &Cluster, level: u32) -> &Cluster {
        &self.clusters[((cluster.id + 1) >> (cluster.level() - level)) - 1]
    }

    /// The unknowns of consecutive sites.
    pub(crate) fn unknowns(&self, sites: Range<usize>) -> Range<usize> {
        self.offsets[sites.start]..self.offsets[sites.end]
    }

    /// The site that has an unknown.
    pub(crate) fn site_of(&self, unknown: usize) -> usize {
        self.offsets.partition_point(|&first| first <= unknown) - 1
    }

    /// The site of a cluster that is nearest to a point.
    pub(crate) fn nearest_site(&self, cluster: &Cluster, point: Vec3) -> usize {
        let distance = |&site: &usize| (self.centers[site] - point).dot(self.centers[site] - point);
        cluster.sites.clone().min_by(|a, b| distance(a).total_cmp(&distance(b))).expect("no cluster is empty")
    }

    /// Whether two clusters of one level lie more than `gap` apart. A box fits a curved patch badly, so this looks
    /// at the boxes of descendants too.
    pub(crate) fn are_apart(&self, a: &Cluster, b: &Cluster, gap: f64) -> bool {
        a.bounds.distance(&b.bounds) > gap
            || self
                .children(a)
                .zip(self.children(b))
                .is_some_and(|(these, those)| these.iter().all(|a| those.iter().all(|b| self.are_apart(a, b, gap))))
    }
}

/// Sorts sites along their longest extent, and finds the cut that halves the unknowns and leaves `least` sites on
/// each side.
fn bisect(sites: &[Site], order: &mut [usize], least: usize) -> usize {
    let bounds = BoundingBox::around(order.iter().map(|&site| sites[site].support.center()));
    let axis = bounds.longest_axis();
    let position = |site: usize| sites[site].support.min[axis] + sites[site].support.max[axis];
    order.sort_by(|&a, &b| position(a).total_cmp(&position(b)));
    let mut remaining = order.iter().map(|&site| sites[site].unknowns as isize).sum::<isize>();
    let first_half = order.iter().take_while(|&&site| {
        remaining -= 2 * sites[site].unknowns as isize;
        remaining >= 0
    });
    first_half.count().clamp(least, order.len() - least)
}
