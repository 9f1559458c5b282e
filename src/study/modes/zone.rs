//! Paths through the Brillouin zone of a rectangular lattice.

use crate::Vec3;
use crate::study::error::InputError;
use std::f64::consts::PI;

/// The points of high symmetry, with their phases in units of π.
const POINTS: [(&[char], [f64; 3]); 9] = [
    (&['Γ', 'G'], [0.0, 0.0, 0.0]),
    (&['X'], [1.0, 0.0, 0.0]),
    (&['Y'], [0.0, 1.0, 0.0]),
    (&['Z'], [0.0, 0.0, 1.0]),
    (&['M'], [1.0, 1.0, 0.0]),
    (&['S'], [1.0, 1.0, 0.0]),
    (&['U'], [1.0, 0.0, 1.0]),
    (&['T'], [0.0, 1.0, 1.0]),
    (&['R'], [1.0, 1.0, 1.0]),
];

/// The phases, in radians per cell along x, y and z, at which a crystal's modes are wanted. Across a cell, a Bloch
/// wave gains the factor e^{jα}.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Bloch {
    phases: Vec<Vec3>,
    /// The named points of a path, each with the index of its phase.
    pub(crate) corners: Vec<(usize, char)>,
}

impl Bloch {
    /// These phases.
    pub fn list(phases: Vec<Vec3>) -> Self {
        Self { phases, corners: Vec::new() }
    }

    /// `count` phases along straight lines between named points, as in `"G-X-M-G-R"`. Every named point is among
    /// them, and the rest are spread as evenly as that allows.
    ///
    /// G or Γ is the centre. X, Y and Z have the phase π along that axis, M or S along x and y, U along x and z, T
    /// along y and z, and R along all three.
    pub fn path(names: &str, count: usize) -> Result<Self, InputError> {
        let point = |name: char| {
            let (names, phase) = POINTS.iter().find(|point| point.0.contains(&name.to_ascii_uppercase()))?;
            Some((names[0], Vec3(*phase) * PI))
        };
        let points = names.chars().filter(|c| !"-–, ".contains(*c)).map(point).collect::<Option<Vec<_>>>();
        let points = points.filter(|all| all.len() > 1 && all.array_windows().all(|[a, b]| a.1 != b.1));
        let expected = "two or more of G, X, Y, Z, M, S, U, T and R, none twice running, as in \"G-X-M-G-R\"";
        let points = points.ok_or(InputError::Value { name: "path", expected })?;
        InputError::require(count >= points.len(), "count", "at least the number of points that the path names")?;

        let lengths: Vec<f64> = points.array_windows().map(|[a, b]| (b.1 - a.1).norm()).collect();
        let mut steps = vec![1; lengths.len()];
        for _ in points.len()..count {
            let step = |leg: &usize| lengths[*leg] / steps[*leg] as f64;
            let longest = (0..steps.len()).rev().max_by(|a, b| step(a).total_cmp(&step(b))).unwrap_or(0);
            steps[longest] += 1;
        }
        let mut path = Self { phases: vec![points[0].1], corners: vec![(0, points[0].0)] };
        for ([(_, from), (name, to)], steps) in points.array_windows().zip(steps) {
            path.phases.extend((1..=steps).map(|i| *from + (*to - *from) * (i as f64 / steps as f64)));
            path.corners.push((path.phases.len() - 1, *name));
        }
        Ok(path)
    }

    /// The phases, in order.
    pub fn phases(&self) -> &[Vec3] {
        &self.phases
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_holds_its_corners_and_has_even_steps() {
        let path = Bloch::path("G-x-M Γ,R", 25).unwrap();
        assert_eq!(path.corners, [(0, 'Γ'), (5, 'X'), (10, 'M'), (16, 'Γ'), (24, 'R')]);
        assert_eq!((path.phases.len(), path.phases[10], path.phases[16]), (25, Vec3::new(PI, PI, 0.0), Vec3::ZERO));
        assert!(path.phases.array_windows().all(|[a, b]| (0.62..0.75).contains(&(*b - *a).norm())));
        assert!(
            [("G", 9), ("G-K", 9), ("M-S", 9), ("GXM", 2)].iter().all(|&(names, n)| Bloch::path(names, n).is_err())
        );
    }
}
