//! Vectors in three dimensions, real and complex, and boxes around them.

use num_complex::Complex64;
use std::ops::{Add, AddAssign, Div, Index, Mul, Neg, Sub};

/// A vector of three Cartesian components: real for points and directions, complex for phasors.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Vec3<T = f64>(pub [T; 3]);

impl<T: Copy> Vec3<T> {
    /// The vector with these components.
    #[inline(always)]
    pub const fn new(x: T, y: T, z: T) -> Self {
        Self([x, y, z])
    }

    /// Applies `f` to each component.
    #[inline(always)]
    pub fn map<U>(self, f: impl Fn(T) -> U) -> Vec3<U> {
        Vec3([f(self.0[0]), f(self.0[1]), f(self.0[2])])
    }

    /// The bilinear product: neither factor is conjugated.
    #[inline(always)]
    pub fn dot<U: Copy>(self, other: Vec3<U>) -> T
    where
        T: Mul<U, Output = T> + Add<Output = T>,
    {
        self.0[0] * other.0[0] + self.0[1] * other.0[1] + self.0[2] * other.0[2]
    }

    /// The vector product.
    #[inline(always)]
    pub fn cross<U: Copy>(self, other: Vec3<U>) -> Self
    where
        T: Mul<U, Output = T> + Sub<Output = T>,
    {
        let ([a, b, c], [x, y, z]) = (self.0, other.0);
        Self([b * z - c * y, c * x - a * z, a * y - b * x])
    }
}

impl Vec3 {
    /// The origin.
    pub const ZERO: Self = Self([0.0; 3]);

    /// The Euclidean length.
    #[inline]
    pub fn norm(self) -> f64 {
        self.dot(self).sqrt()
    }

    /// The vector of length one in the same direction.
    #[inline]
    pub fn unit(self) -> Self {
        self / self.norm()
    }

    /// This vector as a phasor of the given complex amplitude.
    #[inline]
    pub fn times(self, amplitude: Complex64) -> Vec3<Complex64> {
        self.map(|x| amplitude * x)
    }
}

impl Vec3<Complex64> {
    /// The Euclidean length.
    #[inline]
    pub fn norm(self) -> f64 {
        self.0.iter().map(|z| z.norm_sqr()).sum::<f64>().sqrt()
    }
}

impl<T> From<[T; 3]> for Vec3<T> {
    fn from(components: [T; 3]) -> Self {
        Self(components)
    }
}

impl<T> Index<usize> for Vec3<T> {
    type Output = T;
    #[inline(always)]
    fn index(&self, axis: usize) -> &T {
        &self.0[axis]
    }
}

impl<T: Copy + Add<Output = T>> Add for Vec3<T> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self([self[0] + other[0], self[1] + other[1], self[2] + other[2]])
    }
}

impl<T: Copy + Add<Output = T>> AddAssign for Vec3<T> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<T: Copy + Sub<Output = T>> Sub for Vec3<T> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self([self[0] - other[0], self[1] - other[1], self[2] - other[2]])
    }
}

impl<T: Copy + Neg<Output = T>> Neg for Vec3<T> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self([-self[0], -self[1], -self[2]])
    }
}

impl<T: Copy + Mul<U, Output = T>, U: Copy> Mul<U> for Vec3<T> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: U) -> Self {
        Self([self[0] * factor, self[1] * factor, self[2] * factor])
    }
}

impl<T: Copy + Div<U, Output = T>, U: Copy> Div<U> for Vec3<T> {
    type Output = Self;
    #[inline(always)]
    fn div(self, divisor: U) -> Self {
        Self([self[0] / divisor, self[1] / divisor, self[2] / divisor])
    }
}

impl std::fmt::Display for Vec3 {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        // Single precision gives the shortest digits that still locate a point on a mesh.
        let [x, y, z] = self.map(|x| x as f32 + 0.0).0;
        write!(f, "({x:?}, {y:?}, {z:?})")
    }
}

/// A box with faces parallel to the axes.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct BoundingBox {
    /// The corner with the least coordinates.
    pub min: Vec3,
    /// The corner with the greatest coordinates.
    pub max: Vec3,
}

impl BoundingBox {
    /// The box that holds nothing, and leaves any box unchanged in a union.
    pub const EMPTY: Self = Self { min: Vec3([f64::INFINITY; 3]), max: Vec3([f64::NEG_INFINITY; 3]) };

    /// The smallest box that holds all the points.
    pub fn around(points: impl IntoIterator<Item = Vec3>) -> Self {
        points.into_iter().fold(Self::EMPTY, |all, point| all.union(Self { min: point, max: point }))
    }

    /// The smallest box that holds both.
    pub fn union(self, other: Self) -> Self {
        Self {
            min: Vec3(std::array::from_fn(|axis| self.min[axis].min(other.min[axis]))),
            max: Vec3(std::array::from_fn(|axis| self.max[axis].max(other.max[axis]))),
        }
    }

    /// The middle of the box.
    pub fn center(&self) -> Vec3 {
        (self.min + self.max) * 0.5
    }

    /// The length of the diagonal.
    pub fn diameter(&self) -> f64 {
        (self.max - self.min).norm()
    }

    /// The axis along which the box is longest.
    pub(crate) fn longest_axis(&self) -> usize {
        let extent = self.max - self.min;
        (0..3).max_by(|&a, &b| extent[a].total_cmp(&extent[b])).unwrap_or(0)
    }

    /// The least distance between a point of this box and one of the other.
    pub fn distance(&self, other: &Self) -> f64 {
        let gap = |axis: usize| (self.min[axis] - other.max[axis]).max(other.min[axis] - self.max[axis]).max(0.0);
        Vec3::new(gap(0), gap(1), gap(2)).norm()
    }
}
