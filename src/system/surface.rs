//! A sparse preconditioner, from the operator that V would be on a plane.
//!
//! There V = P / 2√(κ² − Δ), with P = κ − κ⁻¹∇div. P holds what makes V hard: loops and charges scale in opposite
//! ways with the frequency and the mesh. It is sparse, and is factored exactly. The root is taken as a constant for
//! smooth currents. For rough ones, where it is larger, Jacobi terms on edges and on the loops round vertices are
//! added, as in the smoother of Hiptmair (1998).

use super::charges::Flux;
use super::local::{self, Face};
use super::setup::{Setup, Term};
use crate::Complex64;
use crate::linalg::{Mat, MatRef, SparseLdlt, SymmetricSparse, column_mut};
use crate::model::Medium;
use rayon::prelude::*;

/// The least Re κ / |κ|. It keeps the surface's own resonances, which the body does not have, off the spectrum.
const DAMPING: f64 = 0.15;

pub(super) struct SurfacePreconditioner {
    smooth: SparseLdlt,
    /// The inverse diagonal of the operator for rough currents.
    edges: Vec<Complex64>,
    /// Each loop in the scaled unknowns, and the inverse of that operator on it.
    loops: Vec<(Vec<Flux>, Complex64)>,
}

impl SurfacePreconditioner {
    /// `star_scales` are those of the surrogate at low frequency.
    pub fn new(setup: &Setup, star_scales: Option<&[f64]>) -> Option<Self> {
        let discretization = setup.discretization;
        let mut betas = vec![[1.0; 2]; discretization.elements.len()];
        for ((function, link), scales) in
            discretization.regions.iter().flat_map(|space| space.iter()).zip(star_scales.into_iter().cycle())
        {
            for (triangle, ..) in function.halves() {
                (0..=usize::from(link.magnetic)).for_each(|kind| betas[triangle][kind] = scales[link.unknown + kind]);
            }
        }
        // The operator on currents that vary with a given wavenumber.
        let operator = |wavenumber: &dyn Fn(Face) -> f64| {
            local::assemble(discretization, &setup.scales, |face| {
                let (Medium { kappa, eta }, element, betas) =
                    (setup.media[face.region], face.element, betas[face.triangle]);
                let damped = kappa + (DAMPING * kappa.norm_sqr().sqrt() - kappa.re).max(0.0);
                let (inverse, root) = (damped.inv(), 0.5 * (damped + wavenumber(face)).inv());
                let terms = [Term::Vector { k: 1.0 }, Term::Scalar, Term::Static];
                let [mass, divergence, twist] = terms.map(|term| local::wall(setup, face, term).unwrap_or_default());
                Some(local::table(|a, b| {
                    let [j, m] =
                        betas.map(|beta| (damped * element.mass(a, b) + inverse * (beta * beta / element.area)) * root);
                    let z = mass[a][b][0][0] + divergence[a][b][0][0] * betas[0].powi(2);
                    let n = mass[a][b][0][1] + twist[a][b][0][1] * betas[0].max(betas[1]);
                    [[eta * j + z, n], [-n, -m / eta]]
                }))
            })
        };
        let smooth = || SparseLdlt::new(&operator(&|_| 2.0 / discretization.diameter()));
        let rough = || {
            let matrix = operator(&|face| 2.0 * face.element.radius / face.element.area);
            let on_loop = |fluxes: &Vec<Flux>| {
                let scaled: Vec<Flux> = fluxes.iter().map(|&(i, flux)| (i, flux / setup.scales[i])).collect();
                let inverse = form(&matrix, &scaled).finv();
                (scaled, inverse)
            };
            let edges = (0..setup.scales.len()).map(|i| form(&matrix, &[(i, 1.0)]).finv()).collect();
            (edges, discretization.charges().loops.iter().map(on_loop).collect())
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
            let (x, b) = (column_mut(column, 0), crate::linalg::column(b, j));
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

/// xᵀAx for a sparse x.
fn form(matrix: &SymmetricSparse, x: &[Flux]) -> Complex64 {
    let entry = |row: usize| x.iter().find(|entry| entry.0 == row).map_or(0.0, |entry| entry.1);
    x.iter()
        .flat_map(|&(column, weight)| matrix.column(column).map(move |(row, value)| value * (weight * entry(row))))
        .sum()
}
