//! How far one solve is.

/// What a solve is doing.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Phase {
    /// It computes and compresses the matrix.
    #[non_exhaustive]
    Assembly {
        /// About the share that is done, from 0 to 1.
        share: f64,
    },
    /// It factors the matrix.
    #[non_exhaustive]
    Factorization {
        /// About the share that is done, from 0 to 1.
        share: f64,
    },
    /// GMRES iterates.
    #[non_exhaustive]
    Iteration {
        /// The steps taken on the present right-hand sides.
        steps: usize,
        /// The largest of their relative residuals.
        residual: f64,
        /// The residual that is to be reached.
        target: f64,
        /// About the share of all right-hand sides' work that is done, from 0 to 1.
        share: f64,
    },
    /// It estimates the error of its results.
    ErrorEstimate,
}

/// Hears of each step of a solve, from any thread.
pub(crate) type Monitor<'a> = &'a (dyn Fn(Phase) + Sync);
