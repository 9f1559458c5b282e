//! What a region absorbs: the work of its currents against their own field in its material.
//!
//! Unlike the flux of Poynting's vector, this is never negative, and converges as fast as the far field. It needs the
//! region's own operator, the more accurately the smaller the loss is.

use super::{Absorption, AbsorptionAccuracy, Solution};
use crate::system::discretization::Coefficients;
use crate::system::operator::assembly;
use crate::system::operator::budget::ErrorSources;
use crate::system::operator::defect::SampledRhs;
use crate::system::operator::problem::Problem;
use crate::system::operator::sampling::{Sampling, relative, root_sum_square, safety_factor};
use crate::system::operator::term::Domain;
use crate::system::settings::{Scope, Settings};

/// The share of the tolerance that the operator's error may take.
pub(crate) const ABSORPTION_SHARE: f64 = 0.7;
/// The same for each of its two sources, which add as squares, and the share at which a tighter operator aims.
const SOURCE_SHARE: f64 = 0.7 * ABSORPTION_SHARE;
const AIM: f64 = 0.15;
const LARGEST_STEP: f64 = 1e-4;
const MOST_ROUNDS: usize = 4;

impl Solution<'_> {
    /// What a lossy region absorbs, unless its operator is not finite.
    pub(super) fn absorption(&self, region: usize) -> Option<&Absorption> {
        self.absorptions[region].get_or_init(|| self.absorb(region, None, true)).as_ref()
    }

    /// Computes that, with the integrals of the problem that was `solved` if it is at hand. If it is to be `refined`,
    /// the operator is tightened until it meets the tolerance.
    pub(super) fn absorb(&self, region: usize, solved: Option<&Problem>, refined: bool) -> Option<Absorption> {
        self.stopwatch.time(|| self.absorb_untimed(region, solved, if refined { MOST_ROUNDS } else { 1 }))
    }

    fn absorb_untimed(&self, region: usize, solved: Option<&Problem>, rounds: usize) -> Option<Absorption> {
        let medium = self.medium(region);
        let [magnetic, electric] = medium.losses();
        let eta = medium.eta.norm();
        let tangent = (magnetic / eta).abs().max((electric * eta).abs()) / medium.kappa.norm();
        let settings = Settings { scope: Scope::FarField, ..self.settings };
        let mut problem = Problem::new(self.discretization, self.s, &settings).ok()?.for_losses(tangent, solved);

        let conjugate = Coefficients {
            all: self.signed_conjugate(&self.coefficients.all),
            stars: self.coefficients.stars.as_ref().map(|stars| self.signed_conjugate(stars)),
        };
        let radiated = self.null_field_power(region);
        for round in 1.. {
            let mut operator = assembly::assemble(&problem, Domain::Region(region)).ok()?;
            operator.use_double();
            let image = operator.galerkin_product(&self.coefficients);
            let power = image.reaction(&conjugate).re - radiated;

            let sampling = Sampling::new(&problem, [&self.coefficients.all[..]].into_iter(), 1);
            let defect =
                operator.defects(&problem, std::slice::from_ref(&self.coefficients), None, &sampling).remove(0);
            let size = |samples: &[SampledRhs; 2]| {
                let [a, b] = samples.each_ref().map(|sample| [sample.reaction(&conjugate)]);
                safety_factor(self.discretization) * root_sum_square([&a, &b], sampling.fraction)
            };
            let errors = [size(&defect.compression), tangent.min(1.0) * size(&defect.quadrature)];
            let [compression, quadrature] = errors.map(|error| {
                let share = relative(error, power.abs()) / problem.tolerance.0;
                if share > SOURCE_SHARE { (AIM / share).max(LARGEST_STEP) } else { 1.0 }
            });
            let tighter = problem.budget.tightened(ErrorSources { compression, quadrature, ..ErrorSources::ONE });
            if tighter == problem.budget || round == rounds {
                // The form is Re x̄ᵀSAx with the signs S, and A is symmetric.
                let mut gradient = operator.galerkin_product(&conjugate);
                gradient.add(&image.map(|part| self.signed_conjugate(part)));
                let accuracy = AbsorptionAccuracy { error: errors[0].hypot(errors[1]), gradient };
                return Some(Absorption { power, accuracy: Some(accuracy) });
            }
            problem.budget = tighter;
        }
        None
    }
}
