//! Joins the modes of successive phases into bands, and finds the gaps between those.
//!
//! Bands are counted from the bottom of the spectrum, but a range shows only part of it, and at the zone's centre two
//! bands sink to zero. So the count at each phase is the one that moves the bands least from the phase before.

/// A gap must be this wide, for its frequency and the tolerance. Bands that touch are parted by less.
const LEAST_GAP: f64 = 3.0;

/// Any other count must move the bands this many times as much, in the sum of the squares.
const CLEAR_LEAD: f64 = 2.0;

/// The wavenumbers at each phase, each with the band of its lowest.
pub(super) struct Bands<'a> {
    range: [f64; 2],
    phases: Vec<(isize, &'a [f64])>,
}

impl<'a> Bands<'a> {
    /// Each list holds all the wavenumbers of one phase within the range, ascending. `None` if two phases are so far
    /// apart that another count would fit nearly as well.
    pub fn new(lists: &'a [Vec<f64>], range: [f64; 2]) -> Option<Self> {
        let mut bands = Self { range, phases: vec![(0, lists.first()?)] };
        for list in &lists[1..] {
            let before @ (start, values) = bands.phases[bands.phases.len() - 1];
            let (least, most) = (start - list.len() as isize, start + values.len() as isize);
            let cost = |first: isize| -> f64 {
                let shift = |band| bands.level(before, band) - bands.level((first, list), band);
                (least..most + list.len() as isize).map(|band| shift(band).powi(2)).sum()
            };
            let best = (least..=most).min_by(|&a, &b| cost(a).total_cmp(&cost(b)))?;
            if (least..=most).any(|other| other != best && cost(other) < CLEAR_LEAD * cost(best)) {
                return None;
            }
            bands.phases.push((best, list));
        }
        let lowest = bands.phases.iter().map(|phase| phase.0).min().unwrap_or(0);
        bands.phases.iter_mut().for_each(|phase| phase.0 -= lowest);
        Some(bands)
    }

    /// A band's wavenumber at one phase, or the end of the range that it lies beyond.
    fn level(&self, (first, values): (isize, &[f64]), band: isize) -> f64 {
        usize::try_from(band - first).map_or(self.range[0], |index| values.get(index).copied().unwrap_or(self.range[1]))
    }

    /// The band of a phase's lowest mode, where the lowest band that is seen at all is 0.
    pub fn first(&self, phase: usize) -> usize {
        self.phases[phase].0.unsigned_abs()
    }

    /// The top of each band and the bottom of the next, where both are within the range and do not overlap.
    pub fn gaps(&self, tolerance: f64) -> Vec<[f64; 2]> {
        let count = self.phases.iter().map(|(first, values)| first + values.len() as isize).max().unwrap_or(0);
        let levels = |band: isize| self.phases.iter().map(move |&phase| self.level(phase, band));
        let gap = |band: isize| [levels(band - 1).fold(0.0, f64::max), levels(band).fold(f64::INFINITY, f64::min)];
        (1..count).map(gap).filter(|[low, high]| high - low > LEAST_GAP * tolerance * high).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bands_that_leave_the_range_keep_their_count() {
        // Two steep bands rise from zero, a flat one lies above a gap, and a fourth comes down through the top.
        let lists = [vec![1.5], vec![0.3, 0.31, 1.5], vec![0.6, 0.62, 1.45, 1.9], vec![0.8, 0.9, 1.4, 1.45]];
        let bands = Bands::new(&lists, [0.1, 2.0]).unwrap();
        assert_eq!([0, 1, 2, 3].map(|phase| bands.first(phase)), [2, 0, 0, 0]);
        assert_eq!(bands.gaps(1e-3), [[0.9, 1.4]]);
    }

    #[test]
    fn distant_phases_are_not_joined() {
        // The least shift would count these wrongly, and open a gap between the first two.
        assert!(Bands::new(&[vec![0.85, 0.86, 1.62, 1.63], vec![1.37, 1.49, 1.56, 1.56]], [0.3, 1.66]).is_none());
    }
}
