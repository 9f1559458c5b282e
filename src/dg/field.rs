//! Piecewise linear vector fields, as a structure of arrays.

use crate::Vec3;
use crate::store::{Decode, Encode, Reader, Writer};
use rayon::prelude::*;

/// The tetrahedra of a group, whose values lie side by side: the doubles in the widest register.
pub(super) const GROUP: usize = 8;
/// The least groups that repay a task.
pub(super) const TASK: usize = 128;

/// One number for each tetrahedron of a group.
pub(super) type Lanes = [f64; GROUP];

/// A vector at each corner of each tetrahedron, as `[group][3·corner + axis][lane]`. Spare lanes hold zeros.
#[derive(Clone, Debug)]
pub(crate) struct Nodal(pub(super) Vec<[Lanes; 12]>);

/// A number for each tetrahedron.
#[derive(Clone, Debug)]
pub(crate) struct Weights(pub(super) Vec<Lanes>);

impl Weights {
    pub fn new(count: usize, of: impl Fn(usize) -> f64) -> Self {
        let group =
            |first: usize| std::array::from_fn(|lane| if first + lane < count { of(first + lane) } else { 0.0 });
        Self((0..count).step_by(GROUP).map(group).collect())
    }

    pub fn at(&self, tetrahedron: usize) -> f64 {
        self.0.as_flattened()[tetrahedron]
    }
}

impl Nodal {
    pub fn zero(count: usize) -> Self {
        Self(vec![Default::default(); count.div_ceil(GROUP)])
    }

    pub fn new(count: usize, mut of: impl FnMut(usize) -> [Vec3; 4]) -> Self {
        let mut field = Self::zero(count);
        (0..count).for_each(|tetrahedron| field.add(tetrahedron, 1.0, &of(tetrahedron)));
        field
    }

    #[inline]
    pub fn corner(&self, tetrahedron: usize, corner: usize) -> Vec3 {
        let (rows, lane) = (&self.0[tetrahedron / GROUP][3 * corner..][..3], tetrahedron % GROUP);
        Vec3([rows[0][lane], rows[1][lane], rows[2][lane]])
    }

    /// The values at the corners of a tetrahedron.
    #[inline]
    pub fn of(&self, tetrahedron: usize) -> [Vec3; 4] {
        std::array::from_fn(|corner| self.corner(tetrahedron, corner))
    }

    /// The value at a point with these barycentric coordinates.
    pub fn at(&self, tetrahedron: usize, shares: [f64; 4]) -> Vec3 {
        self.of(tetrahedron).into_iter().zip(shares).fold(Vec3::ZERO, |sum, (value, share)| sum + value * share)
    }

    #[inline]
    pub fn add(&mut self, tetrahedron: usize, factor: f64, values: &[Vec3; 4]) {
        let rows = self.0[tetrahedron / GROUP].iter_mut().enumerate();
        rows.for_each(|(row, lanes)| lanes[tetrahedron % GROUP] += factor * values[row / 3][row % 3]);
    }

    /// Adds a multiple of another field.
    pub fn add_scaled(&mut self, factor: f64, other: &Self) {
        self.0.par_iter_mut().zip(&other.0).with_min_len(4 * TASK).for_each(|(sum, other)| {
            sum.as_flattened_mut().iter_mut().zip(other.as_flattened()).for_each(|(sum, x)| *sum += factor * x);
        });
    }

    /// The sum over the tetrahedra of a weight times the mean of the field's square.
    pub fn square(&self, weights: &Weights) -> f64 {
        let of_group = |(values, weights): (&[Lanes; 12], &Lanes)| {
            let mut sums = [0.0; GROUP];
            for axis in 0..3 {
                for lane in 0..GROUP {
                    let [a, b, c, d] = [0, 3, 6, 9].map(|corner| values[corner + axis][lane]);
                    sums[lane] += weights[lane] * (a * a + b * b + c * c + d * d + (a + b + c + d).powi(2));
                }
            }
            sums.iter().sum::<f64>()
        };
        self.0.iter().zip(&weights.0).map(of_group).sum::<f64>() / 20.0
    }
}

impl Encode for Nodal {
    fn encode(&self, writer: &mut Writer) {
        writer.put(&self.0);
    }
}

impl Decode for Nodal {
    fn decode(reader: &mut Reader) -> Option<Self> {
        reader.get().map(Self)
    }
}
