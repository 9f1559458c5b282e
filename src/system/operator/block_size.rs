//! Bounds on the size of a block of one region's matrix, from the sizes of its functions.

use crate::Complex64;
use crate::hmatrix::{Cluster, ClusterTree};
use crate::system::discretization::{Kind, RegionSpace};
use std::f64::consts::PI;

/// What a term multiplies each operator of a region by.
#[derive(Clone, Copy)]
pub(super) struct Factors {
    pub vector_potential: f64,
    pub scalar_potential: f64,
    pub double_layer: f64,
}

/// Sums of squares over scaled functions.
#[derive(Clone, Copy, Default)]
struct SquaredNorms {
    /// Of ∫|div f|.
    charge: f64,
    /// Of ∫|f|.
    current: f64,
}

impl std::ops::AddAssign for SquaredNorms {
    fn add_assign(&mut self, other: Self) {
        self.charge += other.charge;
        self.current += other.current;
    }
}

pub(super) struct BlockSizes {
    pub kappa: Complex64,
    pub eta: Complex64,
    pub factors: Factors,
    /// Whether K is less its static part.
    pub is_dynamic: bool,
    pub norms: ClusterNorms,
}

/// For each cluster, the norms of its functions for j and for m.
pub(super) struct ClusterNorms(Vec<[SquaredNorms; 2]>);

impl ClusterNorms {
    pub fn new(tree: &ClusterTree, region: &RegionSpace, scales: &[f64]) -> Self {
        let mut all = vec![[SquaredNorms::default(); 2]; tree.clusters().len()];
        for cluster in tree.clusters().iter().rev() {
            let mut sums = [SquaredNorms::default(); 2];
            if let Some(children) = tree.children(cluster) {
                for child in children {
                    Kind::BOTH.into_iter().for_each(|kind| sums[kind] += all[child.id][kind]);
                }
            } else {
                for function in region.functions_of(&cluster.unknowns) {
                    let norms = region.space.norms(function);
                    for (kind, unknown) in region.unknowns[function].iter() {
                        let [charge, current] =
                            [norms.charge, norms.current].map(|norm| (norm * scales[unknown]).powi(2));
                        sums[kind] += SquaredNorms { charge, current };
                    }
                }
            }
            all[cluster.id] = sums;
        }
        Self(all)
    }

    /// Whether a cluster has any function of this kind.
    pub fn has(&self, cluster: &Cluster, kind: Kind) -> bool {
        self.0[cluster.id][kind].charge > 0.0
    }
}

impl BlockSizes {
    /// The Frobenius norm of a block between far clusters, over the size of G. The charges of each function cancel
    /// there, and leave what its current radiates.
    pub fn radiating(&self, rows: &Cluster, columns: &Cluster) -> f64 {
        let [[j, m], [other_j, other_m]] = [rows, columns].map(|cluster| self.norms.0[cluster.id].map(|n| n.current));
        let eta = self.eta.norm();
        self.kappa.norm() * ((eta * j + m / eta) * (eta * other_j + other_m / eta)).sqrt()
    }

    /// The Frobenius norm of a block if all its triangles were `r` apart and nothing cancelled.
    pub fn at_distance(&self, rows: &Cluster, columns: &Cluster, r: f64) -> f64 {
        let [j, m] = self.norms.0[rows.id];
        let [other_j, other_m] = self.norms.0[columns.id];
        let [kappa, eta] = [self.kappa, self.eta].map(|z| z.norm_sqr().sqrt());
        let Factors { vector_potential, scalar_potential, double_layer } = self.factors;
        let of_currents = vector_potential * kappa;
        let of_charges = if scalar_potential > 0.0 { scalar_potential / kappa } else { 0.0 };
        let v = |a: SquaredNorms, b: SquaredNorms| {
            of_currents * (a.current * b.current).sqrt() + of_charges * (a.charge * b.charge).sqrt()
        };
        let slope = if self.is_dynamic { kappa * kappa * r } else { kappa + 1.0 / r };
        let k = double_layer * slope * (j.current * other_m.current + m.current * other_j.current).sqrt();
        (eta * v(j, other_j) + v(m, other_m) / eta + k) * (-self.kappa.re * r).exp() / (4.0 * PI * r)
    }
}
