//! The gaps between the bands along a path, with further phases wherever a band might reach into one.
//!
//! The phases that were asked for show a gap too wide, or one that is not there: a band may peak between two of them,
//! or cross the next. Near a peak or a crossing the lower band is concave, so it stays below the secant of the
//! neighbouring step. A step is divided while that bound lies within a gap, and likewise for the upper band.

use super::bands::Bands;
use crate::Vec3;
use std::f64::consts::PI;

/// A gap must be this wide, for its frequency and the tolerance. Bands that touch are parted by less.
const LEAST_GAP: f64 = 3.0;
/// The error of an edge, in the same measure.
const EDGE_ERROR: f64 = 0.5;
/// Each round is a search of its own. A crossing takes one or two, and a narrow gap about five.
const MOST_ROUNDS: usize = 20;
/// A step whose count is unclear is halved while it is longer than this, in radians.
const SHORTEST_UNCLEAR: f64 = 0.02;
/// A step is divided at a multiple of this share, so that rounding does not change which phases are solved.
const GRID: f64 = 1.0 / 64.0;

/// The wavenumbers of the modes at one phase, ascending.
#[derive(Clone)]
pub(super) struct Sample {
    pub phase: Vec3,
    pub wavenumbers: Vec<f64>,
    /// Whether the phase was asked for.
    pub is_asked: bool,
}

/// The modes within a range, along straight lines between phases.
pub(super) struct Diagram {
    pub samples: Vec<Sample>,
    pub range: [f64; 2],
    /// The sides of the cell.
    pub cell: Vec3,
    pub tolerance: f64,
}

/// What lies between the bands.
#[derive(Debug, Default)]
pub(super) struct Gaps {
    /// The least and the greatest wavenumber of each gap.
    pub open: Vec<[f64; 2]>,
    /// The same where two bands come too near to each other to be told apart.
    pub closed: Vec<[f64; 2]>,
    /// Whether a band might still reach into a gap.
    pub is_unsettled: bool,
}

/// A place to solve at: a step, by its first sample, and a share of it.
type Division = (usize, f64);

impl Diagram {
    /// Finds the gaps, and adds the samples that this takes. `solve` gives the wavenumbers at each of some phases.
    /// `None` if the bands cannot be counted.
    pub fn gaps<E>(&mut self, mut solve: impl FnMut(Vec<Vec3>) -> Result<Vec<Vec<f64>>, E>) -> Result<Option<Gaps>, E> {
        let mut divisions = self.divisions();
        for _ in 0..MOST_ROUNDS {
            if divisions.is_empty() {
                break;
            }
            let phase = |&(step, share): &Division| self.samples[step].phase + self.step(step) * share;
            let phases: Vec<_> = divisions.iter().map(phase).collect();
            let lists = solve(phases.clone())?;
            for ((&(step, _), phase), wavenumbers) in divisions.iter().zip(phases).zip(lists).rev() {
                self.samples.insert(step + 1, Sample { phase, wavenumbers, is_asked: false });
            }
            divisions = self.divisions();
        }
        let bands = self.bands();
        let all = (1..bands.count()).map(|band| bands.gap_below(band)).filter(|[low, high]| low < high);
        let (open, closed) = all.partition(|&gap| self.is_open(gap));
        Ok(bands.unclear.is_empty().then_some(Gaps { open, closed, is_unsettled: !divisions.is_empty() }))
    }

    pub fn bands(&self) -> Bands {
        Bands::new(self.samples.iter().map(|sample| sample.wavenumbers.clone()), self.range)
    }

    /// The most that a wavenumber can change by over this change of the phase, as no band is faster than light.
    pub fn reach(&self, change: Vec3) -> f64 {
        Vec3(std::array::from_fn(|axis| change[axis] / self.cell[axis])).norm()
    }

    fn is_open(&self, [low, high]: [f64; 2]) -> bool {
        high - low > LEAST_GAP * self.tolerance * high
    }

    fn step(&self, step: usize) -> Vec3 {
        self.samples[step + 1].phase - self.samples[step].phase
    }

    /// Where to solve next, in the order of the path and at most once in a step.
    fn divisions(&self) -> Vec<Division> {
        let bands = self.bands();
        if !bands.unclear.is_empty() {
            let long = bands.unclear.iter().filter(|&&step| self.step(step).norm() > SHORTEST_UNCLEAR);
            return long.map(|&step| (step, 0.5)).collect();
        }
        let gaps: Vec<_> = (1..bands.count()).map(|band| (band, bands.gap_below(band))).collect();
        let divide = |step: usize| {
            let mut intrusions = Vec::new();
            for &(above, [low, high]) in gaps.iter().filter(|gap| self.is_open(gap.1)) {
                // A steep band may pass the flat one that seems to bound the gap, so every band is tried.
                for band in 0..bands.count() {
                    let (sign, edge) = if band < above { (1.0, low) } else { (-1.0, -high) };
                    let error = EDGE_ERROR * self.tolerance * high;
                    let peak = Curve { diagram: self, bands: &bands, band, sign }.peak(step, error);
                    intrusions.extend(peak.map(|(level, share)| (level - edge - error, share)));
                }
            }
            let (depth, share) = intrusions.into_iter().max_by(|a, b| a.0.total_cmp(&b.0))?;
            (depth > 0.0).then(|| (step, ((share / GRID).round() * GRID).clamp(2.0 * GRID, 1.0 - 2.0 * GRID)))
        };
        (0..self.samples.len() - 1).filter(|&step| self.step(step) != Vec3::ZERO).filter_map(divide).collect()
    }

    /// Whether the path runs straight on from one step to the next.
    fn is_straight(&self, first: usize) -> bool {
        first + 2 < self.samples.len() && self.step(first).unit().dot(self.step(first + 1).unit()) > 0.999
    }

    /// Whether the bands are even about a sample's phase. By reciprocity they are, if it is its own opposite.
    fn is_symmetric(&self, sample: usize) -> bool {
        self.samples[sample].phase.0.iter().all(|alpha| (alpha / PI - (alpha / PI).round()).abs() < 1e-6)
    }
}

/// One band, times a sign that turns its side towards a gap upwards.
struct Curve<'a> {
    diagram: &'a Diagram,
    bands: &'a Bands,
    band: usize,
    sign: f64,
}

impl Curve<'_> {
    fn level(&self, sample: usize) -> f64 {
        self.sign * self.bands.level(sample, self.band)
    }

    fn is_seen(&self, sample: usize) -> bool {
        self.bands.index(sample, self.band).is_some()
    }

    /// The slope of a step's secant, if both its ends are within the range.
    fn secant(&self, step: usize) -> Option<f64> {
        let rise = self.level(step + 1) - self.level(step);
        (self.is_seen(step) && self.is_seen(step + 1)).then(|| rise / self.diagram.step(step).norm())
    }

    /// A bound on the level within a step, if that may exceed both ends, and the share of the step that is best solved
    /// at to bring it within `error` of them.
    fn peak(&self, step: usize, error: f64) -> Option<(f64, f64)> {
        let diagram = self.diagram;
        let ends = [step, step + 1];
        if !ends.iter().any(|&sample| self.is_seen(sample)) {
            return None;
        }
        let [start, end] = ends.map(|sample| self.level(sample));
        let length = diagram.step(step).norm();
        let chord = (end - start) / length;
        let [mirrors_start, mirrors_end] = ends.map(|sample| diagram.is_symmetric(sample));
        let beside = |is_mirror: bool, neighbour: Option<usize>| match is_mirror {
            true => self.secant(step).map(|slope| -slope),
            false => self.secant(neighbour?),
        };
        let before = beside(mirrors_start, step.checked_sub(1).filter(|&first| diagram.is_straight(first)));
        let after = beside(mirrors_end, diagram.is_straight(step).then_some(step + 1));
        if before.is_some_and(|slope| slope <= chord) && after.is_some_and(|slope| slope >= chord) {
            return None;
        }
        // On a side that is unknown or convex, only the speed of light bounds the slope.
        let steepest = (diagram.reach(diagram.step(step)) / length).max(1.1 * chord.abs());
        let rise = before.filter(|&slope| slope > chord).unwrap_or(steepest);
        let fall = after.filter(|&slope| slope < chord).unwrap_or(-steepest);
        let apex = |rise: f64, fall: f64| (chord - fall) / (rise - fall);
        // A convex branch is steeper than its secant, so of two secants only the one at the higher end is relied on.
        let (sure_rise, sure_fall) = match start > end {
            true if rise < steepest => (rise, fall.min(-steepest)),
            false if fall > -steepest => (rise.max(steepest), fall),
            _ => (rise, fall),
        };
        // If the peak is at a point of symmetry, a parabola shows how near to it one further sample settles that.
        let near = (0.5 * error / (end - start).abs()).sqrt().min(0.5);
        let share = match start > end {
            true if mirrors_start => near,
            false if mirrors_end => 1.0 - near,
            _ => apex(rise, fall),
        };
        Some((start + sure_rise * apex(sure_rise, sure_fall) * length, share))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::convert::Infallible;

    const TOLERANCE: f64 = 1e-3;

    /// The gaps of some bands from Γ to X in this many steps, and how many phases were added.
    fn gaps(steps: usize, range: [f64; 2], bands: impl Fn(f64) -> Vec<f64>) -> (Vec<[f64; 2]>, usize) {
        let phases: Vec<_> = (0..=steps).map(|i| Vec3::new(PI * i as f64 / steps as f64, 0.0, 0.0)).collect();
        gaps_along(&phases, range, |phase| bands(phase[0]))
    }

    fn gaps_along(phases: &[Vec3], range: [f64; 2], bands: impl Fn(Vec3) -> Vec<f64>) -> (Vec<[f64; 2]>, usize) {
        let at = |phase: Vec3| {
            let mut all = bands(phase);
            all.retain(|k| (range[0]..=range[1]).contains(k));
            all.sort_by(f64::total_cmp);
            all
        };
        let samples = phases.iter().map(|&phase| Sample { phase, wavenumbers: at(phase), is_asked: true }).collect();
        let mut diagram = Diagram { samples, range, cell: Vec3([1.0; 3]), tolerance: TOLERANCE };
        let Ok(gaps) = diagram.gaps(|phases| Ok::<_, Infallible>(phases.into_iter().map(at).collect()));
        let gaps = gaps.unwrap();
        assert!(!gaps.is_unsettled);
        (gaps.open, diagram.samples.len() - phases.len())
    }

    #[track_caller]
    fn assert_gap(found: &[[f64; 2]], exact: [f64; 2]) {
        let is_close = |gap: &[f64; 2]| (0..2).all(|i| (gap[i] / exact[i] - 1.0).abs() < TOLERANCE);
        assert!(found.len() == 1 && is_close(&found[0]), "{found:?} against {exact:?}");
    }

    #[test]
    fn no_uniform_waveguide_has_a_gap() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let height = 0.3 + 0.7 * random.f64();
            let steps = random.usize(3..30);
            let from = 3.0 + 3.0 * random.f64();
            let range = [from, from + 0.2 + 2.5 * random.f64()];
            let cutoffs = (1..9).map(|n| PI * f64::from(n / 3).hypot(f64::from(n % 3) / height));
            let folded = |cutoff: f64, alpha: f64| [-2.0, 0.0, 2.0].map(|turns| cutoff.hypot(alpha + turns * PI));
            let (found, _) = gaps(steps, range, |alpha| cutoffs.clone().flat_map(|k| folded(k, alpha)).collect());
            assert!(found.is_empty(), "{found:?} for the height {height}, {steps} steps and {range:?}");
        }
    }

    #[test]
    fn no_wave_of_an_empty_lattice_lies_in_a_gap_on_any_line() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..100 {
            let index = 1.0 + 2.0 * random.f64();
            let steps = random.usize(1..8);
            let from = 3.0 + 5.0 * random.f64();
            let [start, along] = [0; 2].map(|_| Vec3([0; 3].map(|_| 6.0 * random.f64() - 3.0)));
            let step = along.unit() * (0.1 + random.f64());
            let range = [from, from + 0.5 + 3.0 * random.f64()].map(|k| k / index);
            let shifts = (0..343).map(|n| Vec3([1, 7, 49].map(|place| 2.0 * PI * f64::from(n / place % 7 - 3))));
            let bands = |phase: Vec3| shifts.clone().map(|shift| (phase + shift).norm() / index).collect::<Vec<_>>();
            let line = |count: usize| (0..=count).map(move |i| start + step * (steps * i) as f64 / count as f64);
            let (found, _) = gaps_along(&Vec::from_iter(line(steps)), range, bands);
            for k in line(200).flat_map(bands) {
                let is_within = |&[low, high]: &[f64; 2]| low < k * (1.0 - TOLERANCE) && k * (1.0 + TOLERANCE) < high;
                assert!(!found.iter().any(is_within), "{k} lies in one of {found:?}");
            }
        }
    }

    #[test]
    fn an_avoided_crossing_keeps_its_gap_wherever_it_falls() {
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..500 {
            let place = 1.8 * random.f64() - 0.9;
            let coupling = 0.004 + 0.1 * random.f64().powi(3);
            let half = |alpha: f64| coupling.hypot(0.5 * (alpha.cos() - place));
            let (found, added) =
                gaps(random.usize(4..30), [0.5, 3.5], |alpha| vec![2.0 - half(alpha), 2.0 + half(alpha)]);
            assert_gap(&found, [2.0 - coupling, 2.0 + coupling]);
            assert!(added <= 20, "{added}");
        }
    }

    #[test]
    fn a_peak_between_two_phases_is_found() {
        // cos α − cos 2α peaks at 9/8, where cos α = 1/4.
        for steps in 4..12 {
            let (found, _) =
                gaps(steps, [0.5, 3.0], |alpha| vec![1.0 + 0.2 * (alpha.cos() - (2.0 * alpha).cos()), 2.0]);
            assert_gap(&found, [1.225, 2.0]);
        }
    }

    #[test]
    fn steep_bands_close_the_gap_between_flat_ones() {
        let bands = |alpha: f64| vec![1.98, 2.02, 2.0 - 0.8 * alpha.cos(), 2.0 + 0.8 * alpha.cos()];
        assert_eq!(gaps(7, [1.0, 3.0], bands).0, [[0.0; 2]; 0]);
    }

    #[test]
    fn a_gap_at_the_edge_of_the_zone_takes_one_further_phase() {
        let (found, added) = gaps(8, [0.2, 3.0], |alpha| vec![1.0 - 0.3 * alpha.cos(), 2.0 + 0.3 * alpha.cos()]);
        assert_gap(&found, [1.3, 1.7]);
        assert_eq!(added, 1);
    }
}
