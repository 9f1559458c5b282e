//! The unknowns of a model, and the RWG functions that they drive in each region.
//!
//! The triangles on an edge cut the space around it into wedges, each in one region, and each wedge has an RWG
//! function that runs from one of its triangles to the other. Wedges that only interfaces separate see the same
//! ∫H·t and ∫E·t along the edge, so they form one *site*, with one unknown for j and one for m. A conductor on its
//! border makes ∫E·t vanish, and m drops out. This covers open sheets, walls, interfaces and junctions alike.

use super::charges::Charges;
use super::{Matrix, Settings, SolveError};
use crate::bem::{Current, Element, Half, Patch, Rwg, Series};
use crate::hmatrix::{Cluster, ClusterTree, Site};
use crate::mesh::Wing;
use crate::model::{Boundary, Hollows, Model};
use crate::quadrature::Rule;
use crate::{BoundingBox, Complex64, Vec3};
use rayon::prelude::*;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

/// The most unknowns in a leaf of the cluster tree.
const LEAF_SIZE: usize = 80;
/// On meshes whose integrals take more memory than this, they are too small a part of the work to be worth keeping.
const MOST_SERIES_BYTES: usize = 128 << 20;
/// The fewest frequencies that repay those integrals, which cost half a solve and save a sixth of each.
const FEWEST_FOR_SERIES: usize = 5;

/// The boundary elements of a model: all that does not depend on the frequency.
pub struct Discretization<'m> {
    pub(super) model: &'m Model,
    pub(super) elements: Vec<Element>,
    /// Unknowns are numbered in the order of this tree.
    pub(super) tree: ClusterTree,
    pub(super) regions: Vec<RegionSpace>,
    /// The radius of a typical triangle, in the mean over the area.
    pub(super) typical_radius: f64,
    /// For each cluster, the radii of its smallest and its largest triangle.
    pub(super) radii: Vec<[f64; 2]>,
    charges: OnceLock<Arc<Charges>>,
    hollows: OnceLock<Hollows>,
    pub(super) series: OnceLock<Series>,
}

/// The functions on the boundary of one region, in the order of their unknowns.
#[derive(Default)]
pub(super) struct RegionSpace {
    pub functions: Vec<Rwg>,
    pub links: Vec<Link>,
    /// For each cluster, its functions.
    pub patches: Vec<Patch>,
}

/// What drives a function.
#[derive(Clone, Copy, Debug)]
pub(super) struct Link {
    /// The unknown of j. That of m, if there is one, is the next.
    pub unknown: usize,
    pub magnetic: bool,
    /// For each half, the side of its triangle that the region lies on, as in [`Model::sides`].
    pub sides: [u8; 2],
}

impl RegionSpace {
    /// The functions of consecutive unknowns.
    pub fn of(&self, unknowns: &Range<usize>) -> Range<usize> {
        let position = |unknown: usize| self.links.partition_point(|link| link.unknown < unknown);
        position(unknowns.start)..position(unknowns.end)
    }

    /// The triangles that carry a function.
    pub fn triangles(&self) -> &[u32] {
        self.patches[0].triangles()
    }

    /// Each function with what drives it.
    pub fn iter(&self) -> impl Iterator<Item = (&Rwg, &Link)> {
        self.functions.iter().zip(&self.links)
    }
}

struct Wedge {
    region: usize,
    function: Rwg,
    sides: [u8; 2],
}

impl<'m> Discretization<'m> {
    /// Finds the unknowns, and orders them in a cluster tree.
    pub fn new(model: &'m Model) -> Result<Self, SolveError> {
        let (surface, elements) = (model.surface(), Element::all(model.surface()));
        let groups: Vec<_> = (0..surface.edge_count()).flat_map(|edge| sites(model, surface.fan(edge))).collect();
        if groups.is_empty() {
            return Err(SolveError::NoUnknowns);
        }
        let site = |(wedges, magnetic): &(Vec<Wedge>, bool)| {
            let halves = wedges.iter().flat_map(|wedge| wedge.function.0);
            let support = BoundingBox::around(halves.flat_map(|half| elements[half.triangle as usize].corners));
            Site { support, unknowns: 1 + usize::from(*magnetic) }
        };
        let (tree, order) = ClusterTree::new(&groups.iter().map(site).collect::<Vec<_>>(), LEAF_SIZE);

        let mut regions: Vec<_> = (0..model.region_count()).map(|_| RegionSpace::default()).collect();
        for (site, (wedges, magnetic)) in order.iter().map(|&index| &groups[index]).enumerate() {
            for &Wedge { region, function, sides } in wedges {
                regions[region].functions.push(function);
                regions[region].links.push(Link {
                    unknown: tree.unknowns(site..site + 1).start,
                    magnetic: *magnetic,
                    sides,
                });
            }
        }
        for space in &mut regions {
            let patch = |cluster: &Cluster| Patch::new(&space.functions[space.of(&cluster.unknowns)]);
            space.patches = tree.clusters().par_iter().map(patch).collect();
        }
        let area: f64 = elements.iter().map(|element| element.area).sum();
        let typical_radius = elements.iter().map(|element| element.area * element.radius).sum::<f64>() / area;
        let range = |cluster: &Cluster| {
            let triangles = regions.iter().flat_map(|space| space.patches[cluster.id].triangles());
            let radii = triangles.map(|&triangle| elements[triangle as usize].radius);
            radii.fold([f64::INFINITY, 0.0], |[least, most], radius| [least.min(radius), most.max(radius)])
        };
        let radii = tree.clusters().par_iter().map(range).collect();
        Ok(Self {
            model,
            elements,
            tree,
            regions,
            typical_radius,
            radii,
            charges: OnceLock::new(),
            hollows: OnceLock::new(),
            series: OnceLock::new(),
        })
    }

    /// Prepares for this many frequencies. If they repay it, the singular integrals are computed once, and serve all
    /// systems from now on.
    pub(crate) fn expect_frequencies(&self, count: usize) {
        // Not `get_or_init`: a thread that waits for parallel work in there might take up a solve that waits for it.
        if self.bytes_for_frequencies(count) > 0 && self.series.get().is_none() {
            _ = self.series.set(Series::new(&self.elements, self.is_magnetic()));
        }
    }

    /// The memory that [`Discretization::expect_frequencies`] takes.
    pub(crate) fn bytes_for_frequencies(&self, count: usize) -> usize {
        let bytes = Series::bytes(self.elements.len(), self.is_magnetic());
        if count >= FEWEST_FOR_SERIES && bytes <= MOST_SERIES_BYTES { bytes } else { 0 }
    }

    /// The order of the system.
    pub fn unknowns(&self) -> usize {
        self.tree.root().size()
    }

    /// About the most memory that one system takes, with its factorisation, on a mesh of ten edges a wavelength.
    pub(crate) fn estimated_bytes(&self, settings: &Settings) -> usize {
        let n = self.unknowns() as f64;
        // The dense factorisation keeps L and U apart, each as large as the matrix.
        let dense = 3.0 * size_of::<Complex64>() as f64 * n * n;
        let per_unknown = 90.0 * n.log2().powi(2) * (settings.tolerance.log10() / 3.0).powi(2).max(0.7);
        (if settings.matrix == Matrix::Dense { dense } else { dense.min(n * per_unknown) }) as usize
    }

    /// Roughly how many complex multiplications take as long as one solve. Small systems are the cheapest for their
    /// size, and this is their figure.
    pub(crate) fn solve_multiplications(&self) -> f64 {
        1e5 * self.unknowns() as f64
    }

    /// The coefficients whose electric current in the exterior has the same flux through each edge as `current`.
    pub fn interpolate(&self, current: &dyn Fn(Vec3) -> Vec3<Complex64>) -> Vec<Complex64> {
        let mut coefficients = vec![Complex64::ZERO; self.unknowns()];
        for (function, link) in self.regions[0].iter() {
            // The mean of the fluxes in the planes of the two triangles.
            for (triangle, corner, sign) in function.halves() {
                let [apex, a, b] = [0, 1, 2].map(|i| self.elements[triangle].corners[(corner + i) % 3]);
                let outward = (b - a).cross((a - apex).cross(b - a).unit());
                for node in &Rule::of_degree(1, 5).nodes {
                    coefficients[link.unknown] += 0.5 * sign * node.weight * current(a + (b - a) * node.u).dot(outward);
                }
            }
        }
        coefficients
    }

    pub(super) fn charges(&self) -> &Arc<Charges> {
        self.charges.get_or_init(|| Charges::new(self).into())
    }

    pub(super) fn hollows(&self) -> &Hollows {
        self.hollows.get_or_init(|| Hollows::new(self.model))
    }

    /// Whether any unknown is a magnetic current.
    pub(super) fn is_magnetic(&self) -> bool {
        self.tree.root().size() > self.tree.root().sites.len()
    }

    pub(super) fn diameter(&self) -> f64 {
        self.tree.root().bounds.diameter()
    }

    /// The currents j and m of a region on every triangle of the mesh. A sheet within it gets the sum of its sides.
    pub(super) fn currents(&self, region: usize, coefficients: &[Complex64]) -> [Vec<Current>; 2] {
        let mut currents = [0, 1].map(|_| vec![Current::default(); self.elements.len()]);
        for (function, link) in self.regions[region].iter() {
            for (triangle, corner, sign) in function.halves() {
                for kind in 0..=usize::from(link.magnetic) {
                    currents[kind][triangle].add_half(
                        &self.elements[triangle],
                        corner,
                        sign * coefficients[link.unknown + kind],
                    );
                }
            }
        }
        currents
    }
}

/// The sites of one edge: their wedges, and whether they have a magnetic current.
fn sites(model: &Model, fan: &[Wing]) -> Vec<(Vec<Wedge>, bool)> {
    let wing = |i: usize| fan[i % fan.len()];
    let boundary = |i: usize| model.boundary(wing(i).triangle);
    let wedge = |i: usize| {
        let (from, to) = (wing(i), wing(i + 1));
        let sides = [u8::from(!from.forward), u8::from(to.forward)];
        let function = Rwg([from, to].map(|wing| Half { triangle: wing.triangle as u32, corner: wing.corner }));
        model.sides(from.triangle)[usize::from(sides[0])].map(|region| Wedge { region, function, sides })
    };
    // If only conducting sheets in one region meet, the functions sum to zero, and the last is left out.
    let regions = || fan.iter().flat_map(|wing| model.sides(wing.triangle));
    let only_sheets = fan.len() == 1 || regions().all(|region| Some(region) == regions().next());
    let first = (0..fan.len()).find(|&i| boundary(i) != Boundary::Interface).unwrap_or(0);

    let mut sites: Vec<(Vec<Wedge>, bool)> = Vec::new();
    for i in first..first + fan.len() - usize::from(only_sheets) {
        let Some(wedge) = wedge(i) else { continue };
        let magnetic = boundary(i) != Boundary::Conductor && boundary(i + 1) != Boundary::Conductor;
        match sites.last_mut().filter(|_| boundary(i) == Boundary::Interface) {
            Some(site) => {
                site.0.push(wedge);
                site.1 &= magnetic;
            }
            None => sites.push((vec![wedge], magnetic)),
        }
    }
    sites
}
