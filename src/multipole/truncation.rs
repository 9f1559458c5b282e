//! How many terms of the addition theorem a pair of clusters needs.
//!
//! For |d| < |X|, 4πG(X − d) = κ Σ (2l + 1) i_l(κd) k_l(κX) P_l(d̂·X̂). Its terms start to fall at l = |κ|d. From
//! l = |κ|X on, k_l grows so fast that rounding in T swamps the sum: the low-frequency breakdown of the expansion.

use crate::Complex64;
use crate::riccati::{Riccati, riccati};
use std::f64::consts::PI;

/// Few points lie near the rim of a cluster. So the root mean square of a term of degree l is about RIM/(RIM + l) of
/// its value there. `tests` compares the errors that follow with those that were asked for.
const RIM: f64 = 3.0;
/// Below this share of |κ|d the terms oscillate, and a small one means nothing.
const TURNING_POINT: f64 = 0.9;
/// The rounding of a product is this many times that of one number, and this much more for each radian of phase.
const ROUNDINGS: f64 = 4.0;
const ROUNDINGS_PER_RADIAN: f64 = 0.3;

/// A cluster of one point counts as being this many radians across.
const LEAST_PHASE: f64 = 1e-3;

/// The series for points within `offset` of their centre, seen from a `distance`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Series {
    pub kappa: Complex64,
    pub offset: f64,
    /// How many clusters have their radius in the offset: one for a pattern, and two for a translation.
    pub clusters: i32,
    pub distance: f64,
}

/// Where a series is cut.
#[derive(Clone, Copy, Debug)]
pub(super) struct Truncation {
    /// The degree of the first term that is left out.
    pub degree: usize,
    /// The error in G that rounding leaves, for a unit roundoff of one.
    pub rounding: f64,
}

impl Series {
    /// The fewest terms, up to `most`, that leave a root mean square `error` in G.
    pub fn truncate(self, error: f64, most: usize) -> Option<Truncation> {
        let Self { kappa, offset, clusters, distance } = self;
        let offset = offset.max(LEAST_PHASE / kappa.norm());
        let (least, phase) = (TURNING_POINT * kappa.im.abs() * offset, kappa.norm() * offset);
        if least > most as f64 {
            return None;
        }
        // ψ_l = x i_l and ξ_l = x k_l, from degree 1 on.
        let regular = riccati(kappa * offset, most);
        let outgoing = riccati(kappa * distance, most);
        let damping = kappa.re * offset;
        // Σ (2l + 1) |ξ_l|², times the square of what damping lets a pattern grow by.
        let mut squares = (2.0 * (damping - kappa.re * distance)).exp();
        for (degree, (regular, outgoing)) in (1..).zip(regular.iter().zip(&outgoing)) {
            let harmonics = (2 * degree + 1) as f64;
            // The root mean square of P_l is 1/√(2l + 1).
            let at_rim = harmonics.sqrt() * (regular.regular.log.re + outgoing.outgoing.log.re).exp() / phase;
            // V has two derivatives of G, over κ². One acts on each cluster.
            let derivative = (degree as f64 / phase).hypot(1.0);
            let term = at_rim * (derivative * RIM / (RIM + degree as f64)).powi(clusters);
            squares += harmonics * (2.0 * (damping + outgoing.outgoing.log.re)).exp();
            if degree as f64 >= least && term <= 4.0 * PI * distance * error {
                let norm_of_t = (squares / (2 * degree * degree) as f64).sqrt() / (4.0 * PI * distance);
                return Some(Truncation { degree, rounding: (ROUNDINGS + ROUNDINGS_PER_RADIAN * phase) * norm_of_t });
            }
        }
        None
    }

    pub fn most_terms(self) -> usize {
        most_terms(self.kappa.norm() * self.offset)
    }
}

/// More terms than are of any use, for a `phase` |κ|d: beyond the excess bandwidth that fourteen digits need.
fn most_terms(phase: f64) -> usize {
    (phase + 12.0 * phase.cbrt()) as usize + 14
}

/// The rings that hold the far field of any point within a `radius` to a relative `error`.
pub(super) fn bandwidth(kappa: Complex64, radius: f64, error: f64) -> usize {
    let argument = kappa * radius.max(LEAST_PHASE / kappa.norm());
    let (phase, most) = (argument.norm(), most_terms(argument.norm()));
    let is_enough = |(degree, functions): &(usize, Riccati)| {
        let degree = *degree as f64;
        // The transverse part of a wave has one degree more.
        let term = (2.0 * degree + 1.0) * (degree / phase).hypot(1.0) * functions.regular.log.re.exp() / phase;
        degree > phase && term <= error
    };
    (1..).zip(riccati(argument, most)).find(is_enough).map_or(most, |(degree, _)| degree)
}
