//! The sparse part of the system: the impedance boundary condition (IBC), and walls that prescribe a field.

use super::problem::Problem;
use super::term::{Domain, Part, Term};
use crate::linalg::SymmetricSparse;
use crate::model::{Boundary, Trace};
use crate::system::discretization::Discretization;
use crate::system::discretization::gram::{self, ElementMatrix, Face};
use crate::{Complex64, Vec3};

/// What all impedance walls add to a term.
pub(super) fn matrix(problem: &Problem, term: &Term) -> SymmetricSparse {
    let Discretization { model, regions, .. } = problem.discretization;
    if term.domain != Domain::Model || !model.has(Boundary::Impedance) {
        return SymmetricSparse::new(problem.unknowns(), Vec::new());
    }
    gram::assemble(model, regions, &term.scales, |face| on_face(problem, face, term.part))
}

/// What an impedance wall adds to a part of the system on one face. The whole is [[Z, N/2], [−N/2, 0]], with the
/// mixed Gram matrix N = ∫ f·(f′ × n). Where H is prescribed it is the transpose, with no Z.
pub(crate) fn on_face(problem: &Problem, face: Face, part: Part) -> Option<ElementMatrix> {
    let model = problem.discretization.model;
    if model.boundary(face.triangle) != Boundary::Impedance {
        return None;
    }
    // N goes with K, from whose jump it comes.
    let in_static_k = f64::from(problem.is_quasi_static(face.region));
    let [of_mass, of_divergence, of_jump] = match part {
        Part::Whole => [1.0; 3],
        Part::VectorPotential { k } => [1.0, 0.0, k * (1.0 - in_static_k)],
        Part::ScalarPotential => [0.0, 1.0, 0.0],
        Part::StaticK => [0.0, 0.0, in_static_k],
    };
    let of_jump = if model.prescribed(face.triangle) == Some(Trace::Magnetic) { -of_jump } else { of_jump };
    let impedance = model.impedance(face.triangle, face.side, problem.s);
    let weighted = |f: Vec3, g: Vec3| Vec3(impedance.mass.map(|row| Vec3(row).dot(g))).dot(f);
    let normal = face.normal(model);
    Some(gram::element_matrix(|a, b| {
        let mass = face.element.gram(a, b, weighted);
        let z = of_mass * mass + of_divergence * impedance.divergence * face.element.stiffness(a, b);
        let half_n = Complex64::from(0.5 * of_jump * face.element.gram(a, b, |f, g| f.dot(g.cross(normal))));
        [[z, half_n], [-half_n, Complex64::ZERO]]
    }))
}
