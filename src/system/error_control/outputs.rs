//! The results that the tolerance must hold for, and how far an error in the currents moves them.

use crate::linalg::{dot_conjugate, norm_squared};
use crate::model::Background;
use crate::store::stored_fields;
use crate::system::fields::Fields;
use crate::system::operator::sampling::{relative, root_sum_square};
use crate::system::solution::Solution;
use crate::{Complex64, Vec3};

/// A quantity that is below this share of the fields around it is a null, and has their absolute error. Symmetry may
/// make it zero, and no accuracy would then be enough.
const NULL: f64 = 1e-3;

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

stored_fields!(Outputs { directions, is_antenna, probes, incident, currents, power });

impl Outputs {
    /// The most directions, and the most probes, that are worth their cost.
    pub const MOST: usize = 32;

    /// The indices of those that stand for a table of this length. A short list may come before a long grid.
    pub fn subset(length: usize) -> Vec<usize> {
        let first = if length <= Self::MOST { length } else { Self::MOST / 8 };
        let others = Self::MOST.min(length) - first;
        (0..first).chain((1..=others).map(|i| first - 1 + i * (length - first) / others)).collect()
    }

    /// The far field all round, which is measured if nothing else is known.
    pub(in crate::system) fn all_round(background: Background) -> Self {
        Self { directions: background.even_directions(Self::MOST / 2), ..Self::default() }
    }

    pub fn is_empty(&self) -> bool {
        self.directions.is_empty() && self.probes.is_empty() && !self.currents && !self.power
    }
}

/// A value for each output that is linear in the currents.
#[derive(Clone)]
pub(super) struct Linear<T = Vec<Complex64>> {
    far: T,
    e: T,
    h: T,
    j: T,
    m: T,
    charge: T,
}

impl<T> Linear<T> {
    fn each(&self) -> [&T; 6] {
        [&self.far, &self.e, &self.h, &self.j, &self.m, &self.charge]
    }

    fn each_mut(&mut self) -> [&mut T; 6] {
        [&mut self.far, &mut self.e, &mut self.h, &mut self.j, &mut self.m, &mut self.charge]
    }
}

/// The components of some vectors, one after the other.
fn components(vectors: impl IntoIterator<Item = Vec3<Complex64>>) -> Vec<Complex64> {
    vectors.into_iter().flat_map(|vector| vector.0).collect()
}

impl Linear {
    pub fn of(solution: &Solution, outputs: &Outputs) -> Self {
        let near = if outputs.probes.is_empty() { Vec::new() } else { solution.radiated(&outputs.probes) };
        let currents = if outputs.currents { solution.currents() } else { Vec::new() };
        Self {
            far: components(solution.far_field(&outputs.directions)),
            e: components(near.iter().map(|at| at.e)),
            h: components(near.iter().map(|at| at.h)),
            j: components(currents.iter().map(|[j, _]| *j)),
            m: components(currents.iter().map(|[_, m]| *m)),
            charge: if outputs.currents { solution.charges() } else { Vec::new() },
        }
    }

    pub fn minus(mut self, other: &Self) -> Self {
        let pairs = self.each_mut().into_iter().flatten().zip(other.each().into_iter().flatten());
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
    /// The norm that each output's error is divided by.
    sizes: Linear<f64>,
}

impl<'t> Tables<'t> {
    pub fn new(solution: &'t Solution<'t>, outputs: &'t Outputs) -> Self {
        let radiated = Linear::of(solution, outputs);
        let mut of_dipoles = vec![Vec3::default(); outputs.directions.len()];
        if outputs.is_antenna {
            solution.add_far_fields(&solution.dipoles, &outputs.directions, &mut of_dipoles);
        }
        let mut whole = radiated.clone();
        let add = |table: &mut Vec<Complex64>, terms: Vec<Complex64>| {
            table.iter_mut().zip(terms).for_each(|(value, term)| *value += term);
        };
        add(&mut whole.far, components(of_dipoles));
        add(&mut whole.e, components(outputs.incident.iter().map(|at| at.e)));
        add(&mut whole.h, components(outputs.incident.iter().map(|at| at.h)));

        let [far, e, h, j, m, charge] = whole.each().map(|values| norm_squared(values).sqrt());
        // On a small body one field may rightly be this much of the other.
        let null = NULL * solution.discretization.electrical_size(solution.s).min(1.0);
        let pattern = if outputs.directions.is_empty() { 0.0 } else { typical_far_field(solution) };
        let sizes = Linear {
            far: far.max(NULL * pattern * (outputs.directions.len() as f64).sqrt()),
            e: e.max(null * h),
            h: h.max(null * e),
            j,
            m,
            charge: charge.max(null * j),
        };
        Self { solution, outputs, radiated, far: whole.far, sizes }
    }

    /// The largest relative error of any output, from two estimates of the error in the currents, or from that error
    /// itself. `fraction` is as in [`root_sum_square`].
    pub fn error(&self, errors: &[&Solution], fraction: f64) -> f64 {
        let changes: Vec<_> = errors.iter().map(|error| Linear::of(error, self.outputs)).collect();
        let linear = self.linear_error([&changes[0], &changes[changes.len() - 1]], fraction);
        if self.outputs.power { linear.max(self.solution.power_error(errors)) } else { linear }
    }

    /// The same from two estimates of the errors in the linear outputs.
    pub fn linear_error(&self, [first, second]: [&Linear; 2], fraction: f64) -> f64 {
        // The RCS and the directivity go as |F|².
        let products = |other: &[Complex64]| -> Vec<Complex64> {
            self.far.chunks(3).zip(other.chunks(3)).map(|(far, other)| dot_conjugate(far, other)).collect()
        };
        let least = self.sizes.far.powi(2) / (self.outputs.directions.len().max(1) as f64).sqrt();
        let intensity = norm_squared(&products(&self.far)).sqrt().max(least);
        let of_squares = 2.0 * root_sum_square([&products(&first.far), &products(&second.far)], fraction);

        let tables = first.each().into_iter().zip(second.each()).zip(self.sizes.each());
        let errors = tables.map(|((a, b), &size)| relative(root_sum_square([a, b], fraction), size));
        errors.fold(relative(of_squares, intensity), f64::max)
    }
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
