//! Where the power of a harmonic solution goes.

use super::Solution;
use super::excitation::Dipole;
use super::outputs::relative;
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
    /// the loss is infinite.
    pub by_region: Vec<Option<f64>>,
    /// What the wall on each triangle absorbs.
    pub by_triangle: Vec<f64>,
}

/// A real power that is less than this fraction of the apparent one has lost digits to cancellation.
const POWER_FACTOR: f64 = 0.05;

/// κη = sμ and κ/η = sε, whose real parts are the losses.
pub(super) fn losses(medium: Medium) -> [f64; 2] {
    [medium.kappa * medium.eta, medium.kappa / medium.eta]
        .map(|z| if z.re.abs() > 1e-14 * z.norm() { z.re } else { 0.0 })
}

/// How the loss in a region is found.
#[derive(Clone, Copy, PartialEq)]
enum Loss {
    Zero,
    /// It is what the balance leaves.
    Rest,
    /// It comes from the region's own operator.
    Own,
    /// The region holds a dipole.
    Infinite,
}

/// The terms of the balance that need no operator, or small changes of them.
struct Terms {
    scattered: f64,
    radiated: f64,
    work: f64,
    by_triangle: Vec<f64>,
}

/// Which formulas keep the most digits.
struct Formulas {
    by_region: Vec<Loss>,
    /// Whether the extinction is the sum of the rest, and not the work.
    sums_extinction: bool,
}

impl Formulas {
    /// The powers. They are linear in the `terms` and in what regions absorb by their `own` operators.
    fn apply(&self, terms: Terms, own: impl Fn(usize) -> Option<f64>) -> Power {
        let Terms { scattered, radiated, work, by_triangle } = terms;
        let walls: f64 = by_triangle.iter().sum();
        let absorbed = |(region, loss): (usize, &Loss)| match loss {
            Loss::Zero => Some(0.0),
            Loss::Rest => Some(work - scattered - walls),
            Loss::Own => own(region),
            Loss::Infinite => None,
        };
        let by_region: Vec<_> = self.by_region.iter().enumerate().map(absorbed).collect();
        let balance = by_region.iter().copied().sum::<Option<f64>>().map(|absorbed| scattered + walls + absorbed);
        let extinguished = balance.filter(|_| self.sums_extinction).unwrap_or(work);
        Power { scattered, radiated, extinguished, by_region, by_triangle }
    }
}

impl Power {
    /// What each region absorbs, and last what the walls do.
    fn losses(&self) -> impl Iterator<Item = f64> {
        self.by_region.iter().map(|loss| loss.unwrap_or(0.0)).chain([self.by_triangle.iter().sum()])
    }
}

impl Solution<'_> {
    /// The balance of power, which has a meaning for imaginary s.
    pub fn power(&self) -> Power {
        let (terms, formulas) = self.terms();
        formulas.apply(terms, |region| Some(self.absorption(region)?.power))
    }

    /// The regions whose loss comes from their own operator.
    pub(super) fn regions_with_own_loss(&self) -> Vec<usize> {
        let by_region = self.terms().1.by_region;
        (0..by_region.len()).filter(|&region| by_region[region] == Loss::Own).collect()
    }

    fn terms(&self) -> (Terms, Formulas) {
        let [scattered, radiated] = *self.far_powers.get_or_init(|| self.far_powers(&self.dipoles));
        let (by_triangle, [work, apparent]) = (self.wall_losses(), self.work(&self.exterior_load, &self.fluxes.all));
        let regions = 0..self.discretization.regions.len();
        let is_lossy = |&region: &usize| losses(self.discretization.model.medium(region, self.s)) != [0.0; 2];
        let only_outside = self.dipoles.iter().all(|dipole| dipole.region == 0);
        let rest = work - scattered - by_triangle.iter().sum::<f64>();
        let takes_the_rest =
            only_outside && regions.clone().filter(is_lossy).count() == 1 && rest > POWER_FACTOR * apparent;
        let loss = |region: usize| match is_lossy(&region) {
            false => Loss::Zero,
            true if takes_the_rest => Loss::Rest,
            true if self.dipoles.iter().any(|dipole| dipole.region == region) => Loss::Infinite,
            true => Loss::Own,
        };
        let sums_extinction = only_outside && work.abs() < POWER_FACTOR * apparent;
        (
            Terms { scattered, radiated, work, by_triangle },
            Formulas { by_region: regions.map(loss).collect(), sums_extinction },
        )
    }

    /// The largest relative error of any power, from some estimates of the error in the currents.
    pub(super) fn power_error(&self, errors: &[&Solution]) -> f64 {
        let (power, (_, formulas)) = (self.power(), self.terms());
        let (directions, weights) = self.far_rule(self.s, &self.dipoles);
        let far = self.far_field(&directions);
        let change = |error: &&Solution| {
            let (mut scattered, mut radiated) = (0.0, 0.0);
            for (index, change) in error.far_field(&directions).into_iter().enumerate() {
                let own = |sum, dipole: &Dipole| sum + dipole.far_field(self.s, directions[index]);
                let cross_term = |far: Vec3<Complex64>| 2.0 * weights[index] * far.map(|z| z.conj()).dot(change).re;
                scattered += cross_term(far[index]);
                radiated += cross_term(self.dipoles.iter().fold(far[index], own));
            }
            // The central difference of a quadratic form is exact.
            let [above, below] =
                [1.0, -1.0].map(|sign| self.with_fluxes(self.fluxes.plus(sign, &error.fluxes)).wall_losses());
            let by_triangle = above.iter().zip(below).map(|(above, below)| 0.5 * (above - below)).collect();
            let terms =
                Terms { scattered, radiated, work: self.work(&self.exterior_load, &error.fluxes.all)[0], by_triangle };
            formulas.apply(terms, |region| {
                Some(self.absorption(region)?.accuracy.as_ref()?.gradient.tested(&error.fluxes).re)
            })
        };
        let changes: Vec<_> = errors.iter().map(change).collect();
        let error =
            |square: &dyn Fn(&Power) -> f64| (changes.iter().map(square).sum::<f64>() / changes.len() as f64).sqrt();
        let squared_losses = |power: &Power| power.losses().map(|loss| loss * loss).sum::<f64>();
        // Beside a dipole the extinction may have either sign, and pass through zero.
        let extinguished = power.extinguished.abs().max(power.scattered);
        let errors = [
            relative(error(&|change| change.scattered.powi(2)), power.scattered),
            relative(error(&|change| change.radiated.powi(2)), power.radiated),
            relative(error(&|change| change.extinguished.powi(2)), extinguished),
            relative(error(&squared_losses), squared_losses(&power).sqrt()),
        ];
        errors.into_iter().fold(0.0, f64::max)
    }

    /// The relative error that the regions' own operators make in the absorbed power.
    pub(super) fn absorption_error(&self) -> f64 {
        let own = self.absorptions.iter().filter_map(|absorption| absorption.get()?.as_ref()?.accuracy.as_ref());
        relative(own.map(|accuracy| accuracy.error).fold(0.0, f64::hypot), self.power().losses().fold(0.0, f64::hypot))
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
        let terms = load.iter().zip(self.signed_conjugate(fluxes)).map(|(load, flux)| load * flux);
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
    pub(super) fn leak(&self, region: usize) -> f64 {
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
}
