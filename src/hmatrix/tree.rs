//! The block tree of the lower triangle of a symmetric matrix, with any kind of leaf.

use super::{Cluster, ClusterTree};

/// A block below the diagonal.
pub(super) enum Block<Leaf> {
    Leaf(Leaf),
    /// `[row][column]`.
    Split(Box<[[Block<Leaf>; 2]; 2]>),
}

/// A block on the diagonal.
pub(super) enum Diagonal<Square, Leaf> {
    Leaf(Square),
    Split { first: Box<Self>, below: Block<Leaf>, second: Box<Self> },
}

/// Does some work on both halves, in parallel if a block of this size repays a task.
pub(super) fn both<A: Send, B: Send>(
    size: usize,
    a: impl FnOnce() -> A + Send,
    b: impl FnOnce() -> B + Send,
) -> (A, B) {
    if size > 64 { rayon::join(a, b) } else { (a(), b()) }
}

impl<Leaf: Send> Block<Leaf> {
    /// A block of four, each made from its row and column.
    pub fn split(size: usize, child: impl Fn(usize, usize) -> Self + Sync) -> Self {
        let row = |i| both(size, || child(i, 0), || child(i, 1)).into();
        Self::Split(Box::new(both(size, || row(0), || row(1)).into()))
    }

    fn leaves<'a>(&'a self, tree: &'a ClusterTree, clusters: [&'a Cluster; 2], all: &mut Vec<Placed<'a, Leaf>>) {
        match (self, clusters.map(|cluster| tree.children(cluster))) {
            (Self::Leaf(leaf), _) => all.push(Placed { leaf, rows: clusters[0], columns: clusters[1] }),
            (Self::Split(children), [Some(rows), Some(columns)]) => {
                for (i, j) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                    children[i][j].leaves(tree, [rows[i], columns[j]], all);
                }
            }
            (Self::Split(_), _) => unreachable!("a block splits only where its clusters do"),
        }
    }
}

/// A leaf and where it stands.
pub(super) struct Placed<'a, Leaf> {
    pub leaf: &'a Leaf,
    pub rows: &'a Cluster,
    pub columns: &'a Cluster,
}

impl<Leaf: Send> Diagonal<Leaf, Leaf> {
    /// Every leaf, those on the diagonal included.
    pub fn leaves<'a>(&'a self, tree: &'a ClusterTree, cluster: &'a Cluster, all: &mut Vec<Placed<'a, Leaf>>) {
        match self {
            Self::Leaf(leaf) => all.push(Placed { leaf, rows: cluster, columns: cluster }),
            Self::Split { first, below, second } => {
                let [top, bottom] = tree.children(cluster).expect("a block splits only where its clusters do");
                first.leaves(tree, top, all);
                below.leaves(tree, [bottom, top], all);
                second.leaves(tree, bottom, all);
            }
        }
    }
}
