//! The near field of the surface currents.
//!
//! The exterior and the [`LowContrast`] regions share one field: the sum of what each of them radiates in its own
//! medium. Outside its region each term is zero but for its error, so any factor may go with it. The factor here gives
//! its waves the speed of the exterior's, which keeps the errors cancelling however far away the observer is.

use super::Solution;
use crate::bem::{IntegralOperator, Potentials};
use crate::model::{LowContrast, Medium};
use crate::system::fields::Fields;
use crate::{BoundingBox, Complex64, Vec3};
use rayon::prelude::*;

/// The bytes that each point takes: its fields, its region and its index.
const POINT_BYTES: usize = 120;
/// Beyond this many nepers that factor would lift the floor of the kernel's exponential.
const MOST_NEPERS: f64 = 100.0;

/// Where the field is wanted.
struct Points<'a> {
    positions: &'a [Vec3],
    /// `None` behind a wall.
    regions: Vec<Option<usize>>,
    /// For E, and for H.
    low_contrast: [LowContrast; 2],
}

impl Solution<'_> {
    /// About the memory that the fields at this many points take while they are computed.
    pub(crate) fn workspace(points: usize) -> usize {
        POINT_BYTES * points + IntegralOperator::workspace(points)
    }

    /// At each point, the total field less that of the sources in the point's own region. It is zero behind a wall.
    ///
    /// A region that borders on the exterior and has |ε − 1| + |μ − 1| ≤ 0.1 counts as part of the exterior, so that
    /// what it scatters keeps its digits. If s is imaginary and the body is less than a radian across, then
    /// |ε − 1| ≤ 0.1 suffices for E, and |μ − 1| ≤ 0.1 for H.
    ///
    /// The points must lie off the surface: for points on it, see
    /// [`Harmonic::sides`](crate::study::Harmonic::sides).
    #[doc(alias = "near_field")]
    pub fn radiated(&self, points: &[Vec3]) -> Vec<Fields> {
        let mut fields = self.stopwatch.time(|| self.field_of_currents(points));
        if !self.damping_dipoles.is_empty() {
            fields.par_iter_mut().zip(points).for_each(|(fields, &point)| self.add_damping_dipoles(point, fields));
        }
        fields
    }

    /// Outside their cavity, these cancel the field with which the currents shield them.
    fn add_damping_dipoles(&self, point: Vec3, fields: &mut Fields) {
        let model = self.discretization.model;
        let region = model.region_at(point).filter(|_| !self.discretization.shielded_cells().contains(model, point));
        for dipole in self.damping_dipoles.iter().filter(|dipole| Some(dipole.region) == region) {
            *fields = *fields + dipole.field(model, self.s, point);
        }
    }

    fn field_of_currents(&self, positions: &[Vec3]) -> Vec<Fields> {
        let mut fields = vec![Fields::default(); positions.len()];
        if positions.is_empty() {
            return fields;
        }
        let model = self.discretization.model;
        let regions = positions.par_iter().map(|&point| model.region_at(point)).collect();
        let points = Points { positions, regions, low_contrast: model.low_contrast_by_field(self.s) };
        for region in 0..model.region_count() {
            self.add_field_of(region, &points, &mut fields);
        }
        fields
    }

    /// Adds what one region radiates, at the points that see it.
    fn add_field_of(&self, region: usize, points: &Points, fields: &mut [Fields]) {
        let model = self.discretization.model;
        let functions = &self.discretization.regions[region];
        // Whether a point's E, and its H, get a part of it.
        let sees = |index: usize| points.low_contrast.each_ref().map(|low| low.joins(points.regions[index], region));
        let chosen: Vec<_> = (0..fields.len()).filter(|&index| sees(index) != [false; 2]).collect();
        if chosen.is_empty() || functions.elements().is_empty() {
            return;
        }
        let Medium { kappa, eta } = self.medium(region);
        let shared = points.low_contrast.iter().filter(|low| low.illuminated_as(region) == 0);
        let tolerance = self.quadrature * shared.map(LowContrast::remainder).fold(1.0, f64::min);
        let operator = IntegralOperator::for_potentials(&functions.space, kappa, tolerance);
        let bounds = model.low_contrast(self.s).find(region).map(|low| low.bounds);
        let lag = kappa - self.background().kappa;

        let mut add = |index: usize, j: Potentials, m: Potentials| {
            let position = points.positions[index];
            let mut field = Fields::of_potentials(eta, j, m);
            if region > 0 && points.regions[index] != Some(region) {
                let dipoles = self.dipoles.iter().filter(|dipole| dipole.region == region);
                field = dipoles.fold(field, |field, dipole| field + dipole.field(model, self.s, position));
            }
            let factor = bounds.map_or(Complex64::ONE, |bounds| {
                let distance = bounds.distance(&BoundingBox::around([position]));
                (lag * distance.min(MOST_NEPERS / lag.re.abs())).exp()
            });
            let [of_e, of_h] = sees(index).map(|sees| factor * f64::from(sees));
            fields[index] = fields[index] + Fields { e: field.e * of_e, h: field.h * of_h };
        };
        let [j, m] = self.currents_of(region);
        let triangles = functions.elements();
        if functions.has_magnetic() {
            operator.radiate(triangles, [&j, &m], points.positions, &chosen, |index, [j, m]| add(index, j, m));
        } else {
            operator
                .radiate(triangles, [&j], points.positions, &chosen, |index, [j]| add(index, j, Potentials::default()));
        }
    }
}
