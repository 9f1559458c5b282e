//! Rectangles of the complex plane, and the points at which a function on one is best sampled.

use crate::Complex64;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Rectangle {
    /// The least real and imaginary parts.
    pub low: Complex64,
    pub high: Complex64,
}

impl Rectangle {
    pub fn center(self) -> Complex64 {
        0.5 * (self.low + self.high)
    }

    /// The longer side.
    pub fn size(self) -> f64 {
        (self.high.re - self.low.re).max(self.high.im - self.low.im)
    }

    pub fn contains(self, z: Complex64) -> bool {
        (self.low.re..=self.high.re).contains(&z.re) && (self.low.im..=self.high.im).contains(&z.im)
    }

    /// The rectangle with a margin on every side. It stays well to the right of zero, where F may have a pole.
    pub fn grown(self, margin: f64) -> Self {
        let low = self.low - Complex64::new(margin.min(0.3 * self.low.re), margin);
        Self { low, high: self.high + Complex64::new(margin, margin) }
    }

    /// The contour for the values within it. It keeps its distance from them, and is never so small that a derivative
    /// across it would drown in the errors of F.
    pub fn contour(self) -> Self {
        self.grown(self.margin())
    }

    pub fn margin(self) -> f64 {
        (0.04 * self.size()).max(0.01 * self.center().norm())
    }

    /// Two parts, cut across the longer side. The cut is off centre, where a symmetric problem has its values.
    pub fn halves(self) -> [Self; 2] {
        let Self { low, high } = self;
        let cut = self.low + 0.483 * (self.high - self.low);
        let [end, start] = match high.re - low.re == self.size() {
            true => [Complex64::new(cut.re, high.im), Complex64::new(cut.re, low.im)],
            false => [Complex64::new(high.re, cut.im), Complex64::new(low.re, cut.im)],
        };
        [Self { low, high: end }, Self { low: start, high }]
    }

    /// The start and the end of each side, anticlockwise.
    pub fn sides(self) -> [[Complex64; 2]; 4] {
        let Self { low, high } = self;
        let corners = [low, Complex64::new(high.re, low.im), high, Complex64::new(low.re, high.im)];
        std::array::from_fn(|i| [corners[i], corners[(i + 1) % 4]])
    }

    /// About `count` evenly spaced points round the boundary.
    pub fn boundary(self, count: usize) -> Vec<Complex64> {
        let step = 2.0 * (self.high - self.low).l1_norm() / count as f64;
        let side = |[from, to]: [Complex64; 2]| {
            let steps = ((to - from).norm() / step).ceil() as usize;
            (0..steps).map(move |i| from + (to - from) * (i as f64 / steps as f64))
        };
        self.sides().into_iter().flat_map(side).collect()
    }

    /// Leja's points: each is as far as it can be from those before it. However many are taken they are nearly the
    /// best for interpolation, so a rule grows without wasting any.
    pub fn leja(self, count: usize) -> Vec<Complex64> {
        let mut candidates: Vec<_> = self.boundary(40 * count).into_iter().map(|z| (z, 0.0)).collect();
        let mut points = vec![self.low];
        while points.len() < count {
            let last = points[points.len() - 1];
            candidates.iter_mut().for_each(|(z, logarithm)| *logarithm += (*z - last).norm().ln());
            // The margin settles ties alike on every machine.
            let farthest = candidates.iter().reduce(|best, next| if next.1 > best.1 + 1e-9 { next } else { best });
            points.extend(farthest.map(|candidate| candidate.0));
        }
        points
    }
}
