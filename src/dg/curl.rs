//! The discrete curl, without a matrix, and the step that it allows.

use super::field::{GROUP, Lanes, Nodal, TASK, Weights};
use crate::Vec3;
use crate::mesh::{FACES, Face, Tetrahedra};
use crate::simd::{Pack, Simd, WithSimd, dispatch};
use rayon::prelude::*;

/// The steps of the power iteration. They lift a mode that is 8 % above the rest out of a million others.
const POWER_STEPS: usize = 50;

/// Which field the curl is taken of. The two differ at conducting walls.
#[derive(Clone, Copy)]
pub(crate) enum Kind {
    Electric,
    Magnetic,
}

/// The geometry of a group of tetrahedra.
#[derive(Clone, Default)]
struct Group {
    /// Of the barycentric coordinates, as `[3·corner + axis]`.
    gradients: [Lanes; 12],
    /// Where the x component beyond each corner of each face is found, as `[3·face + corner of the face]`.
    beyond: [[u32; GROUP]; 12],
    /// For each kind and face, the factor of that value: 1 for a neighbour, 0 for open space, and ∓1 for the mirror
    /// image in a wall.
    signs: [[Lanes; 4]; 2],
}

/// M⁻¹S.
pub(crate) struct Curl(Vec<Group>);

impl Curl {
    pub fn new(mesh: &Tetrahedra, is_wall: impl Fn(Face) -> bool) -> Self {
        let mut groups = vec![Group::default(); mesh.count().div_ceil(GROUP)];
        for tetrahedron in 0..mesh.count() {
            let (group, lane) = (&mut groups[tetrahedron / GROUP], tetrahedron % GROUP);
            for (corner, gradient) in mesh.gradients(tetrahedron).into_iter().enumerate() {
                let face = Face { tetrahedron, corner };
                let (other, signs) = match mesh.neighbour(face) {
                    _ if is_wall(face) => (tetrahedron, [-1.0, 1.0]),
                    Some(other) => (other, [1.0; 2]),
                    None => (tetrahedron, [0.0; 2]),
                };
                (0..2).for_each(|kind| group.signs[kind][corner][lane] = signs[kind]);
                for (i, vertex) in mesh.face(face).into_iter().enumerate() {
                    let there = mesh.tetrahedra()[other].iter().take_while(|&&v| v != vertex).count();
                    group.beyond[3 * corner + i][lane] =
                        ((other / GROUP * 12 + 3 * there) * GROUP + other % GROUP) as u32;
                    group.gradients[3 * corner + i][lane] = gradient[i];
                }
            }
        }
        Self(groups)
    }

    /// target ← `keep`·target + `gain`·M⁻¹S field. Without `keep`, the target is replaced.
    pub fn apply(&self, kind: Kind, field: &Nodal, gain: &Weights, keep: Option<&Weights>, target: &mut Nodal) {
        target.0.par_chunks_mut(TASK).enumerate().for_each(|(task, target)| {
            dispatch(Apply { curl: self, kind, field, gain, keep, first: task * TASK, target });
        });
    }

    /// The highest angular frequency of the mesh, ‖(εM)^−½ S (μM)^−½‖, approached from below.
    pub fn highest_frequency(&self, mesh: &Tetrahedra, epsilon: &[f64], mu: &[f64]) -> f64 {
        let (count, mut random) = (mesh.count(), fastrand::Rng::with_seed(0));
        // In units of the least height, so that no power overflows.
        let unit = (0..count).map(|t| mesh.height(t) * (epsilon[t] * mu[t]).sqrt()).fold(f64::INFINITY, f64::min) / 4.0;
        let [to_e, to_h] = [epsilon, mu].map(|material| Weights::new(count, |t| unit / material[t]));
        let mass = Weights::new(count, |t| epsilon[t] * mesh.volume(t));
        let mut e =
            Nodal::new(count, |t| [(); 4].map(|()| Vec3([(); 3].map(|()| random.f64() - 0.5)) / mass.at(t).sqrt()));
        let (mut h, mut before) = (Nodal::zero(count), 0.0);
        for step in 1..=POWER_STEPS {
            before = if step == POWER_STEPS { e.square(&mass) } else { before };
            self.apply(Kind::Electric, &e, &to_h, None, &mut h);
            self.apply(Kind::Magnetic, &h, &to_e, None, &mut e);
        }
        (e.square(&mass) / before).powf(0.25) / unit
    }
}

struct Apply<'a> {
    curl: &'a Curl,
    kind: Kind,
    field: &'a Nodal,
    gain: &'a Weights,
    keep: Option<&'a Weights>,
    first: usize,
    target: &'a mut [[Lanes; 12]],
}

impl WithSimd for Apply<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let all = self.field.0.as_flattened().as_flattened();
        let mut beyond = [[0.0; GROUP]; 36];
        for (index, target) in (self.first..).zip(self.target) {
            let group = &self.curl.0[index];
            for (rows, places) in beyond.as_chunks_mut::<3>().0.iter_mut().zip(&group.beyond) {
                for lane in 0..GROUP {
                    let there = &all[places[lane] as usize..][..=2 * GROUP];
                    (rows[0][lane], rows[1][lane], rows[2][lane]) = (there[0], there[GROUP], there[2 * GROUP]);
                }
            }
            for lane in (0..GROUP).step_by(Pack::<S, f64>::LANES) {
                let own = &self.field.0[index];
                let zero = Pack::point(simd, Vec3::ZERO);
                // The curl within the tetrahedron and the part of each face's lift that is the same at all corners.
                let (mut common, mut rates) = (zero, [zero; 4]);
                for face in 0..4 {
                    let gradient = vector(simd, &group.gradients, face, lane);
                    let sign = Pack::load(simd, &group.signs[self.kind as usize][face][lane..]);
                    let mut sum = zero;
                    for (i, corner) in FACES[face].into_iter().enumerate() {
                        let jump = vector(simd, &beyond, 3 * face + i, lane) * sign - vector(simd, own, corner, lane);
                        let flux = gradient.cross(jump);
                        (sum, rates[corner]) = (sum + flux, rates[corner] + flux);
                    }
                    // M⁻¹ of ½∫b·(n × jump) is −5/2 of a corner's own flux and −1/2 of their sum on the face, and
                    // twice the sum opposite it.
                    rates[face] = rates[face] - sum;
                    common = Pack::of(simd, -0.5).along(sum, common + gradient.cross(vector(simd, own, face, lane)));
                }
                let gain = Pack::load(simd, &self.gain.0[index][lane..]);
                for corner in 0..4 {
                    let mut value = Pack::of(simd, -2.5).along(rates[corner], common) * gain;
                    if let Some(keep) = self.keep {
                        value =
                            Pack::load(simd, &keep.0[index][lane..]).along(vector(simd, target, corner, lane), value);
                    }
                    for axis in 0..3 {
                        value[axis].store(&mut target[3 * corner + axis][lane..]);
                    }
                }
            }
        }
    }
}

/// A register of one of the vectors that some rows hold, three rows each.
#[inline(always)]
fn vector<S: Simd>(simd: S, rows: &[Lanes], index: usize, lane: usize) -> Vec3<Pack<S, f64>> {
    Pack::load_points(simd, &rows.as_flattened()[3 * index * GROUP + lane..], GROUP)
}
