//! The system as an analytic matrix function of the complex wavenumber k = s/j, whose singular points are the modes.
//!
//! It is F(k) = (k/k₀) DBᴴA(jk)BD. The factor k removes the pole of the scalar potential, B ties the faces of a
//! crystal's cell together, and D holds the solver's scales at a fixed k₀, since those at k are not analytic.

use super::budget::DENSE_SHARE;
use super::formulation::{Fluxes, Formulation, Load};
use super::lattice::Lattice;
use super::setup::Setup;
use super::solver::{Goal, MANY};
use super::{Defects, Discretization, Matrix, Preconditioner, Settings, Solution, SolveError, System, leakage};
use crate::linalg::{self, Mat, MatRef};
use crate::model::Exterior;
use crate::{Complex64, Vec3};
use std::ops::Range;
use std::time::Instant;

/// Up to this many unknowns, a dense factorisation of a crystal's matrix is cheaper than GMRES at every phase.
const MOST_CONDENSED: usize = 6000;

/// The unknowns of F.
pub(crate) struct Pencil<'a> {
    discretization: &'a Discretization<'a>,
    reference: f64,
    lattice: Lattice,
    scales: Vec<f64>,
    /// For each unknown, the middle of its edge, ∫f, and whether it is one of m.
    functions: Vec<(Vec3, Vec3, bool)>,
}

impl<'a> Pencil<'a> {
    /// `reference` is k₀.
    pub fn new(discretization: &'a Discretization, reference: f64) -> Result<Self, SolveError> {
        let lattice = Lattice::new(discretization);
        let scales = Setup::new(discretization, Complex64::I * reference, &Settings::default())?.scales;
        let mut functions = vec![Default::default(); scales.len()];
        for (function, link) in discretization.regions.iter().flat_map(|space| space.iter()) {
            let [plus, minus] = function.halves().map(|(t, corner, _)| (&discretization.elements[t], corner));
            let (middle, moment) =
                (plus.0.centroid - plus.0.arm(plus.1) * 0.5, (minus.0.arm(minus.1) - plus.0.arm(plus.1)) * 0.5);
            (0..=usize::from(link.magnetic))
                .for_each(|kind| functions[link.unknown + kind] = (middle, moment, kind == 1));
        }
        let (scales, functions) = lattice.masters.iter().map(|&unknown| (scales[unknown], functions[unknown])).unzip();
        Ok(Self { discretization, reference, lattice, scales, functions })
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

    fn fluxes(&self, phase: Vec3, vectors: MatRef<f64>) -> Mat<f64> {
        self.lattice.expand(phase, self.scaled(vectors, 1, Complex64::ONE).as_ref())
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
        let images = system.checked(|system| {
            let (start, mut rows) = (Instant::now(), 0.0);
            let images = system.multiply(fluxes.as_ref());
            if let (Formulation::Whole(matrix), true) = (&system.formulation, check) {
                let y = linalg::scale_rows(fluxes.as_ref(), |i| system.setup.scales[i].recip());
                let image = linalg::scale_rows(images.as_ref(), |i| system.setup.scales[i]);
                rows = matrix.error(y.as_ref(), image.as_ref()) / linalg::norm(image.as_ref());
            }
            system.statistics.solve += start.elapsed();
            Ok((images, Defects { rows, energy: 0.0 }))
        })?;
        Ok(self.scaled(self.lattice.restrict(phase, images.as_ref()).as_ref(), 1, self.factor(system.setup.s)))
    }

    /// F⁻¹B for each phase and its loads, to a relative residual.
    pub fn solve(
        &self,
        system: &mut System,
        loads: &[(Vec3, MatRef<f64>)],
        residual: f64,
    ) -> Result<Vec<Mat<f64>>, SolveError> {
        let factor = self.factor(system.setup.s).inv();
        let loads: Vec<_> = loads.iter().map(|&(phase, loads)| (phase, self.scaled(loads, -1, factor))).collect();
        let fluxes = if self.is_periodic() && (system.setup.is_dense() || system.setup.is_split()) {
            self.lattice.solve_condensed(system, &loads)
        } else {
            let solve = |(phase, loads): &(Vec3, Mat<f64>)| match self.is_periodic() {
                true => self.lattice.solve_compressed(system, *phase, loads.as_ref(), residual),
                false => system.solve_block(loads.as_ref(), residual),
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
        let all = self.fluxes(phase, vector).col_as_slice(0).to_vec();
        // What is left of the far field is a thousandth of its terms, or less.
        let settings = Settings { tolerance: 1e-6, ..Settings::default() };
        let solution = Solution::new(self.discretization, Complex64::I * k, &settings, Fluxes { all, stars: None });
        let form = linalg::product(self.reversed(vector).transpose(), slope)[(0, 0)];
        solution.stray_power() / (0.5 * form.norm() * self.reference / k.norm())
    }

    /// Orthonormal combinations of some null vectors of F, each with the share of its field that leaks out of the
    /// regions that radiate it.
    pub fn leakage(&self, k: Complex64, phase: Vec3, vectors: MatRef<f64>) -> (Mat<f64>, Vec<f64>) {
        leakage::shares(self.discretization, Complex64::I * k, self.fluxes(phase, vectors).as_ref())
    }

    /// The currents of one null vector. The largest of j and m on any triangle has the size one, and its largest
    /// component is real.
    pub fn solution(&self, k: Complex64, phase: Vec3, vector: MatRef<f64>, settings: &Settings) -> Solution<'a> {
        let all = self.fluxes(phase, vector).col_as_slice(0).to_vec();
        let mut solution = Solution::new(self.discretization, Complex64::I * k, settings, Fluxes { all, stars: None });
        let currents = solution.currents().into_iter().flatten();
        let peak = currents.max_by(|a, b| a.norm().total_cmp(&b.norm())).unwrap_or_default();
        let largest = peak.0.into_iter().max_by(|a, b| a.norm().total_cmp(&b.norm())).unwrap_or_default();
        let factor = largest.conj() / (largest.norm() * peak.norm());
        solution.fluxes.all.iter_mut().for_each(|flux| *flux *= factor);
        solution
    }
}

impl System<'_> {
    /// The currents for each column of loads, to a relative residual, with no check but that.
    fn solve_block(&mut self, loads: MatRef<f64>, residual: f64) -> Result<Mat<f64>, SolveError> {
        self.formulation.balance_for(None);
        let (mut block, mut sizes) = (loads.to_owned(), Vec::new());
        for j in 0..block.ncols() {
            let mut reduced = self.formulation.reduce(&self.setup, &Load::new(block.col_as_slice(j).to_vec()));
            sizes.push(linalg::normalize(&mut reduced));
            block.col_as_slice_mut(j).copy_from_slice(&reduced);
        }
        self.prepare_for(MANY)?;
        let mut block = self.iterate(block, Goal { target: residual, size: 1.0, ..Goal::default() })?.x;
        for (j, size) in sizes.into_iter().enumerate() {
            let fluxes = self.formulation.fluxes(&self.setup, block.col_as_slice(j)).all;
            block.col_as_slice_mut(j).iter_mut().zip(fluxes).for_each(|(entry, flux)| *entry = flux * size);
        }
        Ok(block)
    }
}
