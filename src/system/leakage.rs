//! Tells the modes of a model from those of its complementary problem.
//!
//! The currents of a region radiate the true field within it and nothing beyond. The system is singular too where
//! they radiate nothing within it, and a field beyond that solves a problem with inside and outside exchanged.

use super::Discretization;
use crate::bem::{Current, Operator, Potentials};
use crate::linalg::{self, Mat, MatRef};
use crate::{Complex64, Vec3};

/// The triangles, for each null vector, on whose two sides the field is compared.
const SAMPLES: usize = 24;
const QUADRATURE: f64 = 1e-3;

/// Orthonormal combinations of some columns of fluxes, the least leaky first, each with the share of its field
/// that lies beyond the regions that radiate it. That is near 0 for a mode, and near 1 for a complementary one.
pub(super) fn shares(discretization: &Discretization, s: Complex64, fluxes: MatRef<f64>) -> (Mat<f64>, Vec<f64>) {
    let (model, count) = (discretization.model, fluxes.ncols());
    // A row for each component of E and H at each point, and whether that point is beyond its region.
    let mut rows: Vec<(Vec<Complex64>, bool)> = Vec::new();
    let regions = (0..model.region_count()).filter(|&region| !discretization.regions[region].links.is_empty());
    for region in regions {
        let (medium, triangles) = (model.medium(region, s), discretization.regions[region].triangles());
        let currents: Vec<_> = (0..count).map(|j| discretization.currents(region, linalg::column(fluxes, j))).collect();
        let operator = Operator::new(&discretization.elements, medium.kappa, QUADRATURE);
        let (potentials, root) = (Potentials::new(&operator, triangles), medium.eta.sqrt());
        // ∫ |η||j|² + |m|²/|η| over a triangle.
        let energy = |t: usize| {
            let square = |[j, m]: &[Vec<Current>; 2]| {
                (j[t].mean * root).norm().powi(2) + (m[t].mean * root.inv()).norm().powi(2)
            };
            currents.iter().map(square).sum::<f64>() / discretization.elements[t].area
        };
        let share = triangles.iter().map(|&t| energy(t as usize)).sum::<f64>() / (SAMPLES * count) as f64;
        let mut sum = 0.5 * share;
        // Triangles are taken in proportion to their energy, so that no small body that resonates is passed over.
        for t in triangles.iter().map(|&t| t as usize).filter(|_| share > 0.0) {
            sum += energy(t);
            let taken = (sum / share).floor();
            sum -= taken * share;
            let weight = (taken * share * discretization.elements[t].area / energy(t)).sqrt();
            for point in (taken > 0.0).then(|| either_side(discretization, t)).into_iter().flatten() {
                let field = |[j, m]: &[Vec<Current>; 2]| {
                    let [[l_j, c_j], [l_m, c_m]] = potentials.at(point, [j, m]);
                    [(l_j * root + c_m * root.inv()).0, (c_j * root - l_m * root.inv()).0]
                };
                let fields: Vec<_> = currents.iter().map(field).collect();
                let is_beyond =
                    model.region_at(point) != Some(region) || discretization.hollows().contains(model, point);
                let row = |i: usize| (fields.iter().map(|field| weight * field[i / 3][i % 3]).collect(), is_beyond);
                rows.extend((0..6).map(row));
            }
        }
    }
    // With the whole field made orthonormal, the shares are the singular values of its part beyond the regions.
    let separate = || {
        let (u, sizes, v) = linalg::svd(Mat::from_fn(rows.len(), count, |i, j| rows[i].0[j]).as_ref())?;
        let (_, mut shares, w) =
            linalg::svd(Mat::from_fn(rows.len(), count, |i, j| u[(i, j)] * f64::from(rows[i].1)).as_ref())?;
        shares.reverse();
        let mixing = Mat::from_fn(count, count, |i, j| w[(i, count - 1 - j)] / sizes[i]);
        Some((linalg::orthonormal(linalg::product(v.as_ref(), mixing.as_ref()).as_ref()), shares))
    };
    separate().unwrap_or_else(|| (Mat::identity(count, count), vec![f64::NAN; count]))
}

/// A point over each side of a triangle, about an element away unless another surface is nearer than that.
fn either_side(discretization: &Discretization, triangle: usize) -> [Vec3; 2] {
    let (model, element) = (discretization.model, &discretization.elements[triangle]);
    let at = |halvings: i32| {
        let height = element.radius / 2f64.powi(halvings);
        ([height, -height].map(|height| element.centroid + model.surface().normal(triangle) * height), height)
    };
    let is_clear =
        |(points, height): &([Vec3; 2], f64)| points.iter().all(|&point| model.distance(point) > 0.5 * height);
    (0..10).map(at).find(is_clear).unwrap_or(at(10)).0
}
