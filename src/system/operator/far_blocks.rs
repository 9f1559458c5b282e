//! The far blocks of the system, by the multipole method: Σ_p R_pᵀ far(κ_p) R_p over the regions.

use super::budget::ErrorBudget;
use crate::Complex64;
use crate::hmatrix::{Cluster, ClusterTree};
use crate::linalg::{Mat, MatRef};
use crate::multipole::{Coverage, FarMatrix, FarPlan, Partition};
use crate::system::discretization::{Kind, RegionSpace};
use crate::tolerance::BlockTolerance;

/// Below this tolerance, single precision would leave too much to ACA.
const TIGHTEST_IN_SINGLE: BlockTolerance = BlockTolerance(1e-5);
/// The fields that go through the tree together. More would take memory, and save no time.
const FIELDS_AT_ONCE: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Precision {
    Single,
    Double,
}

impl Precision {
    pub fn of(budget: &ErrorBudget) -> Self {
        if budget.block < TIGHTEST_IN_SINGLE { Self::Double } else { Self::Single }
    }

    /// Of a real number.
    pub fn bytes(self) -> usize {
        match self {
            Self::Single => size_of::<f32>(),
            Self::Double => size_of::<f64>(),
        }
    }

    pub fn roundoff(self) -> f64 {
        match self {
            Self::Single => f32::EPSILON.into(),
            Self::Double => f64::EPSILON,
        }
    }
}

/// A region that has far pairs.
pub(crate) struct FarRegion<'a> {
    pub plan: &'a FarPlan,
    pub functions: &'a RegionSpace,
    pub eta: Complex64,
}

pub(crate) struct FarBlocks {
    /// Those that have far pairs.
    regions: Vec<RegionBlocks>,
    /// For each region of the term.
    partitions: Vec<Partition>,
}

struct RegionBlocks {
    matrix: AnyFarMatrix,
    /// For j, and for m if there is any: the unknown of each function, with its scale.
    restrictions: Vec<Vec<Option<(u32, f64)>>>,
    /// √η for j and its inverse for m, which turn [[V, K], [K, −V]] into [[ηV, K], [K, −V/η]].
    impedances: [Complex64; 2],
}

enum AnyFarMatrix {
    Single(FarMatrix<f32>),
    Double(FarMatrix<f64>),
}

impl FarBlocks {
    pub fn new<'a>(
        regions: impl Iterator<Item = FarRegion<'a>>,
        partitions: Vec<Partition>,
        scales: &[f64],
        precision: Precision,
    ) -> Self {
        let of_region = |FarRegion { plan, functions, eta }| {
            let has_magnetic = functions.has_magnetic();
            let restriction = |&kind: &Kind| {
                let unknowns = functions.unknowns.iter().map(|unknowns| unknowns.of(kind));
                unknowns.map(|unknown| unknown.map(|unknown| (unknown as u32, scales[unknown]))).collect()
            };
            RegionBlocks {
                matrix: match precision {
                    Precision::Single => AnyFarMatrix::Single(FarMatrix::new(plan, has_magnetic)),
                    Precision::Double => AnyFarMatrix::Double(FarMatrix::new(plan, has_magnetic)),
                },
                restrictions: Kind::BOTH[..=usize::from(has_magnetic)].iter().map(restriction).collect(),
                impedances: [eta.sqrt(), eta.sqrt().finv()],
            }
        };
        Self { regions: regions.map(of_region).collect(), partitions }
    }

    pub fn is_empty(&self) -> bool {
        self.regions.is_empty()
    }

    /// What they leave of the rows of a leaf: clusters of columns, each with the regions in which it is near.
    pub fn near_clusters<'t>(&self, tree: &'t ClusterTree, leaf: &Cluster) -> Vec<(&'t Cluster, Vec<bool>)> {
        let (mut open, mut near) = (vec![tree.root()], Vec::new());
        while let Some(columns) = open.pop() {
            let rows = tree.ancestor(leaf, columns.level());
            let coverages: Vec<_> = self.partitions.iter().map(|partition| partition.coverage(rows, columns)).collect();
            if coverages.contains(&Coverage::Part) {
                open.extend(tree.children(columns).into_iter().flatten());
            } else if coverages.contains(&Coverage::None) {
                near.push((columns, coverages.into_iter().map(|coverage| coverage == Coverage::None).collect()));
            }
        }
        near
    }

    /// Adds their product with each column of x to y.
    pub fn add_product(&self, x: MatRef<f64>, y: &mut Mat<f64>) {
        for first in (0..x.ncols()).step_by(FIELDS_AT_ONCE) {
            let fields = FIELDS_AT_ONCE.min(x.ncols() - first);
            for RegionBlocks { matrix, restrictions, impedances } in &self.regions {
                let kinds = restrictions.len();
                let mut currents = Mat::zeros(restrictions[0].len(), kinds * fields);
                for column in 0..currents.ncols() {
                    let (kind, x) = (column % kinds, x.col(first + column / kinds));
                    for (current, place) in currents.col_as_slice_mut(column).iter_mut().zip(&restrictions[kind]) {
                        let Some((unknown, scale)) = *place else { continue };
                        *current = impedances[kind] * scale * x[unknown as usize];
                    }
                }
                let images = match matrix {
                    AnyFarMatrix::Single(matrix) => matrix.apply(currents),
                    AnyFarMatrix::Double(matrix) => matrix.apply(currents),
                };
                for column in 0..images.ncols() {
                    let (kind, y) = (column % kinds, y.col_as_slice_mut(first + column / kinds));
                    for (image, place) in images.col_as_slice(column).iter().zip(&restrictions[kind]) {
                        let Some((unknown, scale)) = *place else { continue };
                        y[unknown as usize] += impedances[kind] * scale * image;
                    }
                }
            }
        }
    }

    /// Has all products work in double precision from now on. Says whether that is a change.
    pub fn use_double(&mut self) -> bool {
        let mut changes = false;
        for region in &mut self.regions {
            if let AnyFarMatrix::Single(matrix) = &region.matrix {
                region.matrix = AnyFarMatrix::Double(matrix.widened());
                changes = true;
            }
        }
        changes
    }

    pub fn bytes(&self) -> usize {
        let of_region = |region: &RegionBlocks| {
            let restrictions: usize = region.restrictions.iter().map(|places| size_of_val(&**places)).sum();
            match &region.matrix {
                AnyFarMatrix::Single(matrix) => matrix.bytes() + restrictions,
                AnyFarMatrix::Double(matrix) => matrix.bytes() + restrictions,
            }
        };
        self.regions.iter().map(of_region).sum()
    }
}
