//! Nastran's local coordinate systems.

use crate::Vec3;
use std::collections::HashMap;

#[derive(Clone, Copy)]
pub(super) enum Kind {
    Rectangular,
    Cylindrical,
    Spherical,
}

/// A system as its card gives it: the origin, a point on the z axis and one in the xz plane, all in another system.
pub(super) struct Definition {
    pub kind: Kind,
    pub reference: u64,
    pub points: [[f64; 3]; 3],
}

#[derive(Clone, Copy)]
struct Frame {
    kind: Kind,
    origin: Vec3,
    axes: [Vec3; 3],
}

#[derive(Default)]
pub(super) struct Frames {
    pub definitions: HashMap<u64, Definition>,
    resolved: HashMap<u64, Frame>,
}

impl Frames {
    /// The point in the basic system that has these coordinates in system `id`.
    pub fn place(&mut self, id: u64, coordinates: [f64; 3]) -> Result<Vec3, String> {
        self.place_within(id, coordinates, 100)
    }

    fn place_within(&mut self, id: u64, [a, b, c]: [f64; 3], depth: usize) -> Result<Vec3, String> {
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
        let &Definition { kind, reference, points: [a, b, c] } =
            self.definitions.get(&id).ok_or_else(|| fault("has no CORD2R, CORD2C or CORD2S card"))?;
        let depth = depth.checked_sub(1).ok_or_else(|| fault("is defined in terms of itself"))?;
        let origin = self.place_within(reference, a, depth)?;
        let z = (self.place_within(reference, b, depth)? - origin).unit();
        let y = z.cross(self.place_within(reference, c, depth)? - origin).unit();
        if !y.norm().is_finite() {
            return Err(fault("is defined by three points on a line"));
        }
        Ok(*self.resolved.entry(id).or_insert(Frame { kind, origin, axes: [y.cross(z), y, z] }))
    }
}
