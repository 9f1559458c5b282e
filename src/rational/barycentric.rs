//! Rational functions r(s) = Σ w_j r_j/(s − s_j) / Σ w_j/(s − s_j), with one denominator for all outputs.
//!
//! The weights w start from the AAA algorithm of Nakatsukasa, Sète and Trefethen: if r interpolated the samples at the
//! s_j, its support, they would minimise the linearised error at the others. But interpolation amplifies the errors of
//! the solves. So the poles are then moved by vector fitting, and the r_j fitted to all samples by least squares.

use crate::Complex64;
use crate::linalg::{axpy, dot_conjugate, normalize};

type Vector = Vec<Complex64>;

/// The pole relocations of vector fitting.
const RELOCATIONS: usize = 3;
/// With more samples than this, they would cost more than small solves do, and are skipped.
const MOST_RELOCATED: usize = 100;

/// A sample, with its weights in the least-squares fit.
pub(super) struct WeightedSample {
    pub s: Complex64,
    pub values: Vector,
    /// The inverse of the error that each value may have.
    pub weights: Vec<f64>,
    /// One weight for the sample as a whole.
    pub weight: f64,
}

/// A denominator, and the linear map from samples to a numerator. It serves any outputs of the same samples.
#[derive(Clone, Debug, Default)]
pub(super) struct Fit {
    /// The samples that give the s_j.
    pub support: Vec<usize>,
    /// s_j and w_j.
    terms: Vec<(Complex64, Complex64)>,
    /// For each r_j, the share of every sample in it.
    shares: Vec<Vector>,
}

impl Fit {
    /// The fit on a support, which must leave out at least one of the data.
    pub fn new(data: &[WeightedSample], support: Vec<usize>) -> Self {
        let tests: Vec<_> = (0..data.len()).filter(|i| !support.contains(i)).map(|i| &data[i]).collect();
        let mut fit = Self { support, ..Self::default() };
        // The linearised error is the true one times the denominator, so a second pass divides by the first one's.
        let mut scales = vec![1.0; tests.len()];
        for _ in 0..2 {
            let loewner = |&j: &usize| {
                let mut column = Vec::with_capacity(tests.len() * data[j].values.len());
                for (test, scale) in tests.iter().zip(&scales) {
                    let cauchy = scale / (test.s - data[j].s);
                    let entries = test.values.iter().zip(&data[j].values).zip(&test.weights);
                    column.extend(entries.map(|((value, other), weight)| (value - other) * cauchy * weight));
                }
                column
            };
            let weights = least_combination(fit.support.iter().map(loewner).collect());
            fit.terms = fit.support.iter().map(|&j| data[j].s).zip(weights).collect();
            let size = |test: &&WeightedSample| {
                let terms = fit.terms.iter().map(|(node, weight)| weight / (test.s - node));
                terms.clone().map(Complex64::norm).fold(terms.sum::<Complex64>().norm(), f64::hypot)
            };
            scales = tests.iter().map(size).map(f64::recip).collect();
        }

        if data.len() <= MOST_RELOCATED {
            (0..RELOCATIONS).for_each(|_| fit.relocate(data));
        }
        let (q, r) = fit.numerators(data);
        fit.shares = vec![Vec::new(); q.len()];
        for (i, datum) in data.iter().enumerate() {
            let mut x: Vector = q.iter().map(|column| column[i].conj() * datum.weight).collect();
            back_substitute(&r, &mut x);
            fit.shares.iter_mut().zip(x).for_each(|(shares, share)| shares.push(share));
        }
        fit
    }

    /// About the complex multiplications that a fit with this many terms takes. Gram–Schmidt has nearly all.
    pub fn cost(data: &[WeightedSample], terms: usize) -> u64 {
        let samples = data.len();
        let width = data[0].values.len();
        let relocations = if samples <= MOST_RELOCATED { RELOCATIONS } else { 0 };
        let rows = 2 * (samples - terms) * width + relocations * 3 * samples * width + 4 * samples;
        // An entry of the Loewner matrix costs about as much as eight steps of that.
        (rows * terms * (terms + 8)) as u64
    }

    /// The functions with the present denominator, at the samples and weighted: an orthonormal basis Q, and the R
    /// for which QR is the cardinal functions.
    fn numerators(&self, data: &[WeightedSample]) -> (Vec<Vector>, Vec<Vector>) {
        let rows: Vec<_> = data.iter().map(|datum| self.cardinals(datum.s)).collect();
        let column = |j: usize| rows.iter().zip(data).map(|(row, datum)| row[j] * datum.weight).collect();
        let mut q: Vec<Vector> = (0..self.support.len()).map(column).collect();
        let r = gram_schmidt(&mut q);
        (q, r)
    }

    /// A step of the vector fitting of Gustavsen and Semlyen. It finds the factor σ = Σ u_j × cardinal j for which σ
    /// times the samples is nearest to a function with the present denominator, and multiplies the denominator by it.
    fn relocate(&mut self, data: &[WeightedSample]) {
        let (q, r) = self.numerators(data);
        let geometric_mean = |entry: usize| {
            let logarithms = data.iter().map(|datum| (datum.weights[entry] / datum.weight).ln());
            (logarithms.sum::<f64>() / data.len() as f64).exp()
        };
        let sizes: Vec<f64> = (0..data[0].values.len()).map(geometric_mean).collect();
        // Orthonormal without the weights, so that σ has a mean size of one at the samples.
        let unweighted = |q: &Vector| q.iter().zip(data).map(|(q, datum)| q / datum.weight).collect();
        let mut factors: Vec<Vector> = q.iter().map(unweighted).collect();
        let of_factors = gram_schmidt(&mut factors);
        let remainders = |factor: &Vector| {
            let mut column = Vec::with_capacity(sizes.len() * data.len());
            for (entry, size) in sizes.iter().enumerate() {
                let first = column.len();
                column.extend(data.iter().zip(factor).map(|(at, factor)| at.values[entry] * factor * at.weight * size));
                q.iter().for_each(|q| _ = axpy(-dot_conjugate(q, &column[first..]), q, &mut column[first..]));
            }
            column
        };
        let mut u = least_singular_vector(factors.iter().map(remainders).collect());
        back_substitute(&of_factors, &mut u);
        back_substitute(&r, &mut u);
        if normalize(&mut u) > 0.0 && u.iter().all(|u| u.norm().is_normal()) {
            self.terms.iter_mut().zip(u).for_each(|((_, weight), u)| *weight *= u);
        }
    }

    /// The function that follows these outputs of each sample.
    pub fn through<'a>(&self, outputs: impl Fn(usize) -> &'a [Complex64]) -> impl Fn(Complex64) -> Vector + Sync {
        let values: Vec<_> = self.shares.iter().map(|shares| combine(shares, &outputs)).collect();
        move |s| combine(&self.cardinals(s), |j| &values[j])
    }

    /// The share of each r_j in r(s).
    fn cardinals(&self, s: Complex64) -> Vector {
        if self.terms.iter().any(|(node, _)| *node == s) {
            return self.terms.iter().map(|(node, _)| f64::from(*node == s).into()).collect();
        }
        let terms: Vector = self.terms.iter().map(|(node, weight)| weight / (s - node)).collect();
        let inverse = terms.iter().sum::<Complex64>().finv();
        terms.into_iter().map(|term| term * inverse).collect()
    }
}

fn combine<'a>(factors: &[Complex64], vectors: impl Fn(usize) -> &'a [Complex64]) -> Vector {
    let mut sum = vec![Complex64::ZERO; vectors(0).len()];
    for (i, &factor) in factors.iter().enumerate() {
        axpy(factor, vectors(i), &mut sum);
    }
    sum
}

/// The combination of the columns with the least norm, once each column is scaled to unit length.
fn least_combination(mut columns: Vec<Vector>) -> Vector {
    let lengths: Vec<_> = columns.iter_mut().map(|column| normalize(column)).collect();
    least_singular_vector(columns)
        .iter()
        .zip(lengths)
        .map(|(x, length)| if length > 1e-200 { x / length } else { *x })
        .collect()
}

/// The last right singular vector, by inverse iteration.
fn least_singular_vector(mut columns: Vec<Vector>) -> Vector {
    const ITERATIONS: usize = 12;
    let mut r = gram_schmidt(&mut columns);
    r.iter_mut().enumerate().for_each(|(i, row)| row[i].re = row[i].re.max(f64::EPSILON));
    let mut x: Vector = (0..r.len()).map(|j| Complex64::cis((j * j) as f64)).collect();
    for _ in 0..ITERATIONS {
        for i in 0..x.len() {
            x[i] = (x[i] - (0..i).map(|k| r[k][i].conj() * x[k]).sum::<Complex64>()) / r[i][i].re;
        }
        back_substitute(&r, &mut x);
        normalize(&mut x);
    }
    x
}

/// Makes the columns orthonormal, and gives the rows of the triangle R.
fn gram_schmidt(columns: &mut [Vector]) -> Vec<Vector> {
    let mut r = vec![vec![Complex64::ZERO; columns.len()]; columns.len()];
    for (i, row) in r.iter_mut().enumerate() {
        let (done, rest) = columns.split_at_mut(i + 1);
        row[i] = normalize(&mut done[i]).into();
        for (entry, column) in row[i + 1..].iter_mut().zip(rest) {
            *entry = dot_conjugate(&done[i], column);
            axpy(-*entry, &done[i], column);
        }
    }
    r
}

fn back_substitute(r: &[Vector], x: &mut [Complex64]) {
    for i in (0..x.len()).rev() {
        x[i] = (x[i] - (i + 1..x.len()).map(|k| r[i][k] * x[k]).sum::<Complex64>()) / r[i][i].re;
    }
}
