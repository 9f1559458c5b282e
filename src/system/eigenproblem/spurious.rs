//! Tells the modes of a model from spurious ones: those of its complementary problem.
//!
//! The currents of a region radiate the true field within it and nothing beyond. The system is singular too where
//! they radiate nothing within it, and a field beyond that solves a problem with inside and outside exchanged.
//!
//! Beside a thin layer, neither the strength of the field nor its energy tells the two apart alone. A small error of
//! the charges makes a strong field within a thin plate, and the faint field round a thin cavity fills much room.

use crate::bem::{Current, DirectSum, IntegralOperator};
use crate::linalg::{self, Mat, MatRef};
use crate::system::discretization::Discretization;
use crate::system::fields::Fields;
use crate::tolerance::QuadratureTolerance;
use crate::{Complex64, Vec3};

/// The triangles, for each null vector, on whose two sides the field is compared.
const SAMPLES: usize = 24;
const QUADRATURE: QuadratureTolerance = QuadratureTolerance(1e-3);
/// A layer may be this power of two thinner than its elements are wide.
const MOST_DOUBLINGS: i32 = 20;
const THINNESS_SAMPLES: usize = 200;

/// The share of a null vector's field that lies beyond the regions that radiate it, as the root of a ratio of squares.
/// It is near 0 for a mode, and near 1 for a complementary one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Leakage {
    /// In the volume within an element of the surface.
    pub volume: f64,
    /// On the two sides of the surface, however little room there is.
    pub surface: f64,
}

/// One component of E or H at one point.
struct Row {
    /// For each null vector, weighted by the root of the area that the point stands for.
    fields: Vec<Complex64>,
    /// The depth of the space that it stands for.
    depth: f64,
    is_beyond: bool,
}

/// Orthonormal combinations of some columns of coefficients, the least leaky first, each with its leakage.
pub(super) fn shares(
    discretization: &Discretization,
    s: Complex64,
    coefficients: MatRef<f64>,
) -> (Mat<f64>, Vec<Leakage>) {
    let rows = sample(discretization, s, coefficients);
    let count = coefficients.ncols();
    let on_surface = Mat::from_fn(rows.len(), count, |i, j| rows[i].fields[j]);
    let beyond = |fields: MatRef<f64>| linalg::scale_rows(fields, |i| f64::from(rows[i].is_beyond));
    // With the whole field made orthonormal, the shares are the singular values of its part beyond the regions.
    let separate = || {
        let (u, sizes, v) = linalg::svd(linalg::scale_rows(on_surface.as_ref(), |i| rows[i].depth.sqrt()).as_ref())?;
        let (_, shares, w) = linalg::svd(beyond(u.as_ref()).as_ref())?;
        let mixing = Mat::from_fn(count, count, |i, j| w[(i, count - 1 - j)] / sizes[i]);
        let combinations = linalg::product(v.as_ref(), mixing.as_ref());
        let leakage = |(j, volume): (usize, f64)| {
            let field = linalg::product(on_surface.as_ref(), combinations.subcols(j, 1));
            Leakage { volume, surface: linalg::norm(beyond(field.as_ref()).as_ref()) / linalg::norm(field.as_ref()) }
        };
        Some((linalg::orthonormal(combinations.as_ref()), shares.into_iter().rev().enumerate().map(leakage).collect()))
    };
    let unknown = Leakage { volume: f64::NAN, surface: f64::NAN };
    separate().unwrap_or_else(|| (Mat::identity(count, count), vec![unknown; count]))
}

/// The fields of each region's currents on both sides of its surface.
fn sample(discretization: &Discretization, s: Complex64, coefficients: MatRef<f64>) -> Vec<Row> {
    let model = discretization.model;
    let count = coefficients.ncols();
    let mut rows = Vec::new();
    let regions = (0..model.region_count()).filter(|&region| !discretization.regions[region].unknowns.is_empty());
    for region in regions {
        let medium = model.medium(region, s);
        let functions = &discretization.regions[region];
        let triangles = functions.elements();
        let currents: Vec<_> = (0..count).map(|j| functions.currents(linalg::column(coefficients, j))).collect();
        let operator = IntegralOperator::for_potentials(&functions.space, medium.kappa, QUADRATURE);
        let potentials = DirectSum::new(&operator, triangles);
        let root = medium.eta.sqrt();
        // ∫ |η||j|² + |m|²/|η| over a triangle.
        let energy = |t: usize| {
            let square = |[j, m]: &[Vec<Current>; 2]| {
                (j[t].integral() * root).norm().powi(2) + (m[t].integral() * root.inv()).norm().powi(2)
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
            for (point, depth) in (taken > 0.0).then(|| either_side(discretization, t)).into_iter().flatten() {
                let field = |[j, m]: &[Vec<Current>; 2]| {
                    let [j, m] = potentials.at(point, [j, m]);
                    let Fields { e, h } = Fields::of_potentials(medium.eta, j, m);
                    [(e * -root.inv()).0, (h * root).0]
                };
                let fields: Vec<_> = currents.iter().map(field).collect();
                let is_beyond =
                    model.region_at(point) != Some(region) || discretization.shielded_cells().contains(model, point);
                let component = |i: usize| fields.iter().map(|field| weight * field[i / 3][i % 3]).collect();
                rows.extend((0..6).map(|i| Row { fields: component(i), depth, is_beyond }));
            }
        }
    }
    rows
}

/// A point over each side of a triangle, with the depth of the space there. Both are at the lesser depth.
fn either_side(discretization: &Discretization, triangle: usize) -> [(Vec3, f64); 2] {
    let [front, back] = depths(discretization, triangle);
    let centroid = discretization.elements[triangle].centroid;
    let offset = discretization.model.surface().normal(triangle) * front.min(back);
    [(centroid + offset, front), (centroid - offset, back)]
}

/// How far a triangle's normal can be followed each way before another surface is near: its radius at the most.
///
/// The height doubles from below. The empty balls round the points then overlap, so none lies beyond a thin layer.
fn depths(discretization: &Discretization, triangle: usize) -> [f64; 2] {
    let (model, element) = (discretization.model, &discretization.elements[triangle]);
    let normal = model.surface().normal(triangle);
    let lowest = element.radius / 2f64.powi(MOST_DOUBLINGS);
    [normal, -normal].map(|direction| {
        let is_clear = |&height: &f64| model.distance(element.centroid + direction * height) > 0.5 * height;
        let heights = (0..=MOST_DOUBLINGS).map(|doublings| lowest * 2f64.powi(doublings));
        heights.take_while(is_clear).last().unwrap_or(lowest)
    })
}

/// How many times wider the elements are than the clear space over them, in the mean over the area. It is about one
/// on a bulky body, and large on a thin layer.
pub(super) fn thinness(discretization: &Discretization) -> f64 {
    let elements = &discretization.elements;
    let sampled = || (0..elements.len()).step_by(elements.len().div_ceil(THINNESS_SAMPLES));
    let depth = |t: usize| depths(discretization, t).into_iter().fold(f64::INFINITY, f64::min);
    let weighted = sampled().map(|t| elements[t].area * elements[t].radius / depth(t));
    weighted.sum::<f64>() / sampled().map(|t| elements[t].area).sum::<f64>()
}
