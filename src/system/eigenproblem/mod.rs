//! The nonlinear eigenproblem: the system as an analytic matrix function of the complex wavenumber k = s/j, whose singular points are the modes.
//!
//! It is F(k) = (k/k₀) DBᴴA(jk)BD. The factor k removes the pole of the scalar potential, B ties the faces of a
//! crystal's cell together, and D holds the solver's scales at a fixed k₀, since those at k are not analytic.
//! A model that is no crystal has no B. At low frequency the [loop-star scaling](star_scaling) takes its place.

mod bloch;
mod cache;
mod condensed;
mod spurious;
mod star_scaling;

pub(crate) use cache::MatrixCache;

use super::cost::{Cost, Demand};
use super::discretization::{Coefficients, Discretization, Kind, Rhs};
use super::error::SolveError;
use super::error_control::{Errors, until_accurate};
use super::operator::problem::Problem;
use super::operator::sampling::Sampling;
use super::settings::{Compression, Matrix, Preconditioner, Settings};
use super::solution::Solution;
use super::solve::composed::Plain;
use super::solve::linear_system::{Guess, LinearSystem, Target};
use super::solve::solver_choice::Workload;
use crate::linalg::{self, Mat, MatRef, from_columns};
use crate::model::Exterior;
use crate::{Complex64, Vec3};
use bloch::BlochMap;
use spurious::Leakage;
use star_scaling::StarScaling;
use std::ops::Range;
use std::time::Instant;

/// Up to this many unknowns, a dense factorisation of a crystal's matrix is cheaper than GMRES at every phase.
const MOST_CONDENSED: usize = 6000;
/// Below this k₀ × diameter, stars are scaled apart from loops.
const LOW_FREQUENCY: f64 = 0.5;

/// How the unknowns of F are scaled.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Scaling {
    /// By D alone.
    Diagonal,
    /// By D, and the stars apart from the loops.
    LoopStar,
}

impl Scaling {
    /// The one that suits the wavenumbers up to k.
    pub fn at(discretization: &Discretization, k: f64) -> Self {
        let is_low = discretization.electrical_size(Complex64::I * k) < LOW_FREQUENCY;
        if is_low && discretization.model.exterior() != Exterior::Periodic { Self::LoopStar } else { Self::Diagonal }
    }
}

/// The unknowns of F.
pub(crate) struct Eigenproblem<'a> {
    discretization: &'a Discretization<'a>,
    reference: f64,
    /// Whether the system keeps its terms apart at k₀.
    is_low_frequency: bool,
    bloch: BlochMap,
    star_scaling: Option<StarScaling<'a>>,
    scales: Vec<f64>,
    /// For each unknown.
    functions: Vec<Function>,
}

/// A basis function, as a smooth field sees it.
#[derive(Clone, Copy)]
struct Function {
    center: Vec3,
    /// ∫f.
    integral: Vec3,
    kind: Kind,
}

impl<'a> Eigenproblem<'a> {
    /// `reference` is k₀.
    pub fn new(discretization: &'a Discretization, reference: f64, scaling: Scaling) -> Result<Self, SolveError> {
        let bloch = BlochMap::new(discretization);
        let problem = Problem::new(discretization, Complex64::I * reference, &Settings::default())?;
        let mut functions = vec![None; problem.unknowns()];
        for region in &discretization.regions {
            for (function, unknowns) in region.unknowns.iter().enumerate() {
                let center = region.space.center(function);
                let integral = region.space.integral(function);
                unknowns
                    .iter()
                    .for_each(|(kind, unknown)| functions[unknown] = Some(Function { center, integral, kind }));
            }
        }
        Ok(Self {
            discretization,
            reference,
            is_low_frequency: problem.is_low_frequency(),
            star_scaling: (scaling == Scaling::LoopStar).then(|| StarScaling::new(&problem)),
            scales: bloch.masters.iter().map(|&unknown| problem.scales[unknown]).collect(),
            functions: bloch.masters.iter().filter_map(|&unknown| functions[unknown]).collect(),
            bloch,
        })
    }

    pub fn reference(&self) -> f64 {
        self.reference
    }

    pub fn scaling(&self) -> Scaling {
        if self.star_scaling.is_some() { Scaling::LoopStar } else { Scaling::Diagonal }
    }

    /// The most matrices that one system consists of.
    pub fn terms(&self) -> usize {
        if self.is_low_frequency { 2 + usize::from(self.discretization.has_magnetic()) } else { 1 }
    }

    /// How many times wider the elements are than the clear space over them.
    pub fn thinness(&self) -> f64 {
        spurious::thinness(self.discretization)
    }

    pub fn order(&self) -> usize {
        self.scales.len()
    }

    fn is_periodic(&self) -> bool {
        self.discretization.model.exterior() == Exterior::Periodic
    }

    /// How the matrices are stored. A small crystal gets dense ones, though no more accurate than was asked for.
    fn storage(&self, settings: &Settings) -> Matrix {
        let is_small_crystal = self.is_periodic() && self.discretization.unknowns() <= MOST_CONDENSED;
        if is_small_crystal && settings.preconditioner == Preconditioner::Auto {
            Matrix::Dense
        } else {
            settings.matrix
        }
    }

    /// The problem to assemble at s.
    pub fn problem(&self, s: Complex64, settings: &Settings) -> Result<Problem<'a>, SolveError> {
        // Every contour point is factored, which multipoles would only add to.
        Ok(Problem {
            storage: self.storage(settings),
            compression: Compression::Aca,
            ..Problem::new(self.discretization, s, settings)?
        })
    }

    /// The cost at s of one phase that solves for so many vectors, which may be none.
    pub fn cost(&self, s: Complex64, settings: &Settings, vectors: usize) -> Result<Cost, SolveError> {
        let demand = Demand { sources: vectors, radar: &[], is_eigenproblem: vectors > 0 };
        Cost::of_problem(|| self.problem(s, settings), demand)
    }

    /// The memory of one solve, if it factors a crystal's matrix densely.
    pub fn dense_bytes(&self, settings: &Settings) -> Option<usize> {
        let is_dense = self.is_periodic() && self.storage(settings) == Matrix::Dense;
        is_dense.then(|| condensed::bytes(&self.bloch, rayon::current_num_threads()))
    }

    /// The complex multiplications that each phase then adds at a point: a factorisation, and a product with this
    /// many vectors.
    pub fn dense_multiplications(&self, vectors: f64) -> f64 {
        (self.bloch.shared() as f64).powi(3) / 3.0 + (self.discretization.unknowns() as f64).powi(2) * vectors
    }

    /// D times some columns and a factor, or D⁻¹ for the `power` −1.
    fn scaled(&self, columns: MatRef<f64>, power: i32, factor: Complex64) -> Mat<f64> {
        let factors: Vec<_> = self.scales.iter().map(|scale| factor * scale.powi(power)).collect();
        Mat::from_fn(columns.nrows(), columns.ncols(), |i, j| columns[(i, j)] * factors[i])
    }

    /// The currents of each vector.
    fn currents(&self, phase: Vec3, vectors: MatRef<f64>) -> Vec<Coefficients> {
        let all = self.bloch.expand(phase, self.scaled(vectors, 1, Complex64::ONE).as_ref());
        let of_column = |j: usize| match &self.star_scaling {
            Some(star_scaling) => star_scaling.expand(all.col_as_slice(j)),
            None => Coefficients::new(all.col_as_slice(j).to_vec()),
        };
        (0..all.ncols()).map(of_column).collect()
    }

    /// The vectors of some currents that are no Bloch waves.
    fn vectors(&self, currents: Vec<Coefficients>) -> Mat<f64> {
        let contract = |currents: Coefficients| match &self.star_scaling {
            Some(star_scaling) => star_scaling.contract(currents),
            None => currents.all,
        };
        self.scaled(from_columns(&Vec::from_iter(currents.into_iter().map(contract))).as_ref(), -1, Complex64::ONE)
    }

    /// Right-hand sides as the unknowns see them, times a factor.
    fn test(&self, phase: Vec3, right_hand_sides: Vec<Rhs>, factor: Complex64) -> Mat<f64> {
        let test = |b: Rhs| match &self.star_scaling {
            Some(star_scaling) => star_scaling.test(b),
            None => b.total(),
        };
        let all = from_columns(&Vec::from_iter(right_hand_sides.into_iter().map(test)));
        self.scaled(self.bloch.restrict(phase, all.as_ref()).as_ref(), 1, factor)
    }

    /// The right-hand sides, times a factor, that the unknowns see as these columns. A crystal has none.
    fn right_hand_sides(&self, columns: MatRef<f64>, factor: Complex64) -> Vec<Rhs> {
        let all = self.scaled(columns, -1, factor);
        let of_column = |j: usize| match &self.star_scaling {
            Some(star_scaling) => star_scaling.right_hand_side(all.col_as_slice(j)),
            None => Rhs::new(all.col_as_slice(j).to_vec()),
        };
        (0..all.ncols()).map(of_column).collect()
    }

    /// A vector x of `other` and its slope F′x, in these unknowns and with x of unit length. Neither is a crystal.
    pub fn adopt(&self, other: &Self, vector: MatRef<f64>, slope: MatRef<f64>) -> [Mat<f64>; 2] {
        let mut vector = self.vectors(other.currents(Vec3::ZERO, vector));
        let factor = other.reference / self.reference / linalg::normalize(vector.col_as_slice_mut(0));
        [vector, self.test(Vec3::ZERO, other.right_hand_sides(slope, Complex64::ONE), factor.into())]
    }

    /// k/k₀.
    fn factor(&self, s: Complex64) -> Complex64 {
        s / (Complex64::I * self.reference)
    }

    /// FX. With `check`, the compression is checked on X, whose image must not be small.
    pub fn multiply(
        &self,
        system: &mut LinearSystem,
        phase: Vec3,
        vectors: MatRef<f64>,
        check: bool,
    ) -> Result<Mat<f64>, SolveError> {
        let currents = self.currents(phase, vectors);
        let is_checked = check && !system.problem().is_dense() && !system.problem().is_low_frequency();
        let (images, _) = until_accurate(system, |system, _| {
            let start = Instant::now();
            let images = system.operator().galerkin_products(&currents);
            let rows = if is_checked { compression_error(system, &currents, &images) } else { 0.0 };
            system.statistics.solve += start.elapsed();
            Ok((images, Errors { rows, ..Errors::default() }))
        })?;
        Ok(self.test(phase, images, self.factor(system.problem().s)))
    }

    /// F⁻¹B for each phase and its B, to a relative residual.
    pub fn solve(
        &self,
        system: &mut LinearSystem,
        blocks: &[(Vec3, MatRef<f64>)],
        residual: f64,
    ) -> Result<Vec<Mat<f64>>, SolveError> {
        let factor = self.factor(system.problem().s).inv();
        let is_low_frequency = system.problem().is_low_frequency();
        if !self.is_periodic() {
            // In one matrix the stars get 1/β of the right-hand side, and would hide the residual of the loops.
            let star_scaling = self.star_scaling.as_ref().filter(|_| !is_low_frequency);
            let residual = residual * star_scaling.map_or(1.0, StarScaling::least_beta);
            let solve = |&(_, columns): &(Vec3, MatRef<f64>)| {
                Ok(self.vectors(solve_block(system, &self.right_hand_sides(columns, factor), residual)?))
            };
            return blocks.iter().map(solve).collect();
        }
        let blocks: Vec<_> = blocks.iter().map(|&(phase, b)| (phase, self.scaled(b, -1, factor))).collect();
        let solutions = if system.problem().is_dense() || is_low_frequency {
            condensed::solve(&self.bloch, system, &blocks)
        } else {
            let solve = |(phase, b): &(Vec3, Mat<f64>)| self.bloch.solve(system, *phase, b.as_ref(), residual);
            blocks.iter().map(solve).collect::<Result<_, _>>()?
        };
        Ok(solutions.iter().map(|x| self.scaled(x.as_ref(), -1, Complex64::ONE)).collect())
    }

    /// The right-hand sides of random fields: sums of plane waves of every length down to the mesh's, which fade once
    /// they are shorter than any wave at k. Fields as rough as the mesh would mostly drive small loops, and drown the
    /// modes.
    pub fn probes(&self, k: f64, columns: Range<usize>) -> Mat<f64> {
        let Discretization { model, typical_radius, .. } = self.discretization;
        let kappas = (0..model.region_count()).map(|region| model.medium(region, Complex64::I * k).kappa);
        let shortest = kappas.clone().map(|kappa| kappa.im.abs()).fold(2.0 / self.discretization.diameter(), f64::max);
        // Where ε is negative, surface waves may be as short as they like.
        let fading = if kappas.into_iter().any(|kappa| kappa.re > 1.01 * kappa.im.abs()) { 1 } else { 2 };
        let wavenumbers = (-8..).map(|step| shortest * (f64::from(step) / 4.0).exp2());
        let wavenumbers: Vec<f64> = wavenumbers.take_while(|&q| q <= shortest.max(1.0 / typical_radius)).collect();
        let mut probes = Mat::zeros(self.order(), columns.len());
        for (j, column) in columns.enumerate() {
            let mut generator = fastrand::Rng::with_seed(column as u64);
            let probe = probes.col_as_slice_mut(j);
            for &wavenumber in &wavenumbers {
                let draws = linalg::random::<f64>(3, 3, &mut generator);
                let [along, e, h] = [0, 1, 2].map(|j| Vec3(std::array::from_fn(|i| draws[(i, j)])));
                let along = along.map(|x| x.re).unit() * wavenumber;
                let size = (shortest / wavenumber).min(1.0).powi(fading);
                for ((entry, function), scale) in probe.iter_mut().zip(&self.functions).zip(&self.scales) {
                    let wave = Complex64::from_polar(size * scale, along.dot(function.center));
                    *entry += [e, h][function.kind].dot(function.integral) * wave;
                }
            }
            linalg::normalize(probe);
        }
        probes
    }

    /// The left eigenvectors that go with right ones. F is symmetric, so they are the same, except for a Bloch wave.
    /// Its partner is the wave of the opposite phase, which without loss is the wave reversed in time.
    pub fn left(&self, right: MatRef<f64>) -> Mat<f64> {
        if self.is_periodic() { self.reversed(right) } else { right.to_owned() }
    }

    /// Currents reversed in time.
    fn reversed(&self, vectors: MatRef<f64>) -> Mat<f64> {
        let entry = |i: usize, j: usize| {
            vectors[(i, j)].conj() * if self.functions[i].kind == Kind::Magnetic { -1.0 } else { 1.0 }
        };
        Mat::from_fn(vectors.nrows(), vectors.ncols(), entry)
    }

    /// The part of Im k that the mesh adds to a mode x of high Q, whose `slope` is F′x. The discrete currents radiate a
    /// little through closed walls, which can be more than real walls absorb. It is that power over twice the energy.
    pub fn stray_damping(&self, k: Complex64, phase: Vec3, vector: MatRef<f64>, slope: MatRef<f64>) -> f64 {
        let currents = self.currents(phase, vector).remove(0);
        // What is left of the far field is a thousandth of its terms, or less.
        let settings = Settings { tolerance: 1e-6, ..Settings::default() };
        let solution = Solution::new(self.discretization, Complex64::I * k, &settings, currents);
        let form = linalg::product(self.reversed(vector).transpose(), slope)[(0, 0)];
        solution.stray_power() / (0.5 * form.norm() * self.reference / k.norm())
    }

    /// Orthonormal combinations of some null vectors of F, each with the share of its field that leaks out of the
    /// regions that radiate it.
    pub fn leakage(&self, k: Complex64, phase: Vec3, vectors: MatRef<f64>) -> (Mat<f64>, Vec<Leakage>) {
        let currents = Vec::from_iter(self.currents(phase, vectors).into_iter().map(|currents| currents.all));
        spurious::shares(self.discretization, Complex64::I * k, from_columns(&currents).as_ref())
    }

    /// The currents of one null vector. The largest of j and m on any triangle has the size one, and its largest
    /// component is real.
    pub fn solution(&self, k: Complex64, phase: Vec3, vector: MatRef<f64>, settings: &Settings) -> Solution<'a> {
        let currents = self.currents(phase, vector).remove(0);
        let mut solution = Solution::new(self.discretization, Complex64::I * k, settings, currents);
        let currents = solution.currents().into_iter().flatten();
        let peak = currents.max_by(|a, b| a.norm().total_cmp(&b.norm())).unwrap_or_default();
        let largest = peak.0.into_iter().max_by(|a, b| a.norm().total_cmp(&b.norm())).unwrap_or_default();
        let factor = largest.conj() / (largest.norm() * peak.norm());
        solution.scale(factor);
        solution
    }
}

/// The relative error that compression makes in the scaled `images` of some currents.
fn compression_error(system: &LinearSystem, currents: &[Coefficients], images: &[Rhs]) -> f64 {
    let problem = system.problem();
    let defects = system.operator().defects(problem, currents, None, &Sampling::of_compression(problem));
    let entries = defects.iter().flat_map(|defect| &defect.compression[0].general);
    let squares: f64 =
        entries.map(|entry| entry.weight * (entry.value * problem.scales[entry.unknown]).norm_sqr()).sum();
    let of_images: f64 = images.iter().map(|image| linalg::norm_squared(&system.operator().scale_rhs(image))).sum();
    (squares / of_images).sqrt()
}

/// The currents for each right-hand side, to a relative residual, with no check but that.
fn solve_block(system: &mut LinearSystem, all: &[Rhs], residual: f64) -> Result<Vec<Coefficients>, SolveError> {
    system.balance_for(None);
    let mut scaled: Vec<_> = all.iter().map(|b| system.operator().scale_rhs(b)).collect();
    let norms: Vec<_> = scaled.iter_mut().map(|column| linalg::normalize(column)).collect();
    system.prepare_for(Workload::of_eigenproblem(all.len()))?;
    let y = system.solve(&Plain, from_columns(&scaled), Guess::Zero, Target::for_results(residual, 1.0))?.x;
    let currents = |(j, norm): (usize, f64)| {
        let mut currents = system.operator().coefficients(y.col_as_slice(j));
        currents.entries_mut().for_each(|entry| *entry *= norm);
        currents
    };
    Ok(norms.into_iter().enumerate().map(currents).collect())
}
