//! The potentials of surface currents at points off the surface, however near.

use super::batch::{Batch, Test};
use super::close::Close;
use super::cloud::Radiated;
use super::element::Current;
use super::moments::{Green, Moments};
use super::operator::Operator;
use crate::simd::{MAX_LANES, Pack, Simd, WithSimd, dispatch};
use crate::{Complex64, Vec3};
use std::f64::consts::PI;

/// Evaluates L j = κ∫G j − κ⁻¹∇∫G div j and C j = curl ∫G j for currents on some triangles.
pub(crate) struct Potentials<'a> {
    operator: &'a Operator<'a>,
    batch: Batch<'a, f64>,
}

/// What any current on one triangle does at one point.
pub(crate) struct Influence {
    moments: Moments<Complex64>,
    kappa: Complex64,
    inverse_kappa: Complex64,
    scale: f64,
}

impl Influence {
    /// L j and C j.
    #[inline]
    pub fn of(&self, current: &Current) -> [Vec3<Complex64>; 2] {
        let (m, mean) = (&self.moments, current.mean * self.scale);
        let single =
            (mean * m.g + m.y * current.slope) * self.kappa - m.gradient * (current.outflow * self.inverse_kappa);
        [single, m.gradient.cross(mean) + m.twist * current.slope].map(|field| field * (self.scale / (4.0 * PI)))
    }
}

impl<'a> Potentials<'a> {
    /// There must be at least one triangle.
    pub fn new(operator: &'a Operator<'a>, triangles: &'a [u32]) -> Self {
        Self { operator, batch: Batch::new(operator, triangles) }
    }

    /// The potentials of currents that are given on every triangle of the mesh.
    pub fn at<const N: usize>(&self, point: Vec3, currents: [&[Current]; N]) -> Radiated<N> {
        let mut sums = [[Vec3::default(); 2]; N];
        self.visit(point, &mut |triangle, influence| {
            for (sum, current) in sums.iter_mut().zip(currents) {
                let [single, curl] = influence.of(&current[triangle]);
                *sum = [sum[0] + single, sum[1] + curl];
            }
        });
        sums
    }

    /// Calls `visit` with each triangle and its influence on a point.
    pub fn visit(&self, point: Vec3, visit: &mut dyn FnMut(usize, &Influence)) {
        dispatch(Visit { potentials: self, close: self.operator.close(), point, visit });
    }
}

struct Visit<'a, 'b> {
    potentials: &'a Potentials<'a>,
    close: Close<'a>,
    point: Vec3,
    visit: &'b mut dyn FnMut(usize, &Influence),
}

impl WithSimd for Visit<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let Potentials { operator, batch } = self.potentials;
        let (kappa, scale) = (operator.accuracy.kappa, operator.scale);
        let (green, inverse_kappa) = (Green::new(simd, kappa), kappa.finv());
        let points = &[[0.0, 0.0, 0.0, 1.0]];
        let test = Test { centroid: batch.local(operator, self.point), radius: 0.0, reach: 0.0, points };
        let mut spilled = [[0.0; 2 * MAX_LANES]; 14];
        for first in (0..batch.len()).step_by(Pack::<S, f64>::LANES) {
            let lanes = batch.lanes(simd, first);
            let parts =
                lanes.moments::<true>(&green, &test, |y| self.close.point(self.point, &operator.elements[y])).parts();
            for index in 0..parts.len() {
                parts[index].store(&mut spilled[index], MAX_LANES);
            }
            for (lane, &triangle) in lanes.triangles.iter().enumerate() {
                let parts =
                    std::array::from_fn(|index| Complex64::new(spilled[index][lane], spilled[index][MAX_LANES + lane]));
                (self.visit)(
                    triangle as usize,
                    &Influence { moments: Moments::from_parts(parts), kappa, inverse_kappa, scale },
                );
            }
        }
    }
}
