//! Currents that act on some of the tetrahedra.

use super::{Nodal, Weights};
use crate::Vec3;
use crate::mesh::Tetrahedra;
use crate::store::stored_fields;

/// A linear density in each of some tetrahedra, by its values at their corners. Those in one place add up.
#[derive(Default)]
pub(crate) struct Density {
    pub parts: Vec<(usize, [Vec3; 4])>,
}

stored_fields!(Density { parts });

impl Density {
    /// field += `factor`·`gain`·J.
    pub fn add(&self, factor: f64, gain: &Weights, field: &mut Nodal) {
        self.parts.iter().for_each(|(t, values)| field.add(*t, factor * gain.at(*t), values));
    }

    /// ∫J·field.
    pub fn power(&self, mesh: &Tetrahedra, field: &Nodal) -> f64 {
        let of = |(t, values): &(usize, [Vec3; 4])| {
            let products = values.iter().zip(field.of(*t)).map(|(&value, at)| (value + sum(values)).dot(at));
            mesh.volume(*t) / 20.0 * products.sum::<f64>()
        };
        self.parts.iter().map(of).sum()
    }
}

/// M⁻¹ in one tetrahedron: the linear density that has these integrals against the barycentric coordinates.
pub(crate) fn lifted(moments: [Vec3; 4], volume: f64) -> [Vec3; 4] {
    moments.map(|moment| (moment * 20.0 - sum(&moments) * 4.0) / volume)
}

fn sum(&[a, b, c, d]: &[Vec3; 4]) -> Vec3 {
    a + b + c + d
}
