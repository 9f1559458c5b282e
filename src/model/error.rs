//! What can be wrong with a model, and which entry is to blame.

use crate::mesh::Label;
use crate::{Vec3, spelling};
use std::fmt;

/// A region or a wall, by its place among those of its kind given to the builder, from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Entry {
    /// A call of `region`.
    Region(usize),
    /// A call of `wall`.
    Wall(usize),
}

impl fmt::Display for Entry {
    /// Counts from 1, as a reader of a case file does.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Region(index) => write!(f, "region {}", index + 1),
            Self::Wall(index) => write!(f, "surface {}", index + 1),
        }
    }
}

/// A model or a source that makes no sense.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ModelError {
    /// A source's vectors are unusable.
    #[error("{0}")]
    Source(String),
    /// A region or a wall is at fault.
    #[error("{entry}: {fault}")]
    #[non_exhaustive]
    Entry {
        /// Which one.
        entry: Entry,
        /// What is wrong with it.
        fault: Fault,
    },
    /// Triangles cross or overlap near this point, so the surface does not divide space into regions.
    #[error(
        "triangles cross or overlap near {0}, so inside and outside are not defined; \
         mesh bodies that touch together, so that they share vertices and edges (in Gmsh, BooleanFragments)"
    )]
    Crossing(Vec3),
    /// The exterior has no field, and the surface encloses no space. It has an open border at this point, if any.
    #[error("the surface encloses no space, so it has no interior; {}", opening(*.0))]
    NoInterior(Option<Vec3>),
    /// The exterior is periodic, and the mesh does not hold the faces of a cell.
    #[error(
        "no face of the mesh's bounding box is meshed and has a field behind it, so the mesh is no cell of a \
         crystal; mesh the box too, and give the space within it a region"
    )]
    NoCell,
    /// A triangle on a periodic face has no translate on the opposite one.
    #[error(
        "the periodic faces do not match: the triangle at {position} has no copy on the opposite face along {}; \
         mesh both faces alike (in Gmsh, Periodic Surface), with a field behind both and a wall on neither",
        ["x", "y", "z"][*axis]
    )]
    #[non_exhaustive]
    Unmatched {
        /// The triangle's centroid.
        position: Vec3,
        /// The axis that the faces are normal to, from 0.
        axis: usize,
    },
}

impl ModelError {
    /// The region or wall at fault, if one is.
    pub fn entry(&self) -> Option<Entry> {
        match self {
            Self::Entry { entry, .. } => Some(*entry),
            _ => None,
        }
    }
}

/// What is wrong with a region or a wall.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Fault {
    /// A parameter is out of range.
    #[error("{0}")]
    Value(String),
    /// The mesh has no part or volume of this name or tag.
    #[error("the mesh has no {kind} \"{name}\"; {}", choices(name, kind, present))]
    #[non_exhaustive]
    UnknownName {
        /// "surface" or "volume".
        kind: &'static str,
        /// What was asked for.
        name: String,
        /// What the mesh has.
        present: Vec<Label>,
    },
    /// The region's point lies on the surface.
    #[error("the point {0} lies on the surface; move it into the region")]
    PointOnSurface(Vec3),
    /// The region's point lies in the exterior.
    #[error("no closed surface surrounds the point {point}; {}", leak(*border))]
    #[non_exhaustive]
    PointOutside {
        /// The point.
        point: Vec3,
        /// A point on an open border of the mesh, if it has one.
        border: Option<Vec3>,
    },
    /// The named surface has a border at this point, so it has no inside.
    #[error("the surface ends or branches near {0}, so it has no inside; give a point in the region instead")]
    NotClosed(Vec3),
    /// The mesh's triangles do not follow the boundary of the named volume.
    #[error("the mesh's triangles do not enclose this volume; put all its faces in a physical surface")]
    VolumeNotBounded,
    /// An earlier entry has claimed the same space or triangles.
    #[error("it overlaps {0}, and one place cannot have two materials; remove or move one of them")]
    Overlap(Entry),
    /// The wall has an impedance, and the same space on both sides at this point.
    #[error(
        "an impedance describes the face of a solid, but near {0} the surface is an open sheet; \
         close it, give it a thickness, or make it a perfect conductor"
    )]
    OpenSheet(Vec3),
    /// The entry has no response in time, for this reason.
    #[error("it suits harmonic studies only: {0}")]
    HarmonicOnly(&'static str),
}

impl Fault {
    pub(super) fn of(self, entry: Entry) -> ModelError {
        ModelError::Entry { entry, fault: self }
    }
}

fn choices(name: &str, kind: &str, present: &[Label]) -> String {
    const SHOWN: usize = 40;
    if present.is_empty() {
        return format!("it names no {kind}s at all, so define a physical group in the mesher");
    }
    let mut list = present.iter().take(SHOWN).map(Label::to_string).collect::<Vec<_>>().join(", ");
    if present.len() > SHOWN {
        list += &format!(" and {} more", present.len() - SHOWN);
    }
    match spelling::nearest(name, present.iter().filter_map(|label| label.name.as_deref())) {
        Some(nearest) => format!("did you mean \"{nearest}\"? It has {list}"),
        None => format!("it has {list}"),
    }
}

fn opening(border: Option<Vec3>) -> String {
    let near = border.map_or(String::new(), |border| format!(", which is open near {border}"));
    format!("close the mesh{near}, or solve in the space around it (open = true)")
}

fn leak(border: Option<Vec3>) -> String {
    match border {
        Some(border) => format!("move it into the body, or close the mesh, which is open near {border}"),
        None => "move it into the body, and check its unit".into(),
    }
}
