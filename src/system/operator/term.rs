//! The terms of which the system matrix is the sum.

/// One of the potentials in the system matrix, or all.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Part {
    Whole,
    /// The vector potentials, and `k` times what [`Part::StaticK`] leaves of the double layer K.
    VectorPotential {
        k: f64,
    },
    /// The scalar potentials, which vanish on loops.
    ScalarPotential,
    /// K at κ = 0 in the regions that are small against their wavelength. It nearly vanishes between two loops.
    StaticK,
}

/// Whose equations a matrix holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Domain {
    /// Those of all regions and walls.
    Model,
    /// Those of one region, without the walls.
    Region(usize),
}

/// What one matrix holds.
#[derive(Clone, Debug)]
pub(crate) struct Term {
    pub part: Part,
    pub domain: Domain,
    /// What its rows and columns are multiplied by.
    pub scales: Vec<f64>,
}
