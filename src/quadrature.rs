//! Quadrature rules on points, segments and triangles, and their tensor products. All weights sum to one.

use crate::simd::{MAX_LANES, Real};
use bytemuck::cast_slice;
use fenris_quadrature::{polyquad, univariate};
use std::sync::{LazyLock, OnceLock};

/// The degrees of the triangle rules in use. Those left out have no fewer points than the next, or poor ones.
const TRIANGLE_DEGREES: [usize; 9] = [2, 4, 5, 6, 8, 9, 10, 12, 14];
/// The most points of a Gauss rule.
pub(crate) const MOST_GAUSS_POINTS: usize = 40;
const RULE_COUNT: usize = 1 + MOST_GAUSS_POINTS + TRIANGLE_DEGREES.len();

/// A node of a rule on the simplex with corners p₀, p₁, p₂: the point p₀ + u (p₁ − p₀) + v (p₂ − p₀).
#[derive(Clone, Copy, Debug)]
pub(crate) struct Node {
    pub u: f64,
    pub v: f64,
    pub weight: f64,
}

/// A rule with positive weights and interior nodes, which is symmetric in the corners.
#[derive(Debug)]
pub(crate) struct Rule {
    id: usize,
    pub nodes: Vec<Node>,
    /// Polynomials up to this degree are integrated exactly.
    pub degree: usize,
}

static RULES: LazyLock<Vec<Rule>> = LazyLock::new(|| {
    let node = |weight: f64, [u, v]: [f64; 2]| Node { u: 0.5 * (u + 1.0), v: 0.5 * (v + 1.0), weight: 0.5 * weight };
    let point = (vec![Node { u: 0.0, v: 0.0, weight: 1.0 }], usize::MAX);
    let segments = (1..=MOST_GAUSS_POINTS).map(|count| {
        let (weights, points) = univariate::gauss(count);
        (weights.into_iter().zip(points).map(|(weight, [u])| node(weight, [u, -1.0])).collect(), 2 * count - 1)
    });
    let triangles = TRIANGLE_DEGREES.map(|degree| {
        let (weights, points) = polyquad::triangle(degree).expect("the table reaches degree 20");
        (weights.into_iter().zip(points).map(|(weight, point)| node(weight, point)).collect(), degree)
    });
    let all = [point].into_iter().chain(segments).chain(triangles);
    all.enumerate().map(|(id, (nodes, degree))| Rule { id, nodes, degree }).collect()
});

impl Rule {
    /// The rules on simplices of a dimension up to two, in order of degree.
    pub fn ladder(dimension: usize) -> &'static [Rule] {
        match dimension {
            0 => &RULES[..1],
            1 => &RULES[1..=MOST_GAUSS_POINTS],
            _ => &RULES[1 + MOST_GAUSS_POINTS..],
        }
    }

    /// The cheapest rule of at least this degree, or else the best there is.
    pub fn of_degree(dimension: usize, degree: usize) -> &'static Rule {
        let ladder = Self::ladder(dimension);
        ladder.iter().find(|rule| rule.degree >= degree).unwrap_or(&ladder[ladder.len() - 1])
    }

    /// Every pair of a node of this rule and one of another, as five arrays of one length: u, v, u′, v′ and the
    /// weight. They are padded to whole registers with nodes of no weight.
    pub fn times<T: Real>(&self, other: &Self) -> &'static [T] {
        static TABLES: [OnceLock<(Vec<f32>, Vec<f64>)>; RULE_COUNT * RULE_COUNT] = [const { OnceLock::new() }; _];
        let (single, double) = TABLES[self.id * RULE_COUNT + other.id].get_or_init(|| {
            let pairs =
                self.nodes.iter().flat_map(|x| other.nodes.iter().map(|y| [x.u, x.v, y.u, y.v, x.weight * y.weight]));
            let mut pairs: Vec<[f64; 5]> = pairs.collect();
            let [u, v, other_u, other_v, _] = pairs[0];
            pairs.resize(pairs.len().next_multiple_of(MAX_LANES), [u, v, other_u, other_v, 0.0]);
            let table: Vec<f64> = (0..5).flat_map(|field| pairs.iter().map(move |pair| pair[field])).collect();
            (table.iter().map(|&value| value as f32).collect(), table)
        });
        if T::DOUBLE { cast_slice(double) } else { cast_slice(single) }
    }
}

/// The nodes in [−1, 1] and the weights of the Gauss–Legendre rule with any number of points.
pub(crate) fn gauss_legendre(count: usize) -> impl Iterator<Item = (f64, f64)> {
    let (weights, points) = univariate::gauss(count);
    points.into_iter().zip(weights).map(|([x], weight)| (x, 0.5 * weight))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rules_integrate_monomials_up_to_their_degree() {
        let factorial = |n: usize| (1..=n).map(|k| k as f64).product::<f64>();
        for dimension in [1, 2] {
            for rule in Rule::ladder(dimension) {
                let j = if dimension == 2 { rule.degree / 3 } else { 0 };
                let i = rule.degree - j;
                let sum: f64 =
                    rule.nodes.iter().map(|node| node.weight * node.u.powi(i as i32) * node.v.powi(j as i32)).sum();
                let exact = factorial(dimension) * factorial(i) * factorial(j) / factorial(i + j + dimension);
                assert!((sum / exact - 1.0).abs() < 1e-11, "dimension {dimension}, degree {}", rule.degree);
            }
        }
    }
}
