//! The moments of the Green's function over two simplices, from which all entries and potentials follow.

use crate::{Complex64, Vec3};

/// Means over x and y of g = e^{−κr}/r and of its gradient in x, with x′ and y′ measured from the two centroids.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::bem) struct Moments<C> {
    /// g
    pub g: C,
    /// g x′
    pub x: Vec3<C>,
    /// g y′
    pub y: Vec3<C>,
    /// g x′·y′
    pub xy: C,
    /// ∇g
    pub gradient: Vec3<C>,
    /// ∇g × y′
    pub curl: Vec3<C>,
}

/// The number of moments that the single layer V needs, and that of all. The double layer K needs the rest.
pub(in crate::bem) const SINGLE_LAYER_MOMENTS: usize = 8;
pub(in crate::bem) const MOMENTS: usize = 14;

pub(in crate::bem) const fn count(with_k: bool) -> usize {
    if with_k { MOMENTS } else { SINGLE_LAYER_MOMENTS }
}

impl<C: Copy> Moments<C> {
    #[inline(always)]
    pub fn parts(&self) -> [C; MOMENTS] {
        let (x, y, d, t) = (self.x, self.y, self.gradient, self.curl);
        [self.g, x[0], x[1], x[2], y[0], y[1], y[2], self.xy, d[0], d[1], d[2], t[0], t[1], t[2]]
    }

    #[inline(always)]
    pub fn from_parts([g, x0, x1, x2, y0, y1, y2, xy, d0, d1, d2, t0, t1, t2]: [C; MOMENTS]) -> Self {
        let gradient = Vec3([d0, d1, d2]);
        let curl = Vec3([t0, t1, t2]);
        Self { g, x: Vec3([x0, x1, x2]), y: Vec3([y0, y1, y2]), xy, gradient, curl }
    }
}

impl Moments<Complex64> {
    /// The moments with x and y exchanged. `offset` leads from the centroid of y to that of x, before the exchange.
    pub fn mirrored(self, offset: Vec3) -> Self {
        Self { x: self.y, y: self.x, gradient: -self.gradient, curl: self.gradient.cross(offset) - self.curl, ..self }
    }
}
