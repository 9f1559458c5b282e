//! The loop functions: the currents that circle one vertex.

use super::region::Kind;
use crate::bem::{Dof, Element};
use crate::mesh::UnionFind;

/// An unknown, and the flux of its function out of a face or round a loop.
pub(crate) type Flux = (usize, f64);

/// A side of a triangle that can hold a charge of its own, electric or magnetic.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct ChargedFace {
    pub element: usize,
    pub side: usize,
    pub kind: Kind,
}

/// The part of an unknown's function that leads out of such a face.
#[derive(Clone, Copy)]
pub(super) struct Outflow {
    pub face: ChargedFace,
    pub unknown: usize,
    pub dof: Dof,
}

/// A flux of either sign through an unknown's edge, on its way round one of the two ends of that.
#[derive(Clone, Copy)]
struct Crossing {
    unknown: usize,
    /// Whether that end has the higher index among the vertices.
    at_higher_end: bool,
    is_negative: bool,
}

impl Crossing {
    const PER_UNKNOWN: usize = 4;

    fn all(unknowns: usize) -> impl Iterator<Item = Self> {
        let ends = (0..unknowns).flat_map(|unknown| [false, true].map(|at_higher_end| (unknown, at_higher_end)));
        ends.flat_map(|(unknown, at_higher_end)| {
            [false, true].map(|is_negative| Self { unknown, at_higher_end, is_negative })
        })
    }

    /// Its place in [`Crossing::all`].
    fn index(self) -> usize {
        Self::PER_UNKNOWN * self.unknown + 2 * usize::from(self.at_higher_end) + usize::from(self.is_negative)
    }

    fn reversed(self) -> Self {
        Self { is_negative: !self.is_negative, ..self }
    }
}

/// The loops round single vertices, from `outflows` that are sorted by face. There are none at a free border, and
/// those at junctions of sheets are missed.
pub(super) fn vertex_loops(elements: &[Element], unknowns: usize, outflows: &[Outflow]) -> Vec<Vec<Flux>> {
    // What flows into a face round a vertex must flow out again, which ties crossings together. One more item stands
    // for no current at all.
    let nothing = Crossing::PER_UNKNOWN * unknowns;
    let mut ties = UnionFind::new(nothing + 1);
    for face in outflows.chunk_by(|a, b| a.face == b.face) {
        let vertices = elements[face[0].face.element].vertices;
        for corner in 0..3 {
            let crossing = |outflow: &Outflow| {
                let ends = Element::ends_of(outflow.dof.edge());
                let other_end = if ends[0] == corner { ends[1] } else { ends[0] };
                let at_higher_end = vertices[corner] > vertices[other_end];
                Crossing { unknown: outflow.unknown, at_higher_end, is_negative: outflow.dof.outflow() < 0.0 }
            };
            let crossings = || face.iter().filter(|outflow| outflow.dof.edge() != corner).map(crossing);
            let mut each = crossings();
            if let (Some(a), Some(b), None) = (each.next(), each.next(), each.next()) {
                ties.join(a.index(), b.reversed().index());
                ties.join(a.reversed().index(), b.index());
            } else {
                for crossing in crossings() {
                    ties.join(crossing.index(), nothing);
                    ties.join(crossing.reversed().index(), nothing);
                }
            }
        }
    }
    let (class, count) = ties.into_numbers();
    let mut loops = vec![Vec::new(); count];
    // Each loop appears twice, in its two senses.
    let is_first_sense = |crossing: &Crossing| class[crossing.index()] < class[crossing.reversed().index()];
    for crossing in Crossing::all(unknowns).filter(is_first_sense) {
        loops[class[crossing.index()]].push((crossing.unknown, if crossing.is_negative { -1.0 } else { 1.0 }));
    }
    loops.retain(|fluxes| !fluxes.is_empty());
    loops
}
