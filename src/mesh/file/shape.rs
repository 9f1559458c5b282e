//! The shapes of elements, and how many nodes they have at each order.

/// The shape of an element. A solid's corners go round its base, and then round its top.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Shape {
    Point,
    Line,
    Polygon(usize),
    Tetrahedron,
    Pyramid,
    Prism,
    Hexahedron,
}

impl Shape {
    /// The shape with so many corners, in a format that lists points and lines among its faces.
    pub fn of_face(corners: usize) -> Self {
        match corners {
            1 => Self::Point,
            2 => Self::Line,
            _ => Self::Polygon(corners),
        }
    }

    pub fn dimension(self) -> i64 {
        match self {
            Self::Point => 0,
            Self::Line => 1,
            Self::Polygon(_) => 2,
            _ => 3,
        }
    }

    pub fn corners(self) -> usize {
        match self {
            Self::Point => 1,
            Self::Line => 2,
            Self::Polygon(corners) => corners,
            Self::Tetrahedron => 4,
            Self::Pyramid => 5,
            Self::Prism => 6,
            Self::Hexahedron => 8,
        }
    }

    /// The faces of a solid, counter-clockwise from outside.
    pub fn faces(self) -> &'static [&'static [usize]] {
        match self {
            Self::Point | Self::Line | Self::Polygon(_) => &[],
            Self::Tetrahedron => &[&[0, 2, 1], &[0, 1, 3], &[1, 2, 3], &[0, 3, 2]],
            Self::Pyramid => &[&[0, 3, 2, 1], &[0, 1, 4], &[1, 2, 4], &[2, 3, 4], &[0, 4, 3]],
            Self::Prism => &[&[0, 2, 1], &[3, 4, 5], &[0, 1, 4, 3], &[1, 2, 5, 4], &[0, 3, 5, 2]],
            Self::Hexahedron => {
                &[&[0, 3, 2, 1], &[4, 5, 6, 7], &[0, 1, 5, 4], &[1, 2, 6, 5], &[2, 3, 7, 6], &[0, 4, 7, 3]]
            }
        }
    }

    /// The corners at the ends of each edge.
    pub fn edges(self) -> impl Iterator<Item = [usize; 2]> + Clone {
        let own = match self {
            Self::Line => 1,
            Self::Polygon(corners) => corners,
            _ => 0,
        };
        let sides = |face: &'static &[usize]| (0..face.len()).map(|i| [face[i], face[(i + 1) % face.len()]]);
        // Two faces run along each edge of a solid, in opposite directions.
        let of_faces = self.faces().iter().flat_map(sides).filter(|[from, to]| from < to);
        (0..own).map(move |i| [i, (i + 1) % self.corners()]).chain(of_faces)
    }

    /// The nodes of the Lagrange element of order `p`.
    pub fn lagrange_nodes(self, p: usize) -> usize {
        match self {
            Self::Point => 1,
            Self::Line => p + 1,
            Self::Polygon(3) => (p + 1) * (p + 2) / 2,
            Self::Polygon(_) => (p + 1).pow(2),
            Self::Tetrahedron => (p + 1) * (p + 2) * (p + 3) / 6,
            Self::Pyramid => (p + 1) * (p + 2) * (2 * p + 3) / 6,
            Self::Prism => (p + 1).pow(2) * (p + 2) / 2,
            Self::Hexahedron => (p + 1).pow(3),
        }
    }

    /// The nodes of the serendipity element of order `p`, which has them on its edges only.
    pub fn serendipity_nodes(self, p: usize) -> usize {
        self.corners() + self.edges().count() * (p - 1)
    }

    /// The least order of an element with mid nodes, and so many nodes in all. One of second order may lack some.
    pub fn order(self, nodes: usize) -> usize {
        (2..=10).find(|&p| nodes == self.lagrange_nodes(p) || nodes == self.serendipity_nodes(p)).unwrap_or(2)
    }
}
