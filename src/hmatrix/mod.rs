//! H-matrices for any complex symmetric kernel: adaptive cross approximation (ACA), products and the H-LU.
//!
//! This module sees only places in space and a source of columns. A [`ClusterTree`] orders the unknowns, an
//! [`HMatrix`] compresses the entries, and a [`HierarchicalLu`] factors the result.
//!
//! ```
//! use hmaxwell::hmatrix::{ClusterTree, HMatrix, HierarchicalLu};
//! use hmaxwell::{Complex64, Vec3};
//!
//! let helix: Vec<_> = (0..1000).map(|i| 0.01 * f64::from(i)).map(|t| Vec3::new(t.cos(), t.sin(), 0.2 * t)).collect();
//! let (tree, order) = ClusterTree::of_points(&helix).unwrap();
//! let matrix = HMatrix::new(&tree, 1e-4, &|rows, j, values| {
//!     for (i, value) in rows.zip(values) {
//!         let r = (helix[order[i]] - helix[order[j]]).norm();
//!         *value = Complex64::cis(-3.0 * r) / (r + 0.002);
//!     }
//! });
//! let (matrix, x) = (matrix.unwrap(), vec![Complex64::ONE; 1000]);
//! let solved = HierarchicalLu::new(&matrix, 1e-4).unwrap().solve(&matrix.multiply(&x));
//! assert!(solved.iter().all(|entry| (entry - 1.0).norm() < 1e-4));
//! ```

mod aca;
mod admissibility;
mod assembly;
mod block_plan;
mod block_tree;
mod cluster;
mod cost;
mod family;
mod kernel;
mod leaf;
mod lowrank;
mod lu;
mod lu_block;
mod matrix;
mod matvec;
mod packed;
mod pivot;
mod points;
mod progress;
mod update;

pub(crate) use aca::approximate;
pub(crate) use admissibility::Admissibility;
pub(crate) use block_plan::BlockPlan;
pub use cluster::ClusterTree;
pub(crate) use cluster::{Cluster, Site};
pub(crate) use cost::MatrixCost;
pub(crate) use family::{Family, FamilyBlocks};
pub(crate) use kernel::{Advice, Columns, Kernel};
pub(crate) use lowrank::LowRank;
pub use lu::HierarchicalLu;
pub use matrix::{BlockShape, HMatrix};
pub use points::Entries;
pub(crate) use progress::{Progress, ProgressMeter, UNWATCHED};

#[cfg(test)]
mod tests;
