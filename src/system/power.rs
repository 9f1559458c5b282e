//! Where the power of a harmonic solution goes.

use super::excitation::Dipole;
use super::formulation::Formulation;
use super::setup::Setup;
use super::{Settings, Solution};
use crate::model::{Boundary, Medium};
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
    /// What the body takes from the sources in the exterior: their work on the currents, as in the optical theorem.
    /// Where nearly all of that is reactive, the sum of what is scattered and absorbed is more accurate, and is given.
    pub extinguished: f64,
    /// What each region absorbs, the exterior first. `None` for a lossy region that holds a dipole, around which
    /// the loss is infinite, and where the loss is too small to be resolved.
    pub by_region: Vec<Option<f64>>,
    /// What the wall on each triangle absorbs.
    pub by_triangle: Vec<f64>,
}

/// A real power that is less than this fraction of the apparent one has lost digits to cancellation.
const POWER_FACTOR: f64 = 0.05;

/// κη = sμ and κ/η = sε, whose real parts are the losses.
fn losses(medium: Medium) -> [f64; 2] {
    [medium.kappa * medium.eta, medium.kappa / medium.eta]
        .map(|z| if z.re.abs() > 1e-14 * z.norm() { z.re } else { 0.0 })
}

impl Solution<'_> {
    /// The balance of power, which has a meaning for imaginary s.
    pub fn power(&self) -> Power {
        let ([scattered, radiated], by_triangle) =
            (*self.far_powers.get_or_init(|| self.far_powers(&self.dipoles)), self.wall_losses());
        let (walls, [work, apparent]) =
            (by_triangle.iter().sum::<f64>(), self.work(&self.exterior_load, &self.fluxes.all));
        let regions = 0..self.discretization.regions.len();
        let is_lossy = |&region: &usize| losses(self.discretization.model.medium(region, self.s)) != [0.0; 2];
        let only_outside = self.dipoles.iter().all(|dipole| dipole.region == 0);
        let rest = work - scattered - walls;
        let takes_the_rest =
            only_outside && regions.clone().filter(is_lossy).count() == 1 && rest > POWER_FACTOR * apparent;
        let absorbed = |region: usize| match is_lossy(&region) {
            false => Some(0.0),
            true if takes_the_rest => Some(rest),
            true if self.dipoles.iter().any(|dipole| dipole.region == region) => None,
            true => self.stopwatch.time(|| self.absorbed(region)),
        };
        let by_region: Vec<_> = regions.map(absorbed).collect();
        let balance = by_region.iter().copied().sum::<Option<f64>>().map(|absorbed| scattered + walls + absorbed);
        let extinguished = balance.filter(|_| only_outside && work.abs() < POWER_FACTOR * apparent).unwrap_or(work);
        Power { scattered, radiated, extinguished, by_region, by_triangle }
    }

    /// How far the work of a load is from what is scattered and lost in walls, relative to the apparent power. A
    /// model with regions may take more, but not less.
    pub(super) fn energy_defect(&self, load: &[Complex64]) -> f64 {
        let (model, [work, apparent]) = (self.discretization.model, self.work(load, &self.fluxes.all));
        if (0..model.region_count()).flat_map(|region| losses(model.medium(region, self.s))).any(|loss| loss < 0.0) {
            return 0.0;
        }
        // A dipole far away would call for countless directions, which the currents' own field does not need.
        let [scattered, _] = match self.dipoles.is_empty() {
            true => *self.far_powers.get_or_init(|| self.far_powers(&[])),
            false => self.far_powers(&[]),
        };
        let rest = work - scattered - self.wall_losses().iter().sum::<f64>();
        (if model.region_count() > 1 { (-rest).max(0.0) } else { rest.abs() }) / apparent.max(f64::MIN_POSITIVE)
    }

    /// ½ Re ∫(E·j* + H·m*) for the load (E, −H), and what it would be if nothing cancelled.
    fn work(&self, load: &[Complex64], fluxes: &[Complex64]) -> [f64; 2] {
        let tree = &self.discretization.tree;
        let unknowns = tree.root().sites.clone().flat_map(|site| tree.unknowns(site..site + 1).zip([0.5, -0.5]));
        let terms = unknowns.map(|(unknown, sign)| load[unknown] * fluxes[unknown].conj() * sign);
        terms.fold([0.0; 2], |[real, apparent], term| [real + term.re, apparent + term.norm_sqr().sqrt()])
    }

    /// Directions and weights for ½∮ in the far field of a medium: Gauss's rule in cos θ and the trapezoidal rule in φ.
    fn far_rule(&self, kappa: Complex64, dipoles: &[Dipole]) -> (Vec<Vec3>, Vec<f64>) {
        let outside = dipoles.iter().filter(|dipole| dipole.region == 0).map(|dipole| dipole.position);
        let points = self.discretization.model.surface().vertices().iter().copied().chain(outside);
        let center = BoundingBox::around(points.clone()).center();
        // F has the bandwidth k × radius, and a tail that falls faster than any power.
        let size = kappa.norm() * points.map(|point| (point - center).norm()).fold(0.0, f64::max);
        let rings = (size + 0.5 * (-self.tolerance.log10()).powf(2.0 / 3.0) * (size.cbrt() + 1.0)) as usize + 2;
        let (mut directions, mut weights) = (Vec::new(), Vec::new());
        for (cosine, weight) in gauss_legendre(rings) {
            let sine = (1.0 - cosine * cosine).sqrt();
            let azimuths = (0..2 * rings).map(|i| PI * i as f64 / rings as f64);
            directions.extend(azimuths.map(|phi| Vec3::new(sine * phi.cos(), sine * phi.sin(), cosine)));
            weights.resize(directions.len(), weight * PI / rings as f64);
        }
        (directions, weights)
    }

    /// ½∮|F|² without and with these dipoles.
    fn far_powers(&self, dipoles: &[Dipole]) -> [f64; 2] {
        let (directions, weights) = self.far_rule(self.s, dipoles);
        let mut sums = [0.0; 2];
        for ((currents, &direction), weight) in self.far_field(&directions).into_iter().zip(&directions).zip(weights) {
            let all = dipoles.iter().fold(currents, |sum, dipole| sum + dipole.far_field(self.s, direction));
            sums = [sums[0] + weight * currents.norm().powi(2), sums[1] + weight * all.norm().powi(2)];
        }
        sums
    }

    /// What the error of a faint region's currents radiates in its own medium. That is part of their work but no
    /// loss, and it may well be the greater part.
    fn leak(&self, region: usize) -> f64 {
        let Some(&faint) = self.discretization.model.faint(self.s).find(region) else { return 0.0 };
        let (directions, weights) = self.far_rule(self.s, &[]);
        let nulls = self.null_far_field(&faint, &directions, self.tolerance * faint.contrast.max(1e-10));
        let admittance = self.discretization.model.medium(region, self.s).eta.finv().re;
        nulls.iter().zip(weights).map(|(null, weight)| admittance * weight * null.norm().powi(2)).sum()
    }

    /// What the enclosed regions' currents radiate in their own media. The exact currents radiate nothing, but the
    /// discrete ones lose this to the equations. A region that absorbs it before it can leave does not count.
    pub(super) fn stray_power(&self) -> f64 {
        let (model, bounds) = (self.discretization.model, self.discretization.model.surface().bounding_box());
        let of_region = |region: usize| {
            let Medium { kappa, eta } = model.medium(region, self.s);
            if kappa.re.abs() * bounds.diameter() > 1.0 {
                return 0.0;
            }
            let (directions, weights) = self.far_rule(kappa, &[]);
            let nulls = self.far_field_in(region, &directions, self.tolerance).into_iter().zip(&directions);
            let sizes = nulls.map(|(null, direction)| null.norm() * (-kappa.re * direction.dot(bounds.center())).exp());
            sizes.zip(weights).map(|(size, weight)| eta.finv().re * weight * size * size).sum()
        };
        (1..model.region_count()).map(of_region).sum()
    }

    /// ½ Re ∫ j*·Z j on each triangle.
    fn wall_losses(&self) -> Vec<f64> {
        let (discretization, model) = (self.discretization, self.discretization.model);
        let mut by_triangle = vec![0.0; discretization.elements.len()];
        for (region, space) in discretization.regions.iter().enumerate().filter(|_| discretization.is_magnetic()) {
            let [currents, _] = self.currents_of(region);
            for triangle in
                space.triangles().iter().map(|&t| t as usize).filter(|&t| model.boundary(t) == Boundary::Impedance)
            {
                let (element, current) = (&discretization.elements[triangle], currents[triangle]);
                let impedance =
                    model.impedance(triangle, usize::from(model.sides(triangle)[0] != Some(region)), self.s);
                let ohmic = Rule::of_degree(2, 2).nodes.iter().map(|node| {
                    let j = current.mean + element.offset(node).times(current.slope);
                    node.weight
                        * j.map(|z| z.conj()).dot(Vec3(impedance.mass.map(|row| j.dot(Vec3(row).map(|z| z.re))))).re
                });
                by_triangle[triangle] +=
                    0.5 * (ohmic.sum::<f64>() + impedance.divergence.re * current.outflow.norm_sqr()) / element.area;
            }
        }
        by_triangle
    }

    /// What a region absorbs is the work of its currents against their own field in its material. Unlike the flux of
    /// Poynting's vector, this is never negative, and converges as fast as the far field. It needs the region's own
    /// operator, the more accurately the smaller the loss is.
    fn absorbed(&self, region: usize) -> Option<f64> {
        let mut setup = Setup::new(self.discretization, self.s, &Settings { distant: true, ..self.settings }).ok()?;
        let (budget, medium) = (setup.budget, setup.media[region]);
        let [magnetic, electric] = losses(medium);
        let tangent =
            (magnetic / medium.eta.norm()).abs().max((electric * medium.eta.norm()).abs()) / medium.kappa.norm();
        let mut factor = tangent.max(1e-6).max(2e-12 / budget.block);
        setup.only = Some(region);
        while factor * budget.block > 1e-12 {
            (setup.budget.block, setup.budget.quadrature) =
                (factor * budget.block, factor.max(0.01) * budget.quadrature);
            let load = Formulation::assemble(&setup).ok()?.load_of(&setup, &self.fluxes);
            let stars = self.fluxes.stars.as_ref().unwrap_or(&self.fluxes.all);
            let ([a, first], [b, second]) =
                (self.work(&load.general, &self.fluxes.all), self.work(&load.gradient, stars));
            let power_factor = (a + b).abs() / (first + second).max(f64::MIN_POSITIVE);
            if power_factor >= POWER_FACTOR * factor || first + second == 0.0 {
                return Some(a + b - self.leak(region));
            }
            factor = (3.0 * power_factor).max(1e-4 * factor);
        }
        None
    }
}
