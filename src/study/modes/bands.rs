//! Counts the modes of successive phases as bands, in the order of their wavenumbers.
//!
//! Bands are counted from the bottom of the spectrum, but a range shows only part of it, and at the zone's centre two
//! bands sink to zero. So the count at each phase is the one that moves the bands least from the phase before.

/// Any other count must move the bands this many times as much, in the sum of the squares.
const CLEAR_LEAD: f64 = 2.0;

/// The wavenumbers at each phase, each with the band of its lowest. The lowest band that is seen at all is 0.
pub(super) struct Bands {
    range: [f64; 2],
    phases: Vec<(isize, Vec<f64>)>,
    /// The steps, each by its first phase, that are so long that another count would fit nearly as well.
    pub unclear: Vec<usize>,
}

impl Bands {
    /// Each list holds all the wavenumbers of one phase within the range, ascending.
    pub fn new(lists: impl IntoIterator<Item = Vec<f64>>, range: [f64; 2]) -> Self {
        let mut bands = Self { range, phases: Vec::new(), unclear: Vec::new() };
        for list in lists {
            let Some((start, values)) = bands.phases.last() else {
                bands.phases.push((0, list));
                continue;
            };
            let least = start - list.len() as isize;
            let most = start + values.len() as isize;
            let cost = |first: isize| -> f64 {
                let shift = |band| bands.clamped(values, band - start) - bands.clamped(&list, band - first);
                (least..most + list.len() as isize).map(|band| shift(band).powi(2)).sum()
            };
            let best = (least..=most).min_by(|&a, &b| cost(a).total_cmp(&cost(b))).unwrap_or(least);
            let is_unclear = (least..=most).any(|other| other != best && cost(other) < CLEAR_LEAD * cost(best));
            bands.unclear.extend(is_unclear.then_some(bands.phases.len() - 1));
            bands.phases.push((best, list));
        }
        let lowest = bands.phases.iter().map(|phase| phase.0).min().unwrap_or(0);
        bands.phases.iter_mut().for_each(|phase| phase.0 -= lowest);
        bands
    }

    /// An entry of one phase's list, or the end of the range that it lies beyond.
    fn clamped(&self, values: &[f64], index: isize) -> f64 {
        usize::try_from(index).map_or(self.range[0], |index| values.get(index).copied().unwrap_or(self.range[1]))
    }

    /// How many bands are seen.
    pub fn count(&self) -> usize {
        self.phases.iter().map(|(first, values)| first.unsigned_abs() + values.len()).max().unwrap_or(0)
    }

    /// A band's wavenumber at one phase, or the end of the range that it lies beyond.
    pub fn level(&self, phase: usize, band: usize) -> f64 {
        let (first, values) = &self.phases[phase];
        self.clamped(values, band as isize - first)
    }

    /// A band's place among the modes of one phase, if it is within the range there.
    pub fn index(&self, phase: usize, band: usize) -> Option<usize> {
        let (first, values) = &self.phases[phase];
        band.checked_sub(first.unsigned_abs()).filter(|&index| index < values.len())
    }

    /// The top of the band below this one, and the bottom of this one. They descend if the two overlap.
    pub fn gap_below(&self, band: usize) -> [f64; 2] {
        let levels = |band: usize| (0..self.phases.len()).map(move |phase| self.level(phase, band));
        [levels(band - 1).fold(0.0, f64::max), levels(band).fold(f64::INFINITY, f64::min)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bands_that_leave_the_range_keep_their_count() {
        // Two steep bands rise from zero, a flat one lies above a gap, and a fourth comes down through the top.
        let lists = [vec![1.5], vec![0.3, 0.31, 1.5], vec![0.6, 0.62, 1.45, 1.9], vec![0.8, 0.9, 1.4, 1.45]];
        let bands = Bands::new(lists, [0.1, 2.0]);
        assert_eq!([0, 1, 2, 3].map(|phase| bands.index(phase, 2)), [0, 2, 2, 2].map(Some));
        assert_eq!((bands.count(), bands.gap_below(2), bands.unclear), (4, [0.9, 1.4], vec![]));
    }

    #[test]
    fn the_count_between_distant_phases_is_unclear() {
        // The least shift would count these wrongly, and open a gap between the first two.
        let lists = [vec![0.85, 0.86, 1.62, 1.63], vec![1.37, 1.49, 1.56, 1.56]];
        assert_eq!(Bands::new(lists, [0.3, 1.66]).unclear, [0]);
    }
}
