//! Nastran's local coordinate systems.

use crate::Vec3;
use std::collections::HashMap;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Rectangular,
    Cylindrical,
    Spherical,
}

impl Kind {
    /// That of a card such as `CORD2C`.
    pub fn of(card: &str) -> Self {
        match card.chars().last() {
            Some('C') => Self::Cylindrical,
            Some('S') => Self::Spherical,
            _ => Self::Rectangular,
        }
    }
}

/// A point in some system, or in the deck's default one.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Position {
    pub frame: Option<u64>,
    pub coordinates: [f64; 3],
}

/// A system as its card gives it: the origin, a point on the z axis and one in the xz plane.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Definition {
    Points([Position; 3]),
    Grids([u64; 3]),
}

#[derive(Clone, Copy)]
struct Frame {
    kind: Kind,
    origin: Vec3,
    axes: [Vec3; 3],
}

#[derive(Default)]
pub(super) struct Frames {
    /// The system of the nodes that name none.
    pub default: u64,
    definitions: HashMap<u64, (Kind, Definition)>,
    /// The nodes that define systems.
    grids: HashMap<u64, Option<Position>>,
    resolved: HashMap<u64, Frame>,
}

impl Frames {
    pub fn define(&mut self, id: u64, kind: Kind, definition: Definition) -> Result<(), String> {
        if let Definition::Grids(grids) = definition {
            self.grids.extend(grids.map(|grid| (grid, None)));
        }
        match self.definitions.insert(id, (kind, definition)) {
            Some(earlier) if earlier != (kind, definition) => {
                Err(format!("coordinate system {id} is already defined; give each system its own number"))
            }
            _ => Ok(()),
        }
    }

    /// Keeps those of the deck's nodes that define systems.
    pub fn take_grids(&mut self, grids: impl Iterator<Item = (u64, Position)>) {
        for (id, position) in grids {
            self.grids.entry(id).and_modify(|kept| *kept = Some(position));
        }
    }

    /// The point in the basic system.
    pub fn place(&mut self, position: Position) -> Result<Vec3, String> {
        self.place_within(position, 100)
    }

    fn place_within(&mut self, position: Position, depth: usize) -> Result<Vec3, String> {
        let id = position.frame.unwrap_or(self.default);
        let [a, b, c] = position.coordinates;
        if id == 0 {
            return Ok(Vec3::new(a, b, c));
        }
        let Frame { kind, origin, axes } = self.frame(id, depth)?;
        let [(sin_b, cos_b), (sin_c, cos_c)] = [b, c].map(|degrees| degrees.to_radians().sin_cos());
        let [x, y, z] = match kind {
            Kind::Rectangular => [a, b, c],
            Kind::Cylindrical => [a * cos_b, a * sin_b, c],
            Kind::Spherical => [a * sin_b * cos_c, a * sin_b * sin_c, a * cos_b],
        };
        Ok(origin + axes[0] * x + axes[1] * y + axes[2] * z)
    }

    fn frame(&mut self, id: u64, depth: usize) -> Result<Frame, String> {
        if let Some(&frame) = self.resolved.get(&id) {
            return Ok(frame);
        }
        let fault = |what: &str| format!("coordinate system {id} {what}; export the nodes in the basic system");
        let &(kind, definition) = self.definitions.get(&id).ok_or_else(|| fault("has no CORD1 or CORD2 card"))?;
        let [a, b, c] = match definition {
            Definition::Points(points) => points,
            Definition::Grids(grids) => match grids.map(|grid| self.grids[&grid]) {
                [Some(a), Some(b), Some(c)] => [a, b, c],
                _ => return Err(fault("is defined by a node that the file does not list")),
            },
        };
        let depth = depth.checked_sub(1).ok_or_else(|| fault("is defined in terms of itself"))?;
        let origin = self.place_within(a, depth)?;
        let z = (self.place_within(b, depth)? - origin).unit();
        let y = z.cross(self.place_within(c, depth)? - origin).unit();
        if !y.norm().is_finite() {
            return Err(fault("is defined by three points on a line"));
        }
        Ok(*self.resolved.entry(id).or_insert(Frame { kind, origin, axes: [y.cross(z), y, z] }))
    }
}
