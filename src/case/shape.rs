//! The built-in shapes by name, with the same parameters in a case file and on the command line.

use crate::mesh::{MeshError, Surface, Tetrahedra, shapes};
use std::f64::consts::TAU;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Shape {
    Sphere,
    Cube,
    Plate,
    Torus,
    Fichera,
    Almond,
    Box,
    Ball,
}

impl Shape {
    pub(crate) const NAMED: [(&str, Self); 8] = [
        ("sphere", Self::Sphere),
        ("cube", Self::Cube),
        ("plate", Self::Plate),
        ("torus", Self::Torus),
        ("fichera", Self::Fichera),
        ("almond", Self::Almond),
        ("box", Self::Box),
        ("ball", Self::Ball),
    ];

    /// The parameters that count, each with its least and greatest value. All others are lengths.
    pub(crate) const COUNTS: [(&str, usize, usize); 2] = [("level", 0, 9), ("divisions", 1, 2000)];

    pub(crate) fn name(self) -> &'static str {
        Self::NAMED[self as usize].0
    }

    pub(crate) fn parameters(self) -> &'static [&'static str] {
        match self {
            Self::Sphere => &["radius", "level"],
            Self::Cube | Self::Fichera => &["side", "divisions"],
            Self::Plate => &["width", "height", "divisions"],
            Self::Torus => &["major_radius", "minor_radius", "size"],
            Self::Almond => &["length", "size"],
            Self::Box => &["width", "height", "length", "divisions"],
            Self::Ball => &["radius", "divisions"],
        }
    }

    /// Every parameter's value, in the order of [`Shape::parameters`]: the `given` one, or else its default.
    fn values(self, given: &[(&str, f64)]) -> Vec<f64> {
        let get = |name: &str, default: f64| given.iter().find(|pair| pair.0 == name).map_or(default, |pair| pair.1);
        match self {
            Self::Sphere => vec![get("radius", 1.0), get("level", 3.0)],
            Self::Cube => vec![get("side", 1.0), get("divisions", 8.0)],
            Self::Fichera => vec![get("side", 2.0), get("divisions", 4.0)],
            Self::Plate => {
                let width = get("width", 1.0);
                vec![width, get("height", width), get("divisions", 16.0)]
            }
            Self::Torus => {
                let major = get("major_radius", 1.0);
                let minor = get("minor_radius", major / 4.0);
                vec![major, minor, get("size", minor / 2.0)]
            }
            Self::Almond => {
                let length = get("length", 0.252_374_4);
                vec![length, get("size", length / 40.0)]
            }
            Self::Box => {
                let width = get("width", 1.0);
                vec![width, get("height", width), get("length", width), get("divisions", 8.0)]
            }
            Self::Ball => vec![get("radius", 1.0), get("divisions", 4.0)],
        }
    }

    /// The parameters of the same shape with edges half as long.
    pub(super) fn finer(self, given: &[(&str, f64)]) -> Vec<(&'static str, f64)> {
        let finer = |(&name, value): (&&'static str, f64)| match name {
            "level" => (name, value + 1.0),
            "divisions" => (name, 2.0 * value),
            "size" => (name, 0.5 * value),
            _ => (name, value),
        };
        self.parameters().iter().zip(self.values(given)).map(finer).collect()
    }

    /// About how many triangles the shape has, known before it is built.
    pub(super) fn triangles(self, given: &[(&str, f64)]) -> f64 {
        let equilateral = |area: f64, size: f64| area / (0.25 * 3f64.sqrt() * size * size);
        match (self, &self.values(given)[..]) {
            (Self::Sphere, &[_, level]) => 20.0 * 4f64.powf(level),
            (Self::Cube, &[_, divisions]) => 12.0 * divisions.powi(2),
            (Self::Fichera, &[_, divisions]) => 48.0 * divisions.powi(2),
            (Self::Plate, &[x, y, divisions]) => 2.0 * x * y * (divisions / x.max(y)).powi(2),
            (Self::Torus, &[major, minor, size]) => equilateral(TAU * major * TAU * minor, size),
            (Self::Almond, &[length, size]) => equilateral(0.63 * length * length, size),
            (Self::Box, &[x, y, z, divisions]) => 4.0 * (x * y + y * z + z * x) * (divisions / x.max(y).max(z)).powi(2),
            (Self::Ball, &[_, divisions]) => 48.0 * divisions.powi(2),
            _ => unreachable!("`values` gives each shape its own parameters"),
        }
    }

    /// The shape with the `given` parameters, and defaults for the rest.
    pub(crate) fn build(self, given: &[(&str, f64)]) -> Result<Surface, MeshError> {
        let values = self.values(given);
        match self {
            Self::Sphere => shapes::sphere(values[0], values[1] as usize),
            Self::Cube => shapes::cube(values[0], values[1] as usize),
            Self::Fichera => shapes::fichera(values[0], values[1] as usize),
            Self::Plate => shapes::plate(values[0], values[1], values[2] as usize),
            Self::Torus => shapes::torus(values[0], values[1], values[2]),
            Self::Almond => shapes::almond(values[0], values[1]),
            Self::Box | Self::Ball => {
                let mesh = self.tetrahedra(given).expect("these shapes are solid")?;
                Ok(mesh.boundary().with_part(self.name(), |_| true))
            }
        }
    }

    /// The same as tetrahedra, unless the shape is only a surface.
    pub(crate) fn tetrahedra(self, given: &[(&str, f64)]) -> Option<Result<Tetrahedra, MeshError>> {
        match (self, &self.values(given)[..]) {
            (Self::Box, &[x, y, z, divisions]) => Some(shapes::cuboid([x, y, z], divisions as usize)),
            (Self::Ball, &[radius, divisions]) => Some(shapes::ball(radius, divisions as usize)),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_triangles_of_every_shape_are_foreseen() {
        for (name, shape) in Shape::NAMED {
            let given = [("height", 0.5), ("divisions", 6.0)];
            let foreseen = shape.triangles(&given);
            let built = shape.build(&given).unwrap().triangles().len();
            assert!((foreseen / built as f64 - 1.0).abs() < 0.15, "{name}: {foreseen} against {built}");
        }
    }
}
