//! The integrals over touching triangles, computed once for all frequencies.
//!
//! e^{−κr}/r = Σ (−κR)ⁿ/n! · (r/R)ⁿ/r, and the moments of the last factor depend on the mesh alone. On a mesh that
//! resolves the wave a few terms suffice, and summing them costs a twentieth of the quadrature.

use super::accuracy::Accuracy;
use super::adaptive::{AdaptiveQuadrature, POWERS};
use super::moments::{self, MOMENTS, Moments};
use crate::Complex64;
use crate::bem::space::{Element, unit_scale};
use rayon::prelude::*;

/// The error of the quadrature of the terms, which holds up to |κ|R = 1.
const TOLERANCE: f64 = 2e-6;

/// The Taylor coefficients in κ of the touching pairs of a mesh.
pub(crate) struct TaylorCache {
    scale: f64,
    /// How many moments each term has.
    count: usize,
    /// By vertex. A pair belongs to the first vertex of its first triangle.
    pairs: Vec<Pairs>,
}

#[derive(Default)]
struct Pairs {
    vertices: Vec<[[usize; 3]; 2]>,
    /// By pair, term and moment.
    values: Vec<f32>,
}

impl TaylorCache {
    /// For V, and for K if asked.
    pub fn new(elements: &[Element], with_k: bool) -> Self {
        let scale = unit_scale(elements);
        let count = moments::count(with_k);
        let vertices = elements.iter().flat_map(|element| element.vertices).max().map_or(0, |last| last + 1);
        let mut fans = vec![Vec::new(); vertices];
        elements.iter().for_each(|element| element.vertices.iter().for_each(|&vertex| fans[vertex].push(element)));
        let pairs_of = |(vertex, fan): (usize, &Vec<&Element>)| {
            let mut pairs = Pairs::default();
            for x in fan.iter().filter(|x| x.vertices[0] == vertex) {
                for y in x.vertices.iter().flat_map(|&shared| &fans[shared]).filter(|y| x.vertices <= y.vertices) {
                    if !pairs.vertices.contains(&[x.vertices, y.vertices]) {
                        pairs.push(x, y, scale, with_k);
                    }
                }
            }
            pairs.values.shrink_to_fit();
            pairs
        };
        Self { scale, count, pairs: fans.par_iter().enumerate().map(pairs_of).collect() }
    }

    /// About the memory for a mesh of this many triangles, each of which touches twelve others.
    pub fn bytes(triangles: usize, with_k: bool) -> usize {
        7 * triangles * (POWERS * moments::count(with_k) * size_of::<f32>() + size_of::<[[usize; 3]; 2]>())
    }

    /// The moments of a pair whose vertices are in order, if it touches and the series is accurate enough.
    pub(in crate::bem) fn moments(&self, accuracy: &Accuracy, x: &Element, y: &Element) -> Option<Moments<Complex64>> {
        x.vertices.iter().find(|&vertex| y.vertices.iter().any(|other| other == vertex))?;
        let radius = x.radius.max(y.radius) * self.scale;
        let z = -accuracy.kappa * radius;
        let goal = accuracy.goal(x.radius.min(y.radius) * self.scale);
        let pairs = Some(&self.pairs[x.vertices[0]]).filter(|_| z.norm_sqr() <= 1.0 && goal >= 1.5 * TOLERANCE)?;
        let index = pairs.vertices.iter().position(|[a, b]| b.iter().eq(&y.vertices) && a.iter().eq(&x.vertices))?;
        let terms = &pairs.values[index * POWERS * self.count..][..POWERS * self.count];
        let (mut sum, mut factor) = ([Complex64::ZERO; MOMENTS], Complex64::ONE);
        for (n, term) in terms.chunks_exact(self.count).enumerate() {
            sum.iter_mut().zip(term).for_each(|(sum, &moment)| *sum += factor * f64::from(moment));
            factor *= z * (1.0 / (n + 1) as f64);
        }
        // The first term left out is at most this, in the gradient too, relative to a triangle with itself.
        let last = f64::from(terms[(POWERS - 1) * self.count]) * radius * POWERS as f64;
        (factor.norm_sqr().sqrt() * last < goal - TOLERANCE).then(|| Moments::from_parts(sum))
    }
}

impl Pairs {
    fn push(&mut self, x: &Element, y: &Element, scale: f64, with_k: bool) {
        let radius = x.radius.max(y.radius) * scale;
        let accuracy = Accuracy::new(Complex64::I / radius, TOLERANCE);
        let Some(powers) = AdaptiveQuadrature::new(&accuracy, scale).powers(x, y, radius, with_k) else { return };
        self.vertices.push([x.vertices, y.vertices]);
        for parts in powers.map(|two| two.parts()) {
            let parts = &parts[..moments::count(with_k)];
            self.values.extend(parts.iter().map(|part| part.re as f32).chain(parts.iter().map(|part| part.im as f32)));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::shapes;

    #[test]
    fn a_series_is_within_the_tolerance_of_the_quadrature_or_declines() {
        let mut random = fastrand::Rng::with_seed(3);
        let surface = shapes::cube(1e-3, 1).unwrap();
        let moved: Vec<_> = surface.vertices().iter().map(|&at| at * (1.0 + 0.6 * random.f64())).collect();
        let elements: Vec<_> = surface.triangles().iter().map(|&t| Element::new(t, t.map(|i| moved[i]))).collect();
        let (series, mut used) = (TaylorCache::new(&elements, true), 0);
        for _ in 0..600 {
            let mut pair = [0, 1].map(|_| &elements[random.usize(..elements.len())]);
            pair.sort_by_key(|element| element.vertices);
            let ([x, y], radius) = (pair, pair[0].radius.max(pair[1].radius) * series.scale);
            let kappa = Complex64::from_polar(1.3 * random.f64() / radius, 2.0 * random.f64());
            let tolerance = 10f64.powf(-3.0 - 3.0 * random.f64());
            let Some(summed) = series.moments(&Accuracy::new(kappa, tolerance), x, y) else { continue };
            let exact = AdaptiveQuadrature::new(&Accuracy::new(kappa, 1e-9), series.scale).pair::<f64, true>(x, y).0;
            // The powers of length in each moment. The gradient of a triangle with itself is never used.
            let lengths = [-1, 0, 0, 0, 0, 0, 0, 1, -2, -2, -2, -1, -1, -1];
            let count = moments::count(x.vertices != y.vertices);
            for ((summed, exact), length) in summed.parts().iter().zip(exact.parts()).zip(lengths).take(count) {
                assert!((summed - exact).norm() < 2.0 * tolerance * radius.powi(length), "{summed} against {exact}");
            }
            used += 1;
        }
        assert!((100..400).contains(&used), "{used} pairs were summed");
    }
}
