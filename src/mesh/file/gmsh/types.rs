//! Gmsh's codes for the types of element.

use crate::mesh::file::shape::Shape;

/// For each shape, the codes of the complete elements from order 1 up, and of the incomplete ones from order 2 up.
const CODES: [(Shape, &[i64], &[i64]); 8] = [
    (Shape::Polygon(3), &[2, 9, 21, 23, 25, 42, 43, 44, 45, 46], &[9, 20, 22, 24, 52, 53, 54, 55, 56]),
    (Shape::Tetrahedron, &[4, 11, 29, 30, 31, 71, 72, 73, 74, 75], &[11, 137, 32, 33, 79, 80, 81, 82, 83]),
    (Shape::Polygon(4), &[3, 10, 36, 37, 38, 47, 48, 49, 50, 51], &[16, 39, 40, 41, 57, 58, 59, 60, 61]),
    (Shape::Line, &[1, 8, 26, 27, 28, 62, 63, 64, 65, 66], &[]),
    (Shape::Point, &[15], &[]),
    (Shape::Hexahedron, &[5, 12, 92, 93, 94, 95, 96, 97, 98], &[17, 99, 100, 101, 102, 103, 104, 105]),
    (Shape::Prism, &[6, 13, 90, 91, 106, 107, 108, 109, 110], &[18, 111, 112, 113, 114, 115, 116, 117]),
    (Shape::Pyramid, &[7, 14, 118, 119, 120, 121, 122, 123, 124], &[19, 125, 126, 127, 128, 129, 130, 131]),
];

#[derive(Clone, Copy)]
pub(super) struct ElementType {
    pub shape: Shape,
    /// The corners come first, and then the nodes on the edges.
    pub nodes: usize,
}

impl ElementType {
    pub fn of(code: i64) -> Option<Self> {
        CODES.iter().find_map(|&(shape, complete, incomplete)| {
            let index = |codes: &[i64]| codes.iter().position(|&known| known == code);
            let lagrange = index(complete).map(|i| shape.lagrange_nodes(i + 1));
            let nodes = lagrange.or_else(|| index(incomplete).map(|i| shape.serendipity_nodes(i + 2)))?;
            Some(Self { shape, nodes })
        })
    }
}
