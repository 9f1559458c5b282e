//! Far fields in many directions, from the pattern of the whole body.

use super::aggregation::Aggregation;
use super::grid;
use super::interpolation::{phi_weight, product, split_parities, theta_weights};
use super::leaf::{LeafQuadrature, Medium};
use super::node::Node;
use super::pattern::Pattern;
use super::truncation::bandwidth;
use crate::hmatrix::ClusterTree;
use crate::linalg::MatRef;
use crate::{Complex64, Vec3};
use rayon::prelude::*;

/// The directions that one matrix product interpolates to.
const DIRECTIONS_AT_ONCE: usize = 128;

/// The transverse part of ∫ (j − k̂ × m) e^{κk̂·y} in each direction k̂. The columns of x are the coefficients of j, and
/// of m if there is any. The far field of each function has about this relative `error`.
pub(crate) fn far_field(
    tree: &ClusterTree,
    leaves: &[LeafQuadrature],
    kappa: Complex64,
    error: f64,
    x: MatRef<f64>,
    directions: &[Vec3],
) -> Vec<Vec3<Complex64>> {
    let mut nodes = Node::all(tree, leaves);
    let occupied = nodes.par_iter_mut().filter(|node| node.functions > 0);
    occupied.for_each(|node| node.rings = bandwidth(kappa, node.radius, error));
    let medium = Medium { kappa, has_magnetic: x.ncols() == 2 };
    let aggregation = Aggregation::<f64>::new(medium, &nodes, leaves, std::iter::empty());
    let Some(root) = aggregation.aggregate(x, |id, pattern, _| (id == 0).then(|| pattern.clone())).swap_remove(0)
    else {
        return vec![Vec3::default(); directions.len()];
    };
    let about_origin = |(value, direction): (Vec3<Complex64>, &Vec3)| {
        value * ((kappa * direction.dot(nodes[0].center)).exp() / kappa.norm())
    };
    values(&root, directions).into_iter().zip(directions).map(about_origin).collect()
}

/// A pattern of one field, in any directions.
fn values(pattern: &Pattern<f64>, directions: &[Vec3]) -> Vec<Vec3<Complex64>> {
    const PLANES: usize = 4;
    let (n, rings) = (pattern.rings, grid::rings(pattern.rings));
    let mut parities = vec![0.0; 2 * n * PLANES * n];
    split_parities(pattern, &mut parities);
    let of_some = |directions: &[Vec3]| {
        let azimuths: Vec<_> = directions.iter().map(|direction| direction[1].atan2(direction[0])).collect();
        // For each parity and direction, every plane of every ring at the direction's φ.
        let meridians = [0, 1].map(|parity| {
            let weights = faer::Mat::from_fn(n, directions.len(), |step, j| phi_weight(n, parity, azimuths[j], step));
            let part = faer::MatRef::from_row_major_slice(
                &parities[parity * n * PLANES * n..][..n * PLANES * n],
                n * PLANES,
                n,
            );
            let mut meridians = faer::Mat::zeros(n * PLANES, directions.len());
            product(meridians.as_mut(), part, weights.as_ref());
            meridians
        });
        let value = |(j, direction): (usize, &Vec3)| {
            let mut planes = [0.0; PLANES];
            for (meridians, weights) in meridians.iter().zip(theta_weights(&rings, direction[2])) {
                for (ring, weight) in meridians.col_as_slice(j).chunks_exact(PLANES).zip(weights) {
                    planes.iter_mut().zip(ring).for_each(|(sum, value)| *sum += weight * value);
                }
            }
            let (y, x) = azimuths[j].sin_cos();
            let phi = Vec3::new(-y, x, 0.0);
            let [along_theta, along_phi] = [0, 2].map(|plane| Complex64::new(planes[plane], planes[plane + 1]));
            phi.cross(*direction).times(along_theta) + phi.times(along_phi)
        };
        directions.iter().enumerate().map(value).collect::<Vec<_>>()
    };
    directions.par_chunks(DIRECTIONS_AT_ONCE).flat_map_iter(of_some).collect()
}
