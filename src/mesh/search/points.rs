//! Radius searches among points. This is the one cover for kiddo, whose generics compile in the crate that calls them.

use crate::Vec3;
use kiddo::{ImmutableKdTree, SquaredEuclidean};

/// A k-d tree of points, each with a label of the caller's.
pub(crate) struct PointTree {
    /// Only kiddo's immutable tree copes with many points in one plane. It is `None` if there are no points.
    tree: Option<ImmutableKdTree<f64, 3>>,
    entries: Vec<(usize, Vec3)>,
}

impl PointTree {
    /// A point that is not finite is near nothing, and is left out.
    pub fn new(mut entries: Vec<(usize, Vec3)>) -> Self {
        entries.retain(|&(_, point)| is_finite(point));
        let points: Vec<[f64; 3]> = entries.iter().map(|(_, point)| point.0).collect();
        let build = || ImmutableKdTree::new_from_slice(&points).expect("a mesh has fewer than 2³² points");
        Self { tree: (!points.is_empty()).then(build), entries }
    }

    /// The labels of the points p with `(p - center).norm() <= radius`, ascending.
    pub fn within(&self, center: Vec3, radius: f64) -> Vec<usize> {
        let Some(tree) = self.tree.as_ref().filter(|_| is_finite(center) && radius >= 0.0) else { return Vec::new() };
        // The tree looks a little farther, so that its rounding, which varies with the processor, decides nothing.
        let squared_radius = (radius * radius * (1.0 + 1e-9)).clamp(f64::MIN_POSITIVE, f64::MAX);
        let candidates = tree.query(&center.0).within::<SquaredEuclidean<f64>>(squared_radius).unsorted().execute();
        let mut labels: Vec<usize> = candidates
            .iter()
            .map(|candidate| self.entries[candidate.item as usize])
            .filter(|&(_, point)| (point - center).norm() <= radius)
            .map(|(label, _)| label)
            .collect();
        labels.sort_unstable();
        labels
    }
}

fn is_finite(point: Vec3) -> bool {
    point.0.iter().all(|x| x.is_finite())
}

#[cfg(test)]
mod tests {
    use super::*;
    use fastrand::Rng;

    #[test]
    fn searches_agree_with_brute_force() {
        for seed in 0..60 {
            let mut rng = Rng::with_seed(seed);
            let scale = [1e-30, 1.0, 1e30][seed as usize % 3];
            // A lattice gives coincident points, planes and lines of points, and distances that equal the radius.
            let levels = [(); 3].map(|()| [1, 2, 7, 1000][rng.usize(..4)]);
            let count = [0, 1, 33, 700][rng.usize(..4)];
            let mut points: Vec<_> =
                (0..count).map(|_| Vec3(levels.map(|n| scale * f64::from(rng.u32(..n))))).collect();
            points.extend([f64::NAN, f64::INFINITY].map(|x| Vec3::new(0.0, x, 0.0)));
            rng.shuffle(&mut points);
            let tree = PointTree::new(points.iter().copied().enumerate().collect());
            for radius in [0.0, scale, 2f64.sqrt() * scale, 300.0 * scale, f64::MAX, -1.0, f64::NAN] {
                for &center in points.iter().take(10) {
                    let expected = (0..points.len()).filter(|&i| (points[i] - center).norm() <= radius);
                    assert_eq!(tree.within(center, radius), Vec::from_iter(expected), "seed {seed}, radius {radius:e}");
                }
            }
        }
    }

    #[test]
    fn very_many_points_may_coincide() {
        let tree = PointTree::new((0..100_000).map(|i| (i, Vec3::new((i / 99_999) as f64, 0.0, 0.0))).collect());
        assert_eq!(tree.within(Vec3::ZERO, 0.5).len(), 99_999);
        assert_eq!(tree.within(Vec3::new(1.0, 0.0, 0.0), 0.5), [99_999]);
        assert_eq!(tree.within(Vec3::ZERO, f64::INFINITY).len(), 100_000);
    }
}
