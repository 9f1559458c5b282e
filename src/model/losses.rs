//! What a model's materials and walls say of its modes, before any is found.

use super::{Boundary, Entry, Model, Pole};
use crate::Complex64;

impl Model {
    /// About the least and the greatest 1/Q that materials and walls can give a mode near the wavenumber k. Both are
    /// zero without loss, and the first is negative with gain. Radiation is not counted.
    pub(crate) fn loss_tangents(&self, k: f64) -> [f64; 2] {
        let s = Complex64::I * k;
        let of_materials = self.materials.iter().map(|material| material.permittivity(s)).map(|e| -e.im / e.re.abs());
        // The power that a wall takes, over what the volume stores, if the field is thrice as dense at the wall.
        let volume = self.regions.as_ref().map_or(0.0, |regions| {
            let filled = (1..regions.cells.count()).filter(|&cell| regions.of_cell[cell].is_some());
            // An empty `sum` would be −0, and turn the loss of an open body into gain.
            filled.fold(0.0, |sum, cell| sum + regions.cells.volume(cell))
        });
        let mut of_walls = [0.0; 2];
        for t in (0..self.wall_of.len()).filter(|&t| self.boundary(t) == Boundary::Impedance) {
            let impedance = self.impedance(t, 0, s);
            let resistance =
                (0..3).map(|i| impedance.mass[i][i].re / 3.0).sum::<f64>() + k * k * impedance.divergence.re;
            if resistance != 0.0 {
                of_walls[usize::from(resistance > 0.0)] += 3.0 * resistance * self.surface.area(t) / (k * volume);
            }
        }
        let [least, most] = [f64::min, f64::max].map(|pick| of_materials.clone().fold(0.0, pick));
        [least + of_walls[0], most + of_walls[1]]
    }

    /// A region whose κ is not analytic within a closed chain of complex wavenumbers, as ε vanishes or has a pole.
    pub(crate) fn singular_region(&self, chain: &[Complex64], holds: impl Fn(Complex64) -> bool) -> Option<Entry> {
        let is_singular = |material: &super::Material| {
            let kappas: Vec<_> = chain.iter().map(|k| material.medium(Complex64::I * k).kappa).collect();
            let mut steps = kappas.iter().zip(kappas.iter().cycle().skip(1));
            // A narrow line has its pole and its zero close together, and the cut between them may miss the chain.
            let has_line = |pole: &Pole| match *pole {
                Pole::Lorentz { resonance, damping, .. } => holds(
                    Complex64::from(resonance.powi(2) - 0.25 * damping.powi(2)).sqrt() + Complex64::I * 0.5 * damping,
                ),
                _ => false,
            };
            steps.any(|(a, b)| (a * b.conj()).re <= 0.0) || material.poles.iter().any(has_line)
        };
        self.materials[1..].iter().position(is_singular).map(Entry::Region)
    }
}

#[cfg(test)]
mod tests {
    use crate::Complex64;
    use crate::mesh::shapes;
    use crate::model::{Model, Selection, Wall};

    #[test]
    fn a_lossy_wall_in_the_open_is_no_gain() {
        let wall = Wall::impedance(Complex64::new(0.1, 0.0));
        let model = Model::builder(shapes::sphere(1.0, 0).unwrap()).wall(Selection::All, wall).build().unwrap();
        let [least, most] = model.loss_tangents(1.0);
        assert!(least == 0.0 && most > 0.0, "{least} to {most}");
    }
}
