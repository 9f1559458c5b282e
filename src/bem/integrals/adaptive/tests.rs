use super::*;
use crate::bem::integrals::near::NearPairs;
use crate::simd::paths;

fn element(vertices: [usize; 3], points: &[Vec3]) -> Element {
    Element::new(vertices, vertices.map(|vertex| points[vertex]))
}

fn integrate<T: Real>(kappa: Complex64, tolerance: f64, x: &Element, y: &Element) -> Moments<Complex64> {
    let accuracy = Accuracy::new(kappa, tolerance);
    NearPairs { quadrature: AdaptiveQuadrature::new(&accuracy, 1.0), taylor: None, cache: None }
        .moments::<T, true>(x, y)
}

impl AdaptiveQuadrature<'_> {
    /// The moments from cells alone, however many it takes.
    pub(in crate::bem) fn by_cells(&mut self, [x, y]: [[Vec3; 3]; 2], shared: usize) -> Moments<Complex64> {
        self.cells.divide(self.accuracy, [&x, &y], shared, f64::INFINITY);
        let centroids = [Simplex::new(&x).center, Simplex::new(&y).center];
        self.sum::<f64, true>(centroids, (shared > 0).then(|| Simplex::new(&x[..shared])), None)
    }
}

/// A triangle, and one that shares three, two, one or none of its vertices.
fn random_pairs(generator: &mut fastrand::Rng) -> [[Element; 2]; 4] {
    let regular =
        [[0.0, 0.0], [1.0, 0.0], [0.5, 0.9], [0.5, -0.9], [-1.0, 0.0], [-0.5, -0.9], [-1.5, -0.9], [-2.0, 0.0]];
    let mut jitter = || 0.5 * (generator.f64() - 0.5);
    let points = regular.map(|[x, y]| Vec3::new(x + jitter(), y + jitter(), 2.0 * jitter()));
    [[0, 1, 2], [1, 0, 3], [5, 0, 4], [4, 7, 6]].map(|other| [element([0, 1, 2], &points), element(other, &points)])
}

#[test]
fn a_triangle_with_itself_has_the_known_static_integral() {
    // ∬ 1/r = (4A²/3) Σ ln(p / (p − 2l)) / l over the sides l, with p the perimeter (Eibert and Hansen 1995).
    for apex in
        [Vec3::new(0.5, 0.87, 0.0), Vec3::new(0.3, 0.0, 0.01), Vec3::new(1.0, 0.01, 0.0), Vec3::new(3.0, 0.2, 0.1)]
    {
        let x = element([0, 1, 2], &[Vec3::ZERO, Vec3::new(1.0, 0.0, 0.0), apex]);
        let sides = [0, 1, 2].map(|i| (x.corners[(i + 1) % 3] - x.corners[i]).norm());
        let perimeter: f64 = sides.iter().sum();
        let exact = 4.0 / 3.0 * sides.iter().map(|l| (perimeter / (perimeter - 2.0 * l)).ln() / l).sum::<f64>();
        for tolerance in [1e-3, 1e-6, 1e-9] {
            let error = (integrate::<f64>(Complex64::ZERO, tolerance, &x, &x).g.re / exact - 1.0).abs();
            assert!(error < tolerance, "{apex}: {error:e} at {tolerance:e}");
        }
    }
}

/// Splitting both triangles in four gives pairs of every other kind, whose moments must add up.
#[test]
fn moments_add_up_over_subdivisions() {
    let quarters = |parent: &Element| {
        let id = |i: usize, j: usize| {
            10 * parent.vertices[i].min(parent.vertices[j]) + parent.vertices[i].max(parent.vertices[j])
        };
        [[(0, 0), (0, 1), (0, 2)], [(1, 1), (1, 2), (0, 1)], [(2, 2), (0, 2), (1, 2)], [(0, 1), (1, 2), (0, 2)]].map(
            |nodes| {
                Element::new(
                    nodes.map(|(i, j)| id(i, j)),
                    nodes.map(|(i, j)| (parent.corners[i] + parent.corners[j]) * 0.5),
                )
            },
        )
    };
    for kappa in [Complex64::new(0.3, 2.0), Complex64::new(60.0, 60.0)] {
        for [x, y] in random_pairs(&mut fastrand::Rng::with_seed(6)) {
            let mut sum = [Complex64::ZERO; MOMENTS];
            for (a, b) in quarters(&x).iter().flat_map(|a| quarters(&y).map(|b| (a, b))) {
                let (mut m, p, q) =
                    (integrate::<f64>(kappa, 1e-9, a, &b), a.centroid - x.centroid, b.centroid - y.centroid);
                m.xy += m.x.dot(q) + m.y.dot(p) + m.g * p.dot(q);
                (m.x, m.y, m.curl) = (m.x + p.times(m.g), m.y + q.times(m.g), m.curl + m.gradient.cross(q));
                sum.iter_mut().zip(m.parts()).for_each(|(sum, part)| *sum += part / 16.0);
            }
            for (index, (whole, sum)) in integrate::<f64>(kappa, 1e-9, &x, &y).parts().iter().zip(sum).enumerate() {
                assert!((whole - sum).norm() < 2e-8, "{:?}, moment {index}: {whole} against {sum}", y.vertices);
            }
        }
    }
}

#[test]
fn the_error_follows_the_tolerance() {
    let mut generator = fastrand::Rng::with_seed(7);
    for kappa in
        [Complex64::new(0.0, 0.01), Complex64::new(0.0, 0.7), Complex64::new(1.0, 4.0), Complex64::new(40.0, 40.0)]
    {
        for tolerance in [1e-3, 1e-5, 1e-7] {
            let mut worst = [[0.0f64; 2]; 4];
            for _ in 0..20 {
                let pairs = random_pairs(&mut generator);
                let own = integrate::<f64>(kappa, 1e-6, &pairs[0][0], &pairs[0][0]).g.norm();
                for (kind, [x, y]) in pairs.iter().enumerate() {
                    let (rough, fine) =
                        (integrate::<f64>(kappa, tolerance, x, y), integrate::<f64>(kappa, 1e-10, x, y));
                    let errors = [(rough.g - fine.g).norm() / own, (rough.gradient - fine.gradient).norm() / 8.0];
                    (0..2).for_each(|i| worst[kind][i] = worst[kind][i].max(errors[i] / tolerance));
                }
            }
            assert!(worst.as_flattened().iter().all(|&ratio| ratio < 1.0), "{kappa} at {tolerance:e}: {worst:?}");
        }
    }
}

#[test]
fn every_path_and_precision_matches_the_scalar_one() {
    let kappa = Complex64::new(0.5, 3.0);
    let results = paths::on_each(|| {
        let pairs = random_pairs(&mut fastrand::Rng::with_seed(8));
        pairs.map(|[x, y]| {
            [integrate::<f64>(kappa, 1e-4, &x, &y), integrate::<f32>(kappa, 1e-4, &x, &y)].map(|m| m.parts())
        })
    });
    for path in &results {
        for ([double, single], [scalar, _]) in path.iter().zip(&results[0]) {
            assert!((0..14).all(|i| (double[i] - scalar[i]).norm() < 1e-13 && (single[i] - scalar[i]).norm() < 3e-6));
        }
    }
}
