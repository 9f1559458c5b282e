//! The Calderón operator B = [[V, K], [−K, V]] of the vacuum, in time, by the convolution quadrature of BDF2.
//!
//! With V = sA + s⁻¹ΣᵀSΣ, where Σ is the divergence, each of A, S and K is a sum of delays up to the body's
//! diameter, and so forgets the past. They are convolved first, and differentiated or integrated afterwards. That way
//! no error of compression can turn a static current into a source. The weights are real, so one complex matrix
//! holds A + jK.
//!
//! Lengths and times are in units of the mean edge here. B has no dimension.

use super::{Exterior, Traces, sites};
use crate::Complex64;
use crate::bem::{Element, Profiles, Retarded};
use crate::cq::{BDF2, History, LagBasis, delay_weights};
use crate::hmatrix::{Cluster, ClusterTree, HMatrix, HierarchicalLu, Sample};
use crate::linalg::Mat;
use crate::store::stored_fields;
use crate::system::budget::DENSE_SHARE;
use crate::system::{Cost, Matrix, Settings, SolveError, operation_seconds};
use num_complex::Complex;
use std::collections::HashMap;
use std::ops::Range;

/// The knot interval of the lags, in edges. With 0.5, waves that the mesh barely carries begin to gain energy.
const KNOT_SPACING: f64 = 0.45;
/// The wavenumber, per mean edge, up to which the quadrature keeps its tolerance.
const WAVENUMBER: f64 = 1.5;
/// The shares of the tolerance for the quadrature, and for the error of a block.
const QUADRATURE_SHARE: f64 = 0.5;
const BLOCK_SHARE: f64 = 0.02;
/// The error of a block at lag 0, where the history must undo what the step matrix does to a static current.
const FIRST_BLOCK: f64 = 1e-7;
/// The error of a block of the factorisation, which is used without iteration.
const FACTOR_BLOCK: f64 = 1e-5;
/// The rows of the kernels' table for each edge of the diameter.
const ROWS_PER_EDGE: f64 = 100.0;
/// The most unknowns in a leaf of the step matrix, which is nearly sparse.
const STEP_LEAF_SIZE: usize = 64;

/// The bytes of a compressed entry, and those for each edge of the step matrix, its factors and the products.
const ENTRY_BYTES: f64 = 3.0;
const EDGE_BYTES: usize = 11_000;
/// Times, as operations of a large matrix product: the factorisation for each edge, and a step for each byte of the
/// weights and for each edge.
const EDGE_FLOPS: f64 = 2.2e8;
const BYTE_FLOPS: f64 = 10.0;
const STEP_FLOPS: f64 = 1e6;

/// The kernels of B for one time step, before any matrix is computed.
pub(crate) struct Calderon<'a> {
    exterior: &'a Exterior,
    elements: Vec<Element>,
    step: f64,
    tolerance: f64,
    basis: LagBasis,
    profiles: Profiles,
    /// For each function of the basis, A + jK on the edges, and S on the triangles.
    matrices: [Vec<HMatrix>; 2],
}

/// What B remembers of the currents.
#[derive(Clone, Debug)]
pub(crate) struct Memory {
    /// Its inputs are j and m, and their divergences. Its outputs are A and K of each, and S of the divergences.
    history: History,
    /// For the last two steps, Aj and Am, and then the integrals over time of SΣj and SΣm.
    earlier: [Vec<f64>; 2],
    /// The history's sum for the step under way.
    sum: Vec<f64>,
}

stored_fields!(Memory { history, earlier, sum });

/// The factorisation of what multiplies the currents of a step.
pub(crate) struct StepMatrix {
    factors: HierarchicalLu,
    /// The function of each pair of unknowns.
    order: Vec<usize>,
    is_magnetic: Vec<bool>,
    /// The relative residual of a trial solve.
    pub residual: f64,
}

impl<'a> Calderon<'a> {
    /// With [`Matrix::Dense`] every lag keeps its own matrices, in full single precision.
    pub fn new(exterior: &'a Exterior, step: f64, settings: &Settings) -> Self {
        let [unit, finest] = exterior.edge_lengths();
        let origin = exterior.trees[1].root().bounds.center();
        let scaled = |element: &Element| Element::new(element.vertices, element.corners.map(|x| (x - origin) / unit));
        let (reach, length) = (exterior.diameter() / unit, LagBasis::length_for(exterior.diameter() / step));
        let (basis, tolerance) = match settings.matrix {
            Matrix::Dense => (LagBasis::plain(length), DENSE_SHARE * settings.tolerance),
            Matrix::Hierarchical => {
                // The error of the projection falls with the eighth power of the spacing.
                let fineness = (settings.tolerance / 1e-3).powf(0.125).min(1.0);
                (LagBasis::splines(length, KNOT_SPACING * finest / step, fineness), settings.tolerance)
            }
        };
        // Single precision sets a floor.
        let (step, tolerance) = (step / unit, tolerance.clamp(1e-6, 1e-3));
        let rows = (ROWS_PER_EDGE * reach * (1e-3 / tolerance).powf(0.25)) as usize + 1000;
        let profiles = Profiles::new(reach, rows, |r| {
            let g = delay_weights(r / step, basis.length);
            // γ has the symbol (1 + sr) e^{−sr}.
            let derivative = |lag: usize| (0..=lag.min(2)).map(|i| BDF2[i] * g[lag - i]).sum::<f64>() / step;
            let gamma: Vec<f64> = (0..g.len()).map(|lag| g[lag] + r * derivative(lag)).collect();
            basis.functions.iter().map(|function| [function.dot(&g), function.dot(&gamma)]).collect()
        });
        let elements = exterior.elements.iter().map(scaled).collect();
        Self { exterior, elements, step, tolerance, basis, profiles, matrices: Default::default() }
    }

    fn retarded(&self) -> Retarded<'_> {
        Retarded::new(&self.elements, &self.profiles, self.step, WAVENUMBER, QUADRATURE_SHARE * self.tolerance)
    }

    /// The kernels that count between two clusters.
    fn kernels(&self, rows: &Cluster, columns: &Cluster, unit: f64) -> Range<usize> {
        let (least, most) = (rows.bounds.distance(&columns.bounds), rows.bounds.union(columns.bounds).diameter());
        self.profiles.between(least / unit, most / unit)
    }

    /// The blocks of all matrices on the edges (0) or on the triangles (1).
    fn blocks(
        &self,
        retarded: &Retarded,
        kind: usize,
        [rows, columns]: [&Cluster; 2],
        unit: f64,
    ) -> (usize, Vec<Mat<f32>>) {
        let (kernels, functions) = (self.kernels(rows, columns, unit), &self.exterior.functions);
        let (first, rows, columns) = (kernels.start, rows.sites.clone(), columns.sites.clone());
        match kind {
            0 => (first, retarded.currents(&functions[rows], &functions[columns], kernels, 0.0)),
            _ => (first, retarded.charges(rows, columns, kernels)),
        }
    }

    fn tolerances(&self) -> Vec<f64> {
        let later = BLOCK_SHARE * self.tolerance;
        (0..self.basis.functions.len()).map(|k| if k == 0 { FIRST_BLOCK.min(later) } else { later }).collect()
    }

    /// Computes and compresses the weights.
    pub fn assemble(&mut self) -> Result<(), SolveError> {
        let (retarded, tolerances, [unit, _]) = (self.retarded(), self.tolerances(), self.exterior.edge_lengths());
        let family = |kind: usize| {
            let blocks = |rows: &Cluster, columns: &Cluster| self.blocks(&retarded, kind, [rows, columns], unit);
            HMatrix::family(&self.exterior.trees[kind], &tolerances, blocks).ok_or(SolveError::NotFinite)
        };
        self.matrices = [family(0)?, family(1)?];
        Ok(())
    }

    /// What the matrices, the factorisation and this many steps will take, from a sample of the blocks.
    pub fn cost(&self, steps: usize) -> Cost {
        let (retarded, tolerances, [unit, _]) = (self.retarded(), self.tolerances(), self.exterior.edge_lengths());
        let family = |kind: usize| {
            let blocks = |rows: &Cluster, columns: &Cluster| self.blocks(&retarded, kind, [rows, columns], unit);
            HMatrix::sample_family(&self.exterior.trees[kind], &tolerances, blocks)
        };
        let (weights, edges): (Sample, _) = ((0..2).map(family).sum(), self.exterior.functions.len());
        let flops = EDGE_FLOPS * edges as f64 + steps as f64 * (BYTE_FLOPS * weights.bytes + STEP_FLOPS * edges as f64);
        Cost::of(
            (weights.bytes + weights.overhead) as usize + EDGE_BYTES * edges,
            weights.seconds + flops * operation_seconds(),
        )
    }

    /// About the bytes of all matrices and of the factorisation, with no sample.
    pub fn estimated_bytes(&self) -> usize {
        let each = if self.tolerance < 1e-4 { 2.0 } else { 1.0 } * ENTRY_BYTES;
        (each * self.entries() as f64) as usize + EDGE_BYTES * self.exterior.functions.len()
    }

    /// The number of entries in the blocks of all weights, before compression.
    pub fn entries(&self) -> usize {
        let [unit, _] = self.exterior.edge_lengths();
        let of_tree = |tree: &ClusterTree| {
            let leaves = tree.leaves();
            let pairs = (0..leaves.len()).flat_map(|i| leaves[..=i].iter().map(move |columns| (&leaves[i], columns)));
            pairs
                .map(|(rows, columns)| rows.size() * columns.size() * self.kernels(rows, columns, unit).len())
                .sum::<usize>()
        };
        self.exterior.trees.iter().map(of_tree).sum()
    }

    /// The bytes of a [`Memory`].
    pub fn memory_bytes(&self) -> usize {
        8 * (self.basis.length + 150) * (self.exterior.functions.len() + self.elements.len())
    }

    /// How many steps are remembered.
    pub fn lags(&self) -> usize {
        self.basis.length
    }

    /// How many matrices there are.
    pub fn count(&self) -> usize {
        2 * self.basis.functions.len()
    }

    pub fn bytes(&self) -> usize {
        self.matrices.iter().flatten().map(HMatrix::bytes).sum()
    }

    /// Factors B's weight at lag 0 plus sparse terms for j and for m, given as (row, column, value).
    pub fn factor(&self, sparse: [Vec<(usize, usize, f64)>; 2]) -> Result<StepMatrix, SolveError> {
        let Exterior { functions, is_magnetic, elements, .. } = self.exterior;
        let (tree, order) = ClusterTree::new(&sites(elements, functions, 2), STEP_LEAF_SIZE);
        let mut place = vec![(0, 0); order.len()];
        for leaf in tree.leaves() {
            leaf.sites.clone().enumerate().for_each(|(i, site)| place[order[site]] = (leaf.id, 2 * i));
        }
        // The rows of m change their sign, which makes the matrix symmetric.
        let mut added: HashMap<[usize; 2], Vec<_>> = HashMap::new();
        for (kind, sign) in [(0, 1.0), (1, -1.0)] {
            for &(row, column, value) in &sparse[kind] {
                let ((rows, i), (columns, j)) = (place[row], place[column]);
                added.entry([rows, columns]).or_default().push((i + kind, j + kind, sign * value));
            }
        }
        let (retarded, s, [unit, _]) = (self.retarded(), BDF2[0] / self.step, self.exterior.edge_lengths());
        let block = |rows: &Cluster, columns: &Cluster| {
            let added = added.get(&[rows.id, columns.id]);
            if self.kernels(rows, columns, unit).start > 0 && added.is_none() {
                return (0, Vec::new());
            }
            let edges = [rows, columns].map(|cluster| &order[cluster.sites.clone()]);
            let [tests, trials] = edges.map(|edges| edges.iter().map(|&edge| functions[edge]).collect::<Vec<_>>());
            let weight = &retarded.currents(&tests, &trials, 0..1, 1.0 / (s * s))[0];
            let mut block = Mat::<f32>::from_fn(rows.size(), columns.size(), |i, j| {
                let Complex { re: v, im: k } = weight[(i / 2, j / 2)];
                [s as f32 * v, k, -s as f32 * v][i % 2 + j % 2].into()
            });
            added.into_iter().flatten().for_each(|&(i, j, value)| block[(i, j)].re += value as f32);
            let is_absent = |side: usize, i: usize| i % 2 == 1 && !is_magnetic[edges[side][i / 2]];
            let entry = |i: usize, j: usize| match is_absent(0, i) || is_absent(1, j) {
                true => f32::from(rows.id == columns.id && i == j).into(),
                false => block[(i, j)],
            };
            (0, vec![Mat::from_fn(rows.size(), columns.size(), entry)])
        };
        let matrix = HMatrix::family(&tree, &[FIRST_BLOCK], block).ok_or(SolveError::NotFinite)?.remove(0);
        let factors =
            HierarchicalLu::new(&matrix, FACTOR_BLOCK * (1e3 * self.tolerance)).ok_or(SolveError::NotFinite)?;

        let load = crate::linalg::random::<f64>(2 * order.len(), 1, &mut fastrand::Rng::with_seed(0));
        let miss = matrix.apply(factors.apply(load.as_ref()).as_ref()) - &load;
        let residual = crate::linalg::norm(miss.as_ref()) / crate::linalg::norm(load.as_ref());
        if residual.is_nan() || residual > 10.0 * self.tolerance {
            return Err(SolveError::StepMatrix(residual));
        }
        Ok(StepMatrix { factors, order, is_magnetic: is_magnetic.clone(), residual })
    }

    /// The memory before the first step.
    pub fn rest(&self) -> Memory {
        let (edges, triangles) = (self.exterior.functions.len(), self.elements.len());
        Memory {
            history: History::new(&self.basis, 2 * (edges + triangles), 4 * edges + 2 * triangles),
            earlier: [(); 2].map(|()| vec![0.0; 2 * (edges + triangles)]),
            sum: Vec::new(),
        }
    }

    /// Adds the product of one weight with a block of inputs to the outputs.
    fn add_product(&self, k: usize, inputs: faer::MatRef<f32>, mut outputs: faer::MatMut<f64>) {
        let (edges, triangles, steps) = (self.exterior.functions.len(), self.elements.len(), inputs.ncols());
        let input = |row: usize, step: usize| f64::from(inputs[(row, step)]);
        let currents = || Mat::from_fn(edges, 2 * steps, |i, j| input(j % 2 * edges + i, j / 2).into());
        let charge =
            |i: usize, step| Complex64::new(input(2 * edges + i, step), input(2 * edges + triangles + i, step));
        let (of_currents, of_charges) = rayon::join(
            || self.matrices[0][k].apply(currents().as_ref()),
            || self.matrices[1][k].apply(Mat::from_fn(triangles, steps, charge).as_ref()),
        );
        for step in 0..steps {
            let outputs = outputs.as_mut().col_mut(step).try_as_col_major_mut().expect("columns are contiguous");
            let products = [2 * step, 2 * step + 1].map(|column| of_currents.col_as_slice(column));
            let mut rest = outputs.as_slice_mut();
            for product in [products[0], products[1], of_charges.col_as_slice(step)] {
                let sums = rest.split_off_mut(..2 * product.len()).expect("there is an output for each part");
                sums.iter_mut().zip(bytemuck::cast_slice::<_, f64>(product)).for_each(|(sum, part)| *sum += part);
            }
        }
    }

    /// Aj, Am and the integrals of SΣj and SΣm in this step, in the layout of [`Memory::earlier`].
    fn potentials(&self, memory: &Memory) -> Vec<f64> {
        let (edges, [last, before]) = (self.exterior.functions.len(), &memory.earlier);
        let (vector, scalar) = memory.sum.split_at(4 * edges);
        let integral =
            |(i, rate): (usize, &f64)| (self.step * rate - BDF2[1] * last[i] - BDF2[2] * before[i]) / BDF2[0];
        vector.iter().step_by(2).copied().chain((2 * edges..).zip(scalar).map(integral)).collect()
    }

    /// Begins a step: B applied to the currents of all earlier steps.
    pub fn recall(&self, memory: &mut Memory) -> Traces {
        memory.sum = memory.history.sum(&self.basis, |k, inputs, outputs| self.add_product(k, inputs, outputs));
        let (edges, now, [last, before]) = (self.exterior.functions.len(), self.potentials(memory), &memory.earlier);
        [(0, 1.0), (1, -1.0)].map(|(kind, sign)| {
            let entry = |(edge, function): (usize, &crate::bem::Rwg)| {
                let i = kind * edges + edge;
                let vector = (BDF2[0] * now[i] + BDF2[1] * last[i] + BDF2[2] * before[i]) / self.step;
                let [plus, minus] = function.halves().map(|half| now[2 * (edges + half.0) + kind]);
                vector + plus - minus + sign * memory.sum[2 * ((1 - kind) * edges + edge) + 1]
            };
            self.exterior.functions.iter().enumerate().map(entry).collect()
        })
    }

    /// Ends a step with its currents.
    pub fn remember(&self, memory: &mut Memory, currents: &Traces) {
        let divergences = currents.each_ref().map(|fluxes| self.exterior.divergence(fluxes));
        let input: Vec<f32> = currents.iter().chain(&divergences).flatten().map(|&x| x as f32).collect();
        let (inputs, outputs) = (input.len(), memory.sum.len());
        let sum = faer::MatMut::from_column_major_slice_mut(&mut memory.sum, outputs, 1);
        self.add_product(0, faer::MatRef::from_column_major_slice(&input, inputs, 1), sum);
        memory.history.push(&input);
        memory.earlier[1] = self.potentials(memory);
        memory.earlier.swap(0, 1);
    }
}

impl StepMatrix {
    pub fn solve(&self, load: &Traces) -> Traces {
        let signed = |&edge: &usize| [load[0][edge], -load[1][edge] * f64::from(self.is_magnetic[edge])];
        let solution = self.factors.solve(&self.order.iter().flat_map(signed).map(Complex64::from).collect::<Vec<_>>());
        let mut currents = load.clone();
        for (&edge, pair) in self.order.iter().zip(solution.chunks_exact(2)) {
            (currents[0][edge], currents[1][edge]) = (pair[0].re, pair[1].re * f64::from(self.is_magnetic[edge]));
        }
        currents
    }

    pub fn bytes(&self) -> usize {
        self.factors.bytes()
    }
}
