//! The modified Riccati–Bessel functions ψ_n(x) = x i_n(x) and ξ_n(x) = x k_n(x), with ψ₀ = sinh x and ξ₀ = e^{−x}.

use crate::Complex64;

/// A function by its logarithm and the derivative of that, neither of which overflows.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Logarithmic {
    pub log: Complex64,
    pub slope: Complex64,
}

/// The two radial waves of one degree.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Riccati {
    /// ψ_n, which is regular at the origin.
    pub regular: Logarithmic,
    /// ξ_n, which travels outwards.
    pub outgoing: Logarithmic,
}

/// The functions of degrees 1 to `degrees`, by the recurrences for their ratios, each in its stable direction.
pub(crate) fn riccati(x: Complex64, degrees: usize) -> Vec<Riccati> {
    let inverse = x.finv();
    // The ratio forgets its starting value beyond the turning point n = |x|, or sooner if the waves are damped.
    let turning = x.norm() + 8.0 * x.norm().cbrt();
    let damped = (degrees as f64).hypot(x.norm() * (40.0 / x.re.abs()).sqrt());
    let start = degrees.max(turning.min(damped) as usize) + 24;
    let mut slopes = vec![Complex64::ZERO; degrees + 1];
    let mut ratio = Complex64::ZERO; // ψ_{n+1}/ψ_n
    for n in (1..=start).rev() {
        if n <= degrees {
            slopes[n] = (n + 1) as f64 * inverse + ratio;
        }
        ratio = ((2 * n + 1) as f64 * inverse + ratio).finv();
    }

    let (mut log, mut ratio) = (-x, Complex64::ONE); // ln ξ_n and ξ_n/ξ_{n−1}
    let next = |n: usize| {
        ratio = (2 * n - 1) as f64 * inverse + ratio.finv();
        log += ratio.ln();
        let outgoing = Logarithmic { log, slope: -ratio.finv() - n as f64 * inverse };
        // The Wronskian ψ'ξ − ψξ' = 1 gives ψ without passing through the zeros of lower degrees.
        Riccati { regular: Logarithmic { log: -log - (slopes[n] - outgoing.slope).ln(), slope: slopes[n] }, outgoing }
    };
    (1..=degrees).map(next).collect()
}
