//! Where the power of a harmonic solution goes.

use super::{FarPowers, Solution};
use crate::model::Boundary;
use crate::system::operator::problem::Problem;
use crate::system::operator::sampling::relative;
use crate::{Complex64, Vec3};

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
    #[doc(alias = "extinction")]
    pub extinguished: f64,
    /// What each region absorbs, the exterior first. `None` for a lossy region that holds a dipole, around which
    /// the loss is infinite.
    pub by_region: Vec<Option<f64>>,
    /// What the wall on each triangle absorbs.
    pub by_triangle: Vec<f64>,
}

/// A real power that is less than this fraction of the apparent one has lost digits to cancellation.
const POWER_FACTOR: f64 = 0.05;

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
    /// The same as [`Power::extinguished`].
    pub fn extinction(&self) -> f64 {
        self.extinguished
    }

    /// What each region absorbs, and last what the walls do.
    fn losses(&self) -> impl Iterator<Item = f64> {
        self.by_region.iter().map(|loss| loss.unwrap_or(0.0)).chain([self.by_triangle.iter().sum()])
    }
}

/// The work of some sources on the currents.
struct Work {
    real: f64,
    /// What it would be if nothing cancelled.
    apparent: f64,
}

impl Solution<'_> {
    /// The balance of power, which has a meaning for imaginary s.
    ///
    /// The first call may be as costly as a solve: the loss in a region can need a matrix of its own.
    pub fn power(&self) -> Power {
        let (terms, formulas) = self.terms();
        formulas.apply(terms, |region| Some(self.absorption(region)?.power))
    }

    /// Finds the losses that need a region's own operator, with the integrals of the problem that was `solved`. Unless
    /// they are `refined`, they may miss the tolerance.
    pub(in crate::system) fn find_absorptions(&mut self, solved: &Problem, refined: bool) {
        let (_, Formulas { by_region, .. }) = self.terms();
        for region in (0..by_region.len()).filter(|&region| by_region[region] == Loss::Own) {
            self.absorptions[region] = self.absorb(region, Some(solved), refined).into();
        }
    }

    fn terms(&self) -> (Terms, Formulas) {
        let FarPowers { scattered, radiated } = *self.far_powers.get_or_init(|| self.far_powers(&self.dipoles));
        let by_triangle = self.wall_losses();
        let work = self.work(&self.exterior_rhs, &self.coefficients.all);
        let regions = 0..self.discretization.regions.len();
        let is_lossy = |&region: &usize| self.medium(region).losses() != [0.0; 2];
        let only_outside = self.dipoles.iter().all(|dipole| dipole.region == 0);
        let rest = work.real - scattered - by_triangle.iter().sum::<f64>();
        let takes_the_rest =
            only_outside && regions.clone().filter(is_lossy).count() == 1 && rest > POWER_FACTOR * work.apparent;
        let loss = |region: usize| match is_lossy(&region) {
            false => Loss::Zero,
            true if takes_the_rest => Loss::Rest,
            true if self.dipoles.iter().any(|dipole| dipole.region == region) => Loss::Infinite,
            true => Loss::Own,
        };
        let sums_extinction = only_outside && work.real.abs() < POWER_FACTOR * work.apparent;
        (
            Terms { scattered, radiated, work: work.real, by_triangle },
            Formulas { by_region: regions.map(loss).collect(), sums_extinction },
        )
    }

    /// The largest relative error of any power, from some estimates of the error in the currents.
    pub(in crate::system) fn power_error(&self, errors: &[&Solution]) -> f64 {
        let power = self.power();
        let changes = self.power_changes(errors);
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

    /// The change of the powers, to first order, for each of some changes of the currents.
    fn power_changes(&self, changes: &[&Solution]) -> Vec<Power> {
        let (_, formulas) = self.terms();
        let rule = self.far_rule(self.background().kappa, &self.dipoles);
        let of_currents = self.far_field(&rule.directions);
        let mut with_dipoles = of_currents.clone();
        self.add_far_fields(&self.dipoles, &rule.directions, &mut with_dipoles);
        let power_change = |change: &&Solution| {
            let far_change = change.far_field(&rule.directions);
            let cross_term = |far: &[Vec3<Complex64>]| {
                let products = far.iter().zip(&far_change).map(|(far, &change)| far.map(|z| z.conj()).dot(change).re);
                let integral: f64 = products.zip(&rule.solid_angles).map(|(product, weight)| weight * product).sum();
                self.discretization.model.background().intensity(2.0 * integral)
            };
            // The central difference of a quadratic form is exact.
            let [above, below] = [1.0, -1.0]
                .map(|sign| self.with_coefficients(self.coefficients.plus(sign, &change.coefficients)).wall_losses());
            let terms = Terms {
                scattered: cross_term(&of_currents),
                radiated: cross_term(&with_dipoles),
                work: self.work(&self.exterior_rhs, &change.coefficients.all).real,
                by_triangle: above.iter().zip(below).map(|(above, below)| 0.5 * (above - below)).collect(),
            };
            formulas.apply(terms, |region| {
                Some(self.absorption(region)?.accuracy.as_ref()?.gradient.reaction(&change.coefficients).re)
            })
        };
        changes.iter().map(power_change).collect()
    }

    /// The relative error that the regions' own operators make in the absorbed power.
    pub(in crate::system) fn absorption_error(&self) -> f64 {
        let own = self.absorptions.iter().filter_map(|absorption| absorption.get()?.as_ref()?.accuracy.as_ref());
        relative(own.map(|accuracy| accuracy.error).fold(0.0, f64::hypot), self.power().losses().fold(0.0, f64::hypot))
    }

    /// How far the work of a right-hand side is from what is scattered and lost in walls, relative to the apparent
    /// power. A model with regions may take more, but not less.
    pub(in crate::system) fn energy_defect(&self, b: &[Complex64]) -> f64 {
        let regions = self.discretization.regions.len();
        if (0..regions).flat_map(|region| self.medium(region).losses()).any(|loss| loss < 0.0) {
            return 0.0;
        }
        // A dipole far away would call for countless directions, which the currents' own field does not need.
        let FarPowers { scattered, .. } = match self.dipoles.is_empty() {
            true => *self.far_powers.get_or_init(|| self.far_powers(&[])),
            false => self.far_powers(&[]),
        };
        let work = self.work(b, &self.coefficients.all);
        let rest = work.real - scattered - self.wall_losses().iter().sum::<f64>();
        let defect = if regions > 1 { (-rest).max(0.0) } else { rest.abs() };
        defect / work.apparent.max(f64::MIN_POSITIVE)
    }

    /// ½ Re ∫(E·j* + H·m*) for the right-hand side (E, −H).
    fn work(&self, b: &[Complex64], coefficients: &[Complex64]) -> Work {
        let mut work = Work { real: 0.0, apparent: 0.0 };
        for term in b.iter().zip(self.signed_conjugate(coefficients)).map(|(b, x)| b * x) {
            work.real += term.re;
            work.apparent += term.norm_sqr().sqrt();
        }
        work
    }

    /// ½ Re ∫ j*·Z j on each triangle.
    fn wall_losses(&self) -> Vec<f64> {
        let discretization = self.discretization;
        let model = discretization.model;
        let mut by_triangle = vec![0.0; discretization.elements.len()];
        if !discretization.has_magnetic() {
            return by_triangle;
        }
        for (region, functions) in discretization.regions.iter().enumerate() {
            let [currents, _] = self.currents_of(region);
            let triangles = functions.elements().iter().map(|&triangle| triangle as usize);
            for triangle in triangles.filter(|&triangle| model.boundary(triangle) == Boundary::Impedance) {
                let side = if model.sides(triangle)[0] == Some(region) { 0 } else { 1 };
                let impedance = model.impedance(triangle, side, self.s);
                let resistance = impedance.mass.map(|row| Vec3(row).map(|z| z.re));
                let density = |j: Vec3<Complex64>| j.map(|z| z.conj()).dot(Vec3(resistance.map(|row| j.dot(row)))).re;
                let element = &discretization.elements[triangle];
                let ohmic = currents[triangle].integrate(element, density);
                let of_charge = impedance.divergence.re * currents[triangle].squared_divergence(element);
                by_triangle[triangle] += 0.5 * (ohmic + of_charge);
            }
        }
        by_triangle
    }
}
