//! The treecode against the direct sum, which a few points at a time get.

use super::*;
use hmaxwell::mesh::shapes;
use hmaxwell::system::{Discretization, Excitation, System};

#[test]
fn fields_do_not_depend_on_how_points_are_grouped() {
    let offside = shapes::plate(2.0, 2.0, 24).unwrap().translated(Vec3::new(0.1, 0.0, 0.3)).unwrap();
    let cases = [
        (Model::conductor(shapes::sphere(1.0, 3).unwrap()), Complex64::new(0.0, 4.0), 1e-3),
        (Model::conductor(shapes::sphere(1.0, 3).unwrap()), Complex64::new(0.0, 0.05), 1e-3),
        (Model::conductor(offside), Complex64::new(0.0, 6.0), 1e-6),
        (penetrable(shapes::cube(1.5, 8).unwrap(), Material::new(3.0)), Complex64::new(2.0, 2.0), 1e-3),
    ];
    let mut random = fastrand::Rng::with_seed(1);
    for (model, s, tolerance) in cases {
        let discretization = Discretization::new(&model).unwrap();
        let mut settings = Settings::default();
        settings.tolerance = tolerance;
        let mut system = System::assemble(&discretization, s, &settings).unwrap();
        let solution = system.solve(&[Excitation::new(&wave(), Complex64::ONE)]).unwrap();
        // Scattered points near and far, and dense ones on a plane through the body, on a line and in a box.
        let point = |i: usize| {
            let at = Vec3([0; 3].map(|_| random.f64() - 0.5));
            match i {
                ..1000 => at * [1.4, 3.0, 8.0, 50.0][i % 4],
                1000..9000 => Vec3::new(3.0 * at[0], 0.01, 3.0 * at[2]),
                9000..10_000 => Vec3::new(2.0, 20.0 * at[1], 0.5),
                _ => at * 0.5 + X * 1.6,
            }
        };
        let points: Vec<_> = (0..15_000).map(point).collect();
        let sample: Vec<_> = points.iter().step_by(23).copied().collect();
        let direct: Vec<_> = sample.chunks(20).flat_map(|few| solution.radiated(few)).collect();
        let in_groups =
            |size: usize| points.chunks(size).flat_map(|group| solution.radiated(group)).step_by(23).collect();
        for fields in [solution.radiated(&sample), in_groups(points.len()), in_groups(1000)] {
            let errors =
                fields.iter().zip(&direct).map(|(tree, sum)| larger(error(tree.e, sum.e), error(tree.h, sum.h)));
            let errors: Vec<_> = errors.collect();
            let worst = errors.iter().copied().fold(0.0, larger);
            assert!(errors.iter().all(|&error| error < 0.1 * tolerance), "s = {s}: {worst:e}");
        }
    }
}
