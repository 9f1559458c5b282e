//! The entries of the system, Σ_p R_pᵀ [[η_p V_p, K_p], [K_p, −V_p/η_p]] R_p plus the walls, as `hmatrix` asks.

use super::budget::Budget;
use super::discretization::{Discretization, Link, RegionSpace};
use super::local;
use crate::Complex64;
use crate::bem::{self, Operator};
use crate::hmatrix::{Cluster, Kernel, Panel, Plan};
use crate::linalg::{MatMut, SymmetricSparse, column_mut};
use crate::model::Medium;
use crate::simd::Real;
use num_complex::Complex;
use std::f64::consts::PI;
use std::ops::Range;

/// The scaled system at one frequency.
pub(super) struct SystemKernel<'a> {
    discretization: &'a Discretization<'a>,
    regions: Vec<Region<'a>>,
    scales: &'a [f64],
    walls: SymmetricSparse,
    tolerance: f64,
}

struct Region<'a> {
    space: &'a RegionSpace,
    medium: Medium,
    operator: Operator<'a>,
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

/// A factor for each unknown that makes the vector potential's part of the diagonal about one.
///
/// The smallest singular values, those of small loops of current, are then about one whatever the size of the
/// elements and the materials. So one absolute tolerance suits every block.
pub(super) fn scales(discretization: &Discretization, media: &[Medium]) -> Vec<f64> {
    let mut diagonal = vec![0.0; discretization.unknowns()];
    for (space, medium) in discretization.regions.iter().zip(media) {
        let (kappa, eta) = (medium.kappa.norm(), medium.eta.norm());
        for (function, link) in space.iter() {
            for (triangle, corner, _) in function.halves() {
                let element = &discretization.elements[triangle];
                let width = element.area / element.radius;
                let size = element.mass(corner, corner) * (kappa * width).min(1.0);
                diagonal[link.unknown] += size * eta;
                if link.magnetic {
                    diagonal[link.unknown + 1] += size / eta;
                }
            }
        }
    }
    diagonal.into_iter().map(|size| 1.0 / size.sqrt()).collect()
}

impl<'a> SystemKernel<'a> {
    pub fn new(
        discretization: &'a Discretization,
        s: Complex64,
        media: &[Medium],
        scales: &'a [f64],
        budget: &Budget,
    ) -> Self {
        let region = |(space, &medium): (&'a RegionSpace, &Medium)| Region {
            space,
            medium,
            operator: Operator::new(&discretization.elements, medium.kappa, budget.quadrature),
            weights: weights(discretization, space, scales),
        };
        let regions = discretization.regions.iter().zip(media).map(region).collect();
        let walls = local::assemble(discretization, scales, |face| local::wall(discretization, face, s));
        Self { discretization, regions, scales, walls, tolerance: budget.block }
    }

    /// The regions that matter to a block, each with a bound on its part.
    fn regions_of(&self, rows: &Cluster, columns: &Cluster) -> impl Iterator<Item = (&Region<'a>, f64)> {
        let (gap, ids) = (rows.bounds.distance(&columns.bounds), [rows.id, columns.id]);
        let present =
            self.regions.iter().filter(move |region| ids.iter().all(|&id| region.weights[id][0].charge > 0.0));
        let bounded =
            present.map(move |region| (region, if gap > 0.0 { region.size(ids, gap) } else { f64::INFINITY }));
        bounded.filter(|&(_, bound)| bound > 0.1 * self.tolerance)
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
        let (kappa, eta) = (self.medium.kappa.norm(), self.medium.eta.norm());
        let v = |a: Weight, b: Weight| kappa * (a.current * b.current).sqrt() + (a.charge * b.charge).sqrt() / kappa;
        let k = (kappa + 1.0 / r) * (j.current * other_m.current + m.current * other_j.current).sqrt();
        (eta * v(j, other_j) + v(m, other_m) / eta + k) * (-self.medium.kappa.re * r).exp() / (4.0 * PI * r)
    }
}

impl Kernel for SystemKernel<'_> {
    fn plan(&self, rows: &Cluster, columns: &Cluster) -> Plan {
        let (gap, span) = (rows.bounds.distance(&columns.bounds), rows.bounds.union(columns.bounds).diameter());
        let diameter = rows.bounds.diameter().min(columns.bounds.diameter());
        let distance = (rows.bounds.center() - columns.bounds.center()).norm().max(0.25 * diameter);
        let mut plan = Plan { tolerance: self.tolerance, bound: 0.0, rounding: 0.0, peaked: false };
        for (region, bound) in self.regions_of(rows, columns) {
            let kappa = region.medium.kappa;
            // With damping the nearest pairs dominate, and their phases are small.
            let undamped = (kappa.re * (distance - gap)).min(50.0).exp() / (1.0 + kappa.re * diameter);
            let phase = kappa.norm() * span.min(gap + 1.0 / kappa.re.max(0.0));
            plan.rounding += super::budget::tune("N", 2e-8)
                * (1.0 + phase)
                * region.size([rows.id, columns.id], distance)
                * undamped;
            plan.bound += bound;
            plan.peaked |= kappa.re * diameter > 8.0;
        }
        plan
    }

    fn panel<T: Real>(&self, rows: &Cluster, columns: &Cluster) -> impl Panel<T> {
        let mut parts = Vec::new();
        for (region, _) in self.regions_of(rows, columns) {
            let magnetic = |cluster: &Cluster| region.weights[cluster.id][1].charge > 0.0;
            let panel =
                bem::Panel::new(&region.operator, &region.space.patches[rows.id], magnetic(rows) || magnetic(columns));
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
                magnetic: magnetic(rows),
                functions,
            });
        }
        let touching = rows.bounds.distance(&columns.bounds) == 0.0;
        SystemPanel { kernel: self, parts, rows: rows.unknowns.clone(), touching }
    }
}

struct SystemPanel<'a, T> {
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
    /// Whether any row is magnetic.
    magnetic: bool,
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

impl<T: Real> Panel<T> for SystemPanel<'_, T> {
    fn add_columns(&mut self, sites: Range<usize>, mut target: MatMut<T>) {
        let (unknowns, scales) = (self.kernel.discretization.tree.unknowns(sites), self.kernel.scales);
        for part in &mut self.parts {
            let (space, eta) = (part.region.space, part.region.medium.eta);
            let links = &space.links[part.functions.clone()];
            let position = |unknown: usize| part.functions.start + links.partition_point(|link| link.unknown < unknown);
            let functions = position(unknowns.start)..position(unknowns.end);
            part.panel.evaluate(&space.functions[functions.clone()]);
            let [v, k] = part.panel.factors();
            for (index, link) in space.links[functions].iter().enumerate() {
                let (column, scale) =
                    (column_mut(target.as_mut(), link.unknown - unknowns.start), scales[link.unknown]);
                part.add_electric(column, v * eta * scale, part.panel.v(index));
                if part.magnetic {
                    part.add_magnetic(column, k * scale, part.panel.k(index));
                }
                if link.magnetic {
                    let (column, scale) =
                        (column_mut(target.as_mut(), link.unknown + 1 - unknowns.start), scales[link.unknown + 1]);
                    part.add_electric(column, k * scale, part.panel.k(index));
                    part.add_magnetic(column, -v / eta * scale, part.panel.v(index));
                }
            }
        }
        for (index, unknown) in unknowns.enumerate().filter(|_| self.touching) {
            for (row, value) in self.kernel.walls.column(unknown).filter(|entry| self.rows.contains(&entry.0)) {
                target[(row - self.rows.start, index)] += T::complex(value);
            }
        }
    }
}
