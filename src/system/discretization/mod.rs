//! The unknowns of a model, and the basis functions that they multiply in each region. None of this depends on the
//! frequency.

pub(super) mod gram;
mod junctions;
mod loop_star;
mod region;
mod vectors;
mod vertex_loops;

pub(super) use loop_star::{LoopStar, Passes};
pub(super) use region::{Kind, RegionSpace, Unknowns};
pub(super) use vectors::{Coefficients, Rhs};
pub(super) use vertex_loops::Flux;

use super::error::SolveError;
use crate::bem::{Dof, Element, Space, TaylorCache};
use crate::hmatrix::{Cluster, ClusterTree, Site};
use crate::model::{Model, ShieldedCells};
use crate::{BoundingBox, Complex64, Vec3};
use junctions::WedgeGroup;
use rayon::prelude::*;
use std::sync::{Arc, OnceLock};

/// The most unknowns in a leaf of the cluster tree.
const LEAF_SIZE: usize = 80;
/// On meshes whose singular integrals take more memory than this, they are too small a part of the work to keep.
const MOST_TAYLOR_BYTES: usize = 128 << 20;
/// The fewest frequencies that repay keeping them, which costs half a solve and saves a sixth of each.
const FEWEST_FOR_TAYLOR: usize = 5;

/// The boundary elements of a model: all that does not depend on the frequency.
pub struct Discretization<'m> {
    pub(super) model: &'m Model,
    pub(super) elements: Arc<[Element]>,
    /// Unknowns are numbered in the order of this tree. Each of its sites is a group of wedges.
    pub(super) tree: ClusterTree,
    pub(super) regions: Vec<RegionSpace>,
    /// For each unknown.
    pub(super) kinds: Arc<[Kind]>,
    /// The radius of a typical triangle, in the mean over the area.
    pub(super) typical_radius: f64,
    /// For each cluster.
    radii: Vec<Radii>,
    loop_star: OnceLock<Arc<LoopStar>>,
    shielded: OnceLock<ShieldedCells>,
    pub(super) taylor: OnceLock<TaylorCache>,
}

/// The radii of the smallest and of the largest of some triangles.
#[derive(Clone, Copy)]
pub(crate) struct Radii {
    pub smallest: f64,
    pub largest: f64,
}

impl Radii {
    const NONE: Self = Self { smallest: f64::INFINITY, largest: 0.0 };

    fn union(self, other: Self) -> Self {
        Self { smallest: self.smallest.min(other.smallest), largest: self.largest.max(other.largest) }
    }
}

impl<'m> Discretization<'m> {
    /// Finds the unknowns, and orders them in a cluster tree.
    pub fn new(model: &'m Model) -> Result<Self, SolveError> {
        let surface = model.surface();
        let elements: Arc<[Element]> = Element::all(surface).into();
        let groups: Vec<_> =
            (0..surface.edge_count()).flat_map(|edge| junctions::groups(model, surface.fan(edge))).collect();
        if groups.is_empty() {
            return Err(SolveError::NoUnknowns);
        }
        let site = |group: &WedgeGroup| {
            let boxes = group.wedges.iter().map(|(_, wedge)| wedge.bounds(&elements));
            let unknowns = if group.has_magnetic { 2 } else { 1 };
            Site { support: boxes.fold(BoundingBox::EMPTY, BoundingBox::union), unknowns }
        };
        let (tree, order) = ClusterTree::new(&groups.iter().map(site).collect::<Vec<_>>(), LEAF_SIZE);

        let mut by_region = vec![(Vec::new(), Vec::new()); model.region_count()];
        let mut kinds = Vec::with_capacity(tree.root().size());
        for group in order.iter().map(|&index| &groups[index]) {
            let unknowns = Unknowns { electric: kinds.len(), has_magnetic: group.has_magnetic };
            kinds.extend(unknowns.iter().map(|(kind, _)| kind));
            for &(region, wedge) in &group.wedges {
                let (wedges, of_functions) = &mut by_region[region];
                wedges.push(wedge);
                of_functions.push(unknowns);
            }
        }
        let region = |(wedges, unknowns)| RegionSpace::new(Space::rwg(Arc::clone(&elements), wedges), unknowns, &tree);
        let regions: Vec<_> = by_region.into_iter().map(region).collect();

        let area: f64 = elements.iter().map(|element| element.area).sum();
        let typical_radius = elements.iter().map(|element| element.area * element.radius).sum::<f64>() / area;
        let radii_of = |cluster: &Cluster| {
            let support = regions.iter().flat_map(|region| region.support(cluster).elements());
            let radii = support.map(|&element| elements[element as usize].radius);
            radii.map(|radius| Radii { smallest: radius, largest: radius }).fold(Radii::NONE, Radii::union)
        };
        let radii = tree.clusters().par_iter().map(radii_of).collect();
        Ok(Self {
            model,
            elements,
            tree,
            regions,
            kinds: kinds.into(),
            typical_radius,
            radii,
            loop_star: OnceLock::new(),
            shielded: OnceLock::new(),
            taylor: OnceLock::new(),
        })
    }

    /// Prepares for this many frequencies. If they repay it, the singular integrals are computed once, and serve all
    /// systems from now on.
    pub(crate) fn expect_frequencies(&self, count: usize) {
        // Not `get_or_init`: a thread that waits for parallel work in there might take up a solve that waits for it.
        if self.bytes_for_frequencies(count) > 0 && self.taylor.get().is_none() {
            _ = self.taylor.set(TaylorCache::new(&self.elements, self.has_magnetic()));
        }
    }

    /// The memory that [`Discretization::expect_frequencies`] takes.
    pub(crate) fn bytes_for_frequencies(&self, count: usize) -> usize {
        let bytes = TaylorCache::bytes(self.elements.len(), self.has_magnetic());
        if count >= FEWEST_FOR_TAYLOR && bytes <= MOST_TAYLOR_BYTES { bytes } else { 0 }
    }

    /// The order of the system.
    pub fn unknowns(&self) -> usize {
        self.kinds.len()
    }

    /// The coefficients whose electric current in the exterior has the same flux through each edge as `current`.
    pub fn interpolate(&self, current: &dyn Fn(Vec3) -> Vec3<Complex64>) -> Vec<Complex64> {
        let mut coefficients = vec![Complex64::ZERO; self.unknowns()];
        let exterior = &self.regions[0];
        for (function, unknowns) in exterior.unknowns.iter().enumerate() {
            coefficients[unknowns.electric] += exterior.space.interpolate(function, current);
        }
        coefficients
    }

    /// The local degrees of freedom of all regions.
    pub(super) fn dofs(&self) -> impl Iterator<Item = (Dof, Unknowns)> {
        self.regions.iter().flat_map(RegionSpace::dofs)
    }

    /// The triangles of a block.
    pub(super) fn radii(&self, rows: &Cluster, columns: &Cluster) -> Radii {
        self.radii[rows.id].union(self.radii[columns.id])
    }

    pub(super) fn loop_star(&self) -> &Arc<LoopStar> {
        self.loop_star.get_or_init(|| LoopStar::new(self.model, &self.regions, self.unknowns()).into())
    }

    pub(super) fn shielded_cells(&self) -> &ShieldedCells {
        self.shielded.get_or_init(|| ShieldedCells::new(self.model))
    }

    /// Whether any unknown is a magnetic current.
    pub(super) fn has_magnetic(&self) -> bool {
        self.unknowns() > self.tree.root().sites.len()
    }

    pub(super) fn diameter(&self) -> f64 {
        self.tree.root().bounds.diameter()
    }

    /// |κ| of the background times the diameter.
    pub(super) fn electrical_size(&self, s: Complex64) -> f64 {
        self.model.background().medium(s).kappa.norm() * self.diameter()
    }
}
