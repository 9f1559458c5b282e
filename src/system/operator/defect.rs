//! The defect (Ã − A)x that the stored matrix Ã leaves in its product with some currents, from a sample of rows.
//!
//! That of compression is sampled by rows of A, computed in full. That of quadrature is sampled by triangles, with a
//! tighter rule against the usual one. In a whole row the errors of the scalar potential on its two triangles would be
//! noise: they nearly cancel against those of the neighbouring rows, which the sample does not hold.
//!
//! The multipole method has no scalar potential. So its blocks are compared with accurate entries, which are free of that
//! noise, and its quadrature counts as part of its compression.

use super::far_blocks::FarBlocks;
use super::formulation::SystemKernel;
use super::matrix::{AssembledTerm, SystemMatrix};
use super::problem::Problem;
use super::sampling::{Draw, Sampling};
use crate::Complex64;
use crate::bem::Quadrature;
use crate::hmatrix::{Cluster, ClusterTree, Columns, Kernel};
use crate::linalg::{self, Mat, MatMut, MatRef};
use crate::simd::Real;
use crate::system::discretization::{Coefficients, Discretization, Rhs};
use rayon::prelude::*;

/// The tighter rule has this share of the usual one's error.
const REFERENCE_QUADRATURE: f64 = 0.04;
/// The rows are computed in strips of at most this many unknowns, and in eight at least.
const STRIP: usize = 2000;
/// The groups that are held at a time, which bounds the memory.
const GROUPS: usize = 40;
/// Single precision serves where its rounding is below this share of the error that compression may make.
const ROUNDING_SHARE: f64 = 0.1;

/// The parts of a defect, each from two independent samples.
#[derive(Clone, Default)]
pub(crate) struct Defect<T> {
    pub compression: [T; 2],
    pub quadrature: [T; 2],
}

impl<T> Defect<T> {
    pub fn map<U>(&self, change: impl Fn(&T) -> U) -> Defect<U> {
        Defect {
            compression: self.compression.each_ref().map(&change),
            quadrature: self.quadrature.each_ref().map(&change),
        }
    }

    pub fn parts(&self) -> impl Iterator<Item = &T> {
        self.compression.iter().chain(&self.quadrature)
    }

    pub fn parts_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.compression.iter_mut().chain(&mut self.quadrature)
    }
}

/// An entry of a sparse vector, which stands for `weight` such entries.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Entry {
    pub unknown: usize,
    pub weight: f64,
    pub value: Complex64,
}

/// A sample of the entries of a right-hand side.
#[derive(Clone, Debug, Default)]
pub(crate) struct SampledRhs {
    pub general: Vec<Entry>,
    pub gradient: Vec<Entry>,
}

impl SampledRhs {
    /// An estimate of the right-hand side, in a system of this order.
    pub fn spread(&self, unknowns: usize) -> Rhs {
        let spread = |entries: &[Entry]| {
            let mut b = vec![Complex64::ZERO; unknowns];
            entries.iter().for_each(|entry| b[entry.unknown] += entry.weight * entry.value);
            b
        };
        Rhs { general: spread(&self.general), gradient: spread(&self.gradient) }
    }

    /// An estimate of its reaction with some currents.
    pub fn reaction(&self, currents: &Coefficients) -> Complex64 {
        let sum = |entries: &[Entry], x: &[Complex64]| -> Complex64 {
            entries.iter().map(|entry| entry.weight * entry.value * x[entry.unknown]).sum()
        };
        sum(&self.general, &currents.all) + sum(&self.gradient, currents.charged())
    }
}

/// The defect of one term of the system, for each column of x. Its `image` under the stored matrix is computed
/// unless it is given. All are scaled as the term is.
pub(super) fn sampled(
    problem: &Problem,
    AssembledTerm { term, matrix }: &AssembledTerm,
    x: MatRef<f64>,
    image: Option<MatRef<f64>>,
    sampling: &Sampling,
) -> Vec<Defect<Vec<Entry>>> {
    // Products in single precision need vectors of a moderate size.
    let mut x = x.to_owned();
    let units: Vec<_> = (0..x.ncols()).map(|j| linalg::normalize(x.col_as_slice_mut(j))).collect();
    let x = x.as_ref();
    let usual = SystemKernel::new(problem, term);
    let tree = &problem.discretization.tree;
    let mut defects = vec![Defect::<Vec<Entry>>::default(); x.ncols()];

    // A dense matrix is not compressed.
    if !problem.is_dense() {
        let groups = RowGroup::all(&sampling.sites, |site| RowGroup::of_site(tree, site));
        let computed = image.is_none().then(|| matrix.apply(x));
        let exact = match matrix {
            SystemMatrix::Multipole(_, far) => {
                let tolerance = problem.budget.plane_waves() * REFERENCE_QUADRATURE;
                let accurate = with_quadrature(problem, Quadrature { tolerance, far_share: 1.0 });
                let accurate = SystemKernel::new(&accurate, term);
                let near = |kernel| near_products(kernel, far, tree, &groups, x);
                products(&accurate, tree, &groups, x) - near(&accurate) + near(&usual)
            }
            SystemMatrix::Dense(_) | SystemMatrix::Hierarchical(_) => products(&usual, tree, &groups, x),
        };
        let stored = |i: usize, j: usize| match &computed {
            Some(computed) => units[j] * computed[(i, j)],
            None => image.map_or(Complex64::ZERO, |image| image[(i, j)]),
        };
        for (row, (sample, weight, unknown)) in rows(&groups).enumerate() {
            for (j, defect) in defects.iter_mut().enumerate() {
                let value = stored(unknown, j) - units[j] * exact[(row, j)];
                defect.compression[sample].push(Entry { unknown, weight, value });
            }
        }
    }
    if sampling.triangles.iter().all(Vec::is_empty) {
        return defects;
    }
    let quadrature = problem.budget.quadrature;
    let tighter =
        with_quadrature(problem, Quadrature { tolerance: quadrature.tolerance * REFERENCE_QUADRATURE, ..quadrature });
    let reference = SystemKernel::new(&tighter, term);
    let groups = RowGroup::all(&sampling.triangles, |triangle| RowGroup::of_triangle(problem.discretization, triangle));
    let errors = products(&usual, tree, &groups, x) - products(&reference, tree, &groups, x);
    for (row, (sample, weight, unknown)) in rows(&groups).enumerate() {
        for (j, defect) in defects.iter_mut().enumerate() {
            defect.quadrature[sample].push(Entry { unknown, weight, value: units[j] * errors[(row, j)] });
        }
    }
    defects
}

fn with_quadrature<'a>(problem: &Problem<'a>, quadrature: Quadrature) -> Problem<'a> {
    Problem { cache: None, budget: problem.budget.with_quadrature(quadrature), ..problem.clone() }
}

/// Rows that are computed together: those of a site, or the parts that one triangle has in the rows of its edges.
struct RowGroup {
    support: Support,
    unknowns: Vec<usize>,
    sample: usize,
    weight: f64,
}

enum Support {
    Site(usize),
    Triangle(usize),
}

impl RowGroup {
    /// The groups of two samples.
    fn all(samples: &[Vec<Draw>; 2], group: impl Fn(usize) -> (Support, Vec<usize>) + Sync) -> Vec<Self> {
        let draws: Vec<_> = (0..2).flat_map(|sample| samples[sample].iter().map(move |draw| (sample, draw))).collect();
        let of_draw = |(sample, draw): (usize, &Draw)| {
            let (support, unknowns) = group(draw.index);
            Self { support, unknowns, sample, weight: draw.weight }
        };
        draws.into_par_iter().map(of_draw).filter(|group| !group.unknowns.is_empty()).collect()
    }

    fn of_site(tree: &ClusterTree, site: usize) -> (Support, Vec<usize>) {
        (Support::Site(site), tree.unknowns(site..site + 1).collect())
    }

    fn of_triangle(discretization: &Discretization, triangle: usize) -> (Support, Vec<usize>) {
        let dofs = discretization.regions.iter().flat_map(|region| region.dofs_on(triangle));
        let mut unknowns: Vec<_> = dofs.flat_map(|(_, unknowns)| unknowns.iter()).map(|(_, unknown)| unknown).collect();
        unknowns.sort_unstable();
        unknowns.dedup();
        (Support::Triangle(triangle), unknowns)
    }
}

/// The sample, the weight and the unknown of each row of some groups.
fn rows(groups: &[RowGroup]) -> impl Iterator<Item = (usize, f64, usize)> {
    groups.iter().flat_map(|group| group.unknowns.iter().map(|&unknown| (group.sample, group.weight, unknown)))
}

/// The rows of some groups, times x. By symmetry they are computed as columns, a strip at a time.
fn products(kernel: &SystemKernel, tree: &ClusterTree, groups: &[RowGroup], x: MatRef<f64>) -> Mat<f64> {
    let count = rows(groups).count();
    let of_groups = |strip: &Cluster, groups: &[RowGroup]| {
        let mut columns = Mat::<f64>::zeros(strip.size(), rows(groups).count());
        let is_single = |group: &RowGroup| {
            let leaf = tree.leaf_of(group.unknowns[0]);
            let advice = kernel.advise(strip, leaf);
            strip.bounds.distance(&leaf.bounds) > 0.0 && advice.rounding < ROUNDING_SHARE * advice.tolerance.0
        };
        let single: Vec<_> = groups.iter().map(is_single).collect();
        fill::<f32>(kernel, [strip, tree.root()], groups, |group| single[group], columns.as_mut());
        fill::<f64>(kernel, [strip, tree.root()], groups, |group| !single[group], columns.as_mut());
        linalg::product(columns.transpose(), x.get(strip.unknowns.clone(), ..))
    };
    let of_strip = |strip: &Cluster| {
        let mut all = Mat::<f64>::zeros(count, x.ncols());
        let mut first = 0;
        for part in groups.chunks(GROUPS).map(|groups| of_groups(strip, groups)) {
            all.as_mut().subrows_mut(first, part.nrows()).copy_from(&part);
            first += part.nrows();
        }
        all
    };
    let strips = tree.level_within(STRIP.min(tree.root().size().div_ceil(8)));
    let parts: Vec<_> = strips.par_iter().with_max_len(1).map(of_strip).collect();
    parts.into_iter().fold(Mat::zeros(count, x.ncols()), |sum, part| sum + part)
}

/// The same for the entries that are not among the `far` blocks. Each group must be a site.
fn near_products(
    kernel: &SystemKernel,
    far: &FarBlocks,
    tree: &ClusterTree,
    groups: &[RowGroup],
    x: MatRef<f64>,
) -> Mat<f64> {
    let of_group = |group: &RowGroup| {
        let (site, mut sum) = (tree.site_of(group.unknowns[0]), Mat::zeros(group.unknowns.len(), x.ncols()));
        for (strip, regions) in far.near_clusters(tree, tree.leaf_of(group.unknowns[0])) {
            let mut columns = Mat::zeros(strip.size(), group.unknowns.len());
            kernel.chosen_block(strip, tree.root(), &regions).add_columns(site..site + 1, columns.as_mut());
            linalg::add_product(sum.as_mut(), 1.0, columns.transpose(), x.get(strip.unknowns.clone(), ..));
        }
        sum
    };
    let parts: Vec<Mat<f64>> = groups.par_iter().map(of_group).collect();
    let rows: Vec<_> = parts.iter().flat_map(|part| part.row_iter()).collect();
    Mat::from_fn(rows.len(), x.ncols(), |i, j| rows[i][j])
}

/// Computes a strip of the columns of those groups that are `chosen`, in one precision.
fn fill<T: Real>(
    kernel: &SystemKernel,
    [strip, root]: [&Cluster; 2],
    groups: &[RowGroup],
    chosen: impl Fn(usize) -> bool,
    mut columns: MatMut<f64>,
) {
    if !(0..groups.len()).any(&chosen) {
        return;
    }
    let mut source = kernel.block::<T>(strip, root);
    let mut first = 0;
    for (index, group) in groups.iter().enumerate() {
        let width = group.unknowns.len();
        if chosen(index) {
            let mut block = Mat::<T>::zeros(strip.size(), width);
            match group.support {
                Support::Site(site) => source.add_columns(site..site + 1, block.as_mut()),
                Support::Triangle(triangle) => source.add_element(triangle, &group.unknowns, block.as_mut()),
            }
            columns.as_mut().subcols_mut(first, width).copy_from(linalg::convert::<T, f64>(block.as_ref()));
        }
        first += width;
    }
}
