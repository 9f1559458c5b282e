//! The entries of the method of moments, as `hmatrix` asks for them.
//!
//! The matrix is Σ_p R_pᵀ [[η_p V_p, K_p], [K_p, −V_p/η_p]] R_p plus the impedance walls, where R_p takes the unknowns
//! to the functions of region p. On a PEC, which has no m, that is the EFIE. On an interface it is the PMCHWT equation.

use super::block_size::{BlockSizes, ClusterNorms, Factors};
use super::far_blocks::{FarBlocks, FarRegion, Precision};
use super::impedance;
use super::problem::Problem;
use super::term::{Domain, Part, Term};
use crate::Complex64;
use crate::bem::{IntegralOperator, LayerColumns, Layers};
use crate::hmatrix::{Advice, Cluster, Columns, Kernel};
use crate::linalg::{MatMut, SymmetricSparse, column_mut};
use crate::multipole::{Coverage, FarPlan, Goal};
use crate::simd::Real;
use crate::system::discretization::{Kind, RegionSpace, Unknowns};
use crate::tolerance::BlockTolerance;
use num_complex::Complex;
use std::ops::Range;

/// The relative error of an entry in single precision, per radian of phase, in the root mean square.
const ROUNDING: f64 = 2e-8;
/// A region's part of a block is left out below this share of the tolerance.
const NEGLIGIBLE: f64 = 0.1;
/// The static K cancels between two local loops, and its error would look like a global loop. So its integrals get
/// this share of the usual error.
const STATIC_K_SHARE: f64 = 0.1;
/// A block that damps a wave by more nepers than this is peaked, and a sample of it would miss the peak.
const MOST_NEPERS: f64 = 8.0;
/// The rank of a block grows as the square of its Fresnel number. Beyond this one, and this many rows, four smaller
/// blocks are faster.
const MOST_FRESNEL_NUMBER: f64 = 24.0;
const FEWEST_ROWS_TO_SPLIT: usize = 400;

/// One term of the system at one frequency, with its rows and columns scaled.
pub(crate) struct SystemKernel<'a> {
    problem: &'a Problem<'a>,
    regions: Vec<RegionKernel<'a>>,
    scales: &'a [f64],
    walls: SymmetricSparse,
}

/// What one region adds to a term.
struct RegionKernel<'a> {
    functions: &'a RegionSpace,
    operator: IntegralOperator<'a>,
    sizes: BlockSizes,
    /// The blocks that are left to the multipole method.
    far: Option<FarPlan>,
}

impl<'a> RegionKernel<'a> {
    fn new(problem: &'a Problem, region: usize, term: &Term) -> Option<Self> {
        let discretization = problem.discretization;
        let is_quasi_static = problem.is_quasi_static(region);
        let factors = |vector_potential, scalar_potential, double_layer| Factors {
            vector_potential,
            scalar_potential,
            double_layer,
        };
        let mut kappa = problem.media[region].kappa;
        let mut quadrature = problem.budget.quadrature;
        let (layers, factors) = match term.part {
            Part::Whole if discretization.has_magnetic() => (Layers::Both, factors(1.0, 1.0, 1.0)),
            Part::Whole => (Layers::Single, factors(1.0, 1.0, 1.0)),
            Part::VectorPotential { k } => (Layers::VectorPotential { dynamic: is_quasi_static }, factors(1.0, 0.0, k)),
            Part::ScalarPotential => (Layers::ScalarPotential, factors(0.0, 1.0, 0.0)),
            Part::StaticK if is_quasi_static => {
                kappa = Complex64::ZERO;
                quadrature.tolerance = quadrature.tolerance * STATIC_K_SHARE;
                (Layers::VectorPotential { dynamic: false }, factors(0.0, 0.0, 1.0))
            }
            Part::StaticK => return None,
        };
        let functions = &discretization.regions[region];
        let operator = IntegralOperator::new(&functions.space, kappa, layers, quadrature)
            .with_caches(discretization.taylor.get(), problem.cache.as_deref());
        let norms = ClusterNorms::new(&discretization.tree, functions, &term.scales);
        let sizes =
            BlockSizes { kappa, eta: problem.media[region].eta, factors, is_dynamic: operator.is_dynamic(), norms };
        Some(Self { functions, operator, sizes, far: None })
    }

    /// A bound on its part of a block, unless it has none or a negligible one.
    fn bound(&self, rows: &Cluster, columns: &Cluster, tolerance: BlockTolerance) -> Option<f64> {
        if !(self.sizes.norms.has(rows, Kind::Electric) && self.sizes.norms.has(columns, Kind::Electric)) {
            return None;
        }
        let gap = rows.bounds.distance(&columns.bounds);
        let bound = if gap > 0.0 { self.sizes.at_distance(rows, columns, gap) } else { f64::INFINITY };
        (bound > NEGLIGIBLE * tolerance.0).then_some(bound)
    }

    fn coverage(&self, rows: &Cluster, columns: &Cluster) -> Coverage {
        self.far.as_ref().map_or(Coverage::None, |far| far.partition.coverage(rows, columns))
    }
}

impl<'a> SystemKernel<'a> {
    pub fn new(problem: &'a Problem<'a>, term: &'a Term) -> Self {
        let regions = match term.domain {
            Domain::Model => 0..problem.media.len(),
            Domain::Region(region) => region..region + 1,
        };
        Self {
            problem,
            regions: regions.filter_map(|region| RegionKernel::new(problem, region, term)).collect(),
            scales: &term.scales,
            walls: impedance::matrix(problem, term),
        }
    }

    /// The kernel of the sum of some terms.
    pub fn sum(problem: &'a Problem<'a>, terms: &'a [Term]) -> Vec<Self> {
        terms.iter().map(|term| Self::new(problem, term)).collect()
    }

    /// The same, less the blocks that the problem leaves to the multipole method.
    pub fn near(problem: &'a Problem<'a>, terms: &'a [Term]) -> Vec<Self> {
        match terms {
            [term] if term.part == Part::Whole && problem.has_multipoles() => {
                vec![Self::new(problem, term).without_far_blocks()]
            }
            _ => Self::sum(problem, terms),
        }
    }

    fn without_far_blocks(mut self) -> Self {
        let plans: Vec<_> = self.regions.iter().map(|region| self.far_plan(region)).collect();
        for (region, plan) in self.regions.iter_mut().zip(plans) {
            region.far = plan.filter(|plan| !plan.is_empty());
        }
        self
    }

    fn far_plan(&self, region: &RegionKernel) -> Option<FarPlan> {
        let (tree, budget) = (&self.problem.discretization.tree, &self.problem.budget);
        let (functions, kappa) = (region.functions, region.sizes.kappa);
        let goal = |rows: &Cluster, columns: &Cluster| {
            let tolerance = self.tolerance(rows, columns);
            let near_gap = || region.operator.near_gap(self.problem.discretization.radii(rows, columns).largest);
            match region.bound(rows, columns, tolerance) {
                None => Goal::Nothing,
                Some(_) if !tree.are_apart(rows, columns, near_gap()) => Goal::Split,
                Some(_) => Goal::Error(tolerance.0 / region.sizes.radiating(rows, columns)),
            }
        };
        // The skin depth of a good conductor is far below any distance that counts as far.
        (kappa.re * self.problem.discretization.typical_radius < 1.0).then(|| {
            let leaves = functions.leaves(tree, kappa, budget.plane_waves());
            FarPlan::new(tree, leaves, kappa, Precision::of(budget).roundoff(), &goal)
        })
    }

    /// What [`SystemKernel::near`] has left out.
    pub fn far_regions(&self) -> impl Iterator<Item = FarRegion<'_>> {
        self.regions.iter().filter_map(|region| {
            Some(FarRegion { plan: region.far.as_ref()?, functions: region.functions, eta: region.sizes.eta })
        })
    }

    pub fn far_blocks(&self) -> FarBlocks {
        let partition =
            |region: &RegionKernel| region.far.as_ref().map(|far| far.partition.clone()).unwrap_or_default();
        FarBlocks::new(
            self.far_regions(),
            self.regions.iter().map(partition).collect(),
            self.scales,
            Precision::of(&self.problem.budget),
        )
    }

    fn tolerance(&self, rows: &Cluster, columns: &Cluster) -> BlockTolerance {
        let budget = &self.problem.budget;
        budget.block * budget.grading(self.problem.discretization.radii(rows, columns))
    }

    /// The regions that matter to a block, each with a bound on its part.
    fn regions_of(&self, rows: &Cluster, columns: &Cluster) -> impl Iterator<Item = (&RegionKernel<'a>, f64)> {
        let tolerance = self.tolerance(rows, columns);
        let bounds =
            self.regions.iter().filter_map(move |region| Some((region, region.bound(rows, columns, tolerance)?)));
        bounds.filter(move |(region, _)| region.coverage(rows, columns) != Coverage::All)
    }

    /// As [`Kernel::columns`], with its own type.
    pub fn block<T: Real>(&self, rows: &Cluster, columns: &Cluster) -> BlockColumns<'_, T> {
        self.block_of(self.regions_of(rows, columns).map(|(region, _)| region), rows, columns)
    }

    /// The walls' part of a block, and that of the regions which are `chosen`, in the order of the term's domain.
    pub fn chosen_block(&self, rows: &Cluster, columns: &Cluster, chosen: &[bool]) -> BlockColumns<'_, f64> {
        let regions = self.regions.iter().zip(chosen).filter(|(_, is_chosen)| **is_chosen).map(|(region, _)| region);
        self.block_of(regions.filter(|region| region.sizes.norms.has(rows, Kind::Electric)), rows, columns)
    }

    fn block_of<'k, T: Real>(
        &'k self,
        regions: impl Iterator<Item = &'k RegionKernel<'a>>,
        rows: &Cluster,
        columns: &Cluster,
    ) -> BlockColumns<'k, T> {
        BlockColumns {
            kernel: self,
            regions: regions.map(|region| RegionColumns::new(region, self.scales, rows, columns)).collect(),
            rows: rows.unknowns.clone(),
            is_touching: rows.bounds.distance(&columns.bounds) == 0.0,
        }
    }
}

impl Kernel for SystemKernel<'_> {
    fn advise(&self, rows: &Cluster, columns: &Cluster) -> Advice {
        let gap = rows.bounds.distance(&columns.bounds);
        let span = rows.bounds.union(columns.bounds).diameter();
        let diameter = rows.bounds.diameter().min(columns.bounds.diameter());
        let distance = (rows.bounds.center() - columns.bounds.center()).norm().max(0.25 * diameter);
        let radius = self.problem.discretization.radii(rows, columns).largest;
        let mut advice = Advice { bound: 0.0, ..Advice::plain(self.tolerance(rows, columns)) };
        for (region, bound) in self.regions_of(rows, columns) {
            let kappa = region.sizes.kappa;
            advice.bound += bound;
            advice.split |= region.coverage(rows, columns) == Coverage::Part;
            // With damping the nearest pairs dominate, and their phases are small.
            let undamped = (kappa.re * (distance - gap)).min(50.0).exp() / (1.0 + kappa.re * diameter);
            let phase = kappa.norm() * span.min(gap + 1.0 / kappa.re.max(0.0));
            advice.rounding += ROUNDING * (1.0 + phase) * region.sizes.at_distance(rows, columns, distance) * undamped;
            // Near pairs have rules of their own, and the change of rule is a spike that no sample would find.
            advice.clearance = advice.clearance.max(region.operator.near_gap(radius));
            let fresnel_number = kappa.im.abs() * rows.bounds.diameter() * columns.bounds.diameter() / distance;
            advice.split |= kappa.re * diameter > MOST_NEPERS;
            advice.split |= fresnel_number > MOST_FRESNEL_NUMBER && rows.size() > FEWEST_ROWS_TO_SPLIT;
        }
        advice
    }

    fn columns<T: Real>(&self, rows: &Cluster, columns: &Cluster) -> impl Columns<T> {
        self.block(rows, columns)
    }
}

/// The columns of one block of the system.
pub(crate) struct BlockColumns<'a, T> {
    kernel: &'a SystemKernel<'a>,
    regions: Vec<RegionColumns<'a, T>>,
    rows: Range<usize>,
    is_touching: bool,
}

impl<T: Real> BlockColumns<'_, T> {
    /// Adds the integrals over one element to the columns of the `unknowns` on it, which are sorted.
    pub fn add_element(&mut self, element: usize, unknowns: &[usize], mut target: MatMut<T>) {
        for region in &mut self.regions {
            let mut dofs: Vec<_> = region.kernel.functions.dofs_on(element).collect();
            dofs.dedup_by_key(|(dof, _)| dof.function);
            region.layers.evaluate(dofs.iter().map(|(dof, _)| dof.function), Some(element));
            for (index, &(_, of_function)) in dofs.iter().enumerate() {
                let first = unknowns.partition_point(|&unknown| unknown < of_function.electric);
                region.add_function(index, of_function, self.kernel.scales, target.as_mut().get_mut(.., first..));
            }
        }
    }
}

impl<T: Real> Columns<T> for BlockColumns<'_, T> {
    fn add_columns(&mut self, sites: Range<usize>, mut target: MatMut<T>) {
        let unknowns = self.kernel.problem.discretization.tree.unknowns(sites);
        for region in &mut self.regions {
            let all = region.kernel.functions;
            let functions = all.functions_among(region.column_functions.clone(), &unknowns);
            region.layers.evaluate(functions.clone(), None);
            for (index, &of_function) in all.unknowns[functions].iter().enumerate() {
                let columns = target.as_mut().get_mut(.., of_function.electric - unknowns.start..);
                region.add_function(index, of_function, self.kernel.scales, columns);
            }
        }
        if self.is_touching {
            for (index, unknown) in unknowns.enumerate() {
                for (row, value) in self.kernel.walls.column(unknown).filter(|(row, _)| self.rows.contains(row)) {
                    target[(row - self.rows.start, index)] += T::complex(value);
                }
            }
        }
    }
}

/// One region's part of the columns of a block.
struct RegionColumns<'a, T> {
    kernel: &'a RegionKernel<'a>,
    layers: LayerColumns<'a, T>,
    rows: Vec<Row<T>>,
    with_k: bool,
    has_magnetic_rows: bool,
    /// The functions of all the block's columns.
    column_functions: Range<usize>,
}

/// Where a test function's entries go, and their scales.
struct Row<T> {
    /// The row of j. The row of m follows it.
    index: usize,
    electric: T,
    magnetic: Option<T>,
}

impl<'a, T: Real> RegionColumns<'a, T> {
    fn new(kernel: &'a RegionKernel, scales: &[f64], rows: &Cluster, columns: &Cluster) -> Self {
        let RegionKernel { functions, operator, sizes, .. } = kernel;
        let has_magnetic_rows = sizes.norms.has(rows, Kind::Magnetic);
        let with_k =
            sizes.factors.double_layer > 0.0 && (has_magnetic_rows || sizes.norms.has(columns, Kind::Magnetic));
        let row = |unknowns: &Unknowns| Row {
            index: unknowns.electric - rows.unknowns.start,
            electric: T::of(scales[unknowns.electric]),
            magnetic: unknowns.magnetic().map(|unknown| T::of(scales[unknown])),
        };
        Self {
            kernel,
            layers: LayerColumns::new(operator, functions.support(rows), with_k),
            rows: functions.unknowns[functions.functions_of(&rows.unknowns)].iter().map(row).collect(),
            with_k,
            has_magnetic_rows,
            column_functions: functions.functions_of(&columns.unknowns),
        }
    }

    /// Adds the columns of the function that was evaluated at `index`: (ηV, K) for j, and then (K, −V/η) for m.
    fn add_function(&self, index: usize, unknowns: Unknowns, scales: &[f64], mut target: MatMut<T>) {
        let BlockSizes { eta, factors, .. } = self.kernel.sizes;
        let [v, k] = self.layers.factors();
        let k = k * factors.double_layer;

        let column = column_mut(target.as_mut(), 0);
        let scale = scales[unknowns.electric];
        self.add_electric_rows(column, v * eta * scale, self.layers.single_layer(index));
        if self.with_k && self.has_magnetic_rows {
            self.add_magnetic_rows(column, k * scale, self.layers.double_layer(index));
        }

        let Some(magnetic) = unknowns.magnetic() else { return };
        let column = column_mut(target, 1);
        let scale = scales[magnetic];
        if self.with_k {
            self.add_electric_rows(column, k * scale, self.layers.double_layer(index));
        }
        self.add_magnetic_rows(column, -v / eta * scale, self.layers.single_layer(index));
    }

    fn add_electric_rows(
        &self,
        column: &mut [Complex<T>],
        factor: Complex64,
        entries: impl Iterator<Item = Complex<T>>,
    ) {
        let factor = T::complex(factor);
        self.rows.iter().zip(entries).for_each(|(row, entry)| column[row.index] += entry.scale(row.electric) * factor);
    }

    fn add_magnetic_rows(
        &self,
        column: &mut [Complex<T>],
        factor: Complex64,
        entries: impl Iterator<Item = Complex<T>>,
    ) {
        let factor = T::complex(factor);
        for (row, entry) in self.rows.iter().zip(entries) {
            if let Some(scale) = row.magnetic {
                column[row.index + 1] += entry.scale(scale) * factor;
            }
        }
    }
}
