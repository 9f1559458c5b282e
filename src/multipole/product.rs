//! The far part of one medium's matrix, and its product with vectors.

use super::aggregation::{Aggregation, table};
use super::interpolation::Scratch;
use super::leaf::Medium;
use super::pattern::Pattern;
use super::plan::{FarPair, FarPlan};
use super::translation::Translations;
use crate::linalg::{self, Mat};
use crate::simd::Real;
use rayon::prelude::*;
use std::collections::BTreeMap;

/// The blocks of [[V, K], [K, −V]] between far clusters, or those of V alone, for products in the precision `T`.
pub(crate) struct FarMatrix<T> {
    aggregation: Aggregation<T>,
    /// For each cluster, its far clusters by the rings of the grid of the translation.
    interaction_lists: Vec<BTreeMap<usize, Vec<Interaction>>>,
    /// For each far pair, from its columns to its rows.
    operators: Vec<Vec<T>>,
}

#[derive(Clone)]
struct Interaction {
    source: usize,
    pair: usize,
    /// Whether the source is the pair's cluster of rows.
    is_reversed: bool,
}

impl<T: Real> FarMatrix<T> {
    pub fn new(plan: &FarPlan, has_magnetic: bool) -> Self {
        let mut interaction_lists = vec![BTreeMap::<_, Vec<_>>::new(); plan.nodes.len()];
        for (pair, &FarPair { clusters: [rows, columns], rings, .. }) in plan.pairs.iter().enumerate() {
            for (target, source, is_reversed) in [(rows, columns, false), (columns, rows, true)] {
                interaction_lists[target].entry(rings).or_default().push(Interaction { source, pair, is_reversed });
            }
        }
        let to_translations =
            plan.pairs.iter().flat_map(|pair| pair.clusters.map(|id| [plan.nodes[id].rings, pair.rings]));
        let medium = Medium { kappa: plan.kappa, has_magnetic };
        let aggregation = Aggregation::new(medium, &plan.nodes, &plan.leaves, to_translations);

        let (kappa, nodes) = (aggregation.medium.kappa, &aggregation.nodes);
        let translations = table(plan.pairs.iter().map(|pair| pair.rings), Translations::new);
        let operator = |&FarPair { clusters: [rows, columns], rings, terms, .. }: &FarPair| {
            translations[&rings].operator(kappa, nodes[rows].center - nodes[columns].center, terms)
        };
        let operators = plan.pairs.par_iter().map(operator).collect();
        Self { aggregation, interaction_lists, operators }
    }

    /// The same matrix, for products in double precision.
    pub fn widened(&self) -> FarMatrix<f64> {
        let widened = |operator: &Vec<T>| operator.iter().map(|entry| entry.wide()).collect();
        FarMatrix {
            aggregation: self.aggregation.widened(),
            interaction_lists: self.interaction_lists.clone(),
            operators: self.operators.iter().map(widened).collect(),
        }
    }

    pub fn bytes(&self) -> usize {
        self.aggregation.bytes() + self.operators.iter().map(|operator| size_of_val(&**operator)).sum::<usize>()
    }

    /// The product with each field. `x` has a row for each function. With magnetic currents, each field has two columns.
    pub fn apply(&self, mut x: Mat<f64>) -> Mat<f64> {
        let Self { aggregation, interaction_lists, operators } = self;
        let currents = aggregation.medium.currents();
        let fields = x.ncols() / currents;
        // Single precision needs numbers of a moderate size.
        let norm = |field: usize| linalg::norm(x.subcols(field * currents, currents)).max(f64::MIN_POSITIVE);
        let norms: Vec<_> = (0..fields).map(norm).collect();
        scale_columns(&mut x, |j| norms[j / currents].recip());

        let on_translation_grids = |id: usize, own: &Pattern<T>, scratch: &mut Scratch<T>| -> BTreeMap<_, _> {
            interaction_lists[id].keys().map(|&rings| (rings, aggregation.interpolate(own, rings, scratch))).collect()
        };
        let outgoing = aggregation.aggregate(x.as_ref(), on_translation_grids);
        let translate = |id: usize, incoming: &mut Pattern<T>, scratch: &mut Scratch<T>| {
            for (&rings, interactions) in &interaction_lists[id] {
                let mut sum = Pattern::zero(rings, fields);
                for &Interaction { source, pair, is_reversed } in interactions {
                    sum.add_product(&outgoing[source][&rings], &operators[pair], is_reversed);
                }
                aggregation.add_anterpolated(incoming, &sum, scratch);
            }
        };
        let mut y = aggregation.disaggregate(fields, translate);
        scale_columns(&mut y, |j| norms[j / currents]);
        y
    }
}

fn scale_columns(matrix: &mut Mat<f64>, factor: impl Fn(usize) -> f64) {
    for j in 0..matrix.ncols() {
        let factor = factor(j);
        matrix.col_as_slice_mut(j).iter_mut().for_each(|entry| *entry *= factor);
    }
}
