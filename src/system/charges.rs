//! The discrete divergence Σ, and what follows from it: loops, and the projector onto their complement.

use super::Discretization;
use crate::Complex64;
use crate::linalg::{SparseLdlt, SymmetricSparse};
use crate::mesh::UnionFind;
use crate::model::Boundary;
use std::sync::OnceLock;

/// An unknown, and the flux of its function out of a face or round a loop.
pub(super) type Flux = (usize, f64);

/// Σ: for each face that can hold a charge of its own, electric or magnetic, the unknowns that feed it.
pub(super) struct Charges {
    faces: Vec<Flux>,
    starts: Vec<usize>,
    /// For each unknown: 0 for j and 1 for m.
    pub kinds: Vec<u8>,
    /// For each unknown, the connected body that it lies on.
    pub bodies: Vec<usize>,
    /// For each unknown, 1/∫|f|².
    pub inverse_masses: Vec<f64>,
    /// The currents that circle one vertex.
    pub loops: Vec<Vec<Flux>>,
    /// ΣM⁻¹Σᵀ with the diagonal of M.
    laplacian: OnceLock<Option<SparseLdlt>>,
}

/// One half of an unknown's function.
#[derive(Clone, Copy)]
struct Feed {
    /// The triangle, the side and the kind.
    face: (usize, u8, u8),
    corner: usize,
    flux: Flux,
}

impl Charges {
    pub fn new(discretization: &Discretization) -> Self {
        let (model, n) = (discretization.model, discretization.unknowns());
        let (mut feeds, mut kinds, mut masses) = (Vec::new(), vec![0; n], vec![0.0; n]);
        for (function, link) in discretization.regions.iter().flat_map(|space| space.iter()) {
            for ((triangle, corner, sign), side) in function.halves().into_iter().zip(link.sides) {
                let (sides, boundary) = (model.sides(triangle), model.boundary(triangle));
                for kind in 0..=u8::from(link.magnetic) {
                    let unknown = link.unknown + usize::from(kind);
                    kinds[unknown] = kind;
                    masses[unknown] += discretization.elements[triangle].mass(corner, corner);
                    // The two sides of an interface have opposite charges, and those of a sheet one between them.
                    if side == 0 || boundary != Boundary::Interface {
                        let face = (triangle, if sides[0] == sides[1] { 0 } else { side }, kind);
                        feeds.push(Feed { face, corner, flux: (unknown, sign) });
                    }
                }
            }
        }
        feeds.sort_unstable_by_key(|feed| (feed.face, feed.flux.0));
        let (mut starts, mut bodies) = (vec![0], UnionFind::new(n));
        feeds.chunk_by(|a, b| a.face == b.face).for_each(|face| starts.push(starts[starts.len() - 1] + face.len()));
        feeds.windows(2).filter(|pair| pair[0].face.0 == pair[1].face.0).for_each(|pair| {
            bodies.join(pair[0].flux.0, pair[1].flux.0);
        });
        Self {
            faces: feeds.iter().map(|feed| feed.flux).collect(),
            starts,
            kinds,
            bodies: bodies.into_numbers().0,
            inverse_masses: masses.into_iter().map(f64::recip).collect(),
            loops: vertex_loops(discretization, &feeds),
            laplacian: OnceLock::new(),
        }
    }

    fn faces(&self) -> impl Iterator<Item = &[Flux]> {
        self.starts.windows(2).map(|range| &self.faces[range[0]..range[1]])
    }

    fn laplacian(&self) -> Option<&SparseLdlt> {
        let factor = || {
            let mut by_unknown: Vec<_> = self
                .faces()
                .enumerate()
                .flat_map(|(face, feeds)| feeds.iter().map(move |&(i, sign)| (i, face, sign)))
                .collect();
            by_unknown.sort_unstable_by_key(|feed| feed.0);
            let mut entries = Vec::new();
            for feeds in by_unknown.chunk_by(|a, b| a.0 == b.0) {
                for (index, &(unknown, row, sign)) in feeds.iter().enumerate() {
                    // Each body's total charge is zero, so the matrix is singular. The next Σᵀ removes what the shift
                    // lets in, and further passes remove its bias.
                    let shift = |other: usize| if other == index { 1.0 + 1e-13 } else { 1.0 };
                    let weight = sign * self.inverse_masses[unknown];
                    entries.extend(
                        feeds.iter().enumerate().map(|(k, feed)| (row, feed.1, (weight * feed.2 * shift(k)).into())),
                    );
                }
            }
            SparseLdlt::new(&SymmetricSparse::new(self.starts.len() - 1, entries))
        };
        self.laplacian.get_or_init(factor).as_ref()
    }

    /// Divides fluxes into loops, which stay in `x`, and the current of least norm that has the same charges: the
    /// quasi-Helmholtz projectors of Andriulli et al. (2013). With `transposed`, it divides a load instead.
    /// Each pass gains about seven digits.
    pub fn remove_stars(&self, x: &mut [Complex64], transposed: bool, passes: usize) -> Vec<Complex64> {
        let mut stars = vec![Complex64::ZERO; x.len()];
        let Some(laplacian) = self.laplacian() else { return vec![f64::NAN.into(); x.len()] };
        let weight = |unknown: usize, applies: bool| if applies { self.inverse_masses[unknown] } else { 1.0 };
        for _ in 0..passes {
            let charge = |feeds: &[Flux]| feeds.iter().map(|&(i, sign)| x[i] * (sign * weight(i, transposed))).sum();
            let mut potential: Vec<Complex64> = self.faces().map(charge).collect();
            laplacian.solve(&mut potential);
            // The differences are formed first, since a potential may be far larger than they are.
            let mut step = vec![Complex64::ZERO; x.len()];
            for (feeds, potential) in self.faces().zip(potential) {
                feeds.iter().for_each(|&(i, sign)| step[i] += potential * sign);
            }
            for (i, step) in step.into_iter().enumerate() {
                x[i] -= step * weight(i, !transposed);
                stars[i] += step * weight(i, !transposed);
            }
        }
        stars
    }
}

/// The loops round single vertices. There are none at a free border, and those at junctions of sheets are missed.
fn vertex_loops(discretization: &Discretization, feeds: &[Feed]) -> Vec<Vec<Flux>> {
    // A node is one end of an unknown's edge, with a sign. What flows into a face round a vertex must flow out again,
    // which ties nodes together; the last node stands for no current at all.
    let nothing = 4 * discretization.unknowns();
    let mut ties = UnionFind::new(nothing + 1);
    for face in feeds.chunk_by(|a, b| a.face == b.face) {
        let vertices = discretization.elements[face[0].face.0].vertices;
        for at in 0..3 {
            let node = |feed: &Feed| {
                let end = usize::from(vertices[at] > vertices[3 - at - feed.corner]);
                4 * feed.flux.0 + 2 * end + usize::from(feed.flux.1 < 0.0)
            };
            let mut nodes = face.iter().filter(|feed| feed.corner != at).map(node);
            if let (Some(a), Some(b), None) = (nodes.next(), nodes.next(), nodes.next()) {
                ties.join(a, b ^ 1);
                ties.join(a ^ 1, b);
            } else {
                for node in face.iter().filter(|feed| feed.corner != at).map(node) {
                    ties.join(node, nothing);
                    ties.join(node ^ 1, nothing);
                }
            }
        }
    }
    let (class, count) = ties.into_numbers();
    let mut loops = vec![Vec::new(); count];
    // Each loop appears twice, in its two senses.
    for node in (0..nothing).filter(|&node| class[node] < class[node ^ 1]) {
        loops[class[node]].push((node / 4, if node % 2 == 0 { 1.0 } else { -1.0 }));
    }
    loops.retain(|fluxes| !fluxes.is_empty());
    loops
}
