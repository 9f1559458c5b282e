//! The interiors of closed walls, which no field reaches.

use super::Model;
use crate::Vec3;
use crate::mesh::Cells;

/// The cells of a model that walls shield.
pub(crate) struct ShieldedCells {
    cells: Cells,
    is_shielded: Vec<bool>,
}

/// A point in a shielded cell.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ShieldedPoint {
    pub position: Vec3,
    /// A region that borders the cell.
    pub region: usize,
    /// The cell's volume over its diameter and its number of points.
    pub share: f64,
}

impl ShieldedCells {
    pub fn new(model: &Model) -> Self {
        let cells = model.regions.as_ref().map_or_else(|| Cells::new(&model.surface), |regions| regions.cells.clone());
        let is_shielded =
            |cell: usize| cell > 0 && model.regions.as_ref().is_none_or(|regions| regions.of_cell[cell].is_none());
        Self { is_shielded: (0..cells.count()).map(is_shielded).collect(), cells }
    }

    /// Whether a point is in a shielded cell. In a model of PEC alone it may be, although it counts as exterior.
    pub fn contains(&self, model: &Model, point: Vec3) -> bool {
        self.is_shielded[self.cells.locate(&model.surface, point)]
    }

    /// `count(diameter)` points in each shielded cell.
    pub fn points(&self, model: &Model, count: impl Fn(f64) -> usize) -> Vec<ShieldedPoint> {
        let count = |cell: usize, diameter| if self.is_shielded[cell] { count(diameter) } else { 0 };
        let mut all = Vec::new();
        for scattered in self.cells.scatter(&model.surface, count) {
            let share = self.cells.volume(scattered.cell) / (scattered.diameter * scattered.points.len() as f64);
            all.extend(scattered.points.iter().filter_map(|&(position, triangle, side)| {
                Some(ShieldedPoint { position, region: model.sides(triangle)[1 - side]?, share })
            }));
        }
        all
    }
}
