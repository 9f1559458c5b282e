//! A model as bytes, by which stored solves are known to belong to it.
//!
//! Every struct is taken apart in full, so that a new field cannot be forgotten. To keep stored runs valid, a new
//! field must add no bytes where it has its default.

use super::wall::Kind;
use super::{Exterior, Layer, Material, Model, Order, Pole, Source, Trace, Wall};
use crate::store::{Decode, Encode, Reader, Writer};
use crate::{Complex64, Vec3};

impl Encode for Model {
    fn encode(&self, out: &mut Writer) {
        // The curvatures follow from the surface, and the regions show in the sides of the triangles.
        let Self {
            surface,
            materials,
            walls: _,
            wall_of: _,
            curvatures: _,
            regions: _,
            exterior,
            cell: _,
            translates: _,
        } = self;
        out.put(surface.vertices()).put(surface.triangles()).put(materials);
        for triangle in 0..surface.triangles().len() {
            out.put(&self.sides(triangle));
            match self.wall(triangle) {
                Some(wall) => wall.encode_at(surface.centroid(triangle), out.put(&true)),
                None => false.encode(out),
            }
        }
        // The cell and its translates follow from the surface and the walls.
        if *exterior != Exterior::Open {
            out.put(&(*exterior == Exterior::Periodic));
        }
    }
}

impl Encode for Material {
    fn encode(&self, out: &mut Writer) {
        let Self { epsilon, mu, conductivity, loss_tangent, poles } = self;
        out.put(epsilon).put(mu).put(conductivity).put(loss_tangent).put(poles);
    }
}

impl Encode for Pole {
    fn encode(&self, out: &mut Writer) {
        match *self {
            Self::Debye { strength, relaxation_time } => out.put(&0u8).put(&[strength, relaxation_time]),
            Self::Drude { plasma, damping } => out.put(&1u8).put(&[plasma, damping]),
            Self::Lorentz { strength, resonance, damping } => out.put(&2u8).put(&[strength, resonance, damping]),
        };
    }
}

impl Encode for Layer {
    fn encode(&self, out: &mut Writer) {
        let Self { thickness, material } = self;
        out.put(thickness).put(material);
    }
}

impl Wall {
    fn encode_at(&self, point: Vec3, out: &mut Writer) {
        match &self.0 {
            Kind::Pec => out.put(&0u8),
            Kind::Impedance(impedance) => out.put(&1u8).put(impedance),
            Kind::Conductor { conductivity, mu, order } => {
                out.put(&2u8).put(conductivity).put(mu).put(&(*order == Order::Second))
            }
            Kind::Coating { layers, order } => out.put(&3u8).put(layers).put(&(*order == Order::Second)),
            // A function is known by its values alone. No case file can state one.
            Kind::Function(impedance) => {
                out.put(&4u8).put(&[1e-3, 1.0, 1e3].map(|k| impedance.0(point, Complex64::I * k)))
            }
            Kind::Prescribed(trace) => out.put(&5u8).put(&(*trace == Trace::Magnetic)),
            Kind::Graded(wall) => {
                wall.0(point).encode_at(point, out);
                out
            }
        };
    }
}

impl Encode for Source {
    fn encode(&self, out: &mut Writer) {
        match *self {
            Self::PlaneWave { direction, polarization } => out.put(&0u8).put(&[direction, polarization]),
            Self::Dipole { position, moment } => out.put(&1u8).put(&[position, moment]),
        };
    }
}

impl Decode for Source {
    fn decode(input: &mut Reader) -> Option<Self> {
        match input.get::<(u8, [Vec3; 2])>()? {
            (0, [direction, polarization]) => Some(Self::PlaneWave { direction, polarization }),
            (1, [position, moment]) => Some(Self::Dipole { position, moment }),
            _ => None,
        }
    }
}
