//! The block tree of the lower triangle of a symmetric matrix, with any kind of leaf.

use super::cluster::{Cluster, ClusterTree};
use std::ops::Range;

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

    /// Replaces each leaf by a block. `size` is about the number of rows.
    pub fn expand<New: Send>(self, size: usize, block: &(impl Fn(Leaf) -> Block<New> + Sync)) -> Block<New> {
        match self {
            Self::Leaf(leaf) => block(leaf),
            Self::Split(children) => {
                let half = size / 2;
                let row =
                    |[left, right]: [Self; 2]| both(half, || left.expand(half, block), || right.expand(half, block));
                let [top, bottom] = *children;
                Block::Split(Box::new(both(half, || row(top).into(), || row(bottom).into()).into()))
            }
        }
    }

    /// Adds its leaves to a list.
    pub fn collect_leaves<'a>(&'a self, all: &mut Vec<&'a Leaf>) {
        match self {
            Self::Leaf(leaf) => all.push(leaf),
            Self::Split(children) => children.as_flattened().iter().for_each(|child| child.collect_leaves(all)),
        }
    }

    /// Moves the leaves to a list, and leaves their indices.
    fn flatten(self, tree: &ClusterTree, [rows, columns]: [&Cluster; 2], all: &mut Vec<Placed<Leaf>>) -> Block<usize> {
        match self {
            Self::Leaf(leaf) => {
                all.push(Placed { leaf, rows: rows.unknowns.clone(), columns: columns.unknowns.clone() });
                Block::Leaf(all.len() - 1)
            }
            Self::Split(children) => {
                let [rows, columns] = [rows, columns].map(|cluster| halves(tree, cluster));
                let [[a, b], [c, d]] = *children;
                let mut child = |block: Self, i: usize, j: usize| block.flatten(tree, [rows[i], columns[j]], all);
                Block::Split(Box::new([[child(a, 0, 0), child(b, 0, 1)], [child(c, 1, 0), child(d, 1, 1)]]))
            }
        }
    }
}

fn halves<'a>(tree: &'a ClusterTree, cluster: &Cluster) -> [&'a Cluster; 2] {
    tree.children(cluster).expect("a block splits only where its clusters do")
}

/// A leaf and where it stands.
pub(super) struct Placed<Leaf> {
    pub leaf: Leaf,
    pub rows: Range<usize>,
    pub columns: Range<usize>,
}

impl<Leaf: Send> Diagonal<Leaf, Leaf> {
    /// Replaces each leaf on the diagonal by another, and each one below it by a block.
    pub fn expand<New: Send>(
        self,
        size: usize,
        square: &(impl Fn(Leaf) -> New + Sync),
        block: &(impl Fn(Leaf) -> Block<New> + Sync),
    ) -> Diagonal<New, New> {
        match self {
            Self::Leaf(leaf) => Diagonal::Leaf(square(leaf)),
            Self::Split { first, below, second } => {
                let half = size / 2;
                let halves = || both(size, || first.expand(half, square, block), || second.expand(half, square, block));
                let (below, (first, second)) = both(size, || below.expand(half, block), halves);
                Diagonal::Split { first: first.into(), below, second: second.into() }
            }
        }
    }

    /// Adds its leaves to a list, those on the diagonal included.
    pub fn collect_leaves<'a>(&'a self, all: &mut Vec<&'a Leaf>) {
        match self {
            Self::Leaf(leaf) => all.push(leaf),
            Self::Split { first, below, second } => {
                first.collect_leaves(all);
                below.collect_leaves(all);
                second.collect_leaves(all);
            }
        }
    }

    /// Moves the leaves to a list, those on the diagonal included, and leaves their indices.
    pub fn flatten(self, tree: &ClusterTree, cluster: &Cluster, all: &mut Vec<Placed<Leaf>>) -> Diagonal<usize, usize> {
        match self {
            Self::Leaf(leaf) => {
                all.push(Placed { leaf, rows: cluster.unknowns.clone(), columns: cluster.unknowns.clone() });
                Diagonal::Leaf(all.len() - 1)
            }
            Self::Split { first, below, second } => {
                let [top, bottom] = halves(tree, cluster);
                let first = first.flatten(tree, top, all).into();
                let below = below.flatten(tree, [bottom, top], all);
                Diagonal::Split { first, below, second: second.flatten(tree, bottom, all).into() }
            }
        }
    }
}
