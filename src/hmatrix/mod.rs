//! Hierarchical matrices for any complex symmetric kernel: compression, products and an LU factorisation.
//!
//! This module sees only boxes in space and a source of columns. A [`ClusterTree`] orders the unknowns,
//! [`HMatrix::assemble`] compresses a [`Kernel`], and [`HierarchicalLu`] factors the result.

mod aca;
mod block;
mod cluster;
mod factor;
mod kernel;
mod lowrank;
mod matrix;
mod packed;
mod pivot;
mod product;
mod tree;
mod update;

pub(crate) use cluster::{Cluster, ClusterTree, Site};
pub(crate) use factor::HierarchicalLu;
pub(crate) use kernel::{Kernel, Panel, Plan};
pub(crate) use lowrank::LowRank;
pub(crate) use matrix::HMatrix;

#[cfg(test)]
mod tests;
