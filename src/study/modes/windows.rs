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
            let (from, to) = (edge(i), edge(i + 1));
            // The damping of a mode is half its wavenumber times its loss tangent. Half as much again is a margin.
            let samples = (0..=8).map(|n| from + (to - from) * f64::from(n) / 8.0);
            let dampings =
                samples.flat_map(|k| model.loss_tangents(k).map(|tangent| 0.75 * k * tangent.clamp(-0.5, 1.0)));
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
        let (mut waiting, mut windows) = (self.strips(scene), Vec::new());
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

    /// About how many points each window or guess takes. The rule was fitted to cavities, balls and crystals.
    pub(super) fn expected_points(&self, scene: &Scene) -> Vec<usize> {
        let points = |window| (5.0 + 2.15 * phase_change(scene, window).min(WIDEST_PHASE)).round() as usize;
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
