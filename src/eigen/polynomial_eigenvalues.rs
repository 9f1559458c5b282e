//! All eigenvalues of a small matrix polynomial T within a rectangle.
//!
//! Three methods check one another. The argument principle counts the values, the moments of T⁻¹ locate them, and
//! Newton's method must confirm each where it was located. If they disagree the rectangle is halved.

use super::newton::{self, Cluster, Radii};
use super::polynomial::Polynomial;
use super::{Rectangle, groups, mean};
use crate::Complex64;
use crate::linalg::{self, Lu, Mat, adjoint_product, axpy, product};
use crate::quadrature::gauss_legendre;
use std::f64::consts::TAU;

/// The most values that one set of moments is asked for.
const MOST_VALUES: usize = 24;
const MOST_HALVINGS: usize = 12;
/// The Gauss points of a panel of the contour, and the error that it may make in the logarithm of the determinant.
const PANEL_POINTS: usize = 8;
const PANEL_ERROR: f64 = 1e-5;

/// The eigenvalues, in clusters joined by relative distances of at most `link`. `None` if they cannot be found.
pub(super) fn solve(matrix: &Polynomial, rectangle: Rectangle, link: f64) -> Option<Vec<Cluster>> {
    let mut waiting = vec![(rectangle, 0)];
    let mut clusters = Vec::new();
    while let Some((rectangle, depth)) = waiting.pop() {
        let integrals = Integrals::around(matrix, rectangle)?;
        let is_crowded = integrals.count > MOST_VALUES && rectangle.size() > 100.0 * link * rectangle.center().norm();
        let found = (!is_crowded || depth == MOST_HALVINGS).then(|| integrals.clusters(matrix, link));
        match found.flatten() {
            Some(found) => clusters.extend(found),
            None if depth < MOST_HALVINGS => waiting.extend(rectangle.halves().map(|half| (half, depth + 1))),
            None => return None,
        }
    }
    Some(clusters)
}

/// The contour integrals round a rectangle.
struct Integrals {
    rectangle: Rectangle,
    /// The winding number of det T.
    count: usize,
    /// ∮ ζⁿ T⁻¹ dz, with ζ = (z − centre) / size.
    moments: [Mat<f64>; 4],
}

impl Integrals {
    /// The logarithmic derivative of det T has the poles of T⁻¹, and its integral is known but for whole turns. So
    /// it shows the error of each panel, and panels are halved until that is small.
    fn around(matrix: &Polynomial, rectangle: Rectangle) -> Option<Self> {
        let rule = Vec::from_iter(gauss_legendre(PANEL_POINTS));
        let order = matrix.order();
        let mut moments = std::array::from_fn(|_| Mat::zeros(order, order));
        let mut turning = 0.0;
        let with_logarithm = |z: Complex64| (z, Lu::new(matrix.at(z).as_ref()).log_determinant());
        let mut panels = rectangle.sides().map(|side| side.map(with_logarithm)).to_vec();
        while let Some([start @ (from, first), end @ (to, last)]) = panels.pop() {
            let (middle, half) = (0.5 * (from + to), 0.5 * (to - from));
            let mut inverses = Vec::new();
            let mut integral = Complex64::ZERO;
            let nodes: Vec<_> =
                rule.iter().flat_map(|&(x, _)| [0, 1].map(|order| (middle + half * x, order))).collect();
            for (&(x, weight), [value, slope]) in rule.iter().zip(matrix.derivatives(&nodes).as_chunks().0) {
                let z = middle + half * x;
                let inverse = Lu::new(value.as_ref()).inverse();
                let trace: Complex64 = (0..order).map(|i| inverse.row(i) * slope.col(i)).sum();
                integral += (to - from) * weight * trace;
                inverses.push((z, (to - from) * weight, inverse));
            }
            let error = integral - (last - first);
            let turns = (error.im / TAU).round();
            let error = (error - Complex64::new(0.0, TAU * turns)).norm();
            if !error.is_finite() || half.norm() < 1e-11 * middle.norm() {
                return None;
            } else if error > PANEL_ERROR {
                let middle = with_logarithm(middle);
                panels.extend([[start, middle], [middle, end]]);
                continue;
            }
            turning += integral.im;
            for (z, weight, inverse) in inverses {
                for (power, moment) in (0..).zip(&mut moments) {
                    let weight = weight * ((z - rectangle.center()) / rectangle.size()).powi(power);
                    (0..order).for_each(|j| _ = axpy(weight, inverse.col_as_slice(j), moment.col_as_slice_mut(j)));
                }
            }
        }
        let count = (turning / TAU).round();
        (count >= 0.0).then_some(Self { rectangle, count: count as usize, moments })
    }

    /// Beyn's method. Its Hankel matrices have two block rows, since different values may share an eigenvector.
    fn estimates(&self) -> Option<(Vec<Complex64>, Mat<f64>)> {
        let order = self.moments[0].nrows();
        let count = self.count;
        let mixing = linalg::random::<f64>(order, count + 4, &mut fastrand::Rng::with_seed(2));
        let blocks = self.moments.each_ref().map(|m| product(m.as_ref(), mixing.as_ref()));
        let width = mixing.ncols();
        let hankel = |shift: usize| {
            Mat::from_fn(2 * order, 2 * width, |i, j| blocks[i / order + j / width + shift][(i % order, j % width)])
        };
        let (u, sizes, v) = linalg::svd(hankel(0).as_ref()).filter(|_| count <= 2 * order)?;
        let (u, v) = (u.subcols(0, count), v.subcols(0, count));
        let shifted = adjoint_product(u, product(hankel(1).as_ref(), v).as_ref());
        let (values, vectors) = linalg::eigen(Mat::from_fn(count, count, |i, j| shifted[(i, j)] / sizes[j]).as_ref())?;
        let values = values.into_iter().map(|zeta| self.rectangle.center() + zeta * self.rectangle.size()).collect();
        Some((values, product(u.subrows(0, order), vectors.as_ref())))
    }

    /// The eigenvalues, or `None` unless Newton's method confirms as many as were counted.
    fn clusters(&self, matrix: &Polynomial, link: f64) -> Option<Vec<Cluster>> {
        if self.count == 0 {
            return Some(Vec::new());
        }
        let (values, vectors) = self.estimates()?;
        let polish = |group: Vec<usize>| {
            let start = mean(group.iter().map(|&i| values[i]));
            let columns: Vec<_> = group.iter().map(|&i| vectors.subcols(i, 1)).collect();
            let radii = Radii { clearance: 1e-9, width: f64::INFINITY };
            let Ok(cluster) = newton::run(matrix, start, linalg::beside(&columns), radii);
            // Each value must stay nearest to its own estimate, so that none is found twice.
            let is_own = |value: &Complex64| {
                let distance = |i: &usize| (values[*i] - value).norm();
                let nearest = (0..values.len()).min_by(|a, b| distance(a).total_cmp(&distance(b)));
                let is_close = (value - start).norm() <= (group.len() + 1) as f64 * link * start.norm();
                is_close && self.rectangle.contains(*value) && nearest.is_some_and(|i| group.contains(&i))
            };
            cluster.filter(|cluster| cluster.values.len() == group.len() && cluster.values.iter().all(is_own))
        };
        groups(&values, link).into_iter().map(polish).collect()
    }
}
