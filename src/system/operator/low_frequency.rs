//! The operator that is free of the low-frequency breakdown, by a loop-star decomposition.
//!
//! On a body of size D the scalar potential exceeds the vector potential by 1/(κD)², and the static part of K exceeds
//! it by 1/(κD). Loops of current feel neither, but only by a cancellation that no compressed sum of the terms would
//! keep. So each term is compressed on its own and applied only where it acts, with the currents divided into loops
//! and stars by projectors. The stars are then multiplied by β ≈ κD, which gives the solver an operator that does not
//! depend on the frequency. It is close to the system at κD = 2, the *surrogate*, whose inverse preconditions it.
//!
//! The unknowns fall into an electric problem (stars of j, loops of m) and a magnetic one (loops of j, stars of m).

use super::Operator;
use super::defect::{Defect, Entry, SampledRhs};
use super::global_loops::GlobalLoops;
use super::matrix::{AssembledTerm, SystemMatrix};
use super::problem::Problem;
use super::sampling::Sampling;
use super::star_scales::star_scales;
use super::term::{Domain, Part, Term};
use super::weighted_term::WeightedTerm;
use crate::Complex64;
use crate::linalg::{self, Mat, MatRef, plus_scaled};
use crate::system::discretization::{Coefficients, Kind, LoopStar, Passes, Rhs};
use crate::system::error::SolveError;
use rayon::prelude::*;
use std::ops::RangeInclusive;
use std::sync::Arc;

/// The term of the global loops forces the circulation round each handle to vanish. Its norm is capped at
/// `MOST_LINKAGE` / tolerance, clamped to `LINKAGES`. A larger one would only swamp the other terms with its rounding.
const MOST_LINKAGE: f64 = 100.0;
const LINKAGES: RangeInclusive<f64> = 1e5..=1e8;

/// The terms that are compressed apart.
pub(super) struct Terms {
    vector_potential: Term,
    scalar_potential: Term,
    /// Only if there are magnetic currents.
    static_k: Option<Term>,
    /// β for each unknown.
    betas: Vec<f64>,
    /// The largest β, which is about how strongly the electric and the magnetic problem are coupled.
    coupling: f64,
}

/// Each term has the scales with which it is as large as in the solver's operator.
pub(super) fn terms(problem: &Problem, domain: Domain) -> Terms {
    let betas = star_scales(problem);
    let coupling = betas.iter().copied().fold(0.0, f64::max);
    let term = |part: Part, factors: &[f64]| Term {
        part,
        domain,
        scales: problem.scales.iter().zip(factors).map(|(scale, factor)| scale * factor).collect(),
    };
    let ones = vec![1.0; betas.len()];
    // K joins the loops of one kind to the stars of the other.
    let mut for_static_k = ones.clone();
    for unknowns in problem.discretization.regions.iter().flat_map(|region| &region.unknowns) {
        if let Some(magnetic) = unknowns.magnetic() {
            for_static_k[magnetic] = betas[magnetic].max(betas[unknowns.electric]);
        }
    }
    Terms {
        vector_potential: term(Part::VectorPotential { k: 1.0 / coupling }, &ones),
        scalar_potential: term(Part::ScalarPotential, &betas),
        static_k: problem.discretization.has_magnetic().then(|| term(Part::StaticK, &for_static_k)),
        betas,
        coupling,
    }
}

impl Terms {
    pub fn into_vec(self) -> Vec<Term> {
        [self.vector_potential, self.scalar_potential].into_iter().chain(self.static_k).collect()
    }

    /// The terms whose sum is the surrogate.
    pub fn into_surrogate(mut self) -> Vec<Term> {
        self.vector_potential.part = Part::VectorPotential { k: 1.0 };
        self.into_vec()
    }
}

pub(super) struct LowFrequencyOperator {
    loop_star: Arc<LoopStar>,
    kinds: Arc<[Kind]>,
    scales: Vec<f64>,
    vector_potential: WeightedTerm,
    scalar_potential: WeightedTerm,
    static_k: Option<(WeightedTerm, GlobalLoops)>,
    /// The norm of the scaled term of the global loops, and its cap.
    linkage: f64,
    most_linkage: f64,
    /// As in [`Terms`].
    betas: Vec<f64>,
    coupling: f64,
    /// The size of the magnetic problem against the electric one, for the latest right-hand side.
    balance: f64,
}

/// A value for the loops, and one for the stars.
struct LoopsAndStars<T> {
    loops: T,
    stars: T,
}

impl LowFrequencyOperator {
    pub fn assemble(problem: &Problem, domain: Domain) -> Result<Self, SolveError> {
        let discretization = problem.discretization;
        let Terms { vector_potential, scalar_potential, static_k, betas, coupling } = terms(problem, domain);
        // The terms cost about the same.
        let count = if static_k.is_some() { 3.0 } else { 2.0 };
        let assemble = |place: f64, term: Term, within: f64, between: f64| {
            let assembled = AssembledTerm::new(problem, term, place / count..(place + 1.0) / count)?;
            Ok(WeightedTerm { assembled, kinds: Arc::clone(&discretization.kinds), within, between })
        };
        let vector_potential = assemble(0.0, vector_potential, 1.0, coupling)?;
        let scalar_potential = assemble(1.0, scalar_potential, 1.0, 0.0)?;
        let static_k = static_k.map(|term| assemble(2.0, term, 0.0, 1.0)).transpose()?;
        let static_k = static_k.map(|term| {
            let handles = GlobalLoops::new(discretization.loop_star(), &term);
            (term, handles)
        });
        Ok(Self {
            loop_star: Arc::clone(discretization.loop_star()),
            kinds: Arc::clone(&discretization.kinds),
            scales: problem.scales.clone(),
            vector_potential,
            scalar_potential,
            linkage: static_k.as_ref().map_or(0.0, |(_, handles)| handles.norm(&problem.scales)),
            most_linkage: (MOST_LINKAGE / problem.tolerance.0).clamp(*LINKAGES.start(), *LINKAGES.end()),
            static_k,
            betas,
            coupling,
            balance: 1.0,
        })
    }

    /// The weights of an unknown: the balance where it belongs to the magnetic problem.
    fn weights(&self, unknown: usize) -> LoopsAndStars<f64> {
        match self.kinds[unknown] {
            Kind::Electric => LoopsAndStars { loops: self.balance, stars: 1.0 },
            Kind::Magnetic => LoopsAndStars { loops: 1.0, stars: self.balance },
        }
    }

    /// Py: the loop-star scaling on the right, from the solver's unknowns to currents.
    fn expand(&self, y: &[Complex64], passes: Passes) -> Coefficients {
        let mut all: Vec<_> = y.iter().zip(&self.scales).map(|(y, scale)| y * scale).collect();
        let mut stars = self.loop_star.split_current(&mut all, passes);
        for (i, (entry, star)) in all.iter_mut().zip(&mut stars).enumerate() {
            let weights = self.weights(i);
            *star *= weights.stars * self.betas[i];
            *entry = *entry * weights.loops + *star;
        }
        Coefficients { all, stars: Some(stars) }
    }

    /// A right-hand side as the scaled loops see it, and as the scaled stars do.
    fn test(&self, b: &Rhs, passes: Passes) -> LoopsAndStars<Vec<Complex64>> {
        let mut loops = b.general.clone();
        let mut stars = self.loop_star.split_rhs(&mut loops, passes);
        let mut gradient = b.gradient.clone();
        // A plane wave has no such part.
        if gradient.iter().any(|&entry| entry != Complex64::ZERO) {
            gradient = self.loop_star.split_rhs(&mut gradient, Passes::Rough);
        }
        for i in 0..loops.len() {
            loops[i] *= self.scales[i];
            stars[i] = (stars[i] + gradient[i]) * (self.scales[i] * self.betas[i]);
        }
        LoopsAndStars { loops, stars }
    }

    /// Qb: the loop-star scaling on the left.
    fn restrict(&self, b: &Rhs, passes: Passes) -> Vec<Complex64> {
        let LoopsAndStars { loops, stars } = self.test(b, passes);
        (0..loops.len()).map(|i| loops[i] / self.weights(i).loops + stars[i] / self.weights(i).stars).collect()
    }

    /// The Galerkin product, with the handles' part in the rows of each kind multiplied by a weight.
    fn product(&self, currents: &Coefficients, handle_weights: [f64; 2]) -> Rhs {
        let split = || self.loop_star.split_current(&mut currents.all.clone(), Passes::Exact);
        let stars = currents.stars.clone().unwrap_or_else(split);
        let mut b = Rhs::zero(stars.len());
        self.vector_potential.add_product(&currents.all, &mut b.general);
        self.scalar_potential.add_product(&stars, &mut b.gradient);
        if let Some((static_k, handles)) = &self.static_k {
            let loops = plus_scaled(&currents.all, -1.0, &stars);
            static_k.add_product(&stars, &mut b.general);
            static_k.add_product(&loops, &mut b.gradient);
            handles.add_product(&loops, handle_weights, &mut b.general);
        }
        b
    }
}

impl Operator for LowFrequencyOperator {
    fn apply(&self, y: MatRef<f64>) -> Mat<f64> {
        let linkages = [self.linkage / self.balance, self.linkage * self.balance];
        let handle_weights = linkages.map(|linkage| (self.most_linkage / linkage).min(1.0));
        let mut images = Mat::zeros(y.nrows(), y.ncols());
        images.as_mut().par_col_chunks_mut(1).enumerate().for_each(|(j, image)| {
            let b = self.product(&self.expand(linalg::column(y, j), Passes::Rough), handle_weights);
            linalg::column_mut(image, 0).copy_from_slice(&self.restrict(&b, Passes::Rough));
        });
        images
    }

    fn scale_rhs(&self, b: &Rhs) -> Vec<Complex64> {
        self.restrict(b, Passes::Exact)
    }

    fn coefficients(&self, y: &[Complex64]) -> Coefficients {
        self.expand(y, Passes::Exact)
    }

    /// A nearby electric dipole drives the magnetic problem κD times as hard as the electric one, and yet H must keep
    /// its digits. So the two are scaled to the sizes that they have in the right-hand side.
    fn balance_for(&mut self, b: Option<&Rhs>) {
        let Some(b) = b else { return self.balance = 1.0 };
        let LoopsAndStars { loops, stars } = self.test(b, Passes::Exact);
        // The squared norms of the electric and of the magnetic problem.
        let mut squares = [f64::MIN_POSITIVE; 2];
        loops.iter().zip(self.kinds.iter()).for_each(|(entry, kind)| squares[kind.other()] += entry.norm_sqr());
        stars.iter().zip(self.kinds.iter()).for_each(|(entry, &kind)| squares[kind] += entry.norm_sqr());
        let ratio = (squares[Kind::Magnetic] / squares[Kind::Electric]).sqrt();
        self.balance = ratio.clamp(self.coupling, 1.0 / self.coupling);
    }

    fn galerkin_products(&self, currents: &[Coefficients]) -> Vec<Rhs> {
        currents.par_iter().map(|currents| self.product(currents, [1.0; 2])).collect()
    }

    /// They leave out the handles' part.
    fn defects(
        &self,
        problem: &Problem,
        currents: &[Coefficients],
        _: Option<MatRef<f64>>,
        sampling: &Sampling,
    ) -> Vec<Defect<SampledRhs>> {
        let mut sums = vec![Defect::<SampledRhs>::default(); currents.len()];
        let mut add = |defects: &[Defect<Vec<Entry>>], part_of: fn(&mut SampledRhs) -> &mut Vec<Entry>| {
            for (sum, defect) in sums.iter_mut().zip(defects) {
                sum.parts_mut().zip(defect.parts()).for_each(|(b, entries)| part_of(b).extend(entries));
            }
        };
        let all: Vec<_> = currents.iter().map(|x| &x.all[..]).collect();
        let stars: Vec<_> = currents.iter().map(Coefficients::charged).collect();
        add(&self.vector_potential.defects(problem, &all, sampling), |b| &mut b.general);
        add(&self.scalar_potential.defects(problem, &stars, sampling), |b| &mut b.gradient);
        if let Some((static_k, _)) = &self.static_k {
            let loops: Vec<_> = currents.iter().map(|x| plus_scaled(&x.all, -1.0, x.charged())).collect();
            let both: Vec<_> = stars.iter().copied().chain(loops.iter().map(Vec::as_slice)).collect();
            let defects = static_k.defects(problem, &both, sampling);
            let (of_stars, of_loops) = defects.split_at(currents.len());
            add(of_stars, |b| &mut b.general);
            add(of_loops, |b| &mut b.gradient);
        }
        sums
    }

    fn matrices(&self) -> Vec<&SystemMatrix> {
        let static_k = self.static_k.iter().map(|(term, _)| term);
        let terms = [&self.vector_potential, &self.scalar_potential].into_iter().chain(static_k);
        terms.map(|term| &term.assembled.matrix).collect()
    }

    fn use_double(&mut self) -> bool {
        let static_k = self.static_k.iter_mut().map(|(term, _)| term);
        let terms = [&mut self.vector_potential, &mut self.scalar_potential].into_iter().chain(static_k);
        terms.fold(false, |changes, term| term.assembled.matrix.use_double() | changes)
    }
}
