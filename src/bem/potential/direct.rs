//! The potentials of surface currents at one point, however near, by a sum over all triangles.

use super::point_sources::Potentials;
use crate::bem::integrals::adaptive::AdaptiveQuadrature;
use crate::bem::integrals::green::Green;
use crate::bem::integrals::moments::{MOMENTS, Moments};
use crate::bem::integrals::regular::{Batch, Test};
use crate::bem::operator::IntegralOperator;
use crate::bem::space::{Current, SHAPES};
use crate::simd::{MAX_LANES, Pack, Simd, WithSimd, dispatch};
use crate::{Complex64, Vec3};
use std::f64::consts::PI;

/// Evaluates the [`Potentials`] of currents on some triangles.
pub(crate) struct DirectSum<'a> {
    operator: &'a IntegralOperator<'a>,
    batch: Batch<'a, f64>,
}

/// The potentials of a basis function, with the part of its charge kept apart: at low frequency it swamps the rest.
#[derive(Clone, Copy, Default)]
pub(crate) struct BasisPotentials {
    pub of_current: Potentials,
    /// −κ⁻¹∇∫G div f, which belongs to the single layer.
    pub of_charge: Vec3<Complex64>,
}

/// What any current on one triangle does at one point.
struct Influence {
    moments: Moments<Complex64>,
    kappa: Complex64,
    inverse_kappa: Complex64,
    scale: f64,
}

impl Influence {
    #[inline]
    fn of(&self, current: &Current) -> Potentials {
        let (m, mean) = (&self.moments, current.mean * self.scale);
        let single =
            (mean * m.g + m.y * current.slope) * self.kappa - m.gradient * (current.outflow * self.inverse_kappa);
        let double = m.gradient.cross(mean) + m.curl * current.slope;
        let factor = self.scale / (4.0 * PI);
        Potentials { single_layer: single * factor, double_layer: double * factor }
    }
}

impl<'a> DirectSum<'a> {
    /// There must be at least one triangle.
    pub fn new(operator: &'a IntegralOperator<'a>, triangles: &'a [u32]) -> Self {
        Self { operator, batch: Batch::new(&operator.far, triangles) }
    }

    /// The potentials of currents that are given on every triangle of the mesh.
    pub fn at<const N: usize>(&self, point: Vec3, currents: [&[Current]; N]) -> [Potentials; N] {
        let mut sums = [Potentials::default(); N];
        self.visit(point, &mut |triangle, influence| {
            for (sum, current) in sums.iter_mut().zip(currents) {
                *sum += influence.of(&current[triangle]);
            }
        });
        sums
    }

    /// The potentials of each basis function at a point. The sum must be over all triangles that carry one.
    pub fn of_basis(&self, point: Vec3) -> Vec<BasisPotentials> {
        let space = self.operator.space;
        let mut of_shapes = vec![[BasisPotentials::default(); SHAPES]; space.elements().len()];
        self.visit(point, &mut |triangle, influence| {
            let of_charge = influence.of(&Current { outflow: Complex64::ONE, ..Current::default() }).single_layer;
            for (shape, potentials) in of_shapes[triangle].iter_mut().enumerate() {
                let mut current = Current::default();
                current.add_shape(&space.elements()[triangle], shape, Complex64::ONE);
                let of_current = influence.of(&Current { outflow: Complex64::ZERO, ..current });
                *potentials = BasisPotentials { of_current, of_charge };
            }
        });
        let of_function = |function: usize| {
            let mut sum = BasisPotentials::default();
            for dof in space.dofs_of(function) {
                let BasisPotentials { of_current, of_charge } = of_shapes[dof.element][dof.shape];
                sum.of_current.single_layer += of_current.single_layer * dof.sign;
                sum.of_current.double_layer += of_current.double_layer * dof.sign;
                sum.of_charge += of_charge * dof.sign;
            }
            sum
        };
        (0..space.dimension()).map(of_function).collect()
    }

    /// Calls `visit` with each triangle and its influence on a point.
    fn visit(&self, point: Vec3, visit: &mut dyn FnMut(usize, &Influence)) {
        dispatch(Visit { potentials: self, near: self.operator.near_pairs().quadrature, point, visit });
    }
}

struct Visit<'a, 'b> {
    potentials: &'a DirectSum<'a>,
    near: AdaptiveQuadrature<'a>,
    point: Vec3,
    visit: &'b mut dyn FnMut(usize, &Influence),
}

impl WithSimd for Visit<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let DirectSum { operator, batch } = self.potentials;
        let IntegralOperator { kappa, scale, .. } = **operator;
        let green = Green::new(simd, kappa);
        let inverse_kappa = kappa.finv();
        let points = &[[0.0, 0.0, 0.0, 1.0]];
        let test = Test { centroid: batch.local(&operator.far, self.point), radius: 0.0, reach: 0.0, points };
        let mut spilled = [[0.0; 2 * MAX_LANES]; MOMENTS];
        for first in (0..batch.len()).step_by(Pack::<S, f64>::LANES) {
            let lanes = batch.lanes(simd, first);
            let parts = lanes
                .moments::<true>(&green, &test, |y| self.near.point(self.point, &operator.far.elements[y]))
                .parts();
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
