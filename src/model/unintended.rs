//! Metal that a model has by default, and that may not have been meant.

use super::{Entry, Exterior, Model, Regions};
use std::collections::BTreeSet;

impl Model {
    /// A sheet that cuts a region in two is more often a construction plane than a metal foil.
    pub(super) fn unintended_conductor(&self) -> Option<String> {
        let regions = self.regions.as_ref()?;
        (0..self.wall_of.len()).filter(|&t| self.wall_of[t].is_none()).find_map(|t| {
            let [front, back] = regions.cells.sides(t);
            let region =
                regions.of_cell[front].filter(|_| front != back && regions.of_cell[front] == regions.of_cell[back])?;
            Some(format!(
                "the triangles near {} divide {} and are taken as a perfect conductor; \
                 make them one explicitly, or give each side a region of its own",
                self.place(t),
                Entry::Region(region - 1)
            ))
        })
    }

    /// Where a cavity or a cell holds a body and the space around it has no region, that space is metal.
    pub(super) fn unintended_filling(&self) -> Option<String> {
        let Regions { cells, of_cell } = self.regions.as_ref().filter(|_| self.exterior != Exterior::Open)?;
        let outer = || (0..self.wall_of.len()).filter(|&t| cells.sides(t).contains(&0));
        let is_empty = |&t: &usize| cells.sides(t).iter().all(|&cell| of_cell[cell].is_none());
        let t = outer().find(|&t| cells.sides(t) != [0; 2]).filter(|_| outer().all(|t| is_empty(&t)))?;
        Some(format!(
            "the space just within the outer boundary, near {}, has no region, and is taken as solid metal; if it is \
             empty, give it a region with epsilon = 1",
            self.place(t)
        ))
    }

    /// Says which enclosed pieces of space are metal only for want of a region, in a model that has others.
    ///
    /// That is the usual way to give a body a metal core, so it is no warning. A wall on a piece shows the intent.
    pub(crate) fn unfilled_pieces(&self) -> Option<String> {
        let Regions { cells, of_cell } = self.regions.as_ref().filter(|_| self.region_count() > 1)?;
        let is_bare = |&t: &usize| self.wall_of[t].is_none() && self.sides(t).iter().any(Option::is_some);
        let beside_bare = (0..self.wall_of.len()).filter(is_bare).flat_map(|t| cells.sides(t));
        let unfilled: BTreeSet<usize> = beside_bare.filter(|&cell| cell != 0 && of_cell[cell].is_none()).collect();
        let largest = unfilled.iter().copied().max_by(|&a, &b| cells.volume(a).total_cmp(&cells.volume(b)))?;
        let point = self.surface.unit().point(cells.point_in(&self.surface, &cells.faces()[largest]));
        let others = if unfilled.len() > 1 { format!(" ({} in all)", unfilled.len()) } else { String::new() };
        Some(format!(
            "the enclosed space around {point}{others} has no region, and is taken as solid metal; if it is a \
             hollow, give it a [[region]] with epsilon = 1"
        ))
    }
}
