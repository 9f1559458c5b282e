//! The system as an analytic matrix function of the complex wavenumber k = s/j, whose singular points are the modes.
//!
//! It is F(k) = (k/k₀) DBᴴA(jk)BD. The factor k removes the pole of the scalar potential, B ties the faces of a
//! crystal's cell together, and D holds the solver's scales at a fixed k₀, since those at k are not analytic.
//! A model that is no crystal has no B. At low frequency the [loop–star scaling](super::loop_star) takes its place.

use super::budget::DENSE_SHARE;
use super::formulation::{Fluxes, Load};
use super::lattice::Lattice;
use super::leakage::{self, Leakage};
use super::loop_star::LoopStar;
use super::setup::Setup;
use super::solver::{Goal, MANY};
use super::{Defects, Discretization, Matrix, Preconditioner, Settings, Solution, SolveError, System};
use crate::linalg::{self, Mat, MatRef};
use crate::model::Exterior;
use crate::{Complex64, Vec3};
use rayon::prelude::*;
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
        let is_low = k * discretization.diameter() < LOW_FREQUENCY;
        if is_low && discretization.model.exterior() != Exterior::Periodic { Self::LoopStar } else { Self::Diagonal }
    }
}

/// The unknowns of F.
pub(crate) struct Pencil<'a> {
    discretization: &'a Discretization<'a>,
    reference: f64,
    /// Whether the system keeps its terms apart at k₀.
    is_split: bool,
    lattice: Lattice,
    loop_star: Option<LoopStar<'a>>,
    scales: Vec<f64>,
    /// For each unknown, the middle of its edge, ∫f, and whether it is one of m.
    functions: Vec<(Vec3, Vec3, bool)>,
}

impl<'a> Pencil<'a> {
    /// `reference` is k₀.
    pub fn new(discretization: &'a Discretization, reference: f64, scaling: Scaling) -> Result<Self, SolveError> {
        let lattice = Lattice::new(discretization);
        let setup = Setup::new(discretization, Complex64::I * reference, &Settings::default())?;
        let loop_star = (scaling == Scaling::LoopStar).then(|| LoopStar::new(&setup));
        let (is_split, scales) = (setup.is_split(), setup.scales);
        let mut functions = vec![Default::default(); scales.len()];
        for (function, link) in discretization.regions.iter().flat_map(|space| space.iter()) {
            let [plus, minus] = function.halves().map(|(t, corner, _)| (&discretization.elements[t], corner));
            let (middle, moment) =
                (plus.0.centroid - plus.0.arm(plus.1) * 0.5, (minus.0.arm(minus.1) - plus.0.arm(plus.1)) * 0.5);
            (0..=usize::from(link.magnetic))
                .for_each(|kind| functions[link.unknown + kind] = (middle, moment, kind == 1));
        }
        let (scales, functions) = lattice.masters.iter().map(|&unknown| (scales[unknown], functions[unknown])).unzip();
        Ok(Self { discretization, reference, is_split, lattice, loop_star, scales, functions })
    }

    pub fn reference(&self) -> f64 {
        self.reference
    }

    pub fn scaling(&self) -> Scaling {
        if self.loop_star.is_some() { Scaling::LoopStar } else { Scaling::Diagonal }
    }

    /// The most matrices that one system consists of.
    pub fn terms(&self) -> usize {
        if self.is_split { 2 + usize::from(self.discretization.is_magnetic()) } else { 1 }
    }

    /// How many times wider the elements are than the clear space over them.
    pub fn thinness(&self) -> f64 {
        leakage::thinness(self.discretization)
    }

    pub fn order(&self) -> usize {
        self.scales.len()
    }

    fn is_periodic(&self) -> bool {
        self.discretization.model.exterior() == Exterior::Periodic
    }

    /// The settings to assemble with. A small crystal gets a dense matrix, but no more accuracy than was asked for.
    pub fn settings(&self, asked: &Settings) -> Settings {
        let is_free = (asked.matrix, asked.preconditioner) == (Matrix::Hierarchical, Preconditioner::Auto);
        match is_free && self.is_periodic() && self.discretization.unknowns() <= MOST_CONDENSED {
            true => Settings { matrix: Matrix::Dense, tolerance: asked.tolerance / DENSE_SHARE, ..*asked },
            false => *asked,
        }
    }

    /// The memory of one solve, if it factors a crystal's matrix densely.
    pub fn dense_bytes(&self, asked: &Settings) -> Option<usize> {
        let is_dense = self.is_periodic() && self.settings(asked).matrix == Matrix::Dense;
        is_dense.then(|| self.lattice.condensed_bytes(rayon::current_num_threads()))
    }

    /// The complex multiplications that each phase then adds at a point: a factorisation, and a product with this
    /// many vectors.
    pub fn dense_multiplications(&self, vectors: f64) -> f64 {
        (self.lattice.shared() as f64).powi(3) / 3.0 + (self.discretization.unknowns() as f64).powi(2) * vectors
    }

    /// D times some columns and a factor, or D⁻¹ for the `power` −1.
    fn scaled(&self, columns: MatRef<f64>, power: i32, factor: Complex64) -> Mat<f64> {
        let factors: Vec<_> = self.scales.iter().map(|scale| factor * scale.powi(power)).collect();
        Mat::from_fn(columns.nrows(), columns.ncols(), |i, j| columns[(i, j)] * factors[i])
    }

    /// The currents of each vector.
    fn fluxes(&self, phase: Vec3, vectors: MatRef<f64>) -> Vec<Fluxes> {
        let all = self.lattice.expand(phase, self.scaled(vectors, 1, Complex64::ONE).as_ref());
        let of_column = |j: usize| match &self.loop_star {
            Some(loop_star) => loop_star.expand(all.col_as_slice(j)),
            None => Fluxes { all: all.col_as_slice(j).to_vec(), stars: None },
        };
        (0..all.ncols()).map(of_column).collect()
    }

    /// The vectors of some currents that are no Bloch waves.
    fn vectors(&self, fluxes: Vec<Fluxes>) -> Mat<f64> {
        let contract = |fluxes: Fluxes| match &self.loop_star {
            Some(loop_star) => loop_star.contract(fluxes),
            None => fluxes.all,
        };
        self.scaled(from_columns(&Vec::from_iter(fluxes.into_iter().map(contract))).as_ref(), -1, Complex64::ONE)
    }

    /// Loads as the unknowns see them, times a factor.
    fn test(&self, phase: Vec3, loads: Vec<Load>, factor: Complex64) -> Mat<f64> {
        let test = |load: Load| match &self.loop_star {
            Some(loop_star) => loop_star.test(load),
            None => load.total(),
        };
        let all = from_columns(&Vec::from_iter(loads.into_iter().map(test)));
        self.scaled(self.lattice.restrict(phase, all.as_ref()).as_ref(), 1, factor)
    }

    /// The loads, times a factor, that the unknowns see as these columns. A crystal has none.
    fn loads(&self, columns: MatRef<f64>, factor: Complex64) -> Vec<Load> {
        let all = self.scaled(columns, -1, factor);
        let of_column = |j: usize| match &self.loop_star {
            Some(loop_star) => loop_star.load(all.col_as_slice(j)),
            None => Load::new(all.col_as_slice(j).to_vec()),
        };
        (0..all.ncols()).map(of_column).collect()
    }

    /// A vector x of `other` and its slope F′x, in these unknowns and with x of unit length. Neither is a crystal.
    pub fn adopt(&self, other: &Self, vector: MatRef<f64>, slope: MatRef<f64>) -> [Mat<f64>; 2] {
        let mut vector = self.vectors(other.fluxes(Vec3::ZERO, vector));
        let factor = other.reference / self.reference / linalg::normalize(vector.col_as_slice_mut(0));
        [vector, self.test(Vec3::ZERO, other.loads(slope, Complex64::ONE), factor.into())]
    }

    /// k/k₀.
    fn factor(&self, s: Complex64) -> Complex64 {
        s / (Complex64::I * self.reference)
    }

    /// FX. With `check`, the compression is checked on X, whose image must not be small.
    pub fn multiply(
        &self,
        system: &mut System,
        phase: Vec3,
        vectors: MatRef<f64>,
        check: bool,
    ) -> Result<Mat<f64>, SolveError> {
        let fluxes = self.fluxes(phase, vectors);
        let (images, _) = system.controlled(|system, _| {
            let start = Instant::now();
            let (images, rows) = system.loads_of(&fluxes, check);
            system.statistics.solve += start.elapsed();
            Ok((images, Defects { rows, ..Defects::default() }))
        })?;
        Ok(self.test(phase, images, self.factor(system.setup.s)))
    }

    /// F⁻¹B for each phase and its loads, to a relative residual.
    pub fn solve(
        &self,
        system: &mut System,
        loads: &[(Vec3, MatRef<f64>)],
        residual: f64,
    ) -> Result<Vec<Mat<f64>>, SolveError> {
        let factor = self.factor(system.setup.s).inv();
        if !self.is_periodic() {
            // In one matrix the stars get 1/β of the load, and would hide the residual of the loops.
            let loop_star = self.loop_star.as_ref().filter(|_| !system.setup.is_split());
            let residual = residual * loop_star.map_or(1.0, LoopStar::least_beta);
            let solve = |&(_, columns): &(Vec3, MatRef<f64>)| {
                Ok(self.vectors(system.solve_block(&self.loads(columns, factor), residual)?))
            };
            return loads.iter().map(solve).collect();
        }
        let loads: Vec<_> = loads.iter().map(|&(phase, loads)| (phase, self.scaled(loads, -1, factor))).collect();
        let fluxes = if system.setup.is_dense() || system.setup.is_split() {
            self.lattice.solve_condensed(system, &loads)
        } else {
            let solve = |(phase, loads): &(Vec3, Mat<f64>)| {
                self.lattice.solve_compressed(system, *phase, loads.as_ref(), residual)
            };
            loads.iter().map(solve).collect::<Result<_, _>>()?
        };
        Ok(fluxes.iter().map(|fluxes| self.scaled(fluxes.as_ref(), -1, Complex64::ONE)).collect())
    }

    /// The loads of random fields: sums of plane waves of every length down to the mesh's, which fade once they are
    /// shorter than any wave at k. Loads as rough as the mesh would mostly drive small loops, and drown the modes.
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
            let (mut generator, probe) = (fastrand::Rng::with_seed(column as u64), probes.col_as_slice_mut(j));
            for &wavenumber in &wavenumbers {
                let draws = linalg::random::<f64>(3, 3, &mut generator);
                let [along, e, h] = [0, 1, 2].map(|j| Vec3(std::array::from_fn(|i| draws[(i, j)])));
                let (along, size) =
                    (along.map(|x| x.re).unit() * wavenumber, (shortest / wavenumber).min(1.0).powi(fading));
                for ((entry, &(middle, moment, is_magnetic)), scale) in
                    probe.iter_mut().zip(&self.functions).zip(&self.scales)
                {
                    *entry += if is_magnetic { h } else { e }.dot(moment)
                        * Complex64::from_polar(size * scale, along.dot(middle));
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
        let entry = |i: usize, j: usize| vectors[(i, j)].conj() * if self.functions[i].2 { -1.0 } else { 1.0 };
        Mat::from_fn(vectors.nrows(), vectors.ncols(), entry)
    }

    /// The part of Im k that the mesh adds to a mode x of high Q, whose `slope` is F′x. The discrete currents radiate a
    /// little through closed walls, which can be more than real walls absorb. It is that power over twice the energy.
    pub fn stray_damping(&self, k: Complex64, phase: Vec3, vector: MatRef<f64>, slope: MatRef<f64>) -> f64 {
        let fluxes = self.fluxes(phase, vector).remove(0);
        // What is left of the far field is a thousandth of its terms, or less.
        let settings = Settings { tolerance: 1e-6, ..Settings::default() };
        let solution = Solution::new(self.discretization, Complex64::I * k, &settings, fluxes);
        let form = linalg::product(self.reversed(vector).transpose(), slope)[(0, 0)];
        solution.stray_power() / (0.5 * form.norm() * self.reference / k.norm())
    }

    /// Orthonormal combinations of some null vectors of F, each with the share of its field that leaks out of the
    /// regions that radiate it.
    pub fn leakage(&self, k: Complex64, phase: Vec3, vectors: MatRef<f64>) -> (Mat<f64>, Vec<Leakage>) {
        let fluxes = Vec::from_iter(self.fluxes(phase, vectors).into_iter().map(|fluxes| fluxes.all));
        leakage::shares(self.discretization, Complex64::I * k, from_columns(&fluxes).as_ref())
    }

    /// The currents of one null vector. The largest of j and m on any triangle has the size one, and its largest
    /// component is real.
    pub fn solution(&self, k: Complex64, phase: Vec3, vector: MatRef<f64>, settings: &Settings) -> Solution<'a> {
        let fluxes = self.fluxes(phase, vector).remove(0);
        let mut solution = Solution::new(self.discretization, Complex64::I * k, settings, fluxes);
        let currents = solution.currents().into_iter().flatten();
        let peak = currents.max_by(|a, b| a.norm().total_cmp(&b.norm())).unwrap_or_default();
        let largest = peak.0.into_iter().max_by(|a, b| a.norm().total_cmp(&b.norm())).unwrap_or_default();
        let factor = largest.conj() / (largest.norm() * peak.norm());
        let Fluxes { all, stars } = &mut solution.fluxes;
        all.iter_mut().chain(stars.iter_mut().flatten()).for_each(|flux| *flux *= factor);
        solution
    }
}

/// The matrix with one or more columns.
fn from_columns(columns: &[impl AsRef<[Complex64]>]) -> Mat<f64> {
    Mat::from_fn(columns[0].as_ref().len(), columns.len(), |i, j| columns[j].as_ref()[i])
}

impl System<'_> {
    /// The Galerkin matrix times each of some currents and, with `check`, the relative error that compression makes.
    fn loads_of(&self, fluxes: &[Fluxes], check: bool) -> (Vec<Load>, f64) {
        let Self { formulation, setup, .. } = self;
        if setup.is_split() {
            return (fluxes.par_iter().map(|fluxes| formulation.load_of(setup, fluxes)).collect(), 0.0);
        }
        let images = self.multiply(from_columns(&Vec::from_iter(fluxes.iter().map(|fluxes| &fluxes.all))).as_ref());
        let size = || linalg::norm(linalg::scale_rows(images.as_ref(), |i| setup.scales[i]).as_ref());
        let error = if check && !setup.is_dense() { self.compression_error(fluxes) / size() } else { 0.0 };
        ((0..images.ncols()).map(|j| Load::new(images.col_as_slice(j).to_vec())).collect(), error)
    }

    /// The currents for each load, to a relative residual, with no check but that.
    fn solve_block(&mut self, loads: &[Load], residual: f64) -> Result<Vec<Fluxes>, SolveError> {
        self.formulation.balance_for(None);
        let mut reduced: Vec<_> = loads.iter().map(|load| self.formulation.reduce(&self.setup, load)).collect();
        let sizes: Vec<_> = reduced.iter_mut().map(|column| linalg::normalize(column)).collect();
        self.prepare_for(MANY)?;
        let block = self.iterate(from_columns(&reduced), Goal { target: residual, size: 1.0, ..Goal::default() })?.x;
        let fluxes = |(j, size): (usize, f64)| {
            let Fluxes { all, stars } = self.formulation.fluxes(&self.setup, block.col_as_slice(j));
            let sized = |part: Vec<Complex64>| part.into_iter().map(|flux| flux * size).collect();
            Fluxes { all: sized(all), stars: stars.map(sized) }
        };
        Ok(sizes.into_iter().enumerate().map(fluxes).collect())
    }
}
