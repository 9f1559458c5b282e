//! What a user is told of a mesh: its statistics, its defects, and where it is too coarse.

mod defects;
mod fitness;
mod gaps;
mod info;

pub use defects::{Defect, DefectKind};
pub use info::{CellInfo, Info, PartInfo, SolidInfo, VolumeInfo};
