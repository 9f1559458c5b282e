//! Newton's method for F(z)x = 0, on a block of vectors, so that one factorisation serves a whole cluster.
//!
//! A step solves F(z)Y = F′(z)X. For one vector of unit length the next z is z − 1/xᴴy, and the next x is y. For a
//! block, the eigenvalues of XᴴY take the place of xᴴy. The step is taken in z², in which a wave equation is linear:
//! from afar, that tells better which value is the nearest.

use super::polynomial::Polynomial;
use super::{Action, Eigenpair, Failure, Family, PROBES, groups, mean};
use crate::Complex64;
use crate::linalg::{self, Lu, Mat, MatRef, adjoint_product, product};
use std::convert::Infallible;

const MOST_STEPS: usize = 16;
/// The longest step, relative to the value. It keeps a poor guess from jumping past zero.
const LONGEST_STEP: f64 = 0.25;
/// The residual of a step's solve. Its error only counts times the step.
const STEP_RESIDUAL: f64 = 1e-3;

/// What Newton's method needs of a matrix.
pub(super) trait AnalyticMatrix {
    type Error;

    /// F′(z)X.
    fn slope(&self, z: Complex64, vectors: MatRef<f64>) -> Result<Mat<f64>, Self::Error>;

    /// F(z)⁻¹B.
    fn solve(&self, z: Complex64, rhs: MatRef<f64>) -> Result<Mat<f64>, Self::Error>;
}

/// Two distances from an eigenvalue, relative to its modulus.
#[derive(Clone, Copy)]
pub(super) struct Radii {
    /// Each solve stays this far from the value, where F is singular. The value is found to about its square.
    pub clearance: f64,
    /// The values within this distance of the nearest one are found with it.
    pub width: f64,
}

/// Values that lie close together, each with its vector.
pub(super) struct Cluster {
    pub values: Vec<Complex64>,
    pub vectors: Mat<f64>,
    /// The mean of the values after each step.
    pub iterates: Vec<Complex64>,
}

/// The cluster that Newton's method converges to, if it does.
pub(super) fn run<P: AnalyticMatrix>(
    matrix: &P,
    mut estimate: Complex64,
    mut vectors: Mat<f64>,
    radii: Radii,
) -> Result<Option<Cluster>, P::Error> {
    let mut iterates = Vec::new();
    while iterates.len() < MOST_STEPS {
        let z = estimate * Complex64::new(1.0, -radii.clearance);
        let x = linalg::orthonormal(vectors.as_ref());
        let y = matrix.solve(z, matrix.slope(z, x.as_ref())?.as_ref())?;
        let Some((gains, mixing)) = linalg::eigen(adjoint_product(x.as_ref(), y.as_ref()).as_ref()) else { break };
        let value = |i: usize| z * (1.0 - 2.0 / (gains[i] * z)).sqrt();
        let mut order: Vec<usize> = (0..gains.len()).collect();
        order.sort_by(|&a, &b| (value(a) - z).norm().total_cmp(&(value(b) - z).norm()));
        let (mut near, far): (Vec<_>, Vec<_>) =
            order.iter().partition(|&&i| (value(i) - value(order[0])).norm() <= radii.width * z.norm());
        let values: Vec<_> = near.iter().map(|&i| value(i)).collect();
        near.extend(far);
        vectors = product(y.as_ref(), Mat::from_fn(near.len(), near.len(), |i, j| mixing[(i, near[j])]).as_ref());

        let step = mean(values.iter().copied()) - estimate;
        if !step.is_finite() {
            break;
        }
        estimate += step * (LONGEST_STEP * z.norm() / step.norm()).min(1.0);
        iterates.push(estimate);
        if step.norm() <= radii.clearance * z.norm() {
            let vectors = vectors.subcols(0, values.len()).to_owned();
            return Ok(Some(Cluster { values, vectors, iterates }));
        }
    }
    Ok(None)
}

impl AnalyticMatrix for Polynomial {
    type Error = Infallible;

    fn slope(&self, z: Complex64, vectors: MatRef<f64>) -> Result<Mat<f64>, Infallible> {
        Ok(product(self.slope_at(z).as_ref(), vectors))
    }

    fn solve(&self, z: Complex64, rhs: MatRef<f64>) -> Result<Mat<f64>, Infallible> {
        Ok(Lu::new(self.at(z).as_ref()).solve(rhs))
    }
}

/// One matrix of a family. It is evaluated to a few hundredths of the tolerance.
pub(super) struct Member<'a, F> {
    pub family: &'a F,
    pub index: usize,
    pub tolerance: f64,
}

impl<F: Family> AnalyticMatrix for Member<'_, F> {
    type Error = F::Error;

    /// A central difference, over the distance at which its own error is about that of F.
    fn slope(&self, z: Complex64, vectors: MatRef<f64>) -> Result<Mat<f64>, F::Error> {
        let step = 0.1 * self.tolerance.cbrt() * z.norm();
        let images = self.evaluate(&[z + step, z - step], Action::Multiply, vectors)?;
        Ok((&images[0] - &images[1]) * faer::Scale(Complex64::from(0.5 / step)))
    }

    fn solve(&self, z: Complex64, rhs: MatRef<f64>) -> Result<Mat<f64>, F::Error> {
        Ok(self.evaluate(&[z], Action::Solve(STEP_RESIDUAL), rhs)?.remove(0))
    }
}

impl<F: Family> Member<'_, F> {
    fn evaluate(&self, points: &[Complex64], action: Action, vectors: MatRef<f64>) -> Result<Vec<Mat<f64>>, F::Error> {
        let results = self.family.evaluate(points, action, &[(self.index, vectors)])?;
        Ok(results.into_iter().flatten().collect())
    }

    /// The pairs of the cluster that Newton's method reaches, if it reaches one.
    pub fn polish(&self, start: Complex64, vectors: Mat<f64>) -> Result<Option<Vec<Eigenpair>>, F::Error> {
        let clearance = 0.1 * self.tolerance.sqrt();
        let Some(cluster) = run(self, start, vectors, Radii { clearance, width: clearance })? else { return Ok(None) };

        // The Rayleigh functional, at the values themselves, removes the error that the clearance leaves.
        let z = mean(cluster.values.iter().copied());
        let x = linalg::orthonormal(cluster.vectors.as_ref());
        let image = self.evaluate(&[z], Action::Multiply, x.as_ref())?.remove(0);
        let slope = self.slope(z, x.as_ref())?;
        let left = self.family.left(x.as_ref());
        let [projected, projected_slope] = [&image, &slope].map(|columns| product(left.transpose(), columns.as_ref()));
        let Some((steps, mixing)) = linalg::eigen(Lu::new(projected_slope.as_ref()).solve(projected.as_ref()).as_ref())
        else {
            return Ok(None);
        };
        let values: Vec<_> = steps.iter().map(|step| z - step).collect();
        let mut pairs = Vec::new();
        for group in groups(&values, cluster_radius(self.tolerance)) {
            let members: Vec<_> = group.iter().map(|&i| (values[i], mixing.subcols(i, 1))).collect();
            let residual = |value: Complex64, combination: MatRef<f64>| {
                let [image, slope] = [&image, &slope].map(|columns| product(columns.as_ref(), combination));
                let image = image + &slope * faer::Scale(value - z);
                (linalg::norm(image.as_ref()) / linalg::norm(slope.as_ref()), slope)
            };
            pairs.extend(self.pairs(x.as_ref(), &members, residual));
        }
        pairs.iter_mut().for_each(|pair| pair.iterates.clone_from(&cluster.iterates));
        Ok(pairs.iter().all(|pair| pair.is_settled(self.tolerance)).then_some(pairs))
    }

    /// The pairs of one multiple value, whose vectors are combinations of an orthonormal basis. For a
    /// combination x, `residual` gives ‖Fx‖ / ‖F′x‖, and the pair's slope.
    pub fn pairs(
        &self,
        basis: MatRef<f64>,
        members: &[(Complex64, MatRef<f64>)],
        residual: impl Fn(Complex64, MatRef<f64>) -> (f64, Mat<f64>),
    ) -> Vec<Eigenpair> {
        let columns: Vec<_> = members.iter().map(|member| member.1).collect();
        let center = mean(members.iter().map(|member| member.0));
        let span = linalg::orthonormal(linalg::beside(&columns).as_ref());
        let (sorted, spurious) = self.family.spurious(self.index, center, product(basis, span.as_ref()).as_ref());
        let is_whole = spurious == 0;
        let span = if is_whole { span } else { product(span.as_ref(), sorted.as_ref()) };
        let pair = |j: usize| {
            let value = if is_whole { members[j].0 } else { center };
            let combination = span.subcols(j, 1);
            let (residual, slope) = residual(value, combination);
            let vector = product(basis, combination);
            let is_spurious = j + spurious >= members.len();
            Eigenpair { value, vector, slope, residual: residual / value.norm(), iterates: Vec::new(), is_spurious }
        };
        (0..span.ncols()).map(pair).collect()
    }
}

/// Eigenvalues within this relative distance count as one multiple eigenvalue.
pub(super) fn cluster_radius(tolerance: f64) -> f64 {
    0.03 * tolerance
}

/// The value that Newton's method finds from a guess, with a pair for each of its eigenvectors. It is mostly the
/// nearest one.
pub(crate) fn find_near<F: Family>(
    family: &F,
    member: usize,
    guess: Complex64,
    tolerance: f64,
) -> Result<Vec<Eigenpair>, F::Error> {
    let member = Member { family, index: member, tolerance };
    let mut block = PROBES;
    loop {
        let probes = family.probes(guess, 0..block);
        let start = member.solve(guess * Complex64::new(1.0, -0.01), probes.as_ref())?;
        match member.polish(guess, start)? {
            Some(pairs) if pairs.len() + 2 > block && block < probes.nrows() => block *= 2,
            Some(pairs) if pairs.iter().any(|pair| !pair.is_spurious) => return Ok(pairs),
            _ => return Err(Failure::Diverged(guess).into()),
        }
    }
}
