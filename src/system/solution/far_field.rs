//! The far field of the surface currents, and the power that it carries.
//!
//! The exterior and the [low-contrast](crate::model::LowContrast) regions share one field, as they do in the
//! [near field](super::near_field).

use super::{FarPowers, Solution};
use crate::bem::WaveQuadrature;
use crate::model::{FarDirections, LowContrastRegion, Medium};
use crate::system::rhs::dipole::Dipole;
use crate::tolerance::QuadratureTolerance;
use crate::{BoundingBox, Complex64, Vec3};
use rayon::prelude::*;
use std::f64::consts::PI;

/// The least share of the tolerance for the fields of a region of very low contrast.
const LEAST_CONTRAST: f64 = 1e-10;

impl Solution<'_> {
    /// The amplitude F of the body's far field F e^{−sr}/r, in each direction of unit length.
    pub fn far_field(&self, directions: &[Vec3]) -> Vec<Vec3<Complex64>> {
        let mut amplitudes = self.stopwatch.time(|| self.far_field_of_currents(directions));
        self.add_far_fields(&self.damping_dipoles, directions, &mut amplitudes);
        amplitudes
    }

    /// Adds the far fields of some dipoles to the `amplitudes` in these directions.
    pub(in crate::system) fn add_far_fields(
        &self,
        dipoles: &[Dipole],
        directions: &[Vec3],
        amplitudes: &mut [Vec3<Complex64>],
    ) {
        let background = self.background();
        for dipole in dipoles {
            for (sum, &direction) in amplitudes.iter_mut().zip(directions) {
                *sum += dipole.far_field(background, direction);
            }
        }
    }

    fn far_field_of_currents(&self, directions: &[Vec3]) -> Vec<Vec3<Complex64>> {
        if directions.is_empty() {
            return Vec::new();
        }
        let low_contrast = self.discretization.model.low_contrast(self.s);
        let tolerance = self.quadrature * low_contrast.remainder();
        let mut amplitudes = self.far_field_in(0, directions, tolerance);
        for region in &low_contrast.0 {
            let nulls = self.null_far_field(region, directions, tolerance);
            amplitudes.iter_mut().zip(nulls).for_each(|(amplitude, null)| *amplitude += null);
        }
        amplitudes
    }

    /// The far field of a low-contrast region in its own medium, which is all error. It is given the background's phase
    /// at the region's centre.
    fn null_far_field(
        &self,
        low: &LowContrastRegion,
        directions: &[Vec3],
        tolerance: QuadratureTolerance,
    ) -> Vec<Vec3<Complex64>> {
        let lag = self.medium(low.region).kappa - self.background().kappa;
        let nulls = self.far_field_in(low.region, directions, tolerance).into_iter().zip(directions);
        nulls.map(|(null, direction)| null * (-lag * direction.dot(low.bounds.center())).exp()).collect()
    }

    /// The far field of a region's currents if its medium filled all space. It includes the dipoles of any region
    /// but the exterior.
    fn far_field_in(&self, region: usize, directions: &[Vec3], tolerance: QuadratureTolerance) -> Vec<Vec3<Complex64>> {
        let functions = &self.discretization.regions[region];
        let Medium { kappa, eta } = self.medium(region);
        let quadrature = WaveQuadrature::new(&functions.space, functions.elements(), kappa, tolerance);
        let [j, m] = self.currents_of(region);
        let j = quadrature.weigh(&j);
        let m = functions.has_magnetic().then(|| quadrature.weigh(&m));
        let amplitude = |&direction: &Vec3| {
            let [mut j, m] = match &m {
                Some(m) => quadrature.radiate([&j, m], direction),
                None => [quadrature.radiate([&j], direction)[0], Vec3::default()],
            };
            for dipole in self.dipoles.iter().filter(|dipole| region > 0 && dipole.region == region) {
                j += dipole.moment * (kappa * direction.dot(dipole.position)).exp();
            }
            (j.cross(direction) * eta - m).cross(direction) * (kappa / (4.0 * PI))
        };
        directions.par_iter().map(amplitude).collect()
    }

    /// A rule for the power in the far field of the currents and of some dipoles, in a medium with this κ.
    pub(super) fn far_rule(&self, kappa: Complex64, dipoles: &[Dipole]) -> FarDirections {
        let model = self.discretization.model;
        let outside = dipoles.iter().filter(|dipole| dipole.region == 0).map(|dipole| dipole.position);
        let points = model.surface().vertices().iter().copied().chain(outside);
        let center = BoundingBox::around(points.clone()).center();
        // F has the bandwidth k × radius, and an excess bandwidth that grows with the digits.
        let bandwidth = kappa.norm() * points.map(|point| (point - center).norm()).fold(0.0, f64::max);
        let excess = 0.5 * (-self.quadrature.0.log10()).powf(2.0 / 3.0) * (bandwidth.cbrt() + 1.0);
        model.background().far_directions((bandwidth + excess) as usize + 2)
    }

    /// The powers without and with these dipoles.
    pub(super) fn far_powers(&self, dipoles: &[Dipole]) -> FarPowers {
        let background = self.discretization.model.background();
        let rule = self.far_rule(self.background().kappa, dipoles);
        let mut amplitudes = self.far_field(&rule.directions);
        let scattered = background.intensity(rule.integrate_square(&amplitudes));
        self.add_far_fields(dipoles, &rule.directions, &mut amplitudes);
        FarPowers { scattered, radiated: background.intensity(rule.integrate_square(&amplitudes)) }
    }

    /// What the error of a low-contrast region's currents radiates in its own medium. That is part of their work but no
    /// loss, and it may well be the greater part.
    pub(super) fn null_field_power(&self, region: usize) -> f64 {
        let Some(&low) = self.discretization.model.low_contrast(self.s).find(region) else { return 0.0 };
        let rule = self.far_rule(self.background().kappa, &[]);
        let nulls = self.null_far_field(&low, &rule.directions, self.quadrature * low.contrast.max(LEAST_CONTRAST));
        0.5 * self.medium(region).eta.finv().re * rule.integrate_square(&nulls)
    }

    /// What the enclosed regions' currents radiate in their own media. The exact currents radiate nothing, but the
    /// discrete ones lose this to the equations. A region that absorbs it before it can leave does not count.
    pub(in crate::system) fn stray_power(&self) -> f64 {
        let model = self.discretization.model;
        let bounds = model.surface().bounding_box();
        let of_region = |region: usize| {
            let Medium { kappa, eta } = self.medium(region);
            if kappa.re.abs() * bounds.diameter() > 1.0 {
                return 0.0;
            }
            let rule = self.far_rule(kappa, &[]);
            let mut nulls = self.far_field_in(region, &rule.directions, self.quadrature);
            for (null, direction) in nulls.iter_mut().zip(&rule.directions) {
                *null = *null * (-kappa.re * direction.dot(bounds.center())).exp();
            }
            0.5 * eta.finv().re * rule.integrate_square(&nulls)
        };
        (1..model.region_count()).map(of_region).sum()
    }
}
