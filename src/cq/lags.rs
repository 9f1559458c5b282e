//! A small basis for the weights of BDF2 as functions of the lag.
//!
//! The history Σ_l W_l x_{n−l} has hundreds of matrices W_l, but neither they nor the signal vary from one lag to the
//! next: the method damps what is fast, and the mesh carries nothing much shorter than its elements. So the past is
//! projected orthogonally on cubic splines q_k, and the sum becomes Σ_k (Σ_l q_k(l) W_l) (Σ_l q̃_k(l) x_{n−l}), with
//! the dual basis q̃_k. The error is the product of those of the two projections, and cubics pass exactly, so static
//! fields do not drift. Local duals, or polynomials by pieces, spoil the passivity of the sum; this does not.
//!
//! The splines of each [`Band`] are made orthogonal to those of the later bands. Then its duals vanish before its
//! first lag, and the band can be applied to that many steps at once.

use faer::Mat;
use faer::linalg::solvers::Solve;
use std::ops::Range;

const DEGREE: usize = 3;
/// How many of the first lags have a matrix each.
const SINGLE: usize = 4;
/// The lag from which splines belong to the last band.
const LATE: usize = 16;
/// The widest knot interval, as a share of its lag.
const GRADING: f64 = 0.35;
/// A knot interval of this times the fourth root of the lag resolves every frequency that BDF2 has not damped.
const UNDAMPED: f64 = 1.1;
/// Where the tails of the functions are cut off, relative to their peak.
const NEGLIGIBLE: f64 = 1e-9;

/// A function of the lag.
#[derive(Clone, Debug)]
pub(crate) struct Taps {
    pub first: usize,
    pub values: Vec<f64>,
}

impl Taps {
    fn trimmed(first: usize, values: &[f64]) -> Self {
        let floor = NEGLIGIBLE * values.iter().fold(0.0, |peak: f64, value| peak.max(value.abs()));
        let counts = |value: &f64| value.abs() > floor;
        let start = values.iter().position(counts).unwrap_or(0);
        let last = values.iter().rposition(counts).unwrap_or(0);
        Self { first: first + start, values: values[start..=last].into() }
    }

    pub fn lags(&self) -> Range<usize> {
        self.first..self.first + self.values.len()
    }

    /// The inner product with a sequence that starts at lag 0.
    pub fn dot(&self, sequence: &[f64]) -> f64 {
        self.values.iter().zip(&sequence[self.lags()]).map(|(a, b)| a * b).sum()
    }
}

/// Functions whose duals look at least `block` steps back.
#[derive(Clone, Debug)]
pub(super) struct Band {
    pub functions: Range<usize>,
    pub block: usize,
}

/// The functions q_k and their duals. The first is the lag 0 alone.
#[derive(Clone, Debug)]
pub(crate) struct LagBasis {
    pub functions: Vec<Taps>,
    pub(super) duals: Vec<Taps>,
    pub(super) bands: Vec<Band>,
    /// The number of lags.
    pub length: usize,
}

impl LagBasis {
    /// The lags after which the weights of a delay by this many steps have died away. BDF2 slows the short waves.
    pub fn length_for(delay: f64) -> usize {
        (delay + 8.0 * delay.sqrt()) as usize + 2 * LATE
    }

    /// Every lag on its own: the plain sum.
    pub fn plain(length: usize) -> Self {
        let functions: Vec<_> = (0..length).map(|first| Taps { first, values: vec![1.0] }).collect();
        Self { duals: functions.clone(), functions, bands: vec![Band { functions: 1..length, block: 1 }], length }
    }

    /// Splines whose knots lie `spacing` lags apart, closer at first, and wider where the damping allows it. All
    /// intervals are multiplied by `fineness`.
    pub fn splines(length: usize, spacing: f64, fineness: f64) -> Self {
        let mut knots = vec![SINGLE as f64; DEGREE + 1];
        while let Some(&lag) = knots.last().filter(|&&lag| lag < length as f64) {
            knots.push(lag + (fineness * (GRADING * lag).min(spacing.max(UNDAMPED * lag.powf(0.25)))).max(2.0));
        }
        let length = knots[knots.len() - 1] as usize + 1;
        knots.extend([knots[knots.len() - 1] + 1e-9; DEGREE]);
        let count = knots.len() - DEGREE - 1;
        let splines = Mat::from_fn(length, count, |lag, k| spline(&knots[k..=k + DEGREE + 1], lag as f64));

        let split = knots.partition_point(|&knot| knot < LATE as f64).min(count);
        let (early, late) = splines.as_ref().split_at_col(split);
        let dual =
            |of: faer::MatRef<f64>| (of.transpose() * of).partial_piv_lu().solve(of.transpose()).transpose().to_owned();
        let late_duals = dual(late);
        let early = early - late * (late_duals.transpose() * early);

        let mut basis = Self { length, ..Self::plain(SINGLE) };
        for (functions, duals, block) in [(early.as_ref(), dual(early.as_ref()), SINGLE), (late, late_duals, LATE)] {
            let first = basis.functions.len();
            for k in 0..functions.ncols() {
                let taps = |of: faer::MatRef<f64>| {
                    Taps::trimmed(block, &of.col(k).iter().skip(block).copied().collect::<Vec<_>>())
                };
                basis.functions.push(taps(functions));
                basis.duals.push(taps(duals.as_ref()));
            }
            basis.bands.push(Band { functions: first..basis.functions.len(), block });
        }
        basis
    }
}

/// The B-spline on these knots, by the recursion of Cox and de Boor.
fn spline(knots: &[f64], x: f64) -> f64 {
    let last = knots.len() - 1;
    if !(knots[0]..knots[last]).contains(&x) {
        return 0.0;
    } else if last == 1 {
        return 1.0;
    }
    let term = |part: &[f64], distance: f64| match part[last - 1] - part[0] {
        0.0 => 0.0,
        width => spline(part, x) * distance / width,
    };
    term(&knots[..last], x - knots[0]) + term(&knots[1..], knots[last] - x)
}

/// BDF2's symbol δ(ζ), in powers of ζ.
pub(crate) const BDF2: [f64; 3] = [1.5, -2.0, 0.5];

/// The weights of a delay by this many steps: the coefficients of e^{−δ(ζ)·delay}, from Hermite's recurrence.
pub(crate) fn delay_weights(delay: f64, length: usize) -> Vec<f64> {
    // The first weight may underflow, so the scale is kept apart.
    let mut logarithm = -BDF2[0] * delay;
    let mut before = 0.0;
    let mut weight = 1.0_f64;
    let mut scale = logarithm.exp();
    let next = |lag: usize| {
        if weight.abs() > 1e50 {
            (logarithm, before, weight) = (logarithm + 1e50_f64.ln(), before / 1e50, weight / 1e50);
            scale = logarithm.exp();
        }
        let value = weight * scale;
        (before, weight) = (weight, delay * (2.0 * weight - before) / (lag + 1) as f64);
        value
    };
    (0..length).map(next).collect()
}
