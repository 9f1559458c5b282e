//! Which quadrature rule a simplex needs.
//!
//! A rule of degree p misses the terms from order p + 1 in the expansion of the kernel about the simplex's centre.
//! Those of 1/r fall as ϱ⁻ⁿ, where ϱ is the Bernstein ellipse through the nearest singularity, and those of e^{−κr}
//! as (|κ|R/2)ⁿ/n! on a simplex of radius R. The error is estimated by the first missing term of the product.

use crate::Complex64;
use crate::quadrature::{MOST_GAUSS_POINTS, Rule};

/// The error of a rule over that term, on points, segments and triangles. Fitted to the test in `adaptive`.
const CONSTANTS: [f64; 3] = [0.0, 1.0, 0.15];
/// Beyond this degree, bisection is cheaper.
const HIGHEST_DEGREES: [usize; 3] = [usize::MAX, 23, 14];
/// Triangles whose centres are this many radii apart are far from each other. Their rule is chosen to suit.
const FAR_RADII: f64 = 7.0;

/// The relative error that each pair of triangles may have, for the kernel e^{−κr}/r.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::bem) struct Accuracy {
    pub kappa: Complex64,
    /// Whether the gradient leaves out its static part.
    pub dynamic: bool,
    /// Whether the error must shrink with |κ|R. K vanishes between two loops as κ does, by cancellation.
    pub for_loops: bool,
    modulus: f64,
    tolerance: f64,
}

/// How a simplex sees the rest of an integral.
#[derive(Clone, Copy, Debug)]
pub(in crate::bem) struct View {
    pub dimension: usize,
    pub radius: f64,
    /// The least distance to the other simplex.
    pub gap: f64,
    /// The same from this one's centre, or less.
    pub from_center: f64,
    /// Whether this is the angular part of a touching pair, in which damping leaves an algebraic integrand.
    pub angular: bool,
}

impl Accuracy {
    pub fn new(kappa: Complex64, tolerance: f64) -> Self {
        Self { kappa, dynamic: false, for_loops: false, modulus: kappa.norm(), tolerance }
    }

    /// |κ|R. A mesh with undamped waves shorter than its elements gives nonsense anyway, and should do so quickly.
    fn phase(&self, radius: f64) -> f64 {
        (self.modulus * radius).min((10.0 * self.kappa.re * radius).max(8.0))
    }

    /// The relative error that an integral over a simplex of this radius may have.
    pub fn goal(&self, radius: f64) -> f64 {
        self.tolerance * if self.for_loops { (5.0 * self.phase(radius)).clamp(1e-5, 1.0) } else { 1.0 }
    }

    /// What damping leaves of an integral across a gap, relative to that of a triangle with itself.
    fn strength(&self, gap: f64, radius: f64) -> f64 {
        if self.kappa.re * gap > 0.1 { (-self.kappa.re * gap).exp() * (1.0 + self.kappa.re * radius) } else { 1.0 }
    }

    pub fn is_negligible(&self, gap: f64, radius: f64) -> bool {
        self.strength(gap, radius) < 0.01 * self.tolerance
    }

    /// The lowest degree that is accurate enough, if there is one.
    fn degree(&self, view: &View) -> Option<usize> {
        if view.dimension == 0 {
            return Some(0);
        }
        let axis = (1.0 + (view.gap / view.radius).powi(2)).sqrt().max(view.from_center / view.radius);
        let ratio = axis - (axis * axis - 1.0).sqrt();
        let half_phase = 0.5 * self.phase(view.radius);
        let strength = self.strength(view.gap, view.radius);
        let goal = self.goal(view.radius) / CONSTANTS[view.dimension];
        // The first missing term of e^{−κr}, of the whole kernel, and of an angular integrand.
        let (mut wave, mut product) = (1.0, 1.0);
        let mut algebraic = if view.angular { 1.0 } else { 0.0 };
        // With heavy damping the angular integrand falls as a higher power of r.
        let power = if self.kappa.re * view.gap > 1.0 { 3.0 } else { 0.0 };
        (0..=HIGHEST_DEGREES[view.dimension]).find(|&degree| {
            let order = 1.0 / (degree + 1) as f64;
            wave *= half_phase * order;
            product = product * ratio + wave;
            algebraic *= ratio * (1.0 + power * order);
            // The terms of the wave first grow, and are no estimate until they fall.
            degree >= 2 && (strength * product).max(algebraic) <= goal && (half_phase * order < 1.0 || strength < goal)
        })
    }

    /// The cheapest rule that is accurate enough, or `None` if the simplex should be split.
    pub fn rule(&self, view: &View) -> Option<&'static Rule> {
        self.degree(view).map(|degree| Rule::of_degree(view.dimension, degree))
    }

    /// The rule of a triangle in far pairs, and the distance from its centre beyond which that is used. Beyond
    /// [`FAR_RADII`] its error is `far_share` times the tolerance at the most, and nearer than that the tolerance.
    pub fn far_rule(&self, radius: f64, far_share: f64) -> (&'static Rule, f64) {
        let view = |radii: f64| {
            let (gap, from_center) = ((radii - 1.0) * radius, radii * radius);
            View { dimension: 2, radius, gap, from_center, angular: false }
        };
        let degree = |radii: f64| self.degree(&view(radii)).unwrap_or(usize::MAX);
        let far = Self { tolerance: far_share * self.tolerance, ..*self };
        let rule = Rule::of_degree(2, far.degree(&view(FAR_RADII)).unwrap_or(usize::MAX));
        let (mut inside, mut outside) = (1.2, FAR_RADII);
        for _ in 0..5 {
            let middle = 0.5 * (inside + outside);
            if degree(middle) <= rule.degree {
                outside = middle;
            } else {
                inside = middle;
            }
        }
        (rule, outside * radius)
    }

    /// The rule of a triangle in a plane wave.
    pub fn wave_rule(&self, radius: f64) -> &'static Rule {
        let view = View { dimension: 2, radius, gap: 0.0, from_center: 1e6 * radius, angular: false };
        Rule::of_degree(2, self.degree(&view).unwrap_or(usize::MAX))
    }

    /// The distance beyond which damping leaves nothing of a touching pair.
    pub fn range(&self) -> f64 {
        (7.0 - self.tolerance.ln()) / self.kappa.re.max(0.0)
    }

    /// The Gauss rule for a polynomial of degree four times e^{−κr}, for r from zero to `length`.
    pub fn radial_rule(&self, length: f64) -> &'static Rule {
        let quarter_phase = 0.5 * self.phase(0.5 * length);
        let mut term = quarter_phase;
        let enough = |count: &usize| {
            let order = (2 * count - 3) as f64;
            term *= quarter_phase * quarter_phase / (order * (order - 1.0));
            term < self.tolerance
        };
        &Rule::ladder(1)[(3..MOST_GAUSS_POINTS).find(enough).unwrap_or(MOST_GAUSS_POINTS) - 1]
    }
}
