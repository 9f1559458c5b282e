//! Points, segments and triangles in space: bisection, and the distance between two.

use crate::Vec3;

/// A simplex of dimension up to two. Corners beyond its own repeat the first.
#[derive(Clone, Copy, Debug)]
pub(in crate::bem) struct Simplex {
    pub corners: [Vec3; 3],
    pub dimension: usize,
    pub center: Vec3,
    /// The distance from the centre to the farthest corner.
    pub radius: f64,
}

impl Simplex {
    pub fn new(points: &[Vec3]) -> Self {
        let corners = std::array::from_fn(|i| *points.get(i).unwrap_or(&points[0]));
        let center = points.iter().fold(Vec3::ZERO, |sum, &point| sum + point) * (1.0 / points.len() as f64);
        let squares = points.iter().map(|&point| (point - center).dot(point - center));
        Self { corners, dimension: points.len() - 1, center, radius: squares.fold(0.0, f64::max).sqrt() }
    }

    pub fn points(&self) -> &[Vec3] {
        &self.corners[..=self.dimension]
    }

    /// The mean square of the distance from the centre.
    #[inline(always)]
    pub fn variance(&self) -> f64 {
        let squares = self.points().iter().map(|&point| (point - self.center).dot(point - self.center));
        squares.sum::<f64>() / ((self.dimension + 1) * (self.dimension + 2)) as f64
    }

    /// The two halves on either side of the longest edge's middle.
    pub fn bisect(&self) -> [Self; 2] {
        let count = self.dimension + 1;
        let length = |i: usize| (self.corners[(i + 1) % count] - self.corners[i]).norm();
        let first = (0..count).max_by(|&a, &b| length(a).total_cmp(&length(b))).unwrap_or(0);
        let ends = [first, (first + 1) % count];
        ends.map(|end| {
            let mut corners = self.corners;
            corners[end] = (self.corners[ends[0]] + self.corners[ends[1]]) * 0.5;
            Self::new(&corners[..count])
        })
    }

    /// How far the simplex extends from its centre along a unit vector.
    pub fn extent(&self, direction: Vec3) -> f64 {
        self.corners.iter().map(|&corner| (corner - self.center).dot(direction)).fold(0.0, f64::max)
    }

    /// The least distance between two simplices. Two that pierce each other get that of their nearest edges.
    pub fn distance(&self, other: &Self) -> f64 {
        let edges = |simplex: &Self| {
            let corners = simplex.corners;
            (0..if simplex.dimension == 2 { 3 } else { 1 }).map(move |i| [corners[i], corners[(i + 1) % 3]])
        };
        let between_edges = edges(self).flat_map(|a| edges(other).map(move |b| segment_distance(a, b)));
        let to_faces = [(self, other), (other, self)].into_iter().filter(|pair| pair.0.dimension == 2);
        let heights = to_faces.flat_map(|(face, other)| other.points().iter().filter_map(|&point| face.height(point)));
        between_edges.chain(heights).fold(f64::INFINITY, f64::min)
    }

    /// The distance of a point that lies straight above or below a triangle.
    fn height(&self, point: Vec3) -> Option<f64> {
        let [a, b, c] = self.corners;
        let normal = (b - a).cross(c - a);
        let inside = [(a, b), (b, c), (c, a)].iter().all(|&(p, q)| (q - p).cross(point - p).dot(normal) >= 0.0);
        inside.then(|| (point - a).dot(normal).abs() / normal.norm())
    }
}

/// The distance between two segments, either of which may be a point.
fn segment_distance([p, p_end]: [Vec3; 2], [q, q_end]: [Vec3; 2]) -> f64 {
    let (u, v, w) = (p_end - p, q_end - q, p - q);
    let fraction = |above: f64, below: f64| if below > 0.0 { (above / below).clamp(0.0, 1.0) } else { 0.0 };
    let (uu, uv, vv, uw, vw) = (u.dot(u), u.dot(v), v.dot(v), u.dot(w), v.dot(w));
    // From the nearest point of the two lines, the best t for s and then the best s for t end at the minimum.
    let s = fraction(uv * vw - vv * uw, uu * vv - uv * uv);
    let t = fraction(uv * s + vw, vv);
    let s = fraction(uv * t - uw, uu);
    (w + u * s - v * t).norm()
}
