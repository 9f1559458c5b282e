//! Flat triangles, the RWG functions on them, and the integrals that involve one triangle only.

use crate::mesh::Surface;
use crate::quadrature::Node;
use crate::{Complex64, Vec3};

/// A triangle of the mesh, with the sizes that quadrature asks for.
#[derive(Clone, Debug)]
pub(crate) struct Element {
    pub vertices: [usize; 3],
    pub corners: [Vec3; 3],
    pub centroid: Vec3,
    /// The distance from the centroid to the farthest corner.
    pub radius: f64,
    pub area: f64,
}

/// The function (x − p) / 2A on a triangle, whose unit flux leaves through the edge opposite the corner p.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Half {
    pub triangle: u32,
    pub corner: u8,
}

/// An RWG function: its first half minus its second.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Rwg(pub [Half; 2]);

impl Rwg {
    /// Each half's triangle, corner and sign.
    pub fn halves(&self) -> [(usize, usize, f64); 2] {
        [(self.0[0], 1.0), (self.0[1], -1.0)].map(|(half, sign)| (half.triangle as usize, half.corner.into(), sign))
    }
}

/// A sum of halves on one triangle: (`mean` + `slope` (x − centroid)) / A.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Current {
    pub mean: Vec3<Complex64>,
    pub slope: Complex64,
    /// The integral of the divergence. It is twice the slope, but at low frequency it is known to more digits.
    pub outflow: Complex64,
}

impl Current {
    pub fn add_half(&mut self, element: &Element, corner: usize, flux: Complex64) {
        self.mean += element.arm(corner).times(-0.5 * flux);
        self.slope += 0.5 * flux;
        self.outflow += flux;
    }
}

impl Element {
    pub fn all(surface: &Surface) -> Vec<Self> {
        let element = |(index, &vertices): (usize, &[usize; 3])| Self::new(vertices, surface.corners(index));
        surface.triangles().iter().enumerate().map(element).collect()
    }

    pub fn new(vertices: [usize; 3], corners: [Vec3; 3]) -> Self {
        let [a, b, c] = corners;
        let centroid = (a + b + c) / 3.0;
        let radius = corners.iter().map(|&corner| (corner - centroid).norm()).fold(0.0, f64::max);
        Self { vertices, corners, centroid, radius, area: 0.5 * (b - a).cross(c - a).norm() }
    }

    /// An order of the corners of this triangle and of another in which those that they share come first, and how
    /// many those are.
    #[inline]
    pub fn shared_first(&self, other: &Self) -> ([[usize; 3]; 2], usize) {
        let (mut order, mut shared) = ([[0, 1, 2]; 2], 0);
        for i in 0..3 {
            if let Some(j) = (shared..3).find(|&j| other.vertices[order[1][j]] == self.vertices[i]) {
                order[0].swap(shared, i);
                order[1].swap(shared, j);
                shared += 1;
            }
        }
        (order, shared)
    }

    /// From the centroid to a corner.
    #[inline]
    pub fn arm(&self, corner: usize) -> Vec3 {
        self.corners[corner] - self.centroid
    }

    /// From the centroid to a quadrature node.
    #[inline]
    pub fn offset(&self, node: &Node) -> Vec3 {
        let [a, b, c] = self.corners;
        (b - a) * (node.u - 1.0 / 3.0) + (c - a) * (node.v - 1.0 / 3.0)
    }

    /// ∫ form(f_a, f_b) for two halves and a bilinear form.
    pub fn pairing<T>(&self, a: usize, b: usize, form: impl Fn(Vec3, Vec3) -> T) -> T
    where
        T: std::iter::Sum + std::ops::Add<Output = T> + std::ops::Div<f64, Output = T>,
    {
        let spread: T = (0..3).map(|corner| form(self.arm(corner), self.arm(corner))).sum();
        (form(self.arm(a), self.arm(b)) + spread / 12.0) / (4.0 * self.area)
    }

    /// ∫ f_a·f_b.
    pub fn mass(&self, a: usize, b: usize) -> f64 {
        self.pairing(a, b, |f, g| f.dot(g))
    }
}
