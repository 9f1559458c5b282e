//! Which unknowns an edge of the mesh has, however many triangles and materials meet there.
//!
//! The triangles on an edge cut the space around it into wedges, each in one region, and each wedge has an RWG
//! function that runs from one of its triangles to the other. Wedges that only interfaces separate see the same
//! ∫H·t and ∫E·t along the edge, so they share one unknown for j and one for m. A PEC on their border makes ∫E·t
//! vanish, and m drops out. This covers open sheets, walls, interfaces and junctions alike.

use crate::bem::{ElementEdge, Wedge};
use crate::mesh::Wing;
use crate::model::{Boundary, Model};

/// Wedges that share their unknowns.
pub(super) struct WedgeGroup {
    /// Each with its region.
    pub wedges: Vec<(usize, Wedge)>,
    pub has_magnetic: bool,
}

/// The groups of the edge that has this fan of triangles.
pub(super) fn groups(model: &Model, fan: &[Wing]) -> Vec<WedgeGroup> {
    let wing = |i: usize| fan[i % fan.len()];
    let boundary = |i: usize| model.boundary(wing(i).triangle);
    let wedge = |i: usize| {
        let edge = |wing: Wing, is_back: bool| ElementEdge {
            element: wing.triangle as u32,
            edge: wing.corner,
            side: is_back.into(),
        };
        let from = edge(wing(i), !wing(i).forward);
        let to = edge(wing(i + 1), wing(i + 1).forward);
        let region = model.sides(wing(i).triangle)[usize::from(from.side)]?;
        Some((region, Wedge([from, to])))
    };
    // If only PEC sheets in one region meet, the functions sum to zero, and the last is left out.
    let regions = || fan.iter().flat_map(|wing| model.sides(wing.triangle));
    let only_sheets = fan.len() == 1 || regions().all(|region| Some(region) == regions().next());
    let count = if only_sheets { fan.len() - 1 } else { fan.len() };
    let first = (0..fan.len()).find(|&i| boundary(i) != Boundary::Interface).unwrap_or(0);

    let mut groups: Vec<WedgeGroup> = Vec::new();
    for i in first..first + count {
        let Some(wedge) = wedge(i) else { continue };
        let has_magnetic = boundary(i) != Boundary::Conductor && boundary(i + 1) != Boundary::Conductor;
        match groups.last_mut().filter(|_| boundary(i) == Boundary::Interface) {
            Some(group) => {
                group.wedges.push(wedge);
                group.has_magnetic &= has_magnetic;
            }
            None => groups.push(WedgeGroup { wedges: vec![wedge], has_magnetic }),
        }
    }
    groups
}
