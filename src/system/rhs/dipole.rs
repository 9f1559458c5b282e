//! The Hertzian dipole: its fields, and its right-hand side.

use crate::bem::{DirectSum, IntegralOperator};
use crate::model::{Medium, Model};
use crate::system::discretization::{Discretization, Rhs};
use crate::system::fields::Fields;
use crate::tolerance::QuadratureTolerance;
use crate::{Complex64, Vec3};
use std::f64::consts::PI;

/// A dipole with its complex moment, in the region that holds it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Dipole {
    pub position: Vec3,
    pub moment: Vec3<Complex64>,
    pub region: usize,
}

impl Dipole {
    /// Its field if the medium of its region filled all space.
    pub fn field(&self, model: &Model, s: Complex64, point: Vec3) -> Fields {
        let Medium { kappa, eta } = model.medium(self.region, s);
        let r = (point - self.position).norm();
        let unit = (point - self.position).unit();
        let green = (-kappa * r).exp() / (4.0 * PI * r);
        let rate = kappa + 1.0 / r;
        let near = rate / (kappa * r);
        let e = unit.times(self.moment.dot(unit) * (kappa + 3.0 * near)) - self.moment * (kappa + near);
        Fields { e: e * (eta * green), h: self.moment.cross(unit) * (rate * green) }
    }

    /// Its far field in the background medium. Only a dipole in the exterior has one.
    pub fn far_field(&self, background: Medium, direction: Vec3) -> Vec3<Complex64> {
        if self.region != 0 {
            return Vec3::default();
        }
        let Medium { kappa, eta } = background;
        let strength = eta * kappa / (4.0 * PI) * (kappa * direction.dot(self.position)).exp();
        self.moment.cross(direction).cross(direction) * strength
    }
}

/// Makes the right-hand sides of dipoles in one region. By reciprocity, that is the electric field which each unknown
/// makes at the dipole.
pub(crate) struct DipoleRhs<'a> {
    discretization: &'a Discretization<'a>,
    region: usize,
    eta: Complex64,
    operator: IntegralOperator<'a>,
}

impl<'a> DipoleRhs<'a> {
    pub fn new(
        discretization: &'a Discretization,
        region: usize,
        s: Complex64,
        tolerance: QuadratureTolerance,
    ) -> Self {
        let Medium { kappa, eta } = discretization.model.medium(region, s);
        let operator = IntegralOperator::for_potentials(&discretization.regions[region].space, kappa, tolerance);
        Self { discretization, region, eta, operator }
    }

    /// Those of unit moments at a point, one along each axis.
    pub fn along_axes(&self, position: Vec3) -> [Rhs; 3] {
        self.of_moments(position, [0, 1, 2].map(|axis| Vec3(std::array::from_fn(|i| f64::from(i == axis).into()))))
    }

    pub fn of_moments<const N: usize>(&self, position: Vec3, moments: [Vec3<Complex64>; N]) -> [Rhs; N] {
        let region = &self.discretization.regions[self.region];
        let potentials = DirectSum::new(&self.operator, region.elements()).of_basis(position);
        moments.map(|moment| {
            let mut b = Rhs::zero(self.discretization.unknowns());
            for (potentials, unknowns) in potentials.iter().zip(&region.unknowns) {
                b.general[unknowns.electric] -= self.eta * potentials.of_current.single_layer.dot(moment);
                b.gradient[unknowns.electric] -= self.eta * potentials.of_charge.dot(moment);
                if let Some(magnetic) = unknowns.magnetic() {
                    b.general[magnetic] -= potentials.of_current.double_layer.dot(moment);
                }
            }
            b
        })
    }
}
