//! The multilevel fast multipole algorithm (MLFMA): the far blocks of V and K, by expansions in plane waves.
//!
//! For x near a centre a and y near a centre b, the Green's function is an integral over all directions k̂,
//!
//! G(x − y) = ∫ e^{−κk̂·(x − a)} T(k̂, a − b) e^{κk̂·(y − b)} dk̂   (Rokhlin 1993).
//!
//! A product has three passes over a cluster tree (Song, Lu and Chew 1997):
//!
//! 1. *Aggregation.* Each leaf radiates a pattern. A parent sums those of its children, interpolated and shifted.
//! 2. *Translation.* The pattern of each far cluster is multiplied by T.
//! 3. *Disaggregation.* The transpose of aggregation takes the incoming waves down to the leaves.
//!
//! The tree is that of the H-matrix, so a [`FarPlan`] and a block plan divide one matrix between them. Its clusters lie
//! on no lattice. So each has a grid of directions that suits its own radius, and each far pair has its own T.
//!
//! Aggregation up to the root gives the [`far_field()`].

mod aggregation;
mod cost;
mod far_field;
mod grid;
mod interpolation;
mod leaf;
mod node;
mod partition;
mod pattern;
mod plan;
mod product;
mod translation;
mod truncation;

pub(crate) use far_field::far_field;
pub(crate) use leaf::{LeafQuadrature, Weight};
pub(crate) use partition::{Coverage, Partition};
pub(crate) use plan::{FarPlan, Goal};
pub(crate) use product::FarMatrix;

#[cfg(test)]
mod tests;
