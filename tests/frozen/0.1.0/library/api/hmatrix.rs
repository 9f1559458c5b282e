//! Every public item of `hmaxwell::hmatrix`.

use hmaxwell::hmatrix::{BlockShape, ClusterTree, Entries, HMatrix, HierarchicalLu};
use hmaxwell::{Complex64, Vec3};

fn cluster_tree_of_points(points: &[Vec3]) -> Option<(ClusterTree, Vec<usize>)> {
    ClusterTree::of_points(points)
}

implements!(ClusterTree: Send + Sync + Clone + std::fmt::Debug);

fn hierarchical_lu_new(matrix: &HMatrix, tolerance: f64) -> Option<HierarchicalLu> {
    HierarchicalLu::new(matrix, tolerance)
}

fn hierarchical_lu_bytes(this: &HierarchicalLu) -> usize {
    HierarchicalLu::bytes(this)
}

fn hierarchical_lu_solve(this: &HierarchicalLu, b: &[Complex64]) -> Vec<Complex64> {
    HierarchicalLu::solve(this, b)
}

implements!(HierarchicalLu: Send + Sync);

fn fields_of_block_shape(this: BlockShape) {
    let _: std::ops::Range<usize> = this.rows;
    let _: std::ops::Range<usize> = this.columns;
    let _: Option<usize> = this.rank;
}

implements!(BlockShape: Send + Sync + Clone + std::fmt::Debug + PartialEq + Eq);

fn hmatrix_bytes(this: &HMatrix) -> usize {
    HMatrix::bytes(this)
}

fn hmatrix_blocks(this: &HMatrix) -> Vec<BlockShape> {
    HMatrix::blocks(this)
}

fn hmatrix_new(tree: &ClusterTree, tolerance: f64, entries: Entries<'_>) -> Option<HMatrix> {
    HMatrix::new(tree, tolerance, entries)
}

fn hmatrix_multiply(this: &HMatrix, x: &[Complex64]) -> Vec<Complex64> {
    HMatrix::multiply(this, x)
}

implements!(HMatrix: Send + Sync);

fn entries<'a>(this: &'a (dyn Fn(std::ops::Range<usize>, usize, &mut [Complex64]) + Sync)) -> Entries<'a> {
    this
}
