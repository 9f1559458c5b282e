//! The basis functions on the boundary of one region, and the unknowns that multiply them.

use crate::Complex64;
use crate::bem::{Current, Dof, Space, Support};
use crate::hmatrix::{Cluster, ClusterTree};
use crate::multipole::LeafQuadrature;
use crate::tolerance::QuadratureTolerance;
use rayon::prelude::*;
use std::ops::{Index, IndexMut, Range};

/// Which current an unknown belongs to. It indexes pairs of values, one for j and one for m.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Kind {
    /// j = n × H.
    Electric,
    /// m = E × n.
    Magnetic,
}

impl Kind {
    pub const BOTH: [Self; 2] = [Self::Electric, Self::Magnetic];

    pub fn other(self) -> Self {
        match self {
            Self::Electric => Self::Magnetic,
            Self::Magnetic => Self::Electric,
        }
    }
}

impl<T> Index<Kind> for [T; 2] {
    type Output = T;

    fn index(&self, kind: Kind) -> &T {
        &self[kind as usize]
    }
}

impl<T> IndexMut<Kind> for [T; 2] {
    fn index_mut(&mut self, kind: Kind) -> &mut T {
        &mut self[kind as usize]
    }
}

/// The unknowns of one basis function: that of j and, unless a PEC borders on it, that of m.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Unknowns {
    pub electric: usize,
    pub has_magnetic: bool,
}

impl Unknowns {
    #[inline]
    pub fn magnetic(self) -> Option<usize> {
        self.has_magnetic.then_some(self.electric + 1)
    }

    #[inline]
    pub fn of(self, kind: Kind) -> Option<usize> {
        match kind {
            Kind::Electric => Some(self.electric),
            Kind::Magnetic => self.magnetic(),
        }
    }

    #[inline]
    pub fn iter(self) -> impl Iterator<Item = (Kind, usize)> + Clone {
        Kind::BOTH.into_iter().filter_map(move |kind| Some((kind, self.of(kind)?)))
    }
}

/// The functions on the boundary of one region, in the order of their unknowns.
pub(crate) struct RegionSpace {
    pub space: Space,
    /// For each function.
    pub unknowns: Vec<Unknowns>,
    /// For each cluster, the elements of its functions.
    supports: Vec<Support>,
}

impl RegionSpace {
    pub fn new(space: Space, unknowns: Vec<Unknowns>, tree: &ClusterTree) -> Self {
        let region = Self { space, unknowns, supports: Vec::new() };
        let support = |cluster: &Cluster| Support::new(&region.space, region.functions_of(&cluster.unknowns));
        Self { supports: tree.clusters().par_iter().map(support).collect(), ..region }
    }

    /// The functions of consecutive unknowns.
    pub fn functions_of(&self, unknowns: &Range<usize>) -> Range<usize> {
        self.functions_among(0..self.unknowns.len(), unknowns)
    }

    /// The same, if they are known to lie `among` these.
    pub fn functions_among(&self, among: Range<usize>, unknowns: &Range<usize>) -> Range<usize> {
        let candidates = &self.unknowns[among.clone()];
        let position = |unknown: usize| among.start + candidates.partition_point(|of| of.electric < unknown);
        position(unknowns.start)..position(unknowns.end)
    }

    pub fn support(&self, cluster: &Cluster) -> &Support {
        &self.supports[cluster.id]
    }

    /// For each leaf of the tree, the rule that tests its functions with plane waves.
    pub fn leaves(&self, tree: &ClusterTree, kappa: Complex64, tolerance: QuadratureTolerance) -> Vec<LeafQuadrature> {
        let of_leaf = |leaf: &Cluster| {
            self.space.leaf_quadrature(self.functions_of(&leaf.unknowns), self.support(leaf), kappa, tolerance)
        };
        tree.leaves().par_iter().map(of_leaf).collect()
    }

    /// The elements that carry a function.
    pub fn elements(&self) -> &[u32] {
        self.supports[0].elements()
    }

    /// Every local degree of freedom, with the unknowns of its function.
    pub fn dofs(&self) -> impl Iterator<Item = (Dof, Unknowns)> {
        self.space.dofs().map(|dof| (dof, self.unknowns[dof.function]))
    }

    /// The same on one element.
    pub fn dofs_on(&self, element: usize) -> impl Iterator<Item = (Dof, Unknowns)> + Clone {
        self.space.dofs_on(element).map(|dof| (dof, self.unknowns[dof.function]))
    }

    pub fn has_magnetic(&self) -> bool {
        self.unknowns.iter().any(|unknowns| unknowns.has_magnetic)
    }

    /// The currents j and m on every element of the mesh. A sheet within the region gets the sum of its sides.
    pub fn currents(&self, coefficients: &[Complex64]) -> [Vec<Current>; 2] {
        Kind::BOTH.map(|kind| {
            let coefficient = |function: usize| self.unknowns[function].of(kind).map(|unknown| coefficients[unknown]);
            self.space.evaluate(coefficient)
        })
    }
}
