//! The far field of the surface currents, and the power that it carries.
//!
//! The exterior and the [low-contrast](crate::model::LowContrast) regions share one field, as they do in the
//! [near field](super::near_field).

use super::{FarPowers, Solution};
use crate::bem::WaveQuadrature;
use crate::linalg::Mat;
use crate::model::{FarDirections, LowContrastRegion, Medium};
use crate::multipole;
use crate::system::discretization::Kind;
use crate::system::rhs::dipole::Dipole;
use crate::tolerance::QuadratureTolerance;
use crate::{BoundingBox, Complex64, Vec3};
use rayon::prelude::*;
use std::f64::consts::PI;

/// The least share of the tolerance for the fields of a region of very low contrast.
const LEAST_CONTRAST: f64 = 1e-10;
/// From this many directions on, and this |κ| × diameter, aggregation is faster than a sum for each direction.
const MANY_DIRECTIONS: usize = 1000;
const LARGE_SIZE: f64 = 30.0;
/// With more damping across the body, the error in the strongest directions would swamp the weakest.
const MOST_NEPERS: f64 = 2.0;
/// The error estimate does not see what aggregation adds, so that is kept to this share of the error of quadrature.
const BANDWIDTH_SHARE: f64 = 1e-3;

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
        let Medium { kappa, eta } = self.medium(region);
        let size = self.discretization.diameter() * kappa;
        let is_worth_a_tree =
            directions.len() >= MANY_DIRECTIONS && size.norm() >= LARGE_SIZE && size.re.abs() < MOST_NEPERS;
        let mut amplitudes = match is_worth_a_tree {
            true => self.patterns_by_aggregation(region, directions, tolerance),
            false => self.patterns_by_sums(region, directions, tolerance),
        };
        let dipoles = || self.dipoles.iter().filter(|dipole| region > 0 && dipole.region == region);
        for (amplitude, &direction) in amplitudes.iter_mut().zip(directions) {
            for dipole in dipoles() {
                let j = dipole.moment * (kappa * direction.dot(dipole.position)).exp();
                *amplitude += -j.cross(direction).cross(direction) * eta;
            }
            *amplitude = *amplitude * (-kappa / (4.0 * PI));
        }
        amplitudes
    }

    /// The transverse part of ∫ (ηj − k̂ × m) e^{κk̂·y} over a region's currents, in each direction k̂.
    fn patterns_by_sums(
        &self,
        region: usize,
        directions: &[Vec3],
        tolerance: QuadratureTolerance,
    ) -> Vec<Vec3<Complex64>> {
        let functions = &self.discretization.regions[region];
        let Medium { kappa, eta } = self.medium(region);
        let quadrature = WaveQuadrature::new(&functions.space, functions.elements(), kappa, tolerance);
        let [j, m] = self.currents_of(region);
        let j = quadrature.weigh(&j);
        let m = functions.has_magnetic().then(|| quadrature.weigh(&m));
        let pattern = |&direction: &Vec3| {
            let [j, m] = match &m {
                Some(m) => quadrature.radiate([&j, m], direction),
                None => [quadrature.radiate([&j], direction)[0], Vec3::default()],
            };
            (m - j.cross(direction) * eta).cross(direction)
        };
        directions.par_iter().map(pattern).collect()
    }

    /// The same by the multipole method, whose cost hardly depends on the number of directions.
    fn patterns_by_aggregation(
        &self,
        region: usize,
        directions: &[Vec3],
        tolerance: QuadratureTolerance,
    ) -> Vec<Vec3<Complex64>> {
        let (functions, tree) = (&self.discretization.regions[region], &self.discretization.tree);
        let Medium { kappa, eta } = self.medium(region);
        let coefficient = |function: usize, column: usize| {
            let unknown = functions.unknowns[function].of(Kind::BOTH[column]);
            unknown.map_or(Complex64::ZERO, |unknown| self.coefficients.all[unknown] * [eta, Complex64::ONE][column])
        };
        let x = Mat::from_fn(functions.unknowns.len(), 1 + usize::from(functions.has_magnetic()), coefficient);
        let leaves = functions.leaves(tree, kappa, tolerance);
        multipole::far_field(tree, &leaves, kappa, BANDWIDTH_SHARE * tolerance.0, x.as_ref(), directions)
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
