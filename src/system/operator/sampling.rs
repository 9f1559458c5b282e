//! Which rows of the system are computed in full, to estimate the error by.
//!
//! A sum over all rows is estimated by a weighted sum over a sample (Horvitz and Thompson 1952). There are two
//! independent samples, so that what they agree on can be told from chance.

use super::problem::Problem;
use crate::Complex64;
use crate::linalg;
use crate::system::discretization::Discretization;

/// The sites in a sample on the smallest meshes, on small ones, and on the largest.
const SITES: [usize; 3] = [8, 16, 64];
/// The same for the triangles on which the quadrature is tested. Its error varies less from place to place.
const TRIANGLES: [usize; 3] = [3, 6, 12];
/// A quantity is summed in this many parts. See [`root_sum_square`].
const PARTS: usize = 8;

/// From this many unknowns on, a mesh is large: a larger sample costs far less than another matrix.
pub(crate) const LARGE_MESH: usize = 3000;
/// What an estimate is multiplied by, as a sample may come out low by chance. On a large mesh the sample's noise
/// already lifts it. `tests::fitted` compares estimates with true errors.
const SAFETY_ON_SMALL_MESHES: f64 = 2.2;
const SAFETY_ON_LARGE_MESHES: f64 = 1.5;

pub(crate) fn safety_factor(discretization: &Discretization) -> f64 {
    if discretization.unknowns() < LARGE_MESH { SAFETY_ON_SMALL_MESHES } else { SAFETY_ON_LARGE_MESHES }
}

/// An error over the size of its output. An output that is zero, and that no error moves, is right.
pub(crate) fn relative(error: f64, size: f64) -> f64 {
    if error == 0.0 { 0.0 } else { (error / size).min(f64::MAX) }
}

/// An item of a sample, and how many items it stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Draw {
    pub index: usize,
    pub weight: f64,
}

/// Two independent samples of the mesh.
pub(crate) struct Sampling {
    pub sites: [Vec<Draw>; 2],
    pub triangles: [Vec<Draw>; 2],
    /// The share of all sites that one sample holds.
    pub fraction: f64,
}

impl Sampling {
    /// Samples that favour the places where these `currents` are strong, with `density` times the usual size.
    pub fn new<'c>(problem: &Problem, currents: impl Iterator<Item = &'c [Complex64]>, density: usize) -> Self {
        let discretization = problem.discretization;
        let tree = &discretization.tree;
        let mut strengths = vec![0.0; problem.scales.len()];
        for coefficients in currents {
            let mut scaled: Vec<_> = coefficients.iter().zip(&problem.scales).map(|(x, scale)| x / scale).collect();
            linalg::normalize(&mut scaled);
            strengths.iter_mut().zip(scaled).for_each(|(sum, entry)| *sum += entry.norm_sqr());
        }
        let of_site = |site: usize| strengths[tree.unknowns(site..site + 1)].iter().sum();
        let of_sites: Vec<f64> = tree.root().sites.clone().map(of_site).collect();
        let mut of_triangles = vec![0.0; discretization.elements.len()];
        for (dof, unknowns) in discretization.dofs() {
            of_triangles[dof.element] += unknowns.iter().map(|(_, unknown)| strengths[unknown]).sum::<f64>();
        }

        let sites = density * sample_size(of_sites.len(), SITES);
        let triangles = density * sample_size(of_triangles.len(), TRIANGLES);
        let mut random = fastrand::Rng::with_seed(problem.budget.block.0.to_bits() ^ problem.s.im.to_bits());
        Self {
            sites: [0, 1].map(|_| stratified(&of_sites, sites, &mut random)),
            triangles: [0, 1].map(|_| stratified(&of_triangles, triangles, &mut random)),
            fraction: (sites as f64 / of_sites.len() as f64).min(1.0),
        }
    }

    /// One small sample of sites, which is enough to show a fault of compression.
    pub fn of_compression(problem: &Problem) -> Self {
        let sites = problem.discretization.tree.root().sites.len();
        let draws = stratified(&vec![1.0; sites], SITES[0], &mut fastrand::Rng::with_seed(problem.s.im.to_bits()));
        Self { fraction: draws.len() as f64 / sites as f64, sites: [draws, Vec::new()], triangles: Default::default() }
    }
}

/// How many of these items a sample has. A row costs the less beside the assembly, the larger the mesh.
fn sample_size(items: usize, [tiny, small, large]: [usize; 3]) -> usize {
    (items.isqrt() / 5).clamp((items / 32).clamp(tiny, small), large)
}

/// A sample of `count` items in increasing order, or all if there are no more. Half of an item's chance follows its
/// `importance`, and half is the same for all. One is drawn from each stratum of equal chance.
pub(crate) fn stratified(importance: &[f64], count: usize, random: &mut fastrand::Rng) -> Vec<Draw> {
    let items = importance.len();
    let total = importance.iter().sum::<f64>();
    if items <= count {
        return (0..items).map(|index| Draw { index, weight: 1.0 }).collect();
    }
    let even = 1.0 / items as f64;
    let chance = |index: usize| if total.is_normal() { 0.5 * (even + importance[index] / total) } else { even };
    let (mut index, mut cumulative) = (0, chance(0));
    let draw = |stratum: usize| {
        let level = (stratum as f64 + random.f64()) / count as f64;
        while cumulative < level && index + 1 < items {
            index += 1;
            cumulative += chance(index);
        }
        Draw { index, weight: 1.0 / (count as f64 * chance(index)) }
    };
    (0..count).map(draw).collect()
}

/// The ℓ² norm of a vector, from two independent and unbiased estimates of it.
///
/// The noise in each estimate may be far larger than the vector, but it averages out of their inner product. The
/// modulus of that is taken in a few parts, which errs on the safe side: a short vector is credited with all the
/// noise. The product misses what each sampled row does at its own place, which is `fraction` of the mean square.
pub(crate) fn root_sum_square([a, b]: [&[Complex64]; 2], fraction: f64) -> f64 {
    let length = a.len().div_ceil(PARTS).max(1);
    let shared: f64 = a.chunks(length).zip(b.chunks(length)).map(|(a, b)| linalg::dot_conjugate(a, b).norm()).sum();
    let local = fraction * 0.5 * (linalg::norm_squared(a) + linalg::norm_squared(b));
    (shared + local).sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_weighted_sample_has_the_right_mean() {
        let mut random = fastrand::Rng::with_seed(1);
        let terms: Vec<f64> = (0..500).map(|_| random.f64().powi(-1).min(200.0) - 2.0).collect();
        let importance: Vec<f64> = terms.iter().map(|term| term * term).collect();
        let mut estimate = || {
            let draws = stratified(&importance, 20, &mut random);
            draws.iter().map(|draw| draw.weight * terms[draw.index]).sum::<f64>()
        };
        let (mean, sum) = ((0..2000).map(|_| estimate()).sum::<f64>() / 2000.0, terms.iter().sum::<f64>());
        assert!((mean / sum - 1.0).abs() < 0.03, "{mean} against {sum}");
    }

    #[test]
    fn noise_that_two_estimates_do_not_share_is_mostly_left_out() {
        let columns = linalg::random::<f64>(4000, 3, &mut fastrand::Rng::with_seed(2));
        let noisy = |j: usize| (0..4000).map(|i| columns[(i, 0)] + 2.0 * columns[(i, j)]).collect::<Vec<_>>();
        let ratio = root_sum_square([&noisy(1), &noisy(2)], 0.0) / linalg::norm(columns.subcols(0, 1));
        assert!((0.9..1.15).contains(&ratio), "{ratio}");
    }
}
