use super::*;
use crate::bem::integrals::adaptive::AdaptiveQuadrature;
use crate::bem::space::Element;
use crate::simd::paths;

/// Pairs that are `gap` apart, by name, each with the number of leading corners that it shares.
fn hard_pairs(gap: f64, random: &mut fastrand::Rng) -> [(&'static str, [[Vec3; 3]; 2], usize); 9] {
    let mut at = |x: f64, y: f64, z: f64| Vec3::new(x + 0.3 * (random.f64() - 0.5), y + 0.3 * (random.f64() - 0.5), z);
    let [a, b, c] = [at(0.0, 0.0, 0.0), at(1.0, 0.0, 0.0), at(0.5, 0.9, 0.0)];
    let (up, thin) = (Vec3::new(0.0, 0.0, gap), |p: Vec3| Vec3::new(p[0], p[1] * gap, p[2]));
    let pairs = [
        ("stacked", [[a, b, c], [a + up, b + up, c + up]], 0),
        ("crossed", [[a, b, c], [at(0.0, 0.6, gap), at(1.0, 0.6, 2.0 * gap), at(0.5, -0.3, 1.5 * gap)]], 0),
        ("wedge on an edge", [[a, b, c], [a, b, at(0.5, 0.9, gap)]], 2),
        ("wedge on a vertex", [[a, b, c], [a, at(0.9, 0.4, gap), at(0.0, 1.0, gap)]], 1),
        ("slivers on an edge", [[a, b, c].map(thin), [a, b, at(0.5, -0.9, 0.3 * gap)].map(thin)], 2),
        ("slivers on a vertex", [[a, b, c].map(thin), [a, at(1.0, -1.0, 0.0), at(1.0, -2.0, 0.0)].map(thin)], 1),
        (
            "slivers apart",
            [[a, b, c].map(thin), [at(0.2, 2.0, 0.0), at(1.2, 2.0, 0.0), at(0.2, 3.0, gap)].map(thin)],
            0,
        ),
        ("slivers crossed", [[a, b, c].map(thin), [a, b, c].map(|p| Vec3::new(0.5 + gap * p[1], p[0] - 0.5, gap))], 0),
        ("sliver over a face", [[a, b, c], [a, b, c].map(|p| thin(p) + Vec3::new(0.0, 0.4, gap))], 0),
    ];
    // No pair keeps to the axes.
    let turn = |Vec3([x, y, z]): Vec3| Vec3::new(2.0 * x - y + 2.0 * z, 2.0 * x + 2.0 * y - z, 2.0 * (y + z) - x) / 3.0;
    pairs.map(|(name, pair, shared)| (name, pair.map(|corners| corners.map(turn)), shared))
}

/// The errors of the moments of V and of K, each over the size of the leading one.
fn errors(rough: &Moments<Complex64>, fine: &Moments<Complex64>, gradient: f64) -> [f64; 2] {
    let differences: Vec<_> = rough.parts().iter().zip(fine.parts()).map(|(a, b)| (a - b).norm()).collect();
    let worst = |range: std::ops::Range<usize>| differences[range].iter().fold(0.0, |a: f64, &b| a.max(b));
    assert!(differences.iter().all(|difference| difference.is_finite()));
    [worst(0..8) / fine.g.norm(), worst(8..14) / gradient]
}

#[test]
fn the_series_matches_plain_subdivision() {
    let cases = [(Complex64::new(0.0, 0.7), false), (Complex64::new(5.0, 4.0), false), (Complex64::I * 1e-7, true)];
    for (kappa, dynamic) in cases {
        let mut accuracy = Accuracy::new(kappa, 1e-8);
        accuracy.dynamic = dynamic;
        for (name, pair, shared) in hard_pairs(0.08, &mut fastrand::Rng::with_seed(1)) {
            let fine = AdaptiveQuadrature::new(&accuracy, 1.0).by_cells(pair, shared);
            let size = if dynamic { kappa.norm_sqr() } else { fine.gradient.norm() };
            for series in paths::on_each(|| moments(&accuracy, pair, true).unwrap()) {
                let errors = errors(&series, &fine, size);
                assert!(errors.iter().all(|&error| error < 1e-7), "{name}, κ = {kappa}: {errors:?}");
            }
        }
    }
}

#[test]
fn the_error_follows_the_tolerance_and_the_cost_the_logarithm_of_the_gap() {
    let (mut random, mut failures) = (fastrand::Rng::with_seed(2), Vec::new());
    for (gap, kappa) in [(1e-2, Complex64::new(0.0, 0.7)), (1e-2, Complex64::new(3.0, 3.0)), (1e-4, Complex64::I)] {
        for tolerance in [1e-3, 1e-6] {
            let (accuracy, exact) = (Accuracy::new(kappa, tolerance), Accuracy::new(kappa, 1e-9));
            let mut worst = [([0.0f64; 3], 0, ""); 9];
            for (kind, (name, pair, _)) in (0..4).flat_map(|_| hard_pairs(gap, &mut random).into_iter().enumerate()) {
                let fine = moments(&exact, pair, true).unwrap();
                // Beside a triangle of area A the gradient is of the order 2π/A, though its mean may be less.
                let size = 4.0 * std::f64::consts::PI / normal(&pair[0]).norm().max(normal(&pair[1]).norm());
                let size = if name == "slivers crossed" { fine.gradient.norm() } else { size };
                let [v, k] = errors(&moments(&accuracy, pair, true).unwrap(), &fine, size);
                let [v_alone, _] = errors(&moments(&accuracy, pair, false).unwrap(), &fine, size);
                let (ratios, points, label) = &mut worst[kind];
                ratios.iter_mut().zip([v, k, v_alone]).for_each(|(ratio, error)| *ratio = ratio.max(error / tolerance));
                (*points, *label) = (graded::rule(pair, kappa, tolerance, true).len().max(*points), name);
            }
            let most = if tolerance == 1e-3 { 6_000 } else { 40_000 };
            let failed =
                worst.into_iter().filter(|(ratios, points, _)| ratios.iter().any(|&r| r > 1.0) || *points > most);
            failures.extend(failed.map(|failure| (gap, kappa, tolerance, failure)));
        }
    }
    assert!(failures.is_empty(), "{failures:?}");
}

/// Here the closed forms are the reference, for the cells around a point.
#[test]
fn a_point_may_come_within_a_millionth_of_a_face_an_edge_or_a_corner() {
    let corners = [Vec3::new(0.1, 0.0, 0.3), Vec3::new(1.0, 0.2, 0.0), Vec3::new(0.4, 0.9, 0.5)];
    let (element, up, kappa) = (Element::new([0, 1, 2], corners), normal(&corners).unit(), Complex64::new(0.2, 0.6));
    for shares in [[0.2, 0.3, 0.5], [0.4, 0.6, 0.0], [0.0, 0.0, 1.0], [0.5, 0.5001, -0.0001]] {
        for height in [1e-2, -1e-4, 1e-6, -1e-8] {
            let point = (0..3).fold(up * height, |sum, i| sum + corners[i] * shares[i]);
            let series = &series(kappa, 1.0, 1e-12);
            let exact = dispatch(Sum { points: &[(point, 1.0)], origin: point, corners, series, dynamic: false });
            let cells = AdaptiveQuadrature::new(&Accuracy::new(kappa, 1e-5), 1.0).point(point, &element);
            let errors = errors(&cells, &exact, exact.gradient.norm());
            assert!(errors.iter().all(|&error| error < 1e-5), "{shares:?} at {height:e}: {errors:?}");
        }
    }
}
