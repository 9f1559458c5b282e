//! Which vertices are one.
//!
//! The vertices are put in order along a line, and each joins the last one before it that is within the radius. Where
//! vertices form a chain longer than the radius, this rule decides the mesh. Stored solves are keyed by the mesh's
//! bits, so the rule must not change.

use crate::Vec3;
use crate::mesh::{PointTree, UnionFind};
use rayon::prelude::*;

/// A vertex, and its position along the line.
#[derive(Clone, Copy)]
struct Projection {
    position: f64,
    vertex: usize,
}

/// For each vertex, the first vertex at the same place.
pub(super) fn weld(vertices: &[Vec3], radius: f64) -> Vec<usize> {
    let mut places = UnionFind::new(vertices.len());
    for run in sorted_along_line(vertices).chunk_by(|a, b| b.position - a.position <= radius) {
        let point = |rank: usize| vertices[run[rank].vertex];
        // Most runs are one vertex or its copies, and need no tree. The last of some copies stands for them all.
        let mut tree = None;
        let build_tree = || {
            let distinct = (0..run.len() - 1).filter(|&rank| point(rank) != point(rank + 1));
            PointTree::new(distinct.map(|rank| (rank, point(rank))).collect())
        };
        for rank in 1..run.len() {
            let partner = if (point(rank - 1) - point(rank)).norm() <= radius {
                Some(rank - 1)
            } else {
                let near = tree.get_or_insert_with(build_tree).within(point(rank), radius);
                near.into_iter().rfind(|&other| other < rank && run[rank].position - run[other].position <= radius)
            };
            if let Some(partner) = partner {
                places.join(run[rank].vertex, run[partner].vertex);
            }
        }
    }
    (0..vertices.len()).map(|v| places.find(v)).collect()
}

fn sorted_along_line(vertices: &[Vec3]) -> Vec<Projection> {
    let direction = direction();
    let project =
        |(vertex, &point): (usize, &Vec3)| Projection { position: (point - vertices[0]).dot(direction), vertex };
    let mut sorted: Vec<Projection> = vertices.iter().enumerate().map(project).collect();
    sorted.par_sort_unstable_by(|a, b| a.position.total_cmp(&b.position));
    sorted
}

/// Along a direction that no mesh favours, few vertices are close without being close in space.
fn direction() -> Vec3 {
    Vec3::new(2.0, 3.0, 7.0).map(f64::sqrt).unit()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::tests::random_point;
    use fastrand::Rng;

    fn brute_force(vertices: &[Vec3], radius: f64) -> Vec<usize> {
        let order: Vec<usize> = sorted_along_line(vertices).iter().map(|projection| projection.vertex).collect();
        let mut places = UnionFind::new(vertices.len());
        for (rank, &v) in order.iter().enumerate() {
            if let Some(&partner) = order[..rank].iter().rfind(|&&w| (vertices[w] - vertices[v]).norm() <= radius) {
                places.join(v, partner);
            }
        }
        (0..vertices.len()).map(|v| places.find(v)).collect()
    }

    #[test]
    fn welding_agrees_with_brute_force() {
        for seed in 0..40 {
            let mut rng = Rng::with_seed(seed);
            let mut vertices: Vec<Vec3> = (0..100).map(|_| random_point(&mut rng, 1.0)).collect();
            // In the plane across the line, the order tells nothing.
            if seed % 2 == 0 {
                vertices.iter_mut().for_each(|point| *point = point.cross(direction()));
            }
            for _ in 0..200 {
                let noise = [0.0, 1e-9, 1e-3][rng.usize(..3)];
                vertices.push(vertices[rng.usize(..vertices.len())] + random_point(&mut rng, noise));
            }
            rng.shuffle(&mut vertices);
            for radius in [0.0, 1e-9, 1e-3, 0.2, 1e300] {
                assert_eq!(weld(&vertices, radius), brute_force(&vertices, radius), "seed {seed}, radius {radius:e}");
            }
        }
    }

    /// The hub of a fan in an STL file is repeated for each triangle, perhaps rounded otherwise each time.
    #[test]
    fn very_many_vertices_may_coincide() {
        let mut rng = Rng::with_seed(1);
        for noise in [0.0, 1e-12] {
            let hub: Vec<Vec3> = (0..100_000).map(|_| random_point(&mut rng, noise)).collect();
            assert!(weld(&hub, 1e-9).iter().all(|&first| first == 0));
        }
    }
}
