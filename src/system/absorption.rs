//! What a region absorbs: the work of its currents against their own field in its material.
//!
//! Unlike the flux of Poynting's vector, this is never negative, and converges as fast as the far field. It needs the
//! region's own operator, the more accurately the smaller the loss is.

use super::control::{Sources, safety};
use super::formulation::{Fluxes, Formulation, Load, SampledLoad};
use super::outputs::relative;
use super::power::losses;
use super::sampling::{Sampling, root_sum_square};
use super::setup::Setup;
use super::{Settings, Solution};
use crate::Complex64;

/// The share of the tolerance that the operator's error may take, and that at which a tighter operator aims.
pub(super) const SHARE: f64 = 0.7;
const AIM: f64 = 0.15;
const MOST_ROUNDS: usize = 4;
/// The first compression is as much tighter as the loss tangent is small, down to this.
const LEAST_TANGENT: f64 = 1e-6;
/// The same for the rule of far pairs. The error of close pairs is reactive, but for about the loss tangent.
const LEAST_FAR_SHARE: f64 = 0.01;

/// The power that a region absorbs.
#[derive(Clone, Debug)]
pub(super) struct Absorption {
    pub power: f64,
    /// A record does not keep it.
    pub accuracy: Option<Accuracy>,
}

/// What decides the error of an absorption.
#[derive(Clone, Debug)]
pub(super) struct Accuracy {
    /// The error that the region's operator makes.
    pub error: f64,
    /// The power changes by the real part of this load's product with a change of the currents.
    pub gradient: Load,
}

impl Solution<'_> {
    /// What a lossy region absorbs, unless its operator is not finite.
    pub(super) fn absorption(&self, region: usize) -> Option<&Absorption> {
        self.absorptions[region].get_or_init(|| self.absorb(region, None, MOST_ROUNDS)).as_ref()
    }

    /// Finds the absorptions with the integrals of the `system` that was solved. Only those that are `final` are
    /// refined until they meet the tolerance.
    pub(super) fn absorb_with(&mut self, system: &Setup, is_final: bool) {
        for region in self.regions_with_own_loss() {
            let absorption = self.absorb(region, Some(system), if is_final { MOST_ROUNDS } else { 1 });
            self.absorptions[region] = absorption.into();
        }
    }

    fn absorb(&self, region: usize, system: Option<&Setup>, rounds: usize) -> Option<Absorption> {
        self.stopwatch.time(|| self.absorb_untimed(region, system, rounds))
    }

    fn absorb_untimed(&self, region: usize, system: Option<&Setup>, rounds: usize) -> Option<Absorption> {
        let mut setup = Setup::new(
            self.discretization,
            self.s,
            &Settings { scope: crate::system::Scope::FarField, ..self.settings },
        )
        .ok()?;
        setup.only = Some(region);
        let medium = setup.media[region];
        let [magnetic, electric] = losses(medium);
        let eta = medium.eta.norm();
        let tangent = (magnetic / eta).abs().max((electric * eta).abs()) / medium.kappa.norm();
        let compression = tangent.clamp(LEAST_TANGENT, 1.0);
        setup.budget = setup.budget.tightened(Sources { compression, ..Sources::ONE });
        let far_tolerance = setup.budget.quadrature * tangent.clamp(LEAST_FAR_SHARE, 1.0);
        if let Some(system) = system {
            (setup.budget.quadrature, setup.cache) = (system.budget.quadrature, system.cache.clone());
        }
        setup.budget.far_share = (far_tolerance / setup.budget.quadrature).min(1.0);

        let (conjugate, lost) = (self.conjugate(), self.leak(region));
        for round in 1.. {
            let mut operator = Formulation::assemble(&setup).ok()?;
            operator.use_double();
            let load = operator.load_of(&setup, &self.fluxes);
            let power = load.tested(&conjugate).re - lost;

            let sampling = Sampling::new(&setup, [&self.fluxes.all[..]].into_iter(), 1);
            let defect = operator.defects(&setup, std::slice::from_ref(&self.fluxes), None, &sampling).remove(0);
            let size = |samples: &[SampledLoad; 2]| {
                let [a, b] = samples.each_ref().map(|sample| [sample.tested(&conjugate)]);
                safety(self.discretization) * root_sum_square([&a, &b], sampling.fraction)
            };
            let errors = [size(&defect.compression), tangent.min(1.0) * size(&defect.quadrature)];
            let [compression, quadrature] = errors.map(|error| {
                let share = relative(error, power.abs()) / self.settings.tolerance;
                if share > 0.7 * SHARE { (AIM / share).max(1e-4) } else { 1.0 }
            });
            let tighter = setup.budget.tightened(Sources { compression, quadrature, ..Sources::ONE });
            if tighter == setup.budget || round == rounds {
                // The form is Re x̄ᵀSAx with the signs S, and A is symmetric.
                let gradient = operator.load_of(&setup, &conjugate).plus(&load.map(|load| self.signed_conjugate(load)));
                return Some(Absorption {
                    power,
                    accuracy: Some(Accuracy { error: errors[0].hypot(errors[1]), gradient }),
                });
            }
            setup.budget = tighter;
        }
        None
    }

    /// The currents whose product with a load has the load's work as its real part.
    fn conjugate(&self) -> Fluxes {
        let stars = self.fluxes.stars.as_ref().map(|stars| self.signed_conjugate(stars));
        Fluxes { all: self.signed_conjugate(&self.fluxes.all), stars }
    }

    /// ½ j̄ and −½ m̄.
    pub(super) fn signed_conjugate(&self, values: &[Complex64]) -> Vec<Complex64> {
        let tree = &self.discretization.tree;
        let signs = tree.root().sites.clone().flat_map(|site| tree.unknowns(site..site + 1).zip([0.5, -0.5]));
        signs.map(|(unknown, sign)| values[unknown].conj() * sign).collect()
    }
}
