//! The Calderón operator B = [[V, K], [−K, V]] of the vacuum, in time, by the convolution quadrature of BDF2.
//!
//! With V = sA + s⁻¹ΣᵀSΣ, where Σ is the divergence, each of A, S and K is a sum of delays up to the body's
//! diameter, and so forgets the past. They are convolved first, and differentiated or integrated afterwards. That way
//! no error of compression can turn a static current into a source. The weights are real, so one complex matrix
//! holds A + jK.
//!
//! Lengths and times are in units of the mean edge here. B has no dimension.

use super::boundary::{EdgeLengths, TransparentBoundary};
use crate::bem::{Profiles, RetardedOperator, Space};
use crate::cq::{BDF2, LagBasis, delay_weights};
use crate::hmatrix::{BlockPlan, Cluster, ClusterTree, Family, FamilyBlocks, HMatrix, MatrixCost};
use crate::system::cost::{Cost, operation_seconds};
use crate::system::error::SolveError;
use crate::system::operator::budget::ErrorBudget;
use crate::system::settings::{Matrix, Settings};
use crate::tolerance::{BlockTolerance, QuadratureTolerance, Tolerance};
use std::ops::Range;

/// The tolerances that the coupled solver tells apart. Single precision sets the floor.
const TIGHTEST: f64 = 1e-6;
const LOOSEST: f64 = 1e-3;
/// The shares of the tolerance for the quadrature, and for the error of a block.
const QUADRATURE_SHARE: f64 = 0.5;
const BLOCK_SHARE: f64 = 0.02;
/// The error of a block at lag 0, where the history must undo what the step matrix does to a static current.
pub(super) const FIRST_BLOCK: BlockTolerance = BlockTolerance(1e-7);
/// The knot interval of the lags, in edges. With 0.5, waves that the mesh barely carries begin to gain energy.
const KNOT_SPACING: f64 = 0.45;
/// The wavenumber, per mean edge, up to which the quadrature keeps its tolerance.
const WAVENUMBER: f64 = 1.5;
/// The rows of the kernels' table for each edge of the diameter at the loosest tolerance, and those that it always has.
const ROWS_PER_EDGE: f64 = 100.0;
const FEWEST_ROWS: usize = 1000;

/// The bytes of a compressed entry, and those for each edge of the step matrix, its factors and the products.
const ENTRY_BYTES: f64 = 3.0;
const EDGE_BYTES: usize = 11_000;
/// Times, as operations of a large matrix product: the factorisation for each edge, and a step for each byte of the
/// weights and for each edge.
const EDGE_FLOPS: f64 = 2.2e8;
const BYTE_FLOPS: f64 = 10.0;
const STEP_FLOPS: f64 = 1e6;

/// The convolution weights of B for one time step.
pub(crate) struct Calderon<'a> {
    pub(super) boundary: &'a TransparentBoundary,
    /// The mean edge, and the boundary's space in that unit.
    unit: f64,
    space: Space,
    pub(super) step: f64,
    pub(super) tolerance: Tolerance,
    pub(super) basis: LagBasis,
    profiles: Profiles,
    /// For each function of the basis, A + jK on the basis functions, and S on the elements. They are empty until
    /// they are assembled.
    pub(super) of_currents: Vec<HMatrix>,
    pub(super) of_charges: Vec<HMatrix>,
}

/// What the weights act on.
#[derive(Clone, Copy)]
enum Density {
    Currents,
    Charges,
}

impl<'a> Calderon<'a> {
    /// With [`Matrix::Dense`] every lag keeps its own matrices, in full single precision.
    pub fn new(boundary: &'a TransparentBoundary, step: f64, settings: &Settings) -> Self {
        let EdgeLengths { mean: unit, finest } = boundary.edge_lengths();
        let lags = LagBasis::length_for(boundary.diameter() / step);
        let basis = match settings.matrix {
            Matrix::Dense => LagBasis::plain(lags),
            Matrix::Hierarchical => {
                // The error of the projection falls with the eighth power of the spacing.
                let fineness = (settings.tolerance / LOOSEST).powf(0.125).min(1.0);
                LagBasis::splines(lags, KNOT_SPACING * finest / step, fineness)
            }
        };
        let tolerance = Tolerance(ErrorBudget::aim(settings).0.clamp(TIGHTEST, LOOSEST));
        let step = step / unit;
        let reach = boundary.diameter() / unit;
        let rows = (ROWS_PER_EDGE * reach * (LOOSEST / tolerance.0).powf(0.25)) as usize + FEWEST_ROWS;
        let profiles = Profiles::new(reach, rows, |r| {
            let g = delay_weights(r / step, basis.length);
            // γ has the symbol (1 + sr) e^{−sr}.
            let derivative = |lag: usize| (0..=lag.min(2)).map(|i| BDF2[i] * g[lag - i]).sum::<f64>() / step;
            let gamma: Vec<f64> = (0..g.len()).map(|lag| g[lag] + r * derivative(lag)).collect();
            basis.functions.iter().map(|function| [function.dot(&g), function.dot(&gamma)]).collect()
        });
        let origin = boundary.center();
        let space = boundary.space.mapped(|x| (x - origin) / unit);
        Self {
            boundary,
            unit,
            space,
            step,
            tolerance,
            basis,
            profiles,
            of_currents: Vec::new(),
            of_charges: Vec::new(),
        }
    }

    pub(super) fn retarded(&self) -> RetardedOperator<'_> {
        let tolerance = QuadratureTolerance(QUADRATURE_SHARE * self.tolerance.0);
        RetardedOperator::new(&self.space, &self.profiles, self.step, WAVENUMBER, tolerance)
    }

    /// The kernels that count between two clusters.
    pub(super) fn kernels(&self, rows: &Cluster, columns: &Cluster) -> Range<usize> {
        let least = rows.bounds.distance(&columns.bounds);
        let most = rows.bounds.union(columns.bounds).diameter();
        self.profiles.between(least / self.unit, most / self.unit)
    }

    fn tree(&self, density: Density) -> &ClusterTree {
        match density {
            Density::Currents => &self.boundary.function_tree,
            Density::Charges => &self.boundary.element_tree,
        }
    }

    /// Does some work on the family of all weights for one density.
    fn with_family<R>(&self, density: Density, work: impl FnOnce(Family, &BlockPlan) -> R) -> R {
        let retarded = self.retarded();
        let later = BLOCK_SHARE * self.tolerance.0;
        let tolerance = |k: usize| BlockTolerance(if k == 0 { FIRST_BLOCK.0.min(later) } else { later });
        let tolerances: Vec<_> = (0..self.basis.functions.len()).map(tolerance).collect();
        let blocks = |rows: &Cluster, columns: &Cluster| {
            let kernels = self.kernels(rows, columns);
            let first = kernels.start;
            let [rows, columns] = [rows, columns].map(|cluster| cluster.sites.clone());
            let blocks = match density {
                Density::Currents => retarded.currents(&Vec::from_iter(rows), &Vec::from_iter(columns), kernels, 0.0),
                Density::Charges => retarded.charges(rows, columns, kernels),
            };
            FamilyBlocks { first, blocks }
        };
        work(Family { tolerances: &tolerances, blocks: &blocks }, &BlockPlan::of_leaves(self.tree(density)))
    }

    /// Computes and compresses the weights.
    pub fn assemble(&mut self) -> Result<(), SolveError> {
        let assemble =
            |density| self.with_family(density, |family, plan| family.assemble(plan)).ok_or(SolveError::NotFinite);
        (self.of_currents, self.of_charges) = (assemble(Density::Currents)?, assemble(Density::Charges)?);
        Ok(())
    }

    /// What the matrices, the factorisation and this many steps will take, from a sample of the blocks.
    pub fn cost(&self, steps: usize) -> Cost {
        let cost = |density| self.with_family(density, |family, plan| family.cost(plan));
        let weights: MatrixCost = [Density::Currents, Density::Charges].into_iter().map(cost).sum();
        let edges = self.boundary.dimension();
        let flops = EDGE_FLOPS * edges as f64 + steps as f64 * (BYTE_FLOPS * weights.bytes + STEP_FLOPS * edges as f64);
        Cost::of(
            (weights.bytes + weights.overhead) as usize + EDGE_BYTES * edges,
            weights.seconds + flops * operation_seconds(),
        )
    }

    /// About the bytes of all matrices and of the factorisation, with no sample.
    pub fn estimated_bytes(&self) -> usize {
        // A tight tolerance needs numbers that are twice as long.
        let each = if self.tolerance < Tolerance(1e-4) { 2.0 } else { 1.0 } * ENTRY_BYTES;
        (each * self.entries() as f64) as usize + EDGE_BYTES * self.boundary.dimension()
    }

    /// The number of entries in the blocks of all weights, before compression.
    fn entries(&self) -> usize {
        let of_density = |density| {
            let leaves = self.tree(density).leaves();
            let pairs = (0..leaves.len()).flat_map(|i| leaves[..=i].iter().map(move |columns| (&leaves[i], columns)));
            pairs.map(|(rows, columns)| rows.size() * columns.size() * self.kernels(rows, columns).len()).sum::<usize>()
        };
        of_density(Density::Currents) + of_density(Density::Charges)
    }

    /// How many steps back the convolution reaches.
    pub fn lags(&self) -> usize {
        self.basis.length
    }

    /// How many matrices there are.
    pub fn count(&self) -> usize {
        2 * self.basis.functions.len()
    }

    pub fn bytes(&self) -> usize {
        self.of_currents.iter().chain(&self.of_charges).map(HMatrix::bytes).sum()
    }
}
