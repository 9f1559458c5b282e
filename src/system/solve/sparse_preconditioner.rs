//! A sparse preconditioner, from the operator that the single layer V would be on a plane.
//!
//! There V = P / 2√(κ² − Δ), with P = κ − κ⁻¹∇div. P holds what makes V hard: loops and charges scale in opposite
//! ways with the frequency and the mesh. It is sparse, and is factored exactly. The root is taken as a constant for
//! smooth currents. For rough ones, where it is larger, Jacobi terms on edges and on the loops round vertices are
//! added, as in the smoother of Hiptmair (1998).

use crate::Complex64;
use crate::linalg::{Mat, MatRef, SparseLdlt, SymmetricSparse, column_mut};
use crate::model::Medium;
use crate::system::discretization::gram::{self, ElementMatrix, Face};
use crate::system::discretization::{Flux, Kind};
use crate::system::operator::impedance;
use crate::system::operator::problem::Problem;
use crate::system::operator::star_scales::star_scales;
use crate::system::operator::term::Part;
use rayon::prelude::*;

/// The least Re κ / |κ|. It keeps the surface's own resonances, which the body does not have, off the spectrum.
const DAMPING: f64 = 0.15;

pub(super) struct SparsePreconditioner {
    smooth: SparseLdlt,
    /// The inverse diagonal of the operator for rough currents.
    edges: Vec<Complex64>,
    /// Each loop in the scaled unknowns, and the inverse of that operator on it.
    loops: Vec<(Vec<Flux>, Complex64)>,
}

impl SparsePreconditioner {
    /// `None` if its matrix is singular.
    pub fn new(problem: &Problem) -> Option<Self> {
        let discretization = problem.discretization;
        let betas = betas_by_triangle(problem);
        // The operator on currents that vary with a given wavenumber.
        let operator = |wavenumber: &dyn Fn(Face) -> f64| {
            let on_face = |face: Face| Some(on_face(problem, face, wavenumber(face), betas[face.triangle]));
            gram::assemble(discretization.model, &discretization.regions, &problem.scales, on_face)
        };
        let smooth = || SparseLdlt::new(&operator(&|_| 2.0 / discretization.diameter()));
        let rough = || {
            let matrix = operator(&|face| 2.0 * face.element.radius / face.element.area);
            let on_loop = |fluxes: &Vec<Flux>| {
                let scaled: Vec<Flux> = fluxes.iter().map(|&(i, flux)| (i, flux / problem.scales[i])).collect();
                let inverse = form(&matrix, &scaled).finv();
                (scaled, inverse)
            };
            let edges = (0..problem.unknowns()).map(|i| form(&matrix, &[(i, 1.0)]).finv()).collect();
            (edges, discretization.loop_star().vertex_loops.iter().map(on_loop).collect())
        };
        let (smooth, (edges, loops)) = rayon::join(smooth, rough);
        Some(Self { smooth: smooth?, edges, loops })
    }

    pub fn bytes(&self) -> usize {
        let loops: usize = self.loops.iter().map(|entry| size_of_val(entry) + size_of_val(&entry.0[..])).sum();
        self.smooth.bytes() + size_of_val(&self.edges[..]) + loops
    }

    pub fn apply(&self, b: MatRef<f64>) -> Mat<f64> {
        let mut x = b.to_owned();
        x.as_mut().par_col_chunks_mut(1).enumerate().for_each(|(j, column)| {
            let x = column_mut(column, 0);
            let b = crate::linalg::column(b, j);
            self.smooth.solve(x);
            x.iter_mut().zip(b).zip(&self.edges).for_each(|((x, b), inverse)| *x += b * inverse);
            for (fluxes, inverse) in &self.loops {
                let amount = inverse * fluxes.iter().map(|&(i, flux)| b[i] * flux).sum::<Complex64>();
                fluxes.iter().for_each(|&(i, flux)| x[i] += amount * flux);
            }
        });
        x
    }
}

/// The scales of the stars of j and of m on each triangle. They are one except at low frequency, where it is the
/// surrogate that is preconditioned.
fn betas_by_triangle(problem: &Problem) -> Vec<[f64; 2]> {
    let mut betas = vec![[1.0; 2]; problem.discretization.elements.len()];
    if problem.is_low_frequency() {
        let of_unknowns = star_scales(problem);
        for (dof, unknowns) in problem.discretization.dofs() {
            unknowns.iter().for_each(|(kind, unknown)| betas[dof.element][kind] = of_unknowns[unknown]);
        }
    }
    betas
}

/// The system's element matrix, with V as on a plane and no K.
fn on_face(problem: &Problem, face: Face, wavenumber: f64, betas: [f64; 2]) -> ElementMatrix {
    use Kind::{Electric, Magnetic};
    let Medium { kappa, eta } = problem.media[face.region];
    let damped = kappa + (DAMPING * kappa.norm_sqr().sqrt() - kappa.re).max(0.0);
    let inverse = damped.inv();
    let root = 0.5 * (damped + wavenumber).inv();
    let parts = [Part::VectorPotential { k: 1.0 }, Part::ScalarPotential, Part::StaticK];
    let [vector, scalar, static_k] = parts.map(|part| impedance::on_face(problem, face, part).unwrap_or_default());
    gram::element_matrix(|a, b| {
        let (mass, stiffness) = (face.element.mass(a, b), face.element.stiffness(a, b));
        let [j, m] = betas.map(|beta| (damped * mass + inverse * (beta * beta * stiffness)) * root);
        let z = vector[a][b][Electric][Electric] + scalar[a][b][Electric][Electric] * betas[Electric].powi(2);
        let beta = betas[Electric].max(betas[Magnetic]);
        let half_n = vector[a][b][Electric][Magnetic] + static_k[a][b][Electric][Magnetic] * beta;
        [[eta * j + z, half_n], [-half_n, -m / eta]]
    })
}

/// xᵀAx for a sparse x.
fn form(matrix: &SymmetricSparse, x: &[Flux]) -> Complex64 {
    let entry = |row: usize| x.iter().find(|entry| entry.0 == row).map_or(0.0, |entry| entry.1);
    x.iter()
        .flat_map(|&(column, weight)| matrix.column(column).map(move |(row, value)| value * (weight * entry(row))))
        .sum()
}
