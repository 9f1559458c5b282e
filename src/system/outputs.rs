//! The results that the tolerance must hold for, and how far an error in the currents moves them.

use super::sampling::root_sum_square;
use super::{Fields, Solution};
use crate::linalg::norm_squared;
use crate::{Complex64, Vec3};

/// A quantity that is below this share of the fields around it is a null, and has their absolute error. Symmetry may
/// make it zero, and no accuracy would then be enough.
const NULL: f64 = 1e-3;
const GOLDEN_ANGLE: f64 = 2.399_963_229_728_653;

/// The results that a solve is for. A few directions and probes stand for a long table.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Outputs {
    /// Where the far field is observed.
    pub directions: Vec<Vec3>,
    /// Whether it includes that of the dipoles.
    pub is_antenna: bool,
    /// Where the near field is observed.
    pub probes: Vec<Vec3>,
    /// What each probe records beside the field of the currents.
    pub incident: Vec<Fields>,
    pub currents: bool,
    pub power: bool,
}

impl Outputs {
    /// The most directions, and the most probes, that are worth their cost.
    pub const MOST: usize = 32;

    /// The indices of those that stand for a table of this length. A short list may come before a long grid.
    pub fn subset(length: usize) -> Vec<usize> {
        let first = if length <= Self::MOST { length } else { Self::MOST / 8 };
        let others = Self::MOST.min(length) - first;
        (0..first).chain((1..=others).map(|i| first - 1 + i * (length - first) / others)).collect()
    }

    /// The currents and, if they `radiate`, the far field all round: what is measured if nothing else is known.
    pub(super) fn general(radiate: bool) -> Self {
        let count = if radiate { Self::MOST / 2 } else { 0 };
        // The points of a Fibonacci lattice.
        let direction = |i: usize| {
            let (z, phi) = (1.0 - (2 * i + 1) as f64 / count as f64, GOLDEN_ANGLE * i as f64);
            Vec3::new((1.0 - z * z).sqrt() * phi.cos(), (1.0 - z * z).sqrt() * phi.sin(), z)
        };
        Self { directions: (0..count).map(direction).collect(), currents: true, ..Self::default() }
    }

    pub fn is_empty(&self) -> bool {
        self.directions.is_empty() && self.probes.is_empty() && !self.currents && !self.power
    }
}

/// The outputs that are linear in the currents: the far field, E, H, j, m and the charge.
#[derive(Clone)]
pub(super) struct Linear([Vec<Complex64>; 6]);

impl Linear {
    pub fn of(solution: &Solution, outputs: &Outputs) -> Self {
        let flat = |vectors: &mut dyn Iterator<Item = Vec3<Complex64>>| vectors.flat_map(|vector| vector.0).collect();
        let far = solution.far_field(&outputs.directions);
        let near = if outputs.probes.is_empty() { Vec::new() } else { solution.radiated(&outputs.probes) };
        let (currents, charges) =
            if outputs.currents { (solution.currents(), solution.charges()) } else { Default::default() };
        Self([
            flat(&mut far.into_iter()),
            flat(&mut near.iter().map(|at| at.e)),
            flat(&mut near.iter().map(|at| at.h)),
            flat(&mut currents.iter().map(|[j, _]| *j)),
            flat(&mut currents.iter().map(|[_, m]| *m)),
            charges,
        ])
    }

    pub fn minus(mut self, other: &Self) -> Self {
        let pairs = self.0.iter_mut().flatten().zip(other.0.iter().flatten());
        pairs.for_each(|(value, other)| *value -= other);
        self
    }
}

/// The outputs of a solution, against which their errors are measured.
pub(super) struct Tables<'t> {
    solution: &'t Solution<'t>,
    outputs: &'t Outputs,
    /// What the currents give.
    pub radiated: Linear,
    /// The far field as it is reported.
    far: Vec<Complex64>,
    /// The norm that each linear output's error is divided by.
    sizes: [f64; 6],
}

impl<'t> Tables<'t> {
    pub fn new(solution: &'t Solution<'t>, outputs: &'t Outputs) -> Self {
        let radiated = Linear::of(solution, outputs);
        let Linear(mut whole) = radiated.clone();
        let own = |&direction: &Vec3| {
            let dipoles = solution.dipoles.iter().filter(|_| outputs.is_antenna);
            dipoles.fold(Vec3::default(), |sum, dipole| sum + dipole.far_field(solution.s, direction)).0
        };
        let mut add = |table: usize, terms: &mut dyn Iterator<Item = Complex64>| {
            whole[table].iter_mut().zip(terms).for_each(|(value, term)| *value += term);
        };
        add(0, &mut outputs.directions.iter().flat_map(own));
        add(1, &mut outputs.incident.iter().flat_map(|at| at.e.0));
        add(2, &mut outputs.incident.iter().flat_map(|at| at.h.0));

        let [far, e, h, j, m, charge] = whole.each_ref().map(|values| norm_squared(values).sqrt());
        // On a small body one field may rightly be this much of the other.
        let null = NULL * (solution.s.norm() * solution.discretization.diameter()).min(1.0);
        let pattern = if outputs.directions.is_empty() { 0.0 } else { typical_far_field(solution) };
        let far = far.max(NULL * pattern * (outputs.directions.len() as f64).sqrt());
        let sizes = [far, e.max(null * h), h.max(null * e), j, m, charge.max(null * j)];
        Self { solution, outputs, radiated, far: std::mem::take(&mut whole[0]), sizes }
    }

    /// The largest relative error of any output, from two estimates of the error in the currents, or from that error
    /// itself. `fraction` is as in [`root_sum_square`].
    pub fn error(&self, errors: &[&Solution], fraction: f64) -> f64 {
        let changes: Vec<_> = errors.iter().map(|error| Linear::of(error, self.outputs)).collect();
        let linear = self.linear_error([&changes[0], &changes[changes.len() - 1]], fraction);
        if self.outputs.power { linear.max(self.solution.power_error(errors)) } else { linear }
    }

    /// The same from two estimates of the errors in the linear outputs.
    pub fn linear_error(&self, errors: [&Linear; 2], fraction: f64) -> f64 {
        let of_table = |table: usize| {
            relative(root_sum_square(errors.map(|error| &error.0[table][..]), fraction), self.sizes[table])
        };
        // Cross sections and directivities go as |F|².
        let products = |other: &[Complex64]| -> Vec<Complex64> {
            let product = |(far, other): (&[Complex64], &[Complex64])| crate::linalg::dot_conjugate(far, other);
            self.far.chunks(3).zip(other.chunks(3)).map(product).collect()
        };
        let least = self.sizes[0].powi(2) / (self.outputs.directions.len().max(1) as f64).sqrt();
        let intensity = norm_squared(&products(&self.far)).sqrt().max(least);
        let [a, b] = errors.map(|error| products(&error.0[0]));
        let squared = relative(2.0 * root_sum_square([&a, &b], fraction), intensity);
        (0..self.sizes.len()).map(of_table).fold(squared, f64::max)
    }
}

/// An output that is zero, and that no error moves, is right.
pub(super) fn relative(error: f64, size: f64) -> f64 {
    if error == 0.0 { 0.0 } else { (error / size).min(f64::MAX) }
}

/// The root mean square of the far field in a few directions that share no symmetry with a likely body.
fn typical_far_field(solution: &Solution) -> f64 {
    // Off the imaginary axis a far field grows towards the body's nearer side, and these would say nothing.
    if solution.s.re != 0.0 {
        return 0.0;
    }
    let directions = [Vec3::new(0.36, 0.48, 0.8), Vec3::new(-0.8, 0.36, -0.48), Vec3::new(0.48, -0.8, -0.36)];
    let squares = solution.far_field(&directions).into_iter().map(|far| far.norm().powi(2));
    (squares.sum::<f64>() / directions.len() as f64).sqrt()
}
