//! Where the power of a harmonic solution goes.

use super::Solution;
use super::local::{Face, inward_normal};
use crate::bem::Current;
use crate::model::Boundary;
use crate::quadrature::{Rule, gauss_legendre};
use crate::{BoundingBox, Complex64, Vec3};
use std::f64::consts::PI;

/// Powers in the mean over a period, for phasors that are peak values.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Power {
    /// What the surface currents send to infinity.
    pub scattered: f64,
    /// The same together with the dipoles in the exterior: all that an antenna radiates.
    pub radiated: f64,
    /// What the body takes from the sources in the exterior.
    pub extinguished: f64,
    /// What each region absorbs, the exterior first. `None` for a lossy region that holds a dipole, around which
    /// the loss is infinite.
    pub by_region: Vec<Option<f64>>,
    /// What the wall on each triangle absorbs.
    pub by_triangle: Vec<f64>,
}

impl Solution<'_> {
    /// The balance of power, which has a meaning for imaginary s.
    pub fn power(&self) -> Power {
        let [scattered, radiated] = self.far_powers();
        let mut by_triangle = vec![0.0; self.discretization.elements.len()];
        let regions = 0..self.discretization.regions.len();
        let by_region = regions.map(|region| self.absorbed(region, &mut by_triangle)).collect();
        // ½ Re ∫(E·j* + H·m*), where the load is (E, −H).
        let work = |unknown: usize| 0.5 * (self.exterior_load[unknown] * self.coefficients[unknown].conj()).re;
        let mut links: Vec<_> = self.discretization.regions[0].links.iter().collect();
        links.dedup_by_key(|link| link.unknown);
        let extinguished =
            links.iter().map(|link| work(link.unknown) - if link.magnetic { work(link.unknown + 1) } else { 0.0 });
        Power { scattered, radiated, extinguished: extinguished.sum(), by_region, by_triangle }
    }

    /// ½∮|F|² without and with the dipoles, by Gauss's rule in cos θ and the trapezoidal rule in φ.
    fn far_powers(&self) -> [f64; 2] {
        let outside = self.dipoles.iter().filter(|dipole| dipole.region == 0).map(|dipole| dipole.position);
        let points = self.discretization.model.surface().vertices().iter().copied().chain(outside);
        let center = BoundingBox::around(points.clone()).center();
        // F has the bandwidth k × radius, and a tail that falls faster than any power.
        let size = self.s.norm() * points.map(|point| (point - center).norm()).fold(0.0, f64::max);
        let rings = (size + 0.5 * (-self.tolerance.log10()).powf(2.0 / 3.0) * (size.cbrt() + 1.0)) as usize + 2;
        let (mut directions, mut weights) = (Vec::new(), Vec::new());
        for (cosine, weight) in gauss_legendre(rings) {
            let sine = (1.0 - cosine * cosine).sqrt();
            let azimuths = (0..2 * rings).map(|i| PI * i as f64 / rings as f64);
            directions.extend(azimuths.map(|phi| Vec3::new(sine * phi.cos(), sine * phi.sin(), cosine)));
            weights.resize(directions.len(), weight * PI / rings as f64);
        }
        let mut sums = [0.0; 2];
        for ((currents, &direction), weight) in self.far_field(&directions).into_iter().zip(&directions).zip(weights) {
            let all = self.dipoles.iter().fold(currents, |sum, dipole| sum + dipole.far_field(self.s, direction));
            sums = [sums[0] + weight * currents.norm().powi(2), sums[1] + weight * all.norm().powi(2)];
        }
        sums
    }

    /// What a region absorbs: the flux in through its interfaces, less the losses in its walls, which are added to
    /// `by_triangle`.
    fn absorbed(&self, region: usize, by_triangle: &mut [f64]) -> Option<f64> {
        let (discretization, model) = (self.discretization, self.discretization.model);
        let [j, m] = self.currents_of(region);
        let mut net = 0.0;
        for triangle in discretization.regions[region].triangles().iter().map(|&triangle| triangle as usize) {
            let (element, side) =
                (&discretization.elements[triangle], usize::from(model.sides(triangle)[0] != Some(region)));
            let at = |current: &Current, node| current.mean + element.offset(node).times(current.slope);
            // ½ Re ∫ j*·u, with both given times the area.
            let work = |u: &dyn Fn(Vec3<Complex64>, Vec3<Complex64>) -> Vec3<Complex64>| {
                let values = Rule::of_degree(2, 2).nodes.iter().map(|node| {
                    let (j, m) = (at(&j[triangle], node), at(&m[triangle], node));
                    node.weight * j.map(|z| z.conj()).dot(u(j, m)).re
                });
                0.5 * values.sum::<f64>() / element.area
            };
            match model.boundary(triangle) {
                Boundary::Conductor => {}
                Boundary::Interface => {
                    let normal = inward_normal(discretization, Face { region, triangle, side, element });
                    net += work(&|_, m| m.cross(normal));
                }
                Boundary::Impedance => {
                    let impedance = model.impedance(triangle, side, self.s);
                    let charge = 2.0 * impedance.divergence.re * j[triangle].slope.norm_sqr() / element.area;
                    let loss = work(&|j, _| Vec3(impedance.mass.map(|row| Vec3(row).dot(j)))) + charge;
                    by_triangle[triangle] += loss;
                    net -= loss;
                }
            }
        }
        // κη = sμ and κ/η = sε are imaginary in a material without loss.
        let medium = model.medium(region, self.s);
        let is_lossless =
            [medium.kappa * medium.eta, medium.kappa / medium.eta].iter().all(|z| z.re.abs() <= 1e-14 * z.norm());
        let has_dipole = self.dipoles.iter().any(|dipole| dipole.region == region);
        if is_lossless { Some(0.0) } else { (!has_dipole).then_some(net) }
    }
}
