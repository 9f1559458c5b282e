//! The near and far fields of the surface currents.
//!
//! The exterior and the [`Faint`] regions share one field: the sum of what each of them radiates in its own medium.
//! Outside its region each term is zero but for its error, so any factor may go with it. The factor here gives its
//! waves the speed of the exterior's, which keeps the errors cancelling however far away the observer is.

use super::{Discretization, Fields, Solution};
use crate::bem::{Current, Operator, Potentials, Radiated, Samples, Target, Treecode, TriangleTree};
use crate::model::{Faint, FaintRegion, Medium};
use crate::{BoundingBox, Complex64, Vec3};
use rayon::prelude::*;
use std::f64::consts::PI;

/// Up to this many points, a direct sum is cheaper than setting up a treecode.
const FEW_POINTS: usize = 64;
/// The most points that are evaluated together, which bounds the working memory.
const BATCH: usize = 1 << 18;

impl Solution<'_> {
    /// About the memory that the fields at this many points take while they are computed.
    pub(crate) fn workspace(points: usize) -> usize {
        120 * points + 250 * points.min(BATCH)
    }

    /// The amplitude F of the currents' far field F e^{−sr}/r, in each direction of unit length.
    pub(super) fn far_field_of_currents(&self, directions: &[Vec3]) -> Vec<Vec3<Complex64>> {
        if directions.is_empty() {
            return Vec::new();
        }
        let faint = self.discretization.model.faint(self.s);
        let tolerance = self.tolerance * faint.remainder();
        let mut amplitudes = self.far_field_in(0, directions, tolerance);
        for faint in &faint.0 {
            let nulls = self.null_far_field(faint, directions, tolerance);
            amplitudes.iter_mut().zip(nulls).for_each(|(amplitude, null)| *amplitude += null);
        }
        amplitudes
    }

    /// The far field of a faint region in its own medium, which is all error, with the exterior's phase at its centre.
    pub(super) fn null_far_field(
        &self,
        faint: &FaintRegion,
        directions: &[Vec3],
        tolerance: f64,
    ) -> Vec<Vec3<Complex64>> {
        let lag = self.discretization.model.medium(faint.region, self.s).kappa - self.s;
        let nulls = self.far_field_in(faint.region, directions, tolerance).into_iter().zip(directions);
        nulls.map(|(null, direction)| null * (-lag * direction.dot(faint.bounds.center())).exp()).collect()
    }

    /// The far field of a region's currents if its medium filled all space. It includes the dipoles of any region
    /// but the exterior.
    pub(super) fn far_field_in(&self, region: usize, directions: &[Vec3], tolerance: f64) -> Vec<Vec3<Complex64>> {
        let Discretization { model, elements, regions, .. } = self.discretization;
        let Medium { kappa, eta } = model.medium(region, self.s);
        let samples = Samples::new(elements, regions[region].triangles(), kappa, tolerance);
        let [j, m] = self.currents_of(region);
        let (j, m) = (samples.weigh(&j), self.is_magnetic(region).then(|| samples.weigh(&m)));
        let amplitude = |&direction: &Vec3| {
            let [mut j, m] = match &m {
                Some(m) => samples.radiate([&j, m], direction),
                None => [samples.radiate([&j], direction)[0], Vec3::default()],
            };
            for dipole in self.dipoles.iter().filter(|dipole| region > 0 && dipole.region == region) {
                j += dipole.moment * (kappa * direction.dot(dipole.position)).exp();
            }
            (j.cross(direction) * eta - m).cross(direction) * (kappa / (4.0 * PI))
        };
        directions.par_iter().map(amplitude).collect()
    }

    /// At each point, the total field less the incident field of the sources in the point's own region, where faint
    /// regions count as the exterior. It is zero behind a wall.
    pub(super) fn field_of_currents(&self, points: &[Vec3]) -> Vec<Fields> {
        let mut fields = vec![Fields::default(); points.len()];
        if points.is_empty() {
            return fields;
        }
        let model = self.discretization.model;
        let faint = model.faint_by_field(self.s);
        let homes: Vec<_> = points.par_iter().map(|&point| model.region_at(point)).collect();
        for region in 0..model.region_count() {
            self.add_field_of(region, &faint, points, &homes, &mut fields);
        }
        fields
    }

    /// Adds what one region radiates, at the points that see it.
    fn add_field_of(
        &self,
        region: usize,
        faint: &[Faint; 2],
        points: &[Vec3],
        homes: &[Option<usize>],
        fields: &mut [Fields],
    ) {
        let Discretization { model, elements, regions, .. } = self.discretization;
        let sees = |index: usize| faint.each_ref().map(|faint| faint.joins(homes[index], region));
        let seen: Vec<_> = (0..points.len()).filter(|&index| sees(index) != [false; 2]).collect();
        let triangles = regions[region].triangles();
        if seen.is_empty() || triangles.is_empty() {
            return;
        }
        let medium @ Medium { kappa, eta } = model.medium(region, self.s);
        let remainders = faint.iter().filter(|faint| faint.host(region) == 0).map(Faint::remainder);
        let tolerance = self.tolerance * remainders.fold(1.0, f64::min);
        let operator = &Operator::new(elements, kappa, tolerance);
        let sum = Sum { operator, triangles, tolerance, points, seen: &seen };
        let bounds = model.faint(self.s).find(region).map(|faint| faint.bounds);
        let add = |index: usize, sum: &mut Fields, mut field: Fields| {
            if region > 0 && homes[index] != Some(region) {
                let dipoles = self.dipoles.iter().filter(|dipole| dipole.region == region);
                field = dipoles.fold(field, |field, dipole| field + dipole.field(medium, points[index]));
            }
            let factor = bounds.map_or(Complex64::ONE, |bounds| {
                // Beyond a hundred nepers the factor would lift the floor of the kernel's exponential.
                let (lag, distance) = (kappa - self.s, bounds.distance(&BoundingBox::around([points[index]])));
                (lag * distance.min(100.0 / lag.re.abs())).exp()
            });
            let [e, h] = sees(index).map(|sees| factor * f64::from(sees));
            *sum = *sum + Fields { e: field.e * e, h: field.h * h };
        };
        let [j, m] = self.currents_of(region);
        if self.is_magnetic(region) {
            sum.each([&j, &m], fields, |index, sum, [[l_j, c_j], [l_m, c_m]]| {
                add(index, sum, Fields { e: -(l_j * eta + c_m), h: c_j - l_m * eta.finv() });
            });
        } else {
            sum.each([&j], fields, |index, sum, [[l_j, c_j]]| add(index, sum, Fields { e: l_j * -eta, h: c_j }));
        }
    }

    fn is_magnetic(&self, region: usize) -> bool {
        self.discretization.regions[region].links.iter().any(|link| link.magnetic)
    }
}

/// The sum over some triangles at some of the points.
pub(super) struct Sum<'a> {
    pub operator: &'a Operator<'a>,
    pub triangles: &'a [u32],
    pub tolerance: f64,
    pub points: &'a [Vec3],
    /// The indices of the points that are wanted.
    pub seen: &'a [usize],
}

impl Sum<'_> {
    /// Hands each wanted point's index, field and potentials to `add`.
    pub fn each<const N: usize>(
        &self,
        currents: [&[Current]; N],
        fields: &mut [Fields],
        add: impl Fn(usize, &mut Fields, Radiated<N>),
    ) {
        let Self { operator, triangles, tolerance, points, seen } = *self;
        if seen.len() <= FEW_POINTS {
            let potentials = Potentials::new(operator, triangles);
            let all: Vec<_> = seen.par_iter().map(|&index| potentials.at(points[index], currents)).collect();
            return seen.iter().zip(all).for_each(|(&index, radiated)| add(index, &mut fields[index], radiated));
        }
        let tree = TriangleTree::new(operator, triangles);
        let treecode = Treecode::new(operator, &tree, currents, tolerance);
        for batch in seen.chunks(BATCH) {
            let target = |&index: &usize| Target { index, point: points[index], potentials: [[Vec3::default(); 2]; N] };
            let mut targets: Vec<_> = batch.iter().map(target).collect();
            treecode.evaluate(&mut targets);
            targets.iter().for_each(|target| add(target.index, &mut fields[target.index], target.potentials));
        }
    }
}
