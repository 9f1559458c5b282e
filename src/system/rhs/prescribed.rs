//! The right-hand side of walls that prescribe a field.

use crate::model::Trace;
use crate::quadrature::Rule;
use crate::system::discretization::Discretization;
use crate::system::error::SolveError;
use crate::{Complex64, Vec3};

/// E and H at a point.
pub(super) type FieldAt<'a> = &'a (dyn Fn(Vec3) -> [Vec3<Complex64>; 2] + Sync);

const DEGREE: usize = 6;

/// Adds −∫f·E where E is prescribed, and ∫f·H where H is. With the wall's ±N/2, these put the data in the place of
/// the unknown's own trace, and the system stays symmetric.
pub(super) fn add(discretization: &Discretization, fields: FieldAt, b: &mut [Complex64]) -> Result<(), SolveError> {
    let mut has_wall = false;
    for (triangle, element) in discretization.elements.iter().enumerate() {
        let Some(trace) = discretization.model.prescribed(triangle) else { continue };
        let tested = element.test(Rule::of_degree(2, DEGREE), |point| {
            let both = fields(point);
            move |f: Vec3| both.map(|field| field.dot(f))
        });
        for (dof, unknowns) in discretization.regions.iter().flat_map(|region| region.dofs_on(triangle)) {
            has_wall = true;
            let [e, h] = tested[dof.shape];
            match (trace, unknowns.magnetic()) {
                (Trace::Electric, _) => b[unknowns.electric] -= dof.sign * e,
                (Trace::Magnetic, Some(magnetic)) => b[magnetic] += dof.sign * h,
                (Trace::Magnetic, None) => {}
            }
        }
    }
    let none = "no wall takes the prescribed field; add a Wall::prescribed_e or a Wall::prescribed_h";
    if has_wall { Ok(()) } else { Err(SolveError::Source(none)) }
}
