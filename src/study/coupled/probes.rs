//! The fields at points in the tetrahedra.
//!
//! Most of the error of centred coefficients alternates from one tetrahedron to the next. So a probe interpolates between
//! means at the vertices, which leave a linear field as it is.

use super::plan::Plan;
use super::step::State;
use crate::Vec3;
use rayon::prelude::*;

/// The terms of the mean at a vertex: a tetrahedron, its corner, and a weight.
type Mean = Vec<(u32, u32, f64)>;

/// What the probes in the tetrahedra read.
pub(super) struct Readout {
    /// For the corners of each tetrahedron that holds a probe.
    means: Vec<[Mean; 4]>,
    /// For each probe, its index in `means` and its barycentric coordinates.
    probes: Vec<(usize, [f64; 4])>,
}

impl Readout {
    pub fn new(plan: &Plan) -> Self {
        let mesh = plan.interior.mesh();
        let inside = plan.probes.iter().filter_map(|place| place.inside());
        let mut homes: Vec<usize> = inside.clone().map(|(t, _)| t).collect();
        homes.sort_unstable();
        homes.dedup();
        let mean = |home: usize, vertex: usize| {
            let star = plan.star(home, vertex);
            let volume: f64 = star.iter().map(|&(t, _)| mesh.volume(t)).sum();
            star.into_iter().map(|(t, corner)| (t as u32, corner as u32, mesh.volume(t) / volume)).collect()
        };
        Self {
            means: homes.par_iter().map(|&home| mesh.tetrahedra()[home].map(|vertex| mean(home, vertex))).collect(),
            probes: inside.map(|(t, shares)| (homes.partition_point(|&home| home < t), shares)).collect(),
        }
    }

    /// E and H at each of those probes.
    pub fn read(&self, state: &State) -> Vec<[Vec3; 2]> {
        let of_mean = |mean: &Mean| {
            [&state.e, &state.h].map(|field| {
                mean.iter().fold(Vec3::ZERO, |sum, &(t, corner, weight)| {
                    sum + field.corner(t as usize, corner as usize) * weight
                })
            })
        };
        let values: Vec<_> =
            self.means.par_iter().with_min_len(64).map(|means| means.each_ref().map(of_mean)).collect();
        let at = |&(home, shares): &(usize, [f64; 4])| {
            [0, 1].map(|kind| (0..4).fold(Vec3::ZERO, |sum, corner| sum + values[home][corner][kind] * shares[corner]))
        };
        self.probes.iter().map(at).collect()
    }
}
