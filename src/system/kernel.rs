//! The entries of the system, Σ_p R_pᵀ [[η_p V_p, K_p], [K_p, −V_p/η_p]] R_p plus the walls, as `hmatrix` asks.

use super::discretization::{Discretization, Link, RegionSpace};
use super::local;
use super::setup::{Setup, Term};
use crate::Complex64;
use crate::bem::{self, Operator, Terms};
use crate::hmatrix::{Cluster, Kernel, Panel, Plan};
use crate::linalg::{MatMut, SymmetricSparse, column_mut};
use crate::simd::Real;
use num_complex::Complex;
use std::f64::consts::PI;
use std::ops::Range;

/// The relative error of an entry in single precision, per radian of phase, in the root mean square.
const ROUNDING: f64 = 2e-8;

/// One term of the system at one frequency, with its rows and columns scaled.
pub(super) struct SystemKernel<'a> {
    setup: &'a Setup<'a>,
    regions: Vec<Region<'a>>,
    scales: &'a [f64],
    walls: SymmetricSparse,
}

struct Region<'a> {
    index: usize,
    space: &'a RegionSpace,
    operator: Operator<'a>,
    kappa: Complex64,
    eta: Complex64,
    /// The weights of the vector potential, the scalar potential and K in this term.
    shares: [f64; 3],
    /// Whether K is less its static part.
    dynamic: bool,
    /// For each cluster, the sizes of its functions for j and for m.
    weights: Vec<[Weight; 2]>,
}

/// Sums of squares over scaled functions.
#[derive(Clone, Copy, Default)]
struct Weight {
    /// Of ∫|div f|.
    charge: f64,
    /// Of ∫|f|.
    current: f64,
}

impl<'a> SystemKernel<'a> {
    pub fn new(setup: &'a Setup<'a>, term: Term, scales: &'a [f64]) -> Self {
        let discretization = setup.discretization;
        let region = |index: usize| {
            let (space, medium, is_static) =
                (&discretization.regions[index], setup.media[index], setup.is_static(index));
            let (terms, shares) = match term {
                Term::Whole => (if discretization.is_magnetic() { Terms::Both } else { Terms::V }, [1.0; 3]),
                Term::Vector { k } => (Terms::Vector { dynamic: is_static }, [1.0, 0.0, k]),
                Term::Scalar => (Terms::Scalar, [0.0, 1.0, 0.0]),
                Term::Static if is_static => (Terms::Vector { dynamic: false }, [0.0, 0.0, 1.0]),
                Term::Static => return None,
            };
            let kappa = if term == Term::Static { Complex64::ZERO } else { medium.kappa };
            // The static K is all cancellation between two loops, and what is left must not pass for a handle.
            let tolerance = setup.budget.quadrature * if term == Term::Static { 0.1 } else { 1.0 };
            let operator =
                Operator::with_far_share(&discretization.elements, kappa, [tolerance, setup.budget.far_share], terms)
                    .with_series(discretization.series.get())
                    .with_cache(setup.cache.as_deref());
            let (dynamic, weights) = (terms == Terms::Vector { dynamic: true }, weights(discretization, space, scales));
            Some(Region { index, space, operator, kappa, eta: medium.eta, shares, dynamic, weights })
        };
        let regions = (0..setup.media.len()).filter(|&index| setup.only.is_none_or(|only| only == index));
        let wall = |face: local::Face| local::wall(setup, face, term).filter(|_| setup.only.is_none());
        Self {
            setup,
            regions: regions.filter_map(region).collect(),
            scales,
            walls: local::walls(discretization, scales, wall),
        }
    }

    fn tolerance(&self, rows: &Cluster, columns: &Cluster) -> f64 {
        let [a, b] = [rows, columns].map(|cluster| self.setup.discretization.radii[cluster.id]);
        self.setup.budget.block * self.setup.budget.grading(a[0].min(b[0]), a[1].max(b[1]))
    }

    /// The regions that matter to a block, each with a bound on its part.
    fn regions_of(&self, rows: &Cluster, columns: &Cluster) -> impl Iterator<Item = (&Region<'a>, f64)> {
        let (gap, ids) = (rows.bounds.distance(&columns.bounds), [rows.id, columns.id]);
        let present =
            self.regions.iter().filter(move |region| ids.iter().all(|&id| region.weights[id][0].charge > 0.0));
        let bounded =
            present.map(move |region| (region, if gap > 0.0 { region.size(ids, gap) } else { f64::INFINITY }));
        let tolerance = self.tolerance(rows, columns);
        bounded.filter(move |&(_, bound)| bound > 0.1 * tolerance)
    }
}

fn weights(discretization: &Discretization, space: &RegionSpace, scales: &[f64]) -> Vec<[Weight; 2]> {
    let tree = &discretization.tree;
    let mut weights = vec![[Weight::default(); 2]; tree.clusters().len()];
    for cluster in tree.clusters().iter().rev() {
        let mut sum = [Weight::default(); 2];
        let mut add = |kind: usize, charge: f64, current: f64| {
            sum[kind] = Weight { charge: sum[kind].charge + charge, current: sum[kind].current + current };
        };
        if let Some(children) = tree.children(cluster) {
            for (kind, weight) in children.iter().flat_map(|child| weights[child.id].into_iter().enumerate()) {
                add(kind, weight.charge, weight.current);
            }
        } else {
            for index in space.of(&cluster.unknowns) {
                let (link, halves) = (space.links[index], space.functions[index].halves());
                let length: f64 = halves.iter().map(|half| 0.5 * discretization.elements[half.0].radius).sum();
                for (kind, scale) in scales[link.unknown..].iter().enumerate().take(1 + usize::from(link.magnetic)) {
                    add(kind, (2.0 * scale).powi(2), (length * scale).powi(2));
                }
            }
        }
        weights[cluster.id] = sum;
    }
    weights
}

impl Region<'_> {
    /// The Frobenius norm of a block if all its triangles were `r` apart and nothing cancelled.
    fn size(&self, [rows, columns]: [usize; 2], r: f64) -> f64 {
        let ([j, m], [other_j, other_m]) = (self.weights[rows], self.weights[columns]);
        let (kappa, eta, [vector, scalar, k]) = (self.kappa.norm_sqr().sqrt(), self.eta.norm_sqr().sqrt(), self.shares);
        let (vector, scalar) = (vector * kappa, if scalar > 0.0 { scalar / kappa } else { 0.0 });
        let v = |a: Weight, b: Weight| vector * (a.current * b.current).sqrt() + scalar * (a.charge * b.charge).sqrt();
        let slope = if self.dynamic { kappa * kappa * r } else { kappa + 1.0 / r };
        let k = k * slope * (j.current * other_m.current + m.current * other_j.current).sqrt();
        (eta * v(j, other_j) + v(m, other_m) / eta + k) * (-self.kappa.re * r).exp() / (4.0 * PI * r)
    }
}

impl Kernel for SystemKernel<'_> {
    fn plan(&self, rows: &Cluster, columns: &Cluster) -> Plan {
        let (gap, span) = (rows.bounds.distance(&columns.bounds), rows.bounds.union(columns.bounds).diameter());
        let diameter = rows.bounds.diameter().min(columns.bounds.diameter());
        let distance = (rows.bounds.center() - columns.bounds.center()).norm().max(0.25 * diameter);
        let radius = [rows, columns]
            .map(|cluster| self.setup.discretization.radii[cluster.id][1])
            .into_iter()
            .fold(0.0, f64::max);
        let mut plan =
            Plan { tolerance: self.tolerance(rows, columns), bound: 0.0, rounding: 0.0, split: false, clearance: 0.0 };
        for (region, bound) in self.regions_of(rows, columns) {
            let kappa = region.kappa;
            // With damping the nearest pairs dominate, and their phases are small.
            let undamped = (kappa.re * (distance - gap)).min(50.0).exp() / (1.0 + kappa.re * diameter);
            let phase = kappa.norm() * span.min(gap + 1.0 / kappa.re.max(0.0));
            plan.rounding += ROUNDING * (1.0 + phase) * region.size([rows.id, columns.id], distance) * undamped;
            plan.bound += bound;
            // Close pairs have rules of their own, and the change of rule is a spike that no sample would find.
            plan.clearance = plan.clearance.max(region.operator.close_gap(radius));
            // Damping leaves a block peaked. Waves give it a rank that grows as the square of its Fresnel number.
            let fresnel = kappa.im.abs() * rows.bounds.diameter() * columns.bounds.diameter() / distance;
            plan.split |= kappa.re * diameter > 8.0 || fresnel > 24.0 && rows.size() > 400;
        }
        plan
    }

    fn panel<T: Real>(&self, rows: &Cluster, columns: &Cluster) -> impl Panel<T> {
        self.system_panel(rows, columns)
    }
}

impl SystemKernel<'_> {
    pub fn system_panel<T: Real>(&self, rows: &Cluster, columns: &Cluster) -> SystemPanel<'_, T> {
        let mut parts = Vec::new();
        for (region, _) in self.regions_of(rows, columns) {
            let magnetic = |cluster: &Cluster| region.weights[cluster.id][1].charge > 0.0;
            let with_k = region.shares[2] > 0.0 && (magnetic(rows) || magnetic(columns));
            let panel = bem::Panel::new(&region.operator, &region.space.patches[rows.id], with_k);
            let links = &region.space.links[region.space.of(&rows.unknowns)];
            let row = |link: &Link| Row {
                index: link.unknown - rows.unknowns.start,
                electric: T::of(self.scales[link.unknown]),
                magnetic: link.magnetic.then(|| T::of(self.scales[link.unknown + 1])),
            };
            let functions = region.space.of(&columns.unknowns);
            parts.push(Part {
                region,
                panel,
                rows: links.iter().map(row).collect(),
                k_rows: with_k && magnetic(rows),
                with_k,
                functions,
            });
        }
        let touching = rows.bounds.distance(&columns.bounds) == 0.0;
        SystemPanel { kernel: self, parts, rows: rows.unknowns.clone(), touching }
    }
}

pub(super) struct SystemPanel<'a, T> {
    kernel: &'a SystemKernel<'a>,
    parts: Vec<Part<'a, T>>,
    rows: Range<usize>,
    touching: bool,
}

/// One region's part of a panel.
struct Part<'a, T> {
    region: &'a Region<'a>,
    panel: bem::Panel<'a, T>,
    rows: Vec<Row<T>>,
    with_k: bool,
    /// Whether K has any magnetic row.
    k_rows: bool,
    /// The functions of all the block's columns.
    functions: Range<usize>,
}

/// Where a function's entries go, and their scales.
struct Row<T> {
    index: usize,
    electric: T,
    magnetic: Option<T>,
}

impl<T: Real> Part<'_, T> {
    fn add_electric(&self, target: &mut [Complex<T>], factor: Complex64, entries: impl Iterator<Item = Complex<T>>) {
        let factor = T::complex(factor);
        self.rows.iter().zip(entries).for_each(|(row, entry)| target[row.index] += entry.scale(row.electric) * factor);
    }

    fn add_magnetic(&self, target: &mut [Complex<T>], factor: Complex64, entries: impl Iterator<Item = Complex<T>>) {
        let factor = T::complex(factor);
        for (row, entry) in self.rows.iter().zip(entries) {
            if let Some(scale) = row.magnetic {
                target[row.index + 1] += entry.scale(scale) * factor;
            }
        }
    }
}

impl<T: Real> Part<'_, T> {
    /// Adds the columns of the function that was evaluated at `index`: that of j, and after it that of m.
    fn add_function(&self, index: usize, link: &Link, scales: &[f64], mut target: MatMut<T>) {
        let ([v, k], eta) = (self.panel.factors(), self.region.eta);
        let k = k * self.region.shares[2];
        let (column, scale) = (column_mut(target.as_mut(), 0), scales[link.unknown]);
        self.add_electric(column, v * eta * scale, self.panel.v(index));
        if self.k_rows {
            self.add_magnetic(column, k * scale, self.panel.k(index));
        }
        if link.magnetic {
            let (column, scale) = (column_mut(target, 1), scales[link.unknown + 1]);
            if self.with_k {
                self.add_electric(column, k * scale, self.panel.k(index));
            }
            self.add_magnetic(column, -v / eta * scale, self.panel.v(index));
        }
    }
}

impl<T: Real> SystemPanel<'_, T> {
    /// Adds the integrals over one triangle to the columns of these `unknowns`, which are sorted. `functions` are
    /// those on the triangle, by region.
    pub fn add_triangle(
        &mut self,
        triangle: usize,
        functions: &[Vec<usize>],
        unknowns: &[usize],
        mut target: MatMut<T>,
    ) {
        for part in &mut self.parts {
            let (space, functions) = (part.region.space, &functions[part.region.index]);
            let columns: Vec<_> = functions.iter().map(|&function| space.functions[function]).collect();
            part.panel.evaluate_on(&columns, |other| other == triangle);
            for (index, link) in functions.iter().map(|&function| &space.links[function]).enumerate() {
                let first = unknowns.partition_point(|&unknown| unknown < link.unknown);
                part.add_function(index, link, self.kernel.scales, target.as_mut().get_mut(.., first..));
            }
        }
    }
}

impl<T: Real> Panel<T> for SystemPanel<'_, T> {
    fn add_columns(&mut self, sites: Range<usize>, mut target: MatMut<T>) {
        let (unknowns, scales) = (self.kernel.setup.discretization.tree.unknowns(sites), self.kernel.scales);
        for part in &mut self.parts {
            let space = part.region.space;
            let links = &space.links[part.functions.clone()];
            let position = |unknown: usize| part.functions.start + links.partition_point(|link| link.unknown < unknown);
            let functions = position(unknowns.start)..position(unknowns.end);
            part.panel.evaluate(&space.functions[functions.clone()]);
            for (index, link) in space.links[functions].iter().enumerate() {
                part.add_function(index, link, scales, target.as_mut().get_mut(.., link.unknown - unknowns.start..));
            }
        }
        for (index, unknown) in unknowns.enumerate().filter(|_| self.touching) {
            for (row, value) in self.kernel.walls.column(unknown).filter(|entry| self.rows.contains(&entry.0)) {
                target[(row - self.rows.start, index)] += T::complex(value);
            }
        }
    }
}
