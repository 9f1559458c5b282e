//! The geometry of a boundary element, and its chart: the map from the reference triangle.

use crate::mesh::Surface;
use crate::quadrature::Node;
use crate::{BoundingBox, Vec3};

/// A flat triangle of the mesh, with the sizes that quadrature asks for.
#[derive(Clone, Debug)]
pub(crate) struct Element {
    pub vertices: [usize; 3],
    pub corners: [Vec3; 3],
    pub centroid: Vec3,
    /// The distance from the centroid to the farthest corner.
    pub radius: f64,
    pub area: f64,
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
    pub(in crate::bem) fn shared_first(&self, other: &Self) -> ([[usize; 3]; 2], usize) {
        let mut order = [[0, 1, 2]; 2];
        let mut shared = 0;
        for i in 0..3 {
            if let Some(j) = (shared..3).find(|&j| other.vertices[order[1][j]] == self.vertices[i]) {
                order[0].swap(shared, i);
                order[1].swap(shared, j);
                shared += 1;
            }
        }
        (order, shared)
    }

    /// The chart: the point of a node of the reference triangle. Its Jacobian is constant.
    #[inline]
    pub fn point(&self, node: &Node) -> Vec3 {
        self.centroid + self.offset(node)
    }

    /// The two corners at the ends of an edge. Each edge has the number of the corner opposite it.
    pub fn ends_of(edge: usize) -> [usize; 2] {
        [(edge + 1) % 3, (edge + 2) % 3]
    }

    /// From the centroid to a corner.
    #[inline]
    pub(in crate::bem) fn arm(&self, corner: usize) -> Vec3 {
        self.corners[corner] - self.centroid
    }

    /// From the centroid to a quadrature node.
    #[inline]
    pub(in crate::bem) fn offset(&self, node: &Node) -> Vec3 {
        let [a, b, c] = self.corners;
        (b - a) * (node.u - 1.0 / 3.0) + (c - a) * (node.v - 1.0 / 3.0)
    }
}

/// A power of two that brings the size of a mesh near to one.
pub(in crate::bem) fn unit_scale(elements: &[Element]) -> f64 {
    let size = BoundingBox::around(elements.iter().flat_map(|element| element.corners)).diameter();
    (-size.log2().round()).exp2()
}
