//! The matrix that multiplies the currents of the step under way, and its H-LU.

use super::boundary::Traces;
use super::calderon::{Calderon, FIRST_BLOCK};
use crate::Complex64;
use crate::cq::BDF2;
use crate::hmatrix::{BlockPlan, Cluster, ClusterTree, Family, FamilyBlocks, HMatrix, HierarchicalLu, Site, UNWATCHED};
use crate::linalg::{self, Mat};
use crate::system::discretization::Kind;
use crate::system::error::SolveError;
use crate::tolerance::BlockTolerance;
use num_complex::Complex;
use std::collections::HashMap;

/// The most unknowns in a leaf of the matrix, which is nearly sparse.
const LEAF_SIZE: usize = 64;
/// The share of the tolerance for a block of the factorisation, which is used without iteration.
const FACTOR_SHARE: f64 = 0.01;
/// A trial solve may leave this many times the tolerance.
const MOST_RESIDUAL: f64 = 10.0;

/// The entries of a sparse matrix, as (row, column, value).
type Triplets = Vec<(usize, usize, f64)>;

/// Each function has two unknowns in a row, of j and of m. The rows of m change their sign, which makes the matrix
/// symmetric. An m that a wall shorts has a row of the identity.
pub(crate) struct StepMatrix {
    factors: HierarchicalLu,
    /// The function of each pair of unknowns.
    order: Vec<usize>,
    has_magnetic: Vec<bool>,
    /// The relative residual of a trial solve.
    pub residual: f64,
}

impl StepMatrix {
    /// Factors the Calderón operator's weight at lag 0, plus a sparse matrix for j and one for m.
    pub fn new(calderon: &Calderon, sparse: [Triplets; 2]) -> Result<Self, SolveError> {
        let space = &calderon.boundary.space;
        let site = |function: usize| Site { support: space.bounds(function), unknowns: 2 };
        let (tree, order) = ClusterTree::new(&(0..space.dimension()).map(site).collect::<Vec<_>>(), LEAF_SIZE);
        let matrix =
            assemble(calderon, &tree, &order, &by_block(&tree, &order, sparse)).ok_or(SolveError::NotFinite)?;
        let tolerance = BlockTolerance(FACTOR_SHARE * calderon.tolerance.0);
        let factors = HierarchicalLu::factorize(&matrix, tolerance, UNWATCHED).ok_or(SolveError::NotFinite)?;

        let b = linalg::random::<f64>(2 * order.len(), 1, &mut fastrand::Rng::with_seed(0));
        let miss = matrix.apply(factors.apply(b.as_ref()).as_ref()) - &b;
        let residual = linalg::norm(miss.as_ref()) / linalg::norm(b.as_ref());
        if residual.is_nan() || residual > MOST_RESIDUAL * calderon.tolerance.0 {
            return Err(SolveError::StepMatrix(residual));
        }
        Ok(Self { factors, order, has_magnetic: calderon.boundary.has_magnetic.clone(), residual })
    }

    pub fn solve(&self, b: &Traces) -> Traces {
        let unless_shorted = |function: usize, value: f64| if self.has_magnetic[function] { value } else { 0.0 };
        let signed = |&f: &usize| [b[Kind::Electric][f], unless_shorted(f, -b[Kind::Magnetic][f])];
        let solution = self.factors.solve(&self.order.iter().flat_map(signed).map(Complex64::from).collect::<Vec<_>>());
        let mut currents = b.clone();
        for (&function, [j, m]) in self.order.iter().zip(solution.as_chunks().0) {
            currents[Kind::Electric][function] = j.re;
            currents[Kind::Magnetic][function] = unless_shorted(function, m.re);
        }
        currents
    }

    pub fn bytes(&self) -> usize {
        self.factors.bytes()
    }
}

/// The sparse entries by their pair of leaves, with their places in that block.
fn by_block(tree: &ClusterTree, order: &[usize], sparse: [Triplets; 2]) -> HashMap<[usize; 2], Triplets> {
    // For each function, its leaf and its first unknown there.
    let mut places = vec![(0, 0); order.len()];
    for leaf in tree.leaves() {
        leaf.sites.clone().enumerate().for_each(|(i, site)| places[order[site]] = (leaf.id, 2 * i));
    }
    let mut blocks: HashMap<[usize; 2], Triplets> = HashMap::new();
    for (kind, sign) in [(Kind::Electric, 1.0), (Kind::Magnetic, -1.0)] {
        for &(row, column, value) in &sparse[kind] {
            let (rows, i) = places[row];
            let (columns, j) = places[column];
            blocks.entry([rows, columns]).or_default().push((i + kind as usize, j + kind as usize, sign * value));
        }
    }
    blocks
}

/// [[V, K], [K, −V]] at lag 0, plus the sparse entries. `None` if it is not finite.
fn assemble(
    calderon: &Calderon,
    tree: &ClusterTree,
    order: &[usize],
    sparse: &HashMap<[usize; 2], Triplets>,
) -> Option<HMatrix> {
    let retarded = calderon.retarded();
    let s = BDF2[0] / calderon.step;
    let kind = |unknown: usize| Kind::BOTH[unknown % 2];
    let block = |rows: &Cluster, columns: &Cluster| {
        let added = sparse.get(&[rows.id, columns.id]);
        if calderon.kernels(rows, columns).start > 0 && added.is_none() {
            return FamilyBlocks::default();
        }
        let [tests, trials] = [rows, columns].map(|cluster| &order[cluster.sites.clone()]);
        let weight = &retarded.currents(tests, trials, 0..1, 1.0 / (s * s))[0];
        let mut block = Mat::<f32>::from_fn(rows.size(), columns.size(), |i, j| {
            let Complex { re: v, im: k } = weight[(i / 2, j / 2)];
            [[s as f32 * v, k], [k, -s as f32 * v]][kind(i)][kind(j)].into()
        });
        added.into_iter().flatten().for_each(|&(i, j, value)| block[(i, j)].re += value as f32);
        let is_shorted = |functions: &[usize], i: usize| {
            kind(i) == Kind::Magnetic && !calderon.boundary.has_magnetic[functions[i / 2]]
        };
        let entry = |i: usize, j: usize| match is_shorted(tests, i) || is_shorted(trials, j) {
            true => f32::from(rows.id == columns.id && i == j).into(),
            false => block[(i, j)],
        };
        FamilyBlocks { first: 0, blocks: vec![Mat::from_fn(rows.size(), columns.size(), entry)] }
    };
    Family { tolerances: &[FIRST_BLOCK], blocks: &block }.assemble(&BlockPlan::of_leaves(tree))?.pop()
}
