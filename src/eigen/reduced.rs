//! The Rayleigh–Ritz projection of one member's matrix on the small space that its solutions span.

use super::newton::{Member, cluster_radius};
use super::polynomial::Polynomial;
use super::{Eigenpair, Family, Rectangle, groups, polynomial_eigenvalues, sketch};
use crate::Complex64;
use crate::linalg::{self, Lu, Mat, MatRef, product};

/// A Ritz pair with a larger residual is spectral pollution, unless its pole is significant.
pub(super) const POLLUTION: f64 = 0.05;
/// A pole is significant if it makes up this share of the solutions on the contour.
const SIGNIFICANT_POLE: f64 = 0.01;

/// An orthonormal basis that grows.
pub(super) struct Basis(pub Mat<f64>);

impl Basis {
    /// Takes in all of some vectors but the share `accuracy`. Returns the share of them that was new.
    pub fn absorb(&mut self, vectors: MatRef<f64>, accuracy: f64) -> f64 {
        let size = linalg::norm(vectors);
        let new = linalg::remainder(self.0.as_ref(), vectors);
        let (directions, _) = linalg::pivoted_qr(new.as_ref(), accuracy * size / (vectors.ncols() as f64).sqrt());
        if directions.ncols() > 0 {
            let directions = linalg::orthonormal(linalg::remainder(self.0.as_ref(), directions.as_ref()).as_ref());
            self.0 = linalg::beside(&[self.0.as_ref(), directions.as_ref()]);
        }
        linalg::norm(new.as_ref()) / size
    }
}

/// T = LᵀFQ, and the sketch of FQ that gives its residuals.
pub(super) struct Reduced<'a, F> {
    member: &'a Member<'a, F>,
    basis: MatRef<'a, f64>,
    matrix: Polynomial,
    sketch: Polynomial,
}

impl<'a, F: Family> Reduced<'a, F> {
    pub fn new(member: &'a Member<'a, F>, basis: MatRef<'a, f64>, projection: &Polynomial) -> Self {
        let [matrix, sketch] = projection.split_at_row(basis.ncols());
        Self { member, basis, matrix, sketch }
    }

    /// The relative residual that T leaves of F(z)X = V along a contour.
    ///
    /// If F has a value within it that T lacks, the residual keeps all of V along that value's left eigenvector, over
    /// a wide stretch. The narrow peaks beside T's own poles say nothing, and are cut off.
    pub fn defect(&self, contour: Rectangle, probes: MatRef<f64>) -> f64 {
        let rhs = product(self.member.family.left(self.basis).transpose(), probes);
        let sketched = sketch(probes);
        let residual = |z: Complex64| {
            let solutions = Lu::new(self.matrix.at(z).as_ref()).solve(rhs.as_ref());
            linalg::norm((product(self.sketch.at(z).as_ref(), solutions.as_ref()) - &sketched).as_ref())
        };
        let residuals: Vec<f64> = contour.boundary(48).into_iter().map(residual).collect();
        let least = residuals.array_windows().map(|&[a, b, c]| a.min(b).min(c));
        least.max_by(f64::total_cmp).unwrap_or(f64::INFINITY) / linalg::norm(sketched.as_ref())
    }

    /// ‖R/(z − pole)‖ for the residue R, half the contour's width away, over the least norm of the solutions at its corners.
    ///
    /// A true value that is ill conditioned may have any residual, and leave no defect. This still shows it.
    fn share_of_pole(&self, pole: Complex64, contour: Rectangle, probes: MatRef<f64>) -> f64 {
        let rhs = product(self.member.family.left(self.basis).transpose(), probes);
        let solutions = |z: Complex64| Lu::new(self.matrix.at(z).as_ref()).solve(rhs.as_ref());
        let step = 1e-4 * contour.size();
        let residue = 0.5 * step * linalg::norm((solutions(pole + step) - solutions(pole - step)).as_ref());
        let sizes = contour.sides().map(|[corner, _]| linalg::norm(solutions(corner).as_ref()));
        residue / (0.5 * contour.size()) / sizes.into_iter().fold(f64::INFINITY, f64::min)
    }

    /// The Ritz pairs within a contour, and their values. Mere pollution is left out.
    pub fn pairs(&self, contour: Rectangle, probes: MatRef<f64>) -> Option<(Vec<Eigenpair>, Vec<Complex64>)> {
        let tolerance = self.member.tolerance;
        let clusters = polynomial_eigenvalues::solve(&self.matrix, contour, (0.01 * tolerance.sqrt()).min(1e-4))?;
        let mut all: Vec<_> = clusters
            .iter()
            .flat_map(|cluster| cluster.values.iter().enumerate().map(|(j, &z)| (z, cluster.vectors.subcols(j, 1))))
            .collect();
        let duals = self.member.family.left(self.basis).conjugate().to_owned();
        let residual = |z: Complex64, combination: MatRef<f64>| {
            let [image, slope] = [self.sketch.at(z), self.sketch.slope_at(z)]
                .map(|matrix| linalg::norm(product(matrix.as_ref(), combination).as_ref()));
            let seen = product(self.matrix.slope_at(z).as_ref(), combination);
            (image / slope, product(duals.as_ref(), seen.as_ref()))
        };
        all.retain(|&(z, combination)| {
            residual(z, combination).0 <= POLLUTION * z.norm()
                || self.share_of_pole(z, contour, probes) >= SIGNIFICANT_POLE
        });
        let values: Vec<_> = all.iter().map(|pair| pair.0).collect();
        let pairs = groups(&values, cluster_radius(tolerance)).into_iter().flat_map(|group| {
            self.member.pairs(self.basis, &group.into_iter().map(|i| all[i]).collect::<Vec<_>>(), residual)
        });
        Some((pairs.collect(), values))
    }
}
