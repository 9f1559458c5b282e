//! The shape functions of an element: Raviart–Thomas of order 0.
//!
//! Shape function a is (x − p)/2A, where p is corner a. Its unit flux leaves through the edge opposite p.

use super::element::Element;
use crate::quadrature::{Node, Rule};
use crate::{Complex64, Vec3};
use std::iter::Sum;
use std::ops::{Add, Div};

/// The shape functions on each element.
pub(crate) const SHAPES: usize = 3;

impl Element {
    /// The value of a shape function at a node.
    #[inline]
    pub fn shape(&self, shape: usize, node: &Node) -> Vec3 {
        (self.offset(node) - self.arm(shape)) * (0.5 / self.area)
    }

    /// ∫ λᵢ f for a shape function f and the barycentric coordinate of each corner.
    pub fn corner_moments(&self, shape: usize) -> [Vec3; 3] {
        let mut moments = [Vec3::ZERO; 3];
        for node in &Rule::of_degree(2, 2).nodes {
            let weighted = self.shape(shape, node) * (node.weight * self.area);
            for (moment, share) in moments.iter_mut().zip([1.0 - node.u - node.v, node.u, node.v]) {
                *moment += weighted * share;
            }
        }
        moments
    }

    /// ∫ form(f_a, f_b) for two shape functions and a bilinear form.
    pub fn gram<T>(&self, a: usize, b: usize, form: impl Fn(Vec3, Vec3) -> T) -> T
    where
        T: Sum + Add<Output = T> + Div<f64, Output = T>,
    {
        let spread: T = (0..3).map(|corner| form(self.arm(corner), self.arm(corner))).sum();
        (form(self.arm(a), self.arm(b)) + spread / 12.0) / (4.0 * self.area)
    }

    /// ∫ f_a·f_b.
    pub fn mass(&self, a: usize, b: usize) -> f64 {
        self.gram(a, b, |f, g| f.dot(g))
    }

    /// ∫ div f_a div f_b. Every shape function has the divergence 1/A.
    pub fn stiffness(&self, _a: usize, _b: usize) -> f64 {
        self.area.recip()
    }

    /// ∫ f·F for each shape function f, and each of `N` fields F. `dot` gives their products with f at a point.
    pub fn test<T, const N: usize, D>(&self, rule: &Rule, mut dot: impl FnMut(Vec3) -> D) -> [[T; N]; SHAPES]
    where
        T: Copy + Default + Add<Output = T>,
        D: Fn(Vec3) -> [T; N],
    {
        let mut sums = [[T::default(); N]; SHAPES];
        for node in &rule.nodes {
            let with_fields = dot(self.point(node));
            for (shape, sums) in sums.iter_mut().enumerate() {
                let weighted = (self.offset(node) - self.arm(shape)) * (0.5 * node.weight);
                sums.iter_mut().zip(with_fields(weighted)).for_each(|(sum, term)| *sum = *sum + term);
            }
        }
        sums
    }
}

/// A sum of the shape functions of one element: (`mean` + `slope` (x − centroid)) / A.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Current {
    pub(in crate::bem) mean: Vec3<Complex64>,
    pub(in crate::bem) slope: Complex64,
    /// It is twice the slope, but at low frequency it is known to more digits.
    pub(in crate::bem) outflow: Complex64,
}

impl Current {
    pub(in crate::bem) fn add_shape(&mut self, element: &Element, shape: usize, coefficient: Complex64) {
        self.mean += element.arm(shape).times(-0.5 * coefficient);
        self.slope += 0.5 * coefficient;
        self.outflow += coefficient;
    }

    /// Its value at the point with these barycentric coordinates.
    pub fn at(&self, element: &Element, barycentric: [f64; 3]) -> Vec3<Complex64> {
        let arms = (0..3).map(|corner| element.arm(corner) * (barycentric[corner] - 1.0 / 3.0));
        let offset = arms.fold(Vec3::ZERO, |sum, arm| sum + arm);
        (self.mean + offset.times(self.slope)) / element.area
    }

    /// ∫ j.
    pub fn integral(&self) -> Vec3<Complex64> {
        self.mean
    }

    /// ∫ div j.
    pub fn outflow(&self) -> Complex64 {
        self.outflow
    }

    /// ∫ form(j) for a quadratic form.
    pub fn integrate(&self, element: &Element, form: impl Fn(Vec3<Complex64>) -> f64) -> f64 {
        let term = |node: &Node| node.weight * form(self.mean + element.offset(node).times(self.slope));
        Rule::of_degree(2, 2).nodes.iter().map(term).sum::<f64>() / element.area
    }

    /// ∫ |div j|².
    pub fn squared_divergence(&self, element: &Element) -> f64 {
        self.outflow.norm_sqr() / element.area
    }

    /// Takes the divergence of a current that differs by loops alone, and so has it with less cancellation.
    pub fn adopt_divergence(&mut self, stars: &Self) {
        self.outflow = stars.outflow;
    }
}
