//! The rectangles of complex wavenumbers in which the modes of a range lie.

use super::job::USUAL_POINTS;
use super::{Modes, Search};
use crate::Complex64;
use crate::eigen::Rectangle;
use crate::mesh::Surface;
use crate::model::{Exterior, Model};
use crate::study::scene::Scene;

/// The least Q that is searched for in an open resonator, unless another is asked for.
const OPEN_Q: f64 = 2.0;
/// The same without loss. It leaves room for the damping that a coarse mesh adds.
const LOSSLESS_Q: f64 = 15.0;
/// The same room beyond a Q that is asked for, as a loss tangent.
const STRAY_TANGENT: f64 = 0.01;
/// One contour spans at most this ratio of wavenumbers, and this change of the phase across the body.
const WIDEST_RATIO: f64 = 8.0;
const WIDEST_PHASE: f64 = 12.0;
const MOST_WINDOWS: usize = 1000;
/// The contour points that a window takes: this many, and so many more for each radian of its change of phase. They were fitted
/// to cavities, balls and crystals, and serve the forecast and the cache. The test below brackets them.
const BASE_POINTS: f64 = 5.0;
const POINTS_PER_RADIAN: f64 = 2.15;
/// The damping of a mode is half its wavenumber times its loss tangent. A window is half as high again.
const DAMPING_PER_TANGENT: f64 = 0.75;

impl Modes {
    pub(super) fn is_lossless(&self, model: &Model) -> bool {
        model.exterior() != Exterior::Open && self.span().iter().all(|&k| model.loss_tangents(k) == [0.0; 2])
    }

    /// The Q below which the modes of a range are left out.
    pub(super) fn asked_q(&self, model: &Model) -> Option<f64> {
        let default = (model.exterior() == Exterior::Open).then_some(OPEN_Q);
        self.least_q.or(default).filter(|_| matches!(self.search, Search::Range(_)))
    }

    /// The Q down to which a range is searched, if there is any loss.
    pub(super) fn searched_q(&self, scene: &Scene) -> Option<f64> {
        let depth = |strip: &Rectangle| 0.5 * strip.high.re / strip.high.im;
        let reached = || self.strips(scene).iter().map(depth).reduce(f64::max);
        self.asked_q(scene.model).or_else(reached).filter(|_| !self.is_lossless(scene.model))
    }

    /// The range in parts, each as high as the damping of its modes can be.
    fn strips(&self, scene: &Scene) -> Vec<Rectangle> {
        let (Search::Range([from, to]), model) = (&self.search, scene.model) else { return Vec::new() };
        let count = ((to / from).ln() / WIDEST_RATIO.ln()).ceil().max(1.0) as i32;
        let edge = |i: i32| if i == count { *to } else { from * (to / from).powf(f64::from(i) / f64::from(count)) };
        let strip = |i: i32| {
            let from = edge(i);
            let to = edge(i + 1);

            let samples = (0..=8).map(|n| from + (to - from) * f64::from(n) / 8.0);
            let dampings = samples
                .flat_map(|k| model.loss_tangents(k).map(|tangent| DAMPING_PER_TANGENT * k * tangent.clamp(-0.5, 1.0)));
            let [least, most] = dampings.fold([0.0f64; 2], |[least, most], d| [least.min(d), most.max(d)]);
            let most = match self.asked_q(model) {
                Some(q) => 0.5 * to * (1.0 / q + STRAY_TANGENT),
                None => most.min(0.5 * to) + 0.5 * to / LOSSLESS_Q,
            };
            Rectangle { low: Complex64::new(from, least - 0.1 * to / LOSSLESS_Q), high: Complex64::new(to, most) }
        };
        (0..count).map(strip).collect()
    }

    /// The strips, cut to a size that one contour serves.
    pub(super) fn windows(&self, scene: &Scene) -> Vec<Rectangle> {
        let mut waiting = self.strips(scene);
        let mut windows = Vec::new();
        while let Some(window) = waiting.pop() {
            if phase_change(scene, window) > WIDEST_PHASE && windows.len() + waiting.len() < MOST_WINDOWS {
                waiting.extend(window.halves());
            } else {
                windows.push(window);
            }
        }
        windows.reverse();
        windows
    }

    /// About how many points each window or guess takes.
    pub(super) fn expected_points(&self, scene: &Scene) -> Vec<usize> {
        let points =
            |window| (BASE_POINTS + POINTS_PER_RADIAN * phase_change(scene, window).min(WIDEST_PHASE)).round() as usize;
        match &self.search {
            Search::Range(_) => self.windows(scene).into_iter().map(points).collect(),
            Search::Guesses(guesses) => vec![USUAL_POINTS; guesses.len()],
        }
    }
}

/// By how much the phase of a wave across the body changes within a window.
fn phase_change(scene: &Scene, window: Rectangle) -> f64 {
    window.size() * scene.crossing(Complex64::I * window.high.re)
}

pub(super) fn mean_edge(surface: &Surface) -> f64 {
    let edges = (0..surface.triangles().len()).map(|t| surface.corners(t)).map(|[a, b, _]| (b - a).norm());
    edges.sum::<f64>() / surface.triangles().len() as f64
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::shapes;
    use crate::study::scene::Field;
    use crate::system::Settings;

    /// A search visits each contour point twice, to solve and to project. Newton's method adds a few visits.
    #[test]
    fn the_fitted_count_of_contour_points_holds_in_a_cubic_cavity() {
        let cavity = Model::builder(shapes::cube(1.0, 3).unwrap()).exterior(Exterior::Closed).build().unwrap();
        let scene = Scene::new(&cavity, &[], &[], &[], Field::Total).unwrap();
        for (from, to) in [(4.3, 4.6), (4.0, 6.0), (3.0, 7.2)] {
            let search = Modes::between(from, to);
            let expected: usize = search.expected_points(&scene).iter().sum();
            let visits = search.run(&cavity, &Settings::default(), &()).unwrap().frequencies_solved;
            let ratio = visits as f64 / (2 * expected) as f64;
            assert!((0.8..1.5).contains(&ratio), "{visits} visits to {expected} points from {from} to {to}");
        }
    }
}
