//! The far blocks between Hertzian dipoles, against the dyadic Green's function.

use super::*;
use crate::hmatrix::{Cluster, ClusterTree, Site};
use crate::linalg::{self, Mat};
use crate::simd::{Real, paths};
use crate::{BoundingBox, Complex64, Vec3};
use rayon::prelude::*;
use std::f64::consts::{PI, TAU};

/// One function at each point, in the order of a tree.
struct Dipoles {
    tree: ClusterTree,
    points: Vec<Vec3>,
    moments: Vec<Vec3>,
}

fn random_direction(random: &mut fastrand::Rng) -> Vec3 {
    let (z, (y, x)) = (2.0 * random.f64() - 1.0, (TAU * random.f64()).sin_cos());
    Vec3::new(x, y, 0.0) * (1.0 - z * z).sqrt() + Vec3::new(0.0, 0.0, z)
}

impl Dipoles {
    /// `place` takes random points of the unit sphere to the body.
    fn new(count: usize, seed: u64, place: impl Fn(Vec3) -> Vec3) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        let points: Vec<_> = (0..count).map(|_| place(random_direction(&mut random))).collect();
        let sites: Vec<_> = points.iter().map(|&p| Site { support: BoundingBox::around([p]), unknowns: 1 }).collect();
        let (tree, order) = ClusterTree::new(&sites, 64);
        let moments = (0..count).map(|_| random_direction(&mut random)).collect();
        Self { tree, points: order.into_iter().map(|index| points[index]).collect(), moments }
    }

    fn leaves(&self) -> Vec<LeafQuadrature> {
        let leaf = |leaf: &Cluster| {
            let weight = |(index, &vector)| Weight { function: index, point: index, vector };
            LeafQuadrature {
                functions: leaf.unknowns.clone(),
                points: self.points[leaf.unknowns.clone()].to_vec(),
                weights: (0..).zip(&self.moments[leaf.unknowns.clone()]).map(weight).collect(),
            }
        };
        self.tree.leaves().iter().map(leaf).collect()
    }

    /// The plan in which G has this error, relative to its size at the distance of each pair without damping.
    fn plan<T: Real>(&self, kappa: Complex64, tolerance: f64) -> FarPlan {
        let goal = |rows: &Cluster, columns: &Cluster| match rows.id == columns.id {
            true => Goal::Split,
            false => Goal::Error(tolerance / (4.0 * PI * (rows.bounds.center() - columns.bounds.center()).norm())),
        };
        FarPlan::new(&self.tree, self.leaves(), kappa, T::epsilon().wide(), &goal)
    }

    /// The entries of V and of K, and the size that they would have without damping.
    fn entries(&self, kappa: Complex64, i: usize, j: usize) -> ([Complex64; 2], f64) {
        let (f, g, apart) = (self.moments[i], self.moments[j], self.points[i] - self.points[j]);
        let (r, along) = (apart.norm(), apart.unit());
        let (green, u) = ((-kappa * r).exp() / (4.0 * PI * r), 1.0 / (kappa * r));
        let v = (1.0 + u + u * u) * f.dot(g) - (1.0 + 3.0 * u + 3.0 * u * u) * f.dot(along) * g.dot(along);
        let k = -(1.0 + u) * f.dot(along.cross(g));
        ([kappa * green * v, kappa * green * k], kappa.norm() / (4.0 * PI * r))
    }

    /// The error of a product on some rows, in units of the tolerance, and the share of their entries that is far.
    fn error<T: Real>(&self, kappa: Complex64, tolerance: f64, has_magnetic: bool) -> (f64, f64) {
        let plan = self.plan::<T>(kappa, tolerance);
        let (count, currents) = (self.points.len(), 1 + usize::from(has_magnetic));
        let x = linalg::random::<f64>(count, 2 * currents, &mut fastrand::Rng::with_seed(7));
        let y = FarMatrix::<T>::new(&plan, has_magnetic).apply(x.clone());
        let of_row = |i: usize| {
            let (mut exact, mut squares, mut far) = (vec![Complex64::ZERO; x.ncols()], 0.0, 0);
            let is_far = |leaf: &&Cluster| plan.partition.coverage(self.tree.leaf_of(i), leaf) == Coverage::All;
            for j in self.tree.leaves().iter().filter(is_far).flat_map(|leaf| leaf.unknowns.clone()) {
                let ([v, k], size) = self.entries(kappa, i, j);
                for first in (0..x.ncols()).step_by(currents) {
                    exact[first] += v * x[(j, first)];
                    if has_magnetic {
                        exact[first] += k * x[(j, first + 1)];
                        exact[first + 1] += k * x[(j, first)] - v * x[(j, first + 1)];
                    }
                }
                squares += size * size * (x.ncols() * currents) as f64;
                far += 1;
            }
            let error: f64 = exact.iter().enumerate().map(|(column, exact)| (y[(i, column)] - exact).norm_sqr()).sum();
            [error, squares, f64::from(far)]
        };
        let rows: Vec<_> = (0..count).into_par_iter().step_by(count / 300).map(of_row).collect();
        let [error, squares, far] = [0, 1, 2].map(|part| rows.iter().map(|row| row[part]).sum::<f64>());
        ((error / squares).sqrt() / tolerance, far / (rows.len() * count) as f64)
    }
}

#[test]
fn products_have_about_the_error_that_is_asked_for() {
    let sphere = Dipoles::new(16_000, 1, |point| point * 1.8);
    let plate = Dipoles::new(12_000, 2, |point| Vec3::new(5.0 * point[0], 1.5 * point[1], 0.0));
    let graded = Dipoles::new(12_000, 3, |point| (point + Vec3::new(0.3, 0.0, 0.9)).unit() * 1.5);
    // With no damping, with some, and with the growth that a contour round a mode may have.
    for (body, kappa) in [(sphere, (0.8, TAU)), (plate, (0.0, TAU)), (graded, (-0.2, -TAU))] {
        let kappa = Complex64::new(kappa.0, kappa.1);
        let single = [1e-2, 1e-3, 1e-4].map(|tolerance| body.error::<f32>(kappa, tolerance, tolerance == 1e-3));
        let double = [1e-5, 1e-7].map(|tolerance| body.error::<f64>(kappa, tolerance, tolerance == 1e-7));
        for (index, (error, far_share)) in single.into_iter().chain(double).enumerate() {
            assert!((0.03..1.0).contains(&error) && far_share > 0.25, "{kappa}, {index}: {error} and {far_share}");
        }
    }
}

#[test]
fn the_far_matrix_is_symmetric_on_every_instruction_set() {
    let body = Dipoles::new(3000, 4, |point| Vec3::new(4.0 * point[0], 0.4 * point[1], 0.4 * point[2]));
    let x = linalg::random::<f64>(3000, 4, &mut fastrand::Rng::with_seed(5));
    for kappa in [Complex64::new(0.0, TAU), Complex64::new(0.5, TAU)] {
        // A plan for double precision would spend its digits on nearer pairs.
        let plan = body.plan::<f32>(kappa, 1e-2);
        let images = paths::on_each(|| FarMatrix::<f64>::new(&plan, true).apply(x.clone()));
        for y in &images {
            let reactions: Mat<f64> = linalg::product(x.transpose(), y.as_ref());
            let [one, other] = [reactions[(0, 2)] + reactions[(1, 3)], reactions[(2, 0)] + reactions[(3, 1)]];
            assert!((one - other).norm() < 1e-10 * one.norm(), "{one} {other}");
            assert!(linalg::norm((y - &images[0]).as_ref()) < 1e-11 * linalg::norm(y.as_ref()));
        }
    }
}

#[test]
fn single_precision_serves_any_unit_of_length() {
    for unit in [1e-9, 1e7] {
        let body = Dipoles::new(6000, 6, |point| point * (1.2 * unit));
        let body = Dipoles { moments: body.moments.iter().map(|&moment| moment * unit).collect(), ..body };
        let (error, far_share) = body.error::<f32>(Complex64::new(0.0, TAU / unit), 1e-3, true);
        assert!(error / (unit * unit) < 1.0 && far_share > 0.5, "{unit}: {error} {far_share}");
    }
}

#[test]
fn an_electrically_small_body_has_no_far_pairs() {
    let body = Dipoles::new(4000, 8, |point| point * 0.02);
    assert!(body.plan::<f32>(Complex64::new(0.0, TAU), 1e-3).is_empty());
}

#[test]
fn far_fields_are_those_of_the_direct_sum() {
    let body = Dipoles::new(3000, 9, |point| Vec3::new(3.0 * point[0] + 5.0, point[1], 0.5 * point[2] - 1.0));
    let mut random = fastrand::Rng::with_seed(10);
    let axes = [[0.0, 0.0, 1.0], [0.0, 0.0, -1.0], [-1.0, 0.0, 0.0], [0.0, 1.0, 0.0]].map(Vec3);
    let directions: Vec<_> = (0..200).map(|_| random_direction(&mut random)).chain(axes).collect();
    for (kappa, currents) in [(Complex64::new(0.0, TAU), 1), (Complex64::new(0.2, -TAU), 2)] {
        let x = linalg::random::<f64>(3000, currents, &mut random);
        for tolerance in [1e-4, 1e-9] {
            let fields = far_field(&body.tree, &body.leaves(), kappa, tolerance, x.as_ref(), &directions);
            for (field, &direction) in fields.into_iter().zip(&directions) {
                let (mut exact, mut squares) = (Vec3::default(), 0.0);
                for (i, (&point, &moment)) in body.points.iter().zip(&body.moments).enumerate() {
                    let phase = (kappa * direction.dot(point)).exp();
                    let patterns = [moment - direction * moment.dot(direction), moment.cross(direction)];
                    (0..currents).for_each(|j| exact += patterns[j].times(phase * x[(i, j)]));
                    squares += phase.norm_sqr();
                }
                let error = (field - exact).norm() / squares.sqrt();
                assert!(error < 2.0 * tolerance, "{kappa}, {direction:?}: {error:e} for {tolerance:e}");
            }
        }
    }
}
